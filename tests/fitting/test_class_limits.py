"""The chi-square on class limits that the user gives, as in Bílková's equation (65)."""

import numpy as np
import pytest
from scipy import stats

import lmomforge as lf
from lmomforge.fitting.goodness import goodness

X = lf.distribution("lognormal", sigma=0.5, scale=30).rvs(400, rng=1).round()
LIMITS = [15, 20, 30, 40, 60]
MEMBER = lf.distribution("lognormal", sigma=0.5, scale=30)


def test_against_scipy():
    found = goodness(X, MEMBER, 2, limits=LIMITS)
    edges = [-np.inf, *LIMITS, np.inf]
    observed = np.histogram(X, edges)[0]
    expected = X.size * np.diff(stats.lognorm.cdf(edges, 0.5, scale=30))
    assert found.observed.tolist() == observed.tolist()
    assert found.expected == pytest.approx(expected, rel=1e-12)
    assert (found.chi_square, found.p) == pytest.approx(stats.chisquare(observed, expected, ddof=2))
    assert found.percents == pytest.approx(100 * expected.cumsum() / X.size)


def test_a_class_with_no_probability():
    plain = goodness(X, MEMBER, 2, limits=LIMITS)
    padded = goodness(X, MEMBER, 2, limits=[0, *LIMITS, np.inf])
    assert (padded.chi_square, padded.df) == (pytest.approx(plain.chi_square), plain.df)
    refuted = goodness([-1, *X], MEMBER, 2, limits=[0, *LIMITS])
    assert (refuted.chi_square, refuted.p) == (np.inf, 0)


def test_a_far_class_keeps_its_digits():
    found = goodness([0.0], lf.distribution("normal"), 0, limits=[10, 11])
    assert found.expected[1] == pytest.approx(stats.norm.sf(10) - stats.norm.sf(11), 1e-12, 0)


@pytest.mark.parametrize("limits", [[], [2, 1], [1, 1], [1, np.nan], [np.inf], [[1, 2]], ["a"]])
def test_bad_limits(limits):
    with pytest.raises(lf.Error, match="class limits must be"):
        goodness(X, MEMBER, 2, limits=limits)


def test_limits_or_percents():
    with pytest.raises(lf.Error, match="not both"):
        goodness(X, MEMBER, 2, percents=[50], limits=LIMITS)
