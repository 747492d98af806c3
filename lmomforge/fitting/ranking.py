"""Several families fitted to one series, best first."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lmomforge.core.shares import SampleTrim
from lmomforge.core.sources import source_of
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.fitting.batch import Batch
from lmomforge.fitting.fit import estimator_for, without_log
from lmomforge.fitting.fitted import Fit
from lmomforge.fitting.goodness import Goodness
from lmomforge.fitting.intervals import Intervals
from lmomforge.fitting.measures import gini
from lmomforge.fitting.observations import Observations
from lmomforge.fitting.standard_errors import StandardErrors
from lmomforge.solving.nearest import describe

RULE = (
    "Valid fits come first, by Anderson-Darling (AD). The rest follow by Kolmogorov-Smirnov (KS):\n"
    "they are not monotone, or have an observation outside their support or at an end of it."
)
# fmt: off
USUAL = (
    "burr12", "burr3", "cauchy", "dagum", "exponential", "gev", "gld", "glo", "gno", "gpd",
    "gumbel", "kappa", "kappa4", "kappa_lr", "logistic", "lognormal", "normal", "pe3",
    "power_logistic", "power_normal", "tukey_gh", "tukey_hh", "uniform", "wakeby", "weibull",
)
"""The families that are tried when none is named."""
# fmt: on


@dataclass(frozen=True)
class Request:
    """How each family is to be fitted, and what is wanted of each fit."""

    method: str
    trim: SampleTrim
    periods: tuple[float, ...]
    rate: float
    minima: bool
    replications: int | None
    seed: int
    level: float
    interval_method: str
    standard_errors: bool
    nearest: bool = False
    class_limits: tuple[float, ...] | None = None


@dataclass
class Candidate:
    """One root of one family's fit."""

    fit: Fit
    root: int
    """1 for the distribution that `fit` gives, and 2, 3, ... for its alternatives."""
    goodness: Goodness
    return_levels: dict[float, float]
    gini: float | None
    """Given only for data with no negative value."""
    intervals: Intervals | None = None
    standard_errors: StandardErrors | None = None
    why_no_standard_errors: str = ""
    notes: list[str] = field(default_factory=list)
    alias: str = ""
    """The name that it was asked for by, where that says more: lp3, or gam beside gamma."""
    is_repeat: bool = False
    """Whether it is a better-ranked fit in another spelling, as a Dagum is a Burr III."""

    @property
    def distribution(self) -> Distribution:
        """The family's member."""
        return self.fit.distribution

    @property
    def label(self) -> str:
        """The family, and which root if it is not the first."""
        name = self.alias or self.distribution.family
        return name + (f" root {self.root}" if self.root > 1 else "")

    @property
    def valid(self) -> bool:
        """Whether it is monotone, and could have given every observation."""
        return bool(self.distribution.monotone) and math.isfinite(self.goodness.anderson_darling)


@dataclass
class Ranking:
    """The fits of a series in order, and for each family that has none, the reason."""

    observations: Observations
    fits: list[Candidate]
    failures: dict[str, str]


def rank(
    series: Batch,
    families: Mapping[str, Mapping[str, Any]],
    request: Request,
    announce: Callable[[str], None],
) -> Ranking:
    """Fit each family, with the parameters given for it fixed, and order every root by `RULE`."""
    fits, failures = [], {}
    names = [source_of(without_log(name)[0]).name for name in families]
    for name, fixed in families.items():
        announce(name)
        family, is_logged = without_log(name)
        try:
            treatment = replace(series.treatment, log=is_logged or series.treatment.log)
            estimator = estimator_for(
                family, fixed, request.method, request.trim, treatment, request.nearest
            )
            found = Fit(estimator, replace(series, treatment=treatment))
        except Error as error:
            failures[name] = str(error)
            continue
        for root, one in enumerate(found._each_root(), 1):
            try:
                candidate = _judged(one, root, request)
            except Error as error:
                failures[f"{name} root {root}"] = f"{one.distribution!r} cannot be judged. {error}"
                continue
            if is_logged or names.count(one.distribution.family) > 1:
                candidate.alias = name
            if request.replications and root == 1:
                _bootstrap(candidate, request.replications, request)
            if request.standard_errors:
                _standard_errors(candidate, request)
            fits.append(candidate)
    fits = _in_order(fits)
    for place, candidate in enumerate(fits):
        if first := next((c for c in fits[:place] if _are_one(c, candidate)), None):
            candidate.is_repeat = True
            candidate.notes.append(f"the same distribution as {first.label}")
    return Ranking(series.observations(0), fits, failures)


