"""Where a member's density is highest. The search is on a grid, so the answer is no proof."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import flint
from flint import arb, fmpq

from lmomforge.derive.declare.variables import x
from lmomforge.errors import UndecidedError
from lmomforge.verify.oracle import ends
from lmomforge.verify.oracle.arms import Arm
from lmomforge.verify.oracle.stretches import Stretch, formula_at, root
from lmomforge.verify.oracle.transform import AbsentError, Transform

_GRID = [*(fmpq(n, 32) for n in range(-4, 256)), *(fmpq(5, 4) ** n for n in range(10, 40))]
"""In y. It reaches a little into the other half, so that no peak falls between the two."""


class _Top(NamedTuple):
    place: Any
    height: arb


def mode(member: Transform) -> Any:
    """The highest of the density's peaks and of the ends of its stretches."""
    member.has_estimates = True
    with flint.ctx.workprec(member.bits + 128):
        tops = [top for s in member.stretches for top in (*_ends(member, s), *_peaks(member, s))]
        if not tops:
            raise UndecidedError("No peak of the density was found.")
        best = max(tops, key=lambda top: top.height.mid())
        rivals = [top.place for top in tops if not top.height < best.height]
        if not all(arb(place).overlaps(arb(best.place)) for place in rivals):
            raise AbsentError("its density is highest at more than one point")
        return min(rivals, key=lambda place: arb(place).rad())


def _ends(member: Transform, stretch: Stretch) -> Iterator[_Top]:
    for way in (1, -1):
        if not isinstance(place := member.reach(stretch, way), float):
            height = ends.limit(stretch.height, member.bound(stretch, way), way, member.values)
            if height is None:
                raise UndecidedError("The limit of the density at an end cannot be told.")
            yield _Top(place, arb(height))


def _peaks(member: Transform, stretch: Stretch) -> Iterator[_Top]:
    slope = stretch.height.diff(x)
    halves = (stretch.arms(f, member.shapes) for f in (slope, stretch.height, stretch.value))
    for slopes, heights, values in zip(*halves, strict=True):
        for y in _turns(slopes, heights):
            yield _Top(formula_at(values, y), formula_at(heights, y))


def _turns(slopes: Arm, heights: Arm) -> Iterator[arb]:
    """Each y at which the density stops rising."""

    def falling(y: arb) -> arb:
        return formula_at(slopes, y) * (-1 if slopes.rises else 1)

    near = [p.place + n * p.width / 2 for p in heights.peaks for n in range(-8, 9)]
    grid = [arb(y + fmpq(1, 997)).mid() for y in _GRID]
    grid += [arb(y).mid() for y in near if y > _GRID[0]]
    with flint.ctx.workprec(128 + slopes.height):
        signs = [(y, falling(y)) for y in sorted(grid)]
    known = [(y, value > 0) for y, value in signs if value > 0 or value < 0]
    for (low, fell), (high, falls) in itertools.pairwise(known):
        if falls and not fell:
            yield root(falling, low, high)
