"""How a declared density falls far out, from its values alone."""

import functools
import itertools

import flint
from flint import arb

from lmomforge.core.arguments import Side
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle.arms import Arm, is_nothing

LIGHT = arb.pos_inf()
"""The depth, and the exponent, of a tail that ends or that falls faster than every power."""
_BITS = 192
_NEAR = (1024, 512, 256, 128, 64, 32, 16, 8)
_NEAR_BITS = 3_000
_SETTLED = 2.0**-100


def depth(arm: Arm, bits: int) -> arb:
    """-log(the tail beyond y = 2^bits) but for a constant, or NaN if the pdf has no value there."""
    if arm.way < 0:
        return LIGHT
    with flint.ctx.workprec(64 * (bits // 64) + 2 * _BITS):
        y = arb(2) ** bits
        here, beyond = (_log_density(arm, place) for place in (y, 2 * y))
        return LIGHT if here == -LIGHT else ((here - beyond) / y).log() - here


def _log_density(arm: Arm, y: arb) -> arb:
    value, _ = arm.attempt(y, _BITS)
    if is_nothing(value, y):
        return -LIGHT
    return value.log() if value.rel_accuracy_bits() >= _BITS else arb.nan()


@functools.lru_cache(maxsize=64)
def exponents(arm: Arm) -> list[arb]:
    """The powers of 1/x by which a tail falls, as far out as a pdf with exp(x) in it has values."""
    logs: list[tuple[int, arb]] = []
    with flint.ctx.workprec(_NEAR_BITS):
        for y in _NEAR:
            if (log := _log_density(arm, arb(y))) == -LIGHT and not logs:
                return [LIGHT] * 3
            logs = [(y, log), *logs] if log.is_finite() else []
            if len(logs) == 4:
                return [(here - beyond) / y for (y, here), (_, beyond) in itertools.pairwise(logs)]
    return []


def verdict(arm: Arm, power: int, trimmed: Side) -> bool | None:
    """Whether a moment's integral converges, by the exponents. None if they are still moving."""
    if not (found := exponents(arm)):
        return None
    if found[-1] == LIGHT:
        return True
    with flint.ctx.workprec(_NEAR_BITS):
        _, before, last = (balls.number(1 + trimmed) * exponent - power for exponent in found)
        drift = 8 * abs(last - before)
        if abs(last) > drift or 0 < before < last / 1.5:
            return bool(last > 0)
        # It is on the edge, since a member that was only near it would take more digits to write.
        return False if drift + abs(last) < _SETTLED * arb(2) ** -arm.height else None
