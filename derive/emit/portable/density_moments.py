"""The L-moments of a density: the integral of (x - centre) w(F) f, from each tail inward.

F comes from the same nodes as the integral, by collocation, so each tail keeps its relative
accuracy. An error dF changes an L-moment by the integral of dF w(F) over x, and that is how the
errors of the masses are counted. Rounding errors at different nodes add as independent.
"""

from math import exp, expm1, inf, log, sqrt

from lmomforge.core.tolerances import ROUNDOFF, TOLERANCE
from lmomforge.derive.emit.portable.arms import (
    ARM,
    NODES,
    arm_of,
    density_along,
    gauss_rule,
    log_sum,
)
from lmomforge.derive.emit.portable.driver import (
    ANSWER,
    ESTIMATE,
    INACCURATE,
    Formula,
    judged,
)
from lmomforge.derive.emit.portable.integration import jacobi, normalisers
from lmomforge.derive.emit.portable.survey import (
    PANEL,
    TABLE,
    checked_mass,
    facing,
    refined,
    survey,
    table_sum,
)

_STATE = 32
"""What a walk from a tail has found. From 0, 6, 12 and 18, for each order: the sum, its error, the
sum of its terms' sizes, and |w| at the last node. From 24: the logarithm of a unit of mass; F, its
error and its variance in that unit; log|x - centre| and log(dF w) at the last node; whether the
formula failed there; and the last step's error, as a share of what is allowed."""
_MOST_STEPS = 3000
_LIGHTEST = 1 / 512


def collocation() -> list[float]:
    """The weights, row by row, of the integral from 0 to each of Gauss's nodes."""
    out = [0.0] * (NODES * NODES)
    rule = [0.0] * (3 * NODES)
    legendre = [0.0] * (NODES * (NODES + 1))
    rule = gauss_rule()
    for k in range(NODES):
        x = 2 * rule[k] - 1
        legendre[k] = 1
        legendre[NODES + k] = x
        for n in range(NODES - 1):
            nearer = (2 * n + 3) * x * legendre[NODES * (n + 1) + k]
            legendre[NODES * (n + 2) + k] = (nearer - (n + 1) * legendre[NODES * n + k]) / (n + 2)
    for j in range(NODES):
        for k in range(NODES):
            total = 0.0
            for n in range(NODES - 1):
                rise = legendre[NODES * (n + 2) + j] - legendre[NODES * n + j]
                total += rise * legendre[NODES * (n + 1) + k]
            out[NODES * j + k] = rule[NODES + k] * (rule[j] + total / 2)
    return out


def log_deviation(arm: list[float], y: float, distance: float, centre: float) -> float:
    """log|x - centre| at a point of an arm."""
    offset = arm[3] - centre
    return y if offset == 0 or distance == inf else log(abs(offset + arm[4] * distance))


