"""The asymptotic series of a SymPy expression, from those of its variables."""

import functools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy
from flint import fmpq

from lmomforge.derive.rules.named import NamedIntegral, OwenT
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus.formulas import OpaqueError, evaluated
from lmomforge.verify.audit.calculus.series import CONSTANT, TERMS, VANISHING, Series

_MOST_SHIFTS = 100
_T = sympy.Symbol("t", positive=True)
_STIRLING = (_T - sympy.S.Half) * sympy.log(_T) - _T + sympy.log(2 * sympy.pi) / 2
_STIRLING += sum(sympy.bernoulli(n) / (n * (n - 1) * _T ** (n - 1)) for n in (2, 4, 6, 8))
_STIRLING_ERROR = 9
_ERFC_SERIES = 1 - 1 / (2 * _T**2) + 3 / (4 * _T**4) - 15 / (8 * _T**6)
_ERFC_ERROR = 8
_REWRITTEN: dict[type, Callable[..., sympy.Expr]] = {
    sympy.tan: lambda y: sympy.Mul(sympy.sin(y), 1 / sympy.cos(y), evaluate=False),
    sympy.cot: lambda y: sympy.Mul(sympy.cos(y), 1 / sympy.sin(y), evaluate=False),
    sympy.sec: lambda y: 1 / sympy.cos(y),
    sympy.csc: lambda y: 1 / sympy.sin(y),
    sympy.sinh: lambda y: (sympy.exp(y) - sympy.exp(-y)) / 2,
    sympy.cosh: lambda y: (sympy.exp(y) + sympy.exp(-y)) / 2,
    sympy.tanh: lambda y: 1 - 2 / (sympy.exp(2 * y) + 1),
    sympy.asinh: lambda y: sympy.log(y + sympy.sqrt(y**2 + 1)),
    sympy.acosh: lambda y: sympy.log(y + sympy.sqrt(y**2 - 1)),
    sympy.atanh: lambda y: sympy.log((1 + y) / (1 - y)) / 2,
    sympy.asin: lambda y: 2 * sympy.atan(y / (1 + sympy.sqrt(1 - y**2))),
    sympy.acos: lambda y: sympy.pi / 2 - sympy.asin(y),
    sympy.erf: lambda y: 1 - sympy.erfc(y),
    sympy.factorial: lambda n: sympy.gamma(n + 1),
    sympy.binomial: lambda n, k: sympy.gamma(n + 1) / sympy.gamma(k + 1) / sympy.gamma(n - k + 1),
}


def expanded(
    expression: sympy.Expr, variables: Mapping[str, Series], values: dict[str, Any]
) -> Series:
    """Raises an ArithmeticError if the expression has no series of our kind."""
    try:
        return _Expansion(variables, values)(expression)
    except UndecidedError:
        raise OpaqueError from None


class _Expansion:
    def __init__(self, variables: Mapping[str, Series], values: dict[str, Any]) -> None:
        self.variables, self.values = variables, values
        self.known: dict[sympy.Basic, Series] = {}

    def __call__(self, expression: sympy.Expr) -> Series:
        if expression not in self.known:
            self.known[expression] = self.expand(expression)
        return self.known[expression]

    def moves(self, expression: sympy.Basic) -> bool:
        return any(symbol.name in self.variables for symbol in expression.free_symbols)

    def expand(self, expression: sympy.Expr) -> Series:
        if not self.moves(expression):
            return Series.of(evaluated(expression, self.values))
        kind, parts = type(expression), expression.args
        if expression.is_Symbol:
            return self.variables[expression.name]
        if expression.is_Add or expression.is_Mul:
            return functools.reduce(
                operator.add if expression.is_Add else operator.mul, map(self, parts)
            )
        if expression.is_Pow and self.moves(parts[1]):
            return (self(parts[1]) * self(parts[0]).log()).exp()
        if expression.is_Pow:
            return self(parts[0]).power(evaluated(parts[1], self.values))
        if kind is sympy.Piecewise:
            return self(next(value for value, test in parts if self.holds(test)))
        if kind in (sympy.Max, sympy.Min):
            by_size = functools.cmp_to_key(self.compare)
            return self((max if kind is sympy.Max else min)(parts, key=by_size))
        if kind in _REWRITTEN:
            return self(_REWRITTEN[kind](*parts))
        if kind is sympy.harmonic and len(parts) == 1:
            return self(sympy.polygamma(0, parts[0] + 1) + sympy.EulerGamma)
        if kind is sympy.zeta and len(parts) == 2 and parts[0].is_Integer and parts[0] > 1:
            return self(expression.rewrite(sympy.polygamma))
        return self.function(expression)

    def compare(self, a: sympy.Expr, b: sympy.Expr) -> int:
        return self(a - b).sign

    def holds(self, test: sympy.Basic) -> bool:
        if isinstance(test, sympy.And | sympy.Or):
            return (all if isinstance(test, sympy.And) else any)(map(self.holds, test.args))
        if test.is_Relational:
            return bool(test.func(self.compare(test.lhs, test.rhs), 0))
        if test not in (sympy.true, sympy.false):
            raise OpaqueError
        return bool(test)

    def function(self, call: sympy.Expr) -> Series:
        moving = [i for i, part in enumerate(call.args) if self.moves(part)]
        if len(moving) > 1 or not call.is_Function:
            raise OpaqueError
        x = self(call.args[moving[0]])
        match call.func.__name__:
            case "exp":
                return x.exp()
            case "log":
                return x.log()
            case "Abs":
                return x * Series.of(x.sign) if x.terms else x
            case "sign":
                return Series.of(x.sign)
            case "floor":
                return _floor(x)
            case "gamma":
                return _gamma(x)
            case "loggamma":
                return _polygamma(-1, x)
            case "gammaincinv" if moving == [1] and x.limit() in (0, 1):
                a, p = call.args
                first = -sympy.log(1 - p) if x.limit() == 1 else (sympy.gamma(a + 1) * p) ** (1 / a)
                return self(first) * Series({CONSTANT: fmpq(1)}, VANISHING)
            case "polygamma" if call.args[0].is_Integer and call.args[0] >= 0:
                return _polygamma(int(call.args[0]), x)
        if isinstance(x.limit(), float):
            return _far_out(call.func, x)
        others = [evaluated(part, self.values) for part in call.args if not self.moves(part)]
        return _taylor(call.func, moving[0], others, x)


