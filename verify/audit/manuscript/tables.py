"""The cells of a table of parameters and values, each as an equation of its own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from lmomforge.verify.audit.manuscript import shipped, words
from lmomforge.verify.audit.manuscript.abbreviations import NUMBER
from lmomforge.verify.audit.manuscript.document import Cell, Maths, Statement, Table, Words
from lmomforge.verify.audit.manuscript.notations import SPELLED_OUT
from lmomforge.verify.audit.manuscript.passages import Passage, Said
from lmomforge.verify.audit.manuscript.symbols import split, squeezed, whole_symbol
from lmomforge.verify.audit.manuscript.trees import ONE

_HEADS = {
    "mean|expectation|expected value": "Mean",
    r"var(iance)?\.?": "Variance",
    r"s\.?d\.?|(standard|std?\.?) ?dev(iation|\.)?": "SD",
    r"c\.?v\.?|coefficient of variation": "CV",
    r"skew(ness|\.)?|cs|sk": "Skewness",
    r"(excess )?kurt(osis|\.)?|ck|ku": "Kurtosis",
    "median": "Median",
    "mode": "Mode",
    r"q_?\{?1\}?|(first|lower) quartile": "Q(1/4)",
    r"q_?\{?2\}?": "Median",
    r"q_?\{?3\}?|(third|upper) quartile": "Q(3/4)",
    "(shannon )?entropy": "h[X]",
    "l.(mean|location)": r"\lambda_1",
    "l.scale": r"\lambda_2",
    "l.cv": r"\tau_2",
    "l.skew(ness)?": r"\tau_3",
    "l.kurt(osis)?": r"\tau_4",
}
_MAX_CELLS = 600


@dataclass(frozen=True)
class Row:
    """The equations of one member."""

    said: list[Said]
    name: str
    """Of the distribution, if the row gives one that we know."""
    values: list[str]
    """The LaTeX of that one's shapes."""


class _Column(NamedTuple):
    quantity: str
    heads: list[Cell]
    cell: Cell
    last: Cell
    """The nearest above the cell that is not empty."""


def rows_of(table: Table, passage: Passage, number: int) -> list[Row]:
    """A table may run either way. One of data or of a simulation has no rows."""
    grid = [row for row in table.rows if any(row)]
    if not grid or sum(map(len, grid)) > 4 * _MAX_CELLS:
        return []
    width = max(map(len, grid))
    grid = [(*row, *(() for _ in range(width - len(row)))) for row in grid]
    edge = " ".join(
        _text(cell) for cell in (*grid[0], *grid[min(1, len(grid) - 1)], *(r[0] for r in grid))
    )
    if words.speaks_of_data(f"{_text(table.caption)} {edge}") or re.search(r"\\(wide)?hat", edge):
        return []
    setting = replace(passage, text=f"{_text(table.caption)} {edge}")
    ways = (
        list(_rows(way, table, setting, number)) for way in (grid, list(zip(*grid, strict=True)))
    )
    found = max(ways, key=lambda rows: sum(len(row.said) for row in rows))
    return (found or list(_two_way(grid, table, setting, number)))[:_MAX_CELLS]


def _two_way(
    grid: Sequence[Sequence[Cell]], table: Table, passage: Passage, number: int
) -> Iterator[Row]:
    """The caption names one quantity, and rows and columns each set a parameter."""
    cues = set(words.cues(_text(table.caption)))
    if len(cues) != 1 or not (quantity := SPELLED_OUT.get(cues.pop())) or not grid[0][1:]:
        return
    is_spanned = bool(grid[2:]) and len({_text(cell) for cell in grid[0][1:]} - {""}) == 1
    top = grid[is_spanned]
    corner = re.split(r"\\backslash|\\setminus|/", _text(top[0]) or _text(grid[0][0]))
    across = " ".join({_text(cell) for cell in grid[0][1:]}) if is_spanned else corner[-1]
    down, over = ((Words(table.place, letter.strip()),) for letter in (corner[0], across))
    fixed = [s for s in _statements(table.caption) if set(s.relations) == {"="}]
    for row in grid[is_spanned + 1 :]:
        for head, cell in zip(top[1:], row[1:], strict=True):
            own = [*_settings([down], row[0], True), *_settings([over], head, True)]
            is_told = len({statement.members[0] for statement in own}) > 1
            if is_told and (said := _said(quantity, cell, [*fixed, *own], passage, number)):
                yield Row([said], "", [])


def _text(cell: Cell) -> str:
    parts = (
        p.text if isinstance(p, Words) else " ".join(s.printed for s in p.statements) for p in cell
    )
    return " ".join(" ".join(parts).replace("\N{MINUS SIGN}", "-").split())


def _statements(cell: Cell) -> list[Statement]:
    found = (statement for part in cell if isinstance(part, Maths) for statement in part.statements)
    return [each for statement in found for each in (statement, *statement.conditions)]


