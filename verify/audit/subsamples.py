"""The samples on which estimators are tried, and the averages over subsamples that define them."""

import functools
import itertools
import math

from flint import fmpq

from lmomforge.verify.audit.inversion import OutsideError


@functools.cache
def sample(n: int) -> tuple[int, ...]:
    """An ordered sample of positive numbers, with no pattern that a wrong weight could hide in."""
    return tuple(itertools.accumulate(1 + pow(7, i + 3, 31) for i in range(n)))


@functools.cache
def subsample_mean(n: int, rank: int, size: int) -> fmpq:
    """The mean over all subsamples of one order statistic: the definition of the estimators."""
    if not 1 <= rank <= size <= n:
        raise OutsideError("The sample is too small.")
    total = sum(subset[rank - 1] for subset in itertools.combinations(sample(n), size))
    return fmpq(total, math.comb(n, size))
