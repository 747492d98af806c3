"""Any text is refused with our error, or gives a tree that can be typeset and read back."""

import contextlib
import re
from pathlib import Path

import atheris
from harness import fuzz

with atheris.instrument_imports(include=["lmomforge"]):
    from lmomforge.derive.syntax.equations import Subject
    from lmomforge.derive.syntax.infix import parse
    from lmomforge.derive.syntax.latex import parse_condition, parse_equation, parse_latex
    from lmomforge.derive.syntax.readings import Reading
    from lmomforge.derive.syntax.tree import FormulaError, LimitError, Node
    from lmomforge.derive.syntax.unparse import unparse
    from lmomforge.verify.audit.report.mathml import equation

NAMES, CALLS = ("c", "k", "kappa_l", "c2"), {"lambda": 1, "beta": 1, "X": 1, "order_mean": 2}
SEEDS = (
    "gamma(1 + 1/c)*(Gamma[2 k - s]/k! - 1.5e-3^-2) + Log[2, \\[Sigma]] + 2*^3",
    "Sum[binomial(r, i) X(i), {i, 0, r}] + integral(u, u, 0, inf) + diff(psi(x), x)",
    r"2\lambda_2 = k B(k - 1/c, 1) - \frac{\Gamma\left(k\right)}{\sqrt[3]{c_2}} \ln^2 k",
    r"\sum_{i=0}^{r} {r \choose i} x_{i:n} \int_0^1 |u| du + \psi^{(1)}(c) \psi''(k)",
    r"\hat\tau_3 = \Phi^{-1}(u) \log_2 {(k)} \lambda_{r+1} \operatorname{erf}\kappa_L,",
    "Piecewise((hyper([1, k], [], c), 0 < c <= 1 and ~(k == 0)), (LambertW(c, -1), True))",
    "Piecewise[{{hyp1f1(1, k, c), Or(Eq(k, 1), c > 2)}}, betainc_regularized(k, c, 0, 1/3)]",
    r"{}_2F_1(1, k; c; -1) \gamma(k, c) I_{1/3}(k, 2k) K_0(c) W_{-1}(c) \operatorname{Ei}(k)",
    r"\begin{cases} (k)_2 H_c & 0 < c, k < 1 \\ c' & \text{otherwise} \end{cases}, k \in [0, 1)",
    r"\left\{\begin{array}{ll} 1/2c & \mbox{$k$ odd} \end{array}\right. \quad k = 1, 2, \dots",
    r"\sum_{i,j=0}^\infty B(c; i, j) \gamma^{-1}(k, c) I(c > 0) 0.1\overline{6} E[X_{1:2}] \ln 2k",
)
WORDS = r"""\frac \sqrt \sum \prod \int \over \choose \left \right \log \psi \Phi \beta \mathrm
    \text \infty \exp ^{-1} _{ ^{ ** Sum[ diff( gamma( lambda_ polygamma Γ λ ² ½ ٣
    Piecewise( True and or not And( Eq( <= != & | hyper( [] rf( phi( max( {}_0F_1 ; Li_
    \in \dots \\ ' \boxed \bar \underline \begin{matrix} \end{matrix} \mathbf{1} \quad !!"""


def check(tree: Node | None) -> None:
    if tree is None:
        return
    equation(tree, "=", tree)
    for part in tree.walk():
        if part.kind == "number":
            float(part.text)
        if part.kind == "name" and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", part.text):
            return  # An odd subscript, which no claim can define.
    with contextlib.suppress(LimitError):
        parse(unparse(tree), CALLS)


def under(test: Node) -> Node:
    return Node("piecewise", "", (Node("number", "1"), test))


def trial(data: bytes, _: Path) -> None:
    text = data.decode(errors="surrogateescape")
    for read in (
        lambda: parse(text, CALLS),
        lambda: parse_latex(text, NAMES, CALLS),
        lambda: parse_latex(text, NAMES, CALLS, Reading()),
        lambda: under(parse_condition(text, NAMES, CALLS, Reading())),
        lambda: parse_equation(text, NAMES, CALLS, Subject("lambda2", ("0", "1")))[-1],
    ):
        try:
            tree = read()
        except FormulaError:
            continue
        check(tree)


if __name__ == "__main__":
    fuzz(trial, map(str.encode, SEEDS), WORDS, longest=100)
