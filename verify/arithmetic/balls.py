"""SymPy's functions in Arb's ball arithmetic, where cancellation cannot pass unnoticed.

A number is a ball (`arb`), or an exact rational (`fmpq`) for as long as it can be.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import flint
import sympy
from flint import acb, arb, fmpq

from lmomforge.derive.syntax.functions import FUNCTIONS, Is
from lmomforge.verify.arithmetic.contexts import context, to_real

CONSTANTS = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.EulerGamma: arb.const_euler,
    sympy.Catalan: arb.const_catalan,
}


class ImpreciseError(ArithmeticError):
    """There is a pole here, or the precision is too low to tell."""


class NotRealError(ArithmeticError):
    """A value is certainly not a real number."""


_EXACT: dict[str, Callable[..., Any]] = {
    "floor": lambda y: fmpq(y.floor()),
    "max": max,
    "min": min,
    "sign": lambda y: fmpq((y > 0) - (y < 0)),
}
_LARGEST_EXACT = 2_000


def number(value: Any) -> Any:
    """Any exact rational as Arb's. A ball stays as it is."""
    return value if isinstance(value, arb) else fmpq(int(value.numerator), int(value.denominator))


def is_whole(value: Any) -> bool:
    """Whether a number is exactly an integer."""
    return isinstance(value, fmpq) and value.denominator == 1


def call(name: str, arguments: list[Any]) -> Any:
    """Apply one of SymPy's functions, by name. The result is complex only if it has to be."""
    name = "rf" if name == "RisingFactorial" else name
    if name.lower() == "abs":
        return abs(arguments[0])
    if name in _EXACT and all(isinstance(argument, fmpq) for argument in arguments):
        return _EXACT[name](*arguments)
    if all(is_whole(argument) and abs(argument) <= _LARGEST_EXACT for argument in arguments):
        n, k = int(arguments[0]), int(arguments[-1])
        if name == "binomial":
            return (
                fmpq(math.prod(range(n - k + 1, n + 1)), math.factorial(k)) if k >= 0 else fmpq(0)
            )
        if name == "factorial" and n >= 0:
            return fmpq(math.factorial(n))
        if name == "rf" and k >= 0:
            return fmpq(math.prod(range(n, n + k)))
    # The parameters of a hypergeometric function come as two lists, and stay exact.
    operands = arguments if name == "hyper" else list(map(acb, arguments))
    function = FUNCTIONS.get(name)
    if function and Is.REAL in function.traits:
        operands = list(map(real, operands))
    if function and function.ball:
        return _narrowed(function.ball(*operands))
    return _narrowed(getattr(operands[0], name)(*operands[1:]))


def power(base: Any, exponent: Any) -> Any:
    """base ** exponent, on the principal branch."""
    whole = is_whole(exponent)
    if isinstance(base, fmpq):
        if whole and base.height_bits() * abs(exponent) < 8 * flint.ctx.prec:
            return base ** int(exponent)
        if base == 0:
            return base if real(exponent) > 0 else 1 / base
    if whole and exponent >= 0 and isinstance(base, arb) and base.contains(0):
        return arb(0, abs(base).upper() ** exponent)
    return _narrowed(acb(base) ** (int(exponent) if whole else acb(exponent)))


def _narrowed(value: Any) -> Any:
    if not value.is_finite():
        raise ImpreciseError
    return value.real if value.imag == 0 else value


def real(value: Any) -> Any:
    """The number, if it is finite and real."""
    if isinstance(value, fmpq) or isinstance(value := _narrowed(value), arb):
        return value
    raise ImpreciseError if value.imag.contains(0) else NotRealError


def to_fraction(value: Any) -> Fraction:
    """The midpoint of a ball, or a rational, exactly."""
    if isinstance(value, fmpq):
        return Fraction(int(value.numerator), int(value.denominator))
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def from_mpmath(value: Any) -> arb:
    """An mpmath number as a ball, exactly."""
    sign, mantissa, exponent, _ = value._mpf_
    return arb(flint.arf(((-1) ** sign * int(mantissa), int(exponent))))


def to_mpmath(value: Any, bits: int) -> Any:
    """The midpoint of a ball, or a rational, as an mpmath number."""
    ctx = context(bits)
    if isinstance(value, fmpq):
        return to_real(ctx, value)
    mantissa, exponent = value.mid().man_exp()
    return ctx.ldexp(int(mantissa), int(exponent))


def around(integral: Any, digits: int) -> arb:
    """The result of a quadrature to these digits, as a ball."""
    radius = from_mpmath(integral.scale * integral.value.context.mpf(10) ** -digits)
    return from_mpmath(integral.value) + arb(0, radius)
