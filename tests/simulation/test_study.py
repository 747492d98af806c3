import csv
import io
import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lmomforge as lf
from lmomforge.simulation import bootstrap as resampling
from lmomforge.simulation import spec as specs
from lmomforge.simulation.bootstrap import bootstrap
from lmomforge.simulation.estimators import CONVENTIONAL, Samples, Statistic
from lmomforge.simulation.tabulated import Tabulated

NORMAL = lf.distribution("normal")
SKEWED = lf.distribution("lognormal", sigma=0.5, loc=100, scale=3)


def by_the_library(x, trim, estimator):
    lmoments, moments = lf.sample_lmoments(x, 9, trim), lf.sample_moments(x, estimator=estimator)
    found = {f"lambda{r}": lmoments.lambdas[r - 1] for r in (1, 2)}
    found |= {f"tau{r}": lmoments.tau(r) for r in (3, 4, 9)}
    found |= {name: getattr(moments, name) for name in CONVENTIONAL[:4]}
    pairs = np.triu_indices(3, 1)
    found["lcorrelation"] = lf.lcorrelation(x)[pairs]
    found["pearson"] = np.corrcoef(x.T)[pairs]
    found["spearman"] = stats.spearmanr(x).statistic[pairs]
    return found


@pytest.mark.parametrize(("trim", "estimator"), [((0, 0), "k"), ((1, 2), "n")])
def test_the_estimates_are_those_of_the_library(trim, estimator):
    samples, folded = [], lf.distribution("power_normal", c2=1, c3=1)
    joint = lf.joint([folded, SKEWED, NORMAL], pearson=0.3)
    names = list(by_the_library(joint.rvs(20, rng=1), trim, estimator))
    found = lf.study(
        joint,
        [*names, lambda x: samples.append(x) or 0],
        sizes=[13, 40],
        replications=3,
        trim=trim,
        estimator=estimator,
        executor=1,
    )
    each = [np.hstack([*by_the_library(x, trim, estimator).values(), 0]) for x in samples[1:]]
    expected = np.vstack([np.transpose(each[:3]), np.transpose(each[3:])])
    assert np.array(found.estimates) == pytest.approx(expected, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize("n", [6, 9])
def test_k_statistics_are_unbiased(n):
    x = np.array([list(itertools.product([-1.0, 1.0], repeat=n))])
    weights = np.prod(np.where(x[0] > 0, 0.25, 0.75), axis=1)
    with np.errstate(all="ignore"):
        _, sd, *ratios = Samples(x, map(Statistic.named, CONVENTIONAL), (0, 0), "k").estimates()
    means = [weights @ np.nan_to_num(g * sd**r) for r, g in enumerate([1, *ratios], 2)]
    v, d = 3 / 16, 1 / 2  # pq and q - p of a Bernoulli variable
    cumulants = [v, v * d, v * (1 - 6 * v), v * d * (1 - 12 * v), v * (1 - 30 * v + 120 * v * v)]
    assert means == pytest.approx([2**r * k for r, k in enumerate(cumulants, 2)])


def test_the_tables_are_the_transformations():
    margins = [SKEWED, lf.distribution("cauchy"), lf.distribution("burr3", c=-100, k=0.001)]
    for name in ("burr-moments", "dagum-moments", "kappa-strong-moments", "power-table4"):
        margins += specs.load(name).population.joint.margins
    z = np.append(np.random.default_rng(1).normal(0, 3, 20_000), [0, -6, 6, -30, 30])
    for margin in margins:
        Tabulated(margin)(z, found := np.empty(z.size))
        assert np.allclose(found, margin._from_normal(z), rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("sigma", [0.1, 2.5])
def test_the_bootstrap_is_the_limit_of_resampling(sigma):
    x = np.random.default_rng(2).lognormal(0, sigma, 150)
    peer = stats.bootstrap([x], np.mean, n_resamples=100_000, batch=5000, method="BCa", rng=1)
    found = bootstrap(x)
    assert found.standard_error == pytest.approx(peer.standard_error, rel=0.01)
    assert found[1:3] == pytest.approx(peer.confidence_interval, abs=0.06 * peer.standard_error)
    assert bootstrap(x * 1e300)[:4] == pytest.approx(np.array(found) * 1e300)


@pytest.mark.parametrize("count", [150, 3000])
def test_the_bootstrap_from_few_waves_is_that_from_all(count, monkeypatch):
    rng = np.random.default_rng(3)
    smooth = [rng.normal(size=count), rng.exponential(size=count) * 1e-200]
    rough = [rng.integers(0, 2, count), np.arange(count) == 0]
    table, judged = np.array([*smooth, *rough, np.ones(count)], dtype=float), []
    is_smooth = resampling._is_smooth
    monkeypatch.setattr(
        resampling, "_is_smooth", lambda *given: judged.append(is_smooth(*given)) or judged[-1]
    )
    together = resampling.bootstraps(table)
    assert judged[0].tolist() == [True, True, False, False]
    monkeypatch.setattr(resampling, "_is_smooth", lambda mass, *_: np.zeros(len(mass), bool))
    for found, values in zip(together, table, strict=True):
        assert found == pytest.approx(bootstrap(values), rel=0, abs=1e-8 * found.standard_error)


def test_the_bootstrap_of_many_normal_values():
    x = stats.norm.ppf((np.arange(25_000) + 0.5) / 25_000)
    assert bootstrap(x).high == pytest.approx(1.959964 * x.std() / math.sqrt(x.size), rel=1e-5)


def test_known_biases():
    found = lf.study(NORMAL, ["sd", "lambda2", "tau3"], sizes=5, replications=40_000).rows
    c4 = math.sqrt(2 / 4) * math.gamma(5 / 2) / math.gamma(2)
    assert found[0]["estimate"] == pytest.approx(c4, abs=4 * found[0]["standard_error"])
    assert found[0]["standard_error"] == pytest.approx(math.sqrt((1 - c4**2) / 40_000), rel=0.02)
    assert found[0]["relative_bias"] == pytest.approx(100 * (found[0]["estimate"] - 1))
    assert found[0]["biased"]
    assert found[1]["estimate"] == pytest.approx(math.pi**-0.5, abs=0.004)
    assert (found[2]["parameter"], found[2]["relative_bias"]) == (0, None)


def test_correlations_go_through_fishers_z():
    def mine(x):
        return np.corrcoef(x.T)[0, 1]

    options = {"sizes": 30, "replications": 4000, "parameters": {"mine": 0.8}, "executor": 1}
    joint = lf.joint([NORMAL] * 2, pearson=0.8)
    built_in, own = lf.study(joint, ["pearson", mine], fisher="mine", **options).rows
    z = math.atanh(0.8) + 0.8 / (2 * 29)
    assert math.atanh(built_in["estimate"]) == pytest.approx(z, abs=0.01)
    assert built_in["standard_error"] == pytest.approx((27 * 4000) ** -0.5, rel=0.05)
    assert own == pytest.approx(built_in | {"statistic": "mine", "margin": None, "other": None})


def test_what_cannot_be_averaged_is_noted():
    joint = lf.joint([lf.distribution("gpd", k=-0.6), NORMAL], lcorrelation=0.9)
    wanted = ["lcorrelation", "pearson", lambda x: x[0, 1] if x[0, 1] > 0 else math.nan]
    found = lf.study(joint, wanted, sizes=4, replications=200, executor=1)
    notes = " ".join(found.notes)
    assert "without Fisher's z" in notes
    assert found.rows[0]["estimate"] == pytest.approx(found.estimates[0].mean())
    assert "No parameter is given for pearson of 1, 2" in notes
    assert f"{200 - found.rows[2]['replications']} values of statistic are not finite" in notes
    assert json.loads(found.render("json"))["rows"][1]["parameter"] is None


def test_higher_cumulants_have_their_parameters():
    found = lf.study("power-table4", ["gamma5", "gamma6"], sizes=10, replications=2)
    assert [row["parameter"] for row in found.rows] == pytest.approx([3, 7.5])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"statistics": lambda x: x}, "must return a number"),
        ({"statistics": lambda x: None}, "must return a number"),
        ({"statistics": lambda x: {str(x[0] > 0): 1}}, "same names"),
        ({"statistics": [lambda x: 1, lambda x: 2]}, "Two statistics"),
        ({"statistics": np.median, "parameters": {"medain": 0}}, "Did you mean 'median'"),
        ({"statistics": "pearson"}, "two margins"),
        ({"executor": 0}, "at least 1"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(lf.Error, match=cause):
        lf.study(NORMAL, sizes=5, replications=50, **{"executor": 1} | arguments)


def test_the_formats_agree(run, spec):
    path = spec(**{"margin.a": r'margin."=x_1 & \\input{y}\u001b"'})
    result = run("study", path, "--json", "--out", "r.csv", "--out", "r.tex", "--out", "r.txt")
    assert "[1,200/1,200] replications" in result.stderr
    assert result.data["rows"] == lf.study(path).rows
    rows = list(csv.DictReader(io.StringIO(Path("r.csv").read_text())))
    assert [float(r["low"]) for r in rows] == [row["low"] for row in result.data["rows"]]
    assert rows[0]["margin"].startswith("'=x_1")
    latex, table = Path("r.tex").read_text(), Path("r.txt").read_text()
    assert latex == run("study", path, "--format", "latex").stdout
    assert r"=x\_1 \& \textbackslash{}input\{y\}" in latex
    assert "\x1b" not in latex + table
    line = next(line for line in table.splitlines() if "tau3" in line)
    tau3, _, skew = result.data["rows"][:3]
    for half, row in zip(line.split("|"), (tau3, skew), strict=True):
        shown = half.split(row["statistic"])[1].split()[1]
        assert float(shown) == pytest.approx(row["estimate"], abs=row["standard_error"] / 5)
        assert f"${shown}$" in latex
    assert "|" not in lf.study(path).render(width=80)
    assert not list(Path().glob("*.checkpoint"))
