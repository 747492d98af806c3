"""The variables that sums, products and integrals bind, kept apart from a claim's own."""

from collections.abc import Callable, Collection, Iterator, Mapping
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
    return _with_children(tree, children)


def _with_children(tree: Node, children: tuple[Node, ...]) -> Node:
    return tree if children == tree.children else Node(tree.kind, tree.text, children)


class Renamer:
    """Gives a bound variable a new name, where it would capture one that the claim has a use for.

    An abbreviation may mention an index, and so follows it, but only if that is no such name.
    """

    def __init__(self, captures: Callable[[Node], bool], taken: Collection[str]) -> None:
        self._captures, self._taken = captures, set(taken)
        self._done: dict[Node, Node] = {}

    def __call__(self, tree: Node) -> Node:
        if tree not in self._done:
            renamed = _with_children(tree, tuple(map(self, tree.children)))
            if binds(renamed) and self._captures(renamed):
                renamed = self._renamed(renamed)
            self._done[tree] = renamed
        return self._done[tree]

    def _renamed(self, tree: Node) -> Node:
        body, variable, *limits = tree.children
        name = variable.text
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        fresh = Node("name", name)
        body = substituted(body, {variable.text: fresh}, in_abbreviations=False)
        return Node("call", tree.text, (body, fresh, *limits))
