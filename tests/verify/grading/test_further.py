import csv
import io
import math
import subprocess
import sys
from pathlib import Path

import mpmath
import pytest

import lmomforge as lf

HEAD = "family,parameters,trim_low,trim_high,quantity,value\n"
ASKED = ("--points", "ordinary", "--trim", "0", "--order", "2", "--digits", "10")
ASKED += ("--quantity", "sf", "--quantity", "parameters")


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def graded(*rows):
    Path("answers.csv").write_text(HEAD + "\n".join(rows))
    return lf.check("answers.csv")


def test_named_quantities_add_rows_and_change_none(run):
    words = ("vectors", "gpd", "--order", "2", "--points", "ordinary")
    usual = run(*words).stdout
    text = run(*words, "--quantity", "quantile(0.99)", "--quantity", "cov(1,2)").stdout
    assert text.startswith(usual)
    rows = [row for row in rows_of(text) if row["quantity"] == "quantile(0.99)"]
    assert len(rows) == len({row["parameters"] for row in rows_of(usual)})
    with mpmath.workdps(40):
        for row in rows:
            k = mpmath.mpf(row["parameters"][2:])
            assert abs(mpmath.mpf(row["reference"]) * k / (1 - 100**-k) - 1) < 1e-24
    assert len({row["trim_high"] for row in rows_of(text) if row["quantity"] == "cov(1,2)"}) == 3


def test_a_function_reaches_both_tails_and_needs_no_mean(run):
    rows = rows_of(run("vectors", "cauchy", "--trim", "1", "--quantity", "cdf").stdout)
    values = {row["quantity"][4:-1]: row["reference"] for row in rows if "cdf" in row["quantity"]}
    assert min(map(float, values)) < -1e8 and max(map(float, values)) > 1e8
    for x, value in values.items():
        assert float(value) == pytest.approx(math.atan2(1, -float(x)) / math.pi, rel=1e-15)


def test_a_far_tail_is_held_to_its_own_size():
    report = graded(
        f"exponential,,0,0,sf(30),{math.exp(-30)!r}",
        f"exponential,,0,0,sf(30),{1 - (1 - math.exp(-30))!r}",
        f"exponential,,0,0,quantile(1e-10),{-math.log1p(-1e-10)!r}",
        f"exponential,,0,0,quantile(1e-10),{-math.log(1 - 1e-10)!r}",
        f"exponential,,0,0,quantile(0.9999999999),{-math.log1p(-0.9999999999)!r}",
        "cauchy,,0,0,shortfall(0.9),1",
    )
    verdicts = [mark.verdict for mark in report.marks]
    assert verdicts == ["right", "inaccurate"] * 2 + ["ill-conditioned", "no moment"]


def test_a_fit_is_graded_against_the_root_that_it_means():
    given = "dagum,lambda1=10 lambda2=2 tau3=0.1 tau4=0.175,0,0"
    assert graded(f"{given},p,1", f"{given},a,10").failed == 0
    report = graded(f"{given},p,0.677402067336439", f"{given},a,7.26413")
    assert [mark.verdict for mark in report.marks] == ["right", "inaccurate"]
    assert graded(f"{given},p,1", f"{given},a,7.264128445957459").failed == 1
    with pytest.raises(lf.Error, match="one of p, a, loc, scale"):
        graded(f"{given},tau5,1")


def test_a_real_trim_is_graded():
    assert graded("exponential,,0.5,3/2,lambda2,0.2", "exponential,,1/2,1.5,tau3,0.2").failed == 1


def test_the_pytest_file_tests_them(run):
    run("vectors", "gpd", *ASKED, "--out", "test_it.py")
    source = """
import pytest

def value(family, p, trim, name, arguments):
    if name == "sf":
        return (1 - p["k"] * arguments[0]) ** (1 / p["k"])
    k = (1 - 3 * p["tau3"]) / (1 + p["tau3"])
    scale = (1 + k) * (2 + k) * p["lambda2"]
    return {"k": k, "scale": scale * SLIP, "loc": p["lambda1"] - scale / (1 + k)}[name]

@pytest.fixture
def value_under_test():
    return value
"""
    for slip, status in (("1", 0), ("1.000001", 1)):
        Path("conftest.py").write_text(source.replace("SLIP", slip))
        words = [sys.executable, "-B", "-m", "pytest", "-q", "-k", "further", "test_it.py"]
        result = subprocess.run(words, capture_output=True, text=True)
        assert result.returncode == status, result.stdout


def test_the_c_file_tests_them(run, tool, from_guide):
    run("vectors", "gpd", *ASKED, "--out", "it.c")
    from_guide("adapter.c")
    Path("value.c").write_text("""
#include <math.h>
#include <string.h>
int value_under_test(const char *family, const double *p, int low, int high, const char *name,
                     const double *x, double *out) {
    if (!strcmp(name, "sf")) *out = pow(1 - p[0] * x[0], 1 / p[0]);
    else if (!strcmp(name, "k")) *out = SLIP * (1 - 3 * p[2]) / (1 + p[2]);
    else return 0;
    return 1;
}""")
    for slip, status in (("1", 0), ("1.000001", 1)):
        files = ["it.c", "adapter.c", "value.c"]
        subprocess.run([tool("gcc"), "-std=c99", f"-DSLIP={slip}", *files, "-lm"], check=True)
        assert subprocess.run(["./a.out"], capture_output=True).returncode == status


def test_the_r_file_finds_the_digits_that_lmom_keeps_in_a_fit(run, tool):
    Path("helper.R").write_text("""
lmoments_under_test <- function(...) NULL
value_under_test <- function(family, parameters, trim, name, arguments) {
  if (name == "sf") return(NULL)
  lmom::pelgno(parameters)[[c(loc = "xi", scale = "alpha", k = "k")[[name]]]]
}""")
    rscript = tool("Rscript", "lmom")
    for digits, status in ((4, 0), (10, 1)):
        run("vectors", "gno", *ASKED, "--digits", digits, "--out", "it.R")
        result = subprocess.run([rscript, "it.R", "helper.R"], capture_output=True, text=True)
        assert result.returncode == status, result.stdout + result.stderr
        assert "passed" in result.stdout
