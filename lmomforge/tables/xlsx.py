"""The rows of a workbook."""

import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, BinaryIO

from lmomforge.errors import Error, unknown
from lmomforge.tables.numbers import Stored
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
            book = openpyxl.load_workbook(copy, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                sheet = _sheet(book, reading.sheet, reading.column)
                for number, row in enumerate(_values(sheet), 1):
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
