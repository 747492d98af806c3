"""Moments of a density by quadrature in doubles, on panels that are fitted to each member.

lambda_r is the mean of (x - c) w_r(F(x)), for a c near the median. F is summed from the left and
1 - F from the right, so that each keeps its digits in its own tail. Everything is divided by the
mass found, and a mass that should be 1, but is not, leaves the member unsettled. At a large trim, c
is in the weight's bump, and panels are cut there until they are only a few times as wide as it.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lmomforge.catalogue import Formulas, masses, panels
from lmomforge.catalogue.masses import Masses
from lmomforge.catalogue.panels import PARTIAL, WEIGHTS, Panels
from lmomforge.catalogue.spans import Spans
from lmomforge.core.arguments import Trim
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.core.tolerances import ROUNDOFF
from lmomforge.distributions import weights
from lmomforge.distributions.integration import Estimate, about_the_mean
from lmomforge.distributions.weights import Bump

_ROUNDS, _ROUNDS_ON_BUMP = 12, 32
_WIDTHS = 8
"""How many of a bump's widths a panel may span."""
_FINE = 1e-14
"""A panel is cut while its error is above this share of the integral of the absolute value."""
_AVERAGED = 0.25
"""What is left of the rounding of a panel's nodes in their mean, as a share of its bound."""


class _Integrands(NamedTuple):
    """Values at the nodes, whose means over the panels add up to the integrals."""

    log_unit: Array
    terms: Iterator[Array]
    doubt: Array | float = 0.0
    """The relative error of each panel's terms, beyond that of its density."""
    steepness: Array | float = 1.0
    """By how much the terms magnify an error in the logarithm of a tail."""
    noise: Array | float = 0.0
    """The relative rounding error of a node's term, beyond that of its density."""
    leverage: Array | float = 1.0
    """By how much an error in a panel's mass shifts a bump."""
    hiding: panels.Flags | bool = False
    """Whether a panel's nodes could all miss the weight."""


class _Nodes:
    """The panels of some members, with x less a centre as a sign and a logarithm."""

    def __init__(self, spans: Spans, cover: Panels, level: float) -> None:
        self.cover, self.count = cover, spans.count
        self.member = member = spans.member[cover.span]
        self.masses: Masses = masses.weighed(spans, cover)
        below, _ = masses.outside(np.add, member, self.masses.shares, 0)
        self.log_weight = cover.logs + (np.log(cover.high - cover.low) - self.masses.log[member])
        self.levels = below + PARTIAL @ np.exp(self.log_weight)
        y = cover.y
        middle = np.flatnonzero(below <= level)
        middle = middle[np.diff(member[middle], append=-1) != 0]
        node = np.argmin(abs(self.levels[:, middle] - level), axis=0)
        self.centre = np.full(self.count, np.nan)
        self.centre[member[middle]] = spans.x(cover.span[middle], y[node, middle])
        self.signs, self.logs = spans.deviations(cover.span, y, self.centre[member])

    def log_tail(self, side: int) -> tuple[Array, Array]:
        """log F or log(1 - F) at the nodes, and its error."""
        cover = self.cover
        log_unit = cover.log_unit - self.masses.log[self.member]
        outer = masses.outside(np.logaddexp, self.member, log_unit + np.log(cover.mean), -np.inf)[
            side
        ]
        top = np.fmax(np.maximum(outer, log_unit), -1e308)
        matrix = PARTIAL[::-1, ::-1] if side else PARTIAL
        blur = np.exp(log_unit - top) * (cover.last / panels.ORDER + ROUNDOFF * cover.mean)
        tail = np.maximum(np.exp(outer - top) + matrix @ np.exp(self.log_weight - top), blur)
        return top + np.log(tail), np.fmin(blur / tail, 1)

    def total(self, values: Array | panels.Flags) -> Array:
        """The sum over each member's panels."""
        return masses.totals(self.member, values, self.count)


def lmoments(
    family: Formulas, order: int, trim: Trim, parts: int, shapes: Sequence[Array], count: int
) -> Estimate:
    """lambda_1 ... lambda_order."""

    bump = weights.bump_of(trim)

    def integrands(nodes: _Nodes) -> _Integrands:
        return _on_bump(nodes, order, trim, bump) if bump else _plain(nodes, order, trim)

    shapes, offset = family.centred(shapes)
    found, centre = _integrals(family, shapes, count, parts, integrands, order, 1, trim)
    found.values[0] += centre
    symmetric = family.are_symmetric(shapes, count) & (trim[0] == trim[1])
    return _placed(found, centre, symmetric, offset)


