"""From the roots of the equations to distinct members of the family."""

import numpy as np

from lmomforge.catalogue import Formulas
from lmomforge.core.results import Array
from lmomforge.distributions.branches import Flags
from lmomforge.distributions.members import members_of
from lmomforge.solving.problem import FULL, Problem
from lmomforge.solving.roots import Indices

_ON_AN_END = 1e-9
_SMALL, _NOISE, _ROUNDING = 1e-3, 1e-13, 1e-14
_BASES = np.array([-4.0, -2.0, -0.7, 0.6, 1.8, 4.0])


def rounded(problem: Problem, shapes: list[Array], goals: Array) -> list[Array]:
    """Make whole the shapes that miss it by rounding only, if that meets the goals as well.

    The normal, as a polynomial, would otherwise fold back for a c6 of -2e-17.
    """
    table = np.array(shapes)
    free = np.array([p.name not in dict(problem.fixed) for p in problem.family.parameters])
    whole = np.round(table) + 0.0
    near = (abs(table - whole) < _NOISE) & (table != whole) & free[:, None]
    for index, parameter in enumerate(problem.family.parameters):
        near[index] &= parameter.admits(whole[index])
    if (rows := np.flatnonzero(near.any(axis=0))).size:
        trial = np.where(near, whole, table)[:, rows]
        met = _meet(problem, list(trial), goals[:, rows])
        table[:, rows[met]] = trial[:, met]
    return list(table)


def _meet(problem: Problem, shapes: list[Array], goals: Array) -> Flags:
    """Which members have these statistics, up to rounding. The cumulants cancel more."""
    statistics, count = list(problem.statistics), goals.shape[1]
    table = problem.system.summary(problem.family, shapes, count, max(statistics), FULL)
    sizes = (problem.units + abs(goals)) * (1 if problem.system.trim else 10)
    met = (abs(table[statistics] - goals) <= _ROUNDING * sizes).all(axis=0)
    return np.asarray(met & problem.has_moments(shapes, count))


def snapped(problem: Problem, shapes: list[Array], goals: Array) -> list[Array]:
    """Put a shape at 0, or at a closed end, if it is near and that meets the goals as well.

    The skew normal's tau3 is the cube of its shape there, so a search stops at about 1e-5.
    """
    shapes, fixed = list(shapes), dict(problem.fixed)
    marks = [
        (index, mark)
        for index, p in enumerate(problem.family.parameters)
        for mark in sorted({0.0, float(p.lower), float(p.upper)})
        if p.name not in fixed and p.admits(mark)
    ]
    for index, mark in marks:
        gaps = abs(shapes[index] - mark)
        if not (rows := np.flatnonzero((gaps > _ON_AN_END) & (gaps < _SMALL))).size:
            continue
        trial = [shape[rows] for shape in shapes]
        trial[index] = np.full(rows.size, mark)
        shapes[index] = shapes[index].copy()
        shapes[index][rows[_meet(problem, trial, goals[:, rows])]] = mark
    return shapes


def distinct_members(
    family: Formulas, owners: Indices, shapes: list[Array]
) -> tuple[Indices, list[Array]]:
    """Drop roots beyond a closed end of the domain, and those that repeat a distribution."""
    inside = np.ones(owners.size, dtype=bool)
    for index, parameter in enumerate(family.parameters):
        ends = (float(parameter.lower), float(parameter.upper))
        for end, closed in zip(ends, parameter.closed, strict=True):
            if closed:
                shapes[index] = np.where(abs(shapes[index] - end) < _ON_AN_END, end, shapes[index])
                inside &= parameter.admits(shapes[index])
    if family.code.density:
        # The search leaves it to the quadrature to notice a member that is no distribution.
        inside[list(family.complaints(shapes))] = False
    if np.bincount(owners).max(initial=0) <= 1:
        return owners[inside], [shape[inside] for shape in shapes]
    # Of several spellings, the one whose last shape is largest stays: for Wakeby, b + d > 0.
    order = np.lexsort([-shapes[-1], owners])
    kept = order[inside[order]]
    if (np.diff(owners[kept]) == 0).any():
        kept = kept[~_repeats(family, owners[kept], [shape[kept] for shape in shapes])]
    return owners[kept], [shape[kept] for shape in shapes]


def _repeats(family: Formulas, owners: Indices, shapes: list[Array]) -> Flags:
    with np.errstate(all="ignore"):
        rows, bases = np.repeat(np.arange(owners.size), _BASES.size), np.tile(_BASES, owners.size)
        values = members_of(family, shapes, owners.size).value(bases, rows).reshape(owners.size, -1)
        spread = values[:, -1:] - values[:, :1]
        standard = (values - values[:, :1]) / spread
        # Where loc swamps the spread, the digits left cannot tell two members apart.
        standard[abs(values[:, 0]) > 1e6 * abs(spread[:, 0])] = np.nan
    repeats = np.zeros(owners.size, dtype=bool)
    for lag in range(1, np.bincount(owners).max()):
        same = np.all(abs(standard[lag:] - standard[:-lag]) < 1e-9, axis=1)
        repeats[lag:] |= same & (owners[lag:] == owners[:-lag])
    return repeats
