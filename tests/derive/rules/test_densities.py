"""The rules for a density give published formulas, whatever the spelling, and nothing false."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import declare, family_named
from lmomforge.derive.declare.variables import x
from lmomforge.derive.formulas import moments, printing, sheet
from lmomforge.derive.formulas.cdf import cdf_and_pdf, closed_pieces, mass
from lmomforge.derive.rules.named import Unreduced, is_closed
from lmomforge.derive.rules.weights import lmoment_weight
from lmomforge.verify.reference.evaluator import Evaluator

HALF, LINE, UNIT = (0, "inf"), ("-inf", "inf"), (0, 1)
POINT = {"a": "17/10", "b": "23/10", "c": "6/5", "s": "3/4", "m": "-1/3", "p": "3/10"}
DOMAINS = {"m": "real", "p": "0 <= p <= 1"}


def family(pdf, support, names, key="pdf", **more):
    domains = {name: DOMAINS.get(name, f"{name} > 0") for name in names}
    return declare({"name": "f", key: pdf, "support": list(support), "parameters": domains} | more)


def value(expression, **more):
    point = {name: Fraction(number) for name, number in (POINT | more).items()}
    return float(Evaluator(point, 128, 64).run(lambda at: at(expression)))


def expected(text):
    names = {name: sympy.Rational(number) for name, number in POINT.items()}
    return pytest.approx(float(sympy.sympify(text, names).evalf(25)), rel=1e-13)


GAMMA = ("(x - m)^(a - 1)*exp(-(x - m)/s)/(s^a*gamma(a))", ("m", "inf"), "asm")
LINDLEY_SPREAD = "(2*a**2 + 6*a + 3)/(4*a*(a + 1)**2)"


@pytest.mark.parametrize(
    ("declared", "quantity", "text"),
    [
        (GAMMA, "lambda2", "s*gamma(a + 1/2)/(sqrt(pi)*gamma(a))"),
        (GAMMA, "tau3", "6*betainc_regularized(a, 2*a, 0, 1/3) - 3"),
        (GAMMA, "skew", "2/sqrt(a)"),
        (
            ("s^a*(m - x)^(a - 1)*exp(s*x - s*m)/gamma(a)", ("-inf", "m"), "asm"),
            "tau3",
            "3 - 6*betainc_regularized(a, 2*a, 0, 1/3)",
        ),
        (
            ("x^(a - 1)*(s - x)^(b - 1)/(beta(a, b)*s^(a + b - 1))", (0, "s"), "abs"),
            "lambda2",
            "2*s*beta(2*a, 2*b)/((a + b)*beta(a, b)**2)",
        ),
        (
            ("(b/(b + (x - m)^2))^((b + 1)/2)/(sqrt(b)*beta(b/2, 1/2))", LINE, "bm"),
            "lambda2",
            "2*sqrt(b)*beta(b - 1/2, 1/2)/((b - 1)*beta(b/2, 1/2)**2)",
        ),
        (("3/8*(1 + x^2/4)^(-5/2)", LINE, ""), "tau4", "111/512"),
        (
            ("c*x^(c*a - 1)/(s^(c*a)*beta(a, b)*(1 + (x/s)^c)^(a + b))", HALF, "abcs"),
            "mu2",
            "s**2*beta(a + 2/c, b - 2/c)/beta(a, b)",
        ),
        (("a^2/(1 + a)*(1 + x)*exp(-a*x)", HALF, "a"), "lambda2", LINDLEY_SPREAD),
        (("(a^2*e^(-a*x) + a^2*x/e^(a*x))/(a + 1)", HALF, "a"), "lambda2", LINDLEY_SPREAD),
        (("(1 + a*x/(1 + a))*exp(-a*x)", HALF, "a", "sf"), "lambda2", LINDLEY_SPREAD),
        (("3/4*(1 - x^2)", (-1, 1), ""), "lambda2", "9/35"),
        (("min(2*x/p, 2*(1 - x)/(1 - p))", UNIT, "p"), "lambda2", "(p**2 - p + 2)/15"),
        (
            ("c/s*(x/s)^(c - 1)*exp(-(x/s)^c)", HALF, "cs"),
            "lambda2",
            "s*(1 - 2**(-1/c))*gamma(1 + 1/c)",
        ),
        (("exp(-(x - m)/s - exp(-(x - m)/s))/s", LINE, "sm"), "tau3", "log(9/8)/log(2)"),
        (("sech(x/2)^2/4", LINE, ""), "tau4", "1/6"),
        (("1 - (1 + x/s)^(-a)", HALF, "as", "cdf"), "tau3", "(a + 1)/(3*a - 1)"),
        (("exp(-log(x)^2/(2*s^2))/(x*s*sqrt(2*pi))", HALF, "s"), "lambda2", "exp(s**2/2)*erf(s/2)"),
        (("sqrt(a/(2*pi*x^3))*exp(-a*(x - b)^2/(2*b^2*x))", HALF, "ab"), "variance", "b**3/a"),
        (
            ("x/s^2*exp(-(x^2 + a^2)/(2*s^2))*besseli(0, a*x/s^2)", HALF, "as"),
            "mu2",
            "2*s**2 + a**2",
        ),
        (("2*phi(x)*Phi(m*x)", LINE, "m"), "mean", "sqrt(2/pi)*m/sqrt(1 + m**2)"),
    ],
)
def test_published_formula(declared, quantity, text):
    found = moments.formula(family(*declared), Quantity.named(quantity))
    assert is_closed(found)
    assert value(found) == expected(text)


@pytest.mark.parametrize(
    ("pdf", "support", "names", "order", "trim"),
    [
        ("x^(a - 1)*(1 - x)^(b - 1)", UNIT, "ab", 3, (0, 0)),
        ("x^(c*a - 1)/(1 + x^c)^(a + b)", HALF, "abc", 2, (0, 0)),
        ("x^(a - 1)*exp(-(x/s)^c)", HALF, "acs", 2, (0, 0)),
        ("x^(-b - 1)*exp(-s/x)", HALF, "bs", 2, (0, 1)),
        ("(1 + x^c)*x^(c - 1)*exp(-a*x^c)", HALF, "ac", 4, (1, 2)),
        ("p*a*exp(-a*x) + (1 - p)*b*exp(-b*x)", HALF, "abp", 5, (0, 1)),
        ("x^(a - 1)*(-log(x))^b", UNIT, "ab", 2, (0, 0)),
    ],
)
def test_lmoment_and_cdf_against_an_ode(pdf, support, names, order, trim):
    member = family(pdf, support, names, normalize=True)
    point = {symbol: sympy.Rational(POINT[symbol.name]) for symbol in member.symbols}
    density = sympy.lambdify(x, member.density.pieces[0].pdf.xreplace(point), "math")
    weight = [float(c) for c in lmoment_weight(order, trim).all_coeffs()]
    total = value(mass(member))

    def slopes(t, state):
        place = math.exp(t) if support == HALF else 1 / (1 + math.exp(-t))
        rise = density(place) / total * (place if support == HALF else place * (1 - place))
        return [rise, rise * place * np.polyval(weight, state[0])]

    path = solve_ivp(
        slopes, (-25, 25), [0, 0], "DOP853", [0, 25], rtol=1e-11, atol=1e-13, max_step=0.5
    )
    middle = 1 if support == HALF else "1/2"
    cdf, sf = (value(side, x=middle) for side in closed_pieces(member)[0])
    found = value(moments.formula(member, Quantity("lambda", order), trim))
    assert [cdf, cdf + sf, 1, found] == pytest.approx([path.y[0, 0], 1, *path.y[:, 1]], rel=1e-8)


def test_lindley_is_rational_at_order_20():
    terms = moments.combination(family_named("lindley"), Quantity("lambda", 20), (2, 1))
    assert terms
    assert all((a * b).is_rational_function() and not b.has(Unreduced) for a, b in terms)


@pytest.mark.parametrize(
    ("declared", "text"),
    [
        (("x^(a - 1)*exp(-b*x)", HALF, "ab"), "gamma(a)/b**a"),
        (("exp(-(x - m)^2/s^2)", LINE, "ms"), "s*sqrt(pi)"),
        (("x^(c - 1)*exp(-x^c)*(1 - exp(-x^c))^(a - 1)", HALF, "ac"), "1/(a*c)"),
        (("exp(-x)", (0, "s"), "s"), "1 - exp(-s)"),
        (("1/(s^2 + x^2)", HALF, "s"), "pi/(2*s)"),
    ],
)
def test_mass(declared, text):
    assert value(mass(family(*declared))) == expected(text)


def test_a_sign_that_moves_the_support_is_split_on():
    ends = ["0", "Piecewise((-1/m, m < 0), (inf, True))"]
    pareto = family("(1 + m*x)^(-1 - 1/m)", ends, "m")
    spread = moments.formula(pareto, Quantity("lambda", 2))
    for m in (Fraction(-1, 3), Fraction(0), Fraction(1, 4)):
        assert value(spread, m=m) == pytest.approx(1 / ((1 - m) * (2 - m)))


@pytest.mark.parametrize(
    "declared", [("exp(a*cos(x))", (-3, 3), "a"), ("exp(-x - a*x^3)", HALF, "a")]
)
def test_an_unknown_density_stays_an_integral(declared):
    unknown = family(*declared, normalize=True)
    assert moments.formula(unknown, Quantity("mu", 1)).has(Unreduced)
    assert mass(unknown) is None
    assert cdf_and_pdf(unknown) is None


def test_a_factor_that_is_almost_1_where_numbers_are_tried_is_not_overlooked():
    assert mass(family("exp(-x)*(1 - exp(-1000*sqrt(x)))", HALF, "")) is None


def test_sympy_reads_the_json_back():
    derived = sheet.derive_sheet(family_named("gamma"), 4, (0, 0))
    printed = printing.as_json(derived, "latex", sheet.steps(derived.family, 4, (0, 0)))
    assert printed["quantile"] is None
    assert printed["declared"]["support"] == ["0", "inf"]
    assert printed["not_closed"] == ["lambda4", "tau4", "beta3"]
    # At a = 1 it is the exponential distribution.
    for name, truth in (("tau3", 1 / 3), ("lambda4", 1 / 12)):
        formula = sympy.sympify(printed["formulas"][name]).subs("a", 1)
        assert float(formula.evalf(10)) == pytest.approx(truth)


def test_the_sheet_shows_the_declaration_and_an_inverse_that_was_found():
    weibull = family("c*x^(c - 1)*exp(-x^c)", HALF, "c")
    text = printing.render(sheet.derive_sheet(weibull, 2, (0, 0)), "text", [])
    assert "pdf = c*x^(c - 1)*exp(-x^c) on (0, inf), for c > 0" in text
    assert "Q = (-log(1 - u))^(1/c)" in text
