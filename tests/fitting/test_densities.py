"""Solving, fitting and correlating families that are declared by a density."""

import numpy as np
import pytest
from scipy import stats

import lmomforge as lf
from lmomforge import exact

X = stats.gamma(3, 5, 2).ppf((np.arange(100) + 0.5) / 100)


@pytest.fixture(autouse=True)
def no_high_precision(monkeypatch):
    monkeypatch.setattr(exact, "in_doubles", lambda *_: pytest.fail("It fell to high precision."))


def test_the_gamma_with_its_location_fixed():
    found = lf.fit([3, 5, 6, 10, 19], "gamma", loc=0).distribution.parameters
    assert (found["a"], found["scale"]) == pytest.approx((1.45207177, 5.92257227), abs=5e-9)


def test_likelihood_against_scipy():
    found = lf.fit(X, "gamma", "ml", loc=0).distribution.parameters
    assert list(found.values()) == pytest.approx(stats.gamma.fit(X, floc=0), rel=1e-7)
    free = lf.fit(X, "gamma", "ml").distribution
    assert free.logpdf(X).sum() >= stats.gamma.logpdf(X, *stats.gamma.fit(X)).sum() - 1e-9


def test_likelihood_at_a_step_and_at_a_kink(unchecked):
    def estimates(x, pdf, support, **parameters):
        family = unchecked("own", pdf=pdf, support=support, parameters=parameters)
        return list(lf.fit(x, family, "ml", loc=0, scale=1).distribution.parameters.values())[:2]

    assert estimates(X, "1/(b - a)", ("a", "b"), a="real", b="b > a") == pytest.approx(X[[0, -1]])
    x = X[::9][:-1]
    found = estimates(x, "exp(-abs(x - m)/b)/(2*b)", ("-inf", "inf"), m="real", b="b > 0")
    assert found == pytest.approx([np.median(x), np.mean(abs(x - np.median(x)))], rel=1e-5)


def test_a_root_near_the_normal_limit():
    (root,) = lf.solve("gamma", tau3=1e-3)
    # tau3 tends to 1/sqrt(3 pi a).
    assert root.parameters["a"] == pytest.approx(1e6 / (3 * np.pi), rel=1e-5)
    with pytest.raises(lf.Error, match=r"ranges from"):
        lf.solve("gamma", tau3=-0.1)


def test_a_kinked_margin_has_its_correlations():
    margins = [lf.distribution("triangular", c=0.3), lf.distribution("gamma", a=2)]
    draws = lf.joint(margins, pearson=0.6).rvs(100_000, rng=1)
    assert np.corrcoef(draws.T)[0, 1] == pytest.approx(0.6, abs=0.01)
    draws = lf.joint(margins, lcorrelation=0.6).rvs(100_000, rng=1)
    assert lf.lcorrelation(draws)[0, 1] == pytest.approx(0.6, abs=0.01)
