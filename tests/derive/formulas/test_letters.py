"""`derive` with letters for the order and the trim, and with real trims."""

import pytest
import sympy

from lmomforge.derive.declare.family import declare
from lmomforge.derive.formulas.steps import steps


def value(formula, **point):
    symbols = {name: sympy.Symbol(name) for name in point}
    exact = {symbols[name]: sympy.S(number) for name, number in point.items()}
    return float(sympy.sympify(formula, symbols).subs(exact).doit(integrals=False).evalf(12))


def reference(run, family, shapes, order, trim):
    words = [f"{name}={number}" for name, number in shapes.items()]
    found = run(
        "reference", family, *words, "--trim", trim, "--quantity", f"lambda{order}", "--json"
    )
    return float(found.data["values"][f"lambda{order}"])


@pytest.mark.parametrize(
    ("family", "shapes", "order", "trim", "letters"),
    [
        ("gpd", {"k": "1/3"}, "r", "s,t", {"s": 1, "t": 2}),
        ("gpd", {"k": "1/3"}, "N", "E,I", {"E": 1, "I": 2}),
        ("gev", {"k": "0"}, "n", "1,S", {"S": 2}),
        ("dagum", {"p": "2", "a": "3"}, "j", "gamma,2", {"gamma": 1}),
        ("dagum", {"p": "2", "a": "3"}, "k", "r,pi", {"r": 1, "pi": 2}),
        ("logistic", {}, "lambda", "1,Sum", {"Sum": 2}),
    ],
)
def test_any_letters(run, family, shapes, order, trim, letters):
    data = run("derive", family, "--order", order, "--trim", trim, "--json").data
    assert data["formulas"]["lambda_r"] == data["formulas"][f"lambda_{order}"]
    found = value(data["formulas"]["lambda_r"], **shapes, **letters, **{order: 3})
    assert found == pytest.approx(reference(run, family, shapes, 3, "1,2"), rel=1e-10)
    beta = value(data["pwms"]["beta_r"], **shapes, **{order: 0})
    assert beta == pytest.approx(reference(run, family, shapes, 1, "0,0"), rel=1e-10)


def test_the_text_says_where_the_formulas_hold(run):
    text = run("derive", "gev", "--order", "r", "--trim", "s,t").stdout
    words = " ".join(text.split())
    assert "if k > -t - 1" in words
    assert "s may be any real number from 0 up. t may be any whole number" in words
    assert all(f"  {left} = " in text for left in ("lambda_r", "beta_r", "order_mean(i, n)"))
    assert run("derive", "gev", "--order", "r", "--trim", "t", "--json").data["whole"] == ["t"]


def test_without_a_rule_the_formula_ends_in_an_integral(run):
    data = run("derive", "normal", "--order", "r", "--json").data
    assert "lambda_r" in data["not_closed"]
    terms = sympy.sympify(data["formulas"]["lambda_r"]).subs("r", 2)
    total = sum(
        sympy.lambdify((), terms.function.subs(*terms.variables, j), "mpmath")() for j in (0, 1)
    )
    assert float(total) == pytest.approx(float(1 / sympy.sqrt(sympy.pi)))


def test_real_trims(run):
    data = run("derive", "gpd", "--order", 3, "--trim", "1/2,1/3", "--json").data
    assert data["trim"] == [0.5, "1/3"]
    general = run("derive", "gpd", "--order", 3, "--trim", "s,t", "--json").data
    for name, formula in data["formulas"].items():
        expected = value(general["formulas"][name], k="1/4", s="1/2", t="1/3")
        assert value(formula, k="1/4") == pytest.approx(expected, rel=1e-10)


def test_mathematica(run):
    text = run("derive", "gev", "--order", "N", "--format", "mathematica").stdout
    assert "Binomial[parN - 1, j]" in text
    assert "orderMean[i_, n_] := " in text
    assert "Hold" not in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--order k", "k is a parameter of gpd"),
        ("--order r --trim 0,k", "k is a parameter of gpd"),
        ("--trim scale", "scale is a parameter"),
        ("--order r --trim r,1", "r stands for the order already"),
        ("--order r+1", "a number or one name"),
        ("--order 2.5", "a whole number, or a letter"),
        ("--trim s,-1", "at least 0"),
        ("--trim s,t,v", "a pair"),
        ("--order r --only covariance", "needs an order that is a number"),
        ("--trim t --only properties", "needs a trim in numbers"),
        ("--trim inf", "trim"),
    ],
)
def test_refusals(run, words, cause):
    assert cause in run("derive", "gpd", *words.split(), status=2).stderr


def test_further_sections(run):
    words = ("derive", "gpd", "--order", 2, "--only", "properties", "--only", "covariance")
    data = run(*words, "--json").data
    assert value(data["properties"]["gini"], k=1) == pytest.approx(1 / 3)
    assert value(data["covariance"]["cov(1,1)"], k=1) == pytest.approx(1 / 12)
    assert "  cov(1, 2) = " in run(*words).stdout


def test_the_steps_leave_a_parameter_its_letter():
    own = declare({"name": "own", "quantile": "w*u^j", "parameters": {"j": "j > 0", "w": "w > 0"}})
    text = "\n".join(steps(own, 2, (0, 0)))
    assert "The term (w)*(u**j)" in text
    assert "With W = u the powers are W**j. Expand the weight in powers W**J." in text
    assert "1/(J + j + 1)" in text
