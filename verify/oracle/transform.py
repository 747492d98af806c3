"""The quantiles, tails and density of a member, from its declaration alone.

The member is at loc 0 and scale 1, and its Q must rise. Arguments are exact rationals, and results
are rationals or balls, good to about `bits` where that can be had: look at their radii.
"""

import functools
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import flint
import sympy
from flint import arb, fmpq

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import x
from lmomforge.errors import Error, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import ends
from lmomforge.verify.oracle.arms import bit_length
from lmomforge.verify.oracle.ends import compare, sharpened
from lmomforge.verify.oracle.law import Law, law_of
from lmomforge.verify.oracle.stretches import Stretch, formula_at, root, stretches_of

_HALF = fmpq(1, 2)


class AbsentError(Error):
    """A primitive does not exist. The message is the cause alone, as in "its mean is 0"."""


class Transform:
    """If it `must_prove`, every radius is proved, and otherwise unless it `has_estimates`."""

    def __init__(
        self, family: Family, shapes: Mapping[str, Fraction], bits: int, must_prove: bool = False
    ) -> None:
        self.family, self.shapes, self.bits, self.must_prove = family, shapes, bits, must_prove
        self.base, self.stretches = stretches_of(family, tuple(shapes.items()))
        self.values = {name: balls.number(value) for name, value in shapes.items()}
        self.has_estimates = False

    def quantile(self, level: fmpq) -> Any:
        """Q."""
        if level in (0, 1):
            if isinstance(end := sharpened(lambda: self.end(int(level)), self.bits), float):
                raise AbsentError(f"its Q is not seen to be finite at {level}")
            return end
        if self.base:
            return sharpened(lambda: self.value_at(self.base_at(level)), self.bits)
        with flint.ctx.workprec(self.bits + 128):
            return self.value_at(self.base_at(level))

    def tail(self, point: fmpq, upper: bool) -> Any:
        """The probability above a point, or else below it."""
        if sharpened(lambda: compare(point, self.end(0)), self.bits) <= 0:
            return fmpq(int(upper))
        if sharpened(lambda: compare(point, self.end(1)), self.bits) >= 0:
            return fmpq(int(not upper))
        if self.family.density:
            return self.base_tail(point, fmpq(0), upper)

        def compute() -> Any:
            stretch, way = self.locate(point)
            if way is None:
                return self.base_tail(ends.value(stretch.high, self.values), fmpq(0), upper)
            if way:
                return self.base_tail(self.bound(stretch, way), fmpq(0), upper)
            half, y = self._root(stretch, point)
            arm = stretch.arms(x, self.shapes)[half]
            with flint.ctx.workprec(flint.ctx.prec + bit_length(y)):
                return self.base_tail(arm.anchor, arm.offset(y), upper)

        return sharpened(compute, self.bits) if self.base else self._once(compute)

    def pdf(self, point: fmpq) -> Any:
        """At a jump, its limit from the right. At the end of a stretch, that from inside."""

        def compute() -> Any:
            stretch, way = self.locate(point)
            if way is None:
                return fmpq(0)
            if way or self.family.density:
                place = self.bound(stretch, way) if way else point
                return ends.limit(stretch.height, place, way or 1, self.values)
            half, y = self._root(stretch, point)
            return balls.real(formula_at(stretch.arms(stretch.height, self.shapes)[half], y))

        if (found := sharpened(compute, self.bits)) is None:
            raise UndecidedError("The limit of the density at that point cannot be told.")
        if isinstance(found, float):
            raise AbsentError("its density is infinite there")
        return found if found == 0 else self._once(lambda: found / self.mass())

    def end(self, side: int) -> Any:
        """That of the support. One that is not shown to be finite is an infinite float."""
        return self.reach(self.stretches[-side], 1 - 2 * side)

    def bound(self, stretch: Stretch, way: int) -> Any:
        """The base where a stretch starts (way 1) or stops (-1)."""
        return ends.value(stretch.low if way > 0 else stretch.high, self.values)

    def reach(self, stretch: Stretch, way: int) -> Any:
        """The member's value there."""
        found = ends.limit(stretch.value, self.bound(stretch, way), way, self.values)
        return -way * math.inf if found is None else found

    def locate(self, point: fmpq) -> tuple[Stretch, int | None]:
        """The stretch that has a value: at its start (1), inside (0), or where it stops (-1).

        With None the value is outside the support, after that stretch unless it is before all.
        """
        found: tuple[Stretch, int | None] = self.stretches[0], None
        for stretch in self.stretches:
            if (after := compare(point, self.reach(stretch, 1))) < 0:
                break
            if (beyond := compare(point, self.reach(stretch, -1))) < 0:
                return (stretch, 1) if after == 0 else self._inside(stretch, point)
            found = stretch, -1 if beyond == 0 else None
        return found

    def _inside(self, stretch: Stretch, point: fmpq) -> tuple[Stretch, int]:
        """At the median of a Q, its slope may be 0, and the stretch is taken to start there."""
        median = fmpq(int(self.base == "u"), 2)
        if self.base and len(self.stretches) == 1 and self.value_at(median) == point:
            return stretch._replace(low=rational(median)), 1
        return stretch, 0

    def _once(self, compute: Any) -> Any:
        with flint.ctx.workprec(self.bits + 128):
            return compute()

    @functools.cached_property
    def law(self) -> Law:
        """That of a base with no closed cdf."""
        self.has_estimates |= not self.must_prove
        if self.family.density:
            return law_of(self.family, self.shapes, self.bits, self.must_prove)
        arms = [arm for s in self.stretches for arm in s.arms(s.pdf, self.shapes)]
        return Law(arms, False, self.bits, self.must_prove)

    def mass(self) -> Any:
        """What the stretches' densities are to be divided by."""
        density = self.family.density
        return self.law.total if density and density.normalize else fmpq(1)

    def base_at(self, level: fmpq) -> Any:
        """The base's quantile."""
        if self.base == "u":
            return level
        if not self.base:
            return self.law.quantile(level)
        if level == _HALF:
            return fmpq(0)
        if self.base == "x":
            return arb(level / (1 - level)).log()
        return arb(2).sqrt() * arb(2 * min(level, 1 - level)).erfcinv() * compare(level, _HALF)

    def base_tail(self, anchor: Any, offset: Any, upper: bool) -> Any:
        """The probability on one side of a base of anchor + offset."""
        if isinstance(anchor, float):
            return fmpq(int((anchor > 0) != upper))
        if self.base == "u":
            return 1 - anchor - offset if upper else anchor + offset
        if not self.base:
            return (self.law.sf if upper else self.law.cdf)(anchor + offset)
        outward = arb(anchor + offset) * (1 if upper else -1)
        return 1 / (1 + outward.exp()) if self.base == "x" else (outward / arb(2).sqrt()).erfc() / 2

    def value_at(self, base: Any) -> Any:
        """A ball that lies across a kink takes both formulas. At a jump Q has its lower value."""
        found = []
        for stretch in self.stretches:
            low, high = (self.bound(stretch, way) for way in (1, -1))
            if (isinstance(low, float) or not base <= low) and (
                isinstance(high, float) or not base > high
            ):
                found.append(ends.limit(stretch.value, base, -1, self.values))
        if not found or any(value is None or isinstance(value, float) for value in found):
            raise balls.ImpreciseError
        return functools.reduce(lambda a, b: arb(a).union(b), found)

    def _root(self, stretch: Stretch, point: fmpq) -> tuple[int, arb]:
        """The half of a stretch in which it has a value, and the y there."""
        arms = stretch.arms(stretch.value - rational(point), self.shapes)
        half = int(formula_at(arms[0], arb(0)).mid() < 0)
        return half, root(lambda y: formula_at(arms[half], y) * (2 * half - 1), arb(-0.25))


def rational(number: fmpq) -> sympy.Rational:
    """Arb's, as SymPy's."""
    return sympy.Rational(int(number.p), int(number.q))
