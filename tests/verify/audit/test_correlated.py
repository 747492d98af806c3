"""Claims about pairs of margins, and about Monte Carlo studies."""

import math

import numpy as np
import pytest
from scipy import special, stats

import lmomforge as lf
from lmomforge.correlation import implied
from lmomforge.simulation.estimators import Statistic
from lmomforge.verify.audit import judging
from lmomforge.verify.audit.judge import simulated
from lmomforge.verify.audit.read import cells, claims

MARGINS = """
[margin.a]
family = "lognormal"
at = { sigma = "1/2" }

[margin.b]
family = "lognormal"
at = { sigma = "1" }
"""
PEARSON = math.expm1(0.3) / math.sqrt(math.expm1(0.25) * math.expm1(1))  # at r = 0.6
SPEC = """
replications = 4000
pearson = 0.5
[margin.x]
family = "normal"
[margin.y]
family = "normal"
"""


@pytest.fixture
def pair(claims_file):
    def one(**entry):
        path = claims_file({"margins": ["a", "b"]} | entry)
        path.write_text(path.read_text() + MARGINS)
        return judging.judge(*claims.load(str(path)).claims)

    return one


def test_a_correlation_at_an_intermediate_one(pair):
    assert pair(left="pearson(3/5)", printed=f"{PEARSON:.7f}").verdict == "agrees"
    toward = f"{math.erf(0.3) / math.erf(0.5):.7f}"
    assert pair(left="lcorrelation(3/5)", margins=["b", "a"], printed=toward).verdict == "agrees"
    assert pair(left="lcorrelation(3/5)", printed=toward).verdict == "refuted"


def test_a_wrong_intermediate_correlation(pair, monkeypatch):
    claim = {"left": "r", "given": {"pearson(r)": f"{PEARSON:.12f}"}, "solve": {"r": "0.5"}}
    found = pair(printed="0.600100", **claim)
    assert (found.repair.value, found.counterexample.confirmed_by) == (
        "0.600000",
        "the double integral",
    )
    right = implied.implied
    monkeypatch.setattr(implied, "implied", lambda *arguments: right(*arguments) + 1e-3)
    assert pair(left="pearson(3/5)", printed=f"{PEARSON:.7f}").verdict == "undecided"


@pytest.fixture
def row(claims_file, tmp_path):
    def one(printed, text=SPEC, **study):
        (tmp_path / "spec.toml").write_text(text)
        study = {"spec": "spec.toml", "n": 10, "statistic": "sd", "margins": ["x"]} | study
        return claims_file({"study": study, "printed": printed})

    return one


def finding(path):
    return judging.judge(*claims.load(str(path)).claims)


def figures(values, back=lambda value: value):
    """A row as a paper would make it, with nothing of ours."""
    found = stats.bootstrap([values], np.mean, n_resamples=1000, method="percentile", rng=1)
    numbers = (*map(back, (values.mean(), *found.confidence_interval)), found.standard_error)
    return {name: f"{value:.5f}" for name, value in zip(cells.FIGURES, numbers, strict=True)}


def test_a_row_from_another_program(row):
    x = np.random.default_rng(5).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (4000, 10))
    assert finding(row(figures(x[..., 0].std(axis=1, ddof=1)))).verdict == "agrees"
    found = finding(row(figures(x[..., 0].std(axis=1))))
    assert found.verdict == "refuted"
    assert "matches moments with divisor n" in found.reason
    assert float(found.repair.value) == pytest.approx(0.9727, abs=0.008)
    assert finding(row(figures(x[..., 0].std(axis=1)), estimator="n")).verdict == "agrees"
    r = stats.pearsonr(x[..., 0], x[..., 1], axis=1).statistic
    printed, study = (
        figures(np.arctanh(r), np.tanh),
        {"statistic": "pearson", "margins": ["x", "y"]},
    )
    assert finding(row(printed, **study)).verdict == "agrees"
    for name, slip in (("standard_error", "0.06000"), ("low", "0.45000"), ("high", "1.50000")):
        assert finding(row(printed | {name: slip}, **study)).counterexample.claimed == slip


def test_near_misses_and_heavy_tails_are_not_refuted(row):
    study = {"statistic": "mean", "n": 1}
    assert finding(row(f"{5 / math.sqrt(4000):.5f}", **study)).verdict == "undecided"
    heavy = SPEC.replace("pearson = 0.5", "").replace('"normal"', '"gpd"\nk = -0.3', 1)
    assert finding(row("3.000", heavy, **study)).verdict == "undecided"


def right_figures(sigma):
    """Rows of lognormal replications, each beside a run of ours."""
    generator, found = np.random.default_rng(1), []
    for _ in range(150):
        theirs, ours = generator.lognormal(0, sigma, 2000), generator.lognormal(0, sigma, 4000)
        error = theirs.std() / math.sqrt(2000)
        numbers = (theirs.mean() + error * special.ndtri([0.5, 0.025, 0.975])).tolist()
        printed = dict(zip(cells.FIGURES, (f"{v:.9f}" for v in (*numbers, error)), strict=True))
        cell = cells.Cell("", 5, "k", 2000, Statistic.named("skew"), (0,), printed, False)
        found += simulated.compare(cell, ours)
    return found


def test_right_figures_are_as_far_out_as_chance_says():
    distances = [c.distance for c in right_figures(0.01) if c.name != "standard_error"]
    assert np.sqrt(np.mean(np.square(distances))) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("sigma", [0.3, 0.6, 1.2, 3])
def test_a_heavy_tail_does_not_put_a_right_figure_beyond_doubt(sigma):
    assert max(c.beyond_doubt for c in right_figures(sigma)) < simulated.AGREES


def test_long_studies_run_on_request(run, row, monkeypatch):
    monkeypatch.setattr(cells, "LONG", 1000)
    path = row("0.500")
    assert "1 long simulated claim(s)" in run("audit", path, "--strict").stdout
    page = path.with_suffix(".html")
    found = run("audit", path, "--strict", "--long", "--json", "--html", page, status=1).data
    assert found["claims"][0]["repair"]["description"] in page.read_text()


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        ({"spec": "bur-moments"}, "Did you mean 'burr-moments'"),
        ({"margins": ["z"]}, "Unknown margin"),
        ({"statistic": "pearson"}, "list of 2"),
        ({"statistic": "pearson", "margins": ["y", "x"]}, "order of the spec"),
        ({"n": "ten"}, "n must be"),
    ],
)
def test_a_wrong_study_is_refused(row, study, cause):
    with pytest.raises(lf.Error, match=cause):
        claims.load(str(row("1.0", **study)))
