"""What each equation claims, and of which distribution: the reading that fares best."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from lmomforge.derive.syntax.tree import FormulaError, Node
from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript import trees, words
from lmomforge.verify.audit.manuscript.abbreviations import Glossary
from lmomforge.verify.audit.manuscript.distributions import Distribution
from lmomforge.verify.audit.manuscript.formulas import Scope
from lmomforge.verify.audit.manuscript.passages import Said
from lmomforge.verify.audit.manuscript.readings import Equation, NoClaimError, Reading, readings
from lmomforge.verify.audit.manuscript.screen import Outcome, screened
from lmomforge.verify.audit.manuscript.symbols import symbols_in, whole_symbol
from lmomforge.verify.audit.manuscript.trees import ONE, ZERO, our_name

_MAX_RIVALS = 5


@dataclass(eq=False)
class Proposal:
    """An equation as a claim about one distribution, under each of its readings."""

    equation: Equation
    distribution: Distribution
    tried: list[tuple[Reading, Outcome]]
    doubts: list[str] = field(default_factory=list)

    @property
    def said(self) -> Said:
        """The statement that it comes from."""
        return self.equation.said

    @property
    def outcome(self) -> Outcome:
        """The best of its readings'."""
        return min(outcome for _, outcome in self.tried)

    @property
    def reading(self) -> Reading:
        """The one that is put first."""
        return self.tried[0][0]


def equations(said: Said) -> list[Equation]:
    """Each quantity that a statement names, with each of the values that it gives."""
    if not said.is_equation or said.is_supposed:
        return []
    members, relations = said.statement.members, ("=", *said.statement.relations)
    subjects = [i for i, member in enumerate(members) if _is_subject(said, i, member)]
    values = [i for i in range(1, len(members)) if i not in subjects and members[i].strip()]
    spelled = [
        i for i in subjects if (s := whole_symbol(members[i])) and s.base in ("E", "Var", "Pr", "P")
    ]
    if not subjects and any(_is_moment(said, member) for member in members):
        subjects = [0]
    if not values:
        subjects, values = subjects[:1], subjects[1:]
    elif spelled:
        subjects = spelled[:1]
    return [
        Equation(said, members[i], members[j], "approx" in relations[min(i, j) + 1 : max(i, j) + 1])
        for i, j in itertools.product(subjects, values)
    ]


def _is_subject(said: Said, place: int, member: str) -> bool:
    if place == 0:
        return bool(said.subject)
    symbol = whole_symbol(member)
    named = symbol and not symbol.power and said.named(symbol)
    if not (symbol and named) or (symbol.inside is not None and not named.has_brackets):
        return False
    is_last = place == len(said.statement.members) - 1
    return not named.is_function and (not is_last or symbol.base in ("E", "Var"))


def _is_moment(said: Said, member: str) -> bool:
    named = (said.named(symbol) for symbol in symbols_in(member) if symbol.index)
    return any(each and not each.is_function for each in named)


def proposed(equation: Equation, rivals: Sequence[Distribution], glossary: Glossary) -> Proposal:
    """It as a claim about the first distribution for which it holds, or else can be read."""
    found, faults = [], []
    for distribution in rivals:
        try:
            _check_subject(equation, distribution)
            read = readings(equation, distribution, glossary)
        except Error as error:
            faults.append(error)
            continue
        tried = []
        for reading in read:
            tried.append((reading, screened(reading, distribution)))
            if tried[-1][1] == Outcome.HOLDS:
                tried = tried[-1:]
                break
        found.append(proposal := Proposal(equation, distribution, tried))
        if proposal.outcome != Outcome.HOLDS:
            _try_special_cases(proposal, glossary)
        if proposal.outcome == Outcome.HOLDS and not proposal.reading.doubt:
            return proposal
        if len(found) == _MAX_RIVALS:
            break
    if not found:
        raise faults[0] if faults else FormulaError("No distribution is defined or named for it.")
    best = min(found, key=lambda p: (p.outcome != Outcome.HOLDS, bool(p.reading.doubt)))
    passage = equation.said.passage
    others = (p for p in found if p is not best and not p.reading.doubt)
    if best.distribution.is_beside(passage):
        others = (p for p in others if p.distribution.is_beside(passage))
    if any(p.outcome == Outcome.UNKNOWN and _is_as_likely(p, best) for p in others):
        best.doubts.append("It may be about another of the document's distributions.")
    return best


def _is_as_likely(one: Proposal, other: Proposal) -> bool:
    return len(one.distribution.parameters) <= len(other.distribution.parameters)


def _check_subject(equation: Equation, distribution: Distribution) -> None:
    """A left side that is no quantity must be a parameter, or work on a quantity."""
    said, symbol = equation.said, whole_symbol(equation.left)
    if equation.left != said.statement.members[0]:
        return
    if symbol and not said.subject and our_name(symbol.name) not in distribution.parameters:
        raise NoClaimError("It gives a symbol its meaning.")
    is_open = not distribution.versions or any(said in v.said for v in distribution.versions)
    if (
        said.subject
        and said.subject.role
        and not (is_open or said.subject.is_of(distribution.letters))
    ):
        raise FormulaError("Its letter is that of no distribution that could be read.")


