"""From documents to the tables of a claims file, with the families that it needs."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from lmomforge.derive.syntax.tree import Node, node
from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript import (
    distributions,
    domains,
    entries,
    existence,
    trees,
    words,
)
from lmomforge.verify.audit.manuscript.distributions import Distribution
from lmomforge.verify.audit.manuscript.document import Document, Heading
from lmomforge.verify.audit.manuscript.entries import Entry
from lmomforge.verify.audit.manuscript.markup.files import read_documents
from lmomforge.verify.audit.manuscript.passages import Said
from lmomforge.verify.audit.manuscript.proposals import Proposal
from lmomforge.verify.audit.manuscript.symbols import symbols_in
from lmomforge.verify.audit.manuscript.topic import Topic
from lmomforge.verify.audit.manuscript.versions import Version
from lmomforge.verify.audit.read import claims
from lmomforge.verify.audit.read.source import Source


@dataclass
class Draft:
    """All that was understood of some documents."""

    name: str
    stem: str = "family"
    """What the names of its families' files start with."""
    citation: str = ""
    is_one_file: bool = True
    claims: list[Entry] = field(default_factory=list)
    unread: list[Entry] = field(default_factory=list)
    omitted: dict[str, list[str]] = field(default_factory=dict)
    """The labels of the displays that claim nothing, by reason."""
    families: dict[str, str] = field(default_factory=dict)
    """The text of each family's file, by its name."""
    paths: list[Path] = field(default_factory=list)

    @property
    def tables(self) -> dict[str, Any]:
        """The contents of the claims file."""
        head = {"id": self.name} | ({"citation": self.citation} if self.citation else {})
        omitted = [{"labels": labels, "reason": why} for why, labels in self.omitted.items()]
        parts = {"claim": self.claims, "unread": self.unread, "omitted": omitted}
        return {"source": head} | {key: part for key, part in parts.items() if part}

    def source(self) -> Source:
        """It as the audit takes it."""
        if not (self.claims or self.unread or self.omitted):
            raise Error(f"{self.name} has no formula to audit.")
        return claims.from_tables(self.tables, families=self.families)

    def family(self, declared: str | dict[str, Any]) -> str:
        """The name of a shipped family, or of the file that holds a declaration."""
        if isinstance(declared, str):
            return declared
        body = tomli_w.dumps({key: value for key, value in declared.items() if value})
        for file, text in self.families.items():
            if text.partition("\n")[2] == body:
                return file
        name = f"{self.stem}_{len(self.families) + 1}"
        self.families[f"{name}.toml"] = tomli_w.dumps({"name": name}) + body
        return f"{name}.toml"

    def label(self, said: Said, what: str = "") -> str:
        """As the document numbers the statement, and what it is of."""
        place = said.statement.place
        number = said.statement.label or said.maths.label or f"line {place.line}"
        return ", ".join(filter(None, ("" if self.is_one_file else place.file.name, number, what)))

    def add(
        self, said: Said, what: str, family: str | dict[str, Any], keys: Entry, doubt: str
    ) -> None:
        """One more claim."""
        head = {
            "label": self.label(said, what),
            **entries.origin(said),
            "family": self.family(family),
        }
        self.claims.append(head | keys | ({"doubt": doubt} if doubt else {}))


def read(
    paths: Sequence[Path], stem: str = "", progress: Callable[[int, int], object] = lambda *_: None
) -> Draft:
    """Read files and folders. The files of the families are named after `stem`."""
    documents = read_documents(paths)
    name = paths[0].resolve().name + (" and others" if paths[1:] else "")
    plain = re.sub(r"\W+", "_", stem or paths[0].resolve().stem, flags=re.ASCII).strip("_")[:28]
    draft = Draft(
        name, plain if plain[:1].isalpha() else f"family_{plain}", is_one_file=not documents[1:]
    )
    draft.paths = [document.path for document in documents]
    draft.citation = _title(documents[0]) if len(documents) == 1 else ""
    groups = _by_topic(documents)
    for done, group in enumerate(groups, 1):
        try:
            _take(Topic(group), draft)
        except (ArithmeticError, LookupError, ValueError, RecursionError) as error:
            cause = f"lmomforge failed in reading this file: {error!r}"[:300]
            draft.unread += [{"file": str(d.path), "line": 1, "cause": cause} for d in group]
        progress(done, len(groups))
    for place, cause in (each for document in documents for each in document.skipped):
        draft.unread.append({"file": str(place.file), "line": place.line, "cause": cause})
    order = {str(path): number for number, path in enumerate(draft.paths)}
    for listed in (draft.claims, draft.unread):
        listed.sort(
            key=lambda entry: (order.get(entry["file"], len(order)), entry["file"], entry["line"])
        )
    return draft


def _title(document: Document) -> str:
    headings = (b for b in document.blocks if isinstance(b, Heading) and b.level >= 0)
    return next((heading.text for heading in headings), "")


