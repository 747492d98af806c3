"""The commands for other implementations: vectors and check."""

import contextlib
import functools
import importlib
import json
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from lmomforge.cli import common
from lmomforge.core.arguments import Trim
from lmomforge.core.files import write_text
from lmomforge.core.names import shipped_name
from lmomforge.errors import Error
from lmomforge.verify.grading import checking

_FILE = click.Path(dir_okay=False, path_type=Path)
_FORMATS = {".csv": "csv", ".json": "json", ".py": "pytest", ".r": "r", ".c": "c"}


def _choosing(command: Callable[..., Any]) -> Callable[..., Any]:
    """The options that choose the vectors, and the digits asked of an answer."""
    options = [
        click.option("--digits", default=12, show_default=True, help="Correct digits to ask for."),
        common.order_option(6),
        click.option(
            "--points",
            type=click.Choice(["all", "ordinary", "hard"]),
            default="all",
            help="Only the ordinary points, or only the hard ones.",
        ),
        click.option(
            "--trim",
            "trims",
            multiple=True,
            metavar="S,T",
            callback=lambda _, __, texts: tuple(map(common.read_trim, texts)),
            help="Only this trim; give it as often as needed.",
        ),
        click.option("--sweep", default=0, metavar="N", help="Add N seeded random hard points."),
    ]
    return functools.reduce(lambda inner, option: option(inner), reversed(options), command)


@click.command()
@click.argument("families", nargs=-1, required=True, metavar="FAMILY...")
@click.option(
    "--format",
    "form",
    type=click.Choice(list(_FORMATS.values()), case_sensitive=False),
    help="A table, or a test file. By default it follows the name of --out, or is csv.",
)
@click.option("--out", type=_FILE, help="Write to this file.")
@click.option(
    "--quantity",
    "quantities",
    multiple=True,
    metavar="NAME",
    help="Add rows, as often as needed: for any quantity of `reference`; for quantile, cdf, sf,"
    " pdf, hazard, lorenz or shortfall from tail to tail; or for the fitted `parameters`.",
)
@_choosing
@common.json_option
def vectors(
    families: tuple[str, ...], form: str | None, out: Path | None, as_json: bool, **choice: Any
) -> None:
    """Write test vectors for another implementation: ordinary points, hard ones, and trims."""
    from lmomforge.derive.declare.family import family_named
    from lmomforge.verify.grading import vectors as source

    if as_json and not out and form not in (None, "json"):
        raise Error(f"--json prints only JSON, so --format {form} needs --out.")
    form = form or _FORMATS.get(out.suffix.lower() if out else "", "json" if as_json else "csv")
    names, request = list(dict.fromkeys(map(shipped_name, families))), source.Request(**choice)
    request.check(form)
    for name in names:
        family_named(name)
        _keep(name, out)
    work = functools.partial(source.table, request=request, form=form)
    tables = list(common.in_parallel("computed", work, names))
    for table in tables:
        if request.quantities and not table.further:
            common.note(f"--quantity adds no row for {table.name}: none is new and has one value.")
    text = source.render(tables, request, form, out.parent if out else Path())
    about = source.about(tables, request, form)
    if not out:
        click.echo(text, nl=False)
        if form == "csv":
            common.note("\n".join([f"{about['generator']}: {about['command']}", *about["method"]]))
        return
    written = {out: text}
    if form == "csv":  # CSV has no comments that every reader skips.
        written[out.with_name(f"{out.name}.about.json")] = json.dumps(about, indent=2) + "\n"
    for path, content in written.items():
        write_text(path, content)
    rows = sum(request.order * len(table.vectors) + len(table.further) for table in tables)
    common.note(f"Wrote {rows:,} values: {', '.join(map(str, written))}")
    if as_json:
        common.print_json(about | {"rows": rows, "files": list(map(str, written))})


@click.command()
@click.argument("names", nargs=-1, metavar="FILE | [FAMILY]...")
@click.option(
    "--function",
    metavar="FILE.py:NAME",
    help="Run this Python function (or MODULE:NAME) at the vectors of the families named, or of"
    " all. It is called as NAME(family, parameters, trim, order).",
)
@click.option("--plot", type=_FILE, help="Map the correct digits over the parameters.")
@_choosing
@common.json_option
@click.pass_context
def check(
    ctx: click.Context,
    /,
    names: tuple[str, ...],
    function: str | None,
    plot: Path | None,
    as_json: bool,
    trims: tuple[Trim, ...],
    **choice: Any,
) -> None:
    """Grade another implementation's answers, and exit 1 if any fails.

    FILE is a table of vectors with a column `value` added, or - for standard input. --order,
    --points, --trim and --sweep choose the vectors for --function.
    """
    from lmomforge import plots
    from lmomforge.verify.grading import picture, report

    if function is None and len(names) != 1:
        raise Error("Give one file of answers, or --function and the families to grade.")
    if plot:
        plots.check_target(plot)
        for name in names:
            _keep(name, plot)
    if function is None:
        result = checking.check(names[0], trims=trims, **choice)
    else:
        with contextlib.redirect_stdout(sys.stderr):  # What the function prints is not our result.
            result = checking.check(_loaded(function), names, trims=trims, **choice)
    if plot:
        for note in picture.draw(result, plot):
            common.note(note)
    if as_json:
        common.print_json(report.as_json(result))
    else:
        click.echo(result)
    ctx.exit(1 if result.failed else 0)


def _keep(name: str, target: Path | None) -> None:
    if target and Path(name).is_file() and Path(name).resolve() == target.resolve():
        raise Error(f"Writing {target} would replace a file that is being read.")


def _loaded(text: str) -> Callable[..., Any]:
    place, _, name = text.rpartition(":")
    if not place or not name.isidentifier():
        raise Error(f"--function takes FILE.py:NAME or MODULE:NAME, not {text!r}.")
    is_file = place.endswith(".py")
    sys.path.insert(0, str((Path(place).parent if is_file else Path()).absolute()))
    try:
        found = runpy.run_path(place) if is_file else vars(importlib.import_module(place))
    except (Exception, SystemExit) as error:  # Another's code may raise anything.
        raise Error(f"Cannot load {place}: {type(error).__name__}: {error}") from error
    function: object = found.get(name)
    if not callable(function):
        raise Error(f"{place} has no function {name}.")
    return function


COMMANDS = (vectors, check)
