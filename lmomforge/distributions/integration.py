"""Moments by quadrature in doubles, for where a closed form cancels, or there is none.

Q less its median is integrated on each side of the median, by the trapezoidal rule in t with the
distance exp(t - exp(-t)). Everything large is carried as a logarithm. Two steps can agree by
missing the same narrow feature, so a term also counts as error, whole, where Q is not resolved.

At a large trim the centre of the weight's bump takes the place of the median, and the rule is laid
out from there in units of its width.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from lmomforge.catalogue import Formulas, features
from lmomforge.catalogue.levels import Level, level_at, level_of_logit, level_of_normal, log_density
from lmomforge.catalogue.panels import NEGLIGIBLE
from lmomforge.core.arguments import Trim
from lmomforge.core.results import Array
from lmomforge.core.tolerances import (
    BEYOND,
    FARTHEST,
    FIRST,
    LAST,
    NEAREST,
    ROUGH,
    ROUNDOFF,
    STEPS,
    UNDERFLOW,
)
from lmomforge.distributions import weights
from lmomforge.distributions.weights import Bump

_FOR_WAVES = 1 / 4096
_PANELS = 0.0
"""In place of a step: panels that are fitted to one member at a time."""
_GAUSS = (6, 7)
_REACH = math.exp(LAST)


class Estimate(NamedTuple):
    """Moments along axis 0, in units of exp(log_unit), with estimates of their errors."""

    log_unit: Array
    unit_error: Array
    values: Array
    errors: Array


class _Grid(NamedTuple):
    at: Level
    log_weight: Array
    roughness: Array
    """Terms times this sum to the difference from a coarser rule."""
    doubts: Array
    """Terms times this bound what lies beyond the last nodes, and hidden between the others."""


class _Deviation(NamedTuple):
    """Q less its median is mantissa * exp(exponent), with a row for each member."""

    mantissa: Array
    exponent: Array
    noise: Array
    """The rounding error of the mantissa, in units of ROUNDOFF."""
    median: list[tuple[Array, Array]]


def steps(family: Formulas, hurried: bool) -> tuple[float, ...]:
    """The steps that are worth trying, quickest first."""
    even = STEPS[:-1] if hurried else STEPS
    if not family.code.gauges:
        return even
    return (*even, _PANELS) if hurried else (*even, _PANELS, _FOR_WAVES)


@functools.cache
def rule(variable: str, step: float) -> _Grid:
    """The nodes below the median and then those above, each half running outward."""
    t = np.arange(FIRST, LAST + step / 2, step)
    distance = features.distance(t)
    at = level_at(variable, np.concatenate([-distance, distance]))
    stretch = np.log(step * distance * (1 + np.exp(-t)))
    return _Grid(
        at,
        np.tile(stretch, 2) + log_density(variable, at),
        np.tile((-1.0) ** np.arange(t.size), 2),
        np.tile(np.where(t == LAST, BEYOND / step, 0), 2),
    )


def _grid(family: Formulas, shapes: Sequence[Array], step: float) -> _Grid:
    """The rule of a step, with the nodes in doubt at which these members are not resolved."""
    if step == _PANELS:
        return _panels(family, shapes)
    grid = rule(family.code.variable, step)
    if not family.code.gauges:
        return grid
    halves = level_at(family.code.variable, grid.at.base.reshape(1, 2, -1))
    roughness = features.roughness(family.code, halves, [shape[:, None, None] for shape in shapes])
    unresolved = np.pad(~(roughness <= ROUGH), ((0, 0), (0, 0), (2, 2)), "edge")
    return grid._replace(doubts=grid.doubts + unresolved.reshape(-1, grid.doubts.size))


def _grid_on_bump(family: Formulas, shapes: Sequence[Array], step: float, bump: Bump) -> _Grid:
    """The same for a large trim."""
    if step == _PANELS:
        return _panels(family, shapes, bump)
    grid = _rule_on_bump(family.code.variable, step, bump)
    if not family.code.gauges:
        return grid
    roughness = features.roughness(family.code, grid.at, [shape[:, None] for shape in shapes])
    unresolved = np.pad(~(np.atleast_2d(roughness) <= ROUGH), ((0, 0), (2, 2)), "edge")
    return grid._replace(doubts=grid.doubts + unresolved)


@functools.lru_cache(maxsize=16)
def _rule_on_bump(variable: str, step: float, bump: Bump) -> _Grid:
    """One run of nodes. After the first try it is two, if the median, often a kink, is in it."""
    if step < STEPS[0] and bump.log_density(np.array(-bump.centre)) > -NEGLIGIBLE:
        t = np.arange(FIRST, math.log(_REACH / bump.width), step)
        distance = bump.width * features.distance(t)
        stretch = step * distance * (1 + np.exp(-t))
        logits, widths = np.append(-distance[::-1], distance), np.append(stretch[::-1], stretch)
        signs = (-1.0) ** np.append(np.arange(t.size)[::-1], np.arange(t.size))
    else:
        offsets, widths = bump.offsets(step, _REACH)
        logits, signs = bump.centre + offsets, (-1.0) ** np.arange(offsets.size)
    at, doubts = level_of_logit(variable, logits), np.zeros(logits.size)
    doubts[[0, -1]] = BEYOND / step
    return _Grid(at, np.log(widths) + at.log_u + at.log_v, np.asarray(signs), doubts)


def _panels(family: Formulas, shapes: Sequence[Array], bump: Bump | None = None) -> _Grid:
    """The mean of two Gauss rules, on panels of t that crowd around the features of one member."""
    # Rounding noise far out may make that search give up, which must not end the other.
    spans = (NEAREST, FARTHEST), (FARTHEST, UNDERFLOW)
    code = family.code
    found = [nodes for span in spans for nodes in features.finer_and_finer(code, shapes, 1, span)]
    # With no feature, panels would do no better than even steps.
    if len(found) == len(spans):
        return _grid(family, shapes, STEPS[0])
    even = np.arange(FIRST, LAST + STEPS[0] / 2, STEPS[0])
    edges = [(nodes.t, nodes.bases) for nodes in found]
    if bump:
        bases = level_of_logit(code.variable, bump.centre + bump.offsets(1 / 8, 2)[0]).base
        edges.append((np.interp(abs(bases), features.distance(even), even), bases))
    left, right = (
        np.unique(np.concatenate([even, *(t[sign * bases > 0] for t, bases in edges)]))
        for sign in (-1, 1)
    )
    starts = np.concatenate([left[:-1], right[:-1]])[:, None]
    widths = np.concatenate([np.diff(left), np.diff(right)])[:, None]
    signs = np.repeat([-1.0, 1.0], [left.size - 1, right.size - 1])[:, None]
    around = level_at(code.variable, signs * features.distance(starts + widths * np.arange(-2, 4)))
    roughness = np.max(features.roughness(code, around, shapes), axis=1, keepdims=True)
    doubts = np.where(roughness <= ROUGH, 0.0, 1.0)
    doubts += np.where(starts + widths == LAST, BEYOND / widths, 0)

    nodes, shares = np.hstack([special.roots_legendre(n) for n in _GAUSS])
    t = starts + widths * (1 + nodes) / 2
    at = level_at(code.variable, np.ravel(signs * features.distance(t)))
    stretch = np.log(widths * shares / 4 * features.distance(t) * (1 + np.exp(-t)))
    return _Grid(
        at,
        stretch.ravel() + log_density(code.variable, at),
        np.tile(np.repeat([2.0, -2.0], _GAUSS), starts.size),
        np.repeat(doubts, nodes.size),
    )


def deviations(
    family: Formulas, shapes: Sequence[Array], at: Level, count: int, bump: Bump | None = None
) -> _Deviation:
    """Q at these levels less its median or, given a bump, less its value at the centre."""
    assert family.code.quantile_terms
    columns = [shape[:, None] for shape in shapes]
    zeros = np.zeros((count, 1))
    middle = level_of_logit(family.code.variable, zeros + (bump.centre if bump else 0))
    median = [(f + zeros, e + zeros) for f, e in family.code.quantile_terms(middle, *columns)]
    terms = list(zip(family.code.quantile_terms(at, *columns), median, strict=True))
    top = functools.reduce(np.maximum, (np.maximum(e, e0) for (_, e), (_, e0) in terms))
    mantissa = noise = np.zeros((count, at.base.size))
    for (factor, exponent), (factor0, exponent0) in terms:
        rise, here = exponent - exponent0, np.exp(exponent - top)
        larger = np.maximum(here, np.exp(exponent0 - top))
        parts = (factor - factor0) * here, -factor0 * larger * np.sign(rise) * np.expm1(-abs(rise))
        mantissa = mantissa + parts[0] + parts[1]
        noise = noise + 2 * (abs(parts[0]) + abs(parts[1])) + abs(factor * exponent) * here
        if bump:  # A factor changes so little across it that its own rounding counts.
            noise = noise + 2 * abs(factor) * here * (factor != factor0)
    return _Deviation(mantissa, top, noise, [(f[:, 0], e[:, 0]) for f, e in median])


def _median(deviation: _Deviation, log_unit: Array) -> tuple[Array, Array]:
    terms = [np.where(f == 0, 0, f * np.exp(e - log_unit)) for f, e in deviation.median]
    sizes = [abs(term) * (2 + abs(e)) for term, (_, e) in zip(terms, deviation.median, strict=True)]
    return np.sum(terms, axis=0), ROUNDOFF * np.sum(sizes, axis=0)


def _uncancelled(
    family: Formulas, shapes: Sequence[Array], deviation: _Deviation, bump: Bump
) -> tuple[Array, Array]:
    """Q at the centre where its factors cancel, as in (1 - u^k)/k, checked by Q's stable form."""
    assert family.code.quantile
    factors, exponents = np.swapaxes(deviation.median, 0, 1)
    terms = factors * np.expm1(exponents)
    at = level_of_logit(family.code.variable, np.full(terms.shape[1], bump.centre))
    error = abs(terms.sum(axis=0) - family.code.quantile(at, *shapes))
    error += ROUNDOFF * np.sum(abs(terms) * (4 + abs(exponents)), axis=0)
    return terms.sum(axis=0), np.where(factors.sum(axis=0) == 0, error, np.inf)


