"""How LaTeX sets factors, powers and brackets side by side."""

import abc
import itertools
import re
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from lmomforge.derive.syntax.functions import function_named
from lmomforge.derive.syntax.infix import Parser
from lmomforge.derive.syntax.progressions import UNGUESSED, filled
from lmomforge.derive.syntax.readings import AMBIGUITIES, Reading
from lmomforge.derive.syntax.spelling import CLOSING, DOTS, OPENING
from lmomforge.derive.syntax.tokens import Token
from lmomforge.derive.syntax.tree import FormulaError, Node, node

T = TypeVar("T")
ZERO, ONE, TWO = (Node("number", digit) for digit in "012")
_STRUCTURES = re.compile(r"[dtc]?frac|[dt]?binom|sum|prod|int|e|indicator|\dF\d")


def call(function: str, *arguments: Node) -> Node:
    return Node("call", function, arguments)


def over(above: Node, below: Node) -> Node:
    return node("product", above, node("reciprocal", below))


def minus(first: Node, second: Node) -> Node:
    return node("sum", first, node("negative", second))


def _factorial_power(base: Node, count: Node, is_rising: bool) -> Node:
    start = base if is_rising else node("sum", base, node("negative", count), ONE)
    return call("rf", start, count)


def _double_factorial(n: Node) -> Node:
    """For odd and even n alike."""
    pi, half = Node("name", "pi"), over(n, TWO)
    is_odd = minus(half, call("floor", half))
    powers = node("power", TWO, half), node("power", over(TWO, pi), is_odd)
    return node("product", *powers, call("gamma", node("sum", half, ONE)))


