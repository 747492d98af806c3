"""Where a member's Q has a feature so narrow that two runs of a rule could both step over it.

Such a feature comes with a pole, a branch point or steep growth just off the real line, however
low it is. So Q is bounded on a chain of complex squares, which shrink wherever it is near one.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import flint
import sympy
from flint import acb, arb

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.splices import splice_of
from lmomforge.derive.declare.variables import u
from lmomforge.errors import UndecidedError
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
    family: Family,
    shapes: tuple[tuple[str, Fraction], ...],
    side: int,
    reach: float = 0,
    bits: int = 0,
) -> list[Fraction]:
    """Distances in z or logit(u), from 0 to past the last narrow feature, with Q smooth between.

    Each kink within reach is one of them, to more than these `bits`.
    """
    if family.density:  # its own rule finds its features
        return [Fraction(0)]
    name = family.variable.name
    reach = max(reach, REACH[name])
    searched = min(reach, _FARTHEST[name])
    *inner, (last, formula) = _stretches(family, dict(shapes), side, reach, bits + _BITS)
    if last > 2 * _FARTHEST["x"]:
        raise UndecidedError("A kink of Q lies too far out for quadrature.")
    found = []
    with flint.ctx.workprec(_BITS + 2 * int(max(searched, float(last)))):  # to tell u from 1
        along = functools.partial(_along, family.variable, dict(shapes), side)
        for (start, own), (end, _) in itertools.pairwise([*inner, (last, formula)]):
            found += [start + cut for cut in _across(along(own, start), end - start)]
        try:
            beyond = _search(along(formula, last), max(searched - last, 1))
        except ArithmeticError:
            beyond = [Fraction(0)]
    return found + [last + cut for cut in beyond]


def _stretches(
    family: Family, shapes: dict[str, Fraction], side: int, reach: float, bits: int
) -> list[tuple[Fraction, sympy.Expr]]:
    """The distance at which each stretch of a member starts, and its formula, going outward."""
    formulas, kinks = splice_of(at_limits(family, shapes).sides[side])
    ends = [_base_at(kink, family.variable, shapes, bits) for kink in kinks]
    found = []
    low: Fraction | float = 0 if side else -reach
    for formula, end in zip(formulas, [*ends, math.inf], strict=True):
        if (high := min(end, reach if side else 0)) > low:
            found.append((Fraction(low if side else -high), formula))
            low = high
    return found if side else found[::-1]


def _base_at(
    kink: sympy.Expr, variable: sympy.Symbol, shapes: dict[str, Fraction], bits: int
) -> Fraction | float:
    """z or logit(u) at a kink, which is infinite if the member lacks it."""
    with flint.ctx.workprec(4 * bits):
        values = {name: balls.number(value) for name, value in shapes.items()}
        place = arb(analytic.constant(kink, values))
        if variable == u and (place <= 0 or place >= 1):
            return math.inf if place > 0 else -math.inf
        steps = ((place / (1 - place)).log() if variable == u else place) * 2**bits
        if not steps.rad() < 1:
            raise UndecidedError("The place of a kink of Q cannot be told.")
        return Fraction(round(balls.to_fraction(steps.mid())), 2**bits)


def _along(
    variable: sympy.Symbol,
    shapes: dict[str, Fraction],
    side: int,
    quantile: sympy.Expr,
    start: Fraction,
) -> analytic.Function:
    """A formula of Q at a distance past a start."""
    # The gamma quantile has no value on a ball, but it is as smooth as the logit.
    quantile = quantile.replace(LogGammaQuantile, lambda _, p: sympy.log(p) - sympy.log(1 - p))
    values = {name: balls.number(value) for name, value in shapes.items()}
    function = analytic.compile_function(quantile, variable, values)

    def along(distance: acb, is_analytic: bool) -> acb:
        distance += balls.number(start)
        # Only the far squares need all the bits that tell u from 1.
        needed = _BITS + 2 * max(REACH["u"], int(float(distance.real)))
        with flint.ctx.workprec(min(needed, flint.ctx.prec)):
            if variable != u:
                return function(distance if side else -distance, is_analytic)
            tail = 1 / (1 + distance.exp())
            return function(1 - tail if side else tail, is_analytic)

    return along


def _squares(quantile: analytic.Function, length: Fraction | float) -> Iterator[Fraction]:
    """The widths of squares in a chain from 0, on each of which Q is bounded."""

    def at(distance: Fraction, radius: Fraction = Fraction(0)) -> acb:
        size = arb(0, balls.number(radius))
        return quantile(acb(balls.number(distance) + size, size), bool(radius))

    median = at(_NARROWEST)
    spread = abs(at(Fraction(min(length / 2, 1))) - median)
    start, width = Fraction(0), _WIDEST
    while start < length:
        width = Fraction(min(width, length - start))
        middle = start + width / 2
        centre = at(middle)
        allowed = _SWELL * (spread + abs(centre - median))
        if width > _NARROWEST and not abs(at(middle, 3 * width / 4) - centre) <= allowed:
            width /= 2
            continue
        yield width
        start, width = start + width, min(2 * width, _WIDEST)


def _across(quantile: analytic.Function, length: Fraction) -> list[Fraction]:
    """The start of each square on a stretch between kinks."""
    widths = itertools.islice(_squares(quantile, length), _SPARE_SQUARES + int(length / _WIDEST))
    *starts, end = itertools.accumulate(widths, initial=Fraction(0))
    if end < length:
        raise UndecidedError("Quadrature cannot follow Q between two of its kinks.")
    return starts


def _search(quantile: analytic.Function, reach: Fraction | float) -> list[Fraction]:
    found, needed = [Fraction(0)], 1
    narrow: list[Fraction] = []
    most = _SPARE_SQUARES + int(reach / _WIDEST)
    for width in itertools.islice(_squares(quantile, math.inf), most):
        start = found[-1]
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
    return found[:needed]


def _is_local(widths: list[Fraction], distance: Fraction) -> bool:
    """Whether these squares close in on a point. A long steep stretch cannot be stepped over."""
    limit = 8 * min(widths)
    least = [width for width in widths if width <= limit]
    return len(least) < 100 or sum(least) < distance / 50
