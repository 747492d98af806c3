"""The generated code of each family, loaded when it is first needed."""

import functools
import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from lmomforge.catalogue import features, masses
from lmomforge.catalogue.levels import level_at
from lmomforge.core.existence import Growth
from lmomforge.core.parameters import Parameter, describe
from lmomforge.core.results import Array
from lmomforge.core.sources import Source, source_of
from lmomforge.core.tolerances import MODERATE
from lmomforge.errors import Error, unknown

if TYPE_CHECKING:  # it must be possible to generate the package when it is missing
    from lmomforge.generated._record import Family

_PACKAGE = "lmomforge.generated"
_BASES = np.sinh(np.linspace(-4.3, 4.3, 256))
_MEMBERS_AT_ONCE = 1024
_ON_THE_BOUND = 1e-9
"""A root that lies on the bound of the preferred members may miss it by this."""


@dataclass(frozen=True)
class Formulas:
    """A family as the runtime knows it."""

    source: Source
    module: ModuleType
    code: "Family"
    """The record in which the module ends."""
    parameters: tuple[Parameter, ...]

    @property
    def name(self) -> str:
        """What it is called, as another may be too."""
        return self.source.name

    def given(self, fact: Callable[..., Any] | None, known: Mapping[str, Any]) -> Any:
        """A fact about the members with these shapes. If others matter, it is false or NaN."""
        if fact is None:
            return False
        with np.errstate(all="ignore"):
            return fact(*(np.asarray(known.get(p.name, np.nan), float) for p in self.parameters))

    def are_symmetric(self, shapes: Sequence[Array], count: int) -> Any:
        """Which members are known to be symmetric about 0."""
        known = {p.name: shape for p, shape in zip(self.parameters, shapes, strict=True)}
        return np.broadcast_to(self.given(self.code.is_symmetric, known), count)

    @property
    def preference(self) -> str:
        """What marks the preferred members, or "" if all are."""
        return " and ".join(text for text, _ in self.code.preferred)

    def preferences(self, shapes: Sequence[Array]) -> list[Any]:
        """For each condition of the preference, the members that meet it."""
        with np.errstate(all="ignore"):
            margins = self.code.preferences(*shapes) if self.code.preferences else ()
        return [
            margin > 0 if strict else margin >= -_ON_THE_BOUND
            for (_, strict), margin in zip(self.code.preferred, margins, strict=True)
        ]

    def prefers(self, shapes: Sequence[Array]) -> Any:
        """Which members meet them all. It is one True if there are none."""
        return functools.reduce(np.logical_and, self.preferences(shapes), np.True_)

    def growths(self, shapes: Sequence[Any]) -> list[Growth]:
        """The growth of each tail that can be heavy."""
        values = self.code.growths(*shapes)
        powers = self.code.log_powers(*shapes) if self.code.log_powers else [0] * len(values)
        rows = zip(self.code.tails, values, powers, strict=True)
        return [Growth(side, formula, value, power) for (side, formula), value, power in rows]

    def flaws(self, shapes: Sequence[Array]) -> dict[str, Any]:
        """For each way to be no member though every shape is in its range, the members with it."""
        found: dict[str, Any] = {}
        if not (self.code.constraints or self.code.may_fall):
            return found
        with np.errstate(all="ignore"):
            margins = self.code.constraints(*shapes) if self.code.constraints else ()
            for (text, strict), margin in zip(self.code.conditions, margins, strict=True):
                met = margin > 0 if strict else margin >= 0
                found[f"is outside the domain, which needs {text}"] = ~met
            if self.code.may_fall and not self.code.density:
                found["is not monotone, or not real"] = self._falls(shapes)
        return found

    def complaints(self, shapes: Sequence[Array]) -> dict[int, str]:
        """Why each row is outside the domain, if it is."""
        found: dict[int, str] = {}
        for parameter, column in zip(self.parameters, shapes, strict=True):
            found = parameter.complaints(self.name, column) | found
        for flaw, wrong in self.flaws(shapes).items():
            for row in np.flatnonzero(wrong).tolist():
                if row not in found:
                    found[row] = f"{self.describe(shapes, row)} {flaw}."
        causes = self.unsound(shapes, list(found))
        return found | {row: f"{self.describe(shapes, row)} {why}." for row, why in causes.items()}

    def unsound(self, shapes: Sequence[Array], skipped: Sequence[int] = ()) -> dict[int, str]:
        """Why each row's density is none, if it is a user's: admission only samples the domain."""
        if not (self.code.density and shapes) or self.source.is_shipped:
            return {}
        # Extreme shapes may overflow, which proves nothing.
        sizes = np.abs(shapes)
        inside = ((sizes < MODERATE) & ((sizes > 1 / MODERATE) | (sizes == 0))).all(axis=0)
        inside[list(skipped)] = False
        with np.errstate(all="ignore"):
            return masses.flaws(self.code.density, self.centred(shapes)[0], inside)

    def centred(self, shapes: Sequence[Array]) -> tuple[list[Array], Any]:
        """Members of a density with their own location at 0, and how far they are from these.

        On the whole line, x would otherwise be rounded to the size of that location.
        """
        known = {p.name: shape for p, shape in zip(self.parameters, shapes, strict=True)}
        free = {p.name for p in self.parameters if p.admits(0)}
        laws = [law for law in self.code.laws if law.kind == "shift" and not law.fixed]
        pieces, offset = self.code.density.pieces if self.code.density else (), 0.0
        if laws and pieces and not (pieces[0].is_bounded[0] or pieces[-1].is_bounded[1]):
            (name, *others), rate = laws[0].names, self.given(laws[0].rate, known)
            if name in free and not others and not self.code.constraints:
                offset, known[name] = rate * known[name], np.zeros_like(known[name])
        return list(known.values()), offset

    def describe(self, shapes: Sequence[Array], row: int) -> str:
        """Name one member, for a message."""
        pairs = zip(self.parameters, shapes, strict=True)
        return describe(self.name, {p.name: float(shape[row]) for p, shape in pairs})

    def _falls(self, shapes: Sequence[Array]) -> Any:
        assert self.code.derivative
        at, falls = level_at(self.code.variable, _BASES), np.zeros(shapes[0].size, dtype=bool)
        for start in range(0, falls.size, _MEMBERS_AT_ONCE):
            rows = slice(start, start + _MEMBERS_AT_ONCE)
            factor, _ = self.code.derivative(at, *(shape[rows, None] for shape in shapes))
            factor = np.broadcast_to(factor, (falls[rows].size, _BASES.size))
            noise = 1e-14 * np.nanmax(abs(factor), axis=1, keepdims=True, initial=0)
            central = np.isnan(factor[:, abs(_BASES) < 3]).any(axis=1)
            falls[rows] = central | (factor < -np.minimum(noise, 1e-12)).any(axis=1)
            falls[rows] |= features.dips(self.code, [s[rows] for s in shapes], central.size)
        return falls

    def __reduce__(self) -> tuple[Any, ...]:
        return formulas, (self.source,)


