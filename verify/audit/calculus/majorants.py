"""A bound on an inner sum: each factor is at most one in the outer indices times one in its own.

It shows absolute convergence, and so holds in whichever order the sums are taken.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from lmomforge.derive.syntax.tree import Node
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus import factors
from lmomforge.verify.audit.calculus.factors import Factor, filled, names_in, product_of
from lmomforge.verify.audit.calculus.formulas import OpaqueError
from lmomforge.verify.audit.calculus.names import substituted
from lmomforge.verify.audit.calculus.terms import real_value

if TYPE_CHECKING:
    from lmomforge.verify.audit.calculus.interpreter import Interpreter

_SHARES = ("1", "1/2", "0")
"""Of a factor that falls with every index, the power that goes to the outer ones."""
_DAMPINGS = ("1", "15/16", "1/2", "1/16")
"""A finite sum is at most an infinite one with these to the power of (index - upper limit)."""
Corner = dict[str, int]
"""The least value of each index."""
Pair = tuple[Node, Node]


def bound(
    scope: "Interpreter", tree: Node, corner: Corner, summed: Callable[[Node], arb]
) -> tuple[Node, arb]:
    """A tree in the outer indices and a number, whose product is at least the size of a sum."""
    body, index, low, high = tree.children
    region = _Region(scope, corner, index.text, low)
    parts, size = list[Factor](), arb(1)
    for part in factors.factors_of(body):
        if factors.is_sum(part.tree) and not part.divides and region.moves(part.tree):
            inner, more = bound(scope, part.tree, region.corner, summed)
            parts, size = [*parts, *factors.factors_of(inner)], size * more
        else:
            parts.append(part)
    dampings = ("1",) if factors.is_infinite(high) else _DAMPINGS
    for damping, share in itertools.product(dampings, _SHARES):
        pairs = [pair for part in parts for pair in region.separated(part, _number(share))]
        if damping != "1":
            pairs.append(
                (filled("x^(-y)", _number(damping), high), filled("x^y", _number(damping), index))
            )
        outer, own = (
            product_of([Factor(side) for side in sides]) for sides in zip(*pairs, strict=True)
        )
        limits = _number(region.corner[index.text]), Node("name", "inf")
        with contextlib.suppress(ArithmeticError):
            whole = summed(Node("call", "sum", (filled("abs(x)", own), index, *limits)))
            return outer, (size * whole).upper()
    raise OpaqueError


def _number(value: object) -> Node:
    return Node("number", str(value))


class _Region:
    """Every index from its least value up."""

    def __init__(self, scope: "Interpreter", outer: Corner, index: str, low: Node) -> None:
        self.scope, self.outer, self.index, self.corner = scope, outer, index, dict(outer)
        if not (self.rises(low) and balls.is_whole(least := self.at(low))):
            raise OpaqueError
        self.corner[index] = int(least)

    def moves(self, tree: Node) -> bool:
        return not names_in(tree).isdisjoint(self.corner)

    def at(self, tree: Node, moved: str = "") -> Any:
        """The value at the corner, or a step from it."""
        scope = self.scope
        for name, value in self.corner.items():
            scope = scope.with_value(name, fmpq(value + (name == moved)))
        return real_value(scope, tree)

    def slope(self, tree: Node, name: str) -> Any:
        if not factors.is_linear(tree, frozenset(self.corner)):
            raise OpaqueError
        return self.at(tree, name) - self.at(tree) if name in names_in(tree) else fmpq(0)

    def rises(self, tree: Node) -> bool:
        """Whether it is a line that falls with no index."""
        is_line = factors.is_linear(tree, frozenset(self.corner))
        return is_line and all(self.slope(tree, name) >= 0 for name in self.corner)

    def runs(self, tree: Node, way: int) -> bool:
        """Whether it is positive, and never falls if `way` is 1, or never rises if it is -1."""
        parts = tree.children
        if not self.moves(tree) or (way > 0 and self.rises(tree)):
            return bool(self.at(tree) > 0)
        if tree.kind in ("sum", "product", "defined"):
            return all(self.runs(part, way) for part in parts)
        if tree.kind == "reciprocal" or (tree.text == "beta" and len(parts) == 2 and way < 0):
            return all(self.runs(part, -way) for part in parts)
        if tree.kind != "power":
            return False
        if not self.moves(parts[1]):
            return self.runs(parts[0], way if self.at(parts[1]) > 0 else -way)
        exponent = parts[1] if way > 0 else filled("-x", parts[1])
        is_large = self.runs(parts[0], 1) and self.at(parts[0]) >= 1
        return is_large and self.runs(exponent, 1)

    def fixed(self, tree: Node, names: Corner) -> Node:
        return substituted(tree, {name: _number(self.corner[name]) for name in names})

    def sides(self, tree: Node) -> Pair:
        """The tree at the least value of the inner index, and at those of the outer ones."""
        return self.fixed(tree, {self.index: 0}), self.fixed(tree, self.outer)

    def split(self, line: Node) -> Pair:
        """A line as x + y, where y is a multiple of the inner index's distance from its start."""
        self.slope(line, self.index)
        x, inner = self.sides(line)
        return x, filled("x - y", inner, self.fixed(line, self.corner))

    def separated(self, part: Factor, share: Node) -> Iterator[Pair]:
        """Pairs of factors, in the outer indices and in the inner one."""
        tree, divides = part
        whole, one = product_of([part]), _number(1)
        if self.index not in names_in(tree):
            yield whole, one
        elif names_in(tree).isdisjoint(self.outer):
            yield one, whole
        elif self.runs(whole, -1):
            outer, inner = self.sides(whole)
            yield filled("x^y", outer, share), filled("x^(1 - y)", inner, share)
        elif other := self.in_gammas(tree):
            for each in factors.factors_of(other, divides):
                yield from self.separated(each, share)
        elif tree.kind == "call" and tree.text == "gamma":
            yield self.gamma(tree.children[0], divides)
        elif tree.kind == "call" and tree.text == "exp":
            yield from self.power(filled("exp(1)"), tree.children[0], divides, share)
        else:
            base, exponent = tree.children if tree.kind == "power" else (tree, one)
            yield from self.power(base, exponent, divides, share)

    def in_gammas(self, tree: Node) -> Node | None:
        if tree.kind == "call" and tree.text == "binomial" and self.at(tree.children[0]) < 0:
            if tree.children[1].text not in self.corner:
                raise OpaqueError
            return filled(factors.NEGATED_BINOMIAL, *tree.children)
        return factors.in_gammas(tree)

    def gamma(self, line: Node, divides: bool) -> Pair:
        """By 1 <= binomial(x + y, y) <= 2^(x + y), and |binomial(x, y)| <= 2^x."""
        x, y = self.split(line)
        if not (self.rises(x) and self.at(x) > 0):
            raise OpaqueError
        if self.slope(line, self.index) >= 0:
            if divides:
                return filled("(1 + x)/gamma(x + 1)", x), filled("(1 + x)/gamma(x + 1)", y)
            return filled("2^x*gamma(x)", x), filled("2^x*gamma(x + 1)", y)
        if not (divides and self.at(x) >= 1):
            raise OpaqueError
        return filled("2^x/gamma(x)", x), filled("gamma(1 - x)", y)

    def power(self, base: Node, exponent: Node, divides: bool, share: Node) -> Iterator[Pair]:
        exponent = filled("-x", exponent) if divides else exponent
        if len(parts := factors.factors_of(base)) > 1:
            for part in parts:
                power = filled(
                    "abs(x)^y" if not self.moves(part.tree) else "x^y", part.tree, exponent
                )
                yield from self.separated(Factor(power, part.divides), share)
        elif not self.moves(exponent):
            if not self.at(exponent) > 0:
                raise OpaqueError
            x, y = self.split(base)
            yield filled("(1 + abs(x))^y", x, exponent), filled("(1 + abs(x))^y", y, exponent)
        elif not self.moves(base):
            x, y = self.split(exponent)
            yield filled("abs(x)^y", base, x), filled("abs(x)^y", base, y)
        elif self.index not in names_in(base) and self.slope(exponent, self.index) > 0:
            # t^y is at most gamma(y + 1) exp(t), here for twice the base.
            x, y = self.split(exponent)
            if not self.runs(base, 1):
                raise OpaqueError
            yield filled("x^y*exp(2*x)", base, x), filled("gamma(x + 1)/2^x", y)
        else:
            raise OpaqueError
