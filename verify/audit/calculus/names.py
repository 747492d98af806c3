"""The names in a tree, and those that its sums, products and integrals bind."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from lmomforge.derive.syntax.tree import Node

_BINDERS = ("sum", "product", "integral")


def binds(tree: Node) -> bool:
    """Whether the second operand is a variable that lives only in the first."""
    return tree.kind == "call" and tree.text in _BINDERS


def free_names(tree: Node) -> Iterator[str]:
    """The names that nothing in the tree binds."""
    if tree.kind == "name":
        yield tree.text
    elif binds(tree):
        body, variable, *limits = tree.children
        yield from (name for name in free_names(body) if name != variable.text)
        yield from (name for limit in limits for name in free_names(limit))
    else:
        yield from (name for child in tree.children for name in free_names(child))


def substituted(tree: Node, values: Mapping[str, Node], in_abbreviations: bool = True) -> Node:
    """The tree with values in place of its free names. Whatever is unchanged is shared."""
    if tree.kind == "name":
        # Each occurrence stays a node of its own, so that it can be edited alone.
        return replace(values[tree.text]) if tree.text in values else tree
    if tree.kind == "defined" and not in_abbreviations:
        return tree
    if binds(tree):
        body, variable, *limits = tree.children
        outer = {name: value for name, value in values.items() if name != variable.text}
        children = (
            substituted(body, outer, in_abbreviations),
            variable,
            *(substituted(limit, values, in_abbreviations) for limit in limits),
        )
    else:
        children = tuple(substituted(child, values, in_abbreviations) for child in tree.children)
    return with_children(tree, children)


def with_children(tree: Node, children: tuple[Node, ...]) -> Node:
    """The same node, if these are its own."""
    return tree if children == tree.children else Node(tree.kind, tree.text, children)
