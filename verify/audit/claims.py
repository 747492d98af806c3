"""Claims files. This checks their shape; formulas stay text until each claim is judged."""

import functools
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from lmomforge.derive.declaration import family_named
from lmomforge.errors import Error, unknown
from lmomforge.files import beside, read_text
from lmomforge.quantities import Quantity
from lmomforge.simulation import spec
from lmomforge.verify.audit import cells
from lmomforge.verify.audit.fields import (
    known_keys,
    list_at,
    lost_commands,
    printed_decimal,
    spaced,
    table_at,
    text_at,
    trim_sides,
)
from lmomforge.verify.audit.source import Source, declared_finding
from lmomforge.verify.reference import admitted

FORMAT = 1
MAX_BYTES = 2_000_000
MAX_CLAIMS = 5_000
FUNCTION_ARGUMENTS = {"pdf": "x", "cdf": "x", "quantile": "u"}
_PAPERS = Path(__file__).parent.parent / "claims"
_TEXTS = (
    "label",
    "family",
    "quantity",
    "left",
    "formula",
    "latex",
    "relation",
    "within",
    "note",
    "doubt",
)
_RIGHT_SIDES = ("formula", "latex", "printed")
_CORRECTED = (*_RIGHT_SIDES, "where", "at", "says")
_TABLES = ("where", "at", "for", "limit", "solve", "given")


@dataclass(frozen=True)
class Claim:
    """That `left` stands in `relation` to a formula, or rounds to a printed number."""

    source: str
    label: str
    left: str
    family: str = ""
    formula: str = ""
    latex: str = ""
    printed: str = ""
    relation: str = "="
    within: str = ""
    trim: tuple[str, str] = ("0", "0")
    note: str = ""
    doubt: str = ""
    where: Mapping[str, str] = field(default_factory=dict)
    at: Mapping[str, str] = field(default_factory=dict)
    ranges: Mapping[str, str] = field(default_factory=dict)
    limit: Mapping[str, str] = field(default_factory=dict)
    solve: Mapping[str, str] = field(default_factory=dict)
    given: Mapping[str, str] = field(default_factory=dict)
    printed_root: Mapping[str, str] = field(default_factory=dict)
    """What the row prints for the unknowns of `solve`."""
    margins: tuple["Claim", ...] = ()
    """Two members of families, each as a claim that only fixes its parameters."""
    study: cells.Cell | None = None
    row: str = ""
    """The label of the table of printed numbers that it is one of."""
    obstacle: str = ""
    """Why it cannot be judged, where the file alone shows that."""
    corrected: "Claim | None" = None
    """What the file says that it should be, to be judged in its turn."""
    correction: str = ""
    """The same in words."""
    tabulated: tuple[Mapping[str, str], ...] = ()
    """The members of its family for which the source prints numbers."""

    @property
    def quantity(self) -> str | None:
        """The quantity that the left side is, if it is one."""
        name = re.sub(r"^([a-z]+)\(([0-9]+)\)$", r"\1\2", self.left)
        if call := re.fullmatch(r"(pdf|cdf|quantile)\([^()]*\)", self.left):
            name = call[1]
        if name in (*self.where, *self.at, *self.ranges, *self.solve):
            return None
        try:
            _check_quantity(name, self.family)
        except Error:
            return None
        return name


class _Context(NamedTuple):
    source: str
    where: dict[str, str]
    folder: Path
    refusal: Callable[[str], str]


def paper_names() -> list[str]:
    """The papers that ship with lmomforge."""
    return sorted(path.stem for path in _PAPERS.glob("*.toml"))


