"""Judging a formula over its domain: an identity, a bound or a limit."""

import dataclasses
from collections.abc import Iterator
from fractions import Fraction

from lmomforge.verify.audit.cases import cases, whole_cases
from lmomforge.verify.audit.comparison import Outcome, Result, compare, digits_for
from lmomforge.verify.audit.confirming import confirm
from lmomforge.verify.audit.finding import Counterexample, exactly, written
from lmomforge.verify.audit.scope import Case
from lmomforge.verify.audit.statement import Statement
from lmomforge.verify.audit.subsamples import sample
from lmomforge.verify.audit.truths import ClosedForms

_ATTEMPTS = 4
_SECOND_LOOKS = 6


@dataclasses.dataclass
class Survey:
    """What the cases of a claim showed."""

    held: list[Outcome] = dataclasses.field(default_factory=list)
    counterexample: tuple[Outcome, str] | None = None
    """A failure as the independent route found it, and the name of that route."""
    obstacle: str = ""
    """Why the claim can be neither accepted nor refuted."""


def _member(statement: Statement, case: Case) -> tuple[Fraction | None, ...]:
    return tuple(case.get(p.name.removesuffix(".level")) for p in statement.reals)


def outcomes(statement: Statement) -> Iterator[tuple[Outcome, bool]]:
    """Each case's outcome by the closed forms, and whether the case is ordinary."""
    digits, slow = digits_for(statement), statement.uses("integral")
    covered: set[object] = set()
    tried: set[object] = set()
    too_hard: set[object] = set()
    passed_over: list[Case] = []

    def every() -> Iterator[tuple[Case, bool]]:
        yield from cases(statement)
        if not covered and not slow:
            yield from whole_cases(statement)
        elif not covered:  # An integral that diverges at one order may have a value at the next.
            for case in passed_over[:_SECOND_LOOKS]:
                too_hard.clear()
                yield case, False

    for case, ordinary in every():
        indices = tuple(case[name] for name in statement.integers)
        member = _member(statement, case)
        # Integrals are slow: settle each combination of indices once, on the first easy member.
        if slow and (
            member in too_hard or (indices in covered and (member in tried or len(tried) > 2))
        ):
            passed_over.append(case)
            continue
        outcome = compare(statement, case, ClosedForms(), digits)
        tried.add(member)
        if outcome.result is Result.HOLDS:
            covered.add(indices)
        elif outcome.result is Result.UNCLEAR and outcome.left is not None:
            too_hard.add(member)
        yield outcome, ordinary


def survey(statement: Statement, confirming: bool = True) -> Survey:
    """Test every case, stopping at the first failure that is confirmed."""
    found, failures, unclear, outside = Survey(), 0, [], "There is no case to test."
    for outcome, ordinary in outcomes(statement):
        if outcome.result is Result.HOLDS:
            found.held.append(outcome)
        elif outcome.result is Result.OUTSIDE:
            outside = outcome.why
        elif outcome.result is Result.UNCLEAR:
            unclear += [outcome] * ordinary
        else:
            found.obstacle = (
                "It fails against our closed form, but quadrature could not confirm that."
            )
            failures += 1
            found.counterexample = confirm(statement, outcome) if confirming else None
            if found.counterexample or not confirming or failures == _ATTEMPTS:
                return found
    if found.obstacle:
        return found
    # One member may sit on a removable singularity, and an integrand may be too hard for several.
    members = {_member(statement, outcome.case) for outcome in unclear}
    excusable = len(members) == 1 or statement.uses("integral")
    if unclear and not (excusable and _covers(statement, found.held, unclear)):
        why = unclear[0].why or "too few digits are known"
        found.obstacle = f"{where(statement, unclear[0].case) or 'As written'}, {why}."
    elif not found.held:
        found.obstacle = f"No case is inside its domain. {outside}"
    return found


def _covers(statement: Statement, held: list[Outcome], unclear: list[Outcome]) -> bool:
    def indices(outcomes: list[Outcome]) -> set[tuple[Fraction, ...]]:
        return {tuple(outcome.case[name] for name in statement.integers) for outcome in outcomes}

    return indices(unclear) <= indices(held)


def point(statement: Statement, case: Case) -> dict[str, str]:
    """A case in words and numbers."""
    values = {name: exactly(value) for name, value in case.items()} | dict(statement.claim.at)
    if statement.is_sampled:
        values["sample"] = " ".join(map(str, sample(int(case["n"]))))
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
