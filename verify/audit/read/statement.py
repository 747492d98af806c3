"""A claim with its formulas parsed, its abbreviations attached, and every name accounted for."""

import contextlib
import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from lmomforge.core.parameters import LOC, SCALE, Parameter
from lmomforge.core.quantities import CONVENTIONAL
from lmomforge.derive.declare.family import Family, family_named
from lmomforge.derive.syntax.equations import Subject
from lmomforge.derive.syntax.functions import CONSTANTS, FUNCTIONS, INFINITY, OPERATORS
from lmomforge.derive.syntax.infix import NAMED_CHARACTER, parse
from lmomforge.derive.syntax.latex import parse_condition, parse_equation, parse_latex
from lmomforge.derive.syntax.tree import MAX_DEPTH, FormulaError, LimitError, Node
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.errors import Error, unknown
from lmomforge.verify.audit.calculus.factors import is_series
from lmomforge.verify.audit.calculus.interpreter import check_constant_powers
from lmomforge.verify.audit.read import kinds
from lmomforge.verify.audit.read.binding import Renamer, binds, free_names, substituted
from lmomforge.verify.audit.read.kinds import (
    BARE_ARGUMENTS,
    Claim,
    Conditions,
    FormulaClaim,
    Setting,
)
from lmomforge.verify.audit.read.ranges import MAX_VALUES, edges_of, sample_sizes, variables_of
from lmomforge.verify.oracle.double_integrals import KINDS

MAX_NODES = 20_000
_OF_A_FAMILY = dict.fromkeys(kinds.MOMENTS, 1)
_CALLED = {name: len(row.arguments) for name, row in kinds.ROWS.items() if row.arguments}
_UNCALLED = kinds.ROWS.keys() - _CALLED.keys()
_INTEGRATED = kinds.ROWS.keys() - {"mu", "lcv", "gini", "median", "order_mean", "hazard"}
_INTEGRATED -= kinds.FUNCTION_ARGUMENTS.keys()
_OF_A_SAMPLE = dict.fromkeys(("X", "l", "b"), 1)
POWER_CONSTANT = re.compile(r"delta[1-8]|epsilon[1-3]")
S = TypeVar("S", bound=Setting, covariant=True)
M = TypeVar("M", bound=Setting)
C = TypeVar("C", bound=Claim)


@dataclass(frozen=True)
class Parsed(Generic[S]):
    """A claim or a margin, with its formulas as trees."""

    claim: S
    family: Family | None
    left: Node
    right: Node
    fixed: dict[str, Node]
    """Names whose values the claim sets, and the two sides of the trim."""
    given: tuple[Node, ...]
    reals: tuple[Parameter, ...]
    integers: dict[str, range]
    is_sampled: bool
    abbreviations: tuple[Node, ...]
    """Those that could stand in this claim, used or not."""
    sizes: range = range(0)
    """The sizes of sample to choose from, unless `at` or a range of whole numbers gives n."""
    edges: tuple[Node, ...] = ()
    """Formulas that are 0 where a constraint between parameters is just met."""
    doubt: str = ""
    """Why a failure of this statement need not be one of the claim."""
    when: Node | None = None
    """A test, outside which nothing is claimed."""

    @functools.cached_property
    def nodes(self) -> list[Node]:
        """Every node of both sides."""
        return [*self.left.walk(), *self.right.walk()]

    def uses(self, *functions: str) -> bool:
        """Whether either side calls one of these."""
        return any(node.kind == "call" and node.text in functions for node in self.nodes)

    @functools.cached_property
    def has_series(self) -> bool:
        """Whether a sum runs to infinity."""
        return any(map(is_series, self.nodes))

    @property
    def has_real_trim(self) -> bool:
        """Whether the trim varies over more than whole numbers."""
        sides = (self.fixed["trim.low"], self.fixed["trim.high"])
        return any(p.name in free_names(side) for side in sides for p in self.reals)

    @functools.cached_property
    def is_dear(self) -> bool:
        """Whether a case takes an integral, a series, or a property that may have no formula."""
        names = {node.text for node in self.nodes if node.kind == "call" or self._is_ours(node)}
        return bool(
            self.has_series or self.has_real_trim or names & {"integral", *_INTEGRATED}
        ) or any(
            node.text == "mu" and node.kind == "call" and not self._is_whole(node.children[0])
            for node in self.nodes
        )

    @property
    def is_about_the_mode(self) -> bool:
        """Whether its right side is said to be a mode."""
        is_equality = isinstance(self.claim, FormulaClaim) and self.claim.is_equality
        return is_equality and self.left.text == "mode" and self._is_ours(self.left)

    def _is_ours(self, tree: Node) -> bool:
        own = {*self.fixed, *self.integers, *self.bound_names, *(p.name for p in self.reals)}
        return tree.kind == "name" and tree.text not in own

    def _is_whole(self, tree: Node) -> bool:
        counts = {*self.integers, *self.bound_names, ""}
        return all(
            part.kind != "reciprocal" and (part.text in counts or part.text.isdigit())
            for part in tree.walk()
        )

    @functools.cached_property
    def bound_names(self) -> set[str]:
        """The variables of its sums, products and integrals."""
        trees = [*self.nodes, *(part for tree in self.fixed.values() for part in tree.walk())]
        return {tree.children[1].text for tree in trees if binds(tree)}


