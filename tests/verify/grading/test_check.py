import math
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest

import lmomforge as lf

HEADER = "family,parameters,trim_low,trim_high,quantity,value\n"


def graded(*rows, **options):
    Path("a.csv").write_text(HEADER + "\n".join(rows))
    return lf.check("a.csv", **options)


def ours(family, parameters, trim, order):
    result = lf.distribution(family, **parameters).lmoments(order, trim)
    return [*result.lambdas[:2], *map(result.tau, range(3, order + 1))]


def test_digits_and_exit_status(run):
    graded("gpd,k=1,0,0,lambda1,0.50005", "dagum,p=1 a=10,0,0,tau4,0.175")
    data = run("check", "a.csv", "--json", status=1).data
    assert (data["rows"], data["failed"], data["worst_digits"]) == (2, 1, 4.0)
    assert [(g["family"], g["failed"]) for g in data["groups"]] == [("gpd", 1), ("dagum", 0)]
    assert "line 2: gpd k=1.0, trim 0,0, lambda1" in run("check", "a.csv", status=1).stdout
    assert "0 of 2 rows failed" in run("check", "a.csv", "--digits", "3").stdout


@pytest.mark.parametrize(
    ("row", "verdict"),
    [
        ("burr12,c=2 k=1/4,0,0,lambda1,-1.198", "no moment"),
        ("burr12,c=2 k=0.25,0,0,lambda1,Inf", "right"),
        ("burr12,c=2 k=0.25,0,2,lambda1,2.62205755429212", "right"),
        ("burr12,c=2 k=0.25,0,2,lambda1,NA", "missing"),
        ("gpd,k=-0.4,0,0,kurtosis,3", "no moment"),
        ("power_normal,c1=1,0,0,tau3,0", "no moment"),
        ("dagum,p=0.5 a=1e5,0,0,kurtosis,3326", "inaccurate"),
        ("normal,,0,0,tau3,1e-17", "right"),
        ("normal,loc=5 scale=2,0,0,sd,2", "right"),
        ("lognormal,sigma=1e-8,0,0,lambda2,0", "inaccurate"),
        # The answer for k = -0.999999999 exactly, which is not the double.
        ("gpd,k=-0.999999999,0,0,lambda1,1e9", "ill-conditioned"),
        ("gpd,k=-0.999999999,0,0,lambda1,1.00001e9", "inaccurate"),
        ("gpd,k=-0.9999999999999999,0,0,lambda1,-5", "inaccurate"),
        # The double 0.1 is just inside the edge, and 1/10 is on it.
        ("burr12,c=10 k=0.1,0,0,lambda1,NA", "right"),
        ("burr12,c=10 k=0.1,0,0,lambda1,-1.2", "inaccurate"),
        ("lognormal,sigma=40,0,0,lambda1,Inf", "ill-conditioned"),
        ("lognormal,sigma=40,0,0,lambda1,7", "inaccurate"),
        ("lognormal,sigma=40,0,0,tau3,NaN", "missing"),
    ],
)
def test_verdicts(row, verdict):
    assert graded(row).marks[0].verdict == verdict


def test_the_column_of_references_is_not_believed():
    Path("a.csv").write_text(f"{HEADER[:-1]},reference\ngpd,k=1,0,0,lambda1,7,7")
    assert lf.check(Path("a.csv")).failed == 1


def test_higher_precision_is_read_exactly():
    row = f"gpd,k=0.1,0,0,lambda1,0.{'90' * 15}"
    assert [graded(row, digits=digits).failed for digits in (29, 31)] == [0, 1]


