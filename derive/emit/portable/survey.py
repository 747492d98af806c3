"""Panels that cover the arms of a density, halved until their masses are known.

A *panel* is the number of an arm, the y at which it starts and stops, and the logarithms of: the
density there and in the middle, the mass, the rule's error in that, and its rounding error. The
value in the middle is NaN until the rule has been applied. A *table* holds the number of its
panels, and then these in order.
"""

from math import exp, inf, log, nan

from lmomforge.core.tolerances import ROUNDOFF
from lmomforge.derive.emit.portable.arms import (
    ARM,
    MARKS,
    NODES,
    arm_of,
    density_along,
    gauss_rule,
    log_sum,
)
from lmomforge.derive.emit.portable.driver import Formula

PANEL, _MOST_PANELS = 9, 880
TABLE = 1 + PANEL * _MOST_PANELS
"""Fortran keeps an array of this length on the stack."""
_NEGLIGIBLE = log(1e-14)
_PROBES = 64
_MIDDLE = NODES // 2 + 1


def hidden_peak(before: float, here: float, after: float) -> float:
    """How high a logarithm may rise near the middle of three points, if they do not resolve it."""
    drop = here - min(before, after)
    return min(here + 4 * drop, 1e300) if here >= max(before, after) and drop > 3 else -inf


def probes(density: Formula, shapes: list[float], arm: list[float], trim: float) -> list[float]:
    """The first and last index, then y and the log density at distances that double.

    They go beyond the range of doubles, until neither the mass nor the trimmed mean counts.
    Both indices are 0 if the density is seen to be negative.
    """
    out = [0.0] * (4 * _PROBES + 6)
    here = [0.0] * 3
    origin = arm[5] if arm[5] < inf else 0
    out[1] = _PROBES + 1
    for side in range(1 if arm[5] < inf else 2):
        offset = 0.0
        most_mass = -inf
        most_mean = -inf
        for k in range(_PROBES):
            out[side] = _PROBES + 1 + (2 * side - 1) * k
            y = origin + (2 * side - 1) * offset
            here = density_along(density, shapes, arm, y, 0)
            if offset < 100 and not here[1] >= 0:
                out[0] = 0
                out[1] = 0
                return out
            out[2 * round(out[side])] = y
            out[2 * round(out[side]) + 1] = here[0] if k < _PROBES - 1 else -inf
            mass = here[0] + log(1 + offset)
            mean = mass + side * y / (1 + trim)
            if offset > 2000 and not (mass > most_mass - 45 or mean > most_mean - 45):
                break
            if offset > 1000:
                most_mass = max(most_mass, mass)
                most_mean = max(most_mean, mean)
            offset = 2 * offset + 1
    return out


def peaks(
    bumps: Formula,
    count: float,
    pieces: float,
    shapes: list[float],
    arms: list[float],
    marks: list[float],
) -> list[float]:
    """The marks, and the place of each narrow peak of the `count` terms of a mixture.

    Term i of a piece is given by `bumps` as if it were the piece whose number is i*pieces higher.
    """
    out = [0.0] * MARKS
    arm = [0.0] * ARM
    here = [0.0] * 3
    found = [0.0] * (4 * _PROBES + 6)
    # Three points, each as y and the logarithm there. The middle one is the highest.
    bracket = [0.0] * 6
    for k in range(MARKS):
        out[k] = marks[k]
    for j in range(round(arms[0])):
        arm = arm_of(arms, j)
        for _term in range(round(count)):
            found = probes(bumps, shapes, arm, inf)
            for i in range(round(found[1] - found[0])):
                for k in range(6):
                    bracket[k] = found[2 * (round(found[0]) + i) + k]
                if found[0] + i + 1 >= found[1]:
                    # A peak may lie just before the end of an arm.
                    bracket[4] = bracket[2]
                    bracket[5] = bracket[3]
                for _ in range(100):
                    if not hidden_peak(bracket[1], bracket[3], bracket[5]) > -inf:
                        break
                    wider = 0.0 if bracket[2] - bracket[0] > bracket[4] - bracket[2] else 4.0
                    y = (bracket[2] + bracket[round(wider)]) / 2
                    here = density_along(bumps, shapes, arm, y, 0)
                    kept = wider
                    if here[0] > bracket[3]:
                        bracket[4 - round(wider)] = bracket[2]
                        bracket[5 - round(wider)] = bracket[3]
                        kept = 2.0
                    bracket[round(kept)] = y
                    bracket[round(kept) + 1] = here[0]
                if bracket[4] - bracket[0] < 0.1 and out[0] < MARKS - 1:
                    out[0] += 1
                    out[round(out[0])] = arm[3] + arm[4] * exp(bracket[2])
            arm[0] += pieces
    return out


