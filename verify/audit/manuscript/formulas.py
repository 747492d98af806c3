"""From a document's LaTeX to a tree in our names, with its abbreviations and quantities put in."""

import functools
import itertools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from lmomforge.derive.syntax.functions import CONSTANTS, INFINITY
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.latex import parse_latex
from lmomforge.derive.syntax.readings import AMBIGUITIES, Reading
from lmomforge.derive.syntax.tree import FormulaError, LimitError, Node, node
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.verify.audit.manuscript import abbreviations, conditions, words
from lmomforge.verify.audit.manuscript.document import Statement
from lmomforge.verify.audit.manuscript.notations import Named
from lmomforge.verify.audit.manuscript.passages import Said
from lmomforge.verify.audit.manuscript.symbols import (
    GREEK,
    PARAMETER_WORDS,
    Symbol,
    base_end,
    bound_letters,
    next_symbol,
    squeezed,
    whole_symbol,
)
from lmomforge.verify.audit.manuscript.trees import (
    CALLS,
    ZERO,
    name_node,
    our_name,
    renamed,
    unknowns,
)
from lmomforge.verify.audit.read.binding import substituted

Names = Mapping[str, Node]
"""What the document's letters stand for, by `Symbol.name`."""

_MAX_STEPS = 400
_MAX_NODES = 10_000
_BASELINE = {"cdf": "1 - exp(-x)", "sf": "exp(-x)", "pdf": "exp(-x)", "quantile": "-log(1 - u)"}
_ALWAYS_FUNCTIONS = {"Gamma", "Phi", "Psi"}
_EULER = ("gamma_e", "gamma_E", "gamma_EM")
_OF_SEVERAL = {"gamma", "beta", "B", "I", "zeta", "psi"}
_OF_ONE = {"psi", "phi", "zeta", "W"}
_WITH_AN_ORDER = {"I", "J", "K", "E", "W", "psi"}


