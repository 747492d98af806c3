"""The entries that one [[claim]] stands for: corrected, read another way, or as a number."""

import re

from lmomforge.core.schema import Table, known_keys, list_at, table_at, text_at
from lmomforge.errors import Error

MAX_ALTERNATIVES = 32
RIGHT_SIDES = ("formula", "latex", "printed", "exists")
_LEFT_SIDES = ("quantity", "left")
_MERGED = ("where", "at", "for")
_OF_A_READING = (
    *(*_LEFT_SIDES, *RIGHT_SIDES, *_MERGED, "reading", "family", "trim", "when"),
    *("necessary", "relation", "within", "limit", "solve", "given", "note", "doubt"),
)
_TAIL = re.compile(
    r"(?:\\approx|\\simeq|\\doteq|≈|=(?=.*(?:dots|\.\.\.|…)))\s*(?P<number>[-+\u2212]?[0-9]*\.?[0-9]+)"
    r"\s*(?:\\[lc]?dots|\.\.\.|…)?[\s.,;]*$"
)


def is_row(entry: Table) -> bool:
    """Whether it has a table of printed numbers."""
    return isinstance(entry.get("printed"), dict) and bool(entry["printed"])


def changed(entry: Table, changes: Table) -> Table:
    """An entry with other keys. A side replaces that side, however each is spelled."""
    kept = dict(entry)
    for side in (_LEFT_SIDES, RIGHT_SIDES):
        if changes.keys() & set(side):
            kept = {key: value for key, value in kept.items() if key not in side}
    merged = {key: table_at(entry, key) | table_at(changes, key) for key in _MERGED}
    return kept | changes | {key: table for key, table in merged.items() if table}


def corrected(entry: Table) -> Table:
    """The entry as its `corrected` would have it."""
    allowed = ("formula", "latex", "printed", "where", "at", "says")
    changes = dict(known_keys(entry["corrected"], allowed, "key of corrected"))
    changes.pop("says", None)
    if is_row(entry) or not changes:
        raise Error("corrected goes with one formula or number, and must change something.")
    mended = changed(entry, changes)
    if is_row(mended) or ("printed" in mended) != ("printed" in entry):
        raise Error("a formula is corrected by a formula, and a number by a number.")
    return mended


def alternatives(entry: Table) -> list[Table]:
    """The entry under each of its other readings."""
    others = list_at(entry, "alternatives", dict)
    if len(others) > MAX_ALTERNATIVES:
        raise Error(f"it has more than the limit of {MAX_ALTERNATIVES} alternatives.")
    for other in others:
        if not text_at(known_keys(other, _OF_A_READING, "key of an alternative"), "reading"):
            raise Error("each alternative needs a reading, in words.")
    return [changed(entry, other) for other in others]


def without_tail(entry: Table) -> list[Table]:
    """A formula that ends in an approximate value is two claims: the formula, and the number."""
    key = "latex" if "latex" in entry else "formula"
    text = text_at(entry, key)
    if entry.keys() & {"relation", "within", "limit"} or not (tail := _TAIL.search(text)):
        return [entry]
    number = {k: v for k, v in entry.items() if k not in (key, "for", "when")}
    number["printed"] = tail["number"]
    if not (before := text[: tail.start()].strip()):
        return [number]
    return [entry | {key: before}, number | {"label": f"{text_at(entry, 'label')}, value"}]
