"""Where a cdf that was given no support runs from 0 to 1.

The ends are chosen among natural constants, the parameters, and the places that the formula marks.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import sympy
from sympy.core.relational import Relational

from lmomforge.derive.declare import trials
from lmomforge.derive.declare.roots import roots
from lmomforge.derive.declare.trials import Member, ctx
from lmomforge.derive.declare.variables import x

Ends = tuple[sympy.Expr, ...]

_CONSTANTS = (sympy.oo, sympy.S.One, sympy.pi / 2, sympy.pi, 2 * sympy.pi)
_FAR = ctx.ldexp(1, 128)
_NEAR_ENOUGH = 0.02
"""A tail may be as slow as 1/log(x)."""
_NOISE = 1e-60
_STEPS = (-20, -10, -6, -4, -3, -2, -1.5, -1, -0.5, 0.01, 0.5, 1, 1.5, 2, 3, 4, 6, 10, 20)


def support_of(cdf: sympy.Expr, members: Sequence[Member]) -> Ends:
    """The widest interval on which it is a cdf, or else one on which to say why it is none."""
    if not members:
        return sympy.S.Zero, sympy.oo
    curves = [Curve(cdf, member) for member in members]
    pairs = list(itertools.permutations(landmarks(cdf, members), 2))
    rising = _best(pairs, curves, lambda curve, pair: curve.runs(pair[0], pair[1], 0, 1))
    if rising and any(trials.value(rising[1], member) > 0 for member in members):
        return rising
    # exp(-x^2) is likelier to be a survival function than a cdf of negative values.
    falling = _best(pairs, curves, lambda curve, pair: curve.runs(pair[0], pair[1], 1, 0))
    if falling and any(trials.value(falling[1], member) > 0 for member in members):
        return falling
    is_real = all(abs(curve.at(-_FAR)) < _NEAR_ENOUGH for curve in curves)
    return rising or falling or (-sympy.oo if is_real else sympy.S.Zero, sympy.oo)


def end_of(
    cdf: sympy.Expr, level: int, starts: Sequence[Member], guesses: Ends
) -> sympy.Expr | None:
    """Where a cdf comes to the level 0 or 1, from the x that each member has."""

    def reach(curve: Curve, ends: Ends) -> Any:
        start, end = curve.member[x], trials.value(ends[0], curve.member)
        low, high = (start, end) if level else (end, start)
        return curve.has_end(end, level, level) and curve.rises(low, high) and ctx.atan(high - low)

    options = [(end,) for end in (*landmarks(cdf, starts), *guesses)]
    found = _best(options, [Curve(cdf, start) for start in starts], reach)
    return found[0] if found else None


def landmarks(cdf: sympy.Expr, members: Sequence[Member]) -> list[sympy.Expr]:
    """The places that may be ends, the plainest first."""
    plain = (*_CONSTANTS, *(symbol for symbol in members[0] if symbol != x))
    gaps = [cdf, cdf - 1]
    for node in sympy.preorder_traversal(cdf):
        if isinstance(node, Relational | sympy.Max | sympy.Min):
            gaps += [a - b for a, b in itertools.combinations(node.args, 2)]
        elif isinstance(node, sympy.asin | sympy.acos):
            gaps += [node.args[0] - 1, node.args[0] + 1]
        elif node.is_Add:
            gaps.append(node)
    marked = (root for gap in dict.fromkeys(gaps) for root in roots(x, gap, sympy.S.Zero))
    real = {root for root in marked if not root.has(sympy.I, sympy.zoo, sympy.nan, sympy.oo)}
    found = (sympy.S.Zero, *plain, *(-place for place in plain), *sympy.ordered(real))
    return list(dict.fromkeys(found))


class Curve:
    """A supposed cdf, for one member."""

    def __init__(self, cdf: sympy.Expr, member: Member) -> None:
        self.member = member
        self.at = functools.cache(lambda place: trials.value(cdf, {**member, x: place}))
        self._place = functools.cache(lambda end: trials.value(end, member))

    def runs(self, low: sympy.Expr, high: sympy.Expr, first: int, last: int) -> Any:
        """A measure of the interval if the curve runs steadily from `first` to `last`, else 0."""
        start, end = self._place(low), self._place(high)
        has_ends = start < end and self.has_end(start, 0, first) and self.has_end(end, 1, last)
        return has_ends and self.rises(start, end, last - first) and ctx.atan(end) - ctx.atan(start)

    def has_end(self, end: Any, side: int, level: int) -> bool:
        """Whether the curve tends to 0 or 1 at a lower (0) or upper (1) end, from between them."""
        if ctx.isnan(end):
            return False
        inside = ctx.sign(end) * _FAR if ctx.isinf(end) else end + (-1) ** side / _FAR
        return bool(-_NOISE < (self.at(inside) - level) * (-1) ** level < _NEAR_ENOUGH)

    def rises(self, low: Any, high: Any, way: int = 1) -> bool:
        """Whether it never goes the other way, on a grid that crowds toward the ends."""
        heights = (self.at(between(low, high, step)) for step in _STEPS)
        return low < high and all(way * (b - a) > -_NOISE for a, b in itertools.pairwise(heights))


def between(low: Any, high: Any, step: float) -> Any:
    """A place in an interval, which moves from end to end as the step runs over the line."""
    if ctx.isinf(low):
        return ctx.sinh(step) if ctx.isinf(high) else high - ctx.exp(-step)
    return low + ctx.exp(step) if ctx.isinf(high) else low + (high - low) / (1 + ctx.exp(-step))


def _best(
    options: Sequence[Ends], curves: list[Curve], size: Callable[[Curve, Ends], Any]
) -> Ends | None:
    """The option that suits most members and is widest, or one for each sign of a parameter."""
    sizes = {option: [float(size(curve, option)) for curve in curves] for option in options}

    def best(rows: Sequence[int]) -> tuple[Ends, int]:
        counts = {option: sum(own[i] > 0 for i in rows) for option, own in sizes.items()}
        found = max(options, key=lambda o: (counts[o], round(sum(sizes[o][i] for i in rows), 9)))
        return found, counts[found]

    common, count = best(range(len(curves)))
    for symbol in (s for s in curves[0].member if s != x and count < len(curves)):
        above, below = (
            best([i for i, curve in enumerate(curves) if sign * curve.member[symbol] > 0])
            for sign in (1, -1)
        )
        if above[1] + below[1] == len(curves):
            pairs = zip(above[0], below[0], strict=True)
            return tuple(sympy.Piecewise((a, symbol >= 0), (b, True)) for a, b in pairs)
    return common if count else None
