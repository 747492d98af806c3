import csv
import io
import json
import math
import shlex
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from lmomforge import check
from lmomforge.derive.declare.family import family_named, family_names
from lmomforge.verify.grading.cases import cases

FEW = ("--trim", "0", "--trim", "0,1", "--order", "4")


def execute(*words):
    return subprocess.run(words, capture_output=True, text=True)


def test_references_belong_to_the_doubles_written(run, gpd):
    text = run("vectors", "gpd").stdout
    assert text.startswith("family,parameters,trim_low,trim_high,quantity,reference\n")
    rows = list(csv.DictReader(io.StringIO(text)))
    for row in rows:
        k = Fraction(row["parameters"].removeprefix("k="))
        assert k == float(k)
        assert (row["reference"] == "NaN") == (k <= -1 - int(row["trim_high"]))
        if k > -1 and row["trim_low"] == row["trim_high"] == "0":
            truth = gpd(k, 6)[int(row["quantity"][-1]) - 1]
            assert abs(Fraction(row["reference"]) - truth) <= abs(truth) / 10**24
    shapes = {float(row["parameters"][2:]) for row in rows}
    assert {0, 2**-40, -(2**-40), -1, -1 + 2**-20, -1 - 2**-20, -2, 100} <= shapes
    assert len({(row["trim_low"], row["trim_high"]) for row in rows}) == 5


@pytest.mark.parametrize("name", family_names())
def test_every_family_has_exact_members(name):
    family = family_named(name)
    found = cases(family, trims=[(0, 0)], sweep=2)
    assert {case.kind for case in found} == {
        "ordinary",
        "hard" if family.parameters else "ordinary",
    }
    for case in found:
        written = dict(word.split("=") for word in case.text.split())
        assert family.member(written) == family.member(case.doubles)


def test_the_record_makes_the_same_file_again(run):
    first = run("vectors", "gpd", "cauchy", "--json", "--sweep", "3", "--trim", "1", "--order", "2")
    assert first.data["format"] == 1
    assert first.data["families"]["gpd"]["parameters"] == ["k"]
    assert run(*shlex.split(first.data["command"])[1:]).stdout == first.stdout


def test_a_density_has_vectors_and_is_graded(run):
    data = run("vectors", "student_t", "--json", "--order", "2", "--trim", "0").data
    assert data["families"]["student_t"]["quantile"] is None
    assert data["families"]["student_t"]["declared"].startswith("pdf = (1 + x^2/nu)")
    rows = {(row["parameters"]["nu"], row["quantity"]): row["reference"] for row in data["vectors"]}
    assert rows[1, "lambda2"] is None
    nu, g = 32, math.gamma
    spread = (g((nu + 1) / 2) / g(nu / 2)) ** 2 * g(nu - 0.5) / g(nu) / (nu - 1)
    assert float(rows[nu, "lambda2"]) == pytest.approx(2 * math.sqrt(nu / math.pi) * spread, 1e-13)

    def with_a_rate(family, parameters, trim, order):
        return [1 / parameters["a"]]

    report = check(with_a_rate, "gamma", points="ordinary", trims=[0])
    assert "with 1/a for a" in report.hints[0]
    assert "Here pdf = x^(a - 1)" in report.hints[0]


def test_csv_has_its_record_beside_it(run):
    result = run("vectors", "logistic", "--out", "v.csv", "--json", *FEW)
    assert result.data["rows"] == len(Path("v.csv").read_text().splitlines()) - 1 == 8
    assert "--order 4" in json.loads(Path("v.csv.about.json").read_text())["command"]


def test_tolerances_widen_only_where_the_problem_is_ill_conditioned(run):
    rows = run("vectors", "gpd", "--json", "--order", "1", "--trim", "0").data["vectors"]
    relative = {
        row["parameters"]["k"]: row["tolerance"] / float(row["reference"])
        for row in rows
        if row["reference"]
    }
    assert relative[0] == 1e-12
    assert relative[-1 + 2**-20] == pytest.approx(4 * 2**-52 * 2**20, rel=0.01)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["gdp"], "Did you mean 'gpd'"),
        (["normal", "--points", "hard"], "no hard points"),
        (["gpd", "--order", "0"], "order must be"),
        (["gpd", "--format", "c", "--digits", "20"], "at most 15 digits"),
    ],
)
def test_a_bad_request_leaves_the_file_alone(run, words, message):
    Path("kept").write_text("old")
    assert message in run("vectors", *words, "--out", "kept", status=2).stderr
    assert Path("kept").read_text() == "old"


