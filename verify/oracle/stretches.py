"""A member of either kind as a rising function of a base variable, x, that has a density.

For a density the function is x itself. For a Q the base is u, z, the logit or a log-gamma variable.
"""

import functools
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import sympy
from flint import arb

from lmomforge.derive.declare.density import Piece, substituted
from lmomforge.derive.declare.derivatives import gathered
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.splices import splice_of
from lmomforge.derive.declare.variables import MEDIANS, RANGES, u, x, z
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.oracle import gamma_base
from lmomforge.verify.oracle.arms import Arm, arms_of, bit_length
from lmomforge.verify.oracle.ends import WAVES

_DENSITIES = {
    "u": sympy.S.One,
    "z": sympy.exp(-(x**2) / 2) / sympy.sqrt(2 * sympy.pi),
    "x": 1 / ((1 + sympy.exp(-x)) * (1 + sympy.exp(x))),
}
_FARTHEST_BITS, _MOST_STEPS = 4_096, 150


class Stretch(NamedTuple):
    """An interval of the base, on which its density and the member's value are smooth."""

    low: sympy.Expr
    high: sympy.Expr
    pdf: sympy.Expr
    value: sympy.Expr

    @property
    def height(self) -> sympy.Expr:
        """The member's own density, at its value."""
        return self.pdf / self.value.diff(x)

    def arms(self, formula: sympy.Expr, shapes: Mapping[str, Fraction]) -> list[Arm]:
        """The two halves, with any formula in the place of a density."""
        found = arms_of([Piece(self.low, self.high, formula)], shapes)
        for arm in found:  # SymPy takes pi out of a sum, so that tan(pi (1 - gap)) keeps its digits
            arm.formula = arm.formula.replace(
                lambda node: isinstance(node, WAVES),
                lambda wave: wave.func(sympy.expand_mul(wave.args[0])),
            )
        return found


@functools.lru_cache(maxsize=64)
def stretches_of(
    family: Family, shapes: tuple[tuple[str, Fraction], ...]
) -> tuple[str, list[Stretch]]:
    """The name of the base, which is "" for one with no closed cdf here, and the stretches."""
    limit, point = at_limits(family, dict(shapes)), family.point(dict(shapes))
    if limit.density:
        pieces = limit.density.pieces_at(point)
        return "", [
            Stretch(p.low, p.high, p.pdf if p.cdf is None else gathered(p.pdf), x) for p in pieces
        ]
    if sympy.Tuple(*limit.sides).has(LogGammaQuantile):
        return _of_gamma(limit, point)
    variable, found = limit.variable, []
    low, last = RANGES[variable]
    left, right = limit.sides
    for side, top in (
        [(left, last)] if left == right else [(left, MEDIANS[variable]), (right, last)]
    ):
        formulas, kinks = splice_of(side)
        for formula, end in zip(formulas, [*kinks, top], strict=True):
            high = end if substituted(end, point) < top else top
            if substituted(low, point) < substituted(high, point):
                own = _without_zeros(formula, point).xreplace({variable: x})
                found.append(Stretch(low, high, _DENSITIES[variable.name], own))
                low = high
    return variable.name, found


def _without_zeros(formula: sympy.Expr, point: Mapping[Any, Any]) -> sympy.Expr:
    """A factor such as exp(0 z^2) would hide the limit at an end."""
    plain = formula.xreplace({symbol: value for symbol, value in point.items() if value == 0})
    return formula if plain.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) else plain


def _of_gamma(family: Family, point: Mapping[Any, Any]) -> tuple[str, list[Stretch]]:
    left, right = family.sides
    call, *others = left.atoms(LogGammaQuantile) or right.atoms(LogGammaQuantile)
    q, level = call.args
    value = left.xreplace({call: x if level == u else -x})
    if others or left != right or level not in (u, 1 - u) or value.has(u, z):
        raise UndecidedError(
            f"Only the moments of {family.name} can be given: its Q is more than a function of one"
            " gamma quantile."
        )
    is_normal = substituted(q, point) == 0
    pdf = _DENSITIES["z"] if is_normal else gamma_base.density(q if level == u else -q, x)
    return "z" if is_normal else "", [Stretch(-sympy.oo, sympy.oo, pdf, value)]


def formula_at(arm: Arm, y: arb) -> arb:
    """An arm's formula, where the arm itself gives a density in y."""
    bits = flint.ctx.prec
    with flint.ctx.workprec(64 * ((bits + bit_length(y)) // 64 + 2)):
        density, offset = arm.attempt(y, bits)
        return density / abs(offset)


def root(rising: Callable[[arb], arb], low: arb, high: arb | None = None) -> arb:
    """A ball around the root of a function that is negative at `low`. NaN counts as positive."""
    if high is None:
        high = arb(1)
        while rising(high) < 0:
            low, high = high, (high * high + 1).mid()
            if bit_length(high) > _FARTHEST_BITS:
                raise UndecidedError("A point lies too far out in a tail, or beyond its end.")
    bits = flint.ctx.prec
    with flint.ctx.workprec(bits + bit_length(high)):
        guess = _closed_in(rising, low, high, arb(2) ** (16 - bits))
        for lost in range(20, bits, max(8, bits // 16)):
            radius = arb(2) ** (lost - bits)
            if rising((guess - radius).mid()) < 0 < rising((guess + radius).mid()):
                return guess + arb(0, 2 * radius)
    raise ImpreciseError


def _closed_in(rising: Callable[[arb], arb], low: arb, high: arb, tolerance: arb) -> arb:
    """Bisection, and the secant method once the bracket is short."""
    known: list[tuple[arb, arb]] = []
    for _ in range(bit_length(high) + _MOST_STEPS):
        guess = ((low * high).sqrt() if 0 < 4 * low < high else (low + high) / 2).mid()
        if 4096 * (high - low) < 1 and len(known) > 1:
            (before, was), (last, now) = known[-2:]
            step = (now * (last - before) / (now - was)).mid()
            if abs(step) < tolerance:
                return (last - step).mid()
            if low < last - step < high:
                guess = (last - step).mid()
        if (value := rising(guess)).is_finite() and value.contains(0):
            return guess
        known.append((guess, value.mid()))
        low, high = (guess, high) if value < 0 else (low, guess)
    return guess