@dataclass
class Scope:
    """One attempt at reading the formulas of a statement."""

    glossary: abbreviations.Glossary
    said: Said
    parameters: Collection[str] = ()
    """Our names for those of the distribution."""
    letters: str | None = None
    """Those of the distribution's functions, or None while it is still being defined."""
    choices: Mapping[str, str] = field(default_factory=dict)
    met: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """Each ambiguity that was met, with its readings and the words for them."""
    trims: dict[str, tuple[Node, Node]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    active: list[Said] = field(default_factory=list)
    steps: int = 0

    def formula(self, latex: str, names: Names) -> Node:
        """The tree of one member."""
        self.steps += 1
        if self.steps > _MAX_STEPS:
            raise LimitError("With its abbreviations written out, the formula is past the limits.")
        bound = {letter: self._dummy(letter, names) for letter in bound_letters(latex)}
        parts: dict[str, Node] = {}
        text = self._with_placeholders(latex, {**names, **bound}, bound, parts)
        tree = self._parsed(text, (*parts, *bound))
        tree = renamed(tree, bound | parts)
        if any("Zq" in name for name in unknowns(tree)):
            raise FormulaError("It has a symbol with a subscript that cannot be read.")
        if sum(1 for _ in itertools.islice(tree.walk(), _MAX_NODES)) == _MAX_NODES:
            raise LimitError("With its abbreviations written out, the formula is past the limits.")
        return tree

    def tests(self, statement: Statement, names: Names) -> list[Node]:
        """The comparisons that a condition makes."""
        return conditions.tests_of(statement, lambda latex: self.formula(latex, names))

    def quantity(self, named: Named, names: Names, key: str) -> Node:
        """A notation, in the reading that is chosen for it."""
        meanings = named.notation.meanings
        text = next(iter(meanings))
        if len(meanings) > 1:
            key = re.sub(r"_.*", "_r", key) if "r" in named.parts else key
            self.met[key] = {formula: f"{key} is {what}" for formula, what in meanings.items()}
            text = self.choices[key] if self.choices.get(key) in meanings else text
        parts = {k: self.formula(part, names) for k, part in named.parts.items() if k != "X"}
        if re.match("lambda|tau", text):
            trim = (parts.get("s", ZERO), parts.get("t", parts.get("s", ZERO)))
            self.trims[",".join(map(unparse, trim))] = trim
        return _numbered(substituted(_template(text), parts))

    def _parsed(self, text: str, names: Collection[str]) -> Node:
        reading = Reading(self.choices)
        tree = parse_latex(text, names, {}, reading)
        self.met |= {ambiguity: AMBIGUITIES[ambiguity] for ambiguity in reading.met}
        return tree

    def _dummy(self, letter: str, names: Names) -> Node:
        """A bound variable, named so that it captures nothing which is passed in."""
        taken = {name for tree in names.values() for name in unknowns(tree)} if self.active else ()
        if letter in names and names[letter].kind == "name" and not self.active:
            return names[letter]
        name = our_name(letter)
        while name in taken:
            name += "_"
        return name_node(name)

    def _with_placeholders(
        self, latex: str, names: Names, bound: Collection[str], parts: dict[str, Node]
    ) -> str:
        pieces, done = [], 0
        while symbol := next_symbol(latex, done):
            pieces.append(latex[done : symbol.start])
            is_left = symbol.name in bound or (symbol.name == "d" and "\\int" in latex)
            found = None if is_left else self._resolved(symbol, names)
            if not found:
                done = base_end(latex, symbol.start)
                word = latex[symbol.start : done]
                pieces.append(f"\\{word} " if word.isalpha() and len(word) > 1 else word)
                continue
            tree, symbol = found
            key = "Zq" + "".join(chr(ord("a") + int(digit)) for digit in str(len(parts)))
            parts[key] = tree
            word = rf"\mathrm{{{key}}}"
            if symbol.power:
                word += f"^{{{self._with_placeholders(symbol.power, names, bound, parts)}}}"
            is_script = latex[: symbol.start].rstrip().endswith(("^", "_"))
            pieces.append(f"{{{word}}}" if is_script else f" {word}")
            done = symbol.end if symbol.inside is None else symbol.closed
        return "".join([*pieces, latex[done:]])

    def _resolved(self, symbol: Symbol, names: Names) -> tuple[Node, Symbol] | None:
        """Its tree, and it without the brackets if they are a factor. None leaves it as it is."""
        plain = replace(symbol, inside=None)
        is_call = len(symbol.arguments) > 1
        if symbol.name in names and not is_call:
            return names[symbol.name], plain
        if our_name(symbol.name) in self.parameters and not is_call:
            return name_node(our_name(symbol.name)), plain
        user = self.active[-1] if self.active else self.said
        if symbol.base == "L" and symbol.index and symbol.inside and self._names_laguerre():
            return self._laguerre(symbol, names), replace(symbol, power="")
        named = user.named(symbol)
        if named and named.is_function and not all(map(whole_symbol, symbol.arguments[1:])):
            named = None  # Q(a/b, x/b) is no quantile, and F(x; 2a) is of another member.
        meaning = self.glossary.meaning(symbol, user, self.letters is None)
        meaning = [said for said in meaning if said not in self.active and said is not self.said]
        if not named and self._is_standard(symbol) and not self._is_redefined(symbol, meaning):
            return None
        if named and self._is_own(symbol, named, meaning):
            whole = replace(symbol, power="") if named.is_inverse else symbol
            tree = self.quantity(named, names, symbol.spelled)
            return tree, whole if named.has_brackets else plain
        if meaning and not (named and named.is_inverse) and not self._is_constant(symbol, meaning):
            tree = self._expanded(symbol, meaning, names)
            return tree, symbol if abbreviations.is_called(symbol, meaning[0]) else plain
        if named and named.role and (named.letters == "G" or self._is_under_g(named, user)):
            return self._baseline(symbol, named, names)
        return self._undefined(symbol, names, named)

    def _names_laguerre(self) -> bool:
        beside = (
            s.passage for s in self.glossary.text.said if s.passage.is_beside(self.said.passage)
        )
        return any("Laguerre" in passage.text for passage in beside)

    def _laguerre(self, symbol: Symbol, names: Names) -> Node:
        """L_n(x), or L_n^a(x) with or without brackets around a."""
        parts = (symbol.index, symbol.power or symbol.mark[1:] or "0", symbol.inside or "")
        return Node("call", "assoc_laguerre", tuple(self.formula(part, names) for part in parts))

    def _is_under_g(self, named: Named, user: Said) -> bool:
        """Some authors call the baseline F, and the new distribution G."""
        own = user.subject.letters if self.letters is None and user.subject else self.letters
        return own == "G" and not (named.letters or named.is_neutral)

    def _is_redefined(self, symbol: Symbol, meaning: list[Said]) -> bool:
        """Whether a well-known function is taken in the sense that the document writes out."""
        if not meaning or (symbol.inside is not None and (symbol.power or symbol.mark)):
            return False
        if symbol.inside is None or not abbreviations.is_called(symbol, meaning[0]):
            is_constant = bool(meaning[0].left and meaning[0].left.spelled == symbol.spelled)
            return symbol.inside is None and (is_constant or not meaning[0].is_cell)
        if meaning[0].left and len(symbol.arguments) < len(meaning[0].left.arguments):
            return False
        key = f"own {symbol.base}"
        self.met[key] = {
            "usual": f"{symbol.base} is the usual function",
            "own": f"{symbol.base} is as line {meaning[0].statement.place.line} defines it",
        }
        return self.choices.get(key) == "own"

    def _is_constant(self, symbol: Symbol, meaning: list[Said]) -> bool:
        """Euler's constant and the harmonic numbers are ours, however they are written out."""
        is_harmonic = symbol.base == "H" and symbol.inside is None and meaning[0].is_cell
        digits = squeezed(meaning[0].statement.members[-1])
        is_euler = symbol.name == "gamma" and digits.lstrip("0").startswith(".577")
        return is_harmonic or is_euler or symbol.name in _EULER

    def _is_own(self, symbol: Symbol, named: Named, meaning: list[Said]) -> bool:
        """Whether it is a quantity of the distribution that the statement is about."""
        if self.letters is None:
            return False
        if named.is_function:
            return named.is_of(self.letters) or not (named.role or meaning)
        if meaning and abbreviations.is_called(symbol, meaning[0]) and not named.has_brackets:
            return False
        return not (meaning and meaning[0].is_introduced and not named.notation.is_sure)

    def _is_standard(self, symbol: Symbol) -> bool:
        base, count = symbol.base, len(symbol.arguments)
        if len(base) > 1 and not re.fullmatch(f"{GREEK}|{PARAMETER_WORDS}", base):
            return True
        if symbol.name == "e" or (base == "e" and symbol.inside is None):
            return True
        if base in _ALWAYS_FUNCTIONS and not symbol.accent:
            return True
        if count > 1 and base in _OF_SEVERAL:
            return True
        if self.glossary.is_variable(symbol, self.said.passage.document) and count:
            return False
        if count == 1 and (base in _WITH_AN_ORDER if symbol.index else base in _OF_ONE):
            return base in ("psi", "zeta") or not self.glossary.meaning(symbol, self.said, False)
        return False

    def _undefined(self, symbol: Symbol, names: Names, named: Named | None) -> tuple[Node, Symbol]:
        plain = replace(symbol, inside=None)
        is_function = bool(named and named.has_brackets and named.is_function)
        if len(symbol.arguments) > 1 or is_function or self._is_only_called(symbol, names):
            raise FormulaError(f"The function {symbol.spelled} has no definition that can be read.")
        if re.search(r"[-+]", symbol.index) and symbol.base != "H":
            raise FormulaError(f"The document gives {symbol.spelled} no meaning that can be read.")
        if symbol.mark.startswith("^") and not symbol.power:
            found = self._resolved(replace(symbol, mark="", power=symbol.mark[1:]), names)
            if found:
                return found
        is_euler = symbol.name in _EULER or words.calls_euler(symbol.name, self.said.passage.text)
        if is_euler or (symbol.name == "gamma" and self.letters is not None):
            self.remarks.append(f"{symbol.spelled} is Euler's constant")
            return name_node("EulerGamma"), plain
        if symbol.base == "H" and symbol.index and self.letters is not None:
            return Node("call", "harmonic", (self.formula(symbol.index, names),)), plain
        return name_node(our_name(symbol.name)), plain

    def _is_only_called(self, symbol: Symbol, names: Names) -> bool:
        """A(x) is no product, if the document never has A alone."""
        argument = whole_symbol(symbol.inside or "")
        is_of_the_variable = argument and not argument.power and argument.name in names
        document = self.said.passage.document
        return bool(is_of_the_variable) and not self.glossary.is_variable(symbol, document)

    def _baseline(self, symbol: Symbol, named: Named, names: Names) -> tuple[Node, Symbol]:
        """A function of the baseline that the document does not write out."""
        cdf = replace(
            symbol, base="G" if named.letters else "F", accent="", mark="", power="", index=""
        )
        at = self.formula(symbol.arguments[0], names)
        whole = replace(symbol, power="") if named.role == "quantile" else symbol
        if not (meaning := self.glossary.meaning(cdf, self.said, False)):
            self.remarks.append("the baseline, which is left open, is the standard exponential")
            return substituted(_template(_BASELINE[named.role]), {"x": at, "u": at}), whole
        if named.role == "sf":
            level = self._expanded(cdf, meaning, names)
            return node("sum", Node("number", "1"), node("negative", level)), whole
        if named.role == "pdf" and at.kind == "name":
            return Node("call", "diff", (self._expanded(cdf, meaning, names), at)), whole
        raise FormulaError(f"The baseline's {named.role} function is not written out.")

    def _expanded(self, symbol: Symbol, meaning: list[Said], names: Names) -> Node:
        if self.glossary.has_rival(meaning[0]) and not meaning[0].passage.is_beside(
            self.said.passage
        ):
            self.doubts.append(
                f"The document has several {symbol.spelled}, and another may be meant."
            )
        cases: list[Node] = []
        for said in meaning:
            inner = {**names, **self._passed(symbol, said, names)}
            self.active.append(said)
            if not words.is_plain(said.statement.remark):
                self.doubts.append(
                    f"The words beside the meaning of {symbol.spelled} may limit it."
                )
            try:
                cases.append(self._value(said, inner))
                if len(meaning) > 1:
                    tests = (test for each in said.conditions for test in self.tests(each, inner))
                    cases.append(conditions.all_of(list(tests)))
            finally:
                self.active.pop()
        tree = Node("piecewise", "", tuple(cases)) if len(meaning) > 1 else cases[0]
        is_constant = not abbreviations.is_called(symbol, meaning[0])
        if is_constant and not abbreviations.formals(meaning[0]) and tree.children:
            return Node("defined", our_name(symbol.name), (tree,))
        return tree

    def _value(self, said: Said, names: Names) -> Node:
        """The last exact member of an equation that can be read. A closed one comes first."""
        members = list(zip(said.statement.relations, said.statement.members[1:], strict=False))
        exact = [member for relation, member in members if relation != "approx"]
        faults = []
        exact.sort(key=lambda member: not re.search(r"\\(int|lim|sum)", member))
        for member in reversed(exact or [members[0][1]]):
            try:
                return self.formula(member, names)
            except FormulaError as error:
                faults.append(error)
        assert said.left is not None
        cause = re.sub(r"^In the meaning of [^:]*: ", "", str(faults[0]))
        raise FormulaError(f"In the meaning of {said.left.spelled}: {cause}")

    def _passed(self, symbol: Symbol, said: Said, names: Names) -> dict[str, Node]:
        """The subscripts and arguments of a use, by the letters that the definition has there."""
        assert said.left is not None
        pairs = list(zip(abbreviations.formals(said), abbreviations.indices(symbol), strict=False))
        listed = said.left.arguments if abbreviations.is_called(symbol, said) else []
        letters = [whole_symbol(argument) for argument in listed]
        for place, (letter, given) in enumerate(zip(letters, symbol.arguments, strict=False)):
            is_listed = place and said.subject and whole_symbol(given)
            if letter and not is_listed:
                pairs.append((letter, given))
        return {letter.name: self.formula(given, names) for letter, given in pairs}


@functools.cache
def _template(text: str) -> Node:
    return parse(
        text, CALLS, ("r", "i", "j", "n", "x", "u", "v", "w", "T", "p_", *CONSTANTS, *INFINITY)
    )


def _numbered(tree: Node) -> Node:
    """lambda2 for lambda(2), as claims name it."""
    if tree.kind != "call" or tree.text not in ("lambda", "tau", "mu", "central"):
        return tree
    order = tree.children[0]
    if order.kind != "number" or not order.text.isdigit():
        return tree
    name = f"{tree.text}{order.text}"
    return _template(
        {"tau2": "lambda2/lambda1", "mu1": "mean", "central2": "variance"}.get(name, name)
    )
