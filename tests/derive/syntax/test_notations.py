"""LaTeX as papers and handbooks have it, held to the infix formula that it means."""

import pytest
import sympy

from lmomforge import Error
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.latex import parse_condition, parse_latex
from lmomforge.derive.syntax.readings import Reading
from lmomforge.derive.syntax.symbolic import to_sympy
from lmomforge.derive.syntax.unparse import unparse

VALUES = {"a": "13/10", "b": "7/10", "x": "2/5", "n": "3", "b_prime": "9", "x_bar": "11", "d": "2"}
CALLS = {"mu": 1, "order_mean": 2}


def value(tree):
    return float(to_sympy(tree, {name: sympy.Rational(text) for name, text in VALUES.items()}))


@pytest.mark.parametrize(
    ("latex", "infix"),
    [
        (r"f(x;\theta) = \boxed{a + b}\mbox{,}", "a + b"),
        (r"a \quad n \neq 1", "a"),
        (r"\begin{cases} 0 & \text{otherwise} \\ a, & \text{if } x < 1 \end{cases}", "a"),
        (
            r"2\left\{\begin{array}{ccc} a && n \text{ even} \\ b && \mbox{if $n$ is odd}"
            r"\end{array}\right.",
            "2b",
        ),
        (r"b'^2 + b^{\prime 2} + \bar{x}", "173"),
        (r"\Gamma^2(x) \Gamma'(a) \Psi(b)", "gamma(x)^2 gamma(a) psi(a) psi(b)"),
        (r"\gamma(a, \gamma^{-1}(a, x)) + \mathrm{erfc}(\mathrm{erfc}^{-1}(x))", "2x"),
        (r"B_x(1, 2) + B(x; 1, 2) + B(1, 2; x) + I(x; 1, 2)", "5(x - x^2/2)"),
        (r"x\,_2F_1(1, 1; 2; -x) + {_1}F_1(a; a; x)", "log(1 + x) + exp(x)"),
        (r"{}_2F_1\left(\begin{matrix} a, b \\ b \end{matrix}; x\right)", "(1 - x)^(-a)"),
        (r"(a)_2 + a^{\overline{2}} + a^{\underline{2}} + (a)^-_2", "4a^2"),
        (r"b a(a + 1)\cdots(a + n - 1) + (a - 1) \dots (a - n)", "b*rf(a, 3) + rf(a - 3, 3)"),
        (r"H_n + H_2^{(2)} + 5!! + 6!!", "11/6 + 5/4 + 15 + 48"),
        (r"0.1\overline{6} + 2\,232 + 1{,}000 + x^2\,100", "1/6 + 3232 + 100x^2"),
        (r"a exp(-x) I(x > 0) + \mathbf{1}_{(1, \infty)}(x)", "a*exp(-x)"),
        (
            r"\left(\begin{array}{c} n \\ 2 \end{array}\right) \underbrace{a}_{\text{one, two}}",
            "3a",
        ),
    ],
)
def test_a_notation_has_its_value(latex, infix):
    assert value(parse_latex(latex, VALUES, {})) == pytest.approx(value(parse(infix)), rel=1e-12)


@pytest.mark.parametrize(
    ("latex", "infix"),
    [
        (r"\sum_{i,j=0}^\infty x^{i+j}", "sum(sum(x^(i + j), j, 0, inf), i, 0, inf)"),
        (r"\int_0^1 a d t^a dt", "integral(a*d*t^a, t, 0, 1)"),
        (r"\mathrm{E}[X_{4:4}] - E(X^n) + Var(X)", "order_mean(4, 4) - mu(n) + variance"),
        (r"\mu_2' + \mu^{\prime}_{n}", "mu2 + mu(n)"),
        (r"{\sigma}_1^2 + \sigma^2_1", "sigma1^2 + sigma1^2"),
    ],
)
def test_a_notation_has_its_tree(latex, infix):
    assert unparse(parse_latex(latex, VALUES, CALLS)) == unparse(parse(infix, CALLS))


@pytest.mark.parametrize(
    ("latex", "senses"),
    [
        ("1/2x(1 + x)", ["1/(2x)*(1 + x)", "x/2*(1 + x)", "1/(2x*(1 + x))"]),
        (r"\ln 2x/3", ["log(2x)/3", "log(2)*x/3", "log(2x/3)"]),
        (r"\exp(x)^3", ["exp(3x)", "exp(x^3)"]),
        (r"2\frac{1}{3}", ["7/3", "2/3"]),
        (r"W(-1/5)", ["LambertW(-1/5)", "LambertW(-1/5, -1)"]),
        ("(a)_2", ["a*(a + 1)", "a*(a - 1)"]),
        (
            r"\Gamma(3, x)",
            ["uppergamma(3, x)", "lowergamma(3, x)", "lowergamma(3, x)/2", "uppergamma(3, x)/2"],
        ),
    ],
)
def test_every_sense_of_an_ambiguity_is_offered(latex, senses):
    first = Reading()
    found = [value(parse_latex(latex, VALUES, {}, first))]
    found += [value(parse_latex(latex, VALUES, {}, other)) for other in first.others()]
    assert found == pytest.approx([value(parse(sense)) for sense in senses])
    assert first.words


@pytest.mark.parametrize(
    ("latex", "holds"),
    [
        (r"0 < x, b < 1 \wedge a \in [1, \infty)", True),
        (r"0 < a, b < 1", False),
        (r"a, x > 1 \text{ or } n \in \mathbb{N}", True),
        (r"n = 1, 3, \ldots", True),
        (r"n = 0, 2, \ldots", False),
        (r"n = 1, \ldots, d", False),
        (r"-\infty < x < \infty", True),
    ],
)
def test_conditions(latex, holds):
    numbers = {name: sympy.Rational(text) for name, text in VALUES.items()}
    assert bool(to_sympy(parse_condition(latex, VALUES, {}), numbers)) == holds


@pytest.mark.parametrize(
    ("latex", "cause"),
    [
        (r"x(x + 2)\cdots(x + n)", "dots"),
        (r"1 + x + \dots + x^n", "dots"),
        (r"\int_0^1 x \, dF(x)", "'d'"),
        (r"Q(a, x)", "no function that is known"),
        (r"E[x]", "expectation"),
        (r"\begin{cases} a & x > 0 \\ b \end{cases}", "no condition"),
        (r"(1 - \exp(x)", "do not match"),
    ],
)
def test_what_is_not_known_is_refused_by_cause(latex, cause):
    with pytest.raises(Error, match=cause):
        parse_latex(latex, VALUES, {}, Reading())
