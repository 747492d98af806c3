"""z^n erf(z/sqrt(2))^m exp(b z - a z^2/2): by parts, down to arcsines, erf and Owen's T."""

import functools

import sympy

from lmomforge.derive.declare.variables import u, z
from lmomforge.derive.rules import standard
from lmomforge.derive.rules.base import Reduction, Span, power_times_exponential
from lmomforge.derive.rules.named import ErfMoment, ErfSize
from lmomforge.derive.rules.weights import in_powers_of


def match(kernel: sympy.Expr, variable: sympy.Symbol, span: Span) -> Reduction | None:
    """Reduce the kernel if it is of this kind."""
    found = power_times_exponential(kernel, z, 2) if variable == z else None
    if not found or (span is not Span.WHOLE and found[1][0] != 0):
        return None
    power, (b, quadratic) = found
    a = 1 - 2 * quadratic
    sign, half = (-1 if span is Span.LEFT else 1), span is not Span.WHOLE
    # By parts, an odd power of z raises a before the square is completed.
    least = a + int(power % 2 == 1 and b == 0)
    return Reduction(
        coordinates=lambda weight: in_powers_of(weight, 2 * u - 1),
        integral=lambda m: sign ** (power + m) * _integral(power, m, a, b, half),
        holds=sympy.Lt(2 * quadratic, least + 2 * quadratic).canonical,
        steps=(
            "Expand the weight in powers of E = 2*u - 1 = erf(z/sqrt(2)). Let G(n, m, a) be the"
            " integral of z**n*E**m*exp(b*z - a*z**2/2)/sqrt(2*pi);"
            f" here n = {power}, a = {a} and b = {b}.",
            "By parts, a*G(n, m, a) = (n - 1)*G(n - 2, m, a) + b*G(n - 1, m, a)"
            " + m*sqrt(2/pi)*G(n - 1, m - 1, a + 1)"
            + (", and on a half line 1/sqrt(2*pi) more at n = 1 and m = 0." if half else "."),
            "At n = 0, complete the square: G is then the mean of a product of the signs of m"
            " equally correlated normal variables. Such means are standard for small m (erf, an"
            " arcsine or Owen's T), and are otherwise left as named integrals.",
        ),
    )


@functools.cache
def _integral(n: int, m: int, a: sympy.Expr, b: sympy.Expr, half: bool) -> sympy.Expr:
    if n < 0 or m < 0:
        return sympy.S.Zero
    if n == 0 and half:
        return standard.completed_square(a, 0) * _mean_of_sizes(m, 1 / a) / 2
    if n == 0:
        return standard.completed_square(a, b) * mean_of_signs(m, b / a, 1 / a)
    parts = (
        (n - 1, _integral(n - 2, m, a, b, half)),
        (b, _integral(n - 1, m, a, b, half) if b else 0),
        (m * sympy.sqrt(2 / sympy.pi), _integral(n - 1, m - 1, a + 1, b, half)),
        (int(half and (n, m) == (1, 0)), 1 / sympy.sqrt(2 * sympy.pi)),
    )
    return sympy.Add(*(c * term / a for c, part in parts for term in sympy.Add.make_args(part)))


def _mean_of_sizes(m: int, variance: sympy.Expr) -> sympy.Expr:
    """E[|erf(Y/sqrt(2))|^m] for a normal Y of mean 0."""
    if m % 2 == 0:
        return mean_of_signs(m, sympy.S.Zero, variance)
    if variance == 1:
        return sympy.Rational(1, m + 1)
    return standard.wedge(variance) if m == 1 else ErfSize(m, variance)


def mean_of_signs(m: int, mean: sympy.Expr, variance: sympy.Expr) -> sympy.Expr:
    """E[erf(Y/sqrt(2))^m] for normal Y: the mean product of the signs of Y - Z_i, i = 1..m."""
    if m == 0:
        return sympy.S.One
    if mean == 0:
        if m % 2:
            return sympy.S.Zero
        if variance == 1:  # erf(Y/sqrt(2)) is uniform
            return sympy.Rational(1, m + 1)
        if m == 2:
            return standard.sheppard(variance)
        if m == 4:
            return standard.plackett(variance)
    if m == 1:
        return standard.one_sign(mean, variance)
    if m == 2:
        return standard.owen(mean, variance)
    return ErfMoment(m, mean, variance)
