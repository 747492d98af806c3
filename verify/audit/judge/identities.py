"""Judging a formula over its domain: an identity, a bound or a limit."""

import dataclasses
import itertools
import math
from collections.abc import Generator, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus.summation import GROWING, SLOW
from lmomforge.verify.audit.evaluate.comparison import (
    INTEGRAL_DIGITS,
    Outcome,
    Result,
    closed_forms_for,
    compare,
    digits_for,
)
from lmomforge.verify.audit.evaluate.confirming import confirm
from lmomforge.verify.audit.evaluate.scope import Case
from lmomforge.verify.audit.evaluate.subsamples import KIND, sample
from lmomforge.verify.audit.evaluate.truths import ROUGH_DIGITS, ClosedForms
from lmomforge.verify.audit.judge.judgement import Counterexample, exactly, written
from lmomforge.verify.audit.read.ranges import MAX_SAMPLE
from lmomforge.verify.audit.read.statement import Statement
from lmomforge.verify.audit.search.cases import (
    cases,
    cases_at,
    inside_support,
    is_slow,
    pointed_cases,
    whole_cases,
)
from lmomforge.verify.audit.search.probes import STRETCH, Probe

MAX_COMBINATIONS = 50_000
_ATTEMPTS = 8
_ATTEMPTS_IF_DEAR = 4
_OTHER_MEMBERS = 5
_LOOKS = 60
_LOOKS_IF_SLOW = 8
_SHOWN = 4
_REMOTE = 10**5
_HELD_FOR_EACH_MISS = 6

Indices = tuple[Fraction, ...]


@dataclasses.dataclass
class Survey:
    """What the cases of a claim showed."""

    held: list[Outcome] = dataclasses.field(default_factory=list)
    counterexample: tuple[Outcome, str] | None = None
    """A failure as the independent route found it, and the name of that route."""
    obstacle: str = ""
    """Why the claim can be neither accepted nor refuted."""
    left_out: str = ""
    """The indices at which it says nothing, as where its moments do not exist."""
    diverged: list[Outcome] = dataclasses.field(default_factory=list)


def _member(statement: Statement, case: Case) -> tuple[Fraction | None, ...]:
    return tuple(case.get(p.name.removesuffix(".level")) for p in statement.reals)


def _indices(statement: Statement, case: Case) -> Indices:
    return tuple(case[name] for name in statement.integers)


def _combinations(statement: Statement) -> Iterator[Indices]:
    """Every combination of indices, or none if they are past the limit."""
    if _count(statement) <= MAX_COMBINATIONS:
        yield from itertools.product(*(map(Fraction, r) for r in statement.integers.values()))


def _count(statement: Statement) -> int:
    return math.prod(map(len, statement.integers.values()))


class Trial(NamedTuple):
    """An outcome, and what it means if it is unclear."""

    outcome: Outcome
    is_ordinary: bool = False
    is_needed: bool = False
    """Whether no other case speaks for its part of the domain."""


