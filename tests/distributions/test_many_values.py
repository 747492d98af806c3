"""The tables that serve one member at very many values, against the careful route."""

import numpy as np
import pytest
from scipy import special

import lmomforge as lf
from lmomforge.distributions import polynomials

SIZE = 2 * polynomials.MANY
LEVELS = np.random.default_rng(0).random(SIZE)
IN_X = ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf")
MEMBERS = [
    ("beta", {"a": 0.4, "b": 0.6}),
    ("burr12", {"c": 0.3, "k": 0.2, "loc": 1e9, "scale": 1e4}),
    ("cauchy", {"scale": 1e-200}),
    ("gamma", {"a": 300}),
    ("gev", {"k": 0.3, "loc": -7, "scale": 3}),
    ("gev", {"k": -1e-9}),
    ("pe3", {"skew": -1.2}),
    ("triangular", {"c": 0.3}),
    ("uniform", {"loc": 0.1, "scale": 0.2}),
    ("wakeby", {"a": 5, "b": 3, "c": 0.5, "d": 0.2}),
    ("weibull", {"c": 1e4}),
]


@pytest.fixture
def careful_counts(monkeypatch):
    """How many values each call left to the careful route, the table's own included."""
    counts, evaluate = [], polynomials.evaluate

    def counted(function, *others):
        def careful(x):
            counts[-1] += x.size
            return function.careful(x)

        counts.append(0)
        return evaluate(function._replace(careful=careful), *others)

    monkeypatch.setattr(polynomials, "evaluate", counted)
    return counts


def assert_as_careful(member, name, argument, floor=0.0, step=197):
    found, truth = getattr(member, name)(argument)[::step], getattr(member, name)(argument[::step])
    floor = 1e-13 if name == "logpdf" else floor
    np.testing.assert_allclose(found, truth, rtol=1e-12, atol=floor, err_msg=name)


@pytest.mark.parametrize(("family", "parameters"), MEMBERS)
def test_every_function(family, parameters):
    member = lf.distribution(family, **parameters)
    for name in ("ppf", "isf"):
        assert_as_careful(member, name, LEVELS, floor=1e-15 * parameters.get("scale", 1))
    x = member.ppf(LEVELS)
    for name in IN_X:
        assert_as_careful(member, name, x)
    low, high = member.support()
    assert low <= x.min() <= x.max() <= high
    assert member.cdf(x).max() <= 1


def test_a_member_that_folds():
    member = lf.distribution("power_normal", c2=1, c3=0.3)
    x = member.rvs(SIZE, rng=0)
    assert_as_careful(member, "pdf", x)
    assert_as_careful(member, "cdf", x)


def test_the_tables_hold_most_values_also_of_a_users_family(careful_counts):
    own = lf.family(name="own", quantile="u - log(1 - u)")
    levels = np.random.default_rng(1).random(4 * SIZE)
    for member in (lf.distribution(own), lf.distribution("gamma", a=2.5)):
        x = member.ppf(levels)
        assert_as_careful(member, "pdf", x, step=997)
        assert_as_careful(member, "sf", x, step=997)
    assert len(careful_counts) == 5  # The first Q is so quick that its ppf takes no table.
    assert max(careful_counts) < levels.size / 8


def test_far_tails_against_scipy():
    z, normal = np.linspace(-37, 37, SIZE), lf.distribution("normal")
    np.testing.assert_allclose(normal.cdf(z), special.ndtr(z), rtol=2e-12)
    np.testing.assert_allclose(normal.logsf(z), special.log_ndtr(-z), rtol=2e-12)
    for p in (np.logspace(-300, 0, SIZE), 1 - np.logspace(-16, 0, SIZE), 0.5 + 1e-9 * z):
        np.testing.assert_allclose(
            lf.distribution("student_t", nu=2).ppf(p)[::53], _t2(p[::53]), 2e-12, 1e-15
        )
        np.testing.assert_allclose(lf.distribution("laplace").isf(p), _laplace(p), 1e-13, 2e-16)


def _t2(p):
    with np.errstate(divide="ignore"):
        return (2 * p - 1) / np.sqrt(2 * p * (1 - p))


def _laplace(p):
    with np.errstate(divide="ignore"):
        return np.where(p < 0.5, -np.log(2 * p), np.log(2 * (1 - p)))


def test_a_quantile_near_0_keeps_its_own_digits():
    p = np.append(LEVELS, 0.5 + np.array([0, 1e-15, -1e-9, 1e-4]))
    found = lf.distribution("tukey_hh", h_l=0, h_r=0).ppf(p)
    np.testing.assert_allclose(found, special.ndtri(p), rtol=3e-14)


def test_odd_values_among_many():
    member = lf.distribution("wakeby", a=5, b=3, c=0, d=0, loc=0.1, scale=0.7)
    odd = np.array([np.nan, -np.inf, np.inf, -3, 0, 1, 1e300, 5e-324, *member.support()])
    for name in (*IN_X, "ppf", "isf"):
        found = getattr(member, name)(np.append(LEVELS, odd))[SIZE:]
        np.testing.assert_array_equal(found, getattr(member, name)(odd))
        assert np.isnan(getattr(member, name)(np.full(SIZE, np.nan))).all()
        assert np.ptp(getattr(member, name)(np.full(SIZE, 0.3))) == 0


def test_layouts_and_arrays_of_members():
    grid = LEVELS.reshape(64, -1).T
    before = grid.copy()
    flat = lf.distribution("gld", a=0.2, b=0.1).ppf(grid.ravel())
    assert np.array_equal(lf.distribution("gld", a=[0.2], b=0.1).ppf(grid).ravel(), flat)
    assert lf.distribution("gld", a=[[[0.2]]], b=0.1).ppf(grid).shape == (1, *grid.shape)
    assert np.isnan(lf.distribution("gamma", a=[-1]).cdf(grid)).all()
    assert np.array_equal(grid, before)


@pytest.mark.parametrize(("family", "shapes"), [("pe3", {"skew": 0.8}), ("rice", {"nu": 2})])
def test_a_seed_gives_the_same_draws_however_many(family, shapes):
    member = lf.distribution(family, **shapes, loc=10)
    np.testing.assert_allclose(member.rvs(SIZE, rng=3)[:300], member.rvs(300, rng=3), rtol=1e-13)


def test_a_spike_between_the_checks_is_not_lost():
    pdf = "Piecewise((1, x < 0.7123), (2, x < 0.71231), (1, True))/1.00001"
    member = lf.distribution(lf.family(name="spiked", pdf=pdf, support=(0, 1)))
    near = np.array([0.71229, 0.712305, 0.71232])
    found = member.pdf(np.append(LEVELS, near))[SIZE:]
    np.testing.assert_allclose(found, np.array([1, 2, 1]) / 1.00001, rtol=1e-12)


def test_a_bump_of_the_quantile_between_the_checks_is_not_lost():
    bumped = lf.family(name="bumped", quantile="u + exp(-((u - 0.7123)*10^5)^2)/10^6")
    member, near = lf.distribution(bumped), 0.7123 + np.linspace(-3e-5, 3e-5, 11)
    for name, at in (("ppf", near), ("isf", 1 - near), ("pdf", near), ("cdf", near)):
        found = getattr(member, name)(np.append(LEVELS, at))[SIZE:]
        np.testing.assert_allclose(found, getattr(member, name)(at), rtol=1e-13)
