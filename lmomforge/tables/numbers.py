"""Numbers as people write them, and the decimal mark of a column."""

import math
import re
from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmomforge.core.results import Array
from lmomforge.errors import Error
from lmomforge.tables.text import quoted, tidy

_MISSING = {"na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "nil"}
_MISSING |= {"missing", "\\n", "?", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014"}
_FAULTS = {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#getting_data"}
_FAULTS |= {"#spill!", "#calc!", "#field!", "#blocked!", "#connect!", "#busy!", "#unknown!"}
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= {0x2212: ord("-"), 0x2013: ord("-"), 0x2019: ord("'")}
_CURRENCY = re.compile("^([+-]?)([$€£¥₹₱]) ?| ?([$€£¥₹₱])$")
_WITH_COMMAS = re.compile(r"(?:-?[0-9]+(?:,[0-9]+)?(?:[eE][+-]?[0-9]+)?\n)*+")
_IN_DOUBT = re.compile(r"(?:-?(?:[1-9][0-9]{0,2}\.[0-9]{3}|[0-9]+)\n)*+")
_NAMES = {".": "point", ",": "comma"}


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    # Groups of three, or the Indian 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*"
    if group == ",":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"
    digits = rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"[+-]?{digits}(?:[eE][+-]?\d+|[dD][+-]\d+)?")


_FORMS = {
    ".": (_pattern(".", ","), str.maketrans("dD", "ee", ", '")),
    ",": (_pattern(",", "."), str.maketrans(",dD", ".ee", ". '")),
}


class Stored(str):
    """A number that a workbook holds as a number, so that its point is beyond doubt."""


UNCALCULATED = "#uncalculated"
"""Stands for a workbook's formula that no program has worked out."""


def absent(cell: str, extra: Iterable[str] = ()) -> str | None:
    """Why a cell holds no value, or None if it holds something."""
    text = tidy(cell).casefold()
    if not text:
        return "empty cell"
    if text in _MISSING or any(text == tidy(word).casefold() for word in extra):
        return "marked missing"
    if text == UNCALCULATED:
        return "formula that holds 0 until a spreadsheet calculates and saves it"
    return "spreadsheet error" if text in _FAULTS else None


def readings(cell: str) -> dict[str, float]:
    """The value of a cell under each decimal mark that makes it a number."""
    if isinstance(cell, Stored):
        return dict.fromkeys(_FORMS, float(cell))
    text = _CURRENCY.sub(r"\1", tidy(cell).translate(_PLAIN)).removeprefix("'")
    return {
        mark: float(text.translate(table))
        for mark, (pattern, table) in _FORMS.items()
        if pattern.fullmatch(text)
    }


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of these cells need."""
    return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}


class Column:
    """Collects a column's numbers. A value like 1,234 waits until another shows the mark."""

    def __init__(self, name: str, decimal: str | None, missing: tuple[str, ...]) -> None:
        self.name, self._mark, self._missing = name, decimal, missing
        self._shown_by = "--decimal says so"
        self._codes = {
            found.get(decimal or ".", next(iter(found.values())))
            for found in map(readings, missing)
            if found
        }
        self._currency = ""
        self._values = array("d")
        self._waiting, self._with_comma = array("q"), array("d")
        self._doubt: dict[str, tuple[int, str]] = {}
        self._given = decimal is not None

    def _refusal(self, line: int, cell: str, why: str) -> Error:
        return Error(f"Line {line}: {quoted(tidy(cell))} in column {quoted(self.name)} {why}")

    def add(self, line: int, cell: str) -> str | None:
        """Keep a cell's number, or return the reason that it has none."""
        mark = self._mark
        try:
            if "_" in cell:
                raise ValueError
            if mark == "." or cell.isdigit():
                value = float(cell)
            elif mark == "," and "." not in cell:
                value = float(cell.replace(",", "."))
            else:
                raise ValueError
        except ValueError:
            return self._add_slowly(line, cell)
        if value - value != 0 or value in self._codes:
            return self._add_slowly(line, cell)
        self._values.append(value)
        return None

    def _add_slowly(self, line: int, cell: str) -> str | None:
        if why := absent(cell, self._missing):
            return why
        found = readings(cell)
        value = found.get(self._mark or ".", next(iter(found.values()), math.nan))
        if value in self._codes:
            return "marked missing"
        if not math.isfinite(value):
            advice = "Correct it, or skip such cells by giving that text to --missing."
            if not self._values:
                advice += " If the table starts further down, give --skip."
            raise self._refusal(line, cell, f"is not a finite number. {advice}")
        if sign := _CURRENCY.search(tidy(cell)):
            if self._currency not in ("", sign[2] or sign[3]):
                raise self._refusal(line, cell, f"follows amounts in {self._currency}.")
            self._currency = sign[2] or sign[3]
        if self._mark and self._mark not in found:
            why = f"the decimal mark is a {_NAMES[self._mark]}: {self._shown_by}"
            raise self._refusal(line, cell, f"is not a number if {why}. Use one mark throughout.")
        if len(found) == 1 and not self._mark:
            (self._mark,) = found
            self._shown_by = f"line {line} has {quoted(tidy(cell))}"
        elif len(set(found.values())) == 2:
            self._doubt.setdefault(min(found, key=lambda mark: abs(found[mark])), (line, cell))
            if not self._mark:
                self._waiting.append(len(self._values))
                self._with_comma.append(found[","])
        self._values.append(value)
        return None

    def kind_in(self, text: str) -> type:
        """Whether a parser that knows only the decimal point may read this column from a text."""
        is_plain = self._mark == "." or (self._mark is None and "." not in text)
        return float if is_plain else object

    def plain(self, cells: NDArray[Any]) -> tuple[Array, Array] | None:
        """The numbers under a point and under a comma, unless some cell needs a closer look."""
        values = other = cells
        if cells.dtype == object:
            text = "\n".join(cells)
            if self._mark == "," and _WITH_COMMAS.fullmatch(text + "\n"):
                values = other = np.array(text.replace(",", ".").split("\n"), dtype=float)
            elif not self._mark and "." in self._doubt and _IN_DOUBT.fullmatch(text + "\n"):
                values = cells.astype(float)
                other = np.array(text.replace(".", "").split("\n"), dtype=float)
            else:
                return None
        if not np.isfinite(values).all() or any((values == code).any() for code in self._codes):
            return None
        return values, other

    def extend(self, values: Array, with_comma: Array) -> None:
        """Keep what `plain` gave."""
        if with_comma is not values:
            waiting = np.flatnonzero(values != with_comma).astype(np.int64)
            self._waiting.frombytes((waiting + len(self._values)).tobytes())
            self._with_comma.frombytes(with_comma[waiting].tobytes())
        self._values.frombytes(values.tobytes())

    def drop_last(self) -> None:
        """Forget the number just kept."""
        self._values.pop()
        if self._waiting and self._waiting[-1] == len(self._values):
            self._waiting.pop()
            self._with_comma.pop()

    def finish(self, elsewhere: set[str], delimiter: str, notes: list[str]) -> Array:
        """The numbers, once the mark is settled. `elsewhere` has the other columns' marks."""
        mark = self._mark
        if self._waiting and not mark:
            # A point is a decimal point unless something in the file suggests otherwise.
            continental = delimiter == ";" or elsewhere == {","}
            if elsewhere == {"."} or (set(self._doubt) == {"."} and not continental):
                mark = "."
            elif elsewhere == {","} and delimiter == ";":
                mark = ","
            else:
                line, cell = min(self._doubt.values())
                low, high = sorted(readings(cell).values(), key=abs)
                why = f"may be {low:g} or {high:g}. Give --decimal point or --decimal comma."
                raise self._refusal(line, cell, why)
        for sign, (line, cell) in self._doubt.items():
            if mark and sign != mark and not self._given:
                notes.append(
                    f"Read {quoted(tidy(cell))} on line {line} as {readings(cell)[mark]:g}, "
                    f"since other numbers have a decimal {_NAMES[mark]}."
                )
        values = np.frombuffer(self._values, dtype=np.float64)
        if mark == ",":
            values[np.frombuffer(self._waiting, dtype=np.int64)] = self._with_comma
        return values
