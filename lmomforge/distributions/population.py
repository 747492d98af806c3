"""Moments of many members at once, each by the quickest route that is accurate enough for it.

The routes are the generated closed form, quadrature in doubles at finer and finer steps, and high
precision. The first two estimate their own errors, and pass on the members that they cannot settle.
Where many members differ in their only shape, a table of those routes' values precedes quadrature.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmomforge import exact
from lmomforge.catalogue import Formulas, masses
from lmomforge.core.arguments import Trim, is_whole
from lmomforge.core.patches import Patches
from lmomforge.core.quantities import Quantity
from lmomforge.core.results import Array
from lmomforge.core.tolerances import HIGHER_TOLERANCE, LEAST_SPREAD, MODERATE, ROUNDOFF, TOLERANCE
from lmomforge.distributions import density_moments, integration, weights
from lmomforge.distributions.integration import Estimate
from lmomforge.errors import Error

Route = Callable[[Sequence[Array], int], Estimate | None]
_LOG_RANGE = 1500
"""A unit beyond exp of this, either way, overflows or underflows whatever the scale."""
_LARGEST = np.finfo(float).max
_NODES_AT_ONCE = 2**16
_MOST_GAIN = 3
_CROWD = 32
"""The members that repay the fitting of a patch."""
_THRONG = 2**14
"""For so many, a table is tried even before a closed form, which can be several times slower."""
_MISFIT, _CAUTION = 2e-14, 30
"""A table's error; and how far inside the tolerances a closed form must be, to serve for a node."""
_NEARLY_0 = 1e-6
"""A table would give rounding noise for a ratio that vanishes with the shape."""
_HALVINGS = {1: range(1, 17), 2: range(1, 5)}


class Settled(NamedTuple):
    """Moments along axis 0, in units of exp(log_unit)."""

    log_unit: Array
    values: Array
    routes: NDArray[np.int_]
    """0 for the closed form, 1 for quadrature or a table, 2 for high precision."""
    failures: dict[int, Error]


def lmoments(
    family: Formulas, shapes: Sequence[Array], count: int, order: int, trim: Trim, slack: float = 0
) -> Settled:
    """At least two L-moments of `count` members, all of which have them.

    A search passes a `slack`. It multiplies the tolerances, and leaves NaN what only the slowest
    routes could settle.
    """
    order = max(order, 2)
    is_crowd = len(shapes) == 1 and count >= 4 * _CROWD and not weights.bump_of(trim)
    table = tabulated(family, (None,), order, trim) if is_crowd else None
    return _lmoments(family, shapes, count, order, trim, slack, table)


@functools.lru_cache(maxsize=64)
def tabulated(family: Formulas, held: tuple[float | None, ...], order: int, trim: Trim) -> Patches:
    """lambda1/lambda2, log(lambda2), tau3, ... as functions of the shapes that are held at None."""

    def at_nodes(points: Array) -> tuple[Array, Array]:
        free, count = iter(points), points.shape[1]
        shapes = [next(free) if value is None else np.full(count, value) for value in held]
        valid = np.ones(count, dtype=bool)
        valid[list(family.complaints(shapes))] = False
        for growth in family.growths(shapes):
            valid &= growth.allows(trim)
        # One member that is missing spoils the patch, so the others need not be found.
        if not valid.all():
            return (np.where(valid, 0, np.full((order, count), np.nan)),) * 2
        log_unit, values, *_ = _lmoments(family, shapes, count, order, trim, 1, caution=_CAUTION)
        ratios = values / values[1]
        allowed = _MISFIT * np.maximum(abs(ratios), 1)
        ratios[1] = np.log(values[1]) + log_unit
        return ratios, allowed

    return Patches(at_nodes, order, _HALVINGS[held.count(None)])


def _lmoments(
    family: Formulas,
    shapes: Sequence[Array],
    count: int,
    order: int,
    trim: Trim,
    slack: float,
    table: Patches | None = None,
    caution: float = 1,
) -> Settled:
    tolerances = (slack or 1) * _tolerances(order)
    if slack and (bump := weights.bump_of(trim)):
        # A search needs lambda1 only to a part of the bump's width, which is far more than lambda2.
        tolerances[0] /= min(bump.width, 1)

    def accurate(estimate: Estimate) -> Any:
        sizes, errors = abs(estimate.values), estimate.errors
        sizes = np.maximum(sizes, sizes[1])
        extra = np.empty_like(errors)
        extra[:2] = (
            np.where(abs(estimate.log_unit) > _LOG_RANGE, 0, estimate.unit_error) * sizes[:2]
        )
        extra[2:] = errors[1] * np.fmin(np.fmax(sizes[2:] / sizes[1], 0), _LARGEST)
        return (errors + extra <= tolerances * sizes).all(axis=0)

    return _settle(
        family,
        shapes,
        count,
        closed_form=family.code.lmoments.get(trim) if is_whole(trim) else None,
        quadratures=_quadratures(family, "lmoments", bool(slack), order, trim),
        accurate=accurate,
        quantities=_lambdas(order),
        trim=trim,
        hurried=bool(slack),
        table=table,
        caution=caution,
    )


@functools.cache
def _tolerances(order: int) -> Array:
    return np.where(np.arange(order) < 4, TOLERANCE, HIGHER_TOLERANCE)[:, None]


@functools.cache
def _lambdas(order: int) -> list[Quantity]:
    return [Quantity("lambda", r) for r in range(1, order + 1)]


