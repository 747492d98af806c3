"""The integrals of (x - centre)^p F^s S^t f, from which all the moments of a density are made.

Each half is gone through once, from its end toward the median, so that the tail beyond a cell is
known when the cell is reached.
"""

import functools
import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

import flint
from flint import arb, fmpq

from lmomforge.core.arguments import Trim
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import chebyshev
from lmomforge.verify.oracle.arms import bit_length
from lmomforge.verify.oracle.cells import INFINITY, Cell, Ellipse, Panel, largest, walk
from lmomforge.verify.oracle.law import Law, law_of
from lmomforge.verify.oracle.sums import Sums

_RUNS = 4


class Powers(NamedTuple):
    """Those of x - centre, of F and of S."""

    p: int
    s: int
    t: int


def moments(
    family: Family,
    shapes: Mapping[str, Fraction],
    requests: list[tuple[Quantity, Trim]],
    bits: int,
    is_proved: bool = False,
) -> dict[tuple[Quantity, Trim], tuple[arb, arb]]:
    """Each quantity as a ball, and a size of which its radius is less than 2^-bits."""
    wanted = _wanted(requests)
    # The weights of an L-moment cancel about 2.5 bits an order.
    spare = 4 + 3 * max((quantity.order for quantity, _ in requests), default=0)
    for _ in range(_RUNS):
        member = law_of(family, shapes, bits + spare, is_proved)
        centre, found = _integrals(member, wanted)
        with flint.ctx.workprec(member.precision):
            sums = _sums(centre, found.__getitem__)
            results = {request: _as_balls(*sums.result(*request)) for request in requests}
            ratios = (value.rad() / scale.abs_lower() for value, scale in results.values())
            if (shortfall := largest([arb(0), *ratios]) * 2**bits) <= 1:
                return results
        spare += 16 + (bit_length(shortfall) if shortfall < 2**bits else bits + spare)
    raise UndecidedError("The integrals of the density did not settle.")


def _as_balls(value: arb, scale: arb | int) -> tuple[arb, arb]:
    return value, arb(scale)


def _sums(centre: arb, integral: Callable[[Powers], arb]) -> Sums:
    return Sums(
        centre,
        lambda s, t: integral(Powers(1, s, t)),
        lambda p: integral(Powers(p, 0, 0)) if p else 1,
        balls.number,
    )


def _wanted(requests: list[tuple[Quantity, Trim]]) -> list[Powers]:
    found = {Powers(0, 0, 0)}

    def noted(powers: Powers) -> arb:
        found.add(powers)
        return arb(1)

    for request in requests:
        _sums(arb(0), noted).result(*request)
    return sorted(found)


def _integrals(law: Law, wanted: list[Powers]) -> tuple[arb, dict[Powers, arb]]:
    """An exact centre near the median, and each integral."""
    with flint.ctx.workprec(law.precision):
        total, cells = law.total, law.cover
        middle, centre = _median(law)
        sizes, found = _sizes(law, centre, wanted), dict.fromkeys(wanted, arb(0))
        for upper, part in enumerate((cells[: middle + 1], cells[middle + 1 :])):
            half = _Half(law, bool(upper), centre, sizes)
            for cell in walk(part, bool(upper), half.shortfall):
                half.tail += cell.mass
                for powers, value in half.latest.items():
                    found[powers] += value
                    sizes[powers] = sizes[powers].max(value.abs_lower())
        return centre, {k: value / total ** (1 + k.s + k.t) for k, value in found.items()}


def _median(law: Law) -> tuple[int, arb]:
    """The place in the cover of the cell that holds it, and a node near it."""
    left = (law.total / 2).mid()
    for index, cell in enumerate(law.cover):
        if cell.mass.mid() >= left:
            masses = cell.panel.masses(0)
            nearest = min(range(len(masses)), key=lambda j: abs(masses[j] - left).mid())
            with flint.ctx.workprec(2 * cell.panel.bits + cell.arm.height):
                return index, (cell.arm.anchor + cell.panel.offsets[nearest]).mid()
        left = (left - cell.mass).mid()
    raise AssertionError  # the cells add up to the total


def _deviations(cell: Cell, offsets: list[arb], centre: arb) -> list[arb]:
    with flint.ctx.workprec(2 * flint.ctx.prec + cell.arm.height):
        shift = cell.arm.anchor - centre
    return [shift + offset for offset in offsets]


def _sizes(law: Law, centre: arb, wanted: list[Powers]) -> dict[Powers, arb]:
    """Roughly the integral of each absolute value, or less, from one node of each cell."""
    masses, levels, spreads, below = [], [], [], arb(0)
    for cell in law.cover:
        if not cell.is_rough and cell.mass > 0:
            densities = cell.panel.densities
            highest = max(range(len(densities)), key=lambda j: densities[j].mid())
            (deviation,) = _deviations(cell, [cell.panel.offsets[highest]], centre)
            masses.append(cell.mass.mid())
            spreads.append(abs(deviation).mid())
            levels.append(below + cell.mass / 2)
        below += cell.mass
    others = [(law.total - level).abs_lower() for level in levels]
    rows = _products(masses, (spreads, [level.abs_lower() for level in levels], others), wanted)
    return {powers: sum(row, arb(0)).mid() for powers, row in zip(wanted, rows, strict=True)}


