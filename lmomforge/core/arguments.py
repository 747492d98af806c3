"""Checks on the arguments that many functions share: orders, trims and exact numbers."""

import numbers
import re
import reprlib
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmomforge.errors import Error

Trim = tuple[int, int]
TrimLike = int | tuple[int, int]

MAX_ORDER = 100
MAX_TRIM = 100
MAX_DIGITS = 10_000
MAX_NUMBER_LENGTH = 2_000
MAX_NUMBER_EXPONENT = 2_000

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value` as an int, if it is a whole number in the range."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        whole = int(value)
        if least <= whole and (most is None or whole <= most):
            return whole
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise Error(f"{name} must be a whole number {span}, not {value!r}.")


def as_order(order: object) -> int:
    """Check the order of a population moment."""
    return whole_number("order", order, 1, MAX_ORDER)


def as_trim(trim: Any, most: int | None = MAX_TRIM) -> Trim:
    """Read a trim: a pair (below, above), or one number for both sides."""
    try:
        below, above = (trim, trim) if isinstance(trim, numbers.Number) else trim
    except (TypeError, ValueError):
        raise Error(f"trim must be one whole number or a pair of them, not {trim!r}.") from None
    return whole_number("trim", below, 0, most), whole_number("trim", above, 0, most)


def as_exact(name: str, value: object) -> Fraction:
    """Read a number exactly. The text "0.1" is 1/10; the float 0.1 is the double that it is."""
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, str | Decimal):
        return _from_text(name, str(value))
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_real and hasattr(value, "as_integer_ratio"):
        try:
            return Fraction(*value.as_integer_ratio())
        except (ValueError, OverflowError):
            raise Error(f"{name} must be finite, not {value}.") from None
    raise Error(f"{name} must be a number, or text such as '0.1' or '1/3', not {value!r}.")


def as_reals(name: str, value: Any) -> NDArray[np.float64]:
    """A number or an array of numbers, as a read-only copy in doubles. Masked entries are NaN."""
    try:
        array = np.asarray(float(as_exact(name, value)) if isinstance(value, str) else value)
        if array.dtype.kind == "O" and hasattr(value, "to_numpy"):  # pandas' own missing values
            array = value.to_numpy(dtype=float, na_value=np.nan)
        if value is None or array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(float)
    except Error:
        raise
    except (TypeError, ValueError, OverflowError):
        shown = reprlib.repr(value)
        raise Error(f"{name} must be a real number or an array of them, not {shown}.") from None
    array[np.ma.getmask(value) if np.ma.is_masked(value) else False] = np.nan
    array.flags.writeable = False
    return array


def _from_text(name: str, text: str) -> Fraction:
    if len(text) > MAX_NUMBER_LENGTH:
        raise Error(f"{name} is longer than the limit of {MAX_NUMBER_LENGTH} characters.")
    parts = []
    for part in text.replace("\N{MINUS SIGN}", "-").split("/", 1):
        match = _DECIMAL.fullmatch(part.strip())
        if not match:
            raise Error(f"{name} must be a decimal or a fraction, as 0.25 or 1/4, not {text!r}.")
        if abs(int(match[1] or 0)) > MAX_NUMBER_EXPONENT:
            raise Error(f"{name} has an exponent beyond the limit of {MAX_NUMBER_EXPONENT}.")
        parts.append(Fraction(match[0]))
    if parts[1:] == [0]:
        raise Error(f"{name}={text} divides by zero.")
    return parts[0] / parts[1] if parts[1:] else parts[0]


def show(value: Fraction | float) -> str:
    """Write a number briefly, for a message."""
    if isinstance(value, Fraction):
        quotient = Decimal(value.numerator) / Decimal(value.denominator)
        if not Decimal("1e-300") < abs(quotient) < Decimal("1e300"):
            return f"{quotient.normalize():.15g}"
    return f"{float(value):.15g}"