Statement = Parsed[FormulaClaim]
"""A formula that is to be tested."""


def is_quantity(tree: Node) -> bool:
    """Whether this is a call that asks about the family or the sample."""
    if tree.kind != "call" or tree.text in OPERATORS:
        return False
    return tree.text not in FUNCTIONS or len(tree.children) not in FUNCTIONS[tree.text].arities


def read(claim: C) -> Parsed[C]:
    """Parse a claim, as far as its last member. Raises an `Error` that says why, if it cannot."""
    return read_whole(claim)[0]


def read_whole(claim: C) -> list[Parsed[C]]:
    """All that a claim states: one statement for each member of its equation, from the last."""
    reader = _Reader(claim, claim.left)
    subject = reader.read(claim.left)
    if subject.kind == "name" and reader.family and reader.argument:
        subject = Node("call", subject.text, (Node("name", reader.argument),))
    if isinstance(claim, kinds.ExistenceClaim):
        test = reader.condition(claim.right)
        is_whole = claim.is_necessary or claim.right == "False"
        return [_parsed(claim, reader, *_existence(subject, test, is_whole))]
    members = reader.members(claim, subject)
    is_identity = isinstance(claim, FormulaClaim) and claim.is_equality and not claim.limit
    if is_identity and members[-1].text in INFINITY and reader.is_moment(subject):
        return [_parsed(claim, reader, *_existence(subject, reader.condition("False"), True))]
    pairs = _pairs(reader, subject, members)
    if len(pairs) > 1 and claim.relation != "=":
        raise FormulaError("For a bound, give only its two sides.")
    return [replace(_parsed(claim, reader, one, other), doubt=doubt) for one, other, doubt in pairs]


def _existence(subject: Node, test: Node, is_whole: bool) -> tuple[Node, Node]:
    """Sides that are 1 where the subject exists and is said to, and else 0 or without a claim."""
    otherwise = (Node("number", "0"), Node("test", "And")) if is_whole else ()
    said = Node("piecewise", "", (Node("number", "1"), test, *otherwise))
    return Node("exists", "", (subject,)), said


def read_margin(margin: Conditions) -> Parsed[Conditions]:
    """Parse what fixes a margin. It states nothing, so its sides are 0."""
    return _parsed(margin, _Reader(margin, ""), Node("number", "0"), Node("number", "0"))


def _pairs(reader: "_Reader", subject: Node, members: list[Node]) -> list[tuple[Node, Node, str]]:
    """The sides that must be equal, each pair with any doubt that the authors meant that."""
    first, *others = members if len(members) > 1 else (subject, *members)
    is_symbol = first.kind in ("name", "defined") and first.text in reader.own
    if (
        first is subject
        or _mentions(first, subject)
        or (is_symbol and _mentions(others[-1], subject))
    ):
        return [
            (first, other, _other_beta(subject, other) if other is not others[-1] else "")
            for other in reversed(others)
            if other is not first
        ]
    is_doubtful = is_symbol or any(map(reader.is_moment, first.walk()))
    doubt = f"Its left side, {unparse(first)}, may not stand for {reader.left}."
    values = [(subject, other, "") for other in reversed(others) if other is not subject]
    return [*values, (subject, first, doubt if is_doubtful else "")]


def _other_beta(subject: Node, member: Node) -> str:
    if subject.text in ("skew", "kurtosis") and {"beta1", "beta2"} & set(free_names(member)):
        return "Its beta may be Pearson's, where ours is a probability-weighted moment."
    return ""


def _mentions(tree: Node, subject: Node) -> bool:
    """Whether a member works on the subject, as twice it does, and so is no value of it."""
    if subject.kind == "name" or is_quantity(subject):
        stem = subject.text.rstrip("0123456789")
        return any(
            part.text == subject.text
            or (is_quantity(part) and part.text == stem)
            or (part.kind == "name" and part.text.rstrip("0123456789") == subject.text)
            for part in tree.walk()
        )
    text = unparse(subject)
    return any(part.kind == subject.kind and unparse(part) == text for part in tree.walk())


