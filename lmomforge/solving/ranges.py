"""What can be had: the range of a statistic, alone or at a given value of another."""

from typing import NamedTuple

import numpy as np

from lmomforge.core.results import Array
from lmomforge.solving.problem import FINE, ROUGH, Problem, grid
from lmomforge.solving.roots import Indices

_ZOOM_POINTS = 7
_FOLLOWED, _PLATEAU = 10, 5
"""How many crossings of a box a rough search places, and how many must agree to end its zooms."""
_FAR = 1.5


class _Edges(NamedTuple):
    """Edges of grids, in columns. Each end has its coordinates, and then its statistics."""

    box: Indices
    start: Array
    end: Array


def first_range(problem: Problem) -> tuple[float, float]:
    """The least and greatest value of the first statistic over the chart."""
    y, values = grid(problem)
    ends = []
    for sign in (-1, 1):
        points, found, width = y, sign * values[0], float(np.ptp(y)) / (y.shape[1] - 1)
        for _ in range(8):
            best = points.reshape(len(y), -1)[:, np.nanargmax(found)]
            points = _boxes(problem, best[:, None], width)[:, 0]
            found, width = sign * problem.values(points)[0], width / 3
            if np.isnan(found).all():
                found = sign * values[0]
                break
        ends.append(float(problem.untamed(sign * np.nanmax(found))))
    return ends[0], ends[1]


def limits(problem: Problem) -> dict[int, float]:
    """What the only statistic tends to at the chart's ends, -1 and 1, where that can be told.

    Doubles give out before a limit is reached. But towards one, a statistic goes like a power of
    the shape, so its differences at equal steps of the logarithm are a geometric series.
    """
    (y,), (values,) = grid(problem)
    found = {}
    for side in (-1, 1):
        if (last := np.max(side * y[np.isfinite(values)], initial=0)) < _FAR:
            continue
        points = side * np.arcsinh(np.sinh(last) - np.linspace(1.9, 0.4, 4))
        series = problem.untamed(problem.values(points[None], ROUGH)[0])
        _, _, step = steps = np.diff(series)
        with np.errstate(all="ignore"):
            earlier, ratio = steps[1:] / steps[:-1]
        if abs(step) < 1e-8 * problem.units[0, 0]:
            found[side] = float(series[-1])
        elif ratio > 0 and abs(ratio - earlier) < 0.01 * ratio:
            rest = step * ratio / (1 - ratio) if ratio < 0.999 else step * np.inf
            limit = float(series[-1] + rest)
            found[side] = 0.0 if abs(limit) < 0.01 * abs(rest) else limit
    return found


def second_range(
    problem: Problem, firsts: Array, zooms: int = 8, rough: bool = False
) -> tuple[Array, Array]:
    """The least and greatest second statistic where the first has these values; NaN if it cannot.

    The curve on which the first statistic holds is cut by the lines of the grid, and then by those
    of ever smaller grids around its most extreme point, until the second statistic is level there.
    A `rough` search follows only the most promising crossings, and aims at five digits.
    """
    signs = np.repeat([-1.0, 1.0], firsts.size)
    ends = second_extremes(problem, np.tile(firsts, 2), signs, zooms, rough)
    return ends[: firsts.size], ends[firsts.size :]


def second_extremes(
    problem: Problem, firsts: Array, signs: Array, zooms: int = 8, rough: bool = False
) -> Array:
    """One end of each of those ranges: the least for a sign of -1, and the greatest for 1."""
    y, values = grid(problem)
    count, targets = firsts.size, problem.tamed(firsts[None])[0]
    shape = (2, count, *y.shape[1:])
    points, values = (np.broadcast_to(table[:, None], shape) for table in (y, values))
    best, where = np.full(count, -np.inf), np.zeros((2, count))
    width = 2 * float(np.ptp(y)) / (y.shape[1] - 1)
    active, flat = np.arange(count), 1e-5 if rough else 1e-10
    for zoom in range(zooms + 1):
        if zoom:
            points, width = _boxes(problem, where[:, active], width), width / 2.5
            values = problem.values(points, ROUGH if rough else FINE)
        edges = _edges(points, values, targets[active])
        if rough:
            edges = _promising(problem, edges, targets[active], signs[active])
        boxes, crossings = _crossings(problem, edges, targets[active])
        boxes = active[boxes]
        second = np.nan_to_num(signs[boxes] * problem.values(crossings)[1], nan=-np.inf)
        np.maximum.at(best, boxes, second)
        winners = second == best[boxes]
        where[:, boxes[winners]] = crossings[:, winners]
        level = np.bincount(boxes[second > best[boxes] - flat], minlength=best.size)
        if not (active := active[level[active] < _PLATEAU]).size:
            break
    return np.asarray(problem.untamed(np.where(np.isfinite(best), signs * best, np.nan), 1))


def _boxes(problem: Problem, centres: Array, width: float) -> Array:
    axis = np.linspace(-width, width, _ZOOM_POINTS)
    offsets = np.array(np.meshgrid(*[axis] * len(centres), indexing="ij"))
    points = centres.reshape(*centres.shape, *[1] * len(centres)) + offsets[:, None]
    return np.asarray(np.clip(points, -problem.chart.reach, problem.chart.reach))


def _edges(points: Array, values: Array, targets: Array) -> _Edges:
    """The edges along which the first statistic passes their box's target."""
    gap, boxes, starts, ends = values[0] - targets[:, None, None], [], [], []
    for across, along in ((1, 0), (0, 1)):
        rows, columns = gap.shape[1] - across, gap.shape[2] - along
        box, i, j = np.nonzero(gap[:, :rows, :columns] * gap[:, across:, along:] < 0)
        boxes.append(box)
        starts.append([table[:, box, i, j] for table in (points, values)])
        ends.append([table[:, box, i + across, j + along] for table in (points, values)])
    return _Edges(np.concatenate(boxes), np.concatenate(starts, 2), np.concatenate(ends, 2))


def _promising(problem: Problem, edges: _Edges, targets: Array, signs: Array) -> _Edges:
    """The edges of each box on which one secant step finds the most extreme second statistic."""
    box, (start, before), (end, after) = edges
    rise = after - before
    first, second = problem.values(start + (targets[box] - before[0]) / rise[0] * (end - start))
    guess = second + (targets[box] - first) * rise[1] / rise[0]
    order = np.lexsort([-signs[box] * guess, box])
    kept = order[np.arange(box.size) - np.searchsorted(box[order], box[order]) < _FOLLOWED]
    return _Edges(box[kept], edges.start[..., kept], edges.end[..., kept])


def _crossings(problem: Problem, edges: _Edges, targets: Array) -> tuple[Indices, Array]:
    """In which box, and where on these edges, the first statistic meets its target."""
    from scipy.optimize import elementwise

    box, start, end = edges.box, edges.start[0], edges.end[0]

    def miss(share: Array, index: Array) -> Array:
        edge = index.astype(int)
        at = start[:, edge] + share * (end[:, edge] - start[:, edge])
        return np.asarray(problem.values(at)[0] - targets[box[edge]])

    index = np.arange(box.size, dtype=float)
    found = elementwise.find_root(
        miss, (0 * index, 0 * index + 1), args=(index,), tolerances={"xatol": 1e-10, "fatol": 1e-12}
    )
    good = found.success & (abs(found.f_x) < 1e-7)
    return box[good], (start + found.x * (end - start))[:, good]
