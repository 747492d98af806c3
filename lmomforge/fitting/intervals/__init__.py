"""Intervals for the parameters and return levels of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lmomforge.core.arguments import as_reals, whole_number
from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution, _as_generator
from lmomforge.errors import Error, unknown
from lmomforge.fitting.intervals.inversion import Inversion, Inverted
from lmomforge.fitting.intervals.resampling import resampled
from lmomforge.fitting.model import Model
from lmomforge.fitting.observations import Observations

if TYPE_CHECKING:
    from lmomforge.fitting.fitted import Fit

METHODS = ("inversion", "resample")
_MANY_UNMATCHED, _RARE_FOLD = 0.1, 0.05
_TOO_NARROW = "they tend to cover less than their level"


@dataclass(frozen=True)
class Intervals:
    """Intervals, each as (low, high). For many series, each end and each field is an array."""

    parameters: dict[str, tuple[Any, Any]]
    return_levels: dict[float, tuple[Any, Any]]
    failed: Any
    """Replications with no fit. They are left out, so many of them narrow the intervals."""
    level: float = 0.95
    method: Any = "resample"
    """The kind that they are, which is "resample" also where "inversion" could not be had."""
    note: Any = ""
    """What departs from the request, or limits their coverage; or why a series has none."""


@dataclass(frozen=True)
class Request:
    """The arguments of `Fit.bootstrap`."""

    replications: int
    level: float
    periods: Array
    rng: Any
    method: str
    rate: Any
    minima: bool

    def __post_init__(self) -> None:
        whole_number("replications", self.replications, 20, 10**6)
        level = as_reals("level", self.level)
        if level.ndim or not 0 < level < 1:
            hint = ", such as 0.95 for 95%" if np.all(level >= 1) else ""
            raise Error(f"level must be between 0 and 1{hint}, not {self.level}.")
        if self.method not in METHODS:
            raise unknown("method of intervals", str(self.method), METHODS)
        _as_generator(self.rng)


def bootstrap(fit: "Fit", request: Request) -> Intervals:
    """The intervals of each series. A seed starts afresh for each."""
    if not (shape := fit.distribution.shape):
        return _of_one(fit, request)
    names, periods = list(fit.distribution.parameters), request.periods.tolist()
    names += ["zero_probability"] * fit._batch.treatment.zeros
    ends = np.full((len(names) + len(periods), 2, *shape), np.nan)
    failed, (methods, notes) = np.zeros(shape, dtype=int), np.full((2, *shape), "", dtype=object)
    for row, at in enumerate(np.ndindex(shape)):
        try:
            found = _of_one(fit._only(row), request)
        except Error as error:
            notes[at] = str(error)
            continue
        ends[:, :, *at] = [*found.parameters.values(), *map(found.return_levels.get, periods)]
        failed[at], methods[at], notes[at] = found.failed, found.method, found.note
    pairs = [(low, high) for low, high in ends]
    levels = dict(zip(periods, pairs[len(names) :], strict=True))
    return Intervals(
        dict(zip(names, pairs, strict=False)), levels, failed, request.level, methods, notes
    )


def _of_one(fit: "Fit", request: Request) -> Intervals:
    count, level = int(request.replications), float(request.level)
    rng, method, notes = np.random.default_rng(request.rng), request.method, [_TOO_NARROW]
    if method == "inversion":
        try:
            table, notes = _inverted(fit, count, rng)
        except Error as error:
            method, notes = "resample", [_TOO_NARROW, f"inversion failed. {error}".rstrip(".")]
    if method == "resample":
        table = resampled(fit, count, rng)
    table = table[:, np.isfinite(table).all(axis=0)]
    names = list(fit.distribution.parameters)
    members = Distribution(fit.distribution._source, **dict(zip(names, table, strict=False)))
    periods = request.periods[:, None], request.rate, request.minima
    levels = Model(members, fit.model.log, table[-1]).return_level(*periods)
    names += ["zero_probability"] * fit._observations.treatment.zeros
    table = np.vstack([table[: len(names)], levels])[:, ~np.isnan(levels).any(axis=0)]
    if (kept := table.shape[1]) < count / 2:
        raise Error(f"Only {kept} of {count} resamples have a fit.")
    # One more draw would fall below the value of this rank with probability rank/(kept + 1).
    rank = int((kept + 1) * (1 - level) / 2 + 1e-9)
    if method == "resample":
        low, high = np.quantile(table, [(1 - level) / 2, (1 + level) / 2], axis=1)
    else:
        low, high = np.sort(table).T[[max(rank, 1) - 1, -max(rank, 1)]]
    if kept < count:
        notes.append(f"{count - kept:,} replications with no fit are left out")
    if not rank:
        notes.append(f"{kept:,} replications can cover only {(kept - 1) / (kept + 1):.1%}")
    own = np.ravel(fit.model.return_level(*periods))
    if np.any((own < low[len(names) :]) | (own > high[len(names) :])):
        notes.append("the fit's own level lies outside its interval")
    ends = list(zip(low.tolist(), high.tolist(), strict=True))
    return Intervals(
        dict(zip(names, ends, strict=False)),
        dict(zip(request.periods.tolist(), ends[len(names) :], strict=True)),
        count - kept,
        level,
        method,
        "; ".join(notes),
    )


def _inverted(fit: "Fit", count: int, rng: np.random.Generator) -> tuple[Array, list[str]]:
    """A column for each replication, as for resamples; and what is to be said of them."""

    def draw(kind: str) -> Inverted:
        with np.errstate(all="ignore"):
            inversion = Inversion(fit._estimator, fit.distribution, fit._observations, kind)
            found = inversion.draw(count, rng)
        if np.isnan(found.parameters["scale"]).mean() > 0.5:
            raise Error("Most replications have no member.")
        return found

    if fit.method == "moments6" or fit.moved:
        raise Error("It covers neither g5 and g6, nor a target that was moved.")
    notes = []
    if fit.method == "cohen":
        found, notes = draw("lmoments"), ["they invert L-moments, not Cohen's equations"]
    elif fit.method == "ml":
        found, notes = _of_likelihood(draw)
    else:
        found = draw(fit.method)
    if (share := found.unmatched.mean()) > 0.01:
        notes.append(
            f"{share:.0%} of the replications match no member and take the nearest, so an end may"
            " be at a limit of the family, and they may cover less"
        )
    size = fit._observations.effective_size
    if size < fit.data.size / 2:
        notes.append(f"the weights leave an effective n of {size:.1f}, so they may cover less")
    if fit.distribution.fold_probability > _RARE_FOLD / size:
        notes.append("the fit is not monotone, so their coverage is not known")
    zeros = _zero_probabilities(fit._observations, count, rng)
    return np.array([*found.parameters.values(), zeros]), notes


def _of_likelihood(draw: Callable[[str], Inverted]) -> tuple[Inverted, list[str]]:
    """By the likelihood equations, unless L-moments do better."""
    instead = "they invert L-moments, since the likelihood "
    try:
        found = draw("ml")
    except Error:
        return draw("lmoments"), [instead + "is not regular here"]
    if found.unmatched.mean() > _MANY_UNMATCHED:
        other = draw("lmoments")
        if other.unmatched.mean() < found.unmatched.mean() / 2:
            return other, [instead + "equations often have no root here"]
    return found, []


def _zero_probabilities(observations: Observations, count: int, rng: np.random.Generator) -> Array:
    """Draws whose percentiles are Jeffreys' interval."""
    if not observations.treatment.zeros:
        return np.zeros(count)
    size, share = observations.effective_size, observations.zero_probability
    return rng.beta(size * share + 0.5, size * (1 - share) + 0.5, count)
