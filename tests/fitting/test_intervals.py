import csv

import numpy as np
import pytest
from scipy import optimize, stats

import lmomforge as lf
from lmomforge.fitting.intervals import equations, quantiles, uniforms
from lmomforge.samples import weighted

X = lf.distribution("gev", k=-0.1, loc=100, scale=30).rvs(60, rng=4)
ENDS = np.array([0.025, 0.975])


def level(fit, replications=200, **options):
    return fit.bootstrap(replications, periods=[100], rng=1, **options).return_levels[100]


@pytest.mark.parametrize("method", ["lmoments", "moments", "ml"])
def test_the_exponentials_scale_has_the_chi_square_interval(method):
    x = X[:8]
    found = lf.fit(x, "exponential", method, loc=0).bootstrap(20_000, rng=0)
    exact = 2 * x.sum() / stats.chi2.isf(ENDS, 16)
    assert found.parameters["scale"] == pytest.approx(exact, rel=0.025)
    assert (found.parameters["loc"], found.method, found.note) == ((0, 0), "inversion", "")


@pytest.mark.parametrize("method", ["moments", "ml"])
def test_the_normal_has_students_intervals(method):
    x, z = X[:10], stats.norm.isf(0.01)
    found = lf.fit(x, "normal", method).bootstrap(20_000, periods=[100], rng=0)
    unit = x.std(ddof=1) / 10**0.5
    ends = (np.array([found.parameters["loc"], found.return_levels[100]]) - x.mean()) / unit
    assert ends[0] == pytest.approx(stats.t.ppf(ENDS, 9), rel=0.04)
    assert ends[1] == pytest.approx(stats.nct.ppf(ENDS, 9, z * 10**0.5), rel=0.025)


def test_a_censored_exponential_has_its_total_time_on_test():
    x = np.random.default_rng(0).exponential(1, 20)
    found = lf.fit(x, "exponential", loc=0, censored=(None, 0.7)).bootstrap(20_000, rng=0)
    exact = 2 * np.minimum(x, 0.7).sum() / stats.chi2.isf(ENDS, 2 * np.sum(x < 0.7) + 1)
    assert found.parameters["scale"] == pytest.approx(exact, rel=0.04)


def test_a_long_sample_is_drawn_at_some_ranks_only():
    x = np.random.default_rng(0).exponential(1, 50_000)
    low, high = lf.fit(x, "exponential", loc=0).bootstrap(8000, rng=0).parameters["scale"]
    scores = (np.array([low, high]) / x.mean() - 1) * x.size**0.5
    assert scores == pytest.approx([-1.96, 1.96], abs=0.1)


@pytest.mark.parametrize(
    ("family", "shape", "draw"),
    [
        ("gev", "k", lambda u, k: stats.genextreme.ppf(u, k)),
        ("pe3", "skew", lambda u, skew: stats.pearson3.ppf(u, skew)),
    ],
)
def test_each_replication_makes_the_datas_lmoments(family, shape, draw, monkeypatch):
    u = np.sort(np.random.default_rng(2).random(X.size))
    monkeypatch.setattr(uniforms.Uniforms, "draw", lambda _, count, __: np.tile(u, (count, 1)))
    # Replications that are all alike have no spread to measure the residuals by.
    monkeypatch.setattr(equations.Moments, "whitening", lambda *_: np.array([[1e3]]))
    goal = lf.sample_lmoments(X)
    root = optimize.brentq(lambda s: lf.sample_lmoments(draw(u, s)).tau(3) - goal.tau(3), -0.9, 3)
    own = lf.sample_lmoments(draw(u, root)).lambdas
    expected = goal.lambdas[0] + goal.lambdas[1] / own[1] * (draw(0.99, root) - own[0])
    found = lf.fit(X, family).bootstrap(20, periods=[100])
    assert found.parameters[shape][0] == pytest.approx(root, abs=0.01)
    assert found.return_levels[100][0] == pytest.approx(expected, rel=0.005)


