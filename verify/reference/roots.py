"""A root found in doubles, taken to any precision by Newton's method on reference values."""

import functools
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import flint
from flint import arb, arb_mat, fmpq

from lmomforge.core.arguments import Trim, as_exact, whole_number
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.facts import monomials
from lmomforge.errors import Error, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import bits_for
from lmomforge.verify.arithmetic.digits import rounded
from lmomforge.verify.oracle import quadrature
from lmomforge.verify.reference.evaluator import Settled
from lmomforge.verify.reference.values import Member

MAX_DIGITS = 1_000
LMOMENTS = ("lambda1", "lambda2", "tau3", "tau4", "tau5", "tau6")
CONVENTIONAL = ("mean", "sd", "skew", "kurtosis", "gamma5", "gamma6")
_LEAST_DIGITS, _SPARE_DIGITS = 40, (15, 45, 120)
_ROUNDS = 20
_DEPENDENT = 1e-16
"""A column of slopes that others leave less than this share of adds nothing to them."""

Point = dict[str, Fraction]
Root = dict[str, Settled | None]


class Equations:
    """What `solve` was asked, read exactly: the parameters that are fixed, and the moments."""

    def __init__(self, family: Family, conditions: Mapping[str, object], trim: Trim) -> None:
        self.family, self.trim = family, trim
        exact = {name: as_exact(name, value) for name, value in conditions.items()}
        self._names = LMOMENTS if exact.keys() & LMOMENTS else CONVENTIONAL
        self.targets = {r: exact.pop(n) for r, n in enumerate(self._names, 1) if n in exact}
        self.fixed = exact
        self._standardised: list[int] = []
        if monomials(family):
            # A coefficient does the work of a loc or a scale that is fixed.
            works = {1: "loc", 2: "scale"}
            self._standardised = [
                r for r in works if works[r] not in exact or r not in self.targets
            ]
            absent = (
                p for r, p in enumerate(family.parameters, 1) if r > 2 and r not in self.targets
            )
            self.fixed |= {parameter.name: Fraction(0) for parameter in absent}
        self._standard = functools.cache(self._statistics)

    @property
    def names(self) -> list[str]:
        """That of each equation."""
        return [self._names[r - 1] for r in (*self.targets, *self._standardised)]

    def residuals(self, point: Point, digits: int) -> list[Any]:
        """By how much each equation is missed, as balls or exact rationals."""
        shapes = tuple((p.name, point[p.name]) for p in self.family.parameters)
        standard = self._standard(shapes, digits)
        loc, scale = balls.number(point["loc"]), balls.number(point["scale"])
        placed = standard | {1: loc + scale * standard[1], 2: scale * standard[2]}
        misses = [placed[r] - balls.number(target) for r, target in self.targets.items()]
        if 1 in self._standardised:
            misses.append(standard[1])
        if 2 in self._standardised:
            misses.append(standard[2] - self._spread_of_base(digits))
        return misses

    def _spread_of_base(self, digits: int) -> Any:
        if self._names is CONVENTIONAL:
            return fmpq(1)
        base = tuple((p.name, Fraction(i == 1)) for i, p in enumerate(self.family.parameters))
        return self._standard(base, digits)[2]

    def _statistics(self, shapes: tuple[tuple[str, Fraction], ...], digits: int) -> dict[int, Any]:
        """By order, at loc 0 and scale 1. A location or a spread that is not needed is 0."""
        orders = {*self.targets, *self._standardised}
        cumulants = self._names is CONVENTIONAL and max(orders) > 4
        if cumulants:
            orders |= {2, 3, 4}
        asked = {r: self._quantity(r) for r in sorted(orders)}
        values = _balls(self.family, dict(shapes), list(asked.values()), self.trim, digits)
        found = {1: fmpq(0), 2: fmpq(0)} | {r: values[quantity] for r, quantity in asked.items()}
        if cumulants and 5 in found:
            found[5] = found[5] / found[2] ** 5 - 10 * found[3]
        if cumulants and 6 in found:
            found[6] = found[6] / found[2] ** 6 - 15 * found[4] - 10 * found[3] * found[3] - 15
        return found

    def _quantity(self, order: int) -> Quantity:
        name = self._names[order - 1]
        return Quantity("central", order) if name.startswith("gamma") else Quantity.named(name)


