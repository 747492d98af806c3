"""Probabilities in the forms that generated quantile functions take."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from lmomforge.core.results import Array


class Level:
    """A probability u, with v = 1 - u. `base` is z, or else log(u/v).

    Each form is computed when it is first read, since a family needs only some of them.
    """

    def __init__(
        self, base: Callable[[], Array], log_u: Callable[[], Array], log_v: Callable[[], Array]
    ) -> None:
        self._base, self._log_u, self._log_v = base, log_u, log_v

    @cached_property
    def base(self) -> Array:
        """z, or else log(u/v)."""
        return self._base()

    @cached_property
    def log_u(self) -> Array:
        """log(u)."""
        return self._log_u()

    @cached_property
    def log_v(self) -> Array:
        """log(1 - u)."""
        return self._log_v()

    @cached_property
    def loglog_u(self) -> Array:
        """log(-log(u))."""
        return _loglog(self.log_u, lambda: self.log_v)

    @cached_property
    def loglog_v(self) -> Array:
        """log(-log(1 - u))."""
        return _loglog(self.log_v, lambda: self.log_u)


def level_at(variable: str, base: Array) -> Level:
    """The level at a value of z, if that is the family's variable, or else of logit(u)."""
    log_cdf = special.log_ndtr if variable == "z" else special.log_expit
    return Level(lambda: base, lambda: log_cdf(base), lambda: log_cdf(-base))


def level_of(variable: str, p: Array, upper: bool = False) -> Level:
    """The level with probability p below it or, if `upper`, above it."""
    inverse = special.ndtri if variable == "z" else special.logit
    if upper:
        return Level(lambda: -inverse(p), lambda: np.log1p(-p), lambda: np.log(p))
    return Level(lambda: inverse(p), lambda: np.log(p), lambda: np.log1p(-p))


def level_of_normal(variable: str, z: Array) -> Level:
    """The level Phi(z)."""
    if variable == "z":
        return level_at(variable, z)

    def logit() -> Array:
        # log(u/v) is log1p((u - v)/v), which keeps its digits near the median.
        size = abs(z)
        odds = special.erf(size / np.sqrt(2)) / special.ndtr(-size)
        base, far = np.log1p(odds), size > 30
        base[far] = -special.log_ndtr(-size[far])
        return np.asarray(np.copysign(base, z))

    return Level(logit, lambda: special.log_ndtr(z), lambda: special.log_ndtr(-z))


def level_of_logit(variable: str, logit: Array) -> Level:
    """The level at a value of logit(u)."""
    if variable != "z":
        return level_at(variable, logit)

    def normal() -> Array:
        near = np.sqrt(2) * special.erfinv(np.tanh(logit / 2))
        far = special.ndtri_exp(special.log_expit(-abs(logit)))
        return np.asarray(np.where(abs(logit) < 1, near, np.copysign(far, logit)))

    return Level(normal, lambda: special.log_expit(logit), lambda: special.log_expit(-logit))


def log_density(variable: str, at: Level) -> Array:
    """The logarithm of the density of `base`."""
    if variable == "z":
        return np.asarray(-(at.base**2 + np.log(2 * np.pi)) / 2)
    return at.log_u + at.log_v


def log_between(variable: str, low: Array, high: Array) -> Array:
    """The logarithm of the probability that `base` is in an interval, however narrow or far out."""
    flip = low > -high
    low, high = np.where(flip, -high, low), np.where(flip, -low, high)
    below, upto = level_at(variable, low).log_u, level_at(variable, high).log_u
    result = np.where((low < high) & (upto > -np.inf), upto + log_complement(below - upto), -np.inf)
    steepness = 1 + abs(low) if variable == "z" else 1
    narrow = (low < high) & ((high - low) * steepness < 0.02)
    if narrow.any():
        nodes, weights = special.roots_legendre(3)
        start, half = low[narrow, None], (high - low)[narrow, None] / 2
        logs = log_density(variable, level_at(variable, start + half * (1 + nodes)))
        result[narrow] = np.logaddexp.reduce(logs + np.log(half * weights), axis=1)
    return result


def log_complement(log_p: Array) -> Array:
    """log(1 - p)."""
    return np.where(log_p < -1, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


def _loglog(log_p: Array, log_q: Callable[[], Array]) -> Array:
    # -log(p) underflows when q = 1 - p does, but by then it equals q.
    with np.errstate(divide="ignore"):
        result = np.log(-log_p)
    return np.where(result < -40, log_q(), result) if np.any(result < -40) else result
