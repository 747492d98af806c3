"""Options, arguments and output that commands share."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import click

from lmomforge.core.arguments import Trim, WholeTrim, as_trim, as_whole_trim
from lmomforge.core.shares import as_sample_trim
from lmomforge.errors import Error

Result = TypeVar("Result")


def read_trim(text: str) -> Trim:
    """Read the value of --trim, for a distribution. Each command holds it to its own limit."""
    return _named_as_option(as_trim, text)


def read_whole_trim(text: str) -> WholeTrim:
    """Read the value of --trim, where it counts observations."""
    return _named_as_option(as_whole_trim, text)


def _named_as_option(read: Callable[[str, None], Result], text: str) -> Result:
    try:
        return read(text, None)
    except Error as error:
        raise Error(f"--trim takes s,t or one number for both: {error}") from None


json_option = click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
trim_option = click.option(
    "--trim",
    default="0,0",
    metavar="S,T",
    callback=lambda _, __, text: read_trim(text),
    help="Trim by S below and T above, whole or not, as 1/2,3. One number means both.",
)
whole_trim_option = click.option(
    "--trim",
    default="0,0",
    metavar="S,T",
    callback=lambda _, __, text: read_whole_trim(text),
    help="Drop S order statistics below and T above. One number means both.",
)
sample_trim_option = click.option(
    "--trim",
    default="0,0",
    metavar="S,T",
    callback=lambda _, __, text: _named_as_option(as_sample_trim, text),
    help="Drop S order statistics below and T above, or shares of n, as 0%,10%. One means both.",
)
digits_option = click.option("--digits", default=50, show_default=True, help="Significant digits.")


def order_option(default: int) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """The highest order to report."""
    return click.option("--order", default=default, show_default=True, help="The highest order.")


def periods_option(text: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """--return-period, which the command receives as `periods`, each of them once."""
    return click.option(
        "--return-period",
        "periods",
        multiple=True,
        metavar="T,...",
        callback=lambda _, __, texts: _periods(texts),
        help=f"{text} A list, as 2,10,100; or the option repeated.",
    )


def _periods(texts: Sequence[str]) -> tuple[float, ...]:
    periods: list[float] = []
    for text in texts:
        try:
            periods += map(float, text.split(","))
        except ValueError:
            raise Error(f"--return-period takes numbers, as 2,10,100, not {text!r}.") from None
    return tuple(dict.fromkeys(periods))


def assignments(words: Iterable[str]) -> dict[str, str]:
    """Read arguments of the form name=value."""
    values: dict[str, str] = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not equals or not name:
            raise Error(f"Write each parameter as name=value, without spaces, not {word!r}.")
        if name in values:
            raise Error(f"{name} is given twice.")
        values[name] = value
    return values


def note(text: str) -> None:
    """Tell the user something that is not the result."""
    click.echo(text, err=True)


def as_json(data: object) -> str:
    """Strict JSON."""
    return json.dumps(data, indent=2, allow_nan=False)


def print_json(data: object) -> None:
    """Print strict JSON."""
    click.echo(as_json(data))


def print_values(values: dict[str, str]) -> None:
    """Print names and numbers, never wrapping or cutting a number."""
    width = max(map(len, values), default=0)
    for name, value in values.items():
        click.echo(f"{name:<{width}}  {'' if value.startswith('-') else ' '}{value}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print columns. Nothing is wrapped, so that a narrow terminal cannot split a number."""
    from rich.cells import cell_len

    cells = [list(map(str, row)) for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell + " " * (w - cell_len(cell)) for cell, w in zip(row, widths, strict=True))
        click.echo("  ".join(padded).rstrip())


def in_parallel(
    verb: str, work: Callable[[Any], Result], names: Sequence[object]
) -> Iterator[Result]:
    """Apply `work` to each name on the local cores, in order, showing progress."""
    from lmomforge.core import pool

    workers = pool.size(len(names))
    with pool.Pool(workers) as processes:
        results = processes.map(work, names) if workers > 1 else map(work, names)
        for count, (name, result) in enumerate(zip(names, results, strict=True), 1):
            note(f"[{count}/{len(names)}] {verb} {name}")
            yield result
