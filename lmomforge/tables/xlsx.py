"""The rows of a workbook."""

import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from typing import Any, BinaryIO

from lmomforge.errors import Error, unknown
from lmomforge.tables.numbers import UNCALCULATED, Stored
from lmomforge.tables.text import quoted, tidy
from lmomforge.tables.types import Reading, Row

MAX_WORKBOOK = 2_000_000_000
MAX_SHEET_ROWS = 1_048_576
_UNREADABLE = (
    "The file is a damaged workbook, or an archive but not xlsx. "
    "Save an ods, xlsb or Strict Open XML workbook as plain xlsx or CSV."
)


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(value)
    text = "" if value is None else str(value)
    # The format spells out a carriage return as _x000D_. A name such as plot_x2000_y is no escape.
    if "_x00" in text:
        from openpyxl.utils.escape import unescape

        return str(unescape(text))
    return text


def _values(sheet: Any) -> Iterator[tuple[object, ...]]:
    for number, row in enumerate(sheet.values, 1):
        if number > MAX_SHEET_ROWS:
            raise Error(f"A sheet has more than the format's limit of {MAX_SHEET_ROWS:,} rows.")
        yield row


def _calculated(sheet: Any, formulas: Any) -> Iterator[tuple[object, ...]]:
    """The rows, without the 0 that a writing library stores for each formula."""
    from openpyxl.worksheet.cell_range import CellRange

    formulas.reset_dimensions()
    written = enumerate(formulas.values, 1)
    arrays: list[Any] = []
    for number, row in enumerate(_values(sheet), 1):
        if 0 not in row:
            yield row
            continue
        for reached, cells in written:
            arrays += [CellRange(cell.ref) for cell in cells if hasattr(cell, "ref")]
            if reached == number:
                break
        arrays = [area for area in arrays if area.max_row >= number]
        spilled = {j for area in arrays for j in range(area.min_col, area.max_col + 1)}
        yield tuple(
            UNCALCULATED if value == 0 and (cell != 0 or j in spilled) else value
            for j, (value, cell) in enumerate(zip(row, cells, strict=True), 1)
        )


def _has_column(sheet: Any, column: str) -> bool:
    cells = (_cell(cell) for row in islice(sheet.values, 200) for cell in row)
    return any(tidy(cell).casefold() == tidy(column).casefold() for cell in cells)


def _sheet(book: Any, name: str | None, column: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs record the wrong extent.
    if name is not None:
        for title, sheet in sheets.items():
            if title.strip().casefold() == name.strip().casefold():
                return sheet
        raise unknown("sheet", name, map(str, sheets))
    filled = [
        title
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
        and any(cell is not None for row in _values(sheet) for cell in row)
    ]
    if len(filled) > 1 and column:
        filled = [title for title in filled if _has_column(sheets[title], column)] or filled
    if len(filled) > 1:
        raise Error(f"Choose a sheet with --sheet: {', '.join(map(quoted, filled))}.")
    return sheets[filled[0]] if filled else book.worksheets[0]


@contextmanager
def workbook(stream: BinaryIO, reading: Reading) -> Iterator[Iterator[Row]]:
    """Yield the rows of one sheet, with each formula's saved result."""
    try:
        import openpyxl
    except ImportError:
        raise Error("Reading xlsx needs openpyxl: pip install 'lmomforge[xlsx]'.") from None

    def rows() -> Generator[Row, None, None]:
        try:
            with zipfile.ZipFile(copy) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK:
                    raise Error(f"The workbook unpacks beyond the limit of {MAX_WORKBOOK:,} bytes.")
                # openpyxl reports this setting as on where the file does not have it.
                stale = "xl/workbook.xml" in archive.namelist() and re.search(
                    rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")
                )
            with ExitStack() as stack:

                def load(data_only: bool) -> Any:
                    options = {"read_only": True, "data_only": data_only, "keep_links": False}
                    return stack.enter_context(closing(openpyxl.load_workbook(copy, **options)))

                sheet = _sheet(load(True), reading.sheet, reading.column)
                values = _calculated(sheet, load(False)[sheet.title]) if stale else _values(sheet)
                for number, row in enumerate(values, 1):
                    yield number, [_cell(value) for value in row]
        except (Error, MemoryError):
            raise
        except Exception as error:  # openpyxl has no one class for a damaged file.
            raise Error(_UNREADABLE) from error

    with tempfile.TemporaryFile(buffering=0) as copy, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            shutil.copyfileobj(stream, copy)
        except OSError as error:
            raise Error(f"Cannot copy it to {tempfile.gettempdir()}: {error.strerror}.") from error
        with closing(rows()) as found:
            yield found
