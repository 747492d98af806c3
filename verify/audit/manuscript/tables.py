"""The cells of a table of parameters and values, each as an equation of its own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from lmomforge.verify.audit.manuscript import shipped, words
from lmomforge.verify.audit.manuscript.abbreviations import NUMBER
from lmomforge.verify.audit.manuscript.document import Cell, Maths, Statement, Table, Words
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
    return max(ways, key=lambda rows: sum(len(row.said) for row in rows))[:_MAX_CELLS]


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
        if re.fullmatch(pattern, plain):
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
    fixed = [s for s in _statements(table.caption) if s.relations and set(s.relations) == {"="}]
    above: dict[int, Cell] = {}
    for row in grid[top + 1 :]:
        if len(set(map(_text, row)) - {""}) == 1 and _statements(row[0]) and row[0] == row[-1]:
            fixed = [*fixed, *_statements(row[0])]
            continue
        settings, cells, name = list(fixed), [], ""
        values: list[str] | None = None
        for column, (head, cell) in enumerate(zip(heads[top], row, strict=True)):
            if head:
                spanning = [s for r in grid[:top] for s in _statements(r[column]) if s.relations]
                cells.append((head, cell, spanning))
                continue
            cell = above[column] = cell or (above.get(column, ()) if not name else ())
            if not name and (found := _named(cell))[0]:
                name, values = found
            else:
                settings += _settings(grid[top][column], cell, is_exact=not cells)
        said = [_said(h, c, [*settings, *own], passage, number) for h, c, own in cells]
        if values is None:
            values = [s.members[-1] for s in settings[len(fixed) :]]
        yield Row([each for each in said if each], name, values)


def _named(cell: Cell) -> tuple[str, list[str] | None]:
    """A name, or SciPy's call such as `t(2)`."""
    text = _text(cell)
    if call := re.search(r"\b([a-z]\w*)\(([-\d./, ]*)\)", text):
        if shipped.member_of(call[1], [ONE for _ in split(call[2])]):
            return call[1], split(call[2])
    return shipped.known_as(text), None


def _settings(head: Cell, cell: Cell, is_exact: bool) -> list[Statement]:
    """The values of parameters. Short decimals that lead a row were chosen, and so are exact."""
    found = [statement for statement in _statements(cell) if set(statement.relations) == {"="}]
    if not found and cell:
        letters, numbers = (
            split(re.sub(r"^\((.*)\)$", r"\1", squeezed(t))) for t in (_latex(head), _text(cell))
        )
        if len(letters) == len(numbers) and all(map(whole_symbol, letters)):
            pairs = zip(letters, numbers, strict=True)
            found = [Statement(cell[0].place, f"{a} = {b}", (a, b), ("=",)) for a, b in pairs]
    return found if is_exact else [replace(s, remark="rounded") for s in found]


def _latex(head: Cell) -> str:
    statements = _statements(head)
    return ",".join(s.printed for s in statements) if statements else _text(head)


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
