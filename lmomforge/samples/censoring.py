"""Censoring thresholds, and the two ways in which partial moments treat what lies beyond them."""

import math
import reprlib
from typing import Any, NamedTuple

import numpy as np

from lmomforge.core.arguments import as_reals
from lmomforge.core.results import Array
from lmomforge.errors import Error, unknown

PWM_TYPES = ("A", "B")


class Censoring(NamedTuple):
    """Values at or beyond a threshold are known only to be so. An absent threshold is infinite."""

    low: float
    high: float
    pwm_type: str
    """Type A leaves such values out, and type B puts them at their threshold."""

    def sides(self, x: Any) -> tuple[Any, Any]:
        """Which values are censored below, and which above."""
        return (x <= self.low) & (self.low > -math.inf), (x >= self.high) & (self.high < math.inf)

    def shares(self, x: Array, weights: Array | None) -> tuple[float, float]:
        """How much of one series is censored below, and above."""
        below, above = (float(np.average(side, weights=weights)) for side in self.sides(x))
        return below, above

    def applied(self, x: Any) -> Array:
        """The values whose ordinary moments are the partial ones. Those left out are masked."""
        if self.pwm_type == "B":
            clipped: Array = np.clip(x, self.low, self.high)
            return clipped
        masked: Array = np.ma.masked_where(np.logical_or(*self.sides(x)), x)
        return masked


def as_censoring(censored: Any, pwm_type: Any) -> Censoring:
    """Read (low, high), either of which may be None or empty, and "A" or by default "B"."""
    kind = "B" if pwm_type is None else str(pwm_type).upper()
    if kind not in PWM_TYPES:
        raise unknown("pwm_type", str(pwm_type), PWM_TYPES)
    if censored is None:
        if pwm_type is not None:
            raise Error("A type of partial PWMs is for censored data, so give a threshold too.")
        return Censoring(-math.inf, math.inf, kind)
    sides: Any = censored.split(",") if isinstance(censored, str) else censored
    sides = list(sides) if np.iterable(sides) else []
    if len(sides) != 2 or any(map(np.ndim, sides)):
        raise Error(
            f"censored takes two thresholds, low and high, not {reprlib.repr(censored)}. Either may"
            " be absent: (None, 30) in Python, or ,30 on the command line."
        )
    low, high = _threshold(sides[0], -math.inf), _threshold(sides[1], math.inf)
    if not low < high:
        raise Error(f"The low threshold must be below the high one, not {low:g} and {high:g}.")
    return Censoring(low, high, kind)


def _threshold(value: Any, absent: float) -> float:
    if value is None or (isinstance(value, str) and value.strip().lower() in ("", "none")):
        return absent
    return float(as_reals("A censoring threshold", value))
