"""An edit of a formula, in the words that a referee would use."""

import itertools
from typing import NamedTuple

from lmomforge.derive.syntax.tree import Node
from lmomforge.derive.syntax.unparse import needs_brackets, unparse

DROP = "drop {0}"
_CONTEXT = 50
"""The most characters that are quoted only to show where a change is."""
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_ROLES = {"sum": "term", "product": "factor", "reciprocal": "divisor"}
_RANGES = ("sum", "product", "integral")


class Edit(NamedTuple):
    """Nodes to exchange. Where that needs more than "this should be that", it has a phrase."""

    changes: dict[Node, Node]
    phrase: str = ""
    """With {0} for the part that it is about, and {1} for another."""
    parts: tuple[Node, ...] = ()


def quoted(tree: Node) -> str:
    """A piece of a formula, whole."""
    return unparse(tree).replace("**", "^")


def describe(tree: Node, edit: Edit) -> str:
    """An edit of this formula, as a clause."""
    words = _Words(tree)
    old, new = next(iter(edit.changes.items()))
    if len(edit.changes) > 1:
        return edit.phrase
    if limit := words.limit(old, new):
        clause = limit
    elif edit.phrase == DROP:
        clause = f"drop {words.located(edit.parts[0], is_dropped=True)}"
    elif edit.parts:
        clause = edit.phrase.format(words.located(edit.parts[0]), *map(quoted, edit.parts[1:]))
    else:
        clause = edit.phrase or words.replacement(old, new)
    owners = [above for above in words.ancestors(old) if above.kind == "defined"]
    return f"in the definition of {owners[0].text}, {clause}" if owners else clause


class _Words:
    def __init__(self, tree: Node) -> None:
        self.tree, self.nodes = tree, list(dict.fromkeys(tree.walk()))
        self.parents = {child: parent for parent in self.nodes for child in parent.children}

    def ancestors(self, part: Node) -> list[Node]:
        found = []
        while part in self.parents:
            part = self.parents[part]
            found.append(part)
        return found

    def line(self, part: Node) -> Node:
        """The formula or the definition that a part is written in."""
        owners = (above.children[0] for above in self.ancestors(part) if above.kind == "defined")
        return next(owners, self.tree)

    def around(self, part: Node) -> Node | None:
        """What a part stands in, if that is short enough to quote."""
        for above in self.ancestors(part):
            if above.kind == "defined":
                break
            if above.kind not in ("negative", "reciprocal"):
                return above if len(quoted(above)) <= _CONTEXT else None
        return None

    def ordinal(self, part: Node, like: list[Node]) -> str:
        """Which of several it is, with a space after it."""
        like = [other for other in like if self.line(other) is self.line(part)]
        if len(like) < 2:
            return ""
        place = like.index(part)
        if place > 1 and part is like[-1]:
            return "last "
        if place < len(_ORDINALS):
            return f"{_ORDINALS[place]} "
        return f"{place + 1}{_suffix(place + 1)} "

    def copies(self, part: Node) -> list[Node]:
        text = quoted(part)
        return [
            n
            for n in self.nodes
            if (n.kind, n.text) == (part.kind, part.text) and quoted(n) == text
        ]

    def named(self, part: Node) -> str:
        ordinal = self.ordinal(part, self.copies(part))
        return f"the {ordinal}{quoted(part)}" if ordinal else quoted(part)

    def located(self, part: Node, is_dropped: bool = False) -> str:
        """A part, so that a reader can find it."""
        if part is self.tree:
            return "the formula"
        if part.kind == "reciprocal":
            return self.located(part.children[0], is_dropped)
        is_short = not part.children or part.kind in ("defined", "negative")
        around = self.around(part) if is_short else None
        like = [n for n in self.copies(part) if not around or around in self.ancestors(n)]
        role = self.role(part)
        is_bare = is_dropped or len(like) > 1 or (is_short and not around)
        if role in ("divisor", "exponent") or (role and is_bare):
            like = [other for other in like if self.role(other) == role]
            this = f"the {self.ordinal(part, like)}{role} {quoted(part)}"
        elif ordinal := self.ordinal(part, like):
            this = f"the {ordinal}{quoted(part)}"
        else:
            this = quoted(part)
        if not around:
            return this
        return f"{this} {'from' if is_dropped else 'in'} {self.named(around)}"

    def role(self, part: Node) -> str:
        if not (parent := self.parents.get(part)):
            return ""
        if parent.kind == "power":
            return "exponent" if part is parent.children[1] else ""
        return _ROLES.get(parent.kind, "")

    def limit(self, old: Node, new: Node) -> str:
        """A change in a limit of a sum, a product or an integral."""
        chain = [old, *self.ancestors(old)]
        for end, call in itertools.pairwise(chain):
            if call.kind == "defined":
                break
            if call.kind == "call" and call.text in _RANGES and end in call.children[2:]:
                index = call.children[1].text
                like = [n for n in self.nodes if n.kind == "call" and n.text == call.text]
                same = [n for n in like if n.children[1].text == index]
                verb = "starts" if end is call.children[2] else "ends"
                mended = quoted(_number_last(end.replaced({old: new})))
                which = f"{self.ordinal(call, same)}{call.text}"
                return f"the {which} {verb} at {index} = {mended}, not {quoted(end)}"
        return ""

    def replacement(self, old: Node, new: Node) -> str:
        parent = self.parents.get(old)
        if parent and parent.kind in ("sum", "product") and "negative" in (old.kind, new.kind):
            if self.around(old):
                return f"{self.named(parent)} should be {quoted(parent.replaced({old: new}))}"
            if parent.kind == "sum":
                terms = [other for other in self.copies(old) if self.role(other) == "term"]
                return f"the {self.ordinal(old, terms)}term {_signed(old)} should be {_signed(new)}"
        if old is self.tree and len(quoted(old)) > _CONTEXT and _is_negation(old, new):
            return "the whole formula has the wrong sign"
        return f"{quoted(old) if old is self.tree else self.located(old)} should be {quoted(new)}"


def _suffix(number: int) -> str:
    return (
        "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    )


def _is_negation(old: Node, new: Node) -> bool:
    return any(a.kind == "negative" and a.children[0] is b for a, b in ((old, new), (new, old)))


def _signed(term: Node) -> str:
    if term.kind == "negative":
        return quoted(term)
    return f"+({quoted(term)})" if needs_brackets(term, "sum") else f"+{quoted(term)}"


def _number_last(tree: Node) -> Node:
    """t + 1 for 1 + t."""
    if tree.kind != "sum" or tree.children[1].kind == "negative":
        return tree
    return Node("sum", "", tuple(sorted(tree.children, key=lambda term: term.kind == "number")))
