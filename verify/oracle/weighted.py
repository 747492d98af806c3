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

from lmomforge.core.arguments import Side
from lmomforge.derive.declare.family import Family
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import chebyshev
from lmomforge.verify.oracle.arms import bit_length
from lmomforge.verify.oracle.bump import Bump, Request, by_bump
from lmomforge.verify.oracle.cells import INFINITY, Cell, Ellipse, Panel, largest, walk
from lmomforge.verify.oracle.law import Law, law_of
from lmomforge.verify.oracle.sums import Sums, beta_constant

_RUNS = 4


class Powers(NamedTuple):
    """Those of x - centre, of F and of S."""

    p: int
    s: Side
    t: Side


def moments(
    family: Family,
    shapes: Mapping[str, Fraction],
    requests: list[Request],
    bits: int,
    is_proved: bool = False,
) -> dict[Request, tuple[arb, arb]]:
    """Each quantity as a ball, and a size of which its radius is less than 2^-bits."""
    found: dict[Request, tuple[arb, arb]] = {}
    for bump, group in by_bump(requests).items():
        found |= _settled(
            functools.partial(law_of, family, shapes, is_proved=is_proved), group, bump, bits
        )
    return found


def _settled(
    law_at: Callable[[int], Law], requests: list[Request], bump: Bump | None, bits: int
) -> dict[Request, tuple[arb, arb]]:
    wanted, order = _wanted(requests), max(quantity.order for quantity, _ in requests)
    # The weights of an L-moment cancel about 2.5 bits an order.
    spare = 4 + 3 * order + (bump.bits * (order + 1) if bump else 0)
    for _ in range(_RUNS):
        member = law_at(bits + spare)
        centre, found = _integrals(member, wanted, bump)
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


def _wanted(requests: list[Request]) -> list[Powers]:
    found = {Powers(0, 0, 0)}

    def noted(powers: Powers) -> arb:
        found.add(powers)
        return arb(1)

    for request in requests:
        _sums(arb(0), noted).result(*request)
    return sorted(found)


def _integrals(law: Law, wanted: list[Powers], bump: Bump | None) -> tuple[arb, dict[Powers, arb]]:
    """An exact centre near the median, or in the bump, and each integral."""
    with flint.ctx.workprec(law.precision):
        total, cells = law.total, law.cover
        middle, centre = _median(law)
        centre, sizes = (
            _in_bump(law, bump, wanted) if bump else (centre, _sizes(law, centre, wanted))
        )
        found = dict.fromkeys(wanted, arb(0))
        for upper, part in enumerate((cells[: middle + 1], cells[middle + 1 :])):
            half = _Half(law, bool(upper), centre, sizes, bump)
            for cell in walk(part, bool(upper), half.shortfall):
                half.tail += cell.mass
                for powers, value in half.latest.items():
                    found[powers] += value
                    sizes[powers] = sizes[powers].max(value.abs_lower())
        return centre, {k: value / _raised(total, 1 + k.s + k.t) for k, value in found.items()}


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


def _in_bump(law: Law, bump: Bump, wanted: list[Powers]) -> tuple[arb, dict[Powers, arb]]:
    """The same where no one node could tell, with an exact centre."""

    def place(logit: float) -> arb:
        anchor, offset = law.position(1 / (1 + arb(abs(logit)).exp()), logit > 0)
        with flint.ctx.workprec(2 * law.precision + min(bit_length(1 / offset), 100_000)):
            return (anchor + offset).mid()

    low, centre, high = (place(bump.centre + way * bump.width) for way in (-1, 0, 1))
    spread = (centre - low).min(high - centre) / 8
    return centre, {
        k: (spread**k.p * _raised(law.total, 1 + k.s + k.t) / beta_constant((k.s, k.t))).mid()
        for k in wanted
    }