def _try_special_cases(proposal: Proposal, glossary: Glossary) -> None:
    """Put first a narrower reading that holds, if the words allow it. Otherwise it is a doubt."""
    for reading, before in proposal.tried[:3]:
        for narrow, is_allowed in _narrower(reading, proposal, glossary):
            outcome = screened(narrow, proposal.distribution)
            is_open = (
                outcome == before == Outcome.UNKNOWN and is_allowed and narrow.at != reading.at
            )
            if outcome == Outcome.HOLDS or is_open:
                proposal.doubts.append(f"It may be meant only where {narrow.remarks[-1]}.")
            if outcome == Outcome.HOLDS:
                proposal.tried = [(narrow, outcome)] if is_allowed else proposal.tried
                return


def _narrower(
    reading: Reading, proposal: Proposal, glossary: Glossary
) -> Iterator[tuple[Reading, bool]]:
    """It for special members or later orders, each with whether the words suggest that."""
    said, parameters = proposal.said, proposal.distribution.parameters
    used = {*trees.unknowns(reading.right), *trees.unknowns(reading.left), *reading.at}
    missing = [name for name in parameters if name not in used]
    settings = _settings(said, proposal.distribution, glossary)
    stated = [{name: value} for name, value in settings if name not in used]
    if len(stated) > 1:
        stated.append({name: value for way in reversed(stated) for name, value in way.items()})
    ways = [(way, True) for way in stated]
    if 0 < len(missing) <= 3 and not said.is_cell:
        is_said = words.speaks_of_a_special_case(f"{said.passage.headings} {said.passage.text}")
        if is_said or not reading.left.text.startswith(trees.RATIOS):
            values = itertools.product((ONE, ZERO), repeat=len(missing))
            plain = (dict(zip(missing, each, strict=True)) for each in values)
            ways += [(way, is_said) for way in plain if _is_member(way, proposal.distribution)]
    for way, is_allowed in ways:
        shown = " and ".join(f"{name} = {trees.text(value)}" for name, value in way.items())
        yield reading.also(shown, at={**reading.at, **way}), is_allowed
    order = reading.left.children[0].text if reading.left.text == "lambda" else ""
    if order in reading.whole and not any(order in trees.unknowns(test) for test in reading.tests):
        later = {**reading.whole, order: range(2, reading.whole[order].stop)}
        if reading.whole[order] == range(1, later[order].stop):
            yield reading.also(f"{order} is 2 or more", whole=later), True


def _is_member(way: dict[str, Node], distribution: Distribution) -> bool:
    values = {name: float(value.text) for name, value in way.items()}
    return any(distribution.domain.admits(member | values) for member in distribution.members)


def _settings(said: Said, distribution: Distribution, glossary: Glossary) -> list[tuple[str, Node]]:
    """The values that its section gives to parameters, the nearest first."""
    found = []
    nearby = (s for s in glossary.text.said if s.passage.is_beside(said.passage) and s is not said)
    for other in sorted(
        nearby, key=lambda s: (s.number > said.number, abs(s.number - said.number))
    ):
        if other.maths.is_display or not other.is_equation:
            continue
        scope = Scope(glossary, other, distribution.parameters, distribution.letters)
        for statement in (other.statement, *other.statement.conditions):
            names = [our_name(s.name) for m in statement.members[:-1] if (s := whole_symbol(m))]
            if set(statement.relations) != {"="} or not set(names) & set(distribution.parameters):
                continue
            try:
                value = trees.spelled_out(scope.formula(statement.members[-1], {}))
            except Error:
                continue
            free = set(distribution.parameters) - set(names)
            if set(trees.unknowns(value)) <= free and not trees.has_quantity(value):
                found += [(name, value) for name in names if name in distribution.parameters]
    return found[:6]


def settle_notation(proposals: Sequence[Proposal]) -> None:
    """Put first the readings under which most of the document holds."""
    votes: dict[tuple[str, str], int] = {}
    for proposal in proposals:
        held = (reading for reading, outcome in proposal.tried if outcome == Outcome.HOLDS)
        for choice in {choice for reading in held for choice in reading.choices.items()}:
            votes[choice] = votes.get(choice, 0) + 1

    def rank(pair: tuple[Reading, Outcome]) -> tuple[bool, int]:
        return pair[1] != Outcome.HOLDS, -sum(votes.get(c, 0) for c in pair[0].choices.items())

    for proposal in proposals:
        proposal.tried.sort(key=rank)


def is_empty(proposal: Proposal) -> bool:
    """Whether it only repeats what its quantity is, as E[X] = the integral of x f(x) does."""
    reading = proposal.reading
    if any(trees.text(r.left) == trees.text(r.right) for r, _ in proposal.tried):
        return True
    right = trees.spelled_out(reading.right)
    is_general = not set(trees.unknowns(right)) & set(proposal.distribution.parameters)
    is_last = proposal.equation.right == proposal.said.statement.members[-1]
    return is_general and not is_last and trees.has_quantity(right)
