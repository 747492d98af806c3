"""The standard integrals that the rules quote. The tests hold each against quadrature.

Every integral is over t. The parameters m and n are whole numbers from 0 up, and the others are
real. phi is the standard normal density, E(y) is erf(y/sqrt(2)), G(a, t) is the cdf of the
gamma distribution of shape a, and B(t, a, b) that of the beta.
Outside its condition, a value may serve as an analytic continuation.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from math import comb, perm

import sympy
from sympy import Expr, exp, gamma, log, pi, sqrt

from lmomforge.derive.rules.named import ArcIntegral, BetaRatio, OwenT


@dataclass(frozen=True)
class Record:
    """An integral, named after the function that gives its value. Call it for that value."""

    integrand: str
    ends: str
    condition: str
    value: Callable[..., Expr]

    def __call__(self, *parameters: Expr | int) -> Expr:
        return self.value(*map(sympy.S, parameters))


def _integral(integrand: str, ends: str, condition: str) -> Callable[[Callable[..., Expr]], Record]:
    return functools.partial(Record, integrand, ends, condition)


@_integral("t^(b + n)", "0, y", "y > 0, b + n > -1")
def power(y: Expr, b: Expr, n: Expr) -> Expr:
    """With the whole part of the exponent kept apart."""
    return y**b * y ** (n + 1) / (b + n + 1)


@_integral("t^n*log(t)", "0, y", "y > 0")
def power_times_log(y: Expr, n: Expr) -> Expr:
    """The slope of `power` in its exponent."""
    return y ** (n + 1) * (log(y) - 1 / (n + 1)) / (n + 1)


@_integral("t^(a - 1)*(1 - t)^(b - 1)", "0, 1", "a > 0, b > 0")
def beta(a: Expr, b: Expr) -> Expr:
    """Euler's first integral."""
    return gamma(a) * gamma(b) / gamma(a + b)


@_integral("t^(a - 1)*(1 - t)^(n - 1)", "0, 1", "a > 0, n > 0")
def rational_beta(a: Expr, n: Expr) -> Expr:
    """The same where it is rational in a."""
    return gamma(n) / sympy.rf(a, n)


@_integral("t^b*exp(-r*t)", "0, oo", "b > -1, r > 0")
def complete_gamma(b: Expr, r: Expr) -> Expr:
    """Euler's second integral."""
    return gamma(b + 1) * r**-b / r


@_integral("t^(2*a - 1)*exp(-2*t)", "0, oo", "a > 0")
def doubled_gamma(a: Expr) -> Expr:
    """By Legendre's duplication formula."""
    return gamma(a) * gamma(a + sympy.S.Half) / (2 * sqrt(pi))


@_integral("(c + t)^b*exp(-r*t)", "0, oo", "c > 0, r > 0")
def incomplete_gamma(b: Expr, c: Expr, r: Expr) -> Expr:
    """The upper one."""
    return exp(c * r) * sympy.uppergamma(b + 1, c * r) * r**-b / r


@_integral("t^(a - 1)*(1 - t)^(b - 1)", "0, y", "a > 0, b > 0, y > 0, y < 1")
def incomplete_beta(y: Expr, a: Expr, b: Expr) -> Expr:
    """The lower one."""
    return beta(a, b) * BetaRatio(y, a, b)


@_integral("exp(b*t - c*t^2/2)/sqrt(2*pi)", "-oo, y", "c > 0")
def incomplete_gaussian(y: Expr, b: Expr, c: Expr) -> Expr:
    """A completed square."""
    return exp(b**2 / (2 * c)) * (1 + sympy.erf((c * y - b) / sqrt(2 * c))) / (2 * sqrt(c))


@_integral("exp(c*t)*t^(a - 1)*(1 - t)^(b - 1)", "0, 1", "a > 0, b > 0")
def kummer(a: Expr, b: Expr, c: Expr) -> Expr:
    """Term by term."""
    return beta(a, b) * sympy.hyper([a], [a + b], c)


@_integral("log(a*(c + t))*exp(-r*t)", "0, oo", "a > 0, c > 0, r > 0")
def exponential_integral(a: Expr, c: Expr, r: Expr) -> Expr:
    """By parts."""
    return (log(a * c) + exp(c * r) * sympy.expint(1, c * r)) / r


@_integral("exp(c*sqrt(t) - r*t)", "0, oo", "r > 0")
def root_in_exponent(c: Expr, r: Expr) -> Expr:
    """A completed square in sqrt(t)."""
    h = c / (2 * sqrt(r))
    return (1 + sqrt(pi) * h * exp(h**2) * (1 + sympy.erf(h))) / r


