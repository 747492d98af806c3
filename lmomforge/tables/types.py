"""What the reader is told, and what it returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Row = tuple[int, list[str]]
"""A line number and the cells that start on that line."""


class Comment(list[str]):
    """The cells of a comment line, without its sign."""


@dataclass(frozen=True)
class Reading:
    """Which column to read, and how. Whatever is None is worked out from the file."""

    column: str | None = None
    by: str | None = None
    weights: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int = 0
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    comments: bool = True
    select: tuple[str, ...] = ()
    """Conditions on the rows, each as NAME=VALUE or NAME!=VALUE."""


@dataclass(frozen=True)
class Dataset:
    """One column of finite numbers, by group, and the count of skipped rows by reason."""

    column: str
    series: dict[str, NDArray[np.float64]]
    skipped: dict[str, int]
    weights: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
