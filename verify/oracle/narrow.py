"""Where a member's Q has a feature so narrow that two runs of a rule could both step over it.

Such a feature comes with a pole, a branch point or steep growth just off the real line, however
low it is. So Q is bounded on a chain of complex squares, which shrink wherever it is near one.
"""

import functools
from fractions import Fraction

import flint
import sympy
from flint import acb, arb

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import u
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import analytic

REACH = {"u": 64, "x": 64, "z": 12}
"""How far from the median the search goes at the least: to a tail of about 1e-28."""
_FARTHEST = {"u": 704, "x": 704, "z": 36}
"""And at the most, where a heavy tail matters: to about 1e-300."""
_WIDEST = Fraction(1, 2)
_NARROWEST = Fraction(1, 2**120)
_SPARE_SQUARES = 3_000
_SWELL = 1_000
"""By how much Q may vary more on a square than along the real line."""
_BITS = 192


@functools.lru_cache(maxsize=1024)
def cuts(
    family: Family, shapes: tuple[tuple[str, Fraction], ...], side: int, reach: float = 0
) -> list[Fraction]:
    """Distances in z or logit(u), from 0 to past the last narrow feature, with Q smooth between."""
    if family.density:  # its own rule finds its features
        return [Fraction(0)]
    name = family.variable.name
    reach = min(max(reach, REACH[name]), _FARTHEST[name])
    with flint.ctx.workprec(_BITS + 2 * int(reach)):  # so that u is told from 1
        try:
            return _search(_along(family, dict(shapes), side), reach)
        except ArithmeticError:
            return [Fraction(0)]


def _along(family: Family, shapes: dict[str, Fraction], side: int) -> analytic.Function:
    """Q at a distance from the median."""
    quantile, variable = at_limits(family, shapes).sides[side], family.variable
    # The gamma quantile has no value on a ball, but it is as smooth as the logit.
    quantile = quantile.replace(LogGammaQuantile, lambda _, p: sympy.log(p) - sympy.log(1 - p))
    values = {name: balls.number(value) for name, value in shapes.items()}
    function = analytic.compile_function(quantile, variable, values)

    def along(distance: acb, is_analytic: bool) -> acb:
        if variable != u:
            return function(distance if side else -distance, is_analytic)
        tail = 1 / (1 + distance.exp())
        return function(1 - tail if side else tail, is_analytic)

    return along


def _search(quantile: analytic.Function, reach: float) -> list[Fraction]:
    def at(distance: Fraction, radius: Fraction = Fraction(0)) -> acb:
        size = arb(0, balls.number(radius))
        return quantile(acb(balls.number(distance) + size, size), bool(radius))

    median = at(_NARROWEST)
    spread = abs(at(Fraction(1)) - median)
    found, needed, width = [Fraction(0)], 1, _WIDEST
    narrow: list[Fraction] = []
    for _ in range(_SPARE_SQUARES + int(reach / _WIDEST)):
        start = found[-1]
        middle = start + width / 2
        centre = at(middle)
        allowed = _SWELL * (spread + abs(centre - median))
        if width > _NARROWEST and not abs(at(middle, 3 * width / 4) - centre) <= allowed:
            width /= 2
            continue
        found.append(start + width)
        # The trapezoidal rule's nodes part in proportion to the distance.
        if width < min(start / 30, _WIDEST / 4):
            narrow.append(width)
        elif narrow and width >= min(start / 8, _WIDEST / 2):
            if _is_local(narrow, start):
                needed = len(found)
            narrow = []
        if found[-1] >= reach:
            break
        width = min(2 * width, _WIDEST)
    return found[:needed]


def _is_local(widths: list[Fraction], distance: Fraction) -> bool:
    """Whether these squares close in on a point. A long steep stretch cannot be stepped over."""
    limit = 8 * min(widths)
    least = [width for width in widths if width <= limit]
    return len(least) < 100 or sum(least) < distance / 50
