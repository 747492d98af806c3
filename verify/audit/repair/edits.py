"""Small edits to a formula, roughly from the smallest up."""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction

from lmomforge.derive.syntax.functions import KINDRED, OPERATORS
from lmomforge.derive.syntax.tree import Node, node
from lmomforge.verify.audit.repair.wording import DROP, Edit

_MULTIPLY = "{0} should multiply, not divide"
_DIVIDE = "{0} should divide, not multiply"
_TWINS = {"lowergamma": "uppergamma", "besseli": "besselk"}
_TWINS |= {second: first for first, second in _TWINS.items()}


def literal(value: Fraction | int) -> Node:
    """A rational number as a tree."""
    value = Fraction(value)
    top, bottom = Node("number", str(abs(value.numerator))), Node("number", str(value.denominator))
    size = top if value.denominator == 1 else node("product", top, node("reciprocal", bottom))
    return node("negative", size) if value < 0 else size


def _swap(old: Node, new: Node) -> Edit:
    return Edit({old: new})


def _is_another_stem(pair: tuple[str, Node]) -> bool:
    return pair[0].rstrip("0123456789") != pair[1].text.rstrip("0123456789")


class Editor:
    """The edits of one formula. An edit inside an abbreviation applies wherever that is used."""

    def __init__(self, tree: Node, symbols: Sequence[Node], indices: Sequence[str]) -> None:
        self.tree, self.indices = tree, list(indices)
        self.nodes = list(dict.fromkeys(tree.walk()))
        self.parents = {child: parent for parent in self.nodes for child in parent.children}
        binders = [n.children[1] for n in self.nodes if n.kind == "call" and n.text in OPERATORS]
        self.indices += [binder.text for binder in binders]
        # Moving a threshold would only hide an error beyond the cases that are tried.
        switches = [n for n in self.nodes if n.kind == "call" and n.text in ("min", "max")]
        switches += [n for n in self.nodes if n.kind == "test"]
        fenced = {inner for switch in switches for inner in switch.walk()}
        self.numbers = [n for n in self.nodes if n.kind == "number" and n not in fenced]
        self.names = [n for n in self.nodes if n.kind in ("name", "defined") and n not in binders]
        self.symbols = list({s.text: s for s in (*symbols, *self.names, *binders)}.values())
        summands = (child for n in self.nodes if n.kind == "sum" for child in n.children)
        pieces = (value for n in self.nodes if n.kind == "piecewise" for value in n.children[::2])
        self.terms = list(dict.fromkeys([*summands, *pieces, tree]))

    def signs(self) -> Iterator[Edit]:
        """Change one sign."""
        negatives = (n for n in self.nodes if n.kind == "negative")
        exponents = (n.children[1] for n in self.nodes if n.kind == "power")
        arguments = (n.children[-1] for n in self.nodes if n.kind == "call")
        for term in dict.fromkeys([*self.terms, *negatives, *exponents, *arguments]):
            if term.kind == "product" and term.children[0].kind == "negative":
                continue  # That minus sign is dropped in its turn.
            flipped = term.children[0] if term.kind == "negative" else node("negative", term)
            yield _swap(term, flipped)

    def with_number(self, old: Node, value: Fraction | int) -> Edit:
        """Change one number."""
        around = self.parents.get(old)
        if value == 1 and around and around.kind == "power" and around.children[1] is old:
            return _swap(around, around.children[0])
        term = around if around and around.kind == "negative" else old
        if not value and (total := self.parents.get(term)) and total.kind == "sum":
            rest = node("sum", *(other for other in total.children if other is not term))
            return Edit({total: rest}, DROP, (term,))
        if value and (ratio := self._ratio(old)):  # so that a fraction stays reduced
            product, index = ratio
            top, (bottom,) = product.children[index], product.children[index + 1].children
            value = (
                Fraction(value) / Fraction(bottom.text)
                if old is top
                else Fraction(top.text) / value
            )
            size = literal(abs(value))
            factors = list(product.children)
            factors[index : index + 2] = size.children or (size,)
            new = node("product", *factors)
            outer = self.parents.get(product)
            if value < 0 and outer and outer.kind == "negative":
                return Edit({outer: new}, f"-{top.text}/{bottom.text} should be {-value}")
            new = node("negative", new) if value < 0 else new
            if len(product.children) == 2:
                return _swap(product, new)
            return Edit({product: new}, f"{top.text}/{bottom.text} should be {value}")
        term = old
        while (outer := self.parents.get(term)) and outer.kind == "product":
            term = outer
        if value < 0 and outer and outer.kind == "negative":  # two minus signs read badly
            return _swap(outer, term.replaced({old: literal(-value)}))
        return _swap(old, literal(value))

    def is_in_ratio(self, number: Node) -> bool:
        """Whether a number is part of a fraction of numbers."""
        return self._ratio(number) is not None

    def _ratio(self, number: Node) -> tuple[Node, int] | None:
        """The product in which a number is part of a fraction of numbers, and where that starts."""
        parent = self.parents.get(number)
        factor = parent if parent and parent.kind == "reciprocal" else number
        if not (product := self.parents.get(factor)) or product.kind != "product":
            return None
        index = product.children.index(factor) - (factor is not number)
        pair = [n for child in product.children[max(index, 0) : index + 2] for n in child.walk()]
        is_ratio = [n.kind for n in pair] == ["number", "reciprocal", "number"]
        return (product, index) if is_ratio and Fraction(pair[2].text) else None

    def with_factor(self, term: Node, factor: Node) -> Edit:
        """Multiply one term."""
        bare = term.children[0] if term.kind == "negative" else term
        rest = bare.children if bare.kind == "product" else (bare,)
        factors = (*rest, factor) if factor.kind == "reciprocal" else (factor, *rest)
        whose = term if term is self.tree else bare
        return Edit({bare: node("product", *factors)}, "{0} lacks a factor {1}", (whose, factor))

    def nearby_numbers(self) -> Iterator[Edit]:
        """Move one number a little. Indices and exponents are mended this way."""
        for step, number in itertools.product((-1, 1, -2, 2, -3, 3), self.numbers):
            if (value := Fraction(number.text) + step) > 0 or (
                value == 0 and self._is_index(number)
            ):
                yield self.with_number(number, value)

    def _is_index(self, number: Node) -> bool:
        return number in self.parents and self.parents[number].kind in ("call", "list")

    def substitutions(self) -> Iterator[Edit]:
        """Put another symbol, function or operator in one place."""
        for name, symbol in itertools.product(self.names, self.symbols):
            if symbol.text != name.text:
                yield _swap(name, symbol)
        for call in (n for n in self.nodes if n.kind == "call"):
            for other in (f for group in KINDRED if call.text in group for f in group):
                if other != call.text and len(call.children) == 1 + (other in KINDRED[-1]):
                    yield _swap(call, Node("call", other, call.children))
            if call.text in _TWINS:
                yield _swap(call, Node("call", _TWINS[call.text], call.children))
        for product in (n for n in self.nodes if n.kind == "product"):
            for index, factor in enumerate(product.children):
                if factor.kind == "reciprocal":
                    yield Edit({factor: factor.children[0]}, _MULTIPLY, factor.children)
                else:
                    parts = [*product.children]
                    parts[index] = node("reciprocal", factor)
                    if index == 0:
                        parts.insert(0, literal(1))
                    yield Edit({product: node("product", *parts)}, _DIVIDE, (factor,))

    def powers(self) -> Iterator[Edit]:
        """Raise a factor that was meant as the exponent of the one before it."""
        for product in (n for n in self.nodes if n.kind == "product"):
            for index, (factor, exponent) in enumerate(itertools.pairwise(product.children)):
                if exponent.kind == "reciprocal":
                    continue
                bases = [] if factor.kind == "reciprocal" else [factor]
                if factor.kind in ("reciprocal", "negative"):  # -1^r, then (-1)^r
                    bases.insert(0, factor.children[0])
                for base in bases:
                    raised = factor.replaced({base: node("power", base, exponent)})
                    parts = (*product.children[:index], raised, *product.children[index + 2 :])
                    phrase = "{1} should be the exponent of {2}"
                    yield Edit(
                        {product: node("product", *parts)}, phrase, (product, exponent, base)
                    )

    def far_substitutions(self, others: Sequence[str]) -> Iterator[Edit]:
        """Put any small number, any function, or one of some other names in one place."""
        for value, number in itertools.product(range(13), self.numbers):
            if abs(value - Fraction(number.text)) > 3 or not value:
                yield self.with_number(number, value)
        for other, name in sorted(itertools.product(others, self.names), key=_is_another_stem):
            yield _swap(name, Node("name", other))
        unary = [function for group in KINDRED[:-1] for function in group]
        for call in (n for n in self.nodes if n.kind == "call" and n.text in unary):
            yield from (_swap(call, Node("call", other, call.children)) for other in unary)

    def removals(self) -> Iterator[Edit]:
        """Drop one term, factor, exponent or function."""
        for parent in self.nodes:
            if parent.kind == "power":
                yield _swap(parent, parent.children[0])
            if parent.kind == "call" and parent.text not in OPERATORS:
                yield from (
                    _swap(parent, child) for child in parent.children if child.kind != "list"
                )
            if parent.kind not in ("sum", "product"):
                continue
            for child in parent.children:
                rest = [other for other in parent.children if other is not child]
                if rest[0].kind == "reciprocal":
                    rest.insert(0, literal(1))
                if parent.kind == "sum" and len(rest) == 1 and self._is_index(parent):
                    continue  # putting a number in its place reads better, and is tried too
                yield Edit({parent: node(parent.kind, *rest)}, DROP, (child,))

    def exchanges(self) -> Iterator[Edit]:
        """Exchange a symbol and a number, or two symbols; or mend one slip in all its places."""
        for name, small in itertools.product(self.names, (1, 2)):
            yield _swap(name, literal(small))
        for number, symbol in itertools.product(self.numbers, self.symbols):
            yield _swap(number, symbol)
        present = {name.text for name in self.names}
        for old, new in itertools.permutations(self.symbols, 2):
            one_way = {name: new for name in self.names if name.text == old.text}
            if len(one_way) > 1:
                yield Edit(one_way, f"each {old.text} should be {new.text}")
            if one_way and old.text < new.text and new.text in present:
                back = {name: old for name in self.names if name.text == new.text}
                yield Edit(one_way | back, f"{old.text} and {new.text} should change places")
        for text in dict.fromkeys(number.text for number in self.numbers):
            same = [number for number in self.numbers if number.text == text]
            for value in (
                Fraction(text) * 2,
                Fraction(text) / 2,
                Fraction(text) + 1,
                Fraction(text) - 1,
            ):
                if len(same) > 1 and value:
                    yield Edit(
                        dict.fromkeys(same, literal(value)), f"each {text} should be {value}"
                    )

    def insertions(self) -> Iterator[Edit]:
        """Supply a missing factor, exponent or shift."""
        pi = Node("name", "pi")
        plain = [*self.symbols, pi, Node("call", "sqrt", (pi,))]
        signs = [node("power", literal(-1), Node("name", index)) for index in self.indices]
        factors = [*signs, *plain, *(node("reciprocal", factor) for factor in plain)]
        for term, factor in itertools.product(reversed(self.terms), factors):
            yield self.with_factor(term, factor)
        calls = [n for n in self.nodes if n.kind == "call"]
        for operand, exponent in itertools.product([*self.names, *calls], (2, -1, 3)):
            yield _swap(operand, node("power", operand, literal(exponent)))
        holders = [n for n in self.nodes if n.kind in ("call", "list")]
        arguments = [a for holder in holders for a in holder.children if a.kind != "list"]
        arguments = [a for a in arguments if a in self.names or a.children]
        exponents = [n.children[1] for n in self.nodes if n.kind == "power"]
        for operand, shift in itertools.product(
            dict.fromkeys([*arguments, *exponents, *self.names]), (1, -1)
        ):
            yield _swap(operand, node("sum", operand, literal(shift)))
