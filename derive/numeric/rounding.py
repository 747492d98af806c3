"""Straight-line code that carries an estimate of its own rounding error.

The *size* of an expression is what its rounding error is proportional to: the sum of the absolute
values of the terms that were added, and the response of each function to the error of its
argument. A size far above the value means that digits have cancelled.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import sympy

from lmomforge.derive.numeric.naming import Line, Names, finished
from lmomforge.derive.numeric.routine import CONSTANTS, DIGITS, Assign, Output
from lmomforge.derive.rules.named import OwenT
from lmomforge.derive.tails.symbols import expm1, gamma_sign, lgamma_step, lgamma_step_size

_HIGHEST_POWER = 3
"""Of a named constant. A power multiplies its rounding error."""
_LONG_SUM = 4
_abs = sympy.Function("Abs", nonnegative=True)
"""SymPy would write 1/abs(k)**3 as abs(k)/k**4. It leaves this as it is."""


class _Sign(sympy.Symbol):  # type: ignore[misc]
    """The name of 1 or -1."""


class Program:
    """The lines of a routine. Each function call is named once, just before its first use."""

    def __init__(self, parameters: Iterable[sympy.Symbol]) -> None:
        self._lines: list[Line] = []
        self._parameters = {parameter.name for parameter in parameters}
        self._names = Names()
        self._symbols: dict[sympy.Expr, sympy.Symbol] = {}
        self._sizes: dict[sympy.Symbol, sympy.Expr] = {}

    @property
    def lines(self) -> tuple[Line, ...]:
        """The body of the routine."""
        return finished(self._lines, self._names)

    def output(self, expression: sympy.Expr, comment: str) -> None:
        """Hand over a value with its size. A comment of one word may become the value's name."""
        value = self._value(expression)
        if value.args and self._size(value) == modulus(value) and comment.isidentifier():
            value, comment = self._define(comment, value), ""
        self._lines.append(Output((value, self._size(value)), comment))

    def assign(self, name: str, expression: sympy.Expr) -> sympy.Expr:
        """Name a value."""
        value = self._value(expression)
        return self._define(name, value) if value.args else value

    def by_sign(
        self, name: str, test: sympy.Basic, forms: Sequence[sympy.Expr], headings: Sequence[str]
    ) -> sympy.Expr:
        """The first form where a parameter is positive, else the second, each under its heading."""
        above, below = (fold_constants(form, named=True).atoms(sympy.Function) for form in forms)
        for call in sorted(above & below, key=sympy.default_sort_key):
            self._named(call)
        values = []
        for suffix, form, heading in zip(("pos", "neg"), forms, headings, strict=True):
            start = len(self._lines)
            values.append(self.assign(f"{name}_{suffix}", form))
            if start < len(self._lines):
                self._lines[start] = replace(self._lines[start], comment=heading)
        return sympy.Piecewise((values[0], test), (values[1], True))

    def _value(self, expression: sympy.Expr) -> sympy.Expr:
        """Each coefficient of a polynomial stays one number: one rounding, and one operation."""
        return self._named(fold_constants(expression, named=not expression.is_polynomial()))

    def _named(self, expression: sympy.Expr) -> sympy.Expr:
        if not expression.args or expression.is_Piecewise:
            return expression
        if _is_root(expression) and expression.exp != sympy.S.Half:
            return self._named(sympy.sqrt(expression.base)) ** expression.exp.p
        if expression not in self._symbols:
            parts = map(self._named, expression.args)
            if isinstance(expression, sympy.Abs):
                return _abs(*parts)
            rebuilt = expression.func(*parts)
            if not (rebuilt.is_Function or _is_root(rebuilt)):
                return rebuilt
            self._symbols[expression] = self._define(self._names.new(rebuilt), rebuilt)
        return self._symbols[expression]

    def _define(self, name: str, value: sympy.Expr) -> sympy.Symbol:
        if value.func == gamma_sign:
            symbol = _Sign(name, real=True)
        elif _is_root(value) or value.func == sympy.exp:
            symbol = sympy.Symbol(name, positive=True)
        else:
            symbol = sympy.Symbol(name, real=True, nonnegative=value.is_nonnegative or None)
        self._lines.append(Assign(symbol, value))
        size = self._call_size(value, symbol) if value.is_Function else self._size(value)
        if _is_root(value) and size != modulus(value):
            size = self._size(value.base) / (2 * symbol)
        if size in (modulus(value), modulus(symbol)):
            size = modulus(symbol)
        elif size.args:
            self._lines.append(Assign(sympy.Symbol(f"{name}_size", nonnegative=True), size))
            size = sympy.Symbol(f"{name}_size", nonnegative=True)
        self._sizes[symbol] = size
        return symbol

    def _call_size(self, call: sympy.Expr, value: sympy.Symbol) -> sympy.Expr:
        argument = call.args[-1]
        if call.is_Piecewise or call.func == _abs:
            return self._size(call)
        if call.func == lgamma_step:
            return lgamma_step_size(*call.args)
        if call.func in (gamma_sign, sympy.sign):
            return modulus(value)
        if call.func == OwenT:
            return sympy.S.One
        if call.func == sympy.exp:
            return value * (1 + self._size(argument))
        if call.func == expm1:
            return modulus(value) + (1 + value) * self._size(argument)
        point = sympy.Dummy(real=True)
        generic = call.func(*call.args[:-1], point)
        slope = generic.diff(point).xreplace({generic: value}).xreplace({point: argument})
        slope = slope.xreplace({name: exact for exact, name in CONSTANTS.items()})
        return modulus(value) + modulus(fold_constants(slope, named=True)) * self._size(argument)

    def _size(self, expression: sympy.Expr) -> sympy.Expr:
        if expression in self._sizes:
            return self._sizes[expression]
        sign, rest = expression.as_coeff_Add()[1].as_coeff_Mul()
        shifted = abs(sign) == 1 and rest.is_Symbol and str(rest) in self._parameters
        if not expression.args or shifted:
            return modulus(expression)
        if expression.is_Piecewise:
            return sympy.Piecewise(*((self._size(value), test) for value, test in expression.args))
        if expression.is_Add or expression.func == _abs:
            return sympy.Add(*map(self._size, expression.args))
        if expression.is_Mul:
            moduli = [modulus(factor) for factor in expression.args]
            responses = [
                sympy.Mul(*moduli[:i], size, *moduli[i + 1 :])
                for i, size in enumerate(map(self._size, expression.args))
                if size != moduli[i]
            ]
            return sympy.Add(*responses) if responses else sympy.Mul(*moduli)
        base, exponent = expression.as_base_exp()
        if not exponent.is_Rational:
            logarithm = abs(sympy.log(base)) * self._size(exponent)
            return modulus(expression) * (1 + logarithm + abs(exponent) * self._size(base) / base)
        if self._size(base) == modulus(base):
            return modulus(expression)
        return abs(exponent) * _power_of_modulus(base, exponent - 1) * self._size(base)


