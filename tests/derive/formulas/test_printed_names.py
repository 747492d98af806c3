"""A parameter may have the name of a constant, a function or a moment."""

import re

import pytest
import sympy
from sympy.parsing.mathematica import parse_mathematica

from lmomforge.derive.declare.family import declare
from lmomforge.derive.formulas import printing
from lmomforge.derive.formulas.sheet import derive_sheet


def sheet(quantile, names, only="lmoments", order=1):
    parameters = {name: f"{name} > 0" for name in names}
    family = declare({"name": "mine", "quantile": quantile, "parameters": parameters})
    return derive_sheet(family, order, (0, 0), (only,))


def line(text, start):
    return next(row for row in text.splitlines() if row.strip().startswith(start)).split(" = ")[1]


@pytest.mark.parametrize("pair", ["E I", "S N", "O Q", "C D", "K Pi", "Gamma beta", "a_b aB"])
def test_parameters_named_like_constants(pair):
    a, b = names = pair.split()
    derived, ones = sheet(f"exp(u) + {a}*u + {b}*u^2", names), dict.fromkeys(names, 1)
    right = sympy.E - sympy.Rational(1, 6)
    data = printing.as_json(derived, "mathematica", [])
    assert sympy.sympify(data["formulas"]["lambda1"], ones) == right
    assert sympy.sympify(line(printing.render(derived, "text", []), "lambda1"), ones) == right
    written = {data.get("renamed", {}).get(name, name) for name in names}
    assert len(written - {*"CDEIKNO", "Pi", "Gamma", "a_b"}) == 2
    bound = re.sub(rf"\b({'|'.join(written)})\b", "1", data["mathematica"]["lambda1"])
    assert parse_mathematica(bound) == right


@pytest.mark.parametrize(
    ("quantile", "name", "order"),
    [
        ("(-log(1 - u))^NAME", "gamma", 1),
        ("NAME*z", "pi", 2),
        ("NAME*z", "sqrt", 2),
        ("-NAME*log(-log(u))", "EulerGamma", 1),
        ("(-log(1 - u))^NAME", "lambda", 1),
        ("exp(NAME*z)", "t", 3),
    ],
)
def test_a_formula_means_the_same_whatever_its_parameter_is_called(quantile, name, order):
    def value(name):
        data = printing.as_json(
            sheet(quantile.replace("NAME", name), [name], order=order), "text", []
        )
        symbol = sympy.Symbol(name)
        return sympy.sympify(data["formulas"][f"lambda{order}"], {name: symbol}).subs(symbol, 0.75)

    assert float(value(name)) == pytest.approx(float(value("k")), rel=1e-12)


@pytest.mark.parametrize(
    ("quantile", "name", "printed"),
    [
        ("exp(u) + e*u", "e", r"\exp\left(1\right)"),
        ("-gamma*log(-log(u))", "gamma", r"\gamma_{\mathrm{E}} \gamma"),
        ("pi*atan(u)", "pi", r"\mathtt{pi}"),
    ],
)
def test_latex(quantile, name, printed):
    assert printed in printing.as_json(sheet(quantile, [name]), "latex", [])["latex"]["lambda1"]


def test_a_parameter_named_like_a_moment():
    request = ("lambda1*u + lambda2*u^2", ["lambda1", "lambda2"])
    text = printing.render(sheet(*request), "mathematica", [])
    assert line(text, "lambda1X =").count("lambda") == 2
    inverse = printing.as_json(sheet(*request, "inverse", 2), "text", [])["inverse"]
    moments = {"lambda1_X": sympy.Rational(7, 6), "lambda2_X": sympy.Rational(1, 2)}
    assert [sympy.sympify(formula, moments) for formula in inverse.values()] == [1, 2]


def test_an_integral_is_not_named_like_a_parameter():
    text = printing.render(sheet("exp(M*z)", ["M"], order=4), "mathematica", [])
    assert "M0[m_?NumericQ" in text
    assert "M[" not in text