def _by_topic(documents: Sequence[Document]) -> list[list[Document]]:
    """Pages of one folder belong together if their titles name the same distribution."""
    groups: dict[object, list[Document]] = {}
    for document in documents:
        name = words.distribution_in(_title(document))
        is_page = name and document.path.suffix.lower() != ".tex"
        groups.setdefault((document.path.parent, name) if is_page else document.path, []).append(
            document
        )
    return list(groups.values())


def _take(topic: Topic, draft: Draft) -> None:
    defining = set()
    for distribution in filter(topic.is_worth_judging, topic.defined):
        defining |= set() if distribution.doubt else set(distribution.versions[0].said)
        _definition(distribution, draft)
    for version in topic.failed:
        if version.said[0].maths.is_display and not topic.holds(version.said[0]):
            defining |= set(version.said)
            _failed_definition(version, topic.failed, draft)
    for proposal in topic.proposals:
        said, distribution = proposal.said, proposal.distribution
        is_last = proposal.equation.right == said.statement.members[-1]
        is_itself = bool(distribution.versions) and said in distribution.versions[0].said
        if not (is_last and (said in defining or is_itself)):
            _property(proposal, topic, draft)
    for proposal in topic.existences:
        keys = entries.existence(proposal, proposal.reading.tests) | existence.kind(proposal.said)
        what, family = f"{keys['left']} exists", proposal.distribution.family
        draft.add(proposal.said, what, family, keys, topic.doubt_of_limits(proposal))
    claimed = defining | {proposal.said for proposal in topic.proposals}
    for said, causes in topic.faults.items():
        if said not in claimed:
            draft.unread.append(entries.origin(said) | {"cause": causes[-1]})
    for said, reason in topic.unclaimed(claimed):
        draft.omitted.setdefault(reason, []).append(draft.label(said))


def _property(proposal: Proposal, topic: Topic, draft: Draft) -> None:
    said, family = proposal.said, proposal.distribution.family
    keys = entries.claim(proposal)
    what = keys.get("quantity") or keys["left"][:40]
    draft.add(said, what, family, keys, topic.doubt(proposal))
    if limits := existence.limits(proposal):
        keys = entries.existence(proposal, limits)
        draft.add(
            said,
            f"{what} exists",
            family,
            keys,
            topic.doubt(proposal) or topic.doubt_of_limits(proposal),
        )


def _definition(distribution: Distribution, draft: Draft) -> None:
    version, words_for_it = distribution.versions[0], distribution.described
    keys = {"defines": True, "reading": f"{words_for_it[0].upper()}{words_for_it[1:]}."}
    doubt = (
        "It is a distribution at ordinary members, so its domain or support may have been misread."
    )
    for said in version.said:
        draft.add(said, version.role, distribution.family, keys, doubt)


def _failed_definition(version: Version, failed: list[Version], draft: Draft) -> None:
    """One that is no distribution at any member that was tried, and has no rival that is."""
    domain, silent = version.stated_domain
    supports = version.stated_supports
    doubt = next(_doubts_of_a_definition(version, failed, silent), "")
    whole: tuple[Node, Node] = (node("negative", domains.INFINITE), domains.INFINITE)
    table = distributions.declaration(version, domain, supports[0] if supports else whole)
    keys = {"defines": True, "reading": f"It is the {version.role} of a distribution."}
    for said in version.said:
        draft.add(said, version.role, table, keys, doubt)


def _doubts_of_a_definition(
    version: Version, failed: list[Version], silent: list[str]
) -> Iterator[str]:
    said = version.said[0]
    if (
        version.role != "quantile"
        and len({tuple(map(trees.text, s)) for s in version.stated_supports}) != 1
    ):
        yield "The document states no one support for it."
    if silent:
        yield f"The document states no domain for {silent[0].rstrip('_')}."
    is_paired = any(v.role != version.role and v.said[0].maths is said.maths for v in failed)
    is_titled = is_paired and words.distribution_in(said.passage.headings.rpartition(". ")[2])
    if (
        not (version.role in said.cues or is_titled)
        or words.hedge(said.lead)
        or "other" in said.announced
    ):
        yield "The words do not plainly call it that function of a distribution."
    beside = (
        s for s in version.glossary.text.said[: said.number] if s.passage.is_beside(said.passage)
    )
    if any(s.is_equation and s.subject and s.subject.role == version.role for s in beside):
        yield "Its section has given that function before, so it may be of something else."
    beside = (s for s in version.glossary.text.said if s.passage.is_beside(said.passage))
    is_whole = is_titled and any("support" in other.lead for other in beside)
    is_limited = bool(said.premises) and not is_whole
    if version.role == "quantile":
        stated = (symbol for each in said.premises for symbol in symbols_in(each.printed))
        is_limited = any(symbol.name in version.names for symbol in stated)
    if version.remarks or is_limited or len(version.said) > 1:
        yield "It may be only a part of the definition."
