"""Sample L-moments, TL-moments and probability-weighted moments."""

from typing import Any

import numpy as np

from lmomforge.core.arguments import TrimLike, whole_number
from lmomforge.core.results import Array, LMoments
from lmomforge.core.shares import as_sample_trim, common_trim
from lmomforge.errors import Error, UndecidedError
from lmomforge.samples import sums, weighted
from lmomforge.samples.censoring import as_censoring
from lmomforge.samples.series import Series, as_numbers, rescale, restore

MAX_EMPTY_ORDER = 10_000


def blank(series: Series, order: int, axes: int = 1) -> Array:
    """NaN for each order and series, unless the order is absurd for these data."""
    longest = int(series.counts.max(initial=0))
    if order > longest and order**axes > MAX_EMPTY_ORDER:
        raise Error(f"Too few values for order {order}: no series has more than {longest}.")
    return np.full((order,) * axes + (series.size,), np.nan)


def sample_lmoments(
    x: Any,
    order: int = 4,
    trim: TrimLike = (0, 0),
    axis: int | None = 0,
    nan_policy: str = "propagate",
    weights: Any = None,
) -> LMoments:
    """The unbiased L-moments, or with `trim` TL-moments, of each series along `axis`.

    Missing values give NaN ("propagate"), are left out of their own series ("omit"), or are an
    error ("raise"). With `weights`, each subset of the sample counts in proportion to the product
    of its weights. A trim such as "25%" is the whole part of that share of each series' n.

    >>> sample_lmoments([3, 5, 6, 10, 19]).lambdas
    array([8.6, 3.7, 1.7, 1.2])
    """
    order, asked = whole_number("order", order, 1), as_sample_trim(trim)
    series = Series(x, axis, nan_policy, weights)
    relative = blank(series, order)
    exponents = np.zeros(series.size, dtype=np.intc)
    for rows, block, pair in series.trimmed(order, asked):
        exponents[rows] = rescale(block, 800)
        pending, equal = np.ones((2, len(rows)), dtype=bool)
        if series.weights is not None:
            masses = series.weights[rows, : block.shape[1] + sum(pair)]
            equal = (masses == masses[:, :1]).all(axis=1)
        if equal.any():
            chosen = block if equal.all() else block[equal]
            relative[:, rows[equal]], pending[equal] = sums.estimate(chosen, order, pair)
        for i in np.flatnonzero(pending):
            try:
                relative[:, rows[i]] = (
                    sums.exact(block[i], order, pair)
                    if equal[i]
                    else weighted.lmoments(block[i], masses[i], order, pair)
                )
            except UndecidedError as error:
                if not series.shape:
                    raise
                relative[:, rows[i]], series.reasons[rows[i]] = np.nan, str(error)
    relative += 0.0  # no negative zeros
    lambdas = series.shaped(restore(relative, exponents))
    shown: Any = common_trim(asked, series.lengths)
    return LMoments(lambdas, shown, series.shaped(series.reasons), series.shaped(relative))


def sample_pwms(
    x: Any,
    order: int = 4,
    axis: int | None = 0,
    nan_policy: str = "propagate",
    *,
    censored: Any = None,
    pwm_type: str | None = None,
) -> Array:
    """The unbiased estimates b_0 ... b_(order - 1) of E[X F(X)^r], along axis 0.

    A series is NaN for the reason that `sample_lmoments` gives. With `censored=(low, high)` they
    are the partial PWMs. Those of type "A" leave out the values at or beyond a threshold, and those
    of type "B", the default, put them at it.

    >>> sample_pwms([3, 5, 6, 10, 19], order=2)
    array([8.6 , 6.15])
    """
    order = whole_number("order", order, 1)
    censoring = as_censoring(censored, pwm_type)
    if censored is not None:
        x = censoring.applied(
            np.ma.array(as_numbers("The data", x), mask=np.ma.is_masked(x) and x.mask)
        )
    series = Series(x, axis, nan_policy)
    values = blank(series, order)
    for rows, block in series.blocks(order, f"order {order}"):
        exponents, n = rescale(block, 800), block.shape[1]
        ranks = np.arange(n, dtype=np.longdouble)
        weights = np.ones_like(ranks)
        for r in range(order):
            if r:
                weights[r:] *= ranks[1 : n - r + 1] / (n - r)
            total = (block[:, r:] * weights[r:]).sum(axis=1)
            values[r, rows] = restore((total / n).astype(float), exponents)
    return series.shaped(values)
