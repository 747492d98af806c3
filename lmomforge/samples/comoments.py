"""L-comoments and L-correlations between the columns of a table."""

from collections import deque
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmomforge.core.arguments import whole_number
from lmomforge.core.results import Array
from lmomforge.errors import Error
from lmomforge.samples import ranks
from lmomforge.samples.series import as_numbers, restore


def lcomoments(table: Any, order: int = 2) -> Array:
    """The L-comoments of one order. Rows are observations, and [j, k] is column j toward k.

    Rows that tie in column k share the mean of their ranks' weights.

    >>> lcomoments([[1, 9], [2, 3], [4, 6]])
    array([[ 1.        , -0.33333333],
           [-1.        ,  2.        ]])
    """
    matrix, exponents = _comoments(table, whole_number("order", order, 1))
    return restore(matrix, exponents[:, None])


def lcorrelation(table: Any) -> Array:
    """The L-correlations. Rows are observations, and [j, k] is column j toward k.

    >>> lcorrelation([[1, 9], [2, 3], [4, 6]])
    array([[ 1.        , -0.33333333],
           [-0.5       ,  1.        ]])
    """
    matrix, _ = _comoments(table, 2)
    spreads = np.diagonal(matrix)
    if not spreads.all():
        raise Error(f"{_name(table, spreads == 0)} is constant, so it has no L-correlation.")
    return np.asarray(np.clip(matrix / spreads[:, None], -1, 1))  # only rounding can exceed 1


def _name(table: Any, faulty: NDArray[np.bool_]) -> str:
    index = int(np.argmax(faulty))
    label = list(table.columns)[index] if hasattr(table, "columns") else index
    return f"Column {repr(label)[:60]}"


def _columns(table: Any, order: int) -> tuple[Array, NDArray[np.intc]]:
    """A copy with one column in each row, and the power of 2 by which each was divided."""
    data = as_numbers("The table", table)
    if data.ndim != 2 or not data.shape[1]:
        raise Error(
            f"The table must have a row for each observation and a column for each variable. "
            f"It has shape {data.shape}."
        )
    if len(data) < order:
        raise Error(f"Too few rows for order {order}: {len(data)}, and it takes {order}.")
    columns = np.array(data.T, dtype=float, order="C")
    if np.ma.is_masked(table):
        columns[np.ma.getmaskarray(table).T] = np.nan
    largest = np.maximum(columns.max(axis=1), -columns.min(axis=1))
    if not np.isfinite(largest).all():
        name = _name(table, ~np.isfinite(largest))
        raise Error(f"{name} has missing or infinite values. Leave those rows out.")
    exponents = np.frexp(largest)[1]
    exponents[abs(exponents) <= 800] = 0
    return columns, exponents


def _spread(weights: NDArray[Any], column: Array) -> NDArray[Any]:
    """Hand each row the weight of its rank in `column`, averaged over ties."""
    by_rank = np.argsort(column)
    ordered = column[by_rank]
    new = ordered[1:] != ordered[:-1]
    if not new.all():
        starts = np.concatenate([[0], np.flatnonzero(new) + 1])
        counts = np.diff(starts, append=len(column))
        weights = np.repeat(np.add.reduceat(weights, starts) / counts.astype(weights.dtype), counts)
    result = np.empty_like(weights)
    result[by_rank] = weights
    return result


def _comoments(table: Any, order: int) -> tuple[Array, NDArray[np.intc]]:
    columns, exponents = _columns(table, order)
    count, n = columns.shape
    scaled = np.ldexp(columns, -exponents[:, None]) if exponents.any() else columns
    matrix = np.empty((count, count))
    if order == 1:
        matrix[:] = scaled.mean(axis=1, keepdims=True)
    elif ranks.stable(n, order):
        weights = deque(ranks.wide_weights(n, order, (0, 0)), maxlen=1)[0].astype(float)
        toward = np.empty_like(columns)
        for k, column in enumerate(columns):
            toward[k] = _spread(weights, column)
        # Twice, so that a constant column becomes exactly 0.
        scaled -= scaled.mean(axis=1, keepdims=True)
        scaled -= scaled.mean(axis=1, keepdims=True)
        matrix = scaled @ toward.T
    else:
        integers, below = deque(ranks.exact_weights(n, order, (0, 0)), maxlen=1)[0]
        values = [ranks.as_integers(column) for column in scaled]
        for k, column in enumerate(columns):
            exact = _spread(integers * Fraction(1, below), column)
            matrix[:, k] = [ranks.rounded(exact @ x / unit) for x, unit in values]
    return matrix, exponents
