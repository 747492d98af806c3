"""The log-gamma quantile to any precision, by Newton's method on the logarithm of its tail.

The tail is an incomplete gamma function. It is summed as a series, except near the centre of a
large shape, where Laplace's expansion serves. The balls are used as plain numbers with guard
digits: whoever integrates the result compares two precisions.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import flint
from flint import arb, arb_series
from scipy import special

from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic.balls import from_mpmath, to_mpmath

_LARGEST_Q = 1e12


@functools.lru_cache(maxsize=20_000)
def quantile(ctx: Any, q: Any, below: Any, above: Any) -> Any:
    """The value with these probabilities on either side of it."""
    if q < 0:
        return -quantile(ctx, ctx.fneg(q, exact=True), above, below)
    if q > _LARGEST_Q:
        raise UndecidedError("Quadrature cannot follow a gamma variable of a shape below 1e-24.")
    upper, target = above < below, ctx.ln(min(above, below))
    if q == 0 and above == below:
        return ctx.zero
    extra = 64 + max(0, ctx.mag(target)) + (2 * max(0, -ctx.mag(q)) if q else 0)
    with flint.ctx.workprec(ctx.prec + extra):
        shape, goal = from_mpmath(q), from_mpmath(min(above, below)).log()
        t = _start_near_zero(shape, goal, upper) if q > 1 else None
        t = _start(shape, goal, upper) if t is None else t
        for _ in range(200):
            log_density, log_tail = _log_density(shape, t), _log_tail(shape, t, upper)
            step = (log_tail - goal) * (log_tail - log_density).exp() * (-1 if upper else 1)
            # Beyond the mode the upper tail falls doubly exponentially, so do not overshoot.
            if upper and shape * step < -1:
                step = -(1 - shape * step).log() / shape
            t = (t - step).mid()
            if abs(step) < (abs(t) + 1) * arb(2) ** (-ctx.prec // 2 - 24):
                return ctx.mpf(to_mpmath(t, ctx.prec))
    raise UndecidedError("A gamma quantile did not settle.")


def _start_near_zero(q: arb, log_tail: arb, upper: bool) -> arb | None:
    """For a small gamma variable y of shape a, whose cdf is nearly y^a/gamma(a + 1)."""
    a = 1 / (q * q)
    log_below = (-log_tail.exp()).log1p() if upper else log_tail
    log_y = (log_below + (a + 1).lgamma()) / a
    return ((log_y - a.log()) / q).mid() if log_y < -5 else None


def _start(shape: arb, goal: arb, upper: bool) -> arb:
    q, log_tail = float(shape), float(goal)
    z = float(special.ndtri_exp(log_tail)) * (-1 if upper else 1)
    if abs(q * z) < 1e-3 and q < 1e-3:
        return arb(z)
    inverse = special.gammainccinv if upper else special.gammaincinv
    if log_tail > -700 and (y := inverse(q**-2, math.exp(log_tail))) > 0:
        return arb(math.log(y * q * q) / q)
    if shape == 0:
        return ((-2 * goal).sqrt() * (1 if upper else -1)).mid()
    excess = -goal * shape * shape  # which may be beyond the range of floats
    far = (excess + (2 * excess).sqrt()).log1p() if upper else -excess - excess.sqrt()
    return (far / shape).mid()


def _log_density(q: arb, t: arb) -> arb:
    if q == 0:
        return -(t * t + (2 * arb.pi()).log()) / 2
    return _constant(flint.ctx.prec, q) - ((q * t).expm1() - q * t) / (q * q)


@functools.lru_cache(maxsize=64)
def _constant(bits: int, q: arb) -> arb:
    with flint.ctx.workprec(bits + 32):
        a = 1 / (q * q)
        return q.log() + a * a.log() - a - a.lgamma()


def _log_tail(q: arb, t: arb, upper: bool) -> arb:
    bits = flint.ctx.prec
    if q == 0:
        return (((t if upper else -t) / arb(2).sqrt()).mid().erfc() / 2).log()
    if q * q * 4 * bits < 1 and abs(q * t) < 0.5:
        return _by_laplace(q, t, upper)
    a = 1 / (q * q)
    y = a * (q * t).exp()
    if not upper:
        return _log_lower_tail(q, t)
    if y > a and -_log_density(q, t) > 0.7 * bits:
        return _log_density(q, t) + (_series(lambda n: (a - n) / y) / (q * y)).log()
    with flint.ctx.workprec(2 * bits + 64):
        return (-_log_lower_tail(q, t).expm1()).log()


def _log_lower_tail(q: arb, t: arb) -> arb:
    a = (1 / (q * q)).mid()
    y = (a * (q * t).exp()).mid()
    total = _series(lambda n: y / (a + n), converges=True)
    return _log_density(q, t) + (total * q).log()


def _series(ratio: Callable[[int], arb], converges: bool = False) -> arb:
    """1 + r(1) + r(1) r(2) + ..., for as long as the terms matter, or shrink if it diverges."""
    total = term = arb(1)
    negligible = arb(2) ** -flint.ctx.prec
    for n in itertools.count(1):
        term *= (factor := ratio(n))
        total += term
        if abs(term) < negligible * total or (not converges and abs(factor) > 1):
            break
    return total


def _by_laplace(q: arb, t: arb, upper: bool) -> arb:
    """With s^2/2 = (exp(q t) - 1 - q t)/q^2, the density of s is normal times a series."""
    bits, sign = flint.ctx.prec, 1 if upper else -1
    s = sign * t.sgn() * (2 * ((q * t).mid().expm1() - (q * t).mid())).sqrt() / q
    bell = (-s * s / 2).exp()
    moments = [(arb.pi() / 2).sqrt() * (s / arb(2).sqrt()).mid().erfc(), bell]
    total, power, small = moments[0], arb(1), 0
    for k, coefficient in enumerate(_laplace_coefficients(64 * (bits // 64 + 1)), 1):
        power *= sign * q
        term = coefficient * power * moments[k]
        total += term
        small = small + 1 if abs(term) < total * arb(2) ** -bits else 0
        if small == 2:
            return _constant(bits, q) + total.log()
        bell *= s
        moments.append(bell + k * moments[k - 1])
    raise UndecidedError("Laplace's expansion did not settle.")


def _laplace_coefficients(bits: int) -> Iterator[arb]:
    """Those after the first. A small q needs only a few, though to many bits."""
    yield from (few := _laplace_series(bits, 32))[1:]
    yield from _laplace_series(bits, bits // 2 + 8)[len(few) :]


@functools.lru_cache(maxsize=16)
def _laplace_series(bits: int, count: int) -> list[arb]:
    """The coefficients of dy/ds, where s^2/2 = exp(y) - 1 - y."""
    usual = flint.ctx.cap
    flint.ctx.cap = count
    try:
        with flint.ctx.workprec(3 * bits):
            square = arb_series([2 / arb(n + 2).fac() for n in range(count)])
            return list((square.sqrt() * arb_series([0, 1])).reversion().derivative().coeffs())
    finally:
        flint.ctx.cap = usual
