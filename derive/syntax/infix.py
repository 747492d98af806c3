"""The parser for infix formulas, in SymPy's or Mathematica's spelling."""

import itertools
import re
from collections.abc import Collection, Mapping

from lmomforge.derive.syntax import conditions
from lmomforge.derive.syntax.functions import FUNCTIONS, OPERATORS, function_named, gives_way
from lmomforge.derive.syntax.tokens import CLOSING, Cursor, Token, tokens
from lmomforge.derive.syntax.tree import FormulaError, Node, node

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eE]|\*\^)[+-]?[0-9]+)?)"
    r"|(?P<letter>\\\[[A-Z][A-Za-z]+\])"
    r"|(?P<name>[A-Za-z][A-Za-z0-9_]*)"
    r"|(?P<mark>\*\*|[<>=!]=|&&|\|\||[-+*/^!,()\[\]{}<>=&|~≤≥≠])"
    r"|(?P<other>\S)"
)
NAMED_CHARACTER = re.compile(r"\\\[([A-Z][A-Za-z]+)\]")
"""Mathematica's spelling of a Greek letter."""
_HYPERGEOMETRIC = re.compile(r"(?:hyp|hypergeometric)([0-4])f([0-4])", re.IGNORECASE)


def parse(text: str, calls: Mapping[str, int] | None = None, names: Collection[str] = ()) -> Node:
    """Read a formula. `calls` names further functions, with their numbers of arguments.

    Juxtaposition multiplies, from left to right as `*` does. One of the user's `names` comes
    before a keyword, and before a function that gives way.
    """
    found = tokens(_TOKEN, text)
    if "Piecewise" not in names and any(token.text == "Piecewise" for token in found):
        keywords = conditions.KEYWORDS.difference(names)
        found = [t._replace(kind="mark") if t.text in keywords else t for t in found]
    # A word that stands without a bracket is a name too: the index of a sum, perhaps.
    bare = {a.text for a, b in itertools.pairwise(found) if b.text not in ("(", "[")}
    return Parser(found, calls or {}, {*names, *bare}).whole()


def hypergeometric(p: int, q: int, arguments: list[Node]) -> Node:
    """pFq, from its parameters and its argument in one row."""
    if len(arguments) != p + q + 1:
        raise FormulaError(f"{p}F{q} takes {p + q + 1} argument(s), not {len(arguments)}.")
    lists = (Node("list", "", tuple(part)) for part in (arguments[:p], arguments[p:-1]))
    return Node("call", "hyper", (*lists, arguments[-1]))


def _is_branch(tree: Node) -> bool:
    if tree.kind == "negative":
        return tree.children[0].text == "1"
    return tree.text == "0"


def logarithm(base: Node, argument: Node) -> Node:
    """The logarithm to a base."""
    above, below = (Node("call", "log", (operand,)) for operand in (argument, base))
    return node("product", above, node("reciprocal", below))


class Parser(Cursor):
    """Recursive descent over tokens."""

    def __init__(
        self, tokens: list[Token], calls: Mapping[str, int], names: Collection[str]
    ) -> None:
        super().__init__(tokens)
        self.calls, self.names = calls, names

    def whole(self) -> Node:
        if self.ahead.kind == "end":
            raise FormulaError("The formula is empty.")
        tree = self.sum()
        if self.ahead.kind != "end":
            raise self.unexpected()
        return tree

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
            elif self.take("*") or self.ahead.kind == "name" or self.ahead.text == "(":
                factors.append(self.signed())
            elif self.ahead.kind == "number" and factors[-1].kind != "number":
                factors.append(self.power())
            else:
                return node("product", *factors)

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
        if self.ahead.text in ("(", "[") and (call := self.called(token.text)):
            return call
        if self.ahead.text == "[":
            raise FormulaError(f"Unknown function {token.text[:30]!r}.")
        return Node("name", token.text)

    def called(self, word: str) -> Node | None:
        """The call that a word begins before a bracket, unless the word is a factor."""
        function = word if word in self.calls else function_named(word)
        if word in self.names and word not in self.calls and (not function or gives_way(function)):
            return None
        if function:
            return self.call(function, self.take("(", "["))
        if word == "Piecewise":
            return conditions.piecewise(self, self.take("(", "["))
        if orders := _HYPERGEOMETRIC.fullmatch(word):
            arguments = self.listed(self.take("(", "["), self.sum)
            return hypergeometric(int(orders[1]), int(orders[2]), arguments)
        return None

    def parameters(self) -> Node:
        """The upper or the lower parameters of a hypergeometric function, and the comma."""
        if not (opening := self.take(*CLOSING)):
            raise FormulaError(f"{self.unexpected()} Write hyper([a, b], [c], x).")
        items = self.listed(opening, self.sum)
        self.expect(",")
        return Node("list", "", tuple(items))

    def call(self, function: str, opening: str) -> Node:
        if function == "hyper":
            parts = (self.parameters(), self.parameters(), self.sum())
            self.close(opening)
            return Node("call", function, parts)
        arguments = [self.sum()]
        # SymPy and Mathematica bracket an operator's variable together with its limits.
        inner = self.take(",") and function in OPERATORS and self.take("(", "{")
        arguments += self.listed(inner or opening, self.sum)
        if inner:
            self.close(opening)
        if opening == "[" and len(arguments) == 2:  # forms that only Mathematica has
            if function == "log":
                return logarithm(*arguments)
            if function == "LambertW" and _is_branch(arguments[0]):
                arguments.reverse()
            function = "uppergamma" if function == "gamma" else function
        return self.applied(function, arguments)

    def applied(self, function: str, arguments: list[Node]) -> Node:
        arities = {*FUNCTIONS[function].arities} if function in FUNCTIONS else set()
        arities |= {table[function] for table in (OPERATORS, self.calls) if function in table}
        if len(arguments) not in arities:
            counts = " or ".join(map(str, sorted(arities)))
            if len(arities) > 2:
                counts = f"{min(arities)} to {max(arities)}"
            raise FormulaError(f"{function} takes {counts} argument(s), not {len(arguments)}.")
        if function == "hyper":
            raise FormulaError("Write hyper([a, b], [c], x), or {}_2F_1(a, b; c; x) in LaTeX.")
        if function in OPERATORS and arguments[1].kind != "name":
            raise FormulaError(f"The second argument of {function} must be its variable.")
        if function == "LambertW" and len(arguments) == 2 and not _is_branch(arguments[1]):
            raise FormulaError("The branch of LambertW comes second, and is 0 or -1.")
        if function == "polygamma" and len(arguments) == 1:
            arguments.insert(0, Node("number", "0"))
        return Node("call", function, tuple(arguments))
