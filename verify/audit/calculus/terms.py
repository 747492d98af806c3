"""From the tree of a series' term to its trend."""

import functools
import operator
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from lmomforge.derive.syntax.tree import Node
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.audit.calculus import factors, trends
from lmomforge.verify.audit.calculus.factors import Factor, filled, names_in
from lmomforge.verify.audit.calculus.formulas import OpaqueError, has_formula
from lmomforge.verify.audit.calculus.trends import Trend

if TYPE_CHECKING:
    from lmomforge.verify.audit.calculus.interpreter import Interpreter

_REWRITTEN = {"sqrt": "x^(1/2)", "harmonic": "polygamma(0, x + 1) + EulerGamma"}
_REWRITTEN |= {"log1p": "log(1 + x)", "expm1": "exp(x) - 1"}
_BOUNDED = dict.fromkeys(("sin", "cos", "tanh", "erf", "erfc", "atan", "Phi", "sign"), 2)
_FALLING = ("uppergamma", "expint", "E1", "besselk", "zeta", "polygamma")
"""In size, as their last argument rises from 2."""
_BELOW = {"lowergamma": "gamma(x)", "uppergamma": "gamma(x)", "betainc_regularized": "1"}
"""No larger than these, where their arguments are positive."""


def real_value(scope: "Interpreter", tree: Node) -> Any:
    """A number, and no formula."""
    if has_formula(value := scope(tree)):
        raise OpaqueError
    return balls.real(value)


def is_pole(scope: "Interpreter", tree: Node) -> bool:
    """Whether it is a gamma function or a factorial at a pole, so that its reciprocal is 0."""
    if tree.kind != "call" or tree.text not in ("gamma", "factorial"):
        return False
    argument = scope(tree.children[0])
    return balls.is_whole(argument) and bool(argument + (tree.text == "factorial") <= 0)


