"""The audit of whole sources: each claim, each declared correction, and then the errata."""

import contextlib
import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import cached_property

from lmomforge.derive.syntax.unparse import unparse
from lmomforge.verify.audit import errata, judging
from lmomforge.verify.audit.judge.judgement import VERDICTS, Judgement, Repair
from lmomforge.verify.audit.read.kinds import Claim, FormulaClaim
from lmomforge.verify.audit.read.source import Finding, Source


@dataclasses.dataclass(frozen=True)
class Audited:
    """A source with the verdicts on its claims."""

    source: Source
    judgements: list[Judgement]

    @cached_property
    def findings(self) -> list[Finding]:
        """Its distinct faults."""
        return errata.findings(self.source, self.judgements)

    @property
    def objections(self) -> list[str]:
        """What its file declares in vain."""
        return errata.objections(self.source, self.judgements)

    @property
    def counts(self) -> dict[str, int]:
        """How many claims got each verdict."""
        counted = Counter(judgement.verdict for judgement in self.judgements)
        return {verdict: counted[verdict] for verdict in VERDICTS}

    def of_kind(self, kind: str) -> list[Finding]:
        """Its errors, its faults of rounding, or its remarks."""
        return [finding for finding in self.findings if finding.kind == kind]

    def explained_by(self, finding: Finding) -> list[Judgement]:
        """The verdicts on a finding's claims."""
        return [self._by_label[label] for label in finding.claims]

    @cached_property
    def _by_label(self) -> dict[str, Judgement]:
        return {judgement.claim.label: judgement for judgement in self.judgements}

    def others(self, verdict: str) -> list[Judgement]:
        """The claims with one verdict that are in no finding, formulas before printed numbers."""
        explained = {label for finding in self.findings for label in finding.claims}
        chosen = (
            f for f in self.judgements if f.verdict == verdict and f.claim.label not in explained
        )
        return sorted(chosen, key=lambda judgement: judgement.claim.is_number)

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
    sources: Sequence[Source],
    time_limit: float = judging.TIME_LIMIT,
    progress: Callable[[int, int, Judgement], object] = lambda *_: None,
) -> Generator[Audited, None, None]:
    """Each source's audit, in order. `progress` is told how many claims are done, of how many."""
    sound = [claim for source in sources for claim in source.claims if not _is_stuck(claim)]
    done, total = itertools.count(1), sum(len(source.claims) for source in sources)
    queue = [each for claim in sound for each in (claim, claim.corrected) if each]
    with contextlib.closing(judging.judge_all(queue, time_limit)) as verdicts:
        for source in sources:
            judgements = []
            for claim in source.claims:
                judgements.append(_next_judgement(claim, verdicts))
                progress(next(done), total, judgements[-1])
            yield Audited(source, errata.with_shared_repairs(judgements))


def _is_stuck(claim: Claim) -> bool:
    return bool(claim.obstacle) and not claim.alternatives


def _next_judgement(claim: Claim, verdicts: Iterator[Judgement]) -> Judgement:
    if _is_stuck(claim):
        return Judgement(claim, "undecided", claim.obstacle)
    found = next(verdicts)
    if claim.corrected and (corrected := next(verdicts)).holds and found.counterexample:
        return dataclasses.replace(found, repair=_declared_repair(claim, corrected))
    return found


def _declared_repair(claim: Claim, corrected: Judgement) -> Repair:
    assert corrected.sides is not None
    twin, tree = corrected.claim, corrected.sides[1]
    before = {**claim.where, **claim.at}
    changes = [f"{k} = {v}" for k, v in {**twin.where, **twin.at}.items() if before.get(k) != v]
    words = "it is right"
    if twin.right != claim.right:
        is_latex = isinstance(twin, FormulaClaim) and twin.is_latex
        words = f"it should be {unparse(tree) if is_latex else twin.right}"
    if changes:
        words += f" with {' and '.join(changes)}"
    repair = Repair(claim.correction or words, tree=tree, is_declared=True)
    if twin.is_number:
        return dataclasses.replace(repair, value=twin.right)
    return dataclasses.replace(repair, formula=unparse(tree, True), is_edit=True)
