"""The exact, distribution-free covariance of sample L-moments (Elamir and Seheult, 2004).

Cov(l_a, l_b) is E[l_a l_b] - lambda_a lambda_b, and the last product is estimated without bias by
a mean over pairs of disjoint subsets. Write lambda_a as a combination of expected maxima. A subset
of k + 1 with its maximum at rank i leaves a sample of n - k - 1, in which a rank j > i has become
j - k - 1. So the double sum over i < j needs only a running sum and that smaller sample's weights.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from lmomforge.core.arguments import TrimLike, WholeTrim, whole_number
from lmomforge.core.results import Array, Reasons, plain
from lmomforge.core.shares import SampleTrim, as_sample_trim, common_trim
from lmomforge.errors import Error, UndecidedError
from lmomforge.samples import long_covariance, ranks, sums
from lmomforge.samples.lmoments import blank
from lmomforge.samples.series import Series, rescale, restore

LONG = 10_000
TOLERANCE, LONG_TOLERANCE = 1e-10, 1e-6
"""Relative to the product of the two standard errors. Exact arithmetic is slow on long series."""
_PIECE = 1 << 13
"""How many values to take at a time, so that the work stays in the cache."""


class StandardErrors:
    """The standard errors of sample L-moments and of their ratios."""

    lambdas: Array
    """Those of lambda_1 ... lambda_order along axis 0. NaN where the variance is negative."""
    trim: SampleTrim

    def __init__(self, lambdas: Array, taus: Array, trim: SampleTrim, reasons: Reasons) -> None:
        self.lambdas, self._taus, self.trim, self._reasons = lambdas, taus, trim, reasons

    @property
    def reasons(self) -> Any:
        """For each series, why some of its standard errors are NaN, or ""."""
        return plain(self._reasons)

    def tau(self, r: int) -> Any:
        """That of lambda_r / lambda_2, to first order, for r from 3 to the order."""
        order = len(self.lambdas)
        if whole_number("The order of a ratio", r, 3) > order:
            raise Error(f"tau{r} needs order={r}, and these standard errors stop at order {order}.")
        return plain(np.asarray(self._taus[r - 3]))

    def __repr__(self) -> str:
        return f"StandardErrors(lambdas={self.lambdas!r}, trim={self.trim})"


def sample_covariance(
    x: Any,
    order: int = 4,
    trim: TrimLike = (0, 0),
    axis: int | None = 0,
    nan_policy: str = "propagate",
) -> Array:
    """The unbiased estimate of the covariance matrix of `sample_lmoments`, along axes 0 and 1.

    It takes 2 (order + s + t) independent values, and need not be positive definite. A series is
    NaN for the reason that `sample_standard_errors` gives.

    >>> sample_covariance([1, 3, 8], order=1).round(6)
    array([[4.333333]])
    """
    order, pair = whole_number("order", order, 1), as_sample_trim(trim)
    series = Series(x, axis, nan_policy)
    _, matrices, exponents = _estimate(series, order, pair)
    return series.shaped(restore(matrices, 2 * exponents))


def sample_standard_errors(
    x: Any,
    order: int = 4,
    trim: TrimLike = (0, 0),
    axis: int | None = 0,
    nan_policy: str = "propagate",
) -> StandardErrors:
    """The standard errors of `sample_lmoments`, as `.lambdas` and `.tau(r)`.

    In a small sample an unbiased variance can be negative. That standard error is then NaN, even
    for a single series, and `.reasons` names it; the others stand.
    """
    order, pair = whole_number("order", order, 1), as_sample_trim(trim)
    series = Series(x, axis, nan_policy)
    lambdas, matrices, exponents = _estimate(series, order, pair)
    variances = np.diagonal(matrices).T
    if order > 2:
        series.reasons[lambdas[1] == 0] = "There are no ratios, because lambda2 is 0."
        spread = np.where(lambdas[1] == 0, np.nan, lambdas[1])
        taus = lambdas[2:] / spread
        ratios = variances[2:] - 2 * taus * matrices[1, 2:] + taus**2 * variances[1]
        variances = np.concatenate([variances, ratios / spread**2])
    names = [f"lambda{r + 1}" for r in range(order)] + [f"tau{r + 1}" for r in range(2, order)]
    negative = variances < 0
    for row in np.flatnonzero(negative.any(axis=0)):
        which = ", ".join(names[r] for r in np.flatnonzero(negative[:, row]))
        series.reasons[row] = f"No standard error for {which}: the estimated variance is negative."
    errors = np.sqrt(np.where(negative, np.nan, variances))
    return StandardErrors(
        series.shaped(restore(errors[:order], exponents)),
        series.shaped(errors[order:]),
        common_trim(pair, series.lengths),
        series.shaped(series.reasons),
    )


def _estimate(series: Series, order: int, asked: SampleTrim) -> tuple[Array, Array, Any]:
    """The L-moments and their covariances, in units of a power of 2 for each series."""
    matrices, lambdas = blank(series, order, 2), blank(series, order)
    exponents = np.zeros(series.size, dtype=np.intc)
    for rows, block, trim in series.trimmed(order, asked, 2, "the covariance at "):
        exponents[rows] = rescale(block, 100)
        values, pending = sums.estimate(block, order, trim)
        for i, row in enumerate(rows):
            try:
                matrices[:, :, row] = _matrix(block[i], order, trim)
                lambdas[:, row] = sums.exact(block[i], order, trim) if pending[i] else values[:, i]
            except UndecidedError as error:
                if not series.shape:
                    raise
                series.reasons[row] = str(error)
    return lambdas, matrices, exponents


def _matrix(row: Array, order: int, trim: WholeTrim) -> Array:
    if row[0] == row[-1]:
        return np.zeros((order, order))
    if trim[1] > trim[0]:  # The work grows with the upper trim, so reflect.
        signs = (-1.0) ** np.arange(order)
        return _matrix(-row[::-1], order, (trim[1], trim[0])) * np.outer(signs, signs)
    if len(row) > LONG and order + sum(trim) <= long_covariance.MAX_TERMS:
        with np.errstate(all="ignore"):
            estimate, error = long_covariance.estimate(row, order, trim)
        if _is_within(error, LONG_TOLERANCE, estimate):
            return estimate
    if trim[1] + order <= 24 and ranks.stable(len(row) - order - sum(trim), order):
        with np.errstate(all="ignore"):
            matrix = _wide(row, order, trim)
        if matrix is not None:
            return matrix
    return _exact(row, order, trim)


def _is_within(error: Any, tolerance: float, matrix: Any) -> bool:
    scale = np.sqrt(abs(np.diagonal(matrix)))
    return bool((error <= tolerance * np.outer(scale, scale)).all())


def _wide_sums(
    row: Array, order: int, trim: WholeTrim
) -> tuple[ranks.Wide, ranks.Wide, ranks.Wide]:
    """The L-moments of the centred row, its sums over pairs, and those of their terms' sizes."""
    size, (s, t) = len(row), trim
    lambdas = np.zeros(order, dtype=np.longdouble)
    pairs, bounds = np.zeros((2, order + t, order), dtype=np.longdouble)
    carried = np.zeros((order + t, 2, 1), dtype=np.longdouble)
    for start in range(0, size, _PIECE):
        x = row[start : start + _PIECE].astype(np.longdouble) - row[ranks.centre(size, trim)]
        at = np.arange(start, start + len(x), dtype=np.longdouble)
        lambdas += [w @ x for w in ranks.piece_weights(at, size, order, trim)]
        # Of the subsets of k + 1, the share that has its maximum at each kept rank.
        shares = next(ranks.piece_weights(at, size + t, 1, (s, 0)))
        for i, k in enumerate(range(s, s + t + order)):
            terms = shares * x
            below = np.zeros((2, len(x) + 1), dtype=np.longdouble)
            np.cumsum([terms, abs(terms)], axis=1, out=below[:, 1:])
            below += carried[i]
            carried[i] = below[:, -1:]
            first = max(k + 1 - start, 0)
            if first < len(x):
                products, sizes = (
                    below[0, first:-1] * x[first:],
                    below[1, first:-1] * abs(x[first:]),
                )
                rest = ranks.piece_weights(at[first:] - (k + 1), size - k - 1, order, trim)
                for b, weights in enumerate(rest):
                    pairs[i, b] += weights @ products
                    bounds[i, b] += abs(weights) @ sizes
            shares *= at + (s - k)
            shares *= np.longdouble(k + 2) / ((k + 1) * (size + s + t - k - 1))
    return lambdas, pairs, bounds


