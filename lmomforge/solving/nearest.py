"""The nearest target that gives a valid pdf, for targets that no monotone member meets.

The lower a moment's order, the more it counts. So each statistic in turn comes as near to its
target as it can while those before it stay where they are. Mostly only the last one moves, as g6
does in Figure 8 of Headrick (2011).
"""

from collections.abc import Mapping

import numpy as np

from lmomforge.core.reasons import Reason
from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.solving.advice import movement
from lmomforge.solving.charts import ShapeChart
from lmomforge.solving.descent import nearest_points
from lmomforge.solving.matching import FARTHEST_LOC, Matcher, Matches
from lmomforge.solving.problem import LOCATION_OVER_SPREAD, PRECISE, SPREAD, Problem, System

Moves = dict[str, tuple[float, float]]
_CLOSE = 1e-9
_FAR = 2.0
"""Beyond this a shape is within 1e-4 of an end, or above 1e4; or above 50 if it has no end."""


class NearestMatcher(Matcher):
    """It gives only monotone members, and the nearest one where none meets the targets."""

    def match(
        self, targets: Mapping[int, Array], explain: bool = True, every: bool = True
    ) -> Matches:
        exact = self._monotone(super().match(targets, False, every))
        reasons: dict[int, Reason] = dict(self._impossible(targets))
        count = len(next(iter(targets.values())))
        left = np.delete(np.arange(count), [*exact.owners.tolist(), *reasons])
        if not left.size:
            return Matches(exact.owners, exact.parameters, reasons)
        rest = {order: values[left] for order, values in targets.items()}
        found = (self._nearest_polynomial if self.is_polynomial else self._nearest)(rest)
        causes, found = found.reasons, self._monotone(self._kept(found))
        for place in np.delete(np.arange(left.size), found.owners).tolist():
            reasons[int(left[place])] = (
                f"No {self.family.name} was found that is nearest to"
                f" {self._describe(rest, place)}.{causes.get(place, '')}"
            )
        return Matches(
            np.append(exact.owners, left[found.owners]),
            {name: np.append(v, found.parameters[name]) for name, v in exact.parameters.items()},
            reasons,
        )

    def _monotone(self, found: Matches) -> Matches:
        kept = Distribution(self.family.source, **found.parameters).monotone
        return Matches(found.owners[kept], {n: v[kept] for n, v in found.parameters.items()})

    def _nearest(self, targets: Mapping[int, Array]) -> Matches:
        found = self._search(self.fixed, self._equations(targets), targets)
        shapes, owners = list(found.parameters.values()), found.owners
        table = self.system.summary(self.family, shapes, owners.size, max(targets), PRECISE)
        table[:, abs(table[LOCATION_OVER_SPREAD]) > FARTHEST_LOC] = np.nan
        found.parameters |= self._placed(table, {r: v[owners] for r, v in targets.items()})
        return found

    def _nearest_polynomial(self, targets: Mapping[int, Array]) -> Matches:
        ratios = {order: values for order, values in sorted(targets.items()) if order > SPREAD}
        below, above = self.system.trim or (0, 0)
        is_symmetric = below == above and not any(ratios[r].any() for r in ratios if r % 2)
        orders = [r for r in ratios if not (is_symmetric and r % 2)]
        highest = max(orders, default=0)
        if orders not in (list(range(3, highest + 1)), list(range(4, highest + 1, 2))):
            raise Error("The nearest target needs each order up to the highest, or each even one.")
        names = [parameter.name for parameter in self.family.parameters]
        absent = {name: 0.0 for r, name in enumerate(names, 1) if r > SPREAD and r not in orders}
        found = self._search(absent, {r: ratios[r] for r in orders}, targets)
        return self._placed_polynomial(found, targets)

    def _search(
        self, fixed: Mapping[str, float], goals: Mapping[int, Array], targets: Mapping[int, Array]
    ) -> Matches:
        """The shapes for each column that has any."""
        power = 1 if self.system.trim or self.is_polynomial else max(targets)
        held, count = tuple(fixed.items()), len(next(iter(targets.values())))
        problem = Problem(self.family, self.system, held, tuple(goals), power, True, False)
        y = np.ones((problem.chart.dimension, count))
        if goals and y.size:
            y = nearest_points(problem, problem.tamed(np.array(list(goals.values()))))
        names = [parameter.name for parameter in self.family.parameters]
        with np.errstate(all="ignore"):
            shapes, running = _settled(problem, y)
        reasons: dict[int, Reason] = {
            column: f" Its members come ever nearer as {movement(problem, running[:, column])}."
            for column in np.flatnonzero(running.any(axis=0)).tolist()
        }
        owners = np.flatnonzero(np.isfinite(y).all(axis=0) & ~running.any(axis=0))
        return Matches(owners, dict(zip(names, shapes[:, owners], strict=True)), reasons)


def _settled(problem: Problem, y: Array) -> tuple[Array, Array]:
    """The shapes, put on the ends that they have reached; and the signs of those that run off.

    A chart stops just short of each end, and one that is no member's is a limit of the family.
    """
    chart, parameters = problem.chart, problem.family.parameters
    shapes = np.array(chart.shapes(y)).reshape(len(parameters), y.shape[1])
    if not isinstance(chart, ShapeChart):
        is_base = np.all(abs(shapes - np.round(shapes)) < _CLOSE, axis=0)
        return np.where(is_base, np.round(shapes) + 0.0, shapes), np.zeros_like(y)
    running = np.where(abs(y) > _FAR, np.sign(y), 0)
    for shape, p in zip(shapes, parameters, strict=True):
        for end in {0.0, float(p.lower), float(p.upper)} if p.name in chart.names else ():
            if p.admits(end):
                running[chart.names.index(p.name), abs(shape - end) < 1e-3] = 0
                shape[abs(shape - end) < 2 * _CLOSE] = end
    return shapes, running


def moves(member: Distribution, system: System, targets: Mapping[int, float]) -> Moves:
    """The statistics in which a member departs from its targets: as asked, and as it has them."""
    highest = max(*targets, 4)
    if system.trim is None:
        moments = member.moments(highest)
        had = {order: getattr(moments, system.name(order)) for order in {*targets, 2}}
    else:
        found = member.lmoments(highest, system.trim)
        had = {r: found.tau(r) if r > 2 else found.lambdas[r - 1] for r in {*targets, 2}}
    return {
        system.name(order): (float(asked), float(had[order]))
        for order, asked in targets.items()
        if abs(had[order] - asked)
        > 10 * _CLOSE * (abs(asked) + (system.unit(order) if order > 2 else had[2]))
    }


def describe(moved: Moves) -> str:
    """The same in words."""
    parts = (f"{name} from {asked:.7g} to {had:.7g}" for name, (asked, had) in moved.items())
    return f"moved {', '.join(parts)} for a valid pdf"
