"""Densities at the edges of their families, and a declared family where a name is usual."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import lmomforge as lf
from lmomforge import cli, plots

P = (np.arange(60) + 0.5) / 60
X = stats.gamma(3).ppf(P)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"tau3": -0.05}, "ranges from 0 to 1. It nears the lower end as a tends to infinity"),
        ({"skew": -1}, "ranges from 0 to infinity"),
        ({"tau3": 0}, "only approached as a tends to infinity"),
        ({"tau3": 1e-6}, "No gamma was found .* doubles cannot place it"),
    ],
)
def test_a_range_runs_to_the_limit_of_the_family(target, message):
    with pytest.raises(lf.Error, match=message):
        lf.solve("gamma", **target)


def test_a_limit_that_is_neared_exponentially_is_no_root():
    with pytest.raises(lf.Error, match="only approached as b tends to infinity"):
        lf.solve("truncated_exponential", tau3=1 / 3)
    far = lf.distribution("truncated_exponential", b=18).lmoments().tau(3)
    assert lf.solve("truncated_exponential", tau3=far)[0].parameters["b"] == pytest.approx(18)


@pytest.mark.parametrize(
    ("family", "target", "shape", "value"),
    [
        ("triangular", {"tau3": 1 / 7}, "c", 0),
        ("triangular", {"tau3": -1 / 7}, "c", 1),
        ("skew_normal", {"tau3": 0}, "alpha", 0),
        ("polynomial_density_quantile4", {"tau4": 1 / 6}, "kappa", 0),
    ],
)
def test_a_root_at_a_closed_end_or_where_the_map_is_flat(family, target, shape, value):
    assert [root.parameters[shape] for root in lf.solve(family, **target)] == [value]


def test_the_beta_fills_the_diagram_from_the_bound_to_the_gamma():
    found = lf.region("beta")
    assert found.lower == pytest.approx((5 * found.tau3**2 - 1) / 4, abs=1e-5)
    gammas = lf.solve("pe3", tau3=found.tau3[5:-5:7])[0].lmoments()
    assert found.upper[5:-5:7] == pytest.approx(gammas.tau(4), abs=1e-5)


def test_the_likelihood_needs_no_fit_by_lmoments_to_start_from():
    # No triangle on (0, 1) has so small a mean.
    x = P[5::5] ** 4 / 2 + 0.1
    found = lf.fit(x, "triangular", "ml", loc=0, scale=1).distribution
    best = max(stats.triang.logpdf(x, c).sum() for c in (0, *x))
    assert found.logpdf(x).sum() == pytest.approx(best, abs=1e-6)


def test_a_maximum_at_a_closed_end():
    x = stats.rayleigh.ppf(P) ** 1.3
    found = lf.fit(x, "rice", "ml", loc=0).distribution.parameters
    assert found["nu"] == 0
    assert found["scale"] == pytest.approx(np.sqrt(np.mean(x**2) / 2))


@pytest.mark.parametrize(
    ("x", "message"),
    [(np.append(X, 0), "observation 0 is at an end"), (X - 5, "support covers the data")],
)
def test_data_that_a_fixed_support_cannot_hold(x, message):
    with pytest.raises(lf.Error, match=message):
        lf.fit(x, "gam", "ml")


def test_two_models_of_one_family_are_told_apart(tmp_path):
    np.savetxt(tmp_path / "x.csv", X + 1, header="x", comments="")
    output = CliRunner().invoke(cli.main, ["fit", str(tmp_path / "x.csv"), "gam", "gamma"]).output
    ranked = [line.split()[:2] for line in output.splitlines()]
    assert ["1", "gamma"] in ranked
    assert ["2", "gam"] in ranked


def test_a_declared_family_stands_alone_where_a_list_may():
    ramp = lf.family("ramp", pdf="2*x", support=(0, 1))
    assert "ramp" in plots.diagram(X, ramp).get_legend_handles_labels()[1]
    assert lf.check(lambda *_: [2 / 3], ramp, points="ordinary", trims=[0]).failed == 0
    assert lf.check(lambda *_: [0.6], ramp, points="ordinary", trims=[0]).failed > 0
    with pytest.raises(lf.Error, match="one family at a time"):
        lf.fit(X, [ramp, "gamma"])
