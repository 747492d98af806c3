"""Intervals for the parameters and return levels of a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lmomforge.core.arguments import whole_number
from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.fitting.model import Model

if TYPE_CHECKING:
    from lmomforge.fitting.fitted import Fit

_RESAMPLED_AT_ONCE = 2**22


@dataclass(frozen=True)
class Intervals:
    """Bootstrap percentile intervals, each as (low, high)."""

    parameters: dict[str, tuple[float, float]]
    return_levels: dict[float, tuple[float, float]]
    failed: int
    """Resamples with no fit. They are left out, so many of them make the intervals too narrow."""


def bootstrap(
    fit: "Fit", replications: int, level: float, periods: Array, rng: Any, rate: float, minima: bool
) -> Intervals:
    """Intervals from refitting resamples. Each keeps the root nearest to the fit's."""
    x, weights = fit.data, fit._observations.weights
    replications = whole_number("replications", replications, 20, 10**6)
    if not 0 < level < 1:
        raise Error(f"level must be between 0 and 1, not {level}.")
    rng, tables = np.random.default_rng(rng), []
    block = max(1, _RESAMPLED_AT_ONCE // x.size)
    for count in np.diff([*range(0, replications, block), replications]).tolist():
        picks = rng.integers(x.size, size=(count, x.size))
        roots = fit._refit(x[picks], None if weights is None else weights[picks])
        nearest = _nearest(fit, [root.distribution for root in roots])
        tables.append(np.vstack([nearest, np.broadcast_to(roots[0].zero_probability, count)]))
    table = np.concatenate(tables, axis=1)
    table = table[:, np.isfinite(table).all(axis=0)]
    if table.shape[1] < replications / 2:
        raise Error(f"Only {table.shape[1]} of {replications} resamples have a fit.")
    refits = dict(zip(fit.distribution.parameters, table[:-1], strict=True))
    members = Model(Distribution(fit.distribution._source, **refits), fit.model.log, table[-1])

    def interval(values: Array) -> tuple[float, float]:
        low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2])
        return float(low), float(high)

    return Intervals(
        {name: interval(values) for name, values in refits.items()},
        {t: interval(members.return_level(t, rate, minima)) for t in periods.tolist()},
        replications - table.shape[1],
    )


def _nearest(fit: "Fit", roots: list[Distribution]) -> Array:
    tables = np.array([list(root.parameters.values()) for root in roots])
    own = np.array(list(fit.distribution.parameters.values()))[:, None]
    # Relative differences, of the shapes only: they do not depend on the data's unit.
    with np.errstate(invalid="ignore"):
        gaps = np.nansum((abs(tables - own) / (abs(tables) + abs(own)))[:, :-2], axis=1)
    nearest = np.argmin(np.where(np.isnan(tables[:, -1]), np.inf, gaps), axis=0)
    return np.asarray(tables[nearest, :, np.arange(nearest.size)].T)
