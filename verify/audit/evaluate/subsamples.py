"""The samples on which estimators are tried, and the averages over subsamples that define them."""

import functools
import itertools
import math

from flint import fmpq

from lmomforge.verify.audit.calculus.inversion import OutsideError

KIND = "sample.kind"
"""The name under which a case gives its kind of sample, as a place in `KINDS`."""
KINDS = ("positive", "mixed signs", "tied", "negative", "small", "large", "constant")


@functools.lru_cache(maxsize=1024)
def sample(n: int, kind: int = 0) -> tuple[fmpq, ...]:
    """An ordered sample, with no pattern that a wrong weight could hide in."""
    rising = list(
        itertools.accumulate(1 + pow(7, i + 3, 31 if kind == 0 else 101) for i in range(n))
    )
    match KINDS[kind]:
        case "mixed signs":
            return tuple(fmpq(2 * (value - rising[n // 2]) + 1, 2) for value in rising)
        case "tied":
            return tuple(fmpq(rising[i - i % 3] - rising[n // 6 * 3]) for i in range(n))
        case "negative":
            return tuple(fmpq(-value) for value in reversed(rising))
        case "small":
            return tuple(fmpq(value, 10**9) for value in rising)
        case "large":
            return tuple(fmpq(value**3 * 10**9) for value in rising)
        case "constant":
            return tuple(fmpq(3) for _ in rising)
    return tuple(map(fmpq, rising))


@functools.lru_cache(maxsize=65_536)
def subsample_mean(n: int, rank: int, size: int, kind: int = 0) -> fmpq:
    """The mean over all subsamples of one order statistic: the definition of the estimators.

    An observation has that rank in a subsample that takes rank - 1 of those below it, and the
    rest from those above.
    """
    if not 1 <= rank <= size <= n:
        raise OutsideError("The sample is too small.")
    total = fmpq(0)
    for below, value in enumerate(sample(n, kind)):
        total += value * math.comb(below, rank - 1) * math.comb(n - 1 - below, size - rank)
    return total / math.comb(n, size)
