"""Claims files. This checks their shape; formulas stay text until each claim is judged."""

import functools
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from lmomforge.core import schema, sources
from lmomforge.core.files import beside
from lmomforge.core.names import shipped_name
from lmomforge.core.schema import Table, known_keys, list_at, table_at, text_at
from lmomforge.derive.declare.family import family_named
from lmomforge.errors import Error, about, unknown
from lmomforge.simulation import spec
from lmomforge.verify.audit.read import cells, kinds, variants
from lmomforge.verify.audit.read.fields import lost_commands, printed_decimal, spaced, trim_sides
from lmomforge.verify.audit.read.kinds import (
    Claim,
    Conditions,
    FormulaClaim,
    PairClaim,
    PrintedClaim,
)
from lmomforge.verify.audit.read.source import Source, Unread, declared_finding
from lmomforge.verify.audit.read.variants import RIGHT_SIDES, is_row

MAX_BYTES = 2_000_000
MAX_CLAIMS = 5_000
_PAPERS = Path(__file__).parents[2] / "claims"
_SECTIONS = ("format", "source", "where", "margin", "claim", "finding", "omitted", "unread")
_ORIGIN = ("file", "line", "as_printed")
_KEYS = (
    *("label", "family", "quantity", "left", *RIGHT_SIDES, "relation", "within", "note", "doubt"),
    *("where", "at", "for", "limit", "solve", "given", "trim", "margins", "study", "corrected"),
    *(*_ORIGIN, "reading", "alternatives", "when", "necessary", "defines"),
)


class _Context(NamedTuple):
    source: str
    where: dict[str, str]
    folder: Path
    families: Mapping[str, str]
    refusal: Callable[[str], str]
    spec_named: Callable[[str], spec.Spec]
    margins: dict[str, Conditions]


def paper_names() -> list[str]:
    """The papers that ship with lmomforge."""
    return sorted(schema.shipped(_PAPERS))


def load(name: str) -> Source:
    """Read a paper by its name, or a file by its path."""
    path = schema.located(name, _PAPERS, "paper")
    advice = "Text goes in quotes, and LaTeX in 'single quotes'."
    # A number keeps the digits that it was written with.
    data, text = schema.load(path, MAX_BYTES, advice, lambda digits: digits.replace("_", ""))
    with about(name):
        return _source(data, path.parent, {}, lost_commands(text))


def from_tables(
    data: Table, folder: Path = Path(), families: Mapping[str, str] | None = None
) -> Source:
    """Read the contents of a claims file, with decimals as text.

    `families` has the texts of family files that are not on disk, by the paths that claims give.
    """
    return _source(data, folder, families or {}, {})


def _source(
    data: Table, folder: Path, families: Mapping[str, str], spoilt: dict[int, str]
) -> Source:
    known_keys(data, _SECTIONS, "section")
    head = known_keys(
        data.get("source", {}), ("id", "citation", "note", "equations", "tables"), "source key"
    )
    if not (name := text_at(head, "id")):
        raise Error("it needs a [source] table with an id.")
    spec_named = functools.cache(lambda name: spec.load(beside(name, folder)))
    shared = table_at(data, "where")
    context = _Context(name, shared, folder, families, functools.cache(_refusal), spec_named, {})
    if not isinstance(margins := data.get("margin", {}), dict):
        raise Error("write each margin as [margin.NAME].")
    for key, table in margins.items():
        with about(f"margin {key[:60]!r}"):
            context.margins[key] = _margin(table, context)
    claims: list[Claim] = []
    for number, entry in enumerate(list_at(data, "claim", dict), 1):
        label = f" ({str(entry['label'])[:60]!r})" if "label" in entry else ""
        with about(f"claim {number}{label}"):
            read = _entry_claims(entry, context)
            claims += [replace(c, obstacle=spoilt.get(number - 1, c.obstacle)) for c in read]
    omitted, unread = tuple(_omitted(data)), tuple(map(_unread, list_at(data, "unread", dict)))
    if len(claims) > MAX_CLAIMS:
        raise Error(f"it has more than the limit of {MAX_CLAIMS} claims.")
    if not (claims or omitted or unread):
        raise Error("it has no [[claim]].")
    items = (*list_at(head, "equations", str), *list_at(head, "tables", str))
    citation, note = text_at(head, "citation"), text_at(head, "note")
    claims = _with_tabulated(list(_numbered(claims)))
    source = Source(name, citation, note, items, tuple(claims), omitted, unread=unread)
    for number, entry in enumerate(list_at(data, "finding", dict), 1):
        with about(f"finding {number}"):
            source = replace(source, declared=(*source.declared, declared_finding(entry, source)))
    return source


