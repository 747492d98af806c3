"""The methods of fitting, each from series of data to every estimate that they give."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lmomforge.catalogue import Formulas, formulas
from lmomforge.core.arguments import MAX_NUMERIC_TRIM, WholeTrim
from lmomforge.core.cumulants import CUMULANTS
from lmomforge.core.reasons import Reason
from lmomforge.core.results import Array
from lmomforge.core.shares import SampleTrim, counted
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, NoMomentError
from lmomforge.fitting.batch import Rows
from lmomforge.fitting.partial import partial_system
from lmomforge.samples import sample_lmoments, sample_moments
from lmomforge.samples.censoring import Censoring
from lmomforge.samples.sums import of_one
from lmomforge.solving.matching import Matcher, Matches
from lmomforge.solving.nearest import Moves, NearestMatcher, moves
from lmomforge.solving.problem import System
from lmomforge.solving.redundancy import Redundancy
from lmomforge.solving.request import as_distributions
from lmomforge.solving.roots import Indices

METHODS = ("lmoments", "moments", "moments6", "ml", "cohen")
NOISY = "At so large a trim the sample's ratios are mostly noise: fix loc, or trim less."
_STARTING_TRIMS = ((0, 0), (1, 1))


@dataclass(frozen=True)
class Estimator:
    """A family, a method, and what is held fixed."""

    family: Formulas
    method: str
    trim: WholeTrim
    fixed: Mapping[str, float]
    censoring: Censoring | None = None
    nearest: bool = False
    shares: SampleTrim | None = None
    """A trim that depends on n. It stands in for `trim` until `for_size` has counted it."""
    every_root: bool = False
    """If not, a preferred root may come without the others."""

    def __post_init__(self) -> None:
        if self.nearest and (self.censoring or self.method in ("ml", "cohen")):
            raise Error("nearest applies to a fit by the moments or L-moments of uncensored data.")
        if self.method == "moments6" and not self.family.code.monomials:
            raise Error(f"The method moments6 is for the power method, not {self.family.name}.")
        if any(self.shares or self.trim) and self.method != "lmoments":
            raise Error(f"A trim applies to the method lmoments, not to {self.method}.")
        if self.method == "cohen" and (self.family is not formulas("lognormal") or self.fixed):
            raise Error("Cohen's method is for the lognormal with all three parameters free.")
        if self.method == "moments" and max(self.orders, default=0) > 4:
            raise Error(
                f"{self.family.name} has more free parameters than the mean, sd, skew and kurtosis"
                " can fix. Fix one, such as loc=0, or fit by L-moments."
            )
        if self.censoring:
            self._check_censoring()
        if not self.free:
            raise Error("Every parameter is fixed, so there is nothing to fit.")

    def _check_censoring(self) -> None:
        if self.method != "lmoments":
            raise Error(f"Censored data are fitted by the method lmoments, not {self.method}.")
        if any(self.shares or self.trim):
            raise Error("Censored data are fitted by partial PWMs, which take no trim.")
        if self.family.code.monomials:
            raise Error("The power method needs complete moments, which censored data lack.")

    @functools.cached_property
    def matcher(self) -> Matcher:
        """That of data which are not censored."""
        system = System(None if self.method.startswith("moments") else self.trim)
        return (NearestMatcher if self.nearest else Matcher)(self.family, system, self.fixed)

    @property
    def may_leave_roots(self) -> bool:
        """Whether `every_root` could give more."""
        return (
            bool(self.family.code.preferred) and self.method == "lmoments" and not self.every_root
        )

    @functools.cached_property
    def orders(self) -> list[int]:
        """Those of the moments that it matches."""
        return self.matcher.needed(self._cumulants)

    @property
    def _cumulants(self) -> int:
        return 6 if self.method == "moments6" else 4

    def for_size(self, n: int) -> "Estimator":
        """The same, with its shares counted for n observations."""
        trim = counted(self.shares or self.trim, n, MAX_NUMERIC_TRIM)
        return replace(self, trim=trim, shares=None)

    def is_noisy(self, n: int) -> bool:
        """Whether a shape rests on ratios which so large a trim leaves to chance.

        A symmetric trim t sees a part h = 1/sqrt(t) of the sample. tau3 tells a curvature there,
        whose variance goes like 1/(n h^3).
        """
        return min(self.trim) ** 3 > max(n, 30) ** 2 and max(self.orders) > 2

    def moves(self, member: Distribution, x: Array, weights: Array | None) -> Moves:
        """The statistics of one series that `nearest` has moved."""
        if not self.nearest:
            return {}
        masses = None if weights is None else weights[None]
        found = self._statistics(x[None], max(self.orders), masses)
        return moves(member, self.matcher.system, {r: found[r - 1][0] for r in self.orders})

    def matcher_for(self, x: Array, weights: Array | None) -> Matcher:
        """That of one series, whose censored shares are part of its equations."""
        if not self.censoring:
            return self.matcher
        system = partial_system(*self.censoring.shares(x, weights), self.censoring.pwm_type)
        return Matcher(self.family, system, self.fixed)

    @property
    def free(self) -> int:
        """The number of parameters estimated."""
        return len(self.orders)

    def estimate(
        self,
        series: Rows,
        shape: tuple[int, ...],
        explain: bool = True,
        weights: Rows | None = None,
        refused: Mapping[int, str] | None = None,
    ) -> list[Distribution]:
        """The best estimate for each series, then the second best, and so on.

        `refused` has the reason for each series that is not to be fitted.
        """
        if weights is not None and self.method != "lmoments":
            raise Error(f"Weights apply to the method lmoments, not to {self.method}.")
        if not (shape or refused) and weights is None and (member := self._alone(series[0])):
            return [member]
        if refused:
            series = [x[:0] if row in refused else x for row, x in enumerate(series)]
            if weights is not None:
                weights = [w[: len(x)] for x, w in zip(series, weights, strict=True)]
        if self.method in ("ml", "cohen"):
            matches = self._one_by_one(series)
        elif self.censoring:
            matches = self._by_partial_moments(series, weights, explain, self.censoring)
        elif self.shares and len(series):
            matches = self._by_size(series, weights, explain)
        else:
            matches = self._by_moments(self.matcher, series, weights, explain)
        matches.reasons |= refused or {}
        ranking = functools.partial(likelihood_keys, series) if explain else None
        return as_distributions(self.family.source, matches, shape, ranking)

    def _alone(self, x: Array) -> Distribution | None:
        """The fit of one ordinary series, without what it costs to handle many."""
        if self.method != "lmoments" or self.censoring or self.shares or self.nearest:
            return None
        if self.every_root or not (lambdas := of_one(x, max(*self.orders, 2), self.trim)):
            return None
        targets = {r: lambdas[r - 1] / (lambdas[1] if r > 2 else 1) for r in self.orders}
        with np.errstate(all="ignore"):
            found = self.matcher.match_one(targets)
        return Distribution(self.family.source, **found) if found else None

    def _unusable(self, table: Array, least: int) -> dict[int, str]:
        if table.shape[1] < least:
            why = f"This fit needs at least {least} observations, and there are {table.shape[1]}."
            return dict.fromkeys(range(len(table)), why)
        rows = np.arange(len(table))
        if not self.censoring:  # Most series pass a far quicker test.
            with np.errstate(all="ignore"):
                is_finite = np.isfinite(table @ np.ones(table.shape[1]))
            rows = np.flatnonzero(~is_finite | (table[:, 0] == table[:, -1]))
            table = table[rows]
        checks = {
            "The values are all the same.": np.all(table == table[:, :1], axis=1),
            "The data hold NaN; nan_policy='omit' leaves it out.": np.isnan(table).any(axis=1),
            "The data hold an infinite value.": np.isinf(table).any(axis=1) & (self.trim == (0, 0)),
        }
        if self.censoring:
            seen = np.sum(~np.logical_or(*self.censoring.sides(table)), axis=1)
            checks[f"This fit needs at least {least} values that are not censored."] = seen < least
        return {row: why for why, wrong in checks.items() for row in rows[wrong].tolist()}

    def _by_moments(
        self, matcher: Matcher, series: Rows, weights: Rows | None, explain: bool
    ) -> Matches:
        orders = matcher.needed(self._cumulants)
        statistics = np.full((max(orders), len(series)), np.nan)
        reasons: dict[int, str] = {}
        for indices, table in _tables(series):
            unusable = self._unusable(table, max(*orders, 2) + sum(self.trim))
            reasons |= {int(indices[row]): why for row, why in unusable.items()}
            if len(unusable) < len(indices):
                masses = None if weights is None else np.array([weights[i] for i in indices])
                statistics[:, indices] = self._statistics(table, max(orders), masses)
        statistics[:, list(reasons)] = np.nan
        matches = matcher.match(
            {order: statistics[order - 1] for order in orders}, explain, self.every_root
        )
        for row in matches.reasons if any(self.trim) else ():
            matches.reasons[row] += f" {NOISY}" if self.is_noisy(len(series[row])) else ""
        matches.reasons |= reasons
        return matches

    def _by_size(self, series: Rows, weights: Rows | None, explain: bool) -> Matches:
        """Series of one length have one trim."""
        parts, reasons = [], dict[int, Reason]()
        for rows, table in _tables(series):
            sized = self.for_size(table.shape[1])
            some = None if weights is None else [weights[row] for row in rows]
            found = sized._by_moments(sized.matcher, table, some, explain)
            parts.append(Matches(rows[found.owners], found.parameters))
            reasons |= {int(rows[place]): why for place, why in found.reasons.items()}
        return _joined(parts, reasons)

    def _by_partial_moments(
        self, series: Rows, weights: Rows | None, explain: bool, censoring: Censoring
    ) -> Matches:
        """Series that have the same shares censored have the same equations."""
        groups = defaultdict(list)
        for row, x in enumerate(series):
            is_seen = not np.logical_or(*censoring.sides(x)).all() and not np.isnan(x).any()
            masses = None if weights is None else weights[row]
            groups[censoring.shares(x, masses) if is_seen else (0, 0)].append(row)
        names = [*(parameter.name for parameter in self.family.parameters), "loc", "scale"]
        parts = [Matches(np.empty(0, dtype=np.intp), dict.fromkeys(names, np.empty(0)))]
        reasons: dict[int, Reason] = {}
        for (below, above), rows in groups.items():
            system = partial_system(below, above, censoring.pwm_type)
            some = None if weights is None else [weights[row] for row in rows]
            matcher = Matcher(self.family, system, self.fixed)
            try:
                found = self._by_moments(matcher, [series[row] for row in rows], some, explain)
            except NoMomentError:
                why = "because a tail in which no value is censored has no mean"
                reasons |= dict.fromkeys(rows, f"{self.family.name} has no partial PWMs, {why}.")
                continue
            parts.append(Matches(np.array(rows)[found.owners], found.parameters))
            reasons |= {rows[place]: why for place, why in found.reasons.items()}
        return _joined(parts, reasons)

    def _statistics(self, table: Array, order: int, weights: Array | None = None) -> list[Array]:
        if self.method.startswith("moments"):
            moments = sample_moments(table, axis=1, order=max(order, 4))
            return [getattr(moments, name) for name in CUMULANTS[:order]]
        table = self.censoring.applied(table) if self.censoring else table
        lmoments = sample_lmoments(table, order, self.trim, axis=1, weights=weights)
        return [*lmoments.lambdas[:2], *map(lmoments.tau, range(3, order + 1))]

    def _one_by_one(self, series: Rows) -> Matches:
        from lmomforge.fitting import likelihood

        owners, found, reasons = [], [], dict[int, Reason]()
        spare = Redundancy(self.family, self.fixed)
        for index, x in enumerate(series):
            try:
                if why := self._unusable(x[None], max(self.free, 2)):
                    raise Error(why[0])
                if self.method == "cohen":
                    estimates = [likelihood.cohen(x)]
                else:
                    estimates = likelihood.maximum_likelihood(
                        x, self._starts(x, spare.held), spare.held
                    )
            except Error as error:
                reasons[index], estimates = str(error), []
            owners += [index] * len(estimates)
            found += estimates
        names = [*(parameter.name for parameter in self.family.parameters), "loc", "scale"]
        parameters = {
            name: np.array([d.parameters[name] for d in found], dtype=float) for name in names
        }
        return Matches(np.array(owners, dtype=np.intp), spare.restored(parameters), reasons)

    def _starts(self, x: Array, held: dict[str, float]) -> list[Distribution]:
        """L-moment fits: as asked, trimmed, or with ordinary shapes. Failing all, those shapes."""
        # The first two coefficients of a polynomial come from standardising it.
        shapes = self.family.parameters[2 if self.family.code.monomials else 0 :]
        ordinary = {
            p.name: p.default
            if p.default is not None
            else p.inside(0.05 if any(p.closed) else 2, 0.05)
            for p in shapes
        }
        starts: list[Distribution] = []
        for fixed in (held, ordinary | held):
            for trim in _STARTING_TRIMS:
                with contextlib.suppress(Error):
                    matching = Estimator(self.family, "lmoments", trim, fixed, every_root=True)
                    starts += matching.estimate([x], (), False)
                    break
            if any(start.monotone for start in starts):
                break
        try:
            return starts or [Distribution(self.family.source, **ordinary | held)]
        except Error:
            raise Error(
                f"No {self.family.name} is near enough to the data to start from."
            ) from None


def _joined(parts: list[Matches], reasons: dict[int, Reason]) -> Matches:
    return Matches(
        np.concatenate([part.owners for part in parts]),
        {n: np.concatenate([part.parameters[n] for part in parts]) for n in parts[0].parameters},
        reasons,
    )


def _tables(series: Rows) -> Iterator[tuple[Indices, Array]]:
    """The series of each length: their places, and a table with a row for each."""
    if isinstance(series, np.ndarray):
        yield np.arange(len(series)), series
        return
    by_length = defaultdict(list)
    for index, values in enumerate(series):
        by_length[len(values)].append(index)
    for indices in by_length.values():
        yield np.array(indices), np.array([series[i] for i in indices])


def likelihood_keys(series: Rows, roots: Distribution, owners: Any) -> list[Array]:
    """Among roots, prefer those whose support holds the data, and then the more likely."""
    keys = np.zeros((2, owners.size))
    rivals = np.flatnonzero(np.bincount(owners)[owners] > 1)
    lengths = np.array([len(series[owner]) for owner in owners[rivals]])
    for length in np.unique(lengths):
        rows = rivals[lengths == length]
        members = Distribution(roots._source, **{n: v[rows] for n, v in roots.parameters.items()})
        terms = members.logpdf(np.array([series[owner] for owner in owners[rows]]).T)
        inside = np.isfinite(terms)
        keys[:, rows] = -np.sum(terms, axis=0, where=inside), np.sum(~inside, axis=0)
    return list(keys)
