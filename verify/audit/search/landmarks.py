"""Where a formula changes its nature along one variable: its kinks, jumps, bumps and poles.

Between two such places it is analytic, so that a case there speaks for its neighbours. This only
chooses cases: a place that is found roughly, or wrongly, costs a test and never a verdict.
"""

import contextlib
import enum
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import flint
from flint import fmpq
from scipy import optimize

from lmomforge.core.parameters import Parameter
from lmomforge.derive.syntax.functions import CONSTANTS, FUNCTIONS, INFINITY, OPERATORS, Is
from lmomforge.derive.syntax.tree import Node, node
from lmomforge.derive.syntax.unparse import MARKS
from lmomforge.errors import Error
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import decimal
from lmomforge.verify.audit.evaluate.scope import Case, Scope
from lmomforge.verify.audit.evaluate.truths import ClosedForms
from lmomforge.verify.audit.read.binding import substituted
from lmomforge.verify.audit.read.statement import Statement, is_quantity


class Nature(enum.IntEnum):
    """What happens at a landmark, from the likeliest to hide an error."""

    KINK = 0
    """One expression gives way to another."""
    BUMP = 1
    """A term may count here, and be below every tolerance elsewhere."""
    BRANCH = 2
    """A pole or a branch point."""
    PLAIN = 3


_KINKS = tuple(name for name, function in FUNCTIONS.items() if Is.KINKED in function.traits)
_BITS = 192
_MOST_STEPS = 60_000
"""Operations for the search along one line, counted so that its result is the same anywhere."""
_MOST_OF_EACH = 8
_DIGITS_OF_A_DENSITY = 12
_ZERO, _ONE = Node("number", "0"), Node("number", "1")
_HIGH_POWER = 20
_SOLVED_FOR = ("gammaincinv", "betaincinv")
"""Functions that are as dear as a moment."""

# How a tree depends on the variable. Each is dearer to search than the one before.
_CONSTANT, _LINEAR, _CURVED, _BY_MOMENTS, _BY_INTEGRALS = range(5)


def difference(left: Node, right: Node) -> Node:
    """left - right."""
    return node("sum", left, node("negative", right))


def switches(tree: Node) -> list[tuple[Node, Nature, tuple[int, ...]]]:
    """The operands on which an operation turns, each with the values at which it does."""
    if tree.kind == "reciprocal":
        return [(tree.children[0], Nature.BRANCH, (0,))]
    if tree.kind == "power":
        base, exponent = tree.children
        if exponent.kind != "number":
            return [(base, Nature.BRANCH, (0,)), (exponent, Nature.BUMP, (0, 1, -1))]
        if Fraction(exponent.text) > _HIGH_POWER:
            return [(base, Nature.BUMP, (0, 1, -1))]
        return [] if exponent.text.isdigit() else [(base, Nature.BRANCH, (0,))]
    if tree.kind == "test" and tree.text in MARKS:
        return [(difference(*tree.children), Nature.KINK, (0,))]
    if tree.kind != "call" or tree.text in OPERATORS or is_quantity(tree):
        return []
    function = FUNCTIONS[tree.text]
    if Is.BUMP in function.traits:
        return [(operand, Nature.BUMP, (0, 1, -1)) for operand in tree.children]
    nature = Nature.KINK if tree.text in _KINKS else Nature.BRANCH
    operands = [part for child in tree.children for part in _items(child)]
    if tree.text in ("max", "min"):
        operands = [difference(*pair) for pair in itertools.combinations(operands, 2)]
    return [(operand, nature, function.turns) for operand in operands]


def _items(operand: Node) -> tuple[Node, ...]:
    return operand.children if operand.kind == "list" else (operand,)


def has_kink(statement: Statement) -> bool:
    """Whether a side is made of pieces, other than for one value such as k = 0."""
    tests = (part for part in statement.nodes if part.kind == "test" and part.text in MARKS)
    return statement.uses(*_KINKS) or any(test.text not in ("Eq", "Ne") for test in tests)


def _instances(tree: Node) -> Iterator[Node]:
    """The limits of a sum or an integral, and its body at and beside them."""
    body, variable, *limits = tree.children
    if not limits:
        yield body
        return
    ends = [end for end in limits if not any(part.text in INFINITY for part in end.walk())]
    yield from ends
    if ends and tree.text != "integral":
        ends.append(node("sum", ends[0], _ONE))
    for value in ends or [_ZERO]:
        yield substituted(body, {variable.text: value})


class _Counted(Scope):
    """A scope that gives up when the steps that it shares with others are spent."""

    steps: Iterator[int]

    def __call__(self, tree: Node) -> Any:
        if next(self.steps, None) is None:
            raise ArithmeticError
        return super().__call__(tree)


