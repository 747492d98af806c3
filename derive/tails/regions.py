"""Sets of members of a family, and the signs that expressions in the parameters have in them."""

import functools
import itertools
import math
import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy
from sympy.core.relational import Relational

from lmomforge.derive.declare.density import substituted
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import x
from lmomforge.derive.syntax.functions import spelled_in

Signs = frozenset[int]
POSITIVE, ZERO, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
NONZERO, ANY = POSITIVE | NEGATIVE, POSITIVE | ZERO | NEGATIVE
RELATIONS = {
    POSITIVE: sympy.Gt,
    POSITIVE | ZERO: sympy.Ge,
    ZERO: sympy.Eq,
    NEGATIVE | ZERO: sympy.Le,
    NEGATIVE: sympy.Lt,
    NONZERO: sympy.Ne,
}
_LIKE_ARGUMENT = (sympy.sign, sympy.erf, sympy.atan, sympy.asin, sympy.asinh)
_PLAIN = frozenset(spelled_in("numpy")) | {"cot"}
_TRIES, _MOST_MEMBERS, _MOST_CHANCES = 60, 8, 4
_LONGEST = 40
"""The sign of a longer sum is told only from those of its terms."""

Fact = tuple[sympy.Expr, Signs]
"""An expression, and the signs that it may have."""


class UntoldError(Exception):
    """The calculus has no answer."""


class SplitError(Exception):
    """The answer differs between members, by the sign of `gap` or by whether it is 0."""

    def __init__(self, gap: sympy.Expr, parts: Iterable[Signs]) -> None:
        super().__init__()
        self.gap, self.parts = gap, [part for part in parts if part]


class Chance(sympy.Function):  # type: ignore[misc]
    """A probability that is not 0."""

    is_positive = True

    def margin(self) -> sympy.Expr:
        """Where this is positive, it is below 1."""
        return sympy.S.One


