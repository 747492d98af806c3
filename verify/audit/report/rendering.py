"""An audit as JSON, as a summary for the terminal, and as pages."""

import dataclasses
import re
from pathlib import Path
from typing import Any

from lmomforge.core.templating import templates_in
from lmomforge.derive.syntax.tree import Node
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.verify.audit.auditing import Audited
from lmomforge.verify.audit.judge.judgement import VERDICTS, Judgement
from lmomforge.verify.audit.read.kinds import FormulaClaim, PairClaim
from lmomforge.verify.audit.read.source import Finding, Unread
from lmomforge.verify.audit.report import mathml, origins, typeset

_FRAGILE_SHOWN = 10
_FORMULA_SHOWN = 96
_HEADINGS = {"error": "Errors", "rounding": "Rounding", "remark": "Remarks"}


def as_json(audits: list[Audited]) -> dict[str, Any]:
    """Everything, as plain data."""
    return {
        "findings": [
            {"source": audit.source.id, "kind": kind, "summary": e.summary, "claims": [*e.claims]}
            | {"places": origins.places(audit, e)}
            for kind in _HEADINGS
            for audit in audits
            for e in audit.of_kind(kind)
        ],
        "claims": [
            entry
            for audit in audits
            for entry in (
                *map(_entry, audit.judgements),
                *(_unread_entry(audit, item) for item in audit.source.unread),
            )
        ],
        "sources": [
            {
                "id": audit.source.id,
                "citation": audit.source.citation,
                "note": audit.source.note,
                "verdicts": audit.counts
                | {"undecided": audit.counts["undecided"] + len(audit.source.unread)},
                "coverage": {
                    item: {
                        "claims": audit.source.claims_on(item),
                        "omitted": audit.source.reasons_for(item),
                    }
                    for item in audit.source.items
                },
                "skipped": audit.source.skipped,
                "unaccounted": audit.source.unaccounted,
                "objections": audit.objections,
                "read": origins.counts(audit),
                "passed_over": origins.passed_over(audit),
                "unread": [dataclasses.asdict(item) for item in audit.source.unread],
            }
            for audit in audits
        ],
    }


def _entry(judgement: Judgement) -> dict[str, Any]:
    claim, repair = judgement.claim, judgement.repair
    mended = None
    if repair:
        mended = {"value": repair.value} if repair.value else {"formula": repair.formula}
        mended["description"] = repair.description
    return {
        "source": claim.source,
        "label": claim.label,
        "quantity": claim.quantity,
        "file": claim.file or None,
        "line": claim.line or None,
        "as_printed": claim.as_printed or None,
        "reading": claim.reading or None,
        "readings": [{"reading": words, "verdict": of} for words, of in judgement.readings],
        "verdict": judgement.verdict,
        "reason": judgement.reason,
        "statement": statement_text(judgement),
        "counterexample": judgement.counterexample and dataclasses.asdict(judgement.counterexample),
        "repair": mended,
        "doubles": judgement.doubles and dataclasses.asdict(judgement.doubles),
        "note": claim.note,
    }


def _unread_entry(audit: Audited, item: Unread) -> dict[str, Any]:
    """What could not be read is undecided, as it is in a claims file."""
    return dict.fromkeys(("quantity", "reading", "counterexample", "repair", "doubles")) | {
        "source": audit.source.id,
        "label": f"{origins.location(item)}, not read",
        "file": item.file or None,
        "line": item.line or None,
        "as_printed": item.as_printed or None,
        "readings": [],
        "verdict": "undecided",
        "reason": item.cause,
        "statement": item.as_printed,
        "note": "",
    }


def statement_text(judgement: Judgement) -> str:
    """The claim in one line."""
    claim = judgement.claim
    right = unparse(judgement.sides[1]) if judgement.sides and not claim.is_number else claim.right
    return f"{_left_side(judgement)} {claim.relation} {right}"


def _left_side(judgement: Judgement) -> str:
    """What the claim names, or the left side of its equation if that works on it."""
    is_name = judgement.claim.left.isidentifier()
    if is_name and judgement.sides and judgement.sides[0].kind not in ("name", "call", "defined"):
        return unparse(judgement.sides[0])
    return judgement.claim.left


