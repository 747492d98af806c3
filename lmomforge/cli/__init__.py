"""The command line. It reads arguments and prints results, and holds no mathematics.

Commands import what they need when they run, so that `--help` starts quickly.
"""

from typing import Any

import click

from lmomforge import __version__
from lmomforge.cli import (
    approximate,
    audit,
    diagram,
    fit,
    formulas,
    grading,
    regional,
    sample,
    simulation,
    solve,
    values,
)
from lmomforge.cli.endings import clean_endings


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with clean_endings():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with clean_endings():
            return super().invoke(ctx)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Commands,
    commands=[
        *formulas.COMMANDS,
        *values.COMMANDS,
        audit.audit,
        *grading.COMMANDS,
        *sample.COMMANDS,
        *solve.COMMANDS,
        *fit.COMMANDS,
        *approximate.COMMANDS,
        *regional.COMMANDS,
        *diagram.COMMANDS,
        *simulation.COMMANDS,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="lmomforge")
def main() -> None:
    """Derive, check and generate L-moment formulas.

    Parameters are written name=value, and read exactly: 0.1 is 1/10, and 1/3 is allowed.
    The exit status is 0 when done, 1 when a check fails, and 2 when the input is wrong or has no
    answer.
    """
