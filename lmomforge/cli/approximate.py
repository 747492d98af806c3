"""The command that fits families to a distribution instead of to data."""

from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from lmomforge.cli import common
from lmomforge.cli.solve import nearest_option, remarks
from lmomforge.core.arguments import Trim, json_trim
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.fitting.fit import approximation
from lmomforge.solving.nearest import describe
from lmomforge.tables import terminal_text

_PERCENTS = (1, 5, 25, 50, 75, 95, 99)


@click.command()
@click.argument("words", nargs=-1, required=True, metavar="FAMILY [NAME=VALUE]... FAMILY...")
@click.option(
    "--method",
    type=click.Choice(["lmoments", "moments", "moments6"]),
    default="lmoments",
    show_default=True,
    help="moments6 fits the power method to six conventional moments.",
)
@common.trim_option
@nearest_option
@common.json_option
def approximate(
    words: tuple[str, ...], method: str, trim: Trim, nearest: bool, as_json: bool
) -> None:
    """Fit families to a distribution, and compare their percentiles.

    The first FAMILY, with its parameters, is the distribution. Each further one is fitted to it,
    with the parameters that follow it fixed: beta a=5 b=4 power_normal c5=0 c6=0 gld.
    """
    (name, parameters), *families = _groups(words)
    original, levels = Distribution(name, **parameters), np.divide(_PERCENTS, 100)
    fits: list[dict[str, Any]] = []
    lines, failures = [], []
    for family, fixed in families:
        try:
            found = approximation(original, family, fixed, method, trim, nearest)
        except Error as error:
            failures.append({"family": family, "reason": str(error)})
            continue
        for root, member in enumerate((found.distribution, *found.alternatives), 1):
            fits.append(
                {"family": member.family, "root": root, "parameters": member.parameters}
                | {"fixed": list(found.fixed), "monotone": member.monotone}
                | {"preferred": member.preferred, "percentiles": member.ppf(levels).tolist()}
                | {"moved": {name: had for name, (_, had) in found.moved.items()}}
            )
            values = " ".join(f"{name}={value:.10g}" for name, value in member.parameters.items())
            moved = f"  ({describe(found.moved)})" if found.moved else ""
            lines.append(f"{len(fits)}. {member.family} {values}{remarks(member)}{moved}")
    reasons = [terminal_text(f"No fit for {f['family']}: {f['reason']}") for f in failures]
    if not fits:
        raise Error("\n".join(reasons))
    exact = original.ppf(levels).tolist()
    if as_json:
        given = {"family": original.family, "parameters": original.parameters}
        common.print_json(
            {"distribution": given | {"percentiles": exact}, "method": method}
            | {"trim": json_trim(trim), "percents": _PERCENTS, "fits": fits, "failures": failures}
        )
        return
    click.echo("\n".join([*lines, *reasons, ""]))
    labels = [f"{place}. {fit['family']}" for place, fit in enumerate(fits, 1)]
    columns = [[f"{v:.6g}" for v in each] for each in (exact, *(f["percentiles"] for f in fits))]
    common.print_table(["percent", original.family, *labels], zip(_PERCENTS, *columns, strict=True))


def _groups(words: Sequence[str]) -> list[tuple[str, dict[str, str]]]:
    """Each family, with the assignments that follow it."""
    starts = [place for place, word in enumerate(words) if "=" not in word]
    if len(starts) < 2 or starts[0]:
        raise Error(
            "Name a distribution and then the families to fit to it, each followed by its own"
            " parameters, as in: beta a=5 b=4 power_normal."
        )
    ends = [*starts[1:], len(words)]
    pairs = zip(starts, ends, strict=True)
    return [(words[start], common.assignments(words[start + 1 : end])) for start, end in pairs]


COMMANDS = (approximate,)