def _integral(grid: _Grid, terms: Array, noise: Array, rows: Array) -> tuple[Array, Array]:
    """The integrals against each of these rows, and their errors."""
    rounding = ROUNDOFF * noise + grid.doubts * abs(terms)
    errors = abs((rows * grid.roughness) @ terms.T) + abs(rows) @ rounding.T
    return rows @ terms.T, errors


class _Weights(NamedTuple):
    """Those of the L-moments at the nodes, with the rule's own: exp(logs) times each row."""

    logs: Array
    rows: Array
    noise: Array
    """Their relative rounding error, in units of ROUNDOFF."""


@functools.lru_cache(maxsize=32)
def _kept_weights(variable: str, step: float, order: int, trim: Trim) -> _Weights:
    bump = weights.bump_of(trim)
    grid = _rule_on_bump(variable, step, bump) if bump else rule(variable, step)
    return _weights(variable, grid, order, trim)


def _weights(variable: str, grid: _Grid, order: int, trim: Trim) -> _Weights:
    at = grid.at
    if bump := weights.bump_of(trim):
        logit = level_of_normal("u", at.base).base if variable == "z" else at.base
        offset, constant = logit - bump.centre, 1.0
        logs = grid.log_weight - (at.log_u + at.log_v) + bump.log_density(offset)
        # A node is a rounding out of place, which counts in proportion to the bump's steepness.
        moved = abs(logit) * (bump.slope(offset) + 1 / bump.width)
        centred, noise = bump.centred(offset), abs(logs) + moved
    else:
        logs = grid.log_weight + float(trim[0]) * at.log_u + float(trim[1]) * at.log_v
        centred = (np.exp(at.log_u) - np.exp(at.log_v)) / 2 + (0.5 - weights.mean_level(trim))
        constant, noise = weights.beta_constant(trim), abs(logs)
    rows = weights.polynomials(np.full(centred.shape, constant), centred, order, trim)
    return _Weights(logs, np.array(list(rows)), order + noise)


