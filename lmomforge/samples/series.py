"""From what a user passes to sorted series of doubles, each with a reason if it is unusable."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmomforge.core.arguments import WholeTrim, whole_number
from lmomforge.core.results import Array
from lmomforge.core.shares import SampleTrim, counted
from lmomforge.errors import Error, unknown

NAN_POLICIES = ("propagate", "omit", "raise")
MISSING = "There are missing values (NaN). Pass nan_policy='omit' to leave them out."
INFINITE = "There is an infinite value that is not trimmed."


def as_numbers(name: str, x: Any) -> NDArray[Any]:
    """Read real numbers, with NaN for missing ones. The result may be the caller's own memory."""
    try:
        array = np.asarray(x)
    except (TypeError, ValueError):
        raise Error(f"{name} must be an array of numbers, with rows of one length.") from None
    if array.dtype.kind in "fiub":
        return array
    if array.dtype.kind != "O":
        kind = "text" if array.dtype.kind in "SUT" else f"values of type {array.dtype}"
        raise Error(f"{name} must hold real numbers, not {kind}.")
    return np.array([_number(name, item) for item in array.flat]).reshape(array.shape)


def _number(name: str, item: Any) -> float:
    if item is None or type(item).__name__ == "NAType":
        return math.nan
    if not isinstance(item, str | bytes | complex):
        try:
            return float(item)
        except (TypeError, ValueError, OverflowError):
            pass
    raise Error(f"{name} must hold real numbers that fit in a double, not {repr(item)[:60]}.")


def describe(order: int, trim: WholeTrim) -> str:
    """Name a request, for a message."""
    return f"order {order}" + (f" with trim {trim[0]},{trim[1]}" if any(trim) else "")


def rescale(block: Array, beyond: int) -> NDArray[np.intc]:
    """Divide in place each sorted row that is outside 2^±beyond by a power of 2, and return it."""
    exponents: NDArray[np.intc] = np.frexp(np.maximum(-block[:, 0], block[:, -1]))[1]
    exponents[abs(exponents) <= beyond] = 0
    if exponents.any():
        np.ldexp(block, -exponents[:, None], out=block)
    return exponents


def restore(values: Array, exponents: NDArray[Any]) -> Array:
    """Undo `rescale`. What is beyond the range of doubles becomes infinite."""
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.ldexp(values, exponents))


def _is_in_order(rows: Array) -> bool:
    """NumPy's sort takes as long on sorted rows as on any others."""
    return bool((rows[:, :-1] <= rows[:, 1:]).all())


class Series:
    """A private, sorted copy of the data, with one series in each row."""

    def __init__(self, x: Any, axis: int | None, nan_policy: str, weights: Any = None) -> None:
        if not isinstance(nan_policy, str) or nan_policy not in NAN_POLICIES:
            raise unknown("nan_policy", str(nan_policy), NAN_POLICIES)
        data = as_numbers("The data", x)
        if data.ndim == 0:
            raise Error("The data must be a sequence of numbers, not a single one.")
        if axis is not None:
            axis = whole_number("axis", axis, -data.ndim, data.ndim - 1) % data.ndim
        self._axis, self._given = axis, data.shape
        self.shape = () if axis is None else data.shape[:axis] + data.shape[axis + 1 :]
        self.size = math.prod(self.shape)
        self.reasons = np.full(self.size, "", dtype=object)
        self.weights: Array | None = None
        self._values = values = self._rows(data, float)

        dropped = self._rows(np.ma.getmaskarray(x), bool) if np.ma.is_masked(x) else None
        if weights is not None:
            self.weights = self._read_weights(weights)
            values[np.isnan(self.weights)] = np.nan
            dropped = (self.weights == 0) | (False if dropped is None else dropped)
        if dropped is not None:
            values[dropped] = np.nan
        if self.weights is not None:
            ranks = np.lexsort((self.weights, values))
            self._values = values = np.take_along_axis(values, ranks, 1)
            self.weights = np.take_along_axis(self.weights, ranks, 1)
        elif not (_is_in_order(values[:1, :32]) and _is_in_order(values)):
            values.sort()

        # NaN sorts last, so the end of a row shows whether it has any.
        length = values.shape[1]
        self.counts = np.full(self.size, length)
        if np.isnan(values[:, -1:]).any():
            self.counts -= np.count_nonzero(np.isnan(values), axis=1)
        self.missing = self.counts < length - (0 if dropped is None else dropped.sum(axis=1))
        if nan_policy == "raise" and self.missing.any():
            raise Error(MISSING)
        if nan_policy == "omit":
            self.missing[:] = False
        self.reasons[self.missing] = MISSING

    def _rows(self, array: NDArray[Any], dtype: type) -> NDArray[Any]:
        if self._axis is None:
            return np.array(array, dtype=dtype, order="C").reshape(1, array.size)
        moved: NDArray[Any] = np.array(np.moveaxis(array, self._axis, -1), dtype=dtype, order="C")
        return moved.reshape(self.size, self._given[self._axis])

    def _read_weights(self, weights: Any) -> Array:
        array = as_numbers("weights", weights)
        if np.ma.is_masked(weights):
            array = np.where(np.ma.getmaskarray(weights), 0, array)
        if (array < 0).any() or np.isinf(array).any():
            raise Error("weights must be finite and not negative.")
        if array.shape == self._given:
            return self._rows(array, float)
        if array.shape == self._values.shape[1:]:
            return np.broadcast_to(array.astype(float), self._values.shape)
        raise Error(
            f"weights must have the shape of the data, {self._given}, or be one for each of the "
            f"{self._values.shape[1]} observations. They have shape {array.shape}."
        )

    def refuse(self, rows: NDArray[np.intp], reason: str) -> None:
        """Record why these series have no answer, or raise it if there is only the one."""
        if not self.shape and len(rows):
            raise Error(reason)
        self.reasons[rows] = reason

    @property
    def lengths(self) -> list[int]:
        """Those that the usable series have."""
        return list(np.unique(self.counts[~self.missing]).tolist())

    def trimmed(
        self, order: int, trim: SampleTrim, times: int = 1, purpose: str = ""
    ) -> Iterator[tuple[NDArray[np.intp], Array, WholeTrim]]:
        """The `blocks` that have `times` the values that an order needs, each with its trim."""
        for n in self.lengths:
            pair = counted(trim, n)
            least = times * (order + sum(pair))
            for rows, block in self.blocks(least, purpose + describe(order, pair), pair, n):
                yield rows, block, pair

    def blocks(
        self, least: int, purpose: str, trim: WholeTrim = (0, 0), only: int | None = None
    ) -> Iterator[tuple[NDArray[np.intp], Array]]:
        """Yield the usable series, those of one length together, without their trimmed values.

        Each comes with its row numbers, and may be overwritten. `only` picks one length.
        """
        for n in self.lengths if only is None else [only]:
            rows = np.flatnonzero((self.counts == n) & ~self.missing)
            if n < least:
                self.refuse(rows, f"Too few values for {purpose}: {n}, and it takes {least}.")
                continue
            low, high = trim[0], n - trim[1]
            finite = np.isfinite(self._values[rows, low]) & np.isfinite(
                self._values[rows, high - 1]
            )
            self.refuse(rows[~finite], INFINITE)
            rows = rows[finite]
            if len(rows):
                yield rows, self._values[slice(None) if len(rows) == self.size else rows, low:high]

    def shaped(self, array: NDArray[Any]) -> NDArray[Any]:
        """Give the last axis, which runs over the series, the shape that they came in."""
        return array.reshape((*array.shape[:-1], *self.shape))
