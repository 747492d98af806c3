"""Coordinates on a family's shapes, in which a box holds every member that has the moments."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from scipy import special

from lmomforge.arguments import Trim
from lmomforge.catalogue import Formulas
from lmomforge.parameters import Parameter
from lmomforge.results import Array

LEAST_FOLDING = -1.0
"""Where a family can fold back, its parameters are sought only above this. At -1, a kappa folds
more than half of its side."""
_STRETCH = 2.5
_MULTIPLES = np.array([1.0, 2.0, 3.0, -1.0])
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
    a line or a power. Any other edge cuts across the chart.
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
        self._overrun = _PAST_A_CLOSED_END * overrun
        self._limits = [(1 + trim[side]) / power for side, _ in family.code.TAILS]
        self._least = (
            (0.0 if monotone else LEAST_FOLDING) if hasattr(family.code, "slopes") else -np.inf
        )
        free = [p for p in family.parameters if p.name not in fixed]
        self._pivots: dict[str, list[int]] = {}
        for tail in range(len(self._limits)):
            if pivot := next((p for p in free if self._edge(tail, p, {}) is not None), None):
                self._pivots.setdefault(pivot.name, []).append(tail)
        self._free = sorted(free, key=lambda parameter: parameter.name in self._pivots)
        self.dimension = len(free)
        self.names = [parameter.name for parameter in self._free]
        self._first_ends = self._ends(self._free[0], self._fixed) if free else None

    def _probe(self, parameter: Parameter) -> float:
        return -1.0 if parameter.upper <= 0 else max(float(parameter.lower), 0) + 1

    def _growth(self, tail: int, known: Mapping[str, Any]) -> Any:
        shapes = (known.get(p.name, self._probe(p)) for p in self._family.parameters)
        return np.asarray(self._family.code.growths(*shapes)[tail])

    def _edge(self, tail: int, parameter: Parameter, known: Mapping[str, Any]) -> Any:
        """The value at which the tail is too heavy, and whether that is an upper end; or None."""
        probe, limit = self._probe(parameter), self._limits[tail]
        depth = max(map(np.ndim, known.values()), default=0)
        probes = probe * _MULTIPLES.reshape(-1, *[1] * depth)
        with np.errstate(all="ignore"):
            growths = self._growth(tail, {**known, parameter.name: probes})
            one, two, three, other = growths + 0 * probes
            power = np.log2(two / one)
            if (two == one).all():
                return None
            if 0 in (parameter.lower, parameter.upper) and _close(three, one * 3**power):
                edge = probe * (limit / one) ** (1 / power)
            elif _close(three - two, two - one) and _close((one - other) / 2, two - one):
                edge = probe * (1 + (limit - one) / (two - one))
            else:
                return None
        return edge, ((two - one) * probe > 0).all()

    def shapes(self, y: Array) -> list[Array]:
        known: dict[str, Any] = {name: np.full(y.shape[1:], v) for name, v in self._fixed.items()}
        for parameter, coordinate in zip(self._free, y, strict=True):
            first = parameter is self._free[0] and self._first_ends
            lower, upper = first or self._ends(parameter, known)
            known[parameter.name] = _between(lower, upper, _STRETCH * np.sinh(coordinate))
        return [known[parameter.name] for parameter in self._family.parameters]

    def _ends(self, parameter: Parameter, known: Mapping[str, Any]) -> tuple[Any, Any]:
        below, above = (self._overrun * closed for closed in parameter.closed)
        lower: Any = parameter.lower - below if parameter.lower > -np.inf else self._least
        upper: Any = parameter.upper + above
        for tail in self._pivots.get(parameter.name, ()):
            edge, is_upper = self._edge(tail, parameter, known) or (np.inf, True)
            if is_upper:
                upper = np.minimum(upper, edge)
            else:
                lower = np.maximum(lower, edge)
        return lower, upper

    def canonical(self, y: Array) -> Array:
        return y


def _close(first: Any, second: Any) -> bool:
    return bool((abs(first - second) <= 1e-8 + 1e-5 * abs(second)).all())


def _between(lower: Any, upper: Any, logarithm: Array) -> Any:
    below, above = np.isfinite(lower).all(), np.isfinite(upper).all()
    if below and above:
        return lower + (upper - lower) * special.expit(logarithm)
    if below:
        return lower + np.hypot(1, lower) * np.exp(logarithm)
    return upper - np.hypot(1, upper) * np.exp(logarithm) if above else np.sinh(logarithm / 2)