class Grammar(Parser):
    """Without a `reading`, what has no usual sense is refused."""

    def __init__(
        self,
        found: list[Token],
        calls: Mapping[str, int],
        names: Collection[str],
        reading: Reading | None = None,
    ) -> None:
        super().__init__(found, calls, names)
        self.reading, self.bars, self.integrals = reading, 0, 0
        following = itertools.pairwise([*(token.text for token in found), ""])
        self.bare = {word for word, after in following if after not in ("(", "[", "^")}
        self.words = {token.text for token in found}

    @abc.abstractmethod
    def command(self, word: str) -> Node:
        """What a name or a command begins."""

    def sense(self, ambiguity: str, refusal: str = "") -> str:
        if self.reading:
            return self.reading.sense(ambiguity)
        if refusal:
            raise FormulaError(refusal)
        return next(iter(AMBIGUITIES[ambiguity]))

    def close(self, opening: str) -> None:
        wanted = CLOSING[OPENING.index(opening)]
        if self.ahead.text != wanted and self.ahead.text in ("", *CLOSING):
            raise FormulaError(f"Its brackets or braces do not match. {self.unexpected()}")
        super().close(opening)

    def next_texts(self, count: int) -> list[str]:
        return [token.text for token in self.tokens[: -count - 1 : -1]]

    def within(self, found: list[Token], read: Callable[[], T]) -> T:
        """Read other tokens, all of them."""
        saved = self.tokens, self.bars
        self.tokens, self.bars = [self.tokens[0], *reversed(found)], 0
        with self.nested():
            result = read()
        if self.ahead.kind != "end":
            raise self.unexpected()
        self.tokens, self.bars = saved
        return result

    def item(self) -> list[Token]:
        """Take a token, or a bracket with all that it holds."""
        found: list[Token] = []
        depth = 0
        while depth > 0 or not found:
            if self.ahead.kind == "end" or (self.ahead.text in CLOSING and not found):
                raise FormulaError("A script is missing, or its braces do not match.")
            found.append(self.tokens.pop())
            depth += (found[-1].text in OPENING) - (found[-1].text in CLOSING)
        return found

    def is_differential(self) -> bool:
        """A parameter may be called d too."""
        if self.ahead.text != "d" or not self.integrals:
            return False
        texts = [*self.next_texts(5), "", "", ""]
        following = texts[4] if texts[1] == "{" else texts[2]
        return "d" not in self.names or following in ("", "d", "+", "-", "/", *CLOSING)

    def starts_operand(self) -> bool:
        if self.is_differential():
            return False
        opens = self.ahead.text in (*OPENING, "lfloor", "lceil", "cases")
        opens = opens or (self.ahead.text == "|" and not self.bars)
        return opens or self.ahead.kind in ("name", "number")

    def starts_function(self, word: str) -> bool:
        return (
            word not in self.names and word not in ("phi", "gamma") and bool(function_named(word))
        )

    def starts_letter(self) -> bool:
        """Whether a plain symbol is next, or a root: nothing that brackets set apart."""
        word, following = [*self.next_texts(2), ""][:2]
        if not self.starts_operand() or self.ahead.kind != "name":
            return False
        if word in self.names or word == "sqrt":
            return True
        return not (self.starts_function(word) or _STRUCTURES.fullmatch(word) or following == "(")

    def product(self) -> Node:
        factors = [self.signed()]
        while True:
            if self.take("/"):
                factors.append(node("reciprocal", self.denominator()))
            elif self.next_texts(2) == ["*", DOTS]:
                self.take("*")
            elif self.take(DOTS):
                self.take("*")
                factors = filled(factors, self.power())
            elif self.take("*") or self.takes_point():
                factors.append(self.signed())
            elif self.ahead.kind == factors[-1].kind == "number":
                raise self.unexpected()
            elif self.is_mixed_number(factors[-1]):
                refusal = r"1\frac{1}{2} can be read in two ways. Use + or \cdot."
                factors[-1] = node(self.sense("mixed", refusal), factors[-1], self.power())
            elif self.starts_operand():
                factors.append(self.power())
            else:
                return node("product", *factors)

    def takes_point(self) -> bool:
        """Some authors multiply with a full stop."""
        is_point = self.reading and self.ahead.text == "."
        return bool(is_point and self.tokens[-2].kind != "number" and self.take("."))

    def denominator(self) -> Node:
        factors = [self.signed()]
        if self.starts_operand():
            sense = self.sense("slash", r"a/bc can be read in two ways. Use brackets, or \frac.")
            goes_on = self.starts_letter if sense == "letters" else self.starts_operand
            while sense != "first" and goes_on():
                factors.append(self.power())
        if self.ahead.text == DOTS:
            raise FormulaError(UNGUESSED)
        return node("product", *factors)

    def is_mixed_number(self, before: Node) -> bool:
        fraction = re.match(
            r"[dt]?frac(\{[0-9]+\}\{[0-9]+\}|[0-9]{2})", "".join(self.next_texts(7))
        )
        return bool(fraction) and before.kind == "number" and before.text.isdigit()

    def power(self) -> Node:
        if re.fullmatch(r"\{ [A-Za-z]+ \} [_']", " ".join(self.next_texts(4))):
            self.tokens[-3:] = [self.tokens[-2]]
        is_bracketed = self.ahead.text == "("
        base = self.operand()
        if is_bracketed and self.take("_"):
            base = self.pochhammer(base)
        if self.take("!"):
            base = _double_factorial(base) if self.take("!") else call("factorial", base)
        return self.raised(base) if self.take("^") else base

    def take_script(self, *texts: str) -> str:
        """Take one sign, in braces or not."""
        following = self.next_texts(3)
        if following[::2] == ["{", "}"] and following[1] in texts:
            del self.tokens[-3:]
            return following[1]
        return self.take(*texts)

    def pochhammer(self, base: Node) -> Node:
        if self.take_script("+"):
            return call("max", base, ZERO)
        count = self.argument()
        if re.match(r"\^([-+]|\{[-+]\})", "".join(self.next_texts(4))):
            self.take("^")
            return _factorial_power(base, count, self.take_script("+", "-") == "+")
        return _factorial_power(base, count, self.sense("pochhammer") == "rising")

    def raised(self, base: Node) -> Node:
        if self.ahead.kind == "number" and len(digits := self.ahead.text[:30]) > 1:
            refusal = f"^{digits} can be read in two ways. Put the exponent in braces."
            if self.sense("digits", refusal) == "all":
                return node("power", base, Node("number", self.tokens.pop().text))
        following = self.next_texts(5)
        if following[:2] in (["{", "overline"], ["{", "underline"]):
            del self.tokens[-2:]
            count = self.argument()
            self.close("{")
            return _factorial_power(base, count, following[1] == "overline")
        if following[:2] == ["{", "("]:
            if re.fullmatch(r"(lambda|tau|l)[0-9]*", base.text) and base.text not in self.names:
                raise FormulaError("^{(...)} may be a trim or a power. The trim goes in `trim`.")
            is_plain = following[3:] == [")", "}"] and base.text != "e"
            if is_plain and self.sense("bracketed") == "rising":
                return _factorial_power(base, self.argument(), is_rising=True)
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
        if self.ahead.kind == "number":
            return Node("number", self.tokens.pop().text)
        if self.ahead.kind == "name" and (len(self.ahead.text) == 1 or self.is_alone()):
            return self.within([self.tokens.pop()], self.operand)
        return self.operand()

    def is_alone(self) -> bool:
        """Whether a symbol is next whose script, as in int_alpha^1, is not its own."""
        return self.ahead.text in self.names and self.next_texts(2)[1:] != ["_"]

    def number(self) -> Node:
        """Digits, which may stand in groups of three."""
        digits = self.tokens.pop().text
        is_grouped = len(digits) <= 3 or "." in digits
        while is_grouped and re.fullmatch(r"[0-9]{3}(\.[0-9]+)?", self.ahead.text):
            if "." in digits and "." in self.ahead.text:
                break
            digits += self.tokens.pop().text
        if (
            "." in digits
            and self.reading
            and re.match(r"[eE][-+][0-9]", "".join(self.next_texts(3)))
        ):
            raise FormulaError(f"{digits[:30]}e may be a power of 10 or a multiple of e.")
        if "." in digits:
            self.take(DOTS)
        return Node("number", digits)

    def operand(self) -> Node:
        with self.nested():
            if opening := self.take(*OPENING):
                bars, self.bars = self.bars, 0
                inside = self.sum()
                if self.take("over"):
                    inside = over(inside, self.sum())
                elif self.take("choose"):
                    inside = call("binomial", inside, self.sum())
                self.close(opening)
                self.bars = bars
                return inside
            if opening := self.take("lfloor", "lceil"):
                return self.rounded(opening)
            if self.take("|"):
                self.bars += 1
                inside = self.sum()
                self.expect("|")
                self.bars -= 1
                return call("abs", inside)
            if self.next_texts(2) == ["1", "_"]:
                self.tokens[-1] = self.ahead._replace(kind="name", text="indicator")
            if self.ahead.kind == "number":
                return self.number()
            if self.ahead.text == DOTS:
                raise FormulaError(UNGUESSED)
            if self.ahead.kind != "name" and self.ahead.text != "cases":
                raise self.unexpected()
            return self.command(self.tokens.pop().text)

    def rounded(self, opening: str) -> Node:
        inside = self.sum()
        self.expect(f"r{opening[1:]}")
        if opening == "lfloor":
            return call("floor", inside)
        return node("negative", call("floor", node("negative", inside)))