def test_the_pytest_file_runs(run, from_guide):
    run("vectors", "gpd", "normal", "--out", "test_lmoments.py", *FEW)
    for old, new, status, text in [
        ("", "", 0, " passed"),
        ("(3 + k)", "(3 + k + 1e-10)", 1, "tau3 is"),
        ("k <= -1", "k in (-1, -2)", 1, "no moment exists"),
        ('!= "gpd"', '!= "other"', 1, "test_some_case_is_supported"),
    ]:
        from_guide("conftest.py", old, new)
        done = execute(sys.executable, "-B", "-m", "pytest", "-q", "-p", "no:hypothesispytest")
        assert (done.returncode, text in done.stdout) == (status, True), done.stdout


@pytest.mark.parametrize(
    ("old", "new", "status", "text"),
    [
        ("", "", 0, " 0 failed"),
        ("c(0, 1,", "c(0, 1 + 1e-10,", 1, "lambda2 is"),
        ('parameters[["k"]]', 'max(parameters[["k"]], -0.9999999)', 1, "no moment exists"),
        ("lmrgpa", "absent", 1, "absent"),
        ('!= "gpd"', '!= "other"', 1, "0 passed"),
    ],
)
def test_the_r_file_runs(run, from_guide, tool, old, new, status, text):
    run("vectors", "gpd", "normal", "--out", "test-lmoments.R", *FEW)
    from_guide("helper-lmoments.R", old, new)
    done = execute(tool("Rscript", "lmom"), "test-lmoments.R", "helper-lmoments.R")
    assert (done.returncode, text in done.stdout) == (status, True), done.stdout + done.stderr


@pytest.mark.parametrize(
    ("old", "new", "status", "text"),
    [
        ("", "", 0, " 0 failed"),
        ("(2 + k)", "(2 + k + 1e-10)", 1, "lambda2 is"),
        ("k <= -1", "k == -1", 1, "no moment exists"),
        ("k <= -1", "k <= 0", 1, "is nan"),
        ('"gpd"', '"other"', 1, "0 passed"),
    ],
)
def test_the_c_file_runs(run, from_guide, tool, old, new, status, text):
    run("vectors", "gpd", "normal", "--out", "test_lmoments.c", *FEW)
    from_guide("adapter.c", old, new)
    flags = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror")
    built = execute(tool("gcc"), *flags, "test_lmoments.c", "adapter.c", "-lm")
    assert built.returncode == 0, built.stderr
    done = execute("./a.out")
    assert (done.returncode, text in done.stdout) == (status, True), done.stdout


def test_a_family_file_is_found_from_the_table(run):
    Path("=f.toml").write_text('name = "power"\nquantile = "u^a"\n[parameters]\na = "a > 0"\n')
    run("vectors", "=f.toml", "--out", "out/v.csv", "--trim", "0", "--order", "1")
    rows = list(csv.reader(Path("out/v.csv").read_text().splitlines()))[1:]
    assert {row[0] for row in rows} == {"../=f.toml"}
    assert {"a=1024", "a=0.00390625"} <= {row[1] for row in rows}
    answers = [",".join([*row[:5], str(1 / (1 + float(row[1][2:])))]) for row in rows]
    header = "family,parameters,trim_low,trim_high,quantity,value"
    Path("out/a.csv").write_text("\n".join([header, *answers]))
    assert run("check", "out/a.csv", "--json").data["verdicts"] == {"right": len(rows)}
    assert run("vectors", "=f.toml", "--order", "1").stdout.splitlines()[1].startswith("./=f")
    assert "would replace" in run("vectors", "=f.toml", "--out", "=f.toml", status=2).stderr


def test_a_family_file_that_decreases_is_refused(run):
    Path("f.toml").write_text('name = "falling"\nquantile = "-u"\n')
    assert "not monotone" in run("vectors", "f.toml", status=2).stderr
