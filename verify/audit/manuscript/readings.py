"""The ways in which an equation can be read as a claim about one distribution."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from lmomforge.derive.syntax.tree import FormulaError, Node, node
from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript import conditions, domains, doubles, trees, words
from lmomforge.verify.audit.manuscript.abbreviations import NUMBER, Glossary
from lmomforge.verify.audit.manuscript.distributions import Distribution
from lmomforge.verify.audit.manuscript.document import Statement
from lmomforge.verify.audit.manuscript.formulas import Scope
from lmomforge.verify.audit.manuscript.notations import RANGES, Named
from lmomforge.verify.audit.manuscript.passages import Said
from lmomforge.verify.audit.manuscript.symbols import (
    closed_at_the_end,
    squeezed,
    symbols_in,
    whole_symbol,
)
from lmomforge.verify.audit.manuscript.trees import ZERO, name_node, our_name
from lmomforge.verify.audit.read.binding import substituted

_ORDERS = {"lambda": range(1, 7), "tau": range(3, 7), "central": range(2, 5), "mu": range(1, 5)}
_WHOLE = {
    "r": range(1, 4),
    "i": range(1, 4),
    "n": range(1, 5),
    "j": range(3),
    "s": range(3),
    "t": range(3),
}
_INDICES = "ijmnrs"
"""A condition on one of these, which the formula lacks, is on the way that led to it."""
_COUNTING = ("sum", "product")
_MAX_READINGS = 9
_LOOK_ALIKES = {"a": "alpha", "b": "beta", "k": "kappa", "p": "rho", "v": "nu", "w": "omega"}


class NoClaimError(FormulaError):
    """An equation says nothing that could be false."""


@dataclass(frozen=True)
class Reading:
    """An equation in our names."""

    left: Node
    right: Node
    printed: str = ""
    """The right side, if it is a rounded number."""
    whole: Mapping[str, range] = field(default_factory=dict)
    real: Mapping[str, str] = field(default_factory=dict)
    at: Mapping[str, Node] = field(default_factory=dict)
    tests: tuple[Node, ...] = ()
    trim: tuple[Node, Node] = (ZERO, ZERO)
    choices: Mapping[str, str] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    doubt: str = ""

    def also(self, remark: str, **changes: object) -> "Reading":
        """The same with a change, and the words for it."""
        return replace(self, remarks=(*self.remarks, remark), **changes)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Equation:
    """Two members of a statement."""

    said: Said
    left: str
    right: str
    is_approximate: bool = False


def rounded_number(latex: str, is_approximate: bool) -> str:
    """The digits of a member that is a decimal and no more, or "". `0.5` is taken as exact."""
    text = re.sub(r"[{}]|\\[lc]?dots|\.\.\.", "", squeezed(latex)).rstrip(".,")
    text = text.replace("\N{MINUS SIGN}", "-")
    is_rounded = is_approximate or len(text.partition(".")[2]) > 1
    return text if NUMBER.fullmatch(text) and is_rounded else ""


def readings(equation: Equation, distribution: Distribution, glossary: Glossary) -> list[Reading]:
    """One for each choice among the notations that are ambiguous."""
    scope = Scope(glossary, equation.said, distribution.parameters, distribution.letters)
    first = _Reader(equation, distribution, scope).reading()
    ways = itertools.islice(itertools.product(*scope.met.values()), 1, 200)
    others = [dict(zip(scope.met, way, strict=True)) for way in ways]
    others.sort(key=lambda choices: len(choices.items() - first.choices.items()))
    found = [first]
    for choices in others[:_MAX_READINGS]:
        other = Scope(glossary, scope.said, scope.parameters, scope.letters, choices)
        try:
            found.append(_Reader(equation, distribution, other).reading())
        except Error:
            if "own" in choices.values():
                found[0] = replace(
                    first, doubt="The document has its own sense for a function in it."
                )
    return [reading for reading in found if not _lacks_its_order(reading, first)]


def _lacks_its_order(reading: Reading, first: Reading) -> bool:
    """m_n is no moment of order n, if there is no n in its formula."""
    return bool(reading.whole.keys() - first.whole.keys() - set(trees.unknowns(reading.right)))


def unknown_symbols(
    equation: Equation, distribution: Distribution, glossary: Glossary
) -> list[str]:
    """The symbols that have no meaning yet."""
    scope = Scope(glossary, equation.said, distribution.parameters, distribution.letters)
    reader = _Reader(equation, distribution, scope)
    try:
        return reader.unknown(*reader.sides())
    except Error:
        return []


class _Reader:
    def __init__(self, equation: Equation, distribution: Distribution, scope: Scope) -> None:
        self.equation, self.distribution, self.scope = equation, distribution, scope
        self.said = equation.said
        self.names: dict[str, Node] = {}
        self.whole: dict[str, range] = {}
        self.real: dict[str, str] = {}
        self.at: dict[str, Node] = {}
        self.doubts = scope.doubts

    def sides(self) -> tuple[Node, Node]:
        said, latex = self.said, self.equation.left
        symbol = whole_symbol(latex)
        named = (
            said.subject if latex == said.statement.members[0] else symbol and said.named(symbol)
        )
        is_parameter = bool(symbol and our_name(symbol.name) in self.scope.parameters)
        if symbol and named and not (is_parameter and symbol.inside is None):
            self._declare(named)
            self._listed_values(symbol.arguments)
            left = self.scope.quantity(named, self.names, symbol.spelled)
            if symbol.power and named.role != "quantile":
                left = Node("power", "", (left, self.scope.formula(symbol.power, self.names)))
                left = name_node("variance") if trees.text(left) == "sd^2" else left
            if not named.notation.pattern:
                self.scope.remarks.append(f"{symbol.spelled} is {trees.text(left)}, by the words")
            if named.parts.get("X", "X") not in ("X", "x", self._variable().upper()):
                self.doubts.append(
                    f"{named.parts['X']} may be another variable than the one defined."
                )
        else:
            for each in filter(None, map(said.named, symbols_in(latex))):
                self._declare(each)
            left = self.scope.formula(latex, self.names)
        if number := rounded_number(self.equation.right, self.equation.is_approximate):
            return left, self.scope.formula(number, {})
        if (right := closed_at_the_end(self.equation.right)) != self.equation.right:
            self.scope.remarks.append("a bracket that is left open is closed at the end")
            self.doubts.append("Its brackets do not match.")
        return left, self.scope.formula(right, self.names)

    def _variable(self) -> str:
        functions = (v for v in self.distribution.versions if v.role != "quantile")
        return next((letter for version in functions for letter in version.names), "x")

    def _declare(self, named: Named) -> None:
        """The letters in a quantity's order, trim or argument are the claim's variables."""
        stem = re.split(r"\W", next(iter(named.notation.meanings)))[0]
        for key, latex in named.parts.items():
            for symbol in symbols_in(latex) if key != "X" else ():
                name = our_name(symbol.name)
                is_meant = name in self.scope.parameters or self.said.named(symbol)
                if is_meant or symbol.name in self.names:
                    continue
                name = key if key in ("x", "u") else name
                self.names[symbol.name] = name_node(name)
                if key in RANGES:
                    self.real[name] = RANGES[key].format(name)
                elif key != "x":
                    is_order = key == "r" and whole_symbol(latex)
                    self.whole[name] = _ORDERS.get(stem, _WHOLE[key]) if is_order else _WHOLE[key]

    def _listed_values(self, arguments: list[str]) -> None:
        """F(x; 0) is a member, by the places of the parameters in the definition."""
        lefts = (version.said[0].left for version in self.distribution.versions)
        listed = max((left.arguments for left in lefts if left), key=len, default=[])
        for own, given in zip(listed[1:], arguments[1:], strict=False):
            if (symbol := whole_symbol(own)) and NUMBER.fullmatch(squeezed(given)):
                self.at[our_name(symbol.name)] = self.scope.formula(given, {})

    def unknown(self, *sides: Node) -> list[str]:
        known = {*self.scope.parameters, *(tree.text for tree in self.names.values())}
        return [
            n for n in dict.fromkeys(n for s in sides for n in trees.unknowns(s)) if n not in known
        ]

    def reading(self) -> Reading:
        left, right = self.sides()
        if not trees.has_quantity(left) and not trees.has_quantity(right):
            raise NoClaimError("It names no quantity of the distribution.")
        right = self._with_slip_mended(left, right)
        if unknown := self.unknown(left, right, *itertools.chain(*self.scope.trims.values())):
            raise FormulaError(
                f"The document gives {unknown[0].rstrip('_')} no meaning that can be read."
            )
        if len(self.scope.trims) > 1:
            raise FormulaError("It has L-moments at several trims.")
        trim = next(iter(self.scope.trims.values()), (ZERO, ZERO))
        printed = rounded_number(self.equation.right, self.equation.is_approximate)
        if self.equation.is_approximate and not printed:
            raise FormulaError("It is an approximation, with no stated error.")
        if any(part.text == "gammaincinv" for part in right.walk()):
            self.doubts.append("The inverse of an incomplete gamma function has several senses.")
        if not words.is_plain(remark := self.said.statement.remark):
            self.doubts.append(f"The words {remark[:40]!r} beside it may limit it.")
        tests = [*self._ranks(left), *self._suppositions(self.said.conditions)]
        tests += self._if_possible(list(self._suppositions(self.said.premises)))
        self._parity()
        self._whole_parameters(right)
        chosen = {k: self.scope.choices.get(k, next(iter(m))) for k, m in self.scope.met.items()}
        meant = [self.scope.met[key][choice] for key, choice in chosen.items()]
        remarks = tuple(dict.fromkeys([*meant, *self.scope.remarks]))
        doubt = self.doubts[0] if self.doubts else ""
        used = {name for tree in (left, right, *tests, *trim) for name in trees.unknowns(tree)}
        return Reading(
            left,
            right,
            printed,
            {name: values for name, values in self.whole.items() if name in used},
            self.real,
            self.at,
            tuple(tests),
            trim,
            chosen,
            remarks,
            doubt,
        )

    def _with_slip_mended(self, left: Node, right: Node) -> Node:
        """A lone letter with no meaning may be one that looks like it, or the missing one."""
        unknown, used = self.unknown(right), trees.unknowns(right)
        expected = list(dict.fromkeys([*self.scope.parameters, *trees.unknowns(left)]))
        if len(unknown) != 1 or len(unknown[0].rstrip("_")) > 1:
            return right
        alike = [name for name in expected if name == _LOOK_ALIKES.get(unknown[0])]
        if len(meant := alike or [name for name in expected if name not in used]) != 1:
            return right
        self.scope.remarks.append(f"{unknown[0]}, which has no meaning, is {meant[0]}")
        self.doubts.append(f"The document gives {unknown[0]} no meaning.")
        return substituted(right, {unknown[0]: name_node(meant[0])})

    def _ranks(self, left: Node) -> Iterator[Node]:
        """The rank of an order statistic is at most the size."""
        for part in left.walk():
            if part.text in ("order_mean", "binomial") and trees.unknowns(part):
                pair = part.children if part.text == "order_mean" else part.children[::-1]
                if trees.text(pair[0]) != trees.text(pair[1]):
                    yield conditions.compared("Le", *pair)
            elif part.text == "betainc_regularized" and trees.unknowns(part.children[1]):
                yield conditions.compared("Lt", ZERO, part.children[1])

    def _if_possible(self, tests: list[Node]) -> list[Node]:
        """Those of a sentence may be for several cases, and then no member meets them all."""
        own = [test for test in tests if set(trees.unknowns(test)) <= set(self.scope.parameters)]
        members = self.distribution.members
        if members and not any(all(doubles.holds(test, m) for test in own) for m in members):
            self.doubts.append("No ordinary member meets all the conditions of its sentence.")
            return []
        return [test for test in tests if "x" not in trees.unknowns(test) or len(tests) < 3]

    def _suppositions(self, statements: list[Statement]) -> Iterator[Node]:
        for statement in statements:
            tests = self._tests(statement)
            is_weighty = statement in self.said.conditions or "=" in statement.relations
            if tests is None and is_weighty:
                self.doubts.append(f"Its condition {statement.printed[:40]} cannot be read.")
            for test in tests or ():
                if test.text != "Eq" and not conditions.is_idle(test):
                    yield test
                elif test.text == "Eq" and not self._fix(*test.children):
                    self.doubts.append(f"It supposes {statement.printed[:40]}.")

    def _fix(self, one: Node, other: Node) -> bool:
        """Give a variable the value that a condition does, if it is one."""
        if one.kind != "name" and (
            point := domains.root(node("sum", one, node("negative", other)))
        ):
            one, other = name_node("x"), point
        if one.kind != "name" or one.text in trees.unknowns(other) or trees.has_quantity(other):
            return False
        if len(other.text.partition(".")[2]) > 2 and not rounded_number(self.equation.right, True):
            self.doubts.append(f"Its {one.text} = {other.text} may be rounded.")
        if one.text in self.whole and other.text.isdigit():
            self.whole[one.text] = range(int(other.text), int(other.text) + 1)
        elif one.text in (*self.scope.parameters, "x", "u"):
            self.at = {k: substituted(tree, {one.text: other}) for k, tree in self.at.items()}
            self.at[one.text] = other
        else:
            return False
        return True

    def _tests(self, statement: Statement) -> list[Node] | None:
        """None if unreadable. One that defines an abbreviation, or is of x alone, is idle."""
        symbol = whole_symbol(statement.members[0]) if statement.members else None
        if not statement.relations and words.PARITY.search(statement.printed + statement.remark):
            return []
        scope = replace(self.scope, met={}, trims={}, remarks=[], doubts=[])
        try:
            tests = [trees.spelled_out(test) for test in scope.tests(statement, self.names)]
        except Error:
            return None
        if (
            symbol
            and statement.relations == ("=",)
            and len(set(map(trees.text, tests[0].children))) == 1
        ):
            return []
        unknown = set(self.unknown(*tests))
        if unknown - {"x_", "u_", our_name(self._variable()), *_INDICES}:
            return None
        return [test for test in tests if not self.unknown(test)]

    def _whole_parameters(self, right: Node) -> None:
        """A parameter that ends a sum, or that the words call whole, is given a whole value."""
        ends = (p.children[-1] for p in right.walk() if p.kind == "call" and p.text in _COUNTING)
        names = {name for end in ends for name in trees.unknowns(end)}
        stated = " ".join(f"${each.printed}$" for each in self.said.conditions)
        called = words.says_whole(f"{self.said.lead} {stated}")
        names |= {our_name(symbol.name) for latex in called for symbol in symbols_in(latex)}
        for name in self.scope.parameters:
            if name in names and name not in self.at:
                self.at[name] = Node("number", "3")
                self.scope.remarks.append(f"{name} is whole, and is tried at 3")

    def _parity(self) -> None:
        said = self.said
        beside = (
            " ".join(f"{s.printed} {s.remark}" for s in said.conditions) + said.statement.remark
        )
        found = words.PARITY.findall(beside) or words.PARITY.findall(said.lead)
        if found and self.whole:
            name, values = next(iter(self.whole.items()))
            start = values.start + (values.start + (found[-1] == "odd")) % 2
            self.whole[name] = range(start, 7, 2)
