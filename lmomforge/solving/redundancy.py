"""Shape parameters that only repeat the work of loc or scale, as Wakeby's a and c do together.

They would make the equations singular, and their size would follow the data's unit. So the search
holds one of them still. If the user has fixed loc or scale, the search frees that instead, and then
hands what it found to the parameters.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from lmomforge.catalogue import Formulas
from lmomforge.core.parameters import Parameter
from lmomforge.core.results import Array

if TYPE_CHECKING:
    from lmomforge.generated._record import Law

_LARGEST_GROUP = 3


class Redundancy:
    """The free parameters that shift Q and that stretch it, by the family's laws."""

    def __init__(self, family: Formulas, fixed: Mapping[str, float]) -> None:
        self._family, self._fixed = family, fixed
        idle = {p.name: 0.0 if p.admits(0) else p.inside(1, 0) for p in _idle(family, fixed)}
        self.held = idle | dict(fixed)
        """What is fixed during the search."""
        if shift := self._law("shift"):
            self.held.pop("loc", None)
            self.held[shift.names[0]] = 0.0
        if stretch := self._law("stretch") or self._law("exponent"):
            self.held.pop("scale", None)
            last = next(p for p in family.parameters if p.name == stretch.names[-1])
            one = 1.0 if last.upper > 0 else -1.0
            self.held[last.name] = one if stretch.kind == "stretch" else 0.0
        self._shift, self._stretch = shift, stretch

    def _law(self, kind: str) -> "Law | None":
        """The shortest law of a kind that holds, with only its free parameters."""
        found = []
        for law in self._family.code.laws:
            free = tuple(name for name in law.names if name not in self.held)
            needed = {name: 0 for name in law.names if name not in free} | dict(law.fixed)
            rate = self._family.given(law.rate, self.held)
            # Only the rate of a stretch may depend on the shapes that are sought.
            moves = rate != 0 if kind == "stretch" else abs(rate) > 0
            holds = moves and needed.items() <= self.held.items()
            if law.kind == kind and holds and 0 < len(free) <= _LARGEST_GROUP:
                found.append(law._replace(names=free))
        return min(found, key=lambda law: len(law.names), default=None)

    def restored(self, found: Mapping[str, Array]) -> dict[str, Array]:
        """The same members, with loc and scale as the user fixed them."""
        found, fixed, ones = dict(found), self._fixed, np.ones_like(found["scale"])
        if "scale" in fixed and (law := self._stretch):
            factor, rate = found["scale"] / fixed["scale"], self._family.given(law.rate, found)
            found["scale"] = fixed["scale"] * ones
            if law.kind == "stretch":
                found |= {name: found[name] * factor ** (1 / rate) for name in law.names}
            else:
                found[law.names[0]] = np.log(factor) / rate
        if "loc" in fixed and (law := self._shift):
            moved, found["loc"] = found["loc"] - fixed["loc"], fixed["loc"] * ones
            found[law.names[0]] = moved / found["scale"] / self._family.given(law.rate, found)
        return found


def collapses(family: Formulas, fixed: Mapping[str, float]) -> list[str]:
    """The free shapes that leave another idle when they are 0, as Wakeby's a does b.

    The equations are singular there, because each member has many spellings.
    """
    free = [p.name for p in family.parameters if p.name not in fixed and p.admits(0)]
    before = len(_idle(family, fixed))
    return [name for name in free if len(_idle(family, {**fixed, name: 0.0})) > before]


def _idle(family: Formulas, fixed: Mapping[str, float]) -> list[Parameter]:
    """The shapes on which Q does not depend, once these are fixed, unless Q is then constant."""
    code = family.code
    if family.given(code.is_constant, fixed):
        return []
    return [p for p in family.parameters if family.given(code.is_idle.get(p.name), fixed)]
