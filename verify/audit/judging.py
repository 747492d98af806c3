"""From claims to judgements, each claim within its time limit and apart from the others.

A verdict comes first, and is kept whatever becomes of the proof, the repair or the test of doubles.
"""

import contextlib
import functools
import itertools
import pickle
import tempfile
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pebble

from lmomforge.core import pool, sources
from lmomforge.core.time_limit import STOPPED, fatal_after, seconds_to_derive, too_slow, within
from lmomforge.derive.syntax.tree import Node
from lmomforge.errors import Error
from lmomforge.verify.audit.evaluate.comparison import INTEGRAL_DIGITS, Outcome, digits_for
from lmomforge.verify.audit.judge import decimals, definitions, identities, proof, simulated
from lmomforge.verify.audit.judge.correlations import Correlated
from lmomforge.verify.audit.judge.divergence import judge_divergent
from lmomforge.verify.audit.judge.existence import judge_existence
from lmomforge.verify.audit.judge.fragility import fragility
from lmomforge.verify.audit.judge.judgement import VERDICTS, Judgement
from lmomforge.verify.audit.judge.printed import Number, judge_printed
from lmomforge.verify.audit.read.kinds import Claim, DefinitionClaim, PairClaim, StudyClaim
from lmomforge.verify.audit.read.statement import Parsed, Statement, read_whole
from lmomforge.verify.audit.repair import smallest

TIME_LIMIT = 30.0


class _Addition(NamedTuple):
    """Work that may add to a judgement."""

    name: str
    work: Callable[[Judgement], Judgement]
    is_remedy: bool = True


class _Judged(NamedTuple):
    judgement: Judgement
    additions: Sequence[_Addition] = ()


def judge(claim: Claim, time_limit: float = TIME_LIMIT, *, remedies: bool = True) -> Judgement:
    """The judgement on one claim. Without `remedies` it has no repair, and no test of doubles."""
    if isinstance(claim, StudyClaim):
        return _judge_study([claim])[0]
    claim = _marked(claim, lambda family: _refusal(sources.source_of(family)))
    judgement, additions = _verdict(claim, time_limit, remedies)
    for addition in additions:
        judgement = _added(judgement, addition, time_limit)
    return judgement


_refusal = functools.lru_cache(maxsize=256)(definitions.refusal_of)


def _marked(claim: Claim, refusal: Callable[[str], str]) -> Claim:
    """The claim, with an obstacle in each reading whose family is refused."""
    obstacle = claim.obstacle or next(filter(None, map(refusal, claim.families)), "")
    others = tuple(_marked(other, refusal) for other in claim.alternatives)
    return replace(claim, obstacle=obstacle, alternatives=others)


def _judge_study(claims: Sequence[StudyClaim]) -> list[Judgement]:
    return [_doubted(found, found.claim.doubt) for found in simulated.judge_study(claims)]


def _doubted(found: Judgement, doubt: str) -> Judgement:
    if doubt and found.verdict == "refuted":
        reason = f"As read it fails, but that may not be the authors' fault. {doubt}"
        return replace(found, verdict="undecided", reason=reason)
    return found


def _timed_out(claim: Claim, time_limit: float) -> Judgement:
    return Judgement(
        claim, "undecided", f"It was not settled within the time limit of {time_limit:g} s."
    )


def _verdict(claim: Claim, time_limit: float, remedies: bool) -> _Judged:
    """The verdict on the first reading that holds. It is refuted only if every one is."""
    tried = []
    for reading in (claim, *claim.alternatives):
        tried.append(_as_read(reading, time_limit, remedies))
        if tried[-1].judgement.holds:
            break
    if not claim.alternatives:
        return tried[0]
    unsettled = [each for each in tried if each.judgement.verdict == "undecided"]
    chosen = tried[-1] if tried[-1].judgement.holds else (unsettled or tried)[0]
    readings = tuple((each.judgement.claim.reading, each.judgement.verdict) for each in tried)
    reason = chosen.judgement.reason
    if chosen.judgement.verdict == "undecided" and len(unsettled) < len(tried):
        reason += " It fails under another reading."
    return chosen._replace(judgement=replace(chosen.judgement, reason=reason, readings=readings))


