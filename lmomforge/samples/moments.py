"""The conventional moments of a sample."""

from typing import Any

import numpy as np

from lmomforge.core.results import Moments
from lmomforge.errors import unknown
from lmomforge.samples.series import MISSING, Series, rescale, restore

ESTIMATORS = ("k", "n")


class _SampleMoments(Moments):
    """Moments in which a NaN that the caller asked to propagate is read as NaN."""

    def _get(self, index: int) -> Any:
        if self._values.ndim == 1 and self._reasons[index] == MISSING:
            return np.nan
        return super()._get(index)


def sample_moments(
    x: Any, axis: int | None = 0, nan_policy: str = "propagate", estimator: str = "k"
) -> Moments:
    """The mean, standard deviation, skew and excess kurtosis of each series along `axis`.

    They come from Fisher's k-statistics ("k"), or from central moments with divisor n ("n").

    >>> sample_moments([1, 3, 5]).sd
    2.0
    """
    if not isinstance(estimator, str) or estimator not in ESTIMATORS:
        raise unknown("estimator", str(estimator), ESTIMATORS)
    series = Series(x, axis, nan_policy)
    values = np.full((4, series.size), np.nan)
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
        skew = np.multiply(block, squares, out=block).mean(axis=1) / spread**1.5
        kurtosis = np.square(squares, out=squares).mean(axis=1) / spread**2 - 3
        reasons[2:, rows[flat]] = "There is no skew or kurtosis, because the variance is 0."
        if estimator == "k":
            variance *= n / (n - 1) if n > 1 else np.nan
            skew *= (n * (n - 1)) ** 0.5 / (n - 2) if n > 2 else np.nan
            kurtosis = (n + 1) * kurtosis + 6
            kurtosis *= (n - 1) / ((n - 2) * (n - 3)) if n > 3 else np.nan
            for r in range(n, 4):
                reasons[r, rows] = (
                    f"Too few values for the {Moments.NAMES[r]}: {n}, and it takes {r + 1}."
                )
        mean, sd = restore(np.array([middle + offset, np.sqrt(variance)]), exponents)
        values[:, rows] = mean, sd, skew, kurtosis
    reasons = np.where(series.reasons != "", series.reasons, reasons)
    return _SampleMoments(series.shaped(values), series.shaped(reasons))
