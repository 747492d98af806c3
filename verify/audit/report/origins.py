"""Where in a manuscript a claim stands, how it was read, and how much of the manuscript was."""

import re

from lmomforge.verify.audit.auditing import Audited
from lmomforge.verify.audit.judge.judgement import Judgement
from lmomforge.verify.audit.read.kinds import Claim
from lmomforge.verify.audit.read.source import Finding, Unread


def location(item: Claim | Unread) -> str:
    """As editors and terminals follow it. A claim that is from no document has none."""
    return f"{item.file}:{item.line}" if item.file and item.line else item.file


def title(claim: Claim) -> str:
    """The place of a claim, or else its source, and its label."""
    where = location(claim)
    if where and claim.label.startswith(where):
        return claim.label
    if not where:
        return f"{claim.source}, {claim.label}"
    name = claim.label.removeprefix(f"line {claim.line}, ")
    return f"{where}: eq. {name}" if re.match(r"[0-9][0-9.a-z]*, ", name) else f"{where}: {name}"


def label(claim: Claim) -> str:
    """The same, where the source is known."""
    return title(claim) if claim.file else claim.label


def places(audit: Audited, finding: Finding) -> list[str]:
    """Where the claims of a finding stand, if they are from a document."""
    found = (location(judgement.claim) for judgement in audit.explained_by(finding))
    return list(dict.fromkeys(filter(None, found)))


def reading(judgement: Judgement) -> str:
    """What the verdict takes the notation to mean, and what else was tried."""
    own = judgement.claim.reading
    sentences = [f"Reading: {own.rstrip('.')}."] if own else []
    others = [verdict for words, verdict in judgement.readings if words != own]
    if others and judgement.verdict == "refuted":
        sentences.append(f"It fails under {len(others)} other reading(s) too.")
    elif failed := others.count("refuted"):
        sentences.append(f"It fails under {failed} other reading(s).")
    return " ".join(sentences)


def counts(audit: Audited) -> dict[str, int]:
    """Of a document's statements: all, those that became claims, and those with a verdict."""
    placed = [judgement for judgement in audit.judgements if judgement.claim.line]
    read = {_statement(judgement.claim) for judgement in placed}
    judged = {_statement(j.claim) for j in placed if j.verdict != "undecided"}
    every = read | set(map(_statement, audit.source.unread))
    return {"statements": len(every), "read": len(read), "judged": len(judged)}


def _statement(item: Claim | Unread) -> tuple[str, int, str]:
    return item.file, item.line, item.as_printed


def how_much(audits: list[Audited]) -> str:
    """A sentence on how much was read, if any source is a document."""
    each = [counts(audit) for audit in audits]
    total, read, judged = (sum(c[key] for c in each) for key in ("statements", "read", "judged"))
    others = sum(len(labels) for audit in audits for labels in passed_over(audit).values())
    aside = f"{others} other displayed formula(s) were taken to claim nothing." if others else ""
    if not total:
        return aside and f"Found no statement on a continuous distribution. {aside}"
    said = f"Read {read} of {total} statement(s); {judged} have a verdict ({judged / total:.0%})."
    return f"{said} {aside}".strip()


def passed_over(audit: Audited) -> dict[str, list[str]]:
    """The labels of a document's other displays, by the reason why they are no claims."""
    found: dict[str, list[str]] = {}
    is_document = not audit.source.items and all(claim.line for claim in audit.source.claims)
    for name, reason in audit.source.omitted if is_document else ():
        found.setdefault(reason, []).append(name)
    return found


def summary(audit: Audited, finding: Finding) -> str:
    """What a finding is, without a label that its place makes idle."""
    claim = audit.explained_by(finding)[0].claim
    text = finding.summary.removeprefix(f"{claim.label}: ") if claim.line else finding.summary
    return f"T{text[1:]}" if text.startswith("the ") else text
