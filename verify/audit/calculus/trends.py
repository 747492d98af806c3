"""Bounds on the ratio of a series' terms, which hold for every index from some N on.

A trend has the term at N, and encloses the derivative of the logarithm of its size:

    d/dn log|t(n)|  is in  a log(n/N) + b + p/n + c/n^2   for all real n >= N.

So a product adds them, and the tail of the series can be enclosed or shown to diverge. Whatever
cannot be bounded so raises OpaqueError. A coefficient that cancels to half the precision is 0.
"""

import functools
import operator
from dataclasses import dataclass, field, replace
from typing import Any

import flint
from flint import arb, fmpq

from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus.formulas import OpaqueError

_UNIT = arb(0.5, 0.5)
"""From 0 to 1."""


class DivergentError(ArithmeticError):
    """A series has been shown to diverge. The message says how."""


def _nil(value: arb) -> bool:
    return bool(value.contains(0) and value.rad() < arb(2) ** (-flint.ctx.prec // 2))


def _never_positive(value: arb) -> bool:
    """A ball from -x to 0 overshoots, because its radius is rounded up."""
    return _nil(value) or bool(value.upper() <= value.rad() * 1e-7)


def _zero() -> arb:
    return arb(0)


@dataclass(frozen=True)
class Trend:
    """How a term goes on from the index `start`."""

    start: int
    first: arb
    a: arb = field(default_factory=_zero)
    b: arb = field(default_factory=_zero)
    p: arb = field(default_factory=_zero)
    c: arb = field(default_factory=_zero)
    alternates: bool = False
    is_bound: bool = False
    """Whether it is only at least as large as the term."""

    @property
    def is_zero(self) -> bool:
        """Whether every term from here on is 0."""
        return bool(self.first.is_zero())

    @property
    def is_positive(self) -> bool:
        """Whether every term from here on is above 0."""
        return bool(self.first > 0) and not (self.alternates or self.is_bound)

    @property
    def is_power(self) -> bool:
        """Whether it changes no faster than a power does."""
        return _nil(self.a) and _nil(self.b)

    @property
    def exponent(self) -> arb:
        """The range of p + c/n."""
        return self.p + self.c * _UNIT / self.start

    def __mul__(self, other: "Trend") -> "Trend":
        return Trend(
            self.start,
            self.first * other.first,
            self.a + other.a,
            self.b + other.b,
            self.p + other.p,
            self.c + other.c,
            self.alternates != other.alternates,
            self.is_bound or other.is_bound,
        )

    def raised(self, s: Any) -> "Trend":
        """To a constant power."""
        is_whole = balls.is_whole(s)
        if (self.is_bound or self.is_zero) and not s > 0:
            raise OpaqueError
        if not (is_whole or self.is_positive or self.is_zero):
            raise OpaqueError
        first = self.first if self.is_zero else arb(balls.power(self.first, s))
        odd = is_whole and self.alternates and int(s) % 2 == 1
        a, b, p, c = (part * s for part in (self.a, self.b, self.p, self.c))
        return Trend(self.start, first, a, b, p, c, odd, self.is_bound)

    def size(self) -> "Trend":
        """Its absolute value."""
        return replace(self, first=abs(self.first), alternates=False)

    def bound(self) -> "Trend":
        """The same, to stand for something that is no larger."""
        return replace(self.size(), is_bound=True)

    def _drift(self) -> tuple[arb, arb, arb]:
        """For a term that does not grow: its greatest size, and its derivative as p and c."""
        n, swing = self.start, abs(self.c).upper() / self.start
        most = (abs(self.first) * swing.exp()).upper()
        if self.is_bound or self.alternates or not _never_positive(self.a):
            raise OpaqueError
        if not self.is_power:
            if not (self.b <= 0 and n * self.b + self.exponent < -3):
                raise OpaqueError
            slope = abs(self.a) + abs(self.b) + (abs(self.p) + swing) / n
            return abs(self.first), arb(0), arb(0, (n * n * abs(self.first) * slope).upper())
        if _nil(self.p):
            return most, arb(0), arb(0, (most * abs(self.c)).upper())
        if not _never_positive(self.p):
            raise OpaqueError
        slope = self.exponent * _UNIT * most * (1 if self.first > 0 else -1)
        return (most, arb(0), slope * n) if _never_positive(self.p + 1) else (most, slope, arb(0))

    def exp(self) -> "Trend":
        """The exponential of a term that settles, or that falls without bound."""
        first = self.first.exp()
        rises = _never_positive(-self.a) and _never_positive(-self.b) and self.exponent > 0
        if rises and self.first < 0 and not (self.alternates or self.is_bound):
            least = self.first * self.exponent.lower()
            if self.exponent > 1:
                return Trend(self.start, first, b=least / self.start, is_bound=True)
            return Trend(self.start, first, p=least, is_bound=True)
        _, p, c = self._drift()
        return Trend(self.start, first, p=p, c=c)

    def log(self) -> "Trend":
        """The logarithm of a power that rises from above 1, or falls from below it."""
        if not (self.is_positive and self.is_power):
            raise OpaqueError
        first = self.first.log()
        if not (steepest := self.exponent / first) > 0:
            raise OpaqueError
        return Trend(self.start, first, p=steepest.upper() * _UNIT)

    def tail(self) -> arb:
        """The sum from `start` on. Raises DivergentError if there is shown to be none."""
        if self.is_zero:
            return arb(0)
        if self.is_power:
            return self._power_tail()
        is_exact = not (self.is_bound or self.first.contains(0))
        if is_exact and (self.a > 0 or (_nil(self.a) and self.b > 0)):
            raise DivergentError("its terms grow without bound")
        if not (_never_positive(self.a) and self.b < 0):
            raise OpaqueError
        # Half of the rate takes up a power that still rises.
        peak, rate, power = arb(1), self.b, self.exponent.upper()
        if power > 0:
            peak, rate = (2 * power / (-self.b * self.start)).max(1) ** power, self.b / 2
        most = abs(self.first) * peak / -rate.expm1()
        if power < -1:
            most = most.min(abs(self.first) * (self.start / (-power - 1) + 1))
        return arb(0, most.upper())

    def _power_tail(self) -> arb:
        n, is_exact = self.start, not (self.is_bound or self.first.contains(0))
        if is_exact and _never_positive(-self.p):
            raise DivergentError("its terms do not tend to 0")
        if is_exact and not self.alternates and _never_positive(-self.p - 1):
            raise DivergentError("its terms keep one sign, and fall no faster than 1/n")
        if is_exact and self.alternates and self.p < 0 and self.exponent < 0:
            # Neighbouring differences are nearly equal, and every other one is taken.
            steep, gentle = abs(self.exponent).upper(), abs(self.exponent).lower()
            spread = (steep - gentle) / gentle + 2 * (steep + 1) / n
            return self.first * (fmpq(1, 2) + arb(0, spread.min(0.5).upper()))
        if not self.p < -1:
            raise OpaqueError
        total = self.first * (self.c * _UNIT / n).exp() * (n / (-self.p - 1) + _UNIT)
        return total if is_exact and not self.alternates else arb(0, abs(total).upper())


def total(parts: list[Trend]) -> Trend:
    """A sum: its leading part times what the others add, or else only a bound."""
    parts = [part for part in parts if not part.is_zero] or parts[:1]
    for place, lead in enumerate(parts):
        try:
            inverse = lead.raised(fmpq(-1))
            return lead * _near_one(lead, [p * inverse for p in parts[:place] + parts[place + 1 :]])
        except OpaqueError:
            continue
    highest = (
        functools.reduce(arb.max, (getattr(part, name) for part in parts)) for name in "abpc"
    )
    first = functools.reduce(operator.add, (abs(part.first) for part in parts))
    a, b, p, c = highest
    return Trend(parts[0].start, first, a, b, p, c, is_bound=True)


def _near_one(lead: Trend, ratios: list[Trend]) -> Trend:
    least, first, p, c = arb(1), arb(1), arb(0), arb(0)
    for ratio in ratios:
        most, its_p, its_c = ratio._drift()
        least -= 0 if ratio.first > 0 else most
        first, p, c = first + ratio.first, p + its_p, c + its_c
    if not least > 0:
        raise OpaqueError
    return Trend(lead.start, first, p=p * _UNIT / least, c=c * _UNIT / least)


def _shares(start: int, slope: Any, intercept: Any) -> tuple[arb, arb]:
    """The intercept over the slope, and the range of n/(n + that)."""
    shift = arb(intercept / slope)
    if not start + shift > 0:
        raise OpaqueError
    return shift, arb(1).union(start / (start + shift))


def line(start: int, slope: Any, intercept: Any) -> Trend:
    """slope*n + intercept."""
    shift, share = _shares(start, slope, intercept)
    return Trend(start, arb(slope * start + intercept), p=arb(1), c=-shift * share)


def gamma(start: int, slope: Any, intercept: Any) -> Trend:
    """Of a rising line, by log x - 1/(2x) - 1/(12x^2) < psi(x) < log x - 1/(2x)."""
    shift, share = _shares(start, slope, intercept)
    square = share * share
    c = shift * share / 2 - slope * shift * shift * square / 2 - square * _UNIT / (12 * slope)
    first, b = arb(slope * start + intercept).gamma(), slope * arb(slope * start).log()
    return Trend(start, first, arb(slope), b, arb(intercept - fmpq(1, 2)), c)


def digamma(start: int, slope: Any, intercept: Any) -> Trend:
    """Of a rising line, by x psi'(x) < 1 + 1/x."""
    _, share = _shares(start, slope, intercept)
    here = arb(slope * start + intercept)
    if not (first := here.digamma()) > 0:
        raise OpaqueError
    return Trend(start, first, p=(share * (1 + 1 / here) / first).upper() * _UNIT)


def tower(start: int, base: tuple[Any, Any], exponent: tuple[Any, Any]) -> Trend:
    """A rising line to the power of a line."""
    (slope, intercept), (rate, offset) = base, exponent
    shift, share = _shares(start, slope, intercept)
    c = -rate * shift * shift * share * share / 2 - (offset - rate * shift) * shift * share
    first = arb(slope * start + intercept) ** (rate * start + offset)
    return Trend(start, first, arb(rate), rate * (arb(slope * start).log() + 1), arb(offset), c)
