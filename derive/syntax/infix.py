"""The parser for infix formulas, in SymPy's or Mathematica's spelling."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from lmomforge.derive.syntax.functions import FUNCTIONS, OPERATORS, function_named
from lmomforge.derive.syntax.tree import MAX_DEPTH, MAX_LENGTH, FormulaError, LimitError, Node, node

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eE]|\*\^)[+-]?[0-9]+)?)"
    r"|(?P<letter>\\\[[A-Z][A-Za-z]+\])"
    r"|(?P<name>[A-Za-z][A-Za-z0-9_]*)"
    r"|(?P<mark>\*\*|[<>=!]=|&&|\|\||[-+*/^!,()\[\]{}<>=&|≤≥≠])"
    r"|(?P<other>\S)"
)
NAMED_CHARACTER = re.compile(r"\\\[([A-Z][A-Za-z]+)\]")
"""Mathematica's spelling of a Greek letter."""
_TYPESET = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{MULTIPLICATION SIGN}": "*",
        "\N{MIDDLE DOT}": "*",
        "\N{DOT OPERATOR}": "*",
    }
)
_RELATIONS = {"<": "Lt", "<=": "Le", "≤": "Le", ">": "Gt", ">=": "Ge", "≥": "Ge"}
_RELATIONS |= {"=": "Eq", "==": "Eq", "!=": "Ne", "≠": "Ne"}
_JOINTS = {"Or": ("|", "||", "or"), "And": ("&", "&&", "and")}
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class Token(NamedTuple):
    """A number, a name or a mark, with its place in the text."""

    kind: str
    text: str
    position: int


def parse(text: str, calls: Mapping[str, int] | None = None) -> Node:
    """Read a formula. `calls` names further functions, with their numbers of arguments.

    Juxtaposition multiplies, from left to right as `*` does.
    """
    return Parser(tokens(_TOKEN, text), calls or {}).whole()


def _token(kind: str, text: str, position: int) -> Token:
    if kind == "letter":
        return Token("name", text[2].lower() + text[3:-1], position)
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)", unicodedata.name(text[0], ""))
    if greek:
        name = greek[2].replace("LAMDA", "LAMBDA")
        return Token("name", name.lower() if greek[1] == "SMALL" else name.title(), position)
    return Token(kind, text.replace("*^", "e") if kind == "number" else text, position)


def tokens(pattern: re.Pattern[str], text: str) -> list[Token]:
    """Cut a text into the named groups of a pattern."""
    if len(text) > MAX_LENGTH:
        raise LimitError(f"The formula is longer than the limit of {MAX_LENGTH} characters.")
    found = pattern.finditer(text.translate(_TYPESET))
    return [_token(match.lastgroup, match[0], match.start()) for match in found if match.lastgroup]


def logarithm(base: Node, argument: Node) -> Node:
    """The logarithm to a base."""
    above, below = (Node("call", "log", (operand,)) for operand in (argument, base))
    return node("product", above, node("reciprocal", below))


