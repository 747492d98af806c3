"""The derivations against formulas from the literature, which appear here and nowhere else."""

import re
from pathlib import Path

import pytest
import sympy

import lmomforge.derive
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import declare, family_named, family_names
from lmomforge.derive.formulas import moments, printing, sheet
from lmomforge.derive.formulas.cdf import cdf_and_pdf
from lmomforge.derive.formulas.constants import deltas
from lmomforge.derive.formulas.inverse import inverse
from lmomforge.derive.rules.named import ArcIntegral
from lmomforge.derive.syntax.symbolic import read
from lmomforge.derive.tails.conditions import condition
from lmomforge.fitting.ranking import USUAL


def derived(family, name, trim=(0, 0)):
    return moments.formula(family, Quantity.named(name), trim)


def expected(family, text):
    return read(text, {symbol.name: symbol for symbol in family.symbols})


@pytest.mark.parametrize(
    ("name", "quantity", "trim", "text"),
    [
        (
            "burr3",
            "lambda2",
            (0, 0),
            "gamma(1+1/c)*(gamma(2k-1/c)/gamma(2k)-gamma(k-1/c)/gamma(k))",
        ),
        ("burr12", "mu3", (0, 0), "gamma(1+3/c)*gamma(k-3/c)/gamma(k)"),
        ("burr12", "lambda1", (0, 2), "gamma(1+1/c)*gamma(3k-1/c)/gamma(3k)"),
        ("dagum", "beta2", (0, 0), "gamma(1-1/a)*gamma(3p+1/a)/(3 gamma(3p))"),
        ("gpd", "tau4", (0, 0), "(1-k)(2-k)/((3+k)(4+k))"),
        ("gpd", "lambda2", (1, 1), "6/((k+2)(k+3)(k+4))"),
        ("gpd", "skew", (0, 0), "2(1-k) sqrt(1+2k)/(1+3k)"),
        ("lognormal", "lambda2", (0, 0), "exp(sigma^2/2) erf(sigma/2)"),
        ("logistic", "tau6", (0, 0), "1/15"),
        ("logistic", "mu6", (0, 0), "31 pi^6/21"),
        ("normal", "tau4", (0, 0), "15 asin(1/3)/pi - 3/2"),
        ("cauchy", "lambda2", (1, 1), "18 zeta(3)/pi^3"),
        ("power_normal", "lambda2", (0, 0), "(4 c2 + 10 c4 + 43 c6)/(4 sqrt(pi))"),
        ("power_logistic", "lambda1", (0, 0), "c1 + c3 + 21 c5/5"),
    ],
)
def test_published_formula(name, quantity, trim, text):
    family = family_named(name)
    assert sympy.simplify(derived(family, quantity, trim) - expected(family, text)) == 0


@pytest.mark.parametrize(
    ("name", "trim", "power", "text"),
    [
        ("burr12", (0, 0), 1, "c*k > 1"),
        ("burr12", (5, 2), 1, "c*k > 1/3"),
        ("burr3", (0, 0), 4, "c < -4"),
        ("dagum", (0, 1), 1, "a > 1/2"),
        ("gpd", (0, 0), 2, "k > -1/2"),
        ("kappa_lr", (1, 0), 1, "kappa_l < 2 and kappa_r < 1"),
        ("cauchy", (0, 1), 1, "False"),
        ("lognormal", (0, 0), 6, "always"),
    ],
)
def test_condition(name, trim, power, text):
    assert printing.condition_text(condition(family_named(name), trim, power)) == text


@pytest.mark.parametrize(
    ("quantile", "quantity", "text"),
    [
        ("-log(1 - u)", "tau3", "1/3"),
        ("u^a", "lambda2", "a/((a + 1)(a + 2))"),
        ("exp(a*x)", "lambda1", "gamma(1 + a)*gamma(1 - a)"),
        ("abs(x)", "lambda1", "2 log(2)"),
        ("z*exp(z)", "lambda1", "exp(1/2)"),
    ],
)
def test_rules_serve_families_that_we_do_not_ship(quantile, quantity, text):
    domains = {"a": "a > 0"} if re.search(r"\ba\b", quantile) else {}
    family = declare({"name": "new", "quantile": quantile, "parameters": domains})
    assert sympy.simplify(derived(family, quantity) - expected(family, text)) == 0


def test_no_rule_names_a_family():
    names = set(family_names()) - {
        "normal",
        "logistic",
        "uniform",
        "exponential",
        "gamma",
        "beta",
    }  # plain words too
    for path in (Path(lmomforge.derive.__file__).parent / "rules").rglob("*.py"):
        assert not names & set(re.findall(r"\w+", path.read_text().lower())), path


def test_delta6_is_a_multiple_of_j():
    assert deltas()["delta6"] == 15 * sympy.sqrt(3) * ArcIntegral(sympy.Rational(1, 3)) / 4


def test_inverses():
    assert printing.text(inverse(family_named("gpd"), 4, (0, 0)).parameters["k"]) == (
        "(1 - 3*tau3)/(tau3 + 1)"
    )
    assert str(inverse(family_named("lognormal"), 4, (0, 0)).parameters["sigma"]) == (
        "2*erfinv(lambda2/lambda1)"
    )
    cubic = inverse(family_named("power_normal"), 4, (0, 0))
    assert list(cubic.parameters) == ["c1", "c2", "c3", "c4"]
    assert inverse(family_named("dagum"), 4, (0, 0)) is None


def test_only_sums_lack_a_closed_cdf():
    lacking = [name for name in USUAL if not cdf_and_pdf(family_named(name))]
    assert lacking == ["gld", "power_logistic", "power_normal", "tukey_gh", "wakeby"]


def test_named_integrals_are_declared_as_such():
    lognormal = family_named("lognormal")
    assert sheet.derive_sheet(lognormal, 3, (0, 0)).not_closed == []
    assert "tau4" in sheet.derive_sheet(lognormal, 4, (0, 0)).not_closed
