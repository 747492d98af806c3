"""Several columns of a small table, in which each row is one thing with a name."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from lmomforge.errors import Error
from lmomforge.tables import reader, records
from lmomforge.tables.numbers import absent, readings
from lmomforge.tables.text import quoted, tidy
from lmomforge.tables.types import Comment, Dataset, Reading, Row

MAX_ROWS = 200_000
NAME = "name"
"""The role of the column that names the rows."""
_TOTAL = re.compile(
    r"(?:(?:weighted|regional|grand) )*(?:totals?|sum|means?|averages?|region|regional|all):?",
    re.IGNORECASE,
)
_GAPS = ("empty cell", "marked missing", "spreadsheet error")


@dataclass(frozen=True)
class Table:
    """Columns of one length, by role. A cell with no value is NaN."""

    names: list[str]
    columns: dict[str, NDArray[np.float64]]
    skipped: dict[str, int]
    notes: tuple[str, ...]


def read_columns(
    path: str, reading: Reading, role_of: Callable[[str], str | None], order: Sequence[str]
) -> Table:
    """Read each column whose heading has a role. With no header, the roles come in `order`."""
    notes: list[str] = []
    with reader.opened(path, reading, notes) as (stream, delimiter, is_guess):
        rows = list(islice(stream, MAX_ROWS + 1))
        if len(rows) > MAX_ROWS:
            raise Error(f"The table has more than the limit of {MAX_ROWS:,} rows.")
        if reading.header is False:
            width = max((len(c) for _, c in rows if not isinstance(c, Comment)), default=0)
            line, headings = 0, [str(j + 1) for j in range(min(width, len(order)))]
            roles: list[str | None] = list(order[:width])
        else:
            line, headings = _header(rows, role_of, order)
            roles = [role_of(heading) for heading in headings]
        for role, count in Counter(roles).items():
            if role not in (None, NAME) and count > 1:
                raise Error(f"Line {line}: {count} columns give {role}. Rename all but one.")
        by = reading.by or _naming(headings, roles)
        kept = [row for row in rows if row[0] <= line or not _is_total(row[1])]
        skipped = Counter({"total or mean of the rows above": len(rows) - len(kept)})
        places = [place for place, role in enumerate(roles) if role not in (None, NAME)]
        if units := _units(kept, line, places):
            kept.remove(units)
            skipped["units"] = 1
        found = {}
        for place in places:
            if _has_numbers(kept, place):
                one = replace(reading, column=headings[place], by=by)
                found[str(roles[place])] = reader.collect(
                    iter(kept), delimiter, one, notes, is_guess
                )
        if not found:
            raise Error("The table has no numbers under its headings.")
        names, columns = _by_name(found) if by else _by_place(found)
    for dataset in found.values():
        skipped |= Counter({why: n for why, n in dataset.skipped.items() if why not in _GAPS})
    return Table(names, columns, dict(skipped), tuple(dict.fromkeys(notes)))


def _header(
    rows: list[Row], role_of: Callable[[str], str | None], order: Sequence[str]
) -> tuple[int, list[str]]:
    """The first of the rows with the most roles."""
    head = rows[: records.HEAD_ROWS]
    counts = [len({role_of(tidy(cell)) for cell in cells} - {None, NAME}) for _, cells in head]
    if max(counts, default=0) < 2:
        raise Error(
            f"No row has the headings {', '.join(order)}. If the columns are these, in this order"
            " and with no headings, give --no-header."
        )
    line, cells = head[counts.index(max(counts))]
    return line, [tidy(cell) for cell in cells]


def _naming(headings: list[str], roles: list[str | None]) -> str | None:
    """The column that names the rows: one headed so, or else the first, unless it has a role."""
    place = roles.index(NAME) if NAME in roles else 0
    return (headings[place] or str(place + 1)) if roles and roles[place] in (None, NAME) else None


def _is_total(cells: list[str]) -> bool:
    return bool(_TOTAL.fullmatch(next(filter(None, map(tidy, cells)), "")))


def _units(rows: list[Row], header: int, places: list[int]) -> Row | None:
    """The row below the header, if it has words or dashes, and no number, under the headings."""
    for row in rows if header else ():
        if row[0] > header:
            cells = [cell for place, cell in enumerate(row[1]) if place in places]
            # A row with a name and only gaps is data.
            is_data = all(map(absent, cells)) and not all(map(absent, row[1]))
            return None if is_data or not any(cells) or any(map(readings, cells)) else row
    return None


def _has_numbers(rows: list[Row], place: int) -> bool:
    return any(readings(cells[place]) for _, cells in rows if place < len(cells))


def _by_name(found: dict[str, Dataset]) -> tuple[list[str], dict[str, NDArray[np.float64]]]:
    names = list(dict.fromkeys(name for dataset in found.values() for name in dataset.series))
    columns = {}
    for role, dataset in found.items():
        for name, values in dataset.series.items():
            if values.size > 1:
                raise Error(
                    f"{values.size:,} rows are called {quoted(name)}. Remove the repeats, or give"
                    " --by a column that tells the rows apart."
                )
        columns[role] = np.array([next(iter(dataset.series.get(n, ())), np.nan) for n in names])
    return names, columns


def _by_place(found: dict[str, Dataset]) -> tuple[list[str], dict[str, NDArray[np.float64]]]:
    columns = {role: dataset.series[dataset.column] for role, dataset in found.items()}
    size = max(values.size for values in columns.values())
    for role, dataset in found.items():
        if columns[role].size < size or dataset.skipped.keys() & set(_GAPS):
            raise Error(
                f"Column {quoted(dataset.column)} has gaps. Fill them, or add a column of names."
            )
    return [str(place + 1) for place in range(size)], columns
