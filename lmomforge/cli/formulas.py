"""The commands that work on formulas: families, derive, verify and generate."""

import dataclasses
import functools
import math
from pathlib import Path
from typing import Any

import click

from lmomforge import catalogue
from lmomforge.cli import common
from lmomforge.core.sources import Source
from lmomforge.core.time_limit import seconds_to_derive, too_slow, within
from lmomforge.derive.emit.languages import LANGUAGES
from lmomforge.errors import Error

_SECTIONS = (
    "lmoments",
    "pwms",
    "order_statistics",
    "moments",
    "functions",
    "inverse",
    "properties",
    "covariance",
)
_IN_X = ("pdf", "cdf", "sf")


def _chosen(names: tuple[str, ...]) -> list[Source]:
    """The families named, checked before any work starts, or else all of them."""
    from lmomforge.derive.declare.family import family_names
    from lmomforge.verify.reference.values import admitted

    return [admitted(name).source for name in dict.fromkeys(names) or family_names()]


@click.command()
@common.json_option
def families(as_json: bool) -> None:
    """List the families, their domains, and how SciPy and R spell them."""
    entries = [_entry(catalogue.formulas(name)) for name in catalogue.family_names()]
    if as_json:
        common.print_json({"families": entries})
        return
    for entry in entries:
        declared = f"Q = {entry['quantile']}"
        for key in _IN_X:
            if entry[key]:
                declared = f"{key} = {entry[key]} on ({', '.join(entry['support'])})"
        domain = f", for {', '.join(entry['domain'])}" if entry["domain"] else ""
        click.echo(f"{entry['name']}: {entry['title']}\n  {declared}{domain}")
        if entry["scipy"] or entry["r"]:
            click.echo(f"  SciPy: {entry['scipy'] or 'none'}    R: {entry['r'] or 'none'}")
    common.note(
        "Each is at loc 0 and scale 1. In Q, u is uniform, z standard normal and x standard"
        " logistic."
    )


def _entry(family: catalogue.Formulas) -> dict[str, Any]:
    code, density = family.code, family.code.density
    return {
        "name": family.name,
        "title": code.title,
        "quantile": code.text or None,
        **{key: density.text if density and density.key == key else None for key in _IN_X},
        "support": list(density.support) if density else None,
        "parameters": [parameter.name for parameter in family.parameters],
        "domain": [p.condition for p in family.parameters] + [text for text, _ in code.conditions],
        "scipy": code.elsewhere.get("scipy"),
        "r": code.elsewhere.get("r"),
    }


@click.command()
@click.argument("family")
@click.option(
    "--order",
    default="6",
    show_default=True,
    metavar="R",
    help="The highest order, or a letter for every order at once.",
)
@click.option(
    "--trim",
    default="0,0",
    metavar="S,T",
    help="Drop S order statistics below and T above: numbers or letters. One means both.",
)
@click.option(
    "--format", "style", type=click.Choice(["text", "latex", "mathematica"]), default="text"
)
@click.option("--steps", is_flag=True, help="Show the substitutions and rules used.")
@click.option(
    "--only", multiple=True, type=click.Choice(_SECTIONS), help="Print only this section."
)
@common.json_option
def derive(
    family: str,
    order: str,
    trim: str,
    style: str,
    steps: bool,
    only: tuple[str, ...],
    as_json: bool,
) -> None:
    """Derive a family's closed forms, and where they hold."""
    from lmomforge.derive.formulas import letters, printing, sheet
    from lmomforge.verify.reference.values import admitted

    chosen = admitted(family)
    request = (chosen, *letters.read(chosen, order, trim))

    def work() -> str:
        derived = sheet.derive_sheet(*request, only)
        working = sheet.steps(*request) if steps else []
        if as_json:
            return common.as_json(printing.as_json(derived, style, working))
        return printing.render(derived, style, working)

    # The shipped families are known to finish, however long a high order takes.
    source = chosen.source
    if not (printed := work() if source.is_shipped else within(seconds_to_derive(), work)):
        raise too_slow(source.name)
    click.echo(printed)


