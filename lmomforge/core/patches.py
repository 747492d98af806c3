"""A smooth function of one or two variables, as polynomials on patches that are fitted on demand.

The first patches are equal parts of [0, 1] and of each octave above it, and their mirror images. A
patch is fitted at Chebyshev points, its ends among them. There are more points than terms, so the
misfit is a check, and a patch that fails it is halved. What a patch holds does not depend on what
has been asked before.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from lmomforge.core.results import Array

Function = Callable[[Array], tuple[Array, Array]]
"""From points in columns to rows of values, NaN where unknown, and the misfit that each allows."""
_TERMS, _FEWER_TERMS = 16, 13
_NODES = {1: 24, 2: 20}
_NOISE = 10
"""A misfit that more terms do not lessen is the values' own rounding, and may be this much more."""
_FARTHEST = 2.0**30
_POWERS = np.arange(_TERMS, dtype=float)
_BLOCK = 2**12


class _Patch(NamedTuple):
    centre: Array
    radius: Array
    coefficients: Array | None = None
    """By the power of each variable, and then by row."""
    is_halved: bool = False


class Patches:
    """The function's values, or NaN where no patch could be fitted."""

    def __init__(self, function: Function, rows: int, halvings: range) -> None:
        """`halvings` are those of an octave, from the widest patches to the narrowest."""
        self._function, self._rows, self._halvings = function, rows, halvings
        self._patches: dict[tuple[int, ...], _Patch] = {}

    def values(self, x: Array, crowd: int = 1) -> Array:
        """At points in columns. A patch that holds fewer than a `crowd` of them is passed over."""
        found = np.full((self._rows, x.shape[1]), np.nan)
        for columns, patch in self._groups(x, crowd):
            found[:, columns] = _evaluated(patch, x[:, columns].T).T
        return found

    def linearised(self, x: Array) -> Array:
        """For two variables: the values, the slopes in the first, and those in the second."""
        found = np.full((x.shape[1], 3, self._rows), np.nan)
        for columns, patch in self._groups(x, 1):
            found[columns] = _linearised(patch, x[:, columns].T)
        return found.transpose(1, 2, 0)

    def value_at(self, x: float) -> list[float]:
        """`values` at a single point of one variable."""
        if patch := self._holding([x]):
            powers = ((x - patch.centre[0]) / patch.radius[0]) ** _POWERS
            return list(powers.dot(patch.coefficients).tolist())
        return [math.nan] * self._rows

    def linearised_at(self, x: Sequence[float]) -> list[list[float]]:
        """`linearised` at a single point."""
        if patch := self._holding(x):
            return list(_linearised(patch, np.array([x]))[0].tolist())
        return [[math.nan] * self._rows] * 3

    def _holding(self, point: Sequence[float]) -> _Patch | None:
        last, places = self._halvings[-1], []
        for x in point:
            if not abs(x) < _FARTHEST:
                return None
            mantissa, exponent = math.frexp(abs(x))
            place = int((exponent + 2 * mantissa - 1 if exponent > 0 else abs(x)) * 2**last)
            places.append(~place if x < 0 else place)
        for level in self._halvings:
            patch = self._patch(level, *[place >> (last - level) for place in places])
            if not patch.is_halved:
                break
        return None if patch.coefficients is None else patch

    def _groups(self, x: Array, crowd: int) -> Iterator[tuple[NDArray[np.intp], _Patch]]:
        """Each patch that holds points, with their columns, a block at a time."""
        last, sizes = self._halvings[-1], np.fmin(abs(x), _FARTHEST)
        mantissas, exponents = np.frexp(sizes)
        octaves = np.where(exponents > 0, exponents + 2 * mantissas - 1, sizes)
        places = (octaves * 2**last).astype(np.int64)
        places = np.where(x < 0, ~places, places)
        pending = np.flatnonzero((sizes < _FARTHEST).all(axis=0))
        for level in self._halvings:
            if not pending.size:
                break
            coarse = places[:, pending] >> (last - level)
            keys = coarse[0] - coarse[0].min()
            if len(x) == 2:
                keys = keys * (np.ptp(coarse[1]) + 1) + coarse[1] - coarse[1].min()
            # NumPy sorts the narrowest integers by radix.
            order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
            firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
            pending, halved, ends = pending[order], [pending[:0]], [*firsts[1:].tolist(), keys.size]
            cells = coarse[:, order[firsts]].T.tolist()
            for first, end, cell in zip(firsts.tolist(), ends, cells, strict=True):
                if end - first < crowd:
                    continue
                if (patch := self._patch(level, *cell)).is_halved:
                    halved.append(pending[first:end])
                elif patch.coefficients is not None:
                    for start in range(first, end, _BLOCK):
                        yield pending[start : min(start + _BLOCK, end)], patch
            pending = np.concatenate(halved)

    def _patch(self, *key: int) -> _Patch:
        if (patch := self._patches.get(key)) is None:
            level, *cell = key
            low, high = np.array([[_edge(i + end, level) for i in cell] for end in (0, 1)])
            with np.errstate(all="ignore"):
                patch = _fitted(self._function, _Patch((low + high) / 2, (high - low) / 2))
            self._patches[key] = patch
        return patch


