"""Print the accuracy table of the manual: our worst errors beside those of the printed formulas."""

import functools
import math
from pathlib import Path

import click

from lmomforge.cli.common import in_parallel
from lmomforge.core.files import write_text
from lmomforge.derive.declare.family import family_names
from lmomforge.verify.checks.accuracy import CONVENTIONAL, GROUPS, Accuracy, measure

PAGE = Path(__file__).parents[1] / "docs" / "accuracy.md"
FEWER = {"pe3": 5, "tukey_gh": 2, "tukey_hh": 2}
"""References that need quadrature are slow, so these get a fifth or a half of the members."""


def _measure(name: str, count: int, seed: int) -> Accuracy:
    return measure(name, count // FEWER.get(name, 1), seed, printed=True)


def _put(row: str) -> None:
    """Put a family's row in the manual's table, in place of any that it has."""
    before, rule, rest = PAGE.read_text(encoding="utf-8").partition("|---" * 6 + "|\n")
    table, gap, after = rest.partition("\n\n")
    rows = {line.split("`")[1]: line for line in (*table.splitlines(), row)}
    write_text(PAGE, before + rule + "\n".join(rows[name] for name in sorted(rows)) + gap + after)


def _error(value: float | None) -> str:
    if value is None:
        return "none"
    if value == 0:
        return "0"
    return "fails" if math.isinf(value) else f"{value:.1e}".replace("e-0", "e-").replace("+0", "")


@click.command()
@click.argument("names", nargs=-1)
@click.option("--count", default=500, show_default=True, help="Members of each family.")
@click.option("--seed", default=0, show_default=True)
@click.option("--write", is_flag=True, help="Also put each row in docs/accuracy.md.")
def main(names: tuple[str, ...], count: int, seed: int, write: bool) -> None:
    """Measure the families named, or all."""
    chosen, groups = names or family_names(), [*GROUPS.values(), CONVENTIONAL]
    work = functools.partial(_measure, count=count, seed=seed)
    results = in_parallel("measured", work, chosen)
    print(f"| family | {' | '.join(groups)} | closed form, quadrature, high precision |")
    print("|---" * (len(groups) + 2) + "|")
    for name, result in zip(chosen, results, strict=True):
        cells = [f"{_error(result.ours.get(g))} ({_error(result.printed.get(g))})" for g in groups]
        shares = ", ".join(f"{result.routes[r] / result.routes.total():.1%}" for r in range(3))
        row = f"| `{name}` | {' | '.join(cells)} | {shares} |"
        print(row, flush=True)
        if write:
            _put(row)


if __name__ == "__main__":
    main()