def _parsed(claim: M, reader: "_Reader", left: Node, right: Node) -> Parsed[M]:
    family = reader.family
    fixed = {name: reader.read(text) for name, text in claim.at.items()}
    fixed |= {"trim.low": reader.read(claim.trim[0]), "trim.high": reader.read(claim.trim[1])}
    given = tuple(map(reader.read, claim.given)) if isinstance(claim, Conditions) else ()
    text = claim.when if isinstance(claim, FormulaClaim) else ""
    tests = [reader.condition(text)] if text else []
    apart = reader.renamer([left, right, *fixed.values(), *given])
    left, right, given = apart(left), apart(right), tuple(map(apart, given))
    fixed = {name: apart(tree) for name, tree in fixed.items()}
    trees = (left, right, *fixed.values(), *given, *tests)
    used = {name for tree in trees for name in free_names(tree)}
    own = reader.own | set(CONSTANTS) | set(INFINITY)
    for name in sorted(used - own):
        if not reader.is_builtin(name):
            raise FormulaError(str(unknown("symbol", name, sorted(reader.own))))
    sampled = reader.is_sampled(trees)
    reals, integers = variables_of(claim, family, used, reader.argument)
    if isinstance(claim, Conditions):
        missing = [p.name for p in reals if p.default is None]
        if sampled:
            missing.append("a sample")
        is_plain = type(claim) is kinds.PrintedClaim and not (sampled or claim.solve)
        if missing and not is_plain:
            raise FormulaError(needs_values(missing))
        fixed |= {p.name: Node("number", str(p.default)) for p in reals if p.name not in missing}
        reals = [p for p in reals if p.name in missing]
    _check_acyclic(fixed)
    names = used | {*fixed, *integers, *(p.name for p in reals)}
    spare = tuple(reader.usable(names)) if isinstance(claim, FormulaClaim) else ()
    sizes = range(0)
    if sampled and "n" not in (*fixed, *integers):
        sizes = sample_sizes(reals)
        reals = [p for p in reals if p.name != "n"]
    edges = tuple(edges_of(family)) if family else ()
    return Parsed(
        claim,
        family,
        left,
        right,
        fixed,
        given,
        tuple(reals),
        integers,
        sampled,
        spare,
        sizes,
        edges,
        when=tests[0] if tests else None,
    )


def needs_values(names: Sequence[str]) -> str:
    """Why a number cannot be judged."""
    return f"A printed number needs a value, in `at`, for {', '.join(names)}."


