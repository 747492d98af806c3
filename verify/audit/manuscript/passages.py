"""Each statement of a document, with the words and the suppositions around it."""

import functools
import itertools
import re
from dataclasses import dataclass, field, replace

from lmomforge.verify.audit.manuscript import notations, wording, words
from lmomforge.verify.audit.manuscript.document import (
    Block,
    Document,
    Heading,
    Maths,
    Statement,
    Table,
    Words,
)
from lmomforge.verify.audit.manuscript.symbols import Symbol, whole_symbol

EQUALS = ("=", ":=", "approx")
_INEQUALITIES = {"<", "<=", ">", ">=", "in"}


@dataclass(eq=False)
class Passage:
    """A paragraph, with its displays. In its text, a formula is its LaTeX between dollars."""

    document: Document
    section: tuple[Heading, ...]
    text: str = ""
    has_functions: bool = False
    """Whether its section displays a pdf, a cdf or the like."""

    @property
    def headings(self) -> str:
        """The titles that it stands under."""
        return ". ".join(heading.text for heading in self.section)

    def is_beside(self, other: "Passage") -> bool:
        """Whether both are in the very same section."""
        return self.document is other.document and self.section == other.section


@dataclass(eq=False)
class Said:
    """A statement in its place."""

    statement: Statement
    maths: Maths
    passage: Passage
    number: int
    lead: str
    """The words of its sentence that come before its formula."""
    conditions: list[Statement] = field(default_factory=list)
    """Those that trail it, in the formula or in the words after it."""
    premises: list[Statement] = field(default_factory=list)
    """Those that stand elsewhere in its sentence."""
    is_supposed: bool = False
    is_introduced: bool = False
    """Whether it follows "where" or "let"."""
    is_cell: bool = False
    is_discrete: bool = False
    """Whether it is of a variable that counts, which is not audited."""
    owner: "Said | None" = None
    """The statement of which it is a trailing condition."""

    @functools.cached_property
    def left(self) -> Symbol | None:
        """Its first member, if that is one symbol."""
        return whole_symbol(self.statement.members[0]) if self.statement.members else None

    @property
    def is_equation(self) -> bool:
        """Whether it has several members, all equal. One on a discrete variable is passed over."""
        relations = () if self.is_discrete else self.statement.relations
        return bool(relations) and all(relation in EQUALS for relation in relations)

    @functools.cached_property
    def cues(self) -> set[str]:
        """The kinds of quantity that are spoken of nearby."""
        return set(words.cues(f"{self.passage.headings}. {self.lead} {self.passage.text[:3000]}"))

    @functools.cached_property
    def announced(self) -> list[str]:
        """Those that its own sentence names before it, since the last display."""
        return words.cues(f"{self.lead.rpartition('$$')[2]} {self.statement.remark}")

    def named(self, symbol: Symbol) -> notations.Named | None:
        """The quantity that a symbol is here, by the tables."""
        return notations.named(symbol, self.cues, self.announced[-1] if self.announced else "")

    @functools.cached_property
    def subject(self) -> notations.Named | None:
        """The quantity that its first member is, by the tables or else by the words."""
        if not self.left:
            return None
        found = self.named(self.left)
        is_alone = self.maths.is_display and self.statement is self.maths.statements[0]
        only = self.announced[0] if len(set(self.announced)) == 1 else words.announces(self.lead)
        told = only if is_alone and not self.is_introduced else ""
        is_own = bool(found and found.notation.cues == told)
        if not is_own and (free := notations.named_freely(self.left, told)):
            return free
        if "other" in self.announced and not (found and found.notation.is_sure):
            return None
        if found and (found.has_brackets or self.left.inside is None):
            return found
        return notations.named_by_words(self.left, told)


@dataclass
class Text:
    """All that some documents state, in order."""

    said: list[Said] = field(default_factory=list)
    tables: list[tuple[Table, Passage, int]] = field(default_factory=list)
    """Each with the number of the statement that follows it."""


def text_of(documents: list[Document]) -> Text:
    """Put each statement in its setting."""
    text = Text()
    for document in documents:
        walk = _Walk(text, Passage(document, ()))
        for block in document.blocks:
            walk.take(block)
    displayed = (s for s in text.said if s.maths.is_display and s.subject and s.subject.role)
    sections = {(id(said.passage.document), said.passage.section) for said in displayed}
    for passage in (*(said.passage for said in text.said), *(each[1] for each in text.tables)):
        passage.has_functions = (id(passage.document), passage.section) in sections
    return text