@dataclass(frozen=True)
class Region:
    """The members of which some facts hold."""

    facts: tuple[Fact, ...]
    _known: dict[sympy.Expr, Signs] = field(default_factory=dict, compare=False)

    def where(self, *facts: Fact) -> "Region":
        """A part of it."""
        found = list(self.facts)
        for node, signs in facts:
            found.append((node, signs))
            for size in (term.as_coeff_Mul() for term in sympy.Add.make_args(node)):
                if size[0] < 0 and size[1].func == sympy.Abs and -1 not in signs:
                    inner = size[1].args[0]  # a > |b| says that a > b and a > -b
                    found += [(node.xreplace({size[1]: way * inner}), signs) for way in (1, -1)]
            if 0 not in signs and not (node := _factored(node)).is_Add:
                found += [(base, NONZERO) for base in _bases(node)]
        return replace(self, facts=tuple(found), _known={})

    def at(self, symbol: sympy.Symbol, value: sympy.Expr) -> "Region | None":
        """The part in which a parameter has a value, or None if that is seen to be empty."""
        kept = Region(tuple(fact for fact in self.facts if not fact[0].has(symbol)))
        moved = [(n.xreplace({symbol: value}), s) for n, s in self.facts if n.has(symbol)]
        moved = [(node, signs) for node, signs in moved if not node.has(sympy.nan, sympy.zoo)]
        if any(not signs & kept.signs(node) for node, signs in moved):
            return None
        return kept.where(*(fact for fact in moved if not fact[0].is_number))

    def sign(self, node: sympy.Expr) -> int:
        """The sign for every member."""
        if len(signs := self.signs(node)) == 1:
            return min(signs)
        raise self._split(node, [POSITIVE, NEGATIVE, ZERO])

    def is_zero(self, node: sympy.Expr) -> bool:
        """Whether it is 0 for every member, and not for none."""
        if 0 not in (signs := self.signs(node)) or signs == ZERO:
            return signs == ZERO
        raise self._split(node, [NONZERO, ZERO])

    def root(self, gap: sympy.Expr) -> tuple[sympy.Symbol, sympy.Expr] | None:
        """A parameter, and the value of it at which the gap is 0."""
        for symbol in sorted(gap.free_symbols, key=str):
            line = gap.as_poly(symbol)
            if line is not None and line.degree() == 1 and 0 not in self.signs(line.LC()):
                return symbol, -line.nth(0) / line.LC()
        return None

    def _split(self, node: sympy.Expr, parts: list[Signs]) -> Exception:
        """The split by the simplest part of an expression that leaves the question open."""
        for inner in self._deciding(node):
            if sum(1 for part in parts if part & self.signs(inner)) > 1:
                return self._split(inner, parts)
        if node.has(x) or node.is_number or not is_plain(node):
            return UntoldError()
        node = -node if node.could_extract_minus_sign() else node
        return SplitError(node, (part & self.signs(node) for part in parts))

    def signs(self, node: sympy.Expr) -> Signs:
        """The signs that cannot be ruled out."""
        if node not in self._known:
            self._known[node] = self._signs(node)
        return self._known[node]

    def _deciding(self, node: sympy.Expr) -> list[sympy.Expr]:
        """Simpler expressions whose signs settle that of this one."""
        if node.is_Mul:
            return list(node.args)
        if node.is_Pow or node.func in (sympy.Abs, *_LIKE_ARGUMENT):
            return [node.args[0]]
        if node.func == sympy.log:
            return [node.args[0] - 1]
        if not node.is_Add or node.has(x) or sympy.count_ops(node) > _LONGEST:
            return []
        factored = _factored(node)
        if not factored.as_coeff_Mul()[1].is_Add:
            return [factored]
        if node.has(sympy.exp) or _has_free_exponent(node):
            above = [term for term in node.args if self.signs(term) == POSITIVE]
            below = [-term for term in node.args if self.signs(term) == NEGATIVE]
            if len(node.args) == 2 and above and below:
                gap = sympy.expand_log(sympy.log(above[0]) - sympy.log(below[0]), force=True)
                return [] if gap.has(sympy.I) else [gap]
        return []

    def _signs(self, node: sympy.Expr) -> Signs:
        if node.is_number:
            return _of_number(node)
        found = _by_assumptions(node)
        if len(found) == 1:
            return found
        if node.is_Mul:
            products = itertools.product(*map(self.signs, node.args))
            found &= {math.prod(signs) for signs in products}
        elif node.is_Pow or node.func == sympy.Abs:
            inner = self.signs(node.args[0])
            if node.is_Pow and node.exp.is_negative and inner != ZERO:
                inner -= ZERO
            found &= inner if node.is_Pow and node.exp.is_odd else set(map(abs, inner))
        elif node.has(x):
            return found & self._of_waves(node)
        elif deciding := self._deciding(node):
            found &= self.signs(deciding[0])
        elif self._is_positive_call(node):
            return POSITIVE
        elif node.is_Add and node.has(Chance):
            return found & self._of_terms(node) & self._of_chances(node)
        elif not is_plain(node) or sympy.count_ops(node) > _LONGEST:
            return found & self._of_terms(node) if node.is_Add else found
        else:
            found &= self._by_ranges(node)
        if node.is_Add:
            found &= self._of_terms(node)
        return found if len(found) == 1 else found & self._by_facts(node)

    def _of_terms(self, total: sympy.Expr) -> Signs:
        terms = [self.signs(term) for term in total.args]
        if (signs := frozenset().union(*terms)) >= NONZERO:
            return ANY
        return signs if all(0 in term for term in terms) else signs - ZERO

    def _of_chances(self, total: sympy.Expr) -> Signs:
        """Each probability is taken to be anywhere in its range, and each sign to be any."""
        ranges = {call: list(map(sympy.S, (-1, 0, 1))) for call in total.atoms(sympy.sign)}
        for call in total.atoms(Chance):
            ranges[call] = [1 / (1 + sympy.Dummy(positive=True))]
            if self.signs(call.margin()) != POSITIVE:
                ranges[call].append(sympy.S.One)
        if len(ranges) > _MOST_CHANCES:
            return ANY
        values = (
            dict(zip(ranges, row, strict=True)) for row in itertools.product(*ranges.values())
        )
        return frozenset().union(*(self.signs(total.xreplace(each)) for each in values))

    def _is_positive_call(self, call: sympy.Expr) -> bool:
        """Whether a special function is an integral or a series of what is positive."""
        if call.func == sympy.besseli:
            ways = [[call.args[0] + 1, call.args[1]]]
        elif call.func in (sympy.gamma, sympy.besselk, sympy.expint):
            ways = [[call.args[-1]]]
        elif call.func == sympy.zeta:
            ways = [[call.args[0] - 1, *call.args[1:]]]
        elif call.func == sympy.hyper:
            above, below, y = call.args
            ways = [] if -1 in self.signs(y) else [[*above, *below]]
            if len(below) == 1 and len(above) in (1, 2):
                ways += [[a, below[0] - a] for a in above]
            if len(below) == len(above) == 1 and 1 not in self.signs(y):
                ways.append([below[0], below[0] - above[0]])
        else:
            return False
        return any(all(self.signs(part) == POSITIVE for part in way) for way in ways)

    def _of_waves(self, node: sympy.Expr) -> Signs:
        """Each sine or cosine of x is taken to be anywhere in [-1, 1]."""
        waves = [wave for wave in node.atoms(sympy.sin, sympy.cos) if wave.has(x)]
        inner = [2 / (1 + sympy.Dummy(positive=True)) - 1 for _ in waves]
        found = set[int]()
        for values in itertools.product(*((one, -sympy.S.One, sympy.S.One) for one in inner)):
            bounded = node.xreplace(dict(zip(waves, values, strict=True)))
            found |= ANY if bounded.has(x) else self._by_ranges(bounded)
        return frozenset(found)

    def _by_facts(self, node: sympy.Expr) -> Signs:
        found = ANY
        for other, signs in self.facts:
            if other.free_symbols & node.free_symbols and not node.is_Mul:
                ratio = _factored(node / other)
                if ratio.is_number and ratio.is_nonzero:
                    found &= {sign * min(_of_number(ratio)) for sign in signs}
                elif len(other.free_symbols) > 1 and not signs >= NONZERO:
                    for way in (1, -1):
                        rest = self._by_ranges(sympy.expand(node - way * other))
                        own = {way * sign for sign in signs}
                        if not (both := rest | own) >= NONZERO:
                            found &= both if 0 in rest & own else both - ZERO
        return found

    def _by_ranges(self, node: sympy.Expr) -> Signs:
        """What shows once each parameter is written by its distance from an end of its range."""
        found = set[int]()
        symbols = sorted(node.free_symbols & self._inside.keys(), key=str)
        for values in itertools.product(*(self._inside[symbol] for symbol in symbols)):
            inside = node.xreplace(dict(zip(symbols, values, strict=True)))
            if inside.has(sympy.nan, sympy.zoo):
                return ANY
            own = _by_assumptions(inside)
            found |= own if len(own) == 1 else own & _by_assumptions(_factored(inside))
            if found == ANY:
                break
        return frozenset(found)

    @functools.cached_property
    def _inside(self) -> dict[sympy.Symbol, list[sympy.Expr]]:
        """For each parameter, expressions that cover its range between them."""
        lows, highs, holes = (dict[sympy.Symbol, list[sympy.Expr]]() for _ in range(3))
        for node, signs in self.facts:
            if len(node.free_symbols) != 1:
                continue
            (symbol,) = node.free_symbols
            if (slope := node.diff(symbol)).is_Rational and slope:
                root = -node.xreplace({symbol: sympy.S.Zero}) / slope
                for bounds, missing in ((lows, -sympy.sign(slope)), (highs, sympy.sign(slope))):
                    if int(missing) not in signs:
                        bounds.setdefault(symbol, []).append(root)
                if 0 not in signs:
                    holes.setdefault(symbol, []).append(root)
        found = {}
        for symbol in lows.keys() | highs.keys():
            low, high = max(lows.get(symbol, [-sympy.oo])), min(highs.get(symbol, [sympy.oo]))
            ends = [end for end in (low, high) if end.is_finite]
            if len(ends) == 2:
                inner = (low + high * _step(symbol)) / (1 + _step(symbol))
            else:
                inner = low + _step(symbol) if low.is_finite else high - _step(symbol)
            found[symbol] = [inner, *(end for end in ends if end not in holes.get(symbol, []))]
        return found


