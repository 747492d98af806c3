"""A function at very many values, read from polynomials that are fitted to it and checked.

The range of the values is cut into cells, which shrink toward each end of the function's domain.
Nothing is kept from one call to the next. Callers silence NumPy's warnings.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmomforge.core.results import Array

MANY = 2**16
"""Fewer values than this do not repay a table."""
TOLERANCE = 2e-14
_ROUNDING = 1e-15
"""What a large logarithm may be off by, beside its size."""
_DEGREE = 6
_POINTS = np.round(64 * np.cos(np.linspace(np.pi, 0, 2 * _DEGREE + 3))) / 64
"""Chebyshev's extrema, to check at, and between them his zeros, to fit at. They have so few bits
that the points of a cell are exact doubles."""
_FIT = np.linalg.inv(np.vander(_POINTS[1::2], increasing=True))
_CELLS_PER_UNIT, _LEAST_CELLS = 32, 128
_SAMPLE = 2**13
_BLOCK = 2**13
CROWD = 5
"""A cell that holds so many marks is left to the careful route."""
_REMOTE = 1e3
"""An end that is so many times the values' range away counts as none."""


class Function(NamedTuple):
    """What a table stands in for."""

    careful: Callable[[Array], Array]
    domain: Array
    bounds: Array
    """Its least and its greatest value."""
    is_relative: bool
    """If not, it is a logarithm, whose error is the relative error of its exponential."""
    marks: Array
    """Points that crowd around any feature which the checks could step over."""


class _Axis:
    """A map of the domain to the whole line, which is logarithmic toward each end."""

    def __init__(self, domain: Array, ordered: Array) -> None:
        first, lower, self._centre, upper, last = ordered[np.arange(5) * (ordered.size - 1) // 4]
        self._low, self._high = domain
        reach = _REMOTE * (last - first)
        self._has_low, self._has_high = first - self._low < reach, self._high - last < reach
        self._width = upper - lower

    def forward(self, x: Array) -> Array:
        """A new array, which rises with x."""
        if self._has_low:
            y = x - self._low
            if self._has_high:
                y /= self._high - x
        elif self._has_high:
            y = 1 / (self._high - x)
        else:
            y = x - self._centre
            y *= 1 / self._width
            return np.asarray(np.arcsinh(y, out=y))
        return np.asarray(np.log(y, out=y))

    def back(self, y: Array) -> Array:
        """The inverse of `forward`."""
        if self._has_low and self._has_high:
            step = (self._high - self._low) / (1 + np.exp(abs(y)))
            return np.asarray(np.where(y < 0, self._low + step, self._high - step))
        if self._has_low:
            return np.asarray(self._low + np.exp(y))
        if self._has_high:
            return np.asarray(self._high - np.exp(-y))
        return np.asarray(self._centre + self._width * np.sinh(y))


class _Table:
    """A polynomial for each of some cells, which are even along an axis."""

    def __init__(self, function: Function, axis: _Axis, ends: Array, cells: int) -> None:
        self._bounds = function.bounds
        self._axis, self._rate = axis, cells / (ends[1] - ends[0])
        # One more cell on each side, which is left empty, stands for everything beyond.
        self._origin = ends[0] - 1 / self._rate
        edges = axis.back(np.linspace(ends[0], ends[1], cells + 1))
        # Cells overlap a little, so that rounding cannot send a value to one that does not hold it.
        half = 0.51 * np.diff(edges)
        grain = np.ldexp(1.0, np.frexp(half)[1] - 8)
        half = np.ceil(half / grain) * grain
        centres = np.round((edges[:-1] + edges[1:]) / 2 / grain) * grain
        offsets = _POINTS[:, None] * half
        x = centres + offsets
        values = function.careful(x.ravel()).reshape(x.shape)

        middle = values[_DEGREE + 1]
        series = np.einsum("ij,jk->ik", _FIT, values[1::2] - middle)
        series[0] += middle
        series /= half ** np.arange(_DEGREE + 1)[:, None]
        found = np.polynomial.polynomial.polyval(offsets, series, tensor=False)
        miss, least = abs(found - values).max(axis=0), abs(values).min(axis=0)
        if function.is_relative:
            # Near a zero, the rounding of a polynomial's larger terms would swamp its value.
            is_good = (miss <= TOLERANCE * least) & (np.ptp(values, axis=0) <= 2 * least)
        else:
            is_good = miss <= TOLERANCE + _ROUNDING * least
        is_good &= (x - centres == offsets).all(axis=0) & (half > 0)
        first, last = np.searchsorted(np.sort(function.marks), x[[0, -1]])
        is_good &= last - first < CROWD
        table = np.where(is_good, np.vstack([centres, series[::-1]]), np.nan)
        self._centres, self._highest, *self._others = np.pad(
            table, ((0, 0), (1, 1)), constant_values=np.nan
        )

    def read(self, x: Array, out: Array) -> Array:
        """Write the values into `out`, with NaN for those that no checked cell holds."""
        work = self._axis.forward(x)
        work -= self._origin
        work *= self._rate
        cells = work.astype(np.intp)
        within = x - self._centres.take(cells, mode="clip", out=work)
        self._highest.take(cells, mode="clip", out=out)
        for coefficients in self._others:
            out *= within
            out += coefficients.take(cells, mode="clip", out=work)
        return out.clip(*self._bounds, out=out)


def evaluate(function: Function, argument: Array, finish: Callable[[Array], Array]) -> Array:
    """`finish` of the function, from a table wherever one is checked, and otherwise with care."""
    x = argument.reshape(-1)
    table, result, work = _table_for(function, x), np.empty(x.size), np.empty(_BLOCK)
    left, count = [], 0
    for start in range(0, x.size, _BLOCK):
        block = x[start : start + _BLOCK]
        if table:
            values = table.read(block, work[: block.size])
            result[start : start + _BLOCK] = finish(values)
            left.append(start + np.flatnonzero(np.isnan(values)))
        else:
            left.append(start + np.arange(block.size))
        count += left[-1].size
        if count >= MANY or start + _BLOCK >= x.size:
            places, left, count = np.concatenate(left), [], 0
            result[places] = finish(function.careful(x[places]))
    return result.reshape(argument.shape)


def _table_for(function: Function, x: Array) -> _Table | None:
    """A table that holds as many of the values as is worth while, if any does."""
    sample = x[:: x.size // _SAMPLE | 1]
    each = x.size / sample.size
    sample = np.sort(sample[(function.domain[0] < sample) & (sample < function.domain[1])])
    if (missed := each * sample.size) < MANY / 2:
        return None
    axis = _Axis(function.domain, sample)
    ends, table = axis.forward(sample[[0, -1]]), None
    if not 0 < ends[1] - ends[0] < np.inf:
        return None
    cells = max(_LEAST_CELLS, int(_CELLS_PER_UNIT * (ends[1] - ends[0])))
    # Each try must cost far less than the careful route does on what the last one left.
    while 3 * cells * _POINTS.size < missed:
        table = _Table(function, axis, ends, cells)
        left = np.isnan(table.read(sample, np.empty(sample.size))).sum()
        missed, cells = each * left, 3 * cells
    return table
