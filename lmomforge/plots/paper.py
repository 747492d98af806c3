"""Probability paper: an axis of return periods, spaced so that one family is a straight line."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from lmomforge.core.results import Array
from lmomforge.errors import unknown
from lmomforge.fitting.model import as_periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Bands = Mapping[float, tuple[float | None, float | None]]

# From the chance of a more extreme value to the reduced variate, and back.
_SCALES: dict[str, tuple[Any, Any]] = {
    "log": (lambda p: -np.log(p), lambda y: np.exp(-y)),
    "gumbel": (lambda p: -np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(-y))),
    "normal": (lambda p: -special.ndtri(p), lambda y: special.ndtr(-y)),
    "logistic": (lambda p: -special.logit(p), lambda y: special.expit(-y)),
}
_BAND = 8
"""Intervals at so many periods are joined."""


@dataclass(frozen=True)
class Paper:
    """Which paper, and what a period means on it."""

    kind: str
    rate: float | None = None
    """Observations a year, if that is known."""
    minima: bool = False

    def __post_init__(self) -> None:
        if self.kind not in _SCALES:
            raise unknown("paper", str(self.kind), _SCALES)
        as_periods([], self.events)

    @property
    def events(self) -> float:
        """Observations in a unit of the period."""
        return 1 if self.rate is None else self.rate

    def period(self, below: Array) -> Array:
        """The return period of a value with this probability below it."""
        return 1 / (self.events * (below if self.minima else 1 - below))

    def between(self, first: float, last: float, count: int) -> Array:
        """Periods from one to another, which lie closer toward both ends of the probabilities."""
        excess = np.geomspace(first * self.events - 1, last * self.events - 1, count)
        return np.concatenate([[first], (1 + excess[1:-1]) / self.events, [last]])

    def rule(self, ax: "Axes", first: float, last: float) -> str:
        """Space and mark the x axis between two periods. Returns its label."""
        from matplotlib.ticker import NullLocator

        from lmomforge.plots.ticks import RoundPeriods

        ax.set_xscale("function", functions=(self._reduced, self._period_at))
        low, high = self._reduced(np.array([first, last]))
        margin = (high - low) / 50
        has_chances = self.kind != "log" and self.events == 1
        ax.xaxis.set_major_locator(RoundPeriods(self._reduced, self.events == 1))
        ax.xaxis.set_major_formatter(
            lambda t, _: f"{t:,.8g}" + (f"\n{100 / t:.3g}%" if has_chances else "")
        )
        ax.tick_params(axis="x", labelsize="small")
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xlim(*self._period_at(np.array([low - margin, high + margin])))
        label = "return period" + ("" if self.rate is None else " in years")
        if has_chances:
            label += f", and chance of a {'lower' if self.minima else 'higher'} value"
        return label if self.kind == "log" else f"{label} ({self.kind.title()} paper)"

    def _reduced(self, period: Any) -> Array:
        with np.errstate(all="ignore"):
            chance = 1 / np.maximum(np.asarray(period, dtype=float) * self.events, 1e-300)
            most = math.inf if self.kind == "log" else 1 - 1e-15
            return np.asarray(_SCALES[self.kind][0](np.clip(chance, 1e-300, most)))

    def _period_at(self, reduced: Any) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(1 / (self.events * _SCALES[self.kind][1](np.asarray(reduced))))


def draw_intervals(ax: "Axes", intervals: Bands, label: str) -> Array:
    """Draw bars, or for many periods a band, in the first colour. Returns the ends."""
    periods = sorted(intervals)
    ends = np.array([intervals[period] for period in periods], dtype=float).T
    if len(periods) < _BAND:
        ax.vlines(periods, ends[0], ends[1], "C0", linewidth=4, alpha=0.35, label=label)
    else:
        ax.fill_between(periods, *ends, color="C0", alpha=0.18, linewidth=0, label=label)
    return ends
