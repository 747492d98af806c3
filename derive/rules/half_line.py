"""x^n exp(k x) against the logistic density on a half line: polygamma functions."""

import functools
from math import comb

import sympy

from lmomforge.derive.declare.variables import u, x
from lmomforge.derive.rules import standard
from lmomforge.derive.rules.base import Reduction, Span, power_times_exponential
from lmomforge.derive.rules.weights import in_powers_of

k = sympy.Symbol("k", real=True)


def match(kernel: sympy.Expr, variable: sympy.Symbol, span: Span) -> Reduction | None:
    """Reduce the kernel if it is of this kind."""
    found = power_times_exponential(kernel, x, 1) if variable == x else None
    if span is Span.WHOLE or not found:
        return None
    power, (rate,) = found
    sign, line = (1, 1 - u) if span is Span.RIGHT else (-1, u)
    rate *= sign
    return Reduction(
        coordinates=lambda weight: in_powers_of(weight, line),
        integral=functools.cache(lambda j: sign**power * _integral(power, j, rate)),
        steps=(
            ("" if sign > 0 else "Reflect x to -x. ")
            + f"Expand the weight in powers of V = {line}, which is 1/(1 + exp(x)) for x > 0.",
            "Let S_m be the integral of exp(k*x)*V**m. By parts, that of exp(k*x)*V**(m - 1)"
            " against the density is (2**-m + k*S_m)/m, and this is S_m - S_(m+1).",
            f"Summing the geometric series of V gives S_1 = {standard.alternating_series(k)}.",
            f"Differentiate {power} time(s) in k, and put k = {rate}.",
        ),
    )


@functools.cache
def _by_parts(j: int) -> tuple[tuple[sympy.Poly, sympy.Poly], tuple[sympy.Poly, sympy.Poly]]:
    """The integral against V^j, and S_(j+2), each as (A, B) standing for A S_1 + B."""
    one = sympy.Poly(1, k, domain=sympy.QQ)
    a, b = _by_parts(j - 1)[1] if j else (one, 0 * one)
    m = j + 1
    rate = sympy.Poly(k / m, k, domain=sympy.QQ)
    integral = (a * rate, b * rate + sympy.Rational(1, m * 2**m))
    return integral, (a - integral[0], b - integral[1])


def _integral(power: int, j: int, rate: sympy.Expr) -> sympy.Expr:
    for earlier in range(j):  # fill the cache from below, so that the recursion stays shallow
        _by_parts(earlier)
    a, b = _by_parts(j)[0]
    terms = [b.diff((k, power)).as_expr(rate) if power else b.as_expr(rate)]
    for i in range(power + 1):
        terms.append(comb(power, i) * a.as_expr(rate) * _series(power - i, rate))
        a = a.diff(k)
    return sympy.Add(*terms)


@functools.cache
def _series(derivatives: int, rate: sympy.Expr) -> sympy.Expr:
    return standard.alternating_series(k).diff(k, derivatives).subs(k, rate)
