"""What SciPy would compute by its own quadrature, which gives numbers that do not exist."""

import math

import numpy as np
import pytest
from scipy import special

import lmomforge as lf


def frozen(family, **parameters):
    return lf.distribution(family, **parameters).to_scipy()


@pytest.mark.parametrize(
    ("family", "shapes", "order"),
    [
        ("gpd", {"k": -0.25}, 4),
        ("gpd", {"k": -0.25}, 5),
        ("gpd", {"k": -0.125}, 8),
        ("glo", {"k": 0.3}, 7),
        ("burr12", {"c": 2, "k": 3}, 6),
        ("cauchy", {}, 5),
    ],
)
def test_a_moment_that_does_not_exist_is_nan(family, shapes, order):
    assert np.isnan(frozen(family, **shapes).moment(order))
    assert np.isnan(frozen(family, **shapes, loc=3, scale=2).moment(order))
    assert np.isnan(frozen(family, **shapes).expect(lambda x: x**order))


@pytest.mark.parametrize(("k", "order"), [(-0.1, 5), (-0.199, 5), (-0.14, 7), (0, 12), (5, 20)])
def test_high_moments_of_the_gpd(k, order):
    right = math.prod(i / (1 + i * k) for i in range(1, order + 1))
    assert frozen("gpd", k=k).moment(order) == pytest.approx(right, rel=1e-9, abs=0)


def test_high_moments_with_far_or_two_sided_mass():
    assert frozen("lognormal", sigma=3).moment(5) == pytest.approx(np.exp(112.5), rel=1e-9)
    assert frozen("normal", loc=1, scale=2).moment(6) == pytest.approx(1 + 60 + 720 + 960, rel=1e-9)


@pytest.mark.parametrize(
    ("member", "options"),
    [
        (("gpd", {"k": -1.5}), {}),
        (("gpd", {"k": -1}), {"lb": 3, "conditional": True}),
        (("gpd", {"k": -1.5}), {"func": abs, "epsabs": 1e-6}),
        (("cauchy", {}), {}),
        (("cauchy", {}), {"func": lambda x: x}),
        (("cauchy", {}), {"ub": 0}),
        (("lognormal", {"sigma": 1}), {"func": math.exp}),
        (("uniform", {}), {"func": lambda x: 1 / (1 - x)}),
        (("exponential", {}), {"func": lambda x: 1 / x}),
    ],
)
def test_an_expectation_that_does_not_exist_is_nan(member, options):
    assert np.isnan(frozen(member[0], **member[1]).expect(**options))


def test_expectations_that_exist():
    def near(right):
        return pytest.approx(right, rel=1e-9, abs=0)

    assert frozen("gpd", k=-0.999, loc=1, scale=2).expect() == near(2001)
    assert frozen("gpd", k=-0.5).expect(lb=4, conditional=True) == near(10)
    assert frozen("gpd", k=-1.5).expect(lambda x: np.log1p(1.5 * x)) == near(1.5)
    assert frozen("cauchy").expect(lb=0, ub=1e6) == near(np.log1p(1e12) / (2 * np.pi))
    assert frozen("cauchy").expect(lb=1, ub=0) == near(-np.log(2) / (2 * np.pi))
    assert frozen("normal", scale=1e-6).expect(np.square) == near(1e-12)
    assert frozen("normal").expect(math.exp) == near(np.exp(0.5))
    assert frozen("normal").expect(lambda _: 1, lb=20) == near(special.ndtr(-20))
    assert frozen("exponential").expect(np.log) == near(-np.euler_gamma)
    assert frozen("uniform").expect(lambda x: np.log1p(-x)) == near(-1)
    assert frozen("uniform").expect(lambda x: (1 - x) ** -0.5) == pytest.approx(2, rel=1e-8)
    assert frozen("uniform").expect(lambda x: x > 0.3, points=[0.3]) == near(0.7)


def test_entropy_of_a_wide_and_of_a_bounded_member():
    wide = np.log(10 * np.sqrt(2 * np.pi * np.e))
    assert frozen("lognormal", sigma=10).entropy() == pytest.approx(wide, rel=1e-9)
    assert frozen("gpd", k=20, scale=3).entropy() == pytest.approx(np.log(3) - 19, rel=1e-9)
