"""A fitted variable in the data's own unit, and its return levels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lmomforge.core.arguments import as_reals
from lmomforge.core.results import Array, plain
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error


@dataclass(frozen=True, eq=False)
class Model:
    """A family's member, with what was taken out of the data before the fit put back."""

    distribution: Distribution
    log: bool = False
    """Whether `distribution` is that of log10 of the variable."""
    zero_probability: Any = 0.0
    """The mass at 0. Where there is one, what the member has below 0 counts as 0 too."""

    @property
    def family(self) -> str:
        """The member's family."""
        return self.distribution.family

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of members; () for a single one."""
        return self.distribution.shape

    def return_level(self, period: Any, rate: Any = 1, minima: bool = False) -> Any:
        """The value that is exceeded, or for `minima` not reached, once in `period` on average.

        The period is in years, with `rate` observations a year.
        """
        chance = 1 / (as_periods(period, rate) * as_reals("rate", rate))
        return self.ppf(chance) if minima else self.isf(chance)

    def ppf(self, q: Any) -> Any:
        """The quantile with probability q below it."""
        q, zero = as_reals("q", q), self.zero_probability
        rest = np.where(q < 0, q, np.maximum(q - zero, 0) / (1 - zero))
        return self._restored(self.distribution.ppf(rest), q <= zero)

    def isf(self, q: Any) -> Any:
        """The quantile with probability q above it."""
        q, zero = as_reals("q", q), self.zero_probability
        rest = np.where(q > 1, q, np.minimum(q / (1 - zero), 1))
        return self._restored(self.distribution.isf(rest), rest == 1)

    def cdf(self, x: Any) -> Any:
        """The probability of x or less."""
        zero = self.zero_probability
        return self._unless_negative(x, zero + (1 - zero) * self.distribution.cdf(self._own(x)), 0)

    def sf(self, x: Any) -> Any:
        """The probability of more than x."""
        above = (1 - self.zero_probability) * self.distribution.sf(self._own(x))
        return self._unless_negative(x, above, 1)

    def pdf(self, x: Any) -> Any:
        """The density, apart from the mass at 0."""
        x = as_reals("x", x)
        density = (1 - self.zero_probability) * self.distribution.pdf(self._own(x))
        if self.log:
            density = density / (np.log(10) * np.where(x > 0, x, np.inf))
        return self._unless_negative(x, density, 0)

    def support(self) -> tuple[Any, Any]:
        """The least and the greatest value, which may be infinite."""
        return self.ppf(0), self.ppf(1)

    def rvs(self, size: Any = None, rng: Any = None) -> Any:
        """Random draws. `rng` is a seed or a NumPy generator."""
        if not np.any(self.zero_probability):
            return self._restored(self.distribution.rvs(size, rng), False)
        rng = np.random.default_rng(rng)
        draws = self.distribution.rvs(size, rng)
        return self._restored(draws, rng.random(np.shape(draws)) < self.zero_probability)

    def _own(self, x: Any) -> Array:
        x = as_reals("x", x)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log10(np.maximum(x, 0))) if self.log else x

    def _restored(self, values: Any, is_zero: Any) -> Any:
        with np.errstate(over="ignore", under="ignore"):
            values = np.power(10.0, values) if self.log else values
        is_zero = (self.zero_probability > 0) & (is_zero | (values < 0)) & ~np.isnan(values)
        return plain(np.where(is_zero, 0.0, values))

    def _unless_negative(self, x: Any, values: Any, instead: float) -> Any:
        is_below = (self.zero_probability > 0) & (as_reals("x", x) < 0) & ~np.isnan(values)
        return plain(np.where(is_below, instead, values))


def as_periods(periods: Any, rate: Any = 1) -> Array:
    """Return periods, each of which must hold more than one observation at this rate."""
    array, rates = as_reals("A return period", periods), as_reals("rate", rate)
    if not np.all((rates > 0) & np.isfinite(rates)):
        raise Error(f"The rate of events must be finite and above 0, not {rate}.")
    try:
        counts = array * rates
    except ValueError:
        raise Error("The periods and the rates do not broadcast together.") from None
    if not np.all((counts > 1) & np.isfinite(array)):
        least = "1" if np.all(rates == 1) else f"1/rate, which is {1 / rates.min():.6g}"
        raise Error(f"A return period must be finite and above {least}, not {periods}.")
    return array
