"""The quadrature of `lmomforge.distributions.integration`, for one member at a time.

The tests hold the two to the same values and error estimates. They differ where arrays of a fixed
size force it: sums are kept while the step is halved, and panels are found on the way.
"""

from math import exp, expm1, inf, log1p, log2, pi, sin

from lmomforge.core.tolerances import (
    BEYOND,
    FIRST,
    LAST,
    NARROWEST,
    ROUGH,
    ROUNDOFF,
    STEPS,
    UNDERFLOW,
    WIDEST,
)
from lmomforge.derive.emit.portable.driver import (
    ANSWER,
    ESTIMATE,
    INACCURATE,
    LEVEL,
    MOST_STRIDES,
    Formula,
    Levels,
    judged,
    rough,
)
from lmomforge.derive.emit.portable.elementary import signum
from lmomforge.derive.numeric import routine

_ROOM = routine.ROOM
_COARSEST = 2 * STEPS[0]
_HALVINGS = round(log2(_COARSEST / STEPS[-1]))
_NODES = 23


def deviation(here: list[float], middle: list[float], count: float) -> list[float]:
    """Q less its median, from the terms of each: mantissa, exponent, and the mantissa's error."""
    out = [0.0] * 3
    top = -inf
    for i in range(round(count)):
        if not here[2 * i] == 0:  # noqa: SIM201
            top = max(top, here[2 * i + 1])
        if not middle[2 * i] == 0:  # noqa: SIM201
            top = max(top, middle[2 * i + 1])
    out[0] = 0
    out[1] = top
    out[2] = 0
    for i in range(round(count)):
        if not (here[2 * i] == 0 and middle[2 * i] == 0):
            # The exponent of a term that is 0 means nothing.
            own = middle[2 * i + 1] if here[2 * i] == 0 else here[2 * i + 1]
            other = own if middle[2 * i] == 0 else middle[2 * i + 1]
            rise = own - other
            share = exp(own - top)
            greater = max(share, exp(other - top))
            first = (here[2 * i] - middle[2 * i]) * share
            second = -middle[2 * i] * greater * signum(rise) * expm1(-abs(rise))
            change = first + second
            out[0] += change
            out[2] += 2 * (abs(first) + abs(second)) + abs(here[2 * i] * own) * share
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


def fejer(node: float, parts: float) -> float:
    """The weight in Fejer's second rule on [0, 1] of the point sin(pi*node/parts/2)**2."""
    angle = pi * node / parts
    total = 0.0
    for j in range(round(parts / 2)):
        total += sin((2 * j + 1) * angle) / (2 * j + 1)
    return 2 * sin(angle) * total / parts


def panels(
    terms: Formula,
    count: float,
    gauges: Formula,
    gauged: float,
    levels: Levels,
    shapes: list[float],
    s: float,
    t: float,
    log_unit: float,
) -> list[float]:
    """An estimate for Q less its median, from panels of w that shorten at each narrow feature."""
    out = [0.0] * ESTIMATE
    at = [0.0] * LEVEL
    middle = [0.0] * _ROOM
    here = [0.0] * _ROOM
    apart = [0.0] * 3
    weights = [0.0] * 6
    factors = [0.0] * 6
    # The weights of a rule, and their differences from those of a rule on every other node.
    fine = [0.0] * _NODES
    gaps = [0.0] * _NODES
    # The same sums over one panel.
    part = [0.0] * 6
    gap = [0.0] * 6
    even = 0.0
    for k in range(_NODES):
        fine[k] = fejer(k + 1, _NODES + 1)
        gaps[k] = fine[k] - even * fejer((k + 1) / 2, (_NODES + 1) / 2)
        even = 1 - even
    at = levels(0)
    middle = terms(at, shapes)
    factors = normalisers(s, t)
    for r in range(ESTIMATE):
        out[r] = 0
    out[0] = log_unit
    for side in range(2):
        start = FIRST
        step = WIDEST
        for stride in range(2 * MOST_STRIDES):
            roughness = rough(gauges, gauged, levels, shapes, 2 * side - 1, start, step)
            if roughness <= ROUGH:
                roughness = rough(gauges, gauged, levels, shapes, 2 * side - 1, start + step, step)
            if (
                roughness > ROUGH
                and step > NARROWEST
                and start < UNDERFLOW
                and stride < MOST_STRIDES
            ):
                step /= 2
            else:
                doubt = (0 if roughness <= ROUGH else 1) + (
                    0 if start + step < LAST else BEYOND / step
                )
                for k in range(_NODES):
                    w = start + step * sin(pi * (k + 1) / (2 * _NODES + 2)) ** 2
                    at = levels((2 * side - 1) * exp(w - exp(-w)))
                    here = terms(at, shapes)
                    apart = deviation(here, middle, count)
                    log_weight = w - exp(-w) + log1p(exp(-w)) + at[5] + s * at[1] + t * at[2]
                    share = step * exp(apart[1] + log_weight - log_unit)
                    term = apart[0] * share
                    error = apart[2] * share + abs(term) * (30 + abs(log_weight) + doubt / ROUNDOFF)
                    weights = jacobi(exp(at[1]) - exp(at[2]), s, t)
                    for r in range(6):
                        part[r] += fine[k] * weights[r] * term
                        gap[r] += gaps[k] * weights[r] * term
                        out[2 * r + 3] += factors[r] * fine[k] * abs(weights[r]) * error
                for r in range(6):
                    out[2 * r + 2] += factors[r] * part[r]
                    out[2 * r + 3] += factors[r] * abs(gap[r]) / ROUNDOFF
                    part[r] = 0
                    gap[r] = 0
                start += step
                step = min(2 * step, WIDEST)
            if start >= LAST:
                break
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
    as error, whole, if one of the `gauged` gauges is rough at its node. The last resort is then
    `panels`.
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
    for halving in range(_HALVINGS + 1):
        # After the first round, only the nodes between the old ones are new.
        spacing = step if halving == 0 else 2 * step
        nodes = (LAST - FIRST) / spacing + (1 if halving == 0 else 0)
        for node in range(round(nodes)):
            w = LAST - node * spacing - (0 if halving == 0 else step)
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
                    if w == LAST:
                        beyond[r] += BEYOND * abs(weights[r] * term)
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
    if gauged > 0 and out[6] == INACCURATE:
        estimate = panels(terms, count, gauges, gauged, levels, shapes, s, t, log_unit)
        estimate[2] += centre[0]
        estimate[3] += centre[1]
        out = judged(estimate)
    return out