@dataclass(frozen=True)
class Member(Region):
    """One member, which answers every question, as those near it would."""

    point: Mapping[sympy.Symbol, sympy.Rational] = field(default_factory=dict)
    special: Mapping[sympy.Symbol, sympy.Rational] = field(default_factory=dict)
    """The values that those near it share with it."""

    def _signs(self, node: sympy.Expr) -> Signs:
        if node.has(x):
            return super()._signs(node)
        # SymPy would factor the numbers under each root.
        if node.is_Pow and node.exp.is_real and self.signs(node.base) == POSITIVE:
            return POSITIVE
        if node.is_Mul and all(self.signs(part) in (POSITIVE, NEGATIVE) for part in node.args):
            return frozenset({math.prod(min(self.signs(part)) for part in node.args)})
        try:
            return _of_number(node.xreplace(self.point))
        except TypeError:  # SymPy's exact roots may hold FLINT's integers, which mpmath refuses
            return _of_number(node.evalf(40, subs=dict(self.point)))


def is_plain(node: sympy.Expr) -> bool:
    """Whether generated code can evaluate it as it stands."""
    return all(call.func.__name__ in _PLAIN for call in node.atoms(sympy.Function))


def domain(family: Family, when: sympy.Basic = sympy.true) -> Region:
    """The members of a family, or no fewer than those that pass a test."""
    facts = [(c.margin, POSITIVE if c.strict else POSITIVE | ZERO) for c in family.constraints]
    for symbol, parameter in zip(family.symbols, family.parameters, strict=True):
        ends = (parameter.lower, parameter.upper)
        for end, is_closed, signs in zip(ends, parameter.closed, (POSITIVE, NEGATIVE), strict=True):
            if math.isfinite(end):
                facts.append((symbol - sympy.Rational(end), signs | ZERO if is_closed else signs))
    for test in sympy.And.make_args(when):
        if isinstance(test, Relational):
            signs = next(signs for signs, kind in RELATIONS.items() if isinstance(test, kind))
            facts.append((test.lhs - test.rhs, signs))
    return Region(()).where(*facts)


