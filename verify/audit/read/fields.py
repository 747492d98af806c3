"""The values that only a claims file has: labels, printed decimals, trims and LaTeX."""

import re
import tomllib
from typing import Any

from lmomforge.core.arguments import MAX_NUMERIC_TRIM, as_exact, as_trim
from lmomforge.core.schema import list_at
from lmomforge.errors import Error

_ESCAPES = {"\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t"}
_MARK = "\ue000"
_COMMAND = re.compile(
    r"\\[bf](?=[A-Za-z])"
    r"|\\n(?=(u|eq?|onumber|otag)(?![A-Za-z]))"
    r"|\\r(?=(ho|ight|m|vert|floor)(?![A-Za-z]))"
    r"|\\t(?=(au|heta|imes|anh?|o|ext[a-z]*|frac|binom|ilde)(?![A-Za-z]))"
)


def spaced(text: str) -> str:
    """A label, with single spaces."""
    return " ".join(text.split())


def printed_decimal(text: str) -> str:
    """A number with the digits that were printed."""
    digits = text.replace("\N{MINUS SIGN}", "-").rstrip(".\N{HORIZONTAL ELLIPSIS}")
    if "/" in digits or "," in digits:
        raise Error(
            f"printed must be a decimal with a point, not {text!r}. A fraction is a formula."
        )
    as_exact("printed", digits)
    return digits


def trim_sides(trim: Any) -> tuple[str, str]:
    """A trim, whose sides may be names."""
    if isinstance(trim, list) and len(trim) == 2 and any(isinstance(side, str) for side in trim):
        return str(trim[0]), str(trim[1])
    below, above = as_trim(trim, MAX_NUMERIC_TRIM)
    return str(below), str(above)


def lost_commands(text: str) -> dict[int, str]:
    """By a claim's place in the file, why TOML has spoilt its LaTeX.

    The file is read again with a mark after the first letter of each such command. Only an escape
    puts a control character before the mark, where a real tab or line break does not.
    """
    data = tomllib.loads(_COMMAND.sub(rf"\g<0>{_MARK}", text))
    shared = data["where"] if isinstance(data.get("where"), dict) else {}
    spoilt = {name: value for name, value in shared.items() if _lost_command(value)}
    causes = {}
    for place, entry in enumerate(list_at(data, "claim", dict)):
        formulas = [v for key, v in entry.items() if key not in ("label", "note", "doubt")]
        words = re.findall(r"[A-Za-z][A-Za-z0-9_]*", str(formulas))
        if found := _lost_command([formulas, [spoilt[name] for name in words if name in spoilt]]):
            escape = f"\\{_ESCAPES[found[1]]}"
            causes[place] = (
                f"In double quotes, TOML reads the {escape} of {escape}{found[2]} as a control"
                " character. LaTeX goes in 'single quotes'."
            )
    return causes


def _lost_command(value: Any) -> re.Match[str] | None:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return next(filter(None, map(_lost_command, value)), None)
    return re.search(f"([\b\f\n\r\t]){_MARK}([A-Za-z]*)", str(value))