class Analysis:
    """The trends of trees in one index, from one start.

    `bound_sum` gives a tree in the index and a number, whose product bounds an inner sum.
    """

    def __init__(
        self,
        scope: "Interpreter",
        index: str,
        start: int,
        lines: dict[Node, tuple[Any, Any]],
        bound_sum: Callable[[Node, int], tuple[Node, arb]] | None,
    ) -> None:
        self.scope, self.index, self.start = scope, index, start
        self._lines, self._bound_sum = lines, bound_sum

    def of(self, tree: Node, divides: bool = False) -> Trend:
        """That of a tree, or of its reciprocal."""
        return self._product(factors.factors_of(tree, divides))

    def _product(self, parts: tuple[Factor, ...]) -> Trend:
        """A factor that is 0 ends the series, whatever the others do short of a pole."""
        found, is_opaque = [self._constant(1)], False
        for part in sorted(parts, key=lambda part: factors.is_sum(part.tree)):
            if factors.is_sum(part.tree) and any(trend.is_zero for trend in found):
                break
            try:
                found.append(self._factor(*part))
            except OpaqueError:
                if part.tree.text == "gamma":  # It may be at its poles.
                    raise
                is_opaque = True
        if any(trend.is_zero for trend in found):
            return self._constant(0)
        if is_opaque:
            raise OpaqueError
        return functools.reduce(operator.mul, found)

    def _constant(self, value: Any) -> Trend:
        return Trend(self.start, arb(value))

    def _moves(self, tree: Node) -> bool:
        return self.index in names_in(tree)

    def _line(self, tree: Node) -> tuple[Any, Any] | None:
        if not factors.is_linear(tree, frozenset({self.index})):
            return None
        if tree not in self._lines:
            scopes = (self.scope.with_value(self.index, fmpq(n)) for n in (0, 1))
            at_0, at_1 = (real_value(scope, tree) for scope in scopes)
            self._lines[tree] = at_1 - at_0, at_0
        return self._lines[tree]

    def _rising(self, tree: Node) -> tuple[Any, Any]:
        if not (line := self._line(tree)) or not line[0] > 0:
            raise OpaqueError
        return line

    def _factor(self, tree: Node, divides: bool) -> Trend:
        if not self._moves(tree):
            if divides and is_pole(self.scope, tree):
                return self._constant(0)
            value = real_value(self.scope, tree)
            return self._constant(1 / value if divides else value)
        if tree.kind == "call" and tree.text == "gamma":
            return self._gamma(tree.children[0], divides)
        if other := self._rewritten(tree):
            return self.of(other, divides)
        if tree.kind == "power" and not self._moves(tree.children[1]):
            s = real_value(self.scope, tree.children[1])
            if s == 0:
                return self._constant(1)
            return self.of(tree.children[0], divides != bool(s < 0)).raised(abs(s))
        found = self._plain(tree)
        return found.raised(fmpq(-1)) if divides else found

    def _rewritten(self, tree: Node) -> Node | None:
        if tree.kind != "call":
            return None
        if tree.text == "binomial" and (below := self._line(tree.children[1])):
            above = self._line(tree.children[0])
            if above and above[0] <= 0 and below[0] > 0 and all(map(balls.is_whole, below)):
                return filled(factors.NEGATED_BINOMIAL, *tree.children)
        if tree.text in _REWRITTEN and len(tree.children) == 1:
            return filled(_REWRITTEN[tree.text], *tree.children)
        return factors.in_gammas(tree)

    def _plain(self, tree: Node) -> Trend:
        if line := self._line(tree):
            return self._constant(line[1]) if line[0] == 0 else trends.line(self.start, *line)
        if tree.kind == "sum":
            return trends.total([self.of(child) for child in tree.children])
        if tree.kind == "power":
            return self._power(*tree.children)
        if factors.is_sum(tree):
            return self._sum(tree)
        if tree.kind == "call":
            return self._call(tree.text, tree.children, tree)
        raise OpaqueError

    def _gamma(self, argument: Node, divides: bool) -> Trend:
        if not (line := self._line(argument)):
            raise OpaqueError
        slope, intercept = line
        if slope == 0:
            return self._constant(arb(intercept).rgamma() if divides else arb(intercept).gamma())
        if slope > 0:
            found = trends.gamma(self.start, slope, intercept)
            return found.raised(fmpq(-1)) if divides else found
        # 1/gamma(x) = gamma(1 - x) sin(pi x)/pi
        mirrored = trends.gamma(self.start, -slope, 1 - intercept) * self._constant(1 / arb.pi())
        if not balls.is_whole(slope):
            found = mirrored.bound()
        elif balls.is_whole(intercept):
            found = self._constant(0)
        else:
            sine = self._constant(arb(slope * self.start + intercept).sin_pi())
            found = replace(mirrored * sine, alternates=int(slope) % 2 == 1)
        if found.is_zero and not divides:
            raise ImpreciseError
        return found if divides else found.raised(fmpq(-1))

    def _power(self, base: Node, exponent: Node) -> Trend:
        if not (line := self._line(exponent)):
            if not self._moves(base) and real_value(self.scope, base) == -1:
                return self._constant(1).bound()
            return self.of(filled("x*log(y)", exponent, base)).exp()
        found = self._constant(1)
        for part, divides in factors.factors_of(base):
            power = self._to_a_line(part, line)
            found *= power.raised(fmpq(-1)) if divides else power
        return found

    def _to_a_line(self, base: Node, exponent: tuple[Any, Any]) -> Trend:
        if not (line := self._line(base)):
            raise OpaqueError
        (slope, value), (rate, offset) = line, exponent
        if slope == 0 and value == 0 and rate > 0:
            return self._constant(0)
        sign = 1 if (value if slope == 0 else slope) > 0 else -1
        if sign < 0 and not all(map(balls.is_whole, exponent)):
            raise OpaqueError
        here = rate * self.start + offset
        if slope == 0:
            size = arb(sign * value)
            found = Trend(self.start, size**here, b=rate * size.log())
        else:
            found = trends.tower(self.start, (sign * slope, sign * value), exponent)
        if sign > 0:
            return found
        first = -found.first if int(here) % 2 else found.first
        return replace(found, first=first, alternates=int(rate) % 2 == 1)

    def _call(self, function: str, operands: tuple[Node, ...], tree: Node) -> Trend:
        *others, last = operands
        if function == "exp":
            if line := self._line(last):
                return Trend(self.start, arb(line[0] * self.start + line[1]).exp(), b=arb(line[0]))
            return self.of(last).exp()
        if function in ("log", "abs"):
            return self.of(last).log() if function == "log" else self.of(last).size()
        if function in _BOUNDED:
            self.of(last)  # It must be real.
            return self._constant(_BOUNDED[function]).bound()
        if function in _FALLING and not any(map(self._moves, others)):
            slope, intercept = self._rising(last)
            if function == "polygamma" and real_value(self.scope, others[0]) == 0:
                return trends.digamma(self.start, slope, intercept)
            if not slope * self.start + intercept > 2:
                raise OpaqueError
            here = self.scope.with_value(self.index, fmpq(self.start))
            return self._constant(real_value(here, tree)).bound()
        if function in _BELOW and all(self.of(operand).is_positive for operand in operands):
            return self.of(filled(_BELOW[function], *operands)).bound()
        raise OpaqueError

    def _sum(self, tree: Node) -> Trend:
        outside, rest = factors.parted(tree)
        if not self._moves(rest):
            return self._product((*outside, Factor(rest)))
        try:
            if (weight := self._product(outside)).is_zero:
                return weight
        except OpaqueError:
            pass
        if not self._bound_sum:
            raise OpaqueError
        above, size = self._bound_sum(tree, self.start)
        return (self.of(above) * self._constant(size)).bound()