class _Half:
    """The integrals over one cell after another."""

    def __init__(
        self, law: Law, upper: bool, centre: arb, sizes: dict[Powers, arb], bump: Bump | None
    ) -> None:
        self.law, self.upper, self.centre, self.sizes = law, upper, centre, sizes
        self.total, self.bump = law.total, bump
        self.tail = arb(0)
        """The mass of the cells that have been passed."""
        self.latest: dict[Powers, arb] = {}
        """The integrals over the cell that was last judged."""

    def shortfall(self, cell: Cell) -> arb:
        """By what factor a cell's errors are too large."""
        if not cell.error.is_finite() or self._hides_the_bump(cell):
            return INFINITY
        errors = self._bound(cell) if cell.is_rough else self._integrate(cell.panel)
        worst = largest(
            error / (size + value.abs_lower())
            for error, size, value in zip(
                errors, self.sizes.values(), self.latest.values(), strict=True
            )
        )
        return worst / self.law.share if worst.is_finite() else INFINITY

    def _hides_the_bump(self, cell: Cell) -> bool:
        if self.bump is None or cell.is_rough:
            return False
        shares = (float(tail / self.total) for tail in (self.tail, self.tail + cell.mass))
        inside = (min(max(share, 1e-300), 1 - 1e-16) for share in shares)
        near, far = (math.log(share / (1 - share)) for share in inside)
        return self.bump.hides_between(*((-far, -near) if self.upper else (near, far)))

    def _outer(self, powers: Powers) -> tuple[int, Side]:
        """The powers of the deviation and of this half's tail."""
        return powers.p, powers.t if self.upper else powers.s

    def _bound(self, cell: Cell) -> list[arb]:
        """Set the latest integrals as those of a negligible cell, and give their sizes."""
        bound, total = functools.cache(functools.partial(self._size, cell)), self.total.upper()
        sizes = [
            bound(*self._outer(k)) * _raised(total, k.s + k.t - self._outer(k)[1])
            for k in self.sizes
        ]
        self.latest = {powers: arb(0, size) for powers, size in zip(self.sizes, sizes, strict=True)}
        return sizes

    def _size(self, cell: Cell, p: int, trimmed: Side) -> arb:
        """At least the integral of |x - centre|^p times a power of the tail."""
        arm, shift = cell.arm, abs(_deviations(cell, [arb(0)], self.centre)[0]).upper()
        if cell.high is None and arm.way > 0:
            # By Markov's inequality, if |x|^q has the integral B then the tail is below B/|x|^q.
            q = p / balls.number(trimmed + 1)
            most = arb(2) ** q * (shift**q * cell.error + cell.rest(q))
            return _raised(most.upper(), trimmed + 1)
        if cell.high is None or cell.work.is_proved:
            offset = arm.offset(arb(cell.low)) if cell.high is None else cell.ellipses[0].offset
            tail = (abs(self.tail) + cell.error).upper()
            return (shift + abs(offset)).upper() ** p * _raised(tail, trimmed) * cell.error
        panel, tail, sizes = cell.panel, abs(self.tail).upper(), []
        nodes = list(
            zip(_deviations(cell, panel.offsets, self.centre), panel.densities, strict=True)
        )
        for deviation, density in reversed(nodes) if self.upper else nodes:
            mass = (abs(density) * panel.half).upper()
            tail += mass
            sizes.append(_raised(deviation, p) * _raised(tail, trimmed) * mass)
        return 32 * largest(sizes)

    def _integrate(self, panel: Panel) -> list[arb]:
        """Set the latest integrals, and give those of their errors that refining would lessen."""
        end, deviations = -int(self.upper), _deviations(panel.cell, panel.offsets, self.centre)
        tails = [self.tail + mass for mass in panel.masses(end)]
        others = [self.total - tail for tail in tails]
        below, above = (others, tails) if self.upper else (tails, others)
        rows = _products(panel.densities, (deviations, below, above), list(self.sizes))
        rests = others if self.bump else [self.total] * len(others)
        slips = {j: panel.error_to(end, panel.tilts[j]) for j in (0, panel.degree // 2, -1)}

        @functools.cache
        def passed_on(p: int, trimmed: Side, other: Side) -> arb:
            """An error in the tail tells on all that is nearer the median."""
            terms = (
                e
                * math.prod(map(_raised, (deviations[j], tails[j], rests[j]), (p, trimmed, other)))
                for j, e in slips.items()
            )
            return largest(terms) if trimmed else arb(0)

        errors, half = [], arb(panel.half)
        for powers, (area, last) in zip(self.sizes, chebyshev.integrals(rows), strict=True):
            if panel.cell.work.is_proved:
                last = self._proved(panel, tails[panel.degree // 2], powers)
            self.latest[powers] = area * half + arb(0, error := 2 * last * half)
            p, trimmed = self._outer(powers)
            errors.append(error + passed_on(p, trimmed, powers.s + powers.t - trimmed))
        return errors

    def _proved(self, panel: Panel, middle: arb, powers: Powers) -> arb:
        """A bound on the mean error of interpolating an integrand. `middle` is the tail there."""
        size = functools.partial(self._on_ellipse, panel, middle, powers)
        found = panel.proved(size)
        if not (isinstance(powers.s, int) and isinstance(powers.t, int)) and panel.cell.ellipses:
            # Next to a tail that is only bounded, a real power of it is not known to be analytic.
            return min(found, 2 * size(panel.cell.ellipses[0]).upper())
        return found

    def _on_ellipse(self, panel: Panel, middle: arb, powers: Powers, ellipse: Ellipse) -> arb:
        """At least the size of an integrand. It is infinite if a branch point may be inside."""
        shift = abs(_deviations(panel.cell, [arb(0)], self.centre)[0])
        change = ellipse.density * panel.half * (ellipse.rho + fmpq(1, ellipse.rho)) / 2
        levels = (self.total - middle, middle) if self.upper else (middle, self.total - middle)
        size = ellipse.density * _raised(shift + ellipse.offset, powers.p)
        for level, power in zip(levels, (powers.s, powers.t), strict=True):
            if not (isinstance(power, int) or ellipse.rho == 1 or level > change):
                return INFINITY
            size *= _raised(abs(level) + change, power)
        return size


def _raised(ball: arb, power: Side) -> arb:
    """Arb's own power fails on a ball that holds 0. Only a probability has a real power."""
    exponent = int(power) if power.denominator == 1 else balls.number(power)
    if power and ball.contains(0):
        return arb(0, abs(ball).upper() ** exponent)
    return (ball if power.denominator == 1 else abs(ball)) ** exponent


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
def _recipes(wanted: tuple[Powers, ...]) -> list[tuple[int, tuple[Side, ...]]]:
    """For each, the place of the nearest earlier one, counting the density, and what it lacks."""
    known, found = [Powers(0, 0, 0), *wanted], []
    for count, powers in enumerate(wanted, 1):
        steps = (tuple(map(operator.sub, powers, earlier)) for earlier in known[:count])
        usable = (pair for pair in enumerate(steps) if min(pair[1]) >= 0)
        found.append(min(usable, key=lambda pair: sum(pair[1])))
    return found
