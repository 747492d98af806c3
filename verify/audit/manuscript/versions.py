"""The formulas by which a document may define a distribution, each taken alone."""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmomforge.core.parameters import Parameter
from lmomforge.derive.declare.family import MAX_PARAMETERS
from lmomforge.derive.syntax.tree import Node, node
from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript import conditions, domains, doubles, trees, words
from lmomforge.verify.audit.manuscript.abbreviations import Glossary
from lmomforge.verify.audit.manuscript.document import Statement, Words
from lmomforge.verify.audit.manuscript.formulas import Scope
from lmomforge.verify.audit.manuscript.laws import TOLERANCE
from lmomforge.verify.audit.manuscript.passages import Said
from lmomforge.verify.audit.manuscript.symbols import split, squeezed, whole_symbol
from lmomforge.verify.audit.manuscript.trees import ZERO, name_node, our_name


@dataclass(eq=False)
class Version:
    """A pdf, a cdf, a survival or a quantile function, from one statement or its pieces."""

    said: list[Said]
    role: str
    letters: str
    tree: Node
    names: dict[str, Node]
    """The document's letter for x or u."""
    remarks: list[str]
    glossary: Glossary

    @property
    def is_neutral(self) -> bool:
        """Whether its letter goes with any other, as S and Q do."""
        return bool(self.said[0].subject and self.said[0].subject.is_neutral)

    @functools.cached_property
    def parameters(self) -> list[str]:
        """All its other symbols."""
        return [name for name in trees.unknowns(self.tree) if name not in ("x", "u")]

    @functools.cached_property
    def _nearby(self) -> list[tuple[Said, Node]]:
        """The comparisons that its section makes, and those before it, but for results' own."""
        first, found = self.said[0], []
        for said in self.glossary.text.said:
            if said.passage.document is not first.passage.document:
                continue
            if not (said.passage.is_beside(first.passage) or said.number < first.number):
                continue
            owner = said.owner or said
            if owner.is_equation and owner.subject and not owner.subject.role:
                continue
            if words.speaks_of_a_moment(said.lead) and said is not first:
                continue
            is_later = said.number > first.number and said.passage is not first.passage
            if (is_later and "=" in said.lead) or (
                said.maths.is_display and not said.is_equation and said.statement.conditions
            ):
                continue
            own = [] if said.is_equation and not said.is_supposed else [said.statement]
            for statement in (*own, *said.statement.conditions):
                found += [(said, test) for test in self._tests(statement)]
        return sorted(found, key=lambda pair: abs(pair[0].number - first.number))

    def _tests(self, statement: Statement) -> list[Node]:
        if len(statement.printed) > 200:
            return []
        scope = Scope(self.glossary, self.said[0], self.parameters)
        with contextlib.suppress(Error):
            return [trees.spelled_out(test) for test in scope.tests(statement, self.names)]
        return []

    @functools.cached_property
    def stated_domain(self) -> tuple[domains.Domain, list[str]]:
        """What the document says of the parameters, and those of which it says nothing."""
        domain = domains.Domain(tuple(map(Parameter, self.parameters)))
        signed, first = set[str](), self.said[0]
        for is_beside in (True, False):
            stated = {p.name for p in domain.bounds if p != Parameter(p.name)} | signed
            for said, test in self._nearby:
                names = set(trees.unknowns(test))
                if said.passage.is_beside(first.passage) != is_beside or names & stated:
                    continue
                is_own = (said.owner or said) in self.said and len(self.said) == 1
                is_case = said.is_supposed and said.passage is not first.passage and not is_own
                is_case = is_case or bool(said.owner and not is_own and not said.owner.is_equation)
                is_case = is_case or (not is_own and words.opens_a_case(said.lead))
                if _allows_any_sign(test):
                    signed |= names if is_beside or conditions.is_idle(test) else set()
                elif not is_case and self._is_general(said, test):
                    domain = domain.narrowed(test)
        silent = []
        for p in domain.bounds:
            if (
                p == Parameter(p.name)
                and p.name not in signed
                and not self._is_called(p.name, "location|real")
            ):
                silent += [] if self._is_called(p.name, "scale|positive") else [p.name]
                domain = domain.narrowed(conditions.compared("Lt", ZERO, name_node(p.name)))
        return domain, silent

    def _is_general(self, said: Said, test: Node) -> bool:
        """Whether an inequality is not one of two cases, as k > 0 is beside k < 0."""
        if said.passage is self.said[0].passage and not (said.is_supposed or said.is_equation):
            return True
        sides = [trees.text(side) for side in test.children]
        beside = (t for s, t in self._nearby if s.passage.is_beside(said.passage))
        others = (t for t in beside if t.text in ("Lt", "Le"))
        return not any([trees.text(side) for side in t.children] == sides[::-1] for t in others)

    @functools.cached_property
    def _are_all_positive(self) -> bool:
        """Whether the words before it say so of every parameter."""
        first = self.said[0]
        blocks = first.passage.document.blocks
        before = itertools.takewhile(lambda block: block is not first.maths, blocks)
        return any(
            isinstance(block, Words) and words.ALL_POSITIVE.search(block.text) for block in before
        )

    def _is_called(self, name: str, kinds: str) -> bool:
        """Whether words such as "xi is a location parameter" are said of it."""
        own = self.said[0].passage
        pages = (
            s.passage for s in self.glossary.text.said if s.passage.document is not own.document
        )
        text = " ".join(passage.text for passage in (own, *dict.fromkeys(pages)))
        if "positive" in kinds and self._are_all_positive:
            return True
        before = rf"(?:{kinds})(?: shape)?(?: parameters?)? +\$([^$]*)\$"
        after = rf"\$([^$]*)\$ +(?:is|are|be) +(?:an? +|the +)?(?:{kinds})"
        listed = [
            part
            for found in re.findall(f"{before}|{after}", text)
            for part in split("".join(found))
        ]
        return any((s := whole_symbol(part)) and our_name(s.name) == name for part in listed)

    @functools.cached_property
    def stated_supports(self) -> list[domains.Ends]:
        """From the bounds that are put on x, the nearest first."""
        return self._ranges(self._nearby)[:3]

    @property
    def _printed_range(self) -> domains.Ends | None:
        """The one range of x that the conditions of its own display give."""
        if len(self.said) > 1 or any(part.kind == "piecewise" for part in self.tree.walk()):
            return None
        own = self._ranges([pair for pair in self._nearby if pair[0] is self.said[0]])
        return own[0] if len(own) == 1 else None

    def _ranges(self, tests: list[tuple[Said, Node]]) -> list[domains.Ends]:
        ends: dict[int, list[Node]] = {}
        for said, test in tests:
            if test.text not in ("Lt", "Le") or not said.passage.is_beside(self.said[0].passage):
                continue
            for side, (end, other) in enumerate((test.children, test.children[::-1])):
                if other.text == "x" and set(trees.unknowns(end)) <= set(self.parameters):
                    whole = [node("negative", domains.INFINITE), domains.INFINITE]
                    ends.setdefault(said.number, whole)[side] = end
        return [(low, high) for low, high in ends.values()]

    @functools.cached_property
    def fitted(self) -> domains.Fitted | None:
        """It as a distribution, if it is one."""
        function = domains.Function(self.role, self.tree, self.stated_supports, self._printed_range)
        domain, silent = self.stated_domain
        if found := domains.fitted(function, domain):
            return found
        bounds = tuple(Parameter(p.name) if p.name in silent else p for p in domain.bounds)
        return (
            domains.fitted(function, domains.Domain(bounds, domain.constraints)) if silent else None
        )

    def agrees_with(self, other: "Version") -> bool:
        """Whether both are distributions, and the same one."""
        if not (self.fitted and other.fitted) or set(self.parameters) != set(other.parameters):
            return False
        return self._is_true_of(other.fitted) or other._is_true_of(self.fitted)

    def _is_true_of(self, fitted: domains.Fitted) -> bool:
        own = self.fitted.domain if self.fitted else fitted.domain
        verdicts = []
        for member in [member for member in fitted.members if own.admits(member)][:3]:
            if law := fitted.law(member):
                levels = np.array([0.07, 0.3, 0.6, 0.93])
                points = np.array([law.point(level) for level in levels])
                ours = doubles.value(self.tree, {**member, "x": points, "u": levels})
                theirs = law.ask((0, 0), self.role, [levels if self.role == "quantile" else points])
                verdicts.append(np.all(abs(ours - theirs) <= TOLERANCE * abs(theirs).max()))
        return bool(2 * sum(verdicts) > len(verdicts))


