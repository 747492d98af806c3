"""Gathering words and formulas into blocks, in the same way for every markup."""

from lmomforge.verify.audit.manuscript.document import (
    Block,
    Cell,
    Heading,
    Maths,
    Place,
    Table,
    Words,
)
from lmomforge.verify.audit.manuscript.markup.macros import Macros
from lmomforge.verify.audit.manuscript.markup.statements import is_continued, statements
from lmomforge.verify.audit.manuscript.markup.tex import (
    LimitError,
    MarkupError,
    Stream,
    Token,
    Tokens,
    lexed,
    rows,
    spelled,
)

MAX_FORMULA = 10_000
MAX_MATHS = 300_000
MAX_SPAN = 100


class Flow:
    """The blocks of a document, a cell or a caption so far."""

    def __init__(self, macros: Macros) -> None:
        self.macros = macros
        self.blocks: list[Block] = []
        self.starts_paragraph = True
        self.last: tuple[Tokens, list[tuple[Token, str]]] | None = None
        """The display that the blocks end with, which the next may go on with."""

    def words(self, text: str, place: Place) -> None:
        """Add running text, which starts at a place."""
        if text.strip():
            blank = text[: len(text) - len(text.lstrip())]
            start = Place(place.file, place.line + blank.count("\n"))
            self.blocks.append(Words(start, " ".join(text.split()), self.starts_paragraph))
            self.starts_paragraph, self.last = False, None

    def spelled_words(self, text: Tokens) -> None:
        """Add running text from a list of its characters, which is emptied."""
        if start := next((token for token in text if token.text.strip()), None):
            self.words("".join(token.text for token in text).strip(), start.place)
        text.clear()

    def paragraph(self) -> None:
        self.starts_paragraph = True

    def heading(self, title: Cell, level: int, place: Place) -> None:
        parts = [
            part.text if isinstance(part, Words) else ", ".join(s.printed for s in part.statements)
            for part in title
        ]
        self.blocks.append(Heading(place, level, " ".join(parts)))
        self.last = None
        self.paragraph()

    def typed_maths(self, text: str, place: Place, is_display: bool, label: str = "") -> None:
        """Add a formula from a markup other than LaTeX, whose macros are still to be expanded."""
        tokens = self.macros.expanded(lexed(text, place))
        self.maths(tokens, place, is_display, [(tokens[-1], label)] if label and tokens else None)

    def maths(
        self,
        tokens: Tokens,
        place: Place,
        is_display: bool,
        labels: list[tuple[Token, str]] | None = None,
    ) -> None:
        """Add a formula, or else the reason why it cannot be read."""
        try:
            if len(tokens) > MAX_FORMULA:
                raise MarkupError(f"It is longer than the limit of {MAX_FORMULA:,} characters.")
            _check_braces(tokens)
            if labels is None:
                labels = [(row[-1], name) for row in rows(tokens) if (name := given_label(row))]
            if is_display and self.last and is_continued(self.last[0], tokens):
                place = self.blocks.pop().place
                tokens = [*self.last[0], Token("\\\\", place), *tokens]
                labels = self.last[1] + labels
            self.macros.maths += len(tokens)
            if self.macros.maths > MAX_MATHS:
                raise LimitError(f"{place}: the formulas pass the limit of {MAX_MATHS:,} symbols.")
            found = statements(tokens, labels)
        except MarkupError as error:
            self.macros.skip(place, f"The formula cannot be read. {error}")
            self.last = None
            return
        if found:
            if self.starts_paragraph and not is_display:
                self.blocks.append(Words(place, "", starts_paragraph=True))
            self.blocks.append(Maths(place, is_display, found, found[0].label))
            self.last = (tokens, labels) if is_display and len(tokens) < MAX_FORMULA else None
            self.starts_paragraph = False

    def table(self, place: Place, caption: Cell, grid: "Grid") -> None:
        if any(any(row) for row in grid.rows):
            self.blocks.append(Table(place, caption, tuple(map(tuple, grid.rows))))
            self.last = None
        self.paragraph()

    def cell(self) -> Cell:
        """The blocks as those of a cell, which has no table of its own."""
        found: list[Words | Maths] = []
        for block in self.blocks:
            if isinstance(block, Table):
                found += [part for row in block.rows for cell in row for part in cell]
            elif isinstance(block, Words) and found and _is_minus(found[-1]):
                found[-1] = Words(found[-1].place, f"-{block.text}")
            elif isinstance(block, Maths) or (isinstance(block, Words) and block.text):
                found.append(block)
        return tuple(found)


class Grid:
    """The rows of a table so far, with each cell repeated wherever it reaches."""

    def __init__(self) -> None:
        self.rows: list[list[Cell]] = []
        self.reaching: dict[tuple[int, int], Cell] = {}

    def add_row(self, cells: list[tuple[Cell, int, int]], has_blanks: bool = False) -> None:
        """Add cells with their widths and heights. LaTeX has blanks under a high one; HTML not."""
        row: list[Cell] = []
        number = len(self.rows)
        for cell, width, height in cells:
            while not has_blanks and (number, len(row)) in self.reaching:
                row.append(self.reaching[number, len(row)])
            for _ in range(min(max(width, 1), MAX_SPAN)):
                for below in range(1, min(height, MAX_SPAN)):
                    self.reaching[number + below, len(row)] = cell
                row.append(cell or self.reaching.get((number, len(row)), ()))
        while (number, len(row)) in self.reaching:
            row.append(self.reaching[number, len(row)])
        self.rows.append(row)


def given_label(row: Tokens, commands: tuple[str, ...] = ("\\tag", "\\label")) -> str:
    """What the first of these commands that a row has calls it."""
    for command in commands:
        stream = Stream(row)
        if any(token.text == command for token in stream):
            stream.take("*")
            return spelled(stream.argument()).strip("$()")
    return ""


def _is_minus(part: Words | Maths) -> bool:
    return isinstance(part, Maths) and [s.printed for s in part.statements] == ["-"]


def _check_braces(tokens: Tokens) -> None:
    depth = 0
    for token in tokens:
        depth += (token.text == "{") - (token.text == "}")
        if depth < 0:
            break
    if depth:
        raise MarkupError("Its braces do not match.")
