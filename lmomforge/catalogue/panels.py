"""Panels of y that resolve a density, each with the nodes of Lobatto's rule.

They start at each peak, widen outward, and are cut where their last Legendre coefficients are not
small. A panel's ends are nodes, so a steep slope cannot hide its mass between them and the next.
Arrays have a column for each panel. Callers silence NumPy's warnings.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import special

from lmomforge.catalogue import peaks
from lmomforge.catalogue.spans import Spans
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.core.tolerances import ROUNDOFF

Flags = NDArray[np.bool_]
ORDER = 32
NEGLIGIBLE = 42.0
"""What is this far below another in its logarithm does not count beside it."""
FAR = 2.0**42
"""The last y that is integrated over."""
_RUNGS = 4.0 ** np.array([0, 1, 2, 3, 4, 5, 6, 7, 9, 12, 16, 21, 40])
_LADDER = np.concatenate([-_RUNGS[::-1], [0], _RUNGS])[:, None]
_ROUNDS = 64


def _rule() -> tuple[Array, Array, Array, Array]:
    nodes = np.concatenate([[-1], special.roots_jacobi(ORDER - 2, 1, 1)[0], [1]])
    values = legendre.legvander(nodes, ORDER - 1)
    weights = 1 / (ORDER * (ORDER - 1) * values[:, -1] ** 2)
    coefficients = (values * weights[:, None]).T / (weights @ values**2)[:, None]
    partial = legendre.legvander(nodes, ORDER) @ legendre.legint(coefficients, lbnd=-1) / 2
    degrees = ORDER - np.array([1, 2, 3, 9, 10, 11])
    probes = coefficients[degrees] / np.sqrt(2 * degrees + 1)[:, None]
    return (nodes[:, None] + 1) / 2, weights / weights.sum(), partial, probes


NODES, WEIGHTS, PARTIAL, _PROBES = _rule()
"""On [0, 1]. PARTIAL integrates from 0 to each node."""


class Panels(NamedTuple):
    """Intervals of y. `mean` and what follows it are in units of exp(peak)."""

    owner: Rows
    """Whose integral each panel is part of."""
    span: Rows
    low: Array
    high: Array
    logs: Array
    """The log density at the nodes."""
    peak: Array
    unreal: Flags
    """Whether the density was negative or not real at a node. It then counts as 0 there."""
    mean: Array
    last: Array
    """The size of the last coefficients, which is how well a polynomial fits."""
    error: Array
    """That of the mean, which is exact to nearly twice the degree."""
    noise: Array
    """The rounding error of a typical node."""

    def take(self, which: Flags | Rows) -> "Panels":
        """Some of the panels."""
        rows = np.flatnonzero(which) if which.dtype == bool else which
        return Panels._make(field.take(rows, axis=-1) for field in self)

    @property
    def y(self) -> Array:
        """The nodes."""
        return _nodes(self.low, self.high)

    @property
    def log_unit(self) -> Array:
        """What turns a mean into an integral."""
        return self.peak + np.log(self.high - self.low)

    @property
    def divisible(self) -> Flags:
        """Whether the nodes of its halves would still be distinct."""
        return self.high - self.low > 1e-14 * (abs(self.low) + abs(self.high)) + 1e-300


def _nodes(low: Array, high: Array) -> Array:
    """Each is measured from the nearer end, which may be far smaller than the other."""
    steps = (high - low) * NODES[: ORDER // 2]
    return np.concatenate([low + steps, high - steps[::-1]])


def joined(parts: list[Panels]) -> Panels:
    """The panels of all parts, in order."""
    whole = Panels(*(np.concatenate(fields, axis=-1) for fields in zip(*parts, strict=True)))
    return whole.take(np.lexsort([whole.low, whole.owner]))


def roughness(values: Array) -> tuple[Array, Array]:
    """The size of the last coefficients, and the error of the mean if they go on falling."""
    sizes = abs(_PROBES @ values)
    last, earlier = sizes[:3].max(axis=0), sizes[3:].max(axis=0)
    fall = np.fmin(2 * last / earlier, 1)
    return last, last * fall * fall * fall


def measured(spans: Spans, owner: Rows, span: Rows, low: Array, high: Array) -> Panels:
    """Evaluate the density on intervals."""
    logs, sizes = spans.log_density(span, _nodes(low, high))
    peak = logs.max(axis=0)
    if (unreal := np.isnan(peak)).any():
        logs, sizes = np.where(np.isnan(logs), -np.inf, logs), np.where(np.isnan(logs), 0, sizes)
        peak = logs.max(axis=0)
    values = np.exp(logs - np.maximum(peak, -1e308))
    mean = np.einsum("i,ij->j", WEIGHTS, values)
    # The nodes are rounded too, which matters where the density is steep.
    jitter = (1 - values.min(axis=0)) * np.minimum(abs(low), abs(high)) / (high - low)
    noise = ROUNDOFF * (WEIGHTS @ (values * sizes) + np.fmin(jitter, 1e15) * (mean > 0) + mean)
    return Panels(owner, span, low, high, logs, peak, unreal, mean, *roughness(values), noise)


def halves(spans: Spans, panels: Panels) -> Panels:
    """Cut each in the middle or, if that is nearer its peak, where it becomes negligible."""
    counts = panels.logs > panels.peak - NEGLIGIBLE
    before, after = np.argmax(counts, axis=0), np.argmax(counts[::-1], axis=0)
    share = np.where(after > ORDER // 2, NODES[-after, 0], 0.5)
    share = np.where(before > ORDER // 2, NODES[before - 1, 0], share)
    cut = panels.low + (panels.high - panels.low) * share
    cut = np.clip(cut, np.nextafter(panels.low, np.inf), np.nextafter(panels.high, -np.inf))
    low, high = np.concatenate([panels.low, cut]), np.concatenate([cut, panels.high])
    return measured(spans, np.tile(panels.owner, 2), np.tile(panels.span, 2), low, high)


def cover(
    spans: Spans, parts: int, most: int, power: int = 0, trim: tuple[float, float] = (0, 0)
) -> Panels:
    """Panels over all that counts for the mass, and for a trimmed moment of this power.

    The first ones are each cut into `parts`. A span gets no more once it has `most`.
    """
    if spans.count > 1:
        # Once it has freed a block this large, glibc keeps those below instead of paging them in
        # afresh for each temporary, which would take as long as the arithmetic.
        np.empty(30 * 2**20, dtype=np.uint8)
    span, edges, level = _edges(spans, parts > 1, power, trim)
    order = np.lexsort([edges, span])
    span, edges = span[order], edges[order]
    inner = np.flatnonzero((span[1:] == span[:-1]) & (edges[1:] > edges[:-1]))
    cuts = np.linspace(edges[inner], edges[inner + 1], parts + 1)
    span = np.tile(span[inner], parts)
    fresh = measured(spans, span, span, cuts[:-1].ravel(), cuts[1:].ravel())
    # Where the mass cannot warn of a component that was missed, the least trace must be followed.
    tolerance = np.log(1e-11 if spans.density.has_mass_1 and parts == 1 else 1e-14)
    done, counts = [], np.bincount(span, minlength=level.size)
    for _ in range(_ROUNDS):
        rough = np.log(fresh.last) + fresh.log_unit > level[fresh.span] + tolerance
        rough &= (fresh.last > 2 * fresh.noise) & fresh.divisible & (counts[fresh.span] < most)
        if not rough.any():
            break
        counts += np.bincount(fresh.span[rough], minlength=level.size)
        done.append(fresh.take(~rough))
        fresh = halves(spans, fresh.take(rough))
    return joined([*done, fresh])


def _edges(
    spans: Spans, wide: bool, power: int, trim: tuple[float, float]
) -> tuple[Rows, Array, Array]:
    """The first edges with their spans, and a rough logarithm of each span's mass."""
    span, centre, width = peaks.of_density(spans)
    y = np.clip(centre + width * _LADDER, -FAR, FAR)
    logs = np.fmax(spans.log_density(span, y)[0], -np.inf)
    logs += np.log(np.maximum(abs(y - centre), width) / 2)
    top = logs.max(axis=0)
    # A large trim has its weight where a tail is as small as 1/trim.
    counts = logs > top - NEGLIGIBLE - np.log1p(max(trim))
    if power:
        (slopes,) = spans.read(lambda piece, at, shapes: [at.log_slope], 1, span, y)
        distance = slopes + np.log(np.clip(abs(y - centre), width, 1))
        weighted = (logs - top) * (1 + np.where(_LADDER < 0, *trim)) + power * distance
        counts |= weighted > weighted.max(axis=0) - NEGLIGIBLE
    counts[_RUNGS.size] = True
    if wide:
        counts |= abs(y) < 20
    first, after = np.argmax(counts, axis=0), np.argmax(counts[::-1], axis=0)
    rungs = np.arange(_LADDER.size)[:, None]
    rung, column = np.nonzero((rungs >= first - 1) & (rungs <= _LADDER.size - after))
    level = np.full(spans.member.size, -np.inf)
    np.maximum.at(level, span, top)
    return span[column], y[rung, column], level