class _Walk:
    def __init__(self, text: Text, passage: Passage) -> None:
        self.text, self.passage = text, passage
        self.since = ""
        """The words since the last formula."""
        self.concluded: list[Said] = []
        """The latest equations of this sentence."""
        self.last: list[Said] = []
        self.premises: list[Statement] = []
        self.is_counting = False
        """Whether the last distribution to be defined is discrete."""

    def take(self, block: Block) -> None:
        if isinstance(block, Heading) and block.level >= 0:
            above = tuple(h for h in self.passage.section if h.level < block.level)
            self.passage = Passage(self.passage.document, (*above, block))
            self.since, self.last, self.premises, self.concluded = "", [], [], []
            self.is_counting &= words.is_about_properties(block.text) or not (
                words.distribution_in(block.text) or words.says_discrete(block.text) is False
            )
        elif isinstance(block, Words):
            self._words(block)
        elif isinstance(block, Maths):
            self._maths(block)
        elif isinstance(block, Table) and (sentences := wording.as_sentences(block)):
            for part in sentences:
                self.take(part)
        elif isinstance(block, Table) and not self._is_discrete:
            self.text.tables.append((block, self.passage, len(self.text.said)))
            self._notation_in(block)

    @property
    def _is_discrete(self) -> bool:
        said = (words.says_discrete(heading.text) for heading in reversed(self.passage.section))
        return self.is_counting or next((each for each in said if each is not None), False)

    def _words(self, block: Words) -> None:
        goes_on = block.text.lstrip()[:1].islower() and self.passage.text.endswith("$$")
        if block.starts_paragraph and not goes_on:
            self.passage = Passage(self.passage.document, self.passage.section)
            self.since, self.last, self.premises, self.concluded = "", [], [], []
        if re.fullmatch(r"[\s,]*(it )?(is|we (have|get|obtain))[\s:]*", block.text):
            self._turn_forward()
        self.since += f" {block.text}"
        self.passage.text += f" {block.text}"
        after_display = self.passage.text.endswith(f"$$ {block.text}")
        starts_anew = words.opens_a_sentence(block.text, after_display)
        if starts_anew:
            self.passage.text = f"{self.passage.text.removesuffix(block.text)}. {block.text}"
        if starts_anew or words.last_sentence(self.since) != self.since[-600:]:
            is_kept = bool(self.last) and words.sets_the_scene(self.last[-1].lead)
            kept = [each for each in self.premises if set(each.relations) <= _INEQUALITIES]
            self.premises, self.concluded = kept if is_kept and not self.concluded else [], []

    def _turn_forward(self) -> None:
        """A condition that seemed to trail one display leads to the next."""
        if self.last and (owner := self.last[-1].owner):
            owner.conditions.remove(self.last[-1].statement)
            self.last[-1].owner, self.premises = None, [self.last[-1].statement]

    def _maths(self, maths: Maths) -> None:
        lead = words.last_sentence(f"{self.passage.text} $").removesuffix("$")
        joined = self.last[-1] if self.last and words.JOINS.fullmatch(self.since) else None
        found: list[Said] = []
        heading = self.passage.section[-1].text if self.passage.section else ""
        for statement in maths.statements:
            whole = statement if found and not statement.relations else None
            whole = whole or wording.completed(statement, lead, heading, self.passage.text)
            said = Said(whole, maths, self.passage, len(self.text.said), lead)
            self._note_counting(said)
            said.conditions, said.premises = list(statement.conditions), list(self.premises)
            said.is_introduced = (
                words.introduces(self.since)
                or words.introduces(statement.remark)
                or bool(joined and joined.is_introduced)
                or bool(found and found[-1].is_introduced and not maths.is_display)
            )
            if not maths.is_display:
                self._inline(said, found[-1] if found else joined)
            self.text.said.append(said)
            found.append(said)
        if stated := [said for said in found if said.is_equation and not said.is_supposed]:
            is_aside = all(said.is_introduced for said in stated)
            self.concluded = [*self.concluded, *stated] if is_aside else stated
        shown = " ".join(statement.printed for statement in maths.statements)
        self.passage.text += " $$" if maths.is_display else f" ${shown[:40].replace('.', '')}$"
        self.since, self.last = "", found

    def _note_counting(self, said: Said) -> None:
        """All from a mass function to the next density is about a discrete variable."""
        if said.maths.is_display and said.is_equation:
            if wording.is_count(said.statement) or words.speaks_of_masses(said.lead):
                self.is_counting = True
            elif self.is_counting and said.left and (named := notations.named(said.left, ())):
                self.is_counting = named.role != "pdf"
        said.is_discrete = self._is_discrete

    def _inline(self, said: Said, joined: Said | None) -> None:
        """Attach a supposition to the statement that it trails, or to those that will follow."""
        before = self.last[-1] if self.last else None
        is_result = bool(said.is_equation and said.subject)
        if before and before.is_equation and not before.is_supposed and self._trails(said):
            said.owner = before
        elif joined and joined.owner and not is_result:
            said.owner = joined.owner
        is_joined = bool(joined and joined.is_supposed and (not is_result or "and" in self.since))
        is_conditional = words.is_conditional(self.since)
        said.is_supposed = bool(said.owner) or is_conditional or is_joined
        stated = [said.statement, *said.statement.conditions]
        if is_conditional and self.concluded:
            self.premises = []
        if said.owner:
            said.owner.conditions += stated
        elif said.is_supposed and said.statement.relations:
            self.premises += stated
        elif said.statement.relations and not said.is_equation:
            self.premises += stated
            for earlier in self.concluded:
                earlier.premises += stated

    def _trails(self, said: Said) -> bool:
        return bool(said.statement.relations and words.TRAILS.fullmatch(self.since))

    def _notation_in(self, table: Table) -> None:
        """Take in the rows that have a symbol, and in the next cell what it equals."""
        for row in table.rows:
            for one, other in itertools.pairwise(row):
                if len(one) == 1 and isinstance(one[0], Maths) and other:
                    self._equate(one[0], other[0])

    def _equate(self, symbol: Maths, meaning: Words | Maths) -> None:
        if not (isinstance(meaning, Maths) and symbol.statements and meaning.statements):
            return
        left, right = symbol.statements[0], meaning.statements[0]
        if right.relations and not right.members[0].strip() and not left.relations:
            whole = replace(right, members=(left.printed, *right.members[1:]))
            maths = replace(meaning, is_display=False)
            said = Said(whole, maths, self.passage, len(self.text.said), "", is_introduced=True)
            said.is_cell = True
            self.text.said.append(said)
