"""A condition of existence, as an identity between two sides that are each 1 or 0."""

from dataclasses import replace

from lmomforge.verify.audit.judge import identities
from lmomforge.verify.audit.judge.judgement import Counterexample, Judgement
from lmomforge.verify.audit.read.statement import Statement


def judge_existence(statement: Statement) -> Judgement:
    """Its left side is `exists(...)`, and its right side switches where the condition does."""
    claim = statement.claim
    identity = replace(statement, claim=replace(claim, relation="="))
    found = identities.survey(identity)
    if found.counterexample:
        failure, route = found.counterexample
        words = ("does not exist", "exists")
        claimed, true = words[bool(failure.right == 1)], words[bool(failure.left == 1)]
        example = Counterexample(identities.point(statement, failure.case), claimed, true, route)
        reason = f"At the counterexample {claim.left} {true}."
        cause = f"{claim.label}: the condition for {claim.left} to exist is wrong."
        return Judgement(claim, "refuted", reason, example, cause=cause)
    if found.obstacle:
        return Judgement(claim, "undecided", found.obstacle)
    return Judgement(claim, "agrees", f"It holds in {len(found.held)} case(s).")
