"""The functions of a formula in LaTeX, in the notations of handbooks and papers."""

from lmomforge.derive.syntax.functions import function_named
from lmomforge.derive.syntax.grammar import ONE, TWO, ZERO, call, minus, over
from lmomforge.derive.syntax.infix import hypergeometric, logarithm
from lmomforge.derive.syntax.pieces import Pieces, outside
from lmomforge.derive.syntax.spelling import CLOSING, OPENING
from lmomforge.derive.syntax.tree import FormulaError, Node, node

WITH_AN_ORDER = {"I": "besseli", "J": "besselj", "K": "besselk", "E": "expint", "Li": "polylog"}
_ELEMENTARY = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_PRIMES = {"polygamma": 9, "gamma": 2}
_TEN = Node("number", "10")


def _normal_quantile(level: Node) -> Node:
    centred = minus(node("product", TWO, level), ONE)
    return node("product", call("sqrt", TWO), call("erfinv", centred))


def _is_minus_one(exponent: Node | None) -> bool:
    return bool(exponent and exponent.kind == "negative" and exponent.children[0].text == "1")


def deformed(name: str, q: Node, x: Node) -> Node:
    """Tsallis's logarithm or exponential, which at q = 1 is the usual one."""
    rest = minus(ONE, q)
    if name == "log":
        value = over(minus(node("power", x, rest), ONE), rest)
    else:
        value = node("power", node("sum", ONE, node("product", rest, x)), over(ONE, rest))
    parts = (call(name, x), Node("test", "Eq", (q, ONE)), value, Node("test", "And"))
    return Node("piecewise", "", parts)


