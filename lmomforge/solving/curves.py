"""The quick way for one shape: where the tabulated map is monotone, invert the table."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmomforge.core.results import Array
from lmomforge.distributions.branches import Flags
from lmomforge.solving.problem import FULL, Problem, grid

_NODES = 6
_LEAST_RISE = 1e-5
"""A cell in which the statistic moves less than this may only be showing the table's errors."""
_CLOSE = 1e-12
_ROUNDS = 6


class _Inverse(NamedTuple):
    """For each cell, a polynomial from the statistic to the coordinate, in Newton's form."""

    edges: Array
    nodes: Array
    differences: Array
    alone: Flags
    """Whether no other part of the chart comes near this cell's values."""


def has_inverse(problem: Problem) -> bool:
    """Whether any of the map is monotone."""
    return _inverse(problem) is not None


def are_alone(problem: Problem, targets: Array) -> Flags:
    """Which of these increasing tamed targets have one root, as have all those up to the next."""
    inverse = _inverse(problem)
    assert inverse is not None
    cells = np.searchsorted(inverse.edges, targets)
    doubts = np.cumsum(~inverse.alone)[cells]
    return np.asarray(inverse.alone[cells] & (np.diff(doubts, append=doubts[-1]) == 0))


def invert(
    problem: Problem, targets: Array, values: Callable[[Array], Array] | None = None
) -> Array:
    """The coordinate of each tamed target's only root. NaN where this cannot vouch for one.

    `values` may stand in for the problem's own.
    """
    values = values or functools.partial(problem.values, slack=FULL)
    found = np.full(targets.size, np.nan)
    if (inverse := _inverse(problem)) is None:
        return found
    cells = np.searchsorted(inverse.edges, targets)
    active = np.flatnonzero(inverse.alone[cells])
    cells, wanted = cells[active] - 1, targets[active]
    y, slope = inverse.differences[-1][cells], np.zeros(active.size)
    for node, difference in zip(inverse.nodes[-2::-1], inverse.differences[-2::-1], strict=True):
        offset = wanted - node[cells]
        y, slope = y * offset + difference[cells], slope * offset + y
    # The table's slope is good to many digits, so each step gains that many.
    for _ in range(_ROUNDS):
        if not active.size:
            break
        miss = values(y[None])[0] - wanted
        y = y - slope * miss
        done, left = abs(miss) < _CLOSE, (abs(miss) >= _CLOSE) & (abs(y) < problem.chart.reach)
        found[active[done]] = y[done]
        active, y, slope, wanted = active[left], y[left], slope[left], wanted[left]
    return found


@functools.lru_cache(maxsize=64)
def _inverse(problem: Problem) -> _Inverse | None:
    """The inverse of the longest run of cells in which the statistic only rises, or only falls."""
    (y,), (values,) = grid(problem)
    rises = np.diff(values)
    signs = np.where(abs(rises) > _LEAST_RISE, np.sign(rises), 0)
    runs = np.split(np.arange(signs.size), np.flatnonzero(np.diff(signs)) + 1)
    run = max(runs, key=lambda cells: cells.size * abs(signs[cells[0]]))
    if run.size < _NODES or not signs[run[0]]:
        return None
    points = np.append(run, run[-1] + 1)[:: int(signs[run[0]])]
    edges = values[points]
    first = np.clip(np.arange(run.size) + 1 - _NODES // 2, 0, points.size - _NODES)
    stencils = points[first + np.arange(_NODES)[:, None]]
    nodes, differences = values[stencils], y[stencils]
    for n in range(1, _NODES):
        differences[n:] = np.diff(differences[n - 1 :], axis=0) / (nodes[n:] - nodes[:-n])
    others = np.delete(np.array([values[:-1], values[1:]]), run, axis=1)
    low, high = np.fmin(*others), np.fmax(*others)
    near = (edges[:-1, None] <= 2 * high - low) & (2 * low - high <= edges[1:, None])
    return _Inverse(edges, nodes, differences, np.pad(~near.any(axis=1), 1))