def family_names() -> list[str]:
    """The families that ship with lmomforge and have generated code."""
    try:
        package = importlib.import_module(_PACKAGE)
    except ModuleNotFoundError:
        return []
    files = (path for folder in package.__path__ for path in Path(folder).glob("[!_]*.py"))
    return sorted({path.stem for path in files})


def formulas(family: object) -> Formulas:
    """Load the generated code of a shipped family, or derive that of a family file."""
    return _load(source_of(family))


@functools.lru_cache(maxsize=256)
def _load(source: Source) -> Formulas:
    if not (names := family_names()):
        raise Error("There is no generated code. Run `lmomforge generate`.")
    if not source.is_shipped:
        from lmomforge.catalogue.cache import code_of

        return compiled(source, code_of(source))
    if source.name not in names:
        raise Error(f"{unknown('family', source.name, names)} A family file's name ends in .toml.")
    return _wrapped(source, importlib.import_module(f"{_PACKAGE}.{source.name}"))


def compiled(source: Source, code: str) -> Formulas:
    """Load code that our own printer wrote, in which a user's text stands only inside strings."""
    module = ModuleType(f"{_PACKAGE}.{source.name}")
    module.__package__ = _PACKAGE
    exec(compile(code, f"<family {source.name}>", "exec"), vars(module))  # noqa: S102
    return _wrapped(source, module)


def _wrapped(source: Source, module: ModuleType) -> Formulas:
    code: Family = module.FAMILY
    return Formulas(source, module, code, tuple(Parameter(*fields) for fields in code.parameters))
