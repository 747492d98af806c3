"""What every shortcut does."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lmomforge.core.results import Array
from lmomforge.distributions.branches import Flags
from lmomforge.solving.problem import Problem

MISS = 1e-13
"""The most by which a shortcut's root may miss a goal, or that share of a goal above 1."""
_NEARLY_WHOLE = 1e-7


class Shortcut:
    """A root is a column: the free shapes, and then its `System.summary`."""

    finds_every_root = True
    """If not, it finds the one that ranks first."""

    def __init__(self, problem: Problem, order: int) -> None:
        self.problem, self.order = problem, order
        fixed = dict(problem.fixed)
        self.held = tuple(fixed.get(p.name) for p in problem.family.parameters)

    def solve(self, goals: Array) -> tuple[Array, Flags]:
        """A root for each column of goals, or NaN; and the columns that are known to have none."""
        raise NotImplementedError

    def solve_one(self, goals: Sequence[float]) -> Sequence[float]:
        """The root for a single column, or NaN."""
        return list(self.solve(np.array(goals, dtype=float)[:, None])[0][:, 0].tolist())

    def rootless(self, goals: Array) -> Flags:
        """The second part of `solve`."""
        return self.solve(goals)[1]

    def shapes(self, free: Any) -> list[Any]:
        """Every shape, given the free ones."""
        given = iter(free)
        return [next(given) if v is None else np.full(np.shape(free)[1:], v) for v in self.held]


def summary(tabulated: Any) -> list[Any]:
    """From the rows of `population.tabulated` to those of `System.summary`."""
    ratio, log_spread, *higher = tabulated
    return [ratio, ratio * np.exp(log_spread), log_spread, *higher]


def is_ordinary(shape: Any) -> Any:
    """False near a whole number. The search tells whether the root is exactly that."""
    return abs((shape + 0.5) % 1 - 0.5) > _NEARLY_WHOLE
