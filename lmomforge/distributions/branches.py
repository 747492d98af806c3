"""The distribution of Q(base), at loc 0 and scale 1, from a family's generated code.

The axis of `base` is cut into branches, on each of which Q is monotone. Probabilities and densities
are sums over the branches. Callers silence NumPy's warnings.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from lmomforge.catalogue import Formulas
from lmomforge.catalogue.levels import (
    Level,
    level_at,
    level_of,
    log_between,
    log_complement,
    log_density,
)
from lmomforge.core import newton
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.distributions import folding

Flags = np.typing.NDArray[np.bool_]
_FAR = 2.0**500
"""A base at which functions have reached their limits, and whose square is still finite."""
_LEAST_APART = 1e-12
_LAST = (1 - 1e-12) * np.finfo(float).max


class _Branch(NamedTuple):
    """Where values fall on one branch. Those outside its range fall at the nearer end."""

    low: Array
    high: Array
    rising: Flags
    base: Array
    reached: Flags


class Members:
    """Valid members of one family. `rows` says which member each argument belongs to."""

    def __init__(self, family: Formulas, shapes: Sequence[Array], count: int) -> None:
        self._family, self._shapes, self._count = family, shapes, count
        self.variable: str = family.code.variable

    @cached_property
    def edges(self) -> Array:
        """The ends of each member's branches. Spare ones are empty, at infinity."""
        turns = folding.turning_points(self._family, self._shapes, self._count)
        ends = np.full((self._count, 1), np.inf)
        return np.hstack([-ends, turns, ends])

    @cached_property
    def heights(self) -> Array:
        """Q at the edges."""
        rows = np.repeat(np.arange(self._count), self.edges.shape[1])
        return self.value(self.edges.ravel(), rows).reshape(self.edges.shape)

    def support(self, rows: Rows) -> tuple[Array, Array]:
        """The least and the greatest value."""
        heights = self._of(self.heights, rows)
        return heights.min(axis=1), heights.max(axis=1)

    def value(self, base: Array, rows: Rows) -> Array:
        """Q at a base."""
        return self.transform(level_at(self.variable, base), rows)

    def transform(self, at: Level, rows: Rows) -> Array:
        """Q at a level, or its limit at the levels 0 and 1."""
        values = self._formula(at, rows)
        if (lost := np.isnan(values)).any():
            lost &= np.isinf(at.base)
            far = np.sign(at.base[lost]) * _FAR
            inner, outer = (
                self._formula(level_at(self.variable, base), rows[lost]) for base in (far / 2, far)
            )
            settled = np.isinf(outer) | (abs(outer - inner) <= 1e-9 * abs(inner))
            vanishes = abs(outer) < np.minimum(abs(inner), 1e-9)
            outer, settled = np.where(vanishes, 0, outer), settled | vanishes
            values[lost] = np.where(settled, outer, np.sign(outer - inner) * np.inf)
        return values

    def branch_logpdf(self, base: Array, rows: Rows) -> Array:
        """The log density at Q(base) that is due to the branch through that base."""
        ends = np.isinf(base)
        at = level_at(self.variable, np.where(ends, np.sign(base) * _FAR, base))
        own = 0 if self.variable == "u" else log_density(self.variable, at)
        logs = own - self._log_slope(at, rows)
        return np.where(ends & (abs(logs) > 1e50), logs * np.inf, logs)

    def logpdf(self, values: Array, rows: Rows) -> Array:
        """The log density."""
        if not (direct := self._family.code.log_pdf):
            return self._summed_logpdf(values, rows)
        low, high = self.support(rows)
        logs = direct(values, *(self._of(shape, rows) for shape in self._shapes))
        outside = (values < low) | (values > high)
        is_done = outside | ((low < values) & (values < high) & np.isfinite(logs))
        logs = np.where(outside | np.isinf(values), -np.inf, logs)
        if (left := np.flatnonzero(~is_done & np.isfinite(values))).size:
            logs[left] = self._summed_logpdf(values[left], rows[left])
        return np.asarray(logs)

    def _summed_logpdf(self, values: Array, rows: Rows) -> Array:
        known = ~np.isnan(self._of(self.heights, rows)).any(axis=1)
        total = np.where(known, np.full(values.size, -np.inf), np.nan)
        for branch in self._branches(values, rows):
            on = np.flatnonzero(branch.reached)
            if self.edges.shape[1] > 2:
                # A tail that folds back only tends to its end, which other branches pass through.
                on = on[np.isfinite(branch.base[on]) | (total[on] == -np.inf)]
            logs = self.branch_logpdf(branch.base[on], rows[on])
            turning = (branch.base == branch.low) | (branch.base == branch.high)
            logs[turning[on] & np.isfinite(branch.base[on])] = np.inf
            total[on] = np.logaddexp(total[on], logs)
        return total

    def logpdf_between(self, values: Array, low: Array, high: Array) -> Array:
        """The log density due to one rising branch of each member, with a row for each."""
        rows = np.repeat(np.arange(self._count), values.size)
        wanted, logs = np.tile(values, self._count), np.full(rows.size, -np.inf)
        least, most = (self.value(end, np.arange(self._count))[rows] for end in (low, high))
        on = (least < wanted) & (wanted < most)
        rows = rows[on]
        base = self._invert(wanted[on], rows, low[rows], high[rows], np.ones(rows.size, bool))
        logs[on] = self.branch_logpdf(base, rows)
        return logs.reshape(self._count, -1)

    def log_tails(self, values: Array, rows: Rows) -> tuple[Array, Array]:
        """The logarithms of the cdf and the sf."""
        below = above = np.full(values.size, -np.inf)
        for low, high, rising, base, _ in self._branches(values, rows):
            if self.edges.shape[1] == 2:
                at = level_at(self.variable, np.where(rising, base, -base))
                return at.log_u, at.log_v
            left = log_between(self.variable, low, base)
            right = log_between(self.variable, base, high)
            below = np.logaddexp(below, np.where(rising, left, right))
            above = np.logaddexp(above, np.where(rising, right, left))
        lower = below < above
        rest = log_complement(np.minimum(below, above))
        return np.where(lower, below, rest), np.where(lower, rest, above)

    def quantile(self, p: Array, rows: Rows, upper: bool) -> Array:
        """The value with probability p below it or, if `upper`, above it."""
        values = self.transform(level_of(self.variable, p, upper), rows)
        if not self._family.code.slopes:
            # An end that is a limit is rounded, and the farthest quantiles must not pass it.
            if (far := np.flatnonzero(p < _LEAST_APART)).size:
                least, most = self.support(rows[far])
                values[far] = np.clip(values[far], np.fmax(least, -np.inf), np.fmin(most, np.inf))
            return values
        low, high = (np.broadcast_to(end, p.shape) for end in self.support(rows))
        nearer = np.minimum(p, 1 - p)
        values = np.where(nearer == 0, np.where((p == 0) == upper, high, low), values)
        hard = np.flatnonzero((self._of(self._astray, rows) > 2.0**-54 * nearer) & (nearer > 0))
        logit, members = special.logit(p[hard]) * (-1 if upper else 1), rows[hard]

        def residual(points: Array, entries: Rows) -> tuple[Array, Array]:
            below, above = self.log_tails(points, members[entries])
            miss = below - above - logit[entries]
            step = miss * np.exp(below + above - self.logpdf(points, members[entries]))
            return miss / (4 + abs(logit[entries])), step

        if hard.size:
            values[hard] = newton.root(residual, low[hard], high[hard], values[hard])
        return values

    @cached_property
    def _astray(self) -> Array:
        """The probability of all but the likeliest rising branch."""
        logs = log_between(self.variable, self.edges[:, :-1], self.edges[:, 1:])
        rising = self.heights[:, 1:] >= self.heights[:, :-1]
        main = np.argmax(np.where(rising, logs, -np.inf), axis=1)
        others = ~rising | (np.arange(logs.shape[1]) != main[:, None])
        return np.asarray(np.sum(np.exp(logs) * others, axis=1))

    def _of(self, array: Array, rows: Rows) -> Array:
        return array if self._count == 1 else array[rows]

    def _formula(self, at: Level, rows: Rows) -> Array:
        code, shapes = self._family.code, [self._of(shape, rows) for shape in self._shapes]
        assert code.quantile and code.quantile_terms
        values = np.array(code.quantile(at, *shapes), dtype=float)
        if np.isnan(values).any():
            # A term that a parameter switches off is 0, even where the rest of it overflows.
            terms = [
                (factor, np.where(factor == 0, -np.inf, exponent))
                for factor, exponent in code.quantile_terms(at, *shapes)
            ]
            # Of terms that overflow with opposite signs, the largest decides.
            top = np.max(np.broadcast_arrays(0.0, *(exponent for _, exponent in terms)), axis=0)
            total = sum(factor * np.exp(exponent - top) for factor, exponent in terms) * np.exp(top)
            values = np.where(np.isnan(values) & np.isfinite(at.base), total, values)
        return values

    def _log_slope(self, at: Level, rows: Rows) -> Array:
        shapes = (self._of(shape, rows) for shape in self._shapes)
        assert self._family.code.derivative
        factor, exponent = self._family.code.derivative(at, *shapes)
        return np.broadcast_to(np.log(np.abs(factor)) + exponent, rows.shape)

    def _branches(self, values: Array, rows: Rows) -> Iterator[_Branch]:
        edges, heights = self._of(self.edges, rows), self._of(self.heights, rows)
        for index in range(edges.shape[1] - 1):
            low, high, first, last, _ = np.broadcast_arrays(
                *edges.T[index : index + 2], *heights.T[index : index + 2], values
            )
            rising = last >= first
            least, most = np.minimum(first, last), np.maximum(first, last)
            base = np.where((values >= most) == rising, high, low)
            base[np.isnan(least)] = np.nan
            on = np.flatnonzero((least < values) & (values < most))
            if on.size:
                base[on] = self._invert(values[on], rows[on], low[on], high[on], rising[on])
            reached = (least <= values) & (values <= most) & np.isfinite(values) & (low < high)
            yield _Branch(low, high, rising, base, reached)

    def _invert(self, values: Array, rows: Rows, low: Array, high: Array, rising: Flags) -> Array:
        base = np.full(values.size, np.nan)
        if self._family.code.inverse:
            base[:] = self._family.code.inverse(values, *(self._of(s, rows) for s in self._shapes))
        left = np.flatnonzero(np.isnan(base))
        values, rows, sign = values[left], rows[left], np.where(rising[left], 1, -1)

        def residual(points: Array, entries: Rows) -> tuple[Array, Array]:
            at, wanted = level_at(self.variable, points), values[entries]
            found, log_slope = self._formula(at, rows[entries]), self._log_slope(at, rows[entries])
            if self.variable == "u":
                log_slope = log_slope + log_density("u", at)
            miss, ratio = found - wanted, found / wanted
            # Far from the root, log Q is nearer to a straight line than Q is.
            far = (ratio > 0) & (abs(ratio - 1) > 0.5) & (abs(points) > 1)
            change = sign[entries] * np.where(far, found * np.log(ratio), miss)
            relative = np.where(miss == 0, 0, sign[entries] * miss / abs(wanted))
            return relative, change * np.exp(-log_slope)

        if left.size:
            start = np.clip(0, low[left] + 1, high[left] - 1)
            start[(low[left] < 0) & (high[left] > 0)] = 0
            roots = newton.root(residual, low[left], high[left], start)
            # A search that ends at the last double has a root that is beyond it.
            depths = roots * roots if self.variable == "z" else abs(roots)
            base[left] = np.where(depths >= _LAST, roots * np.inf, roots)
        return base
