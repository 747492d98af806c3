"""Hypergeometric functions, the polylogarithm and Lambert's W. Each is NaN where it cancels."""

from math import exp, expm1, inf, lgamma, log, log1p, nan, sqrt

import sympy

from lmomforge.derive.emit.portable.elementary import alternating, exprel
from lmomforge.derive.emit.portable.incomplete import log_expint
from lmomforge.derive.emit.portable.special import hurwitz_zeta
from lmomforge.derive.numeric.gamma_primitives import exprel2

MOST_HYPER = 4
"""The most parameters of a hypergeometric function, above and below."""
_CANCELS = 200
_SHRINK = exp(-200)
_CHEBYSHEV = float(sympy.chebyshevt(40, 3))
_MACLAURIN = tuple(sympy.bernoulli(2 * n) / sympy.factorial(2 * n) for n in range(1, 9))


def hyper_sum(
    p: float,
    q: float,
    a1: float,
    a2: float,
    a3: float,
    a4: float,
    b1: float,
    b2: float,
    b3: float,
    b4: float,
    y: float,
) -> float:
    """The series pFq with the first p and q of these parameters."""
    term = 1.0
    total = 1.0
    size = 1.0
    lowest = min(min(min(a1, a2), min(a3, a4)), min(min(b1, b2), min(b3, b4)))
    for k in range(20000):
        ratio = y / (k + 1)
        ratio *= (a1 + k if p > 0 else 1) / (b1 + k if q > 0 else 1)
        ratio *= (a2 + k if p > 1 else 1) / (b2 + k if q > 1 else 1)
        ratio *= (a3 + k if p > 2 else 1) / (b3 + k if q > 2 else 1)
        ratio *= (a4 + k if p > 3 else 1) / (b4 + k if q > 3 else 1)
        term *= ratio
        total += term
        size += abs(term)
        if term == 0 or (abs(term) < 1e-17 * (1 - abs(ratio)) * size and k > -lowest):
            return total if size < _CANCELS * abs(total) else nan
        if not size < inf:
            break
    return nan


def log_hyp1f1(a: float, b: float, y: float, log_y: float) -> float:
    """log(1F1(a; b; y)) - y, for y >= 0."""
    term = 1.0
    total = 1.0
    size = 1.0
    # The asymptotic series serves where its other half is negligible, if it does not cancel.
    if y > 45 + max((b - 2 * a) * min(log_y, 710), 0) + max(lgamma(a), 0) and a > 0 and b > 0:
        for k in range(200):
            term *= (b - a + k) * (1 - a + k) / ((k + 1) * y)
            total += term
            size += abs(term)
            if abs(term) < 1e-17 * total and size < 10 * total:
                return log(total) + (a - b) * log_y + lgamma(b) - lgamma(a)
    term = 1.0
    total = 1.0
    size = 1.0
    shift = 0.0
    for k in range(100000):
        ratio = (a + k) * y / ((b + k) * (k + 1))
        term *= ratio
        total += term
        size += abs(term)
        if size > 1e100:
            shift += 200
            term *= _SHRINK
            total *= _SHRINK
            size *= _SHRINK
        if term == 0 or (abs(term) < 1e-17 * (1 - abs(ratio)) * size and k > -min(a, b)):
            whole = round(log(size))
            value = log(total * exp(-whole))
            rest = shift + whole - y
            return value + rest if size < _CANCELS * total else nan
        if not size < inf:
            break
    return nan


def log_gauss_series(a: float, b: float, c: float, y: float, log_v: float) -> float:
    """log(2F1(a, b; c; y)) for y = 1 - v in [0, 1]. Taylor's series carry it from 1/2 toward 1."""
    if y <= 0.75 or (a <= 0 and a == round(a)) or (b <= 0 and b == round(b)):
        return log(hyper_sum(2, 1, a, b, 0, 0, c, 0, 0, 0, y))
    value = hyper_sum(2, 1, a, b, 0, 0, c, 0, 0, 0, 0.5)
    # The slope of the logarithm in log(v).
    slope = -a * b * hyper_sum(2, 1, a + 1, b + 1, 0, 0, c + 1, 0, 0, 0, 0.5) / (2 * c * value)
    total = log(value)
    v = 0.5
    loss = 1.0
    for _ in range(75):
        q = max(exp(log_v) / v - 1, -0.5)
        older = 1.0
        term = slope * q
        value = 1 + term
        size = 1 + abs(term)
        moment = term
        for n in range(2000):
            middle = ((1 - 2 * v) * n + a + b - c + 1 - (a + b + 1) * v) * (n + 1) * term
            newer = q * ((n + a) * (n + b) * q * v * older - middle) / ((1 - v) * (n + 1) * (n + 2))
            older = term
            term = newer
            value += term
            size += abs(term)
            moment += (n + 2) * term
            if not (n + 2) * (abs(term) + abs(older)) > 1e-17 * size:
                break
        loss = max(loss / min(value, 1), size / value)
        total += log(value)
        if not loss < _CANCELS:
            return nan
        if q > -0.5:
            return total
        slope = -moment / value
        v /= 2
    # From here on it is a constant plus a power of v.
    left = max(log_v, -1e300) - log(v)
    power = (c - a - b) * left
    lead = max(power, 0)
    return total + lead + log(exp(-lead) + slope * left * exprel(-abs(power)))


