"""Conditions under which a moment is said to exist: beside its formula, or in words."""

import re
from collections.abc import Sequence
from dataclasses import replace

from lmomforge.derive.syntax.tree import FormulaError, Node
from lmomforge.verify.audit.manuscript import trees, words
from lmomforge.verify.audit.manuscript.abbreviations import Glossary
from lmomforge.verify.audit.manuscript.distributions import Distribution
from lmomforge.verify.audit.manuscript.notations import SPELLED_OUT
from lmomforge.verify.audit.manuscript.passages import Said
from lmomforge.verify.audit.manuscript.proposals import Proposal
from lmomforge.verify.audit.manuscript.readings import Equation, readings
from lmomforge.verify.audit.manuscript.screen import Outcome
from lmomforge.verify.audit.manuscript.symbols import symbols_in

_MAY_DIVERGE = re.compile(r"mean|variance|sd|skew|kurtosis|mu|central|lambda|tau|order_mean")
_SAYS = re.compile(
    r"\b(?:exists?|(?:is|are) (?:finite|defined)) +"
    r"(?P<how>if,? and only if,?|iff|only (?:if|for|when)"
    r"|if|for|when(?:ever)?|provided(?: that)?|as long as) *$"
)
_ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4"}


def limits(proposal: Proposal) -> list[Node]:
    """The inequalities that come with a moment's formula, if they leave out some members."""
    reading, said, distribution = proposal.reading, proposal.said, proposal.distribution
    is_moment = _MAY_DIVERGE.match(reading.left.text) and not said.is_cell and distribution.versions
    is_last = proposal.equation.right == said.statement.members[-1]
    if not (is_moment and is_last) or proposal.outcome > Outcome.UNKNOWN:
        return []
    found = [
        test
        for test in reading.tests
        if test.text in ("Lt", "Le") and set(trees.unknowns(test)) & set(distribution.parameters)
    ]
    if all(distribution.domain.implies(test) for test in found):
        return []
    return found if said.conditions or said.premises else []


def stated_in(said: Said) -> Equation | None:
    """For an inequality after words such as "the variance exists if", what is said to exist."""
    says = _SAYS.search(said.lead)
    if not says or said.is_equation or not said.statement.relations or said.owner:
        return None
    clause = re.split(r"[,;]|\b(?:and|while|but|whereas)\b", said.lead[: says.start()])[-1]
    cues = words.cues(clause)
    if len(cues) != 1 or words.hedge(clause) or re.search(r"\b(not|no)\b", clause):
        return None
    left = SPELLED_OUT.get(cues[0], "") if _MAY_DIVERGE.match(cues[0]) else ""
    if cues[0] == "moment":
        letters = [
            s.base for m in said.statement.members for s in symbols_in(m) if s.base in "rnksm"
        ]
        orders = [order for word, order in _ORDINALS.items() if word in clause]
        orders += [letter for letter in letters if re.search(rf"\b{letter}\b", clause)] or letters
        left = rf"\mu'_{{{orders[0]}}}" if orders else ""
    conditions = [said.statement, *said.statement.conditions]
    return Equation(replace(said, conditions=conditions, premises=[]), left, "0") if left else None


def proposed(equation: Equation, rivals: Sequence[Distribution], glossary: Glossary) -> Proposal:
    """It as a claim about the first distribution whose parameters it is in."""
    for distribution in rivals:
        reading = readings(equation, distribution, glossary)[0]
        if reading.tests and not reading.doubt:
            proposal = Proposal(equation, distribution, [(reading, Outcome.UNKNOWN)])
            if "only" in equation.said.lead[-12:] and not kind(equation.said):
                proposal.doubts.append("The words make the condition necessary, and no more.")
            if _is_continued(equation.said, glossary):
                proposal.doubts.append("Its sentence goes on with more conditions.")
            return proposal
    raise FormulaError("Its condition cannot be read.")


def _is_continued(said: Said, glossary: Glossary) -> bool:
    following = glossary.text.said[said.number + 1 : said.number + 2]
    return any(
        re.search(r"\$ *,? *(and|or)? *$", other.lead) and other.is_supposed for other in following
    )


def kind(said: Said) -> dict[str, bool]:
    """The key that a claim has for "if and only if"."""
    says = _SAYS.search(said.lead)
    return {"necessary": True} if says and re.match("iff|if,? and", says["how"]) else {}
