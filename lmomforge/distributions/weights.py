"""The weights of TL-moments in doubles: a beta density times a Jacobi polynomial (Hosking, 2007).

At a large trim the density is a narrow bump. Its powers would lose as many digits as the trim has,
so everything is then written in the offset of logit(u) from the bump's centre.
"""

import functools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lmomforge.core.arguments import Trim
from lmomforge.core.results import Array

_LARGEST_PLAIN = 20
_EXCESS = [1 / math.factorial(n) for n in range(19, 1, -1)]


def mean_level(trim: Trim) -> float:
    """The mean of the beta density."""
    return float((trim[0] + 1) / (sum(trim) + 2))


def beta_constant(trim: Trim) -> float:
    """What makes a density of u^s (1 - u)^t, for a trim that has no bump."""
    (s, t), gamma = map(float, trim), math.gamma
    return gamma(s + t + 2) / (gamma(s + 1) * gamma(t + 1))


def polynomials(terms: Array, centred: Array, order: int, trim: Trim) -> Iterator[Array]:
    """Terms times each order's polynomial, at levels that are `centred` on the mean level."""
    earlier = terms
    yield terms
    for slope, shift, back in _recurrence(order, trim):
        later = (slope * centred + shift if shift else slope * centred) * terms
        earlier, terms = terms, later - back * earlier if back else later
        yield terms


@functools.lru_cache(maxsize=32)
def _recurrence(order: int, trim: Trim) -> list[tuple[float, float, float]]:
    """The a, b, c in P_n+1 = (a x + b) P_n - c P_n-1, each worked out exactly and rounded once."""
    (s, t), rows, before = map(Fraction, trim), [], Fraction(0)
    for n in range(order - 1):
        m = 2 * n + s + t
        slope = (n + 1) * (s + t + 2 + n) * (m + 2) / ((n + 2) * (s + 1 + n) * (t + 1 + n))
        shift = back = Fraction(0)
        if n:
            slope *= (m + 1) / (n + s + t + 1)
            shift = (s - t) * (1 / (s + t + 2) - (s + t) / (m * (m + 2))) / 2
            back = before * n * (n + s) * (n + t) * (n + s + t) / (m * m * (m + 1) * (m - 1))
        rows.append((float(slope), float(slope * shift), float(slope * back)))
        before = slope
    return rows


class Bump(NamedTuple):
    """The beta density of a large trim, as a density of logit(u)."""

    below: float
    """s + 1."""
    above: float

    @property
    def centre(self) -> float:
        """The logit at its peak, which is that of the mean level."""
        return math.log(self.below / self.above)

    @property
    def width(self) -> float:
        """About its standard deviation."""
        return math.sqrt(1 / self.below + 1 / self.above)

    @property
    def levels(self) -> tuple[float, float]:
        """u and 1 - u at the centre."""
        return self.below / (self.below + self.above), self.above / (self.below + self.above)

    def centred(self, offset: Array) -> Array:
        """u less the mean level."""
        (u, v), fall = self.levels, -abs(offset)
        rest = np.where(offset > 0, u + v * np.exp(fall), -(v + u * np.exp(fall)))
        return np.asarray(-u * v * np.expm1(fall) / rest)

    def slope(self, offset: Array) -> Array:
        """The size of the derivative of `log_density`."""
        return (self.below + self.above) * abs(self.centred(offset))

    def log_density(self, offset: Array) -> Array:
        """The logarithm of the density, good to a few roundings of its own size."""
        return self._log_height(offset) - _log_mass(self)

    def _log_height(self, offset: Array) -> Array:
        (u, v), near = self.levels, np.clip(offset, -500, 500)
        logs = np.log1p(v * _excess(-u * near) + u * _excess(v * near))
        logs = np.where(offset > 500, math.log(u) + v * offset, logs)
        logs = np.where(offset < -500, math.log(v) - u * offset, logs)
        return np.asarray(-(self.below + self.above) * logs)

    def offsets(self, step: float, reach: float) -> tuple[Array, Array]:
        """The nodes and weights of a trapezoidal rule, which part in proportion farther out."""
        scale = 3 * self.width
        count = math.ceil(math.asinh(reach / scale) / step)
        t = step * np.arange(-count, count + 1)
        return scale * np.sinh(t), scale * step * np.cosh(t)


def bump_of(trim: Trim) -> Bump | None:
    """None if the trim is so small that plain powers, and rules about the median, serve."""
    return Bump(float(trim[0] + 1), float(trim[1] + 1)) if max(trim) > _LARGEST_PLAIN else None


@functools.lru_cache(maxsize=32)
def _log_mass(bump: Bump) -> float:
    """By quadrature, since logarithms of gamma functions would cancel."""
    offsets, weights = bump.offsets(1 / 64, 50)
    return math.log(weights @ np.exp(bump._log_height(offsets)))


def _excess(x: Array) -> Array:
    """exp(x) - 1 - x."""
    return np.where(abs(x) < 1, x * x * np.polyval(_EXCESS, x), np.expm1(x) - x)
