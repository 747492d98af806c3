"""Families that we do not ship, and other spellings of those that we do."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import sympy

import lmomforge as lf
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import declare, family_named
from lmomforge.derive.formulas import moments, printing
from lmomforge.derive.rules.named import is_closed
from lmomforge.derive.syntax.symbolic import read
from lmomforge.derive.tails.conditions import condition
from lmomforge.verify.checks import points, verifying
from lmomforge.verify.oracle import convergence

FAMILIES = tomllib.loads(Path(__file__).with_name("literature.toml").read_text())


def same(first, second, family):
    """Whether two formulas agree to 25 digits at the family's ordinary members."""
    gaps = ((first - second).xreplace(family.point(p)).evalf(40) for p in points.ordinary(family))
    finite = [gap for gap in gaps if gap.is_finite]
    return finite and all(abs(gap) < 1e-25 for gap in finite)


@pytest.mark.parametrize("name", FAMILIES)
def test_from_the_literature(name, family_file, in_process):
    entry = dict(FAMILIES[name])
    closed, known = entry.pop("closed"), entry.pop("known", {})
    path = family_file(entry.pop("quantile", None), name=name, **entry)
    family = family_named(path)
    lambdas = [moments.formula(family, Quantity("lambda", r)) for r in range(1, 5)]
    assert sum(map(is_closed, lambdas)) == closed
    for quantity, text in known.items():
        published = read(text, {symbol.name: symbol for symbol in family.symbols})
        assert same(moments.formula(family, Quantity.named(quantity)), published, family), quantity
    member = next(p for p in points.ordinary(family) if convergence.converges(family, p, 1, (1, 1)))
    report = verifying.verify(path, 17, at=[member])
    assert report.failures == []
    assert report.generated > 0
    d, levels = lf.distribution(path, **member), np.array([0.01, 0.3, 0.6, 0.999])
    assert d.cdf(d.ppf(levels)) == pytest.approx(levels, rel=1e-9)


@pytest.mark.parametrize(
    ("shipped", "sign", "spelling"),
    [
        ("burr12", 1, "exp(log(exp(-log(1 - u)/k) - 1)/c)"),
        ("burr12", 1, "(1 - (1 - u)^(1/k))^(1/c)/(1 - u)^(1/(c*k))"),
        ("burr12", 1, "((1/(1 - u))^(1/k) - 1)^(1/c)"),
        ("burr12", 1, "((1 + exp(x))^(1/k) - 1)^(1/c)"),
        ("burr12", -1, "-(u^(-1/k) - 1)^(1/c)"),
        ("gev", 1, "1/k - exp(k*log(-log(u)))/k"),
        ("gev", 1, "(1 - log(1/u)^k)/k"),
        ("glo", 1, "(1 - ((1 - u)/u)^k)/k"),
        ("glo", 1, "(1 - (1/u - 1)^k)/k"),
        ("glo", 1, "(1 - exp(k*(log(1 - u) - log(u))))/k"),
        ("gumbel", -1, "log(-log(1 - u))"),
        ("logistic", 1, "-log(1/u - 1)"),
        ("logistic", 1, "2*atanh(2*u - 1)"),
        ("lognormal", 1, "exp(sigma*sqrt(2)*erfinv(2*u - 1))"),
        ("lognormal", 1, "cosh(sigma*z) + sinh(sigma*z)"),
        ("weibull", 1, "log(1/(1 - u))^(1/c)"),
    ],
)
def test_a_kind_is_known_however_it_is_spelled(shipped, sign, spelling):
    ours = family_named(shipped)
    domains = {parameter.name: parameter.condition for parameter in ours.parameters}
    theirs = declare({"name": "theirs", "quantile": spelling, "parameters": domains})
    for r in (1, 2, 3):
        found, expected = (moments.formula(f, Quantity("lambda", r)) for f in (theirs, ours))
        assert is_closed(found)
        assert same(found, sign**r * expected, ours)
    assert condition(theirs) == condition(ours)


@pytest.mark.parametrize(
    ("name", "trim", "power", "text"),
    [
        ("marshall_olkin_lomax", (0, 0), 1, "b > 1"),
        ("marshall_olkin_lomax", (0, 1), 3, "b > 3/2"),
        ("half_cauchy", (3, 0), 1, "False"),
        ("half_cauchy", (0, 1), 1, "always"),
        ("log_weibull", (0, 0), 2, "(p < 1 or (p = 1 and s < 1/2))"),
        ("log_gamma", (0, 0), 1, "b/log(10) > 1"),
        ("g_and_k", (0, 0), 6, "always"),
    ],
)
def test_conditions_need_no_rule(name, trim, power, text):
    entry = {key: value for key, value in FAMILIES[name].items() if key not in ("closed", "known")}
    found = condition(declare(entry | {"name": name}), trim, power)
    assert printing.condition_text(found) == text


def test_a_sum_of_known_kinds():
    family = declare({"name": "sum", "quantile": "u^2 - log(1 - u) + (-log(u))^(-1/2)"})
    expected = sympy.Rational(1, 3) + 1 + sympy.sqrt(sympy.pi)
    assert sympy.simplify(moments.formula(family, Quantity("lambda", 1)) - expected) == 0


@pytest.mark.parametrize("quantile", ["z*sqrt(1 + z^2)", "asinh(x)", "asinh(log(u/(1 - u)))"])
def test_an_odd_term_vanishes_only_against_an_even_weight(quantile):
    family = declare({"name": "odd", "quantile": quantile})
    for trim in ((0, 0), (1, 1), (0, 1)):
        zeros = [
            r for r in range(1, 5) if moments.formula(family, Quantity("lambda", r), trim) == 0
        ]
        assert zeros == ([1, 3] if trim[0] == trim[1] else [])
