"""The tree of a formula, exactly as it was written: nothing is reordered or simplified."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lmomforge.errors import Error

MAX_LENGTH = 20_000
MAX_DEPTH = 40


class FormulaError(Error):
    """A formula cannot be read."""


class LimitError(FormulaError):
    """A formula is past a limit of size or nesting."""


@dataclass(frozen=True, eq=False)
class Node:
    """One of: number, name, call, sum, product, power, negative, reciprocal, defined.

    `text` holds the digits, the name or the function. A difference is a sum with a negative
    term, and a quotient is a product with a reciprocal factor. `defined` is an abbreviation, whose
    child is its definition. A `piecewise` has values and tests in turn, a `test` has SymPy's name
    for it as its text (an empty And is True), and a `list` holds parameters of `hyper`. Nodes are
    equal only if identical, as one occurrence in a text is.
    """

    kind: str
    text: str = ""
    children: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, in reading order."""
        yield self
        for child in self.children:
            yield from child.walk()

    def replaced(self, changes: Mapping["Node", "Node"]) -> "Node":
        """The tree with some nodes exchanged. Whatever is unchanged is shared."""
        if self in changes:
            return changes[self]
        children = tuple(child.replaced(changes) for child in self.children)
        return self if children == self.children else Node(self.kind, self.text, children)


def node(kind: str, *children: Node) -> Node:
    """Build an operation. A sum or product of one operand is that operand."""
    if kind in ("sum", "product") and len(children) == 1:
        return children[0]
    return Node(kind, "", children)
