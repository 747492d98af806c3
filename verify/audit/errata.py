"""From the verdicts on a source's claims to its errata: one for each distinct fault."""

import dataclasses
from collections.abc import Hashable, Iterator
from fractions import Fraction

from lmomforge.derive.syntax.unparse import unparse
from lmomforge.verify.audit.judge.judgement import Judgement, is_rounding
from lmomforge.verify.audit.read.kinds import FormulaClaim, PairClaim, PrintedClaim
from lmomforge.verify.audit.read.source import KINDS, Finding, Source

_MOST_FOR_ROUNDING = Fraction(1, 100)
"""The relative miss up to which a file may declare that a number is only badly rounded."""


def findings(source: Source, judgements: list[Judgement]) -> list[Finding]:
    """Errors, then rounding, then remarks. Each refuted claim is in exactly one."""
    found = [finding for finding, objection in _checked(source, judgements) if not objection]
    explained = {label for finding in found for label in finding.claims}
    groups: dict[Hashable, list[Judgement]] = {}
    shared = _shared_redefinitions(judgements)
    for judgement in judgements:
        if judgement.verdict == "refuted" and judgement.claim.label not in explained:
            key = (_kind(judgement), shared.get(judgement.claim.label) or _likeness(judgement))
            groups.setdefault(key, []).append(judgement)
    for group in groups.values():
        labels = tuple(judgement.claim.label for judgement in group)
        found.append(Finding(_kind(group[0]), _summary(group), labels))
    places = {f.claim.label: (f.claim.is_number, i) for i, f in enumerate(judgements)}
    return sorted(found, key=lambda e: (KINDS.index(e.kind), places[e.claims[0]]))


def objections(source: Source, judgements: list[Judgement]) -> list[str]:
    """What the file declares and the audit does not bear out."""
    found = [
        f"The finding declared on {finding.claims[0]} is left out: {objection}."
        for finding, objection in _checked(source, judgements)
        if objection
    ]
    for judgement in filter(_lacks_its_correction, judgements):
        found.append(
            f"The correction declared for {judgement.claim.label} is left out:"
            " it was not found to hold."
        )
    return found


def with_shared_repairs(judgements: list[Judgement]) -> list[Judgement]:
    """Where one edit of an abbreviation mends several claims, that is the repair of each."""
    shared = _shared_redefinitions(judgements)
    mended = []
    for judgement in judgements:
        if judgement.claim.label in shared and judgement.repair and judgement.repair.redefinition:
            change = judgement.repair.redefinition
            repair = dataclasses.replace(change.repair, redefinition=change)
            mended.append(dataclasses.replace(judgement, repair=repair))
        else:
            mended.append(judgement)
    return mended


def _checked(source: Source, judgements: list[Judgement]) -> Iterator[tuple[Finding, str]]:
    by_label = {judgement.claim.label: judgement for judgement in judgements}
    for finding in source.declared:
        # A long simulation is judged only on request.
        if labels := tuple(label for label in finding.claims if label in by_label):
            objection = _objection(finding.kind, [by_label[label] for label in labels])
            yield dataclasses.replace(finding, claims=labels), objection


def _objection(kind: str, group: list[Judgement]) -> str:
    for judgement in group:
        label = judgement.claim.label
        if not judgement.counterexample:
            return f"{label} holds" if judgement.holds else f"{label} was not shown to fail"
        if _lacks_its_correction(judgement):
            return f"the correction of {label} was not found to hold"
        if kind == "rounding" and _kind(judgement) != kind and not _is_near(judgement):
            return f"{label} is out by more than rounding"
    if kind != "remark" and not any(judgement.verdict == "refuted" for judgement in group):
        return "its text is in doubt, so it can only be a remark"
    return ""


def _lacks_its_correction(judgement: Judgement) -> bool:
    is_needed = bool(judgement.claim.corrected and judgement.counterexample)
    return is_needed and not (judgement.repair and judgement.repair.is_declared)


def _true_number(judgement: Judgement) -> Fraction | None:
    if not (judgement.claim.is_number and judgement.counterexample):
        return None
    try:
        return Fraction(judgement.counterexample.true)
    except ValueError:  # It is simulated, or does not exist.
        return None


def _is_near(judgement: Judgement) -> bool:
    if not (true := _true_number(judgement)):
        return False
    return abs(Fraction(judgement.claim.right) / true - 1) < _MOST_FOR_ROUNDING


def _kind(judgement: Judgement) -> str:
    if (true := _true_number(judgement)) is not None and is_rounding(judgement.claim.right, true):
        return "rounding"
    return "rounding" if judgement.repair and judgement.repair.is_rounding else "error"


def _shared_redefinitions(judgements: list[Judgement]) -> dict[str, Hashable]:
    """By label, an edit that mends several claims, in an abbreviation that no right one uses."""
    right = {
        (node.text, unparse(node.children[0]))
        for judgement in judgements
        if judgement.holds
        for side in judgement.sides or ()
        for node in side.walk()
        if node.kind == "defined"
    }
    labels: dict[Hashable, list[str]] = {}
    for judgement in judgements:
        change = judgement.repair.redefinition if judgement.repair else None
        if change and (change.name, change.old) not in right:
            labels.setdefault((change.name, change.old, change.new), []).append(
                judgement.claim.label
            )
    return {label: key for key, group in labels.items() if len(group) > 1 for label in group}


def _likeness(judgement: Judgement) -> Hashable:
    """What the claims with one evident cause have in common."""
    claim = judgement.claim
    member = (claim.family, claim.trim, claim.at)
    if judgement.cause:
        return judgement.cause
    if isinstance(claim, PairClaim) and claim.row:
        return claim.row, repr((member, claim.given, claim.margins))
    if isinstance(claim, PrintedClaim) and (claim.row or (claim.family and claim.fixed)):
        return claim.row, repr((member, claim.given))
    if isinstance(claim, FormulaClaim) and judgement.sides:
        sides = [unparse(side, True) for side in judgement.sides]
        return repr((member, claim.limit, claim.relation, sides))
    return claim.label


def _summary(group: list[Judgement]) -> str:
    first = group[0]
    if first.cause:
        return first.cause
    if first.claim.is_number:
        return " ".join(map(_wrong_number, group))
    labels = " and ".join(judgement.claim.label for judgement in group)
    if not first.repair:
        return f"{labels}: the {'formula' if first.claim.relation == '=' else 'bound'} is wrong."
    if first.repair.is_edit:
        return f"{labels}: {first.repair.description}."
    return f"{labels}: it should be {first.repair.formula}."


def _wrong_number(judgement: Judgement) -> str:
    assert judgement.counterexample is not None
    truth = judgement.repair.description if judgement.repair else "the moment does not exist"
    return f"{judgement.claim.label}: {judgement.counterexample.claimed} is printed, but {truth}."