def log_integrals(spans: Spans, span: Rows, low: Array, high: Array) -> Array:
    """The logarithm of the mass of each interval, with all its digits however small it is."""
    total = np.full(span.size, -np.inf)
    on = np.flatnonzero(low < high)
    fresh = measured(spans, on, span[on], low[on], high[on])
    for count in range(_ROUNDS, -1, -1):
        log_mass = fresh.log_unit + np.log(fresh.mean)
        rough = (fresh.error > 1e-15 * fresh.mean) & (fresh.last > 2 * fresh.noise)
        rough &= fresh.divisible & (np.bincount(fresh.owner)[fresh.owner] < 32) & bool(count)
        np.logaddexp.at(total, fresh.owner[~rough], log_mass[~rough])
        fresh = fresh.take(rough)
        # An unresolved peak is at least as wide as its drop to the next highest node suggests.
        drop = fresh.peak - np.partition(fresh.logs, -2, axis=0)[-2]
        least = total.copy()
        np.maximum.at(least, fresh.owner, fresh.log_unit + np.log(NODES[1] / (1 + drop)))
        counts = fresh.log_unit + np.log(fresh.error) > least[fresh.owner] - 36
        np.logaddexp.at(total, fresh.owner[~counts], log_mass[rough][~counts])
        if not counts.any():
            break
        fresh = halves(spans, fresh.take(counts))
    return total
