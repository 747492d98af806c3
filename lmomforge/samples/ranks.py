"""The weight that a sample L-moment gives to each rank.

Of the ranks that the trim (s, t) keeps, j = 0 ... N, lambda1 weighs j in proportion to
C(j + s, s) C(N - j + t, t). The higher orders multiply that by Hahn polynomials in j, and so obey
a three-term recurrence. Throughout, `size` is N + 1, the number of values kept.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmomforge.core.arguments import WholeTrim
from lmomforge.errors import UndecidedError

Wide = NDArray[np.longdouble]
Integers = NDArray[np.object_]

WIDE_EPSILON = float(np.finfo(np.longdouble).eps)
"""No smaller than a double's on some platforms, where more requests then take an exact route."""
TOLERANCE = 5e-14
MAX_EXACT_BITS = 2e9
"""The most that one array of exact integers may hold."""


def widen(value: Fraction) -> np.longdouble:
    """Round a fraction to extended precision."""
    high = float(value)
    return np.longdouble(high) + np.longdouble(float(value - Fraction(high)))


def rounded(value: Fraction) -> float:
    """Round a fraction to a double, which is infinite if it is out of range."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def as_integers(values: NDArray[Any]) -> tuple[Integers, int]:
    """Write doubles exactly, as integers over one denominator."""
    pairs = [value.as_integer_ratio() for value in values.tolist()]
    unit = max(below for _, below in pairs)
    return np.array([above * (unit // below) for above, below in pairs], dtype=object), unit


def afford(bits: float) -> None:
    """Refuse exact arithmetic on an array of this many bits, if it is too many."""
    if bits > MAX_EXACT_BITS:
        raise UndecidedError(
            "Rounding would spoil this order and trim, and the sample is too long for exact "
            "arithmetic. Lower the order or the trim."
        )


def stable(size: int, order: int) -> bool:
    """Whether the recurrence holds in floating point. Beyond this it fails at the extreme ranks."""
    return (order - 1) ** 2 <= 4 * size


def centre(size: int, trim: WholeTrim) -> int:
    """The rank at the mean of lambda1's weights."""
    return round((size - 1) * (trim[0] + 1) / (sum(trim) + 2))


@lru_cache(maxsize=1024)
def _step(r: int, size: int, trim: WholeTrim) -> tuple[Fraction, Fraction, Fraction]:
    """The coefficients of w[r + 1] = slope (j - middle) w[r] - back w[r - 1], with r from 0."""
    s, t = trim
    both = s + t
    up = Fraction(
        (r + both + 1) * (r + s + 1) * (size - 1 - r), (2 * r + both + 1) * (2 * r + both + 2)
    )
    slope = Fraction((r + 1) * (both + r + 2), (r + 2) * (t + r + 1)) / up
    if r == 0:
        return slope, up, Fraction(0)
    down = Fraction(r * (r + both + size) * (r + t), (2 * r + both) * (2 * r + both + 1))
    return slope, up + down, slope * down * Fraction(r * (both + r + 1), (r + 1) * (t + r))


def recur(
    first: NDArray[Any], ranks: NDArray[Any], size: int, order: int, trim: WholeTrim
) -> Iterator[NDArray[Any]]:
    """Yield each order's weights at `ranks`, from lambda1's and in their precision."""
    number = first.dtype.type
    previous, current = first, first
    yield current
    for r in range(order - 1):
        slope, middle, back = _step(r, size, trim)
        whole = round(middle)
        following = ranks - whole
        following -= number(widen(middle - whole))
        following *= number(widen(slope))
        following *= current
        if r:
            following -= number(widen(back)) * previous
        previous, current = current, following
        yield current


