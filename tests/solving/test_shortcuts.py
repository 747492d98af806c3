"""The quick routes, held against the search and against reference values."""

import pickle

import numpy as np
import pytest

import lmomforge as lf
from lmomforge import catalogue
from lmomforge.core.patches import Patches
from lmomforge.solving.matching import Matcher
from lmomforge.solving.problem import System
from lmomforge.solving.request import as_distributions

ENDS = np.array([1e-2, 1e-3, 1e-5])
TAU3 = np.concatenate(
    [np.linspace(-0.9, 0.9, 19), 1 - ENDS[:2], ENDS[:2] - 1, ENDS, -ENDS, [1 / 3]]
)


def both(family, *ratios, trim=(0, 0), **fixed):
    """The first roots by shortcut and by search, and the share that needed no search."""
    formulas, ones = catalogue.formulas(family), np.ones(len(ratios[0]))
    matcher = Matcher(formulas, System(trim), fixed)
    targets = dict(zip(matcher.needed()[::-1], [*ratios[::-1], 3 * ones, 9 * ones], strict=False))
    targets = dict(sorted(targets.items()))
    careful, searched = matcher.search(targets, False), []

    def search(some, explain):
        searched.append(len(some[1]))
        return Matcher.search(matcher, some, explain)

    matcher.search = search
    quick = matcher.match(targets, False, every=False)
    tables = [
        np.array(list(as_distributions(formulas.source, found, ones.shape)[0].parameters.values()))
        for found in (quick, careful)
    ]
    with np.errstate(all="ignore"):
        for column, own in enumerate(tables[0].T):
            if one := matcher.match_one({r: float(v[column]) for r, v in targets.items()}):
                np.testing.assert_allclose(list(one.values()), own, rtol=1e-9, atol=1e-12)
    return *tables, 1 - sum(searched) / ones.size


@pytest.mark.parametrize(
    ("family", "trim", "fixed"),
    [
        *((name, (0, 0), {}) for name in ("gev", "glo", "gno", "gpd", "lognormal", "weibull")),
        ("gev", (1, 1), {}),
        ("burr12", (0, 0), {"k": 3.0}),
    ],
)
def test_one_shape(family, trim, fixed):
    quick, careful, share = both(family, TAU3, trim=trim, **fixed)
    np.testing.assert_allclose(quick, careful, rtol=2e-10, atol=1e-13)
    ordinary = (abs(TAU3) > 0.05) & (abs(TAU3) < 0.75)
    np.testing.assert_allclose(quick[:, ordinary], careful[:, ordinary], rtol=1e-12, atol=1e-13)
    assert share > 0.6


def test_a_fixed_loc():
    quick, careful, share = both("gamma", np.array([0.06, 0.3, 0.9, 1.8, 2.7, 2.997]), loc=0.0)
    np.testing.assert_allclose(quick, careful, rtol=1e-12)
    assert share > 0.6


@pytest.mark.parametrize("family", ["pe3", "gno", "gamma", "kappa4", "wakeby"])
def test_a_fit_has_the_samples_lmoments_by_reference_values(family):
    x = lf.distribution("gpd", k=0.1, loc=1).rvs(60, rng=3) + np.linspace(0, 2, 60)
    f = lf.fit(x, family)
    exact = lf.reference(family, order=f.free, digits=20, **f.distribution.parameters)
    sample = lf.sample_lmoments(x, f.free)
    wanted = [*sample.lambdas[:2], *map(sample.tau, range(3, f.free + 1))]
    np.testing.assert_allclose([float(v) for v in exact.values()], wanted, rtol=2e-14, atol=2e-14)


def test_kappa4_on_both_sides_of_its_edge():
    tau3 = np.repeat([0.02, 0.21], 8)
    above = np.tile([-0.2, -0.1, -0.03, -1e-4, 1e-4, 2.5e-3, 3e-3, 0.05], 2)
    quick, careful, share = both("kappa4", tau3, (1 + 5 * tau3**2) / 6 + above)
    np.testing.assert_allclose(quick, careful, rtol=1e-10)
    assert np.isnan(quick[0]).sum() == 5
    assert share > 0.7


def test_two_powers():
    x = lf.distribution("gev", k=-0.1).rvs((80, 30), rng=1)
    ratios = list(map(lf.sample_lmoments(x, 5, axis=1).tau, (3, 4, 5)))
    quick, careful, share = both("wakeby", *ratios)
    np.testing.assert_allclose(quick, careful, rtol=1e-9)
    assert 5 < np.isnan(quick[0]).sum() < 50
    assert share > 0.95


def test_two_powers_of_a_users_family():
    """Its powers are of u, and its shapes have other signs, places and bounds."""
    shapes = {"p": "p > 0", "q": "0 < q < 1", "v": "v > 0", "w": "w > 0"}
    family = lf.family(name="two_powers", quantile="v*u^p - w*u^(-q)", parameters=shapes)
    member = lf.distribution(family, p=[1.5, 0.3], q=[0.2, 0.6], v=[2.5, 0.4], w=1)
    quick, _, share = both(family, *map(member.lmoments(5).tau, (3, 4, 5)))
    np.testing.assert_allclose(quick[:3], list(member.parameters.values())[:3], rtol=1e-10)
    assert share == 1


def test_other_roots_and_reasons_come_when_asked_for():
    rows = [[21, 25, 28, 31, 35, 40, 48, 60, 75], [1, 30, 31, 32, 33, 34, 35, 36, 99]]
    f = lf.fit(rows, "kappa4", axis=1)
    assert f.alternatives[0].parameters["h"][0] == pytest.approx(-6.762, abs=1e-3)
    assert f[0].alternatives[0].parameters["h"] == pytest.approx(-6.762, abs=1e-3)
    many = lf.fit(
        [rows[0], rows[0][:1] + rows[0][:0:-1], [-v for v in rows[0]]], "lognormal", axis=1
    )
    for copy in (many.distribution, pickle.loads(pickle.dumps(many.distribution))):
        assert copy.reasons[0] == ""
        assert "tau3 ranges from 0 to 1" in copy.reasons[2] == copy.lmoments().reasons[2]


def test_a_fit_can_be_pickled():
    f = lf.fit([3, 5, 6, 10, 19], "gev")
    assert pickle.loads(pickle.dumps(f)).return_level(50) == f.return_level(50)


@pytest.mark.parametrize(
    ("family", "low", "high"),
    [("gno", -5, 5), ("gev", -0.9999, 3), ("student_t", 1.001, 40), ("triangular", 0, 1)],
)
def test_many_members_are_as_accurate_as_few(family, low, high):
    name = catalogue.formulas(family).parameters[0].name
    shapes = np.linspace(low, high, 20_001)
    many = lf.distribution(family, **{name: shapes}).lmoments().lambdas[:, ::200]
    few = lf.distribution(family, **{name: shapes[::200]}).lmoments().lambdas
    assert np.all(abs(many - few) <= 1e-13 * np.maximum(abs(few), few[1]))


def test_no_patch_spans_a_kink_or_a_gap():
    def function(x):
        return np.where(x < 2.7, abs(x - 0.3), np.nan), np.full_like(x, 1e-14)

    x = np.array([[-7.0, 0.1, 0.29, 0.3, 2.6, 2.8, np.nan, np.inf]])
    patches = Patches(function, 1, range(1, 12))
    wanted = [7.3, 0.2, 0.01, np.nan, 2.3, np.nan, np.nan, np.nan]
    np.testing.assert_allclose(patches.values(x)[0], wanted, atol=1e-14)
    np.testing.assert_allclose([patches.value_at(v)[0] for v in x[0]], wanted, atol=1e-14)
