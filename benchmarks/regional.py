"""How often a regional analysis's 90% bounds hold the truth: python benchmarks/regional.py [count]

Each region has 12 sites with 30 years each, from a gev with L-CV 0.2 and L-skew 0.2.
"""

import sys

import numpy as np
from scipy import special

import lmomforge as lf

SITES, YEARS, PERIOD = 12, 30, 100
TRUTH = lf.solve("gev", lambda1=1, lambda2=0.2, tau3=0.2)[0]


def coverage(count: int, correlation: float, stated: float) -> np.ndarray:
    """The share of regions whose bounds hold the growth factor, and the first site's quantile."""
    rng, true, hits = np.random.default_rng(0), TRUTH.isf(1 / PERIOD), []
    matrix = np.where(np.eye(SITES), 1, correlation)
    for seed in range(count):
        z = rng.multivariate_normal(np.zeros(SITES), matrix, YEARS, method="cholesky")
        x = TRUTH.ppf(special.ndtr(z))
        found = lf.regional_analysis(
            x, "gev", periods=PERIOD, replications=500, seed=seed, correlation=stated
        )
        both = found.growth_bounds, found.sites[0]["bounds"]
        hits.append([low <= true <= high for low, high in (b["gev"][PERIOD] for b in both)])
    return np.mean(hits, axis=0)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print("true correlation | stated | growth factor | site quantile")
    for correlation, stated in ((0, 0), (0.6, 0.6), (0.6, 0)):
        growth, site = coverage(count, correlation, stated)
        print(f"{correlation} | {stated} | {growth:.0%} | {site:.0%}", flush=True)
