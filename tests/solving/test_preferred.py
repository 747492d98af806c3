"""Of several roots, the one that a family's declaration prefers comes first."""

import subprocess

import numpy as np
import pytest

import lmomforge as lf
from lmomforge.derive.declare.family import declare

X = [21, 25, 28, 31, 35, 40, 48, 60, 75]


def test_kappa4_gives_hoskings_root_first():
    found = lf.fit(X, "kappa4")
    shapes = [found.distribution.parameters[name] for name in "kh"]
    assert shapes == pytest.approx([0.122379, 1.100556], abs=3e-6)  # pelkap stops at 1e-6 in tau
    assert found.return_level(1000) == pytest.approx(135.06, abs=0.005)
    (other,) = found.alternatives
    assert other.isf(1 / 1000) == pytest.approx(177.86, abs=0.005)
    assert (found.distribution.preferred, other.preferred) == (True, False)
    m = lf.sample_lmoments(X)
    first, _ = lf.solve("kappa4", tau3=m.tau(3), tau4=m.tau(4))
    assert first.parameters["h"] == pytest.approx(shapes[1], rel=1e-9)


def test_the_commands_agree(run, tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("x\n" + "\n".join(map(str, X)))
    fits = run("fit", path, "kappa4", "--json").data["series"][0]["fits"]
    assert [(f["root"], f["preferred"]) for f in fits] == [(1, True), (2, False)]
    assert "outside the preferred h >= -1" in fits[1]["notes"][0]
    lines = run("solve", "kappa4", "tau3=0.27", "tau4=0.11").stdout.splitlines()
    assert ["preferred" in line for line in lines] == [False, True]


def test_above_the_glo_line_solve_and_fit_agree():
    m = lf.distribution("kappa4", k=-0.58, h=-0.9).lmoments()
    first, second = lf.solve("kappa4", tau3=m.tau(3), tau4=m.tau(4))
    assert second.parameters["h"] == pytest.approx(-0.9)
    assert first.preferred
    assert not second.preferred


def test_a_root_on_the_bound_is_preferred():
    tau3 = np.linspace(-0.3, 0.2, 6)
    first, *_ = lf.solve("kappa4", tau3=tau3, tau4=(1 + 5 * tau3**2) / 6)
    assert first.parameters["h"] == pytest.approx(-1)
    assert first.preferred.all()


def test_against_pelkap(tool, tmp_path):
    x = lf.distribution("gev", k=-0.1).rvs((30, 40), rng=1)
    np.savetxt(tmp_path / "x.txt", x)
    script = """library(lmom)
        fitted <- function(x) tryCatch(pelkap(samlmu(x))[3:4], error = function(e) c(NaN, NaN))
        cat(sapply(read.table("x.txt"), fitted))"""
    said = subprocess.check_output([tool("Rscript", "lmom"), "-e", script], cwd=tmp_path)
    theirs = np.array(said.split(), dtype=float).reshape(-1, 2).T
    ours, has = lf.fit(x, "kappa4").distribution.parameters, np.isfinite(theirs[0])
    assert has.sum() > 25
    assert np.array([ours["k"], ours["h"]])[:, has] == pytest.approx(theirs[:, has], abs=1e-4)


@pytest.mark.parametrize(("preferred", "p"), [("lambda < 0.9", 0.677402), ("lambda*a > 9", 1)])
def test_a_users_family(unchecked, preferred, p):
    shapes = {"lambda": "lambda > 0", "a": "a > 0"}
    mine = unchecked(quantile="(u^(-1/lambda) - 1)^(-1/a)", parameters=shapes, preferred=preferred)
    first, second = lf.solve(mine, tau3=0.1, tau4=0.175)
    assert first.parameters["lambda"] == pytest.approx(p, abs=1e-6)
    assert (first.preferred, second.preferred) == (True, False)


def test_an_array_of_members():
    assert lf.distribution("kappa4", k=0, h=[0, -2, np.nan]).preferred.tolist() == [1, 0, 0]
    assert lf.distribution("gev", k=[0, np.nan]).preferred.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"preferred": "a = 1"}, "write inequalities"),
        ({"preferred": ""}, "write inequalities"),
        ({"preferred": "1 > 0"}, "says nothing of the parameters"),
        ({"preferred": "scale > 1"}, "In preferred.*scale"),
        ({"preferred": "a > 1/0"}, "In preferred"),
        ({"preferred": "besseli(0, a) > 2"}, "special function"),
        ({"preferred": True}, "preferred"),
        ({"parameters": {"a": "a > 0", "preferred": "a > 1"}}, "must stand above"),
    ],
)
def test_a_bad_preference(keys, cause):
    with pytest.raises(lf.Error, match=cause):
        declare({"name": "mine", "quantile": "u^a", "parameters": {"a": "a > 0"}} | keys)


def test_a_parameter_may_still_be_called_preferred():
    table = {"name": "mine", "quantile": "u^preferred"}
    assert not declare(table | {"parameters": {"preferred": "preferred > 0"}}).preferences