def advanced(
    density: Formula,
    shapes: list[float],
    arm: list[float],
    matrix: list[float],
    frame: list[float],
    state: list[float],
    start: float,
    stop: float,
    s: float,
    t: float,
) -> list[float]:
    """The state after one step."""
    out = [0.0] * _STATE
    rule = [0.0] * (3 * NODES)
    here = [0.0] * 3
    logs = [0.0] * NODES
    shares = [0.0] * NODES
    noises = [0.0] * NODES
    deviations = [0.0] * NODES
    factors = [0.0] * 6
    weights = [0.0] * 6
    gaps = [0.0] * 6
    doubts = [0.0] * 6
    sizes = [0.0] * 6
    rule = gauss_rule()
    factors = normalisers(s, t)
    width = stop - start
    log_width = log(abs(width)) - frame[0]
    unit = state[24]
    for k in range(NODES):
        here = density_along(density, shapes, arm, start, width * rule[k])
        logs[k] = here[0] + log_width
        noises[k] = here[1]
        deviations[k] = log_deviation(arm, start + width * rule[k], here[2], frame[1]) - frame[2]
        if logs[k] > unit + 1:
            unit = round(logs[k])
    for i in range(_STATE):
        out[i] = state[i]
    shrink = exp(state[24] - unit)
    out[24] = unit
    out[25] *= shrink
    out[26] *= shrink
    out[27] *= shrink**2
    mass = 0.0
    gap = 0.0
    noise = 0.0
    for k in range(NODES):
        shares[k] = exp(logs[k] - unit)
        mass += rule[NODES + k] * shares[k]
        gap += rule[2 * NODES + k] * shares[k]
        noise += rule[NODES + k] * shares[k] * noises[k]
    blur = abs(gap) + ROUNDOFF * mass + 1e-300
    log_weight = 0.0
    for j in range(NODES):
        near = 0.0
        for k in range(NODES):
            near += matrix[NODES * j + k] * shares[k]
        near = max(out[25] + near, blur)
        u = near * exp(unit)
        log_weight = s * (log(near) + unit) + t * log(max(1 - u, 1e-300))
        weights = jacobi(2 * u - 1, s, t)
        term = exp(logs[j] + deviations[j] + log_weight)
        doubt = rule[NODES + j] * term * expm1(s * blur / near + (t + 10) * blur * exp(unit))
        # What lies before the first point at which the formula works is not known.
        if out[30] > 0 and logs[j] > -inf and abs(start) > 20:
            doubt_before = exp(logs[j] + deviations[j] + s * (logs[j] + 5) + 5)
        else:
            doubt_before = 0
        stride = exp(out[28] + out[29]) * abs(expm1(min(deviations[j] - out[28], 0)))
        for r in range(6):
            weight = factors[r] * weights[r]
            out[r] += rule[NODES + j] * weight * term
            gaps[r] += rule[2 * NODES + j] * weight * term
            sizes[r] += rule[NODES + j] * abs(weight) * term
            doubts[r] += abs(weight) * doubt
            out[6 + r] += out[18 + r] * stride + abs(weight) * doubt_before
            out[18 + r] = abs(weight)
        out[27] += (frame[4] * rule[NODES + j] * shares[j] * noises[j]) ** 2
        out[28] = max(deviations[j], -1e300)
        out[29] = log(out[26] + sqrt(out[27])) + unit + log_weight
        out[30] = 0 if logs[j] > -inf else 1
    out[25] += mass
    # A rule's error that is no more than rounding is counted as rounding.
    excess = max(abs(gap) - 2 * noise, 0)
    out[26] += excess
    out[29] = log(out[26] + sqrt(out[27])) + unit + log_weight
    floor = 2 * noise / (mass + 1e-300) + ROUNDOFF * (4 + s + t + abs(frame[2]))
    inherited = excess * exp(unit + max(out[28] + log_weight + log(factors[0]), 0))
    out[31] = inherited / 1e-14
    for r in range(6):
        error = max(abs(gaps[r]) - floor * sizes[r], 0) + max(doubts[r] - 8 * floor * sizes[r], 0)
        out[6 + r] += error
        out[12 + r] += sizes[r]
        out[31] = max(out[31], error / (1e-14 if r < 4 else 4e-13))
    return out


def walked(
    density: Formula,
    shapes: list[float],
    arms: list[float],
    table: list[float],
    matrix: list[float],
    frame: list[float],
    count: float,
    s: float,
    t: float,
) -> list[float]:
    """The state after the first panels of a table. A step is halved until it is accurate."""
    out = [0.0] * _STATE
    trial = [0.0] * _STATE
    arm = [0.0] * ARM
    factors = [0.0] * 6
    factors = normalisers(s, t)
    for k in range(_STATE):
        out[k] = 0
    out[24] = -1e300
    out[29] = -inf
    out[30] = 1
    steps = 0.0
    for i in range(round(count)):
        arm = arm_of(arms, table[PANEL * i + 1])
        start = table[PANEL * i + 2]
        end = table[PANEL * i + 3]
        most = log_sum(table[PANEL * i + 7], table[PANEL * i + 8]) - frame[0]
        reach = max(
            log_deviation(arm, start, exp(start), frame[1]),
            log_deviation(arm, end, exp(end), frame[1]),
        )
        near = min(log_sum(most, log(out[25] + out[26]) + out[24]), 0)
        if most + max(reach - frame[2] + s * near + log(factors[0]), 0) < -41:
            # The panel is too light to count, but for the doubt that it casts on F.
            unit = max(out[24], round(most))
            shrink = exp(out[24] - unit)
            out[24] = unit
            out[25] *= shrink
            out[26] = out[26] * shrink + exp(most - unit)
            out[27] *= shrink**2
            out[30] = 0 if table[PANEL * i + 5] > -inf else 1
        else:
            step = end - start
            for _ in range(_MOST_STEPS):
                steps += 1
                stop = end if abs(end - start) < 1.01 * abs(step) else start + step
                trial = advanced(density, shapes, arm, matrix, frame, out, start, stop, s, t)
                if not trial[31] <= 1 and steps < _MOST_STEPS and abs(step) > 1e-12:
                    step = (stop - start) / 2
                else:
                    for k in range(_STATE):
                        out[k] = trial[k]
                    start = stop
                    step *= 2 if trial[31] < 1e-4 else 1
                if start == end:
                    break
            if not start == end:  # noqa: SIM201
                out[6] = inf
    return out