def _judged(fit: Fit, root: int, request: Request) -> Candidate:
    measures = fit.goodness(limits=request.class_limits)
    levels = {t: float(fit.return_level(t, request.rate, request.minima)) for t in request.periods}
    inequality = gini(fit.model) if fit.data.min() >= 0 else None
    notes = _faults(fit.distribution, measures)
    if moved := fit.moved:
        notes.append(describe(moved))
    if fit._estimator.is_noisy(fit.data.size):
        notes.append("at so large a trim its shape is mostly noise")
    if request.class_limits and np.any((measures.expected > 0) & (measures.expected < 1)):
        notes.append("a class expects less than one observation, so chi2 is unreliable")
    return Candidate(fit, root, measures, levels, inequality, notes=notes)


def _in_order(fits: list[Candidate]) -> list[Candidate]:
    """By `_key`, but a root that is not preferred never passes one of its family that is."""

    def key(candidate: Candidate) -> tuple[bool, float]:
        if candidate.distribution.preferred:
            return _key(candidate)
        family = (candidate.distribution.family, candidate.alias)
        roots = (c for c in fits if (c.distribution.family, c.alias) == family)
        best = min((_key(c) for c in roots if c.distribution.preferred), default=_key(candidate))
        return max(_key(candidate), best)

    return sorted(fits, key=key)


def _are_one(first: Candidate, second: Candidate) -> bool:
    if not math.isclose(first.goodness.ks, second.goodness.ks, rel_tol=1e-5):
        return False
    one, other = (c.fit.model.ppf([0.01, 0.1, 0.3, 0.7, 0.9, 0.99]) for c in (first, second))
    return bool(np.all(abs(one - other) <= 1e-6 * np.ptp(one)))


def _key(candidate: Candidate) -> tuple[bool, float]:
    measures = candidate.goodness
    distance = measures.anderson_darling if candidate.valid else measures.ks
    # Rounded, so that two spellings of one distribution stay in the order given.
    return not candidate.valid, float(f"{distance:.7g}")


def _faults(member: Distribution, measures: Goodness) -> list[str]:
    faults = []
    if not member.monotone:
        faults.append(f"not monotone: folds with probability {member.fold_probability:.3g}")
    if not member.preferred:
        faults.append(f"outside the preferred {member._formulas.preference}")
    if measures.outside:
        faults.append(f"{measures.outside:,} outside the support")
    elif not math.isfinite(measures.anderson_darling):
        faults.append("an observation is at an end of the support")
    return faults


def _bootstrap(candidate: Candidate, replications: int, request: Request) -> None:
    try:
        intervals = candidate.fit.bootstrap(
            replications,
            request.level,
            request.periods,
            request.seed,
            method=request.interval_method,
            rate=request.rate,
            minima=request.minima,
        )
    except Error as error:
        candidate.notes.append(f"no intervals: {error}")
        return
    candidate.intervals = intervals
    if intervals.failed:
        candidate.notes.append(f"intervals omit {intervals.failed:,} replications with no fit")


def _standard_errors(candidate: Candidate, request: Request) -> None:
    try:
        candidate.standard_errors = candidate.fit.standard_errors(
            request.periods, rate=request.rate, minima=request.minima
        )
    except Error as error:
        candidate.why_no_standard_errors = str(error)
