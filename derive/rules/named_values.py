"""Values of the named integrals, as balls at Arb's current precision.

Every radius is proved: it bounds the truncation, and the effect of the arguments' own radii.
"""

import functools
import itertools
import math

import flint
from flint import acb, arb

from lmomforge.errors import UndecidedError

_LARGEST_VARIANCE = 2_000
_LARGEST_SHAPE = 200_000
_MOST_TERMS_PER_BIT = 400
_MOST_TERMS = 1_000_000
_MOST_QUADRATURE_BITS = 6_200
_LEAST_MEAN_BITS = 1_300


class OutOfReachError(UndecidedError):
    """A named integral is better left to direct quadrature of the whole moment."""


def _within(bound: arb) -> arb:
    return arb(0, abs(bound).upper())


def _most_terms() -> int:
    return min(_MOST_TERMS_PER_BIT * flint.ctx.prec, _MOST_TERMS)


def owen_t(h: arb, a: arb) -> arb:
    """Owen's T for |a| < 1, by the series of Owen (1956), whose error is below its next term."""
    half_square, negligible = h * h / 2, arb(2) ** -flint.ctx.prec
    poisson = (-half_square).exp()
    if poisson < negligible:
        return _within(negligible)
    tail, power, total = 1 - poisson, a, a.atan()
    for j in range(_most_terms()):
        if not abs(tail * power) > negligible:
            return (total + _within(tail * power)) / (2 * arb.pi())
        total -= tail * power / (2 * j + 1)
        poisson *= half_square / (j + 1)
        tail -= poisson
        power *= -a * a
    raise OutOfReachError


def arc_integral(rho: arb) -> arb:
    """The integral of y = asin(t/(1 + 2t))/sqrt(1 - t^2) over [0, rho], for 0 < rho < 1."""
    if not 0 < rho < 1:
        raise OutOfReachError
    return _arc_integral(flint.ctx.prec, rho.mid()) + _within(rho.rad() / (1 - rho * rho).sqrt())


@functools.lru_cache(maxsize=32)
def _arc_integral(bits: int, rho: arb) -> arb:
    # Quadrature would stop near a thousand digits. But (1 - t^2) y' = t y + g, where g is a product
    # of powers of linear factors, so the Taylor series of y about the midpoint has a short
    # recurrence. Series are in s, with t = half (1 + s).
    half = rho / 2
    factors = ((-1, arb(0.5)), (2, arb(-1)), (3, arb(-0.5)))  # g = product of (1 + c t)^e
    ratios = [c * half / (1 + c * half) for c, _ in factors]
    rising, falling, slope = half / (1 + half), half / (1 - half), half / (1 - half**2)
    g = math.prod((1 + c * half) ** e for c, e in factors)
    y = (half / (1 + 2 * half)).asin() / (1 - half**2).sqrt()
    quotients = [arb(0)] * len(factors)
    previous = over_rising = over_both = total = arb(0)
    count, rest = _arc_truncation(bits, half)
    for n in range(count):
        if n % 2 == 0:
            total += y / (n + 1)
        over_rising = half * (y + previous) + g - rising * over_rising
        over_both = over_rising + falling * over_both
        previous, y = y, slope * over_both / (n + 1)
        quotients = [r * (g - q) for r, q in zip(ratios, quotients, strict=True)]
        g = sum(e * q for (_, e), q in zip(factors, quotients, strict=True)) / (n + 1)
    return rho * (total + rest)


def _arc_truncation(bits: int, half: arb) -> tuple[int, arb]:
    """How many terms are needed, and a geometric bound on the sum of the others."""
    # On this disc Re(t) > -1/3, so |t| < |1 + 2t|, |asin| < pi/2 and |1 + t| > 2/3.
    reach = (half + arb(1) / 3).min(1 - half)
    radius = reach - (reach - half) / 256
    ratio, largest = half / radius, 2 / (1 - half - radius).sqrt()
    count = (bits + 16) / -ratio.log_base(2)
    if not 0 < count < _most_terms():
        raise OutOfReachError
    terms = int(float(count)) + 8
    return terms, _within(largest * ratio**terms / (1 - ratio))


