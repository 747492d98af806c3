"""Telling a family file from the name of a shipped family, and reading it."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from lmomforge.core import schema
from lmomforge.core.names import shipped_name
from lmomforge.errors import Error

MAX_BYTES = 100_000
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")


@dataclass(frozen=True)
class Source:
    """Which family is meant. It goes to other processes, and outlives changes to its file."""

    name: str
    text: str = ""
    """The declaration of a user's family. Two of one name are different families."""

    @property
    def is_shipped(self) -> bool:
        """Whether lmomforge has the declaration, under this name."""
        return not self.text

    def __str__(self) -> str:
        return self.name


class Name(str):
    """What a result calls its family. Programs print it, and also hand it back as a family."""

    source: Source


FamilyLike = str | os.PathLike[str] | Source
"""The name of a shipped family, or the path of a family file."""


def is_path(family: str) -> bool:
    """Whether text is meant as the path of a family file."""
    return family.lower().endswith(".toml") or "/" in family or os.sep in family


def source_of(family: object) -> Source:
    """The family that a name or a file stands for."""
    if isinstance(family, Source | Name):
        return family if isinstance(family, Source) else family.source
    if isinstance(family, os.PathLike) or (isinstance(family, str) and is_path(family)):
        return _read(Path(family))
    if not isinstance(family, str):
        raise Error(f"A family is given by its name or its file, not by {family!r}.")
    return Source(shipped_name(family))


def _read(path: Path) -> Source:
    table, text = schema.load(path, MAX_BYTES, "Formulas go in quotes.")
    name = table.get("name")
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise Error(
            f'{path} needs a line such as name = "my_family": up to 40 letters, digits and'
            " underscores, starting with a letter."
        )
    return Source(name, text)