def _omitted(data: Table) -> Iterator[tuple[str, str]]:
    for entry in list_at(data, "omitted", dict):
        known_keys(entry, ("labels", "reason"), "key of [[omitted]]")
        if not list_at(entry, "labels", str) or not text_at(entry, "reason"):
            raise Error("each [[omitted]] needs labels and a reason.")
        yield from ((label, text_at(entry, "reason")) for label in entry["labels"])


def _unread(entry: Table) -> Unread:
    known_keys(entry, (*_ORIGIN, "cause"), "key of [[unread]]")
    if not (cause := text_at(entry, "cause")):
        raise Error("each [[unread]] needs a cause.")
    return Unread(cause=cause, **_origin(entry))


def _origin(entry: Table) -> Table:
    line = entry.get("line", 0)
    schema.check_kind("line", line, int)
    return {key: text_at(entry, key) for key in _ORIGIN} | {"line": line}


def _flag(entry: Table, key: str) -> bool:
    schema.check_kind(key, entry.get(key, False), bool)
    return bool(entry.get(key))


def _family(entry: Table, context: _Context, mentioned: set[str]) -> str:
    path = text_at(entry, "family")
    if path not in context.families:
        return beside(shipped_name(path, mentioned), context.folder)
    name, text = sources.Name(path), context.families[path]
    name.source = sources.Source(tomllib.loads(text)["name"], text)
    return name


def _refusal(family: str) -> str:
    """Why a user's file is no family's, if that is plain. A wrong name is an error of the claims.

    Whether it declares a distribution takes time to tell, and is left to the judging.
    """
    try:
        if sources.source_of(family).is_shipped:
            family_named(family)
    except Error as error:
        if not Path(family).is_absolute() or not Path(family).is_file():
            raise
        return f"Its family is refused. {error}"
    return ""


def _with_tabulated(claims: list[Claim]) -> list[Claim]:
    rows = []
    for claim in claims:
        if isinstance(claim, PrintedClaim):
            rows.append((claim.family, {**claim.at, **claim.solve, **claim.printed_root}))
        if isinstance(claim, PairClaim):
            rows += [(margin.family, {**margin.at, **margin.solve}) for margin in claim.margins]
    members: dict[str, dict[str, kinds.Texts]] = {}
    for family, values in rows:
        if family and values:
            members.setdefault(family, {})[repr(values)] = values
    tabulated = {family: tuple(found.values()) for family, found in members.items()}
    return [
        replace(c, tabulated=tabulated.get(c.family, ())) if isinstance(c, FormulaClaim) else c
        for c in claims
    ]


def _numbered(claims: list[Claim]) -> Iterator[Claim]:
    """Keep apart the claims that share a label."""
    seen: Counter[str] = Counter()
    for claim in claims:
        seen[claim.label] += 1
        count = seen[claim.label]
        yield replace(claim, label=f"{claim.label} ({count})") if count > 1 else claim


def _entry_claims(entry: Table, context: _Context) -> list[Claim]:
    """All that an entry claims. A fault in what a document says costs only that claim."""
    if "study" in entry:
        return [_study_claim(entry, context)]
    known_keys(entry, _KEYS)
    heading = _heading(entry, context)
    try:
        return _with_alternatives(entry, context)
    except Error as error:
        if not heading["line"]:
            raise
        left = text_at(entry, "quantity") or text_at(entry, "left")
        return [Claim(**heading, left=left, right=heading["as_printed"], obstacle=str(error))]