class Search:
    """The outcomes of a claim by the closed forms. Later cases follow from those before them."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self._known: dict[object, Outcome] = {}
        self._settled: set[Indices] = set()

    def __iter__(self) -> Iterator[Trial]:
        statement = self.statement
        for case, ordinary in cases(statement):
            yield from self._tried(case, ordinary)
        if not self._settled and not statement.uses("integral"):
            for case in whole_cases(statement):
                yield from self._tried(case)
        held = [o.case for o in self._known.values() if o.result is Result.HOLDS]
        held = [{n: v for n, v in case.items() if n not in statement.claim.limit} for case in held]
        for probe in pointed_cases(statement, held):
            yield from self._probed(probe, held)
        for indices in _combinations(statement):
            others = cases_at(statement, dict(zip(statement.integers, indices, strict=True)))
            for _ in range(_LOOKS_IF_SLOW if is_slow(statement) else _LOOKS):
                if indices in self._settled or (other := next(others, None)) is None:
                    break
                yield from self._tried(other)

    def _tried(self, case: Case, ordinary: bool = False) -> Generator[Trial, None, Outcome]:
        if (key := frozenset(case.items())) not in self._known:
            self._known[key] = outcome = self._compared(case)
            if outcome.result in (Result.HOLDS, Result.FAILS):
                self._settled.add(_indices(self.statement, case))
            yield Trial(outcome, ordinary)
        return self._known[key]

    def _compared(self, case: Case) -> Outcome:
        """Once a case has held, a quadrature gets fewer digits."""
        statement = self.statement
        if self._settled and is_rough(statement):
            outcome = compare(statement, case, ClosedForms(ROUGH_DIGITS), INTEGRAL_DIGITS)
        else:
            outcome = compare(statement, case, closed_forms_for(statement), digits_for(statement))
        if outcome.result is Result.FAILS and not outcome.is_vouched and _is_remote(case):
            return Outcome(Result.UNCLEAR, case, why="an integral in it is too hard")
        return outcome

    def _probed(self, probe: Probe, held: list[Case]) -> Iterator[Trial]:
        """Where one member is too hard to settle a spot, or to confirm its failure, try others."""
        first = yield from self._tried(probe.case)
        # One point without a value may be a removable singularity.
        is_open = probe.stands_for == STRETCH or (probe.stands_for and not _has_no_value(first))
        if first.result is Result.HOLDS or not (first.result is Result.FAILS or is_open):
            return
        members = {_member(self.statement, case): case for case in held}.values()
        for base in [*members][: -_OTHER_MEMBERS - 1 : -1]:
            kept = {name: probe.case[name] for name in self.statement.integers}
            for case in inside_support(self.statement, {**base, **kept, **probe.spot}):
                again = yield from self._tried(case)
                if again.result is Result.HOLDS and first.result is not Result.FAILS:
                    return
        if first.result is Result.UNCLEAR:
            yield Trial(first, is_needed=True)


def is_rough(statement: Statement) -> bool:
    """Whether it would have many digits, each case taking a quadrature."""
    is_plain = not (statement.is_dear or statement.claim.limit)
    return is_plain and is_slow(statement)


def _is_remote(case: Case) -> bool:
    """Whether it is so far out that the mere estimate of an integral says nothing."""
    return any(abs(value) > _REMOTE for value in case.values())


def _has_no_value(outcome: Outcome) -> bool:
    """As at 0/0, or at 0^0; and not for want of digits."""
    return "no value" in outcome.why or "what is meant" in outcome.why


def survey(statement: Statement, confirming: bool = True) -> Survey:
    """Test every case, stopping at the first failure that is confirmed."""
    found, failures, misses = Survey(), 0, 0
    attempts = (
        _ATTEMPTS_IF_DEAR if statement.is_dear and not statement.uses("integral") else _ATTEMPTS
    )
    unsettled: list[Trial] = []
    for trial in Search(statement):
        outcome = trial.outcome
        if outcome.result is Result.HOLDS:
            found.held.append(outcome)
        elif outcome.result is not Result.FAILS:
            unsettled.append(trial)
        elif outcome.divergence:  # The search goes on, for where it holds or is plainly wrong.
            found.diverged.append(outcome)
            if not confirming:
                break
        elif outcome.is_extrapolated and len(found.held) >= _HELD_FOR_EACH_MISS * (misses + 1):
            # Where a series' law sets in very late, extrapolation takes it for another.
            misses += 1
            if confirming and (confirmed := confirm(statement, outcome)):
                found.counterexample = confirmed
                break
        else:
            found.obstacle = found.obstacle or (
                f"{where(statement, outcome.case) or 'As written'}, it seems to fail,"
                " but that could not be confirmed by an enclosure or by quadrature."
            )
            failures += 1
            found.counterexample = confirm(statement, outcome) if confirming else None
            if found.counterexample or not confirming or failures == attempts:
                break
    for outcome in found.diverged[:_ATTEMPTS]:
        found.obstacle = f"{where(statement, outcome.case) or 'As written'}, a series diverges."
        if confirming and not found.counterexample:
            found.counterexample = confirm(statement, outcome)
    if not found.obstacle:
        found.obstacle = _gap(statement, found.held, unsettled)
    if not found.obstacle:
        found.left_out = _left_out(statement, found.held, [trial.outcome for trial in unsettled])
    if misses and not found.obstacle:
        unsure = f"In {misses} more, a series could not be summed reliably."
        found.left_out = f"{unsure} {found.left_out}".strip()
    if MAX_SAMPLE in statement.sizes and found.left_out:  # That is our limit, and not the claim's.
        found.obstacle = f"{found.left_out} The limit is {MAX_SAMPLE} observations."
    return found


def _gap(statement: Statement, held: list[Outcome], unsettled: list[Trial]) -> str:
    """Why the cases that held do not speak for the whole claim, if they do not."""
    unclear = [trial for trial in unsettled if trial.outcome.result is Result.UNCLEAR]
    ordinary = [trial.outcome for trial in unclear if trial.is_ordinary]
    covered = {_indices(statement, outcome.case) for outcome in held}
    doubts = [
        t.outcome
        for t in unclear
        if t.is_needed or _indices(statement, t.outcome.case) not in covered
    ]
    # One member may sit on a removable singularity, and an integrand may be too hard for several.
    if len({_member(statement, o.case) for o in ordinary}) > 1 and not statement.is_dear:
        doubts = ordinary
    doubts += [outcome for outcome in ordinary if outcome.why == GROWING]
    if statement.has_series and not any(outcome.has_tail for outcome in held):
        doubts += [t.outcome for t in unclear if t.outcome.why == SLOW or t.outcome.has_tail]
    if doubts:
        why = doubts[0].why or "too few digits are known"
        return f"{where(statement, doubts[0].case) or 'As written'}, {why}."
    if not held:
        why = unsettled[-1].outcome.why if unsettled else "There is no case to test."
        return f"No case is inside its domain. {why}"
    if _count(statement) > MAX_COMBINATIONS:
        return (
            f"It holds at {len(covered):,} of its {_count(statement):,} combinations of indices."
            f" The others were left out: the limit is {MAX_COMBINATIONS:,}."
        )
    return ""


def _left_out(statement: Statement, held: list[Outcome], unsettled: Sequence[Outcome]) -> str:
    covered = {_indices(statement, outcome.case) for outcome in held}
    missing = [indices for indices in _combinations(statement) if indices not in covered]
    if not missing:
        return ""
    shown = "; ".join(
        ", ".join(f"{name} = {i}" for name, i in zip(statement.integers, indices, strict=True))
        for indices in missing[:_SHOWN]
    )
    more = f" and {len(missing) - _SHOWN:,} more" if len(missing) > _SHOWN else ""
    why = next((o.why for o in unsettled if _indices(statement, o.case) == missing[0]), "")
    return f"Left out, with no case inside its domain: {shown}{more}. {why}".strip()


def point(statement: Statement, case: Case) -> dict[str, str]:
    """A case in words and numbers."""
    values = {name: exactly(value) for name, value in case.items()} | dict(statement.claim.at)
    if statement.is_sampled:
        values.pop(KIND, None)
        observations = sample(int(case["n"]), int(case.get(KIND, 0)))
        values["sample"] = " ".join(exactly(balls.to_fraction(value)) for value in observations)
    return values


def where(statement: Statement, case: Case) -> str:
    """The same, to begin a sentence."""
    values = ", ".join(f"{name} = {value}" for name, value in point(statement, case).items())
    return f"At {values}" if values else ""


def counterexample(statement: Statement, outcome: Outcome, route: str) -> Counterexample:
    """A failure, with enough digits to show it."""
    digits = max(12, outcome.agreeing_digits + 6)
    claimed, true = written(outcome.right, digits), written(outcome.left, digits)
    return Counterexample(point(statement, outcome.case), claimed, true, route)
