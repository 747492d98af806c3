"""The point of a chart that comes nearest to targets, where each counts for more than the next.

Each statistic in turn moves towards its target, along the surface on which those before it stay.
Near the normal that surface is a long and narrow bend, in which a general optimiser such as SLSQP
stalls. So every step is led back to it by Newton's method, for all starts and targets at once.
"""

import numpy as np

from lmomforge.core.results import Array
from lmomforge.solving.problem import FINE, Problem, cloud

_CLOUD, _STARTS, _SPACING = 1000, 8, 8
_TARGETS_AT_ONCE = 200
_ROUNDS, _CORRECTIONS = 150, 6
_LONGEST, _SHORTEST = 0.25, 1e-7
_HELD, _ROUNDING, _TIED = 1e-11, 1e-13, 1e-8
_STEP = 1e-5


def nearest_points(problem: Problem, targets: Array) -> Array:
    """A point for each column of tamed targets, or NaN if no member has these statistics."""
    if not cloud(problem, _CLOUD)[0].size:
        return np.full((problem.chart.dimension, targets.shape[1]), np.nan)
    firsts = range(0, targets.shape[1], _TARGETS_AT_ONCE)
    return np.hstack([_block(problem, targets[:, i : i + _TARGETS_AT_ONCE]) for i in firsts])


def _block(problem: Problem, targets: Array) -> Array:
    (points, values), (size, count) = cloud(problem, _CLOUD), targets.shape
    distances = np.tensordot(4.0 ** -np.arange(size), abs(values[:, None] - targets[..., None]), 1)
    starts = np.argsort(distances, axis=1)[:, : _STARTS * _SPACING : _SPACING]
    y, wanted = points[:, starts.ravel()], np.repeat(targets, starts.shape[1], axis=1)
    is_best = np.ones(starts.shape, dtype=bool)
    for index in range(size):
        rows = np.flatnonzero(is_best)
        y[:, rows], reached = _approached(problem, y[:, rows], wanted[: index + 1, rows])
        misses = np.full(starts.shape, np.inf)
        misses.flat[rows] = np.nan_to_num(abs(reached - wanted[index, rows]), nan=np.inf)
        is_best &= misses <= misses.min(axis=1, keepdims=True) + _TIED
        wanted[index, rows] = reached
    chosen = np.arange(count) * starts.shape[1] + misses.argmin(axis=1)
    return np.where(np.isfinite(misses.flat[chosen]), y[:, chosen], np.nan)


def _approached(problem: Problem, y: Array, wanted: Array) -> tuple[Array, Array]:
    """Bring the last statistic towards what is wanted, and hold the others there."""
    y, value, slope = _held(problem, y, wanted[:-1])
    radius = np.full(value.size, _LONGEST)
    for _ in range(_ROUNDS):
        gap, steepness = value - wanted[-1], np.linalg.norm(slope, axis=0)
        can_gain = (np.minimum(abs(gap), radius * steepness) > _ROUNDING) & (radius > _SHORTEST)
        if not (active := np.flatnonzero(can_gain)).size:
            break
        gap, steepness, before = gap[active], steepness[active], slope[:, active]
        length = np.minimum(radius[active], abs(gap) / steepness)
        step = -np.sign(gap) * length * before / steepness
        trial, found, after = _held(problem, y[:, active] + step, wanted[:-1, active])
        better = abs(found - wanted[-1, active]) < abs(gap)
        # The change of the slope over a step tells how far off it would vanish.
        bend = np.sign(gap) * np.sum(step * (after - before), axis=0) / length**2
        with np.errstate(all="ignore"):
            ahead = np.where(bend > 0, np.linalg.norm(after, axis=0) / bend, np.inf)
        longer = np.fmin(ahead, np.minimum(2 * radius[active], _LONGEST))
        radius[active] = np.where(better, longer, length / 3)
        moved = active[better]
        y[:, moved], value[moved], slope[:, moved] = (
            trial[:, better],
            found[better],
            after[:, better],
        )
    return y, value


def _held(problem: Problem, y: Array, wanted: Array) -> tuple[Array, Array, Array]:
    """The points led back to where the first statistics are as wanted.

    With them come the next statistic, or NaN if that failed, and its slope along that surface.
    """
    reach, index = problem.chart.reach, len(wanted)
    y, active = np.clip(y, -reach, reach), np.arange(y.shape[1])
    value, slope = np.full(active.size, np.nan), np.zeros_like(y)
    for _ in range(_CORRECTIONS):
        values, jacobian = problem.linearised(y[:, active], FINE, _STEP)
        known = np.isfinite(jacobian).all(axis=(1, 2)) & np.isfinite(values).all(axis=0)
        jacobian, residual = np.nan_to_num(jacobian), values[:index] - wanted[:, active]
        across, gradient = jacobian[:, :index], jacobian[:, index, :, None]
        inverse = np.linalg.pinv(across, rcond=1e-9)
        done = known & np.all(abs(residual) < _HELD, axis=0)
        value[active[done]] = values[index, done]
        slope[:, active[done]] = (gradient - inverse @ across @ gradient)[done, :, 0].T
        left = known & ~done
        if not (active := active[left]).size:
            break
        step = (inverse[left] @ residual.T[left, :, None])[:, :, 0].T
        y[:, active] = np.clip(y[:, active] - step, -reach, reach)
    return y, value, slope
