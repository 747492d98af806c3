"""Parsing a Piecewise, and the conditions in it."""

from lmomforge.derive.syntax.tokens import CLOSING, Cursor
from lmomforge.derive.syntax.tree import FormulaError, Node

RELATIONS = {"<": "Lt", "<=": "Le", "≤": "Le", ">": "Gt", ">=": "Ge", "≥": "Ge"}
RELATIONS |= {"==": "Eq", "=": "Eq", "!=": "Ne", "≠": "Ne"}
_JOINTS = {"Or": ("|", "||", "or"), "And": ("&", "&&", "and")}
_ALWAYS = ("True", "true", "otherwise")
_CALLED = (*_JOINTS, "Not", *RELATIONS.values())
KEYWORDS = frozenset({"and", "or", "not", *_ALWAYS, *_CALLED})
_FORM = "Write Piecewise((value, condition), ..., (value, True))."


def piecewise(cursor: Cursor, opening: str) -> Node:
    """What follows the bracket, in SymPy's form or in Mathematica's."""
    if cursor.take("{"):
        pairs = cursor.listed("{", lambda: _pair(cursor))
        rest = cursor.sum() if cursor.take(",") else Node("number", "0")
        pairs.append((rest, Node("test", "And")))
        cursor.close(opening)
    else:
        pairs = cursor.listed(opening, lambda: _pair(cursor))
    if not pairs:
        raise FormulaError(f"A Piecewise has no pieces. {_FORM}")
    return Node("piecewise", "", tuple(part for pair in pairs for part in pair))


def _pair(cursor: Cursor) -> tuple[Node, Node]:
    if not (opening := cursor.take(*CLOSING)):
        raise FormulaError(f"{cursor.unexpected()} {_FORM}")
    value = cursor.sum()
    if not cursor.take(","):
        raise FormulaError(f"{cursor.unexpected(',')} {_FORM}")
    test = _condition(cursor)
    cursor.close(opening)
    return value, test


def _condition(cursor: Cursor, joint: str = "Or") -> Node:
    parts: list[Node] = []
    while not parts or cursor.take_mark(*_JOINTS[joint]):
        parts.append(_condition(cursor, "And") if joint == "Or" else _operand(cursor))
    return Node("test", joint, tuple(parts)) if len(parts) > 1 else parts[0]


def _operand(cursor: Cursor) -> Node:
    if cursor.take_mark(*_ALWAYS):
        return Node("test", "And")
    with cursor.nested():
        if cursor.take_mark("~", "not"):
            return Node("test", "Not", (_operand(cursor),))
        if name := cursor.take_mark(*_CALLED):
            return _called(cursor, name)
        if _opens_a_condition(cursor):
            cursor.expect("(")
            inside = _condition(cursor)
            cursor.close("(")
            return inside
    return _comparison(cursor)


def _called(cursor: Cursor, name: str) -> Node:
    """Such as Eq(k, 0) or And(0 < x, x < 1)."""
    cursor.expect("(")
    compares = name in RELATIONS.values()
    parts = cursor.listed("(", cursor.sum if compares else lambda: _condition(cursor))
    wanted = 2 if compares else 1 if name == "Not" else max(1, len(parts))
    if len(parts) != wanted:
        raise FormulaError(f"{name} takes {wanted} argument(s), not {len(parts)}.")
    return Node("test", name, tuple(parts))


def _comparison(cursor: Cursor) -> Node:
    left, links = cursor.sum(), list[Node]()
    while mark := cursor.take(*RELATIONS):
        right = cursor.sum()
        links.append(Node("test", RELATIONS[mark], (left, right)))
        left = right
    if not links:
        raise FormulaError(
            f"{cursor.unexpected()} A condition is a comparison, such as x < 1, or True."
        )
    return Node("test", "And", tuple(links)) if len(links) > 1 else links[0]


def _opens_a_condition(cursor: Cursor) -> bool:
    """Whether a bracket is next that holds a condition, and not the start of a comparison."""
    depth = 0
    for token in reversed(cursor.tokens):
        depth += (token.text == "(") - (token.text == ")")
        if depth <= 0 or token.text == "Piecewise":
            return False
        if token.kind == "mark" and (token.text in RELATIONS or token.text in KEYWORDS):
            return True
    return False