class Line:
    """The claim along one variable, with the others as in a case."""

    def __init__(self, statement: Statement, base: Case, variable: Parameter) -> None:
        self.statement, self.base, self.variable = statement, base, variable
        self.is_index = variable.name in statement.integers or (
            statement.is_sampled and variable.name == "n"
        )
        self._found: dict[Fraction, Nature] = {}
        self._scopes: dict[Fraction, _Counted] = {}
        self._dependence: dict[Node, int] = {}
        self._visited: dict[tuple[Node, Nature], set[Fraction]] = {}
        self._solved: dict[tuple[Node, int], list[Fraction]] = {}
        self._steps = iter(range(_MOST_STEPS))
        is_density = statement.family and statement.family.density
        self._truths = ClosedForms(_DIGITS_OF_A_DENSITY) if is_density else ClosedForms()

    def landmarks(self) -> dict[Fraction, Nature]:
        """Each place inside the variable's range, with what happens there."""
        statement = self.statement
        trees = [statement.left, statement.right, *statement.fixed.values(), *statement.edges]
        with flint.ctx.workprec(_BITS):
            for tree in trees:
                self._visit(tree, Nature.PLAIN)
            for edge in statement.edges:
                self._solve(edge, Nature.KINK, (0,), set())
            if statement.claim.relation != "=" or statement.claim.within:
                # A bound can fail on a band with no kink at all, where its sides come closest.
                self._visit(difference(statement.left, statement.right), Nature.BUMP)
        return self._found

    def _visit(self, tree: Node, around: Nature) -> set[Fraction]:
        """The landmarks of a tree. Those of its parts show where to look for its own."""
        if self._depends(tree) == _CONSTANT or next(self._steps, None) is None:
            return set()
        if (tree, around) in self._visited:
            return self._visited[tree, around]
        turning = switches(tree)
        marks: set[Fraction] = set()
        for operand, nature, levels in turning:
            inner = self._visit(operand, min(nature, around))
            marks |= inner | self._solve(operand, min(nature, around), levels, inner)
        if not turning:
            for part in self._parts(tree):
                marks |= self._visit(part, around)
        if tree.kind == "sum" and around is not Nature.PLAIN:
            marks |= self._solve(tree, around, (0,), marks)
        self._visited[tree, around] = marks
        return marks

    def _parts(self, tree: Node) -> Sequence[Node]:
        if tree.kind == "name" and tree.text in self.statement.fixed:
            return [self.statement.fixed[tree.text]]
        if tree.kind == "call" and tree.text in OPERATORS:
            return list(_instances(tree))
        return tree.children

    def _depends(self, tree: Node) -> int:
        if tree not in self._dependence:
            self._dependence[tree] = self._dependence_of(tree)
        return self._dependence[tree]

    def _dependence_of(self, tree: Node) -> int:
        if tree.kind == "name":
            if tree.text == self.variable.name:
                return _LINEAR
            if tree.text in self.statement.fixed:
                return self._depends(self.statement.fixed[tree.text])
            is_plain = tree.text in (*self.base, *CONSTANTS, *self.statement.bound_names)
            return _CONSTANT if is_plain or tree.text in INFINITY else _BY_MOMENTS
        parts = sorted(map(self._depends, tree.children), reverse=True)
        most = max(parts, default=_CONSTANT)
        if tree.kind == "call" and tree.text == "integral":
            return _BY_INTEGRALS
        if is_quantity(tree) or (tree.text in _SOLVED_FOR and most != _CONSTANT):
            return max(most, _BY_MOMENTS)
        if most != _LINEAR or tree.kind in ("sum", "negative", "defined"):
            return most
        return _LINEAR if tree.kind == "product" and parts[1] == _CONSTANT else _CURVED

    def _solve(
        self, tree: Node, nature: Nature, levels: Sequence[int], near: set[Fraction]
    ) -> set[Fraction]:
        """Where a tree takes these values, and where it turns."""
        dependence = self._depends(tree)
        if dependence in (_CONSTANT, _BY_INTEGRALS) or (self.is_index and nature > Nature.KINK):
            return set()
        if dependence == _BY_MOMENTS and (nature > Nature.BUMP or self.statement.is_sampled):
            return set()
        marks = set()
        for level in levels:
            if (tree, level) not in self._solved:
                self._solved[tree, level] = (
                    self._linear_zero(tree, level)
                    if dependence == _LINEAR
                    else self._zeros(tree, level, near)
                )
            marks |= {mark for mark in self._solved[tree, level] if self.variable.admits(mark)}
        for mark in marks:
            self._found[mark] = min(nature, self._found.get(mark, nature))
        return marks

    def _value(self, tree: Node, at: Fraction) -> Any:
        """Raises ArithmeticError where there is none, or the search has had its share of work."""
        if at not in self._scopes:
            case = {**self.base, self.variable.name: at}
            self._scopes[at] = _Counted(self.statement, case, self._truths)
            self._scopes[at].steps = self._steps
        try:
            value = balls.real(self._scopes[at](tree))
        except Error:
            raise ArithmeticError from None
        if not abs(value) < 10**300:
            raise ArithmeticError
        return value

    def _linear_zero(self, tree: Node, level: int) -> list[Fraction]:
        here = self.base[self.variable.name]
        with contextlib.suppress(ArithmeticError):
            first, second = (self._value(tree, here + step) - level for step in (0, 1))
            zero = balls.real(balls.number(here) + first / (first - second))
            if isinstance(zero, fmpq):
                return [balls.to_fraction(zero)]
            if 1e-300 < abs(zero) < 1e300:
                return [Fraction(decimal(balls.to_mpmath(zero, _BITS), 45))]
        return []

    def _zeros(self, tree: Node, level: int, near: set[Fraction]) -> list[Fraction]:
        def height(at: float | Fraction) -> float:
            gap = self._value(tree, Fraction(at)) - level
            return float(gap) if gap != 0 else 0.0  # A ball around 0 has no sign.

        reach = 2 if self._depends(tree) == _BY_MOMENTS else 16
        beside = {m + side * Fraction(abs(m) or 1, 10**13) for m in near for side in (-1, 0, 1)}
        places = {at for at in {*_grid(self.variable, reach), *beside} if self.variable.admits(at)}
        if self.is_index:
            places = {Fraction(round(at)) for at in places}
        heights = _heights(height, places)
        found = list(itertools.islice(_turns(height, heights), _MOST_OF_EACH))
        if found:
            heights = _heights(height, {*places, *found})
        return found + list(itertools.islice(_crossings(height, heights), _MOST_OF_EACH))


