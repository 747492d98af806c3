"""How well a distribution fits a sample."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from lmomforge.core.arguments import as_reals, whole_number
from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.samples.censoring import Censoring

_DECILES = 10
_LEAST_EXPECTED = 5


@dataclass(frozen=True, eq=False)
class Goodness:
    """The measures of one fit.

    The classes lie between given limits, or percentiles of the fitted distribution, and each
    includes its lower limit. `ks` and `anderson_darling` have no p-values, because the usual ones
    are far too large when the parameters come from the same sample.
    """

    percents: Array
    """The percentile at which each class ends. The last is 100."""
    limits: Array
    """The values between the classes, so one fewer than there are classes."""
    observed: np.typing.NDArray[Any]
    """Counts, or weights that are scaled to add up to the effective size of the sample."""
    expected: Array
    chi_square: float
    """It is infinite if an observation lies in a class that has no probability."""
    df: int
    """The classes with any probability, less the parameters estimated, less 1; at least 0."""
    p: float | None
    """The chi-square's p-value as the papers give it, or None if `df` is 0.

    It is approximate, and tends to be too small, since the parameters were not estimated from the
    counts.
    """
    euclidean: float
    """The Euclidean distance between the observed and the expected proportions of the classes."""
    s: float
    """The sum of |observed - expected| over the classes."""
    ks: float
    """The Kolmogorov-Smirnov distance."""
    anderson_darling: float
    """A^2, which is infinite if an observation is outside the support or at an end of it."""
    log_likelihood: float
    outside: int
    """The number of observations that the distribution cannot give."""
    aic: float
    """Akaike's criterion at these estimates: twice the parameters less twice `log_likelihood`."""
    ratio_distance: float | None = None
    """From the sample's (tau3, tau4) to the fit's, at the fit's trim, if both have them."""


def goodness(
    x: Any,
    distribution: Distribution,
    free: int,
    percents: Sequence[float] | None = None,
    limits: Sequence[float] | None = None,
    *,
    weights: Array | None = None,
    censoring: Censoring | None = None,
) -> Goodness:
    """Judge a distribution, `free` of whose parameters were estimated from the sample `x`.

    `percents` are the percentiles between the classes. By default they are the deciles, or below
    n = 50 as many equal classes as leave 5 expected in each, and at least two. `limits`
    gives the values between the classes instead; the first and the last class are open.

    Censored values must be at their thresholds. Those of each side are one class, and the distances
    cover only the range between.

    >>> g = goodness([-1.5, -0.2, 0.1, 0.4, 2], Distribution("normal"), free=0)
    >>> g.observed.tolist(), g.expected.tolist(), round(g.chi_square, 9)
    ([2, 3], [2.5, 2.5], 0.2)
    """
    given, x, free = x, ordered(x), whole_number("free", free, 0)
    if distribution.shape:
        raise Error("Goodness of fit is for one distribution, not an array of them.")
    counts = np.ones(x.size, dtype=np.intp) if weights is None else _counts(given, weights)
    running = np.concatenate([[0], np.cumsum(counts)])
    n, before, upto = running[-1].item(), running[:-1] / running[-1], running[1:] / running[-1]
    below, above = (censoring or Censoring(-np.inf, np.inf, "B")).sides(x)
    if below[0] or above[-1]:
        thresholds = x[0] if below[0] else -np.inf, x[-1] if above[-1] else np.inf
        percents, limits = None, _censored_limits(distribution, n, percents, limits, *thresholds)
    ends, between, expected = _classes(distribution, n, percents, limits)
    places = np.searchsorted(np.where(below, -np.inf, x), between)
    observed = np.diff(running[places], prepend=0, append=n)
    excess = observed - expected
    with np.errstate(all="ignore"):
        chi_square = float(np.sum(excess**2 / expected, where=excess != 0))
    df = max(int(np.count_nonzero(expected)) - free - 1, 0)

    low, high = distribution.support()
    outside = int(np.count_nonzero((x < low) | (x > high)))
    log_cdf, log_sf = distribution.logcdf(x), distribution.logsf(x)
    cdf = np.exp(log_cdf)
    first, last = cdf[0] if below[0] else 0.0, cdf[-1] if above[-1] else 1.0
    terms = np.where(below, log_cdf, np.where(above, log_sf, distribution.logpdf(x)))
    with np.errstate(invalid="ignore"):
        log_likelihood = -np.inf if outside else float(np.sum(counts * terms))
    # The integral of (the sample's cdf - u)^2/(u (1 - u)), less its parts beyond the thresholds.
    squares = -np.sum(counts * (1 + (before + upto) * log_cdf + (2 - before - upto) * log_sf))
    if np.isfinite(squares):
        squares += n * (first + np.log1p(-first) + 1 - last + np.log(last))
    return Goodness(
        percents=ends,
        limits=between,
        observed=observed,
        expected=expected,
        chi_square=chi_square,
        df=df,
        p=float(chdtrc(df, chi_square)) if df else None,
        euclidean=float(np.linalg.norm(excess)) / n,
        s=float(np.sum(np.abs(excess))),
        ks=float(np.maximum((cdf - before) * ~below, (upto - cdf) * ~above).max()),
        anderson_darling=float(squares),
        log_likelihood=log_likelihood,
        outside=outside,
        aic=2 * (free - log_likelihood),
    )