def _as_read(claim: Claim, time_limit: float, remedies: bool) -> _Judged:
    """The worst verdict on any of the statements that a claim makes."""
    if isinstance(claim, DefinitionClaim):
        found = within(time_limit, lambda: definitions.judge_definition(claim))
        return _Judged(_doubted(found or _timed_out(claim, time_limit), claim.doubt))
    if claim.obstacle:
        return _Judged(Judgement(claim, "undecided", claim.obstacle))
    try:
        statements = read_whole(claim)
    except Error as error:
        return _Judged(Judgement(claim, "undecided", str(error)))
    parts: list[_Judged] = []

    def judge_each() -> bool:
        # If the left side may stand for something else, so may all that follows it.
        for statement in sorted(statements, key=lambda statement: not statement.doubt):
            parts.append(_judge_statement(statement))
            if parts[-1].judgement.counterexample:
                break
        return True

    if not within(time_limit, judge_each):
        sides = _sides(statements[0])
        parts.append(_Judged(replace(_timed_out(claim, time_limit), sides=sides)))
    judgement, additions = min(
        parts, key=lambda p: (VERDICTS.index(p.judgement.verdict), bool(p.additions))
    )
    if all(part.judgement.verdict == "agrees" and part.additions for part in parts):
        additions = [_Addition("proof", functools.partial(_proved, statements), False), *additions]
    return _Judged(
        judgement, [addition for addition in additions if remedies or not addition.is_remedy]
    )


def _judge_statement(statement: Parsed[Any]) -> _Judged:
    claim = statement.claim
    try:
        if isinstance(claim, PairClaim):
            judged = _Judged(judge_printed(statement, Correlated))
        elif statement.left.kind == "exists":
            judged = _Judged(judge_existence(statement))
        elif claim.is_number:
            judged = _Judged(judge_printed(statement, Number))
        else:
            judged = _judge_formula(statement)
    except Error as error:
        judged = _Judged(Judgement(claim, "undecided", str(error)))
    judgement = replace(judged.judgement, sides=_sides(statement))
    return judged._replace(judgement=_doubted(judgement, claim.doubt or statement.doubt))


def _sides(statement: Parsed[Any]) -> tuple[Node, Node] | None:
    return None if statement.left.kind == "exists" else (statement.left, statement.right)


def _judge_formula(statement: Statement) -> _Judged:
    claim, found = statement.claim, identities.survey(statement)
    if found.counterexample:
        failure, route = found.counterexample
        if failure.divergence:
            return _Judged(judge_divergent(statement, found))
        if decimals.rounding_explains(statement, failure.case):
            reason = "It is not exact, but it holds to within the rounding of its decimals."
            return _Judged(Judgement(claim, "agrees", reason))
        example = identities.counterexample(statement, failure, route)
        searches = [
            _Addition("search for a repair", functools.partial(_repaired, way, statement, failure))
            for way in (smallest.smallest_edit, smallest.derived_form)
        ]
        return _Judged(
            Judgement(claim, "refuted", "It fails at the counterexample.", example), searches
        )
    if found.obstacle:
        return _Judged(Judgement(claim, "undecided", found.obstacle))
    exact = claim.is_equality and not claim.limit
    is_rough = identities.is_rough(statement) and len(found.held) > 1
    digits = INTEGRAL_DIGITS if is_rough else digits_for(statement)
    closeness = f", to {digits} digits" if exact else ""
    reason = f"It holds in {len(found.held)} case(s){closeness}. {found.left_out}".strip()

    def in_doubles(judgement: Judgement) -> Judgement:
        return replace(judgement, doubles=fragility(statement, found.held))

    return _Judged(Judgement(claim, "agrees", reason), [_Addition("test of doubles", in_doubles)])


def _proved(statements: list[Parsed[Any]], judgement: Judgement) -> Judgement:
    if all(map(proof.is_proved, statements)):
        return replace(judgement, verdict="proved", reason=proof.reason(statements))
    return judgement


def _repaired(
    way: Callable[[Statement, Outcome], Any],
    statement: Statement,
    failure: Outcome,
    judgement: Judgement,
) -> Judgement:
    return replace(judgement, repair=judgement.repair or way(statement, failure))


def _added(judgement: Judgement, addition: _Addition, time_limit: float) -> Judgement:
    try:
        return within(time_limit, lambda: addition.work(judgement)) or judgement
    except Error:
        return judgement
    except Exception as error:
        fault = f"lmomforge failed in the {addition.name}: {error!r}"[:300]
        return replace(judgement, reason=f"{judgement.reason} {fault}")


def _judge_and_keep(claim: Claim, time_limit: float, remedies: bool, kept: Path) -> Judgement:
    """`judge`, in a worker that may not live to return: it leaves each judgement in a file."""
    seconds = 2 * time_limit + 5
    with fatal_after(seconds * (1 + len(claim.alternatives)), None):
        judgement, additions = _verdict(claim, time_limit, remedies)
    for addition in additions:
        kept.with_suffix(".new").write_bytes(pickle.dumps(judgement))
        kept.with_suffix(".new").replace(kept)
        # A proof changes the verdict, and so the clock must not decide it.
        with fatal_after(seconds, (4 if addition.is_remedy else 20) * seconds):
            judgement = _added(judgement, addition, time_limit)
    return judgement


