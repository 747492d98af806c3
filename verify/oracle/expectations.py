"""The integral of any formula over a member's stretches, and whether it converges."""

from collections.abc import Mapping
from fractions import Fraction

import flint
import sympy
from flint import arb, fmpq

from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import convergence
from lmomforge.verify.oracle.arms import Arm
from lmomforge.verify.oracle.cells import Cell, Work, walk
from lmomforge.verify.oracle.stretches import Stretch, formula_at

Integrands = list[tuple[Stretch, sympy.Expr]]
"""Each stretch, with what is to be integrated over it. That includes the base's density."""
_GUARD_BITS, _SPARE_BITS = 48, 12
_NEAREST_BITS, _STEP_BITS, _MOST_BITS = 100, 66, 6_000


def integral(parts: Integrands, shapes: Mapping[str, Fraction], bits: int, is_proved: bool) -> arb:
    """A ball whose radius is about 2^-bits of the integral of the absolute value."""
    arms = [arm for stretch, f in parts if f != 0 for arm in stretch.arms(f, shapes)]
    work = Work(bits + _GUARD_BITS, is_proved)
    with flint.ctx.workprec(work.bits + 32):
        share, size = arb(2) ** -(bits + _SPARE_BITS), max(map(_size, arms), default=arb(0))

        def shortfall(cell: Cell) -> arb:
            if cell.error == 0:
                return arb(0)
            return cell.error / (share * size.max(cell.mass.abs_lower())).upper()

        cells = walk([Cell(arm, work, fmpq(0), None) for arm in arms], False, shortfall)
        return sum((cell.mass for cell in cells), arb(0))


def _size(arm: Arm) -> arb:
    """Roughly the integral of the absolute value, or less."""
    places = [(fmpq(1, 3), fmpq(1, 16)), *((peak.place, peak.width) for peak in arm.peaks)]
    sizes = ((arm.at(arb(y).mid(), 32)[0].abs_lower() * width).mid() for y, width in places)
    return max((size for size in sizes if size > 0), default=arb(0))


def split_exponent(formula: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The rest and the exponent of rest*exp(exponent)."""
    factors = sympy.Mul.make_args(formula)
    powers, others = sympy.sift(factors, lambda f: isinstance(f, sympy.exp), binary=True)
    return sympy.Mul(*others), sympy.Add(*(power.exp for power in powers))


def converges(
    stretch: Stretch, formula: sympy.Expr, shapes: Mapping[str, Fraction]
) -> list[bool | None]:
    """Whether the integral converges at each end, judged far out as that of a moment is."""
    if formula == 0:
        return [True, True]
    rests, exponents = (stretch.arms(part, shapes) for part in split_exponent(formula))
    found = []
    for rest, exponent in zip(rests, exponents, strict=True):
        verdict = _verdict(rest, exponent, in_logarithm=False) if rest.way > 0 else None
        found.append(_verdict(rest, exponent, in_logarithm=True) if verdict is None else verdict)
    return found


def _verdict(rest: Arm, exponent: Arm, in_logarithm: bool) -> bool | None:
    """From three distances, in y or else in exp(y). A mere bound can show only convergence."""
    nearest = _NEAREST_BITS + 2 * (rest.height + exponent.height)
    if nearest > _MOST_BITS:
        return None
    bits, samples, is_bound = 2 * (nearest + 2 * _STEP_BITS) + 256, [], False
    with flint.ctx.workprec(bits):
        for power in range(nearest, nearest + 3 * _STEP_BITS, _STEP_BITS):
            depth = arb(2) ** power
            y = depth if in_logarithm else depth.log().mid()
            factor, rate = abs(formula_at(rest, y)), formula_at(exponent, y)
            if not (factor.is_finite() and rate.is_finite()):
                return None
            if factor == 0:
                return True
            is_bound |= (
                factor.rel_accuracy_bits() < 128 or not rate.rad() < (1 + abs(rate)) / 2**128
            )
            log = factor.upper().log() + rate.upper() + (rest.way * y if in_logarithm else 0)
            pair = (balls.to_mpmath(number, bits) for number in (depth, log + depth))
            samples.append(convergence.Sample(*pair))
    verdict = convergence.verdict_of(samples, 1, 0)
    return None if is_bound and not verdict else verdict
