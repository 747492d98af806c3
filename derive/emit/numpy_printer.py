"""Expressions and routines as NumPy source."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import sympy

from lmomforge.derive.emit.printer import GLUE, TIMES, WIDTH, Printer, wrapped
from lmomforge.derive.numeric.place import SPECIAL
from lmomforge.derive.numeric.record import primitive_routines
from lmomforge.derive.numeric.routine import (
    CONSTANTS,
    DIGITS,
    Assign,
    Branch,
    Constant,
    Output,
    Routine,
)
from lmomforge.derive.syntax.functions import spelled_in

_INDENT = "    "
# Beside the functions of a formula, those that only the stable forms have.
_FUNCTIONS = {
    **spelled_in("numpy"),
    **{name: f"np.{name}" for name in ("expm1", "log1p", "sinc")},
    **{name: f"special.{name}" for name in ("exprel", "ndtri_exp", "gammaincinv", "gammainccinv")},
    **{routine.name: routine.name for routine in primitive_routines()},
    **{name: name for name in SPECIAL},
    **{name: f"special.{name}" for name in ("zeta", "erfinv", "betaincinv")},
    **{name: f"special.{name}" for name in ("gammainc", "gammaincc")},
    "floor": "np.floor",
    "Exp": "np.exp",
    "atan2": "np.arctan2",
    "OwenT": "special.owens_t",
    "gamma_sign": "special.gammasgn",
}


def literal(value: object) -> str:
    """A constant of a declaration. Text stays text, whatever it holds."""
    if isinstance(value, str):
        pieces = re.findall(r".{1,72}(?: |\Z)|.{1,72}", value, re.DOTALL) or [""]
        escaped = (piece.encode("unicode_escape").decode().replace('"', '\\"') for piece in pieces)
        return "\n        ".join(f'"{piece}"' for piece in escaped)
    if isinstance(value, Fraction | float):
        return repr(float(value)).replace("inf", "np.inf")
    return repr(value)


class _NumPy(Printer):
    name = "NumPy"

    def number(self, node: sympy.Expr) -> str:
        return str(node) if node.is_Integer else literal(float(node))

    def logic(self, node: sympy.Basic) -> str:
        if node.is_Relational:
            return (
                f"{self.expression(node.lhs)}{GLUE}{node.rel_op}{GLUE}{self.expression(node.rhs)}"
            )
        if isinstance(node, sympy.Not):
            return f"np.logical_not({self.expression(node.args[0])})"
        if not isinstance(node, sympy.And | sympy.Or):
            raise self.unknown(node.func.__name__)
        mark = " & " if isinstance(node, sympy.And) else " | "
        return mark.join(f"({self.expression(test)})" for test in node.args)

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> str:
        if exponent == sympy.S.Half:
            return f"np.sqrt({self.expression(base)})"
        return f"{self.operand(base)}**{self.operand(exponent)}"

    def choice(self, test: sympy.Basic, chosen: str, otherwise: str) -> str:
        return f"np.where({self.expression(test)}, {chosen}, {otherwise})"

    def call(self, name: str, arguments: Sequence[sympy.Expr]) -> str:
        if name == "polygamma":
            order, argument = int(arguments[0]), self.expression(arguments[1])
            if order == 0:
                return f"special.psi({argument})"
            zeta = f"special.zeta({order + 1}, {argument})"
            factor = (-1) ** (order + 1) * math.factorial(order)
            return zeta if factor == 1 else f"{factor}{TIMES}{zeta}"
        if name not in _FUNCTIONS:
            raise self.unknown(name)
        return self.applied(_FUNCTIONS[name], arguments)


expression = _NumPy().expression


def arguments(routine: Routine, kind: str = "Real") -> list[str]:
    """The typed arguments of a routine."""
    return [f"{symbol.name}: {kind}" for symbol in routine.arguments]


def constants(used: set[str]) -> list[str]:
    """The definitions, for the top of a module, of the constants among the words that it uses."""
    return [
        f"{c} = {float(exact.evalf(DIGITS))}" for exact, c in CONSTANTS.items() if c.name in used
    ]


def signature(name: str, parameters: list[str], returns: str) -> str:
    """The first line of a function."""
    line = f"def {name}({', '.join(parameters)}) -> {returns}:"
    return (
        line if len(line) <= WIDTH else f"def {name}(\n    {', '.join(parameters)}\n) -> {returns}:"
    )


def body(routine: Routine, opening: str, closing: str) -> str:
    """The statements of a routine. Each output is printed between `opening` and `closing`."""
    lines = []
    for step in routine.body:
        if isinstance(step, Assign) and isinstance(step.name, Constant):
            continue  # See `constants`.
        lines += textwrap.wrap(
            step.comment, WIDTH, initial_indent="    # ", subsequent_indent="    # "
        )
        if isinstance(step, Assign):
            lines += _statement(f"{step.name} = ", [step.value], "")
        elif isinstance(step, Output):
            lines += _statement(opening, list(step.values), closing)
            if step.comment:
                lines.append("")
        elif isinstance(step, Branch) and not step.otherwise:
            inner = body(replace(routine, body=step.body), opening, closing)
            lines += [f"    if np.any({expression(step.test)}):", textwrap.indent(inner, _INDENT)]
        else:
            raise NotImplementedError("NumPy code has no loops, and no second branch.")
    return "\n".join(lines).rstrip().replace(GLUE, " ")


def _statement(opening: str, values: list[sympy.Expr], closing: str) -> list[str]:
    printed = list(map(expression, values))
    line = f"{_INDENT}{opening}{', '.join(printed)}{closing}"
    if len(line) <= WIDTH:
        return [line]
    lines = [f"{_INDENT}{opening}{'' if closing else '('}"]
    for value in printed:
        lines += wrapped(value + ("," if closing or len(printed) > 1 else ""), _INDENT * 2)
    return [*lines, f"{_INDENT}{closing or ')'}"]