def log_hyp2f1(a: float, b: float, c: float, y: float, log_v: float) -> float:
    """log(2F1(a, b; c; y)) for y = 1 - v up to 1, by the transformation with the fewest signs."""
    if y >= 0:
        if min(c - a, c - b) > min(a, b) and min(a, b) < 0 and log_v > -inf:
            return (c - a - b) * log_v + log_gauss_series(c - a, c - b, c, y, log_v)
        return log_gauss_series(a, b, c, y, log_v)
    if min(a, c - b) >= min(b, c - a):
        return log_gauss_series(a, c - b, c, -expm1(-log_v), -log_v) - a * log_v
    return log_gauss_series(b, c - a, c, -expm1(-log_v), -log_v) - b * log_v


def positive_polylog(s: float, y: float) -> float:
    """The polylogarithm for y in [0, 1]. Euler and Maclaurin's formula gives the end of its sum."""
    total = 0.0
    if y < 0.7:
        for k in range(2000):
            term = y ** (k + 1) * exp(-s * log(k + 1))
            total += term
            if term <= 1e-17 * total:
                return total
        return nan
    if y == 1:
        return hurwitz_zeta(s, 1) if s > 1 else inf
    rate = -log(y)
    start = round(20 + 2 * abs(s))
    total = 0.5 + start * exp(log_expint(s, rate * start, log(rate * start)))
    # Two successive derivatives of the term at `start`, over that term.
    even = 1.0
    odd = -s / start - rate
    order = 1.0
    for coefficient in _MACLAURIN:
        total -= coefficient * odd
        even = -((s + order + rate * start) * odd + rate * order * even) / start
        odd = -((s + order + 1 + rate * start) * even + rate * (order + 1) * odd) / start
        order += 2
    total *= y**start / start**s
    for k in range(round(start - 1)):
        total += y ** (start - 1 - k) / (start - 1 - k) ** s
    return total  # type: ignore[no-any-return]


def negative_polylog(s: float, y: float) -> float:
    """The polylogarithm at -y, for y in [0, 1], by the method of Cohen, Villegas and Zagier."""
    if s < -3:
        return nan
    change = -1.0
    weight = -_CHEBYSHEV
    total = 0.0
    for k in range(40):
        weight = change - weight
        total -= weight * y ** (k + 1) / (k + 1) ** s
        change *= 2 * (k + 40) * (k - 40) / ((2 * k + 1) * (k + 1))
    return total / _CHEBYSHEV


def polylog(s: float, y: float) -> float:
    """The polylogarithm for y up to 1. Below -1 it needs a whole order."""
    if y >= 0:
        return positive_polylog(s, y)
    if y >= -1:
        return negative_polylog(s, -y)
    if not (s == round(s) and s >= 0):
        return nan
    total = -alternating(s) * negative_polylog(s, -1 / y)
    for k in range(round(s / 2 + 0.75)):
        power = s - 2 * k
        total += 2 * negative_polylog(2 * k, 1) * log(-y) ** power / exp(lgamma(power + 1))
    return total


def near_branch(excess: float, side: float) -> float:
    """The root of exp(z) - 1 - z = excess that has this sign."""
    if not excess > 0:
        return 0 if excess > -1e-15 else nan
    z = log1p(excess + sqrt(2 * excess)) if side > 0 else -excess - sqrt(2 * excess)
    for _ in range(50):
        step = (z**2 * exprel2(z) - excess) / expm1(z)
        z -= step
        if abs(step) < 1e-9 * min(abs(z), 1):
            break
    return z


def lambert_w_lower(log_size: float) -> float:
    """The lower branch of Lambert's W at -exp(log_size)."""
    if log_size < -1e20:
        return log_size
    return log_size - near_branch(-1 - log_size, 1)


def lambert_w(y: float, log_size: float) -> float:
    """The principal branch of Lambert's W, where log_size is log|y|."""
    if y < -0.25:
        return -exp(near_branch(-1 - log_size, -1))
    if log_size > 1e20:
        return log_size
    w = log_size - log(log_size) if y > 3 else log1p(y)
    for _ in range(50):
        step = (w + log(w) - log_size) * w / (1 + w) if y > 3 else (w - y * exp(-w)) / (1 + w)
        w -= step
        if not abs(step) > 1e-9 * min(abs(w), 1e6):
            break
    return w
