"""Small services on the trees of formulas that are being made into claims."""

import re
from collections.abc import Mapping
from dataclasses import replace

from lmomforge.derive.syntax.functions import CONSTANTS, INFINITY, OPERATORS
from lmomforge.derive.syntax.tree import Node
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.verify.audit.read.binding import free_names

ZERO, ONE = Node("number", "0"), Node("number", "1")
RATIOS = ("tau", "skew", "kurtosis")
"""How the names of the quantities start that depend on neither location nor scale."""
FUNCTIONS_OF_A_LAW = ("pdf", "cdf", "sf", "hazard", "quantile")
CALLS = dict.fromkeys(
    ("lambda", "tau", "mu", "central", "mgf", "lorenz", "shortfall", *FUNCTIONS_OF_A_LAW), 1
) | {"order_mean": 2}
_QUANTITY = re.compile(
    r"(lambda|tau|mu|central)\d+|mean|variance|sd|skew|kurtosis|median|mode|entropy|gini"
)
_TAKEN = re.compile(r"(beta|delta|epsilon)\d+|[xuzE]|Pi|loc|scale|order|trim|digits|method|axis")


def name_node(name: str) -> Node:
    """A variable."""
    return Node("name", name)


def our_name(name: str) -> str:
    """The name of a document's symbol, kept apart from those that mean something in claims."""
    if name.startswith("lambda"):
        return name.replace("lambda", "lam", 1)
    is_taken = name in CALLS or _QUANTITY.fullmatch(name) or _TAKEN.fullmatch(name)
    return f"{name}_" if is_taken else name


def is_quantity(tree: Node) -> bool:
    """Whether this node asks about the distribution."""
    if tree.kind == "name":
        return bool(_QUANTITY.fullmatch(tree.text))
    return tree.kind == "call" and tree.text in CALLS


def has_quantity(tree: Node) -> bool:
    """Whether any part does."""
    return any(map(is_quantity, tree.walk()))


def has_operator(tree: Node, *operators: str) -> bool:
    """Whether it has a sum, an integral or the like: any, or one of these."""
    return any(n.kind == "call" and n.text in (operators or OPERATORS) for n in tree.walk())


def unknowns(tree: Node) -> list[str]:
    """Its free names that are neither constants nor quantities, in order."""
    names = dict.fromkeys(free_names(tree))
    return [
        n for n in names if n not in CONSTANTS and n not in INFINITY and not _QUANTITY.fullmatch(n)
    ]


def renamed(tree: Node, values: Mapping[str, Node]) -> Node:
    """The tree with values for names, bound or not."""
    if tree.kind == "name":
        return replace(values.get(tree.text, tree))
    return replace(tree, children=tuple(renamed(child, values) for child in tree.children))


def spelled_out(tree: Node) -> Node:
    """The tree without abbreviations."""
    if tree.kind == "defined":
        return spelled_out(tree.children[0])
    return replace(tree, children=tuple(map(spelled_out, tree.children)))


def in_general(tree: Node) -> Node:
    """The tree without the pieces for single values, such as k = 0, which are limits."""
    children = tuple(map(in_general, tree.children))
    if tree.kind != "piecewise":
        return replace(tree, children=children)
    pieces = [
        (value, test)
        for value, test in zip(children[::2], children[1::2], strict=True)
        if not any(part.kind == "test" and part.text == "Eq" for part in test.walk())
    ]
    if len(pieces) == 1 and pieces[0][1].text in ("Ne", "And") and len(children) > 2:
        return pieces[0][0]
    return replace(tree, children=tuple(part for piece in pieces for part in piece) or children)


def text(tree: Node, where: dict[str, str] | None = None) -> str:
    """A formula for a claims file. Its abbreviations go into `where`, or else are written out."""
    if (tree.kind, tree.text) == ("test", "And") and tree.children:
        return " and ".join(text(part, where) for part in tree.children)
    return unparse(tree if where is None else _kept(tree, where), where is None).replace("**", "^")


def _kept(tree: Node, where: dict[str, str]) -> Node:
    if tree.kind != "defined":
        return replace(tree, children=tuple(_kept(child, where) for child in tree.children))
    meaning = text(tree.children[0], where)
    if where.setdefault(tree.text, meaning) == meaning:
        return name_node(tree.text)
    return spelled_out(tree)
