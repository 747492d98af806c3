"""LaTeX output compiles with amsmath alone, and fits the page."""

import os
import re
import shutil
import subprocess

import pytest
import sympy

from lmomforge.derive.declare.family import declare, family_named
from lmomforge.derive.formulas import printing
from lmomforge.derive.formulas.layout import Layout
from lmomforge.derive.formulas.naming import Glossary
from lmomforge.derive.formulas.sheet import derive_sheet

LONG = "the_weight_of_the_upper_tail"
AWKWARD = {
    "name": "a_b",
    "title": "50% of $x_1 & {Ünï} 分布 \\input{nothing}\n\\end{document} ^^M #",
    "quantile": f"varkappa*u^a__b_ + (-log(1 - u))^{LONG} + eth*sin(x_1_2*u^2)",
    "parameters": {name: f"{name} > 0" for name in ("varkappa", "a__b_", LONG, "eth", "x_1_2")},
}


def test_the_worst_sheets_fit_the_page(tmp_path):
    if not shutil.which("pdflatex") and not os.environ.get("CI"):
        pytest.skip("needs pdflatex")
    sheets = [
        derive_sheet(family_named(name), order, trim)
        for name, order, trim in [
            ("kappa_lr", 4, 0),
            ("kappa4", "r", "s,t"),
            ("power_normal", 3, 0),
            ("truncated_exponential", 4, 0),
            ("gb2", 3, 0),
            ("eta_mu", 2, 0),
            ("gpd", 10, 0),
        ]
    ]
    sheets += [derive_sheet(declare(AWKWARD), order, 0) for order in (2, "r_1")]
    sheets.append(derive_sheet(family_named("gev"), 2, 0, ("properties", "covariance")))
    body = "\n\n".join(printing.render(sheet, "latex", []) for sheet in sheets)
    start = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "all.tex").write_text(f"{start}\n{body}\n" + r"\typeout{reached}\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    assert "reached" in log, log[-2000:]
    assert not re.findall("Overfull.*", log)


def test_a_long_fraction_becomes_a_product_and_a_long_exponent_gets_a_name():
    a, b, c, d = sympy.symbols("a b c d")
    long = a**2 + 2 * b**2 - 3 * c**2 + 4 * d**2

    def rows(formula):
        equations = Layout(12, (), Glossary("abcd")).equations(sympy.Symbol("q"), formula)
        return [re.sub(r"\\qquad|\{\}|\\Big[lr]?|\s", "", "".join(rows)) for rows in equations]

    spelled = "a^{2}+2b^{2}-3c^{2}+4d^{2}"
    assert rows(long / (long + 1)) == [f"q=({spelled})/({spelled}+1)"]
    assert rows(sympy.exp(long**2 + long))[0] == "q=e^{A}"


def test_a_fraction_in_an_exponent_is_set_on_one_line_only_where_that_is_unambiguous():
    a, b, y = sympy.symbols("a b y")
    assert printing.latex(y ** (1 - 1 / a)) == "y^{1 - 1/a}"
    assert printing.latex(sympy.exp((y + 1) / a)) == r"e^{\left(y + 1\right)/a}"
    assert printing.latex(y ** (1 / (a * b))) == r"y^{\frac{1}{a b}}"