@click.command()
@click.argument("names", nargs=-1, metavar="[FAMILY]...")
@common.digits_option
@common.json_option
@click.pass_context
def verify(ctx: click.Context, names: tuple[str, ...], digits: int, as_json: bool) -> None:
    """Check closed forms, conditions and generated code against quadrature."""
    from lmomforge.verify.checks import verifying

    work = functools.partial(verifying.verify, digits=digits)
    reports = list(common.in_parallel("checked", work, _chosen(names)))
    failures = [failure for report in reports for failure in report.failures]
    if as_json:
        entries = [
            dataclasses.asdict(report) | {"passed": not report.failures} for report in reports
        ]
        common.print_json({"passed": not failures, "digits": digits, "families": entries})
    else:
        common.print_table(
            ("family", "members", "formulas", "digits", "conditions", "doubles", "worst", "result"),
            (
                (
                    *(r.family, r.points, r.closed_forms, math.floor(r.least_digits), r.conditions),
                    *(r.generated, f"{r.worst_double:.0e}", "FAILED" if r.failures else "ok"),
                )
                for r in reports
            ),
        )
        for report in reports:
            for failure in report.failures[:5]:
                click.echo(failure)
            for question in report.undecided[:5]:
                click.echo(f"Not checked: {question}")
        total = sum(r.closed_forms + r.conditions + r.generated for r in reports)
        click.echo(f"{len(failures)} of {total} checks failed, at {digits} digits.")
    ctx.exit(1 if failures else 0)


@click.command()
@click.argument("names", nargs=-1, metavar="[FAMILY]...")
@click.option("--check", is_flag=True, help="Write nothing; exit 1 if the code is out of date.")
@click.option(
    "--target",
    type=click.Choice(["numpy", *LANGUAGES]),
    default="numpy",
    show_default=True,
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write. By default lmomforge-TARGET, or for numpy the code that lmomforge"
    " itself runs (lmomforge_numpy, with a family file).",
)
@common.json_option
@click.pass_context
def generate(
    ctx: click.Context,
    names: tuple[str, ...],
    check: bool,
    target: str,
    out: Path | None,
    as_json: bool,
) -> None:
    """Write the formula code, for NumPy, C, R or Fortran."""
    from lmomforge.derive.emit import package, targets

    chosen = _chosen(names)
    if len({source.name.lower() for source in chosen}) < len(chosen):
        raise Error("Two of the families have the same name, so their code would clash.")
    if target == "numpy":
        ours = all(source.is_shipped for source in chosen)
        folder = out or (package.DEFAULT_FOLDER if ours else Path("lmomforge_numpy"))
        files = package.shared_files()
        for module in common.in_parallel("generated", package.family_file, chosen):
            files |= module
    else:
        folder = out or Path(f"lmomforge-{target}")
        if folder.resolve().is_relative_to(package.DEFAULT_FOLDER):
            raise Error(f"{folder} is for the code that lmomforge itself runs. Give another --out.")
        work = functools.partial(targets.family_code, target)
        files = targets.files(target, list(common.in_parallel("generated", work, chosen)))
    whole = target == "numpy" and not names
    amiss = (package.differences if check else package.write)(files, folder, whole)
    if as_json:
        result = {"folder": str(folder), "target": target, "files": list(files)}
        common.print_json(result | {"out_of_date" if check else "changed": amiss})
    elif check and amiss:
        for name, state in amiss.items():
            click.echo(f"{name} is {state}.")
        click.echo(f"{folder} is out of date. Run the same command without --check.")
    else:
        state = (
            f"{len(files)} files in {folder} are" if len(files) > 1 else f"{folder / min(files)} is"
        )
        click.echo(f"{state} up to date; {len(amiss)} changed.")
    ctx.exit(1 if check and amiss else 0)


COMMANDS = (families, derive, verify, generate)
