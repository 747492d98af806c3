"""The names of the moments and other properties that can be asked for."""

import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from lmomforge.core.arguments import MAX_ORDER, as_exact, show, whole_number
from lmomforge.core.properties import PROPERTIES, Primitives, Property
from lmomforge.errors import Error, unknown

MAX_POWER = 6
CONVENTIONAL = {"mean": 1, "variance": 2, "sd": 2, "skew": 3, "kurtosis": 4}
_ORDERS = {
    "lambda": (1, MAX_ORDER),
    "tau": (3, MAX_ORDER),
    "beta": (0, MAX_ORDER),
    "mu": (1, MAX_POWER),
    "central": (2, MAX_POWER),
}
_MOST_EXPANDED = 12
"""Up to this whole order, mu(p) is a moment like the first six. Beyond it the terms are many."""
_KINDS = {row.name: kind for kind, row in PROPERTIES.items()}
NAMES = (
    *(f"{kind}N" for kind in _ORDERS),
    *CONVENTIONAL,
    *(row.spelling for row in PROPERTIES.values()),
)
"""Every form of name, for help texts and messages."""


@dataclass(frozen=True)
class Quantity:
    """A moment, or a row of `PROPERTIES` with its arguments and the order 0.

    Of the moments, `beta` is E[X F^r], `mu` is E[X^r], and `central` is E[(X - mean)^r].
    """

    kind: str
    order: int
    arguments: tuple[Fraction, ...] = ()
    text: str = field(default="", compare=False)
    """The name as it was typed, if that has brackets."""

    @classmethod
    def named(cls, name: str) -> "Quantity":
        """Read a name such as `tau3`, `skew` or `quantile(0.99)`."""
        if not isinstance(name, str):
            raise Error(f"A quantity is named by text, such as 'tau3', not {name!r}.")
        if name in CONVENTIONAL:
            return cls(name, CONVENTIONAL[name])
        if (match := re.fullmatch(r"([a-z]+)([0-9]{1,9})", name)) and match[1] in _ORDERS:
            kind = match[1]
            return cls(kind, whole_number(f"The order of {kind}", int(match[2]), *_ORDERS[kind]))
        match = re.fullmatch(r"\s*([a-z_]+)\s*(?:\((.*)\)\s*)?", name)
        if not match or not (match[1] in _KINDS or (match[1] in _ORDERS and match[2])):
            raise unknown("quantity", name, NAMES)
        words = match[2].split(",") if match[2] and match[2].strip() else []
        values = [as_exact(f"An argument of {match[1]}", word.strip()) for word in words]
        return replace(cls.of(match[1], *values), text=name)

    @classmethod
    def of(cls, name: str, *arguments: Fraction | int) -> "Quantity":
        """A name that takes brackets, such as "cdf" or "mu", with exact arguments."""
        values = tuple(map(Fraction, arguments))
        is_whole = len(values) == 1 and values[0].denominator == 1
        if name == "mu" and is_whole and 1 <= values[0] <= _MOST_EXPANDED:
            return cls("mu", int(values[0]), text=f"mu({values[0]})")
        if name in _KINDS:
            _check(PROPERTIES[_KINDS[name]], values)
            return cls(_KINDS[name], 0, values)
        if not is_whole:
            raise Error(f"{name} takes one whole order, as in {name}(3).")
        return cls.named(f"{name}{values[0]}" if values[0] >= 0 else name)

    def __str__(self) -> str:
        if self.text:
            return self.text
        if self.row:
            inside = ",".join(map(str, self.arguments))
            return f"{self.row.name}({inside})" if inside else self.row.name
        return self.kind if self.kind in CONVENTIONAL else f"{self.kind}{self.order}"

    @property
    def row(self) -> Property | None:
        """Its definition, unless it is a moment."""
        return PROPERTIES.get(self.kind)

    @property
    def is_trimmed(self) -> bool:
        """Whether the trim applies to it."""
        return self.row.is_trimmed if self.row else self.kind in ("lambda", "tau")

    @property
    def power(self) -> int:
        """The highest power of the variable that a moment integrates."""
        return 1 if self.row or self.kind in ("lambda", "tau", "beta") else self.order

    def defined(self, primitives: Primitives) -> Any:
        """The value of a property, in the arithmetic of the primitives."""
        assert self.row
        pairs = zip(self.row.arguments, self.arguments, strict=True)
        values = (int(v) if argument.is_whole else primitives.number(v) for argument, v in pairs)
        return self.row.define(primitives, *values)


def _check(row: Property, values: tuple[Fraction, ...]) -> None:
    if len(values) != len(row.arguments):
        count = ("no arguments", "one argument", "two arguments")[len(row.arguments)]
        raise Error(f"{row.name} takes {count}: {row.spelling} is {row.meaning}.")
    for argument, value in zip(row.arguments, values, strict=True):
        if not argument.admits(value):
            raise Error(
                f"In {row.spelling}, {argument.letter} must be {argument.needs}, not {show(value)}."
            )
    if row.ascends and values[0] > values[1]:
        first, second = (argument.letter for argument in row.arguments)
        raise Error(f"In {row.spelling}, {first} may not exceed {second}: it is {row.meaning}.")


def lmoment_summary(order: int) -> list[Quantity]:
    """lambda1, lambda2, then the ratios up to `order`."""
    return [Quantity("lambda" if r <= 2 else "tau", r) for r in range(1, order + 1)]