class Parser:
    """Recursive descent over tokens."""

    def __init__(self, tokens: list[Token], calls: Mapping[str, int]) -> None:
        self.tokens = [Token("end", "", 0), *reversed(tokens)]
        self.calls = calls
        self.depth = 0
        self.in_condition = False

    def whole(self) -> Node:
        if self.ahead.kind == "end":
            raise FormulaError("The formula is empty.")
        tree = self.sum()
        if self.ahead.kind != "end":
            raise self.unexpected()
        return tree

    @property
    def ahead(self) -> Token:
        return self.tokens[-1]

    def take(self, *marks: str) -> str:
        return self.tokens.pop().text if self.ahead.text in marks else ""

    def unexpected(self, wanted: str = "") -> FormulaError:
        advice = f"; expected {wanted!r}" if wanted else ""
        if self.ahead.kind == "end":
            return FormulaError(f"The formula ends too soon{advice}.")
        where = f"at character {self.ahead.position + 1}"
        return FormulaError(f"Unexpected {self.ahead.text[:30]!r} {where}{advice}.")

    def sum(self) -> Node:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else node("negative", term))
        return node("sum", *terms)

    def product(self) -> Node:
        factors = [self.signed()]
        while True:
            if self.take("/"):
                factors.append(node("reciprocal", self.signed()))
            elif self.in_condition and self.ahead.text in ("and", "or"):
                return node("product", *factors)
            elif self.take("*") or self.ahead.kind == "name" or self.ahead.text == "(":
                factors.append(self.signed())
            elif self.ahead.kind == "number" and factors[-1].kind != "number":
                factors.append(self.power())
            else:
                return node("product", *factors)

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise LimitError(f"The formula is nested deeper than the limit of {MAX_DEPTH} levels.")
        yield
        self.depth -= 1

    def signed(self) -> Node:
        with self.nested():
            sign = self.take("+", "-")
            operand = self.signed() if sign else self.power()
        return node("negative", operand) if sign == "-" else operand

    def power(self) -> Node:
        base = self.operand()
        if self.take("!"):
            base = Node("call", "factorial", (base,))
        return node("power", base, self.signed()) if self.take("^", "**") else base

    def operand(self) -> Node:
        if opening := self.take("(", "["):
            inside = self.sum()
            self.close(opening)
            return inside
        if self.ahead.kind not in ("number", "name"):
            raise self.unexpected()
        token = self.tokens.pop()
        if token.kind == "number":
            return Node("number", token.text)
        if token.text == "Piecewise" and self.ahead.text == "(":
            return self.piecewise()
        function = token.text if token.text in self.calls else function_named(token.text)
        if function and (opening := self.take("(", "[")):
            return self.call(function, opening)
        if self.ahead.text == "[":
            raise FormulaError(f"Unknown function {token.text[:30]!r}.")
        return Node("name", token.text)

    def piecewise(self) -> Node:
        """Piecewise((value, condition), ...)"""
        self.take("(")
        parts: list[Node] = []
        while not parts or (self.take(",") and self.ahead.text != ")"):
            self.expect("(")
            parts.append(self.sum())
            self.expect(",")
            outer, self.in_condition = self.in_condition, True
            parts.append(self.condition())
            self.in_condition = outer
            self.close("(")
        self.close("(")
        return Node("piecewise", "", tuple(parts))

    def condition(self, joint: str = "Or") -> Node:
        parts: list[Node] = []
        while not parts or self.take(*_JOINTS[joint]):
            parts.append(self.condition("And") if joint == "Or" else self.comparison())
        return Node("test", joint, tuple(parts)) if len(parts) > 1 else parts[0]

    def comparison(self) -> Node:
        if self.take("True", "true", "otherwise"):
            return Node("test", "And")
        with self.nested():
            if name := self.take(*_JOINTS, *_RELATIONS.values()):
                self.expect("(")
                parts: list[Node] = []
                while not parts or self.take(","):
                    parts.append(self.condition() if name in _JOINTS else self.sum())
                self.close("(")
                if name not in _JOINTS and len(parts) != 2:
                    raise FormulaError(f"{name} takes 2 arguments, not {len(parts)}.")
                return Node("test", name, tuple(parts))
            if self.opens_a_condition():
                self.take("(")
                inside = self.condition()
                self.close("(")
                return inside
        left, links = self.sum(), list[Node]()
        while mark := self.take(*_RELATIONS):
            right = self.sum()
            links.append(Node("test", _RELATIONS[mark], (left, right)))
            left = right
        if not links:
            raise self.unexpected("<")
        return Node("test", "And", tuple(links)) if len(links) > 1 else links[0]

    def opens_a_condition(self) -> bool:
        """Whether a bracket is next that holds a comparison, and not the start of one."""
        depth = 0
        for token in reversed(self.tokens):
            depth += (token.text == "(") - (token.text == ")")
            if depth <= 0 or token.text == "Piecewise":
                return False
            if token.text in _RELATIONS or token.text in _RELATIONS.values():
                return True
        return False

    def expect(self, mark: str) -> None:
        if not self.take(mark):
            raise self.unexpected(mark)

    def listed(self) -> Node:
        """The upper or the lower parameters of a hypergeometric function."""
        if not (opening := self.take(*_CLOSING)):
            raise self.unexpected("[")
        items = []
        while self.ahead.text != _CLOSING[opening]:
            items.append(self.sum())
            if not self.take(","):
                break
        self.close(opening)
        self.expect(",")
        return Node("list", "", tuple(items))

    def call(self, function: str, opening: str) -> Node:
        if function == "hyper":
            parts = (self.listed(), self.listed(), self.sum())
            self.close(opening)
            return Node("call", function, parts)
        arguments = [self.sum()]
        # SymPy and Mathematica bracket an operator's variable together with its limits.
        inner = self.take(",") and function in OPERATORS and self.take("(", "{")
        while self.ahead.text != _CLOSING[inner or opening] and self.ahead.kind != "end":
            arguments.append(self.sum())
            if not self.take(","):
                break
        if inner:
            self.close(inner)
        self.close(opening)
        if opening == "[" and len(arguments) == 2:  # forms that only Mathematica has
            if function == "log":
                return logarithm(*arguments)
            function = "uppergamma" if function == "gamma" else function
        return self.applied(function, arguments)

    def applied(self, function: str, arguments: list[Node]) -> Node:
        arities = {*FUNCTIONS[function].arities} if function in FUNCTIONS else set()
        arities |= {table[function] for table in (OPERATORS, self.calls) if function in table}
        if len(arguments) not in arities:
            counts = " or ".join(map(str, sorted(arities)))
            raise FormulaError(f"{function} takes {counts} argument(s), not {len(arguments)}.")
        if function in OPERATORS and arguments[1].kind != "name":
            raise FormulaError(f"The second argument of {function} must be its variable.")
        if function == "polygamma" and len(arguments) == 1:
            arguments.insert(0, Node("number", "0"))
        return Node("call", function, tuple(arguments))

    def close(self, opening: str) -> None:
        self.expect(_CLOSING[opening])
