"""Discordancy, heterogeneity and goodness of fit: D, H and Z of Hosking and Wallis (1997)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtri

from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.regional.replicas import Replicas
from lmomforge.regional.sites import Sites
from lmomforge.solving import solve

ACCEPTABLE_Z = 1.645
"""The normal's upper 5% point."""
_FLAT = 1e-9
"""A spread of the ratios that is only their rounding."""


def discordancy(sites: Sites) -> tuple[Array, float]:
    """Each site's D, and the value that the greatest exceeds by chance in a tenth of regions."""
    count, ratios = len(sites.names), sites.statistics[1:4].T
    if count < 5:
        raise Error(f"It needs at least 5 sites, and there are {count}.")
    # D is count/3 times the site's leverage, which needs no inverse.
    basis, spreads, _ = np.linalg.svd(ratios - ratios.mean(axis=0), full_matrices=False)
    if spreads[-1] < _FLAT:
        raise Error(
            "The sites' (t, t3, t4) lie in one plane, so their covariance matrix is singular."
        )
    f = fdtri(3, count - 4, 1 - 0.1 / count)
    return count / 3 * (basis**2).sum(axis=1), min(
        float((count - 1) * f / (count - 4 + 3 * f)), 3.0
    )


def dispersions(ratios: Array, n: NDArray[np.intp]) -> Array:
    """V1, V2 and V3, from t, t3 and t4 along the first axis and the sites along the last."""
    t, t3, t4 = ratios - np.average(ratios, axis=-1, weights=n, keepdims=True)
    v1, v2, v3 = np.average([t**2, np.hypot(t, t3), np.hypot(t3, t4)], axis=-1, weights=n)
    return np.array([np.sqrt(v1), v2, v3])


def parent_of(sites: Sites) -> Distribution:
    """Hosking's kappa with the region's L-moments. Above the glo's line it is the glo."""
    t, t3, t4 = sites.average[1:4].tolist()
    glo = solve("glo", lambda1=1, lambda2=t, tau3=t3)[0]
    if t4 > glo.lmoments().tau(4) - _FLAT:
        return glo
    for kappa in solve("kappa4", lambda1=1, lambda2=t, tau3=t3, tau4=t4):
        if kappa.parameters["h"] >= -1:
            return kappa
    raise Error(f"No kappa4 with h >= -1 was found with tau3={t3:.6g}, tau4={t4:.6g}.")


@dataclass(frozen=True)
class Homogeneous:
    """How the statistics would vary, if all sites were independent and had one distribution."""

    parent: Distribution
    observed: Array
    """V1, V2 and V3 of the real region."""
    simulated: Array
    """The same, by replication."""
    averages: Array
    """The regional t3 and t4, by replication."""
    negative: int
    """Simulated sites whose mean is not positive."""

    @classmethod
    def simulate(cls, sites: Sites, replicas: Replicas) -> "Homogeneous":
        """Run the replications."""
        parent, spreads, averages, negative = parent_of(sites), [], [], 0
        for table, _ in replicas.blocks(parent, 4):
            spreads.append(dispersions(table[1:], sites.n))
            averages.append(np.average(table[2:], axis=-1, weights=sites.n))
            negative += int((table[0] <= 0).sum())
        if not np.isfinite(np.hstack(spreads)).all():
            raise Error(f"Samples of the region's {parent.family} have no ratios in doubles.")
        observed = dispersions(sites.statistics[1:4], sites.n)
        return cls(parent, observed, np.hstack(spreads), np.hstack(averages), negative)

    @property
    def heterogeneity(self) -> list[float]:
        """H1, H2 and H3."""
        excess = self.observed - self.simulated.mean(axis=1)
        return list((excess / self.simulated.std(axis=1, ddof=1)).tolist())

    @property
    def lcv_range(self) -> float:
        """The width of an even spread of L-CVs that would add what V1 has beyond chance."""
        return math.sqrt(12 * max(self.observed[0] ** 2 - np.mean(self.simulated[0] ** 2), 0))

    def z(self, order: int, fitted: float, seen: float) -> float:
        """How far a fit's tau3 or tau4 is above the region's, corrected for bias."""
        simulated = self.averages[order - 3]
        bias = simulated.mean() - seen
        return float((fitted - seen + bias) / simulated.std(ddof=1))
