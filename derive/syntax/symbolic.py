"""From a parsed formula to a SymPy expression."""

from collections.abc import Callable, Mapping

import sympy

from lmomforge.core.arguments import as_exact
from lmomforge.derive.syntax.functions import CONSTANTS, FUNCTIONS, Is
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.tree import FormulaError, LimitError, Node
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.errors import unknown

# SymPy works out powers and factorials of exact numbers at once, however large they are.
MAX_BITS = 100_000
MAX_EXACT_ARGUMENT = 2_000
MAX_ORDER = 300
JOINTS = {"And": sympy.And, "Or": sympy.Or, "Not": lambda test: sympy.to_nnf(~test, False)}
"""A negation goes inward, so that whatever reads a condition need know only And and Or."""


def read(text: str, names: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """Parse an infix formula over `names`."""
    return to_sympy(parse(text, names=names), names)


def to_sympy(
    tree: Node,
    names: Mapping[str, sympy.Expr],
    calls: Mapping[str, Callable[..., sympy.Expr]] | None = None,
) -> sympy.Expr:
    """Build the expression, with further `calls`. `names` come before constants such as `E`."""
    if tree.kind == "number":
        return sympy.Rational(as_exact("A number", tree.text))
    if tree.kind == "name":
        known = {**CONSTANTS, **names}
        if tree.text not in known:
            raise FormulaError(str(unknown("symbol", tree.text, [*names, "pi"])))
        return known[tree.text]
    own = (calls or {}).get(tree.text) if tree.kind == "call" else None
    if tree.kind == "call" and tree.text not in FUNCTIONS and not own:
        raise FormulaError(f"{tree.text}(...) cannot be used here.")
    operands = [to_sympy(child, names, calls) for child in tree.children]
    return own(*operands) if own else _apply(tree, operands)


def _apply(tree: Node, operands: list[sympy.Expr]) -> sympy.Expr:
    match tree.kind:
        case "sum":
            return sympy.Add(*operands)
        case "product":
            return sympy.Mul(*operands)
        case "defined":
            return operands[0]
        case "list":
            return sympy.Tuple(*operands)
        case "test":
            return _test(tree, operands)
        case "piecewise":
            return sympy.Piecewise(*zip(operands[::2], operands[1::2], strict=True))
        case "negative":
            return -operands[0]
        case "reciprocal":
            return 1 / operands[0]
        case "power":
            _check_power(*operands)
            return operands[0] ** operands[1]
    if tree.text in ("exp", "expm1"):
        _check_power(sympy.E, operands[0])
    if Is.COSTLY in FUNCTIONS[tree.text].traits and any(
        operand.is_Rational and abs(operand) > MAX_EXACT_ARGUMENT for operand in operands
    ):
        raise LimitError(f"{tree.text} of a number is limited to {MAX_EXACT_ARGUMENT}.")
    if Is.EXPANDS in FUNCTIONS[tree.text].traits and is_long(operands[0], MAX_ORDER):
        raise LimitError(
            f"A whole or half first argument of {tree.text} is limited to {MAX_ORDER}."
        )
    return FUNCTIONS[tree.text].build(*operands)


def is_long(order: sympy.Expr, most: int) -> bool:
    """Whether a function that expands would have more terms than these."""
    return bool((2 * order).is_Integer and abs(order) > most)


def _test(tree: Node, operands: list[sympy.Expr]) -> sympy.Basic:
    if tree.text in JOINTS:
        return JOINTS[tree.text](*operands)
    if any(side.has(sympy.nan, sympy.zoo) or side.is_extended_real is False for side in operands):
        raise FormulaError(f"The condition {unparse(tree)[:60]} compares what is not real.")
    test = getattr(sympy, tree.text)(*operands)
    if test.is_Relational and not test.free_symbols:
        raise FormulaError(f"Whether {unparse(tree)[:60]} holds cannot be decided.")
    return test


def _check_power(base: sympy.Expr, exponent: sympy.Expr) -> None:
    if base == sympy.E:
        for term in sympy.Add.make_args(exponent):  # exp(n log(b)) becomes b^n.
            for call in term.atoms(sympy.log) & set(sympy.Mul.make_args(term)):
                _check_power(call.args[0], term / call)
        if not exponent.is_number:
            return
    numbers = base.atoms(sympy.Rational)
    bits = max([1, *(max(abs(number.p), number.q).bit_length() for number in numbers)])
    size = abs(exponent.evalf(5)) if exponent.is_number else abs(exponent.as_coeff_Add()[0])
    if size.is_comparable and size * bits > MAX_BITS:
        raise LimitError(f"A power in the formula is past the limit of {MAX_BITS} bits.")
