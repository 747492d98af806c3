"""What can be had: the range of a statistic, alone or at a given value of another."""

import numpy as np

from lmomforge.core.results import Array
from lmomforge.solving.problem import Problem, grid
from lmomforge.solving.roots import Indices

_ZOOM_POINTS = 7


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
        ends.append(float(np.sinh(sign * np.nanmax(found))))
    return ends[0], ends[1]


def second_range(problem: Problem, firsts: Array, zooms: int = 8) -> tuple[Array, Array]:
    """The least and greatest second statistic where the first has these values; NaN if it cannot.

    The curve on which the first statistic holds is cut by the lines of the grid, and then by those
    of ever smaller grids around its most extreme point.
    """
    y, values = grid(problem)
    count, targets = firsts.size, np.tile(problem.tamed(firsts), 2)
    signs = np.repeat([-1.0, 1.0], count)
    shape = (2, 2 * count, *y.shape[1:])
    points, first = np.broadcast_to(y[:, None], shape), np.broadcast_to(values[0], shape[1:])
    best, where = np.full(2 * count, -np.inf), np.zeros((2, 2 * count))
    width = 2 * float(np.ptp(y)) / (y.shape[1] - 1)
    for zoom in range(zooms + 1):
        if zoom:
            points, width = _boxes(problem, where, width), width / 2.5
            first = problem.values(points)[0]
        boxes, crossings = _crossings(problem, points, first, targets)
        second = np.nan_to_num(signs[boxes] * problem.values(crossings)[1], nan=-np.inf)
        np.maximum.at(best, boxes, second)
        winners = second == best[boxes]
        where[:, boxes[winners]] = crossings[:, winners]
    ends = np.sinh(np.where(np.isfinite(best), signs * best, np.nan))
    return ends[:count], ends[count:]


def _boxes(problem: Problem, centres: Array, width: float) -> Array:
    axis = np.linspace(-width, width, _ZOOM_POINTS)
    offsets = np.array(np.meshgrid(*[axis] * len(centres), indexing="ij"))
    points = centres.reshape(*centres.shape, *[1] * len(centres)) + offsets[:, None]
    return np.asarray(np.clip(points, -problem.chart.reach, problem.chart.reach))


def _crossings(
    problem: Problem, points: Array, first: Array, targets: Array
) -> tuple[Indices, Array]:
    """In which box, and where on its grid's edges, the first statistic meets its target."""
    from scipy.optimize import elementwise

    gap, boxes, starts, ends = first - targets[:, None, None], [], [], []
    for across, along in ((1, 0), (0, 1)):
        rows, columns = gap.shape[1] - across, gap.shape[2] - along
        box, i, j = np.nonzero(gap[:, :rows, :columns] * gap[:, across:, along:] < 0)
        boxes.append(box)
        starts.append(points[:, box, i, j])
        ends.append(points[:, box, i + across, j + along])
    box, start, end = np.concatenate(boxes), np.hstack(starts), np.hstack(ends)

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
