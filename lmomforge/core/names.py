"""From a name in any letter case, or another library's, to the shipped family that it means."""

import functools
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from lmomforge.core import translations
from lmomforge.core.arguments import as_exact
from lmomforge.errors import Error

Family = TypeVar("Family")

_PLACEMENT = ("loc", "scale")
_NUMBER = re.compile(r"[0-9/]+")


@dataclass(frozen=True)
class Translation:
    """How one of theirs is one of ours."""

    owner: str
    name: str
    theirs: tuple[str, ...]
    """Their parameters."""
    family: str
    ours: Mapping[str, str]
    """Each of our parameters in terms of theirs."""
    is_partial: bool

    @property
    def model(self) -> dict[str, Fraction]:
        """Those of our parameters that theirs leaves no freedom to."""
        return {name: Fraction(text) for name, text in self.ours.items() if _NUMBER.fullmatch(text)}

    @property
    def fixes_a_shape(self) -> bool:
        """Whether it is a smaller family than ours, beyond lacking loc or scale."""
        return self.is_partial or any(name not in _PLACEMENT for name in self.model)

    def misreads(self, name: str) -> bool:
        """Whether a value under this name might not mean to us what it means to them."""
        if name in self.theirs:
            return self.ours.get(name) != name
        if name in self.ours and name not in self.model:
            return name not in _PLACEMENT and self.ours[name] not in self.theirs
        return False

    @property
    def call(self) -> str:
        """Their name, with their own parameters."""
        shown = ", ".join(name for name in self.theirs if name not in _PLACEMENT)
        return f"{self.name}({shown})" if shown else self.name

    @property
    def values(self) -> str:
        """Our parameters, but for a loc or scale that is theirs."""
        return ", ".join(
            f"{name}={text}" if name in self.model else f"{name} = {text}"
            for name, text in self.ours.items()
            if name != text or name not in _PLACEMENT
        )

    def __str__(self) -> str:
        ours = f"{self.family} with {self.values}" if self.values else self.family
        return f"{self.owner} {self.call} is {ours}."


@functools.cache
def every_translation() -> list[Translation]:
    """The entries of `translations`, read."""
    tables = (
        ("lmom's", translations.LMOM, ()),
        ("lmomco's", translations.LMOMCO, ()),
        ("SciPy's", translations.SCIPY, _PLACEMENT),
        ("The literature's", translations.LITERATURE, _PLACEMENT),
    )
    found = []
    for owner, table, shared in tables:
        for call, meaning in table.items():
            name, *theirs = re.findall(r"\w+", call)
            ours = dict(re.findall(r"(\w+) = ([^,]+)", meaning))
            ours |= {name: name for name in shared if name not in ours}
            family, is_partial = meaning.split()[0], meaning.endswith("in part")
            found.append(Translation(owner, name, (*theirs, *shared), family, ours, is_partial))
    return found


@functools.cache
def shipped_names() -> tuple[str, ...]:
    """The families that ship with lmomforge, found without loading any."""
    package = Path(__file__).parents[1]
    folders = (package / "derive" / "families", package.parent / "derive" / "families")
    return tuple(sorted({path.stem for folder in folders for path in folder.glob("*.toml")}))


def shipped_name(name: str, mentioned: Collection[str] = ()) -> str:
    """The family that a name means as a whole. An unknown name is given back.

    `mentioned` are the names in formulas that are said to be about it.
    """
    family, entries = _look_up(name, mentioned)
    if any(entry.fixes_a_shape for entry in entries):
        raise _refusal(entries)
    return family


def with_model(
    family: Family, given: Mapping[str, Any], is_member: bool = False
) -> tuple[Family | str, dict[str, Any]]:
    """Our name for a family, and the values given with those that its name fixes.

    If they name one member, loc and scale count as given, since they have defaults.
    """
    if not isinstance(family, str) or hasattr(family, "source"):  # as the name in a result has
        return family, dict(given)
    name, entries = _look_up(family, given)
    if not entries:
        for key in given:
            if others := _foreign_parameters(name).get(key):
                raise Error(f"Unknown parameter {key!r} of {name}. {_explained(others)}")
        return name, dict(given)
    entry = entries[0]
    if is_member and any(map(entry.misreads, _PLACEMENT)):
        raise _refusal(entries)
    for key, value in entry.model.items():
        if key in given and not _is_equal(given[key], value):
            raise _refusal(entries)
    return name, {**given, **{key: str(value) for key, value in entry.model.items()}}


@functools.lru_cache(maxsize=256)
def _foreign_parameters(family: str) -> dict[str, list[Translation]]:
    """The parameters that a shipped family lacks and others give it, and who does."""
    entries = [e for e in every_translation() if family in (e.name, e.family)]
    own = {name for entry in entries if entry.family == family for name in entry.ours}
    found: dict[str, list[Translation]] = {}
    for entry in reversed(entries):
        if entry.name == family or not entry.fixes_a_shape:
            for name in set(entry.theirs) - own - set(_PLACEMENT):
                found.setdefault(name, []).append(entry)
    return found


def _look_up(name: str, given: Collection[str]) -> tuple[str, list[Translation]]:
    """Our family, and the translations that lead to it if the name is not ours."""
    if name in shipped_names():
        return name, []
    plain = re.sub(r"[- ]", "_", name.strip().lower())
    if plain in shipped_names():
        return plain, []
    entries = [entry for entry in every_translation() if entry.name == plain]
    if not entries:
        return name, []
    for entry in entries:
        if entry.is_partial or any(map(entry.misreads, given)):
            raise _refusal(entries)
    return entries[0].family, entries


def _is_equal(given: Any, value: Fraction) -> bool:
    try:
        return as_exact("it", given) == value
    except Error:
        return False


def _explained(entries: Iterable[Translation]) -> str:
    return " ".join(map(str, entries))


def _refusal(entries: list[Translation]) -> Error:
    return Error(f"{_explained(entries)} Use {entries[0].family}, with its own parameters.")
