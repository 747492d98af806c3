"""The logarithm of a sine, a cosine or a tangent, by its cosine series: zeta at odd integers."""

import functools

import sympy

from lmomforge.derive.declare.variables import u
from lmomforge.derive.rules import standard
from lmomforge.derive.rules.base import Reduction, Span
from lmomforge.derive.rules.weights import in_powers_of

_ANGLE = sympy.pi * u / 2
# Each as multiples of log(2 sin), of log(2 cos), and of log(2).
_KERNELS = {
    sympy.log(sympy.sin(_ANGLE)): (1, 0, -1),
    sympy.log(sympy.cos(_ANGLE)): (0, 1, -1),
    sympy.log(sympy.tan(_ANGLE)): (1, -1, 0),
    sympy.log(sympy.cot(_ANGLE)): (-1, 1, 0),
    sympy.log(sympy.sin(2 * _ANGLE)): (1, 1, -1),
}


def match(kernel: sympy.Expr, variable: sympy.Symbol, span: Span) -> Reduction | None:
    """Reduce the kernel if it is of this kind."""
    if variable != u or span is not Span.WHOLE or kernel not in _KERNELS:
        return None
    return Reduction(
        coordinates=lambda weight: in_powers_of(weight, u),
        integral=functools.cache(functools.partial(_integral, *_KERNELS[kernel])),
        steps=(
            "log(2*sin(pi*u/2)) is the sum of -cos(i*pi*u)/i, and log(2*cos(pi*u/2)) the same with"
            " alternating signs.",
            "Integrate each power of u against each cosine by parts, and sum over i.",
        ),
    )


def _integral(sine: int, cosine: int, constant: int, n: int) -> sympy.Expr:
    return constant * sympy.log(2) / (n + 1) + standard.log_sine(sine, cosine, n)