def _balls(
    family: Family, shapes: Point, quantities: list[Quantity], trim: Trim, digits: int
) -> dict[Quantity, Any]:
    """Unlike a reference value, one near 0 need have no digit of its own."""
    closed, _ = Member(family.source, shapes, trim, digits).by_closed_forms(quantities, True)
    found = {quantity: value.ball for quantity, value in closed.items() if value}
    if left := [(quantity, trim) for quantity in quantities if quantity not in found]:
        for (quantity, _), value in quadrature.integrate(family, shapes, left, digits).items():
            found[quantity] = balls.around(value, digits)
    return found


def polished(equations: Equations, start: Mapping[str, float], digits: int) -> Root:
    """Each parameter of the root beside `start`, or None where no digit is certain.

    A parameter that is a simple fraction, such as 0, is exact if it meets its share of the
    equations exactly. The others rest on the convergence of Newton's method.
    """
    whole_number("digits", digits, 1, MAX_DIGITS)
    point = {name: Fraction(value) for name, value in start.items()} | equations.fixed
    with flint.ctx.workprec(bits_for(2 * (digits + _SPARE_DIGITS[-1]))):
        found = _with_fractions(equations, point, 11, digits) or _freely(equations, point, digits)
        if not all(rounded(ball, digits) for ball in found.values()):
            point = {name: balls.to_fraction(ball) for name, ball in found.items()}
            found = _with_fractions(equations, point, digits + 90, digits) or found
        return {name: _settled(ball, digits) for name, ball in found.items()}


def _settled(ball: Any, digits: int) -> Settled | None:
    if rounded(ball, digits) or rounded(ball, digits + 1):
        return Settled(ball, digits, is_proved=False)
    return None


def _size(point: Point, name: str) -> Fraction:
    return max(abs(point[name]), point["scale"] if name in ("loc", "scale") else Fraction(1))


