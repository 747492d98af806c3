"""The true values of a member's moments: by our closed forms, and by a route that vouches."""

import contextlib
import functools
import math
from collections.abc import Iterable
from typing import Any, Protocol

import flint
import sympy
from flint import arb, fmpq

from lmomforge.core.arguments import Trim
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family, family_named
from lmomforge.derive.formulas.constants import definitions, deltas
from lmomforge.derive.formulas.moments import case_of, combination, placed, validity
from lmomforge.derive.rules.named_values import OutOfReachError
from lmomforge.derive.tails.conditions import condition, undecided
from lmomforge.errors import NoMomentError, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus.densities import DensityMember
from lmomforge.verify.audit.calculus.formulas import Formula
from lmomforge.verify.audit.calculus.inversion import OutsideError, is_monotone
from lmomforge.verify.oracle import enclosure, quadrature
from lmomforge.verify.oracle.quadrature import Request
from lmomforge.verify.reference import properties
from lmomforge.verify.reference.evaluator import Evaluator, sqrt
from lmomforge.verify.reference.moments import Route
from lmomforge.verify.reference.values import total

Shapes = dict[str, Any]
_UNTRIMMED: Trim = (0, 0)
ROUGH_DIGITS = 16
"""Of a quadrature that only has to settle 12."""
_WITHOUT_CLOSED_FORM = 45
"""The digits of the enclosure, or else the quadrature, that stands in for a closed form."""


class UnvouchedError(UndecidedError):
    """A value rests on one route alone, or two routes disagree."""


class Truths(Protocol):
    """Where the true values come from."""

    def moment(self, family: Family, shapes: Shapes, request: Request, loc: Any, scale: Any) -> Any:
        """Raises NoMomentError if it diverges."""

    def delta(self, name: str) -> Any:
        """One of the power method's deltas."""

    def density(self, family: Family, shapes: Shapes, integral_digits: int) -> DensityMember:
        """The functions of a member that has a density. The digits are 0 without an integral."""


