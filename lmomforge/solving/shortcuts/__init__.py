"""Quick ways to the roots of ordinary targets. What they cannot vouch for is left to the search."""

import functools

from lmomforge.distributions import weights
from lmomforge.solving.problem import Problem, System
from lmomforge.solving.redundancy import collapses
from lmomforge.solving.shortcuts import curve, exponents, sheet
from lmomforge.solving.shortcuts.base import Shortcut

__all__ = ["Shortcut", "shortcut"]


@functools.lru_cache(maxsize=256)
def shortcut(problem: Problem, order: int) -> Shortcut | None:
    """The one that suits these equations, with L-moments up to `order`, if any does."""
    family, system = problem.family, problem.system
    if type(system) is not System or system.trim is None or weights.bump_of(system.trim):
        return None
    if (size := len(problem.statistics)) > 2:
        return exponents.recognised(problem, order)
    if collapses(family, dict(problem.fixed)):
        return None
    return (curve.Point, curve.along_curve, sheet.on_sheet)[size](problem, order)
