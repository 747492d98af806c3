"""Parameters and their domains, the same for exact numbers and for arrays of doubles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from lmomforge.core.arguments import show
from lmomforge.errors import Error, unknown


@dataclass(frozen=True)
class Parameter:
    """A real parameter that lies in an interval."""

    name: str
    lower: Fraction | float = -math.inf
    upper: Fraction | float = math.inf
    default: int | None = None
    hint: str = ""
    """What to add to the message when a value is outside the domain."""
    closed: tuple[bool, bool] = (False, False)
    """Whether each end belongs to the domain."""

    @property
    def condition(self) -> str:
        """The domain as people write it."""
        if self.lower == -math.inf and self.upper == math.inf:
            return f"{self.name} real"
        below, above = ("=" if end else "" for end in self.closed)
        if self.upper == math.inf:
            return f"{self.name} >{below} {show(self.lower)}"
        start = "" if self.lower == -math.inf else f"{show(self.lower)} <{below} "
        return f"{start}{self.name} <{above} {show(self.upper)}"

    def admits(self, value: Any) -> Any:
        """Whether the value, or each entry of an array, is in the domain. NaN never is."""
        above = value >= self.lower if self.closed[0] else value > self.lower
        return above & (value <= self.upper if self.closed[1] else value < self.upper)

    def inside(self, offset: float, signed: float) -> float:
        """A value that is `offset` from a finite end, or between two; with no end, `signed`."""
        if math.isfinite(self.lower) and math.isfinite(self.upper):
            return float(self.lower + (self.upper - self.lower) * offset / (1 + offset))
        if math.isfinite(self.lower):
            return float(self.lower + offset)
        return float(self.upper - offset) if math.isfinite(self.upper) else signed

    def complaints(self, family: str, values: Any) -> dict[int, str]:
        """Why each row of an array is outside the domain, if it is."""
        if values.size == 1 and self.admits(values.item()):  # far quicker on a float
            return {}
        if not (rows := (~self.admits(values)).nonzero()[0]).size:
            return {}
        is_nan = values[rows] != values[rows]
        found = dict.fromkeys(rows[is_nan].tolist(), self.complaint(family, math.nan))
        return found | {r: self.complaint(family, float(values[r])) for r in rows[~is_nan].tolist()}

    def complaint(self, family: str, value: Fraction | float) -> str:
        """Say why a value is refused."""
        if isinstance(value, float) and not math.isfinite(value):
            return f"{family} needs a finite {self.name}, not {value}."
        return (
            f"{family} needs {self.condition}, not {self.name}={show(value)}. {self.hint}".strip()
        )


LOC = Parameter("loc", default=0)
SCALE = Parameter("scale", lower=0, default=1)


def complete(family: str, shapes: Sequence[Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return every parameter in order, shapes first, with defaults for those left out."""
    defaults = {parameter.name: parameter.default for parameter in (*shapes, LOC, SCALE)}
    for name in given:
        if name not in defaults:
            raise unknown(f"{family} parameter", name, defaults)
    missing = [name for name, default in defaults.items() if default is None and name not in given]
    if missing:
        raise Error(f"{family} needs a value for {' and '.join(missing)}.")
    return {name: given.get(name, default) for name, default in defaults.items()}


def describe(family: str, shapes: Mapping[str, Fraction | float]) -> str:
    """Name one member of a family, for a message."""
    values = ", ".join(f"{name}={show(value)}" for name, value in shapes.items())
    return f"{family} with {values}" if values else family