def _counts(x: Array, weights: Array) -> Array:
    """The weights in the order of the values, scaled to add up to Kish's effective size."""
    relative = weights[np.argsort(x)] / weights.max()
    return np.asarray(relative * relative.sum() / np.sum(relative**2))


def ordered(x: Any) -> Array:
    """One series of finite numbers, sorted."""
    try:
        if np.iscomplexobj(x):
            raise TypeError
        values: Array = np.ma.filled(np.ma.asarray(x, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise Error("The sample must be a series of real numbers.") from None
    if values.ndim != 1 or not values.size:
        raise Error(f"The sample must be one series that is not empty, not shape {values.shape}.")
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise Error(f"The sample has missing or infinite values: {bad} of {values.size}.")
    return np.sort(values)


def class_limits(limits: Any) -> Array:
    """Check the values between classes. An infinity at either end only says that it is open."""
    values = np.atleast_1d(as_reals("The class limits", limits))
    is_rising = values.ndim == 1 and np.all(values[1:] > values[:-1])
    if not is_rising or not np.isfinite(values).any():
        raise Error(
            f"The class limits must be increasing numbers, not {reprlib.repr(values.tolist())}."
        )
    return values[np.isfinite(values)]


def _classes(
    distribution: Distribution, n: float, percents: Sequence[float] | None, limits: Any
) -> tuple[Array, Array, Array]:
    """The percentile at which each class ends, the values between them, and the expected counts."""
    if limits is None:
        ends = _class_ends(percents, round(n))
        expected = n * np.diff(ends, prepend=0) / 100
        return ends, np.asarray(distribution.ppf(ends[:-1] / 100)), expected
    if percents is not None:
        raise Error("Give the classes by percents or by limits, not both.")
    values = class_limits(limits)
    below, above = np.append(distribution.cdf(values), 1), np.append(distribution.sf(values), 0)
    # Each class is measured from its nearer tail, so that a far one keeps its digits.
    shares = np.where(below < 0.5, np.diff(below, prepend=0), -np.diff(above, prepend=1))
    return 100 * below, values, n * np.maximum(shares, 0)


def _censored_limits(
    distribution: Distribution, n: float, percents: Any, limits: Any, low: float, high: float
) -> Any:
    """The thresholds and the limits between them: by default, about as dense as with none."""
    if percents is None and limits is None:
        first, last = distribution.cdf([low, high])
        count = max(round(_class_ends(None, round(n)).size * (last - first)), 1)
        inner = distribution.ppf(np.linspace(first, last, count + 1)[1:-1])
    else:
        inner = _classes(distribution, n, percents, limits)[1]
    return [low, *inner[(low < inner) & (inner < high)], high]


def _class_ends(percents: Sequence[float] | None, n: int) -> Array:
    if percents is None:
        classes = min(max(n // _LEAST_EXPECTED, 2), _DECILES)
        return 100 * np.arange(1.0, classes + 1) / classes
    complaint = Error(f"percents must increase, from above 0 to at most 100, not {percents!r}.")
    try:
        ends = np.array(percents, dtype=float)
    except (TypeError, ValueError):
        raise complaint from None
    if ends.ndim != 1 or not ends.size:
        raise complaint
    ends = ends if ends[-1] == 100 else np.append(ends, 100)
    if ends.size < 2 or not np.all(np.diff(ends, prepend=0) > 0):
        raise complaint
    return ends
