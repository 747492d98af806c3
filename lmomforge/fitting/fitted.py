"""A fit of one series or many, and what can be asked of it."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lmomforge.core.results import Array, plain
from lmomforge.core.shares import common_trim, has_share
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.fitting import frames, intervals, measures
from lmomforge.fitting.batch import Batch, Rows
from lmomforge.fitting.estimators import Estimator
from lmomforge.fitting.goodness import Goodness
from lmomforge.fitting.intervals import Intervals
from lmomforge.fitting.model import Model, as_periods
from lmomforge.fitting.observations import Observations
from lmomforge.fitting.standard_errors import StandardErrors, standard_errors
from lmomforge.solving.nearest import Moves


class Fit:
    """A fitted distribution. For many series its parameters are arrays, and `f[i]` is one's fit."""

    def __init__(self, estimator: Estimator, batch: Batch, roots: Sequence[Model] = ()) -> None:
        if estimator.shares:
            sizes = [len(row) for row in batch.prepared().rows]
            if not has_share(common_trim(estimator.shares, sizes)):
                estimator = estimator.for_size(sizes[0])
        self._estimator, self._batch, self._treatment = estimator, batch, batch.treatment
        self._found = list(roots) or _estimated(estimator, batch, explain=True)

    @functools.cached_property
    def _roots(self) -> list[Model]:
        """All of them. Those beyond a preferred one are sought only now."""
        if self._estimator.may_leave_roots:
            with contextlib.suppress(Error):  # The search may miss even the root that is known.
                return [self.model, *_estimated(self._thorough, self._batch, explain=True)[1:]]
        return self._found

    @property
    def _thorough(self) -> Estimator:
        return dataclasses.replace(self._estimator, every_root=True)

    @property
    def distribution(self) -> Distribution:
        """The family's member: with `log` that of log10 x, and with `zeros` that of the rest."""
        return self._found[0].distribution

    @property
    def alternatives(self) -> list[Distribution]:
        """The other roots or local maxima."""
        return [root.distribution for root in self._roots[1:]]

    @property
    def model(self) -> Model:
        """The distribution of the data in their own unit, with any mass at zero."""
        return self._found[0]

    @property
    def method(self) -> str:
        """How it was fitted."""
        return self._estimator.method

    @property
    def trim(self) -> Any:
        """The trim of the L-moments matched, as counts; or as shares, if the series' differ."""
        return self._estimator.shares or self._estimator.trim

    @property
    def moved(self) -> Moves:
        """With `nearest`, each statistic that was moved: as it was, and as the fit has it."""
        return self._estimator.moves(self.distribution, *self._observations.fitted())

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were not estimated."""
        return dict(self._estimator.fixed)

    @property
    def free(self) -> int:
        """The number of the family's parameters that were estimated."""
        return self._estimator.free

    @property
    def reasons(self) -> Any:
        """For each series, why it has no fit, or ""."""
        return self.distribution.reasons

    @property
    def data(self) -> Array:
        """The observations of a single series."""
        return self._observations.values

    def return_level(self, period: Any, rate: Any = 1, minima: bool = False) -> Any:
        """The value that is exceeded, or for `minima` not reached, once in `period` on average.

        The period counts observations or, with `rate` of them a year, years.
        """
        return self.model.return_level(period, rate, minima)

    def goodness(
        self, percents: Sequence[float] | None = None, limits: Sequence[float] | None = None
    ) -> Goodness:
        """How well it fits. The chi-square's classes end at `percents`, or at `limits`.

        For many series each measure is an array. `f[i].goodness()` has one series' classes too.
        """
        return measures.judged(self, percents, limits)

    def bootstrap(
        self,
        replications: int = 1000,
        level: float = 0.95,
        periods: Iterable[float] = (),
        rng: Any = None,
        *,
        method: str = "inversion",
        rate: float = 1,
        minima: bool = False,
    ) -> Intervals:
        """Confidence intervals for the parameters and for the return levels of `periods`.

        "inversion" finds, for each of so many uniform samples, the member that would make the
        data's statistics of it. "resample" refits resamples of the data, and tends to cover less
        than `level`. The result's `method` and `note` say what was done.
        """
        wanted = as_periods(_listed(periods), rate)
        request = intervals.Request(replications, level, wanted, rng, method, rate, minima)
        return intervals.bootstrap(self, request)

    def standard_errors(
        self, periods: Iterable[float] = (), *, rate: float = 1, minima: bool = False
    ) -> StandardErrors:
        """Asymptotic standard errors, by the name of a parameter and by return period.

        An estimate that has none, as where a tail is too heavy, is refused with the cause.
        """
        return standard_errors(self, as_periods(_listed(periods), rate), rate, minima)

    def to_frame(
        self,
        periods: Iterable[float] = (),
        *,
        rate: float = 1,
        minima: bool = False,
        goodness: bool = False,
        replications: int | None = None,
        level: float = 0.95,
        rng: Any = None,
    ) -> Any:
        """A pandas DataFrame with a row for each series, under its label.

        It has the parameters, the levels of `periods`, intervals if there are `replications`, the
        measures of `goodness`, and the reason why a series has no fit.
        """
        wanted = as_periods(_listed(periods), rate).tolist()
        named = frames.columns(self, wanted, rate, minima, goodness, replications, level, rng)
        return self._as_frame(named)

    def __getitem__(self, key: Any) -> "Fit":
        """The fit of one series, by position or, if that is no whole number, by label."""
        return self._only(self._batch.row_of(key))

    def __repr__(self) -> str:
        kind = "".join(f", {word}" for word in self._treatment.words())
        if self.distribution.shape and self._estimator.may_leave_roots:
            return f"Fit({self.distribution!r}{kind})"
        return f"Fit({self.distribution!r}{kind}, {len(self.alternatives)} alternative(s))"

    @property
    def _observations(self) -> Observations:
        if self._batch.shape:
            raise Error("This needs the fit of a single series, such as f[0].")
        return self._batch.observations(0)

    def _as_frame(self, named: dict[str, Any]) -> Any:
        return frames.as_frame(named, self._batch.shape, self._batch.labels)

    def _only(self, row: int) -> "Fit":
        if why := self.distribution._invalid.get(row):
            raise Error(str(why))
        roots = []
        for root in self._found:
            member = root.distribution
            if row not in member._invalid:
                values = {name: np.ravel(v)[row] for name, v in member.parameters.items()}
                zero = float(np.broadcast_to(root.zero_probability, member.shape).flat[row])
                roots.append(Model(Distribution(member._source, **values), root.log, zero))
        return Fit(self._estimator, self._batch.only(row), roots)

    def _each_root(self) -> list["Fit"]:
        """For each root of a single series, a fit that has only that one."""
        return [Fit(self._thorough, self._batch, [root]) for root in self._roots]

    def _refit(self, rows: Rows, weights: Rows | None = None) -> list[Model]:
        """The roots for other series in the data's unit, which are treated as this one was."""
        batch = Batch(rows, weights, (len(rows),), self._batch.treatment)
        estimator = self._estimator if self.distribution.preferred else self._thorough
        return _estimated(estimator, batch, explain=False)


def _listed(periods: Any) -> list[Any]:
    return list(periods) if np.iterable(periods) and not isinstance(periods, str) else [periods]


def _estimated(estimator: Estimator, batch: Batch, explain: bool) -> list[Model]:
    rows, weights, zero, refused = batch.prepared()
    members = estimator.estimate(rows, batch.shape, explain, weights, refused)
    return [Model(member, batch.treatment.log, plain(np.asarray(zero))) for member in members]
