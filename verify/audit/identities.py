"""Judging a formula over its domain: an identity, a bound or a limit."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import flint

from lmomforge.errors import Error
from lmomforge.verify import balls
from lmomforge.verify.audit.cases import cases, cases_at, is_slow, whole_cases
from lmomforge.verify.audit.comparison import BITS, Outcome, Result, compare, digits_for
from lmomforge.verify.audit.confirming import confirm
from lmomforge.verify.audit.finding import Counterexample, exactly, written
from lmomforge.verify.audit.landmarks import switches
from lmomforge.verify.audit.ranges import MAX_SAMPLE
from lmomforge.verify.audit.scope import Case, Scope
from lmomforge.verify.audit.statement import Statement
from lmomforge.verify.audit.subsamples import KIND, sample
from lmomforge.verify.audit.truths import ClosedForms

MAX_COMBINATIONS = 50_000
_ATTEMPTS = 4
_LOOKS = 60
_LOOKS_IF_SLOW = 8
_SHOWN = 4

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


def outcomes(statement: Statement) -> Iterator[tuple[Outcome, bool]]:
    """Each case's outcome by the closed forms, and whether the case is ordinary."""
    digits, looks = digits_for(statement), _LOOKS_IF_SLOW if is_slow(statement) else _LOOKS
    settled: set[Indices] = set()
    tried: set[object] = set()

    def every() -> Iterator[tuple[Case, bool]]:
        yield from cases(statement)
        if not settled and not statement.uses("integral"):
            yield from ((case, False) for case in whole_cases(statement))
        for indices in _combinations(statement):
            others = cases_at(statement, dict(zip(statement.integers, indices, strict=True)))
            for _ in range(looks):
                if indices in settled or (case := next(others, None)) is None:
                    break
                yield case, False

    for case, ordinary in every():
        if (key := frozenset(case.items())) in tried:
            continue
        tried.add(key)
        outcome = compare(statement, case, ClosedForms(), digits)
        if outcome.result in (Result.HOLDS, Result.FAILS):
            settled.add(_indices(statement, case))
        yield outcome, ordinary


def survey(statement: Statement, confirming: bool = True) -> Survey:
    """Test every case, stopping at the first failure that is confirmed."""
    found, failures = Survey(), 0
    unsettled: list[tuple[Outcome, bool]] = []
    for outcome, ordinary in outcomes(statement):
        if outcome.result is Result.HOLDS:
            found.held.append(outcome)
        elif outcome.result is not Result.FAILS:
            unsettled.append((outcome, ordinary))
        else:
            found.obstacle = found.obstacle or (
                f"{where(statement, outcome.case) or 'As written'}, it seems to fail,"
                " but that could not be confirmed by an enclosure or by quadrature."
            )
            failures += 1
            found.counterexample = confirm(statement, outcome) if confirming else None
            if found.counterexample or not confirming or failures == _ATTEMPTS:
                return found
    if not found.obstacle:
        found.obstacle = _gap(statement, found.held, unsettled)
    if not found.obstacle:
        found.left_out = _left_out(statement, found.held, [outcome for outcome, _ in unsettled])
    if MAX_SAMPLE in statement.sizes and found.left_out:  # That is our limit, and not the claim's.
        found.obstacle = f"{found.left_out} The limit is {MAX_SAMPLE} observations."
    return found


def _gap(statement: Statement, held: list[Outcome], unsettled: list[tuple[Outcome, bool]]) -> str:
    """Why the cases that held do not speak for the whole claim, if they do not."""
    unclear = [outcome for outcome, _ in unsettled if outcome.result is Result.UNCLEAR]
    ordinary = [o for o, is_ordinary in unsettled if is_ordinary and o.result is Result.UNCLEAR]
    covered = {_indices(statement, outcome.case) for outcome in held}
    doubts = [o for o in (*ordinary, *unclear) if _indices(statement, o.case) not in covered]
    # One member may sit on a removable singularity, and an integrand may be too hard for several.
    if len({_member(statement, o.case) for o in ordinary}) > 1 and not statement.uses("integral"):
        doubts = ordinary
    if doubts := doubts or _past_kinks(statement, held, unclear):
        why = doubts[0].why or "too few digits are known"
        return f"{where(statement, doubts[0].case) or 'As written'}, {why}."
    if not held:
        why = unsettled[-1][0].why if unsettled else "There is no case to test."
        return f"No case is inside its domain. {why}"
    if _count(statement) > MAX_COMBINATIONS:
        return (
            f"It holds at {len(covered):,} of its {_count(statement):,} combinations of indices."
            f" The others were left out: the limit is {MAX_COMBINATIONS:,}."
        )
    return ""


def _past_kinks(statement: Statement, held: list[Outcome], unclear: list[Outcome]) -> list[Outcome]:
    """The unclear cases on a side of the claim's kinks on which none held."""
    kinks = [
        operand
        for tree in dict.fromkeys(statement.nodes)
        if tree.kind == "call" and tree.text in ("abs", "sign", "max", "min")
        for operand, _, _ in switches(tree)
        if not any(part.kind == "call" and part.text == "integral" for part in operand.walk())
    ]
    if not kinks or not unclear:
        return []

    def sides(outcome: Outcome) -> set[tuple[int, bool]]:
        scope, found = Scope(statement, outcome.case, ClosedForms()), set()
        for number, kink in enumerate(kinks):
            with contextlib.suppress(ArithmeticError, Error):
                if (value := balls.real(scope(kink))) != 0:
                    found.add((number, bool(value > 0)))
        return found

    with flint.ctx.workprec(BITS):
        seen = {side for outcome in held for side in sides(outcome)}
        return [outcome for outcome in unclear if sides(outcome) - seen]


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
