import csv
import math

import numpy as np
import pytest
from scipy import stats

import lmomforge as lf
from lmomforge.fitting.fit import fit
from lmomforge.fitting.goodness import goodness

NORMAL = lf.distribution("normal")
# Pant and Headrick (2013), Table 3.
TABLE = {
    "moments": (
        [22, 15, 29, 18, 30, 27, 30, 29, 33, 19],
        "21.4866 21.7890 22.0747 22.3687 22.6888 23.0571 23.5107 24.1310 25.1858",
        "13.6349",
        "0.0181",
    ),
    "lmoments": (
        [18, 29, 30, 26, 25, 27, 20, 25, 32, 20],
        "21.3760 21.8701 22.2360 22.5606 22.8795 23.2201 23.6175 24.1426 25.0244",
        "7.6825",
        "0.1746",
    ),
}


@pytest.mark.parametrize(("method", "c"), [("moments", 1.549059), ("lmoments", 6.250818)])
def test_the_burr_papers_table(data, rounds_to, method, c):
    rows = csv.DictReader(data("bodyfat.csv").read_text().splitlines())
    f = fit([float(row["ankle"]) for row in rows], "burr12", method=method)
    # Each method has two roots, and the paper shows one.
    (root,) = (d for d in (f.distribution, *f.alternatives) if round(d.parameters["c"], 6) == c)
    g = goodness(f.data, root, f.free)
    counts, limits, chi_square, p = TABLE[method]
    assert g.observed.tolist() == counts
    assert g.expected == pytest.approx([25.2] * 10)
    assert [f"{limit:.4f}" for limit in g.limits] == limits.split()
    assert rounds_to(g.chi_square, chi_square) and rounds_to(g.p, p) and g.df == 5


def test_headricks_unequal_classes(rounds_to):
    percents = [10, 20, 30, 40, 50, 60, 70, 75, 80, 85, 90, 95, 100]
    counts = [32, 32, 25, 36, 33, 25, 35, 15, 16, 16, 15, 16, 15]
    x = np.repeat(stats.norm.ppf((np.array(percents) - 1) / 100), counts)
    for given in (percents, percents[:-1]):
        g = goodness(x, NORMAL, 6, given)
        assert g.observed.tolist() == counts
        assert g.df == 6 and rounds_to(g.chi_square, "3.920") and rounds_to(g.p, "0.688")


def test_distances_and_a_value_on_a_limit():
    g = goodness([-1, 0, 1, 2], NORMAL, 2)
    assert g.observed.tolist() == [1, 3]
    assert (g.chi_square, g.s, g.euclidean) == pytest.approx((1, 2, math.sqrt(2) / 4))
    assert (g.df, g.p) == (0, None)


def test_against_scipy():
    x = np.random.default_rng(1).lognormal(0, 0.6, 200)
    g, same = goodness(x, lf.distribution("lognormal", sigma=0.5), 0), stats.lognorm(0.5)
    known = {"s": 0.5, "loc": 0, "scale": 1}
    ad = stats.goodness_of_fit(stats.lognorm, x, known_params=known, n_mc_samples=1).statistic
    assert g.anderson_darling == pytest.approx(ad, rel=1e-11)
    assert g.ks == pytest.approx(stats.kstest(x, same.cdf).statistic, rel=1e-12)
    assert g.log_likelihood == pytest.approx(same.logpdf(x).sum(), rel=1e-12)
    assert (g.chi_square, g.p) == pytest.approx(tuple(stats.chisquare(g.observed)))


@pytest.mark.parametrize(("n", "classes"), [(3, 2), (24, 4), (49, 9), (50, 10), (999, 10)])
def test_small_samples_get_fewer_classes(n, classes):
    g = goodness(np.linspace(-2, 2, n), NORMAL, 0)
    assert (g.observed.size, g.observed.sum()) == (classes, n)


def test_outside_the_support_is_not_the_same_as_far_out():
    g = goodness([-1, 0.5, 1, 3], lf.distribution("gpd", k=0.5), 0)
    assert (g.outside, g.anderson_darling, g.log_likelihood) == (2, math.inf, -math.inf)
    far = goodness([-1, 0.5, 1, 50], NORMAL, 0)
    assert far.outside == 0 and math.isfinite(far.anderson_darling)


@pytest.mark.parametrize("percents", [[], [100], [0, 50], [60, 40], [50, 101], [math.nan], "a", 5])
def test_bad_percents(percents):
    with pytest.raises(lf.Error, match="percents must increase"):
        goodness([1, 2, 3], NORMAL, 0, percents)


@pytest.mark.parametrize("x", [[], [[1, 2]], [1, math.nan], ["a"], [1j], np.ma.masked_less([1], 2)])
def test_bad_samples(x):
    with pytest.raises(lf.Error, match="The sample"):
        goodness(x, NORMAL, 0)
