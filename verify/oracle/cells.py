"""An arm is halved into cells, on each of which the density is interpolated to some degree.

Every result is a ball that includes the error of interpolation. That error is estimated from the
last Chebyshev coefficients or, if it is to be proved, bounded from the size of the function on a
Bernstein ellipse: it is at most 4 M rho^-n/(rho - 1).
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import flint
from flint import acb, arb, fmpq

from lmomforge.errors import UndecidedError
from lmomforge.verify.oracle import chebyshev
from lmomforge.verify.oracle.arms import Arm, bit_length

ROUGH = 4
"""At this degree a cell is only bounded, which is enough where it is negligible."""
INFINITY = arb.pos_inf()
_ELLIPSES = (2, 4, 8, 32)
_MOST_SPLITS, _MOST_SPLITS_TO_PROVE = 1_500, 400
_FARTHEST = 2**1_000


@dataclass(frozen=True)
class Work:
    """How cells are computed."""

    bits: int
    """The accuracy of the density at a node."""
    is_proved: bool

    @property
    def degree(self) -> int:
        """The highest."""
        return max(64, 1 << (2 * self.bits // 5).bit_length())


class Ellipse(NamedTuple):
    """Bounds on a Bernstein ellipse about a cell."""

    rho: int
    density: arb
    offset: arb


class Cell:
    """The y from low to high. With no high, it is all the rest of the arm, and only bounded."""

    def __init__(self, arm: Arm, work: Work, low: fmpq, high: fmpq | None) -> None:
        self.arm, self.work, self.low, self.high = arm, work, low, high
        self.halves: list[Cell] = []
        self._gained = math.inf
        """The logarithm of the accuracy at the last degree."""
        self.rest = functools.cache(
            functools.partial(arm.proved_rest if work.is_proved else arm.rest, low)
        )

    @functools.cached_property
    def panel(self) -> "Panel":
        """The best interpolant so far."""
        return Panel(self, ROUGH, None)

    @property
    def is_rough(self) -> bool:
        """Whether its mass is only bounded."""
        return self.high is None or self.panel.degree == ROUGH

    @property
    def error(self) -> arb:
        """That of the mass of any part."""
        return self.rest(fmpq(0)) if self.high is None else self.panel.error

    @property
    def mass(self) -> arb:
        """A ball."""
        return arb(0, self.error) if self.is_rough else self.panel.mass

    @functools.cached_property
    def hides_a_peak(self) -> bool:
        """Whether the nodes may all miss something. Proved bounds cannot."""
        if self.work.is_proved or self.high is None:
            return False
        near = (peak for peak in self.arm.peaks if self.low <= peak.place <= self.high)
        return any(8 * peak.width < self.high - self.low for peak in near)

    def improve(self, shortfall: arb) -> bool:
        """Double the degree, if that promises to divide the error by so much in the end."""
        if self.halves or self.high is None or not shortfall.is_finite():
            return False
        panel = self.panel
        if panel.degree > ROUGH and not self._promises(float(shortfall.log())):
            return False
        self.panel = Panel(self, max(16, 2 * panel.degree), panel)
        return True

    def _promises(self, lacking: float) -> bool:
        """Digits at least double with the degree, and do better where there is no pole near."""
        panel, most = self.panel, self.work.degree
        gained = max(1.0, float((abs(panel.mass.mid()) / panel.error).log()) + 2)
        growth, self._gained = min(max(2.0, gained / self._gained), 3.0), gained
        if panel.degree >= most or lacking > self.work.bits:
            return False
        if 8 * panel.degree < most:  # too soon to tell
            return True
        return bool(gained * growth ** math.log2(most / panel.degree) > gained + 0.9 * lacking)

    def split(self) -> list["Cell"]:
        """Its halves, in the order of x."""
        if not self.halves:
            if self.low > _FARTHEST:
                raise UndecidedError("A tail of the density dies away too slowly for quadrature.")
            middle = max(fmpq(1), 2 * self.low) if self.high is None else (self.low + self.high) / 2
            ends = [(self.low, middle), (middle, self.high)]
            self.halves = [Cell(self.arm, self.work, *pair) for pair in ends]
            if not self.arm.rises:
                self.halves.reverse()
        return self.halves

    @functools.cached_property
    def ellipses(self) -> list[Ellipse]:
        """Those on which the density is analytic. The first, with rho = 1, is the cell itself."""
        assert self.high is not None
        middle, half, found = (self.low + self.high) / 2, (self.high - self.low) / 2, []
        for rho in (1, *_ELLIPSES):
            across, up = (half * (rho + fmpq(sign, rho)) / 2 for sign in (1, -1))
            box = acb(middle + arb(0, across), arb(0, up))
            if not (size := self.arm.bound(box)).is_finite():
                break
            found.append(Ellipse(rho, size, self.arm.farthest(box)))
        return found


class Panel:
    """The density at a cell's Chebyshev points, in the order of x, as t falls from 1 to -1.

    Far out in a tail a steep exponential is divided out first, so that the mass beyond each node
    keeps its digits however long the cell is.
    """

    def __init__(self, cell: Cell, degree: int, coarser: "Panel | None") -> None:
        assert cell.high is not None
        self.cell, self.degree, work = cell, degree, cell.work
        self.middle, self.half = (cell.low + cell.high) / 2, (cell.high - cell.low) / 2
        self.bits = work.bits + 64 * (self.middle.height_bits() // 64 + 1)
        self.points = chebyshev.points(degree, work.bits)
        known = coarser.nodes if coarser else []
        stride = degree // (len(known) - 1) if known else 0
        with flint.ctx.workprec(self.bits):
            self.nodes: list[tuple[arb, arb]] = [
                known[j // stride] if stride and j % stride == 0 else self._node(t)
                for j, t in enumerate(self.points)
            ]
        self.densities, self.offsets = (list(column) for column in zip(*self.nodes, strict=True))
        self._exact = coarser if coarser and coarser.is_exact else None
        """Its series serves at these nodes too, which are then only for the moments."""
        self.rate: arb = self._exact.rate if self._exact else self._rate()
        with flint.ctx.workprec(self.bits + bit_length(self.rate)):
            self.tilts = [(self.rate * t).exp() for t in self.points]
        self._flat = [value / tilt for value, tilt in zip(self.densities, self.tilts, strict=True)]
        self._area, self._gap = self._area_and_gap()
        self.error = self.error_to(0, self.tilts[-1])

    @property
    def is_exact(self) -> bool:
        """Whether an exponential is divided out, and the rest is interpolated to the last bits."""
        floor = abs(self._area) * arb(2) ** (8 - self.cell.work.bits)
        return bool(self.rate != 0 and self._gap <= floor)

    def y(self, t: arb) -> arb:
        """An exact number."""
        return (self.middle + (-t if self.cell.arm.rises else t) * self.half).mid()

    def _node(self, t: arb) -> tuple[arb, arb]:
        work = self.cell.work
        return self.cell.arm.at(self.y(t), work.bits, work.is_proved)

    def _rate(self) -> arb:
        first, last = self.densities[0], self.densities[-1]
        if self.degree == ROUGH or self.cell.work.is_proved or not (first > 0 and last > 0):
            return arb(0)
        with flint.ctx.workprec(self.bits):
            rate = ((first / last).log() / 2).mid()
        # The antiderivative loses about degree^2/rate bits.
        return rate if abs(rate) > 8 + self.degree**2 / 32 else arb(0)

    def _area_and_gap(self) -> tuple[arb, arb]:
        """The integral of what is interpolated, and how far the interpolant may be from it."""
        cell = self.cell
        if cell.hides_a_peak or not all(value.is_finite() for value in self._flat):
            return arb(0), INFINITY
        if self._exact:
            return self._exact._area, self._exact._gap
        if self.degree == ROUGH and cell.work.is_proved:
            return arb(0), cell.ellipses[0].density if cell.ellipses else INFINITY
        if self.degree == ROUGH:
            return arb(0), 16 * largest(self._flat)
        ((area, last),) = chebyshev.integrals([self._flat])
        if cell.work.is_proved:
            return area, self.proved(lambda ellipse: ellipse.density)
        return area, 4 * last + abs(area) * arb(2) ** -cell.work.bits

    def proved(self, size: Callable[[Ellipse], arb]) -> arb:
        """The error of interpolating a function of this size. Nodes are a rounding out of place."""
        rounding = arb(2) ** (10 - self.cell.work.bits)
        bounds = (
            size(e) * (4 * arb(e.rho) ** -self.degree / (e.rho - 1) + rounding)
            for e in self.cell.ellipses[1:]
        )
        return min((bound.upper() for bound in bounds), default=INFINITY)

    def error_to(self, end: int, tilt: arb) -> arb:
        """That of the mass between the first or the last node and a point with this tilt."""
        if not self._gap.is_finite():
            return INFINITY
        length = 2 if self.rate == 0 else 1 / abs(self.rate)
        return (self._gap * self.half * length * tilt.max(self.tilts[end])).upper()

    @functools.cached_property
    def mass(self) -> arb:
        """That of the whole cell."""
        if self.rate == 0:
            return self._area * self.half + arb(0, self.error)
        return self.masses(0)[-1]

    @functools.cached_property
    def _series(self) -> list[arb]:
        if self._exact:
            return [*self._exact._series, *(arb(0) for _ in range(self._exact.degree, self.degree))]
        return chebyshev.antiderivative(chebyshev.series(self._flat), self.rate)

    @functools.cached_property
    def _primitives(self) -> list[arb]:
        *series, before, last, beyond = self._series
        at_points = chebyshev.values([*series, before + beyond, last])
        return [value * tilt for value, tilt in zip(at_points, self.tilts, strict=True)]

    def masses(self, end: int) -> list[arb]:
        """The mass between each node and the first (0) or the last (-1)."""
        half, start = arb(self.half if end else -self.half), self._primitives[end]
        if self.rate == 0:
            start += arb(0, self.error / self.half)
            return [(value - start) * half for value in self._primitives]
        pairs = zip(self._primitives, self.tilts, strict=True)
        return [(value - start) * half + arb(0, self.error_to(end, tilt)) for value, tilt in pairs]

    @functools.cached_property
    def _polynomial(self) -> tuple[flint.acb_poly, arb, arb]:
        """The middles of the series, what its radii add up to, and a ball that holds its slope."""
        middles = flint.acb_poly([c.mid() for c in self._series])
        slope = sum(k * k * abs(c) for k, c in enumerate(self._series))
        return middles, arb(0, sum(c.rad() for c in self._series)), arb(0, slope)

    def mass_to(self, end: int, t: arb) -> arb:
        """The same for any t."""
        polynomial, rounding, steepest = self._polynomial
        with flint.ctx.workprec(self.bits + bit_length(self.rate)):
            tilt = (self.rate * t).exp()
        primitive = (chebyshev.evaluate(polynomial, t.mid()) + rounding + steepest * t.rad()) * tilt
        mass = (primitive - self._primitives[end]) * (self.half if end else -self.half)
        return mass + arb(0, self.error_to(end, tilt))


def largest(numbers: Iterable[arb]) -> arb:
    """At least the size of each ball."""
    return functools.reduce(arb.max, map(abs, numbers)).upper()


def walk(cells: list[Cell], downward: bool, shortfall: Callable[[Cell], arb]) -> Iterator[Cell]:
    """Go through cells that are in the order of x, refining each until its shortfall is below 1."""
    stack, splits = cells.copy() if downward else cells[::-1], 0
    while stack:
        cell = stack.pop()
        while not (short := shortfall(cell)) <= 1 and cell.improve(short):
            pass
        if short <= 1:
            yield cell
            continue
        splits += 1
        if splits > (_MOST_SPLITS_TO_PROVE if cell.work.is_proved else _MOST_SPLITS):
            raise UndecidedError(_complaint(cell))
        stack += cell.split() if downward else reversed(cell.split())
        if cell.high is not None and _is_hopeless(cell):
            raise UndecidedError(_complaint(cell))


def _is_hopeless(cell: Cell) -> bool:
    """Whether the formula has no value in the cell, or the cell no length to speak of."""
    panel = cell.panel
    if panel.half * 2 ** (cell.work.bits + cell.arm.height) < 1:
        return True
    return not any(value.is_finite() for value in panel.densities)


def _complaint(cell: Cell) -> str:
    place = (cell.arm.anchor + cell.arm.offset(arb(cell.low))).str(6, radius=False)
    return f"Quadrature cannot follow the density near x = {place}."
