"""Proposals as the tables of a claims file."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from lmomforge.derive.syntax.tree import Node
from lmomforge.verify.audit.manuscript import conditions, trees
from lmomforge.verify.audit.manuscript.distributions import Distribution
from lmomforge.verify.audit.manuscript.passages import Said
from lmomforge.verify.audit.manuscript.proposals import Proposal
from lmomforge.verify.audit.manuscript.readings import Reading
from lmomforge.verify.audit.read.binding import substituted

Entry = dict[str, Any]
_BARE = {f"{name}({'u' if name == 'quantile' else 'x'})": name for name in trees.FUNCTIONS_OF_A_LAW}
_MERGED = ("where", "at", "for")


def origin(said: Said) -> Entry:
    """Where a statement stands, and how it is printed."""
    place = said.statement.place
    return {"file": str(place.file), "line": place.line, "as_printed": said.statement.printed}


def claim(proposal: Proposal) -> Entry:
    """Its sides and variables, with the other readings as alternatives."""
    first, *others = (_keys(r, proposal.distribution, proposal.said) for r, _ in proposal.tried)
    alternatives = []
    for other in others:
        changes = {key: value for key, value in other.items() if first.get(key) != value}
        if changes.keys() - {"reading"} and changes not in alternatives:
            alternatives.append(changes)
    return first | ({"alternatives": alternatives} if alternatives else {})


def existence(proposal: Proposal, limits: Sequence[Node]) -> Entry:
    """That its left side exists wherever these hold."""
    entry = _keys(proposal.reading, proposal.distribution, proposal.said)
    for key in ("formula", "printed", "when", "where"):
        entry.pop(key, None)
    if rest := [test for test in proposal.reading.tests if test not in limits]:
        entry["when"] = trees.text(conditions.all_of(rest))
    return entry | {"exists": trees.text(conditions.all_of(list(limits)))}


def _keys(reading: Reading, distribution: Distribution, said: Said) -> Entry:
    where: dict[str, str] = {}
    left = trees.text(reading.left)
    is_number = bool(reading.printed) and not reading.whole and not reading.real
    entry: Entry = {"quantity": _BARE[left]} if left in _BARE and not is_number else {"left": left}
    if is_number:
        entry["printed"] = reading.printed
    else:
        entry["formula"] = trees.text(reading.right, where)
    ranges = {name: _range(values) for name, values in reading.whole.items()}
    ranges |= {k: text for k, text in reading.real.items() if k != "u" or "quantity" not in entry}
    is_rounded = any(condition.remark == "rounded" for condition in said.conditions)
    at = {name: _setting(value, is_rounded) for name, value in reading.at.items()}
    if "x" in trees.unknowns(reading.left) and "quantity" not in entry and "x" not in at:
        at, ranges = at | {"x": "quantile(u)"}, ranges | {"u": "0 < u < 1"}
    if not distribution.versions:
        used = {
            n
            for tree in (reading.left, reading.right, *reading.tests)
            for n in trees.unknowns(tree)
        }
        at, ranges = _through(distribution, reading, at, ranges, used)
    if reading.tests and not is_number:
        entry["when"] = trees.text(conditions.all_of(list(reading.tests)))
    if (trim := [trees.text(side) for side in reading.trim]) != ["0", "0"]:
        entry["trim"] = [int(side) if side.isdigit() else side for side in trim]
    ranges = {} if is_number else {name: text for name, text in ranges.items() if name not in at}
    entry |= {key: table for key, table in zip(_MERGED, (where, at, ranges), strict=True) if table}
    said_so = "; ".join([distribution.described, *reading.remarks])
    return entry | {"reading": f"{said_so[0].upper()}{said_so[1:]}."}


def _through(
    distribution: Distribution, reading: Reading, at: Entry, ranges: Entry, used: set[str]
) -> tuple[Entry, Entry]:
    """`at` and `for`, for a shipped family in the document's symbols."""
    binding = {key: substituted(tree, reading.at) for key, tree in distribution.binding.items()}
    if not used & set(distribution.parameters) and reading.left.text.startswith(trees.RATIOS):
        binding = {key: tree for key, tree in binding.items() if key not in ("loc", "scale")}
    free = used | {name for tree in binding.values() for name in trees.unknowns(tree)}
    domains = {k: text for k, text in distribution.domain.texts().items() if k in free}
    return at | {key: trees.text(tree) for key, tree in binding.items()}, ranges | domains


def _range(values: range) -> str:
    parity = "" if values.step == 1 else " odd" if values.start % 2 else " even"
    return f"{values[0]}..{values[-1]}{parity}"


def _setting(value: Node, is_rounded: bool) -> str:
    """A decimal in `at` counts as rounded, so one that was chosen is written as a fraction."""
    text = trees.text(value)
    is_chosen = re.fullmatch(r"-?\d*\.\d{1,2}|-?0\.00\d|-?\d*\.\d[27]5", text) and text[
        -2:
    ] not in ("33", "67")
    return str(Fraction(text)) if is_chosen and not is_rounded else text