def evaluator(point: Shapes) -> Evaluator:
    """An evaluator at the current precision, shared between claims where the point is exact."""
    if all(isinstance(value, fmpq) for value in point.values()):
        return _shared_evaluator(tuple(point.items()), flint.ctx.prec)
    return Evaluator(point, flint.ctx.prec, flint.ctx.prec // 2)


@functools.lru_cache(maxsize=2048)
def _shared_evaluator(point: tuple[tuple[str, fmpq], ...], bits: int) -> Evaluator:
    return Evaluator(dict(point), bits, 2 * bits // 3)


_condition, _undecided = functools.cache(condition), functools.cache(undecided)


@functools.lru_cache(maxsize=2048)
def _case(family: Family, shapes: tuple[tuple[str, Any], ...]) -> Family:
    return case_of(family, dict(shapes))


def _midpoint(shapes: Shapes) -> tuple[tuple[str, Any], ...]:
    return tuple((name, balls.to_fraction(value)) for name, value in shapes.items())


def _exists(family: Family, shapes: Shapes, request: Request) -> bool:
    quantity, trim = request
    at = evaluator(shapes)
    if at.holds(_condition(family, trim, quantity.power)):
        return True
    if at.holds(_undecided(family, trim, quantity.power)):
        raise UndecidedError(f"Whether {quantity} exists there cannot be told.")
    return False


def _closed_form(family: Family, shapes: Shapes, request: Request) -> Any:
    """A lambda, a beta or a mu at loc 0 and scale 1, or None if no closed form serves."""
    at, case = evaluator(shapes), _case(family, _midpoint(shapes))
    if at.holds(validity(case, request[0].power)):
        with contextlib.suppress(OutOfReachError):
            return total(at, combination(case, *request))
    return None


class ClosedForms:
    """Our derivations: quick, and so used for searching. They note what was asked of them."""

    def __init__(self, digits: int = _WITHOUT_CLOSED_FORM) -> None:
        self._digits = digits
        self.requests: set[Request] = set()
        self.was_asked = False

    def moment(self, family: Family, shapes: Shapes, request: Request, loc: Any, scale: Any) -> Any:
        quantity, trim = request
        if not quantity.row:
            self.requests.add(request)
        self.was_asked = True
        if quantity.row:
            if not (quantity.row.may_fold or is_monotone(family, shapes)):
                raise OutsideError("The transformation is not monotone.")
            try:
                return properties.ball(family, shapes, quantity, trim, self.digits, loc, scale)
            except UndecidedError:  # Other members may settle the claim.
                raise balls.ImpreciseError from None

        @functools.cache
        def integral(part: Quantity) -> Any:
            if not _exists(family, shapes, (part, trim)):
                raise NoMomentError(f"{part} does not exist there.")
            if (found := _closed_form(family, shapes, (part, trim))) is not None:
                return found
            point, digits = _midpoint(shapes), self.digits
            if not family.density:  # whose quadrature is quicker, and is checked by its mass
                if (found := _enclosure(family, point, (part, trim), digits)) is not None:
                    return found
                digits = self._digits
            results = _integrate(family, point, frozenset({(part, trim)}), digits)
            return balls.around(results[part, trim], digits)

        return placed(quantity, integral, loc, scale, _root)

    def delta(self, name: str) -> Any:
        self.was_asked = True
        return evaluator({})(deltas()[name])

    def density(self, family: Family, shapes: Shapes, integral_digits: int) -> DensityMember:
        digits = min(self.digits, integral_digits + 7) if integral_digits else self.digits
        return DensityMember(family, shapes, digits, self._note, is_integrand=integral_digits > 0)

    @property
    def digits(self) -> int:
        """Those of a quadrature. A second look, at a higher precision, is for what cancels."""
        return self._digits * (2 if flint.ctx.prec > 1_000 else 1)

    def _note(self) -> None:
        self.was_asked = True


def _root(value: Any) -> Any:
    return value.symbols.apply(sympy.sqrt, value) if isinstance(value, Formula) else sqrt(value)


class Vouched:
    """Direct integration, with arithmetic of its own. Every refutation must survive it.

    Two runs of a rule can miss the same feature, so each value must also meet a witness: the
    closed form, or else an enclosure. Otherwise UnvouchedError is raised.
    """

    def __init__(self, digits: int, expected: Iterable[Request] = ()) -> None:
        self.digits, self._expected = digits, frozenset(expected)

    def moment(self, family: Family, shapes: Shapes, request: Request, loc: Any, scale: Any) -> Any:
        (quantity, _), n = request, request[0].order
        if quantity.row:
            return self._property(family, shapes, request, loc, scale)
        value = self._standard(family, shapes, request)
        match quantity.kind:
            case "tau" | "skew" | "kurtosis":
                return value
            case "lambda" | "sd" | "mean":
                return scale * value + (loc if n == 1 else 0)
            case "beta":
                return scale * value + loc / (n + 1)
            case "variance" | "central":
                return math.prod([scale] * n, start=value)
        # E[X^n], by Horner's rule in the scale.
        for i in reversed(range(n)):
            lower = (Quantity("mu", i), _UNTRIMMED)
            weight = math.prod([loc] * (n - i), start=fmpq(math.comb(n, i)))
            if i and not weight == 0:  # noqa: SIM201 (a ball may be neither)
                weight *= self._standard(family, shapes, lower)
            value = value * scale + weight
        return value

    def delta(self, name: str) -> Any:
        factor, power, weight = definitions()[name]
        family = family_named("power_normal")
        shapes = {p.name: fmpq(int(i == power)) for i, p in enumerate(family.parameters)}
        requests = {j: (Quantity("beta", j), _UNTRIMMED) for (j,) in weight.monoms()}
        results = _integrate(
            family, _midpoint(shapes), frozenset(requests.values()), self.digits + 4
        )
        terms = (
            balls.number(sympy.Rational(weight.nth(j))) * balls.around(results[r], self.digits + 4)
            for j, r in requests.items()
        )
        return _met(name, evaluator({})(factor) * sum(terms), ClosedForms().delta(name))

    def density(self, family: Family, shapes: Shapes, integral_digits: int) -> DensityMember:
        return DensityMember(family, shapes, self.digits, None)

    def _property(
        self, family: Family, shapes: Shapes, request: Request, loc: Any, scale: Any
    ) -> Any:
        def by(route: Route, digits: int = self.digits) -> Any:
            """None if it does not exist."""
            try:
                return properties.ball(family, shapes, *request, digits, loc, scale, route)
            except NoMomentError:
                return None
            except UndecidedError:
                raise UnvouchedError(
                    f"{request[0]} has no closed form or enclosure to vouch for its quadrature."
                ) from None

        found = by(Route.ORACLE)
        try:
            witness = by(Route.CLOSED)
        except OutOfReachError:
            witness = by(Route.ENCLOSED, max(self.digits // 2, self.digits - 10))
        if found is None and witness is None:
            raise NoMomentError(f"{request[0]} does not exist there.")
        if found is None or witness is None:
            raise UnvouchedError(f"Our two tests of whether {request[0]} exists disagree.")
        return _met(str(request[0]), arb(found), witness)

    def _standard(self, family: Family, shapes: Shapes, request: Request) -> Any:
        """A moment at loc 0 and scale 1."""
        quantity, trim = request
        exists = _exists(family, shapes, request)
        wanted = self._expected | {request} if exists else frozenset({request})
        try:
            found = _integrate(family, _midpoint(shapes), wanted, self.digits)[request]
        except NoMomentError:
            if not exists:
                raise
            found = None
        if found is None or not exists:
            raise UnvouchedError(f"Our two tests of whether {quantity} exists disagree.")

        @functools.cache
        def witness(part: Quantity) -> Any:
            closed = _closed_form(family, shapes, (part, trim))
            return self._enclosed(family, shapes, (part, trim)) if closed is None else closed

        other = placed(quantity, witness, fmpq(0), fmpq(1), sqrt)
        return _met(str(quantity), balls.around(found, self.digits), other)

    def _enclosed(self, family: Family, shapes: Shapes, request: Request) -> Any:
        # It is of the midpoints of the shapes, which will do only if their balls are far narrower.
        inexact = (value for value in shapes.values() if not isinstance(value, fmpq))
        narrow = all(value.rel_accuracy_bits() > 7 * self.digits + 64 for value in inexact)
        found = _enclosure(family, _midpoint(shapes), request, self.digits) if narrow else None
        if found is None:
            raise UnvouchedError(
                f"{request[0]} has no closed form or enclosure to vouch for its quadrature."
            )
        return found


def _met(name: str, value: arb, witness: Any) -> arb:
    if not value.overlaps(arb(witness)):
        raise UnvouchedError(f"Our two values of {name}, one of them by quadrature, disagree.")
    return value.union(witness)


@functools.lru_cache(maxsize=256)
def _integrate(
    family: Family, point: tuple[tuple[str, Any], ...], requests: frozenset[Request], digits: int
) -> dict[Request, quadrature.Integral]:
    return quadrature.integrate(family, dict(point), requests, digits)


@functools.lru_cache(maxsize=256)
def _enclosure(
    family: Family, point: tuple[tuple[str, Any], ...], request: Request, digits: int
) -> arb | None:
    found = enclosure.moments(family, dict(point), [request], digits)
    return found[request] if found else None
