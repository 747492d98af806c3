"""Values that depend on a variable, so that the interpreter can give a tree to SymPy.

With a `Formula` bound to a name, whatever does not depend on that name is still worked out in
balls, and enters the expression as a symbol with a value.
"""

import operator
from collections.abc import Callable
from typing import Any

import flint
import sympy
from flint import arb, fmpq

from lmomforge.derive.rules.named_values import OutOfReachError
from lmomforge.derive.syntax.functions import Function, Is
from lmomforge.derive.syntax.symbolic import is_long
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.reference.evaluator import Evaluator

_SMALL_NUMERATOR, _SMALL_DENOMINATOR = 1000, 12
"""SymPy is given only such fractions, because it works out their powers in full."""
_SMALL_ORDER = 12


class OpaqueError(ArithmeticError):
    """The way in which a value depends on a variable cannot be written down, or worked with."""


class Symbols:
    """The symbols of one case's formulas, and the values of those that have one."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self._exact: dict[fmpq, sympy.Symbol] = {}
        self._variables = 0

    def variable(self, **assumptions: bool) -> "Formula":
        """A new real variable."""
        self._variables += 1
        return Formula(sympy.Symbol(f"t.{self._variables}", real=True, **assumptions), self)

    def expression(self, value: Any) -> sympy.Expr:
        """A formula's expression, or what stands for a number in one."""
        if isinstance(value, Formula):
            return value.expression
        if isinstance(value, list):
            return sympy.Tuple(*map(self.expression, value))
        if isinstance(value, float):
            return sympy.oo if value > 0 else -sympy.oo
        value = fmpq(value) if isinstance(value, int) else balls.real(value)
        if isinstance(value, arb):
            return self._constant(value)
        if abs(value.p) <= _SMALL_NUMERATOR and value.q <= _SMALL_DENOMINATOR:
            return sympy.Rational(int(value.p), int(value.q))
        return self._named(value)

    def call(self, function: Function, operands: list[Any]) -> "Formula":
        """A function of formulas and numbers."""
        first, *others = map(self.expression, operands)
        if Is.EXPANDS in function.traits and is_long(first, _SMALL_ORDER):
            first = self._named(balls.number(first))
        return Formula(function.build(first, *others), self)

    def apply(self, build: Callable[..., sympy.Expr], *operands: Any) -> "Formula":
        """An operation on formulas and numbers."""
        return Formula(build(*map(self.expression, operands)), self)

    def is_constant(self, expression: sympy.Basic, but: sympy.Symbol | None = None) -> bool:
        """Whether every symbol in it has a value, perhaps but one."""
        return all(symbol.name in self.values for symbol in expression.free_symbols - {but})

    def value(self, expression: sympy.Expr) -> Any:
        """The value of a constant expression."""
        return evaluated(expression, self.values)

    def _named(self, value: fmpq) -> sympy.Symbol:
        if value not in self._exact:
            self._exact[value] = self._constant(value)
        return self._exact[value]

    def _constant(self, value: Any) -> sympy.Symbol:
        name = f"c.{len(self.values)}"
        self.values[name] = value
        sign = "positive" if value > 0 else "negative" if value < 0 else "real"
        return sympy.Symbol(name, **{sign: True})


def evaluated(expression: sympy.Expr, values: dict[str, Any]) -> Any:
    """A ball or a rational, with no limit taken at a singularity."""
    bits = flint.ctx.prec
    try:
        return Evaluator(values, bits, bits // 2).run(lambda at: at(expression))
    except (AttributeError, TypeError):  # a function that Arb lacks
        raise OpaqueError from None
    except OutOfReachError:
        raise UndecidedError("It needs a function that cannot be evaluated in balls.") from None


def _operation(build: Callable[[Any, Any], Any]) -> Callable[["Formula", Any], "Formula"]:
    return lambda self, other: self.symbols.apply(build, self, other)


class Formula:
    """A SymPy expression that takes part in the arithmetic of balls."""

    def __init__(self, expression: sympy.Expr, symbols: Symbols) -> None:
        self.expression, self.symbols = expression, symbols

    __add__ = __radd__ = _operation(operator.add)
    __mul__ = __rmul__ = _operation(operator.mul)
    __sub__ = _operation(operator.sub)
    __rsub__ = _operation(lambda a, b: b - a)
    __truediv__ = _operation(operator.truediv)
    __rtruediv__ = _operation(lambda a, b: b / a)
    __pow__ = _operation(operator.pow)

    def __neg__(self) -> "Formula":
        return Formula(-self.expression, self.symbols)


def has_formula(*values: Any) -> bool:
    """Whether one of these depends on a variable."""
    return any(
        has_formula(*value) if isinstance(value, list) else isinstance(value, Formula)
        for value in values
    )
