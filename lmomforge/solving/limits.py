"""Telling a root from a limit of the family, as the logistic is of Burr's type III.

Far enough towards a limit, every member meets the tolerance. But a root is pinned down by its
equations, while towards a limit a member further out does just as well.
"""

import numpy as np

from lmomforge.core.results import Array
from lmomforge.distributions.branches import Flags
from lmomforge.solving.charts import ShapeChart
from lmomforge.solving.problem import FINE, Problem

_FAR, _FAR_ALONE = 1.5, 0.5
"""A limit may be neared exponentially, and so at a modest shape. One shape is cheap to test."""
_PUSH = 0.05
"""At `_FAR` this changes a shape by a third, and further out by more."""
_ROUNDING = 1e-12
_CORRECTIONS = 5


def runaway(problem: Problem, y: Array, targets: Array, miss: Array, searched: Flags) -> Flags:
    """Which coordinates of these solutions are on their way to an end of the chart.

    Those that were not `searched` for lie where the statistic is known to move.
    """
    least = np.where(searched & (len(y) == 1), _FAR_ALONE, _FAR)
    loose = (abs(y) > least) & isinstance(problem.chart, ShapeChart)
    if (far := np.flatnonzero(loose.any(axis=0))).size:
        outwards = np.sign(y[:, far]) * loose[:, far]
        direction, further = _pushed(problem, y[:, far], targets[:, far], outwards)
        loose[:, far] = (direction * outwards > 0.1) & (further <= miss[far] + _ROUNDING)
    return loose


def _pushed(problem: Problem, y: Array, targets: Array, outwards: Array) -> tuple[Array, Array]:
    """The direction in which the statistics move least, and the least miss a step along it."""
    values, jacobian = problem.linearised(y, FINE)
    _, slopes, right = np.linalg.svd(np.nan_to_num(jacobian))
    is_level = np.isfinite(jacobian).all(axis=(1, 2)) & (slopes[:, -1] * _PUSH < _ROUNDING)
    here = np.linalg.norm(values - targets, axis=0)
    direction, across = right[:, -1].T, right[:, :-1].mT
    direction = direction * np.where(np.sum(direction * outwards, axis=0) < 0, -1, 1)
    y, least = y + _PUSH * direction, np.full(y.shape[1], np.inf)
    # A valley can bend, so Gauss-Newton steps across it lead back to its floor.
    for _ in range(_CORRECTIONS if across.size else 1):
        values, jacobian = problem.linearised(y, FINE)
        least = np.fmin(least, np.linalg.norm(values - targets, axis=0))
        residual = np.nan_to_num(values - targets).T[:, :, None]
        step = across @ np.linalg.pinv(np.nan_to_num(jacobian) @ across) @ residual
        y = y - np.clip(step[:, :, 0].T, -_PUSH / 4, _PUSH / 4)
    # Where doubles give out a step away, a level stretch is the sign of a limit.
    return direction, np.where(np.isinf(least) & is_level, here, least)
