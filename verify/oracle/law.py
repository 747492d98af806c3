"""One member of a family that has a density: its pdf, cdf, quantiles and mass, as balls.

Whatever key was declared, the cdf is integrated from the pdf. Each tail is summed from its own end,
and so has its full relative accuracy.
"""

import functools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import flint
from flint import arb, fmpq

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import gamma_base
from lmomforge.verify.oracle.arms import Arm, arms_of, is_nothing
from lmomforge.verify.oracle.cells import Cell, Panel, Work, walk

_SPARE_BITS = 12
"""For the errors of all the cells together."""
_GUARD_BITS = 48
_TRIES = 16
_ZERO = fmpq(0)


class Position(NamedTuple):
    """anchor + offset, which keeps the distance to an end of the support however small it is."""

    anchor: Any
    offset: arb


class Law:
    """Results are balls, good to about `bits` where that can be had: look at their radii.

    The radii are estimates unless it `is_proved`. A point is a rational or a ball.
    """

    def __init__(self, arms: list[Arm], normalize: bool, bits: int, is_proved: bool) -> None:
        self.arms, self.normalize, self.bits = arms, normalize, bits
        self.work = Work(bits + _GUARD_BITS, is_proved)
        self.precision = self.work.bits + 32
        self.share = arb(2) ** -(bits + _SPARE_BITS)
        """The error that a cell may have, as a part of the whole."""
        self._roots = [Cell(arm, self.work, _ZERO, None) for arm in arms]

    def _walk(self, upper: bool, size: arb) -> Iterator[Cell]:
        tolerance = (self.share * size).upper()
        return walk(self._roots, upper, lambda cell: cell.error / tolerance)

    @property
    def cover(self) -> list[Cell]:
        """Cells that give the mass, in the order of x.

        They are gathered anew, since a cell may be left with a worse panel when a tail splits it.
        """
        with flint.ctx.workprec(self.precision):
            return self._cover(self._size)

    def _cover(self, size: arb) -> list[Cell]:
        return list(walk(self._roots, False, functools.partial(self._shortfall, size)))

    @functools.cached_property
    def _size(self) -> arb:
        """No more than 16 times the mass."""
        size = self._guess()
        for _ in range(4):
            if (mass := abs(sum((cell.mass for cell in self._cover(size)), arb(0)))) > size / 16:
                return size
            size = mass.upper()
        raise UndecidedError("The density has no mass that quadrature can find.")

    def _shortfall(self, size: arb, cell: Cell) -> arb:
        return cell.error / (self.share * size.max(cell.mass.abs_lower())).upper()

    def _guess(self) -> arb:
        """About the mass, which is more than that of any one peak."""
        sizes = [
            (abs(arm.at(arb(peak.place), 32)[0]) * peak.width).mid()
            for arm in self.arms
            for peak in arm.peaks
        ]
        return max((size for size in sizes if size > 0), default=arb(1))

    def mass(self) -> arb:
        """That of the pieces as they are written, before any `normalize`."""
        with flint.ctx.workprec(self.precision):
            return sum((cell.mass for cell in self.cover), arb(0))

    @functools.cached_property
    def total(self) -> arb:
        """The mass, confirmed to be 1 unless the pieces are to be divided by it."""
        mass = self.mass()
        with flint.ctx.workprec(self.precision):
            if not (self.normalize or abs(mass.mid() - 1) <= 4 * mass.rad() + self.share):
                miss = (mass - 1).str(3, radius=False)
                raise UndecidedError(f"The mass of the density differs from 1 by {miss}.")
        return mass

    def support(self) -> tuple[Any, Any]:
        """Each end is a rational, a ball or an infinite float."""
        first, last = self.arms[0], self.arms[-1]
        with flint.ctx.workprec(self.precision):
            return (
                -math.inf if first.way > 0 else first.anchor,
                math.inf if last.way > 0 else last.anchor,
            )

    def pdf(self, point: Any) -> arb:
        """It is 0 outside the support. At the end of a piece it may not be finite."""
        with flint.ctx.workprec(self.precision):
            arm, y = self._located(point)
            if y is None:
                is_end = any((arb(a.anchor - point).contains(0) and a.way < 0) for a in self.arms)
                return arb.nan() if is_end else arb(0)
            value, offset = arm.at(y, self.work.bits, self.work.is_proved)
            return value / abs(offset) / (self.total if self.normalize else 1)

    def cdf(self, point: Any) -> arb:
        """The probability below a point."""
        return self._tail(point, False)

    def sf(self, point: Any) -> arb:
        """The probability above it."""
        return self._tail(point, True)

    def _located(self, point: Any) -> tuple[Arm, arb | None]:
        """The arm and the y of a point. Outside every arm, the last end before it or the first."""
        nearest = self.arms[0]
        for arm in self.arms:
            with flint.ctx.workprec(2 * self.precision + arm.height):
                gap = arb((point - arm.anchor) / arm.step)
                y = arm.way * gap.log()
            if y.is_finite() and not y < 0:
                return arm, y
            if arm.way < 0 and not point < arm.anchor:
                nearest = arm
        return nearest, None

    def _tail(self, point: Any, upper: bool) -> arb:
        with flint.ctx.workprec(self.precision):
            if isinstance(point, arb) and not point.is_exact():
                with flint.ctx.workprec(max(self.precision, point.bits()) + 64):
                    ends = point.lower(), point.upper()
                return self._tail(ends[0], upper).union(self._tail(ends[1], upper))
            low, high = self.support()
            if not isinstance(low, float) and point <= low:
                return arb(int(upper))
            if not isinstance(high, float) and point >= high:
                return arb(int(not upper))
            arm, y = self._located(point)
            if y is None and (gap := arb(point - arm.anchor)).contains(0) and not gap.is_zero():
                raise UndecidedError("A point is too near the end of a piece to be told from it.")
            y, size = y if y is None else y.nonnegative_part(), self.total.mid()
            for attempt in range(_TRIES):
                found = self._beyond(arm, y, upper, size)
                if found.rel_accuracy_bits() >= self.bits:
                    break
                size = _smaller(found, arm, y, attempt)
                if y is not None and is_nothing(size, y):
                    break
            return found / self.total

    def _beyond(self, arm: Arm, y: arb | None, upper: bool, size: arb) -> arb:
        """The mass on one side of a y, or of the end of an arm."""
        found = arb(0)
        for cell in self._walk(upper, size):
            if cell.arm is arm and (cell.high is None if y is None else _holds(cell, y)):
                if cell.is_rough:
                    return found + cell.mass
                assert y is not None
                panel = cell.panel
                with flint.ctx.workprec(2 * panel.bits):
                    t = (y - panel.middle) / panel.half * (-1 if arm.rises else 1)
                return found + panel.mass_to(-int(upper), t)
            found += cell.mass
        raise AssertionError  # the cells cover every arm

    def quantile(self, level: Any, upper: bool = False) -> arb:
        """The point with this probability below it, or above it if `upper`. 0 < level < 1."""
        with flint.ctx.workprec(self.precision):
            if level > fmpq(1, 2):
                level, upper = 1 - level, not upper
            mass = level * self.total
            margin = mass.rad() + mass.upper() * arb(2) ** -self.bits
            for _ in range(4):
                ends = [self._inverse((mass + way * margin).mid(), upper) for way in (-1, 1)]
                if ends[0][1] <= mass <= ends[1][1]:
                    return arb.union(*(sum(position) for position, _ in ends))
                margin *= 256
        raise UndecidedError("A quantile of the density did not settle.")

    def position(self, tail: arb, upper: bool) -> Position:
        """The same for a tail of at most 1/2, with no account of its error."""
        with flint.ctx.workprec(self.precision):
            return self._inverse((tail * self.total).mid(), upper)[0]

    def _inverse(self, mass: arb, upper: bool) -> tuple[Position, arb]:
        """A point with about this mass beyond it, and that mass."""
        found = arb(0)
        for cell in self._walk(upper, mass):
            if not (after := found + cell.mass).mid() >= mass:
                found = after
                continue
            t = _solved(cell.panel, -int(upper), (mass - found).mid())
            with flint.ctx.workprec(cell.panel.bits):
                offset = cell.arm.offset(cell.panel.y(t))
            return Position(cell.arm.anchor, offset), found + cell.panel.mass_to(-int(upper), t)
        raise UndecidedError("A quantile of the density is beyond its mass.")