@pytest.mark.parametrize(
    "text",
    [
        '"","family","parameters","trim_low","trim_high","quantity","value"\n'
        '"1","gpd","k=0.25",0,0,"lambda1",0.8\n"2","cauchy",NA,0,0,"tau3",NA\n',
        "\ufeffsep=;\r\nMy answers;;\r\n\r\nFamily;Parameters;Trim low;Trim high;Quantity;Value\r\n"
        "gpd;k=0,25;0;0;lambda1;8,00E-01\r\ncauchy;;0;0;tau3;#NUM!\r\n;;;;;\r\n",
        " family parameters trim_low trim_high quantity value\n"
        " gpd k=  2.5D-01 loc= 0.0  0  0 lambda1  0.8D0\n cauchy   0  0 tau3 *******\n",
        "# a comment\nvalue\tquantity\ttrim.low\ttrim.high\tfamily\tparameters\n"
        "0.8\tlambda1\t0.0\t0.0\tgpd\tk=1/4\n-nan(ind)\ttau3\t0\t0\tcauchy\t\n",
        f"{HEADER}gpd,k=.25 scale=1e-100,0,0,lambda1,0.8-100\n{HEADER}cauchy,,0,0,tau3,\n",
    ],
)
def test_tables_as_programs_write_them(run, text):
    data = run("check", "-", "--json", input=text.encode()).data
    assert (data["rows"], data["failed"], data["worst_digits"]) == (2, 0, 16)


def test_a_workbook():
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(HEADER.strip().split(","))
    book.active.append(["gpd", "k=2", 0, 0, "lambda1", 1 / 3])
    book.active.append(["cauchy", None, 0, 0, "lambda1"])
    book.save("a.xlsx")
    assert [mark.verdict for mark in lf.check("a.xlsx").marks] == ["right", "right"]


@pytest.mark.parametrize("writer", ["write.csv", "write.csv2", "write.table"])
def test_what_r_writes(run, from_guide, tool, writer):
    run("vectors", "gpd", "--trim", "0", "--out", "vectors.csv")
    from_guide("answer.R", "write.csv", writer)
    Path("answer.R").write_text(Path("answer.R").read_text().replace("lmrgev", "lmrgpa"))
    subprocess.run([tool("Rscript", "lmom"), "answer.R"], check=True)
    report = lf.check("answers.csv")
    assert report.rows == Path("vectors.csv").read_text().count("\n") - 1
    # On the edge itself, lmom gives the limits of the ratios.
    marks = [mark for mark in report.marks if mark.parameters["k"] != -1]
    assert {mark.verdict for mark in marks} == {"right"}
    assert 14 < min(mark.digits or 16 for mark in marks) < 16


def test_what_fortran_writes(tool):
    Path("a.f90").write_text(f"""
        double precision :: k(4) = [0.3d0, 1d150, -1d0, -1.5d0]
        print *, '{HEADER.strip()}'
        do i = 1, 4
          write (*, '(a, es25.17, a, d25.17)') 'gpd  ,k=', k(i), ', 0, 0,lambda1 ,', 1 / (1 + k(i))
          print *, 'gpd,k=', k(i), ',', 0, ',', 0, ',mean,', 1 / (1 + k(i))
        end do
        end""")
    subprocess.run([tool("gfortran"), "a.f90"], check=True)
    Path("a.csv").write_bytes(subprocess.check_output("./a.out"))
    assert [mark.verdict for mark in lf.check("a.csv").marks] == ["right"] * 6 + ["no moment"] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        (HEADER, "no rows"),
        (HEADER.replace("value", "reference"), "no column value"),
        (f"{HEADER[:-1]},value\n", "two columns named value"),
        (HEADER + "gdp,k=1,0,0,tau3,0", "Line 2: Unknown family"),
        (HEADER + "burr3,c=3 k=1,0,0,tau3,0", "SciPy's burr has -c"),
        (HEADER + "gpd,0.5,0,0,tau3,0", "as in 'c=2 k=0.75'"),
        (HEADER + "gpd,k=1 k=2,0,0,tau3,0", "given twice"),
        (HEADER + "gpd,k=NA,0,0,tau3,0", "finite"),
        (HEADER + "gpd,k=1e999,0,0,tau3,0", "range of doubles"),
        (HEADER + "gpd,k=1,-1,0,tau3,0", "at least 0"),
        (HEADER + "gpd,k=1,0,1,mean,0", "no trimmed form"),
        (HEADER + "gpd,k=1,0,0,tau3,exit()", "not a number"),
        (HEADER + "gpd,k=1,0,0,tau3,0,5", "7 cells"),
        (HEADER + "gpd,k=1,0,0,tau3", "5 cells"),
    ],
)
def test_bad_tables(run, text, message):
    assert message in run("check", "-", input=text, status=2).stderr


