"""From the verdicts on a source's claims to its errata: one for each distinct fault."""

import dataclasses
from collections.abc import Hashable, Iterator
from fractions import Fraction

from lmomforge.derive.syntax.unparse import unparse
from lmomforge.verify.audit.finding import Finding, is_rounding
from lmomforge.verify.audit.source import KINDS, Erratum, Source

_MOST_FOR_ROUNDING = Fraction(1, 100)
"""The relative miss up to which a file may declare that a number is only badly rounded."""


def errata(source: Source, findings: list[Finding]) -> list[Erratum]:
    """Errors, then rounding, then remarks. Each refuted claim is in exactly one."""
    found = [erratum for erratum, objection in _checked(source, findings) if not objection]
    explained = {label for erratum in found for label in erratum.claims}
    groups: dict[Hashable, list[Finding]] = {}
    shared = _shared_redefinitions(findings)
    for finding in findings:
        if finding.verdict == "refuted" and finding.claim.label not in explained:
            key = (_kind(finding), shared.get(finding.claim.label) or _likeness(finding))
            groups.setdefault(key, []).append(finding)
    for group in groups.values():
        labels = tuple(finding.claim.label for finding in group)
        found.append(Erratum(_kind(group[0]), _summary(group), labels))
    places = {f.claim.label: (bool(f.claim.printed), i) for i, f in enumerate(findings)}
    return sorted(found, key=lambda e: (KINDS.index(e.kind), places[e.claims[0]]))


def objections(source: Source, findings: list[Finding]) -> list[str]:
    """What the file declares and the audit does not bear out."""
    found = [
        f"The finding declared on {erratum.claims[0]} is left out: {objection}."
        for erratum, objection in _checked(source, findings)
        if objection
    ]
    for finding in filter(_lacks_its_correction, findings):
        found.append(
            f"The correction declared for {finding.claim.label} is left out:"
            " it was not found to hold."
        )
    return found


def with_shared_repairs(findings: list[Finding]) -> list[Finding]:
    """Where one edit of an abbreviation mends several claims, that is the repair of each."""
    shared = _shared_redefinitions(findings)
    mended = []
    for finding in findings:
        if finding.claim.label in shared and finding.repair and finding.repair.redefinition:
            change = finding.repair.redefinition
            repair = dataclasses.replace(change.repair, redefinition=change)
            mended.append(dataclasses.replace(finding, repair=repair))
        else:
            mended.append(finding)
    return mended


def _checked(source: Source, findings: list[Finding]) -> Iterator[tuple[Erratum, str]]:
    by_label = {finding.claim.label: finding for finding in findings}
    for erratum in source.declared:
        # A long simulation is judged only on request.
        if labels := tuple(label for label in erratum.claims if label in by_label):
            objection = _objection(erratum.kind, [by_label[label] for label in labels])
            yield dataclasses.replace(erratum, claims=labels), objection


def _objection(kind: str, group: list[Finding]) -> str:
    for finding in group:
        label = finding.claim.label
        if not finding.counterexample:
            return f"{label} holds" if finding.holds else f"{label} was not shown to fail"
        if _lacks_its_correction(finding):
            return f"the correction of {label} was not found to hold"
        if kind == "rounding" and _kind(finding) != kind and not _is_near(finding):
            return f"{label} is out by more than rounding"
    if kind != "remark" and not any(finding.verdict == "refuted" for finding in group):
        return "its text is in doubt, so it can only be a remark"
    return ""


def _lacks_its_correction(finding: Finding) -> bool:
    is_needed = bool(finding.claim.corrected and finding.counterexample)
    return is_needed and not (finding.repair and finding.repair.is_declared)


def _true_number(finding: Finding) -> Fraction | None:
    if not (finding.claim.printed and finding.counterexample):
        return None
    try:
        return Fraction(finding.counterexample.true)
    except ValueError:  # It is simulated, or does not exist.
        return None


def _is_near(finding: Finding) -> bool:
    if not (true := _true_number(finding)):
        return False
    return abs(Fraction(finding.claim.printed) / true - 1) < _MOST_FOR_ROUNDING


def _kind(finding: Finding) -> str:
    if (true := _true_number(finding)) is not None and is_rounding(finding.claim.printed, true):
        return "rounding"
    return "rounding" if finding.repair and finding.repair.is_rounding else "error"


def _shared_redefinitions(findings: list[Finding]) -> dict[str, Hashable]:
    """By label, an edit that mends several claims, in an abbreviation that no right one uses."""
    right = {
        (node.text, unparse(node.children[0]))
        for finding in findings
        if finding.holds
        for side in finding.sides or ()
        for node in side.walk()
        if node.kind == "defined"
    }
    labels: dict[Hashable, list[str]] = {}
    for finding in findings:
        change = finding.repair.redefinition if finding.repair else None
        if change and (change.name, change.old) not in right:
            labels.setdefault((change.name, change.old, change.new), []).append(finding.claim.label)
    return {label: key for key, group in labels.items() if len(group) > 1 for label in group}


def _likeness(finding: Finding) -> Hashable:
    """What the claims with one evident cause have in common."""
    claim = finding.claim
    inputs = repr((claim.family, claim.trim, claim.at, claim.given, claim.margins, claim.limit))
    if finding.cause:
        return finding.cause
    if claim.row or (claim.printed and claim.family and (claim.at or claim.given)):
        return claim.row, inputs
    if finding.sides and not claim.printed:
        return inputs, claim.relation, *(unparse(side, True) for side in finding.sides)
    return claim.label


def _summary(group: list[Finding]) -> str:
    first = group[0]
    if first.cause:
        return first.cause
    if first.claim.printed:
        return " ".join(map(_wrong_number, group))
    labels = " and ".join(finding.claim.label for finding in group)
    if not first.repair:
        return f"{labels}: the {'formula' if first.claim.relation == '=' else 'bound'} is wrong."
    if first.repair.is_edit:
        return f"{labels}: {first.repair.description}."
    return f"{labels}: it should be {first.repair.formula}."


def _wrong_number(finding: Finding) -> str:
    assert finding.counterexample is not None
    truth = finding.repair.description if finding.repair else "the moment does not exist"
    return f"{finding.claim.label}: {finding.counterexample.claimed} is printed, but {truth}."
