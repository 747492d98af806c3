"""Climbing to a local maximum by Newton's method, with derivatives from differences.

An objective takes points as rows, so that a whole stencil or line search costs one call, and is
-inf wherever it has no value. Its variables and its values should be of size about 1.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmomforge.core.results import Array

Objective = Callable[[Array], Array]
_SPACING, _FLAT, _SETTLED, _STEPS = 5e-4, 1e-8, 1e-6, 100
_LENGTHS = 2.0 ** np.array([1, 0, -1, -2, -4, -6, -9, -13])
_CRAWL = 1e-10
"""Three gains below this, where the surface is flat, end a climb: it is on the way to a limit."""
_ROUNDS, _DRAWS, _LEVEL = 300, 24, 1e-12


class Summit(NamedTuple):
    """Where a climb ended, and whether that is a maximum."""

    point: Array
    height: float
    reached: bool


def climb(
    objective: Objective,
    point: Array,
    astray: Callable[[Array], bool],
    wall: Callable[[Array], tuple[float, Array]] | None = None,
) -> Summit:
    """Climb until the slope is 0, no step gains, or the point has gone `astray`.

    A convex set is given by `wall`: the least of some linear functions that must not be negative,
    and its gradient. The objective must continue smoothly a little way past it.
    """
    height = float(objective(point[None])[0])
    if not point.size or height == -np.inf:
        return Summit(point, height, height > -np.inf)
    rough = crawls = 0
    for _ in range(_STEPS):
        slope, curvature, smooth = _derivatives(objective, point)
        rough += not smooth
        if rough > 5 or crawls > 2 or astray(point) or not np.isfinite(curvature).all():
            break
        sizes, axes = np.linalg.eigh(-curvature)
        basis = axes / np.sqrt(np.maximum(abs(sizes), _FLAT))
        step, concave = basis @ (slope @ basis), sizes[0] > _FLAT
        if wall and wall(point + step)[0] < 0:
            step, concave = _nearest_inside(wall, point + step, basis) - point, True
        length = np.max(abs(step))
        if concave and smooth and length < _SETTLED:
            return Summit(point + step, height, True)
        trials = point + _LENGTHS[:, None] * step / max(1, length)
        if wall and wall(trials[0])[0] < 0:
            trials[0] = trials[1]
        heights = objective(trials)
        best = int(np.argmax(heights))
        if concave and length < 1e-3 and heights[1] > heights[best] - 1e-13:
            best = 1  # The gain is lost in rounding, but the slope still shows the way.
        elif heights[best] <= height:
            break
        crawls = crawls + 1 if not concave and heights[best] - height < _CRAWL else 0
        point, height = trials[best], float(heights[best])
    return Summit(point, height, False)


def scramble(objective: Objective, point: Array, astray: Callable[[Array], bool]) -> Summit:
    """Climb without slopes, to a maximum that may be at a kink or on the brink of a cliff.

    Each round draws points around the best so far, as widely as the best of the last round lay.
    """
    rng, height = np.random.default_rng(0), float(objective(point[None])[0])
    spread = np.diag(0.2 + 0.02 * abs(point))
    for _ in range(_ROUNDS):
        steps = rng.standard_normal((_DRAWS * point.size, point.size)) @ spread
        heights = objective(point + steps)
        elite = np.argsort(-heights)[: min(_DRAWS * point.size // 6, np.isfinite(heights).sum())]
        if not elite.size:
            spread = spread * (1.5 if height == -np.inf else 0.5)
            continue
        if heights[elite[0]] > height:
            point, height = point + steps[elite[0]], float(heights[elite[0]])
            if astray(point):
                break
        if elite.size > 1 and height - heights[elite[-1]] < _LEVEL:
            return Summit(point, height, True)
        # The triangular factor of the new covariance, which keeps a part of the old.
        spread = np.linalg.qr(np.vstack([0.45 * spread, steps[elite] / np.sqrt(elite.size)])).R
    return Summit(point, height, False)


def _nearest_inside(
    wall: Callable[[Array], tuple[float, Array]], point: Array, basis: Array
) -> Array:
    """Project on the set, with the columns of `basis` as unit steps, by adding cutting planes."""
    from scipy import optimize

    nearest, planes = point, []
    for _ in range(60):
        margin, normal = wall(nearest)
        if not margin < -1e-15:
            break
        direction = normal @ basis
        plane = np.append(direction, normal @ (nearest - point) - margin)
        planes.append(plane / np.linalg.norm(direction))
        # The shortest step that satisfies inequalities is a non-negative least squares problem.
        matrix, target = np.array(planes).T, np.eye(plane.size)[-1]
        reach = np.max(matrix[-1])
        matrix[-1] /= reach
        if not np.isfinite(matrix).all():
            break
        weights = optimize.lsq_linear(matrix, target, (0, np.inf), "bvls", tol=1e-15).x
        residual = matrix @ weights - target
        nearest, earlier = point - reach * basis @ residual[:-1] / residual[-1], nearest
        if np.max(abs(nearest - earlier)) < 1e-13:
            break
    return nearest


def _derivatives(objective: Objective, point: Array) -> tuple[Array, Array, bool]:
    """The gradient to fourth order, the Hessian, and whether they are more than noise."""
    size = point.size
    unit = np.eye(size)
    pairs = list(itertools.combinations(range(size), 2))
    corners = np.array([unit[i] + unit[j] for i, j in pairs]).reshape(-1, size)
    stencil = np.vstack([np.zeros(size), unit, -unit, 2 * unit, -2 * unit, corners, -corners])
    for spacing in _SPACING * 0.1 ** np.arange(4):
        heights = objective(point + spacing * stencil)
        rises = heights[1:] - heights[0]
        up, down, far_up, far_down = rises[: 4 * size].reshape(4, size)
        # The spacing is small enough once the function is nearly a parabola across it.
        bend = abs(far_up + far_down - 4 * (up + down))
        if smooth := bool(np.all(bend < 1e-3 * abs(up + down) + 1e-12)):
            break
    curvature = np.diag(up + down)
    for (i, j), both in zip(pairs, rises[4 * size :].reshape(2, -1).sum(axis=0), strict=True):
        curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
    slope = (8 * (up - down) - (far_up - far_down)) / (12 * spacing)
    return slope, curvature / spacing**2, smooth
