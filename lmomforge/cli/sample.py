"""The command that gives the L-moments of a data file."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import click
import numpy as np

from lmomforge import samples
from lmomforge.cli import spreadsheet
from lmomforge.cli.common import (
    json_option,
    note,
    order_option,
    print_json,
    print_table,
    sample_trim_option,
)
from lmomforge.cli.data import Reading, data_options, load
from lmomforge.core.arguments import WholeTrim, whole_number
from lmomforge.core.cumulants import CUMULANTS
from lmomforge.core.results import Array
from lmomforge.core.shares import SampleTrim, common_trim, counted, has_share
from lmomforge.errors import Error
from lmomforge.tables import terminal_text

Summary = dict[str, Any]


def _lmoments(x: Array, weights: Array | None, order: int, trim: WholeTrim) -> dict[str, float]:
    found = samples.sample_lmoments(x, order, trim, weights=weights)
    values = {f"lambda{r}": float(value) for r, value in enumerate(found.lambdas[:2], 1)}
    values |= {f"tau{r}": float(found.tau(r)) for r in range(3, order + 1)}
    for name, value in values.items():
        if not math.isfinite(value):
            raise Error(f"{name} is beyond the range of doubles.")
    return values


def _extras(x: Array, order: int, trim: WholeTrim) -> Summary:
    """Standard errors and conventional moments, as far as this sample has them."""
    errors: dict[str, float] = {}
    moments: dict[str, float] = {}
    notes: list[str] = []
    try:
        found = samples.sample_standard_errors(x, order, trim)
        errors = {f"lambda{r}": float(value) for r, value in enumerate(found.lambdas[:2], 1)}
        errors |= {f"tau{r}": float(found.tau(r)) for r in range(3, order + 1)}
        notes += [found.reasons] if found.reasons else []
    except Error as error:
        notes.append(f"No standard errors: {error}")
    highest = min(max(order, 4), 6)
    conventional = samples.sample_moments(x, order=highest)
    for name in CUMULANTS[:highest]:
        try:
            moments[name] = getattr(conventional, name)
        except Error as error:
            notes.append(f"No {name}: {error}")
    return {
        "standard_errors": {name: v for name, v in errors.items() if math.isfinite(v)},
        "moments": {name: v for name, v in moments.items() if math.isfinite(v)},
        "notes": notes,
    }


def _summary(x: Array, weights: Array | None, order: int, asked: SampleTrim) -> Summary:
    n = len(x) if weights is None else int(np.count_nonzero(weights))
    trim = counted(asked, n)
    sizes = {"n": n, "trim": trim} if has_share(asked) else {"n": n}
    if weights is None:
        x = np.sort(x)  # once, for all three kinds of statistic
    try:
        values = _lmoments(x, weights, order, trim)
    except Error as error:
        return sizes | {"error": str(error)}
    return sizes | {"values": values} | (_extras(x, order, trim) if weights is None else {})


def _flat(summary: Summary) -> dict[str, float]:
    errors = {f"se_{name}": value for name, value in summary.get("standard_errors", {}).items()}
    return {**summary.get("values", {}), **errors, **summary.get("moments", {})}


def _write(out: Path, groups: list[Summary]) -> None:
    columns = list(dict.fromkeys(name for group in groups for name in _flat(group)))
    rows = (
        {"name": group["name"], "n": group["n"], "error": group.get("error")} | _flat(group)
        for group in groups
    )
    spreadsheet.write(out, ["name", "n", *columns, "error"], rows)


def _cell(values: dict[str, float], name: str, digits: int) -> str:
    return f"{values[name]:.{digits}g}" if name in values else ""


def _print_one(summary: Summary) -> None:
    values = summary["values"] | summary.get("moments", {})
    errors = summary.get("standard_errors", {})
    header = ["", "value", *(["standard error"] if errors else [])]
    rows = [[name, _cell(values, name, 10), _cell(errors, name, 4)] for name in values]
    print_table(header, (row[: len(header)] for row in [["n", summary["n"], ""], *rows]))
    for text in summary.get("notes", ()):
        note(text)


def _print_groups(groups: list[Summary]) -> None:
    flats = [_flat(group | {"moments": {}}) for group in groups]
    columns = list(dict.fromkeys(name for flat in flats for name in flat))
    rows = (
        [terminal_text(group["name"]), group["n"]]
        + [_cell(flat, name, 3 if name.startswith("se_") else 6) for name in columns]
        for group, flat in zip(groups, flats, strict=True)
    )
    print_table(["name", "n", *columns], rows)


@click.command()
@click.argument("file")
@data_options
@order_option(4)
@sample_trim_option
@click.option("--weights", metavar="NAME", help="A column of sampling weights.")
@click.option("--out", type=click.Path(path_type=Path), help="Also write the results as CSV.")
@json_option
def sample(
    file: str,
    reading: Reading,
    order: int,
    trim: SampleTrim,
    weights: str | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Sample L-moments of a column of a data file.

    FILE is CSV, TSV, USGS RDB, xlsx or a list of numbers, or - for standard input.
    """
    whole_number("--order", order, 1)
    if out:
        spreadsheet.check_target(out, file)
    dataset = load(file, dataclasses.replace(reading, weights=weights))
    groups = [
        {"name": name} | _summary(x, dataset.weights.get(name), order, trim)
        for name, x in dataset.series.items()
    ]
    failed = [group for group in groups if "error" in group]
    if failed and reading.by is None:
        raise Error(failed[0]["error"])
    for group in failed:
        note(terminal_text(f"{group['name']}: {group['error']}"))
    if out and len(failed) < len(groups):
        _write(out, groups)
    if has_share(trim):
        trim = common_trim(trim, (int(group["n"]) for group in groups))
        if not has_share(trim) and not as_json:
            note(f"The trim is {trim[0]},{trim[1]}.")
    if as_json:
        single = {key: value for key, value in groups[0].items() if key != "name"}
        result = single if reading.by is None else {"groups": groups}
        print_json({"column": dataset.column, "trim": trim, **result, "skipped": dataset.skipped})
    elif reading.by is None:
        _print_one(groups[0])
    else:
        _print_groups(groups)
    if len(failed) == len(groups):
        raise Error("No group has an answer.")


COMMANDS = (sample,)
