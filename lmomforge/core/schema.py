"""What family, claims and spec files share: loading TOML, and checking its keys and values."""

import re
import unicodedata
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from lmomforge.core.files import read_text
from lmomforge.errors import Error, about, unknown

FORMAT = 1
Table = dict[str, Any]
_KINDS = {bool: "true or false, without quotes", int: "a whole number", str: "text in quotes"}


def shipped(folder: Path) -> dict[str, Path]:
    """The files of a folder, by name."""
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def located(name: str | Path, folder: Path, what: str) -> Path:
    """The file of a shipped name, or a user's path."""
    path = shipped(folder).get(str(name), Path(name))
    if not path.suffix and len(path.parts) == 1 and not path.is_file():
        raise unknown(what, str(name), shipped(folder))
    return path


def load(
    path: Path, limit: int, advice: str, parse_float: Callable[[str], Any] = float
) -> tuple[Table, str]:
    """The contents and the text of a file. `advice` is on the usual slip in a file of its kind."""
    import tomllib

    text = read_text(path, limit)
    with about(path):
        try:
            table = tomllib.loads(text, parse_float=parse_float)
        except ValueError as error:
            raise Error(f"it is not valid TOML: {error}. {_cause(text, error, advice)}") from None
        if (given := table.get("format", FORMAT)) != FORMAT:
            raise Error(f"its format is {given!r}, and this lmomforge reads format {FORMAT}.")
    return table, text


def _cause(text: str, error: ValueError, advice: str) -> str:
    if not (place := re.search(r"\(at line (\d+), column (\d+)\)$", str(error))):
        return advice
    lines, number, column = text.split("\n"), int(place[1]), int(place[2])
    for fence, line in enumerate(lines[number - 1 :], number):
        if line.lstrip().startswith(("```", "~~~")):
            return f"Line {fence} is a Markdown fence. Keep only what is between the fences."
    line = lines[number - 1]
    if not (sign := line[column - 1 : column]).isascii():
        name = unicodedata.name(sign, "character").lower()
        advice = f"Line {number} has U+{ord(sign):04X} ({name}) outside straight quotes. Retype it."
    return f"{advice} The line starts {line[:60]!r}."


def known_keys(table: Any, known: Collection[str], what: str = "key") -> Table:
    """A table that has no other keys than these."""
    if not isinstance(table, dict):
        raise Error(f"expected a table, not {str(table)[:40]!r}.")
    for key in table:
        if key not in known:
            raise unknown(what, key, known)
    return table


def check_kind(name: str, value: Any, kind: type) -> None:
    """Refuse a value that is not a bool, an int, a str or a dict, as asked. An `object` is any."""
    if kind is not object and type(value) is not kind:
        raise Error(f"{name} must be {_KINDS.get(kind, f'a table, [{name}]')}.")


def text_at(table: Table, key: str) -> str:
    """A text or a number, as text."""
    value = table.get(key, "")
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise Error(f"{key} must be text or a number, not {str(value)[:40]}.")
    return str(value).strip()


def table_at(table: Table, key: str) -> dict[str, str]:
    """A table of texts."""
    inner = table.get(key, {})
    if not isinstance(inner, dict):
        raise Error(f'{key} must be a table, such as {{ name = "value" }}.')
    return {name: text_at(inner, name) for name in inner}


def list_at(table: Table, key: str, kind: type) -> list[Any]:
    """A list of texts or of tables."""
    entries = table.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, kind) for entry in entries):
        raise Error(
            f"write each {key} as [[{key}]]." if kind is dict else f"{key} must be a list of texts."
        )
    return entries
