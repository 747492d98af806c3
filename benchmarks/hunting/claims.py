"""A claim of the hunt, and its entry in a claims file."""

import dataclasses
import json
import re
from fractions import Fraction

from hunting.families import Family
from hunting.formulas import latex
from hunting.variables import Real, Whole

Point = dict[str, Fraction]
"""A value for each variable. A sample is n, and X1 to Xn."""
_QUANTITY = re.compile(r"(lambda|tau|beta|l|b)[0-9]+|mean")


@dataclasses.dataclass(frozen=True)
class Claim:
    left: str
    right: str
    variables: tuple[Real | Whole, ...] = ()
    """All that it ranges over, with the family's free parameters."""
    family: Family | None = None
    trim: tuple[int | str, int | str] = (0, 0)
    relation: str = "="
    where: dict[str, str] = dataclasses.field(default_factory=dict)
    at: dict[str, str] = dataclasses.field(default_factory=dict)
    limit: tuple[str, str, str] | None = None
    """The variable, where it goes, and a value so near that the left side has arrived."""
    cuts: tuple[str, ...] = ()
    """Where its integrals must be cut."""
    least_size: str = ""
    """The least sample, if it is about an estimator."""
    places: int = 0
    """Its decimal places, if the right side is a printed number."""
    in_latex: bool = False

    def entry(self, label: str) -> str:
        keys: dict[str, object] = {"label": label}
        own = {LOC, SCALE, *self.family.parameters} if self.family else set()
        keys["family"] = self.family.spelling if self.family else ""
        keys["quantity" if _QUANTITY.fullmatch(self.left) else "left"] = self.left
        keys["relation"] = "" if self.relation == "=" else self.relation
        if self.places:
            keys["printed"] = self.right
        elif self.in_latex and latex(self.right):
            keys["latex"] = latex(self.right)
        else:
            keys["formula"] = self.right
        keys["trim"] = [] if self.trim == (0, 0) else list(self.trim)
        keys["for"] = {v.name: v.domain for v in self.variables if v not in own}
        keys["limit"] = {self.limit[0]: self.limit[1]} if self.limit else {}
        keys |= {"where": self.where, "at": self.at}
        lines = [f"{key} = {_toml(value)}" for key, value in keys.items() if value]
        return "\n".join(["[[claim]]", *lines, ""])


LOC = Real("loc", None, None, (), (-900, 900))
SCALE = Real("scale", Fraction(0), None, (), (0.01, 100))


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(text)}" for key, text in value.items()) + " }"
    return f"'{value}'" if isinstance(value, str) and "\\" in value else json.dumps(value)
