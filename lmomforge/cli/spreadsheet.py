"""The CSV file that --out writes about a data file."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lmomforge.cli.common import note
from lmomforge.core.files import same_file, write_text
from lmomforge.errors import Error
from lmomforge.tables import spreadsheet_text


def check_target(out: Path, data_file: str) -> None:
    """Refuse a name that is not a CSV's, or is the data's own, before any work is done."""
    if out.suffix.lower() != ".csv":
        raise Error(f"--out writes CSV, so its name must end in .csv; {out.name!r} does not.")
    if same_file(out, data_file):
        raise Error(f"--out would replace the data in {data_file}. Give another name.")


def write(out: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Replace a file with these rows. Text stays text in a spreadsheet."""
    text = io.StringIO()
    # Quoted, because a spreadsheet may split at semicolons too, and find a formula after one.
    writer = csv.DictWriter(text, columns, quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    for row in rows:
        writer.writerow(
            {k: spreadsheet_text(v) if isinstance(v, str) else v for k, v in row.items()}
        )
    # Without the mark, Excel misreads any name that is not ASCII.
    write_text(out, ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue())
    note(f"Wrote {out}.")
