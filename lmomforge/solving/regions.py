"""Each family's place on the L-moment ratio diagram."""

import functools
from dataclasses import dataclass
from typing import Literal, overload

import numpy as np

from lmomforge import catalogue
from lmomforge.catalogue import Formulas
from lmomforge.core.arguments import MAX_NUMERIC_TRIM, Trim, TrimLike, as_trim
from lmomforge.core.results import Array
from lmomforge.core.sources import FamilyLike
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.solving import polynomials, ranges
from lmomforge.solving.problem import Problem, System, grid
from lmomforge.solving.redundancy import Redundancy
from lmomforge.solving.symmetric import SymmetricRegion, symmetric_region

_COLUMNS = 81


@dataclass(frozen=True)
class Region:
    """The least and greatest tau4 at each tau3. They are equal for a curve or a point."""

    tau3: Array
    lower: Array
    upper: Array


@overload
def region(
    family: FamilyLike, trim: TrimLike = ..., *, symmetric: Literal[False] = ...
) -> Region: ...
@overload
def region(
    family: FamilyLike, trim: TrimLike = ..., *, symmetric: Literal[True]
) -> SymmetricRegion: ...
def region(
    family: FamilyLike, trim: TrimLike = (0, 0), *, symmetric: bool = False
) -> Region | SymmetricRegion:
    """The (tau3, tau4) of a family's monotone members. For the power method, its cubics'.

    With `symmetric`, the (tau4, tau6) of those that are symmetric, quintics included.

    >>> round(float(region("power_normal", symmetric=True).tau4.max()), 4)
    0.8233
    """
    formulas, pair = catalogue.formulas(family), as_trim(trim, MAX_NUMERIC_TRIM)
    return symmetric_region(formulas, pair) if symmetric else _region(formulas, pair)


@functools.cache
def _region(family: Formulas, trim: Trim) -> Region:
    if family.code.monomials:
        return _cubics(family, trim)
    held = tuple(Redundancy(family, {}).held.items())
    free = len(family.parameters) - len(held)
    if not free:
        point = Distribution(family.source, **dict(held)).lmoments(4, trim)
        return Region(*(np.array([point.tau(r)]) for r in (3, 4, 4)))
    if free == 1:
        problems = (
            Problem(family, System(trim), held, (r,), monotone=True, overrun=False) for r in (3, 4)
        )
        tau3, tau4 = (problem.untamed(grid(problem)[1][0]) for problem in problems)
        return _symmetric(tau4) if np.nanmax(abs(tau3)) < 1e-12 else _sorted(tau3, tau4, tau4)
    if free > 2:
        raise Error(
            f"{family.name} has {free} free shapes, and regions are computed for up to two."
        )
    problem = Problem(family, System(trim), held, (3, 4), monotone=True, overrun=False)
    low, high = ranges.first_range(problem)
    tau3 = low + (high - low) * (1 - np.cos(np.linspace(0.02, np.pi - 0.02, _COLUMNS))) / 2
    rough = family.code.density is not None
    return _sorted(tau3, *ranges.second_range(problem, tau3, zooms=3, rough=rough))


def _symmetric(tau4: Array) -> Region:
    return Region(np.zeros(1), np.array([np.nanmin(tau4)]), np.array([np.nanmax(tau4)]))


def _sorted(*columns: Array) -> Region:
    table = np.array(columns)
    table = table[:, np.isfinite(table).all(axis=0)]
    return Region(*table[:, np.argsort(table[0])])


def _cubics(family: Formulas, trim: Trim) -> Region:
    """On the boundary the slope has a double root, so it is a multiple of (a w + b)^2."""
    angle = np.linspace(0, np.pi, 20_001)
    a, b = np.sin(angle), np.cos(angle)
    monomials = np.array(family.code.monomials[1:4])
    powers = polynomials.linear_map(family, trim)[1:4, 1:4] * monomials[0] ** np.arange(1, 4)
    lambdas = powers / monomials @ np.array([b * b, a * b, a * a / 3])
    tau3, tau4 = lambdas[1:] / lambdas[0]
    return Region(*polynomials.outline(tau3[:-1], tau4[:-1], _COLUMNS))
