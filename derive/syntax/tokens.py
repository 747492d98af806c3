"""Cutting a formula into tokens, and stepping through them."""

import abc
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from lmomforge.derive.syntax.tree import MAX_DEPTH, MAX_LENGTH, FormulaError, LimitError, Node

_TYPESET = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{MULTIPLICATION SIGN}": "*",
        "\N{MIDDLE DOT}": "*",
        "\N{DOT OPERATOR}": "*",
    }
)
CLOSING = {"(": ")", "[": "]", "{": "}"}
T = TypeVar("T")


class Token(NamedTuple):
    """A number, a name or a mark, with its place in the text."""

    kind: str
    text: str
    position: int


def _token(kind: str, text: str, position: int) -> Token:
    if kind == "letter":
        return Token("name", text[2].lower() + text[3:-1], position)
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)", unicodedata.name(text[0], ""))
    if greek:
        name = greek[2].replace("LAMDA", "LAMBDA")
        return Token("name", name.lower() if greek[1] == "SMALL" else name.title(), position)
    return Token(kind, text.replace("*^", "e") if kind == "number" else text, position)


def tokens(pattern: re.Pattern[str], text: str) -> list[Token]:
    """Cut a text into the named groups of a pattern."""
    if len(text) > MAX_LENGTH:
        raise LimitError(f"The formula is longer than the limit of {MAX_LENGTH} characters.")
    found = pattern.finditer(text.translate(_TYPESET))
    return [_token(match.lastgroup, match[0], match.start()) for match in found if match.lastgroup]


class Cursor(abc.ABC):
    """The tokens that are still to be read, with the next one last."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = [Token("end", "", 0), *reversed(tokens)]
        self.depth = 0

    @abc.abstractmethod
    def sum(self) -> Node:
        """Read a formula, as far as it goes."""

    @property
    def ahead(self) -> Token:
        return self.tokens[-1]

    def take(self, *marks: str) -> str:
        return self.tokens.pop().text if self.ahead.text in marks else ""

    def unexpected(self, wanted: str = "") -> FormulaError:
        advice = f"; expected {wanted!r}" if wanted else ""
        if self.ahead.kind == "end":
            return FormulaError(f"The formula ends too soon{advice}.")
        where = f"at character {self.ahead.position + 1}"
        return FormulaError(f"Unexpected {self.ahead.text[:30]!r} {where}{advice}.")

    def take_mark(self, *marks: str) -> str:
        """Take a word only where it is no name."""
        return self.take(*marks) if self.ahead.kind == "mark" else ""

    def expect(self, mark: str) -> None:
        if not self.take(mark):
            raise self.unexpected(mark)

    def close(self, opening: str) -> None:
        self.expect(CLOSING[opening])

    def listed(self, opening: str, item: Callable[[], T]) -> list[T]:
        """What stands between commas, from after a bracket to after its end."""
        items = []
        while self.ahead.text != CLOSING[opening] and self.ahead.kind != "end":
            items.append(item())
            if not self.take(","):
                break
        self.close(opening)
        return items

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise LimitError(f"The formula is nested deeper than the limit of {MAX_DEPTH} levels.")
        yield
        self.depth -= 1
