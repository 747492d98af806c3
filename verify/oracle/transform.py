"""The primitives of the table of properties, from a member's declaration alone.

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
from lmomforge.verify.oracle import ends, expectations
from lmomforge.verify.oracle.arms import bit_length
from lmomforge.verify.oracle.ends import compare, sharpened
from lmomforge.verify.oracle.expectations import Integrands
from lmomforge.verify.oracle.law import Law, law_of
from lmomforge.verify.oracle.stretches import Stretch, formula_at, root, stretches_of

_HALF = fmpq(1, 2)
_LONGEST_CUT = 2**14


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
                raise AbsentError(f"its support has no {('lower', 'upper')[int(level)]} end")
            return end
        if self.base:
            return sharpened(lambda: self._value_at(self._base_at(level)), self.bits)
        with flint.ctx.workprec(self.bits + 128):
            return self._value_at(self._base_at(level))

    def tail(self, point: fmpq, upper: bool) -> Any:
        """The probability above a point, or else below it."""
        if self.family.density:
            return self._base_tail(point, fmpq(0), upper)

        def compute() -> Any:
            stretch, way = self.locate(point)
            if way is None and stretch is self.stretches[0] and not self.holds(point, 0):
                return fmpq(int(upper))
            if way is None:
                return self._base_tail(ends.value(stretch.high, self.values), fmpq(0), upper)
            if way:
                return self._base_tail(self.bound(stretch, way), fmpq(0), upper)
            half, y = self._root(stretch, point)
            arm = stretch.arms(x, self.shapes)[half]
            with flint.ctx.workprec(flint.ctx.prec + bit_length(y)):
                return self._base_tail(arm.anchor, arm.offset(y), upper)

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
        return found if found == 0 else self._once(lambda: found / self._mass())

    def partial_mean(self, level: fmpq, upper: bool, is_known: bool = False) -> Any:
        """The integral of Q from a level to 1, or else from 0 to it. It may be known to exist."""
        mass = 1 - level if upper else level
        if mass == 0:
            return fmpq(0)
        with flint.ctx.workprec(self.bits + 128):
            stretches, slip = self.stretches, arb(0)
            if mass < 1:
                cut = self._cut(level)
                stretches = self._split(cut)[upper]
                # The integral lacks or has too much of a sliver, on which Q is nearly constant.
                sliver = abs(arb(self._base_tail(cut, fmpq(0), upper) - mass))
                size = abs(arb(self.quantile(level))) + abs(arb(self._value_at(cut)))
                slip = arb(0, (sliver * size).upper())
            return self._mean([(s, s.value * s.pdf) for s in stretches], is_known) + slip

    def power_mean(self, power: fmpq, shift: fmpq, is_known: bool = False) -> Any:
        """E[(Y + shift)^power]."""
        stretches = self.stretches
        self.check_power(power, shift)
        if power < 0 and self._once(lambda: self.locate(-shift)[1]) == 0:
            below, above = self._once(lambda: self._split(-shift))
            stretches = below + above
        return self._mean(self._powers(stretches, power, shift), is_known, near_zero=power < 0)

    def check_power(self, power: fmpq, shift: fmpq) -> None:
        """Raise if that power is not real, or if a Q passes through its pole."""
        if not balls.is_whole(power) and sharpened(lambda: self.holds(-shift, 1), self.bits):
            raise AbsentError("X can be negative, and an order that is not whole needs X >= 0")
        if power < 0 and not self.family.density and self._once(lambda: self.locate(-shift)[1]) == 0:
            raise AbsentError("it has too much probability near 0")

    def exponential_mean(self, rate: fmpq) -> Any:
        """E[exp(rate*Y)]."""
        t = _rational(rate)
        return self._mean([(s, sympy.exp(t * s.value) * s.pdf) for s in self.stretches], False)

    def entropy(self) -> Any:
        """E[-log pdf(Y)]."""
        parts = []
        for stretch in self.stretches:
            if not stretch.value.has(x):
                raise AbsentError("it has an atom")
            if stretch.pdf != 0:
                rest, exponent = expectations.split_exponent(stretch.height)
                parts.append((stretch, -(exponent + sympy.log(rest)) * stretch.pdf))
        found = self._mean(parts, False)
        return self._once(lambda: found + arb(self._mass()).log())

    def end(self, side: int) -> Any:
        """That of the support. One that is not shown to be finite is an infinite float."""
        return self.reach(self.stretches[-side], 1 - 2 * side)

    def holds(self, point: fmpq, margin: int) -> bool:
        """Whether the support begins at or below a point, or with a margin of 1, below it."""
        return compare(point, self.end(0)) >= margin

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
                return stretch, int(after == 0)
            found = stretch, -1 if beyond == 0 else None
        return found

    def _once(self, compute: Any) -> Any:
        with flint.ctx.workprec(self.bits + 128):
            return compute()

    @functools.cached_property
    def _law(self) -> Law:
        """That of a base with no closed cdf."""
        self.has_estimates |= not self.must_prove
        if self.family.density:
            return law_of(self.family, self.shapes, self.bits, self.must_prove)
        arms = [arm for s in self.stretches for arm in s.arms(s.pdf, self.shapes)]
        return Law(arms, False, self.bits, self.must_prove)

    def _mass(self) -> Any:
        density = self.family.density
        return self._law.total if density and density.normalize else fmpq(1)

    def _base_at(self, level: fmpq) -> Any:
        if self.base == "u":
            return level
        if not self.base:
            return self._law.quantile(level)
        if level == _HALF:
            return fmpq(0)
        if self.base == "x":
            return arb(level / (1 - level)).log()
        return arb(2).sqrt() * arb(2 * min(level, 1 - level)).erfcinv() * compare(level, _HALF)

    def _base_tail(self, anchor: Any, offset: Any, upper: bool) -> Any:
        if isinstance(anchor, float):
            return fmpq(int((anchor > 0) != upper))
        if self.base == "u":
            return 1 - anchor - offset if upper else anchor + offset
        if not self.base:
            return (self._law.sf if upper else self._law.cdf)(anchor + offset)
        outward = arb(anchor + offset) * (1 if upper else -1)
        return 1 / (1 + outward.exp()) if self.base == "x" else (outward / arb(2).sqrt()).erfc() / 2

    def _value_at(self, base: Any) -> Any:
        """A ball that lies across a kink takes both formulas. At a jump Q has its lower value."""
        found = []
        for stretch in self.stretches:
            low, high = (self.bound(stretch, way) for way in (1, -1))
            if (isinstance(low, float) or not base <= low) and (isinstance(high, float) or not base > high):
                found.append(ends.limit(stretch.value, base, -1, self.values))
        if not found or any(value is None or isinstance(value, float) for value in found):
            raise balls.ImpreciseError
        return functools.reduce(lambda a, b: arb(a).union(b), found)

    def _root(self, stretch: Stretch, point: fmpq) -> tuple[int, arb]:
        """The half of a stretch in which it has a value, and the y there."""
        arms = stretch.arms(stretch.value - _rational(point), self.shapes)
        half = int(formula_at(arms[0], arb(0)).mid() < 0)
        return half, root(lambda y: formula_at(arms[half], y) * (2 * half - 1), arb(-0.25))

    def _cut(self, level: fmpq) -> fmpq:
        """A rational near the base at a level."""
        if self.base:
            anchor, offset = fmpq(0), self._base_at(level)
        else:
            anchor, offset = self._law.position(arb(min(level, 1 - level)), level > _HALF)
        if isinstance(offset, arb) and abs(offset.mid().man_exp()[1]) > _LONGEST_CUT + self.bits:
            raise UndecidedError("That quantile lies too far out for quadrature.")
        return balls.number(balls.to_fraction(anchor) + balls.to_fraction(offset))

    def _split(self, cut: fmpq) -> tuple[list[Stretch], list[Stretch]]:
        """The stretches below a base, and those above it."""
        below, above = [], []
        for stretch in self.stretches:
            if compare(cut, self.bound(stretch, -1)) >= 0:
                below.append(stretch)
            elif compare(cut, self.bound(stretch, 1)) <= 0:
                above.append(stretch)
            else:
                below.append(stretch._replace(high=_rational(cut)))
                above.append(stretch._replace(low=_rational(cut)))
        return below, above

    def _powers(self, stretches: list[Stretch], power: fmpq, shift: fmpq) -> Integrands:
        return [(s, (s.value + _rational(shift)) ** _rational(power) * s.pdf) for s in stretches]

    def _mean(self, parts: Integrands, is_known: bool, near_zero: bool = False) -> Any:
        if not is_known:
            self._require(parts, near_zero)
        if all(formula == 0 for _, formula in parts):
            return fmpq(0)
        self.has_estimates |= not self.must_prove
        found = expectations.integral(parts, self.shapes, self.bits, self.must_prove)
        return self._once(lambda: found / self._mass())

    def _require(self, parts: Integrands, near_zero: bool) -> None:
        verdicts = [v for part in parts for v in expectations.converges(*part, self.shapes)]
        if False in verdicts and near_zero:
            raise AbsentError("it has too much probability near 0")
        if False in verdicts:
            raise AbsentError(f"its {'upper' if verdicts[0] else 'lower'} tail is too heavy")
        if None in verdicts:
            raise UndecidedError("Whether its integral converges cannot be told.")


def _rational(number: fmpq) -> sympy.Rational:
    return sympy.Rational(int(number.p), int(number.q))
