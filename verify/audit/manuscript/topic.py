"""The documents on one subject, read together: their distributions, and what is said of them."""

import contextlib
import itertools
from collections.abc import Collection, Iterator, Sequence

from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript import doubts, proposals, shipped, tables, trees, words
from lmomforge.verify.audit.manuscript.abbreviations import Glossary
from lmomforge.verify.audit.manuscript.distributions import Distribution, defined_in
from lmomforge.verify.audit.manuscript.document import Document, Heading
from lmomforge.verify.audit.manuscript.domains import Domain
from lmomforge.verify.audit.manuscript.formulas import Scope
from lmomforge.verify.audit.manuscript.passages import Passage, Said, text_of
from lmomforge.verify.audit.manuscript.proposals import NoClaimError, Proposal
from lmomforge.verify.audit.manuscript.readings import Equation, unknown_symbols
from lmomforge.verify.audit.manuscript.screen import Outcome
from lmomforge.verify.audit.manuscript.symbols import symbols_in


class Topic:
    """What some documents define and claim."""

    def __init__(self, documents: list[Document]) -> None:
        self.text = text_of(documents)
        self.glossary = Glossary(self.text)
        self.defined, self.failed = defined_in(self.glossary)
        self.proposals: list[Proposal] = []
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
        return next(doubts.doubts(proposal, self.proposals, self.failed), "")

    def doubt_of_limits(self, proposal: Proposal) -> str:
        """Why the conditions of a formula may not be all that its existence needs, or ""."""
        left, distribution = proposal.equation.left, proposal.distribution
        twins = (
            p for p in self.proposals if p.equation.left == left and p.said is not proposal.said
        )
        if any(p.distribution is distribution for p in twins):
            return "Its condition may only tell one case from another."
        reading = proposal.reading
        if any(trees.text(side) == "0" for test in reading.tests for side in test.children):
            return "Its condition may only give a sign."
        return (
            "" if not distribution.versions[0].stated_domain[1] else "The domain is not all stated."
        )

    def unclaimed(self, claimed: Collection[Said]) -> Iterator[tuple[Said, str]]:
        """The other displays, each with the reason."""
        for said in self.text.said:
            if said.maths.is_display and said not in claimed and said not in self.faults:
                is_meaning = said.is_equation and said.left and not said.left.accent
                yield (
                    said,
                    "It gives a symbol its meaning."
                    if is_meaning
                    else "It equates no quantity of a distribution.",
                )

    def _rivals(self, said: Said) -> list[Distribution]:
        """The distributions that a statement may be about, the likeliest first."""
        members = said.statement.members
        stated = (member for each in said.conditions for member in each.members)
        used = {trees.our_name(s.name) for text in (*members, *stated) for s in symbols_in(text)}

        def rank(distribution: Distribution) -> tuple[object, ...]:
            places = [each for version in distribution.versions for each in version.said]
            is_beside = any(each.passage.is_beside(said.passage) for each in places)
            origin = min(each.number for each in places)
            is_after = (
                origin > said.number
                and distribution.origin.passage.document is said.passage.document
            )
            own = set(distribution.parameters)
            return (
                said not in places,
                not is_beside,
                not doubts.is_near(distribution, said.passage),
                is_after,
                -len(own & used),
                distribution.letters != "" and not own,
                abs(said.number - origin) if is_beside else origin,
            )

        return sorted(self.defined, key=rank)

    def _take_section(self, section: list[Said]) -> None:
        equations = [equation for said in section for equation in proposals.equations(said)]
        passage = section[0].passage
        has_own = any(
            v.said[0].passage.is_beside(passage) for d in self.defined for v in d.versions
        )
        guess = None
        if not has_own and not any(doubts.is_near(d, passage) for d in self.defined):
            guess = self._named(passage, section, equations)
        for equation in equations:
            self._propose(equation, [guess] if guess else self._rivals(equation.said))
        for said in section:
            is_told = said.maths.is_display and said.is_equation and not said.is_introduced
            is_property = set(said.announced) - {"other"} and not words.hedge(said.lead)
            if (
                is_told
                and is_property
                and not proposals.equations(said)
                and said.statement is said.maths.statements[0]
            ):
                self.faults.setdefault(said, ["Its left side is no quantity that is known."])

    def _named(
        self, passage: Passage, section: list[Said], equations: list[Equation]
    ) -> Distribution | None:
        """The shipped family that a heading names, in the form for which most holds."""
        titles = [heading.text for heading in reversed(passage.section)] + _keywords(
            passage.document
        )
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
            is_meaning = isinstance(error, NoClaimError) or (
                said.is_introduced and not said.announced
            )
            if said.maths.is_display and not is_meaning and (said.subject or rivals):
                self.faults.setdefault(said, []).append(str(error))
            return None
        is_aside = not said.maths.is_display or said.is_introduced
        if proposals.is_empty(proposal) or (is_aside and not self._is_a_claim(proposal)):
            return None
        self.proposals.append(proposal)
        return proposal

    def _is_a_claim(self, proposal: Proposal) -> bool:
        """In running text, most equations that do not hold are suppositions or abbreviations."""
        said, reading = proposal.said, proposal.reading
        if proposal.outcome == Outcome.HOLDS:
            return not reading.doubt or bool(said.announced)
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


def _section_of(said: Said) -> tuple[int, object]:
    return id(said.passage.document), said.passage.section


def _keywords(document: Document) -> list[str]:
    tags = (b.text for b in document.blocks if isinstance(b, Heading) and b.level < 0)
    return [text.partition(":")[2] for text in tags if text.lower().startswith("distribution:")]
