"""Many small systems of equations at once, by Gauss-Newton steps in a trust region.

Residuals are in standard deviations. A system with no root ends where its residuals are least.
"""

from collections.abc import Callable

import numpy as np

from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.distributions.branches import Flags

Residuals = Callable[[Array, Rows], Array]
"""From a point for each of some systems, to a row for each."""
Allowed = Callable[[Array], Flags]

_SOLVED, _NO_GAIN = 0.02, 2e-3
_ROUNDS, _NUDGE, _LONGEST = 60, 1e-5, 2.0


def nearest(
    residuals: Residuals, points: Array, values: Array, allowed: Allowed
) -> tuple[Array, Array]:
    """From starts with these `values`: each system's point, and the length of its residuals."""
    points, values, (count, size) = points.copy(), values.copy(), points.shape
    misses = np.linalg.norm(values, axis=1)
    slopes = np.empty((*values.shape, size))
    radii, gains, stale = np.full(count, _LONGEST / 2), np.zeros(count), np.ones(count, dtype=bool)
    rows = np.flatnonzero(misses > _SOLVED)
    for _ in range(_ROUNDS):
        if not rows.size:
            break
        if (due := rows[stale[rows]]).size:
            slopes[due] = _slopes(residuals, points[due], due, values[due], allowed)
        steps = _allowed_steps(points[rows], slopes[rows], values[rows], radii[rows], allowed)
        tried = residuals(points[rows] + steps, rows)
        gain = misses[rows] - np.linalg.norm(tried, axis=1)
        hope = misses[rows] - np.linalg.norm(values[rows] + _times(slopes[rows], steps), axis=1)
        better, lengths = gain > 0, np.linalg.norm(steps, axis=1)
        moved = rows[better]
        if size == 1:  # The secant is as good as the slope, and costs nothing.
            slopes[moved] = ((tried - values[rows]) / steps)[better, :, None]
        was_fresh, stale[rows] = stale[rows] | (size > 1), better == (size > 1)
        points[moved] += steps[better]
        values[moved], misses[moved] = tried[better], misses[moved] - gain[better]
        radii[rows] = np.where(gain > hope / 4, np.fmin(2 * radii[rows], _LONGEST), lengths / 3)
        # Small gains that grow are a way out of a limit of the family, where all is flat.
        spent = np.where(
            better, (gain < _NO_GAIN) & (gain <= gains[rows]), was_fresh & ~(hope > _NO_GAIN)
        )
        gains[moved] = gain[better]
        rows = rows[(misses[rows] > _SOLVED) & ~spent]
    return points, misses


def _slopes(
    residuals: Residuals, points: Array, rows: Rows, values: Array, allowed: Allowed
) -> Array:
    columns = []
    for nudge in _NUDGE * np.eye(points.shape[1]):
        signs = np.where(allowed(points + nudge), 1, -1)[:, None]
        columns.append(signs * (residuals(points + signs * nudge, rows) - values) / _NUDGE)
    return np.nan_to_num(np.stack(columns, axis=-1), posinf=0, neginf=0)


def _allowed_steps(
    points: Array, slopes: Array, values: Array, radii: Array, allowed: Allowed
) -> Array:
    """A coordinate that meets a wall stops there, and the others make up for it as they can."""
    steps = _steps(slopes, values, radii)
    if not (out := np.flatnonzero(~allowed(points + steps))).size:
        return steps
    points, wanted = points[out], steps[out]
    shares = np.transpose([_share(points, wanted * axis, allowed) for axis in np.eye(len(steps.T))])
    blocked = shares < 1
    first = wanted * shares * blocked
    rest = _steps(
        slopes[out] * ~blocked[:, None], values[out] + _times(slopes[out], first), radii[out]
    )
    wanted = np.where(blocked, first, rest)
    steps[out] = wanted * _share(points, wanted, allowed)[:, None]
    return steps


def _share(points: Array, steps: Array, allowed: Allowed) -> Array:
    """How much of each step is allowed."""
    shares = np.ones(len(points))
    if (out := np.flatnonzero(~allowed(points + steps))).size:
        shares[out] = 0
        for part in 0.5 ** np.arange(1, 11):
            shares[out] += part * allowed(points[out] + (shares[out, None] + part) * steps[out])
    return shares


def _steps(slopes: Array, values: Array, radii: Array) -> Array:
    """The least-squares steps, damped until they are about as short as the radii."""
    descents = -_times(slopes.transpose(0, 2, 1), values)
    if slopes.shape[2] == 1:
        steps = np.nan_to_num(descents / np.sum(slopes**2, axis=1))
        return np.asarray(np.clip(steps, -radii[:, None], radii[:, None]))
    sizes, axes = np.linalg.eigh(np.nan_to_num(slopes.transpose(0, 2, 1) @ slopes))
    along = _times(axes.transpose(0, 2, 1), descents)
    sizes = np.maximum(sizes, 1e-14 * sizes[:, -1:] + 1e-100)
    damping = np.max(abs(along) / radii[:, None] - sizes, axis=1, keepdims=True, initial=0)
    return np.nan_to_num(_times(axes, along / (sizes + damping)))


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("bij,bj->bi", matrices, vectors))