def framed(
    arms: list[float], table: list[float], log_mass: float, s: float, t: float
) -> list[float]:
    """The frame for trim (s, t).

    That is the log mass, a centre, the log of a unit of x, the number of panels below the centre,
    and the share of each rounding error that counts.

    The centre is the edge of a panel nearest to where the weights are greatest. The unit is seldom
    above lambda2, which is the integral of F**(s + 1) * (1 - F)**(t + 1) over x, times a constant.
    """
    out = [0.0] * 5
    arm = [0.0] * ARM
    factors = [0.0] * 6
    factors = normalisers(s, t)
    out[0] = log_mass
    out[1] = 0
    out[2] = -inf
    out[3] = 0
    out[4] = 1
    nearest = inf
    u = 0.0
    for i in range(round(table[0])):
        u += exp(table[PANEL * i + 7] - log_mass)
        y = table[PANEL * i + 3]
        if u > 0 and u < 1 - 1e-11:
            width = min(abs(y - table[PANEL * i + 2]), 1)
            out[2] = max(out[2], y + log(width) + (s + 1) * log(u) + (t + 1) * log(1 - u))
        if abs(u - (s + 1) / (s + t + 2)) < nearest:
            nearest = abs(u - (s + 1) / (s + t + 2))
            arm = arm_of(arms, table[PANEL * i + 1])
            out[1] = arm[3] + arm[4] * exp(y)
            out[3] = i + 1
    out[2] = round(out[2] + log(factors[1]))
    return out


def density_estimate(
    density: Formula,
    shapes: list[float],
    arms: list[float],
    table: list[float],
    has_mass_1: float,
    is_crowded: float,
    s: float,
    t: float,
) -> list[float]:
    """An estimate at trim (s, t), or zeros.

    In a crowded table rounding errors average out, so they count at their typical size and not at
    their largest. What remains is the part that varies smoothly across the distribution.
    """
    out = [0.0] * ESTIMATE
    turned = [0.0] * TABLE
    matrix = [0.0] * (NODES * NODES)
    frame = [0.0] * 5
    lower = [0.0] * _STATE
    upper = [0.0] * _STATE
    for r in range(ESTIMATE):
        out[r] = 0
    frame = framed(arms, table, checked_mass(table, has_mass_1), s, t)
    if not abs(frame[0]) + abs(frame[1]) + abs(frame[2]) < inf:
        return out
    frame[4] = 0.3 if is_crowded > 0 else 1
    matrix = collocation()
    turned = facing(table, 1)
    lower = walked(density, shapes, arms, table, matrix, frame, frame[3], s, t)
    upper = walked(density, shapes, arms, turned, matrix, frame, table[0] - frame[3], t, s)
    centre = frame[1] * exp(-frame[2] / 2)
    centre *= exp(-frame[2] / 2)
    # The doubt about the mass by which the density was divided.
    found = lower[25] * exp(lower[24]) + upper[25] * exp(upper[24])
    spread = sqrt(lower[27] * exp(2 * lower[24]) + upper[27] * exp(2 * upper[24]))
    noise = exp(table_sum(table, 8) - frame[0])
    doubt = max(abs(found - 1), max(spread, has_mass_1 * abs(frame[0]) - noise))
    width = abs(upper[1] + lower[1])
    smooth = is_crowded * noise * width / (4 * (width + abs(centre)))
    share = doubt * sqrt(1 + s + t) + smooth + ROUNDOFF * (8 + s + t + abs(frame[2]))
    out[0] = frame[2]
    sign = 1.0
    for r in range(6):
        out[2 * r + 2] = sign * upper[r] - lower[r]
        error = lower[6 + r] + upper[6 + r] + share * (lower[12 + r] + upper[12 + r])
        out[2 * r + 3] = error / ROUNDOFF
        sign = -sign
    out[2] += centre
    return out


def density_quadrature(
    density: Formula,
    shapes: list[float],
    arms: list[float],
    has_mass_1: float,
    s: float,
    t: float,
) -> list[float]:
    """The answer at trim (s, t). Where the density is noisy, more nodes average that out."""
    out = [0.0] * ANSWER
    table = [0.0] * TABLE
    crowded = [0.0] * TABLE
    estimate = [0.0] * ESTIMATE
    table = survey(density, shapes, arms, s, t)
    estimate = density_estimate(density, shapes, arms, table, has_mass_1, 0, s, t)
    out = judged(estimate)
    heaviest = 1.0
    for _ in range(2):
        # How many times too large the error of tau3 is. It falls as the root of the nodes' number.
        excess = ROUNDOFF * (estimate[5] + estimate[7]) / (TOLERANCE * abs(estimate[4]))
        if not (out[6] == INACCURATE and excess < 100 and heaviest > _LIGHTEST):
            break
        heaviest = max(heaviest / (2 + 2 * excess**2), _LIGHTEST)
        crowded = refined(density, shapes, arms, table, inf, heaviest)
        estimate = density_estimate(density, shapes, arms, crowded, has_mass_1, 1, s, t)
        out = judged(estimate)
    return out
