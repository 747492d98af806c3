"""The value of a formula in x at a point, or its limit there, exactly where that can be had."""

import contextlib
import functools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import flint
import sympy
from flint import arb, fmpq

from lmomforge.derive.declare.variables import x
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import analytic, asymptotes
from lmomforge.verify.oracle.asymptotes import Form

WAVES = (sympy.sin, sympy.cos, sympy.tan, sympy.cot)
_ZERO, _ONE = fmpq(0), fmpq(1)
_MOST_EXTRA_BITS = 2**15


def value(node: sympy.Expr, values: Mapping[str, Any]) -> Any:
    """A rational wherever Arb finds it exactly, as it does 1^k. An infinity is a float."""
    if node in (sympy.oo, -sympy.oo):
        return float(node)
    if node.is_Add or node.is_Mul:
        parts = (value(part, values) for part in node.args)
        found = functools.reduce(operator.add if node.is_Add else operator.mul, parts)
    elif node.is_Pow:
        found = balls.real(balls.power(*(value(part, values) for part in node.args)))
    elif isinstance(node, WAVES):  # in half turns, so that the cosine of pi/2 is exactly 0
        turns = arb(value(sympy.expand_mul(node.args[0] / sympy.pi), values))
        found = balls.real(getattr(turns, f"{node.func.__name__}_pi")())
    else:
        found = analytic.constant(node, values)
    if isinstance(found, arb) and found.is_exact() and abs(found.man_exp()[1]) < flint.ctx.prec:
        return found.fmpq()
    return found


def limit(node: sympy.Expr, place: Any, way: int, values: Mapping[str, Any]) -> Any:
    """As x tends to a place from above (way 1) or below (-1). None if it cannot be told."""
    sign = fmpq(way)
    if isinstance(place, float):
        paths = [Form(_ZERO, -sign, _ONE), Form(_ZERO, -sign, fmpq(1, 2))]
    else:
        with contextlib.suppress(ArithmeticError):
            return balls.real(value(node, {**values, x.name: place}))
        paths = [Form(place, sign, _ZERO, -_ONE)]
    for path in paths:
        with contextlib.suppress(ArithmeticError):
            end = asymptotes.End(arb(2) ** flint.ctx.prec, values, {x: path})
            if (found := _limit_of(end.of(node))) is not None:
                return found
    return None


def _limit_of(form: Form) -> Any:
    anchor, c, p, g = form
    if c == 0 or g < 0 or (g == 0 and p < 0):
        return anchor
    if g == 0 and p == 0:
        return anchor + c
    if (g > 0 or (g == 0 and p > 0)) and (c > 0 or c < 0):
        return math.inf if c > 0 else -math.inf
    return None


def sharpened(compute: Callable[[], Any], bits: int) -> Any:
    """The result at a precision that is raised until it has the bits, or more would be slow."""
    extra = 64
    while True:
        is_last = extra >= _MOST_EXTRA_BITS
        with flint.ctx.workprec(bits + extra):
            try:
                found = compute()
                if is_last or not isinstance(found, arb) or found.rel_accuracy_bits() >= bits:
                    return found
            except balls.ImpreciseError:
                if is_last:
                    raise
        extra *= 8


def compare(first: Any, second: Any) -> int:
    """The sign of the difference of two numbers or infinities, if their balls tell it."""
    if isinstance(first, float) or isinstance(second, float):
        first, second = (end if isinstance(end, float) else 0 for end in (first, second))
    if not (first < second or first > second or first == second):
        raise balls.ImpreciseError
    return int(first > second) - int(first < second)