def _with_fractions(
    equations: Equations, point: Point, known: int, digits: int
) -> dict[str, Any] | None:
    """The root in which each value that looks like a simple fraction is that, if there is one."""
    point, free = dict(point), []
    for name in [name for name in point if name not in equations.fixed]:
        simple = point[name].limit_denominator(10 ** (known // 3))
        if abs(simple - point[name]) * 10**known < _size(point, name):
            point[name] = simple
        else:
            free.append(name)
    try:
        misses = equations.residuals(point, _LEAST_DIGITS)
        rows = [row for row, miss in enumerate(misses) if not miss == 0]  # noqa: SIM201
        return _newton(equations, point, free, rows, digits) if len(rows) == len(free) else None
    except Error:
        return None


def _freely(equations: Equations, point: Point, digits: int) -> dict[str, Any]:
    """Solve for as many parameters as the equations fix. A convention holds others at 0 or 1."""

    def readiness(name: str) -> tuple[bool, bool]:
        return abs(point[name]) in (0, 1), name not in ("loc", "scale")

    names = sorted((name for name in point if name not in equations.fixed), key=readiness)
    columns = {name: _slopes(equations, point, name, _LEAST_DIGITS) for name in names}
    sized = [[slope * balls.number(_size(point, n)) for slope in columns[n]] for n in names]
    tops = [max(abs(slope).mid() for slope in row) or 1 for row in zip(*sized, strict=True)]
    sized = [[slope / top for slope, top in zip(column, tops, strict=True)] for column in sized]
    kept = _independent(sized)
    rows = _independent([list(row) for row in zip(*(sized[i] for i in kept), strict=True)])
    free = [names[i] for i in kept]
    if loose := [name for name in names if name not in free and not readiness(name)[0]]:
        raise UndecidedError(f"The moments hardly fix {loose[0]}, so it has no further digits.")
    found = _newton(equations, point, free, rows, digits)
    near = {name: balls.to_fraction(ball) for name, ball in found.items()}
    misses = equations.residuals(near, digits + _SPARE_DIGITS[0])
    for row, (name, target) in enumerate(
        zip(equations.names, equations.targets.values(), strict=False)
    ):
        if row not in rows and abs(misses[row]) * 10**digits > max(abs(balls.number(target)), 1):
            raise Error(
                f"No {equations.family.name} meets all the conditions to {digits} digits: the"
                f" others leave {name} off by {float(misses[row]):.2g}."
            )
    return found


def _independent(vectors: list[list[Any]]) -> list[int]:
    """The places of those vectors that are no combination of earlier ones."""
    basis: dict[int, list[arb]] = {}
    for place, vector in enumerate(vectors):
        rest = [arb(entry).mid() for entry in vector]
        for other in basis.values():
            share = sum(a * b for a, b in zip(rest, other, strict=True))
            rest = [(a - share * b).mid() for a, b in zip(rest, other, strict=True)]
        if (length := sum((a * a for a in rest), arb(0)).sqrt()) > _DEPENDENT:
            basis[place] = [a / length for a in rest]
    return list(basis)


def _slopes(equations: Equations, point: Point, name: str, digits: int) -> list[arb]:
    """By a difference, to half the digits. It steps back from a closed end of the domain."""
    step = _size(point, name) / 10 ** (digits // 2)
    if equations.family.complaint(point | {name: point[name] + step}):
        step = -step
    here, there = (equations.residuals(point | {name: point[name] + d}, digits) for d in (0, step))
    return [arb(b - a) / balls.number(step) for a, b in zip(here, there, strict=True)]


def _newton(
    equations: Equations, point: Point, free: list[str], rows: list[int], digits: int
) -> dict[str, Any]:
    """Balls that reach twice as far as the next step would go."""
    exact = {name: balls.number(value) for name, value in point.items()}
    if not free:
        return exact
    point, spares, precision = dict(point), list(_SPARE_DIGITS), _LEAST_DIGITS
    for _ in range(_ROUNDS):
        columns = [_slopes(equations, point, name, precision) for name in free]
        misses = equations.residuals(point, precision)
        slopes = arb_mat([[column[row] for column in columns] for row in rows])
        try:
            solved = slopes.solve(arb_mat([[misses[row]] for row in rows])).entries()
        except ZeroDivisionError:
            break
        steps = dict(zip(free, solved, strict=True))
        found = {n: balls.number(point[n]) + arb(0, 2 * abs(steps[n]).upper()) for n in free}
        largest = max(abs(steps[n]).upper() / balls.number(_size(point, n)) for n in free)
        known = -float(largest.log_base(10)) if largest > 0 else precision
        if known > _LEAST_DIGITS / 2 and all(rounded(ball, digits) for ball in found.values()):
            return exact | found
        if known < 3:
            break
        if precision >= digits + spares[0] and known > precision - _SPARE_DIGITS[0]:
            del spares[0]
            if not spares:
                return exact | found
        precision = max(min(math.ceil(4 * known), digits + spares[0]), _LEAST_DIGITS)
        for name in free:
            point[name] = _shortened(point[name] - balls.to_fraction(steps[name]), precision)
    raise UndecidedError(
        f"A root of {equations.family.name} has no further digits: Newton's method does not"
        " converge there, as at a double root or at a limit of the family."
    )


def _shortened(value: Fraction, digits: int) -> Fraction:
    with flint.ctx.workprec(bits_for(digits + 5)):
        return balls.to_fraction(arb(balls.number(value)))