class _Reader:
    def __init__(self, claim: Setting, left: str) -> None:
        self.family = family = family_named(claim.family) if claim.family else None
        self.left, self.argument, variables = left, _argument(claim, left), claim.variables
        if family:
            variables |= {p.name for p in (*family.parameters, LOC, SCALE)}
            if self.argument:
                variables.add(self.argument)
            for p in family.parameters:
                if claim.where.get(p.name, p.name) != p.name:
                    raise FormulaError(
                        f"`where` cannot redefine {p.name}, a parameter of {family.name}. Rename"
                        f' the symbol in the formula, as in {p.name.upper()} = "-{p.name}".'
                    )
        self.where = {name: text for name, text in claim.where.items() if name not in variables}
        self.claim, self.variables = claim, variables
        self.own = variables | set(self.where)
        self.stems = _OF_A_FAMILY if family else _OF_A_SAMPLE
        calls = self.stems | (_CALLED if family else {"order_mean": 2})
        if isinstance(claim, kinds.PairClaim):
            calls |= dict.fromkeys(KINDS, 1)
        self.calls = {n: k for n, k in calls.items() if n not in self.own}
        self.plain = (
            {*CONVENTIONAL, "delta", *kinds.FUNCTION_ARGUMENTS, *_UNCALLED} if family else {"n"}
        )
        self.definitions: dict[str, Node | None] = {}

    def is_builtin(self, name: str) -> bool:
        stem = name.rstrip("0123456789")
        numbered = stem != name and stem in self.stems
        return name in self.plain or numbered or bool(POWER_CONSTANT.fullmatch(name))

    def is_moment(self, tree: Node) -> bool:
        if tree.kind == "name":
            return tree.text not in self.own and self.is_builtin(tree.text)
        return is_quantity(tree)

    def is_sampled(self, trees: Sequence[Node]) -> bool:
        if self.family:
            return False
        calls = {part.text for tree in trees for part in tree.walk() if part.kind == "call"}
        names = {name for tree in trees for name in free_names(tree)} - self.own
        return bool(calls & {*_OF_A_SAMPLE, "order_mean"}) or any(
            self.is_builtin(name) and not POWER_CONSTANT.fullmatch(name) for name in names
        )

    def renamer(self, trees: Sequence[Node]) -> Renamer:
        """What keeps the bound variables of these trees from capturing a name of the claim's."""
        reserved = self.variables | ({"n"} if self.is_sampled(trees) else set())

        def captures(tree: Node) -> bool:
            body, variable = tree.children[:2]
            # An abbreviation in x is a function of x, which is what an integral over x means.
            is_dummy = tree.text == "integral" and variable.text == self.argument
            if variable.text not in reserved or (is_dummy and self.argument not in self.claim.at):
                return False
            return any(self._may_mention(part, variable.text) for part in body.walk())

        names = {part.text for tree in trees for part in tree.walk()}
        return Renamer(captures, names | self.own)

    def _may_mention(self, tree: Node, name: str) -> bool:
        """Whether the value of a node can depend on a variable that is not written there."""
        if tree.kind == "defined":
            return name in free_names(tree)
        if tree.kind == "name" and tree.text != name and tree.text in self.claim.at:
            return True
        return self.is_moment(tree)

    def read(self, text: str) -> Node:
        if _is_latex(text):
            return self._attached(parse_latex(text, self.own, self.calls))
        return self._attached(parse(text, self.calls, self.own))

    def condition(self, text: str) -> Node:
        if _is_latex(text) or "^{" in text:
            return self._attached(parse_condition(text, self.own, self.calls))
        return self.read(f"Piecewise((1, {'1 < 0' if text == 'False' else text}))").children[1]

    def members(self, claim: Claim, subject: Node) -> list[Node]:
        """The formulas of the claim's equation. Mostly there is only a right side."""
        text = claim.right
        if not (isinstance(claim, FormulaClaim) and (claim.is_latex or _is_latex(text))):
            return [self.read(text)]
        spelled = " ".join((claim.left, *claim.trim, *claim.at.values()))
        words = {*re.findall(r"[0-9.]+", spelled), *re.findall(r"[-+*/]", claim.left)}
        is_trimmed = re.fullmatch(r"(lambda|tau|l)[0-9]*", subject.text)
        about = Subject(subject.text, claim.trim if is_trimmed else None, words)
        trees = parse_equation(text, self.own, self.calls, about)
        return [self._attached(tree) if tree else subject for tree in trees]

    def _attached(self, tree: Node) -> Node:
        names = [name for name in free_names(tree) if name in self.where]
        tree = substituted(tree, {name: self._definition(name) for name in names})
        size, depth = _measure(tree)
        if size > MAX_NODES or depth > 3 * MAX_DEPTH:
            raise LimitError("With its abbreviations written out, the formula is past the limits.")
        for part in tree.walk():
            if part.kind == "call" and part.text == "diff" and part.children[1].kind == "defined":
                raise FormulaError(
                    f"diff needs a variable, and {part.children[1].text} is an abbreviation."
                )
        check_constant_powers(tree)
        return tree

    def usable(self, names: set[str]) -> Iterator[Node]:
        for name in list(self.where)[:MAX_VALUES]:
            with contextlib.suppress(Error):
                if set(free_names(tree := self._definition(name))) <= names | set(CONSTANTS):
                    yield tree

    def _definition(self, name: str) -> Node:
        if name not in self.definitions:
            if sum(tree is None for tree in self.definitions.values()) > MAX_DEPTH:
                raise LimitError(f"Abbreviations are nested past the limit of {MAX_DEPTH} levels.")
            self.definitions[name] = None
            self.definitions[name] = self.read(self.where[name])
        if (tree := self.definitions[name]) is None:
            raise FormulaError(f"{name} is defined in terms of itself.")
        return Node("defined", name, (tree,))


def _argument(claim: Setting, left: str) -> str | None:
    """The variable that a left side such as `cdf` or `cdf(x)` brings in."""
    name, _, inside = left.removesuffix(")").partition("(")
    own = {*claim.where, *claim.variables}
    if name in own and name not in ("pdf", "cdf", "quantile"):  # as an earlier file may have it
        return None
    letter = BARE_ARGUMENTS.get(name)
    return letter if not inside or (inside == letter and letter not in own) else None


def _is_latex(text: str) -> bool:
    return "\\" in NAMED_CHARACTER.sub("", text)


@functools.lru_cache(maxsize=MAX_NODES)
def _measure(tree: Node) -> tuple[int, int]:
    below = [_measure(child) for child in tree.children]
    return 1 + sum(size for size, _ in below), 1 + max((depth for _, depth in below), default=0)


def _check_acyclic(fixed: dict[str, Node]) -> None:
    needs = {name: set(free_names(tree)) for name, tree in fixed.items()}
    while ready := [name for name in needs if not needs[name] & needs.keys()]:
        needs = {name: needs[name] for name in needs if name not in ready}
    if needs:
        raise FormulaError(f"In `at`, {min(needs)} is defined in terms of itself.")
