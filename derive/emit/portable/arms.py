"""A density's support as arms, and the density along them.

An *arm* starts at an anchor, which is an end of a piece or a mark inside it, and has the points
anchor + direction*exp(y). It reaches halfway to the next anchor. In y a singular end, a power tail
and a narrow peak at a mark are all smooth and broad.

An array of arms holds their number, then for each in the order of x: the number of its piece, that
piece's ends, the anchor, the direction and the largest y. An array of marks starts with their
number too.
"""

from math import exp, inf, log, nan

import mpmath

from lmomforge.core.tolerances import ROUNDOFF
from lmomforge.derive.emit.portable.driver import Formula
from lmomforge.derive.numeric import routine

PLACE, ARM, MOST_ARMS = 7, 6, 60
ARMS = 1 + ARM * MOST_ARMS
MARKS = 1 + MOST_ARMS
NODES = 21

_ROOM = routine.ROOM


def _legendre_rule() -> list[float]:
    with mpmath.workdps(30):
        points, weights = mpmath.gauss_quadrature(NODES, "legendre")
        last = [w * mpmath.legendre(NODES - 1, p) for p, w in zip(points, weights, strict=True)]
        columns = ((1 + p) / 2 for p in points), weights / 2, (w * NODES / 5 for w in last)
        return [float(entry) for column in columns for entry in column]


_RULE = _legendre_rule()


def gauss_rule() -> list[float]:
    """21 nodes of Gauss and Legendre on [0, 1], their weights, and the weights of the error.

    Those give about the error of a rule of half the degree.
    """
    out = [0.0] * (3 * NODES)
    out = list(_RULE)
    return out


def log_sum(a: float, b: float) -> float:
    """log(exp(a) + exp(b))."""
    top = max(a, b)
    return top + log(1 + exp(-abs(a - b))) if abs(top) < inf else top


def arms_of(ends: list[float], pieces: float, marks: list[float]) -> list[float]:
    """The arms of the pieces with these ends, cut at each mark. None if there are too many."""
    out = [0.0] * ARMS
    out[0] = 0
    for i in range(round(pieces)):
        start = ends[2 * i]
        for _ in range(round(marks[0] + 1)):
            stop = ends[2 * i + 1]
            if not start < stop:
                break
            if out[0] >= MOST_ARMS - 1:
                out[0] = 0
                return out
            for j in range(round(marks[0])):
                if marks[j + 1] > start and marks[j + 1] < stop:
                    stop = marks[j + 1]
            for side in range(2):
                anchor = start if side == 0 else stop
                if abs(anchor) < inf:
                    at = ARM * out[0]
                    out[round(at) + 1] = i
                    out[round(at) + 2] = ends[2 * i]
                    out[round(at) + 3] = ends[2 * i + 1]
                    out[round(at) + 4] = anchor
                    out[round(at) + 5] = 1 - 2 * side
                    out[round(at) + 6] = log(stop / 2 - start / 2)
                    out[0] += 1
            start = stop
    return out


def arm_of(arms: list[float], number: float) -> list[float]:
    """One arm."""
    out = [0.0] * ARM
    for i in range(ARM):
        out[i] = arms[ARM * round(number) + i + 1]
    return out


def density_along(
    density: Formula, shapes: list[float], arm: list[float], start: float, step: float
) -> list[float]:
    """The logarithm of the density of y at start + step, its error, and the distance exp(y).

    The logarithm is minus infinity where doubles cannot tell it. Where the density is negative,
    the error is NaN too.
    """
    out = [0.0] * 3
    at = [0.0] * PLACE
    here = [0.0] * _ROOM
    y = start + step
    # The rounding of y would blur a narrow peak.
    distance = exp(start) * exp(step) if abs(start) + abs(step) < 700 else exp(y)
    shift = arm[4] * distance
    below = arm[3] - arm[1]
    above = arm[2] - arm[3]
    at[0] = arm[3] + shift
    at[1] = below + shift if below < inf else inf
    at[2] = above - shift if above < inf else inf
    at[3] = y if below == 0 or (y > 700 and below < inf) else log(at[1])
    at[4] = y if above == 0 or (y > 700 and above < inf) else log(at[2])
    at[5] = y if arm[3] == 0 or abs(at[0]) == inf else log(abs(at[0]))
    at[6] = arm[0]
    here = density(at, shapes)
    out[0] = here[0] + y
    out[1] = ROUNDOFF * (here[1] + abs(y) + 2)
    out[2] = distance
    if not (abs(out[0]) < inf and out[1] < 0.1 + abs(out[0]) / 1000):
        out[0] = -inf
        out[1] = 0 if abs(here[0]) >= 0 else nan
    return out


def log_density_at(density: Formula, shapes: list[float], arms: list[float], x: float) -> float:
    """The logarithm of the formula at x, or NaN if it has lost its digits there.

    At an anchor it is the limit, from above if there are two.
    """
    at = [0.0] * PLACE
    here = [0.0] * _ROOM
    beside = [0.0] * 3
    arm = [0.0] * ARM
    value = -inf
    anchored = 0
    for j in range(round(arms[0])):
        arm = arm_of(arms, j)
        if abs(x) < inf and x >= arm[1] and x <= arm[2] and (x == arm[3] or anchored == 0):
            at[0] = x
            at[1] = x - arm[1]
            at[2] = arm[2] - x
            at[3] = max(log(at[1]), -1e300)
            at[4] = max(log(at[2]), -1e300)
            at[5] = max(log(abs(x)), -1e300)
            at[6] = arm[0]
            here = density(at, shapes)
            value = here[0] if ROUNDOFF * here[1] < 1e-9 or abs(here[0]) > 750 else nan
            if x == arm[3] and not abs(value) < inf:
                # The formula may be 0/0 there.
                beside = density_along(density, shapes, arm, -100, 0)
                value = beside[0] + 100 if beside[0] > -180 else -inf
            anchored = 1 if x == arm[3] else 0
    return value
