"""Signs that the text has turned from the distribution to something else, in the same symbols."""

import re
from collections.abc import Iterator, Sequence

from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript import trees, words
from lmomforge.verify.audit.manuscript.abbreviations import Glossary
from lmomforge.verify.audit.manuscript.formulas import Scope
from lmomforge.verify.audit.manuscript.passages import Said
from lmomforge.verify.audit.manuscript.proposals import Proposal
from lmomforge.verify.audit.manuscript.screen import Outcome
from lmomforge.verify.audit.manuscript.symbols import squeezed, symbols_in, whole_symbol

_VARIABLES = tuple("XYZTWUV")


def doubts(proposal: Proposal, others: Sequence[Proposal], glossary: Glossary) -> Iterator[str]:
    """The reasons why a statement that fails may not be about all of its distribution."""
    said, distribution = proposal.said, proposal.distribution
    held = [p for p in others if p.distribution is distribution and _is_telling(p)]
    if any("to" in each.relations for each in (*said.conditions, *said.premises)):
        yield "It may hold only in the limit that its sentence names."
    numbers = (part.text for part in proposal.reading.right.walk() if part.kind == "number")
    if sum(len(number.partition(".")[2]) > 2 for number in set(numbers)) > 2:
        yield "It has several decimal coefficients, and so may be an approximation."
    if _is_a_lone_parameter(proposal):
        yield "It may only say what a parameter is called."
    if said.is_cell or not distribution.versions:
        return
    if proposal.outcome != Outcome.FAILS:
        yield from _of_conditions(proposal, glossary)
    if any(said in version.said for version in distribution.versions):
        return
    if owner := words.other_owner(said.lead.rpartition("$$")[2]):
        yield f"Its words give it to {owner!r}, which may not be the distribution."
    anchors = [distribution.origin, *(p.said for p in held if p.said.number < said.number)]
    since = glossary.text.said[max(each.number for each in anchors) + 1 : said.number]
    for other in since:
        if other.passage is said.passage and _is_another_variable(other, proposal):
            yield f"It may be about the variable {other.statement.printed[:40]}."
    if not any(p.said.number > said.number for p in held):
        own = {each for version in distribution.versions for each in version.said}
        for other in since:
            if other not in own and _may_define(other, others, proposal):
                yield f"It may be about the distribution at line {other.statement.place.line}."
    if first := next((p for p in held if _is_restated(p, proposal)), None):
        line = first.said.statement.place.line
        yield f"Line {line} gives this quantity rightly, so here something else may be meant."


def _is_telling(proposal: Proposal) -> bool:
    return proposal.outcome == Outcome.HOLDS and not trees.has_quantity(proposal.reading.right)


def _is_a_lone_parameter(proposal: Proposal) -> bool:
    """As in "mean: mu", which a list of the lognormal's parameters may have."""
    symbol = whole_symbol(proposal.said.statement.printed)
    return bool(symbol and symbol.inside is None and symbol.power in ("", "2"))


def _is_another_variable(said: Said, proposal: Proposal) -> bool:
    """Whether it is a function of random variables, such as Y = log X or 1/X."""
    if "sim" in said.statement.relations or set(said.statement.relations) - {"=", ":="}:
        return False
    last = said.statement.members[-1]
    symbol = whole_symbol(last)
    if (symbol and not symbol.power) or "," in last or re.search(r"\\(min|max)|E|Var|P", last):
        return False
    is_of_order = "order" in proposal.said.announced and re.search(r":|_\{\(", last)
    is_named = not said.statement.relations or bool(said.left and said.left.base in _VARIABLES)
    variables = (s for s in symbols_in(last) if s.base in _VARIABLES and s.inside is None)
    return is_named and any(variables) and not is_of_order


def _may_define(said: Said, others: Sequence[Proposal], proposal: Proposal) -> bool:
    """Whether it displays a pdf or the like that is not found to be the distribution's."""
    if not (said.maths.is_display and said.subject and said.subject.role in ("pdf", "cdf")):
        return False
    if said.is_introduced or "order" in said.announced or not said.is_equation:
        return False
    own = (p for p in others if p.said is said and p.distribution is proposal.distribution)
    return not any(p.outcome <= Outcome.UNKNOWN for p in own)


def _is_restated(first: Proposal, later: Proposal) -> bool:
    """Whether both give one quantity in closed form, each with a sentence of its own."""
    is_apart = first.said.passage.document is not later.said.passage.document
    if is_apart or first.said.number >= later.said.number or first.said.maths is later.said.maths:
        return False
    readings = first.reading, later.reading
    sides = {tuple(map(trees.text, (r.left, *r.trim, *r.at.values(), *r.tests))) for r in readings}
    is_open = any(trees.has_operator(r.right) or trees.has_quantity(r.right) for r in readings)
    has_baseline = re.search(r"[Gg]\}?\(", squeezed(first.equation.right))
    return len(sides) == 1 and not (is_open or has_baseline or later.said.statement.members[2:])


def _of_conditions(proposal: Proposal, glossary: Glossary) -> Iterator[str]:
    """For one that fails at some members only: an inequality of its section may leave those out."""
    said, distribution = proposal.said, proposal.distribution
    if re.search("[<>]|\\\\[lg]e", said.passage.section[-1].text if said.passage.section else ""):
        yield "Its heading has a condition."
    free = set(distribution.parameters).difference(*map(trees.unknowns, proposal.reading.tests))
    for other in glossary.text.said[: said.number]:
        if other.is_equation or not other.passage.is_beside(said.passage) or other.owner:
            continue
        scope = Scope(glossary, other, distribution.parameters, distribution.letters)
        try:
            tests = [trees.spelled_out(test) for test in scope.tests(other.statement, {})]
        except Error:
            continue
        for test in tests:
            names = set(trees.unknowns(test))
            is_on_them = names & free and names <= {*free, *proposal.reading.whole}
            if is_on_them and test.text in ("Lt", "Le") and not distribution.domain.implies(test):
                yield f"It may be meant only for {other.statement.printed[:40]}."