def _quantity(cell: Cell, passage: Passage) -> str:
    """The LaTeX of the quantity that a head names, or ""."""
    plain = " ".join(part.text for part in cell if isinstance(part, Words)).strip(" ()").lower()
    for pattern, latex in _HEADS.items():
        if re.fullmatch(pattern, plain or "".join(re.findall(r"^Q_.*", _text(cell))).lower()):
            return latex
    for statement in _statements(cell)[:1]:
        said = Said(statement, Maths(statement.place, False, (statement,)), passage, 0, "")
        if (
            said.subject
            and not plain
            and (said.left and (said.left.index or said.left.inside or said.left.power))
        ):
            return statement.members[0]
    return ""


def _rows(
    grid: Sequence[Sequence[Cell]], table: Table, passage: Passage, number: int
) -> Iterator[Row]:
    heads = [[_quantity(cell, passage) for cell in row] for row in grid[:4]]
    top = max(range(len(heads)), key=lambda i: (len(set(heads[i]) - {""}), i))
    if not any(heads[top]):
        return
    for panel in _panels([_text(cell) for cell in grid[top]], heads[top]):
        fixed = [s for s in _statements(table.caption) if set(s.relations) == {"="}]
        last: list[Cell] = [() for _ in grid[top]]
        for row in grid[top + 1 :]:
            if len(set(map(_text, row)) - {""}) == 1 and _statements(row[0]) and row[0] == row[-1]:
                fixed = [*fixed, *_statements(row[0])]
                continue
            columns = [
                _Column(heads[top][i], [above[i] for above in grid[: top + 1]], row[i], last[i])
                for i in panel
            ]
            yield _row(columns, fixed, (*table.caption, *row[0]), passage, number)
            last = [cell or before for cell, before in zip(row, last, strict=True)]


def _panels(texts: list[str], quantities: list[str]) -> Iterator[range]:
    """The columns of each part of a table that is set side by side with another."""
    start = 0
    for column, text in enumerate(texts):
        is_after_values = column and quantities[column - 1] and not quantities[column]
        if is_after_values and text and text in texts[start:column]:
            yield range(start, column)
            start = column
    yield range(start, len(texts))


def _row(
    columns: list[_Column], fixed: list[Statement], legend: Cell, passage: Passage, number: int
) -> Row:
    """An empty cell of a parameter repeats the one above it."""
    own: list[Statement] = []
    found: list[_Column] = []
    name, values = "", None
    for column in columns:
        if column.quantity and not _listed(_text(column.cell))[1:]:
            found.append(column)
        elif not name and (named := _named(column.cell or column.last))[0]:
            name, values = named
        else:
            cell = column.cell or (() if name else column.last)
            own += _settings([*reversed(column.heads), legend], cell, is_exact=not found)
    said = []
    for column in found:
        spanning = [s for head in column.heads[:-1] for s in _statements(head) if s.relations]
        said.append(_said(column.quantity, column.cell, [*fixed, *own, *spanning], passage, number))
    shapes = [statement.members[-1] for statement in own] if values is None else values
    return Row([each for each in said if each], name, shapes)


def _listed(text: str) -> list[str]:
    """The parts of a pair such as (a, b). Anything else is one."""
    inside = re.fullmatch(r"\((.*)\)", squeezed(text))
    return split(inside[1]) if inside else [text]


def _named(cell: Cell) -> tuple[str, list[str] | None]:
    """A name, or SciPy's call such as `t(2)`."""
    text = _text(cell)
    call = re.search(r"\b([a-z]\w*)\(([-\d./, ]*)\)", text)
    if call and shipped.member_of(call[1], [ONE for _ in split(call[2])]):
        return call[1], split(call[2])
    return shipped.known_as(text), None


def _settings(heads: list[Cell], cell: Cell, is_exact: bool) -> list[Statement]:
    """The values of parameters. Short decimals that lead a row were chosen, and so are exact."""
    found = [statement for statement in _statements(cell) if set(statement.relations) == {"="}]
    if not found and cell:
        numbers = _listed(_text(cell))
        texts = [s.printed for head in heads for s in _statements(head)]
        texts = texts if numbers[1:] else [_text(heads[0])]
        lists = (letters for letters in map(_listed, texts) if len(letters) == len(numbers))
        letters = next((each for each in lists if all(map(whole_symbol, each))), [])
        pairs = zip(letters, numbers, strict=False)
        found = [Statement(cell[0].place, f"{a} = {b}", (a, b), ("=",)) for a, b in pairs]
    return found if is_exact else [replace(s, remark="rounded") for s in found]


def _said(
    head: str, cell: Cell, settings: list[Statement], passage: Passage, number: int
) -> Said | None:
    if not cell:
        return None
    place, text = cell[0].place, _text(cell)
    if NUMBER.fullmatch(text) and ("." in text or isinstance(cell[0], Words)):
        statement = Statement(place, text, (head, text), ("approx",))
    elif len(cell) == 1 and isinstance(cell[0], Maths) and len(cell[0].statements) == 1:
        own = cell[0].statements[0]
        is_open = not own.members[0].strip()
        members = (head, *(own.members[1:] if is_open else own.members))
        statement = replace(
            own, members=members, relations=own.relations if is_open else ("=", *own.relations)
        )
    else:
        return None
    said = Said(statement, Maths(place, True, (statement,)), passage, number, "", is_cell=True)
    said.conditions = [*statement.conditions, *settings]
    return said
