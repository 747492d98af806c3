"""The samples that members make of uniform ones: by their formula, or from a table of it.

A table serves one shape, where it is quicker than most formulas, and a density, whose quantiles
are each a search. Its rows are at a lattice of shapes, and are found as they are needed and kept.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from lmomforge.catalogue.levels import level_of
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.fitting.coordinates import Neighbourhood

Samples = Callable[[Array, Rows], Array]
"""From a point for each of some uniform samples, to a row for each, at loc 0 and scale 1."""

_FARTHEST_SCORE = 6.5
_MOST_VALUES = 2**22
_QUARTILES = np.array([-0.75, 0.75])
"""Nearly, as normal scores that are in every table."""


class Formula:
    """Q itself. Where it folds back, the sample is left unsorted, as the fit leaves Q."""

    def __init__(self, around: Neighbourhood) -> None:
        self._around = around

    def of(self, levels: Array) -> Samples:
        """The samples made of these."""
        code = self._around.family.code

        def samples(points: Array, rows: Rows) -> Array:
            assert code.quantile
            shapes = (shape[:, None] for shape in self._around.shapes(points))
            return np.asarray(code.quantile(level_of(code.variable, levels[rows]), *shapes))

        return samples

    def placed(self, points: Array, loc: Array, scale: Array) -> Distribution:
        """The members that these samples stand for."""
        return self._around.members(points, loc, scale)


class Table:
    """Q, interpolated linearly in the shapes' coordinates and in the normal score."""

    def __init__(self, around: Neighbourhood, n: int) -> None:
        self._around, self._fineness = around, 16 if n < 5000 else 64
        half = int(_FARTHEST_SCORE * self._fineness)
        self._scores = np.arange(-half, half + 1) / self._fineness
        size = around.centre.size
        widest = 2.0**-6 if size == 1 else 2.0 ** np.floor(np.log2(n**-0.25))
        self._corners = np.array(list(itertools.product((0, 1), repeat=size)), dtype=np.int64)
        self._steps = self._narrowed(np.full(size, widest), n)
        self._known = _store(around.family, tuple(around.held.items()), half, tuple(self._steps))

    def of(self, levels: Array) -> Samples:
        """The samples made of these."""
        columns, shares = self._located(special.ndtri(levels))
        return lambda points, rows: self._read(points, columns[rows], shares[rows])

    def placed(self, points: Array, loc: Array, scale: Array) -> Distribution:
        """The members that these samples stand for.

        Between rows, the table's error is mostly one of location and spread, which is undone.
        """
        around = self._around
        if points.size and (around.frees_loc or around.frees_scale):
            read = self._read(points, *self._located(_QUARTILES[None])).T
            true = around.standard(points)._from_normal(_QUARTILES[:, None])
            sizes = [np.ptp(q, axis=0) if around.frees_loc else sum(abs(q)) for q in (read, true)]
            stretch = np.where((sizes[1] > 0) & around.frees_scale, sizes[0] / sizes[1], 1)
            loc = loc + around.frees_loc * scale * np.mean(read - stretch * true, axis=0)
            scale = scale * stretch
        return around.members(points, loc, scale)

    def _narrowed(self, steps: Array, n: int) -> Array:
        """Steps across which Q is straight to a small part of a standard error."""
        around, size = self._around, steps.size
        scores = np.linspace(-1, 1, 7)[:, None] * special.ndtri(1 - 0.5 / n)
        for _ in range(20 if size else 0):
            middles = np.clip(around.centre, around.lower + steps / 2, around.upper - steps / 2)
            points = middles + np.vstack([np.zeros(size), np.diag(steps), -np.diag(steps)]) / 2
            q = around.standard(points)._from_normal(scores)
            own, mixed = q[:, :1], (q[:, 1 : size + 1] + q[:, size + 1 :]) / 2
            if around.frees_loc and around.frees_scale:
                own, mixed = ((v - v[3]) / (v[4] - v[2]) for v in (own, mixed))
            errors = abs(mixed - own) / (abs(own - own[3]) + own[4] - own[2])
            if not (rough := errors.max(axis=0) > 0.05 / np.sqrt(n)).any():
                break
            steps = np.where(rough, steps / 2, steps)
        return steps

    def _located(self, scores: Array) -> tuple[Rows, Array]:
        places = np.clip((scores - self._scores[0]) * self._fineness, 0, self._scores.size - 1.001)
        return places.astype(np.intp), places % 1

    def _read(self, points: Array, columns: Rows, shares: Array) -> Array:
        cells, parts = np.divmod(points / self._steps, 1)
        nodes = cells.astype(np.int64) + self._corners[:, None]
        table, places = self._rows(nodes.reshape(len(nodes) * len(points), self._steps.size))
        rises, total = np.diff(table, append=0), np.zeros(1)
        for corner, place in zip(self._corners, places.reshape(len(nodes), -1), strict=True):
            weights = np.prod(np.where(corner, parts, 1 - parts), axis=1, keepdims=True)
            at = columns + self._scores.size * place[:, None]
            total = total + weights * (table.take(at) + shares * rises.take(at))
        return total

    def _rows(self, nodes: Any) -> tuple[Array, Rows]:
        """The rows at the distinct nodes, end to end, and which is each node's."""
        keys = nodes - nodes.min(axis=0)
        keys = keys @ np.cumprod(np.append(1, keys.max(axis=0) + 1))[:-1]
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        rows = {node: self._known.get(node) for node in map(tuple, nodes[firsts].tolist())}
        if missing := [node for node, row in rows.items() if row is None]:
            members = self._around.standard(np.array(missing) * self._steps)
            found = dict(zip(missing, members._from_normal(self._scores[:, None]).T, strict=True))
            if len(self._known) * self._scores.size > _MOST_VALUES:
                self._known.clear()
            self._known |= found
            rows |= found
        return np.concatenate(list(rows.values())), places


@functools.lru_cache(maxsize=16)
def _store(*_: object) -> dict[tuple[int, ...], Any]:
    """The rows that have been found of one table."""
    return {}


def quantiles(around: Neighbourhood, n: int) -> Formula | Table:
    """Whichever is quicker for samples of n."""
    is_tabulated = around.family.code.density or around.centre.size == 1
    return Table(around, n) if is_tabulated else Formula(around)
