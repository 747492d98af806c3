"""The mass of a density, and what it shows: a component that was missed, or no distribution."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lmomforge.catalogue import panels
from lmomforge.catalogue.panels import Flags, Panels
from lmomforge.catalogue.spans import Spans
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array

if TYPE_CHECKING:  # it must be possible to generate the package when it is missing
    from lmomforge.generated._record import Density

PARTS = (1, 8, 128)
"""Into how many parts the first panels are cut, at each try."""
MOST_PANELS = 100
"""For each span and part."""
MEMBERS_AT_ONCE = 512
MOST_MISSING = 1e-13
"""A mass that is further from 1 than this, and than rounding explains, lacks a component."""
_WRONG = 1e-9
"""A mass that is nearer to 1 than this is no reason to refuse a member."""
_SWAMPED = 1e-6


class Masses(NamedTuple):
    """What panels hold, for each member."""

    log: Array
    error: Array
    """Relative, from the rule and from what lies beyond the panels."""
    noise: Array
    """Relative, from rounding, if it were the same at every node."""
    shares: Array
    """That of each panel."""
    unreal: Flags
    """Whether the density turns negative or not real where it counts."""

    def missing(self, has_mass_1: bool) -> Array:
        """By how much the mass fails to be 1, beyond what rounding explains."""
        if not has_mass_1:
            return np.where(np.isfinite(self.log), 0, np.inf)
        return np.asarray(np.maximum(abs(self.log) - 2 * self.noise - 1e-14, 0))


def weighed(spans: Spans, cover: Panels) -> Masses:
    """Add up the panels."""
    member, log_unit = spans.member[cover.span], cover.log_unit
    top = largest(member, log_unit, spans.count)
    unit = np.exp(log_unit - top[member])
    mass = totals(member, unit * cover.mean, spans.count)
    unit /= mass[member]
    shares = unit * cover.mean
    errors = cover.error + beyond(cover, np.exp(cover.logs[[0, -1]] - cover.peak))
    error, noise = (totals(member, unit * v, spans.count) for v in (errors, cover.noise))
    # Far out, a formula that overflows may be NaN too.
    central = (cover.low < 30) & (cover.high > -30) & (cover.peak == -np.inf)
    unreal = np.bincount(member, cover.unreal & ((shares > 1e-17) | central), spans.count) > 0
    return Masses(top + np.log(mass), error, noise, shares, unreal)


def totals(owner: Rows, values: Array | Flags, count: int) -> Array:
    """The sum of each owner's values."""
    return np.asarray(np.bincount(owner, values, count), dtype=float)


def largest(owner: Rows, values: Array, count: int) -> Array:
    """The largest of each owner's values."""
    top = np.full(count, -np.inf)
    np.maximum.at(top, owner, values)
    return top


def beyond(cover: Panels, ends: Array) -> Array:
    """What lies beyond a span's first and last panels, from the values at the ends of each."""
    sizes, inner = np.fmax(abs(ends), 0), cover.span[1:] == cover.span[:-1]
    sizes[0, 1:][inner] = sizes[1, :-1][inner] = 0
    return np.asarray(sizes[0] + sizes[1])


def outside(add: np.ufunc, owner: Rows, values: Array, nothing: float) -> tuple[Array, Array]:
    """The sums of its owner's values before each value, and after it. Owners are in order."""
    place = np.arange(owner.size) - np.searchsorted(owner, owner)
    table = np.full((place.max(initial=0) + 3, owner.max(initial=0) + 1), float(nothing))
    table[place + 1, owner] = values
    before, after = add.accumulate(table), add.accumulate(table[::-1])[::-1]
    return before[place, owner], after[place + 2, owner]


def searched(
    density: "Density", shapes: Sequence[Array], wanted: Flags
) -> Iterator[tuple[Rows, Spans, Panels, Masses]]:
    """Cover some members at a time, and again with more panels those that lack mass."""
    pending = np.flatnonzero(wanted)
    for parts in PARTS:
        left, block = [pending[:0]], MEMBERS_AT_ONCE // parts
        for start in range(0, pending.size, block):
            rows = pending[start : start + block]
            spans = Spans(density, [shape[rows] for shape in shapes], rows.size)
            cover = panels.cover(spans, parts, MOST_PANELS * parts)
            mass = weighed(spans, cover)
            yield rows, spans, cover, mass
            # More panels can only find more mass, and none mend a density that rounding swamps.
            lacking = (mass.log < 0) & (mass.missing(density.has_mass_1) > MOST_MISSING)
            doubtful = (lacking | (mass.error > _WRONG + mass.noise)) & (mass.noise < _SWAMPED)
            left.append(rows[doubtful & ~mass.unreal])
        pending = np.concatenate(left)


def flaws(density: "Density", shapes: Sequence[Array], inside: Flags) -> dict[int, str]:
    """Why each of the members `inside` is no distribution, if it is none."""
    causes = np.full(inside.size, "", dtype=object)
    for rows, spans, _, mass in searched(density, shapes, inside):
        wrong = mass.missing(density.has_mass_1) > _WRONG + 10 * mass.error
        wrong &= np.isfinite(mass.log) & (mass.noise < _SWAMPED)
        causes[rows] = ""
        causes[rows[wrong]] = [
            f"has a density whose mass comes to {total:.10g}, not 1"
            for total in np.exp(mass.log[wrong])
        ]
        causes[rows[mass.unreal]] = "has a density that is negative, or not real"
        is_empty = (spans.table < 0).all(axis=1)
        causes[rows[is_empty]] = "has an empty support, or is a limit that cannot be found"
    return {row: cause for row, cause in enumerate(causes) if cause}
