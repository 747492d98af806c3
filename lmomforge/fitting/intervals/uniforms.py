"""Sorted uniform samples, with the size, the weights and the censoring of the data."""

import numpy as np
from scipy import special

from lmomforge.core.results import Array

_ALL_RANKS = 256
_RANKS_BY_WEIGHT = 64


class Uniforms:
    """The gaps in a sorted uniform sample are exponentials over their sum. Weights may depend on
    the values, so each run of about sqrt(n) gaps is stretched by a draw of its mean weight.

    Of a long sample only some ranks are drawn, and what lies between them is interpolated.
    """

    def __init__(self, weights: Array, censored: tuple[int, int], coefficients: Array) -> None:
        """`coefficients` has a row for each sum over the ranks that will be needed."""
        n, padded = weights.size, np.pad(weights / weights.mean(), 1, mode="edge")
        gaps = np.array([(w[:-1] + w[1:]) / 2 for w in (padded, padded**2)])
        self._edges = censored[0], n - censored[1]
        scores = special.ndtri(np.cumsum(gaps[0])[:-1] / gaps[0].sum())
        self._ranks = ranks = self._chosen(scores, coefficients)
        starts = np.append(0, ranks + 1)
        self._counts = np.diff(starts, append=n + 1)
        runs = np.floor(starts / (n + 1) * round(n**0.5))
        _, firsts, self._runs = np.unique(runs, return_index=True, return_inverse=True)
        sizes = np.add.reduceat(self._counts, firsts)
        self._means, squares = np.add.reduceat(gaps, starts[firsts], axis=1) / sizes
        # A run that happens to lack a large weight understates their variance too.
        variances = squares / self._means**2 - 1
        self._variances = np.maximum(variances, variances.mean()) / sizes
        """Of each run's mean weight, relative to it."""
        self.coefficients = coefficients.T
        """The same sums, as columns, over the ranks that are drawn."""
        if ranks.size < n:
            places = np.interp(scores, scores[ranks], np.arange(ranks.size))
            below = np.minimum(places.astype(np.intp), ranks.size - 2)
            shares = places - below
            self.coefficients = np.transpose(
                [
                    np.bincount(below, row * (1 - shares), ranks.size)
                    + np.bincount(below + 1, row * shares, ranks.size)
                    for row in coefficients
                ]
            )

    def _chosen(self, scores: Array, coefficients: Array) -> np.typing.NDArray[np.intp]:
        """Ranks so close that interpolating biases a sum by about 1% of its standard error."""
        n = scores.size
        if n <= _ALL_RANKS:
            return np.arange(n)
        even = np.searchsorted(scores, np.arange(scores[0], scores[-1], n**-0.25 / 3))
        shares = np.linspace(0, 1, _RANKS_BY_WEIGHT)
        heavy = [np.searchsorted(t, shares * t[-1]) for t in np.cumsum(abs(coefficients), axis=1)]
        edges = np.add.outer(self._edges, [-1, 0]).ravel()
        return np.unique(np.clip(np.concatenate([even, *heavy, edges, [n - 1]]), 0, n - 1))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """A row for each sample. A censored value has the level of its threshold."""
        gaps = rng.standard_gamma(self._counts, (count, self._counts.size))
        stretches, vary = np.tile(self._means, (count, 1)), self._variances > 1e-12
        variances = self._variances[vary]
        stretches[:, vary] /= rng.gamma(1 / variances, variances, (count, variances.size))
        sums = np.cumsum(gaps * stretches[:, self._runs], axis=1)
        levels = sums[:, :-1] / sums[:, -1:]
        low, high = np.searchsorted(self._ranks, self._edges)
        between = {
            edge: rng.uniform(levels[:, edge - 1], levels[:, edge])[:, None]
            for edge in (low, high)
            if 0 < edge < self._ranks.size
        }
        if low in between:
            levels[:, :low] = between[low]
        if high in between:
            levels[:, high:] = between[high]
        return np.asarray(np.clip(levels, 2.0**-53, 1 - 2.0**-53))
