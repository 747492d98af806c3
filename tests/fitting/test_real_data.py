"""Logarithms, zeros, weights, rates and minima, alone and together."""

import csv
import math

import numpy as np
import pytest
from scipy import integrate, stats

import lmomforge as lf
from lmomforge.fitting.measures import gini

FIVE = [3, 5, 6, 10, 19]
X = np.random.default_rng(4).lognormal(3, 0.6, 80)
W = np.random.default_rng(5).uniform(0.5, 3, 80)
DRY = np.append(X, np.zeros(20))


def parameters(*arguments, **options):
    return lf.fit(*arguments, **options).distribution.parameters


def test_log_pearson_iii_agrees_with_lmom():
    for f in (lf.fit(FIVE, "lp3"), lf.fit(FIVE, "LP3", log=True), lf.fit(FIVE, "pe3", log=True)):
        assert f.return_level(100) == pytest.approx(70.44416, rel=1e-5)
        assert f.distribution.parameters == parameters(np.log10(FIVE), "pe3")
        assert f.data.tolist() == FIVE


def test_a_normal_of_logarithms_is_judged_as_the_lognormal_is():
    logged, direct = lf.fit(X, "normal", "ml", log=True), lf.fit(X, "lognormal", "ml", loc=0)
    for name in ("pdf", "cdf", "sf"):
        one, other = (getattr(f.model, name)([-1, 0, 5, 40]) for f in (logged, direct))
        assert one == pytest.approx(other, rel=1e-5)
    for classes in ({}, {"limits": [-1, 0, 10, 20, 40]}):
        one, other = logged.goodness(**classes), direct.goodness(**classes)
        for name in ("log_likelihood", "aic", "ks", "anderson_darling", "chi_square", "df"):
            assert getattr(one, name) == pytest.approx(getattr(other, name), rel=1e-5)
        assert one.limits[-3:] == pytest.approx(other.limits[-3:], rel=1e-5)


def test_a_mass_at_zero():
    f = lf.fit([0, 0, 0, *FIVE], "gamma", loc=0, zeros="mass")
    assert f.distribution.parameters == pytest.approx(
        {"a": 1.45207177, "loc": 0, "scale": 5.92257227}
    )
    assert f.return_level(10) == pytest.approx(14.8876, abs=5e-5)
    assert f.return_level([1.2, 1.6]).tolist() == [0, 0] and f.return_level(3, minima=True) == 0
    assert f.model.cdf([-1, 0]).tolist() == [0, 3 / 8]
    assert f.model.cdf(f.model.ppf(0.7)) == pytest.approx(0.7)
    assert np.mean(f.model.rvs(4000, rng=1) == 0) == pytest.approx(3 / 8, abs=0.025)


def test_a_family_that_reaches_below_zero_gives_no_negative_level():
    model = lf.fit(DRY, "normal", zeros="mass").model
    below = 0.2 + 0.8 * model.distribution.cdf(0)
    assert model.cdf(0) == pytest.approx(below) and model.support()[0] == 0
    assert model.ppf(below - 1e-6) == 0 < model.ppf(below + 1e-6)


def test_the_gini_of_such_a_fit():
    model = lf.fit(DRY, "normal", zeros="mass").model
    start = model.cdf(0)
    mean, spread = (
        integrate.quad(lambda u, r: model.ppf(u) * (2 * u - 1) ** r, start, 1, r)[0] for r in (0, 1)
    )
    assert gini(model) == pytest.approx(spread / mean)


def test_logarithms_with_zeros():
    f, wet = lf.fit(DRY, "lp3", zeros="mass"), lf.fit(X, "lp3")
    assert f.return_level(100) == pytest.approx(wet.return_level(80))
    found, rest = f.goodness(), wet.goodness()
    binomial = 20 * math.log(0.2) + 80 * math.log(0.8)
    assert found.log_likelihood == pytest.approx(rest.log_likelihood + binomial)
    assert (found.ks, found.aic) == (rest.ks, 8 - 2 * found.log_likelihood)