def load(name: str) -> Source:
    """Read a paper by its name, or a file by its path."""
    path = _PAPERS / f"{name}.toml" if name in paper_names() else Path(name)
    if not path.suffix and len(path.parts) == 1 and not path.is_file():
        raise unknown("paper", name, paper_names())
    text = read_text(path, MAX_BYTES)
    try:
        # A number keeps the digits that it was written with.
        data = tomllib.loads(text, parse_float=lambda digits: digits.replace("_", ""))
        return _source(data, path.parent, lost_commands(text))
    except RecursionError:
        raise Error(f"{name}: its tables or arrays are nested too deeply.") from None
    except ValueError as error:
        quoting = " LaTeX goes in 'single quotes'." if "\\" in str(error) else ""
        if place := re.search(r"\(at line (\d+), column \d+\)$", str(error)):
            line = text.split("\n")[int(place[1]) - 1]  # which may hold something invisible
            if "\\" not in line:
                quoting += f" The line starts {line[:60]!r}."
        raise Error(f"{name}: {error}{'' if isinstance(error, Error) else '.'}{quoting}") from None


def _source(data: dict[str, Any], folder: Path, spoilt: dict[int, str]) -> Source:
    if data.get("format", FORMAT) != FORMAT:
        raise Error(f"its format is {data['format']!r}, and this lmomforge reads format {FORMAT}.")
    known_keys(
        data, ("format", "source", "where", "margin", "claim", "finding", "omitted"), "section"
    )
    head = known_keys(
        data.get("source", {}), ("id", "citation", "note", "equations", "tables"), "source key"
    )
    if not (name := text_at(head, "id")):
        raise Error("it needs a [source] table with an id.")
    shared = table_at(data, "where")
    context = _Context(name, shared, folder, functools.cache(_refusal))
    margins = _margins(data.get("margin", {}), context)
    spec_named = functools.cache(lambda name: spec.load(beside(name, folder)))
    claims: list[Claim] = []
    for number, entry in enumerate(list_at(data, "claim", dict), 1):
        try:
            if "study" in entry:
                claims.append(_study_claim(name, entry, spec_named))
                continue
            read = _corrected_claims(entry, context, _pair(entry, margins))
            claims += [replace(c, obstacle=spoilt.get(number - 1, c.obstacle)) for c in read]
        except Error as error:
            label = f" ({str(entry['label'])[:60]!r})" if "label" in entry else ""
            raise Error(f"claim {number}{label}: {error}") from None
    omitted = []
    for entry in list_at(data, "omitted", dict):
        labels = list_at(
            known_keys(entry, ("labels", "reason"), "key of [[omitted]]"), "labels", str
        )
        if not labels or not text_at(entry, "reason"):
            raise Error("each [[omitted]] needs labels and a reason.")
        omitted += [(label, text_at(entry, "reason")) for label in labels]
    if len(claims) > MAX_CLAIMS:
        raise Error(f"it has more than the limit of {MAX_CLAIMS} claims.")
    if not claims and not omitted:
        raise Error("it has no [[claim]].")
    items = (*list_at(head, "equations", str), *list_at(head, "tables", str))
    citation, note = text_at(head, "citation"), text_at(head, "note")
    claims = _with_tabulated(list(_numbered(claims)))
    source = Source(name, citation, note, items, tuple(claims), tuple(omitted))
    for number, entry in enumerate(list_at(data, "finding", dict), 1):
        try:
            source = replace(source, declared=(*source.declared, declared_finding(entry, source)))
        except Error as error:
            raise Error(f"finding {number}: {error}") from None
    return source


def _refusal(family: str) -> str:
    """Why a user's family is refused, if it is. A wrong name is an error of the claims file."""
    try:
        admitted(family)
    except Error as error:
        if not Path(family).is_absolute() or not Path(family).is_file():
            raise
        return f"Its family is refused. {error}"
    return ""


def _with_tabulated(claims: list[Claim]) -> list[Claim]:
    members: dict[str, dict[str, Mapping[str, str]]] = {}
    for claim in claims:
        for row in (claim, *claim.margins) if claim.printed else ():
            values = {**row.at, **row.solve, **row.printed_root}
            if row.family and values:
                members.setdefault(row.family, {})[repr(values)] = values
    tabulated = {family: tuple(rows.values()) for family, rows in members.items()}
    return [c if c.printed else replace(c, tabulated=tabulated.get(c.family, ())) for c in claims]