def _holds(cell: Cell, y: arb) -> bool:
    return bool(cell.low <= y.mid() and (cell.high is None or y.mid() <= cell.high))


def _smaller(tail: arb, arm: Arm, y: arb | None, attempt: int) -> arb:
    """A better guess at a tail that was too small for the last tolerance."""
    if tail.rel_accuracy_bits() > 2:
        return abs(tail).lower() / 2**attempt
    size = abs(tail).upper()
    if y is not None and attempt == 0:
        return size.min(abs(arm.at(y.mid(), 32)[0])).upper()
    # A guess far below the truth would ask more of the cells than their guard bits allow.
    return size * arb(2) ** -(_GUARD_BITS // 3)


def _solved(panel: Panel, end: int, mass: arb) -> arb:
    """The t with this mass between it and an end, by Newton's method within a bracket."""
    pairs = list(zip(panel.points, panel.masses(end), strict=True))
    if end:
        pairs.reverse()
    after = next((i for i in range(1, len(pairs)) if pairs[i][1].mid() >= mass), panel.degree)
    near, far = pairs[after - 1][0], pairs[after][0]
    t, bits = ((near + far) / 2).mid(), panel.cell.work.bits
    for _ in range(2 * bits):
        reached = panel.mass_to(end, t)
        if (miss := reached - mass).contains(0):
            break
        near, far = (t, far) if miss < 0 else (near, t)
        with flint.ctx.workprec(panel.bits):
            slope = panel.cell.arm.at(panel.y(t), bits)[0] * panel.half
        # On the logarithm, which is nearly straight in a tail.
        step = ((miss / mass).log1p() * reached / slope).mid()
        last, t = t, (t - step if end else t + step).mid()
        if t == last:
            break
        if not min(near, far) < t < max(near, far):
            t = ((near + far) / 2).mid()
    return t


def law_of(
    family: Family, shapes: Mapping[str, Fraction], bits: int, is_proved: bool = False
) -> Law:
    """A member at loc 0 and scale 1. It keeps its cells for the next question."""
    return _law(family, tuple(shapes.items()), 16 * math.ceil(bits / 16), is_proved)


@functools.lru_cache(maxsize=8)
def _law(
    family: Family, shapes: tuple[tuple[str, Fraction], ...], bits: int, is_proved: bool
) -> Law:
    normalize = bool(family.density and family.density.normalize)
    return Law(member_arms(family, shapes), normalize, bits, is_proved)


@functools.lru_cache(maxsize=64)
def member_arms(family: Family, shapes: tuple[tuple[str, Fraction], ...]) -> list[Arm]:
    """They keep their peaks, for every precision."""
    limit = at_limits(family, dict(shapes))
    if limit.density:
        return arms_of(limit.density.pieces_at(family.point(dict(shapes))), dict(shapes))
    transform = gamma_base.transform_of(limit)
    assert transform is not None
    return gamma_base.arms(transform, {name: balls.number(value) for name, value in shapes})


def has_law(family: Family, shapes: Mapping[str, Fraction]) -> bool:
    """Whether a member's moments come from a density: its own, or that of a gamma variable."""
    return bool(family.density or gamma_base.transform_of(at_limits(family, shapes)))
