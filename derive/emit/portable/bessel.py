"""The modified Bessel functions of real order, scaled and in logarithms."""

from math import asinh, exp, expm1, lgamma, log, nan, pi, sqrt

from lmomforge.derive.emit.portable.incomplete import log_poisson
from lmomforge.derive.emit.portable.special import LOG_ROOT_TAU
from lmomforge.derive.numeric.gamma_primitives import exprel2
from lmomforge.derive.tails.symbols import lgamma_step

_LOG_2, _LOG_PI = log(2), log(pi)


def hankel(n: float, y: float) -> float:
    """The asymptotic series of K_n(y), or of I_n(-y), for |y| above 25 + n**2/2."""
    term = 1.0
    total = 0.0
    for k in range(50):
        term *= (2 * n - 2 * k - 1) * (2 * n + 2 * k + 1) / (8 * (k + 1) * y)
        total += term
        if abs(term) < 1e-17:
            break
    return 1 + total


def bessel_i_sum(n: float, y: float, log_y: float) -> float:
    """log(I_n(y)) - y, by the power series from its largest term outward."""
    half = y / 2
    peak = round((sqrt(n**2 + y**2) - abs(n)) / 2)
    total = 1.0
    term = 1.0
    for k in range(round(peak)):
        term *= (peak - k) * (peak - k + n) / half**2
        total += term
        if term < 1e-17:
            break
    term = 1.0
    for k in range(1000000):
        term *= half**2 / ((peak + k + 1) * (peak + k + 1 + n))
        total += term
        if not term >= 1e-17:
            log_half = log_y - _LOG_2
            first = log_poisson(peak, half, log_half)
            return first + log_poisson(peak + n, half, log_half) + log(total)
    return nan


def bessel_k_sum(n: float, y: float) -> float:
    """log(K_n(y)) + y for n >= 0, by the trapezoidal rule on exp(n*t - y*cosh(t))."""
    root = sqrt(n**2 + y**2)
    step = 0.5 / sqrt(root + 9)
    total = 1.0
    for side in range(2):
        for k in range(1000):
            d = (2 * side - 1) * (k + 1) * step
            bend = (root + n) * exprel2(d) + y**2 * exprel2(-d) / (root + n)
            term = exp(-(d**2) * bend / 2)
            total += term
            if term < 1e-18:
                break
    return n * asinh(n / y) - n**2 / (root + y) + log(step * total / 2)


def moderate_bessel_i(y: float, n: float) -> float:
    """log(I_n(y)) - y, in a range where a language's own function serves as well."""
    return bessel_i_sum(n, y, log(y))


def moderate_bessel_k(y: float, n: float) -> float:
    """log(K_n(y)) + y, in a range where a language's own function serves as well."""
    return bessel_k_sum(n, y)


def log_bessel_i(n: float, y: float, log_y: float) -> float:
    """log(I_n(y)) - y, for an n that is above -1 or whole."""
    order = abs(n) if n == round(n) else n
    if not order > -1:
        return nan
    if y > 25 + n**2 / 2:
        return log(hankel(n, -y)) - LOG_ROOT_TAU - log_y / 2
    if y > 1e-3 and order >= 0 and order < 20:
        return moderate_bessel_i(y, order)
    return bessel_i_sum(order, y, max(log_y, -1e300))


def log_bessel_k(n: float, y: float, log_y: float) -> float:
    """log(K_n(y)) + y."""
    order = max(abs(n), 1e-30)
    if y > 25 + n**2 / 2:
        return log(hankel(n, y)) + _LOG_PI - LOG_ROOT_TAU - log_y / 2
    if log_y > -22:
        return moderate_bessel_k(y, order) if order < 20 else bessel_k_sum(order, y)
    # The leading terms of two power series, which cancel at a small order.
    power = order * (_LOG_2 - log_y)
    if order > 0.9:
        return power + lgamma(order) - _LOG_2 + y
    rise = lgamma_step(1, order)
    rest = -expm1(lgamma_step(1, -order) - rise - 2 * power)
    return power + rise + log(rest / (2 * order)) + y  # type: ignore[no-any-return]