def wide_weights(size: int, order: int, trim: WholeTrim) -> Iterator[Wide]:
    """Yield each order's weights in extended precision. They hold only where `stable`."""
    ranks = np.arange(size, dtype=np.longdouble)
    first = np.ones_like(ranks)
    if any(trim):
        # Multiply outward from near the peak, so that nothing overflows.
        below, above = ranks[1:], size - ranks[1:]
        ratios = (below + trim[0]) * above / (below * (above + trim[1]))
        peak = centre(size, trim)
        first[peak + 1 :] = np.cumprod(ratios[peak:])
        first[:peak] = np.cumprod(1 / ratios[:peak][::-1])[::-1]
    return recur(first / first.sum(), ranks, size, order, trim)


def piece_weights(ranks: Wide, size: int, order: int, trim: WholeTrim) -> Iterator[Wide]:
    """As `wide_weights`, at some consecutive ranks only. The upper trim must be small."""
    s, t = trim
    below, above = (np.arange(1, side + 1, dtype=np.longdouble) for side in trim)
    top = np.prod((ranks[-1] + below) / (size + below)) * (s + 1) / size
    top *= np.prod((size - 1 - ranks[-1] + above) * (s + above + 1) / (above * (size + s + above)))
    first = np.full_like(ranks, top)
    if s or t:
        # Multiply downward, so that only what is negligible can underflow.
        j = ranks[:0:-1]
        first[-2::-1] *= np.cumprod(j * (size - j + t) / ((j + s) * (size - j)))
    return recur(first, ranks, size, order, trim)


def binomials(k: int, count: int) -> Integers:
    """C(k + j, k) for j = 0 ... count - 1."""
    values = [1]
    for j in range(1, count):
        values.append(values[-1] * (k + j) // j)
    return np.array(values, dtype=object)


def weights_at(rank: int, size: int, order: int, trim: WholeTrim) -> list[Fraction]:
    """Each order's weight at one rank, exactly. Outside the sample it is the same polynomial."""
    s, t = trim
    ways = math.prod(range(rank + 1, rank + s + 1)) * math.prod(range(size - rank, size - rank + t))
    subsets = math.factorial(s) * math.factorial(t) * math.comb(size + s + t, s + t + 1)
    weights = [Fraction(0), Fraction(ways, subsets)]
    for r in range(order - 1):
        slope, middle, back = _step(r, size, trim)
        weights.append(slope * (rank - middle) * weights[-1] - back * weights[-2])
    return weights[1:]


@lru_cache(maxsize=32)
def from_maxima(order: int, trim: WholeTrim) -> Integers:
    """[r, k] is the coefficient in lambda_(r + 1) of the expected maximum of s + k + 1 values."""
    s, t = trim
    table = np.full((order, order + t), Fraction(0), dtype=object)
    for r in range(order):
        size = r + s + t + 1
        for k in range(r + 1):
            below, above = s + r - k, t + k
            factor = (-1) ** k * math.comb(r, k) * size * math.comb(size - 1, above)
            for p in range(above + 1):
                term = (-1) ** p * math.comb(above, p) * factor
                table[r, below + p - s] += Fraction(term, (r + 1) * (below + p + 1))
    return table


def exact_weights(size: int, order: int, trim: WholeTrim) -> Iterator[tuple[Integers, int]]:
    """Yield each order's weights exactly, as integers and their denominator."""
    both = sum(trim)
    n = size + both
    terms = min(order + both, n // 2)
    afford(size * (terms * math.log2(math.e * n / terms) if terms else 1))
    ranks = np.arange(size).astype(object)
    previous = current = binomials(trim[0], size) * binomials(trim[1], size)[::-1]
    before = unit = math.comb(n, both + 1)
    yield current, unit
    for r in range(order - 1):
        slope, middle, back = _step(r, size, trim)
        after = (r + 2) * math.comb(n, both + r + 2)
        factors = (slope * after / unit, slope * middle * after / unit, back * after / before)
        common = math.lcm(*(factor.denominator for factor in factors))
        a, b, c = (int(factor * common) for factor in factors)
        previous, current = current, ((a * ranks - b) * current - c * previous) // common
        before, unit = unit, after
        yield current, unit
