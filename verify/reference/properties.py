"""The table of properties in balls: each primitive from its closed form, or else the oracle."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import flint
import sympy
from flint import arb, fmpq

from lmomforge.core.arguments import Trim, show
from lmomforge.core.quantities import Quantity, lmoment_summary
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import x
from lmomforge.derive.formulas import primitives
from lmomforge.derive.formulas.primitives import EXPONENT, LEVEL
from lmomforge.derive.rules.named_values import OutOfReachError
from lmomforge.derive.tails.conditions import growths_at
from lmomforge.errors import Error, NoMomentError, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import bits_for
from lmomforge.verify.arithmetic.digits import rounded
from lmomforge.verify.oracle import ends, means, modes
from lmomforge.verify.oracle.means import Mean
from lmomforge.verify.oracle.transform import AbsentError, Transform
from lmomforge.verify.reference import covariance
from lmomforge.verify.reference.evaluator import Evaluator, Settled
from lmomforge.verify.reference.folds import folds
from lmomforge.verify.reference.moments import (
    EXTRA_DIGITS,
    MAX_QUADRATURE_DIGITS,
    Moments,
    Route,
)

_Formula = Callable[[Family], sympy.Expr | None]
_MORE_DIGITS = (400, 4_000)
"""What is added as well, where a value needs no quadrature."""
_CHECKED_BITS = 40
_MOST_EXTRA_BITS = 4_096


def settled(member: Moments, quantity: Quantity, route: Route) -> Settled | None:
    """A property's value, with more digits for as long as its ends do not round alike."""
    found = None
    for extra in (*EXTRA_DIGITS, *_MORE_DIGITS):
        numbers = _Numbers(member, quantity, member.digits + extra, route)
        try:
            value = numbers.value()
        except UndecidedError:
            if extra == EXTRA_DIGITS[0]:
                raise
            break
        if isinstance(value, fmpq) or value.rel_accuracy_bits() > bits_for(member.digits + 4):
            found = Settled(value, member.digits, numbers.is_proved)
            if rounded(value, member.digits):
                break
        if extra >= EXTRA_DIGITS[-1] and (found or numbers.has_integrated):
            break
    return found


def ball(
    family: Family,
    shapes: Mapping[str, Any],
    quantity: Quantity,
    trim: Trim,
    digits: int,
    loc: Any = 0,
    scale: Any = 1,
    route: Route = Route.ANY,
) -> Any:
    """A property to about these digits. A parameter that is a ball is taken near its middle."""
    given = {**shapes, "loc": loc, "scale": scale}
    exact = {name: _exact(value, 2 * bits_for(digits)) for name, value in given.items()}
    return _Numbers(Moments(family, exact, trim, digits), quantity, digits, route).value()


def _exact(value: Any, bits: int) -> Fraction:
    with flint.ctx.workprec(bits):
        return balls.to_fraction(+value if isinstance(value, arb) else balls.number(value))


