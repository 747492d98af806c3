"""No free shape, or one, which is read from a table of the inverse and checked in a forward one."""

import math
from collections.abc import Sequence

import numpy as np

from lmomforge.core.patches import Patches
from lmomforge.core.results import Array
from lmomforge.distributions import population
from lmomforge.distributions.branches import Flags
from lmomforge.solving import curves, roots
from lmomforge.solving.problem import PRECISE, Problem
from lmomforge.solving.shortcuts.base import MISS, Shortcut, is_ordinary, summary

_MISFIT = 5e-15
"""Of the inverse, as a change of the statistic."""
_HALVINGS = range(3, 17)


class Point(Shortcut):
    """With every shape fixed, only loc and scale are left."""

    def __init__(self, problem: Problem, order: int) -> None:
        super().__init__(problem, order)
        shapes = self.shapes(np.empty((0, 1)))
        self._root = problem.system.summary(problem.family, shapes, 1, order, PRECISE)

    def solve(self, goals: Array) -> tuple[Array, Flags]:
        count = goals.shape[1]
        return np.repeat(self._root, count, axis=1), np.zeros(count, dtype=bool)

    def solve_one(self, goals: Sequence[float]) -> Sequence[float]:
        return list(self._root[:, 0].tolist())


def along_curve(problem: Problem, order: int) -> Shortcut | None:
    """The shortcut, if the statistic is monotone anywhere."""
    return _Curve(problem, order) if curves.has_inverse(problem) else None


class _Curve(Shortcut):
    def __init__(self, problem: Problem, order: int) -> None:
        super().__init__(problem, order)
        assert problem.system.trim is not None
        (self._statistic,) = problem.statistics
        self._forward = population.tabulated(problem.family, self.held, order, problem.system.trim)
        self._inverse = Patches(self._at_nodes, 1, _HALVINGS)

    def solve(self, goals: Array) -> tuple[Array, Flags]:
        shape = self._inverse.values(goals)
        found = np.array([shape[0], *summary(self._forward.values(shape))])
        is_met = abs(found[1 + self._statistic] - goals[0]) < MISS * np.maximum(abs(goals[0]), 1)
        found[:, ~(is_met & is_ordinary(shape[0]))] = np.nan
        return found, self.rootless(goals)

    def solve_one(self, goals: Sequence[float]) -> Sequence[float]:
        (shape,) = self._inverse.value_at(goal := goals[0])
        found = summary(self._forward.value_at(shape))
        is_met = abs(found[self._statistic] - goal) < MISS * max(abs(goal), 1)
        return [shape if is_met and is_ordinary(shape) else math.nan, *found]

    def rootless(self, goals: Array) -> Flags:
        """Those for which the search would have nowhere to start."""
        family = self.problem.family
        if family.code.density and any(any(p.closed) for p in family.parameters):
            return np.zeros(goals.shape[1], dtype=bool)
        _, low, high = roots.cells(self.problem)
        tamed = self.problem.tamed(goals)[0]
        return np.asarray((tamed < np.nanmin(low)) | (tamed > np.nanmax(high)))

    def _at_nodes(self, goals: Array) -> tuple[Array, Array]:
        problem, tamed = self.problem, self.problem.tamed(goals)[0]
        if not (alone := curves.are_alone(problem, tamed)).all():
            return (np.where(alone, 0, np.nan)[None],) * 2
        shape = self._shape(curves.invert(problem, tamed, self._values)[None])
        slope = abs(np.gradient(shape[0], goals[0]))
        return shape, _MISFIT * (slope * np.maximum(abs(goals), 1) + abs(shape) / 4)

    def _shape(self, y: Array) -> Array:
        return self.problem.chart.shapes(y)[self.held.index(None)][None]

    def _values(self, y: Array) -> Array:
        found = summary(self._forward.values(self._shape(y)))
        return self.problem.tamed(found[self._statistic][None])