def test_each_of_many_series_has_its_own_mass_and_reason():
    series = {"dry": DRY, "wet": X, "none": np.zeros(9), "negative": -X}
    f = lf.fit(series, "lp3", zeros="mass")
    alone = [lf.fit(x, "lp3", zeros="mass").return_level(10) for x in (DRY, X)]
    assert f.return_level(10) == pytest.approx([*alone, np.nan, np.nan], nan_ok=True)
    assert "all 0" in f.reasons[2] and "negative" in f.reasons[3]
    table = lf.fit(np.column_stack([DRY[-80:], X]), "lp3")
    assert "20 of the values are 0 or less" in table.reasons[0] and not table.reasons[1]


@pytest.mark.parametrize("trim", [(0, 0), (1, 2)])
def test_weights_are_those_of_sample_lmoments(trim):
    f = lf.fit(X, "gev", trim=trim, weights=W)
    sample = lf.sample_lmoments(X, 3, trim, weights=W)
    assert f.distribution.lmoments(3, trim).lambdas == pytest.approx(sample.lambdas)


def test_weights_that_are_equal_zero_or_missing():
    plain = lf.fit(X, "gev")
    f = lf.fit([*X, np.inf, 7], "gev", weights=[*[1e300] * 80, 0, np.nan], nan_policy="omit")
    assert f.distribution.parameters == pytest.approx(plain.distribution.parameters)
    for name, value in vars(plain.goodness()).items():
        assert getattr(f.goodness(), name) == pytest.approx(value)


def test_weights_for_many_series():
    expected = [parameters(x, "gpd", weights=W)["k"] for x in (X, X**2)]
    for x, weights, axis in [
        (np.column_stack([X, X**2]), W, 0),
        (np.array([X, X**2]), np.array([W, W]), 1),
        ({"a": X, "b": [*X**2, 1]}, {"b": [*W, 0], "a": W}, 0),
    ]:
        assert parameters(x, "gpd", weights=weights, axis=axis)["k"] == pytest.approx(expected)


def test_weighted_goodness_is_that_of_the_weighted_sample():
    f = lf.fit(X[:12], "gumbel", weights=W[:12])
    u, shares = f.distribution.cdf(X[:12]), W[:12] / W[:12].sum()
    size, found = 1 / np.sum(shares**2), f.goodness([30, 60])
    area, _ = integrate.quad(
        lambda p: (shares[u <= p].sum() - p) ** 2 / (p * (1 - p)), 0, 1, points=u
    )
    gaps = [abs(shares[u <= p + step].sum() - p) for p in u for step in (0, -1e-12)]
    assert (found.anderson_darling, found.ks) == pytest.approx((size * area, max(gaps)))
    assert found.observed == pytest.approx(
        size * np.histogram(u, [0, 0.3, 0.6, 1], weights=shares)[0]
    )
    assert found.log_likelihood == pytest.approx(size * shares @ f.distribution.logpdf(X[:12]))


def test_the_mass_at_zero_is_weighted():
    f = lf.fit(DRY, "gam", zeros="mass", weights=[*W, *[2] * 20])
    assert f.model.zero_probability == pytest.approx(40 / (40 + W.sum()))


def test_rates_and_minima():
    f = lf.fit(X, "gumbel")
    gumbel = stats.gumbel_r(**f.distribution.parameters)
    assert f.return_level([0.5, 50], rate=3.2) == pytest.approx(gumbel.isf([1 / 1.6, 1 / 160]))
    assert f.return_level(10, rate=2, minima=True) == pytest.approx(gumbel.ppf(1 / 20))
    for period, rate, message in [(2, 0.25, "1/rate, which is 4"), (10, 0, "rate of events")]:
        with pytest.raises(lf.Error, match=message):
            f.return_level(period, rate=rate)


