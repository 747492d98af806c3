"""Expected values marked R are those of R's lmomRFA 3.8, with 10,000 or 2,000 simulated regions."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lmomforge as lf

QUICK = {"replications": 100, "periods": 100}
RNG = np.random.default_rng(5)
RECORDS = {
    f"s{i}": (i + 1) * stats.genextreme.rvs(-0.1, 5, 1, 20 + i, random_state=RNG) for i in range(8)
}


@pytest.fixture
def cascades(data):
    return pd.read_csv(data("cascades.csv"))


def summaries(**changes):
    rng = np.random.default_rng(1)
    table = {"n": [30] * 8, "mean": [10.0] * 8}
    table |= {name: 0.2 + rng.normal(0, 0.02, 8) for name in ("t", "t3", "t4")}
    return table | {name: np.broadcast_to(value, 8) for name, value in changes.items()}


def test_cascades(cascades):
    found = lf.regional_analysis(cascades, level=None)
    assert found.discordancy[:3] == pytest.approx([0.597499159, 1.017924148, 0.378956035])  # R
    assert found.discordancy[-1] == pytest.approx(0.375813823) and found.critical_discordancy == 3
    assert found.heterogeneity == pytest.approx([0.570, -1.424, -2.295], abs=0.1)
    z = {"glo": 3.466, "gev": -2.845, "gno": -1.476, "pe3": -1.519, "gpd": -14.578}
    assert found.z == pytest.approx(z, rel=0.05) and found.best == "gno"
    kappa = {"k": 0.12359468, "h": -0.29549147, "loc": 0.95416197, "scale": 0.15327106}
    assert found.simulated.parameters == pytest.approx(kappa, abs=1e-6)
    assert found.growth["gno"][100] == pytest.approx(1.480117, abs=1e-6)
    assert found.sites[2]["name"] == "351862" and not found.growth_bounds


@pytest.mark.parametrize(
    "options, growth, error, site",
    [
        ({}, (1.455, 1.505), 0.0155, (58.35, 62.90)),  # R
        ({"correlation": 0.64, "lcv_range": 0.025}, (1.3965, 1.5608), 0.0505, (56.83, 64.35)),
    ],
)
def test_the_bounds_of_cascades(cascades, options, growth, error, site):
    found = lf.regional_analysis(cascades, "gno", periods=100, **options)
    assert found.growth_bounds["gno"][100] == pytest.approx(growth, abs=0.004)
    assert found.growth_rmse["gno"][100] == pytest.approx(error, rel=0.06)
    assert found.sites[2]["quantiles"]["gno"][100] == pytest.approx(60.465727)
    assert found.sites[2]["bounds"]["gno"][100] == pytest.approx(site, abs=0.35)


def test_above_its_line_the_glo_is_simulated(cascades):
    found = lf.regional_analysis(cascades.assign(t_4=cascades.t_4 + 0.06), "glo", level=None)
    assert found.simulated.family == "glo" and "glo is simulated" in str(found)
    assert found.z["glo"] == pytest.approx(-6.016, rel=0.05)  # R


@pytest.mark.parametrize("count, critical", [(5, 1.333), (6, 1.6481), (14, 2.9709), (15, 3)])  # R
def test_critical_discordancy(cascades, count, critical):
    found = lf.regional_analysis(cascades[:count], "gpd", level=None, **QUICK)
    assert found.critical_discordancy == pytest.approx(critical, abs=1e-4)
    assert np.mean(found.discordancy) == pytest.approx(1)


def test_every_form_of_a_region_gives_the_same():
    found = lf.regional_analysis(RECORDS, "gev", **QUICK)
    wide = pd.DataFrame({name: pd.Series(x) for name, x in RECORDS.items()})
    table = pd.DataFrame(found.sites)[["name", "n", "mean", "t", "t3", "t4"]]
    with_l2 = table.assign(l_2=table.t * table["mean"]).drop(columns="t").set_index("name")
    forms = [wide, wide.melt().groupby("variable")["value"], table, with_l2, found.sites]
    for form in forms:
        other = lf.regional_analysis(form, "gev", **QUICK)
        assert [site["name"] for site in other.sites] == list(RECORDS)
        assert other.heterogeneity == pytest.approx(found.heterogeneity)
        assert other.sites[3]["bounds"]["gev"][100] == pytest.approx(
            found.sites[3]["bounds"]["gev"][100]
        )
    assert lf.regional_analysis(wide.to_numpy(), "gev", **QUICK).z == pytest.approx(found.z)


def test_the_seed_alone_decides():
    one = lf.regional_analysis(RECORDS, "gev", seed=7, **QUICK)
    both = lf.regional_analysis(RECORDS, ["glo", "gev"], seed=7, **QUICK)
    assert (one.z["gev"], one.growth_bounds["gev"]) == (both.z["gev"], both.growth_bounds["gev"])
    assert lf.regional_analysis(RECORDS, "gev", seed=8, **QUICK).z != one.z


def test_any_family_is_a_candidate(unchecked):
    mine = unchecked(name="mine", quantile="-(1 - u)^k/k", parameters={"k": "k > 0"})
    families = [mine, "gpa", "gum", "gam", "kap", "power_normal", "cauchy"]
    found = lf.regional_analysis(RECORDS, families, **QUICK)
    assert found.z["mine"] == pytest.approx(found.z["gpd"])
    assert found.growth_bounds["mine"][100] == pytest.approx(found.growth_bounds["gpd"][100])
    assert [name for name, z in found.z.items() if z is not None] == ["mine", "gpd"]
    for member in found.distributions.values():
        assert member.lmoments(2).lambdas == pytest.approx([1, found.average["t"]])
    assert found.distributions["gam"].parameters["loc"] == 0
    for words in (
        "gumbel: it is not fitted to t3",
        "kappa4: it is fitted to t4",
        "cauchy: It has no",
    ):
        assert words in str(found)
    json.dumps(found.to_dict(), allow_nan=False)


def test_a_heterogeneous_region_is_told_its_range():
    table = summaries(t=np.linspace(0.1, 0.3, 8), n=200)
    found = lf.regional_analysis(table, "gpd", **QUICK)
    assert found.heterogeneity[0] > 2 and "too narrow. A range of L-CVs of about 0.22" in str(found)


@pytest.mark.parametrize(
    "table, none, words",
    [
        ({k: v[:4] for k, v in summaries().items()}, "discordancy", "at least 5 sites"),
        (summaries(t4=0.15), "discordancy", "singular"),
        (summaries(t4=-0.3), "heterogeneity", "no region can be simulated"),
    ],
)
def test_what_cannot_be_had_is_none(table, none, words):
    found = lf.regional_analysis(table, "gpd", **QUICK)
    assert set(getattr(found, none)) == {None} and words in str(found)
    assert found.growth["gpd"][100] > 1


def test_a_negative_growth_factor_has_no_bounds():
    found = lf.regional_analysis(summaries(t=0.6), "glo", periods=[1.01, 100], replications=100)
    assert found.growth["glo"][1.01] < 0 and found.growth_bounds["glo"][1.01] == (None, None)
    assert None not in found.growth_bounds["glo"][100] and "missing" in str(found)


@pytest.mark.parametrize(
    "region, options, words",
    [
        ({"a": RECORDS["s0"]}, {}, "Too few sites"),
        (RECORDS | {"new": [1, 2, 3, 4, np.nan]}, {}, "too few years at site 'new'"),
        (RECORDS | {"dry": [0] * 9}, {}, "all the same at site 'dry'"),
        (RECORDS | {"cold": -RECORDS["s0"]}, {}, "mean is not positive at site 'cold'"),
        (RECORDS | {"wild": [1, 2, 3, 4, np.inf]}, {}, "infinite"),
        (RECORDS | {"year": range(1990, 2010)}, {}, "'year' would be taken for a site"),
        (summaries(t=11.0), {}, "not a percentage"),
        (summaries(t3=1.2), {}, "No sample has this t3"),
        (summaries(n=30.5), {}, "not a whole number"),
        (summaries(n=1e9), {}, "limit"),
        (summaries(name="same"), {}, "must come once"),
        ({"n": [9, 9], "mean": [1, 2], "cv": [0.1, 0.2]}, {}, "no column t or t3 or t4"),
        (summaries(), {"families": "wakeby"}, "needs t5"),
        (summaries(), {"families": "lp3"}, "logarithms"),
        (summaries(), {"fixed": {"lok": 0}}, "Did you mean 'loc'"),
        (summaries(), {"periods": [1]}, "above 1"),
        (summaries(), {"level": 90}, "below 1"),
        (summaries(), {"correlation": -0.1}, "at least 0"),
        (summaries(), {"lcv_range": 0.5}, "range of L-CVs"),
        (summaries(n=10_000), {"replications": 10**6}, "fewer replications"),
    ],
)
def test_refusals(region, options, words):
    with pytest.raises(lf.Error, match=words):
        lf.regional_analysis(region, **QUICK | options)