def test_coverage_is_as_stated_where_resampling_falls_short():
    truth = lf.distribution("gev", k=-0.2)
    fits, target = lf.fit(truth.rvs((30, 300), rng=0), "gev"), truth.isf(0.01)
    rng, covered = np.random.default_rng(1), {"inversion": 0, "resample": 0}
    for method in covered:
        for i in range(300):
            low, high = fits[i].bootstrap(79, 0.9, [100], rng, method=method).return_levels[100]
            covered[method] += (low < target < high) / 300
    assert 0.86 < covered["inversion"] < 0.94 and covered["resample"] < 0.8


def test_a_table_gives_what_the_formula_does(monkeypatch):
    fit = lf.fit(X, "weibull", loc=0)
    tabulated = level(fit)
    monkeypatch.setattr(quantiles, "Table", lambda around, _: quantiles.Formula(around))
    assert tabulated == pytest.approx(level(fit), rel=2e-3) and tabulated != level(fit)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (("gamma", {}), ("pe3", {})),
        (("lognormal", {}), ("gno", {})),
        (("gamma", {"a": 1}), ("exponential", {})),
        (("kappa4", {"h": -1}), ("glo", {})),
        (("wakeby", {"a": 0, "scale": 1}), ("gpd", {})),
        (("power_normal", dict.fromkeys(["c3", "c4", "c5", "c6"], 0)), ("normal", {})),
    ],
)
def test_two_spellings_of_a_family_have_one_interval(one, other):
    first, second = (level(lf.fit(X, name, **fixed)) for name, fixed in (one, other))
    assert first == pytest.approx(second, rel=0.005)


def test_a_users_own_location_and_scale():
    mine = lf.family(
        name="own_gumbel",
        quantile="mu - s*log(-log(u))",
        parameters={"mu": "real", "s": "s > 0"},
    )
    own, usual = lf.fit(X, mine, loc=0, scale=1), lf.fit(X, "gumbel")
    found, expected = (fit.bootstrap(rng=0).parameters for fit in (own, usual))
    assert found["mu"] + found["s"] == pytest.approx(expected["loc"] + expected["scale"])
    found, expected = own.standard_errors(), usual.standard_errors()
    assert [found["mu"], found["s"]] == pytest.approx([expected["loc"], expected["scale"]])


def test_units_logarithms_rates_and_minima():
    plain = np.array(level(lf.fit(X, "gev")))
    assert level(lf.fit(X * 1e-200, "gev")) == pytest.approx(plain * 1e-200, rel=1e-6, abs=0)
    assert level(lf.fit(10 ** (X / 100), "gev", log=True)) == pytest.approx(10 ** (plain / 100))
    yearly = lf.fit(X, "gev").bootstrap(200, periods=[25], rng=1, rate=4)
    assert yearly.return_levels[25] == pytest.approx(plain)
    lowest, highest = level(lf.fit(-X, "glo"), 4000, minima=True), level(lf.fit(X, "glo"), 4000)
    assert lowest == pytest.approx(-np.array(highest)[::-1], rel=0.07)


def test_the_mass_at_zero_has_jeffreys_interval():
    found = lf.fit([0] * 12 + list(X), "gumbel", zeros="mass").bootstrap(20_000, rng=0)
    expected = stats.beta.ppf(ENDS, 12.5, 60.5)
    assert found.parameters["zero_probability"] == pytest.approx(expected, rel=0.02)


def test_weights():
    weights = np.random.default_rng(0).lognormal(0, 0.7, X.size)
    rows = weighted.coefficients(weights[np.argsort(X)], 4, (1, 2))
    assert rows @ np.sort(X) == pytest.approx(
        lf.sample_lmoments(X, 4, (1, 2), weights=weights).lambdas
    )
    assert level(lf.fit(X, "gev", weights=np.full(60, 7))) == pytest.approx(level(lf.fit(X, "gev")))
    rng = np.random.default_rng(1)
    x, weights = rng.normal(size=2000), rng.lognormal(0, 0.7, 2000)
    low, high = lf.fit(x, "normal", weights=weights).bootstrap(4000, rng=0).parameters["loc"]
    sandwich = np.linalg.norm(weights * x) / weights.sum()
    assert high - low == pytest.approx(2 * 1.96 * sandwich, rel=0.06)