def corrected_text(judgement: Judgement) -> str:
    """The repaired formula in one line, with the abbreviations that change."""
    if not (repair := judgement.repair) or not repair.formula:
        return ""
    claim = judgement.claim
    if not repair.tree or not judgement.sides:
        return f"{_left_side(judgement)} {claim.relation} {repair.formula}"
    old, new = _definitions(judgement.sides[1]), _definitions(repair.tree)
    text = f"{_left_side(judgement)} {claim.relation} {unparse(repair.tree)}"
    if changed := [
        f"{name} = {new[name]}" for name in new if old.get(name, new[name]) != new[name]
    ]:
        text += f", where {', '.join(changed)}"
    return text


def _definitions(tree: Node) -> dict[str, str]:
    return {node.text: unparse(node.children[0]) for node in tree.walk() if node.kind == "defined"}


def setting(judgement: Judgement) -> str:
    """The family, trim and limit that a claim is about."""
    claim = judgement.claim
    is_drafted = claim.reading and claim.line and claim.family.endswith(".toml")
    parts = [] if is_drafted else [claim.family]  # The reading says what defines that one.
    if claim.trim != ("0", "0"):
        parts.append(f"trim ({', '.join(claim.trim)})")
    if isinstance(claim, PairClaim):
        parts.append(" and ".join(margin.family for margin in claim.margins))
    if isinstance(claim, FormulaClaim):
        parts += [f"as {name} tends to {end}" for name, end in claim.limit.items()]
    return ", ".join(filter(None, parts))


def place(values: dict[str, str]) -> str:
    """A point, to go inside a sentence."""
    pairs = (f"{name} = {text}" for name, text in values.items())
    return f" at {', '.join(pairs)}" if values else ""


def evidence(judgement: Judgement) -> str:
    """The counterexample, in a sentence."""
    if not (example := judgement.counterexample):
        return ""
    if example.claimed in ("exists", "does not exist"):
        truth = f"it {example.true} (by {example.confirmed_by})"
        return f"By the condition it {example.claimed}{place(example.at)}; in truth {truth}."
    said = "Printed" if judgement.claim.is_number else "It gives"
    truth = (
        "the moment does not exist"
        if example.true == "does not exist"
        else f"the true value is {example.true}"
    )
    said = "The series has" if example.claimed == "no sum" else said
    return f"{said} {example.claimed}{place(example.at)}; {truth} (by {example.confirmed_by})."


def weakness(judgement: Judgement) -> str:
    """Where a right formula fails in doubles, in a sentence."""
    if not (weak := judgement.doubles):
        return ""
    return f"In doubles it gives {weak.computed}{place(weak.at)}, for {weak.true}."


def tally(audit: Audited) -> str:
    """How many faults of each kind a source has."""
    errors, rounding, remarks = (len(audit.of_kind(kind)) for kind in _HEADINGS)
    return f"{errors} error(s), {rounding} of rounding, {remarks} remark(s)"


def summary(audits: list[Audited], everything: bool) -> str:
    """How much was read; the findings; what is unsettled, unread or fragile; and the counts."""
    lines = [how_much, ""] if (how_much := origins.how_much(audits)) else []
    for kind, heading in _HEADINGS.items():
        blocks = [_finding(audit, e, everything) for audit in audits for e in audit.of_kind(kind)]
        lines += _section(heading, blocks)
    listed = VERDICTS[1:] if everything else ("undecided",)
    for verdict in listed:
        lines += _section(verdict, [_paragraph(f) for a in audits for f in a.others(verdict)])
    lines += _section("not read", [_unread(item) for a in audits for item in a.source.unread])
    passed = (pair for audit in audits for pair in origins.passed_over(audit).items())
    if everything or not any(audit.judgements for audit in audits):
        blocks = [[why, f"  {'; '.join(dict.fromkeys(labels))}"] for why, labels in passed]
        lines += _section("taken to claim nothing", blocks)
    if fragile := [f for audit in audits for f in audit.judgements if f.doubles]:
        lines += [f"RIGHT, BUT UNSAFE IN DOUBLES AS PRINTED ({len(fragile)})", ""]
        shown = fragile if everything else fragile[:_FRAGILE_SHOWN]
        lines += [f"{origins.title(f.claim)}: {weakness(f)}" for f in shown]
        if len(shown) < len(fragile):
            lines.append("--all lists the others.")
        lines.append("")
    for audit in audits:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in audit.counts.items())
        counts += f", {len(audit.source.unread)} not read" if audit.source.unread else ""
        lines += [f"{audit.source.id}: {objection}" for objection in audit.objections]
        lines.append(
            f"{audit.source.id}: {tally(audit)}. Claims: {counts}. {audit.coverage}".strip()
        )
    # A file's text must not be able to send commands to the terminal.
    return "\n".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines)


