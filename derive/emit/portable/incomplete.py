"""Incomplete gamma and beta functions and their relatives, in logarithms.

Where a routine takes both y and log_y, y may have underflowed or overflowed.
"""

from math import erf, erfc, exp, expm1, inf, lgamma, log, log1p, nan, pi, sqrt

import sympy

from lmomforge.derive.emit.portable.elementary import exprel
from lmomforge.derive.emit.portable.special import (
    gamma_fraction,
    gamma_series,
    gamma_small_upper,
    ndtri,
)
from lmomforge.derive.tails.symbols import lgamma_step, loggamma_logpdf, softplus

_LOG_ROOT_PI = log(pi) / 2
_ROOT_HALF = sqrt(0.5)
_ROOT_PI = sqrt(pi)
_EULER = float(sympy.EulerGamma)


def log_poisson(m: float, y: float, log_y: float) -> float:
    """log(y**m * exp(-y)/gamma(m + 1)), whose terms cancel if m is large."""
    if m < 10 or not (y > m / 4 and y < 4 * m):
        return m * log_y - y - lgamma(m + 1)
    q = 1 / sqrt(m)
    return loggamma_logpdf(q, log1p((y - m) / m) / q) + log(q)  # type: ignore[no-any-return]


def log_lower_gamma(y: float, a: float) -> float:
    """The lower tail of a gamma variable, at a y that is positive and finite."""
    front = log_poisson(a, y, log(y))
    if y < max(a, 1):
        return front + log(a * gamma_series(a, y))
    return log1p(-exp(front) * a * gamma_fraction(a, y))


def log_upper_gamma(y: float, a: float) -> float:
    """The upper tail of a gamma variable, at a y that is positive and finite."""
    front = log_poisson(a, y, log(y))
    if y >= max(a, 1):
        return front + log(a * gamma_fraction(a, y))
    if a < 1:
        return log(gamma_small_upper(a, log(y)))
    return log1p(-exp(front) * a * gamma_series(a, y))


def log_gamma_p(a: float, y: float, log_y: float) -> float:
    """The regularized lower incomplete gamma function."""
    if y < 1e-290:
        return a * log_y - lgamma_step(1, a)  # type: ignore[no-any-return]
    return 0 if y == inf else log_lower_gamma(y, a)


def log_gamma_q(a: float, y: float, log_y: float) -> float:
    """The regularized upper incomplete gamma function."""
    if y < 1e-290:
        return log(-expm1(a * log_y - lgamma_step(1, a)))
    return -inf if y == inf else log_upper_gamma(y, a)


def log_erfcx(y: float, log_y: float) -> float:
    """log(erfc(y)) + y**2."""
    if y > 1e9:
        return -log_y - _LOG_ROOT_PI
    if y > 3:
        return log(y * gamma_fraction(0.5, y**2)) - _LOG_ROOT_PI
    return log(erfc(y)) + y**2


def erfinv(y: float) -> float:
    """The inverse of the error function."""
    if abs(y) > 0.5:
        return -_ROOT_HALF * ndtri((1 - abs(y)) / 2) * y / abs(y)
    z = _ROOT_HALF * ndtri((1 + y) / 2) if abs(y) > 1e-6 else 0
    return z + (y - erf(z)) * exp(z**2) * _ROOT_PI / 2 * (1 + pi * y**2 / 12)


def log_expint(n: float, y: float, log_y: float) -> float:
    """log(E_n(y)) + y, for any real n."""
    a = 1 - n
    if y == inf:
        return -log_y
    if y >= max(a, 1):
        return log(gamma_fraction(a, y))
    if a > 1:
        return log_gamma_q(a, y, log_y) - log_poisson(a, y, log_y) - log(a)
    # The integral from 1 on, and that from y to 1 term by term.
    lead = min(-a, 0)
    total = gamma_fraction(a, 1) * exp(max(-a, 0) * log_y - 1)
    factor = -log_y
    for k in range(22):
        total += factor * exp((min(-a, k) - lead) * log_y) * exprel(abs(a + k) * log_y)
        factor /= -k - 1
    return log(total) + lead * log_y + y


def scaled_ei(y: float, log_y: float) -> float:
    """exp(-y) * Ei(y), where log_y is log|y|."""
    if y < 0:
        return -exp(log_expint(1, -y, log_y))
    total = 0.0
    if y > 45:
        for i in range(40):
            total = (40 - i) * (1 + total) / y
        return (1 + total) / y
    term = 1.0
    for k in range(200):
        term *= y / (k + 1)
        total += term / (k + 1)
        if term < 1e-17 * total:
            break
    return exp(-y) * (total + _EULER + log_y)


def log_beta_front(a: float, b: float, log_y: float, log_v: float) -> float:
    """log(y**a * v**b/B(a, b)), the density of log(y/v) for a beta variable y = 1 - v."""
    small = min(a, b)
    large = max(a, b)
    log_beta = lgamma(small) - lgamma_step(large, small) - small * log(large)
    return a * log_y + b * log_v - log_beta  # type: ignore[no-any-return]


def beta_fraction(a: float, b: float, y: float) -> float:
    """The lower tail of a beta variable over its front, for y up to about the mean."""
    last = nan
    depth = 8.0
    for _ in range(14):
        total = 1.0
        for i in range(round(depth)):
            m = depth - i
            total = 1 + m * (b - m) * y / ((a + 2 * m - 1) * (a + 2 * m) * total)
            total = 1 - (a + m - 1) * (a + b + m - 1) * y / (
                (a + 2 * (m - 1)) * (a + 2 * m - 1) * total
            )
        if abs(total - last) <= 1e-14 * total:
            return 1 / (a * total)
        last = total
        depth *= 2
    return nan


def log_beta_i(a: float, b: float, log_y: float, log_v: float) -> float:
    """The regularized incomplete beta function at y = 1 - v."""
    front = log_beta_front(a, b, log_y, log_v)
    if log_y - log_v < log((a + 1) / (b + 1)):
        return front + log(beta_fraction(a, b, exp(log_y)))
    return log1p(-exp(front) * beta_fraction(b, a, exp(log_v)))


def beta_logit(a: float, b: float, log_p: float) -> float:
    """log(y/(1 - y)) where the lower tail of a beta variable is exp(log_p), about 1/2 or less.

    The logarithm of that tail is concave, so Newton's method converges from below.
    """
    z = min(log(a / b), (log_p + log(a) - log_beta_front(a, b, 0, 0)) / a)
    for _ in range(200):
        log_y = -softplus(-z)
        log_v = -softplus(z)
        reached = log_beta_i(a, b, log_y, log_v)
        step = (log_p - reached) * exp(reached - log_beta_front(a, b, log_y, log_v))
        z += step
        if abs(step) < 1e-10 * (1 + abs(z)):
            return z
    return nan


def betaincinv(a: float, b: float, p: float) -> float:
    """Where the lower tail of a beta variable is p."""
    if p == 0 or p == 1:
        return p
    z = beta_logit(a, b, log(p)) if p <= 0.5 else -beta_logit(b, a, log1p(-p))
    return exp(-softplus(-z))
