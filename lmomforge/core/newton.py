"""Newton's method on many increasing functions at once, each kept inside a bracket."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lmomforge.core.results import Array

Rows = NDArray[np.intp]
_LARGEST = float(np.finfo(float).max)
_EPSILON = float(np.finfo(float).eps)
_LAST_STEP = 1e-12
"""After a step as short as this, relative to the point, the next would only be rounding noise."""
_NEWTON_STEPS, _HALVINGS = 60, 100


def root(
    function: Callable[[Array, Rows], tuple[Array, Array]], low: Array, high: Array, start: Array
) -> Array:
    """Where each function crosses 0. The brackets may be infinite.

    `function(points, entries)` returns the relative residuals, and the steps to subtract.
    """
    low, high = np.maximum(low, -_LARGEST), np.minimum(high, _LARGEST)
    point = np.where((low <= start) & (start <= high), start, _middle(low, high))
    result, entries = point.copy(), np.arange(point.size)
    last = earlier = np.full(point.size, np.inf)
    for count in range(_NEWTON_STEPS + _HALVINGS):
        residual, step = function(point, entries)
        above = np.where(np.isnan(residual), point > 0, residual > 0)
        low, high = np.where(above, low, point), np.where(above, point, high)
        # A short step means nothing where the slope is infinite, so the residual must be small too.
        close = (abs(step) <= _LAST_STEP * abs(point)) & (abs(residual) < 1e-9)
        close |= abs(residual) <= _EPSILON
        target = point - step
        inside = (low < target) & (target < high)
        trusted = inside & (abs(step) < earlier / 2) & (count < _NEWTON_STEPS)
        halve = ~trusted & ~close
        target = np.where(inside, target, point)
        target[halve] = _middle(low[halve], high[halve])
        result[entries] = target
        going = ~close & (low < target) & (target < high)
        if not going.any():
            break
        earlier, last = last[going], abs(target - point)[going]
        point, low, high, entries = target[going], low[going], high[going], entries[going]
    return result


def _middle(low: Array, high: Array) -> Array:
    """Halve the exponent's range first, working outward from sizes near 1."""
    near, far = np.minimum(abs(low), abs(high)), np.maximum(abs(low), abs(high))
    geometric = np.minimum(np.sqrt(near) * np.sqrt(far), 2 * near**2 + 2)
    from_zero = np.maximum(np.minimum(far / 2, 1) ** 2, 5e-324)
    size = np.where(
        far > 4 * near, np.where(near == 0, from_zero, geometric), near + (far - near) / 2
    )
    return np.where((low < 0) & (high > 0), 0, np.where(high > 0, size, -size))
