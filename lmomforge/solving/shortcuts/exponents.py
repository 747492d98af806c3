"""A Q that is a sum of two powers of one tail's probability: Prony's method gives the exponents.

For (1 - u)^e the expected least of s values is s/(s + e). So for a constant and two such terms,
those means times (s + e1)(s + e2) are a quadratic in s, whose third differences vanish. Five
L-moments give two such differences, which are linear in e1 + e2 and e1 e2. The terms' weights then
follow from the family's own closed forms. So every root is found, and none by search.

Whether a family is of this kind, and which shapes are what, is found by trial on seeded members.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lmomforge.core.results import Array
from lmomforge.distributions.branches import Flags
from lmomforge.solving.problem import FULL, Problem
from lmomforge.solving.shortcuts.base import MISS, Shortcut, is_ordinary

_STATISTICS = (3, 4, 5)
_TRIALS, _SAME = 64, 1e-7
_DOUBT = 1e-8
"""So near to a degenerate member, or to the edge of the domain, the search decides."""


class _Roles(NamedTuple):
    """Shapes, by their place. Each exponent is one of them, or its negative."""

    side: int
    """1 for powers of 1 - u, and -1 for those of u."""
    exponents: tuple[int, ...]
    signs: tuple[int, ...]
    weight: int
    held: int
    """The other weight, which is held because scale does its work."""


def recognised(problem: Problem, order: int) -> Shortcut | None:
    """The shortcut, if it gives back the shapes of seeded members."""
    family, fixed = problem.family, dict(problem.fixed)
    held = [i for i, p in enumerate(family.parameters) if fixed.get(p.name)]
    is_plain = not (family.code.may_fall or family.code.slopes or family.code.density)
    is_closed = problem.system.trim == (0, 0) and (0, 0) in family.code.lmoments
    if problem.statistics != _STATISTICS or len(held) != 1 or not (is_plain and is_closed):
        return None
    shapes = problem.chart.shapes(np.random.default_rng(0).normal(0, 0.4, (3, _TRIALS)))
    table = np.array(shapes)[:, problem.has_moments(shapes, _TRIALS)]
    if (count := table.shape[1]) < _TRIALS // 8:
        return None
    goals = problem.system.summary(family, list(table), count, order, FULL)[3:]
    free = [i for i, p in enumerate(family.parameters) if p.name not in fixed]
    for side, (*places, weight), signs in itertools.product(
        (1, -1), itertools.permutations(free), itertools.product((1, -1), repeat=2)
    ):
        own = table[places] * np.array(signs)[:, None]
        with np.errstate(all="ignore"):
            found = np.array(_exponents(goals, side)[:2])
            if not np.allclose(found, np.sort(own, axis=0), _SAME, _SAME):
                continue
            trial = _Exponents(problem, order, _Roles(side, tuple(places), signs, weight, *held))
            if np.allclose(trial.members(own, goals)[weight], table[weight], 100 * _SAME, _SAME):
                return trial
    return None


def _differences(power: int) -> Array:
    """From lambda2 ... lambda5 to both third differences of s^power times the mean least of s."""
    means = [
        [
            (-1) ** r * (2 * r + 1) * math.perm(s - 1, r) / math.perm(s + r, r) * s**power
            for r in range(1, 5)
        ]
        for s in range(1, 6)
    ]
    return np.diff(means, 3, axis=0)


_DIFFERENCES = np.vstack([_differences(power) for power in range(3)])


def _exponents(goals: Any, side: int) -> tuple[Any, Any, Any]:
    """The lesser and the greater, or NaN if they are not real; and whether that is clear."""
    tau3, tau4, tau5 = goals
    lambdas = np.array([1 + 0 * tau3, side * tau3, tau4, side * tau5])
    a0, a1, b0, b1, c0, c1 = _DIFFERENCES @ lambdas
    determinant = a0 * b1 - a1 * b0
    product, half_sum = (c1 * b0 - c0 * b1) / determinant, (a1 * c0 - a0 * c1) / determinant / 2
    square = half_sum**2 - product
    larger = half_sum + np.copysign(np.sqrt(square), half_sum)
    is_clear = (abs(determinant) > _DOUBT) & (abs(square) > _DOUBT)
    return np.minimum(larger, product / larger), np.maximum(larger, product / larger), is_clear


class _Exponents(Shortcut):
    def __init__(self, problem: Problem, order: int, roles: _Roles) -> None:
        super().__init__(problem, order)
        self._roles = roles
        self._free = [place for place, value in enumerate(self.held) if value is None]

    def solve(self, goals: Array) -> tuple[Array, Flags]:
        found = np.full((4 + self.order, goals.shape[1]), np.nan)
        *pair, is_clear = _exponents(goals, self._roles.side)
        rootless, pending = (
            is_clear & np.isnan(pair[0]),
            np.flatnonzero(is_clear & (pair[0] < np.inf)),
        )
        for exponents in self._spellings(*pair):
            shapes = self.members([e[pending] for e in exponents], goals[:, pending])
            valid = self._are_valid(shapes)
            columns = pending[valid]
            found[:, columns] = self._checked([s[valid] for s in shapes], goals[:, columns])
            pending = pending[~valid & ~self._may_be_valid(shapes)]
        rootless[pending] = True
        return found, rootless

    def solve_one(self, goals: Sequence[float]) -> Sequence[float]:
        """NumPy's scalars do the same arithmetic as its arrays of one, several times faster."""
        *pair, is_clear = _exponents(goals, self._roles.side)
        shapes = self.members(self._spellings(*pair)[0], goals)
        if not (is_clear and self._are_valid(shapes)):
            return super().solve_one(goals)
        columns = [np.array([shape]) for shape in shapes]
        return list(self._checked(columns, np.array(goals)[:, None])[:, 0].tolist())

    def members(self, exponents: Any, goals: Any) -> list[Any]:
        """The shapes with these exponents, and the weight that best meets tau3 and tau4."""
        roles, zero = self._roles, 0 * exponents[0]
        shapes = [zero + (value or 0) for value in self.held]
        for place, sign, exponent in zip(roles.exponents, roles.signs, exponents, strict=True):
            shapes[place] = sign * exponent
        misses = []
        for present, absent in ((roles.held, roles.weight), (roles.weight, roles.held)):
            term = list(shapes)
            term[present], term[absent] = zero + (self.held[present] or 1), zero
            routine = self.problem.family.code.lmoments[0, 0](*term)
            log_unit, _, second, *higher = (value for value, _ in itertools.islice(routine, 5))
            unit = np.exp(log_unit)
            misses.append([unit * (v - g * second) for v, g in zip(higher, goals, strict=False)])
        (a3, a4), (b3, b4) = misses
        shapes[roles.weight] = -(a3 * b3 + a4 * b4) / (b3 * b3 + b4 * b4)
        return shapes

    def _spellings(self, lesser: Any, greater: Any) -> list[tuple[Any, Any]]:
        """Both orders. As in the search, that with the largest last shape comes first."""
        roles, both = self._roles, [(lesser, greater), (greater, lesser)]
        last = int(np.argmax(roles.exponents))
        return both if (roles.signs[last] > 0) == (last == 1) else both[::-1]

    def _are_valid(self, shapes: list[Any]) -> Any:
        """Whether they are members that have a mean. Then lambda2, and so scale, is positive."""
        family = self.problem.family
        valid = self.problem.has_moments(shapes, np.size(shapes[0]))
        for parameter, shape in zip(family.parameters, shapes, strict=True):
            valid &= parameter.admits(shape)
        return valid

    def _may_be_valid(self, shapes: list[Array]) -> Flags:
        """Whether they are so near to a bound that rounding may have decided."""
        family = self.problem.family
        gaps = list(family.code.constraints(*shapes) if family.code.constraints else ())
        gaps += [growth.value - 1 for growth in family.growths(shapes)]
        for p, shape in zip(family.parameters, shapes, strict=True):
            gaps += [shape - float(end) for end in (p.lower, p.upper) if math.isfinite(end)]
        is_clear = np.isfinite(shapes).all(axis=0)
        for gap in gaps:
            is_clear &= abs(gap) > _DOUBT
        return np.asarray(~is_clear)

    def _checked(self, shapes: list[Array], goals: Array) -> Array:
        problem, free = self.problem, np.array([shapes[place] for place in self._free])
        table = problem.system.summary(problem.family, shapes, free.shape[1], self.order, FULL)
        good = (abs(table[3:] - goals) < MISS).all(axis=0) & is_ordinary(free).all(axis=0)
        return np.where(good, np.vstack([free, table]), np.nan)
