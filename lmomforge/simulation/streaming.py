"""Writing any number of draws to a file, a block at a time."""

import csv
import io
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lmomforge.core.files import replacing
from lmomforge.errors import Error
from lmomforge.simulation.spec import Population
from lmomforge.tables.text import spreadsheet_text

_BLOCK = 2**17


def write_draws(
    population: Population, draws: int, seed: int, path: Path, advance: Callable[[int], None]
) -> int:
    """Write the rows of `joint.rvs(draws, rng=seed)`. Returns how many values overflowed."""
    form, width = path.suffix.lower(), len(population.names)
    if form not in (".csv", ".npy"):
        raise Error(f"Draws are written to a .csv or a .npy file, unlike {path}.")
    generator, step, overflowed = np.random.default_rng(seed), max(1, _BLOCK // width), 0
    with replacing(path) as temporary, temporary.open("wb") as file:
        if (least := 8 * draws * width) > (free := shutil.disk_usage(temporary.parent).free):
            raise Error(f"{path} would take {least:,} bytes or more, and only {free:,} are free.")
        _begin(file, form, population.names, draws)
        for start in range(0, draws, step):
            block = population.joint.rvs(min(step, draws - start), generator)
            overflowed += block.size - int(np.isfinite(block).sum())
            if form == ".npy":
                file.write(block.astype("<f8").tobytes())
            else:
                lines = (",".join(["%r"] * width) + "\n") * len(block)
                file.write((lines % tuple(block.ravel().tolist())).encode())
            advance(len(block))
    return overflowed


def _begin(file: BinaryIO, form: str, names: tuple[str, ...], draws: int) -> None:
    if form == ".npy":
        header = {"descr": "<f8", "fortran_order": False, "shape": (draws, len(names))}
        np.lib.format.write_array_header_1_0(file, header)
        return
    text = io.StringIO()
    # A heading that is a number would be taken for data.
    headings = (spreadsheet_text(f"x{name}" if name.isdigit() else name) for name in names)
    csv.writer(text).writerow(headings)
    line = text.getvalue().removesuffix("\r\n") + "\n"
    file.write(line.encode("ascii" if line.isascii() else "utf-8-sig"))
