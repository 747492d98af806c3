"""The quantile function, the cdf and the pdf of a member, straight from the declaration."""

import functools
import math
from dataclasses import replace
from typing import Any

import flint
import sympy
from flint import arb, fmpq

from lmomforge import catalogue
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import MEDIANS, u, x, z
from lmomforge.derive.formulas.cdf import cdf_and_pdf
from lmomforge.derive.syntax.special import gammaincinv
from lmomforge.distributions import folding
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.audit.calculus.expansion import expanded
from lmomforge.verify.audit.calculus.formulas import (
    Formula,
    OpaqueError,
    Symbols,
    evaluated,
    has_formula,
)
from lmomforge.verify.audit.calculus.series import Series, distance

_FARTHEST = 2**40
"""How far from the median a root is sought, in z or logit(u)."""
_MOST_EXTRA_BITS = 30_000
# Left to itself SymPy would write 2 - erfc, which loses the lower tail.
_LEVELS = {u: u, x: 1 / (1 + sympy.exp(-x)), z: sympy.erfc(-z / sympy.sqrt(2), evaluate=False) / 2}
SPOT_CHECKS = (fmpq(1, 1009), fmpq(3, 11), fmpq(7, 11), fmpq(1008, 1009))
INVERSE = -1
"""The n with which a `Law` is the quantile function, for a member that has no formula for it."""


class OutsideError(ArithmeticError):
    """A point is outside the domain of a claim."""


class Law(sympy.Function):  # type: ignore[misc]
    """Law(n, y) is derivative n of the cdf of the claim's member, at loc 0 and scale 1."""

    nargs = 2
    is_real = True

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        if self.args[0] == INVERSE:
            return 1 / Law(1, self)
        return Law(self.args[0] + 1, self.args[1])


def is_monotone(family: Family, shapes: dict[str, Any]) -> bool:
    """Whether the transformation is a quantile function."""
    if not family.may_fold:
        return True
    exact = [balls.to_fraction(value) for value in shapes.values()]
    return not folding.decreasing_parts(catalogue.formulas(family.source), exact)


def is_below(first: Any, second: Any) -> bool:
    """Compare numbers or infinities. Raises ImpreciseError if their balls leave it open."""
    if isinstance(first, float) or isinstance(second, float):
        a, b = (end if isinstance(end, float) else 0.0 for end in (first, second))
        return a < b
    if first < second or first >= second:
        return bool(first < second)
    raise ImpreciseError


def quantile_formula(family: Family, shapes: dict[str, Any], level: Formula) -> Formula:
    """Q at a probability that varies. The shapes may vary too."""
    if family.density:
        raise OpaqueError
    p = level.expression
    base = {
        u: p,
        x: sympy.log(p) - sympy.log(1 - p),
        z: sympy.sqrt(2) * sympy.erfinv(2 * p - 1),
    }[family.variable]
    point = point_of(family, shapes, level.symbols) | {family.variable: base}
    left, right = (side.xreplace(point) for side in family.sides)
    return Formula(sympy.Piecewise((left, p < sympy.S.Half), (right, True)), level.symbols)


def point_of(family: Family, shapes: dict[str, Any], symbols: Symbols) -> dict[Any, sympy.Expr]:
    """What stands for each of a family's parameters in a formula."""
    return {symbol: symbols.expression(shapes[symbol.name]) for symbol in family.symbols}


