"""A margin's transformation of a normal variable, read from a table of polynomials.

The normal cdf and a quantile function cost several times as much as the rest of a study. Each cell
of the table is checked against them, and they take over wherever it fails.
"""

import functools

import numpy as np

from lmomforge.catalogue.levels import Level, level_of_normal
from lmomforge.core.results import Array
from lmomforge.core.sources import Source
from lmomforge.distributions.distribution import Distribution

TOLERANCE = 1e-13
_PER_UNIT = 256
"""Cells in a unit of z. The kappa families' kink, at 0, is on an edge."""
_CELLS = 12 * _PER_UNIT
_DEGREE = 5
_POINTS = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 3))) / 2
"""Chebyshev's extrema, to check at since the error peaks there, and his zeros, to fit at."""
Margin = tuple[Source, tuple[tuple[str, float], ...]]
"""A family and its parameters."""


class Tabulated:
    """loc + scale*Q(Phi(z))."""

    def __init__(self, margin: Distribution) -> None:
        self._margin = margin
        members, nodes, checks = margin._members, _POINTS[1::2], _POINTS[::2]
        rows = np.zeros(_CELLS * _POINTS.size, dtype=np.intp)
        with np.errstate(all="ignore"):
            exact = members.transform(_levels(members.variable), rows).reshape(-1, _CELLS)
            values, truth = exact[1::2], exact[::2]
            fit = np.linalg.inv(np.vander(nodes, increasing=True))
            table = np.einsum("ij,jk->ik", fit, values - values[0])
            table[0] += values[0]
            powers = np.vander(checks, _DEGREE + 1, increasing=True)
            miss = abs(np.einsum("ij,jk->ik", powers, table) - truth).max(axis=0)
            table[:, ~(miss <= TOLERANCE * abs(truth).max(axis=0))] = np.nan
            table[:, [0, -1]] = np.nan  # these stand for everything beyond them
            table *= margin.parameters["scale"]
            table[0] += margin.parameters["loc"]
        self._table = table

    def __call__(self, z: Array, out: Array) -> None:
        """Write the values into `out`."""
        within = z * _PER_UNIT
        floor = np.floor(within)
        within -= floor
        cells = floor.astype(np.intp) + _CELLS // 2
        self._table[-1].take(cells, mode="clip", out=out)
        for coefficients in self._table[-2::-1]:
            out *= within
            out += coefficients.take(cells, mode="clip", out=floor)
        if (outside := np.isnan(out)).any():
            out[outside] = self._margin._from_normal(z[outside])


@functools.cache
def _levels(variable: str) -> Level:
    """Those of every table's points, which cost more than most quantile functions do."""
    z = (np.arange(_CELLS) - _CELLS // 2 + _POINTS[:, None]) / _PER_UNIT
    return level_of_normal(variable, z.ravel())


@functools.lru_cache(maxsize=2)
def tabulate(margins: tuple[Margin, ...]) -> list[Tabulated]:
    """The tables of a study, built once in each worker."""
    return [Tabulated(Distribution(family, **dict(parameters))) for family, parameters in margins]
