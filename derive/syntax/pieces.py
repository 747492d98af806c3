"""Conditions in LaTeX, and the formulas that have them: cases and indicators."""

import itertools
import re
from collections.abc import Iterator

from lmomforge.derive.syntax.conditions import RELATIONS
from lmomforge.derive.syntax.grammar import ONE, TWO, ZERO, Grammar, call, minus, over
from lmomforge.derive.syntax.progressions import UNGUESSED
from lmomforge.derive.syntax.spelling import CLOSING, DOTS, OPENING
from lmomforge.derive.syntax.tokens import Token
from lmomforge.derive.syntax.tree import FormulaError, Node, node

ALWAYS = Node("test", "And")
SIGNS = ("<", "<=", ">", ">=", "=", "!=", "in")
_FILLERS = ("if", "for", "when", "whenever", "where", "with", "all", "any", "is", "an", "provided")
_OTHERWISE = ("otherwise", "else", "elsewhere")
_PUNCTUATION = (",", ";", ".", ":")


def _test(name: str, *parts: Node) -> Node:
    return parts[0] if name in ("And", "Or") and len(parts) == 1 else Node("test", name, parts)


def _is_whole(value: Node) -> Node:
    return _test("Eq", call("floor", value), value)


def _is_infinite(value: Node) -> bool:
    return (value.children[0] if value.kind == "negative" else value).text == "inf"


def _compared(left: Node, sign: str, right: Node) -> list[Node]:
    """A bound at infinity says nothing."""
    if sign not in ("=", "!=") and (_is_infinite(left) or _is_infinite(right)):
        return []
    return [_test(RELATIONS[sign], left, right)]


