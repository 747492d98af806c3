"""What to say when there is no root: the range that can be had."""

import functools

import numpy as np

from lmomforge.core.results import Array
from lmomforge.solving import ranges
from lmomforge.solving.charts import LEAST_FOLDING, ShapeChart
from lmomforge.solving.problem import LOCATION, LOCATION_OVER_SPREAD, SPREAD, Problem

TOO_FAR = "If there is one, it is so near a limit of the family that doubles cannot place it."
_UNSEEN = 1e-7
"""About how far a range may run on beyond the last members that are sought."""


def attainable(problem: Problem, goals: Array, scale: float | None) -> list[str]:
    """A sentence for each column of goals that was missed."""
    if not goals.size or len(goals) > 2:
        return ["None was found, by a search from many starting points."] * goals.shape[1]
    problem = problem.within_domain()
    if len(goals) == 1 and problem.family.code.density:
        return _along_a_curve(problem, goals[0], scale)
    whole = functools.cache(lambda: ranges.first_range(problem))

    def sentence(index: int, goal: float, ends: tuple[float, float]) -> str:
        if _is_within(problem, index, goal, ends):
            return TOO_FAR
        opening = f"At this {_name(problem, 0)}," if index else "Its"
        return f"{opening} {_span(problem, index, ends, scale)}"

    if len(goals) == 1:
        return [sentence(0, goal, whole()) for goal in goals[0]]
    return [
        sentence(0, first, whole()) if np.isnan(low) else sentence(1, second, (low, high))
        for first, second, low, high in zip(
            *goals, *ranges.second_range(problem, goals[0]), strict=True
        )
    ]


def _is_within(problem: Problem, index: int, goal: float, ends: tuple[float, float]) -> bool:
    """Whether a range would seem to hold the goal, so that it cannot be why there is no root."""
    leeway = _UNSEEN * problem.units[index, 0]
    return bool(ends[0] - leeway < goal < ends[1] + leeway)


def _along_a_curve(problem: Problem, goals: Array, scale: float | None) -> list[str]:
    """The same for one shape of a density, whose range runs on beyond what doubles can follow."""
    limits = ranges.limits(problem)
    reached = [*ranges.first_range(problem), *limits.values()]
    low, high = min(reached), max(reached)
    span, sentences = f"Its {_span(problem, 0, (low, high), scale)}", []
    unit = problem.units[0, 0]
    for goal in goals:
        nearest = np.clip(goal, low, high)
        sides = [side for side, limit in limits.items() if abs(limit - nearest) < 1e-7 * unit]
        if sides and abs(goal - limits[sides[0]]) < 1e-9 * unit:
            sentences.append(approach(problem, np.array([sides[0]])))
        elif _is_within(problem, 0, goal, (low, high)):
            sentences.append(TOO_FAR)
        elif not sides:
            sentences.append(span)
        else:
            end, moves = "lower" if goal < low else "upper", movement(problem, np.array([sides[0]]))
            sentences.append(f"{span} It nears the {end} end as {moves}.")
    return sentences


def approach(problem: Problem, signs: Array) -> str:
    """A sentence for a target that is met only as the coordinates with these signs run off."""
    return f"That is a limit of the family, which is only approached as {movement(problem, signs)}."


def movement(problem: Problem, signs: Array) -> str:
    """What the shapes tend to, as the coordinates with these signs run off."""
    chart, order = problem.chart, [parameter.name for parameter in problem.family.parameters]
    assert isinstance(chart, ShapeChart)
    ends = dict(zip(order, chart.shapes(1.3 * chart.reach * signs[:, None]), strict=True))
    moves = [
        f"{name} tends to {_end(ends[name][0], 1)}"
        for name, sign in zip(chart.names, signs, strict=True)
        if sign
    ]
    return " and ".join(moves)


def _name(problem: Problem, index: int) -> str:
    name, statistic = problem.system.name, problem.statistics[index]
    if statistic in (LOCATION, LOCATION_OVER_SPREAD):
        return f"({name(LOCATION)} - loc)/{'scale' if statistic == LOCATION else name(SPREAD)}"
    return name(statistic)


def _span(problem: Problem, index: int, ends: tuple[float, float], scale: float | None) -> str:
    family, is_spread = problem.family, problem.statistics[index] == SPREAD
    folds = family.code.slopes and not family.code.monomials
    where = f" (with parameters above {LEAST_FOLDING:g})" if folds else ""
    unit = (scale or 1) if is_spread else problem.units[index, 0]
    low, high = np.exp(np.clip(ends, -700, 700)) if is_spread else np.divide(ends, unit)
    return f"{_name(problem, index)} ranges from {_end(low, unit)} to {_end(high, unit)}{where}."


def _end(value: float, unit: float) -> str:
    """The chart stops just short of the limits 0 and infinity."""
    if abs(value) > 1e6:
        return "infinity" if value > 0 else "-infinity"
    return "0" if abs(value) < 5e-8 else f"{value * unit:.6g}"
