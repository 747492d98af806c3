import numpy as np
import pandas as pd
import pytest

import lmomforge as lf
from lmomforge.fitting.ranking import USUAL

X = lf.distribution("burr12", c=3, k=2, loc=1, scale=4).ppf((np.arange(300) + 0.5) / 300)


def shapes(member):
    return list(member.parameters.values())[:-2]


def test_both_burr_roots_of_the_ankle_data(data):
    found = lf.fit(pd.read_csv(data("bodyfat.csv"))["ankle"], "burr12")
    roots = sorted(shapes(member) for member in (found.distribution, *found.alternatives))
    assert np.array(roots) == pytest.approx(
        np.array([(6.250818, 0.992608), (71.449448, 0.432778)]), abs=5e-7
    )


def test_dagum_income_with_the_location_fixed(data):
    found = lf.fit(pd.read_csv(data("ilocos.csv"))["income"], "dagum", loc=0)
    expected = {"p": 0.9548421846, "a": 2.358968714, "loc": 0, "scale": 84000.52722}
    assert found.distribution.parameters == pytest.approx(expected, rel=1e-9)
    assert found.free == 3


@pytest.mark.parametrize(
    "family", [*USUAL, "gamma", "govindarajulu", "laplace", "inverse_gaussian"]
)
@pytest.mark.parametrize("method", ["lmoments", "moments"])
def test_a_fit_matches_its_moments_whatever_the_unit(family, method):
    if method == "moments" and family in ("cauchy", "wakeby"):
        with pytest.raises(lf.Error, match=r"no mean|more free parameters"):
            lf.fit(X, family, method)
        return
    trim = 1 if family == "cauchy" else 0
    plain, moved = (lf.fit(x, family, method, trim).distribution for x in (X, 100 * X - 5000))
    assert shapes(moved) == pytest.approx(shapes(plain), rel=1e-8, abs=1e-11)
    if method == "lmoments":
        assert plain.lmoments(2, trim).lambdas == pytest.approx(
            lf.sample_lmoments(X, 2, trim).lambdas
        )
    else:
        ours, sample = plain.moments(), lf.sample_moments(X)
        assert (ours.mean, ours.sd) == pytest.approx((sample.mean, sample.sd))


@pytest.mark.parametrize(
    "fixed", [{"loc": 1}, {"scale": 4}, {"k": 2}, {"c": 6, "loc": 1}, {"loc": 1, "scale": 4}]
)
@pytest.mark.parametrize("method", ["lmoments", "moments", "ml"])
def test_any_parameter_can_be_fixed(fixed, method):
    truth = lf.distribution("burr12", c=6, k=2, loc=1, scale=4)
    size = 20_000 if method == "moments" else 300  # the skew settles slowly
    found = lf.fit(truth.ppf((np.arange(size) + 0.5) / size), "burr12", method, **fixed)
    assert found.distribution.parameters.items() >= fixed.items()
    assert found.distribution.ppf([0.1, 0.5, 0.9]) == pytest.approx(
        truth.ppf([0.1, 0.5, 0.9]), rel=0.02
    )


def test_a_sample_just_past_a_fold_is_refused_with_the_range():
    # At scale 4 and this sd, c=3 k=2 has nearly the least skew, and its sample has less.
    x = lf.distribution("burr12", c=3, k=2, loc=1, scale=4).ppf((np.arange(200_000) + 0.5) / 2e5)
    with pytest.raises(lf.Error, match=r"skew=1\.571.* ranges from 1\.5884"):
        lf.fit(x, "burr12", "moments", scale=4)


def test_a_polynomial_with_loc_and_scale_fixed_is_the_same_distribution():
    free, held = (
        lf.fit(X, "power_normal", c5=0, c6=0, **fixed) for fixed in ({}, {"loc": 0, "scale": 1})
    )
    assert held.distribution.parameters["scale"] == 1
    assert held.distribution.lmoments(6).lambdas == pytest.approx(
        free.distribution.lmoments(6).lambdas
    )


def test_one_bad_series_does_not_stop_the_rest():
    series = [[2, 2, 2, 2, 2], [0, 0, 0, 0, 5], [3, 5, 6, 10, 19]]
    found = lf.fit(np.transpose(series), "gpd")
    assert "all the same" in found.reasons[0]
    assert "tau3" in found.reasons[1]
    assert found.reasons[2] == ""
    assert found.distribution.parameters["k"] == pytest.approx(
        [np.nan, np.nan, -7 / 27], nan_ok=True
    )
    ragged = lf.fit([[1, 2], series[2], [*series[2], np.nan]], "gpd", nan_policy="omit")
    assert "at least 3" in ragged.reasons[0]
    assert ragged.distribution.parameters["k"][1:] == pytest.approx([-7 / 27] * 2)


@pytest.mark.parametrize(
    ("x", "family", "options", "cause"),
    [
        ([], "normal", {}, "at least 2"),
        ([1, 2, np.nan], "normal", {}, "NaN"),
        ([1, 2, np.inf], "normal", {}, "infinite"),
        (["a", "b"], "normal", {}, "real number"),
        (X, "normal", {"method": "mle"}, "Did you mean 'ml'"),
        (X, "normal", {"method": "ml", "trim": 1}, "trim"),
        (X, "normal", {"loc": 0, "scale": 1}, "nothing to fit"),
        (X, "gpd", {"method": "cohen"}, "lognormal"),
        (-X, "lognormal", {}, "tau3 ranges from 0 to 1"),
        (X, "gpd", {"loc": 100}, "No gpd"),
    ],
)
def test_no_fit(x, family, options, cause):
    with pytest.raises(lf.Error, match=cause):
        lf.fit(x, family, **options)


def test_trimming_ignores_an_infinite_outlier():
    finite, infinite = (lf.fit([*X, top], "gpd", trim=(0, 1)).distribution for top in (1e3, np.inf))
    assert infinite.parameters == pytest.approx(finite.parameters)


def test_bootstrap_and_return_levels():
    x = np.random.default_rng(3).normal(10, 2, 400)
    found = lf.fit(x, "normal")
    intervals = found.bootstrap(2000, periods=[100], rng=1)
    low, high = intervals.parameters["loc"]
    assert high - low == pytest.approx(2 * 1.96 * x.std() / 20, rel=0.1)
    assert (
        intervals.return_levels[100][0] < found.return_level(100) < intervals.return_levels[100][1]
    )
    assert found.distribution.sf(found.return_level(100)) == pytest.approx(0.01)
    assert intervals == found.bootstrap(2000, periods=[100], rng=1)
    with pytest.raises(lf.Error, match="above 1"):
        found.return_level(0.5)
