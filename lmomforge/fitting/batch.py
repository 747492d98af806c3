"""The series of one call to `fit`: read from an array, a table or a dict, with their labels."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lmomforge.core.arguments import as_reals
from lmomforge.core.results import Array
from lmomforge.errors import Error, unknown
from lmomforge.fitting.observations import Observations, Treatment
from lmomforge.samples.series import NAN_POLICIES, as_numbers

Rows = Sequence[Array] | Array
"""Series: the rows of a table, or in a list if their lengths differ."""


class Prepared(NamedTuple):
    """The series as the family sees them."""

    rows: Rows
    weights: Rows | None
    zero_probability: Any
    refused: dict[int, str]


@dataclass(frozen=True, eq=False)
class Batch:
    """Series in the data's unit, with positive weights or none."""

    rows: Rows
    weights: Rows | None
    shape: tuple[int, ...]
    treatment: Treatment
    labels: Any = None
    """A pandas index, or a list of names."""

    def observations(self, row: int) -> Observations:
        """One series."""
        weights = None if self.weights is None else self.weights[row]
        return Observations(self.rows[row], weights, self.treatment)

    def only(self, row: int) -> "Batch":
        """A batch of that series alone."""
        weights = None if self.weights is None else [self.weights[row]]
        labels = None if self.labels is None else self.labels[row : row + 1]
        return Batch([self.rows[row]], weights, (), self.treatment, labels)

    def row_of(self, key: Any) -> int:
        """Whole numbers are positions, and anything else is a label."""
        if not self.shape:
            raise Error("This is the fit of a single series, so there is none to choose.")
        places = key if isinstance(key, tuple) else (key,)
        if len(places) == len(self.shape) and all(isinstance(p, int | np.integer) for p in places):
            if not all(-size <= p < size for p, size in zip(places, self.shape, strict=True)):
                raise IndexError(f"There is no position {key} among series of shape {self.shape}.")
            return int(np.ravel_multi_index(places, self.shape, mode="wrap"))
        labels = list(self.labels) if self.labels is not None and isinstance(key, Hashable) else []
        if (count := labels.count(key)) != 1:
            raise KeyError(f"{count or 'No'} series have the label {key!r}. Give a position.")
        return labels.index(key)

    def prepared(self) -> Prepared:
        """Take out the zeros, censor, and take logarithms, as the treatment says."""
        rows, treatment = self.rows, self.treatment
        if treatment == Treatment():
            return Prepared(rows, self.weights, 0.0, {})
        if treatment == Treatment(log=True) and isinstance(rows, np.ndarray):
            doubtful = np.flatnonzero((rows <= 0).any(axis=1)).tolist()
            refused = {row: treatment.complaint(rows[row]) for row in doubtful}
            return Prepared(treatment.scaled(rows), self.weights, 0.0, refused)
        each = [self.observations(row) for row in range(len(rows))]
        refused = {row: why for row, x in enumerate(rows) if (why := treatment.complaint(x))}
        parts: list[Any] = [one.fitted() for one in each]
        zero = np.array([one.zero_probability for one in each])
        zero[list(refused)] = np.nan
        return Prepared(
            [values for values, _ in parts],
            None if self.weights is None else [weights for _, weights in parts],
            zero.reshape(self.shape) if treatment.zeros else 0.0,
            refused,
        )


def read(x: Any, weights: Any, axis: int, nan_policy: str, treatment: Treatment) -> Batch:
    """A zero or masked weight drops its observation, and one that is NaN makes it missing."""
    if nan_policy not in NAN_POLICIES:
        raise unknown("nan_policy", str(nan_policy), NAN_POLICIES)
    rows, shape = _rows("The data", x, axis)
    if weights is not None:
        weights = _weights(weights, x, rows, shape, axis)
        rows = [
            np.where(np.isnan(w), np.nan, v)[w != 0] for v, w in zip(rows, weights, strict=True)
        ]
        weights = [w[w != 0] for w in weights]
    if nan_policy != "propagate" and any(np.isnan(values).any() for values in rows):
        if nan_policy == "raise":
            raise Error("The data hold NaN.")
        if weights is not None:
            weights = [w[~np.isnan(v)] for v, w in zip(rows, weights, strict=True)]
        rows = [values[~np.isnan(values)] for values in rows]
    return Batch(rows, weights, shape, treatment, _labels(x, axis))


def _is_ragged(x: Any) -> bool:
    if not isinstance(x, list | tuple) or not len(x) or not np.ndim(x[0]):
        return False
    return len({np.size(part) for part in x}) > 1


def _rows(name: str, x: Any, axis: int) -> tuple[Rows, tuple[int, ...]]:
    """The series, and their layout."""
    if isinstance(x, Mapping) or _is_ragged(x):
        parts = x.values() if isinstance(x, Mapping) else x
        return [as_reals(name, part).ravel() for part in parts], (len(x),)
    array = as_reals(name, x)
    if not -array.ndim <= axis < array.ndim:
        raise Error(f"{name} have {array.ndim} dimension(s), so there is no axis {axis}.")
    array = np.moveaxis(array, axis, -1) if array.ndim > 1 else array
    return array.reshape(math.prod(array.shape[:-1]), array.shape[-1]), array.shape[:-1]


def _weights(weights: Any, x: Any, rows: Rows, shape: tuple[int, ...], axis: int) -> list[Array]:
    if isinstance(weights, Mapping):
        if not isinstance(x, Mapping) or x.keys() != weights.keys():
            raise Error("Weights in a dict need data in a dict with the same keys.")
        weights = {key: weights[key] for key in x}
    if np.ma.is_masked(weights):
        weights = weights.filled(0)
    is_table = False
    if not isinstance(weights, Mapping) and not _is_ragged(weights):
        weights = np.atleast_1d(as_numbers("weights", weights)).astype(float)
        is_table = weights.ndim > 1
    found, layout = _rows("The weights", weights, axis if is_table else 0)
    parts = list(found) if layout else [found[0]] * len(rows)
    if layout not in (shape, ()) or list(map(len, parts)) != list(map(len, rows)):
        raise Error("weights must have the shape of the data, or be one for each observation.")
    if any((part < 0).any() or np.isinf(part).any() for part in found):
        raise Error("weights must be finite and not negative.")
    return parts


def _labels(x: Any, axis: int) -> Any:
    if isinstance(x, Mapping):
        return list(x)
    if hasattr(x, "columns") and hasattr(x, "index"):
        return x.index if axis % 2 else x.columns
    name = getattr(x, "name", None)
    return [name] if name is not None and np.ndim(x) == 1 else None
