"""L-moments of sorted series, by the quickest route that keeps the promised accuracy."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from lmomforge.core.arguments import WholeTrim
from lmomforge.core.results import Array
from lmomforge.samples import ranks

BLOCK = 1024
SHORT = 4 * BLOCK
CACHED = 1 << 15
"""How many values to centre at a time, so that they are multiplied while still in the cache."""
MAX_CONDITION = 16
_MODERATE = 1e200


def estimate(block: Array, order: int, trim: WholeTrim) -> tuple[Array, Array]:
    """The L-moments of each row, in floating point, and which rows need `exact` instead."""
    count, size = block.shape
    if not ranks.stable(size, order):
        return np.full((order, count), np.nan), np.ones(count, dtype=bool)
    middle = block[:, ranks.centre(size, trim)].copy()
    if size <= SHORT and order <= 64 and (weights := _short_weights(size, order, trim)) is not None:
        values = _centred_product(block, middle, weights).T
    elif size > SHORT and order <= 8 and sum(trim) <= 4:
        values = np.transpose(
            [_long(row, mid, order, trim) for row, mid in zip(block, middle, strict=True)]
        )
    else:
        return _wide(block, middle, order, trim)
    values[0] += middle
    return values, np.zeros(count, dtype=bool)


def of_one(x: Array, order: int, trim: WholeTrim) -> list[float]:
    """The L-moments of one unsorted series, quickly; or none, unless it is short and plain."""
    size = len(x) - sum(trim)
    if not (order <= size <= SHORT and ranks.stable(size, order)):
        return []
    values = np.sort(x)
    low, high = float(values[0]), float(values[-1])
    weights = _short_weights(size, order, trim)
    if weights is None or not -_MODERATE < low <= high < _MODERATE:
        return []
    values = values[trim[0] : trim[0] + size]
    middle = float(values[ranks.centre(size, trim)])
    first, *others = (values - middle).dot(weights).tolist()
    return [first + middle, *others] if others[0] > 1 / _MODERATE else []


def exact(row: Array, order: int, trim: WholeTrim) -> list[float]:
    """The L-moments of one series, correctly rounded."""
    if row[0] == row[-1]:
        return [row[0]] + [0.0] * (order - 1)
    values, unit = ranks.as_integers(row)
    return [
        ranks.rounded(Fraction(weights @ values, below * unit))
        for weights, below in ranks.exact_weights(len(row), order, trim)
    ]


def _centred_product(rows: Array, middle: Array, matrix: Array) -> Array:
    """(rows - middle) @ matrix, with no array as large as `rows`."""
    step = max(1, CACHED // rows.shape[1])
    result = np.empty((len(rows), matrix.shape[1]))
    scratch = np.empty_like(rows[:step], order="C")
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        centred = np.subtract(rows[part], middle[part, None], out=scratch[: len(rows) - start])
        np.matmul(centred, matrix, out=result[part])
    return result


@lru_cache(maxsize=32)
def _short_weights(size: int, order: int, trim: WholeTrim) -> Array | None:
    """The weights as columns of doubles, or None if some sample could cancel too much in them.

    A sorted, centred sample is a sum of steps with positive heights. So the worst ratio of the
    absolute terms to lambda2, over all samples, is the worst over single steps.
    """
    weights = np.array(list(ranks.wide_weights(size, max(order, min(size, 2)), trim)))
    if size > 1:
        peak = ranks.centre(size, trim)
        for side in (weights[:, :peak], weights[:, :peak:-1]):
            if (np.cumsum(abs(side), axis=1) > MAX_CONDITION * abs(np.cumsum(side[1]))).any():
                return None
    return np.ascontiguousarray(weights[:order].T, dtype=float)


@lru_cache(maxsize=4)
def _long_weights(size: int, order: int, trim: WholeTrim) -> tuple[Array, Array]:
    """A local basis, and the weights of what `_long` gathers with it.

    Within a block the weights are polynomials of low degree, and so are fixed by their values at
    a few nodes. The blocks at the ends are taken value by value, because there the weights of a
    trimmed moment fall to nothing and the data may be huge.
    """
    terms = order + sum(trim)
    nodes = np.round((BLOCK - 1) * np.sin(np.pi * (np.arange(terms) + 0.5) / (2 * terms)) ** 2)
    basis = np.ones((BLOCK, terms))
    for k, node in enumerate(nodes):
        for other in np.delete(nodes, k):
            basis[:, k] *= (np.arange(BLOCK) - other) / (node - other)
    end = (size // BLOCK - 1) * BLOCK
    inner = np.add.outer(np.arange(BLOCK, end, BLOCK), nodes).ravel()
    at = np.concatenate([np.arange(BLOCK), inner, np.arange(end, size)])
    first = np.full_like(at, 1 / size)
    for k in range(1, trim[0] + 1):
        first *= (at + k) * (k + 1) / (k * (size + k))
    for k in range(1, trim[1] + 1):
        first *= (size - 1 - at + k) * (trim[0] + k + 1) / (k * (size + trim[0] + k))
    return basis, np.array(list(ranks.recur(first, at, size, order, trim)))


def _long(row: Array, middle: float, order: int, trim: WholeTrim) -> Array:
    basis, weights = _long_weights(len(row), order, trim)
    end = (len(row) // BLOCK - 1) * BLOCK
    blocks = row[BLOCK:end].reshape(-1, BLOCK)
    inner = _centred_product(blocks, np.full(len(blocks), middle), basis)
    gathered = np.concatenate([row[:BLOCK] - middle, inner.ravel(), row[end:] - middle])
    return np.asarray((weights * gathered).sum(axis=1))


def _wide(block: Array, middle: Array, order: int, trim: WholeTrim) -> tuple[Array, Array]:
    """Sum in extended precision, with an estimate of the rounding error."""
    count, size = block.shape
    orders = max(order, 2)
    values, errors = np.empty((2, orders, count), dtype=np.longdouble)
    step = max(1, (1 << 20) // size)
    drift = np.sqrt(size) if any(trim) else 0  # of the running product in lambda1's weights
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        for start in range(0, count, step):
            part = slice(start, start + step)
            centred = block[part].astype(np.longdouble) - middle[part, None]
            sizes, envelope = abs(centred), np.zeros(size, dtype=np.longdouble)
            for r, weights in enumerate(ranks.wide_weights(size, orders, trim)):
                np.maximum(envelope, abs(weights), out=envelope)
                values[r, part] = (centred * weights).sum(axis=1)
                errors[r, part] = (sizes @ envelope) * ranks.WIDE_EPSILON * (8 + r * r + drift)
        values[0] += middle
        good = errors <= ranks.TOLERANCE * np.maximum(abs(values), values[1])
        result = values[:order].astype(float)
    return result, ~(good[:order] & np.isfinite(result)).all(axis=0)
