"""The correlations of the normal variables that give the margins their target correlations."""

from collections.abc import Callable, Sequence

import numpy as np

from lmomforge.core import newton
from lmomforge.core.results import Array
from lmomforge.correlation.implied import Indices, Relation
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, UndecidedError

NAMES = {
    "lcorrelation": "L-correlation",
    "pearson": "Pearson correlation",
    "spearman": "Spearman correlation",
}
TOLERANCE = 1e-9
_LEAST_EIGENVALUE = 1e-8
_PAIRS_AT_ONCE = 2048
_STEP = 1e-6


def intermediate_matrix(
    kind: str, margins: Sequence[Distribution], target: Array, relation: Callable[[str], Relation]
) -> Array:
    """Solve for each pair above the diagonal. Raises if one cannot be had."""
    if kind == "spearman" and not np.triu(target, 1).any():
        return np.eye(len(margins))  # any margins can be independent
    matrix, implied = np.eye(len(margins)), relation(kind)
    folded = np.array([not margin.monotone for margin in margins])
    pairs = np.array(np.triu_indices(len(margins), 1))
    for start in range(0, pairs.shape[1], _PAIRS_AT_ONCE):
        first, second = pairs[:, start : start + _PAIRS_AT_ONCE]
        goals = target[first, second]
        low, high = -np.ones(goals.size), np.ones(goals.size)
        # Between monotone margins a correlation rises with r. Otherwise it may turn back.
        for i in np.flatnonzero(folded[first] | folded[second]):
            low[i], high[i] = _bracket(implied, first[i], second[i], goals[i])
        ends = np.array([implied(end, first, second) for end in (low, high)])
        slack = 1e-12 + implied.error(high, first, second)
        if (outside := (goals < ends[0] - slack) | (goals > ends[1] + slack)).any():
            i = outside.argmax()
            digits = int(np.clip(-np.log10(slack[i]), 1, 6))
            raise Error(
                f"Margins {first[i] + 1} and {second[i] + 1} cannot have a {NAMES[kind]} of"
                f" {goals[i]:g}: only {ends[0, i]:.{digits}f} to {ends[1, i]:.{digits}f}"
                " can be had."
            )
        r, slope = _solve(implied, first, second, goals, low, high)
        unsure = implied.error(r, first, second) + 1e-15 > TOLERANCE * abs(slope)
        if (unsure := unsure & (abs(goals) < 1) & (goals != 0)).any():
            i = unsure.argmax()
            raise UndecidedError(
                f"The intermediate correlation of margins {first[i] + 1} and {second[i] + 1}, near"
                f" {r[i]:.4g}, cannot be found to {TOLERANCE:g}: the target is too near the end"
                " of its range, or a tail is too near the edge of existence."
            )
        matrix[first, second] = matrix[second, first] = r
    return matrix


def _bracket(implied: Relation, first: int, second: int, goal: float) -> tuple[float, float]:
    """r with a correlation below the goal and above it, as near 0 as can be; else the extremes."""
    from scipy.optimize import minimize_scalar

    def along(r: Array) -> Array:
        return implied(r, np.full(r.size, first), np.full(r.size, second))

    r = np.linspace(-1, 1, 41)
    rises = np.sign(np.diff(along(r)))
    turns = [
        minimize_scalar(
            lambda at, i=i: -rises[i] * along(np.array([at]))[0],
            bounds=(r[i], r[i + 2]),
            method="bounded",
            options={"xatol": 1e-9},
        ).x
        for i in np.flatnonzero(rises[:-1] * rises[1:] < 0)
    ]
    r = np.sort([*r, *turns])
    gaps = along(r) - goal
    crossings = np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)
    if not crossings.size:
        return r[np.argmin(gaps)], r[np.argmax(gaps)]
    i = min(crossings, key=lambda i: (round(abs(r[i] + r[i + 1]), 9), -r[i]))
    return (r[i], r[i + 1]) if gaps[i] <= gaps[i + 1] else (r[i + 1], r[i])


def _solve(
    implied: Relation, first: Indices, second: Indices, goals: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """The roots and the slopes there. SciPy's bracketing would double the time of a pair."""
    slope, way = np.ones(goals.size), np.where(low <= high, 1, -1)

    def miss(r: Array, rows: newton.Rows) -> tuple[Array, Array]:
        value, step = implied(r, first[rows], second[rows]), np.where(r > 0, -_STEP, _STEP)
        slope[rows] = (implied(r + step, first[rows], second[rows]) - value) / step
        return way[rows] * (value - goals[rows]), (value - goals[rows]) / slope[rows]

    with np.errstate(all="ignore"):
        return newton.root(miss, np.minimum(low, high), np.maximum(low, high), goals), slope


def nearest_correlation(matrix: Array) -> Array:
    """The nearest positive definite correlation matrix, by the projections of Higham (2002)."""
    unit, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(5000):
        shifted = unit - correction
        values, vectors = np.linalg.eigh(shifted)
        definite = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
        correction, unit = definite - shifted, definite.copy()
        np.fill_diagonal(unit, 1)
        if abs(np.diag(definite) - 1).max() < 1e-12:
            break
    roots = np.sqrt(np.diag(definite))
    scaled = (definite + definite.T) / (2 * np.outer(roots, roots))
    np.fill_diagonal(scaled, 1)
    return np.asarray(scaled)
