"""A family's growth curve for a region, and its accuracy by simulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lmomforge import catalogue
from lmomforge.core.names import with_model
from lmomforge.core.results import Array
from lmomforge.core.sources import FamilyLike
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, NoMomentError
from lmomforge.fitting.fit import without_log
from lmomforge.regional.replicas import Replicas
from lmomforge.solving.matching import Matcher
from lmomforge.solving.problem import System
from lmomforge.solving.request import as_distributions, fixed_parameters


class Candidate:
    """A family with what is fixed in it, to be matched to a region's mean, t, t3 and so on."""

    def __init__(self, family: FamilyLike, fixed: Mapping[str, Any]) -> None:
        """Of `fixed`, it takes the parameters that it has."""
        if without_log(family)[1]:
            raise Error("lp3 is a fit of logarithms, but a growth curve is of the values: try pe3.")
        ours, model = with_model(family, {})
        formulas = catalogue.formulas(ours)
        self.source = formulas.source
        self.name = str(family).lower() if model else formulas.name
        self.parameters = [*(p.name for p in formulas.parameters), "loc", "scale"]
        given = with_model(family, {n: v for n, v in fixed.items() if n in self.parameters})[1]
        self._matcher = Matcher(formulas, System((0, 0)), fixed_parameters(formulas, given, []))
        self.orders = self._matcher.needed()

    def fit(self, average: Array) -> list[Distribution]:
        """The monotone roots, the best first. One that is preferred hides those that are not."""
        if self.orders[:2] != [1, 2]:
            raise Error("Too much is fixed: a growth curve must match the mean and the L-CV.")
        if missing := [f"t{r}" for r in self.orders if np.isnan(average[r - 1])]:
            raise Error(
                f"It needs {' and '.join(missing)} at every site, or more fixed parameters."
            )
        try:
            roots = [root for root in self._roots(average[:, None], ()) if root.monotone]
        except NoMomentError:
            raise Error("It has no mean.") from None
        if not roots:
            raise Error("The member with the region's L-moments is not monotone.")
        return [root for root in roots if root.preferred] or roots

    def refit(self, averages: Array) -> Distribution:
        """The best root for each column of statistics, or NaN."""
        return self._roots(averages, averages.shape[1:])[0]

    def _roots(self, averages: Array, shape: tuple[int, ...]) -> list[Distribution]:
        targets = {r: averages[r - 1] for r in self.orders}
        matches = self._matcher.match(targets, explain=not shape, every=False)
        return as_distributions(self.source, matches, shape)


class Accuracy(NamedTuple):
    """Bounds and root mean square errors, as multiples of the estimates. NaN is no answer."""

    low: Array
    high: Array
    rmse: Array


@dataclass(frozen=True)
class Trials:
    """The whole estimation, repeated on regions that are drawn from the fitted curve."""

    truth: Distribution
    refits: Distribution
    kept: Any
    """Which replications have a fit."""
    means: Array
    """By replication and site, as are the `stretches`."""
    stretches: Array

    @classmethod
    def run(
        cls,
        candidate: Candidate,
        truth: Distribution,
        replicas: Replicas,
        correlation: float,
        stretch: float,
    ) -> "Trials":
        """Simulate and refit."""
        averages, means, stretches = [], [], []
        for table, dealt in replicas.blocks(truth, max(candidate.orders), correlation, stretch):
            averages.append(np.average(table, axis=-1, weights=replicas.n))
            averages[-1][0] = 1
            means.append(table[0].copy())
            stretches.append(dealt)
        refits = candidate.refit(np.hstack(averages))
        kept = refits.monotone & (refits.preferred | (not truth.preferred))
        if 2 * kept.sum() < kept.size:
            raise Error(f"Only {kept.sum():,} of {kept.size:,} simulated regions have a fit.")
        return cls(truth, refits, kept, np.vstack(means)[kept], np.vstack(stretches)[kept])

    def of_growth(self, periods: Array, level: float) -> Accuracy:
        """By period: the curve's accuracy, as an estimate of the curve of any one site."""
        # Where all sites are alike, one stands for them.
        sites = slice(None) if np.ptp(self.stretches[0]) else slice(1)
        found = [_accuracy(self._ratios(period, sites).ravel(), level) for period in periods]
        return Accuracy(*np.stack(found, axis=1))

    def of_sites(self, periods: Array, level: float) -> Accuracy:
        """By period and site: the accuracy of its mean times the curve."""
        found = [_accuracy(self.means * self._ratios(t, slice(None)), level) for t in periods]
        return Accuracy(*np.stack(found, axis=1))

    def _ratios(self, period: float, sites: slice) -> Array:
        """The estimated growth factor over the true one, by replication and site."""
        true = 1 + self.stretches[:, sites] * (self.truth.isf(1 / period) - 1)
        estimated = self.refits.isf(1 / period)[self.kept, None]
        return np.asarray(estimated / np.where(true > 0, true, np.nan))


def _accuracy(ratios: Array, level: float) -> Array:
    """An estimate that may be U times too large bounds the truth from below by 1/U of itself."""
    with np.errstate(all="ignore"):
        ends = np.quantile(ratios, [(1 + level) / 2, (1 - level) / 2], axis=0)
        rmse = np.sqrt(np.mean((ratios - 1) ** 2, axis=0))
    return np.array([*1 / np.where(ends > 0, ends, np.nan), rmse])
