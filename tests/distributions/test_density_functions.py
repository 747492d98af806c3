"""Densities, tails, quantiles and draws of families that are declared by a density."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import lmomforge as lf

LEVELS = np.array([1e-300, 1e-80, 1e-12, 1e-3, 0.2, 0.5])
PEERS = [
    ("gamma", {"a": 2.5}, stats.gamma(2.5)),
    ("gamma", {"a": 300}, stats.gamma(300)),
    ("student_t", {"nu": 3}, stats.t(3)),
    ("fisher_f", {"m": 5, "n": 7}, stats.f(5, 7)),
    ("generalized_gamma", {"a": 2, "c": 0.7}, stats.gengamma(2, 0.7)),
]


def close(found, expected, tolerance=2e-12):
    np.testing.assert_allclose(found, expected, rtol=tolerance)


@pytest.mark.parametrize(("family", "shapes", "peer"), PEERS)
def test_both_tails_against_scipy(family, shapes, peer):
    d = lf.distribution(family, **shapes)
    low, high = d.ppf(LEVELS), d.isf(LEVELS)
    close([peer.cdf(low), peer.sf(high)], [LEVELS, LEVELS], 1e-11)
    close([d.cdf(low), d.sf(high)], [LEVELS, LEVELS])
    close(d.logpdf([low, high]), peer.logpdf([low, high]))
    close(d.logcdf(high), np.log1p(-LEVELS))
    assert d.support() == peer.support()


def test_tails_far_beyond_underflow():
    x = [1e3, 1e6, 1e15, 1e300]
    expected = [float(mpmath.log((2 + mpmath.mpf(v)) / 2) - v) for v in x]
    close(lf.distribution("lindley", theta=1).logsf(x), expected, 1e-13)
    # With alpha = 1 the cdf is the square of the normal's, which no generated formula says.
    x = np.array([-5, -100, -1e5, -1e12])
    close(lf.distribution("skew_normal", alpha=1).logcdf(x), 2 * stats.norm.logcdf(x), 1e-13)


def test_limits_at_the_ends_and_modes():
    d = lf.distribution("beta", a=[0.5, 1, 3, 1], b=[2, 2, 2, 1])
    close(d.pdf([[-1], [0], [1]]), [[0, 0, 0, 0], [np.inf, 2, 0, 1], [0, 0, 0, 1]])
    close(d.mode(), [0, 0, 2 / 3, np.nan], 1e-9)
    assert d.cdf([[-np.inf], [0], [1], [2]]).tolist() == [[0] * 4, [0] * 4, [1] * 4, [1] * 4]
    t = lf.distribution("student_t", nu=2, loc=3)
    assert (t.median(), t.mode(), t.pdf(np.inf)) == (3, 3, 0)


def test_a_kink():
    c, x = np.array([0, 0.1, 0.5, 1]), np.array([[0.01], [0.1], [0.5], [0.9]])
    d, peer = lf.distribution("triangular", c=c), stats.triang(c)
    for name in ("pdf", "cdf", "sf", "ppf", "isf"):
        close(getattr(d, name)(x), getattr(peer, name)(x), 1e-13)
    close(d.mode(), c, 1e-15)


def test_a_gap_and_a_missing_constant(unchecked):
    pdf = "Piecewise((1, x < 1), (0, x < 2), (3, True))"
    d = lf.distribution(unchecked("steps", pdf=pdf, support=(0, 3), normalize=True))
    close(d.pdf([0.5, 1.5, 2.5]), [0.25, 0, 0.75])
    close(d.cdf([0.5, 1, 1.5, 2, 2.5]), [0.125, 0.25, 0.25, 0.25, 0.625])
    close(d.ppf([0, 0.2, 0.4, 1]), [0, 0.8, 2.2, 3])
    close(d.lmoments(1).lambdas, [2])


@pytest.mark.parametrize(("family", "shapes"), [("rice", {"nu": 2}), ("triangular", {"c": 0.3})])
def test_many_draws_come_from_a_table_of_the_same_values(family, shapes):
    d = lf.distribution(family, **shapes)
    draws = d.rvs(20_000, rng=1)
    close(draws[:300], d.rvs(300, rng=1), 1e-13)
    assert stats.kstest(draws[:2000], d.cdf).pvalue > 0.01


def test_an_array_of_members_with_an_invalid_one():
    found = lf.distribution("gamma", a=[0.5, -1, 40], scale=2).ppf([[0.1], [0.9]])
    close(found, stats.gamma([0.5, -1, 40], scale=2).ppf([[0.1], [0.9]]))


def test_a_location_of_its_own_costs_no_digits(unchecked):
    keys = {"support": ("-inf", "inf"), "parameters": {"m": "real"}}
    d = lf.distribution(unchecked("far", pdf="1/(pi*cosh(x - m))", **keys), m=1e12)
    x = np.array([-3, 0, 1])
    close(d.cdf(1e12 + x), stats.hypsecant.cdf(x), 1e-14)


def test_as_scipy_takes_it():
    frozen = lf.distribution("gamma", a=2, scale=3).to_scipy()
    assert frozen.entropy() == pytest.approx(stats.gamma(2, scale=3).entropy(), rel=1e-9)
