"""Roots near the end of a range, where doubles cannot vouch for the moments.

The GEV's are such within 0.001 of k = -1. Rough values still show where a root is and how the
statistics move there, so a few steps on values in high precision finish it.
"""

import numpy as np

from lmomforge.core.results import Array
from lmomforge.solving.problem import PRECISE, ROUGH, Problem

_STEP = 3e-3
"""For the slopes. It is long, so that the errors of rough values do not swamp them."""
_LEAST_SLOPE = 1e-9
"""Where the statistics move less than this, a member cannot be told from a limit of the family."""
_ROUNDS = 8
_ROUNDING = 1e-15


def polished(problem: Problem, y: Array, targets: Array) -> tuple[Array, Array]:
    """These near roots taken further, and by how much they miss: infinity if they are no roots."""
    y, misses = y.copy(), np.full(y.shape[1], np.inf)
    jacobians = np.nan_to_num(problem.linearised(y, ROUGH, _STEP)[1])
    slopes = np.linalg.svd(jacobians, compute_uv=False)[:, -1]
    for column in np.flatnonzero(slopes > _LEAST_SLOPE):
        here, least = y[:, [column]], np.inf
        for _ in range(_ROUNDS):
            residual = problem.values(here, PRECISE) - targets[:, [column]]
            if not (miss := float(np.linalg.norm(residual))) < least / 2:
                break
            y[:, [column]], least = here, miss
            if miss < _ROUNDING:
                break
            here = here - np.linalg.solve(jacobians[column], residual)
        # Towards a limit the miss shrinks too, but no faster than the slope does.
        if least < 1e-4 * slopes[column]:
            misses[column] = least
    return y, misses
