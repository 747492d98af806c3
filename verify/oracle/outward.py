"""Each half of a member of either kind, sampled at Chebyshev points from the median outward."""

import functools
import itertools
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import flint
from flint import arb, fmpq

from lmomforge.core.arguments import Trim
from lmomforge.core.existence import doubled
from lmomforge.derive.declare.family import Family
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import to_real
from lmomforge.verify.oracle import chebyshev, narrow
from lmomforge.verify.oracle.bump import base_of, bump_of
from lmomforge.verify.oracle.cells import Cell, Panel
from lmomforge.verify.oracle.declared import Quantile
from lmomforge.verify.oracle.law import Law, has_law, law_of
from lmomforge.verify.oracle.quadrature import _reaching

GUARD_BITS = 96
_MOST_BEND = 4
"""How far the logarithm of a density may be from a line, for that to be divided out."""


class Samples(NamedTuple):
    """Values at the points t, which fall from 1 to -1 as the tail does."""

    deviations: list[arb]
    """x less a centre."""
    densities: list[arb]
    """The probability for each unit of t."""
    tails: list[arb]
    """The probability beyond, with its error as the radius."""


class Declared:
    """Distances from the median of a declared Q."""

    mass = arb(0)
    """Its tails are known, and need no sum."""

    def __init__(self, half: "_DeclaredHalf", low: Fraction, high: Fraction) -> None:
        self._half, self._low, self._high = half, low, high

    def samples(self, _beyond: arb) -> Samples:
        """They are computed once."""
        return self._samples

    @functools.cached_property
    def _samples(self) -> Samples:
        quantile, side, points, (anchor, offset) = self._half
        ctx, found = quantile.ctx, Samples([], [], [])
        middle, half = (to_real(ctx, (self._high + way * self._low) / 2) for way in (1, -1))
        for t in points:
            point = quantile.point(middle - half * balls.to_mpmath(t, ctx.prec))
            pair = quantile._pair(side, point)
            numbers = (pair[0] - anchor) + (pair[1] - offset), point.density * half, point.tail
            for column, number in zip(found, numbers, strict=True):
                column.append(balls.from_mpmath(ctx.mpf(number)))
        return found

    def halves(self) -> list["Stretch"]:
        """The inner one first."""
        middle = (self._low + self._high) / 2
        return [Declared(self._half, self._low, middle), Declared(self._half, middle, self._high)]


class _DeclaredHalf(NamedTuple):
    quantile: Quantile
    side: int
    points: list[arb]
    centre: tuple[Any, Any]


class _DensityHalf(NamedTuple):
    law: Law
    side: int
    degree: int
    centre: arb

    def stretches(self, cells: list[Cell]) -> list["Stretch"]:
        """From cells in the order of x."""
        outward = cells if self.side else cells[::-1]
        return [
            Rest(self, cell) if cell.high is None else OfDensity(self, cell) for cell in outward
        ]


class _Panel(Panel):
    """It is sampled in full even where the density falls faster than any exponential."""

    def _rate(self) -> arb:
        rate, middle = super()._rate(), self.densities[self.degree // 2]
        if rate != 0 and abs((middle / self.densities[-1]).log() - rate) < _MOST_BEND:
            return rate
        return arb(0)


class OfDensity:
    """A cell of a density."""

    def __init__(self, half: _DensityHalf, cell: Cell) -> None:
        self._half, self._cell = half, cell
        with flint.ctx.workprec(half.law.precision):
            coarser = cell.panel if cell.panel.degree <= half.degree else None
            known = _Panel(cell, half.degree, coarser)
            total, way = half.law.total.mid(), 1 if half.side else -1
            self._tails = [mass / total for mass in known.masses(-half.side)][::way]
            self._densities = [(f * known.half / total).mid() for f in known.densities][::way]
        with flint.ctx.workprec(2 * known.bits + cell.arm.height):
            shift = cell.arm.anchor - half.centre
            self._deviations = [(shift + offset).mid() for offset in known.offsets][::way]
        self.mass = self._tails[0].mid()

    def samples(self, beyond: arb) -> Samples:
        """Given the mass beyond it."""
        return Samples(self._deviations, self._densities, [beyond + t for t in self._tails])

    def halves(self) -> list["Stretch"]:
        """The inner one first."""
        return self._half.stretches(self._cell.split())


class Rest:
    """All the rest of an arm of a density, which is only bounded."""

    def __init__(self, half: _DensityHalf, cell: Cell) -> None:
        self._half, self._cell = half, cell

    @functools.cached_property
    def mass(self) -> arb:
        """As if the density fell on at its present rate, so that the tail before it is smooth."""
        cell, law = self._cell, self._half.law
        with flint.ctx.workprec(law.precision + cell.low.height_bits()):
            here, there = (cell.arm.at(arb(cell.low + i), law.work.bits)[0] for i in (0, 1))
            if not here > there > 0:
                return arb(0)
            return (here / (here / there).log() / law.total).mid()

    def bound(self, power: fmpq) -> arb:
        """At least the integral of |x|^power, where x is unbounded. The power 0 gives the mass."""
        if power and self._cell.arm.way < 0:
            return arb(0)
        with flint.ctx.workprec(self._half.law.precision):
            return self._cell.rest(power) / self._half.law.total.mid()

    def halves(self) -> list["Stretch"]:
        """The inner one first."""
        return self._half.stretches(self._cell.split())


Stretch = Declared | OfDensity | Rest


def stretches(
    family: Family, shapes: Mapping[str, Fraction], trim: Trim, bits: int
) -> list[list[Stretch]]:
    """Those below the median and those above, with x less a centre where the trim's weight is."""
    degree = 1 << max(5, (bits // 3).bit_length())
    if has_law(family, shapes):
        return _of_density(law_of(family, shapes, bits), trim, degree)
    member_at = functools.partial(Quantile, family, shapes)
    kinds = {(2, doubled(trim)), (0, (0, 0))}
    quantile, reaches = _reaching(member_at, bits + GUARD_BITS, bits + 16, kinds)
    base = base_of(bump.centre, quantile.variable) if (bump := bump_of(trim)) else Fraction(0)
    centre = quantile._pair(int(base >= 0), quantile.point(to_real(quantile.ctx, abs(base))))
    points = chebyshev.points(degree, quantile.ctx.prec)
    found: list[list[Stretch]] = []
    for side, reach in enumerate(reaches):
        edges = list(narrow.cuts(family, tuple(shapes.items()), side, reach, bits))
        last, step = edges[-1], 2
        while edges[-1] < reach:
            edges.append(last + step)
            step *= 2
        half = _DeclaredHalf(quantile, side, points, centre)
        found.append([Declared(half, *ends) for ends in itertools.pairwise(edges)])
    return found


def _of_density(law: Law, trim: Trim, degree: int) -> list[list[Stretch]]:
    level = balls.number(Fraction(trim[0] + 1) / (sum(trim) + 2))
    with flint.ctx.workprec(law.precision):
        anchor, offset = law.position(arb(min(level, 1 - level)), bool(2 * level > 1))
        cells, total = law.cover, law.total
        below = list(itertools.accumulate((cell.mass.mid() for cell in cells), initial=arb(0)))
        middle = min(range(len(below)), key=lambda i: abs(2 * below[i] - total).mid())
    with flint.ctx.workprec(4 * law.precision):
        centre = (anchor + offset).mid()
    parts = enumerate((cells[:middle], cells[middle:]))
    return [_DensityHalf(law, side, degree, centre).stretches(part) for side, part in parts]
