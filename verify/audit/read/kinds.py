"""The kinds of claim. A new one is a class here, a reader in `claims` and a judge in `judging`."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from lmomforge.core.properties import PROPERTIES
from lmomforge.core.quantities import Quantity
from lmomforge.core.sources import source_of
from lmomforge.derive.declare.family import family_named
from lmomforge.errors import Error
from lmomforge.verify.audit.read.cells import Cell

FUNCTION_ARGUMENTS = {"pdf": "x", "cdf": "x", "sf": "x", "quantile": "u"}
ROWS = {row.name: row for row in PROPERTIES.values()}
"""The table of properties, by the names that claims call them."""
BARE_ARGUMENTS = {
    name: "u" if row.arguments[0].letter == "p" else row.arguments[0].letter
    for name, row in ROWS.items()
    if len(row.arguments) == 1 and name != "mu"
}
"""The variable of a function that is named alone."""
MOMENTS = ("lambda", "tau", "beta", "mu", "central")
_CALL = re.compile(r"([a-z_]+) *\([^()]*\)")
Texts = Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What the names in formulas stand for."""

    family: str = ""
    trim: tuple[str, str] = ("0", "0")
    where: Texts = field(default_factory=dict)
    at: Texts = field(default_factory=dict)

    @property
    def fixed(self) -> set[str]:
        """The names that are not free to vary."""
        return set(self.at)

    @property
    def variables(self) -> set[str]:
        """The names that it brings in, beside abbreviations and the family's parameters."""
        return self.fixed


@dataclass(frozen=True, kw_only=True)
class Conditions(Setting):
    """One member of a family: `at` gives some values, and the others `solve` what is `given`."""

    solve: Texts
    given: Texts

    @property
    def fixed(self) -> set[str]:
        return {*self.at, *self.solve}


@dataclass(frozen=True, kw_only=True)
class Claim(Setting):
    """That `left` stands in `relation` to `right`."""

    is_number: ClassVar[bool] = True
    source: str
    label: str
    left: str
    right: str
    relation: str = "="
    note: str = ""
    doubt: str = ""
    obstacle: str = ""
    """Why it cannot be judged, where the file alone shows that."""
    corrected: "Claim | None" = None
    """What the file says that it should be, to be judged in its turn."""
    correction: str = ""
    """The same in words."""
    file: str = ""
    line: int = 0
    as_printed: str = ""
    """The document's own LaTeX."""
    reading: str = ""
    """How its notation is understood, in words."""
    alternatives: tuple["Claim", ...] = ()
    """The claim under other readings."""

    @property
    def families(self) -> tuple[str, ...]:
        """Those that this reading is about."""
        return (self.family,) if self.family else ()

    @property
    def quantity(self) -> str | None:
        """The quantity that the left side is, if it is one."""
        name = re.sub(rf"^({'|'.join(MOMENTS)})\(([0-9]+)\)$", r"\1\2", self.left)
        stem = call[1] if (call := _CALL.fullmatch(name)) else name
        name = stem if stem in BARE_ARGUMENTS else name
        if stem in (*self.where, *self.variables):
            return None
        try:
            check_quantity(name, self.family)
        except Error:
            return None
        return name


@dataclass(frozen=True, kw_only=True)
class FormulaClaim(Claim):
    """An identity, a bound or a limit, over a whole domain."""

    is_number = False
    is_latex: bool = False
    within: str = ""
    ranges: Texts
    limit: Texts = field(default_factory=dict)
    when: str = ""
    """A condition, outside which nothing is claimed."""
    tabulated: tuple[Texts, ...] = ()
    """The members of its family for which the source prints numbers."""

    @property
    def fixed(self) -> set[str]:
        return {*self.at, *self.limit}

    @property
    def variables(self) -> set[str]:
        return {*self.fixed, *self.ranges}

    @property
    def is_equality(self) -> bool:
        """Whether the sides are to be equal, with no allowance."""
        return self.relation == "=" and not self.within


@dataclass(frozen=True, kw_only=True)
class ExistenceClaim(FormulaClaim):
    """That `left` exists wherever the condition `right` holds."""

    is_necessary: bool
    """Whether it is said to exist nowhere else."""


@dataclass(frozen=True, kw_only=True)
class DefinitionClaim(Claim):
    """That the function which its family declares is that of a distribution."""

    is_number = False


@dataclass(frozen=True, kw_only=True)
class PrintedClaim(Claim, Conditions):
    """That `left` rounds to a printed number."""

    printed_root: Texts
    """What the row prints for the unknowns of `solve`."""
    row: str
    """The label of the table of printed numbers that it is one of."""


@dataclass(frozen=True, kw_only=True)
class PairClaim(PrintedClaim):
    """A printed number that involves the correlation of two margins."""

    margins: tuple[Conditions, ...]

    @property
    def families(self) -> tuple[str, ...]:
        return tuple(margin.family for margin in self.margins)


@dataclass(frozen=True, kw_only=True)
class StudyClaim(Claim):
    """The figures in a row of a Monte Carlo study."""

    study: Cell


def parameter_names(family: str) -> list[str]:
    """Those that a family declares, sound or not."""
    if (source := source_of(family)).is_shipped:
        return [parameter.name for parameter in family_named(source).parameters]
    table = tomllib.loads(source.text).get("parameters")
    return list(table) if isinstance(table, dict) else []


def declared_function(family: str) -> tuple[str, str]:
    """The key and the text of the function that declares a family, sound or not."""
    source = source_of(family)
    if source.is_shipped:
        density = family_named(source).density
        return density.key if density else "quantile", f"that of {source}"
    table = tomllib.loads(source.text)
    key = next((key for key in FUNCTION_ARGUMENTS if key in table), "pdf")
    return key, str(table.get(key, ""))


def check_quantity(name: str, family: str) -> None:
    """Refuse a name that is no quantity of a family, or without one, of a sample."""
    if re.fullmatch(r"delta[1-8]|epsilon[1-3]" + ("" if family else r"|[lb][0-9]+"), name):
        return
    call = _CALL.fullmatch(name)
    if name not in ("delta", *BARE_ARGUMENTS) and not (call and call[1] in (*ROWS, *MOMENTS)):
        Quantity.named(name)
    if not family:
        raise Error(f"{name} needs a family.")