def test_replications_stay_among_the_preferred_members():
    fit = lf.fit([21, 25, 28, 31, 35, 40, 48, 60, 75], "kappa4")
    found = fit.bootstrap(200, periods=[1000], rng=0)
    assert -1 <= found.parameters["h"][0] < 1.1 < found.parameters["h"][1]
    assert found.return_levels[1000][0] < 135.06 < found.return_levels[1000][1]


def test_a_replication_past_a_limit_of_the_family_is_kept():
    x = lf.distribution("lognormal", sigma=0.05).rvs(40, rng=3)
    found = lf.fit(x, "lognormal").bootstrap(200, rng=0)
    assert found.failed == 0 and found.parameters["sigma"][0] < 0.005
    assert "match no member" in found.note


@pytest.mark.parametrize(
    ("fit", "options", "words"),
    [
        (lambda: lf.fit(X, "gev"), {"method": "resample"}, "cover less"),
        (lambda: lf.fit(X, "gev"), {"level": 0.999}, "can cover only 98.0%"),
        (lambda: lf.fit(X, "exponential", "ml"), {}, "the likelihood is not regular"),
        (lambda: lf.fit(X, "lognormal", "cohen"), {}, "not Cohen's"),
        (lambda: lf.fit(X, "uniform", "ml"), {"periods": [100]}, "lies outside"),
        (lambda: lf.fit(X, "kappa_lr"), {}, "not monotone"),
        (lambda: lf.fit(X, "gev", weights=[1e3] + [1] * 59), {}, "effective n of 1.1"),
    ],
)
def test_what_limits_the_coverage_is_said(fit, options, words):
    assert words in fit().bootstrap(100, rng=0, **options).note


def test_resampling_stands_in_where_inversion_fails(monkeypatch):
    fit = lf.fit(X, "gev")
    monkeypatch.setattr(uniforms.Uniforms, "draw", lambda _, count, __: np.full((count, 60), 0.5))
    found = fit.bootstrap(100, rng=0)
    assert found.method == "resample" and "inversion failed" in found.note
    assert found.parameters == fit.bootstrap(100, rng=0, method="resample").parameters


def test_resampling_refits_the_data():
    picks = np.random.default_rng(1).integers(60, size=(200, 60))
    expected = np.quantile(lf.fit(X[picks], "gev", axis=1).return_level(100), ENDS)
    assert level(lf.fit(X, "gev"), method="resample") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"level": 95}, "such as 0.95"), ({"method": "bca"}, "resample"), ({"rng": -1}, "seed")],
)
def test_bad_requests(options, words):
    with pytest.raises(lf.Error, match=words):
        lf.fit(X, "gev").bootstrap(**options)


def test_the_command(run, tmp_path):
    file, out = tmp_path / "x.csv", tmp_path / "out.csv"
    file.write_text("x\n" + "\n".join(map(str, X)))
    words = "fit", file, "gev", "--return-period", 100, "--level", "80%", "--standard-errors"
    (found,) = run(*words, "--json", "--out", out).data["series"][0]["fits"]
    fit = lf.fit(X, "gev")
    ends, error = fit.bootstrap(1000, 0.8, [100], 0).return_levels[100], fit.standard_errors([100])
    assert found["intervals"]["return_levels"]["100"] == pytest.approx(ends)
    assert found["standard_errors"]["return_levels"]["100"] == pytest.approx(error[100])
    (row,) = csv.DictReader(out.read_text().splitlines())
    assert (float(row["k_se"]), row["interval_method"]) == (error["k"], "inversion")
    text = run(*words, "--intervals", "resample").stdout
    assert all(part in text for part in ("  10%", "  90%", "  s.e.", "80%, by resampling: they"))
    text = run("fit", file, "exponential", "--method", "ml", "--standard-errors").stdout
    assert "No standard errors for exponential: The likelihood" in text
    assert "90%" in run("fit", file, "gev", "--level", 90, status=2).stderr
