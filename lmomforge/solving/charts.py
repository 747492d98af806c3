"""Coordinates on a family's shapes, in which a box holds every member that has the moments."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from scipy import special

from lmomforge.catalogue import Formulas
from lmomforge.core.arguments import Trim
from lmomforge.core.parameters import Parameter
from lmomforge.core.results import Array

LEAST_FOLDING = -1.0
"""Where a family can fold back, its parameters are sought only above this. At -1, a kappa folds
more than half of its side."""
_FARTHEST_EDGE = 22
_STRETCH = 2.5
_PAST_A_CLOSED_END = 1e-3
"""The chart runs on this far, so that a root can lie on the end itself."""


class Chart(Protocol):
    """A smooth map from the box [-reach, reach]^dimension to shapes."""

    dimension: int
    reach: float

    def shapes(self, y: Array) -> list[Array]:
        """Every shape parameter, for coordinates along axis 0."""

    def canonical(self, y: Array) -> Array:
        """One point for each distribution, where several give the same."""


class ShapeChart:
    """Each free parameter on a logarithmic scale from the end of its range, out to 1e-9 and 1e9.

    The edge of existence is such an end, for the first free parameter of which a tail's growth is
    a line or a power. Any other edge cuts across the chart, as does one that a large trim puts so
    far out that all ordinary members would share a cell.
    """

    reach = 2.85

    def __init__(
        self,
        family: Formulas,
        fixed: Mapping[str, float],
        trim: Trim,
        power: int,
        monotone: bool,
        overrun: bool,
    ) -> None:
        self._family, self._fixed = family, dict(fixed)
        self._overrun = _PAST_A_CLOSED_END if overrun else 0.0
        self._least = (0.0 if monotone else LEAST_FOLDING) if family.code.slopes else -np.inf
        self._edges: dict[str, list[tuple[float, Callable[..., Any]]]] = {}
        ended = set()
        for tail, name, direction, place in family.code.edges:
            sign = family.given(direction, fixed)
            limit = float(1 + trim[family.code.tails[tail][0]]) / power
            if (
                name not in fixed
                and tail not in ended
                and abs(sign) == 1
                and limit < _FARTHEST_EDGE
            ):
                self._edges.setdefault(name, []).append((sign, functools.partial(place, limit)))
                ended.add(tail)
        free = [p for p in family.parameters if p.name not in fixed]
        self._free = sorted(free, key=lambda parameter: parameter.name in self._edges)
        self.dimension = len(free)
        self.names = [parameter.name for parameter in self._free]

    def shapes(self, y: Array) -> list[Array]:
        known: dict[str, Any] = {name: np.full(y.shape[1:], v) for name, v in self._fixed.items()}
        for parameter, coordinate in zip(self._free, y, strict=True):
            lower, upper = self._ends(parameter, known)
            known[parameter.name] = _between(lower, upper, _STRETCH * np.sinh(coordinate))
        return [known[parameter.name] for parameter in self._family.parameters]

    def _ends(self, parameter: Parameter, known: Mapping[str, Any]) -> tuple[Any, Any]:
        below, above = (self._overrun if closed else 0.0 for closed in parameter.closed)
        lower: Any = parameter.lower - below if parameter.lower > -np.inf else self._least
        upper: Any = parameter.upper + above
        for sign, place in self._edges.get(parameter.name, ()):
            # An edge that depends on a later parameter is NaN, and cuts across the chart.
            edge = self._family.given(place, known)
            if sign > 0:
                upper = np.fmin(upper, edge)
            else:
                lower = np.fmax(lower, edge)
        return lower, upper

    def canonical(self, y: Array) -> Array:
        return y


def _between(lower: Any, upper: Any, logarithm: Array) -> Any:
    below, above = np.isfinite(lower).all(), np.isfinite(upper).all()
    if below and above:
        return lower + (upper - lower) * special.expit(logarithm)
    if below:
        return lower + np.hypot(1, lower) * np.exp(logarithm)
    return upper - np.hypot(1, upper) * np.exp(logarithm) if above else np.sinh(logarithm / 2)
