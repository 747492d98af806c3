"""TeX's tokens, each with the place where it was typed.

A parser of LaTeX's structure, such as pylatexenc's, cannot come first: an author's `\\be` opens an
equation only once it is expanded, and expanded text has lost its files and lines.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript.document import Place

MAX_NESTING = 60
MAX_IN_VAIN = 2_000_000
"""The tokens that may be searched for ends that are missing."""
PARAGRAPH = "\n\n"
_VERBATIM = (
    "verbatim|Verbatim|lstlisting|minted|comment|alltt|filecontents"
    "|Sinput|Soutput|Scode|Code|CodeInput|CodeOutput"
)
_TOKEN = re.compile(
    r"(?P<comment>%[^\n]*(?:\n[ \t]*(?![ \t\n]))?)"
    rf"|(?P<unread>\\begin\s*\{{(?P<name>(?:{_VERBATIM})\*?)\}}.*?(?:\\end\s*\{{(?P=name)\}}|\Z))"
    r"|\\(?:verb\*?|lstinline)(?P<fence>[^A-Za-z\s{\[])(?P<code>[^\n]{0,300}?)(?P=fence)"
    r"|(?P<address>\\(?:url|href)\s*\{[^{}\n]{0,2000}\})"
    r"|(?P<space>\s+)|\\[A-Za-z]+|\\.|.",
    re.DOTALL,
)


class MarkupError(Error):
    """A part of a document cannot be read. The rest can."""


class LimitError(Error):
    """A document is past a limit, and is refused."""


class Token(NamedTuple):
    """A command, a character, a space or the end of a paragraph."""

    text: str
    place: Place


Tokens = list[Token]


def lexed(text: str, place: Place) -> Tokens:
    """The tokens of a text that starts at a place, less comments, addresses and verbatim parts."""
    found = []
    for match in _TOKEN.finditer(text):
        typed, kind = match[0], match.lastgroup
        if kind is None:
            found.append(Token("\\ " if typed[1:].isspace() else typed, place))
        elif kind == "space":
            found.append(Token(PARAGRAPH if typed.count("\n") > 1 else " ", place))
        elif kind == "code":
            found += [Token(sign, place) for sign in re.sub(r"[\\${}&%#]", " ", match["code"])]
        if "\n" in typed:
            place = Place(place.file, place.line + typed.count("\n"))
    return found


def is_word(text: str) -> bool:
    """Whether a token is a command whose name is made of letters."""
    return text.startswith("\\") and text[1:].isalpha()


def spelled(tokens: Iterable[Token]) -> str:
    """Tokens as text again, on one line."""
    parts = [" "]
    for text, _ in tokens:
        if text.isspace() and parts[-1] == " ":
            continue
        if text[0].isalpha() and is_word(parts[-1]):
            parts.append(" ")
        parts.append(" " if text.isspace() else text)
    return "".join(parts[1:-1] if parts[-1] == " " else parts[1:])


class Stream:
    """The tokens that are still to be read."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self.left = list(reversed(tokens))
        self.in_vain = 0

    def __iter__(self) -> Iterator[Token]:
        while self.left:
            yield self.left.pop()

    @property
    def ahead(self) -> str:
        return self.left[-1].text if self.left else ""

    def push(self, tokens: Sequence[Token]) -> None:
        self.left += reversed(tokens)

    def skip_spaces(self) -> None:
        while self.ahead == " ":
            self.left.pop()

    def take(self, text: str) -> bool:
        """Take a token if it is next, spaces aside."""
        for index in range(len(self.left) - 1, -1, -1):
            if self.left[index].text == text:
                del self.left[index:]
                return True
            if self.left[index].text != " ":
                break
        return False

    def until(self, closing: str) -> Tokens:
        """What stands before a token that no braces hold. The token is dropped."""
        found: Tokens = []
        depth = 0
        for token in self:
            if token.text == closing and depth == 0:
                return found
            found.append(token)
            depth += (token.text == "{") - (token.text == "}")
            if depth > MAX_NESTING:
                raise LimitError(f"{token.place}: more than {MAX_NESTING} braces are open at once.")
        raise self._unclosed(found, f"A {closing} is missing.")

    def _unclosed(self, found: Tokens, cause: str) -> Error:
        self.push(found)
        self.in_vain += len(found)
        if self.in_vain > MAX_IN_VAIN:
            return LimitError(f"{found[0].place}: too much is left open. {cause}")
        return MarkupError(cause)

    def argument(self) -> Tokens:
        """A group without its braces, or one token."""
        self.skip_spaces()
        if self.take("{"):
            return self.until("}")
        if self.ahead in ("", "}"):
            raise MarkupError("A command lacks its argument.")
        return [self.left.pop()]

    def optional(self) -> Tokens | None:
        return self.until("]") if self.take("[") else None

    def name(self) -> str:
        return spelled(self.argument())

    def environment(self, name: str) -> Tokens:
        """From after a \\begin to its \\end, which is dropped."""
        found: Tokens = []
        depth = 1
        for token in self:
            found.append(token)
            if token.text in ("\\begin", "\\end") and self.next_name() == name:
                depth += 1 if token.text == "\\begin" else -1
                if depth == 0:
                    self.argument()
                    return found[:-1]
        raise self._unclosed(found, f"\\begin{{{name[:40]}}} has no \\end.")

    def next_name(self) -> str:
        """The name in the braces that are next, which are left unread."""
        name = re.match(r" ?\{([^{}]*)\}", "".join(token.text for token in self.left[:-40:-1]))
        return name[1].strip() if name else ""


def split(tokens: Tokens, *marks: str) -> list[Tokens]:
    """Cut at the marks that neither braces nor an environment hold."""
    parts: list[Tokens] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.text in ("{", "\\begin")) - (token.text in ("}", "\\end"))
        if depth == 0 and token.text in marks:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def rows(tokens: Tokens) -> list[Tokens]:
    """The lines of an alignment, less the extra space that a break may ask for."""
    found = split(tokens, "\\\\", "\\cr", "\\tabularnewline")
    for row in found[1:]:
        start = "".join(token.text for token in row[:20])
        if extra := re.match(r"\*?( ?\[ ?-?[0-9.]+ ?[a-z]{2} ?\])?", start):
            del row[: extra.end()]
    return found
