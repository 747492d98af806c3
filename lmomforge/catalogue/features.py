"""Finding the narrow features of Q, from the gauges in a family's generated code.

A grid resolves Q where the fourth differences of every gauge are small. The grids here are even in
t, with the distance exp(t - exp(-t)) from the median, like those of the quadrature.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmomforge.catalogue.levels import Level, level_at
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.core.tolerances import DIP, FARTHEST, NARROWEST, NEAREST, ROUGH, WIDEST

if TYPE_CHECKING:  # it must be possible to generate the package when it is missing
    from lmomforge.generated._record import Family

_PARTS = 4
_MOST_CELLS = 512
"""A member with more rough cells than this at one step is searched no further."""


class Nodes(NamedTuple):
    """A row of nodes for each entry of `rows`, which says whose they are."""

    rows: Rows
    t: Array
    bases: Array
    given_up: Rows
    """The members that these nodes do not resolve, and that will get no finer ones."""


def distance(t: Array) -> Array:
    """How far the base is from the median's."""
    return np.asarray(np.exp(t - np.exp(-t)))


def roughness(code: "Family", at: Level, shapes: Sequence[Array]) -> Array:
    """The largest fourth difference of a gauge, along the last axis. It may be NaN."""
    assert code.gauges
    gauges = np.broadcast_arrays(at.base, *shapes, *code.gauges(at, *shapes))[1 + len(shapes) :]
    return np.asarray(np.max(abs(np.diff(gauges, 4)), axis=0))


def finer_and_finer(
    code: "Family",
    shapes: Sequence[Array],
    count: int,
    span: tuple[float, float] = (NEAREST, FARTHEST),
) -> Iterator[Nodes]:
    """A grid for every member, and then finer ones in just the cells that hold a feature."""
    rows, signs = np.repeat(np.arange(count), 2), np.tile([-1.0, 1.0], count)
    starts, step = np.full(rows.size, span[0]), WIDEST
    cells = round((span[1] - span[0]) / WIDEST)
    while rows.size:
        # Each cell is judged from both of its ends, which takes two more nodes on each side.
        t = starts[:, None] + step * np.arange(-2, cells + 3)
        bases = signs[:, None] * distance(t)
        rough = np.zeros((rows.size, cells + 1), dtype=bool)
        if code.gauges:
            members = [shape[rows, None] for shape in shapes]
            rough = roughness(code, level_at(code.variable, bases), members) > ROUGH
        window, cell = np.nonzero(rough[:, :-1] | rough[:, 1:])
        crowded = np.bincount(rows[window], minlength=count) > _MOST_CELLS
        yield Nodes(rows, t[:, 2:-2], bases[:, 2:-2], np.flatnonzero(crowded))
        if step <= NARROWEST:
            return
        kept = ~crowded[rows[window]]
        window, cell = window[kept], cell[kept]
        rows, signs, starts = rows[window], signs[window], t[window, cell + 2]
        step, cells = step / _PARTS, _PARTS


def mesh(code: "Family", shapes: Sequence[Array]) -> tuple[Array, bool]:
    """Increasing bases that crowd around the features of one member, and whether they suffice."""
    with np.errstate(all="ignore"):
        found = list(finer_and_finer(code, shapes, 1))
    bases = np.unique(np.concatenate([nodes.bases.ravel() for nodes in found]))
    return bases, not any(nodes.given_up.size for nodes in found)


def dips(code: "Family", shapes: Sequence[Array], count: int) -> NDArray[np.bool_]:
    """For each member, whether Q decreases within a narrow feature."""
    found = np.zeros(count, dtype=bool)
    if not (code.gauges and code.derivative):
        return found
    with np.errstate(all="ignore"):
        for rows, _, bases, _ in finer_and_finer(code, shapes, count):
            at = level_at(code.variable, bases)
            factor, _ = code.derivative(at, *(shape[rows, None] for shape in shapes))
            found[rows[np.broadcast_to(factor < DIP, bases.shape).any(axis=1)]] = True
    return found