def _spread(variance: arb) -> arb:
    """The standard deviation, if quadrature is quick enough at it and at this precision."""
    if not 0 < variance < _LARGEST_VARIANCE or flint.ctx.prec > _MOST_QUADRATURE_BITS:
        raise OutOfReachError
    return variance.sqrt()


def erf_moment(m: arb, mean: arb, variance: arb) -> arb:
    """E[erf(Y/sqrt(2))^m] by the trapezoidal rule. Its slope in the mean or the sd is below m."""
    order = round(float(m))
    # Far from 0, erf is nearly a sign: 1 - s^m <= m (1 - s), whose mean is known.
    gap = order * (-mean * mean / (2 + 2 * variance)).exp()
    if gap < arb(2) ** -flint.ctx.prec:
        return mean.sgn() ** order + _within(arb(2) ** -flint.ctx.prec)
    if 0 < abs(mean) < arb(2) ** -_LEAST_MEAN_BITS:  # which cancels more bits than are in reach
        raise OutOfReachError
    spread, count = _spread(variance), 1 << max(3, order.bit_length())
    moments = _erf_moments(flint.ctx.prec, count, mean.mid(), spread.mid())
    return moments[order] + _within(order * (mean.rad() + spread.rad()))


@functools.lru_cache(maxsize=256)
def _erf_moments(bits: int, count: int, mean: arb, spread: arb) -> list[arb]:
    # Off the real line the integrand grows by at most exp(growth Im(t)^2 / 2). So the rule's error
    # on the best strip is at most 1/sinh(2 pi^2/(growth step^2)).
    reach, growth = math.sqrt(2 * math.log(2) * (bits + 16)), 1 + count * spread * spread
    step, root = arb(2 * math.pi / (reach * math.sqrt(float(growth)))), arb(2).sqrt()
    last = math.ceil(reach / float(step))
    error = 1 / (2 * (arb.pi() / step) ** 2 / growth).sinh() + (last * step / root).erfc()
    nodes = [i * step for i in range(-last, last + 1)]
    signs = [((mean + spread * node) / root).erf() for node in nodes]
    terms = [(-node * node / 2).exp() for node in nodes]
    moments, weight = [], step / (2 * arb.pi()).sqrt()
    for _ in range(count):
        moments.append(weight * sum(terms) + _within(error))
        terms = [term * sign for term, sign in zip(terms, signs, strict=True)]
    return moments


def erf_size(m: arb, variance: arb) -> arb:
    """E[|erf(Y/sqrt(2))|^m], by Arb's integrator on the half line."""
    order, spread = round(float(m)), _spread(variance)
    return _erf_size(flint.ctx.prec, order, spread.mid()) + _within(order * spread.rad())


@functools.lru_cache(maxsize=256)
def _erf_size(bits: int, m: int, spread: arb) -> arb:
    root, reach = arb(2).sqrt(), math.sqrt(2 * math.log(2) * (bits + 16))
    rate = spread / root
    found = acb.integral(lambda t, _: (rate * t).erf() ** m * (-t * t / 2).exp(), 0, reach)
    return found.real * (2 / arb.pi()).sqrt() + _within((reach / root).erfc())


def beta_ratio(y: arb, a: arb, b: arb) -> arb:
    """The regularised incomplete beta function, whose series grows long with the shapes."""
    if not (a > 0 and b > 0 and a + b < _LARGEST_SHAPE):
        raise OutOfReachError
    if y > 0.75:
        return 1 - beta_ratio(1 - y, b, a)
    if not 0 < y < 1:
        return arb.nan()
    if a + b < flint.ctx.prec / 8:
        return y.beta_lower(a, b, regularized=True)
    # At larger shapes Arb's series may cancel, and it then falls back on very slow quadrature.
    # Euler's transformation leaves a series of positive terms, whose ratio tends to y.
    series = term = arb(1)
    for n in itertools.count():
        ratio = (y * (a + b + n) / (a + 1 + n)).max(y)
        if ratio < 1 and term < (1 - ratio) * arb(2) ** -flint.ctx.prec:
            series += _within(term / (1 - ratio))
            break
        term *= y * (a + b + n) / (a + 1 + n)
        series += term
    return series * y**a * (1 - y) ** b * (a + b).gamma() / ((a + 1).gamma() * b.gamma())
