"""The equations on a family's shapes, as a smooth map from a chart to the statistics matched."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lmomforge.catalogue import Formulas
from lmomforge.core.arguments import Trim
from lmomforge.core.cumulants import CUMULANTS, standard_cumulants
from lmomforge.core.results import Array
from lmomforge.distributions import population, weights
from lmomforge.solving import polynomials
from lmomforge.solving.charts import Chart, ShapeChart

LOCATION, SPREAD, LOCATION_OVER_SPREAD = 1, 2, 0
"""Statistics are numbered by their order. Those from 3 are ratios, free of location and scale."""
ROUGH, FINE, FULL, PRECISE = 1e6, 1e3, 1.0, 0.0
"""Slacks on the accuracy: for the grid, for Newton's method, and for its last steps. With the last
one, high precision settles what doubles cannot."""
_GRID_POINTS = {1: 241, 2: 72}
_CLOUD_POINTS, _DENSITY_CLOUD_POINTS = 30_000, 8000
_STEP = 1e-4


@dataclass(frozen=True)
class System:
    """L-moments at a trim or, with no trim, conventional moments."""

    trim: Trim | None

    @property
    def names(self) -> tuple[str, ...]:
        """The statistics, from order 1."""
        if self.trim is None:
            return CUMULANTS
        return ("lambda1", "lambda2", "tau3", "tau4", "tau5", "tau6")

    def name(self, statistic: int) -> str:
        """One statistic's name."""
        return self.names[statistic - 1] if statistic else "/".join(self.names[:2])

    def unit(self, statistic: int) -> float:
        """What its tolerances are parts of. A large trim makes each ratio smaller than the last."""
        bump = weights.bump_of(self.trim or (0, 0))
        return min(bump.width, 1) ** (statistic - SPREAD) if bump and statistic > SPREAD else 1.0

    def summary(
        self, family: Formulas, shapes: list[Array], count: int, order: int, slack: float
    ) -> Array:
        """The statistics by number, at loc 0 and scale 1, but with the spread as its logarithm.

        A density with large shapes loses digits, which only high precision would restore. A root
        does without the last three.
        """
        if not family.code.density or slack > FULL:
            return self._summary(family, shapes, count, order, slack)
        table = self._summary(family, shapes, count, order, FULL)
        for wider in (FINE,) if slack else (FINE, 0):
            if (rows := np.flatnonzero(np.isnan(table[SPREAD]))).size:
                rest = [shape[rows] for shape in shapes]
                table[:, rows] = self._summary(family, rest, rows.size, order, wider)
        return table

    def _summary(
        self, family: Formulas, shapes: list[Array], count: int, order: int, slack: float
    ) -> Array:
        order = max(order, 2)
        with np.errstate(all="ignore"):
            if self.trim is None and family.code.monomials:
                (first, second, *ratios), log_unit = (
                    polynomials.cumulants(family, shapes, order),
                    0.0 * shapes[0],
                )
            elif self.trim is None:
                log_unit, (first, variance, *central), *_ = population.moments(
                    family, shapes, count, order, slack
                )
                second = np.sqrt(variance)
                ratios = [m / variance / second ** (n - 2) for n, m in enumerate(central, 3)]
                ratios = standard_cumulants(ratios)
            elif order <= len(family.code.monomials) and slack >= FINE:
                lambdas = polynomials.linear_map(family, self.trim)[:order] @ np.array(shapes)
                log_unit, (first, second, *higher) = np.zeros(count), lambdas
                ratios = [value / second for value in higher]
            else:
                settled = population.lmoments(family, shapes, count, order, self.trim, slack)
                log_unit, (first, second, *higher), *_ = settled
                ratios = [value / second for value in higher]
            return np.array(
                [first / second, first * np.exp(log_unit), np.log(second) + log_unit, *ratios]
            )