def _is_root(node: sympy.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Rational and node.exp.q == 2)


def modulus(expression: sympy.Expr) -> sympy.Expr:
    """The absolute value, in a form that SymPy leaves as it is."""
    if isinstance(expression, _Sign):
        return sympy.S.One
    if _is_nonnegative(expression):
        return expression
    if expression.is_number or (expression.is_Symbol and expression.is_negative):
        return abs(expression)
    if expression.is_Pow:
        return _power_of_modulus(*expression.args)
    return sympy.Mul(*map(modulus, expression.args)) if expression.is_Mul else _abs(expression)


def _is_nonnegative(expression: sympy.Expr) -> bool:
    """SymPy would look for the roots of a long polynomial, so its terms are asked instead."""
    if not any(len(node.args) > _LONG_SUM for node in expression.atoms(sympy.Add)):
        return bool(expression.is_nonnegative)
    if expression.is_Pow:
        return bool(expression.exp.is_even) or _is_nonnegative(expression.base)
    if expression.is_Add or expression.is_Mul:
        return all(map(_is_nonnegative, expression.args))
    return bool(expression.is_nonnegative)


def _power_of_modulus(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    return (base if exponent.is_even else modulus(base)) ** exponent


def fold_constants(expression: sympy.Expr, named: bool = False) -> sympy.Expr:
    """Replace each irrational constant by its value.

    If `named`, a product of well-known constants is spelled out. A sum never is: it may cancel.
    """
    if not isinstance(expression, sympy.Basic):
        return expression
    if expression.is_number:
        if expression.is_Rational or expression.is_infinite:
            return expression
        spelled = _spelled(expression) if named else None
        return expression.evalf(DIGITS) if spelled is None else spelled
    parts = expression.args
    if expression.is_Add or expression.is_Mul:
        constant, rest = sympy.sift(parts, lambda part: part.is_number, binary=True)
        parts = (expression.func(*constant), *rest)
    return expression.func(*(fold_constants(p, named) for p in parts)) if parts else expression


def _spelled(number: sympy.Expr) -> sympy.Expr | None:
    product, rest = number.as_coeff_Mul()
    for factor in sympy.Mul.make_args(rest):
        root, power = factor.as_base_exp()
        if power.is_Rational and power.q == 2:
            root, power = sympy.sqrt(root), 2 * power
        if root.func == sympy.log and root.is_negative:
            root, product = sympy.log(1 / root.args[0]), product * (-1) ** power
        if root not in CONSTANTS or not power.is_Integer or abs(power) > _HIGHEST_POWER:
            return None
        product *= CONSTANTS[root] ** power
    return product
