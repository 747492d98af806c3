"""From rows of cells to series of numbers."""

import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from lmomforge.errors import Error
from lmomforge.tables import blocks, records, source, xlsx
from lmomforge.tables.layout import Layout, find_layout
from lmomforge.tables.numbers import Column, absent, readings
from lmomforge.tables.pooling import Pooling
from lmomforge.tables.rdb import is_definitions
from lmomforge.tables.text import quoted, terminal_text, tidy
from lmomforge.tables.types import Comment, Dataset, Reading, Row

MAX_ROWS = 50_000_000
MAX_GROUPS = 1_000_000
_SUMMARY = re.compile(r"(?:(?:grand )?totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_SENTINELS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, -999999.0)
Array = NDArray[np.float64]


def read(path: str, reading: Reading) -> Dataset:
    """Read a path, or standard input for "-"."""
    notes: list[str] = []
    with opened(path, reading, notes) as (rows, delimiter, is_guess):
        return collect(rows, delimiter, reading, notes, is_guess)


@contextmanager
def opened(
    path: str, reading: Reading, notes: list[str]
) -> Iterator[tuple[Iterator[Row], str, bool]]:
    """The rows, their delimiter, and whether the encoding is a guess. Errors name the file."""
    try:
        with source.opened(path) as (start, stream):
            if start.startswith(b"PK\x03\x04"):
                with xlsx.workbook(stream, reading) as rows:
                    yield (row for row in rows if row[0] > reading.skip), "xlsx", False
                return
            if reading.sheet is not None:
                raise Error("--sheet is for xlsx workbooks, and this is a text file.")
            text = source.text_of(start, stream, reading.encoding)
            lines = source.Lines(text)
            delimiter, rows = records.table(lines, reading, notes)
            is_guess = not reading.encoding and text.encoding.endswith("1252")
            yield blocks.TextRows(rows, lines), delimiter, is_guess
    except Error as error:
        where = "Standard input" if path == "-" else path
        raise Error(terminal_text(f"{where}: {error}")) from error


def collect(
    rows: Iterator[Row], delimiter: str, reading: Reading, notes: list[str], is_guess: bool
) -> Dataset:
    """The column that `reading` names."""
    head: list[Row] = []
    count = size = 0
    for row in rows:
        head.append(row)
        count += not isinstance(row[1], Comment) and any(row[1])
        size += len(row[1]) + 1
        if count >= records.HEAD_ROWS or size > 500_000:
            break
    layout = find_layout(head, reading, delimiter, notes)
    collector = _Collector(layout, delimiter, reading, notes)
    if isinstance(rows, blocks.TextRows) and collector.takes_blocks:
        rows = rows.offering(collector.take_block)
    collector.take(chain((row for row in head if row[0] >= layout.start), rows))
    if is_guess:
        above = [cell for line, cells in head if line < layout.start for cell in cells]
        # A byte that Windows-1252 lacks has been spelled out.
        if any(not name.isascii() or "\\x" in name for name in (*above, *collector.groups)):
            notes.append("Read the text as Windows-1252. If it looks wrong, give --encoding.")
    return collector.dataset()


class _Collector:
    def __init__(self, layout: Layout, delimiter: str, reading: Reading, notes: list[str]) -> None:
        self.layout, self.delimiter, self.notes = layout, delimiter, notes
        self.values = Column(layout.names[layout.column], reading.decimal, reading.missing)
        name = "" if layout.weights is None else layout.names[layout.weights]
        self.weights = Column(name, reading.decimal, reading.missing)
        self.skipped: Counter[str] = Counter({"units": 1} if layout.has_units else {})
        self.groups: dict[str, int] = {}
        self.codes = array("i")
        self.pooling = Pooling(layout.names, layout.column, layout.by)
        self._spellings: dict[str, int] = {}
        self._last: Row | None = None
        self._last_code = 0
        self._said: set[str] = set()
        self._empty = 0
        self._below_header = 0
        self._in_blocks = 0

    def _say_once(self, kind: str, text: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            self.notes.append(text)

    def take(self, rows: Iterator[Row]) -> None:
        layout, add = self.layout, self.values.add
        column, by, weights, width = layout.column, layout.by, layout.weights, len(layout.names)
        name, selection = layout.names[column], layout.selection
        selects, watches = bool(selection.columns), self.pooling.is_needed
        for count, row in enumerate(rows):
            line, cells = row
            if count + self._in_blocks >= MAX_ROWS:
                raise Error(f"The table has more than the limit of {MAX_ROWS:,} rows.")
            regular = len(cells) == width and type(cells) is list and cells[column].strip()
            usual = regular and cells[column] != name and line != self._below_header
            if not usual and not self._is_data(line, cells):
                continue
            if self._empty:  # Those at the end of the file are not worth a mention.
                self.skipped["empty row"] += self._empty
                self._empty = 0
            if selects and not selection.keeps(cells):
                self.skipped["not selected"] += 1
                continue
            why, code = add(line, cells[column]), 0
            if not why and weights is not None and self.weights.add(line, cells[weights]):
                self.values.drop_last()
                why = "no weight"
            if by is not None:
                known = self._spellings.get(cells[by])
                code = self._group(cells[by]) if known is None else known
                if not why and code < 0:
                    self.values.drop_last()
                    if weights is not None:
                        self.weights.drop_last()
                    why = "no group"
                if not why:
                    self.codes.append(code)
            if why:
                self.skipped[why] += 1
            else:
                if watches and self._last:  # One row behind, since the last may be a total.
                    self.pooling.see(self._last[1], self._last_code)
                self._last, self._last_code = row, code

    @property
    def takes_blocks(self) -> bool:
        """Whether nothing needs to see each row."""
        return not self.layout.selection.columns and not self.pooling.is_needed

    def take_block(self, lines: list[str], first: int) -> bool:
        """Keep all but the last of these lines, if each is a plain row. Otherwise keep none."""
        layout = self.layout
        columns = {layout.column: self.values}
        if layout.weights is not None:
            columns[layout.weights] = self.weights
        if self._empty or layout.weights in {layout.column, layout.by} - {None}:
            return False
        block = blocks.Block(lines, self.delimiter)
        kinds = {j: column.kind_in(block.text) for j, column in columns.items()}
        groups = {} if layout.by is None else {layout.by: object}
        if not (cells := block.columns(len(layout.names), kinds | groups)):
            return False
        numbers = {j: column.plain(cells[j]) for j, column in columns.items()}
        found = {j: both for j, both in numbers.items() if both is not None}
        if len(found) < len(columns):
            return False
        if layout.by is not None:
            names = cells[layout.by].tolist()
            for name in dict.fromkeys(names):
                if (self._spellings[name] if name in self._spellings else self._group(name)) < 0:
                    return False
            self.codes.extend(map(self._spellings.__getitem__, names))
        for j, column in columns.items():
            column.extend(*found[j])
        self._in_blocks += len(lines) - 1
        last = (first + len(lines) - 2, lines[-2])
        self._last = next(records.rows([last], self.delimiter, Reading()))
        return True

    def _is_data(self, line: int, cells: list[str]) -> bool:
        """Judge an unusual row. One that holds data is padded to the table's width."""
        names, column = self.layout.names, self.layout.column
        cell = cells[column] if column < len(cells) else ""
        if isinstance(cells, Comment):
            if len(cells) == len(names) and readings(cell):
                advice = "If such lines are data, give --no-comments."
                self._say_once("comment", f"Line {line} starts with # and is skipped. {advice}")
            elif self._last is None and not self.skipped:
                return False
            self.skipped["comment"] += 1
            return False
        filled = [j for j, text in enumerate(cells) if text.strip()]
        if not filled:
            self._empty += 1
            return False
        if line == self._below_header and is_definitions(cells):
            self.skipped["repeated header"] += 1
            return False
        if tidy(cell) == names[column] and not readings(cell):
            self._below_header = line + 1
            self.skipped["repeated header"] += 1
            return False
        short = len(cells) < len(names) and self.delimiter != "xlsx"
        if short and filled == [0] and not re.match(r"\W*\d", cells[0]) and not absent(cells[0]):
            self._say_once("text", f"Line {line} is not a row of the table: {quoted(cells[0])}.")
            self.skipped["line of text"] += 1
            return False
        count = f"Line {line} has {len(cells)} cells where the table has {len(names)}"
        if filled[-1] >= len(names) and self.delimiter != "xlsx":
            raise Error(
                f"{count}: {quoted(self.delimiter.join(cells))}. Put quotes around a cell that "
                "holds the delimiter, or give --delimiter, or --skip for lines above the header."
            )
        if short and self.delimiter == " ":
            raise Error(f"{count}, and spaces do not show which is missing. Write NA in the gap.")
        if short:
            self._say_once("short", f"{count}. The last cells of such rows count as empty.")
        cells += [""] * (len(names) - len(cells))
        return True

    def _group(self, cell: str) -> int:
        if len(self._spellings) >= MAX_GROUPS:
            raise Error(f"--by gives more than the limit of {MAX_GROUPS:,} groups.")
        name = tidy(cell)
        code = self.groups.setdefault(name, len(self.groups)) if name else -1
        self._spellings[cell] = code
        return code

    def _ends_in_summary(self, values: Array) -> bool:
        """Whether the last row is labelled as, and is, the sum or mean of the rest."""
        line, cells = self._last or (0, [])
        label = next((cell for cell in map(tidy, cells) if _SUMMARY.fullmatch(cell)), None)
        if label is None or len(values) < 3:
            return False
        if self.codes and self.codes.count(self.codes[-1]) > 1:
            return False
        with np.errstate(all="ignore"):
            total = float(values[:-1].sum())
        expected = total / (len(values) - 1) if label.lower()[0] in "ma" else total
        if math.isclose(values[-1], expected, rel_tol=1e-3):
            return True
        self.notes.append(f"Line {line} is labelled {quoted(label)}, and is read as data.")
        return False

    def _warn(self, values: Array) -> None:
        if (least := float(values.min())) in _SENTINELS:
            self.notes.append(
                f"{least:g} is read as a value. If it means missing, give --missing={least:g}."
            )
        alike: dict[str, str] = {}
        for name in self.groups:
            key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
            if (other := alike.setdefault(key, name)) != name:
                self._say_once("alike", f"{quoted(other)} and {quoted(name)} are separate groups.")

    def dataset(self) -> Dataset:
        self.layout.selection.check(self.notes)
        columns = [self.values] if self.layout.weights is None else [self.values, self.weights]
        arrays = [c.finish(self.layout.marks, self.delimiter, self.notes) for c in columns]
        name = self.values.name
        if not len(arrays[0]):
            why = ", ".join(f"{why} ({count:,})" for why, count in self.skipped.items())
            raise Error(f"Column {quoted(name)} has no data{why and ': '}{why}.")
        if self._ends_in_summary(arrays[0]):
            arrays = [values[:-1] for values in arrays]
            self.skipped["total or mean of the rows above"] += 1
            if self.codes and self.codes.pop() == len(self.groups) - 1:
                self.groups.popitem()
        elif self._last:
            self.pooling.see(self._last[1], self._last_code)
        self._warn(arrays[0])
        self.notes += self.pooling.warnings()
        if self.layout.by is None:
            parts = [{name: values} for values in arrays]
        else:
            codes = np.frombuffer(self.codes, dtype=np.intc)
            order = np.argsort(codes, kind="stable")
            ends = np.cumsum(np.bincount(codes, minlength=len(self.groups)))[:-1]
            parts = [dict(zip(self.groups, np.split(x[order], ends), strict=True)) for x in arrays]
        weights = {} if self.layout.weights is None else parts[1]
        return Dataset(name, parts[0], dict(self.skipped), weights, tuple(self.notes))
