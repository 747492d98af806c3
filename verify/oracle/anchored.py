"""A declared quantile function, evaluated far into its tails as it is written.

A value is a pair (anchor, offset) whose sum it is. Near the upper end u is (1, -v), so 1 - u is
exactly v however small that is. A constant is an anchor too, so that 1 - p u is (1 - p, p v), and a
function near an anchor is its value there and its change from that. Anchors have many more bits
than offsets, so that when they cancel, what is left can be told from rounding.
"""

import functools
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import flint
import sympy

from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import context, function
from lmomforge.verify.oracle import analytic, gamma_quantile

Pair = tuple[Any, Any]
Compiled = Callable[[Pair], Pair]

_WAVES = (sympy.sin, sympy.cos, sympy.tan, sympy.cot)
_SATURATING = ("sinh", "cosh", "tanh", "erf", "erfc")
_MOST_BITS = 1_000
_MODERATE_BITS = 512
"""An anchor is within this many bits of 1."""
_SPARE_BITS = 3 * _MODERATE_BITS
_NOISE_BITS = 8
_NEAR_BITS = 8
"""An offset that is this many bits below its anchor is kept apart by every function."""


class CancellationError(ArithmeticError):
    """Terms have cancelled down to their rounding."""


def compile_function(
    ctx: Any,
    expression: sympy.Expr,
    variable: sympy.Symbol,
    values: Mapping[str, Fraction],
    wary: bool = False,
) -> Compiled:
    """Turn an expression into a function of its variable, given its parameters' values."""
    if expression == variable:
        return lambda point: point
    if not expression.has(variable):
        number = _constant(_fine(ctx), expression, values)
        constant = (number, 0) if _is_moderate(ctx, number) else (0, ctx.mpf(number))
        return lambda _: constant
    expression = _as_odds(expression, variable)
    operands = expression.args
    if isinstance(expression, _WAVES):
        operands = (operands[0] / sympy.pi,)
    parts = [compile_function(ctx, operand, variable, values, wary) for operand in operands]
    operation = _operation(ctx, expression)
    if wary and expression.is_Add:
        operation = functools.partial(_wary_sum, ctx)
    return lambda point: operation(*[part(point) for part in parts])


