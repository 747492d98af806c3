"""Levels, the tests of a member, and the judging of its results, for one member at a time.

An *estimate* is the logarithm of a unit, then six L-moments in that unit, each followed by its
error over 2**-53. An *answer* is lambda1, lambda2, tau3 ... tau6 and a status.
"""

import sys
from collections.abc import Callable
from math import exp, inf, log, log1p, nan, sinh

from lmomforge.core.tolerances import (
    DIP,
    FARTHEST,
    HIGHER_TOLERANCE,
    LEAST_SPREAD,
    MODERATE,
    NARROWEST,
    NEAREST,
    ROUGH,
    ROUNDOFF,
    TOLERANCE,
    WIDEST,
)
from lmomforge.derive.emit.portable.special import LOG_ROOT_TAU, log_ndtr
from lmomforge.derive.numeric import routine
from lmomforge.derive.tails.symbols import softplus

Formula = Callable[[list[float], list[float]], list[float]]
Levels = Callable[[float], list[float]]

OK, DOMAIN, NO_MOMENTS, INACCURATE, RANGE = range(5)
LEVEL, ESTIMATE, ANSWER = 6, 14, 7
"""The lengths of the arrays."""

_ROOM = routine.ROOM
_LEAST = sys.float_info.min
MOST_STRIDES = 4000


def level(base: float, log_u: float, log_v: float, log_density: float) -> list[float]:
    """A probability u = 1 - v, as base, log(u), log(v), log(-log(u)) and log(-log(v)).

    The last entry is the logarithm of the density of base.
    """
    out = [0.0] * LEVEL
    out[0] = base
    out[1] = log_u
    out[2] = log_v
    # -log(u) underflows when v does, but by then it equals v.
    out[3] = log_v if log_v < -40 else log(-log_u)
    out[4] = log_u if log_u < -40 else log(-log_v)
    out[5] = log_density
    return out


def logistic_level(base: float) -> list[float]:
    """The level at which log(u/v) is base."""
    out = [0.0] * LEVEL
    log_u = -softplus(-base)
    log_v = -softplus(base)
    out = level(base, log_u, log_v, log_u + log_v)
    return out


def normal_level(base: float) -> list[float]:
    """The level at which the standard normal quantile is base."""
    out = [0.0] * LEVEL
    out = level(base, log_ndtr(base), log_ndtr(-base), -(base**2) / 2 - LOG_ROOT_TAU)
    return out


def logit(u: float) -> float:
    """log(u/(1 - u))."""
    return log(u / (1 - u)) if u < 0.25 else log1p((2 * u - 1) / (1 - u))


def falls(slope: Formula, levels: Levels, shapes: list[float]) -> float:
    """1 if Q is seen to decrease, or not to be real, at one of 256 levels. Otherwise 0."""
    at = [0.0] * LEVEL
    here = [0.0] * _ROOM
    least = 0.0
    most = 0.0
    for i in range(256):
        at = levels(sinh(4.3 * (2 * i / 255 - 1)))
        here = slope(at, shapes)
        if abs(here[0]) >= 0:
            least = min(least, here[0])
            most = max(most, abs(here[0]))
        elif abs(at[0]) < 3:
            return 1
    return 1 if least < -min(1e-14 * most, 1e-12) else 0


def rough(
    gauges: Formula,
    gauged: float,
    levels: Levels,
    shapes: list[float],
    direction: float,
    w: float,
    step: float,
) -> float:
    """The largest fourth difference of the `gauged` gauges around the node w, or NaN.

    It is large if a feature of Q nearby is too narrow for this step, though Q shows no sign of it.
    """
    at = [0.0] * LEVEL
    here = [0.0] * _ROOM
    differences = [0.0] * _ROOM
    binomial = 1.0
    for k in range(5):
        node = w + (k - 2) * step
        at = levels(direction * exp(node - exp(-node)))
        here = gauges(at, shapes)
        for i in range(round(gauged)):
            differences[i] += binomial * here[i]
        binomial *= (k - 4) / (k + 1)
    largest = 0.0
    for i in range(round(gauged)):
        if not abs(differences[i]) >= 0:
            return nan
        largest = max(largest, abs(differences[i]))
    return largest


def dips(
    slope: Formula, gauges: Formula, gauged: float, levels: Levels, shapes: list[float]
) -> float:
    """1 if Q is seen to decrease, on a walk that slows down at each narrow feature. Otherwise 0."""
    at = [0.0] * LEVEL
    here = [0.0] * _ROOM
    for side in range(2):
        w = NEAREST
        step = WIDEST
        for stride in range(2 * MOST_STRIDES):
            # A fast wave would never let the walk end, so the last strides are long.
            careful = 1 if stride < MOST_STRIDES and step > NARROWEST else 0
            if careful > 0 and rough(gauges, gauged, levels, shapes, 2 * side - 1, w, step) > ROUGH:
                step /= 2
            else:
                at = levels((2 * side - 1) * exp(w - exp(-w)))
                here = slope(at, shapes)
                if here[0] < DIP:
                    return 1
                w += step
                step = min(2 * step, WIDEST)
            if w > FARTHEST:
                break
    return 0


def moderate(shape: float) -> float:
    """1 if a shape may enter a closed form, whose error estimate sees no overflow or underflow."""
    return 1 if shape == 0 or (abs(shape) >= 1 / MODERATE and abs(shape) <= MODERATE) else 0


def refusal(status: float) -> list[float]:
    """Six times NaN, and the status."""
    out = [0.0] * ANSWER
    for r in range(6):
        out[r] = nan
    out[6] = status
    return out


def judged(estimate: list[float]) -> list[float]:
    """lambda1, lambda2, tau3 ... tau6 and the status, which is 0 only if they are accurate.

    An estimate is the logarithm of a unit, then six L-moments in that unit. Each of the seven is
    followed by its error over 2**-53.
    """
    out = [0.0] * ANSWER
    spread = abs(estimate[4])
    for r in range(6):
        value = estimate[2 * r + 2]
        scale = max(abs(value), spread)
        # The error of the unit cancels in a ratio, and that of lambda2 enters.
        error = estimate[2 * r + 3] / scale + (estimate[1] if r < 2 else estimate[5] / spread)
        allowed = TOLERANCE if r < 4 else HIGHER_TOLERANCE
        if not (ROUNDOFF * abs(error) <= allowed and scale < inf and spread > LEAST_SPREAD):
            out = refusal(INACCURATE)
            return out
        out[r] = value / estimate[4]
    root = exp(estimate[0] / 2)
    for r in range(2):
        value = estimate[2 * r + 2] * root
        out[r] = value * root
    out[6] = OK
    if not (abs(out[0]) < inf and abs(out[1]) < inf and abs(out[1]) >= _LEAST):
        out = refusal(RANGE)
    return out
