"""Compile and run the C, R and Fortran code of the shipped families."""

import functools
import math
import re
import subprocess
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

import lmomforge as lf
from lmomforge.derive.declare.family import family_named, family_names
from lmomforge.derive.emit.portable.driver import DOMAIN, INACCURATE, NO_MOMENTS, OK, RANGE
from lmomforge.derive.numeric.record import TRIMS
from lmomforge.verify.checks import points
from lmomforge.verify.oracle import declared

LEVELS = (2.0**-60, 0.01, 0.4, 0.75, 1 - 2.0**-40)


def member(**shapes):
    return {name: Fraction(value) for name, value in shapes.items()}


@functools.cache
def lmoments(harness):
    found = harness.references("kappa4", [member(k=1e-8, h=1e-8), member(k=0, h=0)])
    for name in family_names():
        family = family_named(name)
        first = points.ordinary(family)[:1]
        if name == "pe3":  # whose references are slow
            found |= harness.references(name, [member(skew=s) for s in (-20, 1e-8, 1)], [(0, 0)])
        elif family.density:  # Their hard members are in test_densities.py.
            for trim in ((0, 1), (2, 2)):
                found |= (truths := harness.references(name, first, [trim]))
                if truths:
                    break
        else:
            # The promise ends at (1, 1). Beyond it, a member that folds back may be refused.
            found |= harness.references(name, first, [*TRIMS, *[(2, 3)] * (not family.may_fold)])
            for point in points.hard(family):
                untrimmed = harness.references(name, [point], [(0, 0)])
                found |= untrimmed or harness.references(name, [point], [(1, 1)])
    return found


@functools.cache
def quantiles(harness):
    found = {}
    for family in map(family_named, family_names()):
        point = points.ordinary(family)[0]
        quantile = declared.quantile_of(family, tuple(point.items()), 256)
        for u in LEVELS[::4] if family.density else LEVELS:
            with mpmath.workdps(60):
                p = mpmath.mpf(u)
                normal = family.variable.name == "z"
                base = (
                    mpmath.sqrt(2) * mpmath.erfinv(2 * p - 1) if normal else mpmath.log(p / (1 - p))
                )
                truth = quantile.value(int(u > 0.5), quantile.point(abs(base)))
            shapes = tuple(map(float, point.values()))
            found[harness.Request(family.name, shapes, (-1, 0), u)] = float(truth)
    return found


def test_every_family_is_as_accurate_as_promised(harness, build, check):
    ask = build(*family_names())
    assert {request.family for request in lmoments(harness)} == set(family_names())
    check(ask, lmoments(harness))
    # These ask for a trim that is refused at once, since only the quantile matters.
    truths = quantiles(harness)
    for request, answer in zip(truths, ask(list(truths)), strict=True):
        assert answer.quantile == pytest.approx(truths[request], rel=1e-12, abs=0), request


def test_what_has_no_answer_says_why(harness, build):
    cases = {
        ("gpd", (0.5,), (100, 100)): OK,
        ("gpd", (-1.0,), (0, 1)): OK,
        ("cauchy", (), (1, 1)): OK,
        ("gpd", (-1.0,), (0, 0)): NO_MOMENTS,
        ("gpd", (-1.5,), (5, 0)): NO_MOMENTS,
        ("cauchy", (), (0, 1)): NO_MOMENTS,
        ("dagum", (2.0, 0.5), (0, 1)): NO_MOMENTS,
        ("dagum", (0.0, 2.0), (0, 0)): DOMAIN,
        ("dagum", (1.0, -2.0), (0, 0)): DOMAIN,
        ("gpd", (math.nan,), (0, 0)): DOMAIN,
        ("gpd", (math.inf,), (0, 0)): DOMAIN,
        ("gpd", (0.5,), (-1, 0)): DOMAIN,
        ("gpd", (0.5,), (0, 101)): DOMAIN,
        ("wakeby", (-2.0, 1.0, 1.0, 0.1), (0, 0)): DOMAIN,
        ("dagum", (2.0, 1 + 1e-13), (0, 0)): INACCURATE,
        ("weibull", (1 / 200,), (0, 0)): RANGE,
    }
    requests = [harness.Request(*case) for case in cases]
    answers = build("gpd", "cauchy", "dagum", "wakeby", "weibull")(requests)
    assert dict(zip(cases, (answer.status for answer in answers), strict=True)) == cases
    for answer in answers:
        assert all(map(math.isnan if answer.status else math.isfinite, answer.values))


def test_a_quantile_outside_its_domain_is_nan(harness, build):
    cases = [*(((1.0, 2.0), u) for u in (0, 1, -1, 2, math.nan)), ((-1.0, 2.0), 0.5)]
    answers = build("dagum")([harness.Request("dagum", shapes, u=u) for shapes, u in cases])
    assert [math.isnan(answer.quantile) for answer in answers] == [True] * len(cases)


def test_a_closed_form_that_leaves_the_range_of_doubles_gives_no_wrong_number(harness, build):
    """Dagum's 1/(a p) is subnormal here, and a denominator of the GPD's lambda6 overflows."""
    truths = harness.references("dagum", [member(p=2e254, a=8e67)], [(0, 0)])
    truths |= harness.references("gpd", [member(k=1e45)], [(1, 0)])
    assert len(truths) == 2
    for request, answer in zip(truths, build("dagum", "gpd")(list(truths)), strict=True):
        assert answer.status or max(harness.errors(answer, truths[request])) <= 1e-12, request


def test_a_small_family_alone_draws_no_warning(harness, build, check):
    for name in ("uniform", "normal"):
        check(build(name), harness.references(name, [{}], [(0, 0)]))


def test_c_refuses_fast_math(harness, tool, tmp_path):
    harness.generate("c", tmp_path, ["uniform"])
    command = [tool("gcc"), "-ffast-math", "-fsyntax-only", "lmomforge.c"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "without -ffast-math" in done.stderr


def test_the_example_in_the_manual(harness, target, tool, tmp_path):
    page = (Path(__file__).parents[4] / "docs" / "targets.md").read_text(encoding="utf-8")
    (example,) = re.findall(rf"```{target}\n(.*?)```", page, re.DOTALL)
    program, suffix = tool(harness.PROGRAMS[target]), {"c": "c", "r": "R", "fortran": "f90"}[target]
    harness.generate(target, tmp_path, ["burr12"])
    (tmp_path / f"main.{suffix}").write_text(example)
    compiled = [[program, f"lmomforge.{suffix}", f"main.{suffix}", "-lm"], [tmp_path / "a.out"]]
    for command in [[program, "main.R"]] if target == "r" else compiled:
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    d = lf.distribution("burr12", c=2, k=3)
    expected = [d.lmoments().tau(3), d.lmoments(trim=(0, 1)).tau(3), d.ppf(0.99)]
    printed = [float(line.split()[-1]) for line in done.stdout.splitlines()]
    assert printed == pytest.approx(expected, abs=1e-11)
