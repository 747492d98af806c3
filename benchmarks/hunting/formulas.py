"""Formulas as text: put into one another, rewritten, and spelled in LaTeX.

Python's parser reads them, so that lmomforge's own parser is on trial too.
"""

import ast
import functools
import operator
import random
import string
from fractions import Fraction

BINDERS = ("sum", "product", "integral")
_WHOLE = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_SAME = {
    "gamma": ("gamma(A + 1)/A", "factorial(A - 1)"),
    "beta": ("gamma(A)*gamma(B)/gamma(A + B)", "beta(B, A)"),
    "harmonic": ("polygamma(0, A + 1) + EulerGamma",),
    "Phi": ("(1 + erf(A/sqrt(2)))/2", "1 - Phi(-A)"),
    "erf": ("1 - erfc(A)", "2*Phi(sqrt(2)*A) - 1"),
    "exp": ("E^A", "1/exp(-A)"),
    "log": ("2*log(sqrt(A))", "-log(1/A)"),
    "sqrt": ("A^(1/2)",),
    "atan": ("asin(A/sqrt(1 + A^2))",),
    "Add": ("B + A",),
    "Sub": ("-(B - A)",),
    "Mult": ("B*A", "(A + 1)*B - B"),
    "Div": ("A*B^(-1)", "3*A/(3*B)"),
}


@functools.cache
def parse(text: str) -> ast.expr:
    return ast.parse(text.replace("^", "**").replace("lambda(", "lambda_("), mode="eval").body


def unparse(tree: ast.expr) -> str:
    text = ast.unparse(tree).replace("lambda_(", "lambda(")
    return text.replace(" ** ", "^").replace(" * ", "*").replace(" / ", "/")


def called(tree: ast.AST) -> str:
    """The function's name, if this is a call."""
    return tree.func.id if isinstance(tree, ast.Call) else ""


def names(text: str) -> set[str]:
    return {node.id for node in ast.walk(parse(text)) if isinstance(node, ast.Name)}


def put(text: str, **values: object) -> str:
    """The formula with these in place of its free names, and whole numbers worked out."""
    return unparse(_put(parse(text), {name: parse(str(value)) for name, value in values.items()}))


def _put(tree: ast.expr, values: dict[str, ast.expr]) -> ast.expr:
    if isinstance(tree, ast.Name):
        return values.get(tree.id, tree)
    if called(tree) in (*BINDERS, "diff"):
        body, index, *limits = tree.args
        inner = {name: value for name, value in values.items() if name != index.id}
        return ast.Call(
            tree.func, [_put(body, inner), index, *(_put(e, values) for e in limits)], []
        )
    return _folded(_rebuilt(tree, [_put(part, values) for part in _parts(tree)]))


def _parts(tree: ast.expr) -> list[ast.expr]:
    if isinstance(tree, ast.BinOp):
        return [tree.left, tree.right]
    if isinstance(tree, ast.UnaryOp):
        return [tree.operand]
    return tree.args if isinstance(tree, ast.Call) else []


def _rebuilt(tree: ast.expr, parts: list[ast.expr]) -> ast.expr:
    if isinstance(tree, ast.BinOp):
        return ast.BinOp(parts[0], tree.op, parts[1])
    if isinstance(tree, ast.UnaryOp):
        return ast.UnaryOp(tree.op, parts[0])
    return ast.Call(tree.func, parts, []) if isinstance(tree, ast.Call) else tree


def _folded(tree: ast.expr) -> ast.expr:
    if isinstance(tree, ast.UnaryOp) and isinstance(tree.operand, ast.UnaryOp):
        return tree.operand.operand
    if not isinstance(tree, ast.BinOp):
        return tree
    kind = type(tree.op)
    left, right = (getattr(side, "value", None) for side in (tree.left, tree.right))
    if kind in _WHOLE and left is not None and right is not None:
        return parse(str(_WHOLE[kind](left, right)))
    if kind is ast.Mult and isinstance(tree.right, ast.UnaryOp):
        return ast.UnaryOp(ast.USub(), ast.BinOp(tree.left, tree.op, tree.right.operand))
    if kind is ast.Add and isinstance(tree.right, ast.UnaryOp):
        return ast.BinOp(tree.left, ast.Sub(), tree.right.operand)
    if kind is ast.Mult and left == 1:
        return tree.right
    return tree.left if kind in (ast.Mult, ast.Div, ast.Pow) and right == 1 else tree


def combination(terms: list[tuple[Fraction, str]]) -> str:
    """The sum of these multiples."""
    text = ""
    for weight, term in terms:
        if weight:
            text += f" {'+' if weight > 0 else '-'} {abs(weight)}*({term})"
    return put(text.removeprefix(" + ").strip())