def _last_word(claim: Claim, time_limit: float, kept: Path, error: Exception) -> Judgement:
    with contextlib.suppress(FileNotFoundError):
        judgement: Judgement = pickle.loads(kept.read_bytes())
        return judgement
    if isinstance(error, pebble.ProcessExpired) and error.exitcode in STOPPED:
        return _timed_out(claim, time_limit)
    return Judgement(claim, "undecided", f"lmomforge failed on it: {error!r}"[:300])


def _checked(source: sources.Source) -> str:
    with fatal_after(seconds_to_derive(), None):
        return _refusal(source)


class _Jobs:
    """Each family is checked while its claims are judged as if it had passed."""

    def __init__(self, workers: pool.Pool, folder: str, time_limit: float, remedies: bool) -> None:
        self.workers, self.limits = workers, (time_limit, remedies)
        self.checks: dict[sources.Source, Future[str]] = {}
        self.files = (Path(folder, str(number)) for number in itertools.count())

    def start(self, claim: Claim) -> tuple[Future[Judgement] | None, Path]:
        """Nothing is started for a definition, which mostly its family's check settles."""
        families = [f for reading in (claim, *claim.alternatives) for f in reading.families]
        checks = [check for family in families if (check := self._check(family))]
        kept = next(self.files)
        if isinstance(claim, DefinitionClaim):
            return None, kept
        job = self.workers.submit(_judge_and_keep, claim, *self.limits, kept)
        for check in checks:
            check.add_done_callback(lambda done: self._refusal_in(done) and job.cancel())
        return job, kept

    def _check(self, family: str) -> Future[str] | None:
        try:
            source = sources.source_of(family)
        except Error:  # The claim has that as its obstacle.
            return None
        if not (source.is_shipped or source in self.checks):
            self.checks[source] = self.workers.submit(_checked, source)
        return self.checks.get(source)

    @staticmethod
    def _refusal_in(check: Future[str]) -> str:
        try:
            return check.result()
        except Exception as error:
            if isinstance(error, pebble.ProcessExpired) and error.exitcode in STOPPED:
                return f"Its family is refused. {too_slow('it')}"
            return f"Its family is refused. It could not be derived: {error!r}"[:300]

    def refusal(self, family: str) -> str:
        return self._refusal_in(check) if (check := self._check(family)) else ""

    def finish(self, claim: Claim, job: Future[Judgement] | None, kept: Path) -> Judgement:
        marked = _marked(claim, self.refusal)
        is_definition = isinstance(claim, DefinitionClaim)
        if marked.obstacle and not (is_definition or claim.alternatives):
            return Judgement(marked, "undecided", marked.obstacle)
        if is_definition and definitions.is_settled(marked):
            return _verdict(marked, *self.limits).judgement
        if job is None or marked != claim:
            kept = next(self.files)
            job = self.workers.submit(_judge_and_keep, marked, *self.limits, kept)
        try:
            return job.result()
        except Exception as error:
            return _last_word(claim, self.limits[0], kept, error)


def judge_all(
    claims: Sequence[Claim], time_limit: float = TIME_LIMIT, *, remedies: bool = True
) -> Generator[Judgement, None, None]:
    """Findings in order. A worker that hangs or dies costs only the step that it was taking."""
    # The rows of a study share their simulation, whose length the spec sets.
    rows: dict[object, list[StudyClaim]] = {}
    for claim in claims:
        if isinstance(claim, StudyClaim):
            rows.setdefault(claim.study.run, []).append(claim)
    with (
        tempfile.TemporaryDirectory(prefix="lmomforge-audit-") as folder,
        pool.Pool(pool.size(len(claims))) as workers,
    ):
        jobs = _Jobs(workers, folder, time_limit, remedies)
        studies = {run: workers.submit(_judge_study, group) for run, group in rows.items()}
        started = iter([jobs.start(c) for c in claims if not isinstance(c, StudyClaim)])
        for claim in claims:
            if not isinstance(claim, StudyClaim):
                yield jobs.finish(claim, *next(started))
                continue
            try:
                yield studies[claim.study.run].result()[rows[claim.study.run].index(claim)]
            except Exception as error:
                yield _last_word(claim, time_limit, next(jobs.files), error)
