"""The command that fits families to a data file and ranks them."""

import dataclasses
from pathlib import Path
from typing import Any

import click

from lmomforge.cli import common, fit_pictures, ranking_records, ranking_text, spreadsheet
from lmomforge.cli.data import Reading, data_options, load
from lmomforge.cli.fit_options import families_in, fit_options
from lmomforge.core.shares import common_trim
from lmomforge.errors import Error
from lmomforge.fitting import batch
from lmomforge.fitting.observations import Treatment
from lmomforge.fitting.ranking import Ranking, Request, rank
from lmomforge.tables import terminal_text


@click.command()
@click.argument("file")
@click.argument("words", nargs=-1, metavar="[FAMILY]... [NAME=VALUE]...")
@fit_options
@click.option("--weights", metavar="NAME", help="A column of sampling weights.")
@click.option("--table", is_flag=True, help="Print each fit's chi-square table.")
@fit_pictures.options
@click.option("--out", type=click.Path(path_type=Path), help="Write the ranking to a .csv file.")
@data_options
@common.json_option
def fit(
    file: str,
    words: tuple[str, ...],
    request: Request,
    treatment: Treatment,
    weights: str | None,
    table: bool,
    plot: Path | None,
    look: dict[str, Any],
    out: Path | None,
    reading: Reading,
    as_json: bool,
) -> None:
    """Fit families to the data in FILE, and rank them.

    With no FAMILY, each of the 25 usual families that suits is tried. lp3 is pe3 with --log.
    NAME=VALUE, such as loc=0, fixes a parameter in each family that has it.
    """
    from lmomforge import plots

    families = families_in(words, request.method)
    is_slow = request.method == "ml" or request.replications
    if out:
        spreadsheet.check_target(out, file)
    if plot:
        plots.check_target(plot)
    dataset = load(file, dataclasses.replace(reading, weights=weights))
    if plot:
        fit_pictures.check_count(len(dataset.series))

    def announce(family: str) -> None:
        if len(families) > 1 and is_slow:
            common.note(terminal_text(f"  {family}"))

    rankings: dict[str, Ranking] = {}
    for count, (name, x) in enumerate(dataset.series.items(), 1):
        series = batch.read(x, dataset.weights.get(name), 0, "propagate", treatment)
        name = name or dataset.column
        if len(dataset.series) > 1 or is_slow:
            common.note(terminal_text(f"[{count}/{len(dataset.series)}] fitting {name}"))
        rankings[name] = rank(series, families, request, announce)
    if not any(ranking.fits for ranking in rankings.values()):
        raise Error(ranking_text.why_nothing(rankings))

    # Files first: a pipe that closes early, as into `head`, ends the command.
    if out:
        spreadsheet.write(out, *ranking_records.as_rows(rankings))
    if plot:
        fit_pictures.write(plot, rankings, request, look, dataset.column)
    if as_json:
        sizes = (ranking.observations.fitted()[0].size for ranking in rankings.values())
        request = dataclasses.replace(request, trim=common_trim(request.trim, sizes))
        asked = ranking_records.of_request(request, treatment, weights)
        series = ranking_records.as_json(rankings)
        common.print_json(
            {"column": dataset.column, **asked, "skipped": dataset.skipped, "series": series}
        )
    else:
        ranking_text.show(rankings, request, table)


COMMANDS = (fit,)
