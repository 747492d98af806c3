"""Keeping the rows that have, or lack, a given value."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from lmomforge.errors import Error
from lmomforge.tables.pooling import codes
from lmomforge.tables.text import quoted, tidy

_MOST_SHOWN = 12


@dataclass
class _Condition:
    """What is asked of one column, and what it has held."""

    name: str
    wanted: set[str] = field(default_factory=set)
    unwanted: set[str] = field(default_factory=set)
    met: set[str] = field(default_factory=set)
    examples: list[str] = field(default_factory=list)

    def holds(self, cell: str) -> bool:
        text = tidy(cell)
        if len(self.examples) <= _MOST_SHOWN and text not in self.examples:
            self.examples.append(text)
        values = {text, *codes(self.name, text)}
        self.met |= values & (self.wanted | self.unwanted)
        return not values & self.unwanted and (not self.wanted or bool(values & self.wanted))

    def absence(self, values: set[str]) -> str:
        shown = ", ".join(map(quoted, self.examples[:_MOST_SHOWN]))
        more = " and others" if len(self.examples) > _MOST_SHOWN else ""
        missing = " or ".join(map(quoted, sorted(values)))
        return f"No row has {missing} in column {quoted(self.name)}, which has {shown}{more}."


class Selection:
    """The conditions of --select. Values for one column are alternatives."""

    def __init__(self, texts: Sequence[str], names: list[str], find: Callable[[str], int]) -> None:
        self._conditions: dict[int, _Condition] = {}
        for text in texts:
            name, sign, value = text.partition("=")
            if not sign or not name.rstrip("! "):
                raise Error(f"--select takes NAME=VALUE or NAME!=VALUE, not {quoted(text)}.")
            place = find(name.removesuffix("!"))
            condition = self._conditions.setdefault(place, _Condition(names[place]))
            (condition.unwanted if name.endswith("!") else condition.wanted).add(tidy(value))
        self._tests = {j: functools.lru_cache(1024)(c.holds) for j, c in self._conditions.items()}

    @property
    def columns(self) -> set[int]:
        """The columns that have a condition."""
        return set(self._conditions)

    def keeps(self, cells: Sequence[str]) -> bool:
        """Whether a row meets every condition. Each is tried, so that it sees its whole column."""
        results = [holds(cells[j]) for j, holds in self._tests.items()]
        return all(results)

    def check(self, notes: list[str]) -> None:
        """After the last row, speak of the values that no row had, which may be misspelt."""
        for condition in self._conditions.values():
            if condition.wanted and condition.examples and not condition.wanted & condition.met:
                raise Error(condition.absence(condition.wanted))
            if unmet := (condition.wanted | condition.unwanted) - condition.met:
                notes.append(condition.absence(unmet))
