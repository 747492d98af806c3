"""A member's moments from the closed forms, or else by quadrature, each with what it rests on."""

import contextlib
import copy
import enum
import functools
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import flint
import numpy as np
import sympy
from flint import arb, fmpq

from lmomforge import catalogue
from lmomforge.core.arguments import MAX_DIGITS, MAX_TRIM, Trim, show, whole_number
from lmomforge.core.existence import why_no_lmoments, why_no_moment
from lmomforge.core.names import with_model
from lmomforge.core.parameters import describe
from lmomforge.core.quantities import Quantity
from lmomforge.core.sources import FamilyLike, source_of
from lmomforge.derive.declare.family import Family, family_named
from lmomforge.derive.formulas.moments import Combination, case_of, combination, placed, validity
from lmomforge.derive.rules.named import ErfMoment, ErfSize, Unreduced
from lmomforge.derive.rules.named_values import OutOfReachError
from lmomforge.derive.syntax.symbolic import MAX_EXACT_ARGUMENT
from lmomforge.derive.tails.conditions import condition, growths_at
from lmomforge.derive.tails.growth import tails
from lmomforge.errors import Error, NoMomentError, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import bits_for
from lmomforge.verify.arithmetic.digits import rounded
from lmomforge.verify.oracle import enclosure, quadrature
from lmomforge.verify.oracle.law import has_law
from lmomforge.verify.oracle.quadrature import Request
from lmomforge.verify.reference.centres import centre_of
from lmomforge.verify.reference.evaluator import Evaluator, Settled, Settler, sqrt
from lmomforge.verify.reference.totals import total

MAX_QUADRATURE_DIGITS = 1_000
EXTRA_DIGITS = (8, 30, 90)
"""What is added to the digits of an integral, in turn, until they are enough."""
_DIGITS_TO_PROVE, _DIGITS_TO_PROVE_BY_LAW = 100, 20
"""Beyond these, an integral is enclosed only on request, since quadrature is then quicker."""
_INTEGRABLE = (Fraction(1, 10**324), Fraction(10**309))
_DIVISORS = {"tau": "lambda2", "skew": "variance", "kurtosis": "variance"}

Values = dict[Quantity, Settled | None]
Integrator = Callable[[list[Request], int], Mapping[Request, arb]]
"""Integrals at loc 0 and scale 1, as balls, to some digits."""


class Route(enum.Enum):
    """Where a value may come from."""

    ANY = "a closed form, or else an enclosure if that is quick, or else quadrature"
    QUICK = "a closed form, or else quadrature"
    PROVED = "a closed form with proved bounds, or else an enclosure"
    CLOSED = "a closed form, or else OutOfReachError"
    ORACLE = "quadrature"
    ENCLOSED = "an enclosure"

    @property
    def has_closed_forms(self) -> bool:
        """Whether what has been derived may be used."""
        return self not in (Route.ORACLE, Route.ENCLOSED)

    @property
    def must_prove(self) -> bool:
        """Whether no bound may be an estimate."""
        return self in (Route.PROVED, Route.ENCLOSED)