def _allows_any_sign(test: Node) -> bool:
    if test.text in ("Eq", "Ne"):
        return trees.text(test.children[1]) == "0" and test.children[0].kind == "name"
    return conditions.is_idle(test) and test.children[0].kind == "negative"


def versions_in(glossary: Glossary) -> Iterator[Version]:
    """Each function that is written out in full, with its pieces put together."""
    pieces: list[tuple[Version, list[Node]]] = []
    for said in glossary.text.said:
        if not (read := _read(said, glossary)):
            continue
        version, tests = read
        if pieces and not _continues(pieces[-1], version, tests):
            yield from _joined(pieces)
            pieces = []
        pieces.append(read)
    yield from _joined(pieces)


def _continues(last: tuple[Version, list[Node]], version: Version, tests: list[Node]) -> bool:
    before, earlier = last
    is_same = (before.role, before.letters) == (version.role, version.letters)
    is_other_case = set(map(trees.text, tests)).isdisjoint(map(trees.text, earlier))
    is_beside = before.said[0].passage is version.said[0].passage
    return bool(is_same and is_beside and tests and earlier and is_other_case)


def _joined(pieces: list[tuple[Version, list[Node]]]) -> Iterator[Version]:
    general = [(v, tests) for v, tests in pieces if all(test.text != "Eq" for test in tests)]
    if not general:
        return
    version = general[0][0]
    variable = "u" if version.role == "quantile" else "x"
    if len(general) > 1:
        if not any(variable in trees.unknowns(test) for _, tests in general for test in tests):
            general[-1] = (general[-1][0], [])  # The member between k < 0 and k > 0 is a limit.
        parts = (part for v, tests in general for part in (v.tree, conditions.all_of(tests)))
        version.tree, version.said = (
            Node("piecewise", "", tuple(parts)),
            [v.said[0] for v, _ in general],
        )
    count = len(set(trees.unknowns(version.tree)) - {variable})
    has_variable = variable in trees.unknowns(version.tree) or version.role == "pdf"
    if has_variable and count <= MAX_PARAMETERS and "x_" not in trees.unknowns(version.tree):
        yield version


