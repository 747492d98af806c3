"""A polynomial times cot(pi u): the zeta function at odd integers."""

import functools

import sympy

from lmomforge.derive.declare.variables import u
from lmomforge.derive.rules import standard
from lmomforge.derive.rules.base import Reduction, Span


def match(kernel: sympy.Expr, variable: sympy.Symbol, span: Span) -> Reduction | None:
    """Reduce the kernel if it is of this kind."""
    if variable != u or span is not Span.WHOLE or not isinstance(kernel, sympy.tan | sympy.cot):
        return None
    sign = kernel.func(sympy.expand(kernel.args[0])) / sympy.cot(sympy.pi * u)
    if sign.has(u):
        return None
    return Reduction(
        coordinates=_in_bernoulli_polynomials,
        integral=functools.cache(lambda n: sign * standard.cotangent(n)),
        steps=(
            f"The kernel is {sign * sympy.cot(sympy.pi * u)}. Expand the weight in Bernoulli"
            " polynomials B_n; B_1 is absent when the weight vanishes at both ends.",
            "Even n give 0 by symmetry. For odd n, the integral of B_n*cot(pi*u) is standard:"
            " (-1)**((n + 1)/2)*2*n!*zeta(n)/(2*pi)**n.",
        ),
    )


def _in_bernoulli_polynomials(weight: sympy.Poly) -> list[sympy.Rational]:
    """The coefficient of B_n is the mean of the weight's n-th derivative, over n!."""
    coefficients = []
    primitive = weight.integrate()
    for n in range(weight.degree() + 1):
        coefficients.append((primitive.eval(1) - primitive.nth(0)) / sympy.factorial(n))
        primitive = primitive.diff(u)
    return coefficients