class Named(Pieces):
    """The grammar with functions."""

    def count_ahead(self) -> int:
        """How many things stand between commas in the bracket that is next, if one is."""
        return len(self.separators()) + 1 if self.ahead.text in ("(", "[") else 0

    def separators(self) -> list[str]:
        depth, found = 0, []
        for token in reversed(self.tokens):
            depth += (token.text in OPENING) - (token.text in CLOSING)
            if depth == 1 and token.text in (",", ";"):
                found.append(token.text)
            if depth <= 0:
                break
        return found

    def count_after_scripts(self) -> int:
        saved = list(self.tokens)
        while self.take("_", "^"):
            self.first_character()
            self.item()
        count, self.tokens = self.count_ahead(), saved
        return count

    def pfq(self, p: int, q: int) -> Node:
        if self.ahead.text not in OPENING:
            raise self.unexpected("(")
        inside = self.item()[1:-1]
        if inside and inside[0].text == "{" and any(t.text == "choose" for t in inside):
            inside = [t._replace(text=",") if t.text in ("choose", "|") else t for t in inside]
        return hypergeometric(p, q, self.within(inside, self.parameter_row))

    def parameter_row(self) -> list[Node]:
        """Formulas between commas and semicolons. Brackets may group them, and `-` is none."""
        found: list[Node] = []
        while self.ahead.kind != "end":
            if self.next_texts(2) == ["-", ";"]:
                self.take("-")
            elif self.ahead.text in OPENING and self.is_list():
                found += self.within(self.item()[1:-1], self.parameter_row)
            elif self.ahead.text != ";":
                found.append(self.sum())
            if not self.take(",", ";"):
                break
        return found

    def is_list(self) -> bool:
        saved = list(self.tokens)
        inside, self.tokens = self.item()[1:-1], saved
        return any(token.text in (",", ";") for _, token in outside(inside))

    def with_an_order(self, letter: str, index: Node) -> Node:
        """A function such as K_n(x) or W_{-1}(x)."""
        exponent = self.argument() if self.take("^") else None
        if _is_minus_one(exponent):
            raise FormulaError(f"{letter}^{{-1}} can be read in two ways. Use \\frac.")
        arguments = self.arguments(letter)
        if letter == "W":
            value = self.applied("LambertW", [*arguments, index])
        else:
            value = self.applied(WITH_AN_ORDER[letter], [index, *arguments])
        return node("power", value, exponent) if exponent else value

    def harmonic(self, index: Node) -> Node:
        if self.ahead.text == "(":
            raise FormulaError("H_n(x) is not known. Put \\cdot after a harmonic number.")
        if self.next_texts(3) != ["^", "{", "("]:
            return call("harmonic", index)
        self.take("^")
        order = self.argument()
        return minus(call("zeta", order), call("zeta", order, node("sum", index, ONE)))

    def scripts(self) -> tuple[Node | None, int, Node | None]:
        """The subscript, the number of primes and the exponent of a function."""
        index = self.argument() if self.take("_") else None
        primes = 0
        while self.take("'"):
            primes += 1
        return index, primes, self.argument() if self.take("^") else None

    def incomplete_gamma(self, letter: str) -> Node:
        """Gamma(a, x) or Gamma_x(a), with either letter, or its inverse in x."""
        index, primes, exponent = self.scripts()
        has_semicolon = self.separators() == [";"]
        arguments = [*self.arguments(letter), *([index] if index else [])]
        if primes or len(arguments) != 2 or (index and not self.reading):
            raise FormulaError(f"Write the incomplete gamma function as {letter}(a, x).")
        refusal = f"{letter}(a; x) has several meanings. Write {letter}(a, x), or use infix."
        if has_semicolon and self.sense("order", refusal) == "first":
            arguments.reverse()
        a, x = arguments
        side, _, is_ratio = self.sense(letter).partition(" ")
        if _is_minus_one(exponent):
            level = x if is_ratio else over(x, call("gamma", a))
            return call("gammaincinv", a, level if side == "lower" else minus(ONE, level))
        value = call(f"{side}gamma", a, x)
        value = over(value, call("gamma", a)) if is_ratio else value
        return node("power", value, exponent) if exponent else value

    def incomplete_beta(self, letter: str) -> Node:
        """B_x(a, b), B(x; a, b) or B(a, b; x), with B or I, or its inverse in x."""
        x, primes, exponent = self.scripts()
        separators, arguments = self.separators(), self.arguments(letter)
        if primes or len(arguments) != (2 if x else 3):
            raise FormulaError(f"Write the incomplete beta function as {letter}_x(a, b).")
        if x is None:
            place = {";,": "first", ",;": "last"}.get("".join(separators))
            refusal = f"{letter}(x, a, b) can be read in two ways. Write {letter}_x(a, b)."
            x = arguments.pop(0 if (place or self.sense("limit", refusal)) == "first" else 2)
        is_ratio, whole = self.sense(letter) == "ratio", call("beta", *arguments)
        if _is_minus_one(exponent):
            return call("betaincinv", *arguments, x if is_ratio else over(x, whole))
        value = call("betainc_regularized", *arguments, x)
        value = value if is_ratio else node("product", value, whole)
        return node("power", value, exponent) if exponent else value

    def function(self, name: str, word: str = "") -> Node:
        """A function of the table, from after the word that it was typed as."""
        is_derivative = self.next_texts(3) == ["^", "{", "("] and name in ("polygamma", "gamma")
        index, primes, exponent = self.scripts()
        if is_derivative and exponent and (name == "polygamma" or self.reading):
            if name == "gamma" and exponent.text in ("1", "2"):
                primes = int(exponent.text)
            else:
                index = exponent
            exponent = None
        if index and name not in ("polygamma", "log", "exp"):
            raise FormulaError(f"{word or name} with a subscript or a label is not known.")
        if primes > _PRIMES.get(name, 0) or (primes and index):
            raise FormulaError(f"Write the derivative of {name} in infix, with diff.")
        if name == "exp" and exponent and not index and not self.starts_operand():
            return call("exp", exponent)
        if _is_minus_one(exponent) and (inverse := self.inverse(name)):
            return inverse
        is_bracketed = self.ahead.text in OPENING
        arguments = self.arguments(name)
        may_be_inside = name in _ELEMENTARY and is_bracketed and not exponent
        if may_be_inside and self.ahead.text == "^" and self.sense("power") == "inside":
            self.take("^")
            arguments[0] = self.raised(arguments[0])
        value = self.with_scripts(name, word, arguments, index, primes)
        return node("power", value, exponent) if exponent else value

    def with_scripts(
        self, name: str, word: str, arguments: list[Node], index: Node | None, primes: int
    ) -> Node:
        if name == "polygamma":
            order = Node("number", str(primes)) if primes else index
            return self.applied(name, [order, *arguments] if order else arguments)
        if name == "gamma" and len(arguments) == 2 and not primes:
            name = "uppergamma"
        if name == "Ei" and len(arguments) == 2:  # as Maple has it
            name = "expint"
        value = self.applied(name, arguments)
        x = arguments[0]
        if primes:
            slope, bend = (call("polygamma", order, x) for order in (ZERO, ONE))
            factor = slope if primes == 1 else node("sum", node("power", slope, TWO), bend)
            return node("product", value, factor)
        if index and (name == "exp" or (word == "ln" and self.reading and index.kind != "number")):
            return deformed(name, index, x)
        if not index and word == "log" and "ln" in self.words and self.sense("log") == "decimal":
            index = _TEN
        return logarithm(index, x) if index else value

    def inverse(self, name: str) -> Node | None:
        """What f^{-1} is, unless it is the reciprocal."""
        if name in ("Phi", "erfc"):
            level = self.applied(name, self.arguments(name)).children[0]
            return _normal_quantile(level) if name == "Phi" else call("erfinv", minus(ONE, level))
        if inverse := function_named(f"arc{name}") or function_named(f"inverse{name}"):
            return self.applied(inverse, self.arguments(inverse))
        if self.reading and name in ("gamma", "beta"):
            return None
        raise FormulaError(f"{name}^{{-1}} can be read in two ways. Use \\frac.")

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
        if not (opening := self.take(*OPENING)):
            return [self.unbracketed(name)]
        bars, self.bars = self.bars, 0
        found = [self.sum()]
        while self.take(",", ";"):
            found.append(self.sum())
        if opening == "{" and self.take("over"):
            found[-1] = over(found[-1], self.sum())
        self.close(opening)
        self.bars = bars
        if opening == "{" and self.ahead.text == "^" and not self.reading:
            raise FormulaError(f"Put brackets around the argument of {name}.")
        return found

    def unbracketed(self, name: str) -> Node:
        """An argument without brackets ends at the next function, if not before."""
        factors = [self.signed() if self.reading else self.power()]
        while self.reaches_further():
            sense = self.sense("reach", f"Put brackets around the argument of {name}.")
            if sense == "first" or (sense == "letters" and not self.starts_letter()):
                break
            factors.append(node("reciprocal", self.power()) if self.take("/") else self.power())
        return node("product", *factors)

    def reaches_further(self) -> bool:
        is_divided = self.ahead.text == "/"
        following = self.tokens[-2] if is_divided else self.ahead
        is_function = function_named(following.text) and following.text != "phi"
        if self.reading:
            is_function = self.starts_function(following.text)
        return (is_divided or self.starts_operand()) and not is_function
