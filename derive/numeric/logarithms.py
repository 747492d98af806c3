"""A formula on one piece of a density, as a sign and a logarithm that keeps its digits."""

import functools
import itertools

import sympy

from lmomforge.derive.declare.density import Piece
from lmomforge.derive.declare.variables import x
from lmomforge.derive.numeric import anchors, calls, place
from lmomforge.derive.numeric.anchors import ABOVE, BELOW, MARKS, REST, RISE, VARIABLES, Anchor
from lmomforge.derive.numeric.place import HUGE
from lmomforge.derive.numeric.rounding import modulus
from lmomforge.derive.numeric.routine import DIGITS, NAN
from lmomforge.derive.numeric.tape import ONE, ZERO, Signed, Tape, where
from lmomforge.derive.tails.regions import Member, Region
from lmomforge.derive.tails.symbols import log1p

_HIGHEST_PRODUCT = 4
_WITH_WAYS = (sympy.log, sympy.sin, sympy.cos)


class Writer:
    """Writes the canonical formulas of one piece on a tape."""

    def __init__(
        self, piece: Piece, region: Region, ordinary: list[Member], extreme: list[Member]
    ) -> None:
        self.region, self._ends = region, (piece.low, piece.high)
        self.is_bounded = (piece.low != -sympy.oo, piece.high != sympy.oo)
        unbounded = set() if all(self.is_bounded) else {place.at_x, place.rise, place.rest}
        self.tape = Tape(unbounded)
        self._anchors, self._extreme = (
            [Anchor(member, region, piece[side], side) for member in members for side in (0, 1)]
            for members in (ordinary, extreme)
        )
        self._mixtures: set[sympy.Expr] = set()
        self.signed = functools.cache(self._signed)
        self.value = functools.cache(self._value)
        self._ways = functools.cache(self._other_ways)
        self.with_series = True
        """Whether a sum that cancels twice over is expanded, which can take long."""

    def whole(self, formula: sympy.Expr) -> Signed:
        """A density or a probability. A term of it in which infinities meet has died away."""
        self._mixtures |= set(sympy.Mul.make_args(formula))
        return self.signed(formula)

    def _other_ways(self, node: sympy.Expr) -> list[sympy.Expr]:
        if node.has(*MARKS) or not node.has(x) or not (node.is_Add or node.func in _WITH_WAYS):
            return []
        if node.is_Add and {self.signed(term).sign for term in node.args} in ({1}, {-1}):
            return []
        ways = [way for anchor in self._anchors for way in anchor.ways(node, self.with_series)]
        if not self.with_series:
            return list(dict.fromkeys(ways))
        deeper = (way for anchor in self._extreme for way in anchor.ways(node, True))
        return list(dict.fromkeys(ways + [way for way in deeper if way.func == anchors.Truncated]))

    def _is_enough(self, node: sympy.Expr) -> bool:
        """Whether the first other way is good everywhere, as expm1(y) is for exp(y) - 1."""
        ways = self._ways(node)
        marks = (anchors.Log1p, anchors.Total, anchors.Truncated, sympy.sin, BELOW, ABOVE)
        return bool(node.is_Add and len(ways) == 1 and not ways[0].has(*marks))

    def _value(self, node: sympy.Expr) -> sympy.Expr:
        """The number itself, which may overflow."""
        if node.is_number:
            return node if node.is_Rational else node.evalf(DIGITS)
        if node in VARIABLES:
            plain = {x: place.at_x, RISE: place.rise, REST: place.rest}
            way = 1 if node == ABOVE else -1
            return plain[node] if node in plain else self._ahead(way, way * place.at_x)
        if _is_rational(node):
            return node.xreplace({c: self.value(c) for c in node.atoms() if c.is_number})
        if node.is_Add and node.has(x) and anchors.line(node):
            return self._line(node)
        if self._is_enough(node):
            return self.value(self._ways(node)[0])
        return self.tape.best([self._plain_value(node), *map(self.value, self._ways(node))])

    def _plain_value(self, node: sympy.Expr) -> sympy.Expr:
        tape = self.tape
        if node.func == anchors.Total or (node.is_Add and node.has(*VARIABLES)):
            return sympy.Add(*map(self.value, node.args))
        if node.is_Mul:
            factor, rest = node.as_independent(*VARIABLES, as_Add=False)
            if rest == 1:
                parts = sympy.sift(node.args, _is_rational, binary=True)
                factor, rest = (sympy.Mul(*part) for part in parts)
            inner = tape.exp(self.signed(rest)) if rest.is_Mul else self.value(rest)
            return tape.scaled(self.value(factor), inner)
        if node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _HIGHEST_PRODUCT:
            return tape.settled(tape.settled(self.value(node.base)) ** node.exp)
        if node.is_Add and not node.has(sympy.Function):
            return sympy.Add(*map(self.value, node.args))
        found = None if node.is_Pow or node.is_Add else calls.value(self, node)
        return tape.exp(self._plain(node)) if found is None else found

    def _signed(self, node: sympy.Expr) -> Signed:
        if node == 0:
            return Signed(ONE, -sympy.oo)
        if node.is_number:
            number = node.evalf(DIGITS)
            return Signed(sympy.sign(number), ZERO if abs(node) == 1 else sympy.log(abs(number)))
        if node in VARIABLES:
            return self._variable(node)
        if self._is_enough(node):
            return self.signed(self._ways(node)[0])
        if node.is_Add and node.has(x) and anchors.line(node):
            return self._signed_line(node)
        found = self.tape.best_signed([self._plain(node), *map(self.signed, self._ways(node))])
        if not node.has(*VARIABLES) and not (signs := self.region.signs(node)) >= {1, -1}:
            return found._replace(sign=-ONE if -1 in signs else ONE)
        return found

    def _plain(self, node: sympy.Expr) -> Signed:
        tape = self.tape
        if node.is_Mul:
            signs, logs = zip(*map(self.signed, calls.paired(node, self.region)), strict=True)
            return Signed(sympy.Mul(*signs), sympy.Add(*logs))
        if node.is_Pow and node.exp.has(*VARIABLES):
            return Signed(ONE, self.value(node.exp * sympy.log(node.base)))
        if node.is_Pow:
            sign, log = self.signed(node.base)
            return Signed(sign if node.exp.is_odd else ONE, tape.scaled(self.value(node.exp), log))
        if _is_rational(node):
            return self._near_one(node, tape.log(self.value(node)))
        if node.is_Add or node.func == anchors.Total:
            terms = [self.signed(term) for term in node.args]
            if node in self._mixtures:
                terms = [self._died(term) for term in terms]
            terms.sort(key=lambda term: (term.sign != 1, term.sign != -1))
            groups = itertools.groupby(terms, key=lambda term: term.sign)
            sums = (functools.reduce(tape.add, group) for _, group in groups)
            return functools.reduce(tape.add, sums)
        return calls.signed(self, node)

    def _died(self, term: Signed) -> Signed:
        wild = [part for part in sympy.Add.make_args(term.log) if self.tape.is_wild(part)]
        if len(wild) < 2:
            return term
        log = self.tape.settled(term.log)
        return term._replace(log=self.tape.choice(log < HUGE, log, -sympy.oo))

    def _variable(self, node: sympy.Expr) -> Signed:
        if node in (RISE, REST):
            return Signed(ONE, place.log_rise if node == RISE else place.log_rest)
        if node != x:
            return Signed(ONE, self._ahead(1 if node == ABOVE else -1, place.log_x))
        return Signed(self._sign_of(x, place.at_x), place.log_x)

    def _ahead(self, way: int, value: sympy.Expr) -> sympy.Expr:
        """A value where x has one sign, and NaN elsewhere."""
        if self._sign_of(x, place.at_x) == way:
            return value
        return self.tape.choice(way * place.at_x > 0, value, NAN)

    def _sign_of(self, straight: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
        """The sign of a linear function. Its ends may show that to be the same throughout."""
        signs = set[int]()
        for side, end in enumerate(self._ends):
            far = straight.diff(x) * (1 if side else -1)
            signs |= self.region.signs(
                anchors.at_end(straight, end) if self.is_bounded[side] else far
            )
        if signs >= {1, -1}:
            return self.tape.name(where(value < 0, -ONE, ONE))
        return -ONE if -1 in signs else ONE

    def _from_ends(self, node: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """A linear function as its value at an end and the change since, where that may help."""
        found = []
        for side, step in enumerate((RISE, -REST)):
            if self.is_bounded[side] and self._ends[side] != 0:
                start = anchors.at_end(node, self._ends[side])
                if start == 0:
                    return [(start, node.diff(x) * step)]
                if not start.is_number:
                    found.append((start, node.diff(x) * step))
        return found

    def _line(self, node: sympy.Expr) -> sympy.Expr:
        ends = self._from_ends(node)
        ways = [self.tape.settled(self.value(start)) + self.value(step) for start, step in ends]
        if ends and ends[0][0] == 0:
            return ways[0]
        return self.tape.settled(self.tape.best([sympy.Add(*map(self.value, node.args)), *ways]))

    def _signed_line(self, node: sympy.Expr) -> Signed:
        tape, ends = self.tape, self._from_ends(node)
        if ends and ends[0][0] == 0:
            return self._near_one(node, self.signed(ends[0][1]))
        value = tape.settled(self.value(node))
        log = tape.log(value).log
        if not all(self.is_bounded):
            log = tape.choice(modulus(value) < HUGE, log, self.signed(node.diff(x) * x).log)
        starts = [(node.xreplace({x: ZERO}), node.diff(x) * x)] if 0 in self._ends else []
        for start, step in ends + starts:  # The step may underflow.
            if 0 in self.region.signs(start):
                is_zero = sympy.Eq(tape.settled(self.value(start)), 0)
                log = tape.choice(is_zero, self.signed(step).log, log)
        return self._near_one(node, Signed(self._sign_of(node, value), log))

    def _near_one(self, node: sympy.Expr, found: Signed) -> Signed:
        """The logarithm of 1 + y keeps the digits of a small y, which a high power will show."""
        one, rest = node.as_coeff_Add()
        if abs(one) != 1:
            return found
        small = self.tape.settled(self.value(rest * one))
        near = self.tape.call(log1p(small), lambda _: 2 * self.tape.size(small))
        return found._replace(log=self.tape.choice(modulus(small) < 0.5, near, found.log))


def _is_rational(node: sympy.Expr) -> bool:
    """Whether it is a rational function of the parameters."""
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
        return all(map(_is_rational, node.args))
    return bool(node.is_Atom and node not in VARIABLES)
