"""Balls and exact rationals as decimals, rounded once. Halves go away from zero."""

from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from typing import Any

import flint
from flint import arb, fmpq, fmpz

from lmomforge.verify.arithmetic.balls import to_fraction

_LARGEST_WRITTEN_OUT = 50_000
"""The binary exponent beyond which a power of ten is taken out before a ball becomes fractions."""
_LEAST_FIXED = -6


def rounded(ball: Any, digits: int) -> str | None:
    """The significant digits, if both ends of the ball round alike. Only an exact zero is 0."""
    if ball == 0:
        return "0"
    low, high, power = _ends(ball)
    nearest = _to_digits(low, digits, ROUND_HALF_UP)
    if nearest != _to_digits(high, digits, ROUND_HALF_UP):
        return None
    figures = "".join(map(str, nearest.as_tuple().digits)).ljust(digits, "0")
    return ("-" if nearest < 0 else "") + _pointed(figures, nearest.adjusted() + power)


def halfway(ball: arb, digits: int) -> Fraction | None:
    """The number between two roundings that a narrow ball straddles, unless it is huge."""
    low, high, power = _ends(ball)
    below, above = (Fraction(_to_digits(end, digits, ROUND_HALF_UP)) for end in (low, high))
    return None if power else (below + above) / 2


def bounds(ball: Any, digits: int) -> tuple[str, str]:
    """Decimals between which the ball lies."""
    low, high, power = _ends(ball)
    return (
        _shifted(_to_digits(low, digits, ROUND_FLOOR), power),
        _shifted(_to_digits(high, digits, ROUND_CEILING), power),
    )


def _ends(ball: Any) -> tuple[Fraction, Fraction, int]:
    """The two ends, and the power of ten by which they are to be multiplied."""
    if isinstance(ball, fmpq):
        return to_fraction(ball), to_fraction(ball), 0
    mantissa, exponent = ball.mid().man_exp()
    size, power = int(exponent) + mantissa.bit_length(), 0
    bits = max(ball.bits(), min(ball.rel_accuracy_bits(), 2 * _LARGEST_WRITTEN_OUT))
    with flint.ctx.workprec(bits + size.bit_length() + 64):
        if abs(size) > _LARGEST_WRITTEN_OUT:
            power = int((size * arb(2).log_base(10)).mid().floor().unique_fmpz())
            ball = ball / arb(10) ** power
        return to_fraction(ball.lower()), to_fraction(ball.upper()), power


def _to_digits(number: Fraction, digits: int, rounding: str) -> Decimal:
    context = Context(digits, rounding, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
    return context.divide(Decimal(number.numerator), Decimal(number.denominator))


def _pointed(figures: str, exponent: int) -> str:
    """Place the point in a number whose first figure stands for 10^exponent."""
    if _LEAST_FIXED <= exponent < 0:
        return "0." + figures.rjust(len(figures) - exponent - 1, "0")
    if 0 <= exponent < len(figures):
        return f"{figures[: exponent + 1]}.{figures[exponent + 1 :]}".rstrip(".")
    return _pointed(figures, 0) + _exponent(exponent)


def _shifted(number: Decimal, power: int) -> str:
    if not power:
        return str(number).replace("E", "e")
    return f"{number:e}".partition("e")[0] + _exponent(number.adjusted() + power)


def _exponent(exponent: int) -> str:
    # Python refuses to write an integer of more than 4,300 digits.
    return f"e{'-' if exponent < 0 else '+'}{fmpz(abs(exponent))}"
