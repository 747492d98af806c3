"""The verdict on a series that diverges where the other side has a value."""

from lmomforge.verify.audit.evaluate.comparison import Outcome
from lmomforge.verify.audit.judge import identities
from lmomforge.verify.audit.judge.judgement import Counterexample, Judgement, exactly, written
from lmomforge.verify.audit.read.statement import Statement


def judge_divergent(statement: Statement, found: identities.Survey) -> Judgement:
    """It says where the series does hold."""
    assert found.counterexample
    claim, (failure, route) = statement.claim, found.counterexample
    true = written(failure.right if failure.left is None else failure.left)
    example = Counterexample(identities.point(statement, failure.case), "no sum", true, route)
    exists = f"{claim.left} exists" if claim.quantity else "the other side has a value"
    reason = f"The series diverges where {exists}: {failure.divergence}."
    reason += f" {_where_it_holds(statement, found)}"
    return Judgement(claim, "refuted", reason, example, cause=f"{claim.label}: {reason}")


def _where_it_holds(statement: Statement, found: identities.Survey) -> str:
    if not found.held:
        return "It was found to hold in no case."
    first = identities.where(statement, found.held[0].case).removeprefix("At ")
    if not (infinite := [outcome for outcome in found.held if outcome.has_tail]):
        return f"It was found to hold only where it terminates, as at {first}."
    for name in infinite[0].case:
        if side := _side(name, infinite, found.diverged):
            return f"It holds in the {len(infinite)} case(s) tried that have {side}."
    first = identities.where(statement, infinite[0].case).removeprefix("At ")
    return f"It holds in {len(found.held)} other case(s), as at {first}."


def _side(name: str, held: list[Outcome], diverged: list[Outcome]) -> str:
    """A range of one variable that has all that hold, and none that diverge."""
    good, bad = ([outcome.case[name] for outcome in group] for group in (held, diverged))
    if any(min(good) <= value <= max(good) for value in bad):
        return ""
    return f"{name} from {exactly(min(good))} to {exactly(max(good))}"
