"""A paper or a manuscript: its claims, what it leaves out, and the findings that it declares."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

from lmomforge.core.schema import known_keys, list_at, text_at
from lmomforge.errors import Error, unknown
from lmomforge.verify.audit.read.fields import spaced
from lmomforge.verify.audit.read.kinds import Claim, StudyClaim

KINDS = ("error", "rounding", "remark")


@dataclass(frozen=True)
class Finding:
    """One fault, with the labels of the claims that it explains."""

    kind: str
    summary: str
    claims: tuple[str, ...]


@dataclass(frozen=True)
class Unread:
    """Something in a document that could not be made a claim."""

    file: str
    line: int
    cause: str
    as_printed: str = ""


@dataclass(frozen=True)
class Source:
    """A paper or a manuscript."""

    id: str
    citation: str
    note: str
    items: tuple[str, ...]
    """Its numbered equations and tables."""
    claims: tuple[Claim, ...]
    omitted: tuple[tuple[str, str], ...]
    """Labels that are not claimed, each with the reason."""
    skipped: int = 0
    declared: tuple[Finding, ...] = ()
    """Findings as the file gives them, not yet checked."""
    unread: tuple[Unread, ...] = ()

    def without_long_studies(self) -> "Source":
        """The same, with those claims among the omitted."""
        long = [c.label for c in self.claims if isinstance(c, StudyClaim) and c.study.is_long]
        reason = "A long simulation, which `audit --long` repeats."
        return replace(
            self,
            claims=tuple(claim for claim in self.claims if claim.label not in long),
            omitted=(*self.omitted, *((label, reason) for label in long)),
            skipped=len(long),
        )

    def claims_on(self, item: str) -> list[str]:
        """The labels of the claims about an equation or a table."""
        return [self.claims[i].label for i in self._claimed.get(spaced(item), ())]

    def reasons_for(self, item: str) -> list[str]:
        """Why an equation or a table, or a part of it, is not claimed."""
        found = (self.omitted[i] for i in self._explained.get(spaced(item), ()))
        return [reason if label == item else f"{label}: {reason}" for label, reason in found]

    @cached_property
    def _claimed(self) -> dict[str, list[int]]:
        return _by_item([claim.label for claim in self.claims])

    @cached_property
    def _explained(self) -> dict[str, list[int]]:
        return _by_item([label for label, _ in self.omitted])

    @property
    def unaccounted(self) -> list[str]:
        """The equations and tables with neither a claim nor a reason."""
        return [item for item in self.items if not self.claims_on(item) + self.reasons_for(item)]


def _by_item(labels: list[str]) -> dict[str, list[int]]:
    """The places of the labels, under each item that they could be about."""
    places: dict[str, list[int]] = {}
    for place, label in enumerate(map(spaced, labels)):
        for end in islice(re.finditer(r"[, (]|$", label), 50):
            places.setdefault(label[: end.start()], []).append(place)
    return places


def declared_finding(entry: dict[str, Any], source: Source) -> Finding:
    """Read a [[finding]]. A name in its `claims` is a label, or the start of several."""
    known_keys(entry, ("kind", "summary", "claims"), "key")
    kind, summary = text_at(entry, "kind") or "error", spaced(text_at(entry, "summary"))
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    if not summary or not list_at(entry, "claims", str):
        raise Error("it needs a summary and claims.")
    labels = []
    for name in map(spaced, entry["claims"]):
        if not (found := source.claims_on(name)):
            raise Error(f"no claim has the label {name[:60]!r}.")
        labels += [name] if name in found else found
    for earlier in source.declared:
        if shared := set(earlier.claims) & set(labels):
            raise Error(f"the claim {min(shared)[:60]!r} is in an earlier finding.")
    return Finding(kind, summary, tuple(dict.fromkeys(labels)))
