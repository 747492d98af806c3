"""Noticing rows that do not belong in one series: other units or sites, and qualified peaks."""

import re
from collections import Counter
from collections.abc import Sequence

from lmomforge.tables.text import quoted, tidy

_SITE = r"(site|station|stn|gauge|gage|monitoringlocation)(no|nr|num|number|id|code|name|nm)?"
_KINDS = {
    "variables": re.compile(r"(parameter|param|parm)(code|cd|id|name)?|statistic(id|code)|statcd"),
    "units": re.compile(r"units?(ofmeasure(ment)?|code|cd|name)?|uom"),
    "sites": re.compile(_SITE),
}
"""What the columns of these names tell apart, in lower case and without spaces or signs."""
_QUALIFIERS = {"peakcd": re.compile(r"B[dm]|\w"), "qualifier": re.compile(r"\w+")}
"""The columns in which the USGS lists a peak's codes, and what one code is."""
_IRREGULAR = {
    "historic": ("7", "O", "HISTORIC", "OPPORTUNISTIC"),
    "censored": ("4", "8", "LESSTHAN", "GREATERTHAN"),
    "from a dam failure": ("3", "DAMFAILURE"),
}


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def codes(name: str, cell: str) -> list[str]:
    """The codes that a cell lists, if its column is one of qualifying codes."""
    pattern = _QUALIFIERS.get(_key(name))
    # pandas writes 7 as 7.0 in a column with gaps.
    return pattern.findall(cell.removesuffix(".0")) if pattern else []


class Pooling:
    """Watches the rows that are kept."""

    def __init__(self, names: list[str], column: int, by: int | None) -> None:
        self._names, self._grouped = names, by is not None
        others = [j for j in range(len(names)) if j not in (column, by)]
        self._kinds = {
            j: kind
            for j in others
            for kind, form in _KINDS.items()
            if form.fullmatch(_key(names[j]))
        }
        self._first: dict[int, dict[int, str]] = {j: {} for j in self._kinds}
        self._mixed: dict[int, tuple[str, str]] = {}
        # peak_cd qualifies the discharge, and not the gage height beside it.
        is_height = "gage" in names[column]
        self._qualifiers: dict[int, Counter[str]] = {
            j: Counter() for j in others if _key(names[j]) in _QUALIFIERS and not is_height
        }
        self.is_needed = bool(self._kinds or self._qualifiers)

    def see(self, cells: Sequence[str], group: int) -> None:
        """Take note of a row that has joined a group."""
        for j, firsts in self._first.items():
            if j not in self._mixed and cells[j] != firsts.get(group) and (text := tidy(cells[j])):
                first = firsts.setdefault(group, text)
                if first != text:
                    self._mixed[j] = first, text
        for j, counts in self._qualifiers.items():
            counts[cells[j]] += 1

    def warnings(self) -> list[str]:
        """What the user must know of the rows seen."""
        where = "A group" if self._grouped else "The series"
        found = [
            f"{where} pools different {self._kinds[j]}: column {quoted(self._names[j])} has"
            f" {quoted(first)} and {quoted(other)}. Give --by to separate them, or keep one with"
            f" --select {quoted(f'{self._names[j]}={first}')}."
            for j, (first, other) in sorted(self._mixed.items())
        ]
        for j, counts in self._qualifiers.items():
            found += _irregular(self._names[j], counts)
        return found


def _irregular(name: str, counts: Counter[str]) -> list[str]:
    parts, present = [], []
    listed = {cell: set(codes(name, tidy(cell))) for cell in counts}
    for kind, marks in _IRREGULAR.items():
        if count := sum(n for cell, n in counts.items() if listed[cell].intersection(marks)):
            seen = [mark for mark in marks if any(mark in found for found in listed.values())]
            parts.append(f"{count:,} {kind} ({name} {', '.join(seen)})")
            present += seen
    flags = " ".join(f"--select {quoted(f'{name}!={mark}')}" for mark in present)
    text = f"Peaks taken as ordinary ones: {', '.join(parts)}. To leave them out, give {flags}."
    return [text] if parts else []