def _plain(nodes: _Nodes, order: int, trim: Trim) -> _Integrands:
    logs, blur = nodes.log_weight + nodes.logs, np.zeros(())
    for side, power in enumerate(map(float, trim)):
        if power:
            log_tail, error = nodes.log_tail(side)
            logs, blur = logs + power * log_tail, blur + power * error
    log_unit = masses.largest(nodes.member, logs.max(axis=0), nodes.count)
    sizes = np.exp(logs - log_unit[nodes.member])
    doubt = _typical(sizes, blur) if any(trim) else 0.0
    signed = np.copysign(sizes, nodes.signs)
    if any(trim):
        signed *= weights.beta_constant(trim)
    terms = weights.polynomials(signed, nodes.levels - weights.mean_level(trim), order, trim)
    return _Integrands(log_unit, terms, doubt, 1 + float(max(trim)))


def _on_bump(nodes: _Nodes, order: int, trim: Trim, bump: Bump) -> _Integrands:
    (log_u, blur_u), (log_v, blur_v) = nodes.log_tail(0), nodes.log_tail(1)
    offset = log_u - log_v - bump.centre
    logs = nodes.log_weight + nodes.logs + bump.log_density(offset) - (log_u + log_v)
    log_unit = masses.largest(nodes.member, logs.max(axis=0), nodes.count)
    sizes = np.exp(logs - log_unit[nodes.member])
    terms = weights.polynomials(np.copysign(sizes, nodes.signs), bump.centred(offset), order, trim)

    cover, (u, v), slope = nodes.cover, bump.levels, 1 + bump.slope(offset)
    low, high = offset.min(axis=0) / bump.width, offset.max(axis=0) / bump.width
    # The nodes are rounded, which counts in proportion to the widths that a panel spans.
    jitter = np.maximum(abs(cover.low), abs(cover.high)) / (cover.high - cover.low)
    noise = _typical(sizes, 2 * slope * (abs(log_u) + abs(log_v))) + jitter * np.fmin(
        high - low, 100
    )
    return _Integrands(
        log_unit,
        terms,
        doubt=_typical(sizes, slope * (blur_u + blur_v)),
        noise=ROUNDOFF * noise,
        leverage=np.where(low < 0, 1 / u, 0) + np.where(high > 0, 1 / v, 0),
        hiding=(low < _WIDTHS / 2) & (high > -_WIDTHS / 2) & (high - low > _WIDTHS),
    )


def _typical(sizes: Array, values: Array) -> Array:
    """The mean over each panel, weighed by the sizes of its terms."""
    return np.asarray(np.fmax(WEIGHTS @ (sizes * values) / np.maximum(WEIGHTS @ sizes, 1e-300), 0))


def moments(
    family: Formulas, order: int, parts: int, shapes: Sequence[Array], count: int
) -> Estimate:
    """The mean, and the central moments up to `order`."""

    def integrands(nodes: _Nodes) -> _Integrands:
        tops = np.max(nodes.logs + nodes.log_weight / order, axis=0)
        log_unit = masses.largest(nodes.member, tops, count)
        logs, signs = nodes.logs - log_unit[nodes.member], np.sign(nodes.signs)
        powers = range(1, order + 1)
        terms = (np.exp(n * logs + nodes.log_weight) * (signs if n % 2 else 1) for n in powers)
        return _Integrands(log_unit, terms)

    shapes, offset = family.centred(shapes)
    raw, centre = _integrals(family, shapes, count, parts, integrands, order, order, (0, 0))
    found = about_the_mean(raw, centre, np.zeros(count))
    return _placed(found, centre, family.are_symmetric(shapes, count), offset)


def _placed(found: Estimate, centre: Array, symmetric: panels.Flags, offset: Array) -> Estimate:
    """Make the odd moments of symmetric members exactly 0, and then move all by the offset."""
    found.values[::2, symmetric] = found.errors[::2, symmetric] = 0
    moved = np.where(offset == 0, 0, offset * np.exp(-found.log_unit))
    found.values[0] += moved
    found.errors[0] += ROUNDOFF * (abs(centre) + abs(moved)) * (2 + abs(found.log_unit))
    return found