def lmoments(
    family: Formulas, order: int, trim: Trim, step: float, shapes: Sequence[Array], count: int
) -> Estimate:
    """lambda_1 ... lambda_order."""
    bump, variable = weights.bump_of(trim), family.code.variable
    grid = _grid_on_bump(family, shapes, step, bump) if bump else _grid(family, shapes, step)
    if step == _PANELS:
        weight = _weights(variable, grid, order, trim)
    else:
        weight = _kept_weights(variable, step, order, trim)
    deviation = deviations(family, shapes, grid.at, count, bump)
    logs = deviation.exponent + weight.logs
    log_unit = np.max(logs, axis=-1)
    size = np.exp(logs - log_unit[:, None])
    terms = deviation.mantissa * size
    noise = deviation.noise * size + abs(terms) * weight.noise
    values, errors = _integral(grid, terms, noise, weight.rows)
    median, median_error = _median(deviation, log_unit)
    if bump:
        other, other_error = _uncancelled(family, shapes, deviation, bump)
        unit = np.exp(log_unit)
        better = other_error / unit < median_error
        median = np.where(better, other / unit, median)
        median_error = np.where(better, other_error / unit, median_error)
    values[0] += median
    errors[0] += median_error
    if bump and trim[0] == trim[1]:  # Rounding would swamp an odd order that is exactly 0.
        symmetric = family.are_symmetric(shapes, count)
        values[::2, symmetric] = errors[::2, symmetric] = 0
    return Estimate(log_unit, np.zeros(count), values, errors)


