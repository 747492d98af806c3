import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from lmomforge import Error
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.latex import parse_latex
from lmomforge.derive.syntax.symbolic import to_sympy
from lmomforge.derive.syntax.tree import Node, node
from lmomforge.derive.syntax.unparse import unparse

NAMES = {name: sympy.Symbol(name) for name in ("a", "b", "c2", "kappa_l", "sigma")}


@pytest.mark.parametrize(
    ("latex", "infix"),
    [
        (r"$$\tau_3 = \frac{a}{b},$$", "a/b"),
        (r"\frac12 ab^2 3", "1/2*a*b^2*3"),
        (r"c_2 \kappa_{\mathcal{L}} \cdot \kappa_L \times \kappa_\ell", "c2*kappa_l^3"),
        (r"\Gamma\left[1 + \frac{1}{a}\right] \Gamma^2(b)", "gamma(1 + 1/a)*gamma(b)^2"),
        (
            r"\psi(a) + \psi'(a) + \psi^{(2)}(a) + \psi_3(a)",
            "psi(a) + psi(1,a) + psi(2,a) + psi(3,a)",
        ),
        (r"\psi[1, a] H[b] B(a, b)", "psi(1, a)*harmonic(b)*beta(a, b)"),
        (r"\tan^{-1}\left[\sqrt{2}\right] \sqrt[3]{a}", "atan(sqrt(2))*a^(1/3)"),
        (
            r"e^{\sigma^2/2} \operatorname{erf}\left(\frac{\sigma}{2}\right)",
            "exp(sigma^2/2)*erf(sigma/2)",
        ),
        (r"a |b - |a|| \, \left\{ a + b \right\}^{-1}", "a*abs(b - abs(a))/(a + b)"),
        (r"\ln 2 + \gamma + \binom{a}{2} b!", "log(2) + EulerGamma + binomial(a, 2)*factorial(b)"),
        (r"\begin{aligned} \tau_4 = & a \\ & - b \end{aligned} \tag{15}", "a - b"),
    ],
)
def test_latex_reads_as_infix(latex, infix):
    assert to_sympy(parse_latex(latex, NAMES, {}), NAMES) == to_sympy(parse(infix), NAMES)


def test_sums_integrals_and_orders():
    tree = parse_latex(
        r"\sum_{j=0}^{a-1} \lambda_{j+1} b + \int_0^\infty e^{-y} \, dy", NAMES, {"lambda": 1}
    )
    assert unparse(tree) == "sum(lambda(j + 1)*b, j, 0, a - 1) + integral(e**(-y), y, 0, inf)"
    assert (
        unparse(parse("Sum[j^2, {j, 1, a}] + Sum(j, (j, 1, b))"))
        == "sum(j**2, j, 1, a) + sum(j, j, 1, b)"
    )


@pytest.mark.parametrize(
    "latex", ["a/2b", r"\ln a b", r"\Gamma^{-1}(a)", "a = b = a", r"\frac{a}", "(a", "a^"]
)
def test_nothing_ambiguous_is_guessed(latex):
    with pytest.raises(Error):
        parse_latex(latex, NAMES, {})


def grow(children):
    pair = st.tuples(children, children)
    return st.one_of(
        children.map(lambda child: node("negative", child)),
        children.map(lambda child: node("reciprocal", child)),
        *(pair.map(lambda p, kind=kind: node(kind, *p)) for kind in ("sum", "product", "power")),
    )


@given(st.recursive(st.sampled_from([Node("name", "a"), Node("name", "b")]), grow, max_leaves=6))
def test_a_tree_reads_back_from_its_text(tree):
    def value(expression):
        return to_sympy(expression, {"a": sympy.Float(1.3), "b": sympy.Float(0.7)})

    before = value(tree)
    if before.is_finite:
        assert complex(value(parse(unparse(tree)))) == pytest.approx(complex(before))


@pytest.mark.parametrize("latex", ["a^0.5", "a^.5", "a^10", r"\sqrt2.5", "a_", "c_{2", "c_}2"])
def test_missing_braces_are_named(latex):
    with pytest.raises(Error, match="braces"):
        parse_latex(latex, NAMES, {})
