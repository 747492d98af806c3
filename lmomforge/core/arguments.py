"""Checks on the arguments that many functions share: orders, trims and exact numbers."""

import numbers
import re
import reprlib
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from lmomforge.errors import Error

Side = int | Fraction
"""One side of a trim. It is an int whenever it is whole."""
Trim = tuple[Side, Side]
WholeTrim = tuple[int, int]
TrimLike = float | Fraction | str | tuple[float | Fraction | str, float | Fraction | str]

MAX_ORDER = 100
MAX_TRIM = 100
"""The limit where a weight is expanded as a polynomial: in closed forms and generated code."""
MAX_NUMERIC_TRIM = 100_000
"""The limit where it is not."""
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
    """Read a distribution's trim: a pair (below, above), one number, or text such as "1/2,2"."""
    below, above = trim_sides(trim)
    return _side(below, most), _side(above, most)


def trim_sides(trim: Any) -> tuple[Any, Any]:
    """The two sides of a trim as they were given, not yet checked."""
    sides = trim.strip("()[] ").split(",") if isinstance(trim, str) else trim
    if not np.iterable(sides):
        sides = [np.asarray(sides).item()]
    sides = list(sides)
    if len(sides) not in (1, 2) or (len(sides) == 1 and isinstance(trim, tuple | list)):
        raise Error(f"trim must be one number or a pair of them, not {reprlib.repr(trim)}.")
    return sides[0], sides[-1]


def _side(value: object, most: int | None) -> Side:
    if isinstance(value, str) and value.rstrip().endswith("%"):
        raise Error("trim must be a number here. A share, such as 25%, is for sample and fit.")
    side = as_exact("trim", value)
    if side < 0:
        raise Error(f"trim must be at least 0, not {show(side)}.")
    if most is not None and side > most:
        raise Error(f"trim must be from 0 to {most}, not {show(side)}.")
    return int(side) if side.denominator == 1 else side


def as_whole_trim(trim: Any, most: int | None = MAX_TRIM) -> WholeTrim:
    """Read a trim that counts observations."""
    below, above = as_trim(trim, most)
    if isinstance(below, int) and isinstance(above, int):
        return below, above
    raise Error(
        f"trim must be a whole number here, where it counts observations, not"
        f" {show_trim((below, above))}. Real trims are for distributions."
    )


def is_whole(trim: Trim) -> TypeGuard[WholeTrim]:
    """Whether both sides are whole."""
    return all(isinstance(side, int) for side in trim)


def show_trim(trim: Trim, between: str = ", ") -> str:
    """A trim as text, "1/2, 3". With `between=","` it is what --trim reads."""
    return between.join(map(show_side, trim))


def show_side(side: Side) -> str:
    """A fraction, or a decimal if that is shorter."""
    if not isinstance(side, Fraction):
        return str(side)
    as_json = _json_side(side)
    return min(str(side), str(as_json), key=len)


def json_trim(trim: Trim) -> list[int | float | str]:
    """A trim for JSON: numbers, but text such as "1/3" for a side that no double stands for."""
    return [_json_side(side) if isinstance(side, Fraction) else side for side in trim]


def _json_side(side: Fraction) -> float | str:
    nearest = float(side)
    return nearest if side in (nearest, Fraction(repr(nearest))) else str(side)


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
    if isinstance(value, float):  # the commonest case, at a fifth of the cost
        (array := np.array(value)).flags.writeable = False
        return array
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
