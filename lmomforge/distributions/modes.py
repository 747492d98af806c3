"""The highest peak of a density, found on a grid of the base and then refined."""

import numpy as np

from lmomforge.catalogue import features
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.distributions.branches import Members
from lmomforge.errors import UndecidedError

_GRID = np.sinh(np.arange(-400, 401) / 40)
_OFFSETS, _WEIGHTS = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1])
_NOISE = 1e-11
_MEMBERS_AT_ONCE = 256


def modes(members: Members, rows: Rows) -> Array:
    """The mode of each member, or NaN where the density is flat."""
    blocks = np.array_split(rows, -(-rows.size // _MEMBERS_AT_ONCE))
    found, tops = np.hstack([_modes(members, block, _GRID) for block in blocks])
    code = members._family.code
    if code.gauges:
        for index, row in enumerate(rows):
            bases, resolved = features.mesh(code, [s[row : row + 1] for s in members._shapes])
            if not resolved:
                raise UndecidedError("The mode cannot be found: the density has too many peaks.")
            (mode,), (top,) = _modes(members, rows[index : index + 1], bases)
            if top > tops[index] + _NOISE:
                found[index] = mode
    return np.asarray(found)


def _modes(members: Members, rows: Rows, grid: Array) -> Array:
    """The modes that a grid shows, and under them their log densities."""
    edges, each = members.edges[rows], np.arange(rows.size)
    folded = np.isfinite(edges).any(axis=1)

    def height(bases: Array, whole: bool = True) -> Array:
        owners = np.broadcast_to(rows[:, None], bases.shape)
        logs = members.branch_logpdf(bases.ravel(), owners.ravel()).reshape(bases.shape)
        if whole and folded.any():
            base, owner = bases[folded].ravel(), owners[folded].ravel()
            total = members.logpdf(members.value(base, owner), owner)
            logs[folded] = total.reshape(-1, bases.shape[1])
        return logs

    logs = height(np.tile(grid, (rows.size, 1)), whole=False)
    branch = np.sum(edges[:, :, None] < grid, axis=1)
    peaks = (logs[:, 1:-1] >= np.maximum(logs[:, :-2], logs[:, 2:])) & (
        branch[:, :-2] == branch[:, 2:]
    )
    best = 1 + np.argmax(np.where(peaks, logs[:, 1:-1], -np.inf), axis=1)

    # Bisect on a five-point slope, which places a peak far better than comparing heights can.
    low, high = grid[best - 1], grid[best + 1]
    step = (high - low) / 100
    for _ in range(40):
        middle = (low + high) / 2
        climbing = height(middle[:, None] + step[:, None] * _OFFSETS) @ _WEIGHTS > 0
        low, high = np.where(climbing, middle, low), np.where(climbing, high, middle)
    # The grid holds 0, where a density may have a kink.
    near = height(np.array([low, grid[best], low - step, low + step]).T)
    mode = members.value(np.where(near[:, 1] >= near[:, 0] - 1e-15, grid[best], low), rows)
    top = near[:, :2].max(axis=1)
    found = peaks.any(axis=1) & (~folded | (top >= near[:, 2:].max(axis=1)))

    # Otherwise the mode is an end of the support, or the likeliest point at which Q turns.
    ends = height(edges, whole=False)
    turn = np.argmin(abs(edges), axis=1)
    end = np.where(folded, turn, np.argmax(ends, axis=1))
    at_edge = ~found | (~folded & (ends[each, end] >= top - _NOISE))
    mode = np.where(at_edge, members.heights[rows, end], mode)
    mode = np.where(np.ptp(logs, axis=1) < 1e-14, np.nan, mode)
    return np.array([mode, np.where(at_edge, ends[each, end], top)])
