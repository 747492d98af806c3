"""From the text of a quantile function to Q on each side of the median.

Only spellings that would lose a tail are changed here, since the checker evaluates the result.
"""

import re
from typing import Any

import sympy

from lmomforge.derive.declare.log_gamma import LogGammaQuantile, gamma_quantile
from lmomforge.derive.declare.variables import MEDIANS, u, x, z
from lmomforge.derive.syntax.functions import CONSTANTS, INFINITY, Is, having
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.symbolic import to_sympy
from lmomforge.derive.syntax.tree import Node
from lmomforge.errors import Error, unknown

Read = tuple[sympy.Symbol, tuple[sympy.Expr, sympy.Expr], str]
"""The variable, the two sides, and Q as text."""

_CALLS = {"gammaincinv": gamma_quantile, "loggamma_quantile": LogGammaQuantile}
_ALLOWED = (*having(Is.IN_FAMILY), LogGammaQuantile, sympy.Piecewise)


def quantile(declared: Any, symbols: list[sympy.Symbol]) -> Read:
    """One formula, or a table with one for the `left` of the median and one for the `right`."""
    pair = isinstance(declared, dict) and set(declared) == {"left", "right"}
    texts = [declared["left"], declared["right"]] if pair else [declared] * 2
    if not all(isinstance(text, str) for text in texts):
        raise Error("quantile must be a formula in quotes, or have the keys left and right.")
    left, right = (formula(text, [u, z, x, *symbols]) for text in texts)
    found = (left.free_symbols | right.free_symbols) & set(MEDIANS)
    if len(found) != 1:
        raise Error(
            "the quantile function must be written in exactly one of u (uniform), z (normal) and"
            " x (logistic)."
        )
    (variable,) = found
    shown = [" ".join(text.split()) for text in texts]
    where = f"{variable} < {MEDIANS[variable]}"
    text = f"{shown[0]} for {where}, else {shown[1]}" if left != right else shown[0]
    return variable, (left, right), text


def as_text(expression: sympy.Expr) -> str:
    """A formula as a file would have it."""
    return re.sub(r"\boo\b", "inf", str(expression).replace("**", "^"))


def formula(text: str, symbols: list[sympy.Symbol], may_be_infinite: bool = False) -> sympy.Expr:
    """A formula of a family's file."""
    names = {symbol.name: symbol for symbol in symbols}
    if may_be_infinite:
        names = dict.fromkeys([*INFINITY, "Inf", "infinity"], sympy.oo) | names
        text = text.replace("\N{INFINITY}", "inf")
    tree = parse(text, dict.fromkeys(_CALLS, 2), names)
    for node in tree.walk():
        if node.kind == "name" and node.text not in names and node.text not in CONSTANTS:
            raise _undeclared(node, names)
    expression = to_sympy(tree, names, _CALLS)
    is_infinite = expression.has(sympy.oo, -sympy.oo) and not may_be_infinite
    if is_infinite or expression.has(sympy.I, sympy.nan, sympy.zoo):
        raise Error("the function is not real, or divides by zero.")
    return expression


def _undeclared(node: Node, names: dict[str, sympy.Symbol]) -> Error:
    advice = f'If it is a parameter, declare it under [parameters], as {node.text[:40]} = "real".'
    return Error(f"{unknown('symbol', node.text, names)} {advice}")


def with_tails_kept(
    variable: sympy.Symbol, left: sympy.Expr, right: sympy.Expr
) -> tuple[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]:
    """Two smooth sides, and the variable that suits them."""
    sides = [left, right]
    if all(not (other := _in_other_variable(side, variable)).has(variable) for side in sides):
        sides = [_in_other_variable(side, variable) for side in sides]
        variable = z if other.has(z) or variable == u else u
    left, right = (side.replace(lambda n: n.has(variable), _with_tails_kept) for side in sides)
    return variable, (left, right)


def foreign_call(side: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr | None:
    """A function of the variable whose tails cannot be rewritten, if there is one."""
    calls = (call for call in side.atoms(sympy.Function) if call.has(variable))
    return next(sympy.ordered(call for call in calls if not isinstance(call, _ALLOWED)), None)


def without_kink_at_median(side: sympy.Expr, variable: sympy.Symbol, above: bool) -> sympy.Expr:
    """Resolve abs and sign of the distance from the median, on one side of it."""

    def resolved(call: sympy.Expr) -> sympy.Expr:
        slope = sympy.cancel(call.args[0] / (variable - MEDIANS[variable]))
        if slope.has(variable):
            return call
        sign = sympy.sign(slope if above else -slope)
        return sign * call.args[0] if call.func is sympy.Abs else sign

    return side.replace(lambda n: n.func in (sympy.Abs, sympy.sign) and n.has(variable), resolved)


def _in_other_variable(side: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """z for the normal quantile of u, and u for the normal cdf of z."""
    scaled, found = z / sympy.sqrt(2), {}
    if variable == z:
        found = {sympy.erfc(scaled): 2 - 2 * u, sympy.erf(scaled): 2 * u - 1}
    elif variable == u:
        for call in side.atoms(sympy.erfinv):
            if (sign := sympy.cancel(call.args[0] / (2 * u - 1))) in (1, -1):
                found[call] = sign * scaled
    return side.xreplace(found)


def _with_tails_kept(node: sympy.Expr) -> sympy.Expr:
    inner = node.args[0] if node.args else node
    if isinstance(node, sympy.atanh):
        return (sympy.log(sympy.factor(1 + inner)) - sympy.log(sympy.factor(1 - inner))) / 2
    if isinstance(node, sympy.sec | sympy.csc):
        return 1 / (sympy.cos if isinstance(node, sympy.sec) else sympy.sin)(inner)
    if isinstance(node, sympy.erfinv):
        if inner in (u, -u, 1 - u, u - 1):
            sign = sympy.sign(inner.subs(u, sympy.S.Half))
            return sign * sympy.sqrt(gamma_quantile(sympy.S.Half, sign * inner))
        return LogGammaQuantile(0, (1 + inner) / 2) / sympy.sqrt(2)
    # A ratio that vanishes at an end does so exactly once it is factored.
    singular = (
        isinstance(node, sympy.log)
        or (node.is_Pow and not node.exp.is_positive)
        or (node.is_Pow and not node.exp.is_Integer)
    )
    if singular and inner.has(u) and inner.is_rational_function(u) and sympy.count_ops(inner) < 30:
        factored = sympy.factor(inner)
        ends = (part.subs(u, end) for part in sympy.fraction(factored) for end in (0, 1))
        changes = factored.is_Mul and not inner.is_Mul and inner not in (1 - u, u - 1)
        if changes and 0 in ends:
            return node.func(factored, *node.args[1:])
    return node
