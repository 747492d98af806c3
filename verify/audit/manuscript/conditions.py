"""Conditions as documents print them, such as `a, b > 0` or `x in [0, 1]`, as comparisons."""

import re
from collections.abc import Callable, Iterator

from lmomforge.derive.syntax.conditions import RELATIONS
from lmomforge.derive.syntax.functions import INFINITY
from lmomforge.derive.syntax.tree import FormulaError, Node, node
from lmomforge.verify.audit.manuscript.document import Statement
from lmomforge.verify.audit.manuscript.symbols import split, squeezed
from lmomforge.verify.audit.manuscript.trees import ONE, ZERO

Read = Callable[[str], Node]
_INFINITE = Node("name", "inf")
_FLIPPED = {"Gt": "Lt", "Ge": "Le"}


def all_of(tests: list[Node]) -> Node:
    """That each of them holds."""
    return tests[0] if len(tests) == 1 else Node("test", "And", tuple(tests))


def compared(relation: str, left: Node, right: Node) -> Node:
    """One comparison. An inequality has its smaller side first."""
    if relation in _FLIPPED:
        return Node("test", _FLIPPED[relation], (right, left))
    return Node("test", relation, (left, right))


def is_idle(test: Node) -> bool:
    """Whether it only says that something is finite."""
    return any(part.kind == "name" and part.text in INFINITY for part in test.walk())


def tests_of(statement: Statement, read: Read) -> list[Node]:
    """The comparisons that a statement makes. `read` gives the tree of its LaTeX."""
    members, tests = statement.members, []
    if not statement.relations:
        raise FormulaError(f"{statement.printed[:40]} is no condition.")
    for relation, left, right in zip(statement.relations, members, members[1:], strict=False):
        for one in map(read, split(left)):
            if relation == "in":
                tests += _membership(one, right, read)
            elif relation == "=" and len(listed := split(right)) > 1:
                tests += _counted(one, listed, read)
            elif relation in RELATIONS:
                for other in map(read, split(right)):
                    tests += _without_bars(compared(RELATIONS[relation], one, other))
            else:
                raise FormulaError(f"{statement.printed[:40]} is no condition.")
    return tests


def _without_bars(test: Node) -> list[Node]:
    left, right = test.children
    if test.text not in ("Lt", "Le") or (left.kind, left.text) != ("call", "abs"):
        return [test]
    inner = left.children[0]
    return [compared(test.text, node("negative", right), inner), compared(test.text, inner, right)]


def _counted(index: Node, listed: list[str], read: Read) -> Iterator[Node]:
    """r = 1, 2, ..., n."""
    yield compared("Le", read(listed[0]), index)
    if not re.search(r"dots|\.\.", listed[-1]):
        yield compared("Le", index, read(listed[-1]))


def _membership(one: Node, latex: str, read: Read) -> list[Node]:
    text = squeezed(latex).rstrip(".,")
    interval = re.fullmatch(r"([(\[\]])(.*)([)\]\[])", text)
    if interval and len(ends := split(interval[2])) == 2:
        low, high = map(read, ends)
        below, above = interval[1] == "[", interval[3] == "]"
        return [
            compared("Le" if below else "Lt", low, one),
            compared("Le" if above else "Lt", one, high),
        ]
    plain = re.sub(r"\\math[a-z]+|[{}^_ ]", "", text)
    if plain in ("R", "\\Re", "\\reals"):
        return [compared("Lt", node("negative", _INFINITE), one)]
    if plain in ("R+", "R>0", "R+*"):
        return [compared("Lt", ZERO, one)]
    if plain in ("N+", "N\\setminus\\0\\", "N*", "Z+"):
        return [compared("Le", ONE, one)]
    if plain in ("N", "N0", "N2"):
        return []
    if listed := re.fullmatch(r"\\\{(.*,.*)\\\}", text):
        return list(_counted(one, split(listed[1]), read))
    raise FormulaError(f"The set {latex[:40]} cannot be read.")
