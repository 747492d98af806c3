"""The parser for formulas in LaTeX, as manuscripts have them. It gives the same tree as infix."""

import itertools
import re
from collections.abc import Collection, Mapping

from lmomforge.derive.syntax.equations import ACCENTS, FONTS, Subject, members, only_names
from lmomforge.derive.syntax.functions import LETTERS, function_named
from lmomforge.derive.syntax.infix import Parser, hypergeometric, logarithm
from lmomforge.derive.syntax.tokens import Token
from lmomforge.derive.syntax.tree import FormulaError, Node, node

_ONE = Node("number", "1")
_PFQ = re.compile(r"(?:\{\})?_(?:([0-4])|\{([0-4])\})F_(?:([0-4])|\{([0-4])\})[(\[]")
_WITH_AN_ORDER = {"I": "besseli", "J": "besselj", "K": "besselk", "E": "expint", "Li": "polylog"}


def parse_latex(text: str, names: Collection[str], calls: Mapping[str, int]) -> Node:
    """Read one formula over `names`. A symbol and `=` may stand before it."""
    *before, last = members(text)
    if not all(only_names(member, (), Subject()) for member in before) or len(before) > 1:
        raise FormulaError("Here an equation cannot stand. Give only one of its sides.")
    return _LatexParser(last, calls, names).whole()


def parse_equation(
    text: str, names: Collection[str], calls: Mapping[str, int], subject: Subject
) -> list[Node | None]:
    """Every member of an equation. One before the last that only names its subject is None."""
    *before, last = members(text)
    trees: list[Node | None] = []
    for member in before:
        bare = [token for token in member if token.text not in ACCENTS]
        if only_names(member, names, subject):
            trees.append(None)
            continue
        try:
            trees.append(_LatexParser(bare, calls, names).whole())
        except FormulaError as error:
            advice = "Leave it out if it only names the quantity."
            raise FormulaError(f"What stands before '=' cannot be read. {error} {advice}") from None
    return [*trees, _LatexParser(last, calls, names).whole()]


def _normal_quantile(level: Node) -> Node:
    two = Node("number", "2")
    centred = node("sum", node("product", two, level), node("negative", _ONE))
    return node("product", Node("call", "sqrt", (two,)), Node("call", "erfinv", (centred,)))


