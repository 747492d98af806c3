"""Simulated copies of a region, in the seeded blocks of a study."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.samples import sample_lmoments
from lmomforge.simulation.design import Block, cut
from lmomforge.simulation.progress import Progress
from lmomforge.simulation.tabulated import Tabulated

_DRAWS, _SHARED, _SHUFFLE = range(3)
"""The streams of a block."""


@dataclass(frozen=True)
class Replicas:
    """Regions with these record lengths. Every parent transforms the same normal draws."""

    n: NDArray[np.intp]
    count: int
    seed: int
    progress: Progress

    def blocks(
        self, parent: Distribution, order: int, correlation: float = 0, stretch: float = 0
    ) -> Iterator[tuple[Array, Array]]:
        """The mean, t, t3 ... of each site, by replication and site; and each site's stretch.

        The parent has mean 1. A site's distribution is the parent stretched about that mean, by
        factors that span `stretch` evenly and are dealt to the sites anew in each replication.
        """
        transform = Tabulated(parent)
        factors = 1 + stretch * np.linspace(-0.5, 0.5, self.n.size)
        for block in cut(int(self.n.sum()), 1, self.count):
            lambdas = self._lmoments(block, transform, order, correlation)
            shuffler = block.generator(self.seed, _SHUFFLE)
            dealt = shuffler.permuted(np.tile(factors, (block.length, 1)), axis=1)
            mean = 1 + dealt * (lambdas[0] - 1)
            with np.errstate(all="ignore"):
                table = np.array([mean, dealt * lambdas[1] / mean, *lambdas[2:] / lambdas[1]])
            self.progress.advance(block.length)
            yield table, dealt

    def _lmoments(
        self, block: Block, transform: Tabulated, order: int, correlation: float
    ) -> Array:
        lambdas = np.empty((order, block.length, self.n.size))
        generator = block.generator(self.seed, _DRAWS)
        years = (block.length, 1, self.n.max() if correlation else 0)
        shared = block.generator(self.seed, _SHARED).standard_normal(years)
        for n in np.unique(self.n):
            sites = np.flatnonzero(self.n == n)
            z = generator.standard_normal((block.length, sites.size, n))
            if correlation:
                z = math.sqrt(1 - correlation) * z + math.sqrt(correlation) * shared[..., :n]
            x = np.empty_like(z)
            with np.errstate(all="ignore"):
                transform(z, x)
            lambdas[..., sites] = sample_lmoments(x, order, axis=-1).lambdas
        return lambdas
