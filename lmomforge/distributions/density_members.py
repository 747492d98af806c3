"""The distribution with a declared density, at loc 0 and scale 1, from its generated code.

Callers silence NumPy's warnings.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lmomforge.catalogue import Formulas, masses, panels, peaks
from lmomforge.catalogue.levels import Level, level_at, level_of, log_complement
from lmomforge.catalogue.spans import Place, Spans
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.distributions.density_tails import Tails, both_tails
from lmomforge.distributions.polynomials import CROWD
from lmomforge.errors import UndecidedError

if TYPE_CHECKING:
    from lmomforge.generated._record import Piece

_LIMITS = np.array([2.0**500, 2.0**400, 700, 350])[:, None]
"""Values of y at which a density has reached its limit at an end; the last two, if those cancel."""
_OFFSETS, _WEIGHTS = np.array([[-2], [-1], [1], [2]]), np.array([1, -8, 8, -1])
_NOISE = 1e-11


class DensityMembers:
    """Valid members of one family. `rows` says which member each argument belongs to."""

    variable = "u"

    def __init__(self, family: Formulas, shapes: Sequence[Array], count: int) -> None:
        assert family.code.density
        self._given = family, shapes, count
        shapes, offset = family.centred(shapes)
        self._offset = offset + np.zeros(count)
        self._spans = spans = Spans(family.code.density, shapes, count)
        self._tails, self._symmetric = Tails(spans, shapes), family.are_symmetric(shapes, count)
        self._first = np.searchsorted(spans.member, np.arange(count))
        self._last = np.searchsorted(spans.member, np.arange(count), "right") - 1

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process cannot import the routines of a user's family by their names.
        return DensityMembers, self._given

    def support(self, rows: Rows) -> tuple[Array, Array]:
        """The least and the greatest value."""
        rows = rows[:1] if self._spans.count == 1 else rows
        return self._spans.low[self._first[rows]], self._spans.high[self._last[rows]]

    def value(self, base: Array, rows: Rows) -> Array:
        """The quantile at a value of logit(u)."""
        return self.transform(level_at(self.variable, base), rows)

    def quantile(self, p: Array, rows: Rows, upper: bool) -> Array:
        """The value with probability p below it or, if `upper`, above it."""
        return self.transform(level_of(self.variable, p, upper), rows)

    def transform(self, at: Level, rows: Rows) -> Array:
        """The quantile at a level."""
        x = self._spans.x(*self._inverse(at, rows))
        return np.asarray(
            self._offset[rows] + np.where((at.base == 0) & self._symmetric[rows], 0, x)
        )

    def explain(self, member: str) -> None:
        """Raise if the only member gives NaN because its mass could not be found."""
        with np.errstate(all="ignore"):
            if not self._tails.cells.known[0]:
                raise UndecidedError(
                    f"The density of {member} cannot be integrated in doubles: it is too narrow,"
                    " or too rough, or its formula loses its digits."
                )

    def prepare(self) -> None:
        """Get ready for many quantiles that are asked for one at a time."""
        self._tails.tabulate()

    def deviations(self, at: Level) -> tuple[Array, Array]:
        """The only member's quantiles less its median, as factors and exponents."""
        rows = np.zeros(at.base.size, dtype=np.intp)
        median = self._spans.x(*self._inverse(level_at(self.variable, np.zeros(1)), rows[:1]))[rows]
        signs, logs = self._spans.deviations(*self._inverse(at, rows), median)
        return np.sign(signs), logs

    def logpdf(self, values: Array, rows: Rows) -> Array:
        """The log density. Where two pieces meet, it is that of the upper."""
        values = values - self._offset[rows]
        span, y = self._located(values, rows)
        inside = (self._spans.low[span] <= values) & (values <= self._spans.high[span])
        return np.where(inside & np.isfinite(values), self._logpdf(span, y, values), -np.inf)

    def logpdf_at(self, at: Level, rows: Rows) -> Array:
        """The log density at the quantile of a level."""
        return self._logpdf(*self._inverse(at, rows))

    def log_tails(self, values: Array, rows: Rows) -> tuple[Array, Array]:
        """The logarithms of the cdf and the sf."""
        return self._log_tails(*self._located(values - self._offset[rows], rows))

    def landmarks(self) -> tuple[Array, bool]:
        """Increasing logits between which the only member's Q is smooth, and if they suffice."""
        below, above = self._log_tails(*self._mesh())
        bases = below - above
        return np.unique(bases[abs(bases) < 700]), bool(self._tails.cells.known[0])

    def marks(self) -> Array | None:
        """Values that crowd around the only member's narrow features, if all can be found."""
        ends = np.repeat([self._spans.low, self._spans.high], CROWD)
        if self._given[0].source.is_shipped:
            return np.asarray(self._offset + ends)
        values = self._offset + np.append(ends, self._spans.x(*self._mesh()))
        return values if self._tails.cells.known[0] else None

    def _mesh(self) -> tuple[Rows, Array]:
        cells = self._tails.cells
        inner = (cells.low > -panels.FAR) & (cells.high < panels.FAR)
        y = np.linspace(cells.low[inner], cells.high[inner], 16)
        return np.tile(cells.span[inner], len(y)), y.ravel()

    def modes(self, rows: Rows) -> Array:
        """The mode of each member, or NaN where the density is flat."""
        spans, cells = self._spans, self._tails.cells
        every = np.arange(spans.member.size)
        # Candidates: the best node of each cell, the peaks that a scan shows, and the ends.
        inner = np.flatnonzero((cells.low > -panels.FAR) & (cells.high < panels.FAR))
        y = np.linspace(cells.low[inner], cells.high[inner], panels.ORDER)
        logs = np.fmax(self._heights(cells.span[inner], y), -np.inf)
        best = y[np.argmax(logs, axis=0), np.arange(inner.size)]
        span, centre, width = peaks.climbed(self._heights, every)
        span = np.concatenate([cells.span[inner], span])
        y = self._summits(span, np.append(best, centre), np.append(y[1] - y[0], width / 2))
        ends = np.repeat([-np.inf, np.inf], every.size)
        span, y = np.concatenate([span, every, every]), np.append(y, ends)
        heights = np.fmax(self._logpdf(span, y), -np.inf) + _NOISE * np.isinf(y)
        member = spans.member[span]
        highest = np.lexsort([-heights, member])[np.searchsorted(np.sort(member), rows)]
        x, offset = spans.x(span[highest], y[highest]), self._offset[rows]
        at_0 = self._symmetric[rows] & (self.logpdf(offset, rows) > heights[highest] - 1e-14)
        owner, top = spans.member[cells.span[inner]], logs.max(axis=0)
        rise = masses.largest(owner, top, spans.count)
        rise += masses.largest(owner, np.where(top > -np.inf, -logs.min(axis=0), top), spans.count)
        return np.where((rise < 1e-14) | ~cells.known, np.nan, self._offset)[rows] + np.where(
            at_0, 0, x
        )

    def _heights(self, span: Rows, y: Array) -> Array:
        value, size = self._spans.read(_log_pdf, 2, span, y)
        return np.where(size < 1e13 * (100 + abs(value)), value, -np.inf)

    def _summits(self, span: Rows, y: Array, reach: Array) -> Array:
        """Bisect on a five-point slope, which places a peak far better than heights can."""
        low, high = y - reach, y + reach
        for _ in range(45):
            middle = (low + high) / 2
            climbing = _WEIGHTS @ self._heights(span, middle + reach / 200 * _OFFSETS) > 0
            low, high = np.where(climbing, middle, low), np.where(climbing, high, middle)
        return np.where(self._heights(span, low) > self._heights(span, y) - _NOISE, low, y)

    def _located(self, values: Array, rows: Rows) -> tuple[Rows, Array]:
        """The last span that starts at or below each value, or else the first, and y there."""
        spans, span = self._spans, self._first[rows]
        for _ in range(len(spans.density.pieces) - 1):
            following = np.minimum(span + 1, self._last[rows])
            span = np.where(spans.low[following] <= values, following, span)
        low, high = spans.low[span], spans.high[span]
        y = np.where(
            values <= low, -np.inf, np.where(values >= high, np.inf, spans.y(span, values))
        )
        return span, y

    def _logpdf(self, span: Rows, y: Array, x: Array | None = None) -> Array:
        spans = self._spans
        if x is None:
            logs = spans.read(_log_pdf, 2, span, y)[0].copy()
        else:
            logs = spans.read(_log_pdf_of_x, 1, span, y, x)[0].copy()
        if (ends := np.flatnonzero(np.isinf(y))).size:
            (far, nearer, last, before), sizes = spans.read(
                _log_pdf, 2, span[ends], np.sign(y[ends]) * _LIMITS
            )
            limit = np.where(abs(far - nearer) > 1e-9, (far - nearer) * np.inf, far)
            is_known = np.where(
                np.isinf(far), ~(abs(last - before) < 1e-9), sizes[0] < 1e12 * (1 + abs(far))
            )
            logs[ends] = np.where(is_known, limit, last)
        return logs if spans.density.has_mass_1 else logs - self._log_masses[spans.member[span]]

    @cached_property
    def _log_masses(self) -> Array:
        cells, logs = self._tails.cells, np.full(self._spans.count, -np.inf)
        np.logaddexp.at(logs, self._spans.member, cells.whole)
        return np.where(cells.known, logs, np.nan)

    @cached_property
    def _shares(self) -> tuple[Array, Array, Array]:
        """The logarithms of the probabilities before each span, within it, and after it."""
        member = self._spans.member
        own = np.zeros(member.size)
        if not self._tails.alone.all():
            own = self._tails.cells.whole - self._log_masses[member]
        before, after = masses.outside(np.logaddexp, member, own, -np.inf)
        return before, own, after

    def _log_tails(self, span: Rows, y: Array) -> tuple[Array, Array]:
        if self._tails.alone.all():
            return self._tails.logs(span, y)
        upper, logs = np.zeros(y.size, dtype=bool), np.full(y.size, np.nan)
        if (on := np.flatnonzero(np.isfinite(y))).size:
            upper[on], logs[on] = self._tails.closed(span[on], y[on])
        if (on := np.flatnonzero(np.isnan(logs))).size:
            below, above = self._tails.logs(span[on], y[on])
            before, own, after = (share[span[on]] for share in self._shares)
            below = np.logaddexp(before, np.where(own == -np.inf, own, own + below))
            above = np.logaddexp(after, np.where(own == -np.inf, own, own + above))
            upper[on], logs[on] = ~(below < above), np.minimum(below, above)
        return both_tails(upper, logs)

    def _inverse(self, at: Level, rows: Rows) -> tuple[Rows, Array]:
        span = self._first[rows]
        if self._tails.alone.all():
            return span, self._tails.inverse(span, at.base)
        before, own, after = self._shares
        for _ in range(len(self._spans.density.pieces) - 1):
            beyond = at.base > np.logaddexp(before, own)[span] - after[span]
            span = np.minimum(span + beyond, self._last[rows])
        # What the level leaves of the span on each side, from the tail that has the digits.
        lower = at.base < 0
        level = np.where(lower, at.log_u, at.log_v)
        near = _log_less(level, np.where(lower, before[span], after[span]))
        far = _log_less(own[span], near)
        logit = np.where(np.isinf(at.base), at.base, np.where(lower, near - far, far - near))
        return span, self._tails.inverse(span, logit)


def _log_less(log_a: Array, log_b: Array) -> Array:
    """log(a - b), or -inf where b is as large but for rounding."""
    return np.where(log_b < log_a - 1e-15, log_a + log_complement(log_b - log_a), -np.inf)


def _log_pdf(piece: "Piece", at: Place, shapes: list[Array]) -> Any:
    return piece.log_pdf(at, *shapes)


def _log_pdf_of_x(piece: "Piece", at: Place, shapes: list[Array]) -> list[Any]:
    return [piece.log_pdf(at.exactly(shapes[-1]), *shapes[:-1])[0]]
