"""`regional_analysis`: reading what is asked, running its steps, and saying what they showed."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lmomforge.core.arguments import as_exact, as_reals, whole_number
from lmomforge.core.results import Array
from lmomforge.core.sources import FamilyLike, Source
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, unknown
from lmomforge.fitting.model import as_periods
from lmomforge.regional import measures
from lmomforge.regional.growth import Accuracy, Candidate, Trials
from lmomforge.regional.measures import ACCEPTABLE_Z, Homogeneous
from lmomforge.regional.replicas import Replicas
from lmomforge.regional.result import Bounds, RegionalAnalysis, known
from lmomforge.regional.sites import STATISTICS, Sites, as_sites, listed
from lmomforge.simulation.progress import Progress

USUAL = ("glo", "gev", "gno", "pe3", "gpd")
PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
REPLICATIONS = 2000
MAX_DRAWS = 2_000_000_000
MAX_SIMULATED_SITES = 20_000_000
MAX_PERIODS = 1000


def regional_analysis(
    sites: Any,
    families: FamilyLike | Iterable[FamilyLike] | None = None,
    *,
    periods: float | Iterable[float] = PERIODS,
    fixed: Mapping[str, Any] | None = None,
    replications: int = REPLICATIONS,
    seed: int = 0,
    level: float | None = 0.9,
    correlation: float = 0,
    lcv_range: float = 0,
    progress: bool | None = None,
) -> RegionalAnalysis:
    """Hosking and Wallis's regional frequency analysis, with each site's mean as its index.

    `sites` is a dict from names to records, a table with a column for each site, or a pandas
    groupby; or else a table of summaries with the columns n, mean, t, t3, t4 and perhaps t5.
    `fixed` holds parameters of the growth curve, in each of the `families` that has them.

    The bounds have the probability `level`, and None leaves them out. They allow for a
    `correlation` between any two sites, and for true L-CVs that span `lcv_range`.

    >>> found = regional_analysis({"A": [3, 5, 6, 10, 19], "B": [6, 10, 12, 20, 38]}, "gpd")
    >>> round(found.growth["gpd"][100], 4), round(found.sites[1]["quantiles"]["gpd"][100], 2)
    (5.1726, 88.97)
    """
    region = sites if isinstance(sites, Sites) else as_sites(sites)
    candidates = _candidates(USUAL if families is None else families, fixed or {})
    wanted = _periods(periods)
    count = whole_number("replications", replications, 100, 10**6)
    if count * region.n.sum() > MAX_DRAWS or count * region.n.size > MAX_SIMULATED_SITES:
        raise Error(
            f"The limits are {MAX_DRAWS:,} simulated values and {MAX_SIMULATED_SITES:,} simulated"
            " sites. Take fewer replications."
        )
    settings: dict[str, Any] = {
        "replications": count,
        "seed": whole_number("seed", seed, 0),
        "level": None if level is None else _below("level", level, 1, zero=False),
        "correlation": _below("correlation", correlation, 1),
        "lcv_range": _below("The range of L-CVs", lcv_range, 2 * region.average[1]),
    }
    runs = 1 + (0 if level is None else len(candidates))
    with Progress("simulated regions", runs * count, progress) as shown:
        analysis = _Analysis(region, wanted, settings, shown)
        for candidate in candidates:
            analysis.add(candidate)
    return analysis.result()


def _candidates(families: Any, fixed: Mapping[str, Any]) -> list[Candidate]:
    if isinstance(families, str | os.PathLike | Source) or not np.iterable(families):
        families = [families]
    if not isinstance(fixed, Mapping):
        raise Error('fixed must be a dict, such as {"loc": 0}.')
    found: dict[str, Candidate] = {}
    for family in families:
        candidate = Candidate(family, fixed)
        if found.setdefault(candidate.name, candidate).source != candidate.source:
            raise Error(f"Two different families are called {candidate.name}.")
    if not found:
        raise Error("Give at least one family.")
    names = dict.fromkeys(name for candidate in found.values() for name in candidate.parameters)
    for name in fixed.keys() - names:
        raise unknown("parameter", str(name), names)
    return list(found.values())


def _periods(periods: Any) -> Array:
    many = np.iterable(periods) and not isinstance(periods, str)
    values = as_periods(as_reals("A return period", list(periods) if many else [periods]))
    if not 1 <= values.size <= MAX_PERIODS:
        raise Error(f"Give from 1 to {MAX_PERIODS:,} return periods, not {values.size:,}.")
    return np.array(list(dict.fromkeys(values.ravel().tolist())))


def _below(name: str, value: Any, limit: float, zero: bool = True) -> float:
    number = as_exact(name, value)
    if not 0 <= number < limit or not (zero or number):
        least = "at least" if zero else "above"
        raise Error(f"{name} must be {least} 0 and below {limit:.4g}, not {value}.")
    return float(number)


def _bounds(estimates: Array, accuracy: Accuracy, periods: Array) -> dict[float, Bounds]:
    ends = zip(periods.tolist(), estimates * accuracy.low, estimates * accuracy.high, strict=True)
    return {period: (known(low), known(high)) for period, low, high in ends}


def _errors(estimates: Array, accuracy: Accuracy, periods: Array) -> dict[float, float | None]:
    return dict(zip(periods.tolist(), map(known, estimates * accuracy.rmse), strict=True))


class _Analysis:
    """The findings so far."""

    def __init__(
        self, sites: Sites, periods: Array, settings: dict[str, Any], progress: Progress
    ) -> None:
        self.sites, self.periods, self.settings = sites, periods, settings
        self.replicas = Replicas(sites.n, settings["replications"], settings["seed"], progress)
        self.notes = list(sites.notes)
        self.rows: list[dict[str, Any]] = [
            {"name": name, "n": n} | dict(zip(STATISTICS, map(known, statistics), strict=True))
            for name, n, statistics in zip(
                sites.names, sites.n.tolist(), sites.statistics.T, strict=True
            )
        ]
        self.critical = self._screen()
        for row in self.rows:
            row |= {"quantiles": {}, "bounds": {}, "rmse": {}}
        self.homogeneous = self._simulate()
        self.z: dict[str, float | None] = {}
        self.fits: dict[str, Distribution] = {}
        self.growth: dict[str, dict[float, float]] = {}
        self.bounds: dict[str, dict[float, Bounds]] = {}
        self.bands: dict[str, dict[float, Bounds]] = {}
        self.rmse: dict[str, dict[float, float | None]] = {}
        self.failures: list[str] = []

    def _screen(self) -> float | None:
        try:
            values, critical = measures.discordancy(self.sites)
        except Error as error:
            self.notes.append(f"There is no discordancy. {error}")
            for row in self.rows:
                row |= {"discordancy": None, "discordant": None}
            return None
        for row, value in zip(self.rows, values.tolist(), strict=True):
            row |= {"discordancy": value, "discordant": value > critical}
        if names := [row["name"] for row in self.rows if row["discordant"]]:
            self.notes.append(f"Discordant, with D above {critical:.3f}: {listed(names)}.")
        if len(self.rows) < 7:
            self.notes.append("With fewer than 7 sites, D can hardly exceed its critical value.")
        return critical

    def _simulate(self) -> Homogeneous | None:
        try:
            found = Homogeneous.simulate(self.sites, self.replicas)
        except Error as error:
            self.notes.append(f"There is no H or Z, since no region can be simulated. {error}")
            return None
        if found.parent.family == "glo":
            self.notes.append(
                "The region's t4 is above the glo's line, so the glo is simulated. Z then counts"
                " that gap as bias too, and is lower than t4 alone would make it."
            )
        if found.negative:
            self.notes.append(
                f"{found.negative:,} simulated records have a mean that is not positive, and so a"
                " meaningless L-CV. Do not rely on H1, H2 or the bounds."
            )
        h = found.heterogeneity[0]
        if h >= 1:
            text = f"The region is {'possibly' if h < 2 else 'definitely'} heterogeneous."
            if self.settings["level"] and not self.settings["lcv_range"]:
                text += (
                    " The bounds assume that it is not, and so are too narrow. A range of L-CVs of"
                    f" about {found.lcv_range:.2g} would account for H1."
                )
            self.notes.append(text)
        if min(found.heterogeneity) < -2:
            self.notes.append(
                "An H is below -2: the sites are more alike than independent ones would be."
                " If they are correlated, Z is too far from 0, and the bounds must allow for it."
            )
        return found

    def add(self, candidate: Candidate) -> None:
        """Fit a family, and judge it."""
        name, periods = candidate.name, self.periods.tolist()
        self.z[name] = None
        try:
            member, *others = candidate.fit(self.sites.average)
        except Error as error:
            self.failures.append(f"No fit for {name}: {error}")
            self.notes.append(self.failures[-1])
            return
        if others:
            shown = ", ".join(f"{other.isf(1 / max(periods)):.4g}" for other in others)
            self.notes.append(
                f"{name} has other roots, with growth factors at T={max(periods):g} of {shown}."
            )
        if not member.preferred:
            self.notes.append(f"The only {name} that fits is outside the range that it prefers.")
        top, records = member.support()[1], self.sites.records
        if beyond := sum(int((x / x.mean() > top).sum()) for x in records):
            self.notes.append(f"{name} ends at {top:.4g}, below {beyond:,} of the scaled values.")
        factors = member.isf(1 / self.periods)
        self.fits[name], self.z[name] = member, self._z(candidate, member)
        self.growth[name] = dict(zip(periods, factors.tolist(), strict=True))
        for row in self.rows:
            levels = (row["mean"] * factors).tolist()
            row["quantiles"][name] = dict(zip(periods, levels, strict=True))
        if self.settings["level"]:
            try:
                self._bound(candidate, member, factors)
            except Error as error:
                self.notes.append(f"No bounds for {name}: {error}")

    def _z(self, candidate: Candidate, member: Distribution) -> float | None:
        if self.homogeneous is None:
            return None
        fitted, (t3, t4) = member.lmoments(), self.sites.average[2:4]
        if candidate.orders == [1, 2, 3]:
            return self.homogeneous.z(4, fitted.tau(4), t4)
        why = "it is fitted to t4, which Z would test"
        if 3 not in candidate.orders:
            gap = self.homogeneous.z(3, fitted.tau(3), t3)
            why = (
                f"it is not fitted to t3, as Z assumes. Its tau3 is {round(fitted.tau(3), 4):g},"
                f" which is {abs(gap):.1f} standard errors from the region's"
            )
        self.notes.append(f"No Z for {candidate.name}: {why}.")
        return None

    def _bound(self, candidate: Candidate, member: Distribution, factors: Array) -> None:
        name, periods, level = candidate.name, self.periods, self.settings["level"]
        stretch = self.settings["lcv_range"] / self.sites.average[1]
        trials = Trials.run(candidate, member, self.replicas, self.settings["correlation"], stretch)
        if failed := int((~trials.kept).sum()):
            self.notes.append(
                f"{failed:,} of {trials.kept.size:,} simulated regions have no {name} fit. They are"
                " left out, so many of them make its bounds too narrow."
            )
        accuracy = trials.of_growth(periods, level)
        self.bounds[name] = _bounds(factors, accuracy, periods)
        self.rmse[name] = _errors(factors, accuracy, periods)
        dense = np.union1d(periods, 1 + np.geomspace(0.005, max(*periods, 100) - 1, 40))
        self.bands[name] = _bounds(member.isf(1 / dense), trials.of_growth(dense, level), dense)
        by_site = np.moveaxis(np.array(trials.of_sites(periods, level)), -1, 0)
        for row, own in zip(self.rows, by_site, strict=True):
            row["bounds"][name] = _bounds(row["mean"] * factors, Accuracy(*own), periods)
            row["rmse"][name] = _errors(row["mean"] * factors, Accuracy(*own), periods)
        if (accuracy.low > 1).any() or (accuracy.high < 1).any():
            self.notes.append(f"{name} is so biased here that some bounds exclude their estimate.")
        if np.isnan(by_site).any() or np.isnan(accuracy).any():
            self.notes.append(
                f"Some bounds of {name} are missing. They come from ratios, which fail where the"
                " growth factor is near 0 or below."
            )

    def result(self) -> RegionalAnalysis:
        """All of them."""
        if not self.fits:
            raise Error("\n  ".join(["Nothing fits.", *self.failures]))
        sizes = {name: abs(z) for name, z in self.z.items() if z is not None}
        if sizes and min(sizes.values()) > ACCEPTABLE_Z:
            self.notes.append(
                "No family has an acceptable Z. Consider wakeby, which matches t4 and t5 as well."
            )
        simulated = self.homogeneous
        return RegionalAnalysis(
            discordancy=[row["discordancy"] for row in self.rows],
            critical_discordancy=self.critical,
            heterogeneity=[*simulated.heterogeneity] if simulated else [None] * 3,
            z=self.z,
            best=min(sizes, key=sizes.__getitem__, default=next(iter(self.fits))),
            average=dict(zip(STATISTICS[1:], map(known, self.sites.average[1:]), strict=True)),
            distributions=self.fits,
            growth=self.growth,
            growth_bounds=self.bounds,
            growth_rmse=self.rmse,
            sites=self.rows,
            simulated=simulated.parent if simulated else None,
            settings=self.settings,
            notes=self.notes,
            _bands=self.bands,
            _records=self.sites.records,
        )