def _with_alternatives(entry: Table, context: _Context) -> list[Claim]:
    claims, *others = (
        [claim for part in variants.without_tail(reading) for claim in _claims(part, context)]
        for reading in (entry, *variants.alternatives(entry))
    )
    if "corrected" in entry:
        mended = _claims(variants.corrected(entry), context)[0]
        words = spaced(text_at(entry["corrected"], "says")).rstrip(".")
        claims[0] = replace(claims[0], corrected=mended, correction=words)
    if is_row(entry) and any(len(other) != len(claims) for other in others):
        raise Error("each alternative of a row must have as many numbers as the row.")
    return [
        replace(claim, alternatives=tuple(other[i] for other in others if i < len(other)))
        for i, claim in enumerate(claims)
    ]


def _claims(entry: Table, context: _Context) -> list[Claim]:
    """A formula, or each of the printed numbers."""
    common = _heading(entry, context) | _setting(entry, context)
    if _flag(entry, "defines"):
        return [_definition_claim(entry, common, context)]
    family, quantity, left = common["family"], text_at(entry, "quantity"), text_at(entry, "left")
    if sum(key in entry for key in RIGHT_SIDES) != 1:
        raise Error("it needs exactly one of formula, latex and printed (or exists, or defines).")
    if sum(map(bool, (quantity, left, is_row(entry)))) != 1:
        raise Error("it needs exactly one of quantity, left, and a table of printed numbers.")
    margins = _pair(entry, context) if "margins" in entry else ()
    families = (family, *(margin.family for margin in margins))
    obstacle = next(filter(None, (context.refusal(name) for name in families if name)), "")
    if quantity:
        kinds.check_quantity(quantity, family)
    if not obstacle:
        common["doubt"] = common["doubt"] or _stray_values(entry, family, common["where"])
    common |= {"left": quantity or left, "obstacle": obstacle}
    if "printed" not in entry:
        return [_formula_claim(entry, common)]
    if margins:
        return _printed_claims(entry, common | {"margins": margins}, PairClaim)
    return _printed_claims(entry, common, PrintedClaim)


def _definition_claim(entry: Table, common: Table, context: _Context) -> Claim:
    _refuse(entry, (*RIGHT_SIDES, "left", "at", "for", "when", "limit", "relation"), "defines")
    if not common["family"]:
        raise Error("defines needs a family.")
    if refusal := context.refusal(common["family"]):
        return Claim(**common, left="", right="", obstacle=refusal)
    key, text = kinds.declared_function(common["family"])
    return kinds.DefinitionClaim(**common, left=key, right=text)


def _formula_claim(entry: Table, common: Table) -> FormulaClaim:
    _refuse(entry, ("solve", "given"), "a formula")
    common = common | {"ranges": _named(entry, "for"), "when": text_at(entry, "when")}
    if "exists" in entry:
        _refuse(entry, ("relation", "within", "limit"), "exists")
        is_necessary = _flag(entry, "necessary")
        return kinds.ExistenceClaim(
            **common,
            right=text_at(entry, "exists"),
            relation="exists if and only if" if is_necessary else "exists if",
            is_necessary=is_necessary,
        )
    _refuse(entry, ("necessary",), "a formula")
    if (relation := text_at(entry, "relation") or "=") not in ("=", "<", "<=", ">", ">="):
        raise Error(f"relation must be =, <, <=, > or >=, not {relation!r}.")
    return FormulaClaim(
        **common,
        right=text_at(entry, "latex") or text_at(entry, "formula"),
        is_latex=bool(text_at(entry, "latex")),
        relation=relation,
        within=text_at(entry, "within"),
        limit=_named(entry, "limit"),
    )


