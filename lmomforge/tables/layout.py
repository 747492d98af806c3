"""Finding the header, the columns and the first row of data among the first rows."""

import re
from collections import Counter
from dataclasses import dataclass

from lmomforge.errors import Error, unknown
from lmomforge.tables.numbers import UNCALCULATED, absent, marks_shown, readings
from lmomforge.tables.rdb import is_definitions
from lmomforge.tables.selection import Selection
from lmomforge.tables.text import quoted, terminal_text, tidy
from lmomforge.tables.types import Comment, Reading, Row

_BRACKETED = re.compile(r"[(\[].*[)\]]")
_SPOILED_NUMBER = re.compile(r"(?:^|[\s<>~=≈≤≥])[-+]?\d|^[-+]?inf(?:inity)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """Where things are. Columns count from 0, and data start on the line `start`."""

    names: list[str]
    start: int
    column: int
    by: int | None
    weights: int | None
    marks: set[str]
    has_units: bool
    selection: Selection


def _key(name: str) -> str:
    return tidy(name).casefold()


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


class _Head:
    """The first rows that are neither empty nor comments."""

    def __init__(self, rows: list[Row], reading: Reading) -> None:
        self.reading = reading
        self.lines = [line for line, _ in rows]
        self.cells = [cells for _, cells in rows]
        self.numbers = [
            {j for j, c in enumerate(cells) if readings(c) or c == UNCALCULATED}
            for cells in self.cells
        ]
        self.first = next((i for i, found in enumerate(self.numbers) if found), len(rows))
        widths = Counter(len(c) for c, n in zip(self.cells, self.numbers, strict=True) if n)
        self.width = max(widths, key=lambda w: (widths[w], w), default=len(self.cells[-1]))

    def is_text(self, i: int, j: int) -> bool:
        cells = self.cells[i]
        if j >= len(cells) or j in self.numbers[i]:
            return False
        return not absent(cells[j], self.reading.missing)

    def numeric(self, start: int) -> list[int]:
        """The columns that hold at least as many numbers as words, from a row on."""
        counts = Counter(j for found in self.numbers[start:] for j in found)
        rows = range(start, len(self.cells))
        return sorted(j for j, n in counts.items() if n >= sum(self.is_text(i, j) for i in rows))

    def is_wide(self, i: int) -> bool:
        return _filled(self.cells[i]) > 1 or len(self.cells[i]) >= self.width

    def after_gap(self, i: int) -> bool:
        return i > 0 and self.lines[i] > self.lines[i - 1] + 1

    def is_spoiled(self, i: int, columns: list[int]) -> bool:
        """Whether a row has something like <5 where numbers belong."""
        cells = self.cells[i]
        return any(self.is_text(i, j) and _SPOILED_NUMBER.search(cells[j].strip()) for j in columns)

    def named_header(self) -> int | None:
        """The row that has the name asked for."""
        name = _key(self.reading.column or "")
        if not name or (name.isdecimal() and len(name) < 9 and int(name) <= self.width):
            return None
        first_wide = next((i for i, c in enumerate(self.cells) if _filled(c) >= self.width), 0)
        rows = [
            i
            for i, cells in enumerate(self.cells)
            if (i == first_wide or not self.numbers[i]) and name in map(_key, cells)
        ]
        return max(rows, key=lambda i: _filled(self.cells[i]), default=None)

    def _after_details(self) -> int | None:
        """A header below lines such as "Station,8167000"."""
        for i, cells in enumerate(self.cells[: len(self.cells) // 2 + 1]):
            if i > self.first and not self.numbers[i] and _filled(cells) > 1:
                fresh = all(other[0] != cells[0] for other in self.cells if other is not cells)
                apart = self.after_gap(i) or _filled(cells) > 2
                if fresh and apart and all(self.is_text(i, j) for j in self.numeric(i + 1)):
                    top = self.cells[0]
                    if self.first and _filled(top) >= _filled(cells) and ":" not in top[0]:
                        line = self.lines[i]
                        raise Error(
                            f"The header may be line {self.lines[0]} or line {line}, which starts "
                            f"{quoted(tidy(cells[0]))}. Give --column a name, or --skip {line - 1}."
                        )
                    return i
            if _filled(cells) > 2 or 0 in self.numbers[i]:
                break
        return None

    def guessed_header(self) -> int | None:
        if (below := self._after_details()) is not None:
            return below
        numeric = self.numeric(self.first) or list(range(self.width))
        rows: list[int] = []
        for i in range(min(self.first + 1, len(self.cells))):
            if not self.is_wide(i) or not any(self.is_text(i, j) for j in numeric):
                continue
            cells = self.cells[i]
            if rows and not self.after_gap(i) and _filled(self.cells[rows[-1]]) >= _filled(cells):
                units = any(_BRACKETED.fullmatch(cell.strip()) for cell in cells)
                if units or is_definitions(cells) or self.is_spoiled(i, numeric):
                    break
            if not (self.numbers[i] and any(_filled(self.cells[k]) > 1 for k in rows)):
                rows.append(i)
        if self.first == len(self.cells):
            rows.reverse()
        return max(reversed(rows), key=lambda i: _filled(self.cells[i]), default=None)


def _find(name: str, names: list[str], flag: str, has_header: bool) -> int:
    for same in (tidy, _key):
        found = [j for j, other in enumerate(names) if same(other) == same(name)]
        if len(found) > 1:
            places = " and ".join(str(j + 1) for j in found)
            raise Error(f"Columns {places} are each named {quoted(name)}. Give {flag} a position.")
        if found:
            return found[0]
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(names):
        return int(name) - 1
    if not has_header:
        raise Error(
            f"There is no column {quoted(name)}, because no header was found. Give {flag} a "
            f"position from 1 to {len(names)}, or point to the header with --skip and --header."
        )
    raise unknown("column", name, (terminal_text(other[:60]) for other in names))


def _only(numeric: list[int], names: list[str]) -> int:
    if len(numeric) == 1:
        return numeric[0]
    if len(names) == 1:
        return 0
    shown = ", ".join(quoted(names[j]) for j in (numeric or range(len(names)))[:40])
    cause = "Several columns hold numbers" if numeric else "No column starts with numbers"
    raise Error(f"{cause}. Choose one with --column, by name or position: {shown}.")


def _header(head: _Head) -> int | None:
    if head.reading.header is False:
        return None
    if (named := head.named_header()) is not None:
        return named
    if head.reading.header:
        return 0
    guess = head.guessed_header()
    if guess is not None and not is_definitions(head.cells[guess]):
        cells = [head.cells[guess][j] for j in head.numeric(guess + 1) if head.is_text(guess, j)]
        if cells and all(re.match(r"\s*[-+<>~]?\s*(?:\d|inf\s*$)", c, re.I) for c in cells):
            raise Error(
                f"Line {head.lines[guess]}: {quoted(cells[0])} is not a number, and may or may not "
                "be a column's name. Give --header or --no-header, after --skip for any title."
            )
    return guess


def find_layout(rows: list[Row], reading: Reading, delimiter: str, notes: list[str]) -> Layout:
    """Work out the layout from the first rows."""
    content = [row for row in rows if not isinstance(row[1], Comment) and _filled(row[1])]
    if not content:
        raise Error("The file has no data" + (" after --skip." if reading.skip else "."))
    head = _Head(content, reading)
    header = _header(head)
    names: list[str] = []
    if header is None:
        above = 0
        while above < head.first < len(content) and not head.is_wide(above):
            above += 1
        body = above
        start = head.lines[body]
        # NumPy's savetxt writes the header as a comment.
        remarks = [cells for line, cells in rows if line < start and isinstance(cells, Comment)]
        last = remarks[-1] if remarks and reading.header is None else []
        if len(last) == head.width and _key(reading.column or "\\") in map(_key, last):
            names = list(last)
        elif reading.header is None and head.width > 1:
            notes.append(f"Read line {start} as data. If it names the columns, give --header.")
    else:
        above, body, names = header, header + 1, list(head.cells[header])
        if body < len(content) and is_definitions(head.cells[body]):
            body += 1
        start = head.lines[body - 1] + 1
        labels = [cells[0] for cells in head.cells[body:] if len(cells) == len(names) + 1]
        counted = labels == [str(n + 1) for n in range(len(content) - body)]
        if labels and counted and delimiter != "," and head.cells[body][-1].strip():
            names.insert(0, "")  # R's write.table gives the row numbers no name.
    has_header = bool(names)
    names = names or [""] * head.width
    if has_header and delimiter == "xlsx":
        names += [""] * (head.width - len(names))
    unnamed = {j for j, name in enumerate(names) if has_header and not name.strip()}
    names = [tidy(name) or f"column {j + 1}" for j, name in enumerate(names)]
    if above:
        notes.append(f"Ignored the text above line {head.lines[above]}, where the table starts.")

    by, weights = (
        None if name is None else _find(name, names, flag, has_header)
        for name, flag in ((reading.by, "--by"), (reading.weights, "--weights"))
    )
    selection = Selection(
        reading.select, names, lambda name: _find(name, names, "--select", has_header)
    )
    if reading.column is not None:
        column = _find(reading.column, names, "--column", has_header)
    elif body >= len(content):
        hidden = any(line >= start and isinstance(cells, Comment) for line, cells in rows)
        advice = " If lines that start with # are data, give --no-comments." if hidden else ""
        raise Error(f"The file has no data below the header on line {start - 1}.{advice}")
    else:
        numeric = [j for j in head.numeric(body) if j < len(names) and j not in (by, weights)]
        numeric = [j for j in numeric if j not in selection.columns] or numeric
        if len(numeric) > 1 and 0 in unnamed:
            numeric = [j for j in numeric if j]  # The index that pandas and R write.
        column = _only(numeric, names)
        if len(names) > 1:
            notes.append(f"Using {quoted(names[column])}. To choose another, give --column.")
    if column == by:
        raise Error(f"{quoted(names[by])} cannot be both the values and the groups of --by.")

    has_units = False
    if header is not None and body + 1 < len(content) and not head.numbers[body]:
        text = head.cells[body][column] if head.is_text(body, column) else ""
        if text and (_BRACKETED.fullmatch(text.strip()) or not head.is_spoiled(body, [column])):
            notes.append(f"Took line {head.lines[body]}, with {quoted(tidy(text))}, for units.")
            start, has_units = head.lines[body] + 1, True
    others = (c for cells in head.cells[body:] for j, c in enumerate(cells) if j != column)
    return Layout(names, start, column, by, weights, marks_shown(others), has_units, selection)
