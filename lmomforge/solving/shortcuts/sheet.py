"""Two free shapes, in a family whose preferred members do not fold over one another.

A root among those ranks first, so the others can wait until they are asked for. It is found by
Newton's method on the tabulated L-moments, from the nearest point of the grid. A table of the
region's upper edge refuses the targets above it.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lmomforge.core.patches import Patches
from lmomforge.core.results import Array
from lmomforge.distributions import population
from lmomforge.distributions.branches import Flags
from lmomforge.solving import ranges
from lmomforge.solving.problem import Problem, grid
from lmomforge.solving.shortcuts.base import Shortcut, is_ordinary, summary

_STATISTICS = (3, 4)
_LEAST_AREA = 1e-9
"""The image of a cell that is smaller may only be showing the table's errors."""
_BUCKETS = 64
"""Targets within one part in this many share a start."""
_ROUNDS = 30
_LONGEST, _LAST = 0.3, 1e-8
"""Steps, as shares of 1 + |shape|. What the last one leaves is of the order of its square."""
_EDGE_MISFIT, _BEYOND_THE_EDGE = 1e-7, 1e-5
_FEW = 8
"""So many searches take as long as tabulating a part of the edge."""


def on_sheet(problem: Problem, order: int) -> Shortcut | None:
    """The shortcut, if the grid's cells of preferred members all keep their orientation."""
    code = problem.family.code
    if problem.statistics != _STATISTICS or not code.preferred or code.slopes or code.may_fall:
        return None
    y, values = grid(problem)
    shapes = np.array(problem.chart.shapes(y))
    values = np.where(problem.family.prefers(list(shapes)), values, np.nan)
    rising, falling = (
        values[:, 1:, 1:] - values[:, :-1, :-1],
        values[:, :-1, 1:] - values[:, 1:, :-1],
    )
    areas = rising[0] * falling[1] - rising[1] * falling[0]
    if np.unique(np.sign(areas[abs(areas) > _LEAST_AREA])).size != 1:
        return None
    # The outermost may lie beside a fold, from where Newton's method would set off wrongly.
    inner = np.pad(sliding_window_view(np.isfinite(values[0]), (3, 3)).all(axis=(2, 3)), 1)
    if not inner.any():
        return None
    return _Sheet(problem, order, shapes[:, inner], np.sinh(values[:, inner]))


class _Sheet(Shortcut):
    finds_every_root = False

    def __init__(self, problem: Problem, order: int, shapes: Array, values: Array) -> None:
        super().__init__(problem, order)
        assert problem.system.trim is not None
        self._points, self._values = shapes[[value is None for value in self.held]], values
        self._forward = population.tabulated(problem.family, self.held, order, problem.system.trim)
        self._edge = Patches(self._edge_at_nodes, 1, range(2, 4))
        self._start = functools.lru_cache(maxsize=2**14)(self._nearest)

    def solve(self, goals: Array) -> tuple[Array, Flags]:
        found, rootless = np.full((3 + self.order, goals.shape[1]), np.nan), self.rootless(goals)
        columns = np.flatnonzero(~rootless & (abs(goals) < 2).all(axis=0))
        buckets, inverse = np.unique(
            np.rint(goals[0, columns] * _BUCKETS) + 1j * np.rint(goals[1, columns] * _BUCKETS),
            return_inverse=True,
        )
        starts = np.array([self._start(b) for b in buckets.tolist()]).reshape(-1, 2).T
        free, values = self._newton(starts[:, inverse], goals[:, columns])
        good = self.problem.family.prefers(self.shapes(free)) & is_ordinary(free).all(axis=0)
        found[:, columns] = np.where(good, [*free, *summary(values)], np.nan)
        return found, rootless

    def solve_one(self, goals: Sequence[float]) -> Sequence[float]:
        """Undamped, since that is so much quicker with floats. Failing that, as one of many."""
        if not all(abs(goal) < 2 for goal in goals):
            return [math.nan]
        x, y = self._start(complex(*(round(goal * _BUCKETS) for goal in goals)))
        for _ in range(_ROUNDS // 4):
            values, along_x, along_y = self._forward.linearised_at((x, y))
            dx, dy = _step(np.float64(goals[0]), goals[1], values, along_x, along_y)
            if not (length := max(abs(dx) / (1 + abs(x)), abs(dy) / (1 + abs(y)))) < _LONGEST:
                break
            x, y = float(x + dx), float(y + dy)
            if length < _LAST:
                is_first = self.problem.family.prefers(self.shapes((x, y)))
                if not (is_first and is_ordinary(x) and is_ordinary(y)):
                    return [math.nan]
                moved = zip(values, along_x, along_y, strict=True)
                return [x, y, *summary([value + dx * a + dy * b for value, a, b in moved])]
        return super().solve_one(goals)

    def rootless(self, goals: Array) -> Flags:
        return np.asarray(goals[1] > self._edge.values(goals[:1], _FEW)[0] + _BEYOND_THE_EDGE)

    def _edge_at_nodes(self, firsts: Array) -> tuple[Array, Array]:
        problem, ups = self.problem.within_domain(), np.ones(firsts.size)
        upper = ranges.second_extremes(problem, firsts[0], ups)[None]
        return upper, np.full_like(upper, _EDGE_MISFIT)

    def _nearest(self, bucket: complex) -> tuple[float, float]:
        distances = abs(self._values[0] + 1j * self._values[1] - bucket / _BUCKETS)
        x, y = self._points[:, np.argmin(distances)].tolist()
        return x, y

    def _newton(self, here: Array, goals: Array) -> tuple[Array, Array]:
        """The roots and their tabulated values, or NaN.

        A step is shortened if it gains nothing, or leaves the preferred members.
        """
        count = here.shape[1]
        free, found = np.full((2, count), np.nan), np.full((self.order, count), np.nan)
        active, step, least = np.arange(count), np.zeros_like(here), np.full(count, np.inf)
        for _ in range(_ROUNDS):
            if not active.size:
                break
            trial = here + step
            values, *slopes = self._forward.linearised(trial)
            miss = np.hypot(*(values[2:4] - goals))
            better = (miss < least) & self.problem.family.prefers(self.shapes(trial))
            onward = np.array(_step(goals[0], goals[1], values, *slopes))
            length = np.max(abs(onward) / (1 + abs(trial)), axis=0)
            if (done := length < _LAST).any():
                free[:, active[done]] = (trial + onward)[:, done]
                moved = values + onward[0] * slopes[0] + onward[1] * slopes[1]
                found[:, active[done]] = moved[:, done]
            here, least = np.where(better, trial, here), np.where(better, miss, least)
            step = np.where(better, onward / np.maximum(length / _LONGEST, 1), step / 3)
            left = ~done & (abs(step).max(axis=0) > _LAST / 10)
            active, least = active[left], least[left]
            here, step, goals = here[:, left], step[:, left], goals[:, left]
        return free, found


def _step(tau3: Any, tau4: Any, values: Any, along_x: Any, along_y: Any) -> tuple[Any, Any]:
    """Newton's, from rows of the table, of which tau3 and tau4 are the third and the fourth."""
    first, second = tau3 - values[2], tau4 - values[3]
    determinant = along_x[2] * along_y[3] - along_x[3] * along_y[2]
    return (
        (first * along_y[3] - second * along_y[2]) / determinant,
        (second * along_x[2] - first * along_x[3]) / determinant,
    )