def _as_odds(node: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """A/(A + B) is 1/(1 + B/A). As it is written, the offset of A would hide a smaller B."""
    for factor in node.args if node.is_Mul else ():
        if not (factor.is_Pow and factor.exp == -1 and factor.base.is_Add):
            continue
        shares = [term * factor / node for term in factor.base.args]
        varying = [share.has(variable) for share in shares]
        if any(varying) and not all(varying) and (node / factor).has(variable):
            return 1 / sympy.Add(*shares)
    return node


def _fine(ctx: Any) -> Any:
    return context(ctx.prec + _SPARE_BITS)


def _is_moderate(ctx: Any, number: Any) -> bool:
    return bool(number and abs(ctx.mag(number)) < _MODERATE_BITS)


def _constant(fine: Any, node: sympy.Basic, values: Mapping[str, Fraction]) -> Any:
    """Its value, which is 0 if a ball of many times the precision cannot tell it from 0."""
    exact = {name: balls.number(value) for name, value in values.items()}
    for bits in (fine.prec + 64, 8 * fine.prec):
        with flint.ctx.workprec(bits):
            ball = flint.arb(analytic.constant(node, exact))
        if ball.is_exact() or ball.rel_accuracy_bits() >= fine.prec:
            break
    return fine.zero if 0 in ball else balls.to_mpmath(ball, fine.prec)


def _operation(ctx: Any, expression: sympy.Expr) -> Callable[..., Pair]:
    if expression.is_Add:
        return functools.partial(_sum, ctx)
    if expression.is_Mul:
        return lambda *pairs: functools.reduce(functools.partial(_multiply, ctx), pairs)
    if expression.is_Pow and expression.exp.is_Integer:
        return functools.partial(_whole_power, ctx, int(expression.exp))
    if expression.is_Pow:
        return lambda base, exponent: _exp(ctx, _multiply(ctx, exponent, _log(ctx, base)))
    if isinstance(expression, sympy.exp | sympy.log):
        return functools.partial(_exp if isinstance(expression, sympy.exp) else _log, ctx)
    if isinstance(expression, _WAVES):
        return functools.partial(_wave, ctx, type(expression))
    if isinstance(expression, LogGammaQuantile):
        return functools.partial(_log_gamma_quantile, ctx)
    return functools.partial(_call, ctx, expression.func.__name__)


def total(ctx: Any, pair: Pair) -> Any:
    """The value, at the precision of the offsets."""
    offset = pair[1] or ctx.zero
    return offset + pair[0] if pair[0] else offset


def _sum(ctx: Any, *pairs: Pair) -> Pair:
    anchor, offset = pairs[0]
    for other, more in pairs[1:]:
        joined = anchor + other
        # What is left of 1 - 3 p at p = 1/3 is only rounding, and would hide the offset.
        is_noise = anchor and other and _is_noise(ctx, joined, other, -2 * _MODERATE_BITS)
        anchor, offset = 0 if is_noise else joined, offset + more
    return anchor, offset


def _wary_sum(ctx: Any, *pairs: Pair) -> Pair:
    """A large sum that cancels leaves something that may still be large."""
    anchor, offset = _sum(ctx, *pairs)
    largest = max(abs(pair[1]) for pair in pairs)
    is_large = ctx.mag(largest) > ctx.prec // 2 and ctx.isfinite(largest)
    if is_large and _is_noise(ctx, offset, largest, _NOISE_BITS):
        raise CancellationError
    return anchor, offset


def _is_noise(ctx: Any, rest: Any, term: Any, bits: int) -> bool:
    return bool(ctx.mag(rest) < ctx.mag(term) - ctx.prec + bits)


def _multiply(ctx: Any, a: Pair, b: Pair) -> Pair:
    anchor = a[0] * b[0] if a[0] and _is_near(ctx, b, 1) and _is_near(ctx, a, 1) else 0
    if not _is_moderate(ctx, anchor):
        return 0, total(ctx, a) * total(ctx, b)
    # The left operand sets the precision.
    return anchor, (b[1] * a[0] if b[1] else 0) + (a[1] * total(ctx, b) if a[1] else 0)


def _is_near(ctx: Any, pair: Pair, bits: int = _NEAR_BITS) -> bool:
    return bool(pair[0] and (not pair[1] or ctx.mag(pair[1]) < ctx.mag(pair[0]) - bits))


@functools.lru_cache(maxsize=1024)
def _at_anchor(ctx: Any, name: str, *anchors: Any) -> Any:
    return function(_fine(ctx), name)(*anchors)


def _whole_power(ctx: Any, power: int, base: Pair, _: Pair) -> Pair:
    anchor = _at_anchor(ctx, "power", base[0], power) if _is_near(ctx, base) else 0
    if _is_moderate(ctx, anchor):
        return _multiply(ctx, (anchor, 0), _small_exp(ctx, power * _log1p(ctx, base[1] / base[0])))
    return 0, total(ctx, base) ** power


def _log(ctx: Any, pair: Pair) -> Pair:
    if not (_is_near(ctx, pair) and pair[0] > 0):
        return 0, ctx.ln(ctx.fadd(*pair, prec=ctx.prec + _NEAR_BITS + 8))
    is_one = pair[0] == 1 or _is_noise(ctx, pair[0] - 1, 1, -2 * _MODERATE_BITS)
    return 0 if is_one else _at_anchor(ctx, "ln", pair[0]), _log1p(ctx, pair[1] / pair[0])


def _log1p(ctx: Any, small: Any) -> Any:
    if ctx.mag(small) < -ctx.prec:
        return ctx.convert(small)
    return ctx.ln(ctx.fadd(1, small, prec=2 * ctx.prec + 8))


def _exp(ctx: Any, pair: Pair) -> Pair:
    if pair[0] and abs(pair[0]) < _MODERATE_BITS // 2 and ctx.mag(pair[1]) < 0:
        return _multiply(ctx, (_at_anchor(ctx, "exp", pair[0]), 0), _small_exp(ctx, pair[1]))
    return _small_exp(ctx, total(ctx, pair))


def _small_exp(ctx: Any, exponent: Any) -> Pair:
    """With the anchor 1, if the exponent is small."""
    magnitude = ctx.mag(exponent)
    if magnitude > max(_MOST_BITS, ctx.prec):  # the result's own exponent would not fit in memory
        return 0, ctx.inf if exponent > 0 else ctx.zero
    if magnitude >= 0:
        return 0, ctx.exp(exponent)
    if magnitude < -ctx.prec:
        return 1, exponent
    return 1, ctx.exp(exponent, prec=ctx.prec - magnitude + 8) - 1


def _log_gamma_quantile(ctx: Any, shape: Pair, level: Pair) -> Pair:
    below, above = total(ctx, level), total(ctx, _sum(ctx, (1, 0), (-level[0], -level[1])))
    q = total(ctx, shape)
    if not (below and above):  # the median of a Q that has a gamma variable on each side
        return 0, ctx.inf if below else -ctx.inf
    return 0, gamma_quantile.quantile(ctx, q, below, above)


def _call(ctx: Any, name: str, pair: Pair) -> Pair:
    """Any other function of one argument."""
    y = total(ctx, pair)
    if name in _SATURATING and ctx.mag(y) > max(_MOST_BITS, ctx.prec):
        y = ctx.sign(y) * ctx.inf
    if name == "tanh" and abs(y) > 4:
        return int(ctx.sign(y)), -2 * ctx.sign(y) / (1 + ctx.exp(2 * abs(y)))
    if name == "atan" and abs(y) > 2**_NEAR_BITS:
        return _fine(ctx).pi / 2 * ctx.sign(y), -ctx.atan(1 / y)
    is_small = not pair[0] and ctx.mag(y) < -_NEAR_BITS and name in ("cosh", "acos", "erfc")
    if not (is_small or _is_near(ctx, pair)):
        return 0, function(ctx, name)(y)
    if name in ("asin", "acos") and _is_noise(ctx, abs(pair[0]) - 1, 1, -2 * _MODERATE_BITS):
        end = int(ctx.sign(y))
        turn = 2 * end * ctx.asin(ctx.sqrt(-end * ctx.convert(pair[1]) / 2))
        return _at_anchor(ctx, name, end), turn if name == "acos" else -turn
    return _at_anchor(ctx, name, pair[0]), _change(ctx, name, pair)


def _change(ctx: Any, name: str, pair: Pair) -> Any:
    """f(anchor + offset) - f(anchor). Below the precision it is a power of the offset."""
    anchor, offset = pair
    if not offset:
        return 0
    power = 2 if name == "cosh" and not anchor else 1
    step = ctx.ldexp(1, -ctx.prec) if ctx.mag(offset) < -ctx.prec else ctx.convert(offset)
    finer = context(ctx.prec - power * ctx.mag(step) + 64)
    plain, start = function(finer, name), finer.convert(anchor)
    return ctx.convert(offset / step) ** power * (plain(start + step) - plain(start))


def _wave(ctx: Any, kind: type, pair: Pair) -> Pair:
    """A trigonometric function of pi times the pair, turned about the nearest quarter circle."""
    quarters = int(ctx.nint(2 * total(ctx, pair)))
    start, offset = _sum(ctx, pair, (-_fine(ctx).mpf(quarters) / 2, 0))
    if not _is_near(ctx, (start, offset)):
        start, offset = 0, total(ctx, (start, offset))
    angle = ctx.pi * offset
    sine, cosine = (0, ctx.sin(angle)), (1, -2 * ctx.sin(angle / 2) ** 2)
    if start:
        s, c = (_at_anchor(ctx, name, start) for name in ("sinpi", "cospi"))
        sine, cosine = (s, sine[1] * c + cosine[1] * s), (c, cosine[1] * c - sine[1] * s)
    for _ in range(quarters % 4):
        sine, cosine = cosine, (-sine[0], -sine[1])
    if kind in (sympy.sin, sympy.cos):
        return sine if kind is sympy.sin else cosine
    above, below = (sine, cosine) if kind is sympy.tan else (cosine, sine)
    return _multiply(ctx, above, _whole_power(ctx, -1, below, below))
