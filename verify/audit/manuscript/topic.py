"""The documents on one subject, read together: their distributions, and what is said of them."""

import contextlib
import functools
import itertools
from collections.abc import Collection, Iterator, Sequence

from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript import (
    doubts,
    existence,
    proposals,
    shipped,
    tables,
    trees,
    turns,
    words,
)
from lmomforge.verify.audit.manuscript.abbreviations import Glossary
from lmomforge.verify.audit.manuscript.distributions import Distribution, defined_in
from lmomforge.verify.audit.manuscript.document import Document, Heading
from lmomforge.verify.audit.manuscript.domains import Domain
from lmomforge.verify.audit.manuscript.formulas import Scope
from lmomforge.verify.audit.manuscript.passages import Passage, Said, text_of
from lmomforge.verify.audit.manuscript.proposals import Proposal
from lmomforge.verify.audit.manuscript.readings import Equation, NoClaimError, unknown_symbols
from lmomforge.verify.audit.manuscript.screen import Outcome
from lmomforge.verify.audit.manuscript.symbols import symbols_in


class Topic:
    """What some documents define and claim."""

    def __init__(self, documents: list[Document]) -> None:
        self.text = text_of(documents)
        self.glossary = Glossary(self.text)
        self.defined, self.failed = defined_in(self.glossary)
        self.proposals: list[Proposal] = []
        self.existences: list[Proposal] = []
        """What the words say of where a moment exists."""
        self.faults: dict[Said, list[str]] = {}
        """Why a statement of a property, or a member of it, could not be read."""
        self._tables: list[list[Proposal]] = []
        for _, section in itertools.groupby(self.text.said, _section_of):
            self._take_section(list(section))
        for table, passage, number in self.text.tables:
            self._take_table(tables.rows_of(table, passage, number))
        proposals.settle_notation(self.proposals)

    def doubt(self, proposal: Proposal) -> str:
        """The first reason why it may have been misread, or ""."""
        cells = next((cells for cells in self._tables if proposal in cells), [])
        column = [p for p in cells if p.equation.left == proposal.equation.left]
        for part, name in ((cells, "table"), (column if column[2:] else [], "column")):
            held = sum(p.outcome == Outcome.HOLDS for p in part)
            if held <= sum(p.outcome == Outcome.FAILS for p in part) > 0:
                return f"Most of its {name} fails too, so that may have been misread."
        own = doubts.doubts(proposal, self.proposals, self.failed)
        return next(itertools.chain(own, turns.doubts(proposal, self.proposals, self.glossary)), "")

    def doubt_of_limits(self, proposal: Proposal) -> str:
        """Why the conditions of a formula may not be all that its existence needs, or ""."""
        left, distribution = proposal.equation.left, proposal.distribution
        twins = (
            p for p in self.proposals if p.equation.left == left and p.said is not proposal.said
        )
        if proposal in self.proposals and any(
            p.distribution is distribution and p.said.passage is proposal.said.passage
            for p in twins
        ):
            return "Its condition may only tell one case from another."
        reading = proposal.reading
        if not distribution.versions or not doubts.is_near(distribution, proposal.said.passage):
            return "It may be about another distribution, or another form of it."
        if doubt := next(filter(None, (distribution.doubt, reading.doubt, *proposal.doubts)), ""):
            return doubt
        near = [d for d in self.defined if doubts.is_near(d, proposal.said.passage)]
        if (
            near[1:]
            and distribution is not self._current(proposal.said)
            and proposal in self.existences
        ):
            return "It may be about another of the document's distributions."
        if any(trees.text(side) == "0" for test in reading.tests for side in test.children):
            return "Its condition may only give a sign."
        return (
            "" if not distribution.versions[0].stated_domain[1] else "The domain is not all stated."
        )

    def is_worth_judging(self, distribution: Distribution) -> bool:
        """Whether it is more than a special case of another, or one that is quoted in passing."""
        about = [p for p in self.proposals if p.distribution is distribution]
        if any(p.said not in distribution.versions[0].said for p in about) or distribution.doubt:
            return True
        return distribution.origin.maths.is_display and (
            bool(about) or not self.holds(distribution.origin)
        )

    def holds(self, said: Said) -> bool:
        """Whether the screen has found a reading under which a statement holds."""
        return any(p.said is said and p.outcome == Outcome.HOLDS for p in self.proposals)

    def unclaimed(self, claimed: Collection[Said]) -> Iterator[tuple[Said, str]]:
        """The other displays, each with the reason."""
        for said in self.text.said:
            if said.maths.is_display and said.is_discrete:
                yield said, "It is about a discrete distribution."
            elif said.maths.is_display and said not in claimed and said not in self.faults:
                is_meaning = said.is_equation and said.left and not said.left.accent
                yield (
                    said,
                    "It gives a symbol its meaning."
                    if is_meaning
                    else "It equates no quantity of a distribution.",
                )

    def _rivals(self, said: Said) -> list[Distribution]:
        """The distributions that a statement may be about, the likeliest first."""
        for distribution in self.defined:
            if distribution.doubt and any(said in v.said for v in distribution.versions):
                return [distribution]
        stated = (member for each in said.conditions for member in each.members)
        texts = (*said.statement.members, *stated)
        used = {trees.our_name(s.name) for text in texts for s in symbols_in(text)}
        current = self._current(said)

        def rank(distribution: Distribution) -> tuple[object, ...]:
            places = [each for version in distribution.versions for each in version.said]
            is_beside = distribution.is_beside(said.passage)
            before = [each.number for each in places if each.number <= said.number]
            own = set(distribution.parameters)
            return (
                said not in places,
                not is_beside,
                not doubts.is_near(distribution, said.passage),
                not before,
                -len(own & used),
                distribution is not current,
                said.number - max(before, default=0) if is_beside else -len(own),
                -max(before, default=0),
            )

        return sorted(self.defined, key=rank)

    def _current(self, said: Said) -> Distribution | None:
        """The distribution of which the last formula before it in its section holds."""
        for proposal in reversed(self.proposals):
            is_before = proposal.said.number < said.number and proposal.said.passage.is_beside(
                said.passage
            )
            is_telling = not trees.has_quantity(proposal.reading.right)
            if is_before and is_telling and proposal.outcome == Outcome.HOLDS:
                return proposal.distribution
        return None

    def _take_section(self, section: list[Said]) -> None:
        equations = [equation for said in section for equation in proposals.equations(said)]
        passage, guess = section[0].passage, None
        if not any(doubts.is_near(d, passage) for d in self.defined):
            guess = self._named(passage, section, equations)
        for equation in equations:
            self._propose(equation, [guess] if guess else self._rivals(equation.said))
        for said in section:
            if stated := existence.stated_in(said):
                with contextlib.suppress(Error):
                    rivals = [guess] if guess else self._rivals(said)
                    self.existences.append(existence.proposed(stated, rivals, self.glossary))
            elif self._is_strange(said):
                self.faults.setdefault(said, ["Its left side is no quantity that is known."])

    def _is_strange(self, said: Said) -> bool:
        """Whether the words announce a property, but no table has the symbol for it."""
        if not (said.maths.is_display and said.is_equation) or proposals.equations(said):
            return False
        if (
            said.is_introduced
            or said.statement is not said.maths.statements[0]
            or words.hedge(said.lead)
        ):
            return False
        if said.left and (said.left.accent or self.glossary.is_used(said)):
            return False
        return bool(said.announced) and "likelihood" not in said.lead

    def _named(
        self, passage: Passage, section: list[Said], equations: list[Equation]
    ) -> Distribution | None:
        """The shipped family that a heading names, in the form for which most holds."""
        titles = [heading.text for heading in reversed(passage.section)] + _keywords(
            passage.document
        )
        titles += words.distributions_named(passage.text[:600])[-1:]
        names = (shipped.known_as(words.distribution_in(title) or title) for title in titles)
        if not equations or not (name := next(filter(None, names), "")):
            return None
        seen = {
            trees.our_name(s.name)
            for said in section
            for m in said.statement.members
            for s in symbols_in(m)
        }
        bare = Distribution(name, Domain(()), [], lambda _: None, "")
        stating = (e for e in equations if e.said.subject)
        unknown = dict.fromkeys(n for e in stating for n in unknown_symbols(e, bare, self.glossary))

        def merit(guess: Distribution) -> tuple[int, int]:
            found = []
            for equation in equations[:12]:
                with contextlib.suppress(Error):
                    found.append(proposals.proposed(equation, [guess], self.glossary))
            return sum(p.outcome == Outcome.HOLDS and not p.reading.doubt for p in found), len(
                found
            )

        return max(shipped.guesses(name, seen, list(unknown)[:5]), key=merit, default=None)

    def _propose(self, equation: Equation, rivals: Sequence[Distribution]) -> Proposal | None:
        said = equation.said
        try:
            proposal = proposals.proposed(equation, rivals, self.glossary)
        except Error as error:
            if not rivals and self._holds_in_general(equation):
                return None
            is_meaning = isinstance(error, NoClaimError) or (
                said.is_introduced and not said.announced
            )
            if said.maths.is_display and not is_meaning and (said.subject or rivals):
                self.faults.setdefault(said, []).append(str(error))
            return None
        is_aside = not said.maths.is_display or said.is_introduced
        if proposals.is_empty(proposal) or (is_aside and not self._is_a_claim(proposal)):
            return None
        if _may_be_general(proposal) and self._holds_in_general(equation):
            return None
        self.proposals.append(proposal)
        return proposal

    def _holds_in_general(self, equation: Equation) -> bool:
        """Take it if it relates quantities, as lambda_2 = 2 beta_1 - beta_0 does."""
        try:
            proposal = proposals.proposed(equation, [self._any], self.glossary)
        except Error:
            return False
        is_general = trees.has_quantity(proposal.reading.right) and not proposal.reading.doubt
        if is_general and proposal.outcome == Outcome.HOLDS and not proposals.is_empty(proposal):
            proposal.doubts.append("It may be meant for some distributions only.")
            self.proposals.append(proposal)
        return is_general and proposal.outcome == Outcome.HOLDS

    @functools.cached_property
    def _any(self) -> Distribution:
        return shipped.any_distribution()

    def _is_a_claim(self, proposal: Proposal) -> bool:
        """In running text, most equations that do not hold are suppositions or abbreviations."""
        said, reading = proposal.said, proposal.reading
        if words.names_a_parameter(said.lead):
            return False
        if proposal.outcome == Outcome.HOLDS:
            return not (reading.doubt or proposal.doubts) or bool(said.announced)
        has_neighbour = any(
            p.said.passage is said.passage and not p.said.maths.is_display for p in self.proposals
        )
        is_formula = trees.unknowns(reading.right) and said.announced
        return bool(said.subject and not reading.doubt and (has_neighbour or is_formula))

    def _take_table(self, rows: list[tables.Row]) -> None:
        found = []
        for row in (row for row in rows if row.said):
            rivals = self._rivals(row.said[0])
            if row.name:
                rivals = self._member(row)
            elif not rivals:
                rivals = self._named_for(row)
            elif not any(said.conditions for said in row.said) and rivals[0].parameters:
                self.faults[row.said[0]] = ["The member that its row is of cannot be told."]
                continue
            for equation in (e for said in row.said for e in proposals.equations(said)):
                found.append(self._propose(equation, rivals))
        self._tables.append([proposal for proposal in found if proposal])

    def _member(self, row: tables.Row) -> list[Distribution]:
        try:
            values = [Scope(self.glossary, row.said[0]).formula(value, {}) for value in row.values]
        except Error:
            return []
        for said in row.said:
            said.conditions = list(said.statement.conditions)
        member = None if any(map(trees.unknowns, values)) else shipped.member_of(row.name, values)
        return [member] if member else []

    def _named_for(self, row: tables.Row) -> list[Distribution]:
        """The family that was guessed for the text, which its tables are then taken to be of."""
        return list(dict.fromkeys(p.distribution for p in self.proposals if not p.said.is_cell))[:1]


def _may_be_general(proposal: Proposal) -> bool:
    """Whether it only relates quantities, so that a simpler family can bear it out."""
    right, distribution = trees.spelled_out(proposal.reading.right), proposal.distribution
    if not trees.has_quantity(right) or set(trees.unknowns(right)) & set(distribution.parameters):
        return False
    return not distribution.versions or proposal.outcome == Outcome.HOLDS


def _section_of(said: Said) -> tuple[int, object]:
    return id(said.passage.document), said.passage.section


def _keywords(document: Document) -> list[str]:
    tags = (b.text for b in document.blocks if isinstance(b, Heading) and b.level < 0)
    return [text.partition(":")[2] for text in tags if text.lower().startswith("distribution:")]