def _integrals(
    family: Formulas,
    shapes: Sequence[Array],
    count: int,
    parts: int,
    integrands: Callable[[_Nodes], _Integrands],
    order: int,
    power: int,
    trim: Trim,
) -> tuple[Estimate, Array]:
    """The integrals, with panels cut until they resolve every integrand, and the centres."""
    assert family.code.density
    spans, most = Spans(family.code.density, shapes, count), masses.MOST_PANELS * parts + 4 * order
    cover = panels.cover(spans, parts, most, power, (float(trim[0]), float(trim[1])))
    bump = weights.bump_of(trim)
    log_unit, centre = np.full((2, count), np.nan)
    values, errors = np.full((2, order, count), np.nan)
    for _ in range(_ROUNDS_ON_BUMP if bump else _ROUNDS):
        if not cover.span.size:
            break
        nodes = _Nodes(spans, cover, weights.mean_level(trim))
        found = integrands(nodes)
        sums, misses, rough = _sums(nodes, found, spans, bump)
        rows: Rows = np.unique(nodes.member)
        log_unit[rows], centre[rows] = found.log_unit[rows], nodes.centre[rows]
        values[:, rows], errors[:, rows] = sums[:, rows], misses[:, rows]
        rough &= cover.divisible & (np.bincount(cover.span)[cover.span] < most)
        if not rough.any():
            break
        kept = (nodes.total(rough) > 0)[nodes.member] & ~rough
        cover = panels.joined([cover.take(kept), panels.halves(spans, cover.take(rough))])
    half = np.exp(-log_unit / 2)
    return Estimate(log_unit, np.zeros(count), values, errors), centre * half * half


def _sums(
    nodes: _Nodes, found: _Integrands, spans: Spans, bump: Bump | None
) -> tuple[Array, Array, panels.Flags]:
    """The integrals, their errors, and which panels are worth cutting."""
    cover, mass, member = nodes.cover, nodes.masses, nodes.member
    noise = np.fmax(cover.noise / cover.mean, 0) + ROUNDOFF * np.minimum(abs(cover.peak), 1e3)
    # The rounding of an exponent is the same at every node, and grows along a slow tail.
    drift = ROUNDOFF * found.steepness * abs(cover.low + cover.high)
    missing = mass.missing(spans.density.has_mass_1)
    # So is that of a constant, but the mass takes it out, unless each component has its own.
    pieces = spans.density.pieces
    constants = mass.noise / 4 if len(pieces) > 1 or pieces[0].bumps else 0
    usable = (missing < masses.MOST_MISSING) & ~mass.unreal
    values, errors, rough = [], [], np.zeros(member.size, dtype=bool)
    shares, shift = mass.shares * found.leverage, np.zeros(nodes.count)
    if bump:
        # An error in either tail's mass shifts the bump, which moves lambda1 most of all.
        ends = masses.beyond(cover, np.exp(cover.logs[[0, -1]] - cover.peak))
        slips, outer = (np.fmax(shares * part / cover.mean, 0) for part in (cover.error, ends))
        rough |= (slips > ROUNDOFF) & (cover.last > 2 * cover.noise)
        shift = np.sqrt(nodes.total((_AVERAGED * noise * shares) ** 2)) + nodes.total(slips + outer)
        shift += missing / min(bump.levels) + constants + ROUNDOFF * (1 + abs(bump.centre))
    noise = noise + found.noise
    for index, terms in enumerate(found.terms):
        sizes = WEIGHTS @ abs(terms)
        whole = nodes.total(sizes)
        last, error = panels.roughness(terms)
        doubt = found.doubt * sizes
        rough |= (error > _FINE * whole[member]) & (last > 2 * (noise + drift) * sizes)
        rough |= (doubt > _FINE * whole[member]) & (found.doubt > noise)
        # An error in a panel's mass also moves the level of every other.
        effect = sizes if bump else sizes + mass.shares * whole[member]
        random = np.sqrt(nodes.total((_AVERAGED * noise * effect) ** 2 + error**2))
        outside = nodes.total(doubt + drift * effect / 2 + masses.beyond(cover, terms[[0, -1]]))
        shared = (mass.error / 4 + missing + constants + 4 * ROUNDOFF) * whole
        if bump:
            shared += shift * whole * (2 if index else 2 / bump.width)
        values.append(nodes.total(WEIGHTS @ terms))
        errors.append(np.where(usable, random + outside + shared, np.inf))
    hidden = nodes.total(hiding := found.hiding & np.ones_like(rough)) > 0
    # Until the bump is found, the terms say nothing of which other panels count.
    rough = np.where(hidden[member], hiding, rough)
    return np.array(values), np.where(hidden, np.inf, errors), rough & usable[member]
