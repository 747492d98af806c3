"""Measure lmomforge on families and claims that are made up, and true or false by construction."""

import contextlib
import os
import tempfile
from pathlib import Path

import click
from hunting import pairs, trial

_TWINS = ("band", "bump", "end", "index", "negative", "factor", "digit")
_VERDICTS = ("refuted", "undecided", "agrees", "proved")


def _table(heads: list[str], rows: list[list[object]]) -> None:
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for row in rows:
        if any(row[1:]):
            print(f"| {' | '.join(map(str, row))} |")
    print()


def _report(results: trial.Results) -> None:
    tally = results.tally
    for truth, groups in (("true", pairs.KINDS), ("false", pairs.KINDS), ("false", _TWINS)):
        head = "false claims, by fault" if groups is _TWINS else f"{truth} claims"
        rows = [[group, *(tally[truth, group, v] for v in _VERDICTS)] for group in (*groups, "all")]
        _table([head, *_VERDICTS], rows)
    outcomes = ("right", "refused", "wrong")
    rows = [[r, *(tally["values", r, o] for o in outcomes)] for r in ("reference", "doubles")]
    _table(["requests for values", *outcomes], rows)
    count = sum(tally["true", "all", verdict] for verdict in _VERDICTS)
    settled = sum(tally["true", "all", verdict] for verdict in trial.SETTLED)
    print(f"Families refused, whose claims are undecided: {', '.join(results.refused) or 'none'}.")
    print(
        f"Of {count} true claims, {tally['true', 'all', 'refuted']} were refuted and"
        f" {settled / count:.1%} settled. Of {count} false ones, {tally['false', 'all', 'proved']}"
        f" were proved and {tally['false', 'all', 'refuted'] / count:.1%} refuted."
    )
    print(f"It took {sum(os.times()[:4]) / 60:.1f} minutes of processor time.")


@click.command()
@click.option("--count", default=2000, show_default=True, type=click.IntRange(1), help="Pairs.")
@click.option("--seed", default=0, show_default=True)
@click.option("--families", default=24, show_default=True, help="How many to make.")
@click.option("--kind", multiple=True, type=click.Choice(list(pairs.KINDS)), help="Only these.")
@click.option("--keep", type=click.Path(file_okay=False, path_type=Path), help="Keep the files.")
def main(count: int, seed: int, families: int, kind: tuple[str, ...], keep: Path | None) -> None:
    """Audit true claims, each with a false twin. Every miss goes to stderr, as a claim."""
    kinds = {name: pairs.KINDS[name] for name in kind or pairs.KINDS}
    results = trial.Results()
    with contextlib.nullcontext(keep) if keep else tempfile.TemporaryDirectory() as folder:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for offence in trial.hunt(results, Path(folder), seed, count, families, kinds):
            click.echo(offence, err=True)
    _report(results)


if __name__ == "__main__":
    main()
