"""The marks on probability paper. Unlike the other modules, this needs matplotlib to load."""

from collections.abc import Callable
from typing import Any

from matplotlib.ticker import Locator

_POINTS_APART = 32
_ROUND = [multiple * 10.0**power for multiple in (1, 2, 5) for power in range(-6, 16)]
_NEAR_ONE = [1.01, 1.25, 1.1, 1.001, 1.5]


class RoundPeriods(Locator):
    """As many round periods as the axis has room for, the roundest first."""

    def __init__(self, reduced: Callable[[Any], Any], is_annual: bool) -> None:
        self._reduced, self._periods = reduced, _ROUND + _NEAR_ONE * is_annual

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(self._reduced(axis.get_view_interval()))
        gap = (high - low) * _POINTS_APART / (72 * axis.axes.bbox.width / axis.figure.dpi)
        ticks: dict[float, float] = {}
        for period, place in zip(self._periods, self._reduced(self._periods), strict=True):
            if low <= place <= high and all(abs(place - other) > gap for other in ticks.values()):
                ticks[period] = place
        return sorted(ticks)
