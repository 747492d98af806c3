"""The tails and the quantile of a density, from the table of its panels."""

from math import exp, inf, log, log1p, nan

from lmomforge.core.tolerances import ROUNDOFF
from lmomforge.derive.emit.portable.arms import ARM, arm_of, density_along, log_sum
from lmomforge.derive.emit.portable.driver import Formula
from lmomforge.derive.emit.portable.survey import (
    PANEL,
    TABLE,
    checked_mass,
    facing,
    measured,
    refined,
    table_sum,
)


def log_tail(
    density: Formula,
    shapes: list[float],
    arms: list[float],
    table: list[float],
    has_mass_1: float,
    x: float,
    upper: float,
) -> float:
    """The logarithm of the probability below x, or above it."""
    kept = [0.0] * TABLE
    tail = [0.0] * TABLE
    arm = [0.0] * ARM
    here = [0.0] * 3
    cut = [0.0] * PANEL
    log_mass = checked_mass(table, has_mass_1)
    if not abs(log_mass) < inf:
        return nan
    kept = facing(table, upper)
    for i in range(round(table[0])):
        arm = arm_of(arms, kept[PANEL * i + 1])
        start = kept[PANEL * i + 2]
        way = kept[PANEL * i + 3] - start
        y = log(max(arm[4] * (x - arm[3]), 0))
        if way * (y - kept[PANEL * i + 3]) < 0:
            kept[0] = i
            if way * (y - start) > 0:
                here = density_along(density, shapes, arm, y, 0)
                number = kept[PANEL * i + 1]
                cut = measured(
                    density, shapes, arms, number, start, y, kept[PANEL * i + 4], here[0]
                )
                for k in range(PANEL):
                    kept[PANEL * i + k + 1] = cut[k]
                kept[0] += 1
            break
        if i + 1 >= table[0]:
            return 0
    # Below this the answer underflows.
    if table_sum(kept, 6) < log_mass - 800 and table_sum(kept, 7) < log_mass - 800:
        return -inf
    tail = refined(density, shapes, arms, kept, inf, inf)
    if table_sum(tail, 6) < log_mass - 760:
        return -inf
    return checked_mass(tail, 0) - log_mass


def tail_at(
    density: Formula,
    shapes: list[float],
    arms: list[float],
    table: list[float],
    has_mass_1: float,
    x: float,
    upper: float,
) -> float:
    """The probability below x, or above it, from the smaller of the two."""
    own = exp(log_tail(density, shapes, arms, table, has_mass_1, x, upper))
    if own > 0.5:
        return 1 - exp(log_tail(density, shapes, arms, table, has_mass_1, x, 1 - upper))
    return own


def quantile_at(
    density: Formula,
    shapes: list[float],
    arms: list[float],
    table: list[float],
    has_mass_1: float,
    u: float,
) -> float:
    """The quantile, by Newton's method on the logarithm of the smaller tail, kept in a bracket."""
    turned = [0.0] * TABLE
    tail = [0.0] * TABLE
    arm = [0.0] * ARM
    here = [0.0] * 3
    found = [0.0] * PANEL
    part = [0.0] * PANEL
    log_p = (log1p(-u) if u > 0.5 else log(u)) + checked_mass(table, has_mass_1)
    if not abs(log_p) < inf:
        return nan
    turned = facing(table, 1 if u > 0.5 else 0)
    tail = refined(density, shapes, arms, turned, log_p, inf)
    before = -inf
    doubt = -inf
    for i in range(round(tail[0])):
        for k in range(PANEL):
            found[k] = tail[PANEL * i + k + 1]
        doubt = log_sum(doubt, log_sum(found[7], found[8]))
        if log_sum(before, found[6]) >= log_p:
            break
        before = log_sum(before, found[6])
    if not doubt < max(log_p, found[6]) - 20:
        return nan
    arm = arm_of(arms, found[0])
    under = found[1]
    over = found[2]
    way = 1 if over > under else -1
    y = (under + over) / 2
    step = 0.0
    for _ in range(100):
        here = density_along(density, shapes, arm, y, 0)
        part = measured(density, shapes, arms, found[0], found[1], y, found[3], here[0])
        reached = log_sum(before, part[6])
        lacking = log_p - reached
        if lacking > 0:
            under = y
        else:
            over = y
        step = way * lacking * exp(reached - here[0])
        if abs(step) < 1e-9 * min(1, abs(found[2] - found[1])) + ROUNDOFF * abs(y):
            break
        if abs(lacking) < ROUNDOFF or abs(over - under) < 4 * ROUNDOFF * abs(y):
            step = 0
            break
        y = y + step if (y + step - under) * (over - y - step) > 0 else (under + over) / 2
        step = 0
    return arm[3] + arm[4] * here[2] * (1 + step)
