"""Trying a formula on a few seeded members, to choose among roots and among ends of a support.

A choice that is made so is checked again, on other members, when the family is admitted.
"""

import functools
import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mpmath
import sympy
from scipy import special

from lmomforge.core.parameters import Parameter
from lmomforge.derive.declare.domains import Constraint, symbol_of

Member = Mapping[sympy.Symbol, Any]

ctx = mpmath.MPContext()
ctx.prec = 400
_MEMBERS, _ATTEMPTS = 10, 3000
_MOST_BITS = 300


def members(parameters: Sequence[Parameter], constraints: Sequence[Constraint]) -> list[Member]:
    """Unremarkable members, of either sign where the domain has both."""
    rng, found = random.Random(0), list[Member]()
    for attempt in range(_ATTEMPTS):
        reach = min(2.0, 0.6 + attempt / 300)
        member = {}
        for parameter in parameters:
            size = 10 ** rng.uniform(-reach, reach)
            signed = rng.choice((-size, size)) / 3
            member[symbol_of(parameter)] = ctx.mpf(parameter.inside(size, signed))
        if all(value(constraint.margin, member) > 0 for constraint in constraints):
            found.append(member)
        if len(found) == _MEMBERS or not parameters:
            break
    return found


def describe(member: Member) -> str:
    """Where something was seen, for a message."""
    values = ", ".join(f"{symbol}={float(number):.4g}" for symbol, number in member.items())
    return f" at {values}" if values else ""


def value(node: sympy.Basic, point: Member) -> Any:
    """A real number or a truth value, and NaN where a formula has none."""
    try:
        found = _value(node, point)
    except (ArithmeticError, ValueError, TypeError, mpmath.libmp.NoConvergence):
        return ctx.nan
    return ctx.nan if isinstance(found, ctx.mpc) else found


def _value(node: sympy.Basic, point: Member) -> Any:
    if node.is_Symbol:
        return point[node]
    if node in (sympy.true, sympy.false):
        return bool(node)
    if node.is_Atom:
        return _number(node)
    if isinstance(node, sympy.Piecewise):
        return next((_value(own, point) for own, test in node.args if _value(test, point)), ctx.nan)
    name, operands = type(node).__name__, [_value(part, point) for part in node.args]
    if name in _OPERATIONS:
        return _OPERATIONS[name](*operands)
    operands = [y * ctx.inf if ctx.mag(y) > _MOST_BITS else y for y in operands]
    if hasattr(ctx, name):
        return getattr(ctx, name)(*operands)
    return ctx.mpf(node.func(*(sympy.Float(part, ctx.dps) for part in operands)).evalf(ctx.dps))


@functools.lru_cache(maxsize=256)
def _number(atom: sympy.Expr) -> Any:
    return ctx.mpf(str(atom.evalf(ctx.dps + 5)).replace("oo", "inf"))


def _exp(y: Any) -> Any:
    if ctx.mag(y) > _MOST_BITS:  # The result's own exponent would not fit in memory.
        return ctx.inf if y > 0 else ctx.zero
    return ctx.exp(y)


def _power(base: Any, exponent: Any) -> Any:
    return _exp(exponent * ctx.ln(base)) if ctx.mag(exponent) > 64 else base**exponent


def _log_gamma_quantile(q: Any, level: Any) -> Any:
    if q == 0:
        return ctx.mpf(special.ndtri(float(level)))
    inverse = special.gammaincinv if q > 0 else special.gammainccinv
    return ctx.ln(inverse(float(q**-2), float(level)) * q**2) / q


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: ctx.fsum(terms),
    "Mul": lambda *factors: ctx.fprod(factors),
    "Pow": _power,
    "exp": _exp,
    "log": ctx.ln,
    "sinh": lambda y: (_exp(y) - _exp(-y)) / 2,
    "cosh": lambda y: (_exp(y) + _exp(-y)) / 2,
    "Abs": abs,
    "Max": max,
    "Min": min,
    "TupleArg": lambda *parts: list(parts),
    "And": lambda *tests: all(tests),
    "Or": lambda *tests: any(tests),
    "Not": lambda test: not test,
    "ITE": lambda test, then, otherwise: then if test else otherwise,
    "Equality": lambda a, b: a == b,
    "Unequality": lambda a, b: a != b,
    "LessThan": lambda a, b: a <= b,
    "StrictLessThan": lambda a, b: a < b,
    "GreaterThan": lambda a, b: a >= b,
    "StrictGreaterThan": lambda a, b: a > b,
    "Ei": ctx.ei,
    "polygamma": ctx.psi,
    "LambertW": lambda y, branch=0: ctx.lambertw(y, int(branch)),
    "lowergamma": lambda a, y: ctx.gammainc(a, 0, y),
    "uppergamma": ctx.gammainc,
    "betainc_regularized": lambda *arguments: ctx.betainc(*arguments, regularized=True),
    "betaincinv": lambda *arguments: ctx.mpf(special.betaincinv(*map(float, arguments))),
    "LogGammaQuantile": _log_gamma_quantile,
}
