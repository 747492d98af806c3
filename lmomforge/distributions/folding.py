"""Where a transformation decreases, and so folds part of the distribution back on itself."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import special

from lmomforge.catalogue import Formulas
from lmomforge.core.results import Array

_LARGEST = float(np.finfo(float).max)


def decreasing_parts(
    family: Formulas, shapes: Sequence[float | Fraction]
) -> list[tuple[float, float]]:
    """The intervals of z or x on which Q decreases. None crosses 0."""
    if not family.code.slopes:
        return []
    slopes, parts = family.code.slopes(*(Fraction(shape) for shape in shapes)), []
    for sign, slope in zip((-1, 1), slopes, strict=True):
        # Rational arithmetic, so that a slope which only touches 0 is not taken to cross it.
        outward = [Fraction(c) * sign**power for power, c in enumerate(reversed(slope))]
        edges = [0.0, *_crossings(outward), math.inf]
        for near, far in itertools.pairwise(edges):
            if _value(outward, near / 2 + min(far, _LARGEST) / 2) < 0:
                parts.append((near, far) if sign > 0 else (-far, -near))
    return sorted(parts)


def turning_points(family: Formulas, shapes: Sequence[Array], count: int) -> Array:
    """For each member a row of the points at which Q may turn, in order and padded with inf."""
    if not family.code.slopes:
        return np.empty((count, 0))
    sides = [
        np.array([np.full(count, c) * sign**power for power, c in enumerate(reversed(slope))])
        for sign, slope in zip((-1, 1), family.code.slopes(*shapes), strict=True)
    ]
    if all(len(side) == 2 and np.all(side[0] > 0) for side in sides):
        with np.errstate(all="ignore"):
            left, right = (np.where(b < 0, -a / b, np.inf) for a, b in sides)
        points = np.sort(np.array([np.where(left < np.inf, -left, np.inf), right]).T)
    else:
        points = np.full((count, sum(map(len, sides))), np.inf)
        for row in range(count):
            if not all(_clearly_positive(side[:, row]) for side in sides):
                parts = decreasing_parts(family, [shape[row] for shape in shapes])
                ends = [end for part in parts for end in part]
                turns = [end for end in ends if math.isfinite(end) and ends.count(end) == 1]
                points[row, : len(turns)] = turns
    return np.asarray(points[:, np.isfinite(points).any(axis=0)])


def _clearly_positive(ascending: Array) -> bool:
    """Whether doubles are enough to show that a polynomial is positive on the positive axis."""
    sizes = abs(ascending[ascending != 0])
    if ascending[0] <= 0 or sizes.max() * 1e-12 > sizes.min():
        return False
    roots = np.roots(ascending[::-1]) if np.any(ascending < 0) else np.empty(0)
    return bool(np.all(abs(np.angle(roots)) > 1e-2))


def probability(variable: str, parts: Sequence[tuple[float, float]]) -> float:
    """The probability of the intervals, each of which is on one side of 0."""
    cdf = special.ndtr if variable == "z" else special.expit
    return float(sum(abs(cdf(-abs(low)) - cdf(-abs(high))) for low, high in parts))


def _value(ascending: Sequence[Fraction], point: float) -> Fraction:
    total, exact = Fraction(0), Fraction(point)
    for coefficient in reversed(ascending):
        total = total * exact + coefficient
    return total


def _crossings(ascending: Sequence[Fraction]) -> list[float]:
    """The positive points at which a polynomial changes sign, found between those of its slope."""
    if not any(ascending[1:]):
        return []
    turns = _crossings([power * c for power, c in enumerate(ascending)][1:])
    edges = [5e-324, *turns, _LARGEST]
    signed = [(edge, value > 0) for edge in edges if (value := _value(ascending, edge))]
    return [
        _bisect(ascending, low, high, rising)
        for (low, was_positive), (high, rising) in itertools.pairwise(signed)
        if was_positive != rising
    ]


def _bisect(ascending: Sequence[Fraction], low: float, high: float, rising: bool) -> float:
    while True:
        middle = math.sqrt(low) * math.sqrt(high) if high > 2 * low else low + (high - low) / 2
        if not low < middle < high:
            return low if _value(ascending, low) == 0 else high
        low, high = (low, middle) if (_value(ascending, middle) > 0) == rising else (middle, high)
