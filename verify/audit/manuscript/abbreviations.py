"""Finding where a document says what a symbol stands for."""

import functools
import re

from lmomforge.verify.audit.manuscript.document import Document
from lmomforge.verify.audit.manuscript.passages import Said, Text
from lmomforge.verify.audit.manuscript.symbols import (
    Symbol,
    split,
    squeezed,
    symbols_in,
    whole_symbol,
)

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")

_SLOPE = re.compile(r"(\\[dt]?frac\{)?(d|\\partial ?|\\mathrm\{d\}|\{\\rm d\})G\(.*|G'\([^()]*\)")
"""g = dG/dx says only that g is the baseline's density, which is taken for granted."""


def indices(symbol: Symbol) -> list[str]:
    """The parts of its subscript, as in w_{j,k} or w_{jk}."""
    index = squeezed(symbol.index)
    return list(index) if re.fullmatch(r"[i-n]{2,3}", index) else split(symbol.index)


def formals(said: Said) -> list[Symbol]:
    """The letters in the subscript of its left side, if the formula is one in those."""
    letters = [whole_symbol(part) for part in indices(said.left)] if said.left else []
    used = {s.name for member in said.statement.members[1:] for s in symbols_in(member)}
    found = [letter for letter in letters if letter and not letter.index]
    is_formula = len(found) == len(letters) and any(letter.name in used for letter in found)
    return found if is_formula else []


class Glossary:
    """The equations of some documents, by the symbol on their left."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self._by_head: dict[str, list[Said]] = {}
        for said in text.said:
            is_slope = _SLOPE.fullmatch(squeezed(said.statement.members[-1]))
            if said.is_equation and said.left and not said.left.power and not is_slope:
                self._by_head.setdefault(said.left.head, []).append(said)

    def meaning(self, symbol: Symbol, user: Said, is_in_definition: bool) -> list[Said]:
        """The nearest equation for a symbol, or several for as many cases."""
        found = [
            said
            for said in self._by_head.get(symbol.head, ())
            if said is not user
            and said.passage.document is user.passage.document
            and _fits(symbol, said)
            and _reaches(said, user, is_in_definition)
            and (not is_in_definition or self._may_enter(said, user))
        ]
        if not found:
            return []
        nearest = min(found, key=lambda said: _distance(symbol, said, user))
        cases = [
            said
            for said in found
            if said.passage is nearest.passage
            and said.conditions
            and said.left
            and nearest.left
            and said.left.spelled == nearest.left.spelled
        ]
        return cases if nearest.conditions else [nearest]

    def _may_enter(self, said: Said, user: Said) -> bool:
        """What comes after the results, or with words on estimating, is no part of a definition."""
        between = self.text.said[user.number + 1 : said.number]
        is_late = any(s.maths.is_display and s.subject and not s.subject.role for s in between)
        is_apart = said.maths is not user.maths and (is_late or "estimat" in said.lead)
        is_plain = said.is_introduced or bool(said.left and said.left.inside is not None)
        return (is_plain or not is_apart) and _may_enter_a_definition(said, user)

    def has_rival(self, said: Said) -> bool:
        """Whether another section of the document gives the same symbol a formula."""
        assert said.left is not None
        return any(
            other.left
            and other.left.spelled == said.left.spelled
            and other.passage.document is said.passage.document
            and not (other.is_supposed or other.passage.is_beside(said.passage))
            for other in self._by_head[said.left.head]
        )

    def is_used(self, said: Said) -> bool:
        """Whether the left side of an equation stands on the right of another in its section."""
        beside = (s for s in self.text.said if s is not said and s.passage.is_beside(said.passage))
        symbols = (each for s in beside for m in s.statement.members[1:] for each in symbols_in(m))
        return any(said.left and symbol.head == said.left.head for symbol in symbols)

    def is_variable(self, symbol: Symbol, document: Document) -> bool:
        """Whether the document uses it with no bracket after it, so that it is no function."""
        return symbol.name in self._bare.get(id(document), ())

    @functools.cached_property
    def _bare(self) -> dict[int, set[str]]:
        found: dict[int, set[str]] = {}
        for said in self.text.said:
            members = said.statement.members if said.statement.relations else ()
            names = (s.name for member in members for s in symbols_in(member) if s.inside is None)
            found.setdefault(id(said.passage.document), set()).update(names)
        return found


def is_called(symbol: Symbol, said: Said) -> bool:
    """Whether the brackets after a symbol hold the arguments of the function that is defined."""
    if not said.left or said.left.inside is None or symbol.inside is None:
        return False
    return (
        bool(said.subject)
        or len(symbol.arguments) >= len(said.left.arguments)
        or not said.left.arguments[1:]
        or ";" in said.left.inside
    )


def _fits(symbol: Symbol, said: Said) -> bool:
    assert said.left is not None
    if said.left.inside is not None:
        arguments = [whole_symbol(argument) for argument in said.left.arguments]
        if not arguments or not arguments[0]:
            return False
        if said.subject and (symbol.inside is None or symbol.base == "x"):
            return False
        is_of_a_variable = arguments[0].base in tuple("XYZTWV")
        if said.subject and is_of_a_variable and symbol.inside != said.left.inside:
            return False  # E(X) = 1 does not say what E(X F(X)) is.
    if said.left.spelled == symbol.spelled:
        return True
    return bool(symbol.index) and len(formals(said)) == len(indices(symbol))


def _reaches(said: Said, user: Said, is_in_definition: bool) -> bool:
    """What running text sets a letter to holds for its own paragraph, unless it follows "where"."""
    if said.maths.is_display or said.is_cell or (said.left and said.left.inside is not None):
        return not said.is_supposed
    is_number = any(NUMBER.fullmatch(squeezed(member)) for member in said.statement.members)
    if said.is_supposed:
        return said.passage.is_beside(user.passage) and not (is_number or is_in_definition)
    return said.passage is user.passage or not (is_number or is_in_definition)


def _may_enter_a_definition(said: Said, user: Said) -> bool:
    """Most equations for a parameter are about it, as its estimator is, and do not replace it."""
    assert said.left is not None
    if said.left.inside is not None:
        return True
    members = said.statement.members[1:]
    is_shorthand = said.is_introduced and said.left.accent == "bar " and said.number < user.number
    if (
        not (is_shorthand or said.passage.is_beside(user.passage))
        or said.statement.relations[0] == "approx"
    ):
        return False
    if NUMBER.fullmatch(squeezed(members[0])) or (said.subject and not said.is_introduced):
        return False
    if said.number > user.number and said.passage is not user.passage and not said.is_introduced:
        return False
    inner = [symbol for member in members for symbol in symbols_in(member)]
    if any(symbol.name == said.left.name or symbol.accent for symbol in inner):
        return False
    argument = whole_symbol(user.left.arguments[0]) if user.left and user.left.arguments else None
    if argument and any(symbol.name == argument.name for symbol in inner):
        return True
    moments = (said.named(symbol) for symbol in inner if symbol.index)
    return not any(moment and not moment.is_function for moment in moments)


def _distance(symbol: Symbol, said: Said, user: Said) -> tuple[int, bool, int]:
    is_after = said.number > user.number
    if said.maths is user.maths:
        rank = 0
    elif said.passage is user.passage and is_after and said.is_introduced:
        rank = 1
    elif said.passage.is_beside(user.passage):
        rank = 3 if is_after else 2
    else:
        rank = 5 if is_after else 4
    is_general = not said.left or said.left.spelled != symbol.spelled
    return rank, is_general and not symbol.index.isalpha(), abs(said.number - user.number)