def _read(said: Said, glossary: Glossary) -> tuple[Version, list[Node]] | None:
    named = said.subject
    if not (said.is_equation and said.left and named and named.role) or said.is_supposed:
        return None
    if said.left.power and named.role != "quantile":
        return None
    variable = "u" if named.role == "quantile" else "x"
    listed = [whole_symbol(argument) for argument in said.left.arguments[1:]]
    letter = whole_symbol(named.parts[variable])
    if not letter or letter.index or any(squeezed(a).isdigit() for a in said.left.arguments):
        return None
    names = {letter.name: name_node(variable)}
    scope = Scope(glossary, said, [our_name(symbol.name) for symbol in listed if symbol])
    found, tests = [], []
    for relation, member in zip(said.statement.relations, said.statement.members[1:], strict=False):
        with contextlib.suppress(Error):
            found += [scope.formula(member, names)] if relation != "approx" else []
    for statement in said.conditions or [s for s in said.premises if "=" not in s.relations]:
        with contextlib.suppress(Error):
            tests += [t for t in scope.tests(statement, names) if not conditions.is_idle(t)]
    found = [trees.in_general(trees.spelled_out(tree)) for tree in found]
    found = [tree for tree in found if not trees.has_operator(tree)]
    if not found:
        return None
    tests = [trees.spelled_out(test) for test in tests]
    scope.remarks += [
        next(iter(senses.values())) for key, senses in scope.met.items() if key != "log"
    ]
    return Version(
        [said], named.role, named.letters, found[-1], names, scope.remarks, glossary
    ), tests
