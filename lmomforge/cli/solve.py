"""The command that goes from moments to parameters."""

from collections.abc import Mapping
from typing import Any

import click

from lmomforge.cli import common
from lmomforge.core.arguments import Trim
from lmomforge.core.names import with_model
from lmomforge.core.sources import FamilyLike
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, UndecidedError
from lmomforge.solving.nearest import describe, moves
from lmomforge.solving.request import asked

nearest_option = click.option(
    "--nearest",
    is_flag=True,
    help="Where no monotone member has the moments, move the highest until one does.",
)


@click.command()
@click.argument("family")
@click.argument("words", nargs=-1, metavar="NAME=VALUE...")
@common.trim_option
@click.option("--digits", type=int, help="Give the roots to this many significant digits.")
@nearest_option
@common.json_option
def solve(
    family: str,
    words: tuple[str, ...],
    trim: Trim,
    digits: int | None,
    nearest: bool,
    as_json: bool,
) -> None:
    """Find every member of a family that has these moments.

    Give lambda1, lambda2, tau3 ... tau6; or mean, sd, skew, kurtosis, gamma5, gamma6. A parameter
    that is given is fixed.
    """
    conditions = common.assignments(words)
    request = asked(family, conditions, trim, nearest)
    roots = request.roots()
    targets = {order: values[0] for order, values in request.targets.items()}
    moved = moves(roots[0], request.matcher.system, targets) if nearest else {}
    if moved and digits is not None:
        raise Error(f"--digits needs an exact root, and --nearest {describe(moved)}.")
    family, given = with_model(family, conditions)
    values = [root.parameters for root in roots]
    if digits is not None:
        values = _to_digits(family, given, trim, values, digits)
    if as_json:
        entries = [
            {"parameters": value}
            | {name: getattr(d, name) for name in ("monotone", "fold_probability", "preferred")}
            for d, value in zip(roots, values, strict=True)
        ]
        reached = {"moved": {name: had for name, (_, had) in moved.items()}} if nearest else {}
        common.print_json({"family": family, "roots": entries} | reached)
        return
    if moved:
        click.echo(f"The nearest target: {describe(moved)}.")
    elif not any(root.monotone for root in roots):
        common.note("No root is monotone. --nearest gives the nearest target that has one.")
    form = ".12g" if digits is None else ""
    for number, (root, value) in enumerate(zip(roots, values, strict=True), 1):
        line = " ".join(f"{name}={each:{form}}" for name, each in value.items())
        click.echo(f"{number}. {line}{remarks(root)}")


def remarks(root: Distribution) -> str:
    """What counts against a root, to follow its parameters."""
    folds = f"  (not monotone: folds back with probability {root.fold_probability:.3g})"
    other = f"  (outside the preferred {root._formulas.preference})"
    return ("" if root.monotone else folds) + ("" if root.preferred else other)


def _to_digits(
    family: FamilyLike,
    conditions: Mapping[str, object],
    trim: Trim,
    roots: list[dict[str, Any]],
    digits: int,
) -> list[dict[str, str]]:
    """A root that cannot be taken further is undecided, so that it does not cost the others."""
    from lmomforge.verify.reference.roots import Equations, polished
    from lmomforge.verify.reference.values import admitted, as_text

    equations, found = Equations(admitted(family), conditions, trim), []
    for number, root in enumerate(roots, 1):
        try:
            values = polished(equations, root, digits)
        except UndecidedError as error:
            common.note(f"Root {number}: {error}")
            values = dict.fromkeys(root)
        found.append({name: as_text(value) for name, value in values.items()})
    return found


COMMANDS = (solve,)
