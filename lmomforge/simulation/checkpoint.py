"""The finished blocks of a study, in a file that is only ever appended to.

After a line that names the study, each record is a checksum, a block's place, and its values. A
record that a crash cut short fails its checksum, and is computed again.
"""

import contextlib
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lmomforge.core.files import write_text
from lmomforge.core.results import Array
from lmomforge.errors import Error
from lmomforge.simulation.design import Block

_MARK = "lmomforge checkpoint, format 1, study "
_PLACE = struct.Struct("<3Q")


class Checkpoint:
    """The file of the study that has this fingerprint, and this many values in a replication."""

    def __init__(self, path: Path, fingerprint: str, rows: int) -> None:
        self.path, self._heading, self._rows = path, f"{_MARK}{fingerprint}\n", rows

    def read(self) -> Iterator[tuple[Block, Array]]:
        """The blocks that are there. Starts the file if there is none."""
        with self._errors():
            if not self.path.is_file() or not self.path.stat().st_size:
                write_text(self.path, self._heading)
            size = self.path.stat().st_size
            with self.path.open("rb+") as file:
                if (heading := file.readline(200)) != self._heading.encode():
                    ours = heading.startswith(_MARK.encode())
                    raise self.refusal("is of another study" if ours else "is not a checkpoint")
                end = file.tell()
                while len(head := file.read(4 + _PLACE.size)) == 4 + _PLACE.size:
                    block = Block(*_PLACE.unpack(head[4:]))
                    body = file.read(min(8 * self._rows * block.length, size))
                    if _checksum(head[4:] + body) != head[:4]:
                        break
                    end = file.tell()
                    yield block, np.frombuffer(body, "<f8").reshape(self._rows, block.length)
                file.truncate(end)

    def add(self, block: Block, values: Array) -> None:
        """Keep one block."""
        record = _PLACE.pack(*block) + values.astype("<f8").tobytes()
        # A twin of this run may have finished, and removed the file.
        with self._errors(), contextlib.suppress(FileNotFoundError):
            self.path.stat()
            with self.path.open("ab") as file:
                file.write(_checksum(record) + record)

    def refusal(self, problem: str) -> Error:
        """The error for a file that cannot be used."""
        return Error(f"{self.path} {problem}. Remove it, or name another checkpoint.")

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Error(f"Cannot use the checkpoint {self.path}: {error.strerror}.") from error


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")
