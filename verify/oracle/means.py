"""The primitives of the table of properties that are integrals, from the declaration alone."""

import functools
from typing import Any, NamedTuple

import flint
import sympy
from flint import arb, fmpq

from lmomforge.derive.declare.variables import x
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import expectations
from lmomforge.verify.oracle.ends import compare, sharpened
from lmomforge.verify.oracle.expectations import Integrands
from lmomforge.verify.oracle.stretches import Stretch
from lmomforge.verify.oracle.transform import AbsentError, Transform, rational

_LONGEST_CUT = 2**14
_NEAR_ZERO = "it has too much probability near 0"


class Mean(NamedTuple):
    """An integral over a member, which is set up but not yet computed."""

    member: Transform
    parts: Integrands
    cause: str = ""
    """Why it would diverge, unless that is a heavy tail."""
    slip: Any = fmpq(0)
    """What is to be added to it."""

    def require(self) -> None:
        """Raise unless it is seen to converge."""
        shapes = self.member.shapes
        verdicts = [v for part in self.parts for v in expectations.converges(*part, shapes)]
        if False in verdicts:
            side = "lower" if verdicts[0] is False else "upper"
            raise AbsentError(self.cause or f"its {side} tail is too heavy")
        if None in verdicts:
            raise UndecidedError("Whether its integral converges cannot be told.")

    def value(self) -> Any:
        """A ball, if it converges."""
        member, bits = self.member, self.member.bits
        if all(formula == 0 for _, formula in self.parts):
            return self.slip
        member.has_estimates |= not member.must_prove
        found = expectations.integral(self.parts, member.shapes, bits, member.must_prove)
        with flint.ctx.workprec(bits + 128):
            return found / member.mass() + self.slip


def partial_mean(member: Transform, level: fmpq, upper: bool) -> Mean:
    """The integral of Q from a level to 1, or else from 0 to it. The level is inside (0, 1)."""
    with flint.ctx.workprec(member.bits + 128):
        cut = _cut(member, level)
        # The integral lacks or has too much of a sliver, on which Q is nearly constant.
        sliver = abs(arb(member.base_tail(cut, fmpq(0), upper) - (1 - level if upper else level)))
        size = abs(arb(member.quantile(level))) + abs(arb(member.value_at(cut)))
        parts = [(s, s.value * s.pdf) for s in _split(member, cut)[upper]]
        return Mean(member, parts, slip=arb(0, (sliver * size).upper()))


def _cut(member: Transform, level: fmpq) -> fmpq:
    """A rational near the base at a level."""
    if member.base:
        anchor, offset = fmpq(0), member.base_at(level)
    else:
        anchor, offset = member.law.position(arb(min(level, 1 - level)), 2 * level > 1)
    if isinstance(offset, arb) and abs(offset.mid().man_exp()[1]) > _LONGEST_CUT + member.bits:
        raise UndecidedError("That quantile lies too far out for quadrature.")
    return balls.number(balls.to_fraction(anchor) + balls.to_fraction(offset))


def _split(member: Transform, cut: fmpq) -> tuple[list[Stretch], list[Stretch]]:
    """The stretches below a base, and those above it."""
    below, above = [], []
    for stretch in member.stretches:
        if compare(cut, member.bound(stretch, -1)) >= 0:
            below.append(stretch)
        elif compare(cut, member.bound(stretch, 1)) <= 0:
            above.append(stretch)
        else:
            below.append(stretch._replace(high=rational(cut)))
            above.append(stretch._replace(low=rational(cut)))
    return below, above


def power_mean(member: Transform, power: fmpq, shift: fmpq) -> Mean:
    """E[(Y + shift)^power]. Raises if that is not real, or if a Q passes through its pole."""
    sharply, stretches = functools.partial(sharpened, bits=member.bits), member.stretches
    if not balls.is_whole(power) and sharply(lambda: compare(-shift, member.end(0))) > 0:
        if member.base:  # This is undecided if Q has an end above 0 that could not be told.
            member.tail(-shift, False)
        raise AbsentError("X can be negative, and an order that is not whole needs X >= 0")
    stretch, way = sharply(lambda: member.locate(-shift)) if power < 0 else (stretches[0], None)
    if way == 0 and not member.family.density:
        raise AbsentError(_NEAR_ZERO)
    if way is not None and (way == 0 or stretch not in stretches):
        cut = -shift if way == 0 else member.bound(stretch, way)
        below, above = sharply(lambda: _split(member, cut))
        stretches = below + above
    parts = [(s, (s.value + rational(shift)) ** rational(power) * s.pdf) for s in stretches]
    return Mean(member, parts, _NEAR_ZERO if power < 0 else "")


def exponential_mean(member: Transform, rate: fmpq) -> Mean:
    """E[exp(rate*Y)]."""
    parts = [(s, sympy.exp(rational(rate) * s.value) * s.pdf) for s in member.stretches]
    return Mean(member, parts, f"its {'upper' if rate > 0 else 'lower'} tail is too heavy")


def entropy(member: Transform) -> Mean:
    """E[-log pdf(Y)]."""
    parts = []
    for stretch in member.stretches:
        if not stretch.value.has(x):
            raise AbsentError("it has an atom")
        if stretch.pdf != 0:
            rest, exponent = expectations.split_exponent(stretch.height)
            parts.append((stretch, -(exponent + sympy.log(rest)) * stretch.pdf))
    with flint.ctx.workprec(member.bits + 128):
        return Mean(member, parts, "the integral diverges", arb(member.mass()).log())
