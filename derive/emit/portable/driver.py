"""The two routes of `lmomforge.population` and `lmomforge.integration`, for one member at a time.

An *estimate* is the logarithm of a unit, then six L-moments in that unit, each followed by its
error over 2**-53. An *answer* is lambda1, lambda2, tau3 ... tau6 and a status.
"""

import sys
from collections.abc import Callable
from math import exp, expm1, inf, log, log1p, nan, sinh

from lmomforge.derive import routine
from lmomforge.derive.emit.portable.elementary import signum
from lmomforge.derive.emit.portable.special import LOG_ROOT_TAU, log_ndtr
from lmomforge.derive.primitives import softplus
from lmomforge.features import DIP, FARTHEST, NARROWEST, NEAREST, ROUGH, WIDEST
from lmomforge.tolerances import HIGHER_TOLERANCE, ROUNDOFF, TOLERANCE

Formula = Callable[[list[float], list[float]], list[float]]
Levels = Callable[[float], list[float]]

OK, DOMAIN, NO_MOMENTS, INACCURATE, RANGE = range(5)
LEVEL, ESTIMATE, ANSWER = 6, 14, 7
"""The lengths of the arrays."""

_ROOM = routine.ROOM
_LEAST = sys.float_info.min
_FIRST, _LAST = -3.75, 10
_COARSEST, _HALVINGS = 1 / 8, 5
_MORE_HALVINGS = 9
"""For a family that can have a narrow feature."""
_MOST_STRIDES = 4000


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
        for stride in range(2 * _MOST_STRIDES):
            # A fast wave would never let the walk end, so the last strides are long.
            careful = 1 if stride < _MOST_STRIDES and step > NARROWEST else 0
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
    return 1 if shape == 0 or (abs(shape) > 1e-12 and abs(shape) < 1e12) else 0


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
        if not (ROUNDOFF * abs(error) <= allowed and scale < inf and spread > 1e-140):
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


def deviation(here: list[float], middle: list[float], count: float) -> list[float]:
    """Q less its median, from the terms of each: mantissa, exponent, and the mantissa's error."""
    out = [0.0] * 3
    top = -inf
    for i in range(round(count)):
        if not (here[2 * i] == 0 and middle[2 * i] == 0):
            top = max(top, max(here[2 * i + 1], middle[2 * i + 1]))
    out[0] = 0
    out[1] = top
    out[2] = 0
    for i in range(round(count)):
        if not (here[2 * i] == 0 and middle[2 * i] == 0):
            rise = here[2 * i + 1] - middle[2 * i + 1]
            share = exp(here[2 * i + 1] - top)
            greater = max(share, exp(middle[2 * i + 1] - top))
            first = (here[2 * i] - middle[2 * i]) * share
            second = -middle[2 * i] * greater * signum(rise) * expm1(-abs(rise))
            change = first + second
            out[0] += change
            out[2] += 2 * (abs(first) + abs(second)) + abs(here[2 * i] * here[2 * i + 1]) * share
    return out


def jacobi(x: float, s: float, t: float) -> list[float]:
    """The Jacobi polynomials of degrees 0 to 5 that are orthogonal under u**s * v**t, at u - v."""
    out = [0.0] * 6
    out[0] = 1
    out[1] = ((s + t + 2) * x + t - s) / 2
    for i in range(4):
        n = i + 2
        m = 2 * n + s + t
        nearer = (m - 1) * (m * (m - 2) * x + (t - s) * (t + s)) * out[i + 1]
        further = 2 * m * (n + s - 1) * (n + t - 1) * out[i]
        out[i + 2] = (nearer - further) / (2 * n * (n + s + t) * (m - 2))
    return out


def normalisers(s: float, t: float) -> list[float]:
    """The factors that make Jacobi polynomials the weights of the TL-moments (Hosking, 2007)."""
    out = [0.0] * 6
    out[0] = s + t + 1
    for i in range(round(s)):
        out[0] *= (t + i + 1) / (i + 1)
    for i in range(5):
        n = i + 1
        out[i + 1] = out[i] * n**2 * (n + s + t + 1) / ((n + 1) * (n + s) * (n + t))
    return out