Height = Callable[[float | Fraction], float]
Heights = list[tuple[Fraction, float]]


def _heights(height: Height, places: set[Fraction]) -> Heights:
    found = []
    for at in sorted(places, key=float):
        try:
            found.append((at, height(at)))
        except ArithmeticError:
            found.append((at, math.nan))
    return found


def _crossings(height: Height, heights: Heights) -> Iterator[Fraction]:
    for (low, below), (high, above) in itertools.pairwise(heights):
        if (below == 0) != (above == 0):
            yield low if below == 0 else high
        elif below < 0 < above or above < 0 < below:
            with contextlib.suppress(ArithmeticError, ValueError):
                zero = optimize.brentq(height, float(low), float(high), xtol=1e-300, disp=False)
                yield _simplest(zero)


def _turns(height: Height, heights: Heights) -> Iterator[Fraction]:
    """Where the height comes closest to 0 without reaching it, as far as the grid shows."""
    for (low, a), (middle, b), (high, c) in zip(heights, heights[1:], heights[2:], strict=False):
        sign = math.copysign(1, b)
        if 0 < sign * b < sign * a and sign * b < sign * c:
            with contextlib.suppress(ArithmeticError, ValueError):
                turn = optimize.minimize_scalar(
                    lambda at, sign=sign: sign * height(at),
                    bracket=(float(low), float(middle), float(high)),
                    options={"xtol": 1e-13, "maxiter": 60},
                )
                yield _simplest(float(turn.x), 1e-10)


def _simplest(value: float, closeness: float = 1e-14) -> Fraction:
    """The number that an author would have written, if this is nearly one."""
    for guess in (Fraction(value).limit_denominator(1000), Fraction(f"{value:.9g}")):
        if abs(guess - Fraction(value)) <= closeness * abs(value):
            return guess
    return Fraction(repr(value))


def _grid(variable: Parameter, reach: int) -> list[Fraction]:
    """Places all over a range, to this many powers of ten from its ends."""
    sizes = [Fraction(size) for size in ("0.13", "0.29", "0.53", "0.87", "1.4", "2.3", "4.1")]
    sizes += [Fraction(size) for size in ("0.043", "7.7", "17", "47")]
    sizes += [
        Fraction(13, 10) * Fraction(10) ** (sign * exponent)
        for exponent in (2, 3, 5, 9, 16)
        for sign in (-1, 1)
        if exponent <= reach
    ]
    lower, upper = variable.lower, variable.upper
    if math.isfinite(lower) and math.isfinite(upper):
        return [Fraction(lower + (upper - lower) * size / (1 + size)) for size in sizes]
    if math.isfinite(lower):
        return [Fraction(lower + size) for size in sizes]
    if math.isfinite(upper):
        return [Fraction(upper - size) for size in sizes]
    return [sign * size for size in sizes for sign in (-1, 1)]
