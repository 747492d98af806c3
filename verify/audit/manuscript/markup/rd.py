"""The pages of an R package's manual."""

import re

from lmomforge.verify.audit.manuscript.document import Cell, Place
from lmomforge.verify.audit.manuscript.markup.flow import Flow, Grid
from lmomforge.verify.audit.manuscript.markup.habits import with_backslashes
from lmomforge.verify.audit.manuscript.markup.tex import (
    PARAGRAPH,
    LimitError,
    MarkupError,
    Stream,
    Token,
    Tokens,
    split,
)

MAX_DEPTH = 12
_TOKEN = re.compile(r"(?P<comment>%[^\n]*)|(?P<space>\s+)|\\[A-Za-z]+|\\.|.", re.DOTALL)
_INLINE = ("\\eqn", "\\mjeqn", "\\mjseqn", "\\mjteqn")
_DISPLAYS = ("\\deqn", "\\mjdeqn", "\\mjsdeqn", "\\mjtdeqn")
_SECTIONS = ("\\description", "\\details", "\\arguments", "\\value", "\\note", "\\format")
_UNREAD = (
    "examples usage author references seealso source encoding docType"
    " preformatted Sexpr url href doi out figure insertRef insertCite Rdversion"
)
_UNREAD_COMMANDS = frozenset(f"\\{name}" for name in _UNREAD.split())
_LEVELS = {"\\title": 0, "\\section": 1, "\\subsection": 2}
_LEVELS |= dict.fromkeys(("\\name", "\\alias", "\\keyword", "\\concept"), -1)
_STRUCTURE = {*_INLINE, *_DISPLAYS, *_SECTIONS, PARAGRAPH}
_STRUCTURE |= {*_LEVELS, "\\item", "\\tabular"}
_SIGNS = {"\\R": "R", "\\dots": "...", "\\ldots": "...", "\\cr": " ", "{": "", "}": ""}


def read_rd(text: str, place: Place, flow: Flow) -> None:
    """Add the blocks of a page, less its examples and its lists of references."""
    tokens = []
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "space":
            tokens.append(Token(PARAGRAPH if match[0].count("\n") > 1 else " ", place))
        elif match.lastgroup is None:
            tokens.append(Token(match[0], place))
        if "\n" in match[0]:
            place = Place(place.file, place.line + match[0].count("\n"))
    _read(tokens, flow, 0)


def _part(tokens: Tokens, outer: Flow, depth: int) -> Cell:
    if depth > MAX_DEPTH and tokens:
        raise LimitError(f"{tokens[0].place}: tables or titles lie over {MAX_DEPTH} deep.")
    flow = Flow(outer.macros)
    _read(tokens, flow, depth + 1)
    return flow.cell()


def _read(tokens: Tokens, flow: Flow, depth: int) -> None:
    stream, text = Stream(tokens), Tokens()
    for token in stream:
        word = token.text
        try:
            if word in _UNREAD_COMMANDS:
                stream.optional()
                stream.argument()
            elif word in ("\\newcommand", "\\renewcommand"):
                flow.macros.define(stream.name(), stream.name(), token.place)
            elif word in flow.macros.known:
                flow.macros.use(token, flow.macros.known[word], stream)
            elif word in ("\\ifelse", "\\if", "\\enc"):
                stream.push(_for_latex(word, stream))
            elif word in _STRUCTURE:
                flow.spelled_words(text)
                _structure(token, stream, flow, depth)
            elif word == "\\link":
                stream.optional()
            elif word in _SIGNS or word[0] != "\\" or not word[1:].isalpha():
                text.append(Token(_SIGNS.get(word, word[-1]), token.place))
        except MarkupError as error:
            flow.macros.skip(token.place, f"{word}: {error}")
    flow.spelled_words(text)


def _for_latex(word: str, stream: Stream) -> Tokens:
    """The branch that a printed manual shows."""
    is_shown = word == "\\enc" or "latex" in stream.name()
    first = stream.argument()
    second = [] if word == "\\if" else stream.argument()
    return first if is_shown else second


def _structure(token: Token, stream: Stream, flow: Flow, depth: int) -> None:
    word, place = token
    if word in (*_INLINE, *_DISPLAYS):
        formula = stream.argument()
        while stream.ahead == "{":  # The same for plain text.
            stream.argument()
        flow.maths(with_backslashes(flow.macros.expanded(formula)), place, word in _DISPLAYS)
    elif word in _LEVELS:
        flow.heading(_part(stream.argument(), flow, depth), _LEVELS[word], place)
    elif word == "\\tabular":
        stream.argument()
        grid = Grid()
        for row in split(stream.argument(), "\\cr"):
            cells = [_part(cell, flow, depth) for cell in split(row, "\\tab")]
            if any(cells):
                grid.add_row([(cell, 1, 1) for cell in cells])
        flow.table(place, (), grid)
    else:
        flow.paragraph()
        if word == "\\item" and stream.ahead == "{":
            stream.push([*stream.argument(), Token(":", place), Token(" ", place)])