def ordinary(
    family: Family, when: sympy.Basic, count: int
) -> list[dict[sympy.Symbol, sympy.Rational]]:
    """Members with nothing special about them that pass a test: `count` of each set of signs."""
    chance = random.Random(0)
    tests = (test for test in sympy.And.make_args(when) if isinstance(test, sympy.Eq))
    fixed = {test.lhs: test.rhs for test in tests if test.lhs.is_Symbol}
    found: dict[tuple[bool, ...], list[dict[sympy.Symbol, sympy.Rational]]] = {}
    for _ in range(_TRIES if family.parameters else 1):
        shapes = {}
        for parameter in family.parameters:
            offset = 0.2 + 3 * chance.random() ** 2
            number = parameter.inside(offset, chance.choice((offset, -offset)))
            shapes[parameter.name] = Fraction(f"{number:.6g}")
        point = family.point(shapes)
        point |= {symbol: value.xreplace(point) for symbol, value in fixed.items()}
        if substituted(when, point) and not family.complaint(shapes):
            found.setdefault(tuple(bool(value > 0) for value in point.values()), []).append(point)
    return [point for points in found.values() for point in points[:count]][:_MOST_MEMBERS]


def simplified(test: sympy.Basic, region: Region) -> sympy.Basic:
    """The same test within a region, without what is settled there or cannot happen."""
    if not (relations := sorted(test.atoms(Relational), key=str)):
        return test
    gap = relations[0].lhs - relations[0].rhs
    gap = -gap if gap.could_extract_minus_sign() else gap
    parts = {}
    for sign in sorted(region.signs(gap)):
        inside = region.where((gap, frozenset({sign})))
        settled = {}
        for relation in relations:
            signs = inside.signs(relation.lhs - relation.rhs)
            if len(answers := {relation.func(own, 0) for own in signs}) == 1:
                settled[relation] = answers.pop()
        if relations[0] not in settled:
            return test
        parts[sign] = simplified(test.xreplace(settled), inside)
    ways = {inner: frozenset(s for s in parts if parts[s] == inner) for inner in parts.values()}
    return sympy.Or(*(_written(gap, ways[inner], frozenset(parts)) & inner for inner in ways))


def _written(gap: sympy.Expr, signs: Signs, possible: Signs) -> sympy.Basic:
    if signs == possible:
        return sympy.true
    return has_signs(gap, NONZERO if possible - signs == ZERO else signs)


def has_signs(gap: sympy.Expr, signs: Signs) -> sympy.Basic:
    """The test that an expression has one of these signs, as a person would write it."""
    minus, plus = sympy.sift(
        sympy.Add.make_args(gap), lambda term: term.could_extract_minus_sign(), binary=True
    )
    return RELATIONS[signs](sympy.Add(*plus), -sympy.Add(*minus)).canonical


@functools.lru_cache(maxsize=4096)
def _factored(node: sympy.Expr) -> sympy.Expr:
    """SymPy would take exp(2000 a) for a polynomial of that degree, so it sees no such part."""
    powers = (p for p in node.atoms(sympy.Pow) if not (p.exp.is_Integer and abs(p.exp) <= 8))
    parts = sorted({*powers, *node.atoms(sympy.Function)}, key=sympy.default_sort_key)
    masks = {part: sympy.Dummy() for part in parts}
    return sympy.factor(node.xreplace(masks)).xreplace({mask: p for p, mask in masks.items()})


@functools.cache
def _step(symbol: sympy.Symbol) -> sympy.Dummy:
    return sympy.Dummy(symbol.name, positive=True)


def _has_free_exponent(node: sympy.Expr) -> bool:
    return any(not power.exp.is_number for power in node.atoms(sympy.Pow))


def _bases(product: sympy.Expr) -> list[sympy.Expr]:
    if product.is_Mul:
        return [base for factor in product.args for base in _bases(factor)]
    if product.func == sympy.Abs or (product.is_Pow and product.exp.is_positive):
        return _bases(product.args[0])
    return [] if product.is_number else [product]


def _by_assumptions(node: sympy.Expr) -> Signs:
    answers = {1: node.is_positive, 0: node.is_zero, -1: node.is_negative}
    if certain := [sign for sign, answer in answers.items() if answer]:
        return frozenset(certain)
    return frozenset(sign for sign, answer in answers.items() if answer is None) or ANY


def _of_number(node: sympy.Expr) -> Signs:
    value = node if node.is_Rational else node.evalf(20)
    if value.is_Rational or (value.is_Float and value.is_comparable):
        return frozenset({int(sympy.sign(value))})
    return ZERO if sympy.expand(node) == 0 else ANY
