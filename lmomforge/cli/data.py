"""The options of commands that read a data file."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import click

from lmomforge.cli.common import note
from lmomforge.errors import Error
from lmomforge.tables import Dataset, Reading, read, terminal_text

__all__ = ["Dataset", "Reading", "data_options", "load", "tell"]


def _delimiter(_: click.Context, __: click.Parameter, text: str | None) -> str | None:
    named = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}
    if text is None or text.lower() in named:
        return text and named[text.lower()]
    if len(text) != 1 or text.isalnum() or text in '".+-\r\n':
        raise Error(
            f"--delimiter takes comma, semicolon, tab, space, none or a sign like |, not {text!r}."
        )
    return text


def _decimal(_: click.Context, __: click.Parameter, text: str | None) -> str | None:
    named = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}
    if text is not None and text.lower() not in named:
        raise Error(f"--decimal takes point or comma, not {text!r}.")
    return text and named[text.lower()]


_OPTIONS: dict[str, dict[str, Any]] = {
    "--column": {"metavar": "NAME", "help": "The column of values, by name or position from 1."},
    "--by": {"metavar": "NAME", "help": "A column that splits the rows into groups."},
    "--select": {
        "multiple": True,
        "metavar": "NAME=VALUE",
        "help": "Only the rows with that value, or with NAME!=VALUE the others. May be repeated.",
    },
    "--delimiter": {
        "metavar": "SIGN",
        "callback": _delimiter,
        "help": "comma, semicolon, tab, space, none or one character.  [default: detected]",
    },
    "--decimal": {
        "metavar": "MARK",
        "callback": _decimal,
        "help": "point or comma.  [default: detected]",
    },
    "--encoding": {"metavar": "NAME", "help": "Such as cp1250.  [default: detected]"},
    "--header/--no-header": {
        "default": None,
        "help": "Whether the first row names the columns.  [default: detected]",
    },
    "--skip": {
        "type": click.IntRange(0, 10**9),
        "default": 0,
        "metavar": "N",
        "help": "Ignore the first N lines.",
    },
    "--comments/--no-comments": {
        "default": True,
        "help": "Whether # starts a comment line.  [default: it does]",
    },
    "--sheet": {"metavar": "NAME", "help": "The sheet of an xlsx workbook."},
    "--missing": {
        "multiple": True,
        "metavar": "TEXT",
        "help": "A further spelling of missing, such as -999. May be repeated.",
    },
}


def data_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that say how to read a file. The command receives them as `reading`."""

    @functools.wraps(command)
    def gathered(*args: Any, **options: Any) -> Any:
        names = (flag.split("/")[0].removeprefix("--") for flag in _OPTIONS)
        reading = Reading(**{name: options.pop(name) for name in names})
        return command(*args, reading=reading, **options)

    decorated: Callable[..., Any] = gathered
    for flag, settings in reversed(_OPTIONS.items()):
        decorated = click.option(flag, **settings)(decorated)
    return decorated


def load(path: str, reading: Reading) -> Dataset:
    """Read a path, or standard input for "-", and tell the user what was skipped or assumed."""
    dataset = read(str(path), reading)
    tell(dataset.notes, dataset.skipped)
    return dataset


def tell(notes: Iterable[str], skipped: Mapping[str, int]) -> None:
    """Say what was assumed in reading a file, and which rows were skipped."""
    for text in notes:
        note(terminal_text(text))
    if total := sum(skipped.values()):
        reasons = ", ".join(f"{why} ({count:,})" for why, count in skipped.items())
        note(f"Skipped {total:,} {'row' if total == 1 else 'rows'}: {reasons}.")
