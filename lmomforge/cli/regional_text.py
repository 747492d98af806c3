"""A regional analysis as a reader sees it in a terminal."""

from collections.abc import Iterator, Mapping, Sequence

import click

from lmomforge.cli.common import print_table
from lmomforge.cli.ranking_text import number
from lmomforge.distributions.distribution import Distribution
from lmomforge.regional import RegionalAnalysis
from lmomforge.regional.measures import ACCEPTABLE_Z
from lmomforge.regional.result import Bounds
from lmomforge.tables import terminal_text

_RATIOS = ("t", "t3", "t4", "t5")


def show(found: RegionalAnalysis) -> None:
    """Print the report."""
    _sites(found)
    _heterogeneity(found)
    _families(found)
    _quantiles(found)
    for text in found.notes:
        click.echo(terminal_text(text))


def _sites(found: RegionalAnalysis) -> None:
    years, critical = sum(site["n"] for site in found.sites), found.critical_discordancy
    rows = [
        [
            terminal_text(site["name"]),
            site["n"],
            number(site["mean"], 5),
            *(_fixed(site[ratio], 4) for ratio in _RATIOS),
            _fixed(site["discordancy"], 2) + (" *" if site["discordant"] else ""),
        ]
        for site in found.sites
    ]
    rows.append(["region", years, 1, *(_fixed(found.average[r], 4) for r in _RATIOS), ""])
    title = f"{len(found.sites):,} sites"
    title += f". * marks a discordancy D above {critical:.3f}." if critical else ""
    _table(title, ["site", "n", "mean", *(f" {name}" for name in (*_RATIOS, "D"))], rows)


def _heterogeneity(found: RegionalAnalysis) -> None:
    first, settings = found.heterogeneity[0], found.settings
    if first is None or found.simulated is None:
        return
    verdicts = ("acceptably homogeneous", "possibly heterogeneous", "definitely heterogeneous")
    values = ", ".join(f"H{r} = {h:.2f}" for r, h in enumerate(found.heterogeneity, 1))
    click.echo(f"Heterogeneity: {values}. By H1, {verdicts[(first >= 1) + (first >= 2)]}.")
    click.echo(
        f"From {settings['replications']:,} regions, with seed {settings['seed']}, of the"
        f" {found.simulated.family} with {_parameters(found.simulated)}\n"
    )


def _families(found: RegionalAnalysis) -> None:
    rows = []
    for name, member in found.distributions.items():
        z = found.z[name]
        mark = " *" if z is not None and abs(z) <= ACCEPTABLE_Z else ""
        rows.append([name, _fixed(z, 2) + mark, _parameters(member)])
    title = f"Goodness of fit. * marks an acceptable Z, within {ACCEPTABLE_Z} of 0."
    _table(title, ["family", " Z", "parameters of the growth curve"], rows)


def _quantiles(found: RegionalAnalysis) -> None:
    best, settings = found.best, found.settings
    periods, level = [f"T={period:.12g}" for period in found.growth[best]], settings["level"]
    title = "Growth factors"
    if found.growth_bounds:
        title += (
            f", with {100 * level:.4g}% bounds. These assume --correlation"
            f" {settings['correlation']:g} between sites and --lcv-range {settings['lcv_range']:g},"
            "\nand are too narrow if the sites are more correlated, or less alike."
        )
    rows = [
        row
        for name, factors in found.growth.items()
        for row in _with_bounds(name, factors, found.growth_bounds.get(name), level)
    ]
    _table(title, ["family", *periods], rows)
    rows = [
        row
        for s in found.sites
        for row in _with_bounds(s["name"], s["quantiles"][best], s["bounds"].get(best), level)
    ]
    why = ", whose Z is nearest to 0" if len(found.growth) > 1 and found.z[best] is not None else ""
    _table(f"Site quantiles by {best}{why}", ["site", *periods], rows)


def _with_bounds(
    name: str, values: Mapping[float, float], bounds: Mapping[float, Bounds] | None, level: float
) -> Iterator[list[str]]:
    yield [terminal_text(name), *(number(value, 5) for value in values.values())]
    if bounds:
        for end, share in enumerate((1 - level, 1 + level)):
            yield [f"  {50 * share:.4g}%", *(number(ends[end], 4) for ends in bounds.values())]


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    click.echo(title)
    print_table(header, rows)
    click.echo()


def _parameters(member: Distribution) -> str:
    return " ".join(f"{name}={number(value, 7)}" for name, value in member.parameters.items())


def _fixed(value: float | None, places: int) -> str:
    return " -" if value is None else f"{value: z.{places}f}"
