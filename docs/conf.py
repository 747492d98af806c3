"""How `make manual` builds the site. Formulas become MathML, so it needs no script or network."""

import re

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "lmomforge"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_click"]
exclude_patterns = ["tools", "static"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "literal"
html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["formulas.css"]
html_show_copyright = html_copy_source = False


def _mathml(latex, display):
    """Brackets around flat text are plain, since Chromium pads those that may stretch."""
    flat = re.compile(r"\\left\(((?:(?!\\left|\\right|\\frac|\\binom|\\sum|\\begin).)*)\\right\)")
    while flat.search(latex):
        latex = flat.sub(r"{({\1})}", latex)
    latex = re.sub(r"(?<=[\w}]) (?=\\(?:log|exp|arc|sin|cos|tan))", r"\\,", latex)
    latex = latex.replace(r"\mathrm{E}", r"\text{E}")
    math = convert(latex, display=display).replace("<mtable", '<mtable displaystyle="true"')
    return math.replace("<mi>&#x00393;", '<mi mathvariant="normal">&#x00393;')


def _inline(writer, node):
    writer.body.append(_mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def _block(writer, node):
    """Each row is a formula of its own, since browsers do not align the cells of a MathML table."""
    latex = node.astext().strip()
    rows = [latex]
    if broken := re.fullmatch(r"\\begin\{aligned\} & (.*) \\end\{aligned\}", latex):
        rows = broken[1].split(r" \\ & ")
    math = "".join(_mathml(row, "block") for row in rows)
    writer.body.append(f'<div class="formula"><div>{math}</div></div>')
    raise nodes.SkipNode


def _list_the_handbook(app, name, source):
    """Its pages join the site's tree here, so that their index stays plain Markdown."""
    if name == "handbook/index":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n*\n```\n"


def setup(app):
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    app.connect("source-read", _list_the_handbook)