def _wide(row: Array, order: int, trim: WholeTrim) -> Array | None:
    """The matrix in extended precision, or None if too much of it has cancelled."""
    size = len(row)
    lambdas, pairs, bounds = _wide_sums(row, order, trim)
    table = np.array([[ranks.widen(c) for c in line] for line in ranks.from_maxima(order, trim)])
    half, bound = table @ pairs, abs(table) @ bounds
    square = np.outer(lambdas, lambdas)
    matrix = square - (half + half.T)
    drift = (min(size, _PIECE) + size // _PIECE + trim[0]) ** 0.5  # of running sums and products
    error = (abs(square) + bound + bound.T) * ranks.WIDE_EPSILON * (8 + order**2 + drift)
    if _is_within(error, TOLERANCE if size <= LONG else LONG_TOLERANCE, matrix):
        return np.asarray(matrix, dtype=float)
    return None


def _exact(row: Array, order: int, trim: WholeTrim) -> Array:
    size, (s, t) = len(row), trim
    n, degree = size + s + t, order + s + t
    ranks.afford(size * (order + t) * degree * math.log2(math.e * n / degree))
    x, unit = ranks.as_integers(row)
    lambdas = np.array([Fraction(w @ x, d) for w, d in ranks.exact_weights(size, order, trim)])
    pairs = np.empty((order + t, order), dtype=object)
    for k in range(s, degree):
        terms = ranks.binomials(k, size - 1 - k + s) * x[k - s : size - 1]
        products = np.cumsum(terms)[s:] * x[k + 1 :]
        for b, (weights, below) in enumerate(ranks.exact_weights(size - k - 1, order, trim)):
            pairs[k - s, b] = Fraction(weights @ products, below * math.comb(n, k + 1))
    half = ranks.from_maxima(order, trim) @ pairs
    matrix = (np.outer(lambdas, lambdas) - half - half.T) / unit**2
    return np.array([[ranks.rounded(entry) for entry in line] for line in matrix])