@_integral("G(a, t)*t^(c - 1)*exp(-b*t)*b^c/gamma(c)", "0, oo", "a > 0, b > 0, c > 0")
def gamma_below_gamma(a: Expr, b: Expr, c: Expr) -> Expr:
    """The chance that a gamma variable of shape a is below one of shape c and rate b."""
    return BetaRatio(1 / (1 + b), a, c)


@_integral("B(t, a, b)*t^(c - 1)*(1 - t)^(e - 1)/beta(c, e)", "0, 1", "a > 0, b > 0, c > 0, e > 0")
def beta_below_beta(a: Expr, b: Expr, c: Expr, e: Expr) -> Expr:
    """The chance that one beta variable is below another. Its terms fall as n^(-1 - e)."""
    series = sympy.hyper([a + b, 1, a + c], [a + 1, a + b + c + e], 1)
    return beta(a + c, b + e) / (a * beta(a, b) * beta(c, e)) * series


@_integral("t^(a - 1)*exp(-t - r^2/t)", "0, oo", "r > 0")
def bessel_k(a: Expr, r: Expr) -> Expr:
    """A definition of Bessel's K."""
    return 2 * r**a * sympy.besselk(a, 2 * r)


@_integral("t^(n - 1/2)*exp(-t - r^2/t)", "0, oo", "r > 0")
def half_bessel_k(n: Expr, r: Expr) -> Expr:
    """The same where it is elementary."""
    terms = (comb(n + i, i) * perm(n, i) * r ** (n - i) / 4**i for i in range(n + 1))
    return sqrt(pi) * exp(-2 * r) * sympy.Add(*terms)


@_integral("t^(a - 1)*exp(-t)*besseli(v, 2*sqrt(y*t))/(y*t)^(v/2)", "0, oo", "a > 0, v > -1, y > 0")
def bessel_i(a: Expr, v: Expr, y: Expr) -> Expr:
    """Term by term, and then by Kummer's transformation, after which the series may end."""
    n = sympy.expand(a - v - 1)
    series = sympy.hyper([-n], [v + 1], -y)
    if n.is_Integer and n >= 0:
        series = sympy.Add(*(comb(n, i) * y**i / sympy.rf(v + 1, i) for i in range(n + 1)))
    return gamma(a) / gamma(v + 1) * exp(y) * series


@_integral("t^n*exp(-t^2)*erf(k*t)", "0, oo", "n >= 0")
def gaussian_erf(n: Expr, k: Expr) -> Expr:
    """By parts, two powers at a time."""
    if n == 0:
        return sympy.atan(k) / sqrt(pi)
    slope = k * gamma(n / 2) / (2 * sqrt(pi) * (1 + k**2) ** (n / 2))
    return slope if n == 1 else slope + (n - 1) * gaussian_erf(n - 2, k) / 2


@_integral("exp(k*t)/(1 + exp(t))", "0, oo", "k < 1")
def alternating_series(k: Expr) -> Expr:
    """The sum of (-1)^(i - 1)/(i - k) over i >= 1, from the geometric series in exp(-t)."""
    return (sympy.polygamma(0, 1 - k / 2) - sympy.polygamma(0, (1 - k) / 2)) / 2


