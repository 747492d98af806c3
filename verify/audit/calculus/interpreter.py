"""Evaluating a formula's tree as it was written, in ball arithmetic."""

import contextlib
import copy
import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import sympy
from flint import acb, arb, fmpq

from lmomforge.core.arguments import as_exact
from lmomforge.derive.syntax.functions import CONSTANTS, FUNCTIONS, INFINITY, OPERATORS
from lmomforge.derive.syntax.symbolic import JOINTS
from lmomforge.derive.syntax.tree import LimitError, Node
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError, NotRealError
from lmomforge.verify.audit.calculus import derivatives, estimates, summation
from lmomforge.verify.audit.calculus.densities import DensityMember
from lmomforge.verify.audit.calculus.factors import is_infinite
from lmomforge.verify.audit.calculus.formulas import Formula, OpaqueError, Symbols, has_formula
from lmomforge.verify.audit.calculus.integrals import Integrator
from lmomforge.verify.audit.calculus.inversion import Member, OutsideError

MAX_EXPONENT = 100_000
MAX_TERMS = 10_000
_MAX_IN_EXP = 10**30
_CONSTANTS = {"pi": arb.pi, "Pi": arb.pi, "E": arb.const_e, "e": arb.const_e}
_CONSTANTS |= {"EulerGamma": arb.const_euler, "Catalan": arb.const_catalan}
REVERSED = "a sum or product whose range is reversed"
ZERO_POWER = "0^0"
NEGATIVE_BINOMIAL = "a binomial coefficient of a negative number"


@dataclass
class Notes:
    """What the values so far have rested on."""

    is_vouched: bool = True
    """False once a radius was only estimated."""
    conventions: set[str] = field(default_factory=set)
    left_the_support: bool = False
    is_extrapolated: bool = False
    """Whether the tail of a series was only estimated."""
    has_tail: bool = False
    """Whether a series did not terminate."""
    terms: int = 0

    def alternatives(self) -> Iterator[frozenset[str]]:
        """Each choice of the conventions met, for reading them the other way."""
        for count in range(len(self.conventions)):
            yield from map(frozenset, itertools.combinations(sorted(self.conventions), count + 1))