class _LatexParser(Parser):
    def __init__(
        self, found: list[Token], calls: Mapping[str, int], names: Collection[str]
    ) -> None:
        super().__init__(found, calls, names)
        self.bars = self.integrals = 0
        following = itertools.pairwise([*(token.text for token in found), ""])
        self.bare = {word for word, after in following if after not in ("(", "[", "^")}

    def starts_operand(self) -> bool:
        if self.ahead.text == "d" and self.integrals:
            return False
        opens = self.ahead.text in ("(", "[", "{", "lfloor", "lceil")
        opens = opens or self.next_pfq() is not None
        opens = opens or (self.ahead.text == "|" and not self.bars)
        return opens or self.ahead.kind in ("name", "number")

    def product(self) -> Node:
        factors = [self.signed()]
        while True:
            if self.take("/"):
                factors.append(node("reciprocal", self.signed()))
                if self.starts_operand():
                    raise FormulaError(r"a/bc can be read in two ways. Use brackets, or \frac.")
            elif self.take("*"):
                factors.append(self.signed())
            elif self.ahead.kind == factors[-1].kind == "number":
                raise self.unexpected()
            elif self.is_mixed_number(factors[-1]):
                raise FormulaError(r"1\frac{1}{2} can be read in two ways. Use + or \cdot.")
            elif self.starts_operand():
                factors.append(self.power())
            else:
                return node("product", *factors)

    def is_mixed_number(self, before: Node) -> bool:
        following = "".join(token.text for token in self.tokens[:-8:-1])
        fraction = re.match(r"[dt]?frac(\{[0-9]+\}\{[0-9]+\}|[0-9]{2})", following)
        return bool(fraction) and before.kind == "number" and before.text.isdigit()

    def power(self) -> Node:
        base = self.operand()
        if self.take("!"):
            base = Node("call", "factorial", (base,))
        if not self.take("^"):
            return base
        if self.ahead.kind == "number" and len(digits := self.ahead.text[:30]) > 1:
            raise FormulaError(f"^{digits} can be read in two ways. Put the exponent in braces.")
        is_moment = re.fullmatch(r"(lambda|tau|l)[0-9]*", base.text) and base.text not in self.names
        if is_moment and [token.text for token in self.tokens[-2:]] == ["(", "{"]:
            raise FormulaError("^{(...)} may be a trim or a power. The trim goes in `trim`.")
        return node("power", base, self.argument())

    def first_character(self) -> None:
        """TeX takes one digit where there are no braces."""
        token = self.ahead
        if token.kind == "number" and "." in token.text:
            raise FormulaError(f"Put {token.text[:30]} in braces: TeX takes one character.")
        if token.kind == "number" and len(token.text) > 1:
            self.tokens[-1:] = [
                token._replace(text=token.text[1:]),
                token._replace(text=token.text[0]),
            ]

    def argument(self) -> Node:
        self.first_character()
        if self.ahead.kind == "name" and len(self.ahead.text) == 1:
            return Node("name", self.tokens.pop().text)
        return self.operand()

    def operand(self) -> Node:
        with self.nested():
            if orders := self.next_pfq():
                return self.pfq(*(int(digit) for digit in orders.groups() if digit))
            if opening := self.take("(", "[", "{"):
                bars, self.bars = self.bars, 0
                inside = self.sum()
                if self.take("over"):
                    inside = node("product", inside, node("reciprocal", self.sum()))
                elif self.take("choose"):
                    inside = Node("call", "binomial", (inside, self.sum()))
                self.close(opening)
                self.bars = bars
                return inside
            if opening := self.take("lfloor", "lceil"):
                return self.rounded(opening)
            if self.take("|"):
                self.bars += 1
                inside = self.sum()
                if not self.take("|"):
                    raise self.unexpected("|")
                self.bars -= 1
                return Node("call", "abs", (inside,))
            if self.ahead.kind == "number":
                return Node("number", self.tokens.pop().text)
            if self.ahead.kind != "name":
                raise self.unexpected()
            return self.command(self.tokens.pop().text)

    def next_pfq(self) -> re.Match[str] | None:
        return _PFQ.match("".join(token.text for token in self.tokens[:-14:-1]))

    def pfq(self, p: int, q: int) -> Node:
        while not (opening := self.take("(", "[")):
            self.tokens.pop()
        if p == 0 and ";" in (self.ahead.text, self.tokens[-2:][0].text):
            self.take("-")
            self.take(";")
        arguments = [self.sum()]
        while self.take(",", ";"):
            arguments.append(self.sum())
        self.close(opening)
        return hypergeometric(p, q, arguments)

    def count_ahead(self) -> int:
        """How many things stand between commas in the bracket that is next, if one is."""
        depth, count = 0, 1
        for token in reversed(self.tokens):
            depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
            count += depth == 1 and token.text == ","
            if depth <= 0:
                break
        return count if self.ahead.text in ("(", "[") else 0

    def with_subscript(self, letter: str, index: Node) -> Node:
        """A function such as K_n(x), W_{-1}(x) or I_x(a, b)."""
        arguments = self.arguments(letter)
        if letter == "W":
            return self.applied("LambertW", [*arguments, index])
        if len(arguments) == 1:
            return self.applied(_WITH_AN_ORDER[letter], [index, *arguments])
        return self.applied("betainc_regularized", [*arguments, index])

    def rounded(self, opening: str) -> Node:
        inside, closing = self.sum(), f"r{opening[1:]}"
        if not self.take(closing):
            raise self.unexpected(closing)
        if opening == "lfloor":
            return Node("call", "floor", (inside,))
        return node("negative", Node("call", "floor", (node("negative", inside),)))

    def command(self, word: str) -> Node:
        if word in ("frac", "dfrac", "tfrac", "cfrac"):
            return node("product", self.argument(), node("reciprocal", self.argument()))
        if word in ("binom", "dbinom", "tbinom"):
            return Node("call", "binomial", (self.argument(), self.argument()))
        if word == "sqrt":
            degree = self.operand() if self.ahead.text == "[" else None
            if degree is None:
                return Node("call", "sqrt", (self.argument(),))
            return node("power", self.argument(), node("product", _ONE, node("reciprocal", degree)))
        if word in ("sum", "prod", "int"):
            return self.operator(word)
        if word in FONTS:
            return self.argument()
        if word == "infty":
            return Node("name", "inf")
        if self.ahead.text == "_" and word not in ("psi", "log"):
            return self.subscripted(word)
        if word == "gamma" and self.count_ahead() == 2:
            return self.function("lowergamma")
        if word == "beta" and word not in self.names and self.ahead.text in ("(", "["):
            return self.function(word)
        special = LETTERS.get(word) if self.ahead.text in ("(", "[") else None
        function = word if word in self.calls else special or function_named(word)
        if word == "phi" and word in self.bare:  # the variable of an integral, perhaps
            function = None
        if function and word not in self.names and word not in ("gamma", "beta"):
            return self.function(function)
        return Node("name", "EulerGamma" if word == "gamma" and word not in self.names else word)

    def subscripted(self, word: str) -> Node:
        self.take("_")
        self.first_character()
        saved = list(self.tokens)
        parts, depth = [], 0
        while (token := self.tokens[-1]).kind != "end":
            depth += (token.text == "{") - (token.text == "}")
            self.tokens.pop()
            if token.text not in ("{", "}", *FONTS):
                parts.append("l" if token.text == "ell" else token.text)
            if depth == 0 and token.text not in FONTS:
                break
        if depth or (token.kind == "end" and not parts):
            raise FormulaError(
                f"The subscript of {word[:30]} is missing, or its braces do not match."
            )
        stem, index = "l" if word == "ell" else word, "".join(parts)
        spellings = (f"{stem}{index}", f"{stem}_{index}")
        for name in (*spellings, *(spelling.lower() for spelling in spellings)):
            if name in self.names:
                return Node("name", name)
        count = self.count_ahead()
        if (count == 1 and stem in (*_WITH_AN_ORDER, "W")) or (count, stem) == (2, "I"):
            self.tokens = saved
            return self.with_subscript(stem, self.argument())
        if index.isdigit() or not self.calls.keys() & {stem, stem.upper()}:
            return Node("name", spellings[not index.isdigit()])
        # A variable order, as in lambda_{r+1}; or an order statistic, as in x_{i:n}.
        self.tokens = saved
        braced = self.take("{")
        order = self.sum() if braced else self.argument()
        if braced:
            if self.take(":") and not self.take("n"):
                raise self.unexpected("n")
            self.close("{")
        return self.applied(stem if stem in self.calls else stem.upper(), [order])

    def function(self, name: str) -> Node:
        order = self.argument() if name == "polygamma" and self.take("_") else None
        base = self.argument() if name == "log" and self.take("_") else None
        primes = 0
        while self.take("'"):
            primes += 1
        exponent = None
        if self.take("^"):
            bracketed = [token.text for token in self.tokens[-2:]] == ["(", "{"]
            if name == "polygamma" and bracketed:
                order = self.argument()
            elif "'" in (self.ahead.text, self.tokens[-2:][0].text):
                braced = self.take("{")
                while self.take("'"):
                    primes += 1
                if braced:
                    self.close(braced)
            else:
                exponent = self.argument()
        if primes:
            if name != "polygamma" or order:
                raise FormulaError(f"Write the derivative of {name} in infix, with diff.")
            order = Node("number", str(primes))
        if exponent and exponent.kind == "negative" and exponent.children[0].text == "1":
            if name == "Phi":
                return _normal_quantile(self.applied(name, self.arguments(name)).children[0])
            inverse = function_named(f"arc{name}") or function_named(f"inverse{name}")
            if not inverse:
                raise FormulaError(f"{name}^{{-1}} can be read in two ways. Use \\frac.")
            name, exponent = inverse, None
        arguments = self.arguments(name)
        if name == "gamma" and len(arguments) == 2:
            name = "uppergamma"
        call = self.applied(name, [order, *arguments] if order else arguments)
        call = logarithm(base, call.children[0]) if base else call
        return node("power", call, exponent) if exponent else call

    def arguments(self, name: str) -> list[Node]:
        # Braces do not show in print, so alone they do not say how far an argument reaches.
        if self.ahead.text == "{" and self.tokens[-2].text in ("(", "["):
            depth = 0
            for index in range(len(self.tokens) - 2, 0, -1):
                text = self.tokens[index].text
                if not (depth := depth + (text in ("(", "[")) - (text in (")", "]"))):
                    if self.tokens[index - 1].text == "}":
                        del self.tokens[-1], self.tokens[index - 1]
                    break
        if opening := self.take("(", "[", "{"):
            found = [self.sum()]
            while self.take(","):
                found.append(self.sum())
            self.close(opening)
            if opening == "{" and self.ahead.text == "^":
                raise FormulaError(f"Put brackets around the argument of {name}.")
            return found
        found = [self.power()]
        divided = self.ahead.text == "/"
        following = self.tokens[-2] if divided else self.ahead
        is_function = function_named(following.text) and following.text != "phi"
        if (divided or self.starts_operand()) and not is_function:
            raise FormulaError(f"Put brackets around the argument of {name}.")
        return found

    def operator(self, word: str) -> Node:
        high = self.argument() if self.take("^") else None
        if not self.take("_"):
            raise FormulaError(f"\\{word} needs its limits.")
        variable = None
        if word == "int":
            low = self.argument()
        elif self.take("{") and (variable := self.argument()) and self.take("="):
            low = self.sum()
            self.close("{")
        else:
            raise FormulaError(f"Write the limits of \\{word} as _{{i=a}}^{{b}}.")
        if high is None:
            if not self.take("^"):
                raise self.unexpected("^")
            high = self.argument()
        if variable:
            return self.applied(str(function_named(word)), [self.product(), variable, low, high])
        self.integrals += 1
        body = self.sum()
        self.integrals -= 1
        if not self.take("d"):
            raise self.unexpected("d")
        return self.applied("integral", [body, self.argument(), low, high])