class Moments:
    """One distribution with exact parameters, whose moments are computed on demand."""

    def __init__(
        self, name: FamilyLike | Family, given: Mapping[str, object], trim: Trim, digits: int
    ) -> None:
        """A `Family` is taken as checked, and so needs no code."""
        if isinstance(name, Family):
            family = name
        else:
            name, given = with_model(name, given, is_member=True)
            family = admitted(name)
        self.family = family
        self.trim, self.digits = trim, whole_number("digits", digits, 1, MAX_DIGITS)
        self._asked_digits = self.digits
        self.shapes = family.member(given)
        self.loc, self.scale = self.shapes.pop("loc"), self.shapes.pop("scale")
        self.name = describe(family.name, self.shapes)
        if not (family is name or family.source.is_shipped):
            columns = [np.array([float(show(value))]) for value in self.shapes.values()]
            formulas = catalogue.formulas(family.source)
            flaws = [flaw for flaw, wrong in formulas.flaws(columns).items() if wrong.any()]
            for flaw in flaws or formulas.unsound(columns).values():
                if "domain" not in flaw:
                    raise Error(f"{self.name} {flaw}.")
        self.case = case_of(family, self.shapes)
        self._point = self.case.point(self.shapes)
        self._combinations: dict[Quantity, Combination] = {}
        self._values: Values = {}
        self._integrals: dict[tuple[Evaluator, Quantity], Any] = {}

    def but(self, trim: Trim, digits: int, is_standard: bool = False) -> "Moments":
        """The same member at another trim and precision, and perhaps at loc 0 and scale 1."""
        other = copy.copy(self)
        other.trim, other.digits = trim, digits
        other._combinations, other._values, other._integrals = {}, {}, {}
        if is_standard:
            other.loc, other.scale = Fraction(0), Fraction(1)
        return other

    def settled(self, quantities: list[Quantity], enclose: bool = True) -> Values:
        """Each value, or None where no digit is certain. Raises if one does not exist.

        To `enclose` is to try for proved bounds on integrals, which can take seconds to fail.
        """
        return self.by_route(quantities, Route.ANY if enclose else Route.QUICK)

    def by_route(self, quantities: list[Quantity], route: Route) -> Values:
        """The same, from where the route says."""
        found: Values = {}
        left = quantities
        if route.has_closed_forms and quantities:
            found, left = self.by_closed_forms(quantities, may_estimate=not route.must_prove)
        elif route is Route.ENCLOSED:
            self.require(quantities)
        if left and route is Route.CLOSED:
            raise OutOfReachError
        if left and route is Route.ANY and self._is_soon_enclosed():
            with contextlib.suppress(UndecidedError):
                found |= self.by_integrals(left, self.enclosed, is_proved=True)
            left = [quantity for quantity in left if not found.get(quantity)]
        integrator = self.enclosed if route.must_prove else self._quadrature
        found |= self.by_integrals(left, integrator, is_proved=route.must_prove)
        return {quantity: found[quantity] for quantity in quantities}

    def _is_soon_enclosed(self) -> bool:
        """A density's enclosure can take a minute where its quadrature takes under a second."""
        if not has_law(self.family, self.shapes):
            return self.digits <= _DIGITS_TO_PROVE
        is_modest = self.digits <= _DIGITS_TO_PROVE_BY_LAW and max(self.trim) <= MAX_TRIM
        return is_modest and not self.family.density

    def values(self, quantities: list[Quantity]) -> dict[Quantity, Any]:
        """Each value as an mpmath number, or None."""
        found = self.settled(quantities, enclose=False)
        return {quantity: value.number if value else None for quantity, value in found.items()}

    def by_closed_forms(
        self, quantities: list[Quantity], may_estimate: bool
    ) -> tuple[Values, list[Quantity]]:
        """The values that closed forms give, and the quantities that are left to integrate."""
        self.require(quantities)
        if self._asked_digits > MAX_QUADRATURE_DIGITS:
            for quantity in filter(self._needs_quadrature, quantities):
                self._check_integrable(quantity)
        # Closed forms cancel about 2.5 bits an order, and as many for an observation trimmed.
        trimmed = min(int(sum(self.trim)), 2 * MAX_TRIM)
        loss = 3 * (max((quantity.order for quantity in quantities), default=0) + trimmed)
        found: Values = {}
        settlers = [Settler(self.shapes, self.digits, loss)]
        if may_estimate:
            settlers.append(Settler(self.shapes, self.digits, loss, may_estimate=True))
        for settler in settlers:
            for quantity in quantities:
                if quantity not in found:
                    with contextlib.suppress(OutOfReachError, ArithmeticError):
                        found[quantity] = self._settled(quantity, settler)
        for quantity in quantities:
            if not found.get(quantity) and (exact := self._by_symmetry(quantity)):
                found[quantity] = exact
        return found, [quantity for quantity in quantities if quantity not in found]

    def by_integrals(
        self, quantities: list[Quantity], route: Integrator, is_proved: bool
    ) -> Values:
        """Integrate directly, with more digits for as long as the ends do not round alike."""
        if quantities:
            self._check_integrable(quantities[0])
        found: Values = dict.fromkeys(quantities)
        left = list(found)
        for extra in EXTRA_DIGITS:
            if not left:
                break
            parts = dict.fromkeys(part for quantity in left for part in self._parts(quantity))
            requests = {part: (part, self._trim_of(part)) for part in parts if self.terms(part)}
            with flint.ctx.workprec(bits_for(self.digits + extra) + 64):
                try:
                    results = route(list(requests.values()), self.digits + extra)
                except UndecidedError:
                    if extra > EXTRA_DIGITS[0]:  # what the first pass found still stands
                        break
                    raise
                known = {p: results[requests[p]] if p in requests else fmpq(0) for p in parts}
                for quantity in list(left):
                    if (ball := self._narrow(quantity, known)) is not None:
                        found[quantity] = Settled(ball, self.digits, is_proved)
                        if rounded(ball, self.digits):
                            left.remove(quantity)
        return found

    def enclosed(self, requests: list[Request], digits: int) -> dict[Request, arb]:
        """Integrals with proved bounds."""
        if (found := enclosure.moments(self.family, self.shapes, requests, digits)) is None:
            highest = max((quantity for quantity, _ in requests), key=lambda q: q.order)
            most = enclosure.MAX_DIGITS - EXTRA_DIGITS[0]
            limit = f" (the limit is {most})" if self.digits > most else ""
            raise UndecidedError(
                f"{highest} cannot be certified: it has no closed form that can be enclosed"
                f" there, and Arb cannot enclose its integral to {self.digits} digits{limit}."
                " Without --certified it may be given, resting on convergence only."
            )
        return found

    def _quadrature(self, requests: list[Request], digits: int) -> dict[Request, arb]:
        try:
            results = quadrature.integrate(self.family, self.shapes, requests, digits)
        except NoMomentError:
            self.require([quantity for quantity, _ in requests])
            raise UndecidedError(
                f"{self.name} has no closed form that can be evaluated, and its tails reach too"
                " far for quadrature."
            ) from None
        return {request: balls.around(result, digits) for request, result in results.items()}

    def _narrow(self, quantity: Quantity, integrals: Mapping[Quantity, Any]) -> Any:
        """The quantity's ball, if it is narrow enough."""
        with contextlib.suppress(ArithmeticError):
            ball = balls.real(self.composed(quantity, integrals.__getitem__))
            if isinstance(ball, fmpq) or ball.rel_accuracy_bits() > bits_for(self.digits + 4):
                return ball
        return None

    def require(self, quantities: list[Quantity]) -> None:
        """Raise if one of the quantities does not exist."""
        # Balls answer far sooner than SymPy, which is left the doubtful cases and the message.
        kinds = {(self._trim_of(q), q.power) for q in quantities}
        with contextlib.suppress(ArithmeticError, UndecidedError):
            rough = Evaluator(self.shapes, 128, 64)
            if all(rough.holds(condition(self.family, *kind)) for kind in kinds):
                return
        growths = growths_at(self.family, self.shapes)
        for quantity in quantities:
            if quantity.is_trimmed:
                reason = why_no_lmoments(self.name, growths, self.trim)
            else:
                reason = why_no_moment(self.name, growths, quantity.power, str(quantity))
            if reason:
                raise NoMomentError(reason)

    def composed(self, quantity: Quantity, integral: Callable[[Quantity], Any]) -> Any:
        """A quantity as a ball, from the integrals at loc 0 and scale 1."""
        return placed(quantity, integral, balls.number(self.loc), balls.number(self.scale), sqrt)

    def ball(self, quantity: Quantity, evaluator: Evaluator) -> Any:
        """A quantity from its closed form, at the evaluator's precision."""
        return self.composed(quantity, lambda part: self._integral(evaluator, part))

    def _trim_of(self, quantity: Quantity) -> Trim:
        return self.trim if quantity.is_trimmed else (0, 0)

    def _parts(self, quantity: Quantity) -> list[Quantity]:
        """The integrals that a quantity is made of."""
        parts: list[Quantity] = []

        def noted(part: Quantity) -> sympy.Expr:
            parts.append(part)
            return sympy.Dummy()

        placed(quantity, noted, sympy.Rational(self.loc), sympy.S.One, sympy.sqrt)
        return parts

    def _needs_quadrature(self, quantity: Quantity) -> bool:
        terms = (term for part in self._parts(quantity) for term in self.terms(part))
        numerical = (ErfMoment, ErfSize, Unreduced)
        return any(a.xreplace(self._point) != 0 and b.has(*numerical) for a, b in terms)

    def _check_integrable(self, quantity: Quantity) -> None:
        start = f"{quantity} of {self.name} has no closed form that can be evaluated, and"
        if self._asked_digits > MAX_QUADRATURE_DIGITS:
            raise Error(
                f"{start} quadrature is limited to {MAX_QUADRATURE_DIGITS} digits. Lower the digits"
                " or the order."
            )
        least, most = _INTEGRABLE
        if not all(least < abs(value) < most for value in self.shapes.values() if value):
            raise UndecidedError(f"{start} quadrature is limited to shapes that a double can hold.")

    def _settled(self, quantity: Quantity, settler: Settler) -> Settled | None:
        if quantity not in self._values:
            if divisor := _DIVISORS.get(quantity.kind):
                below = self._settled(Quantity.named(divisor), settler)
                if below and below.ball == 0:
                    raise Error(f"{self.name} has no {quantity}, because its {divisor} is 0.")
            self._values[quantity] = settler.settle(
                functools.partial(self.ball, quantity), functools.partial(self.equals, quantity)
            )
        return self._values[quantity]

    def terms(self, quantity: Quantity) -> Combination:
        """The closed form of a lambda, a beta or a mu. It is empty if symmetry makes that 0."""
        if quantity not in self._combinations:
            terms = [] if self._is_odd(quantity) else combination(self.case, quantity, self.trim)
            self._combinations[quantity] = terms
        return self._combinations[quantity]

    def _integral(self, evaluator: Evaluator, quantity: Quantity) -> Any:
        if (evaluator, quantity) not in self._integrals:
            if not evaluator.holds(validity(self.case, quantity.power)):
                raise OutOfReachError
            self._integrals[evaluator, quantity] = total(
                evaluator, self.terms(quantity), lambda: self._is_continuous(evaluator, quantity)
            )
        return self._integrals[evaluator, quantity]

    def _is_continuous(self, evaluator: Evaluator, quantity: Quantity) -> bool:
        """Whether the members all around have this integral too, so that it is their limit.

        One that has it only because a heavy term vanishes need not be.
        """
        trim = self._trim_of(quantity)
        margins = (1 + trim[t.side] - quantity.power * t.growth for t in tails(self.case))
        return all(evaluator(margin) > 0 for margin in margins)

    def _is_odd(self, quantity: Quantity) -> bool:
        """Whether the integrand is odd about the median, so that the integral is exactly 0."""
        balanced = quantity.kind == "mu" or (quantity.kind == "lambda" and len(set(self.trim)) == 1)
        if not balanced or quantity.order % 2 == 0:
            return False
        centre = self.centre
        return centre is not None and (centre == 0 or (quantity.is_trimmed and quantity.order > 1))

    @functools.cached_property
    def centre(self) -> sympy.Expr | None:
        """The point of symmetry, if one is seen. That of a Q may have symbols for the shapes."""
        return centre_of(self.family, self.case, self.shapes)

    def _by_symmetry(self, quantity: Quantity) -> Settled | None:
        """An odd moment that symmetry makes exact, though the centre is not 0."""
        kind = "mu" if quantity.kind in ("mean", "lambda") else quantity.kind
        is_plain = not quantity.is_trimmed or (quantity.order == 1 and len(set(self.trim)) == 1)
        if not (is_plain and quantity.order % 2) or kind == "beta" or self.centre is None:
            return None
        mean = sympy.Rational(self.loc) + sympy.Rational(self.scale) * self.centre
        if kind != "mu" or mean == 0:
            return Settled(fmpq(0), self.digits, is_proved=True)
        if quantity.order == 1 and mean.is_Rational:
            return Settled(balls.number(mean), self.digits, is_proved=True)
        return None

    def equals(self, quantity: Quantity, number: Fraction) -> bool:
        """Whether the closed form reduces to this number exactly."""

        def integral(part: Quantity) -> sympy.Expr:
            return sympy.Add(*(a * b for a, b in self.terms(part))).xreplace(self._point)

        terms = self.terms(Quantity("beta", 0))
        large = {
            n.args[-1] for _, b in terms for n in b.atoms(sympy.gamma, sympy.polygamma, sympy.Pow)
        }
        if any(abs(y.xreplace(self._point)) > MAX_EXACT_ARGUMENT for y in large):
            return False  # SymPy would work out huge factorials and powers in full
        loc, scale = sympy.Rational(self.loc), sympy.Rational(self.scale)
        try:
            exact = placed(quantity, integral, loc, scale, sympy.sqrt) - sympy.Rational(number)
        except OverflowError:  # SymPy's, at a root of a number beyond the range of floats
            return False
        exact = exact.xreplace({call: sympy.expand_func(call) for call in exact.atoms(sympy.gamma)})
        return bool(sympy.expand(sympy.numer(sympy.together(exact))) == 0)


def admitted(family: FamilyLike) -> Family:
    """A shipped family, or a user's once it has passed its checks."""
    if not (source := source_of(family)).is_shipped:
        catalogue.formulas(source)
    return family_named(source)