def _study_claim(source: str, entry: dict[str, Any], load: Callable[[str], spec.Spec]) -> Claim:
    known_keys(entry, ("label", "study", "printed", "note", "doubt"), "key of a claim on a study")
    if not (label := spaced(text_at(entry, "label"))) or not entry.get("printed"):
        raise Error("it needs a label, and what is printed.")
    row = entry["printed"] if isinstance(entry["printed"], dict) else {"estimate": entry["printed"]}
    figures = {
        name: printed_decimal(text_at(row, name))
        for name in known_keys(row, cells.FIGURES, "figure")
    }
    cell = cells.read_cell(known_keys(entry["study"], cells.KEYS, "key of study"), figures, load)
    left = f"{', '.join(figures)} of {cell.statistic.name}"
    note, doubt, printed = (
        text_at(entry, "note"),
        text_at(entry, "doubt"),
        ", ".join(figures.values()),
    )
    return Claim(source, label, left, printed=printed, note=note, doubt=doubt, study=cell)


def _margins(tables: Any, context: _Context) -> dict[str, Claim]:
    if not isinstance(tables, dict):
        raise Error("write each margin as [margin.NAME].")
    margins = {}
    for name, table in tables.items():
        try:
            if not text_at(known_keys(table, ("family", "at", "solve", "given"), "key"), "family"):
                raise Error("it needs a family.")
            entry = table | {"label": "margin", "left": "loc", "printed": "0.000000000000"}
            (margins[name],) = _claims(entry, context)
            if margins[name].doubt:
                raise Error(margins[name].doubt)
        except Error as error:
            raise Error(f"margin {name[:60]!r}: {error}") from None
    return margins


def _pair(entry: dict[str, Any], margins: dict[str, Claim]) -> tuple[Claim, ...]:
    if "margins" not in entry:
        return ()
    names = list_at(entry, "margins", str)
    if len(names) != 2 or "printed" not in entry or "family" in entry:
        raise Error("margins takes two names, and goes with printed and without a family.")
    for name in names:
        if name not in margins:
            raise unknown("margin", name, margins)
    return tuple(margins[name] for name in names)


def _numbered(claims: list[Claim]) -> Iterator[Claim]:
    """Keep apart the claims that share a label."""
    seen: Counter[str] = Counter()
    for claim in claims:
        seen[claim.label] += 1
        count = seen[claim.label]
        yield replace(claim, label=f"{claim.label} ({count})") if count > 1 else claim


def _corrected_claims(
    entry: dict[str, Any], context: _Context, margins: tuple[Claim, ...]
) -> list[Claim]:
    claims = [replace(claim, margins=margins) for claim in _claims(entry, context)]
    for margin in margins:
        claims = [replace(c, obstacle=c.obstacle or margin.obstacle) for c in claims]
    if "corrected" not in entry:
        return claims
    changes = known_keys(entry["corrected"], _CORRECTED, "key of corrected")
    words = spaced(text_at(changes, "says")).rstrip(".")
    if claims[0].row or not changes.keys() - {"says"}:
        raise Error("corrected goes with one formula or number, and must change something.")
    mended = entry | {key: table_at(entry, key) | table_at(changes, key) for key in ("where", "at")}
    if right := {key: changes[key] for key in _RIGHT_SIDES if key in changes}:
        mended = {key: value for key, value in mended.items() if key not in _RIGHT_SIDES} | right
    twin = _claims(mended, context)[0]
    if twin.row or bool(twin.printed) != bool(claims[0].printed):
        raise Error("a formula is corrected by a formula, and a number by a number.")
    return [replace(claims[0], corrected=replace(twin, margins=margins), correction=words)]


