"""The command that fits families to a data file and ranks them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from lmomforge import catalogue
from lmomforge.cli import common, ranking_records, ranking_text, spreadsheet
from lmomforge.cli.data import Reading, data_options, load
from lmomforge.core.arguments import WholeTrim, as_exact
from lmomforge.core.names import with_model
from lmomforge.errors import Error, unknown
from lmomforge.fitting.ranking import RULE, USUAL, Ranking, rank
from lmomforge.tables import terminal_text

_MOST_PLOTTED_SERIES = 40
_MOST_PLOTTED_FITS = 4


@click.command()
@click.argument("file")
@click.argument("words", nargs=-1, metavar="[FAMILY]... [NAME=VALUE]...")
@click.option(
    "--method",
    type=click.Choice(["lmoments", "moments", "ml", "cohen"]),
    default="lmoments",
    show_default=True,
    help="ml is maximum likelihood, and cohen is Cohen's form of it for the lognormal.",
)
@common.whole_trim_option
@click.option(
    "--return-period",
    "periods",
    type=float,
    multiple=True,
    metavar="T",
    help="Give the level exceeded once in T observations. May be repeated.",
)
@click.option(
    "--bootstrap",
    type=click.IntRange(20, 10**6),
    metavar="N",
    help="Give 95% intervals from N replications.",
)
@click.option("--seed", type=click.IntRange(0), default=0, help="For the bootstrap.  [default: 0]")
@click.option("--table", is_flag=True, help="Print each fit's chi-square table.")
@click.option(
    "--plot", type=click.Path(path_type=Path), help="Draw the best fits in a .png, .svg or .pdf."
)
@click.option("--out", type=click.Path(path_type=Path), help="Write the ranking to a .csv file.")
@data_options
@common.json_option
def fit(
    file: str,
    words: tuple[str, ...],
    method: str,
    trim: WholeTrim,
    periods: tuple[float, ...],
    bootstrap: int | None,
    seed: int,
    table: bool,
    plot: Path | None,
    out: Path | None,
    reading: Reading,
    as_json: bool,
) -> None:
    """Fit families to the data in FILE, and rank them.

    With no FAMILY, each of the 25 usual families that suits is tried. NAME=VALUE, such as loc=0,
    fixes a parameter in each family that has it.
    """
    from lmomforge import plots

    families, periods = _families(words, method), tuple(dict.fromkeys(periods))
    _check(method, trim, periods)
    if out:
        spreadsheet.check_target(out, file)
    if plot:
        plots.check_target(plot)
    dataset = load(file, reading)
    if plot and len(dataset.series) > _MOST_PLOTTED_SERIES:
        raise Error(
            f"--plot draws at most {_MOST_PLOTTED_SERIES} series, not {len(dataset.series):,}."
            " `lmomforge diagram` draws any number."
        )

    def announce(family: str) -> None:
        if len(families) > 1 and (method == "ml" or bootstrap):  # These take seconds each.
            common.note(terminal_text(f"  {family}"))

    rankings: dict[str, Ranking] = {}
    for count, (name, x) in enumerate(dataset.series.items(), 1):
        name = name or dataset.column
        if len(dataset.series) > 1 or bootstrap or method == "ml":
            common.note(terminal_text(f"[{count}/{len(dataset.series)}] fitting {name}"))
        rankings[name] = rank(x, families, method, trim, periods, bootstrap, seed, announce)
    if not any(ranking.fits for ranking in rankings.values()):
        raise Error(ranking_text.why_nothing(rankings))

    # Files first: a pipe that closes early, as into `head`, ends the command.
    if out:
        spreadsheet.write(out, *ranking_records.as_rows(rankings))
    if plot:
        panels = [_panel(name, ranking) for name, ranking in rankings.items() if ranking.fits]
        for text in plots.save(plots.overview(panels, dataset.column, trim), plot):
            common.note(text)
        common.note(f"Wrote {plot}.")
    if as_json:
        request = {"column": dataset.column, "method": method, "trim": trim, "ranking": RULE}
        series = ranking_records.as_json(rankings)
        common.print_json(request | {"skipped": dataset.skipped, "series": series})
    else:
        how = method + (f", trim {trim[0]},{trim[1]}" if any(trim) else "")
        ranking_text.show(rankings, how, periods, table)


def _families(words: Sequence[str], method: str) -> dict[str, dict[str, Any]]:
    """Each family to try, with the parameters to fix in it."""
    named = [word for word in words if "=" not in word]
    fixed = {}
    for name, text in common.assignments(word for word in words if "=" in word).items():
        try:
            fixed[name] = float(as_exact(name, text))
        except OverflowError:
            raise Error(f"{name}={text} is too large for a double.") from None
    tried = named or (["lognormal"] if method == "cohen" else USUAL)
    models = [with_model(name, {}) for name in tried]
    has = [[*(p.name for p in catalogue.formulas(f).parameters), "loc", "scale"] for f, _ in models]
    known = dict.fromkeys(name for names in has for name in names)
    strays = {name: value for name, value in fixed.items() if name not in known}
    chosen = {}
    for name, (family, model), own in zip(tried, models, has, strict=True):
        given = {key: value for key, value in fixed.items() if key in own}
        if named:
            given = with_model(name, given | strays)[1]
        if named or given == fixed:
            chosen[name if model else family] = given
    if strays:
        raise unknown("parameter", next(iter(strays)), known)
    if not chosen:
        raise Error(f"No family has all of {', '.join(fixed)}. Name the families to fit.")
    return chosen


def _check(method: str, trim: WholeTrim, periods: Sequence[float]) -> None:
    if any(trim) and method != "lmoments":
        raise Error(f"--trim is for the method lmoments, not {method}.")
    for period in periods:
        if not 1 < period < math.inf:
            raise Error(f"--return-period must be finite and above 1, not {period:g}.")


def _panel(name: str, ranking: Ranking) -> Any:
    """The best few fits, each distribution once."""
    best = [candidate for candidate in ranking.fits if not candidate.is_repeat]
    fitted = {
        c.label if c.valid else f"{c.label} (not valid)": c.distribution
        for c in best[:_MOST_PLOTTED_FITS]
    }
    return name, ranking.data, fitted, best[0].intervals.return_levels if best[0].intervals else {}


COMMANDS = (fit,)
