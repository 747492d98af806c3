"""A formula evaluated in doubles just as it stands, to see what a careless implementation gets."""

import functools
import operator
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy
from scipy import integrate, special

from lmomforge.derive.rules.named import NamedIntegral
from lmomforge.derive.syntax import functions

_LIBRARIES = SimpleNamespace(np=np, special=special, abs=np.abs)
FUNCTIONS: dict[str, Any] = {
    name: function.doubles or operator.attrgetter(function.numpy)(_LIBRARIES)
    for name, function in functions.FUNCTIONS.items()
}
_NAMED = {"BetaRatio": lambda y, a, b: special.betainc(a, b, y), "OwenT": special.owens_t}


def as_printed(expression: sympy.Expr, point: Mapping[str, Any]) -> float:
    """The value, with one rounding for each operation."""
    with np.errstate(all="ignore"):
        return float(_value(expression, {name: np.float64(v) for name, v in point.items()}))


def _value(expression: sympy.Expr, point: Mapping[str, Any]) -> Any:
    if isinstance(expression, sympy.Tuple):
        return [_value(part, point) for part in expression]
    if not expression.args:
        return point[expression.name] if expression.is_Symbol else np.float64(expression)
    if isinstance(expression, NamedIntegral) and not expression.is_standard:
        return _integral(expression, tuple(point.items()))
    if isinstance(expression, sympy.Piecewise):
        exact = {symbol: point[symbol.name] for symbol in expression.free_symbols}
        return next(_value(part, point) for part, test in expression.args if test.subs(exact))
    if isinstance(expression, sympy.Integral):
        ((variable, *ends),) = expression.limits
        return integrate.quad(
            lambda t: _value(expression.function, {**point, variable.name: np.float64(t)}),
            *(_value(end, point) for end in ends),
            epsabs=1e-15,
            epsrel=1e-13,
            full_output=True,
        )[0]
    operands = [_value(argument, point) for argument in expression.args]
    if expression.is_Add or expression.is_Mul:
        return functools.reduce(operator.add if expression.is_Add else operator.mul, operands)
    if expression.is_Pow:
        return operands[0] ** operands[1]
    name = expression.func.__name__
    return (FUNCTIONS | _NAMED)[functions.function_named(name) or name](*operands)


@functools.lru_cache(maxsize=256)
def _integral(named: NamedIntegral, point: tuple[tuple[str, Any], ...]) -> Any:
    return _value(named.definition(), dict(point))