def rewritten(text: str, rng: random.Random, chance: float) -> str:
    """The same function, with each operation spelled otherwise by this chance."""

    def visit(tree: ast.expr) -> ast.expr:
        parts = [visit(part) for part in _parts(tree)]
        key = type(tree.op).__name__ if isinstance(tree, ast.BinOp) else called(tree)
        if key not in _SAME or (key == "beta" and len(parts) == 1) or rng.random() > chance:
            return _rebuilt(tree, parts)
        return _put(parse(rng.choice(_SAME[key])), dict(zip("AB", parts, strict=False)))

    return unparse(visit(parse(text)))


def abbreviated(text: str, name: str, rng: random.Random) -> tuple[str, str]:
    """The formula with a name for one of its parts, and that part."""
    tree = parse(text)
    bound = {node.args[1].id for node in ast.walk(tree) if called(node) in (*BINDERS, "diff")}
    parts = [unparse(node) for node in ast.walk(tree) if _parts(node)]
    chosen = rng.choice([part for part in parts if not names(part) & bound] or [text])

    def visit(tree: ast.expr) -> ast.expr:
        if unparse(tree) == chosen:
            return ast.Name(name)
        return _rebuilt(tree, [visit(part) for part in _parts(tree)])

    return unparse(visit(tree)), chosen


_LATEX_NAMES = {letter: letter for letter in string.ascii_letters}
_LATEX_NAMES |= {"pi": r"\pi", "inf": r"\infty", "E": "e", "sigma": r"\sigma"}
_LATEX_NAMES |= {f"{s}{r}": rf"\{s}_{r}" for s in ("tau", "lambda") for r in range(1, 7)}
_LATEX_CALLS = {
    "sqrt": r"\sqrt{%s}",
    "exp": r"e^{%s}",
    "log": r"\ln\left(%s\right)",
    "gamma": r"\Gamma(%s)",
    "factorial": r"(%s)!",
    "beta": r"B(%s, %s)",
    "binomial": r"\binom{%s}{%s}",
    "Phi": r"\Phi(%s)",
    "abs": r"\left|%s\right|",
    "floor": r"\left\lfloor %s \right\rfloor",
    "X": r"X_{%s:n}",
    **{name: rf"\{name}(%s, %s)" for name in ("max", "min")},
    **{name: rf"\{name}(%s)" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: rf"\arc{name[1:]}(%s)" for name in ("asin", "atan")},
    **{name: rf"\operatorname{{{name}}}(%s)" for name in ("erf", "erfc", "sign")},
}


def latex(text: str) -> str:
    """The formula as a paper would set it, or "" if it has something with no usual sign."""
    try:
        return _latex(parse(text), 0)
    except KeyError:
        return ""


def _latex(tree: ast.expr, least: int) -> str:
    text, level = _latex_with_level(tree)
    return text if level >= least else rf"\left({text}\right)"


def _latex_with_level(tree: ast.expr) -> tuple[str, int]:
    """The level is 0 for a sum, 1 for a product, 2 for a power and 3 for a single sign."""
    if isinstance(tree, ast.Constant):
        return str(tree.value), 3
    if isinstance(tree, ast.Name):
        return _LATEX_NAMES[tree.id], 3
    if isinstance(tree, ast.UnaryOp):
        return f"-{_latex(tree.operand, 1)}", 0
    if called(tree) in BINDERS:
        body, index, low, high = _latex(tree.args[0], 1), *(_latex(e, 0) for e in tree.args[1:])
        if called(tree) == "integral":
            return rf"\int_{{{low}}}^{{{high}}} {body} \, d{index}", 0
        return rf"\{called(tree)[:4]}_{{{index}={low}}}^{{{high}}} {body}", 0
    if called(tree):
        spelling = _LATEX_CALLS[called(tree)]
        if spelling.count("%s") != len(tree.args):
            raise KeyError(called(tree))
        return spelling % tuple(_latex(part, 0) for part in tree.args), 2
    if isinstance(tree.op, ast.Pow):
        return f"{_latex(tree.left, 3)}^{{{_latex(tree.right, 0)}}}", 2
    if isinstance(tree.op, ast.Div):
        return rf"\frac{{{_latex(tree.left, 0)}}}{{{_latex(tree.right, 0)}}}", 2
    if isinstance(tree.op, ast.Mult):
        right = _latex(tree.right, 1)
        dot = r" \cdot " if right[0].isdigit() or right.startswith(r"\frac") else " "
        return f"{_latex(tree.left, 1)}{dot}{right}", 1
    left = _latex(tree.left, 1 if called(tree.left) in BINDERS else 0)
    return f"{left} {'+' if isinstance(tree.op, ast.Add) else '-'} {_latex(tree.right, 1)}", 0