def _printed_claims(entry: Table, common: Table, kind: type[PrintedClaim]) -> list[Claim]:
    _refuse(entry, ("relation", "within", "for", "limit", "when", "necessary"), "printed")
    common = common | _conditions(entry)
    row = common["label"] if is_row(entry) else ""
    texts = table_at(entry, "printed") if row else {common["left"]: text_at(entry, "printed")}
    numbers = {name: printed_decimal(text) for name, text in texts.items()}
    root = {name: text for name, text in numbers.items() if name in common["solve"]}
    claims: list[Claim] = []
    for name, text in numbers.items():
        own: Table = {"label": f"{row}, {name}", "left": name} if row else {}
        claims.append(kind(**common | own, right=text, printed_root=root, row=row))
    return claims


def _study_claim(entry: Table, context: _Context) -> Claim:
    known_keys(entry, ("label", "study", "printed", "note", "doubt"), "key of a claim on a study")
    if not text_at(entry, "label") or not entry.get("printed"):
        raise Error("it needs a label, and what is printed.")
    row = entry["printed"] if is_row(entry) else {"estimate": entry["printed"]}
    known_keys(row, cells.FIGURES, "figure")
    figures = {name: printed_decimal(text_at(row, name)) for name in row}
    study = known_keys(entry["study"], cells.KEYS, "key of study")
    cell = cells.read_cell(study, figures, context.spec_named)
    left, right = f"{', '.join(figures)} of {cell.statistic.name}", ", ".join(figures.values())
    return kinds.StudyClaim(**_heading(entry, context), left=left, right=right, study=cell)


def _margin(table: Any, context: _Context) -> Conditions:
    if not text_at(known_keys(table, ("family", "at", "solve", "given")), "family"):
        raise Error("it needs a family.")
    margin = Conditions(**_setting(table, context), **_conditions(table))
    is_sound = not context.refusal(margin.family)
    if is_sound and (stray := _stray_values(table, margin.family, margin.where)):
        raise Error(stray)
    return margin


def _pair(entry: Table, context: _Context) -> tuple[Conditions, ...]:
    names = list_at(entry, "margins", str)
    if len(names) != 2 or "printed" not in entry or "family" in entry:
        raise Error("margins takes two names, and goes with printed and without a family.")
    for name in names:
        if name not in context.margins:
            raise unknown("margin", name, context.margins)
    return tuple(context.margins[name] for name in names)


def _heading(entry: Table, context: _Context) -> Table:
    if not (label := spaced(text_at(entry, "label"))):
        raise Error("it needs a label.")
    words = {key: text_at(entry, key) for key in ("note", "doubt", "reading")}
    return {"source": context.source, "label": label, **words, **_origin(entry)}


def _setting(entry: Table, context: _Context) -> Table:
    where = context.where | _named(entry, "where")
    keys = ("left", "formula", "latex", "at", "solve", "given", "printed")
    text = " ".join(str(entry.get(key, "")) for key in keys)
    mentioned = set(re.findall(r"\b[A-Za-z]\w*\b(?!\()", text)) - where.keys()
    return {
        "family": _family(entry, context, mentioned),
        "trim": trim_sides(entry.get("trim", 0)),
        "where": where,
        "at": _named(entry, "at"),
    }


def _conditions(entry: Table) -> Table:
    solve, given = _named(entry, "solve"), table_at(entry, "given")
    if len(solve) != len(given):
        raise Error("solve and given must have the same number of entries.")
    return {"solve": solve, "given": given}


def _named(entry: Table, key: str) -> dict[str, str]:
    for name in (table := table_at(entry, key)):
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
            raise Error(f"{name[:30]!r} in {key} is not a name.")
    return table


def _refuse(entry: Table, keys: tuple[str, ...], kind: str) -> None:
    for key in keys:
        if key in entry:
            raise Error(f"{key} cannot be used with {kind}.")


def _stray_values(entry: Table, name: str, where: kinds.Texts) -> str:
    """A misnamed value leaves loc, scale or a coefficient at its default, unseen."""
    if not name:
        return ""
    known = [*kinds.parameter_names(name), "loc", "scale"]
    keys = ("quantity", "left", "formula", "printed", "given", "trim", "when", "exists")
    formulas = [entry.get(key, "") for key in keys]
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
