import subprocess
import sys

import pytest
import sympy

from lmomforge.verify.checks import comparer


def test_families(run):
    entries = {entry["name"]: entry for entry in run("families", "--json").data["families"]}
    assert len(entries) == 51
    assert (entries["gamma"]["quantile"], entries["gamma"]["support"]) == (None, ["0", "inf"])
    assert entries["gamma"]["pdf"] == "x^(a - 1)*exp(-x)/gamma(a)"
    assert entries["gumbel"]["pdf"] is None
    assert entries["burr3"]["domain"] == ["c < 0", "k > 0"]
    assert "genpareto(c=-k)" in run("families").stdout


@pytest.mark.parametrize(
    ("family", "shapes", "closed"),
    [("burr12", {"c": "3", "k": "7/4"}, True), ("lognormal", {"sigma": "1/2"}, False)],
)
def test_derived_json_can_be_read_by_sympy(run, family, shapes, closed):
    derived = run("derive", family, "--order", 4, "--trim", "0,1", "--json").data
    assert derived["closed_form"] is closed
    words = [f"{name}={value}" for name, value in shapes.items()]
    values = run("reference", family, *words, "--order", 2, "--trim", "0,1", "--json").data[
        "values"
    ]
    for name, value in values.items():
        formula = sympy.sympify(derived["formulas"][name]).subs(shapes)
        assert float(formula.evalf(12)) == pytest.approx(float(value), rel=1e-10)


def test_derive_formats(run):
    assert "tau3 = (1 - k)/(k + 3)" in run("derive", "gpd").stdout
    assert r"\tau_{3} = \frac{1 - k}{k + 3}" in run("derive", "gpd", "--format", "latex").stdout
    mathematica = run("derive", "kappa_lr", "--order", 2, "--format", "mathematica").stdout
    assert "PolyGamma[1, 1 - 1/2*kappaL]" in mathematica
    assert "a beta integral" in run("derive", "dagum", "--steps", "--order", 2).stdout
    assert "No closed form for lambda6" in run("derive", "normal").stdout


def test_reference_notes_a_fold_apart_from_its_json(run):
    result = run("reference", "kappa", "kappa=-1/10", "--order", 2, "--digits", 5, "--json")
    assert result.data["values"]["lambda1"] == "0"
    assert result.data["fold_probability"] == pytest.approx(9.08e-5, rel=1e-3)
    assert "not monotone" in result.stderr


def test_constants(run):
    values = run("constants", "--digits", 8, "--json").data["values"]
    assert list(values)[7:] == ["delta8", "epsilon1", "epsilon2", "epsilon3"]
    assert values["delta1"] == "0.36045147"


def test_verify_exits_1_on_a_failure(run, monkeypatch):
    assert run("verify", "logistic", "cauchy", "--json").data["passed"]
    monkeypatch.setattr(comparer, "tolerance", lambda _: -1)
    assert "FAILED" in run("verify", "logistic", status=1).stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("derive cauchy", "--trim 1,1"),
        ("derive bur12", "Did you mean"),
        ("derive gpd --order 101", "from 1 to 100"),
        ("verify normal nromal", "Did you mean 'normal'"),
        ("reference burr12 c=2 k=1/4", "--trim 0,2"),
        ("reference burr12 c=2 k=0", "k > 0"),
        ("reference burr12 c=2 c=3", "twice"),
        ("reference burr12 c 2", "name=value"),
        ("reference burr12 c=2 k=1 digits=3", "Unknown burr12 parameter"),
        ("reference gpd k=1/0", "divides by zero"),
        ("reference gpd k=nan", "decimal or a fraction"),
        ("reference gpd k=1e999999999", "limit"),
        ("reference gpd k=-1e2000", "No trim"),
        ("reference gpd k=-0.3 --quantity kurtosis", "no kurtosis"),
        ("reference normal --trim 1,x", "--trim"),
        ("reference normal --trim 100001", "from 0 to 100000"),
        ("constants --digits 10001", "from 1 to 10000"),
    ],
)
def test_bad_input_exits_2_with_the_cause(run, line, cause):
    result = run(*line.split(), "--json", status=2)
    assert cause in result.stderr
    assert result.stdout == ""


def test_runs_as_a_module_and_help_loads_no_sympy():
    command = [sys.executable, "-X", "importtime", "-m", "lmomforge", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Usage: lmomforge" in result.stdout
    assert "sympy" not in result.stderr