def test_the_distance_on_the_ratio_diagram():
    t3, t4 = map(lf.sample_lmoments(X).tau, (3, 4))
    distances = [lf.fit(X, name).goodness().ratio_distance for name in ("logistic", "glo", "gld")]
    assert distances == pytest.approx(
        [math.hypot(t3, t4 - 1 / 6), abs((1 + 5 * t3**2) / 6 - t4), 0]
    )
    assert lf.fit(X, "cauchy", "ml").goodness().ratio_distance is None


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (DRY, {"log": True}, "zeros='mass'"),
        (X - 20, {"zeros": "mass"}, "no negative values"),
        (X, {"zeros": "drop"}, "mass"),
        (X, {"log": 10}, "True or False"),
        (X, {"weights": W[1:]}, "one for each observation"),
        (X, {"weights": -W}, "not negative"),
        (X, {"weights": 0 * W}, "there are 0"),
        (X, {"weights": 2}, "one for each observation"),
        (X, {"weight": W}, "Did you mean 'weights'"),
        (X, {"weights": W, "method": "ml"}, "Weights apply to the method lmoments"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises(lf.Error, match=message):
        lf.fit(x, "gev", **options)


def test_a_parameter_keeps_its_name_against_a_new_keyword(unchecked):
    names = ("rate", "weights", "dim")
    mine = unchecked(
        "mine",
        quantile="rate*u + weights*u^2 + dim*u^3",
        parameters={n: f"{n} >= 0" for n in names},
    )
    f = lf.fit(X, mine, rate=1, weights=2, dim=0, log=True)
    assert f.fixed == {"rate": 1, "weights": 2, "dim": 0} and f.model.log


def test_from_peaks_to_a_log_pearson_report(run, data, tmp_path):
    words = "--column peak_va lp3 --return-period 2,10,100 --bootstrap 200 --json --plot"
    found = run("fit", data("usgs_08167000_peaks.rdb"), *words.split(), tmp_path / "a.png").data
    (best,) = found["series"][0]["fits"]
    by_lmom = {"2": 12320.949, "10": 73715.304, "100": 251773.45}
    assert best["log"] and best["return_levels"] == pytest.approx(by_lmom, rel=1e-5)
    for period, (low, high) in best["intervals"]["return_levels"].items():
        assert by_lmom[period] / 3 < low < by_lmom[period] < high < 5 * by_lmom[period]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("more", ["", "loc=0 --zeros mass"])
def test_from_incomes_to_a_weighted_dagum_and_its_gini(run, data, tmp_path, more):
    with data("ilocos.csv").open() as file:
        x, w = np.array([(r["AP.income"], r["AP.weight"]) for r in csv.DictReader(file)], float).T
    pairs = np.outer(w, w) - np.diag(w**2)
    expected = np.average(abs(x - x[:, None]), weights=pairs) / (2 * np.average(x, weights=w))
    words = f"dagum {more} --column AP.income --weights AP.weight --out".split()
    text = run("fit", data("ilocos.csv"), *words, tmp_path / "a.csv").stdout
    row = next(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert float(row["gini"]) == pytest.approx(expected, abs=1e-5) and f"{expected:.4f}" in text
    assert float(row["aic"]) == pytest.approx(8 - 2 * float(row["log_likelihood"]))


@pytest.fixture
def file(tmp_path):
    np.savetxt(tmp_path / "x.csv", DRY, header="x", comments="")
    return tmp_path / "x.csv"


def test_the_command_agrees_with_python(run, file):
    words = "gev --log --zeros mass --censored 12, --rate 2 --minima --return-period 0.75,1"
    found = run("fit", file, *words.split(), "--return-period", 1.5, "--json").data
    f = lf.fit(DRY, "gev", log=True, zeros="mass", censored=(12, None))
    (series,) = found["series"]
    levels = series["fits"][0]["return_levels"]
    assert list(levels.values()) == pytest.approx(f.return_level([0.75, 1, 1.5], 2, minima=True))
    assert series["censored_counts"] == [np.sum(X <= 12), 0] and found["censored"] == [12, None]
    text = run("fit", file, *words.split()).stdout
    assert "Zeros: 20" in text and "censored below at 12" in text and "fallen below" in text


def test_a_group_with_no_weight_does_not_stop_the_rest(run, tmp_path):
    rows = "".join(f"a,{x},1\nb,{x},0\n" for x in FIVE)
    (tmp_path / "x.csv").write_text(f"site,x,w\n{rows}")
    words = "gumbel --column x --by site --weights w --zeros mass --censored 4,"
    text = run("fit", tmp_path / "x.csv", *words.split()).stdout
    assert "b: n = 0" in text and text.count("No fit for gumbel") == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--return-period 2,,10", "takes numbers"),
        ("--return-period 2,1", "above 1"),
        ("--rate -1", "rate of events"),
        ("--censored 30", "two thresholds"),
        ("--censored ,30 --trim 1", "no --trim"),
        ("--weights x --method moments", "--weights is for"),
        ("lp3", "--zeros mass"),
    ],
)
def test_refusals_of_the_command(run, file, words, message):
    assert message in run("fit", file, *words.split(), status=2).stderr