def _section(heading: str, blocks: list[list[str]]) -> list[str]:
    lines = [f"{heading.upper()} ({len(blocks)})", ""] if blocks else []
    for block in blocks:
        lines += [*block, ""]
    return lines


def _unread(item: Unread) -> list[str]:
    lines = [f"{origins.location(item)}: {item.cause}"]
    return [*lines, f"  {shortened(item.as_printed)}"] if item.as_printed else lines


def shortened(text: str) -> str:
    """Enough of a formula to know it by."""
    return text if len(text) <= _FORMULA_SHOWN else f"{text[: _FORMULA_SHOWN - 4]} ..."


def _finding(audit: Audited, finding: Finding, everything: bool) -> list[str]:
    first, *others = audit.explained_by(finding)
    if not others:
        title, *details = _paragraph(first)
        is_declared = any(finding.claims[0] in e.claims for e in audit.source.declared)
        if first.cause or is_declared:
            details.insert(0, f"  {origins.summary(audit, finding)}")
        return [title, *details]
    where = origins.location(first.claim) or audit.source.id
    lines = [f"{where}, {len(finding.claims)} claims: {finding.summary}"]
    for judgement in (first, *others):
        if judgement.cause and not everything:
            words = f"{evidence(judgement)} {origins.reading(judgement)}".strip()
            lines.append(f"  {origins.label(judgement.claim)}: {words}")
        else:
            lines += [f"  {line}" for line in _paragraph(judgement)]
    return lines


def _paragraph(judgement: Judgement) -> list[str]:
    claim, repair = judgement.claim, judgement.repair
    about = f" ({setting(judgement)})" if setting(judgement) else ""
    lines = [shortened(claim.as_printed), origins.reading(judgement), evidence(judgement)]
    if claim.is_number or judgement.verdict != "refuted":
        lines.append(judgement.reason)
    if repair:
        lines.append(f"Repair: {repair.description}.")
        if repair.formula:
            lines += [f"- {statement_text(judgement)}", f"+ {corrected_text(judgement)}"]
    lines.append(claim.note and f"Note: {claim.note}")
    return [f"{origins.title(claim)}{about}", *(f"  {line}" for line in lines if line)]


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", " ".join(str(text).split()))


def page(audits: list[Audited], form: str) -> str:
    """The report as one `html` page, or the errata as `md`."""
    return _rendered(audits, form, "report")


def fragment(audits: list[Audited]) -> str:
    """The page's content as one element, whose styles touch nothing outside it."""
    return _rendered(audits, "html", "content")


def _rendered(audits: list[Audited], form: str, name: str) -> str:
    environment = templates_in(
        Path(__file__).parent,
        autoescape=form == "html",
        finalize=_markdown_text if form == "md" else None,
    )
    helpers = (statement_text, corrected_text, setting, evidence, weakness, tally, shortened)
    return environment.get_template(f"{name}.{form}.jinja").render(
        is_page=name == "report",
        audits=audits,
        verdicts=VERDICTS,
        headings=_HEADINGS,
        mathml=mathml,
        origins=origins,
        typeset=typeset,
        **{f.__name__: f for f in helpers},
    )
