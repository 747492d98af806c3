"""From a path to numbered lines of text."""

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from lmomforge.core.files import EVIDENCE, decoded
from lmomforge.errors import Error
from lmomforge.tables.text import quoted

MAX_LINE = 1_000_000
BLOCK = 1 << 16
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an xls or password-protected workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it, or pipe it from zcat and give - as the file",
    b"%PDF": "a PDF document. Save the table as CSV",
    b"\x89PNG": "a picture, not a table",
    b"PAR1\x15": "a Parquet file. Save the table as CSV",
}


class _Replayed(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, start: bytes, rest: BinaryIO) -> None:
        self._start, self._rest = io.BytesIO(start), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._start.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def opened(path: str) -> Iterator[tuple[bytes, BinaryIO]]:
    """Yield the first bytes of a path or of standard input, and the whole stream."""
    if path == "-" and sys.stdin is None:
        raise Error("It is closed.")
    try:
        with ExitStack() as stack:
            file = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            start = file.read(EVIDENCE + 1)
            for magic, what in _FOREIGN.items():
                if start.startswith(magic):
                    raise Error(f"The file is {what}.")
            yield start, io.BufferedReader(_Replayed(start, file), 1 << 16)
    except OSError as error:
        raise Error(f"Cannot read the file: {error.strerror or error}.") from error


def text_of(start: bytes, stream: BinaryIO, encoding: str | None = None) -> io.TextIOWrapper:
    """Decode a stream, in the encoding that the user names, if any."""
    if not encoding:
        return decoded(start, stream, "Save it as CSV, or name its --encoding.")
    try:
        return io.TextIOWrapper(stream, encoding)
    except LookupError:
        advice = "Try utf-8, cp1252 or utf-16."
        raise Error(f"Unknown --encoding {quoted(encoding)}. {advice}") from None


class Lines(Iterator[tuple[int, str]]):
    """Numbered lines. They are read in blocks, which can also be looked at and passed over."""

    def __init__(self, text: io.TextIOWrapper) -> None:
        self._text = text
        self._block: list[str] = []
        self._place = 0
        self.number = 0
        """That of the last line given or passed over."""

    def __next__(self) -> tuple[int, str]:
        if self._place == len(self._block) and not self.block():
            raise StopIteration
        line = self._block[self._place]
        self._place += 1
        self.number += 1
        # The second is that mark too, in a file that is not all UTF-8.
        return self.number, line.lstrip("\ufeff").removeprefix("\xef\xbb\xbf").rstrip("\x1a")

    @property
    def left(self) -> int:
        """How many lines of this block are still to come."""
        return len(self._block) - self._place

    def block(self) -> list[str]:
        """What is left of this block, or else the next block."""
        if self.left:
            return self._block[self._place :]
        try:
            text = self._text.read(BLOCK) + self._text.readline(MAX_LINE + 1)
        except UnicodeError:
            name = self._text.encoding
            raise Error(f"The file is not {name} text. Name the right --encoding.") from None
        self._block, self._place = text.removesuffix("\n").split("\n") if text else [], 0
        if text and len(self._block[-1]) >= MAX_LINE + (not text.endswith("\n")):
            number = self.number + len(self._block)
            raise Error(f"Line {number} is longer than the limit of {MAX_LINE:,} characters.")
        return self._block

    def pass_over(self, count: int) -> None:
        """Leave out some of what is left of this block."""
        self._place += count
        self.number += count