def outline(
    density: Formula, shapes: list[float], arms: list[float], s: float, t: float
) -> list[float]:
    """A table of the panels between the probes, each with a guess at its mass and a bound.

    It is empty if the density is seen to be negative, or if they are too many.
    """
    out = [0.0] * TABLE
    arm = [0.0] * ARM
    found = [0.0] * (4 * _PROBES + 6)
    out[0] = 0
    for j in range(round(arms[0])):
        arm = arm_of(arms, j)
        found = probes(density, shapes, arm, t if arm[4] > 0 else s)
        if found[1] == 0 or out[0] + found[1] - found[0] > _MOST_PANELS:
            out[0] = 0
            return out
        for k in range(round(found[1] - found[0])):
            at = PANEL * out[0]
            top = -inf
            for end in range(2):
                i = found[0] + k + end if arm[4] > 0 else found[1] - k - end
                value = found[2 * round(i) + 1]
                out[round(at) + 2 + end] = found[2 * round(i)]
                out[round(at) + 4 + end] = value
                top = max(top, value)
                if i > found[0] and i < found[1]:
                    peak = hidden_peak(found[2 * round(i) - 1], value, found[2 * round(i) + 3])
                    top = max(top, peak)
            width = abs(out[round(at) + 3] - out[round(at) + 2])
            out[round(at) + 1] = j
            out[round(at) + 6] = nan
            out[round(at) + 7] = max(out[round(at) + 4], out[round(at) + 5])
            out[round(at) + 8] = top + log(width) + 5
            out[round(at) + 9] = -inf
            if top > -inf:
                out[0] += 1
    return out


def measured(
    density: Formula,
    shapes: list[float],
    arms: list[float],
    number: float,
    start: float,
    stop: float,
    first: float,
    last: float,
) -> list[float]:
    """The panel of an arm from start to stop, where the log density is first and last."""
    out = [0.0] * PANEL
    arm = [0.0] * ARM
    rule = [0.0] * (3 * NODES)
    here = [0.0] * 3
    values = [0.0] * (NODES + 2)
    noises = [0.0] * NODES
    arm = arm_of(arms, number)
    rule = gauss_rule()
    width = stop - start
    values[0] = first
    values[NODES + 1] = last
    top = -1e300
    # Nothing is known of what follows where the formula fails, except at a single point.
    failed = 1 if min(first, last) == -inf and abs(start) > 20 else 0
    for k in range(NODES):
        here = density_along(density, shapes, arm, start, width * rule[k])
        values[k + 1] = here[0]
        noises[k] = here[1]
        if here[0] > top:
            top = here[0]
        elif here[0] == -inf:
            failed = 1
    mass = 0.0
    error = 0.0
    noise = 0.0
    edge = max(first, last)
    unseen = edge if edge > top + 1 else -inf
    for k in range(NODES):
        share = exp(values[k + 1] - top)
        mass += rule[k + NODES] * share
        error += rule[k + 2 * NODES] * share
        noise += rule[k + NODES] * share * noises[k]
        if values[k + 1] > values[k] and values[k + 1] >= values[k + 2]:
            unseen = max(unseen, hidden_peak(values[k], values[k + 1], values[k + 2]))
    log_width = log(abs(width))
    out[0] = number
    out[1] = start
    out[2] = stop
    out[3] = first
    out[4] = last
    out[5] = values[_MIDDLE]
    out[6] = top + log(abs(width) * mass)
    out[7] = max(top + log(abs(error)), unseen) + log_width
    out[8] = top + log(abs(width) * noise + ROUNDOFF)
    if failed > 0:
        out[7] = max(out[7], max(top, edge) + 5)
    return out


