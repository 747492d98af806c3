import csv

import numpy as np
import pytest
from scipy import optimize, special, stats

import lmomforge as lf
from lmomforge.fitting.likelihood import cohen, maximum_likelihood


def column(path, name):
    return np.array([float(row[name]) for row in csv.DictReader(path.read_text().splitlines())])


def fit(x, family, shapes, **fixed):
    """From a start that does not cover the data if its support is bounded."""
    start = lf.distribution(family, **shapes, loc=x.mean(), scale=x.std())
    return maximum_likelihood(x, [start], fixed)[0]


def shapes_of(d):
    return list(d.parameters.values())[:-2]


@pytest.mark.parametrize(
    ("family", "shapes", "peer"),
    [
        ("burr12", {"c": 3, "k": 1}, stats.burr12),
        ("burr3", {"c": -4, "k": 0.7}, stats.burr),
        ("dagum", {"p": 0.7, "a": 4}, stats.burr),
        ("gpd", {"k": 0.2}, stats.genpareto),
        ("gpd", {"k": 0}, stats.genpareto),
        ("lognormal", {"sigma": 0.5}, stats.lognorm),
        ("cauchy", {}, stats.cauchy),
        ("logistic", {}, stats.logistic),
        ("normal", {}, stats.norm),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")
def test_at_least_as_likely_as_scipy_in_any_unit(family, shapes, peer):
    x = lf.distribution(family, **shapes, loc=3, scale=2).rvs(300, rng=5)
    d = fit(x, family, shapes)
    assert d.logpdf(x).sum() >= peer.logpdf(x, *peer.fit(x)).sum() - 1e-9
    for other in (100 * x, x + 1e4):
        np.testing.assert_allclose(shapes_of(fit(other, family, shapes)), shapes_of(d), rtol=1e-6)


def test_known_answers():
    x = np.random.default_rng(1).lognormal(1, 0.5, 50)
    logs = np.log(x)
    for d, known in [
        (fit(x, "normal", {}), [x.mean(), x.std()]),
        (fit(x, "normal", {}, scale=7), [x.mean(), 7]),
        (fit(x, "lognormal", {"sigma": 1}, loc=0), [logs.std(), 0, np.exp(logs.mean())]),
        (fit(x, "lognormal", {"sigma": 1}, loc=0, scale=1), [np.sqrt(np.mean(logs**2)), 0, 1]),
        (fit(x, "gpd", {"k": 0}, k=0), [0, x.min(), x.mean() - x.min()]),
        (fit(x, "gpd", {"k": 0}, k=1), [1, x.min(), np.ptp(x)]),
    ]:
        np.testing.assert_allclose(list(d.parameters.values()), known, rtol=1e-8)
        assert np.isfinite(d.logpdf(x)).all()
    assert fit(x, "gpd", {"k": 0}).parameters["loc"] == x.min()


def test_one_maximum_is_listed_once_and_two_best_first():
    x = np.array([-5.1, -5, -4.9, 4.8, 4.9, 5, 5.1])
    starts = [lf.distribution("cauchy", loc=loc) for loc in (-5, 5, 5.01)]
    found = maximum_likelihood(x, starts, {"scale": 0.1})
    assert [round(d.parameters["loc"]) for d in found] == [5, -5]


@pytest.mark.parametrize(
    ("family", "shapes", "fixed"),
    [
        ("kappa_lr", {"kappa_l": 0.1, "kappa_r": 0.3}, {}),
        ("power_normal", {"c2": 1, "c3": 0.2, "c4": 0.1}, {"c5": 0, "c6": 0}),
        ("power_normal", {"c2": 1, "c4": 0.2, "c6": 0.001}, {}),
        ("power_logistic", {"c2": 1, "c3": 0.1, "c4": 0.02}, {"c5": 0, "c6": 0}),
    ],
)
def test_no_better_point_is_near(family, shapes, fixed):
    x = lf.distribution(family, **shapes).rvs(150, rng=3)
    d, power = fit(x, family, shapes, **fixed), family.startswith("power")
    assert d.monotone
    assert not power or (d.parameters["loc"], d.parameters["scale"]) == (x.mean(), x.std())
    moves = np.random.default_rng(0).normal(size=(8, 60)) * np.geomspace(1e-5, 1e-3, 60)
    near = {
        name: value + move for (name, value), move in zip(d.parameters.items(), moves, strict=False)
    }
    near = lf.distribution(family, **near | fixed)
    heights = near.logpdf(x[:, None]).sum(axis=0)
    assert np.max(heights[near.monotone]) <= d.logpdf(x).sum()
    again = fit(100 * x + 50, family, shapes, **fixed)
    np.testing.assert_allclose(shapes_of(again), shapes_of(d), atol=1e-6)


@pytest.mark.parametrize(
    ("x", "family", "shapes", "fixed", "cause"),
    [
        (stats.burr12(0.5, 2).rvs(50, 1), "burr12", {"c": 1, "k": 1}, {}, "without bound.*Fix loc"),
        (-stats.expon.rvs(size=50, random_state=1), "gpd", {"k": 0}, {}, "bound.*upper end"),
        (-stats.expon.rvs(size=50, random_state=1), "lognormal", {"sigma": 1}, {}, "sigma falls"),
        (np.linspace(1, 2, 30), "burr12", {"c": 1, "k": 1}, {"loc": 0}, "k grows"),
        (np.linspace(1, 2, 30), "lognormal", {"sigma": 1}, {"loc": 1.5}, "covers the data"),
        (np.array([0.0] * 9 + [-1, 1, 2]), "cauchy", {}, {}, "tied"),
        (
            lf.distribution("power_normal", c2=1, c3=0.1).rvs(150, rng=3),
            "power_normal",
            {"c2": 1, "c3": 0.1},
            {},
            "without bound.*slope falls to 0",
        ),
        (np.linspace(1, 2, 30), "normal", {}, {"scal": 1}, "scale"),
        (np.linspace(1, 2, 30), "power_normal", {"c2": 1}, {"c6": -1}, "no monotone"),
    ],
)
def test_the_cause_is_named(x, family, shapes, fixed, cause):
    with pytest.raises(lf.Error, match=cause):
        fit(x, family, shapes, **fixed)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")
def test_on_real_data(data):
    income, ankle = column(data("ilocos.csv"), "income"), column(data("bodyfat.csv"), "ankle")
    ours = fit(income, "dagum", {"p": 1, "a": 3}, loc=0).logpdf(income).sum()
    assert ours >= stats.burr.logpdf(income, *stats.burr.fit(income, floc=0)).sum() - 1e-9
    ours = fit(ankle, "burr12", {"c": 6, "k": 1}).logpdf(ankle).sum()
    assert ours >= stats.burr12.logpdf(ankle, *stats.burr12.fit(ankle)).sum() - 1e-9


def test_a_maximum_on_the_edge_of_the_monotone_cubics():
    x = lf.distribution("power_normal", c2=1, c3=0.08, c4=-0.02).rvs(200, rng=1)
    d, again = (fit(y, "power_normal", {"c2": 1}, c5=0, c6=0) for y in (x, 100 * x + 9))
    _, c2, c3, c4, _, _ = shapes_of(d)
    assert d.monotone
    assert c3**2 == pytest.approx(3 * c2 * c4, rel=1e-6)
    np.testing.assert_allclose(shapes_of(again), shapes_of(d), atol=1e-6)


def test_cohen_solves_its_three_equations():
    x = 10 + np.random.default_rng(2).lognormal(1, 0.6, 200)
    score = special.ndtri(1 / 201)

    def miss(loc):
        return loc + np.exp(np.log(x - loc).mean() + np.log(x - loc).std() * score) - x.min()

    loc = optimize.brentq(miss, 5, x.min() - 1e-3, xtol=1e-14)
    known = [np.log(x - loc).std(), loc, np.exp(np.log(x - loc).mean())]
    np.testing.assert_allclose(list(cohen(x).parameters.values()), known, rtol=1e-11)
    assert cohen(100 * x - 7).parameters["sigma"] == pytest.approx(known[0], rel=1e-11)
    for bad, cause in [
        (-x, "no threshold"),
        ([1] * 20 + [2, 3], "at or near"),
        ([1, 1], "distinct"),
    ]:
        with pytest.raises(lf.Error, match=cause):
            cohen(bad)