@dataclass(frozen=True)
class Problem:
    """What is matched, with the shapes that are not fixed. It does not depend on the targets."""

    family: Formulas
    system: System
    fixed: tuple[tuple[str, float], ...]
    statistics: tuple[int, ...]
    power: int = 1
    """The highest power of the variable that must have a mean."""
    monotone: bool = False
    overrun: bool = True
    """Whether the chart runs on past a closed end of the domain, as a search needs."""

    @functools.cached_property
    def chart(self) -> Chart:
        """The coordinates."""
        return _chart(self)

    def within_domain(self) -> "Problem":
        """The same, on a chart that holds only members."""
        closed = any(any(parameter.closed) for parameter in self.family.parameters)
        return replace(self, overrun=False) if closed else self

    def values(self, y: Array, slack: float = FINE) -> Array:
        """The tamed statistics at coordinates of any shape. NaN where unknown."""
        flat = y.reshape(len(y), -1)
        shapes = self.chart.shapes(flat)
        possible = self.has_moments(shapes, flat.shape[1])
        found = np.full((len(self.statistics), flat.shape[1]), np.nan)
        if count := int(np.count_nonzero(possible)):
            rows = slice(None) if count == possible.size else possible
            kept, order = [shape[rows] for shape in shapes], max(self.statistics)
            table = self.system.summary(self.family, kept, count, order, slack)
            found[:, rows] = table[list(self.statistics)]
        return self.tamed(found).reshape(len(found), *y.shape[1:])

    def linearised(self, y: Array, slack: float, step: float = _STEP) -> tuple[Array, Array]:
        """The values at columns of coordinates, and a stack of their Jacobians."""
        size = len(y)
        values = self.values(y[:, None] + step * _offsets(size), slack)
        slopes = (values[:, 1 : size + 1] - values[:, size + 1 :]) / (2 * step)
        return values[:, 0], slopes.transpose(2, 0, 1)

    def has_moments(self, shapes: list[Array], count: int) -> Any:
        """Which shapes meet the constraints, and have tails that are light enough."""
        with np.errstate(all="ignore"):
            growths = self.family.growths(shapes)
        tests = [growth.allows(self.system.trim or (0, 0), self.power) for growth in growths]
        tests += [~wrong for wrong in self.family.flaws(shapes).values()]
        return functools.reduce(np.logical_and, tests, np.ones(count, dtype=bool))

    @functools.cached_property
    def units(self) -> Array:
        """That of each statistic, as a column."""
        return np.array([self.system.unit(statistic) for statistic in self.statistics])[:, None]

    def tamed(self, rows: Array) -> Array:
        """The first statistics on a scale where a kurtosis of a million is as easy as one of 1."""
        return np.arcsinh(np.where(np.isfinite(rows), rows, np.nan) / self.units[: len(rows)])

    def untamed(self, values: Any, index: int = 0) -> Any:
        """One of the statistics, back from that scale."""
        return np.sinh(values) * self.units[index, 0]


@functools.lru_cache(maxsize=256)
def _chart(problem: Problem) -> Chart:
    family, fixed = problem.family, dict(problem.fixed)
    if family.code.monomials:
        degrees = [i for i, p in enumerate(family.parameters) if i and p.name not in fixed]
        if problem.monotone:
            return polynomials.MonotoneChart(family, degrees, problem.system.trim)
        return polynomials.SphereChart(family, degrees)
    trim = problem.system.trim or (0, 0)
    return ShapeChart(family, fixed, trim, problem.power, problem.monotone, problem.overrun)


@functools.cache
def _offsets(size: int) -> Array:
    return np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])[:, :, None]


@functools.lru_cache(maxsize=64)
def grid(problem: Problem) -> tuple[Array, Array]:
    """Evenly spaced coordinates over the whole chart, and the statistics there."""
    chart = problem.chart
    axis = np.linspace(-chart.reach, chart.reach, _GRID_POINTS[chart.dimension])
    y = np.array(np.meshgrid(*[axis] * chart.dimension, indexing="ij"))
    return y, problem.values(y, ROUGH)


@functools.lru_cache(maxsize=16)
def cloud(problem: Problem, count: int = 0) -> tuple[Array, Array]:
    """Seeded coordinates, crowded towards ordinary members, and the statistics there."""
    chart, rng = problem.chart, np.random.default_rng(0)
    count = count or (_DENSITY_CLOUD_POINTS if problem.family.code.density else _CLOUD_POINTS)
    y = rng.normal(0, chart.reach / 3.5, (chart.dimension, count))
    y = np.clip(y, -chart.reach, chart.reach)
    values = problem.values(y, ROUGH)
    known = np.isfinite(values).all(axis=0)
    return y[:, known], values[:, known]
