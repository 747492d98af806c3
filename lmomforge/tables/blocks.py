"""Plain stretches of a text file, which NumPy's parser reads a block at a time."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmomforge.tables.source import Lines
from lmomforge.tables.types import Row

_UNUSUAL = ("#", "`", ' "', "\xef\xbb\xbf", "\x1a", "\0")
"""What may start a comment, or what the two parsers might take differently."""


class TextRows(Iterator[Row]):
    """The rows of a text file, with the lines that they are cut from."""

    def __init__(self, rows: Iterator[Row], lines: Lines) -> None:
        self._rows, self._lines = rows, lines

    def __next__(self) -> Row:
        return next(self._rows)

    def __iter__(self) -> Iterator[Row]:
        return self._rows

    def offering(self, take: Callable[[list[str], int], bool]) -> Iterator[Row]:
        """The rows, except those of the blocks that `take` has kept. It leaves each last line."""
        lines, is_first = self._lines, True
        for row in self._rows:
            yield row
            # Otherwise lines have been read ahead, and their rows must come first.
            if row[0] == lines.number and (is_first or not lines.left):
                is_first, block = False, lines.block()
                if len(block) > 1 and take(block, lines.number + 1):
                    lines.pass_over(len(block) - 1)


class Block:
    """Some lines. The last is parsed only to show that no quote is open before it."""

    def __init__(self, lines: list[str], delimiter: str) -> None:
        self._lines, self._delimiter = lines, delimiter
        self.text = "\n".join(lines)

    def _is_usual(self) -> bool:
        text = self.text
        if not text.strip() or any(sign[-1] in text and sign in text for sign in _UNUSUAL):
            return False
        if self._delimiter == " ":  # NumPy splits at any space, and we at blanks and tabs.
            return '"' not in text and text.replace("\t", "").replace("\n", "").isprintable()
        return True

    def columns(self, width: int, kinds: Mapping[int, type]) -> dict[int, NDArray[Any]]:
        """Some columns, as floats or as text; or none, unless each line is a row of that width."""
        if not self._is_usual():
            return {}
        try:
            table = np.loadtxt(
                self._lines,
                dtype=[(str(j), kinds.get(j, "U1")) for j in range(width)],
                delimiter={" ": None, "": "\0"}.get(self._delimiter, self._delimiter),
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return {}
        return {j: table[str(j)][:-1] for j in kinds} if len(table) == len(self._lines) else {}
