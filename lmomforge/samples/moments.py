"""The conventional moments of a sample."""

from typing import Any

import numpy as np

from lmomforge.core.arguments import whole_number
from lmomforge.core.cumulants import CUMULANTS, standard_cumulants
from lmomforge.core.results import Moments
from lmomforge.errors import unknown
from lmomforge.samples.series import MISSING, Series, rescale, restore

ESTIMATORS = ("k", "n")


class _SampleMoments(Moments):
    """Moments in which a NaN that the caller asked to propagate is read as NaN."""

    def _get(self, index: int) -> Any:
        if self._values.ndim == 1 and MISSING in self._reasons[index : index + 1]:
            return np.nan
        return super()._get(index)


def sample_moments(
    x: Any,
    axis: int | None = 0,
    nan_policy: str = "propagate",
    estimator: str = "k",
    order: int = 4,
) -> Moments:
    """The mean, standard deviation, skew and excess kurtosis of each series along `axis`.

    They come from Fisher's k-statistics ("k"), or from central moments with divisor n ("n").
    An `order` of 5 or 6 adds the standardised cumulants g5 and g6, as `gamma5` and `gamma6`.

    >>> sample_moments([1, 3, 5]).sd
    2.0
    """
    if not isinstance(estimator, str) or estimator not in ESTIMATORS:
        raise unknown("estimator", str(estimator), ESTIMATORS)
    order, series = whole_number("order", order, 4, 6), Series(x, axis, nan_policy)
    values = np.full((order, series.size), np.nan)
    reasons = np.full(values.shape, "", dtype=object)
    for rows, block in series.blocks(1, "a mean"):
        n = block.shape[1]
        exponents = rescale(block, 100)
        middle = block[:, n // 2].copy()
        block -= middle[:, None]
        offset = block.mean(axis=1)
        block -= offset[:, None]
        squares = block * block
        variance = squares.mean(axis=1)
        flat = variance == 0
        spread = np.where(flat, np.nan, variance)
        higher = [((block / spread[:, None] ** 0.5) ** r).mean(axis=1) for r in range(5, order + 1)]
        skew = np.multiply(block, squares, out=block).mean(axis=1) / spread**1.5
        kurtosis = np.square(squares, out=squares).mean(axis=1) / spread**2 - 3
        reasons[2:, rows[flat]] = "There is no skew or kurtosis, because the variance is 0."
        if higher:
            h = 1 / n if estimator == "k" else 0.0
            known = standard_cumulants(
                [skew, kurtosis + 3, *higher][: max(n - 2, 0) if h else 4], h
            )
            higher = [*known[2:], np.nan * skew, np.nan * skew][: len(higher)]
        if estimator == "k":
            variance *= n / (n - 1) if n > 1 else np.nan
            skew *= (n * (n - 1)) ** 0.5 / (n - 2) if n > 2 else np.nan
            kurtosis = (n + 1) * kurtosis + 6
            kurtosis *= (n - 1) / ((n - 2) * (n - 3)) if n > 3 else np.nan
            for r in range(n, order):
                reasons[r, rows] = (
                    f"Too few values for the {CUMULANTS[r]}: {n}, and it takes {r + 1}."
                )
        mean, sd = restore(np.array([middle + offset, np.sqrt(variance)]), exponents)
        values[:, rows] = mean, sd, skew, kurtosis, *higher
    reasons = np.where(series.reasons != "", series.reasons, reasons)
    return _SampleMoments(series.shaped(values), series.shaped(reasons))