def split(found: list[Token], kind: str) -> list[list[Token]]:
    """Cut at the tokens of a kind, or with a text, that no group holds."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in found:
        depth += (token.text in OPENING) - (token.text in CLOSING)
        if depth == 0 and kind == (token.text if token.kind == "mark" else token.kind):
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def stripped(found: list[Token]) -> list[Token]:
    """Without layout around it, or punctuation at its end."""
    found = list(itertools.dropwhile(lambda token: token.kind in ("gap", "tab", "line"), found))
    while found and (found[-1].text in _PUNCTUATION or found[-1].kind in ("gap", "tab", "line")):
        found.pop()
    return found


def is_condition(found: list[Token]) -> bool:
    return any(token.kind == "prose" or token.text in SIGNS for _, token in outside(found))


def outside(found: list[Token]) -> Iterator[tuple[int, Token]]:
    """The tokens that no group holds, with their places."""
    depth = 0
    for index, token in enumerate(found):
        depth += (token.text in OPENING) - (token.text in CLOSING)
        if depth == 0:
            yield index, token


def value_and_condition(row: list[Token]) -> tuple[list[Token], list[Token]]:
    """A row of cases, cut at its first tab, word, comma or wide space that a condition follows."""
    cells = [cell for cell in map(stripped, split(row, "tab")) if cell]
    if len(cells) == 2 and cells[0][0].kind == "prose" and not is_condition(cells[1]):
        return cells[1], cells[0]
    row = stripped(row)
    for kinds in (("tab", "prose", ",", ";"), ("gap",)):
        for index, token in outside(row):
            if token.text in SIGNS:
                break
            if token.kind in kinds or token.text in kinds:
                return stripped(row[:index]), row[index:]
    return row, []


class Pieces(Grammar):
    """The grammar with conditions."""

    def cases(self) -> Node:
        parts: list[Node] = []
        begun: list[Token] = []
        for row in filter(stripped, split(self.item()[1:-1], "line")):
            value, condition = value_and_condition(row)
            if not any(token.kind == "prose" or token.text in SIGNS for token in condition):
                begun += row  # The formula goes on in the next row.
                continue
            value = [t for t in (*begun, *value) if t.kind != "gap"]
            value = [token for part in split(value, "tab") for token in part]
            if len(chain := split(value, "=")) > 1:
                self.sense("chain", "A case can hold only one formula, and no equation.")
                value = chain[0]
            parts += [self.within(value, self.sum), self.test(condition)]
            begun = []
        if begun or not parts:
            raise FormulaError("One of its cases has no condition.")
        pairs = sorted(zip(parts[::2], parts[1::2], strict=True), key=lambda p: p[1] is ALWAYS)
        return Node("piecewise", "", tuple(part for pair in pairs for part in pair))

    def test(self, found: list[Token]) -> Node:
        """A whole condition, with the words around it."""
        found = [t._replace(kind="mark", text=",") if t.kind == "gap" else t for t in found]
        found = [
            t for t in found if t.kind != "tab" and (t.kind != "prose" or t.text not in _FILLERS)
        ]
        found = stripped(list(itertools.dropwhile(lambda t: t.text in _PUNCTUATION, found)))
        if [token.text for token in found] in ([word] for word in _OTHERWISE):
            return ALWAYS
        return self.within(found, self.any_of)

    def any_of(self) -> Node:
        parts = [self.all_of()]
        while self.take("or"):
            parts.append(self.all_of())
        return _test("Or", *parts)

    def all_of(self) -> Node:
        parts = self.comparison()
        while self.take(",", ";", "and"):
            while self.take(",", "and"):
                pass
            if self.ahead.text != "or":
                parts += self.comparison()
        return _test("And", *parts)

    def comparison(self) -> list[Node]:
        """Of one formula or several, as in `a, b > 0`."""
        saved = list(self.tokens)
        if self.ahead.text == "(" and is_condition(inside := self.item()[1:-1]):
            return [self.test(inside)]
        self.tokens = saved
        parity = self.take("odd", "even")
        if not parity and self.take("integer") and self.ahead.kind == "name":
            return [_is_whole(Node("name", self.ahead.text)), *self.comparison()]
        subjects = [self.sum()]
        while not parity and self.take(",", "and"):
            subjects.append(self.sum())
        if parity := parity or self.take("odd", "even"):
            self.take("integer")
            halves = [node("product", TWO, call("floor", over(n, TWO))) for n in subjects]
            rest = ONE if parity == "odd" else ZERO
            return [_test("Eq", minus(n, h), rest) for n, h in zip(subjects, halves, strict=True)]
        if self.take("in"):
            return self.member_of(subjects)
        if self.ahead.text not in SIGNS:
            raise FormulaError(f"{self.unexpected()} A condition is a comparison, such as x < 1.")
        tests: list[Node] = []
        while sign := self.take(*SIGNS[:-1]):
            if sign == "=" and len(subjects) == 1 and self.starts_list():
                return [self.one_of(subjects[0])]
            others = [self.sum()]
            while sign in ("<", "<=") and subjects[0].kind != "name" and self.shares_bounds():
                self.take(",")
                others.append(self.sum())
            tests += [t for a in subjects for b in others for t in _compared(a, sign, b)]
            subjects = others
        return tests

    def shares_bounds(self) -> bool:
        """As in `0 < a, b < 1`."""
        return bool(re.match(r",[A-Za-z]+(,[A-Za-z]+)*<", "".join(self.next_texts(7))))

    def starts_list(self) -> bool:
        following = " ".join(self.next_texts(5))
        return bool(re.match(r"[0-9]+ , (\.\.\.|[0-9]+ (,|\.\.\.|$))", following))

    def one_of(self, subject: Node) -> Node:
        """`1, 2`, or `1, 3, ...`, or `1, ..., n`."""
        values = []
        while self.ahead.text.isdigit() and len(self.ahead.text) < 10:
            values.append(int(self.tokens.pop().text))
            self.take(",")
        if not values:
            raise self.unexpected()
        if not self.take(DOTS):
            return _test("Or", *(_test("Eq", subject, Node("number", str(v))) for v in values))
        steps = {b - a for a, b in itertools.pairwise(values)} or {1}
        if len(steps) > 1 or min(steps) < 1:
            raise FormulaError(UNGUESSED)
        first = Node("number", str(values[0]))
        count = over(minus(subject, first), Node("number", str(min(steps))))
        tests = [_test("Ge", subject, first), _is_whole(subject if steps == {1} else count)]
        if self.ahead.text == "," and not is_condition(self.tokens[:0:-1]):
            self.take(",")
            tests += _compared(subject, "<=", self.sum())
        return _test("And", *tests)

    def member_of(self, subjects: list[Node]) -> list[Node]:
        if opening := self.take("(", "[", "]"):
            if len(subjects) == 1 and re.match(r"[0-9]+,([0-9]+,|\.)", "".join(self.next_texts(4))):
                test = self.one_of(subjects[0])
                self.expect(")")
                return [test]
            low = self.sum()
            self.expect(",")
            high = self.sum()
            if not (closing := self.take(")", "]", "[")):
                raise self.unexpected(")")
            signs = "<=" if opening == "[" else "<", "<=" if closing == "]" else "<"
            bounds = (_compared(low, signs[0], x) + _compared(x, signs[1], high) for x in subjects)
            return [test for pair in bounds for test in pair]
        self.take("mathbb")
        name = self.take_script("R", "Re", "N", "Z")
        if not name:
            raise FormulaError("Only an interval, R, Z or N can be read as a set.")
        mark = self.take("^", "_") and self.take_script("+", "0")
        tests = [_is_whole(x) for x in subjects if name in ("N", "Z")]
        if mark or name == "N":
            tests += [_test("Ge" if mark == "0" else "Gt", x, ZERO) for x in subjects]
        return tests

    def is_indicator(self, word: str) -> bool:
        if word not in ("I", "chi") or word in self.names:
            return word == "indicator"
        saved = list(self.tokens)
        is_script = self.take("_")
        inside = self.item() if self.ahead.text in OPENING else []
        self.tokens = saved
        text = "".join(token.text for token in inside)
        is_interval = is_script and re.fullmatch(r"\{[(\[][^()]*,[^()]*[)\]]\}", text)
        return bool(is_interval) or any(token.text in SIGNS for token in inside)

    def indicator(self) -> Node:
        self.take("_")
        inside = self.item()[1:-1]
        if any(token.text in SIGNS for token in inside):
            test = self.test(inside)
            if self.next_texts(3)[::2] == ["(", ")"]:  # The variable, once more.
                self.item()
        else:
            subject = self.operand()
            test = _test("And", *self.within(inside, lambda: self.member_of([subject])))
        return Node("piecewise", "", (ONE, test, ZERO, Node("test", "And")))
