"""Reading text as people save it, and writing files so that none is ever left half written."""

import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from lmomforge.errors import Error, about

EVIDENCE = 64_000_000
"""The bytes at the start of a file that decide its encoding."""
_ENCODINGS = "ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be cp1252"
# What a file says must not count: chardet takes one that starts with "BMI" for a bitmap.
_WORDLESS = bytes.maketrans(bytes(range(14, 128)), b"a" * 114)


def decoded(start: bytes, stream: BinaryIO, advice: str) -> io.TextIOWrapper:
    """The text of a stream, given its first bytes. A byte that is no character is spelled out."""
    import chardet

    found = chardet.detect(
        start.translate(_WORDLESS), max_bytes=EVIDENCE, include_encodings=_ENCODINGS.split()
    )
    if not (name := found["encoding"]):
        raise Error(f"The file is not text. {advice}")
    return io.TextIOWrapper(stream, "utf-8" if name == "ascii" else name, "backslashreplace")


def read_text(path: Path, limit: int) -> str:
    """Read a file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise Error(f"Cannot read {path}: {error.strerror}.") from error
    if len(data) > limit:
        raise Error(f"{path} is larger than the limit of {limit:,} bytes.")
    with about(path):
        return decoded(data, io.BytesIO(data), "Save it as UTF-8.").read()


def same_file(one: Path | str, other: Path | str) -> bool:
    """Whether both names lead to one file that exists."""
    with suppress(OSError):
        return os.path.samefile(one, other)
    return False


def beside(name: str, folder: Path) -> str:
    """A shipped name as it is, and a path as seen from the folder of the file that gives it."""
    is_path = Path(name).suffix or len(Path(name).parts) > 1
    return os.path.abspath(folder / name) if is_path else name


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` only if the block succeeds."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise Error(f"Cannot write {path}: it is not a regular file.")
    temporary = target.with_name(f".{os.urandom(16).hex()}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise Error(f"Cannot write {path}: {error.strerror or error}.") from error


def write_text(path: Path, text: str) -> None:
    """Replace a file atomically with UTF-8 text."""
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode())
