"""The command that draws the L-moment ratio diagram."""

from pathlib import Path
from typing import Any

import click

from lmomforge import catalogue
from lmomforge.cli import common, pictures
from lmomforge.cli.data import Reading, data_options, load
from lmomforge.core.arguments import Trim, as_whole_trim, json_trim
from lmomforge.errors import Error
from lmomforge.tables import terminal_text


@click.command()
@click.argument("file", required=False)
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), help="A .png, .svg or .pdf file."
)
@click.option(
    "--family",
    "families",
    multiple=True,
    metavar="NAME",
    help="Draw this family instead of the usual ones. May be repeated.",
)
@common.trim_option
@click.option("--symmetric", is_flag=True, help="Draw tau6 against tau4, for symmetric members.")
@click.option(
    "--average/--no-average",
    default=True,
    help="Whether to mark the average of several samples, weighted by length.  [default: it is]",
)
@pictures.title_option
@data_options
@common.json_option
def diagram(
    file: str | None,
    out: Path,
    families: tuple[str, ...],
    trim: Trim,
    symmetric: bool,
    average: bool,
    title: str,
    reading: Reading,
    as_json: bool,
) -> None:
    """Draw the L-moment ratio diagram, with the samples in FILE."""
    from lmomforge import plots
    from lmomforge.fitting.goodness import ordered
    from lmomforge.plots.ratios import Points, ratios_of

    plots.check_target(out)
    for family in families:
        catalogue.formulas(family)
    if file is None and (reading.column or reading.by):
        raise Error("--column and --by need a FILE.")
    samples, records = {}, list[dict[str, Any]]()
    axes = ("tau4", "tau6") if symmetric else ("tau3", "tau4")
    if file is not None:
        as_whole_trim(trim, None)
        dataset = load(file, reading)
        for name, x in dataset.series.items():
            record: dict[str, Any] = {"name": name, "n": x.size}
            try:
                record |= zip(axes, ratios_of(ordered(x), trim, symmetric), strict=True)
                samples[name or dataset.column] = x
            except Error as error:
                record["reason"] = str(error)
                common.note(terminal_text(f"{name or dataset.column} is not drawn. {error}"))
            records.append(record)
        if not samples:
            raise Error("No series has L-moment ratios to draw.")
    ax: Any = plots.diagram(
        samples, families or None, trim, average=average, symmetric=symmetric, title=title
    )
    pictures.write(ax.figure, out)
    if as_json:
        found: dict[str, Any] = {"out": str(out), "trim": json_trim(trim), "samples": records}
        if average and (middle := Points.of_series(samples, trim, symmetric).average):
            found["average"] = dict(zip(axes, middle, strict=True))
        common.print_json(found)


COMMANDS = (diagram,)
