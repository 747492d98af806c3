"""An order and a trim as they are asked for: in numbers, in letters, or in both."""

import re
import reprlib
from typing import Any, TypeAlias

import numpy as np
import sympy

from lmomforge.core.arguments import Side, as_order, as_trim, json_trim, show_trim
from lmomforge.core.sources import NAME
from lmomforge.derive.declare.family import Family
from lmomforge.derive.tails.conditions import AnyTrim
from lmomforge.errors import Error

AnyOrder: TypeAlias = int | sympy.Symbol

_NO_LETTERS = ("inf", "infinity", "nan", "oo")


def read(family: Family, order: Any, trim: Any) -> tuple[AnyOrder, AnyTrim]:
    """Check an order and a trim. Each may be text, as on the command line."""
    letter = _letter(family, "order", order)
    if letter:
        order = sympy.Symbol(letter, integer=True, nonnegative=True)
    elif isinstance(order, str):
        order = as_order(_whole(order))
    else:
        order = as_order(order)
    sides = trim.strip("()[] ").split(",") if isinstance(trim, str) else trim
    sides = list(sides) if np.iterable(sides) else [sides]
    letters = [_letter(family, "trim", side) for side in sides]
    if not any(letters):
        return order, as_trim(trim)
    if len(sides) > 2:
        raise Error(f"trim must be one number or letter, or a pair, not {reprlib.repr(trim)}.")
    if letter and letter in letters:
        raise Error(f"{letter} stands for the order already. Give the trim another letter.")
    found = [
        sympy.Symbol(name, nonnegative=True) if name else as_trim(side)[0]
        for name, side in zip(letters, sides, strict=True)
    ]
    return order, (found[0], found[-1])


def _whole(text: str) -> int:
    if not re.fullmatch(r"\s*[+-]?[0-9]{1,18}\s*", text):
        raise Error(
            f"order must be a whole number, or a letter such as r, not {reprlib.repr(text)}."
        )
    return int(text)


def _letter(family: Family, what: str, value: object) -> str | None:
    if not isinstance(value, str | sympy.Symbol):
        return None
    name = str(value).strip()
    if not name[:1].isalpha() or name.lower() in _NO_LETTERS:
        return None
    if not NAME.fullmatch(name):
        raise Error(
            f"{what} must be a number or one name, of up to 40 ASCII letters, digits and"
            f" underscores, not {reprlib.repr(name)}."
        )
    if name in ("loc", "scale", *(parameter.name for parameter in family.parameters)):
        raise Error(
            f"{name} is a parameter of {family.name}, so it cannot stand for the {what}."
            " Choose another letter."
        )
    return name


def in_numbers(trim: AnyTrim) -> tuple[Side, Side] | None:
    """The trim, unless it has a letter."""
    return None if any(isinstance(side, sympy.Symbol) for side in trim) else trim


def shown(trim: AnyTrim) -> str:
    """A trim as text."""
    return f"({show_trim(trim)})"


def for_json(trim: AnyTrim) -> list[int | float | str]:
    """A trim for JSON."""
    return [str(side) if isinstance(side, sympy.Symbol) else side for side in json_trim(trim)]