def _edge(place: int, level: int) -> float:
    octave, part = divmod(abs(place) / 2**level, 1)
    return math.copysign((1 + part) * 2 ** (octave - 1) if octave else part, place)


@functools.cache
def _rule(size: int) -> tuple[Array, Array, Array, Array]:
    """The nodes; maps from values to series and back; and that from series to powers."""
    nodes = chebyshev.chebpts2(_NODES[size])
    basis = np.asarray(chebyshev.chebvander(nodes, nodes.size - 1), dtype=np.float64)
    powers = np.zeros((_TERMS, _TERMS))
    for degree in range(_TERMS):
        powers[: degree + 1, degree] = chebyshev.cheb2poly(np.eye(_TERMS)[degree])
    return nodes, np.linalg.inv(basis).astype(np.float64), basis, powers


def _along_each(matrix: Array, table: Array) -> Array:
    """Apply a matrix along every axis but the last."""
    for axis in range(table.ndim - 1):
        table = np.moveaxis(np.tensordot(matrix, table, (1, axis)), 0, axis)
    return table


def _fitted(function: Function, patch: _Patch) -> _Patch:
    size = patch.centre.size
    nodes, to_series, to_values, to_powers = _rule(size)
    unit = np.array(np.meshgrid(*[nodes] * size, indexing="ij")).reshape(size, -1)
    points = patch.centre + patch.radius * unit.T
    values, allowed = (table.T for table in function(points.T))
    if not (known := np.isfinite(values).all(axis=1)).all():
        return patch._replace(is_halved=bool(known.any()))
    # Without their common part the values bring less rounding into the series.
    middle = np.median(values, axis=0)
    table = (values - middle).reshape(*[nodes.size] * size, -1)
    series = _along_each(to_series[:_TERMS], table)
    coefficients = np.ascontiguousarray(_along_each(to_powers, series))
    coefficients[(0,) * size] += middle
    fitted = patch._replace(coefficients=coefficients)
    misfit = np.max(abs(_evaluated(fitted, points) - values) / allowed, axis=0)
    shorter = _along_each(to_values[:, :_FEWER_TERMS] @ to_series[:_FEWER_TERMS], table) - table
    is_noise = np.max(abs(shorter.reshape(values.shape)) / allowed, axis=0) < 3 * misfit
    if np.all(misfit <= np.where(is_noise, _NOISE, 1)):
        return fitted
    return patch._replace(is_halved=not np.any(is_noise & (misfit > _NOISE) & (misfit < 1e4)))


def _powers(patch: _Patch, points: Array) -> Array:
    """By variable, point and power."""
    unit = ((points - patch.centre) / patch.radius).T
    if len(points) < 200:
        powers = np.repeat(unit[:, :, None], _TERMS, axis=2)
        powers[:, :, 0] = 1
        return np.multiply.accumulate(powers, axis=2, out=powers)
    powers = np.ones((_TERMS, *unit.shape))
    for degree in range(1, _TERMS):
        np.multiply(powers[degree - 1], unit, out=powers[degree])
    return powers.transpose(1, 2, 0)


def _evaluated(patch: _Patch, points: Array) -> Array:
    assert patch.coefficients is not None
    if points.shape[1] == 2:
        return _linearised(patch, points)[:, 0]
    return np.asarray(_powers(patch, points)[0] @ patch.coefficients)


_TO_SLOPES = np.hstack([np.eye(_TERMS), np.diag(_POWERS[1:], 1)])


def _linearised(patch: _Patch, points: Array) -> Array:
    assert patch.coefficients is not None
    count = len(points)
    first, second = (_powers(patch, points) @ _TO_SLOPES).reshape(2, count, 2, _TERMS)
    inner = first.reshape(-1, _TERMS) @ patch.coefficients.reshape(_TERMS, -1)
    found = (second[:, None] @ inner.reshape(count, 2, _TERMS, -1)).reshape(count, 4, -1)
    return np.asarray(found[:, [0, 2, 1]] / np.append(1, patch.radius)[:, None])
