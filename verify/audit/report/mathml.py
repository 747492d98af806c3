"""A formula as MathML, which browsers typeset with no script or download. All text is escaped."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator

from markupsafe import Markup

from lmomforge.derive.syntax.functions import FUNCTIONS, INFINITY
from lmomforge.derive.syntax.tree import Node
from lmomforge.derive.syntax.unparse import MARKS, needs_brackets, unparse

_GREEK = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "eta", "theta", "kappa", "lambda", "mu"),
    *("nu", "xi", "pi", "rho", "sigma", "tau", "phi", "chi", "psi", "omega", "zeta"),
)
_RELATIONS = {"<=": "\N{LESS-THAN OR EQUAL TO}", ">=": "\N{GREATER-THAN OR EQUAL TO}"}
_RELATIONS |= {"==": "=", "!=": "\N{NOT EQUAL TO}"}
_MINUS, _DOT, _THIN = "\N{MINUS SIGN}", "\N{MIDDLE DOT}", Markup('<mspace width="0.17em"></mspace>')


def _tag(name: str, *content: str) -> Markup:
    return Markup("<{0}>{1}</{0}>").format(name, Markup().join(content))


def _identifier(name: str) -> Markup:
    if name in INFINITY:
        return _tag("mi", "\N{INFINITY}")
    stem = re.split("[0-9_]", name)[0]
    index = name[len(stem) :].lstrip("_")
    stem = "lambda" if stem == "lam" else stem
    if stem.lower() in _GREEK:
        case = "CAPITAL" if stem[0].isupper() else "SMALL"
        stem = unicodedata.lookup(f"GREEK {case} LETTER {stem.upper().replace('LAMBDA', 'LAMDA')}")
    return _tag("msub", _tag("mi", stem), _tag("mi", index)) if index else _tag("mi", stem)


def _fenced(*content: str, marks: str = "()") -> Markup:
    return _tag("mrow", _tag("mo", marks[0]), *content, _tag("mo", marks[1]))


class _Typesetter:
    def __init__(self, marked: Collection[Node]) -> None:
        self.marked = marked

    def __call__(self, tree: Node) -> Markup:
        return self.mark(tree, getattr(self, tree.kind)(tree))

    def mark(self, tree: Node, shown: Markup) -> Markup:
        return (
            Markup('<mrow class="changed">{}</mrow>').format(shown)
            if tree in self.marked
            else shown
        )

    def operand(self, tree: Node, parent: str, first: bool = False) -> Markup:
        fraction = (
            tree.kind == "product" and tree.children[-1].kind == "reciprocal" and parent != "power"
        )
        return (
            _fenced(self(tree))
            if needs_brackets(tree, parent, first) and not fraction
            else self(tree)
        )

    def number(self, tree: Node) -> Markup:
        return _tag("mn", tree.text)

    def name(self, tree: Node) -> Markup:
        return _identifier(tree.text)

    defined = name

    def negative(self, tree: Node) -> Markup:
        return _tag("mrow", _tag("mo", _MINUS), self.operand(tree.children[0], "negative"))

    def reciprocal(self, tree: Node) -> Markup:
        return _tag("mfrac", _tag("mn", "1"), self(tree.children[0]))

    def power(self, tree: Node) -> Markup:
        return _tag("msup", self.operand(tree.children[0], "power"), self(tree.children[1]))

    def sum(self, tree: Node) -> Markup:
        parts = [self.operand(tree.children[0], "sum", first=True)]
        for term in tree.children[1:]:
            negative = term.kind == "negative"
            sign = Markup('<mo form="infix">{}</mo>').format(_MINUS if negative else "+")
            if negative:
                parts.append(self.mark(term, sign + self.operand(term.children[0], "negative")))
            else:
                parts.append(self.mark(term, sign) + self.operand(term, "sum"))
        return _tag("mrow", *parts)

    def product(self, tree: Node) -> Markup:
        # As it was written: a/b*c is a fraction followed by c.
        groups: list[tuple[list[Node], list[Node]]] = []
        for factor in tree.children:
            divides = factor.kind == "reciprocal"
            if not groups or (groups[-1][1] and not divides):
                groups.append(([], []))
            groups[-1][divides].append(factor)
        parts = []
        for above, below in groups:
            inner = _Typesetter({*self.marked, *(f.children[0] for f in below if f in self.marked)})
            if below:
                parts.append(
                    _tag("mfrac", self.row(above), inner.row([f.children[0] for f in below]))
                )
            else:
                parts.append(
                    self.operand(above[0], "product") if len(above) == 1 else self.row(above)
                )
        return _tag("mrow", _THIN.join(parts))

    def row(self, factors: list[Node]) -> Markup:
        if len(factors) < 2:
            return self(factors[0]) if factors else _tag("mn", "1")
        parts = [self.operand(factors[0], "product", first=True)]
        for factor in factors[1:]:
            digit_next = unparse(factor)[0].isdigit() or factor.kind == "product"
            parts += [_tag("mo", _DOT) if digit_next else _THIN, self.operand(factor, "product")]
        return _tag("mrow", *parts)

    def piecewise(self, tree: Node) -> Markup:
        cells = [_tag("mtd", self(child)) for child in tree.children]
        rows = (_tag("mtr", *cells[start : start + 2]) for start in range(0, len(cells), 2))
        return _tag("mrow", _tag("mo", "{"), _tag("mtable", *rows))

    def test(self, tree: Node) -> Markup:
        if not tree.children:
            return _tag("mtext", "otherwise")
        parts = [
            _fenced(self(child))
            if child.kind == "test" and child.text not in MARKS
            else self(child)
            for child in tree.children
        ]
        if tree.text == "Not":
            return _tag("mrow", _tag("mo", "not"), *parts)
        mark = MARKS.get(tree.text, tree.text.lower())
        return _tag("mrow", _tag("mo", _RELATIONS.get(mark, mark)).join(parts))

    def hypergeometric(self, upper: Node, lower: Node, argument: Node) -> Markup:
        rows = [_tag("mo", ",").join(map(self, side.children)) for side in (upper, lower)]
        p, q = (_tag("mn", str(len(side.children))) for side in (upper, lower))
        sign = _tag("msub", _tag("mrow"), p) + _tag("msub", _tag("mi", "F"), q)
        return _tag("mrow", sign, _fenced(_tag("mo", ";").join([*rows, self(argument)])))

    def call(self, tree: Node) -> Markup:
        if tree.text == "hyper":
            return self.hypergeometric(*tree.children)
        parts = [self(child) for child in tree.children]
        match tree.text:
            case "sqrt":
                return _tag("msqrt", *parts)
            case "polygamma":
                psi = _identifier("psi")
                sign = psi if tree.children[0].text == "0" else _tag("msup", psi, _fenced(parts[0]))
                return _tag("mrow", sign, _fenced(parts[1]))
            case "abs":
                return _fenced(*parts, marks="||")
            case "factorial":
                return _tag("mrow", self.operand(tree.children[0], "power"), _tag("mo", "!"))
            case "binomial":
                return _fenced(Markup('<mfrac linethickness="0">{}{}</mfrac>').format(*parts))
            case "sum" | "product":
                sign = _tag(
                    "mo", "\N{N-ARY SUMMATION}" if tree.text == "sum" else "\N{N-ARY PRODUCT}"
                )
                start = _tag("mrow", parts[1], _tag("mo", "="), parts[2])
                body = self.operand(tree.children[0], "negative")
                return _tag("mrow", _tag("munderover", sign, start, parts[3]), body)
            case "integral":
                sign = _tag("msubsup", _tag("mo", "\N{INTEGRAL}"), *parts[2:])
                body = self.operand(tree.children[0], "negative")
                return _tag("mrow", sign, body, _THIN, _tag("mtext", "d"), parts[1])
        name = tree.text
        if name in FUNCTIONS and len(parts) in FUNCTIONS[name].arities:
            name = FUNCTIONS[name].shown or name
        shown = _tag("mi", name) if "_" in name else _identifier(name)
        return _tag("mrow", shown, _fenced(_tag("mo", ",").join(parts)))


def changed(old: Node, new: Node) -> Iterator[Node]:
    """The smallest parts of both trees in which they differ."""
    if old is new:
        return
    alike = (old.kind, old.text) == (new.kind, new.text)
    if alike and len(old.children) == len(new.children):
        for pair in zip(old.children, new.children, strict=True):
            yield from changed(*pair)
    elif alike:
        matcher = difflib.SequenceMatcher(None, old.children, new.children)
        for tag, i, j, k, m in matcher.get_opcodes():
            if tag != "equal":
                yield from (*old.children[i:j], *new.children[k:m])
    else:
        yield from (old, new)


def equation(left: Node, relation: str, right: Node, other: Node | None = None) -> Markup:
    """A claim with its abbreviations below it, marking where it differs from `other`."""
    typeset = _Typesetter(set(changed(right, other)) if other else ())
    defined = {n.text: n for side in (left, right) for n in side.walk() if n.kind == "defined"}
    lines = [typeset(left) + _tag("mo", _RELATIONS.get(relation, relation)) + typeset(right)]
    lines += [
        _identifier(name) + _tag("mo", "=") + typeset(n.children[0]) for name, n in defined.items()
    ]
    main, *rest = (Markup('<math displaystyle="true">{}</math>').format(line) for line in lines)
    return main + (
        Markup('<div class="where">{}</div>').format(Markup(" ").join(rest)) if rest else ""
    )
