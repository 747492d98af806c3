"""The command that goes from moments to parameters."""

import click

from lmomforge.cli import common
from lmomforge.core.arguments import Trim
from lmomforge.core.names import with_model
from lmomforge.solving.request import solve_conditions


@click.command()
@click.argument("family")
@click.argument("words", nargs=-1, metavar="NAME=VALUE...")
@common.trim_option
@common.json_option
def solve(family: str, words: tuple[str, ...], trim: Trim, as_json: bool) -> None:
    """Find every member of a family that has these moments.

    Give lambda1, lambda2, tau3 ... tau6; or mean, sd, skew, kurtosis, gamma5, gamma6. A parameter
    that is given is fixed.
    """
    roots = solve_conditions(family, common.assignments(words), trim)
    if as_json:
        entries = [
            {
                "parameters": d.parameters,
                "monotone": d.monotone,
                "fold_probability": d.fold_probability,
            }
            for d in roots
        ]
        common.print_json({"family": with_model(family, {})[0], "roots": entries})
        return
    for number, root in enumerate(roots, 1):
        values = " ".join(f"{name}={value:.12g}" for name, value in root.parameters.items())
        folds = f"  (not monotone: folds back with probability {root.fold_probability:.3g})"
        click.echo(f"{number}. {values}{'' if root.monotone else folds}")


COMMANDS = (solve,)