def _of(expression: sympy.Expr, x: Series) -> Series:
    return _Expansion({_T.name: x}, {})(expression)


def _remainder(x: Series, power: int) -> Series:
    """Something of the order of x^-power."""
    size = x.power(fmpq(-power))
    return Series({}, size.order, size.growth)


def _far_out(function: Any, x: Series) -> Series:
    """A function of something that grows without bound."""
    if function in (sympy.sin, sympy.cos):
        return Series({}, CONSTANT)
    if function is sympy.atan:
        return _of(x.sign * sympy.pi / 2 - sympy.atan(1 / _T), x)
    if function is not sympy.erfc:
        raise OpaqueError
    if x.sign < 0:
        return Series.of(2) - _far_out(function, -x)
    first = _of(sympy.exp(-(_T**2)) / (_T * sympy.sqrt(sympy.pi)), x)
    return first * (_of(_ERFC_SERIES, x) + _remainder(x, _ERFC_ERROR))


def _floor(x: Series) -> Series:
    if isinstance(end := x.limit(), float):
        return x + Series({}, CONSTANT)
    if balls.is_whole(end):
        return Series.of(end - 1 if (x - Series.of(end)).sign < 0 else end)
    return Series.of(balls.call("floor", [end]))


def _shifts(x: Series) -> list[Series]:
    """x, x + 1 and so on, as far as the first that tends to a positive number."""
    found = [x]
    while not found[-1].limit() > 0:
        if len(found) > _MOST_SHIFTS:
            raise OpaqueError
        found.append(found[-1] + Series.of(1))
    return found


def _gamma(x: Series) -> Series:
    *below, shifted = _shifts(x)
    inverses = (factor.power(fmpq(-1)) for factor in below)
    return functools.reduce(operator.mul, inverses, _polygamma(-1, shifted).exp())


def _polygamma(n: int, x: Series) -> Series:
    """Derivative n + 1 of the logarithm of the gamma function."""
    *below, x = _shifts(x)
    if isinstance(x.limit(), float):
        return _of(_STIRLING.diff(_T, n + 1), x) + _remainder(x, _STIRLING_ERROR + n + 1)
    if n < 0:
        total = _taylor(sympy.loggamma, 0, [], x)
    else:
        total = _taylor(sympy.polygamma, 1, [fmpq(n)], x)
    for part in below:
        total -= _of(sympy.log(_T).diff(_T, n + 1), part)
    return total


def _taylor(function: Any, position: int, others: list[Any], x: Series) -> Series:
    """A function of something that tends to a point where it is analytic."""
    arguments = [*others[:position], x.limit(), *others[position:]]
    values = {f"a{i}": value for i, value in enumerate(arguments)}
    derivatives = _derivatives(function, position, len(arguments))
    coefficients = [evaluated(d, values) / math.factorial(n) for n, d in enumerate(derivatives)]
    return x.small_part().composed(coefficients)


@functools.cache
def _derivatives(function: Any, position: int, count: int) -> list[sympy.Expr]:
    arguments = sympy.symbols(f"a:{count}", real=True)
    found = [function(*arguments)]
    if function is OwenT and position == 0:
        h, a = arguments
        slope = sympy.exp(-(h**2) / 2) * sympy.erf(a * h / sympy.sqrt(2))
        found.append(-slope / sympy.sqrt(8 * sympy.pi))
    elif issubclass(function, NamedIntegral):
        raise OpaqueError
    while len(found) < TERMS and not found[-1].has(sympy.Derivative):
        found.append(found[-1].diff(arguments[position]))
    if found[-1].has(sympy.Derivative):
        raise OpaqueError
    return found