def table_sum(table: list[float], entry: float) -> float:
    """The logarithm of the sum of the masses (entry 6), their errors (7) or their rounding (8)."""
    top = -1e300
    for i in range(round(table[0])):
        top = max(top, table[PANEL * i + round(entry) + 1])
    total = 0.0
    for i in range(round(table[0])):
        total += exp(table[PANEL * i + round(entry) + 1] - top)
    return top + log(total)


def refined(
    density: Formula,
    shapes: list[float],
    arms: list[float],
    table: list[float],
    log_p: float,
    heaviest: float,
) -> list[float]:
    """The table with accurate masses, from its start to where they add up to exp(log_p).

    No panel keeps more than the share `heaviest` of the mass.
    """
    out = [0.0] * TABLE
    old = [0.0] * PANEL
    new = [0.0] * PANEL
    for i in range(round(PANEL * table[0] + 1)):
        out[i] = table[i]
    for _ in range(64):
        total = table_sum(out, 6)
        allowed = min(total, log_p) + _NEGLIGIBLE
        passed = -inf
        changed = 0
        at = 0.0
        count = out[0]
        for _panel in range(round(count)):
            if passed > log_p:
                break
            doubt = out[round(at) + 8] - max(allowed, out[round(at) + 9] + 1)
            excess = out[round(at) + 7] - total - log(heaviest)
            if (doubt > 0 or excess > 0) and out[0] < _MOST_PANELS:
                changed = 1
                for k in range(PANEL):
                    old[k] = out[round(at) + k + 1]
                if old[5] < inf:
                    end = PANEL * out[0]
                    for k in range(round(end - at - PANEL)):
                        out[round(end) - k + PANEL] = out[round(end) - k]
                    out[0] += 1
                    middle = (old[1] + old[2]) / 2
                    new = measured(density, shapes, arms, old[0], old[1], middle, old[3], old[5])
                    for k in range(PANEL):
                        out[round(at) + k + 1] = new[k]
                    at += PANEL
                    old[1] = middle
                    old[3] = old[5]
                new = measured(density, shapes, arms, old[0], old[1], old[2], old[3], old[4])
                for k in range(PANEL):
                    out[round(at) + k + 1] = new[k]
            if log_p < inf and out[round(at) + 6] < inf:
                passed = log_sum(passed, out[round(at) + 7])
            at += PANEL
        if changed == 0:
            break
    return out


def survey(
    density: Formula, shapes: list[float], arms: list[float], s: float, t: float
) -> list[float]:
    """The table of a whole density, whose tails go far enough for the mean at trim (s, t)."""
    out = [0.0] * TABLE
    table = [0.0] * TABLE
    table = outline(density, shapes, arms, s, t)
    out = refined(density, shapes, arms, table, inf, inf)
    return out


def checked_mass(table: list[float], has_mass_1: float) -> float:
    """The logarithm of a table's mass. NaN if it is uncertain, or shows a missed peak."""
    mass = table_sum(table, 6)
    noise = exp(table_sum(table, 8) - mass)
    error = exp(table_sum(table, 7) - mass) + has_mass_1 * abs(mass)
    return mass if error < 5e-13 + 8 * noise and noise < 1e-9 else nan


def facing(table: list[float], upper: float) -> list[float]:
    """The table from its lower end, or from its upper."""
    out = [0.0] * TABLE
    out[0] = table[0]
    for i in range(round(table[0])):
        at = PANEL * (table[0] - 1 - i if upper > 0 else i)
        for k in range(PANEL):
            out[PANEL * i + k + 1] = table[round(at) + k + 1]
        if upper > 0:
            for k in range(2):
                out[PANEL * i + 2 * k + 2] = table[round(at) + 2 * k + 3]
                out[PANEL * i + 2 * k + 3] = table[round(at) + 2 * k + 2]
    return out