class Interpreter:
    """Gives values to trees at Arb's current precision. Subclasses add names and functions."""

    def __init__(self) -> None:
        self.bound: dict[str, Any] = {}
        self.digits = 15
        """To which an integral is enclosed."""
        self.keeps_exact = False
        """Whether constants and square roots are given as formulas, not as balls."""
        self.encloses = False
        """Whether the tail of a series must be enclosed, however roughly."""
        self.work: summation.Work | None = None
        """That of the series of which this is a term."""
        self.other_conventions: frozenset[str] = frozenset()
        self.notes, self.symbols = Notes(), Symbols()
        self.known: dict[Node, Any] = {}

    def __call__(self, tree: Node) -> Any:
        if tree not in self.known:
            self.known[tree] = self._evaluate(tree)
        return self.known[tree]

    def number(self, text: str) -> Any:
        """The value of digits."""
        return _number(text)

    def name(self, text: str) -> Any:
        """The value of a name that no operator binds."""
        if text not in _CONSTANTS:
            raise ImpreciseError
        if self.keeps_exact:
            return Formula(CONSTANTS[text], self.symbols)
        return _CONSTANTS[text]()

    def call(self, function: str, arguments: list[Any]) -> Any:
        """The value of a function."""
        if has_formula(*arguments) or (self.keeps_exact and function == "sqrt"):
            return self.symbols.call(FUNCTIONS[function], arguments)
        if function == "Heaviside" and arguments[0] == 0:
            raise ImpreciseError  # authors mean 0, 1/2 or 1
        negative = function == "binomial" and balls.is_whole(arguments[0]) and arguments[0] < 0
        if negative and self.by_convention(NEGATIVE_BINOMIAL):
            return fmpq(int(arguments[1] in (0, arguments[0])))
        return balls.call(function, arguments)

    def distribution(self) -> Member | DensityMember:
        """The one whose cdf, pdf and quantile function a tree names."""
        raise OpaqueError

    def law(self, n: int, value: Any) -> Any:
        """Derivative n of that one's cdf, at loc 0 and scale 1."""
        raise OpaqueError

    def power(self, base: Any, exponent: Any) -> Any:
        """base ** exponent."""
        if has_formula(base, exponent):
            return self.symbols.apply(operator.pow, base, exponent)
        if base == 0 and exponent == 0:
            return fmpq(0 if self.by_convention(ZERO_POWER) else 1)
        odd_root = (
            isinstance(exponent, fmpq) and exponent.denominator % 2 and exponent.denominator > 1
        )
        if odd_root and not isinstance(base, acb) and base < 0:
            raise ImpreciseError  # authors mean the real root or the principal one, and seldom say
        return balls.power(base, exponent)

    def with_value(self, name: str, value: Any) -> "Interpreter":
        """The same, with one more name bound."""
        inner = copy.copy(self)
        inner.bound, inner.known = self.bound | {name: value}, {}
        return inner

    def _evaluate(self, tree: Node) -> Any:
        if tree.kind == "number":
            return self.number(tree.text)
        if tree.kind == "name":
            return self.bound[tree.text] if tree.text in self.bound else self.name(tree.text)
        if tree.kind == "call" and tree.text in OPERATORS:
            body, variable, *limits = tree.children
            return getattr(self, f"_{tree.text}")(body, variable, *limits)
        if tree.kind == "product":
            value = self(tree.children[0])
            for factor in tree.children[1:]:
                divides = factor.kind == "reciprocal"
                value = value / self(factor.children[0]) if divides else value * self(factor)
            return value
        if tree.kind == "piecewise":
            return self._piecewise(tree)
        operands = [self(child) for child in tree.children]
        match tree.kind:
            case "list":
                return operands
            case "sum":
                return functools.reduce(operator.add, operands)
            case "negative":
                return -operands[0]
            case "reciprocal":
                return 1 / operands[0]
            case "power":
                return self.power(*operands)
            case "call":
                return self.call(tree.text, operands)
        return operands[0]

    def holds(self, test: Node) -> Any:
        """True or False, or SymPy's condition if that depends on a variable."""
        if test.text == "Not":
            inner = self.holds(test.children[0])
            return not inner if isinstance(inner, bool) else JOINTS["Not"](inner)
        if test.text not in ("And", "Or"):
            return self.compares(test.text, *map(self, test.children))
        deciding, varying = test.text == "Or", []
        for outcome in map(self.holds, test.children):
            if outcome is deciding:
                return deciding
            if not isinstance(outcome, bool):
                varying.append(outcome)
        return JOINTS[test.text](*varying) if varying else not deciding

    def compares(self, relation: str, left: Any, right: Any) -> Any:
        """Whether two values stand in a relation, which has SymPy's name."""
        if has_formula(left, right):
            try:
                return getattr(sympy, relation)(*map(self.symbols.expression, (left, right)))
            except TypeError:
                raise NotRealError from None
        gap = left - right if isinstance(left, float) else balls.real(left - right)
        if not (gap > 0 or gap < 0 or gap == 0):
            raise ImpreciseError
        return getattr(operator, relation.lower())(int(gap > 0) - int(gap < 0), 0)

    def _piecewise(self, tree: Node) -> Any:
        """A piece that is not taken need have no value. Where none holds, nothing is claimed."""
        pieces: list[tuple[Any, Any]] = []
        for value, test in zip(tree.children[::2], tree.children[1::2], strict=True):
            outcome = self.holds(test)
            if outcome is True and not pieces:
                return self(value)
            if outcome is not False:
                pieces.append((self.symbols.expression(self(value)), outcome))
            if outcome is True:
                break
        if not pieces:
            raise OutsideError("No condition of the Piecewise holds.")
        return Formula(sympy.Piecewise(*pieces), self.symbols)

    def _terms(self, body: Node, variable: Node, low: Node, high: Node) -> tuple[list[Any], bool]:
        """The terms, and whether they are to be undone because the range is reversed."""
        if is_infinite(low) or is_infinite(high):
            raise LimitError("Infinite products cannot be judged. Claim a partial one.")
        start, stop = whole(self(low)), whole(self(high)) + 1
        reverse = stop < start and self.by_convention(REVERSED)
        indices = range(stop, start) if reverse else range(start, stop)
        if indices.stop - indices.start > MAX_TERMS:
            raise LimitError(f"A sum or product is past the limit of {MAX_TERMS} terms.")
        if self.work:
            self.work.terms_left -= len(indices)
        terms = [self.with_value(variable.text, self.number(str(i)))(body) for i in indices]
        return terms, reverse

    def _sum(self, *parts: Node) -> Any:
        if any(map(is_infinite, parts[2:])):
            return summation.summed(self, _sum_of(*parts))
        terms, reverse = self._terms(*parts)
        total = sum(terms, self.number("0"))
        return -total if reverse else total

    def _product(self, *parts: Node) -> Any:
        terms, reverse = self._terms(*parts)
        total = functools.reduce(operator.mul, terms, self.number("1"))
        return 1 / total if reverse else total

    def by_convention(self, convention: str) -> bool:
        """Note that a value is a matter of convention, and say whether to take the other one."""
        self.notes.conventions.add(convention)
        return convention in self.other_conventions

    def _diff(self, body: Node, variable: Node) -> Any:
        here, t = self(variable), self.symbols.variable()
        try:
            function = self.symbols.expression(self.with_value(variable.text, t)(body))
            if isinstance(here, Formula) or not self.symbols.is_constant(function, t.expression):
                return derivatives.along(function, t, here)
            return derivatives.at(function, t.expression, here, self.integrator, self.law)
        except OpaqueError:
            if has_formula(*self.bound.values()):
                raise
        self.notes.is_vouched = False
        return estimates.derivative(self._function_of(variable, body), here)

    def _integral(self, body: Node, variable: Node, *limits: Node) -> Any:
        low, high = map(self.end, limits)
        positive = not has_formula(low, high) and low >= 0 and high >= 0
        y = self.symbols.variable(positive=True) if positive else self.symbols.variable()
        try:
            integrand = self.symbols.expression(self.with_value(variable.text, y)(body))
            if has_formula(low, high) or not self.symbols.is_constant(integrand, y.expression):
                ends = map(self.symbols.expression, (low, high))
                return Formula(sympy.Integral(integrand, (y.expression, *ends)), self.symbols)
            return self.integrator.over(integrand, y.expression, low, high)
        except (OpaqueError, ImpreciseError, NotRealError):
            if self.keeps_exact or has_formula(*self.bound.values()):
                raise OpaqueError from None
        with contextlib.suppress(ArithmeticError):
            return self._exact_integral(body, variable, limits)
        self.notes.is_vouched = False
        return estimates.integral(self._function_of(variable, body), low, high)

    def _exact_integral(self, body: Node, variable: Node, limits: tuple[Node, ...]) -> Any:
        """Over (0, 1) with pi and roots exact, which a singular end like log(sin(pi)) needs."""
        nodes = (node for tree in (body, *limits) for node in tree.walk())
        if not any(node.text in ("pi", "Pi", "sqrt") for node in nodes):
            raise OpaqueError
        exact = copy.copy(self)
        exact.keeps_exact = True
        exact, t = exact.with_value("", None), self.symbols.variable(positive=True)
        low, high = map(exact.end, limits)
        if isinstance(low, float) or isinstance(high, float):
            raise OpaqueError
        f = exact.with_value(variable.text, low + (high - low) * t)(body) * (high - low)
        return self.integrator.over(self.symbols.expression(f), t.expression, fmpq(0), fmpq(1))

    @property
    def integrator(self) -> Integrator:
        """What encloses the integrals of formulas."""
        return Integrator(self.symbols, self.distribution, self.digits)

    def _function_of(self, variable: Node, body: Node) -> Callable[[Any], Any]:
        def function(value: Any) -> Any:
            inner = self.with_value(variable.text, value)
            inner.notes, inner.symbols = Notes(), Symbols()
            return inner(body)

        return function

    def end(self, limit: Node) -> Any:
        """The value of a limit, which may be an infinite float."""
        if limit.kind == "negative":
            return -self.end(limit.children[0])
        if limit.kind == "defined":
            return self.end(limit.children[0])
        if limit.text in INFINITY:
            return math.inf
        return end if has_formula(end := self(limit)) else moderate(end)


