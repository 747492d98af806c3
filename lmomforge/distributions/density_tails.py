"""The mass on each side of a point within its span, and the point with given masses.

The panels that cover a span are its cells, with one more at each end. The mass of each is found to
all its digits, and what a point cuts off is integrated afresh. Callers silence NumPy's warnings.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import chebyshev

from lmomforge.catalogue import masses, panels
from lmomforge.catalogue.levels import log_complement
from lmomforge.catalogue.spans import Place, Spans
from lmomforge.core import newton
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.core.tolerances import ROUNDOFF

if TYPE_CHECKING:
    from lmomforge.generated._record import Piece

_WORST = 1e-8
"""A member whose mass is in more doubt than this has no probabilities."""
_POINTS_AT_ONCE = 2**11
_PER_UNIT, _REACH, _TERMS = 32, 8, 12
"""The table of quantiles has so many polynomials in a unit of asinh(logit), out to `_REACH`."""
_WORTH_A_TABLE = 2000
_WORTH_PROBES, _POINTS_TO_A_PROBE = 100, 6
"""So many points in each span share their first step, which only some of them take."""


class Cells:
    """The cells of all spans in order, with the logarithms of masses."""

    def __init__(self, spans: Spans, shapes: Sequence[Array]) -> None:
        every = np.arange(spans.member.size)
        span, edges = [every], [np.full(every.size, -panels.FAR)]
        self.known = np.zeros(spans.count, dtype=bool)
        """For each member, whether its cells hold all of its mass."""
        for rows, part, cover, mass in masses.searched(spans.density, shapes, ~self.known):
            doubt = mass.missing(spans.density.has_mass_1) + mass.error
            self.known[rows] = (doubt < _WORST) & (mass.noise < 1e3 * _WORST) & ~mass.unreal
            span += [spans.table[rows[part.member], part.piece][cover.span]] * 2
            edges += [cover.low, cover.high]
        keys = np.unique(_keys(np.concatenate(span), np.concatenate(edges)))
        self._starts = keys = keys[keys.imag < panels.FAR]
        self.span, self.low = keys.real.astype(np.intp), keys.imag
        last = np.diff(self.span, append=-1) != 0
        self.high = np.where(last, panels.FAR, np.roll(self.low, -1))
        logs = _log_integrals(spans, self.span, self.low, self.high)
        self.before, self.after = masses.outside(np.logaddexp, self.span, logs, -np.inf)
        self.upto, self.onward = np.logaddexp(self.before, logs), np.logaddexp(self.after, logs)
        self.whole = self.upto[last]
        """The mass of each span."""
        self._logits = _keys(self.span, np.nan_to_num(self.before - self.onward, nan=-1e308))

    def at(self, span: Rows, y: Array) -> Rows:
        """The cells that hold points."""
        return np.asarray(np.searchsorted(self._starts, _keys(span, y), "right") - 1)

    def at_logit(self, span: Rows, logit: Array) -> Rows:
        """The cells in which the masses on the two sides reach a ratio."""
        return np.asarray(np.searchsorted(self._logits, _keys(span, logit), "right") - 1)


def _keys(span: Rows, values: Array) -> Any:
    """Complex numbers are ordered by their real parts first."""
    keys = span.astype(complex)
    keys.imag = values
    return keys


def _log_integrals(spans: Spans, span: Rows, low: Array, high: Array) -> Array:
    logs = np.empty(span.size)
    for start in range(0, span.size, _POINTS_AT_ONCE):
        block = slice(start, start + _POINTS_AT_ONCE)
        logs[block] = panels.log_integrals(spans, span[block], low[block], high[block])
    return logs


class Tails:
    """Probabilities given that the variable is in a span. Cells are made only when needed."""

    def __init__(self, spans: Spans, shapes: Sequence[Array]) -> None:
        self._spans, self._shapes = spans, shapes
        self._worth_a_table = _WORTH_A_TABLE * spans.count
        self._is_first = np.diff(spans.member, prepend=-1) != 0
        self._is_last = np.diff(spans.member, append=-1) != 0
        self.alone = self._is_first & self._is_last
        """Whether each span is its member's only one."""
        self._is_outer = self._is_first | self._is_last if spans.density.has_mass_1 else self.alone

    @cached_property
    def cells(self) -> Cells:
        """The cells."""
        return Cells(self._spans, self._shapes)

    def logs(self, span: Rows, y: Array) -> tuple[Array, Array]:
        """The logarithms of the probabilities below and above points."""
        upper, smaller = y > 0, np.where(np.isinf(y), -np.inf, np.nan)
        if (on := np.flatnonzero(self._is_outer[span] & np.isfinite(y))).size:
            below, above = self._spans.read(_closed_forms, 2, span[on], y[on])
            if not self.alone.all():
                # Only the tail that leads out of the support lies wholly within the span.
                own = span[on]
                log_mass = np.where(self.alone[own], 0, self.cells.whole[own])
                below = np.where(self._is_first[own], below - log_mass, np.nan)
                above = np.where(self._is_last[own], above - log_mass, np.nan)
            upper[on], smaller[on] = _better(below, above)
        if (on := np.flatnonzero(np.isnan(smaller))).size:
            upper[on], smaller[on] = self._integrated(span[on], y[on])
        return both_tails(upper, smaller)

    def closed(self, span: Rows, y: Array) -> tuple[panels.Flags, Array]:
        """Which tail of the whole distribution has a good closed form, and its log, or NaN."""
        return _better(*self._spans.read(_closed_forms, 2, span, y))

    def _integrated(self, span: Rows, y: Array) -> tuple[panels.Flags, Array]:
        cells = self.cells
        cell = cells.at(span, y)
        upper = cells.after[cell] < cells.before[cell]
        low, high = np.where(upper, y, cells.low[cell]), np.where(upper, cells.high[cell], y)
        outer = np.where(upper, cells.after[cell], cells.before[cell])
        logs = np.logaddexp(outer, _log_integrals(self._spans, span, low, high)) - cells.whole[span]
        return upper, np.where(cells.known[self._spans.member[span]], np.minimum(logs, 0), np.nan)

    def inverse(self, span: Rows, logit: Array) -> Array:
        """The y at which the probabilities below and above have these logarithms of their ratio."""
        y = np.where(np.isinf(logit), logit, np.nan)
        if span.size >= self._worth_a_table:
            place = _PER_UNIT * (np.arcsinh(logit) + _REACH)
            on = np.flatnonzero(abs(place - _PER_UNIT * _REACH) < _PER_UNIT * _REACH)
            y[on] = self._tabulated(span[on], logit[on], place[on].astype(np.intp))
        if (on := np.flatnonzero(np.isnan(y) & ~np.isnan(logit))).size:
            y[on] = self._solved(span[on], logit[on])
        return y

    def tabulate(self) -> None:
        """Make the whole table now, and read even single points from it."""
        self._worth_a_table, spans = 0, np.arange(self._spans.member.size)
        logits = np.sinh(np.arange(0.5, 2 * _REACH * _PER_UNIT) / _PER_UNIT - _REACH)
        self.inverse(np.repeat(spans, logits.size), np.tile(logits, spans.size))

    def _solved(self, span: Rows, logit: Array) -> Array:
        cells, cell = self.cells, self.cells.at_logit(span, logit)
        low, high, target = cells.low[cell], cells.high[cell], np.arcsinh(logit)
        first = np.arcsinh(cells.before[cell] - cells.onward[cell])
        last = np.arcsinh(cells.upto[cell] - cells.after[cell])
        start = low + (high - low) * (target - first) / (last - first)
        start = np.where(np.isinf(first), high, np.where(np.isinf(last), low, start))
        if span.size >= _WORTH_PROBES * self._spans.member.size:
            better = self._interpolated(span, target, start)
            start = np.where((low < better) & (better < high), better, start)
        short = 1e-9 * np.minimum(high - low, 1)

        def residual(y: Array, entries: Rows) -> tuple[Array, Array]:
            height, rate = self._straightened(span[entries], y)
            miss = height - target[entries]
            step = miss * rate
            # One more step leaves nothing of a miss of 1e-11, or of 1e-9 if the step is short too.
            return np.where(abs(step) < short[entries], 2e-7, 2e-5) * miss, step

        y = newton.root(residual, low, high, start)
        return np.where(cells.known[self._spans.member[span]], y, np.nan)

    def _straightened(self, span: Rows, y: Array) -> tuple[Array, Array]:
        """asinh(logit), in which even a tail like exp(-exp(y)) is nearly straight, and 1/slope."""
        below, above = self.logs(span, y)
        log_density = self._spans.log_density(span, y)[0] - self.cells.whole[span]
        rate = np.hypot(1, below - above) * np.exp(below + above - log_density)
        return np.arcsinh(below - above), rate

    def _interpolated(self, span: Rows, target: Array, guess: Array) -> Array:
        """Better guesses of y, from Hermite's cubics through the heights at some of these."""
        probes = np.unique(_keys(span, np.nan_to_num(guess)))[::_POINTS_TO_A_PROBE]
        own, y = probes.real.astype(np.intp), probes.imag
        height, rate = self._straightened(own, y)
        a = np.searchsorted(_keys(own, np.nan_to_num(height)), _keys(span, target)) - 1
        a = np.maximum(np.minimum(a, y.size - 2), 0)
        b = np.minimum(a + 1, y.size - 1)
        width, rise = height[b] - height[a], y[b] - y[a]
        t = (target - height[a]) / width
        bend = (1 - t) * (width * rate[a] - rise) - t * (width * rate[b] - rise)
        return np.where(
            (own[a] == span) & (own[b] == span), y[a] + t * (rise + (1 - t) * bend), np.nan
        )

    @cached_property
    def _table(self) -> tuple[Array, panels.Flags]:
        size = self._spans.member.size * 2 * _REACH * _PER_UNIT
        return np.empty((_TERMS, size)), np.zeros(size, dtype=bool)

    def _tabulated(self, span: Rows, logit: Array, place: Rows) -> Array:
        """y from Chebyshev series, made when first needed. NaN where one does not converge."""
        (table, made), size = self._table, 2 * _REACH * _PER_UNIT
        entries = span * size + place
        if (new := np.unique(entries[~made[entries]])).size:
            nodes = chebyshev.chebpts1(_TERMS)
            logits = np.sinh((new % size - size / 2 + (1 + nodes[:, None]) / 2) / _PER_UNIT)
            y = self._solved(np.tile(new // size, _TERMS), logits.ravel()).reshape(logits.shape)
            basis = chebyshev.chebvander(nodes, _TERMS - 1) * 2 / _TERMS
            basis[:, 0] /= 2
            series = np.einsum("ik,ij->kj", basis, y - y[0])
            series[0] += y[0]
            allowed = 1e-13 * _PER_UNIT * abs(series[1]) + 2e-15 * abs(series[0])
            table[:, new] = np.where(abs(series[-2:]).max(axis=0) <= allowed, series, np.nan)
            made[new] = True
        within = 2 * (_PER_UNIT * np.arcsinh(logit) - (place - size // 2)) - 1
        return np.asarray(chebyshev.chebval(within, table.take(entries, axis=1), tensor=False))


def _better(below: Array, above: Array) -> tuple[panels.Flags, Array]:
    # The larger tail serves too, unless it is so near 1 that the other would lose digits.
    least = np.fmin(below, above)
    return (above < below) | np.isnan(below), np.where(least < -0.1, least, np.nan)


def both_tails(upper: panels.Flags, log_tail: Array) -> tuple[Array, Array]:
    """The logarithms of the probabilities below and above, from one of them."""
    rest = log_complement(log_tail)
    return np.where(upper, rest, log_tail), np.where(upper, log_tail, rest)


def _closed_forms(piece: "Piece", at: Place, shapes: list[Array]) -> list[Any]:
    """log F and log(1 - F), or NaN where there is no formula or it has lost digits."""
    found = []
    for formula in (piece.log_cdf, piece.log_sf):
        value, size = formula(at, *shapes) if formula else (np.nan, np.nan)
        exact = np.isfinite(value) & (ROUNDOFF * size < 5e-14 + 2e-15 * abs(value))
        found.append(np.where(exact, value, np.nan))
    return found
