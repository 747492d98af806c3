"""The variables that sums, products and integrals bind, kept apart from a claim's own."""

from collections.abc import Callable, Collection

from lmomforge.derive.syntax.tree import Node
from lmomforge.verify.audit.calculus.names import binds, free_names, substituted, with_children

__all__ = ["Renamer", "binds", "free_names", "substituted"]


class Renamer:
    """Gives a bound variable a new name, where it would capture one that the claim has a use for.

    An abbreviation may mention an index, and so follows it, but only if that is no such name.
    """

    def __init__(self, captures: Callable[[Node], bool], taken: Collection[str]) -> None:
        self._captures, self._taken = captures, set(taken)
        self._done: dict[Node, Node] = {}

    def __call__(self, tree: Node) -> Node:
        if tree not in self._done:
            renamed = with_children(tree, tuple(map(self, tree.children)))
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