@_integral("(bernoulli(n, t) - bernoulli(n, 0))*cot(pi*t)", "0, 1", "n > 1")
def cotangent(n: Expr) -> Expr:
    """The constants that are taken off cancel in a weight that vanishes at the ends."""
    if n % 2 == 0:
        return sympy.S.Zero
    return (-1) ** ((n + 1) // 2) * 2 * sympy.factorial(n) * sympy.zeta(n) / (2 * pi) ** n


@_integral("t^n*(a*log(2*sin(pi*t/2)) + b*log(2*cos(pi*t/2)))", "0, 1", "n >= 0")
def log_sine(a: Expr, b: Expr, n: Expr) -> Expr:
    """From the cosine series of the logarithms, by parts."""
    total = sympy.S.Zero
    for times in range(1, n + 1, 2):
        plain = sympy.zeta(times + 2)
        alternating = (sympy.Rational(2, 2 ** (times + 2)) - 1) * plain
        ends = a * alternating + b * plain
        if times == n:
            ends -= a * plain + b * alternating
        total -= (-1) ** (times // 2) * perm(n, times) * ends / pi ** (times + 1)
    return total


@_integral("exp(b*t - a*t^2/2)/sqrt(2*pi)", "-oo, oo", "a > 0")
def completed_square(a: Expr, b: Expr) -> Expr:
    """Gauss's integral."""
    return exp(b**2 / (2 * a)) / sqrt(a)


@_integral("2*E(sqrt(v)*t)*phi(t)", "0, oo", "v > 0")
def wedge(v: Expr) -> Expr:
    """The chance of a wedge of the plane."""
    return 2 / pi * sympy.atan(1 / sqrt(1 / v))


@_integral("E(y + sqrt(v)*t)*phi(t)", "-oo, oo", "v > 0")
def one_sign(y: Expr, v: Expr) -> Expr:
    """The mean sign of a normal variable."""
    return sympy.erf(_height(y, *_fraction(v)) / sqrt(2))


@_integral("E(y + sqrt(v)*t)^2*phi(t)", "-oo, oo", "v > 0")
def owen(y: Expr, v: Expr) -> Expr:
    """The mean product of the signs of two normal variables, by Owen's T."""
    above, below = _fraction(v)
    return 1 - 8 * OwenT(_height(y, above, below), sqrt(below) / sqrt(below + 2 * above))


@_integral("E(sqrt(v)*t)^2*phi(t)", "-oo, oo", "v > 0")
def sheppard(v: Expr) -> Expr:
    """The same at mean 0: the arcsine of their correlation."""
    return 2 / pi * sympy.asin(sympy.factor(v / (1 + v)))


@_integral("E(sqrt(v)*t)^4*phi(t)", "-oo, oo", "v > 0")
def plackett(v: Expr) -> Expr:
    """Four signs. The derivative in the correlation has two fewer (Plackett, 1954)."""
    return 24 / pi**2 * ArcIntegral(sympy.factor(v / (1 + v)))


@_integral("t^(p + q - 1)/p", "0, 1", "p > 0, p + q > 0")
def ordered_powers(p: Expr, q: Expr) -> Expr:
    """u^(p - 1) t^(q - 1) over 0 < u < t < 1."""
    return 1 / (p * (p + q))


@_integral("t^(q - 1)*(1 - (1 - t)^p)/p", "0, 1", "p > 0, q > 0")
def crossed_powers(p: Expr, q: Expr) -> Expr:
    """(1 - u)^(p - 1) t^(q - 1) over the same triangle, with its limits where p or q is 0."""
    if p == q == 0:
        return pi**2 / 6
    if p == 0 or q == 0:
        return (sympy.polygamma(0, p + q + 1) + sympy.EulerGamma) / (p + q)
    return (1 - gamma(p + 1) * gamma(q + 1) / gamma(p + q + 1)) / (p * q)


@_integral("B(t, a, b)*beta(a, b)*t^(c - 1)*(1 - t)^(e - 1)", "0, 1", "a > 0, b > 0, c > 0, e > 0")
def ordered_betas(a: Expr, b: Expr, c: Expr, e: Expr) -> Expr:
    """Two beta integrands over the same triangle. It needs only a, e, a + c and b + e positive."""
    return beta(a + c, b + e) / a * sympy.hyper([a + b, 1, a + c], [a + 1, a + b + c + e], 1)


@_integral("t^(a - 1)*exp(-p*t)*G(b, q*t)*gamma(b)/q^b", "0, oo", "a > 0, p > 0, b > 0, q > 0")
def ordered_gammas(a: Expr, p: Expr, b: Expr, q: Expr) -> Expr:
    """t^(a - 1) exp(-p t) y^(b - 1) exp(-q y) over 0 < y < t."""
    if (a, p) == (b, q):  # half of the whole quadrant
        return gamma(a) ** 2 * p ** (-2 * a) / 2
    series = sympy.hyper([1, a + b], [b + 1], q / (p + q)) if q != 0 else 1
    return gamma(a + b) * (p + q) ** -(a + b) / b * series


@_integral("-log(1 + q*t/p)/t", "0, 1", "p > 0, q > 0")
def ordered_exponential_integrals(p: Expr, q: Expr) -> Expr:
    """The same at a = b = 0, with 1 taken from exp(-q y). Along each ray it is Frullani's."""
    return sympy.polylog(2, -q / p)


def _fraction(v: Expr) -> tuple[Expr, Expr]:
    """A variance is multiplied through by its denominator, to leave no fraction under a root."""
    above, below = sympy.fraction(v) if v.free_symbols else (v, 1)
    return above, below


def _height(y: Expr, above: Expr, below: Expr) -> Expr:
    return y * below / sqrt(below * (below + above))