class _Numbers:
    """The primitives of one member for one quantity. It notes what they rest on."""

    def __init__(self, member: Moments, quantity: Quantity, digits: int, route: Route) -> None:
        self._member, self._quantity, self._route = member, quantity, route
        self._digits, self._bits = digits, bits_for(digits)
        self.loc, self.scale, self.trim = (
            *map(balls.number, (member.loc, member.scale)),
            member.trim,
        )
        self.has_integrated = self._has_estimates = False
        self._oracle: Transform | None = None

    @property
    def is_proved(self) -> bool:
        return not (self._has_estimates or (self._oracle and self._oracle.has_estimates))

    def value(self) -> Any:
        """The quantity. Its ball is not finite where the precision was too low."""
        name, quantity = self._member.name, self._quantity
        assert quantity.row
        if not quantity.row.may_fold and folds(self._member.family, self._member.shapes):
            raise Error(
                f"{quantity} is not given for {name}: that transformation is not monotone, so it"
                " is not the quantile function of the variable that it makes."
            )
        try:
            with flint.ctx.workprec(self._bits + 64):
                return quantity.defined(self)
        except AbsentError as error:
            raise NoMomentError(f"{name} has no {quantity}: {error}.") from None
        except OutOfReachError:
            raise
        except (UndecidedError, ArithmeticError) as error:
            cause = str(error) or "Arb cannot bound the declared formula there."
            if self._route.must_prove:
                raise UndecidedError(
                    f"{quantity} cannot be certified. {cause} Without --certified it may be given,"
                    " resting on convergence only."
                ) from None
            raise UndecidedError(f"{quantity} of {name} is undecided. {cause}") from None

    @property
    def _transform(self) -> Transform:
        if self._oracle is None:
            member = self._member
            self._oracle = Transform(
                member.family, member.shapes, self._bits, self._route.must_prove
            )
        return self._oracle

    def lmoment(self, order: int, trim: Trim) -> Any:
        if self._route is Route.ORACLE:
            member = self._member
            given = (*member.shapes.items(), ("loc", member.loc), ("scale", member.scale))
            return self._taken(_integrated(member.family, given, trim, self._digits)[order - 1])
        return self._moment(self._member.but(trim, self._digits), Quantity("lambda", order))

    def _moment(self, member: Moments, quantity: Quantity) -> Any:
        try:
            return self._taken(member.by_route([quantity], self._route)[quantity])
        except NoMomentError:
            if self._quantity.row and self._quantity.row.is_trimmed:
                raise
            self._require_tails((0, 1), member.trim, 1)
            raise

    def _taken(self, found: Settled | None) -> Any:
        self.has_integrated = True
        if found is None:
            raise UndecidedError("No digit of a moment that it is made of is certain.")
        self._has_estimates |= not found.is_proved
        return found.ball

    def covariance(self, r: int, s: int) -> Any:
        member = self._member.but(self.trim, self._digits)
        return self._taken(covariance.entry(member, r, s, self._route))

    def quantile(self, level: fmpq) -> Any:
        if 2 * level == 1 and (centre := self._centre()) is not None:
            return centre
        formula_of = primitives.quantile if 0 < level < 1 and self._tries_formulas else _no_formula
        found = self._either(formula_of, {LEVEL: level}, lambda member: member.quantile(level))
        zero = -self.loc / self.scale
        return zero if _may_be(found, zero) and self.tail(zero, False) == level else found

    def tail(self, point: fmpq, upper: bool) -> Any:
        closed = functools.partial(primitives.tail, upper=upper)
        formula_of = closed if self._has_formula_at(point) else _no_formula
        return self._either(formula_of, {x: point}, lambda member: member.tail(point, upper))

    def pdf(self, point: fmpq) -> Any:
        formula_of = primitives.pdf if self._has_formula_at(point) else _no_formula
        return self._either(formula_of, {x: point}, lambda member: member.pdf(point))

    @property
    def _tries_formulas(self) -> bool:
        """A declared Q is evaluated, or inverted within a bracket, which is a proof already."""
        return bool(self._member.family.density or self._route is Route.CLOSED)

    def _has_formula_at(self, point: fmpq) -> bool:
        if not self._tries_formulas:
            return False
        return bool(ends.sharpened(lambda: self._transform.locate(point), self._bits)[1] == 0)

    def partial_mean(self, level: fmpq, upper: bool) -> Any:
        if level == int(upper):
            return fmpq(0)
        if level in (0, 1):
            member = self._member.but((0, 0), self._digits, is_standard=True)
            return self._moment(member, Quantity("lambda", 1))
        is_known = self._require_tails((int(upper),), (0, 0), 1)

        def closed(case: Family) -> sympy.Expr | None:
            growths = growths_at(self._member.family, self._member.shapes)
            has_mean = all(growth.allows((0, 0)) for growth in growths)
            return primitives.partial_mean(case, upper) if has_mean else None

        def mean(member: Transform) -> Mean:
            return means.partial_mean(member, level, upper)

        return self._integral(closed, {LEVEL: level}, mean, is_known)

    def power_mean(self, power: fmpq, shift: fmpq) -> Any:
        if power == 0:
            return fmpq(1)

        def mean(member: Transform) -> Mean:
            return means.power_mean(member, power, shift)

        mean(self._transform)  # which refuses a power that is not real
        is_known = power > 0 and self._require_tails((0, 1), (0, 0), balls.to_fraction(power))
        if is_known and balls.is_whole(power) and int(power) % 2 and self._centre() == -shift:
            return fmpq(0)
        closed = primitives.power_mean if shift == 0 else _no_formula
        return self._integral(closed, {EXPONENT: power}, mean, is_known)

    def exponential_mean(self, rate: fmpq) -> Any:
        if rate == 0:
            return fmpq(1)

        def mean(member: Transform) -> Mean:
            return means.exponential_mean(member, rate)

        return self._integral(primitives.exponential_mean, {EXPONENT: rate}, mean, False)

    def entropy(self) -> Any:
        return self._integral(primitives.entropy, {}, means.entropy, False)

    def mode(self) -> Any:
        if self._route.must_prove:
            raise UndecidedError("The highest peak is sought on a grid, which is no proof.")
        found, zero = self._by_oracle(modes.mode), -self.loc / self.scale
        self.has_integrated = True
        if (centre := self._centre()) is not None:
            return centre
        if _may_be(found, zero) and (pdf := primitives.pdf(self._member.case)) is not None:
            with contextlib.suppress(ArithmeticError):
                if ends.value(pdf.diff(x), self._transform.values | {x.name: zero}) == 0:
                    return zero
        return found

    def number(self, value: Fraction) -> fmpq:
        return balls.number(value)

    def call(self, function: str, value: Any) -> Any:
        if function == "pow":
            return balls.real(balls.power(*value))
        return balls.real(balls.call(function, [value]))

    def ratio(self, above: Any, below: Any, name: str) -> Any:
        if below == 0:
            raise AbsentError(f"its {name} is 0")
        return above / below

    def _centre(self) -> Any:
        centre = self._member.centre if self._route.has_closed_forms else None
        return balls.number(centre) if centre is not None and centre.is_Rational else None

    def _require_tails(self, sides: tuple[int, ...], trim: Trim, power: Any) -> bool:
        """Raise if one of these tails is too heavy, and say whether all are known not to be."""
        if not self._route.has_closed_forms:
            return False
        growths = growths_at(self._member.family, self._member.shapes)
        own = [growth for growth in growths if growth.side in sides]
        for side, formula, value, _ in (g for g in own if g.forbids(trim, power)):
            cause = f"its {('lower', 'upper')[side]} tail is too heavy"
            if any(map(str.isalpha, formula)) and value < math.inf:
                limit = Fraction(1 + trim[side]) / power
                cause += f" (it needs {formula} < {limit}, and that is {show(value)})"
            raise AbsentError(cause)
        return all(growth.allows(trim, power) for growth in own)

    def _closed(self, formula_of: _Formula, point: dict[sympy.Symbol, fmpq]) -> Any:
        """A closed form's value, or None if there is none that gives the digits."""
        if not self._route.has_closed_forms or (formula := formula_of(self._member.case)) is None:
            return None
        values = self._member.shapes | {symbol.name: value for symbol, value in point.items()}
        for extra in (64, 512, _MOST_EXTRA_BITS):
            with contextlib.suppress(ArithmeticError, OutOfReachError):
                found = Evaluator(values, self._bits + extra, self._bits).run(
                    lambda at: at(formula)
                )
                if isinstance(found, fmpq) or found.rel_accuracy_bits() >= self._bits:
                    return found
        return None

    def _by_oracle(self, compute: Callable[[Transform], Any], integrates: bool = False) -> Any:
        if self._route is Route.CLOSED:
            raise OutOfReachError
        if integrates or not self._transform.base:
            self.has_integrated = True
            if self._member.digits > MAX_QUADRATURE_DIGITS:
                raise Error(
                    f"{self._quantity} of {self._member.name} has no closed form that can be"
                    f" evaluated, and quadrature is limited to {MAX_QUADRATURE_DIGITS} digits."
                )
        return compute(self._transform)

    def _either(
        self,
        formula_of: _Formula,
        point: dict[sympy.Symbol, fmpq],
        compute: Callable[[Transform], Any],
        integrates: bool = False,
    ) -> Any:
        """`verify` has not seen a user's closed form, so a short run of the oracle must meet it."""
        family, found = self._member.family, self._closed(formula_of, point)
        if found is not None and (family.source.is_shipped or _meets(found, compute, self._rough)):
            return found
        return self._by_oracle(compute, integrates)

    @property
    def _rough(self) -> Transform:
        return Transform(self._member.family, self._member.shapes, _CHECKED_BITS)

    def _integral(
        self,
        formula_of: _Formula,
        point: dict[sympy.Symbol, fmpq],
        mean_of: Callable[[Transform], Mean],
        is_known: bool,
    ) -> Any:
        """A closed form is a continuation where its integral diverges, so that is judged first."""
        if not is_known:
            mean_of(self._rough).require()
        return self._either(formula_of, point, lambda own: mean_of(own).value(), integrates=True)


def _no_formula(_: Family) -> None:
    return None


@functools.lru_cache(maxsize=16)
def _integrated(
    family: Family, given: tuple[tuple[str, Fraction], ...], trim: Trim, digits: int
) -> list[Settled | None]:
    """lambda1 and lambda2 by quadrature, which several properties of a member share."""
    member = Moments(family, dict(given), trim, digits)
    return list(member.by_route(lmoment_summary(2), Route.ORACLE).values())


def _meets(value: Any, compute: Callable[[Transform], Any], rough: Transform) -> bool:
    with contextlib.suppress(UndecidedError, ArithmeticError):
        found = arb(compute(rough))
        return bool((found + arb(0, 1024 * found.rad())).overlaps(arb(value)))
    return True


def _may_be(value: Any, number: fmpq) -> bool:
    return isinstance(value, arb) and not value.is_exact() and (value - number).contains(0)
