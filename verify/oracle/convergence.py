"""Whether an integral converges, judged from the declared Q or pdf, with no derived growth.

The integrand is taken at three distances, each 1e20 times the last. It may fall or rise there as a
power of the tail's probability, as a power of its logarithm L, or between the two. A trend that is
still turning is no answer.
"""

import functools
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from lmomforge.core.arguments import Side, Trim, show_trim
from lmomforge.derive.declare.family import Family
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import context, to_real
from lmomforge.verify.oracle import decay
from lmomforge.verify.oracle.arms import Arm
from lmomforge.verify.oracle.declared import Quantile
from lmomforge.verify.oracle.law import member_arms

_NEAREST_BITS, _STEP_BITS = 100, 66
_MOST_BITS = 12_000
"""Parameters that put the tails beyond L = 2^this are not judged."""
_LEVEL = 1e-12
"""A power of L that is smaller than this, and shrinks or stays, is 0."""


class Sample(NamedTuple):
    """A tail at one far distance."""

    depth: Any
    """L, which is -log(the probability of the tail)."""
    log_size: Any
    """log |Q - median|."""


def converges(family: Family, shapes: Mapping[str, Fraction], power: int, trim: Trim) -> bool:
    """Whether Q^power can be integrated at this trim. Raises UndecidedError if that is unclear."""
    verdicts = [_judged(family, tuple(shapes.items()), side, power, trim[side]) for side in (0, 1)]
    if False not in verdicts and None in verdicts:
        raise UndecidedError(
            f"Whether the integral of power {power} converges at trim ({show_trim(trim)}) cannot be"
            f" told from the {('lower', 'upper')[verdicts.index(None)]} tail of {family.name}."
        )
    return all(verdicts)


def growths(family: Family, shapes: Mapping[str, Fraction], side: int) -> list[float]:
    """The power of 1/(its probability) by which a tail has grown, farther and farther out.

    The list is empty if Q cannot be evaluated there.
    """
    samples = _samples(family, tuple(shapes.items()), side)
    if family.density and not samples:
        arm = _outermost(family, tuple(shapes.items()), side)
        return [float(1 / exponent) for exponent in decay.exponents(arm) if exponent > 0]
    return [float(max(log_size, 0) / depth) for depth, log_size in samples]


def _judged(
    family: Family, shapes: tuple[tuple[str, Fraction], ...], side: int, power: int, trimmed: Side
) -> bool | None:
    samples = _samples(family, shapes, side)
    if family.density and not samples:
        return decay.verdict(_outermost(family, shapes, side), power, trimmed)
    return verdict_of(samples, power, trimmed)


def _outermost(family: Family, shapes: tuple[tuple[str, Fraction], ...], side: int) -> Arm:
    return member_arms(family, shapes)[-side]


def _of_density(arm: Arm) -> list[Sample]:
    nearest = _NEAREST_BITS + 2 * arm.height
    if arm.way > 0 and nearest > _MOST_BITS:
        return []
    ctx = context(nearest + 2 * _STEP_BITS + 200)
    distances = range(nearest, nearest + 3 * _STEP_BITS, _STEP_BITS)
    depths = [decay.depth(arm, bits) for bits in distances]
    if all(depth == decay.LIGHT for depth in depths):
        return [Sample(ctx.one, ctx.ninf)] * len(depths)
    if not all(depth.is_finite() for depth in depths):
        return []
    pairs = zip(depths, distances, strict=True)
    return [Sample(balls.to_mpmath(depth, ctx.prec), ctx.ldexp(1, bits)) for depth, bits in pairs]


@functools.lru_cache(maxsize=512)
def _samples(family: Family, shapes: tuple[tuple[str, Fraction], ...], side: int) -> list[Sample]:
    if family.density:
        return _of_density(_outermost(family, shapes, side))
    numbers = [value for _, value in shapes] + list(family.sides[side].atoms(sympy.Rational))
    # A parameter of 1e-50, or as near to an edge, shows only where L is far beyond 1e50.
    heights = (int(max(abs(n.numerator), n.denominator)).bit_length() for n in numbers)
    nearest = _NEAREST_BITS + 2 * sum(heights)
    if nearest > _MOST_BITS:
        return []
    found = []
    try:
        quantile = Quantile(family, dict(shapes), nearest + 2 * _STEP_BITS + 160, wary=True)
        ctx = quantile.ctx
        for bits in range(nearest, nearest + 3 * _STEP_BITS, _STEP_BITS):
            point = quantile.point(ctx.ldexp(1, bits // 2 if quantile.variable == "z" else bits))
            found.append(Sample(-ctx.ln(point.tail), ctx.ln(abs(quantile.deviation(side, point)))))
    except ArithmeticError:
        return []
    return [] if any(ctx.isnan(sample.log_size) for sample in found) else found


def verdict_of(samples: list[Sample], power: int, trimmed: Side) -> bool | None:
    """Whether an integral converges in the tail that has these samples. None if unclear."""
    if not samples:
        return None
    if abs(samples[-1].log_size) == math.inf:
        return bool(samples[-1].log_size < 0)
    ctx = samples[0].depth.context
    # The logarithm of the integrand, as a function of log L.
    rate = to_real(ctx, 1 + trimmed)
    logs = [power * size - rate * depth + ctx.ln(depth) for depth, size in samples]
    depths = [sample.depth for sample in samples]
    rates = [log / depth for log, depth in zip(logs, depths, strict=True)]
    if abs(logs[2]) > depths[2] ** 0.9:
        return _falls(rates) if _keeps_its_sign(rates) else None
    slopes = [(logs[i + 1] - logs[i]) / ctx.ln(depths[i + 1] / depths[i]) for i in (0, 1)]
    if abs(slopes[1]) < _LEVEL and abs(slopes[1]) <= abs(slopes[0]) + 1e-30:
        # The integrand is 1/L, unless the slope is a true one that is merely small.
        return bool(slopes[1] < -1e-30 and abs(slopes[1] - slopes[0]) < 1e-6 * abs(slopes[1]))
    if slopes[0] * slopes[1] <= 0:
        return None
    # A factor that is a power of log L adds to the slope a part that dies away as 1/log L.
    passing = (abs(slopes[0]) - abs(slopes[1])) * ctx.ln(depths[1]) / (_STEP_BITS * ctx.ln2)
    return _falls(slopes) if passing < abs(slopes[1]) / 4 else None


def _falls(trend: list[Any]) -> bool:
    return bool(trend[-1] < 0)


def _keeps_its_sign(rates: list[Any]) -> bool:
    """Whether a sequence moves away from 0, or settles before it can get there."""
    if rates[1] * rates[2] <= 0:
        return False
    first, second = rates[1] - rates[0], rates[2] - rates[1]
    if second * rates[2] >= 0 or abs(second) < 1e-25 * abs(rates[2]):
        return True
    return bool(abs(second) < abs(first) / 2 and abs(second) < abs(rates[2]) / 2)
