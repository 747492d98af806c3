"""The term of a series, taken apart into factors."""

import functools
from collections.abc import Collection
from typing import NamedTuple

from lmomforge.derive.syntax.functions import INFINITY
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.tree import Node, node
from lmomforge.verify.audit.calculus.names import free_names, substituted

_MINUS_ONE = node("negative", Node("number", "1"))
_IN_GAMMAS = {
    "factorial": "gamma(x + 1)",
    "beta": "gamma(x)*gamma(y)/gamma(x + y)",
    "rf": "gamma(x + y)/gamma(x)",
    "binomial": "gamma(x + 1)/gamma(y + 1)/gamma(x - y + 1)",
}
NEGATED_BINOMIAL = "(-1)^y*gamma(y - x)/gamma(y + 1)/gamma(-x)"
"""For a whole y. It has no pole over a pole where x is a negative whole number."""


class Factor(NamedTuple):
    """One that multiplies, or one that divides."""

    tree: Node
    divides: bool = False


@functools.lru_cache(maxsize=8192)
def names_in(tree: Node) -> frozenset[str]:
    """Its free names."""
    return frozenset(free_names(tree))


def is_sum(tree: Node) -> bool:
    """Whether it is a sum over an index."""
    return tree.kind == "call" and tree.text == "sum"


def is_infinite(limit: Node) -> bool:
    """Whether a limit has infinity in it."""
    return not names_in(limit).isdisjoint(INFINITY)


def is_series(tree: Node) -> bool:
    """Whether it is a sum with an infinite limit."""
    return is_sum(tree) and any(map(is_infinite, tree.children[2:]))


@functools.lru_cache(maxsize=8192)
def factors_of(tree: Node, divides: bool = False) -> tuple[Factor, ...]:
    """Through products, quotients, signs and abbreviations."""
    if tree.kind in ("product", "defined", "reciprocal", "negative"):
        divides ^= tree.kind == "reciprocal"
        found = tuple(factor for child in tree.children for factor in factors_of(child, divides))
        return (Factor(_MINUS_ONE), *found) if tree.kind == "negative" else found
    return (Factor(tree, divides),)


def product_of(factors: Collection[Factor]) -> Node:
    """The factors as one tree."""
    trees = (node("reciprocal", tree) if divides else tree for tree, divides in factors)
    return node("product", Node("number", "1"), *trees)


@functools.lru_cache(maxsize=8192)
def parted(tree: Node) -> tuple[tuple[Factor, ...], Node]:
    """The factors of a sum that are free of its index, and the sum of the others."""
    body, index, *limits = tree.children
    inside = [f for f in factors_of(body) if index.text in names_in(f.tree)]
    outside = tuple(f for f in factors_of(body) if index.text not in names_in(f.tree))
    return outside, Node("call", "sum", (product_of(inside), index, *limits))


@functools.lru_cache(maxsize=8192)
def is_linear(tree: Node, variables: frozenset[str]) -> bool:
    """Whether it is a constant plus multiples of these."""
    if tree.kind == "name" or not names_in(tree) & variables:
        return True
    moving = [child for child in tree.children if names_in(child) & variables]
    is_line = tree.kind in ("sum", "negative", "defined")
    if not (is_line or (tree.kind == "product" and len(moving) == 1)):
        return False
    return all(is_linear(child, variables) for child in moving)


@functools.lru_cache(maxsize=8192)
def filled(template: str, *operands: Node) -> Node:
    """A formula in x, y and z, with trees in their places."""
    return substituted(_parsed(template), dict(zip("xyz", operands, strict=False)))


_parsed = functools.cache(parse)


def in_gammas(tree: Node) -> Node | None:
    """A factorial, a beta, a rising factorial or a binomial, in gamma functions."""
    if tree.kind != "call" or tree.text not in _IN_GAMMAS:
        return None
    if tree.text == "beta" and len(tree.children) == 1:  # a probability-weighted moment
        return None
    return filled(_IN_GAMMAS[tree.text], *tree.children)
