"""Piecewise and the special functions, from reading to the repair and the report."""

import pytest

from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.latex import parse_latex
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.verify.audit.report.mathml import equation

POSITIVE = {"a": "0 < a < 5", "y": "0 < y < 1"}
HOLDS = ("proved", "agrees")


@pytest.mark.parametrize(
    ("left", "right", "slip", "repair"),
    [
        ("gamma(a) - uppergamma(a, y)", "lowergamma(a, y)", "uppergamma(a, y)", "lowergamma"),
        ("-log(1 - y)/y", "hyper([1, 1], [2], y)", "hyper([1, 1], [3], y)", "3 in [3] should be 2"),
        ("y^a", "betainc_regularized(a, 1, y)", "betainc_regularized(a, 2, y)", "should be 1"),
        ("diff(besselk(0, y), y)", "-besselk(1, y)", "besselk(1, y)", "-besselk(1, y)"),
        ("diff(gammaincinv(1, y), y)", "1/(1 - y)", "1/(1 + y)", "1 - y"),
        ("-1 - a", "LambertW(-(1 + a)/E^(1 + a), -1)", "LambertW(-(1 + a)/E^(1 + a))", None),
        (
            "abs(a - 1)",
            "Piecewise((1 - a, a < 1), (a - 1, True))",
            "Piecewise((1 - a, a < 1), (a + 1, True))",
            "a + 1 should be a - 1",
        ),
        (
            "integral(Piecewise((t, t < y), (0, True)), t, 0, 1)",
            "y^2/2",
            "y^2/3",
            "should be 2",
        ),
        ("diff(max(a, y, 2), a)", "Heaviside(a - 2)", "Heaviside(a - 1)", "should be"),
    ],
)
def test_an_identity_holds_and_its_slip_is_mended(judge, verdict, left, right, slip, repair):
    assert verdict(left=left, formula=right, for_=POSITIVE).verdict in HOLDS
    found = (judge if repair else verdict)(left=left, formula=slip, for_=POSITIVE)
    assert found.verdict == "refuted"
    assert not repair or repair in found.repair.description


def test_a_wrong_piece_is_found_however_narrow(verdict):
    formula = "Piecewise((0, 3.14159 < k < 3.1416), (1/(1 + k), True))"
    found = verdict("gpd", quantity="lambda1", formula=formula)
    assert found.verdict == "refuted"
    assert found.counterexample.at["k"].startswith("3.14159")


def test_a_piece_that_is_not_taken_needs_no_value(judge):
    formula = "Piecewise((EulerGamma, k == 0), ((1 - gamma(1 + k))/k, True))"
    assert judge("gev", quantity="lambda1", formula=formula).verdict in HOLDS


def test_a_piecewise_claims_nothing_where_no_condition_holds(verdict):
    assert verdict("gpd", quantity="mean", formula="Piecewise((1/(1 + k), k > 0))").verdict in HOLDS


@pytest.mark.parametrize("name", ["rf", "Ei", "hyper", "and", "Piecewise", "sf", "phi"])
def test_an_abbreviation_of_an_earlier_file_keeps_its_meaning(verdict, name):
    where = {name: "1/(1 + k)^2"}
    assert verdict("gpd", quantity="mean", formula=f"{name}(1 + k)", where=where).verdict in HOLDS
    assert verdict("gpd", left=name, formula="mean^2", where=where).verdict in HOLDS


def test_the_survival_function_may_be_claimed(verdict):
    assert verdict("gpd", quantity="sf", formula="(1 - k*x)^(1/k)").verdict in HOLDS
    assert verdict("gpd", quantity="sf", formula="1 - (1 - k*x)^(1/k)").verdict == "refuted"


@pytest.mark.parametrize(
    ("latex", "infix"),
    [
        (r"\operatorname{Ei}(-x)", "Ei(-x)"),
        (r"a\,{}_2F_1\left(1, a; 2; x\right)", "a*hyper([1, a], [2], x)"),
        (r"{}_{0}F_{1}(; a; x)", "hyper([], [a], x)"),
        (r"\Gamma(a, x) \gamma(a, x) \gamma (a)", "uppergamma(a, x) lowergamma(a, x) EulerGamma a"),
        (r"6 I_{1/3}(a, 2a)", "6*betainc_regularized(a, 2*a, 1/3)"),
        (r"K_0(x) I_a(x) E_1(x)", "besselk(0, x) besseli(a, x) expint(1, x)"),
        (r"W_{-1}(x) \mathrm{Li}_2(x)", "LambertW(x, -1) polylog(2, x)"),
        (r"K_1(1 + x)", "K1*(1 + x)"),
        (r"\phi(x)", "phi(x)"),
        (r"\int_0^1 \phi (1 + \phi) d\phi", "integral(phi*(1 + phi), phi, 0, 1)"),
    ],
)
def test_latex_is_read_where_its_spelling_is_plain(latex, infix):
    assert unparse(parse_latex(latex, ["a", "x", "K1"], {})) == unparse(parse(infix))


def test_pieces_and_parameters_are_typeset():
    tree = parse("Piecewise((hyper([1, a], [2], y), y < 1 or not a == 2), (0, True))")
    shown = equation(tree, "=", parse("0"))
    assert shown.count("<mtr>") == 2
    assert "<mo>&lt;</mo>" in shown
    assert "<msub><mi>F</mi><mn>1</mn></msub>" in shown