class _Half:
    """The integrals over one cell after another."""

    def __init__(self, law: Law, upper: bool, centre: arb, sizes: dict[Powers, arb]) -> None:
        self.law, self.upper, self.centre, self.sizes = law, upper, centre, sizes
        self.total = law.total
        self.tail = arb(0)
        """The mass of the cells that have been passed."""
        self.latest: dict[Powers, arb] = {}
        """The integrals over the cell that was last judged."""

    def shortfall(self, cell: Cell) -> arb:
        """By what factor a cell's errors are too large."""
        if not cell.error.is_finite():
            return INFINITY
        errors = self._bound(cell) if cell.is_rough else self._integrate(cell.panel)
        worst = largest(
            error / (size + value.abs_lower())
            for error, size, value in zip(
                errors, self.sizes.values(), self.latest.values(), strict=True
            )
        )
        return worst / self.law.share if worst.is_finite() else INFINITY

    def _outer(self, powers: Powers) -> tuple[int, int]:
        """The powers of the deviation and of this half's tail."""
        return powers.p, powers.t if self.upper else powers.s

    def _bound(self, cell: Cell) -> list[arb]:
        """Set the latest integrals as those of a negligible cell, and give their sizes."""
        bound, total = functools.cache(functools.partial(self._size, cell)), self.total.upper()
        sizes = [
            bound(*self._outer(k)) * total ** (k.s + k.t - self._outer(k)[1]) for k in self.sizes
        ]
        self.latest = {powers: arb(0, size) for powers, size in zip(self.sizes, sizes, strict=True)}
        return sizes

    def _size(self, cell: Cell, p: int, trimmed: int) -> arb:
        """At least the integral of |x - centre|^p times a power of the tail."""
        arm, shift = cell.arm, abs(_deviations(cell, [arb(0)], self.centre)[0]).upper()
        if cell.high is None and arm.way > 0:
            # By Markov's inequality, if |x|^q has the integral B then the tail is below B/|x|^q.
            q = fmpq(p, trimmed + 1)
            return (arb(2) ** q * (shift**q * cell.error + cell.rest(q))).upper() ** (trimmed + 1)
        if cell.high is None or cell.work.is_proved:
            offset = arm.offset(arb(cell.low)) if cell.high is None else cell.ellipses[0].offset
            tail = (abs(self.tail) + cell.error).upper()
            return (shift + abs(offset)).upper() ** p * tail**trimmed * cell.error
        panel, tail, sizes = cell.panel, abs(self.tail).upper(), []
        nodes = list(
            zip(_deviations(cell, panel.offsets, self.centre), panel.densities, strict=True)
        )
        for deviation, density in reversed(nodes) if self.upper else nodes:
            mass = (abs(density) * panel.half).upper()
            tail += mass
            sizes.append(_raised(deviation, p) * tail**trimmed * mass)
        return 32 * largest(sizes)

    def _integrate(self, panel: Panel) -> list[arb]:
        """Set the latest integrals, and give those of their errors that refining would lessen."""
        end, deviations = -int(self.upper), _deviations(panel.cell, panel.offsets, self.centre)
        tails = [self.tail + mass for mass in panel.masses(end)]
        others = [self.total - tail for tail in tails]
        below, above = (others, tails) if self.upper else (tails, others)
        rows = _products(panel.densities, (deviations, below, above), list(self.sizes))
        slips = {j: panel.error_to(end, panel.tilts[j]) for j in (0, panel.degree // 2, -1)}

        @functools.cache
        def passed_on(p: int, trimmed: int) -> arb:
            """An error in the tail tells on all that is nearer the median."""
            terms = (
                e * _raised(deviations[j], p) * _raised(tails[j], trimmed) for j, e in slips.items()
            )
            return largest(terms) if trimmed else arb(0)

        errors, half = [], arb(panel.half)
        for powers, (area, last) in zip(self.sizes, chebyshev.integrals(rows), strict=True):
            if panel.cell.work.is_proved:
                last = panel.proved(functools.partial(self._on_ellipse, panel, powers))
            self.latest[powers] = area * half + arb(0, error := 2 * last * half)
            p, trimmed = self._outer(powers)
            errors.append(
                error + passed_on(p, trimmed) * self.total ** (powers.s + powers.t - trimmed)
            )
        return errors

    def _on_ellipse(self, panel: Panel, powers: Powers, ellipse: Ellipse) -> arb:
        """At least the size of an integrand."""
        shift = abs(_deviations(panel.cell, [arb(0)], self.centre)[0])
        change = ellipse.density * panel.half * (ellipse.rho + 1)
        tail, other = abs(self.tail) + change, abs(self.total - self.tail) + change
        below, above = (other, tail) if self.upper else (tail, other)
        return ellipse.density * math.prod(
            map(_raised, (shift + ellipse.offset, below, above), powers)
        )


def _raised(ball: arb, power: int) -> arb:
    """Arb's own power fails on a ball that holds 0."""
    return arb(0, abs(ball).upper() ** power) if power and ball.contains(0) else ball**power


def _products(
    densities: list[arb], factors: tuple[list[arb], ...], wanted: list[Powers]
) -> list[list[arb]]:
    """The integrands at the nodes. Most are an earlier one times one more factor."""
    rows = [densities]
    for source, steps in _recipes(tuple(wanted)):
        row = rows[source]
        for factor, step in zip(factors, steps, strict=True):
            if step:
                raised = factor if step == 1 else [_raised(ball, step) for ball in factor]
                row = list(map(arb.__mul__, row, raised))
        rows.append(row)
    return rows[1:]


@functools.lru_cache(maxsize=16)
def _recipes(wanted: tuple[Powers, ...]) -> list[tuple[int, tuple[int, ...]]]:
    """For each, the place of the nearest earlier one, counting the density, and what it lacks."""
    known, found = [Powers(0, 0, 0), *wanted], []
    for count, powers in enumerate(wanted, 1):
        steps = (tuple(map(operator.sub, powers, earlier)) for earlier in known[:count])
        usable = (pair for pair in enumerate(steps) if min(pair[1]) >= 0)
        found.append(min(usable, key=lambda pair: sum(pair[1])))
    return found
