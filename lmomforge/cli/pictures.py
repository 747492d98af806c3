"""The options that say how a picture looks."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lmomforge.cli.common import note
from lmomforge.errors import Error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Command = Callable[..., Any]

title_option = click.option("--title", default="", metavar="TEXT", help="The picture's title.")


def picture_options(what: str, panels: list[str], has_units: bool) -> Callable[[Command], Command]:
    """Add --plot and its options. The command receives `plot`, and a dict of the rest as `look`."""
    text = functools.partial(click.option, default="", metavar="TEXT")
    options = {
        "panels": click.option(
            "--panel",
            "panels",
            type=click.Choice(panels),
            multiple=True,
            callback=lambda _, __, chosen: tuple(dict.fromkeys(chosen)),
            help="Draw only this panel. May be repeated.",
        ),
        "paper": click.option(
            "--paper",
            type=click.Choice(["gumbel", "normal", "logistic", "log"], case_sensitive=False),
            help="The probability paper of the return periods.",
        ),
        "log_axis": click.option(
            "--log-axis/--linear-axis", default=None, help="The scale that values are drawn on."
        ),
        "title": title_option,
    }
    if has_units:
        options["label"] = text("--label", help="The quantity's name.  [default: the column's]")
        options["unit"] = text("--unit", help="Its unit, for the axes.")

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(*args: Any, plot: Path | None, **given: Any) -> Any:
            look = {name: given.pop(name) for name in options}
            if plot is None and any(value not in (None, "", ()) for value in look.values()):
                raise Error("The options of a picture need --plot, with the name of its file.")
            return command(*args, plot=plot, look=look, **given)

        decorated: Command = gathered
        for option in reversed(options.values()):
            decorated = option(decorated)
        about = f"Draw {what} in a .png, .svg or .pdf."
        return click.option("--plot", type=click.Path(path_type=Path), help=about)(decorated)

    return decorate


def write(figure: "Figure", path: Path) -> None:
    """Replace a file with the figure, and say so."""
    from lmomforge import plots

    for text in plots.save(figure, path):
        note(text)
    note(f"Wrote {path}.")