def _claims(entry: dict[str, Any], context: _Context) -> list[Claim]:
    known_keys(
        entry, (*_TEXTS, *_TABLES, "printed", "trim", "margins", "study", "corrected"), "key"
    )
    entry = entry | {"family": beside(text_at(entry, "family"), context.folder)}
    texts = {key: text_at(entry, key) for key in _TEXTS}
    tables = {key: table_at(entry, key) for key in _TABLES}
    row = table_at(entry, "printed") if isinstance(entry.get("printed"), dict) else {}
    quantity, left = texts.pop("quantity"), texts.pop("left")
    texts["label"] = spaced(texts["label"])
    if not texts["label"]:
        raise Error("it needs a label.")
    if sum(key in entry for key in _RIGHT_SIDES) != 1:
        raise Error("it needs exactly one of formula, latex and printed.")
    if sum(map(bool, (quantity, left, row))) != 1:
        raise Error("it needs exactly one of quantity, left, and a table of printed numbers.")
    obstacle = context.refusal(texts["family"]) if texts["family"] else ""
    if quantity:
        _check_quantity(quantity, texts["family"])
    texts["relation"] = texts["relation"] or "="
    if texts["relation"] not in ("=", "<", "<=", ">", ">="):
        raise Error(f"relation must be =, <, <=, > or >=, not {texts['relation']!r}.")
    for key in ("relation", "within", "for", "limit") if "printed" in entry else ("solve", "given"):
        if key in entry:
            raise Error(
                f"{key} cannot be used with {'printed' if 'printed' in entry else 'a formula'}."
            )
    if len(tables["solve"]) != len(tables["given"]):
        raise Error("solve and given must have the same number of entries.")
    for key in ("where", "at", "for", "limit", "solve"):
        for name in tables[key]:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
                raise Error(f"{name[:30]!r} in {key} is not a name.")
    where = context.where | tables.pop("where")
    if not obstacle:
        texts["doubt"] = texts["doubt"] or _stray_values(entry, where)
    claim = Claim(
        context.source,
        obstacle=obstacle,
        left=quantity or left,
        trim=trim_sides(entry.get("trim", 0)),
        where=where,
        ranges=tables.pop("for"),
        **texts,  # type: ignore[arg-type]
        **tables,  # type: ignore[arg-type]
    )
    if "printed" not in entry:
        return [claim]
    numbers = row or {claim.left: text_at(entry, "printed")}
    root = {name: printed_decimal(text) for name, text in numbers.items() if name in claim.solve}
    claim = replace(claim, printed_root=root)
    if not row:
        return [replace(claim, printed=printed_decimal(numbers[claim.left]))]
    claim = replace(claim, row=claim.label)
    return [
        replace(claim, label=f"{claim.label}, {name}", left=name, printed=printed_decimal(printed))
        for name, printed in row.items()
    ]


def _stray_values(entry: dict[str, Any], where: dict[str, str]) -> str:
    """A misnamed value leaves loc, scale or a coefficient at its default, unseen."""
    if not (name := text_at(entry, "family")):
        return ""
    known = [*(parameter.name for parameter in family_named(name).parameters), "loc", "scale"]
    formulas = [entry.get(key, "") for key in ("left", "formula", "printed", "given", "trim")]
    text = " ".join(map(str, (*formulas, *where.values(), *table_at(entry, "at").values())))
    used = {*known, "x", "u", *re.findall(r"[A-Za-z][A-Za-z0-9_]*", text)}
    latex = re.sub(r"[_{}]", "", text_at(entry, "latex") + (text if "\\" in text else "")).lower()
    stray = [
        key
        for key in table_at(entry, "at")
        if key not in used and key.replace("_", "").lower() not in latex
    ]
    if not stray:
        return ""
    return f"Nothing uses {stray[0]} in `at`; the parameters of {name} are {', '.join(known)}."


def _check_quantity(name: str, family: str) -> None:
    if re.fullmatch(r"delta[1-8]|epsilon[1-3]" + ("" if family else r"|[lb][0-9]+"), name):
        return
    if name not in ("delta", *FUNCTION_ARGUMENTS):
        Quantity.named(name)
    if not family:
        raise Error(f"{name} needs a family.")
