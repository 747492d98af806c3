"""Labelled input gives labelled output: pandas, and xarray with or without Dask."""

import pickle

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lmomforge as lf

VALUES = lf.distribution("gev", k=-0.1, loc=50, scale=10).rvs((40, 2, 3), rng=5)
VALUES[:, 1, 2] = np.nan
GRID = xr.DataArray(
    VALUES,
    {"time": range(40), "lat": [10.0, 20.0], "site": ["a", "b", "c"]},
    attrs={"units": "mm"},
)
TABLE = pd.DataFrame(VALUES[:, 1], columns=pd.Index(["x", "y", "z"], name="gauge"))


def test_a_frame_has_a_row_for_each_column():
    found = lf.fit(TABLE, "gev").to_frame([10, 100], goodness=True, replications=50, rng=1)
    alone = lf.fit(TABLE["y"], "gev")
    assert found.index.equals(TABLE.columns) and found.index.name == "gauge"
    expected = alone.distribution.parameters | {
        "level_100": alone.return_level(100),
        "level_10_high": alone.bootstrap(50, periods=[10], rng=1).return_levels[10][1],
        "aic": alone.goodness().aic,
    }
    assert found.loc["y", list(expected)].to_dict() == pytest.approx(expected)
    assert "NaN" in found.loc["z", "reason"] and found.loc["z", ["k", "ks"]].isna().all()
    assert list(alone.to_frame(goodness=True).index) == ["y"]


def test_the_labels_of_other_layouts():
    assert list(lf.fit(TABLE.T, "gev", axis=1).to_frame().index) == ["x", "y", "z"]
    groups = {("n", 1): [3, 5, 6, 10, 19], ("s", 1): [0, 1, 2, 4, 8, 9]}
    found = lf.fit(groups, "gpd", zeros="mass").to_frame()
    assert found["zero_probability"].to_dict() == {("n", 1): 0, ("s", 1): 1 / 6}
    assert lf.fit(VALUES, "gumbel").to_frame().index[-1] == (1, 2)


def test_one_series_by_position_or_label():
    many, k = lf.fit(TABLE, "gev"), lf.fit(TABLE["y"], "gev").distribution.parameters["k"]
    for key in (1, -2, "y"):
        assert many[key].distribution.parameters["k"] == pytest.approx(k)
    assert lf.fit(VALUES, "gev")[1, 1].data.tolist() == TABLE["y"].tolist()
    assert isinstance(many.return_level(10), np.ndarray)
    for key, kind in [(2, lf.Error), (3, IndexError), ("w", KeyError)]:
        with pytest.raises(kind):
            many[key]
    with pytest.raises(lf.Error, match="percents must increase"):
        many.goodness([50, 20])


def refuse(*_, **__):
    raise AssertionError("computed too early")


@pytest.mark.parametrize("chunks", [None, {"time": 15, "lat": 1, "site": 2}])
def test_a_grid_is_labelled_and_lazy(chunks):
    x = GRID.chunk(chunks) if chunks else GRID
    with dask.config.set(scheduler=refuse):
        f = lf.fit(x.transpose("lat", "time", "site"), "lp3", dim="time")
        results = {
            "skew": f.distribution.parameters["skew"],
            "level": f.return_level([10, 100]).sel(period=100),
            "ks": f.goodness().ks,
            "high": f.bootstrap(20, periods=[10], rng=1).return_levels[10][1],
            "error": f.standard_errors([10])[10],
            "first": f.model.cdf(x).isel(time=0),
        }
        reasons = f.reasons
    alone = lf.fit(VALUES[:, 1, 0], "lp3")
    expected = {
        "skew": alone.distribution.parameters["skew"],
        "level": alone.return_level(100),
        "ks": alone.goodness().ks,
        "high": alone.bootstrap(20, periods=[10], rng=1).return_levels[10][1],
        "error": alone.standard_errors([10])[10],
        "first": alone.model.cdf(VALUES[0, 1, 0]),
    }
    for name, values in results.items():
        assert values.dims == ("lat", "site") and bool(values.chunks) == bool(chunks)
        assert float(values.sel(lat=20, site="a")) == pytest.approx(expected[name])
        assert np.isnan(values[1, 2])
    assert "NaN" in reasons.values[1, 2] and results["level"].attrs == {"units": "mm"}
    assert f.to_frame(100).loc[(20, "a"), "level_100"] == pytest.approx(expected["level"])
    for key in ((1, 0), {"lat": 20, "site": "a"}):
        assert f[key].return_level(100) == pytest.approx(expected["level"])


def test_weights_and_rates_are_matched_by_name():
    weights = xr.DataArray(np.arange(40.0), {"time": range(40)})
    rates = xr.DataArray([1, 3], {"lat": [10.0, 20.0]})
    f = lf.fit(GRID.chunk(site=1), "gev", dim="time", weights=weights, censored=(45, None))
    alone = lf.fit(VALUES[:, 1, 0], "gev", weights=weights.values, censored=(45, None))
    levels = pickle.loads(pickle.dumps(f.return_level(10, rate=rates)))
    assert float(levels[1, 0]) == pytest.approx(alone.return_level(30))
    with pytest.raises(lf.Error, match="dimensions and labels"):
        lf.fit(GRID, "gev", dim="time", weights=weights[::-1])


def test_a_single_labelled_series():
    level = lf.fit(GRID[:, 0, 1], "gumbel", dim="time").return_level(10)
    assert level.site == "b" and level == lf.fit(VALUES[:, 0, 1], "gumbel").return_level(10)
    with pytest.raises(lf.Error, match="hold NaN"):
        lf.fit(GRID[:, 1, 2], "gumbel", dim="time")


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (GRID, {"dim": "tim"}, "Did you mean 'time'"),
        (VALUES, {"dim": "time"}, "not a ndarray"),
        (GRID.chunk(), {"dim": "time", "nan_policy": "drop"}, "nan_policy"),
        (GRID.chunk(), {"dim": "time", "method": "ml", "weights": np.ones(40)}, "Weights apply"),
    ],
)
def test_refusals_do_not_wait_for_the_computation(x, options, message):
    with pytest.raises(lf.Error, match=message):
        lf.fit(x, "gev", **options)
