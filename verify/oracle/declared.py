"""One member's quantile function, evaluated as it was declared, at a distance from the median."""

import functools
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from lmomforge.core.arguments import Trim
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.declare.splices import splice_of
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import context, to_real
from lmomforge.verify.oracle.anchored import Pair, compile_function, total
from lmomforge.verify.oracle.law import Law, law_of


class Place(NamedTuple):
    """A point at a distance from the median, on either side."""

    distance: Any
    tail: Any
    """The probability beyond it."""
    density: Any


@functools.lru_cache(maxsize=20_000)
def point_at(ctx: Any, gaussian: bool, distance: Any) -> Place:
    if gaussian:
        return Place(distance, ctx.ncdf(-distance), ctx.npdf(distance))
    tail = 1 / (1 + ctx.exp(distance))
    return Place(distance, tail, tail * (1 - tail))


class Quantile:
    """One member's quantile function at one precision.

    If `wary`, it raises CancellationError where terms cancel so far that the rest is unknown.
    A `centre`, in z or in logit(u), puts Q there in the place of the median, for deviations.
    """

    def __init__(
        self,
        family: Family,
        shapes: Mapping[str, Fraction],
        bits: int,
        wary: bool = False,
        centre: Fraction = Fraction(0),
    ) -> None:
        # A parameter of 1 - 1e-100 must not be taken for 1.
        lengths = (min(abs(v.numerator), v.denominator).bit_length() for v in shapes.values())
        self.ctx = ctx = context(bits + max(0, max(lengths, default=0) - 64))
        self.variable = family.variable.name
        if family.density:
            self._sides = [_inverse(law_of(family, shapes, bits), ctx, family.variable.name)] * 2
        else:
            # A declaration such as (1 - y^k)/k means its limit at k = 0.
            limit = at_limits(family, shapes)
            self._sides = [
                _compiled(ctx, side, family.variable, shapes, wary)
                for side in _simplified(limit, _coincidences(limit, shapes))
            ]
        self._median = self._pair(int(centre >= 0), self.point(to_real(ctx, abs(centre))))
        self.median = total(ctx, self._median)

    def point(self, distance: Any) -> Place:
        """The point at this distance from the median, in z or in logit(u)."""
        return point_at(self.ctx, self.variable == "z", self.ctx.convert(distance))

    def _pair(self, side: int, point: Place) -> Pair:
        if self.variable == "u":
            return self._sides[side]((1, -point.tail) if side else (0, point.tail))
        return self._sides[side]((0, point.distance if side else -point.distance))

    def value(self, side: int, point: Place) -> Any:
        """Q, below the median (side 0) or above it (side 1)."""
        return total(self.ctx, self._pair(side, point))

    def deviation(self, side: int, point: Place) -> Any:
        """Q less its median, below (side 0) or above (side 1)."""
        anchor, offset = self._pair(side, point)
        return total(self.ctx, (anchor - self._median[0], offset - self._median[1]))

    def envelope(self, side: int, distance: Any, power: int, trim: Trim) -> Any:
        """What an integrand amounts to around a distance, but for a polynomial of modest size."""
        point = self.point(distance)
        size = abs(self.deviation(side, point)) ** power
        near, far = (to_real(self.ctx, trim[own]) for own in (side, 1 - side))
        return size * point.tail**near * (1 - point.tail) ** far * point.density * distance


def _compiled(
    ctx: Any, side: sympy.Expr, variable: sympy.Symbol, shapes: Mapping[str, Fraction], wary: bool
) -> Callable[[Pair], Pair]:
    """One side of Q, which takes the formula of the stretch that a point is in."""
    formulas, kinks = splice_of(side)
    functions = [compile_function(ctx, own, variable, shapes, wary) for own in formulas]
    if not kinks:
        return functions[0]
    places = [compile_function(ctx, own, variable, shapes, False)((0, ctx.zero)) for own in kinks]

    def quantile(pair: Pair) -> Pair:
        gaps = [total(ctx, (pair[0] - anchor, pair[1] - offset)) for anchor, offset in places]
        index = next((i for i, gap in enumerate(gaps) if gap < 0), -1)
        anchor, offset = functions[index](pair)
        if min(map(abs, gaps)) < ctx.ldexp(abs(pair[1]), 32 - ctx.prec):
            return ctx.re(anchor), ctx.re(offset)  # Rounding may put a root past its kink.
        return anchor, offset

    return quantile


def _inverse(law: Law, ctx: Any, variable: str) -> Callable[[Pair], Pair]:
    """Q of a density, which takes and gives pairs as a declared one does."""

    def quantile(pair: Pair) -> Pair:
        anchor, offset = pair
        if variable == "u":
            tail, upper = abs(offset), anchor == 1
        else:
            tail, upper = point_at(ctx, variable == "z", abs(offset)).tail, offset > 0
        end, gap = law.position(balls.from_mpmath(tail), upper)
        return balls.to_mpmath(end, ctx.prec), balls.to_mpmath(gap, ctx.prec)

    return quantile


def _coincidences(family: Family, shapes: Mapping[str, Fraction]) -> tuple[Any, ...]:
    """Each parameter that is 0 or 1 or another parameter, but for its sign, with what it is."""
    known: dict[Fraction, Any] = {Fraction(n): sympy.Integer(n) for n in (-1, 0, 1)}
    found = []
    for symbol in family.symbols:
        if (value := shapes[symbol.name]) in known:
            found.append((symbol, known[value]))
        else:
            known |= {value: symbol, -value: -symbol}
    return tuple(found)


@functools.lru_cache(maxsize=256)
def _simplified(family: Family, coincidences: tuple[Any, ...]) -> tuple[sympy.Expr, ...]:
    """The sides without the terms that vanish or cancel exactly, however large they are."""
    sides = tuple(side.xreplace(dict(coincidences)) for side in family.sides)
    singular = any(side.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I) for side in sides)
    if singular or not coincidences:
        return family.sides
    return tuple(_without_cancelling_poles(side, family.variable) for side in sides)


def _without_cancelling_poles(side: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """a/(1 - u)^2 - a u/(1 - u)^2 is a/(1 - u)."""
    terms = sympy.Add.make_args(side)
    ratios = [
        t for t in terms if t.is_rational_function(variable) and not t.is_polynomial(variable)
    ]
    powers = [power.exp for ratio in ratios for power in ratio.atoms(sympy.Pow)]
    if len(ratios) < 2 or not all(power.is_Integer and abs(power) <= 20 for power in powers):
        return side
    return sympy.Add(*(t for t in terms if t not in ratios), sympy.factor(sympy.Add(*ratios)))


@functools.lru_cache(maxsize=64)
def quantile_of(family: Family, shapes: tuple[tuple[str, Fraction], ...], bits: int) -> Quantile:
    """A member's quantile function, compiled once."""
    return Quantile(family, dict(shapes), bits)
