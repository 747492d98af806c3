"""The parser for formulas in LaTeX, as manuscripts have them. It gives the same tree as infix."""

import re
from collections.abc import Collection, Mapping

from lmomforge.derive.syntax.equations import ACCENTS, Subject, members, only_names
from lmomforge.derive.syntax.functions import LETTERS, function_named
from lmomforge.derive.syntax.grammar import ONE, ZERO, call, over
from lmomforge.derive.syntax.named import WITH_AN_ORDER, Named, deformed
from lmomforge.derive.syntax.readings import Reading
from lmomforge.derive.syntax.spelling import FONTS, latex_tokens
from lmomforge.derive.syntax.tokens import Token
from lmomforge.derive.syntax.tree import FormulaError, Node, node

_MARKED = {"hat": "hat", "widehat": "hat", "tilde": "tilde", "widetilde": "tilde"}
_MARKED |= {"bar": "bar", "overline": "bar"}
_ALIASES = {"sgn": "sign", "varphi": "phi", "artanh": "atanh", "arsinh": "asinh", "arcosh": "acosh"}
_SPELLED_OUT = re.compile(r"Var|exp|log|ln|max|min|erfc?|(arc)?(sin|cos|tan)h?")
_EULER = re.compile(r"gamma_(e|E|EM|em)")
_INFINITY = Node("name", "inf")


def parse_latex(
    text: str, names: Collection[str], calls: Mapping[str, int], reading: Reading | None = None
) -> Node:
    """Read one formula over `names`. A symbol and `=` may stand before it, a condition after it."""
    (*before, last), condition = members(text)
    if not all(only_names(member, (), Subject()) for member in before) or len(before) > 1:
        raise FormulaError("Here an equation cannot stand. Give only one of its sides.")
    return _LatexParser(last, calls, names, reading).under(condition)


def parse_condition(
    text: str, names: Collection[str], calls: Mapping[str, int], reading: Reading | None = None
) -> Node:
    """Read a test, as a Piecewise has them."""
    return _LatexParser([], calls, names, reading).test(latex_tokens(text))


def parse_equation(
    text: str, names: Collection[str], calls: Mapping[str, int], subject: Subject
) -> list[Node | None]:
    """Every member of an equation. One before the last that only names its subject is None."""
    (*before, last), condition = members(text)
    trees: list[Node | None] = []
    for member in before:
        bare = [token for token in member if token.text not in ACCENTS]
        if only_names(member, names, subject):
            trees.append(None)
            continue
        try:
            trees.append(_LatexParser(bare, calls, names).under(condition if trees else []))
        except FormulaError as error:
            advice = "Leave it out if it only names the quantity."
            raise FormulaError(f"What stands before '=' cannot be read. {error} {advice}") from None
    return [*trees, _LatexParser(last, calls, names).under(condition)]