def moments(
    family: Formulas, order: int, step: float, shapes: Sequence[Array], count: int
) -> Estimate:
    """The mean, and the central moments up to `order`."""
    grid = _grid(family, shapes, step)
    deviation = deviations(family, shapes, grid.at, count)
    log_unit = np.max(deviation.exponent + grid.log_weight / order, axis=-1)
    raw, raw_errors = [], []
    for n in range(1, order + 1):
        logs = n * (deviation.exponent - log_unit[:, None]) + grid.log_weight
        lower = deviation.mantissa ** (n - 1) * np.exp(logs)
        terms = lower * deviation.mantissa
        noise = n * abs(lower) * deviation.noise + abs(terms * grid.log_weight)
        (value,), (error,) = _integral(grid, terms, noise, np.ones((1, terms.shape[1])))
        raw.append(value)
        raw_errors.append(error)
    about_median = Estimate(log_unit, np.zeros(count), np.array(raw), np.array(raw_errors))
    return about_the_mean(about_median, *_median(deviation, log_unit))


def about_the_mean(estimate: Estimate, centre: Array, centre_error: Array) -> Estimate:
    """The mean and the central moments, from the moments about a centre."""
    raw = [np.ones(centre.size), *estimate.values]
    raw_errors = [np.zeros(centre.size), *estimate.errors]
    values, errors = [raw[1] + centre], [raw_errors[1] + centre_error]
    for n in range(2, len(raw)):
        factors = [math.comb(n, i) * (-raw[1]) ** (n - i) for i in range(n + 1)]
        values.append(np.sum(np.multiply(factors, raw[: n + 1]), axis=0))
        errors.append(n * np.sum(np.abs(factors) * raw_errors[: n + 1], axis=0))
    return estimate._replace(values=np.array(values), errors=np.array(errors))
