"""What a document says, whatever its markup: headings, words, mathematics and tables, in order."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Place:
    """Where something starts."""

    file: Path
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"

    def after(self, text: str) -> "Place":
        """Where a text ends that starts here."""
        return Place(self.file, self.line + text.count("\n"))


@dataclass(frozen=True)
class Heading:
    """A title. That of the document has level 0, and a name or keyword that indexes it -1."""

    place: Place
    level: int
    text: str


@dataclass(frozen=True)
class Words:
    """Running text, with the markup taken off and inline code kept."""

    place: Place
    text: str
    starts_paragraph: bool = False


@dataclass(frozen=True)
class Statement:
    """One equation, chain, comparison or lone expression, as LaTeX with the macros expanded."""

    place: Place
    printed: str
    """All of it as the document has it, less the alignment."""
    members: tuple[str, ...]
    relations: tuple[str, ...]
    """Between the members: =, :=, approx, sim, propto, in, to, !=, <, <=, > or >=."""
    conditions: tuple["Statement", ...] = ()
    """What trails it, as in `, x > 0` or `if k != 0`."""
    remark: str = ""
    """Words that stand in it or beside it, such as "let" or "for odd r"."""
    label: str = ""
    """The number of its line, if it has one."""


@dataclass(frozen=True)
class Maths:
    """A display or an inline formula."""

    place: Place
    is_display: bool
    statements: tuple[Statement, ...]
    label: str = ""
    """Its number, or else its label, if it has one."""


Cell = tuple[Words | Maths, ...]


@dataclass(frozen=True)
class Table:
    """Rows of cells. A cell that spans others is repeated in each."""

    place: Place
    caption: Cell
    rows: tuple[tuple[Cell, ...], ...]


Block = Heading | Words | Maths | Table


@dataclass(frozen=True)
class Document:
    """A file, with those that it takes in."""

    path: Path
    blocks: tuple[Block, ...]
    skipped: tuple[tuple[Place, str], ...] = ()
    """What could not be taken in, with the cause."""
