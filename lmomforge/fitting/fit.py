"""Fitting a family to one series of data, or to many."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lmomforge import catalogue
from lmomforge.core.arguments import (
    MAX_NUMERIC_TRIM,
    TrimLike,
    WholeTrim,
    as_reals,
    as_whole_trim,
)
from lmomforge.core.names import with_model
from lmomforge.core.results import Array
from lmomforge.core.sources import FamilyLike
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, unknown
from lmomforge.fitting import intervals
from lmomforge.fitting.estimators import METHODS, Estimator
from lmomforge.fitting.intervals import Intervals
from lmomforge.solving.request import fixed_parameters

if TYPE_CHECKING:
    from lmomforge.fitting.goodness import Goodness


class Fit:
    """A fitted distribution. For many series its parameters are arrays."""

    distribution: Distribution
    alternatives: list[Distribution]
    """The other roots or local maxima."""

    def __init__(
        self, estimator: Estimator, series: Sequence[Array], shape: tuple[int, ...]
    ) -> None:
        self._estimator, self._series = estimator, series
        self.distribution, *self.alternatives = estimator.estimate(series, shape)

    @property
    def method(self) -> str:
        """How it was fitted."""
        return self._estimator.method

    @property
    def trim(self) -> WholeTrim:
        """The trim of the L-moments matched."""
        return self._estimator.trim

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were not estimated."""
        return dict(self._estimator.fixed)

    @property
    def free(self) -> int:
        """The number of parameters estimated."""
        return self._estimator.free

    @property
    def reasons(self) -> Any:
        """For each series, why it has no fit, or ""."""
        return self.distribution.reasons

    @property
    def data(self) -> Array:
        """The observations of a single series."""
        if self.distribution.shape:
            raise Error("This needs the fit of a single series.")
        return self._series[0]

    def return_level(self, period: Any) -> Any:
        """The value that is exceeded once in `period` observations, on average."""
        return self.distribution.isf(1 / _periods(period))

    def goodness(self, percents: Sequence[float] | None = None) -> "Goodness":
        """How well it fits. `percents` are the bounds of the chi-square table's classes."""
        from lmomforge.fitting.goodness import goodness

        return goodness(self.data, self.distribution, self.free, percents)

    def bootstrap(
        self,
        replications: int = 1000,
        level: float = 0.95,
        periods: Iterable[float] = (),
        rng: Any = None,
    ) -> Intervals:
        """Intervals from refitting resamples. Each keeps the root nearest to this one."""
        return intervals.bootstrap(self, replications, level, _periods(list(periods)), rng)

    def __repr__(self) -> str:
        return f"Fit({self.distribution!r}, {len(self.alternatives)} alternative(s))"


def fit(
    x: Any,
    family: FamilyLike,
    /,
    method: str = "lmoments",
    trim: TrimLike = (0, 0),
    *,
    axis: int = 0,
    nan_policy: str = "propagate",
    **fixed: Any,
) -> Fit:
    """Fit a family by "lmoments", "moments", "ml" or "cohen". A parameter that is given is fixed.

    `x` is one series; or many, as an array with observations along `axis`, or as a list or dict of
    series of any lengths. One of many that has no fit is NaN, with a reason.

    >>> round(fit([3, 5, 6, 10, 19], "gpd").distribution.parameters["k"], 6)
    -0.259259
    """
    if isinstance(family, list | tuple):
        raise Error("fit takes one family at a time. The command `lmomforge fit` ranks several.")
    family, fixed = with_model(family, fixed)
    formulas = catalogue.formulas(family)
    if method not in METHODS:
        raise unknown("method", str(method), METHODS)
    if nan_policy not in ("propagate", "omit", "raise"):
        raise unknown("nan_policy", str(nan_policy), ("propagate", "omit", "raise"))
    estimator = Estimator(
        formulas,
        method,
        as_whole_trim(trim, MAX_NUMERIC_TRIM),
        fixed_parameters(formulas, fixed, []),
    )
    series, shape = _series(x, axis)
    if nan_policy != "propagate" and any(np.isnan(values).any() for values in series):
        if nan_policy == "raise":
            raise Error("The data hold NaN.")
        series = [values[~np.isnan(values)] for values in series]
    return Fit(estimator, series, shape)


def _series(x: Any, axis: int) -> tuple[Any, tuple[int, ...]]:
    """The series as rows of an array, or in a list if their lengths differ; and their layout."""
    ragged = (
        isinstance(x, list | tuple)
        and len(x)
        and np.ndim(x[0])
        and len({np.size(v) for v in x}) > 1
    )
    if isinstance(x, Mapping) or ragged:
        parts = x.values() if isinstance(x, Mapping) else x
        return [as_reals("The data", part).ravel() for part in parts], (len(x),)
    array = as_reals("The data", x)
    if not -array.ndim <= axis < array.ndim:
        raise Error(f"The data have {array.ndim} dimension(s), so there is no axis {axis}.")
    array = np.moveaxis(array, axis, -1)
    return array.reshape(int(np.prod(array.shape[:-1])), array.shape[-1]), array.shape[:-1]


def _periods(periods: Any) -> Array:
    array = as_reals("A return period", periods)
    if not np.all((array > 1) & np.isfinite(array)):
        raise Error(f"A return period must be above 1, not {periods}.")
    return array
