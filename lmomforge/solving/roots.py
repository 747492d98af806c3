"""Every root of a problem, for many targets at once.

In one or two dimensions the map is tabulated over the whole chart, and Newton's method starts from
each cell whose values span the target, or nearly do. A fold has such cells on both its sides. In
more dimensions it starts from many seeded points or, for shapes, from those of them whose
statistics are nearest the target. Most targets for one shape need none of this: see `curves`.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmomforge.core.results import Array
from lmomforge.solving import curves, limits, polishing
from lmomforge.solving.problem import FINE, FULL, ROUGH, Problem, cloud, grid

Indices = NDArray[np.intp]
TOLERANCE = 1e-10
"""The most by which a root may miss its target. Most miss by rounding only."""
_PAST_THE_CHART = 1e-9
"""About how far a limit of the family is from the last members on the chart."""
_BESIDE, _ROUGH_MISS = 0.05, 1e-7
_MARGIN = 0.2
_MOST_STARTS = 100
SCATTERED_STARTS = 2500
_PATIENCE = 8
_LONGEST_STEP = 0.25


class Roots(NamedTuple):
    """Solutions for targets in columns."""

    owners: Indices
    """The column of each root."""
    y: Array
    approached: dict[int, Array]
    """For a column that is a limit of the family, the sign of each coordinate that runs off."""


def find(problem: Problem, targets: Array) -> Roots:
    """The roots for tamed targets."""
    size, count = targets.shape
    quick = curves.invert(problem, targets[0]) if size == 1 else np.full(count, np.nan)
    owners, left = np.flatnonzero(~np.isnan(quick)), np.flatnonzero(np.isnan(quick))
    y, miss = np.tile(quick[owners], (size, 1)), np.zeros(owners.size)
    if left.size:
        columns, more, misses = _search(problem, targets[:, left])
        owners, y = np.append(owners, left[columns]), np.hstack([y, more])
        miss = np.append(miss, misses)
    running = limits.runaway(problem, y, targets[:, owners], miss, np.isnan(quick[owners]))
    limit = running.any(axis=0)
    near = np.flatnonzero(limit & (miss < _PAST_THE_CHART))
    approached = {int(owners[i]): np.sign(y[:, i]) * running[:, i] for i in near}
    good = ~limit & (miss < TOLERANCE)
    return Roots(owners[good], y[:, good], approached)


def _search(problem: Problem, targets: Array) -> tuple[Indices, Array, Array]:
    size, count = targets.shape
    block = 200 if size <= 2 else 8 if problem.family.code.monomials else 50
    firsts = range(0, count, block)
    found = [_block(problem, targets[:, first : first + block]) for first in firsts]
    owners = np.concatenate([o + first for (o, _), first in zip(found, firsts, strict=True)])
    y, miss = _newton(problem, np.hstack([y for _, y in found]), targets[:, owners], FULL, 4)
    if (rough := np.isinf(miss)).any():
        y[:, rough], miss[rough] = polishing.polished(
            problem, y[:, rough], targets[:, owners[rough]]
        )
    return owners, y, miss


def _block(problem: Problem, targets: Array) -> tuple[Indices, Array]:
    owners, starts = _starts(problem, targets)
    y, miss = _newton(problem, starts, targets[:, owners], FINE, 60)
    near = miss < 100 * TOLERANCE
    found, y = _distinct(problem, targets, owners[near], problem.chart.canonical(y[:, near]))
    left = ~np.isin(owners, found)
    if problem.family.code.monomials or not left.any():
        return found, y
    columns, more = _roughly(problem, targets, owners[left], starts[:, left])
    return np.append(found, columns), np.hstack([y, more])


def _roughly(
    problem: Problem, targets: Array, owners: Indices, starts: Array
) -> tuple[Indices, Array]:
    """For each target, its best root from the starts beside which only rough values are known.

    With one shape the starts are so few that all are tried.
    """
    outer = problem.values(starts + _BESIDE * np.sign(starts))
    beside = np.isnan(outer).any(axis=0) | (len(starts) == 1)
    if not (owners := owners[beside]).size:
        return owners, starts[:, beside]
    y, miss = _newton(problem, starts[:, beside], targets[:, owners], ROUGH, 20)
    order = np.lexsort([miss, owners])
    best = order[np.unique(owners[order], return_index=True)[1]]
    best = best[miss[best] < _ROUGH_MISS]
    return owners[best], y[:, best]


@functools.lru_cache(maxsize=64)
def cells(problem: Problem) -> tuple[Array, Array, Array]:
    """The centre of each cell, and bounds on the statistics in it, with a margin for curvature."""
    y, values = grid(problem)
    size = len(y)
    # A cell that straddles an extreme has nearly equal corners. Only its neighbours show the bend.
    bends = sum(
        np.nan_to_num(abs(np.diff(values, 2, axis, prepend=np.nan, append=np.nan)))
        for axis in range(1, size + 1)
    )
    table = np.concatenate([y, values, bends])
    sides = itertools.product((slice(-1), slice(1, None)), repeat=size)
    corners = np.array([table[:, *side].reshape(3 * size, -1) for side in sides])
    y, values, bends = np.split(corners, 3, axis=1)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    margin = _MARGIN * np.maximum(high - low, bends.min(axis=0)) + _PAST_THE_CHART
    return y.mean(axis=0), low - margin, high + margin


def _starts(problem: Problem, targets: Array) -> tuple[Indices, Array]:
    size, count = targets.shape
    if size > 2 and not problem.family.code.monomials:
        y, values = cloud(problem)
        distances = np.sum((values[:, None] - targets[:, :, None]) ** 2, axis=0)
        nearest = np.argsort(distances, axis=1)[:, :_MOST_STARTS]
        return np.repeat(np.arange(count), nearest.shape[1]), y[:, nearest.ravel()]
    if size > 2:
        rng = np.random.default_rng(0)
        radii = problem.chart.reach * 10 ** rng.uniform(-1.5, 0, SCATTERED_STARTS)
        points = rng.uniform(-1, 1, (size, SCATTERED_STARTS)) * radii
        return np.repeat(np.arange(count), SCATTERED_STARTS), np.tile(points, count)
    centres, low, high = cells(problem)
    wanted = targets[:, :, None]
    owners, near = np.nonzero(np.all((low[:, None] <= wanted) & (wanted <= high[:, None]), axis=0))
    # Where very many cells qualify they are alike, so an even selection of them will do.
    stride = 1 + np.bincount(owners)[owners] // _MOST_STARTS
    kept = (np.arange(owners.size) - np.searchsorted(owners, owners)) % stride == 0
    return owners[kept], centres[:, near[kept]]


def _newton(
    problem: Problem, y: Array, targets: Array, slack: float, rounds: int
) -> tuple[Array, Array]:
    """Newton's method from each start. Returns the best points, and by how much they miss.

    A step need not lessen the miss: insisting on that stalls it in the narrow valleys near a limit.
    """
    count = y.shape[1]
    here, best, miss, step = y.copy(), y.copy(), np.full(count, np.inf), np.zeros_like(y)
    stalls, active = np.zeros(count, dtype=int), np.arange(count)
    limit, shortest = 1.02 * problem.chart.reach, 1e-7 if slack > FULL else 1e-11
    for _ in range(rounds):
        if not active.size:
            break
        trial = np.clip(here[:, active] + step[:, active], -limit, limit)
        values, jacobian = problem.linearised(trial, slack)
        residual = values - targets[:, active]
        norm = np.sqrt(np.sum(residual**2, axis=0))
        better, known = norm < miss[active], np.isfinite(norm)
        stalls[active] = np.where(norm < 0.9 * miss[active], 0, stalls[active] + 1)
        best[:, active[better]], miss[active[better]] = trial[:, better], norm[better]
        here[:, active[known]] = trial[:, known]
        step[:, active[known]] = _bounded_step(jacobian[known], residual[:, known])
        step[:, active[~known]] /= 3
        length = abs(step[:, active]).max(axis=0)
        # What a step this short leaves is of the order of its square, so it is taken on trust.
        last = (
            better
            & (length > 0)
            & (norm < (100 if slack > FULL else 1e-3) * TOLERANCE)
            & (length < shortest)
        )
        best[:, active[last]] += step[:, active[last]]
        settled = last | (~better & (miss[active] < TOLERANCE / 10))
        active = active[~settled & (stalls[active] < _PATIENCE) & (length > 0)]
    return best, miss


def _bounded_step(jacobian: Array, residual: Array) -> Array:
    usable = np.asarray(np.isfinite(jacobian).all(axis=(1, 2)))
    usable[usable] = np.linalg.det(jacobian[usable]) != 0
    step = np.zeros_like(residual)
    step[:, usable] = -np.linalg.solve(jacobian[usable], residual.T[usable, :, None])[:, :, 0].T
    return np.asarray(step / np.maximum(1, abs(step).max(axis=0, initial=0) / _LONGEST_STEP))


def _distinct(problem: Problem, targets: Array, owners: Indices, y: Array) -> tuple[Indices, Array]:
    """Two solutions are one root if they nearly coincide, or the point between them is one too."""
    kept = []
    remaining = np.argsort(owners, kind="stable")
    while remaining.size:
        leaders = remaining[np.searchsorted(owners[remaining], owners[remaining])]
        kept.append(np.unique(leaders))
        gap = abs(y[:, remaining] - y[:, leaders]).max(axis=0)
        same = gap < 1e-7
        if (close := np.flatnonzero(~same & (gap < _LONGEST_STEP))).size:
            between = problem.values((y[:, remaining[close]] + y[:, leaders[close]]) / 2)
            same[close] = (
                abs(between - targets[:, owners[remaining[close]]]).max(axis=0) < TOLERANCE
            )
        remaining = remaining[~same]
    chosen = np.concatenate(kept) if kept else remaining
    return owners[chosen], y[:, chosen]
