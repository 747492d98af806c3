"""The command for a regional frequency analysis."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lmomforge.cli import common, pictures, spreadsheet
from lmomforge.cli.data import Reading, data_options, load, tell
from lmomforge.errors import Error
from lmomforge.tables import terminal_text

if TYPE_CHECKING:
    from lmomforge.regional import RegionalAnalysis
    from lmomforge.regional.sites import Sites

_COLUMNS = (
    *("site", "n", "mean", "t", "t3", "t4", "t5", "discordancy", "family", "z", "period"),
    *("growth", "growth_low", "growth_high", "quantile", "low", "high", "rmse"),
)


@click.command()
@click.argument("file")
@click.argument("words", nargs=-1, metavar="[FAMILY]... [NAME=VALUE]...")
@click.option(
    "--summaries", is_flag=True, help="FILE has a row for each site: n, mean, t, t3, t4 and t5."
)
@click.option(
    "--min-years", type=click.IntRange(0), default=0, metavar="N", help="Leave out shorter records."
)
@common.periods_option("The return periods.  [default: from 2 to 1000]")
@click.option("--replications", default=2000, show_default=True, help="Regions to simulate.")
@click.option("--seed", default=0, show_default=True, help="For the simulations.")
@click.option("--level", default=0.9, show_default=True, help="The probability of the bounds.")
@click.option("--no-bounds", is_flag=True, help="Do not simulate bounds.")
@click.option(
    "--correlation", default=0.0, metavar="R", help="For the bounds: that of any two sites."
)
@click.option(
    "--lcv-range", default=0.0, metavar="W", help="For the bounds: the sites' true L-CVs span W."
)
@pictures.picture_options("the growth curves and the sites", ["growth", "lcv", "ratios"], False)
@click.option("--out", type=click.Path(path_type=Path), help="Write all quantiles to a .csv file.")
@data_options
@common.json_option
def regional(
    file: str,
    words: tuple[str, ...],
    summaries: bool,
    min_years: int,
    periods: tuple[float, ...],
    level: float,
    no_bounds: bool,
    plot: Path | None,
    look: dict[str, Any],
    out: Path | None,
    reading: Reading,
    as_json: bool,
    **simulation: Any,
) -> None:
    """Analyse a region after Hosking and Wallis, from records --by site or from --summaries.

    With no FAMILY, the candidates are glo, gev, gno, pe3 and gpd. NAME=VALUE, such as loc=0, fixes
    a parameter of the growth curve in each family that has it.
    """
    from lmomforge.cli import regional_text
    from lmomforge.plots import check_target, sheets
    from lmomforge.regional.analysis import PERIODS, regional_analysis

    fixed = common.assignments(word for word in words if "=" in word)
    if out:
        spreadsheet.check_target(out, file)
    if plot:
        check_target(plot)
    found = regional_analysis(
        (_summarised if summaries else _recorded)(file, reading, min_years),
        [word for word in words if "=" not in word] or None,
        periods=periods or PERIODS,
        fixed=fixed,
        level=None if no_bounds else level,
        **simulation,
    )
    # Files first: a pipe that closes early, as into `head`, ends the command.
    if out:
        spreadsheet.write(out, _COLUMNS, _rows(found))
    if plot:
        pictures.write(sheets.of_region(found, sheets.Look(**look)), plot)
    if as_json:
        common.print_json(found.to_dict())
    else:
        regional_text.show(found)


def _recorded(file: str, reading: Reading, min_years: int) -> "Sites":
    from lmomforge.regional.sites import from_records

    if reading.by is None:
        raise Error(
            "Give --by the column that names the sites, with --column for the values; or give"
            " --summaries, if FILE is a table of the sites' L-moments."
        )
    series = load(file, reading).series
    short = _too_short({name: x.size for name, x in series.items()}, min_years)
    return from_records({name: x for name, x in series.items() if name not in short})


def _summarised(file: str, reading: Reading, min_years: int) -> "Sites":
    from lmomforge.regional import sites
    from lmomforge.tables.columns import NAME, read_columns

    if reading.column is not None:
        raise Error("--summaries finds its columns by their headings, so it takes no --column.")
    table = read_columns(file, reading, sites.role_of, (NAME, "n", *sites.STATISTICS))
    tell(table.notes, table.skipped)
    sites.require_columns(table.columns)
    short = _too_short(dict(zip(table.names, table.columns["n"].tolist(), strict=True)), min_years)
    kept = [place for place, name in enumerate(table.names) if name not in short]
    columns = {role: values[kept] for role, values in table.columns.items()}
    return sites.from_summaries(columns, [table.names[place] for place in kept])


def _too_short(lengths: dict[str, Any], min_years: int) -> set[str]:
    from lmomforge.regional.sites import listed

    if short := [name for name, n in lengths.items() if 0 <= n < min_years]:
        common.note(terminal_text(f"Left out, with fewer than {min_years} years: {listed(short)}."))
    return set(short)


def _rows(found: "RegionalAnalysis") -> Iterator[dict[str, Any]]:
    """One for each site, family and period."""
    for site in found.sites:
        start = [site[key] for key in ("name", *_COLUMNS[1:8])]
        for family, growth in found.growth.items():
            for period, factor in growth.items():
                ends = found.growth_bounds.get(family, {}).get(period, (None, None))
                bounds = site["bounds"].get(family, {}).get(period, (None, None))
                rmse = site["rmse"].get(family, {}).get(period)
                cells = [family, found.z[family], period, factor, *ends]
                cells += [site["quantiles"][family][period], *bounds, rmse]
                yield dict(zip(_COLUMNS, start + cells, strict=True))


COMMANDS = (regional,)