class Member:
    """One distribution at loc 0 and scale 1. Use it under one precision only."""

    def __init__(self, family: Family, shapes: dict[str, Any]) -> None:
        self._declared, self.shapes = family, shapes
        if all(isinstance(value, fmpq) for value in shapes.values()):
            # A declaration such as (1 - y^k)/k means its limit at k = 0.
            family = at_limits(family, {n: balls.to_fraction(v) for n, v in shapes.items()})
        self._limit, self.variable = family, family.variable
        self.family = _with_gamma_quantiles(family, shapes)

    def quantile(self, level: Any) -> Any:
        """Q at a probability."""
        if isinstance(level, Formula):
            return quantile_formula(self.family, self.shapes, level)
        if not (is_below(0, level) and is_below(level, 1)):
            raise OutsideError("A probability must be between 0 and 1.")
        base = level
        if self.variable == x:
            base = arb(level / (1 - level)).log()
        elif self.variable == z:
            base = -arb(2).sqrt() * arb(2 * level).erfcinv()
        return self._on_its_side(self.family.sides, base, level - fmpq(1, 2))

    @functools.cached_property
    def support(self) -> tuple[Any, Any]:
        """Its ends, as numbers or infinities."""
        return self._end(0), self._end(1)

    def side_beyond(self, value: Any) -> int | None:
        """0 or 1, if a value is at or beyond the lower or the upper end of the support."""
        self.require_monotone()
        if self._along(arb(-4)) < value < self._along(arb(4)):
            return None
        side = int(is_below(self._along(arb(0)), value))
        try:
            end = self.support[side]
        except OpaqueError:
            return None  # the search for a root will tell
        return None if (is_below(value, end) if side else is_below(end, value)) else side

    def require_monotone(self) -> None:
        """Raise OutsideError unless it has a cdf."""
        if not is_monotone(self._declared, self.shapes):
            raise OutsideError("The transformation is not monotone.")

    def law(self, n: int, value: Any) -> Any:
        """Derivative n of the cdf."""
        if (side := self.side_beyond(value)) is None:
            return self._along(self.root(value), _cdf_derivatives(self.family, n))
        if n and value == self.support[side]:
            raise OutsideError("At an end of the support a density is a matter of convention.")
        return fmpq(0 if n else side)

    def root(self, value: Any) -> arb:
        """The z or logit(u) at which Q has a value inside the support."""
        if self._along(arb(0)) == value:
            return arb(0)
        base = self._guess(value)
        radius = arb(2) ** (-3 * flint.ctx.prec // 5)
        for _ in range(flint.ctx.prec.bit_length()):
            step = (self._along(base) - value) / self._along(base, _slopes(self.family))
            base = (base - step).mid()
            if abs(step) < radius:
                break
        radius += 4 * step.rad()
        if not self._along((base - radius).mid()) < value < self._along((base + radius).mid()):
            raise ImpreciseError
        return base + arb(0, 2 * radius)

    def _guess(self, value: Any) -> arb:
        """By bisection or, where each value of Q is itself a root, from the derived cdf."""
        if self.family is not self._limit and (functions := cdf_and_pdf(self._limit)):
            level = arb(evaluated(functions[0], self.shapes | {x.name: value}))
            if (logit := (level / (1 - level)).log()).rad() < 1e-9 and self.variable == u:
                return logit.mid()
        way = 1 if self._along(arb(0)) < value else -1
        near, far = arb(0), arb(way)
        while not way * (self._along(far) - value) > 0:
            near, far = far, 2 * far
            if abs(far) > _FARTHEST:
                raise ImpreciseError
        while abs(far - near) > 2.0**-24:
            base = (near + far) / 2
            near, far = (near, base) if way * (self._along(base) - value) > 0 else (base, far)
        return base

    def closed_law(self, n: int, value: Formula, shapes: dict[str, Any]) -> sympy.Expr:
        """Derivative n of the derived cdf, once that is seen to undo Q.

        The shapes are its own, or formulas that come near them.
        """
        if not (functions := cdf_and_pdf(self._limit)):
            raise OpaqueError
        for level in SPOT_CHECKS:
            at = self.shapes | {x.name: self.quantile(level)}
            if not arb(evaluated(functions[0], at)).overlaps(arb(level)):
                raise OpaqueError
        symbols, y = value.symbols, value.expression
        inside = functions[0].diff(x, n).xreplace(point_of(self.family, shapes, symbols) | {x: y})
        if has_formula(*shapes.values()):
            return inside
        pieces = []
        for side, end in enumerate(self.support):
            if not isinstance(end, float):
                edge = symbols.expression(end)
                pieces.append((0 if n else side, y > edge if side else y < edge))
        return sympy.Piecewise(*pieces, (inside, True))

    def _end(self, side: int) -> Any:
        if self.variable == u:
            end = Series.of(1) - distance() if side else distance()
        else:
            end = distance(-1) if side else -distance(-1)
        return expanded(self.family.sides[side], {self.variable.name: end}, self.shapes).limit()

    def _along(self, base: arb, functions: tuple[sympy.Expr, ...] | None = None) -> Any:
        """Q, or other functions of the family's variable, at a z or a logit(u)."""
        functions = functions or self.family.sides
        if self.variable != u:
            return self._on_its_side(functions, base, base)
        # Far out, u is told from 0 and 1 only by further bits.
        extra = min(_MOST_EXTRA_BITS, math.ceil(1.5 * float(abs(base).upper())))
        with flint.ctx.workprec(flint.ctx.prec + extra):
            return self._on_its_side(functions, level_at(base), base)

    def _on_its_side(self, functions: tuple[sympy.Expr, ...], variable: Any, offset: Any) -> Any:
        """The function for the side of the median that the sign of `offset` names, or both."""
        at = self.shapes | {self.variable.name: variable}
        if offset < 0 or offset > 0 or functions[0] == functions[1]:
            return evaluated(functions[bool(offset > 0)], at)
        below, above = (evaluated(function, at) for function in functions)
        return below if below == above else arb(below).union(above)

    def formulas_in(
        self, variable: sympy.Symbol, symbols: Symbols, orders: set[int]
    ) -> list[tuple[sympy.Expr, sympy.Expr, dict[int, sympy.Expr]]]:
        """Q, its slope and some derivatives of the cdf, on each side of the median.

        Raises OpaqueError if Q may jump or rest, and so is no change of variable.
        """
        uneven = (sympy.sign, sympy.floor, sympy.Piecewise, sympy.Max, sympy.Min)
        median = self.shapes | {self.variable.name: balls.number(MEDIANS[self.variable])}
        left, right = (arb(evaluated(side, median)) for side in self.family.sides)
        if any(side.has(*uneven) for side in self.family.sides) or not left.overlaps(right):
            raise OpaqueError
        point = point_of(self.family, self.shapes, symbols) | {self.variable: variable}
        return [
            (
                side.xreplace(point),
                side.diff(self.variable).xreplace(point),
                {n: _cdf_derivatives(self.family, n)[i].xreplace(point) for n in orders},
            )
            for i, side in enumerate(self.family.sides)
        ]


def _with_gamma_quantiles(family: Family, shapes: dict[str, Any]) -> Family:
    """The family near a member, with its log-gamma quantiles in functions that Arb can enclose."""

    def rewritten(q: sympy.Expr, p: sympy.Expr) -> sympy.Expr:
        if (value := evaluated(q, shapes)) == 0:
            return sympy.sqrt(2) * sympy.erfinv(2 * p - 1)
        return sympy.log(q**2 * gammaincinv(1 / q**2, p if is_below(0, value) else 1 - p)) / q

    if not any(side.has(LogGammaQuantile) for side in family.sides):
        return family
    left, right = (side.replace(LogGammaQuantile, rewritten) for side in family.sides)
    return replace(family, sides=(left, right))


def level_at(logit: arb) -> arb:
    """The probability that has a logit."""
    if logit > 0:  # so that a ball's radius shrinks with the tail
        return 1 - level_at(-logit)
    return 1 / (1 + (-logit).exp())


@functools.cache
def _cdf_derivatives(family: Family, n: int) -> tuple[sympy.Expr, ...]:
    """Derivative n of the cdf on each side of the median, in the family's variable."""
    variable = family.variable
    if n == 0:
        return _LEVELS[variable], _LEVELS[variable]
    pairs = zip(_cdf_derivatives(family, n - 1), family.sides, strict=True)
    return tuple(lower.diff(variable) / side.diff(variable) for lower, side in pairs)


@functools.cache
def _slopes(family: Family) -> tuple[sympy.Expr, ...]:
    stretch = u * (1 - u) if family.variable == u else 1
    return tuple(side.diff(family.variable) * stretch for side in family.sides)
