"""A declared quantile function, evaluated far into its tails without any rewriting.

A value is a pair (anchor, offset) whose sum it is. Near the upper end u is (1, -v), so 1 - u is
exactly v however small that is, and a power of a number near 1 stays (1, offset). A constant
of moderate size is an anchor too, so that 1 - p u is (1 - p, p v).
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.verify.arithmetic.contexts import function, to_real
from lmomforge.verify.oracle import gamma_quantile

Pair = tuple[Any, Any]
Compiled = Callable[[Pair], Pair]

_WAVES = (sympy.sin, sympy.cos, sympy.tan, sympy.cot)
_SATURATING = (sympy.sinh, sympy.cosh, sympy.tanh, sympy.erf, sympy.erfc)
_MOST_BITS = 1_000
_MODERATE_BITS = 20
_NOISE_BITS = 8


class CancellationError(ArithmeticError):
    """Terms have cancelled down to their rounding."""


def compile_function(
    ctx: Any,
    expression: sympy.Expr,
    variable: sympy.Symbol,
    values: Mapping[str, Any],
    wary: bool = False,
) -> Compiled:
    """Turn an expression into a function of its variable, given its parameters' values."""
    if expression == variable:
        return lambda point: point
    if not expression.args:
        if expression.is_Rational:
            leaf = (to_real(ctx, expression), 0)
        elif expression.is_Symbol:
            leaf = _constant(ctx, (0, values[expression.name]))
        else:
            leaf = _constant(ctx, (0, ctx.mpf(expression.evalf(ctx.dps + 5)._mpf_)))
        return lambda _: leaf
    operands = expression.args
    if isinstance(expression, _WAVES):
        operands = (operands[0] / sympy.pi,)
    parts = [compile_function(ctx, operand, variable, values, wary) for operand in operands]
    operation = _operation(ctx, expression)
    if wary and expression.is_Add and expression.has(variable):
        operation = functools.partial(_wary_sum, ctx)

    def compiled(point: Pair) -> Pair:
        return operation(*[part(point) for part in parts])

    if expression.has(variable):
        return compiled
    constant = _constant(ctx, compiled((0, 0)))
    return lambda _: constant


def _constant(ctx: Any, pair: Pair) -> Pair:
    if not pair[0] and abs(ctx.mag(pair[1])) < _MODERATE_BITS:
        return pair[1], 0
    return pair


def _operation(ctx: Any, expression: sympy.Expr) -> Callable[..., Pair]:
    if expression.is_Add:
        return functools.partial(_sum, ctx)
    if expression.is_Mul:
        return lambda *pairs: functools.reduce(_multiply, pairs)
    if expression.is_Pow and expression.exp.is_Integer:
        return functools.partial(_whole_power, ctx, int(expression.exp))
    if expression.is_Pow:
        return lambda base, exponent: _exp(ctx, _total(exponent) * _log(ctx, base))
    if isinstance(expression, sympy.exp):
        return lambda pair: _exp(ctx, _total(pair))
    if isinstance(expression, sympy.log):
        return lambda pair: (0, _log(ctx, pair))
    if isinstance(expression, _WAVES):
        return functools.partial(_wave, ctx, type(expression))
    if isinstance(expression, LogGammaQuantile):
        return lambda q, p: (
            0,
            gamma_quantile.quantile(
                ctx, *map(ctx.convert, (_total(q), _total(p), 1 - p[0] - p[1]))
            ),
        )
    if isinstance(expression, _SATURATING):
        return functools.partial(_saturating, ctx, function(ctx, expression.func.__name__))
    plain = function(ctx, expression.func.__name__)
    return lambda *pairs: (0, plain(*map(_total, pairs)))


def _total(pair: Pair) -> Any:
    return pair[0] + pair[1] if pair[0] else pair[1]


def _sum(ctx: Any, *pairs: Pair) -> Pair:
    anchor, offset = pairs[0]
    for other, more in pairs[1:]:
        total = anchor + other
        # What is left of 1 - 3 p at p = 1/3 is only rounding, and would hide the offset.
        is_noise = anchor and other and _is_noise(ctx, total, other)
        anchor, offset = 0 if is_noise else total, offset + more
    return anchor, offset


def _wary_sum(ctx: Any, *pairs: Pair) -> Pair:
    """A large sum that cancels leaves something that may still be large."""
    anchor, offset = _sum(ctx, *pairs)
    largest = max(abs(pair[1]) for pair in pairs)
    is_large = ctx.mag(largest) > ctx.prec // 2 and ctx.isfinite(largest)
    if is_large and _is_noise(ctx, offset, largest):
        raise CancellationError
    return anchor, offset


def _is_noise(ctx: Any, total: Any, term: Any) -> bool:
    return bool(ctx.mag(total) < ctx.mag(term) - ctx.prec + _NOISE_BITS)


def _multiply(a: Pair, b: Pair) -> Pair:
    if not (a[0] and b[0]):
        return 0, _total(a) * _total(b)
    return a[0] * b[0], a[0] * b[1] + a[1] * _total(b)


def _whole_power(ctx: Any, power: int, base: Pair, _: Pair) -> Pair:
    if base[0] == 1 and abs(base[1]) < 0.5:
        return _exp(ctx, power * _log(ctx, base))
    return 0, _total(base) ** power


def _log(ctx: Any, pair: Pair) -> Any:
    if pair[0] != 1:
        return ctx.ln(_total(pair))
    if ctx.mag(pair[1]) < -ctx.prec:
        return pair[1]
    return ctx.ln(ctx.fadd(1, pair[1], prec=2 * ctx.prec + 8))


def _exp(ctx: Any, exponent: Any) -> Pair:
    magnitude = ctx.mag(exponent)
    if magnitude > max(_MOST_BITS, ctx.prec):  # the result's own exponent would not fit in memory
        return 0, ctx.inf if exponent > 0 else ctx.zero
    if magnitude >= 0:
        return 0, ctx.exp(exponent)
    if magnitude < -ctx.prec:
        return 1, exponent
    return 1, ctx.exp(exponent, prec=ctx.prec - magnitude + 8) - 1


def _saturating(ctx: Any, plain: Callable[[Any], Any], pair: Pair) -> Pair:
    y = _total(pair)
    return 0, plain(ctx.sign(y) * ctx.inf if ctx.mag(y) > max(_MOST_BITS, ctx.prec) else y)


def _wave(ctx: Any, kind: type, pair: Pair) -> Pair:
    """A trigonometric function of pi times the pair, turned about the nearest quarter circle."""
    quarters = int(ctx.nint(2 * _total(pair)))
    angle = ctx.pi * ((pair[0] - ctx.mpf(quarters) / 2) + pair[1])
    sine, cosine = (0, ctx.sin(angle)), (1, -2 * ctx.sin(angle / 2) ** 2)
    for _ in range(quarters % 4):
        sine, cosine = cosine, (-sine[0], -sine[1])
    if kind in (sympy.sin, sympy.cos):
        return sine if kind is sympy.sin else cosine
    above, below = (sine, cosine) if kind is sympy.tan else (cosine, sine)
    return 0, _total(above) / _total(below)