def median(middle: list[float], count: float, log_unit: float) -> list[float]:
    """The sum of the terms of the median in a unit, and its error over 2**-53."""
    out = [0.0] * 2
    out[0] = 0
    out[1] = 0
    for i in range(round(count)):
        if not middle[2 * i] == 0:  # noqa: SIM201
            term = middle[2 * i] * exp(middle[2 * i + 1] - log_unit)
            out[0] += term
            out[1] += abs(term) * (2 + abs(middle[2 * i + 1]))
    return out


def quadrature(
    terms: Formula,
    count: float,
    gauges: Formula,
    gauged: float,
    levels: Levels,
    shapes: list[float],
    s: float,
    t: float,
) -> list[float]:
    """The answer at trim (s, t), from the `count` terms of Q.

    Q less its median is integrated on each side of the median, by the trapezoidal rule in w with
    the distance exp(w - exp(-w)). The step is halved until the answer is accurate. A term counts
    as error, whole, if one of the `gauged` gauges is rough at its node.
    """
    out = [0.0] * ANSWER
    at = [0.0] * LEVEL
    middle = [0.0] * _ROOM
    here = [0.0] * _ROOM
    apart = [0.0] * 3
    centre = [0.0] * 2
    weights = [0.0] * 6
    factors = [0.0] * 6
    estimate = [0.0] * ESTIMATE
    # For each order: the sum, what rounding took from it, and the sum at twice the step.
    total = [0.0] * 6
    lost = [0.0] * 6
    coarse = [0.0] * 6
    # The rounding of the terms, and a bound on what lies beyond the last nodes.
    noise = [0.0] * 6
    beyond = [0.0] * 6
    # The terms at nodes where Q is not resolved.
    doubted = [0.0] * 6
    at = levels(0)
    middle = terms(at, shapes)
    factors = normalisers(s, t)
    log_unit = -1e300
    step = _COARSEST
    for halving in range((_MORE_HALVINGS if gauged > 0 else _HALVINGS) + 1):
        # After the first round, only the nodes between the old ones are new.
        spacing = step if halving == 0 else 2 * step
        nodes = (_LAST - _FIRST) / spacing + (1 if halving == 0 else 0)
        for node in range(round(nodes)):
            w = _LAST - node * spacing - (0 if halving == 0 else step)
            log_distance = w - exp(-w)
            for side in range(2):
                at = levels((2 * side - 1) * exp(log_distance))
                here = terms(at, shapes)
                apart = deviation(here, middle, count)
                log_weight = log_distance + log1p(exp(-w)) + at[5] + s * at[1] + t * at[2]
                log_size = apart[1] + log_weight
                if log_size > log_unit + 1:
                    shrink = exp(log_unit - round(log_size))
                    log_unit = round(log_size)
                    for r in range(6):
                        total[r] *= shrink
                        lost[r] *= shrink
                        coarse[r] *= shrink
                        noise[r] *= shrink
                        beyond[r] *= shrink
                        doubted[r] *= shrink
                share = exp(log_size - log_unit)
                term = apart[0] * share
                rounding = apart[2] * share + abs(term) * (6 + abs(log_weight))
                weights = jacobi(exp(at[1]) - exp(at[2]), s, t)
                if gauged > 0 and halving > 0 and abs(term) > 1e-24 * noise[0]:
                    roughness = rough(gauges, gauged, levels, shapes, 2 * side - 1, w, step)
                    if not roughness <= ROUGH:
                        for r in range(6):
                            doubted[r] += 2 * abs(weights[r] * term)
                for r in range(6):
                    # Kahan's summation.
                    added = weights[r] * term + lost[r]
                    after = total[r] + added
                    gained = after - total[r]
                    lost[r] = added - gained
                    total[r] = after
                    noise[r] += abs(weights[r]) * rounding
                    if w == _LAST:
                        beyond[r] += 1e6 * abs(weights[r] * term)
        estimate[0] = log_unit
        for r in range(6):
            error = step * (abs(total[r] - coarse[r]) + doubted[r]) + beyond[r]
            estimate[2 * r + 2] = factors[r] * step * total[r]
            estimate[2 * r + 3] = factors[r] * (error / ROUNDOFF + step * noise[r])
            coarse[r] = 2 * total[r]
            doubted[r] = 0
        centre = median(middle, count, log_unit)
        estimate[2] += centre[0]
        estimate[3] += centre[1]
        out = judged(estimate)
        if halving > 0 and not out[6] == INACCURATE:  # noqa: SIM201
            break
        step /= 2
    return out