class _LatexParser(Named):
    variable: Node | None = None
    """That of an integral, where its differential stood in a numerator."""

    def under(self, condition: list[Token]) -> Node:
        """The whole formula, which claims nothing where a condition fails."""
        tree = self.whole()
        return Node("piecewise", "", (tree, self.test(condition))) if condition else tree

    def command(self, word: str) -> Node:
        word = self.spelled_out(word)
        if word in ("frac", "dfrac", "tfrac", "cfrac"):
            return self.fraction()
        if word in ("binom", "dbinom", "tbinom"):
            return call("binomial", self.argument(), self.argument())
        if word == "sqrt":
            degree = self.operand() if self.ahead.text == "[" else None
            if degree is None:
                return call("sqrt", self.argument())
            return node("power", self.argument(), over(ONE, degree))
        if word in ("sum", "prod"):
            return self.series(word)
        if word == "int":
            return self.integral()
        if word == "mathbb" and self.take_script("E"):
            word = "E"
        if word in FONTS:
            return self.argument()
        if word == "infty":
            return _INFINITY
        if word == "cases":
            return self.cases()
        if word in _MARKED and word not in self.names:
            letter = "".join(token.text for token in self.item() if token.kind == "name")
            return self.symbol(letter, f"_{_MARKED[word]}")
        tree = self.notation(word) or self.expectation(word) or self.named(word)
        if tree.kind == "name" and self.count_ahead() > 1:
            raise FormulaError(f"{tree.text[:30]}(...) is no function that is known.")
        if tree.text == "E" and self.reading and "E" not in self.names:
            raise FormulaError("This expectation is not known.")
        return tree

    def spelled_out(self, letter: str) -> str:
        """A function whose backslash was forgotten, unless its letters are all symbols."""
        start, word = self.ahead.position - 1, letter
        words = []
        for token in self.tokens[:-7:-1]:
            if token.kind != "name" or len(token.text) > 1 or token.position != start + len(word):
                break
            word += token.text
            if _SPELLED_OUT.fullmatch(word) and not set(word) <= {*self.names, *self.bound}:
                words.append(word)
        if len(letter) > 1 or not words:
            return letter
        del self.tokens[1 - len(words[-1]) :]
        return words[-1]

    @property
    def bound(self) -> set[str]:
        """The letters that may be the index of a sum."""
        return set("ijklmn") if self.words & {"sum", "prod"} and not self.reading else set()

    def notation(self, word: str) -> Node | None:
        """A function that its arguments tell from a symbol of the same letter."""
        if re.fullmatch(r"\dF\d", word):
            return self.pfq(int(word[0]), int(word[2]))
        if self.is_indicator(word):
            return self.indicator()
        if word not in ("F", "gamma", "Gamma", "B", "Beta", "beta", "I"):
            return None
        count, has_index = self.count_after_scripts(), self.ahead.text == "_"
        if word == "F":
            return self.pfq(2, 1) if self.separators() == [",", ";", ";"] else None
        if word in ("gamma", "Gamma"):
            is_own = word == "gamma" or word in self.names
            is_incomplete = count == 2 or (count == 1 and has_index and not is_own)
            return self.incomplete_gamma(word) if is_incomplete else None
        if count + has_index == 3:
            return self.incomplete_beta("I" if word == "I" else "B")
        return self.function("beta") if count == 2 and word != "I" else None

    def expectation(self, word: str) -> Node | None:
        """E[X], E[X^r], E[X_{i:n}] or Var(X), where a claim has these quantities."""
        following = self.next_texts(3)
        if word not in ("E", "Var", "var") or word in self.names or "X" in self.names:
            return None
        if following[:2] not in (["(", "X"], ["[", "X"]):
            return None
        return self.within(self.item()[2:-1], lambda: self.moment(word))

    def moment(self, word: str) -> Node:
        if word == "E" and self.take("^"):
            return self.quantity("mu", [self.argument()])
        if word == "E" and self.take("_") and self.take("{"):
            rank = self.sum()
            self.expect(":")
            size = self.sum()
            self.close("{")
            return self.quantity("order_mean", [rank, size])
        return Node("name", "mean" if word == "E" else "variance")

    def quantity(self, name: str, arguments: list[Node]) -> Node:
        if name not in self.calls:
            raise FormulaError("An expectation cannot stand here.")
        return self.applied(name, arguments)

    def named(self, word: str) -> Node:
        is_own = word in self.names
        has_bracket = self.ahead.text in ("(", "[")
        if self.ahead.text == "_" and (word not in ("psi", "Psi", "log", "ln", "exp") or is_own):
            return self.symbol(word)
        if word == "W" and not is_own and self.reading and self.count_ahead() == 1:
            is_lower = self.sense("W") == "lower"
            return self.with_an_order(word, node("negative", ONE) if is_lower else ZERO)
        if word == "trigamma" and not is_own:
            return self.applied("polygamma", [ONE, *self.arguments(word)])
        if word == "beta" and not is_own and has_bracket:
            return self.function(word)
        special = LETTERS.get(word) if has_bracket else None
        function = (
            word if word in self.calls else special or function_named(_ALIASES.get(word, word))
        )
        if word in ("phi", "varphi") and word in self.bare:  # the variable of an integral, perhaps
            function = None
        if word == "mu" and self.ahead.text == "'":
            function = None
        if function and not is_own and word not in ("gamma", "beta"):
            return self.function(function, word)
        if word == "gamma" and not is_own and self.ahead.text != "'":
            return Node("name", "EulerGamma")
        return self.symbol(word)

    def symbol(self, word: str, accent: str = "") -> Node:
        """A letter with its subscript and primes: c_2 is c2, and b' is b_prime."""
        script: list[Token] = []
        if self.take("_"):
            self.first_character()
            while self.ahead.text in FONTS:
                self.tokens.pop()
            script = self.item()
        primes = ""
        while self.take("'"):
            primes += "_prime"
        parts = [token.text for token in script if token.text not in ("{", "}", *FONTS)]
        stem = "l" if word == "ell" and script else word
        index = "".join("l" if part == "ell" else part for part in parts)
        plain = (f"{stem}{index}", f"{stem}_{index}") if script else (stem, stem)
        spellings = [f"{spelling}{accent}{primes}" for spelling in plain]
        for name in (*spellings, *(spelling.lower() for spelling in spellings if script)):
            if name in self.names:
                return Node("name", name)
        is_raw_moment = (stem, primes) == ("mu", "_prime") and "mu" in self.calls
        if script and not accent and (is_raw_moment or not primes):
            if indexed := self.indexed(stem, script, index):
                return indexed
            if is_raw_moment:
                return Node("name", plain[0])
        return Node("name", spellings[not index.isdigit()])

    def indexed(self, stem: str, script: list[Token], index: str) -> Node | None:
        """What a letter with a subscript is, if it is not the author's."""
        if _EULER.fullmatch(f"{stem}_{index}"):
            return Node("name", "EulerGamma")
        if stem in (*WITH_AN_ORDER, "W") and self.count_after_scripts() == 1:
            return self.with_an_order(stem, self.within(script, self.argument))
        if stem == "H":
            return self.harmonic(self.within(script, self.argument))
        if stem == "e" and self.reading and self.ahead.text == "^" and not index.isdigit():
            self.take("^")
            return deformed("exp", self.within(script, self.argument), self.argument())
        if index.isdigit() or not self.calls.keys() & {stem, stem.upper()}:
            return None
        # A variable order, as in lambda_{r+1}; or an order statistic, as in x_{i:n}.
        if [token.text for token in script[-3:]] == [":", "n", "}"]:
            del script[-3:-1]
        order = self.within(script, self.argument)
        return self.applied(stem if stem in self.calls else stem.upper(), [order])

    def fraction(self) -> Node:
        """A quotient, a derivative, or an integrand with its differential above the line."""
        if slope := re.match(r"\{ (d|partial) \} \{ \1 (\w+) \}", " ".join(self.next_texts(7))):
            del self.tokens[-7:]
            return self.applied("diff", [self.product(), Node("name", slope[2])])
        if not self.integrals or self.ahead.text != "{":
            return over(self.argument(), self.argument())
        above = self.item()[1:-1]
        if len(above) > 1 and above[-2].text == "d" and "d" not in self.names:
            self.variable = Node("name", above[-1].text)
            above[-2:] = [] if above[:-2] else [above[-1]._replace(kind="number", text="1")]
        return over(self.within(above, self.sum), self.argument())

    def limits(self, word: str) -> tuple[list[Token], Node | None]:
        high = self.argument() if self.take("^") else None
        if not self.take("_"):
            raise FormulaError(f"\\{word} needs its limits.")
        self.first_character()
        low = self.item()
        return low, self.argument() if high is None and self.take("^") else high

    def series(self, word: str) -> Node:
        """A sum or product, over one index or over several with the same range."""
        below, high = self.limits(word)
        form = FormulaError(f"Write the limits of \\{word} as _{{i=a}}^{{b}}.")
        sign = next((i for i, token in enumerate(below) if token.text in ("=", ">=")), 0)
        indices = below[1:sign:2]
        if not indices or any(token.text != "," for token in below[2:sign:2]):
            raise form
        if high is None and below[sign].text == "=":
            raise form
        low, outer = self.within(below[sign + 1 : -1], self.sum), self.names
        self.names = {*outer, *(index.text for index in indices if self.reading)}
        body, self.names = self.product(), outer
        after: list[Node] = []
        if word == "prod" and body.kind == "product":
            body, after = self.scoped(body, {index.text for index in indices})
        for index in reversed(indices):
            operands = [body, Node(index.kind, index.text), low, high or _INFINITY]
            body = self.applied(str(function_named(word)), operands)
        return node("product", body, *after)

    def scoped(self, body: Node, indices: set[str]) -> tuple[Node, list[Node]]:
        """What a product sign covers, and the factors after that."""
        factors, end = list(body.children), len(body.children)
        while end > 1 and not any(part.text in indices for part in factors[end - 1].walk()):
            end -= 1
        if end < len(factors) and self.reading and self.sense("scope") == "outside":
            return node("product", *factors[:end]), factors[end:]
        return body, []

    def integral(self) -> Node:
        below, high = self.limits("int")
        if high is None:  # Over an interval, as in int_{[0, 1]}.
            ends = self.within(below[2:-2], self.parameter_row)
            if len(ends) != 2:
                raise FormulaError("\\int needs its limits.")
            low, high = ends
        else:
            low = self.within(below, self.argument)
        self.integrals += 1
        body = self.sum()
        self.integrals -= 1
        variable, self.variable = self.variable, None
        if variable is None:
            self.expect("d")
            letters = [token for token in self.item() if token.text not in ("{", "}")]
            if len(letters) != 1 or self.ahead.text in ("(", "^", "_"):
                raise FormulaError("Only a plain variable can follow the d of an integral.")
            variable = Node(letters[0].kind, letters[0].text)
        return self.applied("integral", [body, variable, low, high])
