"""One series as it was observed, and as the family sees it: without zeros, censored, or logged."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmomforge.core.results import Array
from lmomforge.errors import Error, unknown
from lmomforge.samples.censoring import Censoring, as_censoring


@dataclass(frozen=True)
class Treatment:
    """What is done to the data before a family is fitted. Thresholds are in the data's unit."""

    log: bool = False
    zeros: bool = False
    """Whether zeros are a mass of their own."""
    low: float = -math.inf
    high: float = math.inf
    pwm_type: str = "B"

    def __post_init__(self) -> None:
        if self.log and min(t for t in (self.low, self.high) if t > -math.inf) <= 0:
            raise Error(
                "In a fit of logarithms, a censoring threshold must be above 0."
                " Zeros can be given a mass of their own."
            )

    @property
    def is_censored(self) -> bool:
        """Whether there is a threshold."""
        return math.isfinite(self.low) or math.isfinite(self.high)

    @property
    def censoring(self) -> Censoring | None:
        """The thresholds, as the family sees them."""
        if not self.is_censored:
            return None
        low, high = (t if math.isinf(t) else float(self.scaled(t)) for t in (self.low, self.high))
        return Censoring(low, high, self.pwm_type)

    def words(self) -> list[str]:
        """What is done, for a heading."""
        words = ["of log10"] if self.log else []
        if self.zeros:
            words.append("with a mass at 0")
        if self.is_censored:
            sides = (("below", self.low), ("above", self.high))
            where = " and ".join(f"{side} at {t:.12g}" for side, t in sides if math.isfinite(t))
            words.append(f"censored {where} (PWMs of type {self.pwm_type})")
        return words

    def scaled(self, values: Any) -> Any:
        """Values on the family's scale. One with no logarithm is -inf."""
        with np.errstate(divide="ignore"):
            return np.log10(np.maximum(values, 0)) if self.log else values

    def complaint(self, values: Array) -> str:
        """Why a series cannot be treated so, or ""."""
        negative, zero = np.count_nonzero(values < 0), np.count_nonzero(values == 0)
        if self.zeros and negative:
            return (
                f"A mass at zero is for data with no negative values, and there are {negative:,}."
            )
        if self.zeros and zero == values.size > 0:
            return "The values are all 0."
        if self.log and not self.zeros and self.low == -math.inf and negative + zero:
            mass = "" if negative else "give the zeros a mass (zeros='mass', or --zeros mass), or "
            return (
                f"{negative + zero:,} of the values {'are' if negative + zero > 1 else 'is'} 0 or"
                f" less, with no logarithm: {mass}censor the data at a low threshold."
            )
        return ""


def as_treatment(log: Any, zeros: Any, censored: Any, pwm_type: Any) -> Treatment:
    """Read the keywords of `fit`. None is each one's default."""
    if log is not None and not isinstance(log, bool | np.bool_):
        raise Error(f"log must be True or False, not {log!r}. The logarithms are to base 10.")
    if zeros is not None and str(zeros) != "mass":
        raise unknown("treatment of zeros", str(zeros), ["mass"])
    return Treatment(bool(log), zeros is not None, *as_censoring(censored, pwm_type))


@dataclass(frozen=True, eq=False)
class Observations:
    """One series in the data's unit. Its weights, if any, are positive."""

    values: Array
    weights: Array | None = None
    treatment: Treatment = Treatment()

    @property
    def zeros(self) -> int:
        """The number of values in the mass at zero."""
        return int(np.count_nonzero(~self._kept))

    @property
    def zero_probability(self) -> float:
        """Their share, by weight."""
        return float(np.average(~self._kept, weights=self.weights)) if self.zeros else 0.0

    @property
    def censored_counts(self) -> tuple[int, int]:
        """How many of the rest are censored below, and above."""
        below, above = self._censored
        return int(below.sum()), int(above.sum())

    @property
    def effective_size(self) -> float:
        """Kish's: the number of equal weights that would give a mean as precise."""
        if self.weights is None or not self.values.size:
            return self.values.size
        relative = self.weights / self.weights.max()
        return float(relative.sum() ** 2 / np.sum(relative**2))

    def fitted(self) -> tuple[Array, Array | None]:
        """The values and weights as the family sees them. A censored value is at its threshold."""
        kept, treatment = self._kept, self.treatment
        values = treatment.scaled(self.values[kept])
        if censoring := treatment.censoring:
            values = np.clip(values, censoring.low, censoring.high)
        return values, None if self.weights is None else self.weights[kept]

    def positions(self) -> tuple[Array, Array]:
        """The values that are not censored, in order, and Cunnane's probability below each."""
        order, size = np.argsort(self.values, kind="stable"), self.values.size
        x = self.values[order]
        weights = np.ones(size) if self.weights is None else self.weights[order]
        middles = (np.cumsum(weights) - weights / 2) / weights.mean()
        seen = ~np.logical_or(*self._censored)[order]
        return x[seen], ((middles + 0.1) / (size + 0.2))[seen]

    @property
    def _censored(self) -> tuple[Any, Any]:
        treatment = self.treatment
        below, above = Censoring(treatment.low, treatment.high, "B").sides(self.values)
        return below & self._kept, above & self._kept

    @property
    def _kept(self) -> np.typing.NDArray[np.bool_]:
        return np.asarray((self.values != 0) | (not self.treatment.zeros))