def moments(
    family: Formulas, shapes: Sequence[Array], count: int, order: int, slack: float = 0
) -> Settled:
    """The mean and the central moments up to `order`, of members that all have them."""

    def accurate(estimate: Estimate) -> Any:
        spread = np.sqrt(estimate.values[1]) if order > 1 else 0
        sizes = np.maximum(abs(estimate.values), spread ** np.arange(1, order + 1)[:, None])
        # The kurtosis takes the error of the variance twice, and loses up to 3 by being the excess.
        return np.all(estimate.errors <= (slack or 1) * HIGHER_TOLERANCE / 12 * sizes, axis=0)

    return _settle(
        family,
        shapes,
        count,
        closed_form=family.code.moments,
        quadratures=_quadratures(family, "moments", bool(slack), order),
        accurate=accurate,
        quantities=[Quantity("central" if n > 1 else "mu", n) for n in range(1, order + 1)],
        trim=(0, 0),
        hurried=bool(slack),
    )


def _quadratures(
    family: Formulas, name: Literal["lmoments", "moments"], hurried: bool, *request: Any
) -> list[tuple[Route, int]]:
    """The quadratures that are worth trying, quickest first, with the members that each takes."""
    tries: list[tuple[float, float]]
    if family.code.density:
        routine = getattr(density_moments, name)
        tries = [(n, masses.MEMBERS_AT_ONCE / n) for n in masses.PARTS[: -1 if hurried else None]]
    else:
        routine = getattr(integration, name)
        tries = [(step, _NODES_AT_ONCE * step / 28) for step in integration.steps(family, hurried)]
    return [
        (functools.partial(routine, family, *request, fineness), max(1, int(block)))
        for fineness, block in tries
    ]


def _settle(
    family: Formulas,
    shapes: Sequence[Array],
    count: int,
    *,
    closed_form: Callable[..., Iterator[Any]] | None,
    quadratures: list[tuple[Route, int]],
    accurate: Callable[[Estimate], NDArray[np.bool_]],
    quantities: list[Quantity],
    trim: Trim,
    hurried: bool,
    table: Patches | None = None,
    caution: float = 1,
) -> Settled:
    order = len(quantities)
    settled = Settled(np.zeros(count), np.full((order, count), np.nan), np.full(count, 2), {})
    routes = [(1, route, block) for route, block in quadratures]
    if closed_form:
        routes.insert(0, (0, functools.partial(_closed_form, closed_form, order, caution), 2**13))
    if table:
        place = 1 if closed_form and count < _THRONG else 0
        routes.insert(place, (1, functools.partial(_from_table, table), count))
    pending, hopeless = np.arange(count), np.zeros(count, dtype=bool)
    with np.errstate(all="ignore"):
        for number, route, block in routes:
            for start in range(0, pending.size, block):
                # Slices are far quicker than indices, and serve until a member has been settled.
                rows: Any = slice(start, start + block)
                size, rows = pending[rows].size, rows if pending.size == count else pending[rows]
                if (estimate := route([shape[rows] for shape in shapes], size)) is None:
                    break
                good = accurate(estimate) & _in_range(estimate)
                settled.log_unit[rows] = np.where(good, estimate.log_unit, 0)
                settled.values[:, rows] = np.where(good, estimate.values, np.nan)
                settled.routes[rows] = np.where(good, number, 2)
                if hurried and number and family.code.density:
                    # Its first panels resolve a member, so more of them only average its rounding.
                    averaged = estimate._replace(errors=estimate.errors / _MOST_GAIN)
                    hopeless[rows] = ~accurate(averaged) & ~np.isinf(estimate.errors[0])
            if not (pending := ((settled.routes == 2) & ~hopeless).nonzero()[0]).size:
                break
    if hurried:
        return settled
    for row in pending:
        member = {
            p.name: float(shape[row]) for p, shape in zip(family.parameters, shapes, strict=True)
        }
        try:
            result = exact.in_doubles(family.source, member, quantities, trim)
            settled.log_unit[row], settled.values[:, row] = result
        except Error as error:
            settled.failures[int(row)] = error
    return settled


def _in_range(estimate: Estimate) -> NDArray[np.bool_]:
    """Whether nothing has overflowed, and the spread is too large for its square to underflow."""
    sizes = abs(estimate.values) + estimate.errors
    finite = np.isfinite(sizes).all(axis=0) & np.isfinite(estimate.log_unit)
    return np.asarray(finite & (sizes[1:2] > LEAST_SPREAD).all(axis=0))


def _from_table(table: Patches, shapes: Sequence[Array], count: int) -> Estimate:
    """Its errors were checked when it was fitted."""
    values = table.values(np.where(abs(shapes[0]) > _NEARLY_0, shapes[0], np.nan)[None], _CROWD)
    log_unit, values[1] = values[1].copy(), 1
    errors = np.zeros_like(values)
    errors[0, np.isnan(log_unit)] = np.inf
    return Estimate(log_unit, np.zeros(count), values, errors)


def _closed_form(
    routine: Callable[..., Iterator[Any]],
    order: int,
    caution: float,
    shapes: Sequence[Array],
    count: int,
) -> Estimate | None:
    # NumPy's scalars do the same arithmetic as its arrays of one, several times faster.
    arguments = [shape[0] for shape in shapes] if count == 1 else shapes
    results = list(itertools.islice(routine(*arguments), order + 1))
    if len(results) <= order:
        return None
    table = np.empty((2, order + 1, count))
    for row, (value, size) in enumerate(results):
        table[0, row], table[1, row] = value, caution * ROUNDOFF * size
    for size in map(abs, arguments):
        if (extreme := (size > MODERATE) | ((size < 1 / MODERATE) & (size > 0))).any():
            table[1] = np.where(extreme, np.inf, table[1])
    return Estimate(table[0, 0], table[1, 0], table[0, 1:], table[1, 1:])
