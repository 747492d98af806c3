"""The asymptotic covariance of one member's sample L-moments, in doubles where they suffice.

Panels are halved until they resolve the influences. If the estimate of the error then misses the
promise, the matrix comes from high precision.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from lmomforge import exact
from lmomforge.catalogue import Formulas, features, masses, panels
from lmomforge.catalogue.levels import level_at, level_of_logit, log_density
from lmomforge.catalogue.panels import NODES, Flags
from lmomforge.catalogue.spans import Spans
from lmomforge.core.arguments import Trim
from lmomforge.core.results import Array
from lmomforge.core.tolerances import (
    FARTHEST,
    HIGHER_TOLERANCE,
    NEAREST,
    ROUNDOFF,
    TOLERANCE,
    UNDERFLOW,
)
from lmomforge.distributions import influence, integration, weights
from lmomforge.distributions.density_moments import _Nodes
from lmomforge.distributions.influence import Gram, Samples

_ROUNDS, _MOST_PANELS = 48, 2_000
_FINE = 1e-14
"""A panel is halved while its error is above this share of a variance, and above its rounding."""
_RUNGS = 2.0 ** np.arange(20)


def covariance(
    family: Formulas, shapes: Sequence[Array], order: int, trim: Trim
) -> tuple[float, Array]:
    """The logarithm of a unit, and the matrix in its square, of a member that has one."""
    tolerances = np.where(np.arange(order) < 4, TOLERANCE, HIGHER_TOLERANCE)
    with np.errstate(all="ignore"):
        found = next(
            (g for g, e in estimates(family, shapes, order, trim) if all(e <= tolerances)), None
        )
    if found:
        log_unit, matrix = found.log_unit, found.matrix
    else:
        member = {p.name: float(s[0]) for p, s in zip(family.parameters, shapes, strict=True)}
        log_unit, rows = exact.covariance_in_doubles(family.source, member, order, trim)
        matrix = np.array(rows)
    if trim[0] == trim[1] and family.are_symmetric(shapes, 1)[0]:
        matrix[::2, 1::2] = matrix[1::2, ::2] = 0
    return log_unit, matrix


def estimates(
    family: Formulas, shapes: Sequence[Array], order: int, trim: Trim
) -> Iterator[tuple[Gram, Array]]:
    """The matrix from each cover that is worth trying, with the relative error of each variance."""
    covers: Iterator[_OfDensity | _OfQuantile]
    if family.code.density:
        covers = (_OfDensity(family, shapes, trim, parts) for parts in masses.PARTS[:2])
    else:
        covers = iter([_OfQuantile(family, shapes, trim)])
    for cover in covers:
        found = None
        for _ in range(_ROUNDS):
            if (samples := cover.samples()) is None:
                break
            found = influence.gram(samples, order, trim)
            excess = found.truncation - np.maximum(_FINE, 2 * found.rounding)
            rough = np.fmax.reduce(excess) > 0
            if not rough.any() or rough.size > _MOST_PANELS or not cover.halve(rough):
                break
        if found and samples:
            yield found, (found.truncation + found.rounding).sum(axis=1) + found.beyond


class _OfQuantile:
    """Panels of the base, which widen outward and crowd around the narrow features of Q."""

    def __init__(self, family: Formulas, shapes: Sequence[Array], trim: Trim) -> None:
        self._family, self._shapes, self._bump = family, shapes, weights.bump_of(trim)
        variable, self._is_resolved = family.code.variable, True
        ladder = np.concatenate([-_RUNGS[::-1], [0], _RUNGS])
        at = level_at(variable, ladder)
        x, logs = self._deviations(ladder), log_density(variable, at)
        sizes = (
            x.exponent[0]
            + np.log(abs(x.mantissa[0]))
            + influence.log_beta(at.log_u, at.log_v, trim)
        )
        sizes = 2 * sizes + logs
        counts = (sizes > np.fmax.reduce(sizes) - 2 * panels.NEGLIGIBLE) | (
            logs > -panels.NEGLIGIBLE
        )
        first, last = np.flatnonzero(counts)[[0, -1]]
        edges = [ladder[max(first - 1, 0) : last + 2]]
        if self._bump:
            offsets = self._bump.width * np.array([-32, -16, -8, -4, -2, 0, 2, 4, 8, 16, 32])
            edges.append(level_of_logit(variable, self._bump.centre + offsets).base)
        for span in ((NEAREST, FARTHEST), (FARTHEST, UNDERFLOW)) if family.code.gauges else ():
            searched = list(features.finer_and_finer(family.code, shapes, 1, span))
            edges += [nodes.bases[:, [0, -1]].ravel() for nodes in searched[1:]]
            # Far out, it is rounding noise that makes the search give up.
            self._is_resolved &= span[0] == FARTHEST or not any(n.given_up.size for n in searched)
        self._edges = np.unique(np.clip(np.concatenate(edges), *edges[0][[0, -1]]))

    def _deviations(self, bases: Array) -> integration._Deviation:
        at = level_at(self._family.code.variable, bases)
        return integration.deviations(self._family, self._shapes, at, 1, self._bump)

    def samples(self) -> Samples | None:
        """None if the panels may miss a feature."""
        if not self._is_resolved:
            return None
        widths, variable = np.diff(self._edges), self._family.code.variable
        bases = self._edges[:-1] + widths * NODES
        at, x = level_at(variable, bases), self._deviations(bases.ravel())
        factor, exponent, noise = (
            np.broadcast_to(a, (1, bases.size)).reshape(bases.shape) for a in x[:3]
        )
        # At the median itself, a root of |z| has an infinite exponent.
        is_cusp = (bases == 0) & ~np.isfinite(exponent) & (self._bump is None)
        factor, exponent, noise = np.where(is_cusp, 0, [factor, exponent, noise])
        blur, is_end = np.zeros((2, *bases.shape))
        is_end[0, 0] = is_end[-1, -1] = 1
        log_mass = log_density(variable, at) + np.log(widths)
        return Samples(
            at.log_u, at.log_v, log_mass, factor, exponent, ROUNDOFF * noise, blur, is_end
        )

    def halve(self, rough: Flags) -> bool:
        """Whether any could be."""
        before = self._edges
        self._edges = np.union1d(before, (before[:-1] + before[1:])[rough] / 2)
        return self._edges.size > before.size


class _OfDensity:
    """The panels that a density's moments start from."""

    def __init__(self, family: Formulas, shapes: Sequence[Array], trim: Trim, parts: int) -> None:
        assert family.code.density
        self._spans = Spans(family.code.density, family.centred(shapes)[0], 1)
        self._level = weights.mean_level(trim)
        twice = 2 * float(trim[0]), 2 * float(trim[1])
        self._cover = panels.cover(self._spans, parts, masses.MOST_PANELS * parts, 2, twice)

    def samples(self) -> Samples | None:
        """None if the panels lack some of the mass."""
        cover = self._cover = self._cover.take(self._cover.peak > -np.inf)
        if not cover.span.size:
            return None
        nodes = _Nodes(self._spans, cover, self._level)
        missing = nodes.masses.missing(self._spans.density.has_mass_1)[0]
        if nodes.masses.unreal[0] or not missing < masses.MOST_MISSING + 10 * nodes.masses.error[0]:
            return None
        (log_u, below), (log_v, above) = nodes.log_tail(0), nodes.log_tail(1)
        is_lower = log_u < log_v
        log_tail = np.minimum(log_u, log_v)
        log_other = np.log1p(-np.exp(log_tail))
        # x is rounded at its own size, or at that of its distance from an end, and so is y.
        (log_slope,) = self._spans.read(lambda _, at, __: [at.log_slope], 1, cover.span, cover.y)
        exponent = np.maximum(nodes.logs, log_slope)
        factor = np.sign(nodes.signs) * np.exp(nodes.logs - exponent)
        noise = ROUNDOFF * (1 + abs(cover.y)) * np.exp(np.fmin(log_slope - exponent, 0)) / 2
        noise += np.fmax(cover.noise / cover.mean, 0) * abs(factor) / 4
        is_end = np.zeros(factor.shape)
        is_end[0], is_end[-1] = np.diff(cover.span, prepend=-1), np.diff(cover.span, append=-1)
        return Samples(
            np.where(is_lower, log_tail, log_other),
            np.where(is_lower, log_other, log_tail),
            nodes.log_weight,
            factor,
            exponent,
            noise,
            np.where(is_lower, below, above),
            abs(np.sign(is_end)),
        )

    def halve(self, rough: Flags) -> bool:
        """Whether any could be."""
        cover, rough = self._cover, rough & self._cover.divisible
        if rough.any():
            halves = panels.halves(self._spans, cover.take(rough))
            self._cover = panels.joined([cover.take(~rough), halves])
        return bool(rough.any())
