"""Refitting resamples of the data."""

from typing import TYPE_CHECKING

import numpy as np

from lmomforge.core.results import Array
from lmomforge.fitting.model import Model

if TYPE_CHECKING:
    from lmomforge.fitting.fitted import Fit

_RESAMPLED_AT_ONCE = 2**22


def resampled(fit: "Fit", replications: int, rng: np.random.Generator) -> Array:
    """A column for each resample: its parameters and its probability of zero, or NaN."""
    x, weights, tables = fit.data, fit._observations.weights, []
    block = max(1, _RESAMPLED_AT_ONCE // x.size)
    for count in np.diff([*range(0, replications, block), replications]).tolist():
        picks = rng.integers(x.size, size=(count, x.size))
        roots = fit._refit(x[picks], None if weights is None else weights[picks])
        zeros = np.broadcast_to(roots[0].zero_probability, count)
        tables.append(np.vstack([_nearest(fit, roots), zeros]))
    return np.concatenate(tables, axis=1)


def _nearest(fit: "Fit", roots: list[Model]) -> Array:
    """Of each resample's roots, the nearest to the fit's; a preferred one, if the fit's is."""
    tables = np.array([list(root.distribution.parameters.values()) for root in roots])
    own = np.array(list(fit.distribution.parameters.values()))[:, None]
    # Relative differences, of the shapes only: they do not depend on the data's unit.
    with np.errstate(invalid="ignore"):
        gaps = np.nansum((abs(tables - own) / (abs(tables) + abs(own)))[:, :-2], axis=1)
    if fit.distribution.preferred:
        gaps += own.size * ~np.array([root.distribution.preferred for root in roots])
    nearest = np.argmin(np.where(np.isnan(tables[:, -1]), np.inf, gaps), axis=0)
    return np.asarray(tables[nearest, :, np.arange(nearest.size)].T)