@pytest.mark.parametrize(
    ("family", "theirs", "hint"),
    [
        ("gpd", lambda f, p, t, n: ours(f, {"k": -p["k"]}, t, n), "sign convention, with -k for k"),
        ("burr3", lambda f, p, t, n: ours(f, p | {"c": -p["c"]}, t, n), "SciPy's burr has -c"),
        ("gpd", lambda f, p, t, n: ours(f, p, t[::-1], n), "trims exchanged"),
        ("burr12", lambda f, p, t, n: ours(f, {"c": p["k"], "k": p["c"]}, t, n), "c and k exch"),
        ("dagum", lambda f, p, t, n: ours(f, p | {"p": 1 / p["p"]}, t, n), "1/p for p"),
        ("gpd", lambda f, p, t, n: lf.distribution(f, **p).lmoments(n, t).lambdas, "lambda_r"),
        (
            "gpd",
            lambda f, p, t, n: [v * (-1) ** r for r, v in enumerate(ours(f, p, t[::-1], n), 1)],
            "-X",
        ),
        ("gpd", lambda f, p, t, n: [v + 0.1 for v in ours(f, p, t, n)], None),
    ],
)
def test_conventions_are_named_and_faults_are_not(family, theirs, hint):
    report = lf.check(theirs, family, order=4, points="ordinary", trims=[0, (0, 1)])
    assert report.failed
    assert [hint in text for text in report.hints] == ([True] if hint else [])


def test_few_printed_digits_are_noticed():
    assert "more digits" in graded("gpd,k=2,0,0,lambda1,0.3333333").hints[0]
    assert graded("gpd,k=2,0,0,lambda1,0.3333339").hints == []


def test_our_own_code_passes():
    report = lf.check(ours, ["burr3", "cauchy"], order=4, trims=[0, 1])
    assert report.rows > 200
    assert report.failed == 0


def test_what_a_function_may_do(gpd):
    def verdicts(function):
        return {m.verdict for m in lf.check(function, "gpd", order=2, trims=[0]).marks}

    assert verdicts(lambda f, p, t, n: gpd(Fraction(p["k"]))) == {"right", "no moment"}
    assert verdicts(lambda f, p, t, n: [math.sqrt(-1)]) == {"right", "missing"}
    assert verdicts(lambda f, p, t, n: [p["typo"]]) == {"missing"}
    with pytest.raises(lf.Error, match="none of the cases"):
        verdicts(lambda *_: None)
    with pytest.raises(lf.Error, match="must return the numbers"):
        verdicts(lambda *_: 0.5)


def test_a_function_from_the_command_line(run, from_guide):
    from_guide("conftest.py", "    k = ", "    print('chatter')\n    k = ")
    data = run("check", "--function", "conftest.py:lmoments", "gpd", "normal", "--json").data
    assert (data["failed"], len(data["groups"])) == (0, 3)
    assert "no function" in run("check", "--function", "conftest.py:other", status=2).stderr
    assert "Cannot load" in run("check", "--function", "absent:f", status=2).stderr


def test_the_picture(run):
    graded(
        *(f"gpd,k={k},0,0,lambda1,1" for k in (0, 1e-9, -1e-20, -2, 50)),
        *(f"burr12,c={c} k={k},0,0,lambda1,1" for c, k in ((1, 2), (1e4, 3))),
        "cauchy,,0,0,tau3,NA",
    )
    run("check", "a.csv", "--plot", "a.svg", status=1)
    picture = Path("a.svg").read_text()
    for text in (
        "gpd",
        "burr12",
        "cauchy",
        "a number where no moment exists",
        "4 of 8 rows failed",
    ):
        assert text in picture
    assert "must end in" in run("check", "a.csv", "--plot", "a.csv", status=2).stderr
