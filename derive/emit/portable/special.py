"""The special functions that SciPy gives the NumPy code."""

from math import erf, erfc, exp, expm1, inf, lgamma, log, log1p, nan, pi, sqrt

import sympy

from lmomforge.derive.emit.portable.elementary import alternating
from lmomforge.derive.tails.symbols import lgamma_step, loggamma_logpdf

_ROOT_HALF = sqrt(0.5)
LOG_ROOT_TAU = log(2 * pi) / 2
_EVEN_BERNOULLI = tuple(sympy.bernoulli(2 * n) for n in range(1, 9))
_DIGAMMA_SERIES = tuple(b / (2 * n) for n, b in enumerate(_EVEN_BERNOULLI, 1))[::-1]


def gamma_sign(x: float) -> float:
    """The sign of gamma(x), or NaN at a pole."""
    if x > 0:
        return 1
    nearest = round(x)
    if not abs(x - nearest) > 0:
        return nan
    return alternating(nearest) if x > nearest else -alternating(nearest)


def digamma(x: float) -> float:
    """The slope of lgamma, by Stirling's series at a shifted argument. NaN below -1000."""
    if not x > -1000:
        return nan
    shift = round(max(0, 11 - x))
    y = x + shift
    total = 0.0
    for coefficient in _DIGAMMA_SERIES:
        total = (total + coefficient) / y**2
    total += 1 / (2 * y)
    for i in range(shift):
        n = shift - 1 - i
        total += 1 / (x + n)
    return log(y) - total


def hurwitz_zeta(s: float, x: float) -> float:
    """The sum of (x + n)**-s by Euler and Maclaurin. A negative x, to -1000, needs a whole s."""
    if not x > -1000:
        return nan
    shift = round(max(0, 10 + 2 * s - x))
    y = x + shift
    total = 0.0
    factor = s / (2 * y)
    order = 2
    for bernoulli in _EVEN_BERNOULLI:
        total += bernoulli * factor
        factor *= (s + order - 1) * (s + order) / ((order + 1) * (order + 2) * y**2)
        order += 2
    total = (total + 0.5 + y / (s - 1)) / y**s
    for i in range(shift):
        n = shift - 1 - i
        y = x + n
        total += (alternating(s) if y < 0 else 1) / abs(y) ** s
    return total  # type: ignore[no-any-return]


def polygamma(order: float, x: float) -> float:
    """A derivative of digamma, of order 1 or more."""
    factor = -1.0
    for i in range(round(order)):
        factor *= -i - 1
    return factor * hurwitz_zeta(order + 1, x)


def log_ndtr(z: float) -> float:
    """The logarithm of the standard normal distribution function."""
    if z > 0:
        return log1p(-erfc(_ROOT_HALF * z) / 2)
    if z > -20:
        return log(erfc(-_ROOT_HALF * z) / 2)
    total = 0.0
    for i in range(12):
        total = (2 * i - 23) * (1 + total) / z**2
    return log1p(total) - log(-z) - LOG_ROOT_TAU - z**2 / 2


def ndtri_exp(y: float) -> float:
    """The standard normal quantile at exp(y), which is about 1/2 or less, by Newton's method."""
    z = -sqrt(-2 * y)
    for _ in range(50):
        log_p = log_ndtr(z)
        step = (y - log_p) * exp(log_p + z**2 / 2 + LOG_ROOT_TAU)
        z += step
        if abs(step) < 1e-9:
            return z
    return nan


def ndtri(p: float) -> float:
    """The standard normal quantile."""
    if p == 0.5:
        return 0
    z = ndtri_exp(log(p)) if p < 0.5 else -ndtri_exp(log1p(-p))
    offset = p - 0.5
    if abs(offset) < 0.25:
        # One more step gives the digits of a small z.
        z += (offset - erf(_ROOT_HALF * z) / 2) * exp(z**2 / 2 + LOG_ROOT_TAU)
    return z


def gamma_series(a: float, x: float) -> float:
    """The lower incomplete gamma function over x**a * exp(-x)."""
    term = 1 / a
    total = term
    for i in range(100000):
        term *= x / (a + i + 1)
        total += term
        if not term >= 1e-17 * total:
            return total
    return nan


def gamma_fraction(a: float, x: float) -> float:
    """The upper incomplete gamma function over x**a * exp(-x), for x above both a and 1."""
    gap = x - a
    total = 0.0
    depth = round(12 + 110 / x + 10 * abs(a) ** (1 / 3))
    for i in range(depth):
        n = depth - i
        total = n * (a - n) / (gap + 2 * n + 1 + total)
    return 1 / (gap + 1 + total)


def gamma_small_upper(a: float, log_x: float) -> float:
    """The upper tail of a gamma variable, for a and x below 1."""
    x = exp(log_x)
    total = 0.0
    for i in range(20):
        n = 20 - i
        total = -x * (total + 1 / (a + n)) / n
    lead = a * log_x - lgamma_step(1, a)
    return -expm1(lead) - a * exp(lead) * total


def gamma_tail_root(a: float, p: float, upper: float) -> float:
    """Where a tail of a gamma variable is p, about 1/2 or less. NaN for a shape above 10,000.

    Newton's method on y = log(x/a), in which the logarithm of either tail is concave.
    """
    if not (p > 0 and p < 0.6 and a < 10000):
        return nan
    q = 1 / sqrt(a)
    excess = -log(p) / a
    y = ((log1p(-p) if upper > 0 else log(p)) + lgamma(a + 1)) / a - log(a)
    if upper == 0:
        y = max(y, -excess - sqrt(2 * excess))
    elif a > 1 or a * exp(y) > 0.1:
        y = log(1 + excess + log(1 + excess + sqrt(2 * excess)))
    for _ in range(100):
        x = a * exp(y)
        log_density = loggamma_logpdf(q, y / q) - log(q)
        # The tail over the density of y.
        if upper == 0:
            ratio = gamma_series(a, x)
        elif x >= max(a, 1):
            ratio = gamma_fraction(a, x)
        elif a < 1:
            ratio = gamma_small_upper(a, y + log(a)) / exp(log_density)
        else:
            ratio = exp(-log_density) - gamma_series(a, x)
        step = ratio * (log_density + log(ratio) - log(p))
        if not abs(step) < inf:
            break
        y += step if upper > 0 else -step
        if abs(step) < 1e-10 * (1 + abs(y)):
            return a * exp(y)
    return nan


def gammaincinv(a: float, p: float) -> float:
    """Where the lower tail of a gamma variable is p."""
    return gamma_tail_root(a, p, 0)


def gammainccinv(a: float, p: float) -> float:
    """Where the upper tail of a gamma variable is p."""
    return gamma_tail_root(a, p, 1)