@functools.lru_cache(maxsize=4096)
def _number(text: str) -> fmpq:
    return balls.number(as_exact("A number", text))


@functools.lru_cache(maxsize=256)
def _sum_of(*parts: Node) -> Node:
    return Node("call", "sum", parts)


def whole(value: Any) -> int:
    """An index or an order."""
    if not (balls.is_whole(value) or (isinstance(value, float) and value.is_integer())):
        raise ImpreciseError
    return int(value)


def moderate(value: Any) -> Any:
    """A real number that is not too large or too small to be written as a fraction."""
    if isinstance(value := balls.real(value), arb):
        exponents = (part.man_exp()[1] for part in (value.mid(), value.rad()))
        if max(map(abs, exponents)) > 2 * MAX_EXPONENT:
            raise ImpreciseError
    return value


def check_constant_powers(tree: Node) -> None:
    """Refuse towers such as 9^9^9^9, innermost first, before any arithmetic can be slow."""
    interpreter = Interpreter()
    for node in reversed(list(tree.walk())):
        if node.kind == "number":
            _number(node.text)
        if node.kind == "power" or (
            node.kind == "call" and node.text in ("exp", "gamma", "factorial")
        ):
            exponent = node.children[-1]
            if all(n.kind != "call" or n.text in FUNCTIONS for n in exponent.walk()):
                try:
                    value = interpreter(exponent)
                    # A narrow peak brings huge exponentials, which cost a ball nothing.
                    is_exp = node.text == "exp" or node.children[0].text in ("e", "E")
                    too_large = abs(value) > (_MAX_IN_EXP if is_exp else MAX_EXPONENT)
                except (ArithmeticError, TypeError):
                    continue
                if too_large:
                    raise LimitError(f"A constant exponent is past the limit of {MAX_EXPONENT:,}.")
