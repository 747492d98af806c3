"""The place of each family's symmetric members on the diagram of tau6 against tau4."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmomforge.catalogue import Formulas
from lmomforge.core.arguments import Trim
from lmomforge.core.results import Array
from lmomforge.errors import Error
from lmomforge.solving import polynomials, ranges
from lmomforge.solving.problem import FINE, ROUGH, Problem, System
from lmomforge.solving.redundancy import Redundancy

_COLUMNS = 81
_VALUES = (0.0, 1.0, 0.5, -1.0, 2.0)
"""Those at which a shape may make its family symmetric."""
_TRIAL_TRIM = (3, 3)
_MOST_SHAPES = 3

Tie = dict[str, str]
"""Shapes that are equal to another."""


@dataclass(frozen=True)
class SymmetricRegion:
    """The least and greatest tau6 at each tau4. They are equal for a curve or a point.

    tau4 rises, except along a curve that turns back, as the gld's does.
    """

    tau4: Array
    lower: Array
    upper: Array


@functools.cache
def symmetric_region(family: Formulas, trim: Trim) -> SymmetricRegion:
    """The ratios of the members that are monotone and symmetric."""
    if len(family.code.monomials) == 6:
        return _quintics(family, trim)
    held, tie = _symmetric_members(family)
    problem = _problem(family, trim, held, tie)
    if (size := problem.chart.dimension) > 2 or (size == 2 and tie):
        raise Error(f"The symmetric members of {family.name} have too many shapes to be drawn.")
    if size == 2:
        low, high = ranges.first_range(problem)
        tau4 = low + (high - low) * (1 - np.cos(np.linspace(0.02, np.pi - 0.02, _COLUMNS))) / 2
        table = np.array([tau4, *ranges.second_range(problem, tau4, zooms=3, rough=True)])
    else:
        reach = problem.chart.reach
        y = np.linspace(-reach, reach, 3 * _COLUMNS)[None] if size else np.empty((0, 1))
        table = _statistics(problem, tie, y, ROUGH)[[4, 6, 6]]
    table = table[:, np.isfinite(table).all(axis=0)]
    if not table.size:
        raise Error(f"No symmetric {family.name} has L-moments at this trim. Try a larger one.")
    return SymmetricRegion(*(table if table[0, 0] <= table[0, -1] else table[:, ::-1]))


def _problem(family: Formulas, trim: Trim, held: dict[str, float], tie: Tie) -> Problem:
    """The chart takes a tied shape to be unknown, and `_statistics` fills it in."""
    fixed = held | dict.fromkeys(tie, np.nan)
    return Problem(family, System(trim), tuple(fixed.items()), (4, 6), monotone=True, overrun=False)


def _statistics(problem: Problem, tie: Tie, y: Array, slack: float) -> Array:
    names, count = [parameter.name for parameter in problem.family.parameters], y.shape[1]
    known = dict(zip(names, problem.chart.shapes(y), strict=True))
    shapes = [known[tie.get(name, name)] for name in names]
    valid = problem.has_moments(shapes, count)
    for parameter, shape in zip(problem.family.parameters, shapes, strict=True):
        valid &= parameter.admits(shape)
    table = np.full((7, count), np.nan)
    if kept := int(valid.sum()):
        members = [shape[valid] for shape in shapes]
        table[:, valid] = problem.system.summary(problem.family, members, kept, 6, slack)
    return table


def _symmetric_members(family: Formulas) -> tuple[dict[str, float], Tie]:
    """The first of `_restrictions` under which tau3 and tau5 vanish, at seeded members."""
    held = Redundancy(family, {}).held
    for more, tie in _restrictions(family, held):
        problem = _problem(family, _TRIAL_TRIM, held | more, tie)
        y = np.random.default_rng(0).normal(0, 0.3, (problem.chart.dimension, 6))
        odd = abs(_statistics(problem, tie, y, FINE)[[3, 5]]).max(axis=0)
        if np.isfinite(odd).any() and np.nanmax(odd) < 1e-10:
            return held | more, tie
    raise Error(
        f"No symmetric {family.name} was found, with its shapes equal or at simple values such as"
        " 0 and 1."
    )


def _restrictions(
    family: Formulas, held: dict[str, float]
) -> Iterator[tuple[dict[str, float], Tie]]:
    """Ways to fix some shapes, or to set them equal to an earlier one: the fewest first."""
    free = [parameter for parameter in family.parameters if parameter.name not in held]
    for count in range(min(len(free), _MOST_SHAPES) + 1):
        for chosen in itertools.combinations(free, count):
            options: list[list[str | float]] = [
                [q.name for q in free[: free.index(p)] if q not in chosen]
                + [value for value in _VALUES if p.admits(value)]
                for p in chosen
            ]
            for choice in itertools.product(*options):
                pairs = [(p.name, to) for p, to in zip(chosen, choice, strict=True)]
                yield (
                    {name: to for name, to in pairs if not isinstance(to, str)},
                    {name: to for name, to in pairs if isinstance(to, str)},
                )


def _quintics(family: Formulas, trim: Trim) -> SymmetricRegion:
    """The slope is a quadratic in w^2, which may be negative where w^2 is.

    So the region is bounded by the arc of the slopes (a w^2 - b)^2, with a and b of one sign, and
    by the two tangents from its ends to the slope w^2. It holds the ellipse of Headrick (2011).
    """
    angle = np.linspace(0, np.pi / 2, 20_001)
    a, b = np.sin(angle), np.cos(angle)
    slopes = np.column_stack([np.array([b * b, -2 * a * b, a * a]), [0, 1, 0]])
    monomials, degrees = np.array(family.code.monomials), np.array([1, 3, 5])
    powers = monomials[1] ** degrees / monomials[degrees] / degrees
    lambdas = polynomials.linear_map(family, trim)[np.ix_(degrees, degrees)] * powers @ slopes
    tau4, tau6 = lambdas[1:] / lambdas[0]
    columns, lower, upper = polynomials.outline(tau4, tau6, _COLUMNS, tau4[[0, -2, -1]])
    return SymmetricRegion(columns, lower, upper)
