"""The audit of whole sources: each claim, each declared correction, and then the errata."""

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from functools import cached_property

from lmomforge.derive.syntax.unparse import unparse
from lmomforge.verify.audit import errata, judging
from lmomforge.verify.audit.claims import Claim
from lmomforge.verify.audit.finding import VERDICTS, Finding, Repair
from lmomforge.verify.audit.source import Erratum, Source


@dataclasses.dataclass(frozen=True)
class Audited:
    """A source with the verdicts on its claims."""

    source: Source
    findings: list[Finding]

    @cached_property
    def errata(self) -> list[Erratum]:
        """Its distinct faults."""
        return errata.errata(self.source, self.findings)

    @property
    def objections(self) -> list[str]:
        """What its file declares in vain."""
        return errata.objections(self.source, self.findings)

    @property
    def counts(self) -> dict[str, int]:
        """How many claims got each verdict."""
        counted = Counter(finding.verdict for finding in self.findings)
        return {verdict: counted[verdict] for verdict in VERDICTS}

    def of_kind(self, kind: str) -> list[Erratum]:
        """Its errors, its faults of rounding, or its remarks."""
        return [erratum for erratum in self.errata if erratum.kind == kind]

    def explained_by(self, erratum: Erratum) -> list[Finding]:
        """The verdicts on an erratum's claims."""
        return [self._by_label[label] for label in erratum.claims]

    @cached_property
    def _by_label(self) -> dict[str, Finding]:
        return {finding.claim.label: finding for finding in self.findings}

    def others(self, verdict: str) -> list[Finding]:
        """The claims with one verdict that are in no erratum, formulas before printed numbers."""
        explained = {label for erratum in self.errata for label in erratum.claims}
        chosen = (
            f for f in self.findings if f.verdict == verdict and f.claim.label not in explained
        )
        return sorted(chosen, key=lambda finding: bool(finding.claim.printed))

    @property
    def coverage(self) -> str:
        """A sentence on how much of the source is claimed."""
        source, sentences = self.source, []
        if source.items:
            claimed = sum(bool(source.claims_on(item)) for item in source.items)
            explained = len(source.items) - claimed - len(source.unaccounted)
            sentences.append(
                f"Of {len(source.items)} numbered equations and tables, {claimed} have claims and"
                f" {explained} a reason why not."
            )
        if source.unaccounted:
            sentences.append(f"Not accounted for: {', '.join(source.unaccounted)}.")
        if source.skipped:
            sentences.append(
                f"{source.skipped} long simulated claim(s) are judged only with --long."
            )
        return " ".join(sentences)


def audit_all(
    sources: Sequence[Source], time_limit: float = judging.TIME_LIMIT
) -> Generator[Audited, None, None]:
    """Each source's audit, in order."""
    sound = [claim for source in sources for claim in source.claims if not claim.obstacle]
    queue = [each for claim in sound for each in (claim, claim.corrected) if each]
    with contextlib.closing(judging.judge_all(queue, time_limit)) as verdicts:
        for source in sources:
            findings = [_next_finding(claim, verdicts) for claim in source.claims]
            yield Audited(source, errata.with_shared_repairs(findings))


def _next_finding(claim: Claim, verdicts: Iterator[Finding]) -> Finding:
    if claim.obstacle:
        return Finding(claim, "undecided", claim.obstacle)
    found = next(verdicts)
    if claim.corrected and (corrected := next(verdicts)).holds and found.counterexample:
        return dataclasses.replace(found, repair=_declared_repair(claim, corrected))
    return found


def _declared_repair(claim: Claim, corrected: Finding) -> Repair:
    assert corrected.sides is not None
    twin, tree = corrected.claim, corrected.sides[1]
    before = {**claim.where, **claim.at}
    changes = [f"{k} = {v}" for k, v in {**twin.where, **twin.at}.items() if before.get(k) != v]
    words = "it is right"
    if (twin.formula, twin.latex, twin.printed) != (claim.formula, claim.latex, claim.printed):
        words = f"it should be {twin.printed or twin.formula or unparse(tree)}"
    if changes:
        words += f" with {' and '.join(changes)}"
    repair = Repair(claim.correction or words, tree=tree, is_declared=True)
    if twin.printed:
        return dataclasses.replace(repair, value=twin.printed)
    return dataclasses.replace(repair, formula=unparse(tree, True), is_edit=True)
