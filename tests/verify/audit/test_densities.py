"""Published formulas on families that have a density, and the same with a slip."""

import pytest
import sympy

from lmomforge.derive.declare.variables import x
from lmomforge.verify.audit.calculus import densities

HOLDS = ("proved", "agrees")
WALD = "Phi(sqrt(lam/x)*(x - 1)) + exp(2*lam)*Phi(-sqrt(lam/x)*(x + 1))"
LAMBERT = "-1 - 1/theta - LambertW((1 + theta)*(u - 1)*exp(-1 - theta), -1)/theta"
PEARSON = "lowergamma(4/skew^2, 4/skew^2 + 2*x/skew)/gamma(4/skew^2)"


@pytest.mark.parametrize(
    ("family", "left", "formula", "slip", "at"),
    [
        ("lindley", "mean", "(theta + 2)/(theta*(theta + 1))", ("+ 2", "+ 3"), {}),
        ("lindley", "lambda2", "(2*theta^2 + 6*theta + 3)/(4*theta*(1 + theta)^2)", ("6", "5"), {}),
        ("gamma", "tau3", "6*betainc_regularized(a, 2*a, 1/3) - 3", ("2*a", "3*a"), {}),
        ("student_t", "variance", "nu/(nu - 2)", ("2", "1"), {}),
        ("inverse_gaussian", "cdf", WALD, ("2*lam", "lam"), {"lam": "3/2"}),
        ("lindley", "quantile", LAMBERT, (", -1)", ")"), {"theta": "2"}),
        ("lindley", "lambda2", "integral(cdf(y)*sf(y), y, 0, inf)", ("*", "^2*"), {"theta": "2"}),
        ("lindley", "mean", "integral(quantile(p), p, 0, 1)", ("(p)", "(p)*p"), {"theta": "2"}),
        ("gamma", "mean", "integral(y*pdf(y), y, -inf, inf)", ("y*", "y^2*"), {"a": "5/2"}),
        ("gamma", "diff(quantile(p), p)", "1/pdf(quantile(p))", ("1/", ""), {"p": "1/3"}),
        ("pe3", "cdf", PEARSON, ("2*x", "x"), {"skew": "3/4"}),
    ],
)
def test_a_formula_holds_and_its_slip_is_refuted(verdict, family, left, formula, slip, at):
    assert verdict(family, left=left, formula=formula, at=at).verdict in HOLDS
    assert verdict(family, left=left, formula=formula.replace(*slip), at=at).verdict == "refuted"


@pytest.mark.parametrize(
    ("family", "left", "at", "right", "wrong"),
    [
        ("student_t", "quantile(0.975)", {"nu": "10"}, "2.228", "2.282"),
        ("pe3", "quantile(0.99)", {"skew": "1"}, "3.023", "3.203"),
        ("gamma", "tau4", {"a": "1"}, "0.1667", "0.1677"),
    ],
)
def test_a_printed_number(verdict, family, left, at, right, wrong):
    assert verdict(family, left=left, printed=right, at=at).verdict == "agrees"
    assert verdict(family, left=left, printed=wrong, at=at).verdict == "refuted"


def test_a_moment_that_does_not_exist(verdict):
    found = verdict("student_t", quantity="lambda2", printed="1.2", at={"nu": "1/2"})
    assert found.verdict == "refuted"
    assert "does not exist" in found.reason


def test_a_slip_in_a_piece_with_little_mass_is_found(verdict):
    claim = {"quantity": "cdf", "at": {"c": "1/10^30"}}
    above = "1 - (1 - x)^2/(1 - c)"
    whole = f"Piecewise((x^2/c, x < c), ({above}, True))"
    assert verdict("triangular", formula=whole, **claim).verdict in HOLDS
    assert verdict("triangular", formula=above, **claim).verdict == "refuted"


@pytest.mark.parametrize("left", ["cdf(1)", "integral(cdf(y), y, 0, 1)", "quantile(1 - 3/(2*E))"])
def test_a_wrong_closed_form_of_ours_refutes_nothing(verdict, monkeypatch, left):
    true = {"c": "1 - 3/(2*E)", "i": "-1/2 + 2/E", "q": "1"}[left[0]]
    claim = {"left": left, "formula": true, "at": {"theta": "1"}}
    assert verdict("lindley", **claim).verdict in HOLDS
    wrong = [(1 - sympy.exp(-x), sympy.exp(-x))]
    monkeypatch.setattr(densities, "closed_pieces", lambda _: wrong)
    assert verdict("lindley", **claim).verdict != "refuted"
