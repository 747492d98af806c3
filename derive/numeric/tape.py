"""Named values with their sizes, of which a routine keeps those that its results need.

What is free of the place is named apart from what is not, so it is computed once for a member.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy

from lmomforge.derive.numeric import place
from lmomforge.derive.numeric.place import (
    HUGE,
    capped,
    denoised,
    log_minus,
    log_plus,
    times,
    weighted,
)
from lmomforge.derive.numeric.rounding import fold_constants, modulus
from lmomforge.derive.numeric.routine import Assign, Output
from lmomforge.derive.tails.symbols import Exp

ONE, ZERO = sympy.S.One, sympy.S.Zero
_TINY = sympy.Float("1e-290")
"""The least size of a number that may have underflowed."""
_STEMS = {"Exp": "exp", "Piecewise": "choice", "Add": "total", "Mul": "product", "Pow": "power"}


class Signed(NamedTuple):
    """sign * exp(log). The sign of 0 may be anything."""

    sign: sympy.Expr
    log: sympy.Expr


def where(test: sympy.Basic, chosen: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
    """One of two values. A test of NaN fails."""
    if chosen == otherwise or test is sympy.false:
        return sympy.S(otherwise)
    if test is sympy.true:
        return sympy.S(chosen)
    return sympy.Piecewise((chosen, test), (otherwise, True), evaluate=False)


class Tape:
    """Values are sums and products of names, so that equal terms can still cancel exactly."""

    def __init__(self, unbounded: set[sympy.Symbol]) -> None:
        self._values: dict[sympy.Symbol, sympy.Expr] = {}
        self._names: dict[sympy.Expr, sympy.Symbol] = {}
        self._varying = set(place.PLACE)
        self._wild = set(unbounded)
        self._sizes: dict[sympy.Expr, sympy.Expr] = {}
        self._owners: dict[sympy.Expr, sympy.Expr] = {}
        for logarithm in (place.log_x, place.log_rise, place.log_rest):
            self._sizes[logarithm] = self.name(modulus(logarithm) + 1)
            self._owners[self._sizes[logarithm]] = logarithm

    def is_wild(self, value: sympy.Expr) -> bool:
        """Whether it may overflow at some place."""
        return not self._wild.isdisjoint(value.free_symbols)

    def name(self, value: sympy.Expr) -> sympy.Expr:
        """A name for a value whose size is not needed."""
        if not (value := sympy.S(value)).args or (value.is_number and value.is_Mul):
            return value
        if value not in self._names:
            sign = "nonnegative" if value.is_Function and value.is_nonnegative else "real"
            self._names[value] = symbol = sympy.Dummy(**{sign: True})
            self._values[symbol] = value
            if not self._varying.isdisjoint(value.free_symbols):
                self._varying.add(symbol)
                if self.is_wild(value) or value.func == Exp or value.is_Pow:
                    self._wild.add(symbol)
        return self._names[value]

    def call(self, value: sympy.Expr, error: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
        """Name a value. `error` gives, from the name, the size beyond that of its own rounding."""
        symbol = self.name(value)
        if symbol.is_Dummy and symbol not in self._sizes and value.args:
            self._sized(symbol, modulus(symbol) + error(symbol))
        return symbol

    def _sized(self, symbol: sympy.Expr, size: sympy.Expr) -> None:
        if symbol.is_Dummy and symbol not in self._sizes:
            self._sizes[symbol] = size if size == modulus(symbol) else self.name(size)
            self._owners.setdefault(self._sizes[symbol], symbol)

    def scaled(self, factor: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
        """A constant times each term."""
        return sympy.Add(*(factor * term for term in sympy.Add.make_args(value)))

    def settled(self, value: sympy.Expr) -> sympy.Expr:
        """Name a sum of products, with the constants of like terms gathered."""
        value = sympy.S(value)
        if not value.args or value.is_number:
            return value
        if self._varying.isdisjoint(value.free_symbols):
            value = min(value, sympy.expand_mul(value), key=sympy.count_ops)
            self._sized(symbol := self.name(value), self._size(value, symbol))
            return symbol
        groups: dict[sympy.Expr, sympy.Expr] = {}
        for term in sympy.Add.make_args(value):
            factor, kernel = term.as_independent(*self._varying & term.free_symbols, as_Add=False)
            groups[kernel] = groups.get(kernel, ZERO) + factor
        terms = []
        for kernel, factor in groups.items():
            may_vanish = self.is_wild(kernel) and not factor.is_nonzero
            factor = self.settled(factor)
            if may_vanish and not factor.is_number:
                size = times(self.size(factor), self.size(kernel := self.settled(kernel)))
                terms.append(self.name(times(factor, kernel)))
                self._sized(terms[-1], size)
            else:
                terms.append(factor * kernel)
        total = sympy.Add(*terms)
        self._sized(symbol := self.name(total), self._size(total, symbol))
        return symbol

    def size(self, value: sympy.Expr) -> sympy.Expr:
        """What its rounding error is proportional to."""
        return self._size(self.settled(value))

    def _size(self, value: sympy.Expr, name: sympy.Expr | None = None) -> sympy.Expr:
        own = modulus(value if name is None else name)
        if value in self._sizes or not value.args or value.is_number:
            return self._sizes.get(value, own)
        if value.is_Add:
            plain = (term.as_coeff_Mul()[1] for term in value.args)
            if len(value.args) == 2 and all(p.is_Atom and self._is_given(p) for p in plain):
                return own  # The difference of two exact numbers is rounded once.
            return sympy.Add(*map(self._size, value.args))
        if value.is_Pow:
            if (size := self._size(value.base)) == modulus(value.base):
                return own
            return abs(value.exp) * modulus(value.base) ** (value.exp - 1) * size
        moduli = [modulus(factor) for factor in value.args]
        responses = [
            sympy.Mul(*moduli[:i], size, *moduli[i + 1 :])
            for i, size in enumerate(map(self._size, value.args))
            if size != moduli[i]
        ]
        return sympy.Add(*responses) if responses else own

    def _is_given(self, atom: sympy.Expr) -> bool:
        return atom not in self._varying and self._size(atom) == modulus(atom)

    def choice(self, test: sympy.Basic, chosen: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
        """One of two values, with its size."""
        chosen, otherwise = self.settled(chosen), self.settled(otherwise)
        symbol = self.name(where(test, chosen, otherwise))
        self._sized(symbol, where(test, self.size(chosen), self.size(otherwise)))
        return symbol

    def _is_less(self, new: sympy.Expr, old: sympy.Expr) -> sympy.Basic:
        """The test that one error is smaller than another, which may be NaN."""
        return sympy.Lt(self.name(new), self.name(capped(old)), evaluate=False)

    def loss(self, log: sympy.Expr) -> sympy.Expr:
        """The size of a logarithm over the least that it can be."""
        return self.name(self.size(log) / (1 + modulus(self.settled(log))))

    def _above_noise(self, value: sympy.Expr) -> sympy.Expr:
        """|value|, or its error if that is larger: what has cancelled must not pass for 0."""
        if value not in self._varying:
            return modulus(value)
        return self.name(denoised(value, self.size(value)))

    def best(self, ways: Sequence[sympy.Expr]) -> sympy.Expr:
        """Of several ways to one value, that with the least error."""
        found, *others = ways
        for other in others:
            found = self.choice(self._is_less(self.size(other), self.size(found)), other, found)
        return found

    def best_signed(self, ways: Sequence[Signed]) -> Signed:
        """The same for logarithms."""
        found, *others = ways
        for other in others:
            test = self._is_less(self.loss(other.log), self.loss(found.log))
            found = self.either(test, other, found)
        return found

    def either(self, test: sympy.Basic, chosen: Signed, otherwise: Signed) -> Signed:
        """One of two numbers."""
        sign = self.name(where(test, chosen.sign, otherwise.sign))
        return Signed(sign, self.choice(test, chosen.log, otherwise.log))

    def exp(self, number: Signed) -> sympy.Expr:
        """The number itself."""
        log = self.settled(number.log)
        value = self.call(Exp(log), lambda _: weighted(log, self.size(log)))
        return self.name(number.sign) * value

    def log(self, value: sympy.Expr) -> Signed:
        """The sign and the logarithm of a number."""
        if not (value := self.settled(value)).is_Symbol:
            return Signed(sympy.sign(value), sympy.log(abs(value)))
        size, least = self.size(value), self._above_noise(value)
        error = (size + _TINY) / least
        if size == least:  # A parameter is exact, and anything else is rounded once.
            error = ONE if value.is_Dummy else ZERO
        log = self.call(sympy.log(least, evaluate=False), lambda _: error)
        return Signed(self.name(where(value < 0, -ONE, ONE)), log)

    def add(self, first: Signed, second: Signed) -> Signed:
        """A sum. The difference of the logarithms is formed before either is rounded."""
        if first.log.is_number:  # Then the difference is the other logarithm, not its negative.
            first, second = second, first
        p, q = self.settled(first.log), self.settled(second.log)
        larger = self.name(sympy.Max(p, q, evaluate=False))
        gap = self.settled(first.log - second.log)
        if not (p.is_number or q.is_number):
            gap = self.choice(sympy.Lt(larger, -HUGE, evaluate=False), ZERO, gap)
        is_first = sympy.Gt(gap, 0, evaluate=not gap.is_Symbol)
        self._sized(larger, where(is_first, self.size(p), self.size(q)))
        product = first.sign * second.sign if first.sign != second.sign else ONE
        is_difference = sympy.Lt(self.name(product), 0, evaluate=product.is_number)
        tail = self.call(
            where(is_difference, log_minus(self._above_noise(gap)), log_plus(gap)),
            lambda own: weighted(-modulus(gap) - own, self.size(gap) + _TINY),
        )
        return Signed(self.name(where(is_first, first.sign, second.sign)), larger + tail)

    def lines(self, results: Sequence[sympy.Expr]) -> tuple[Assign | Output, ...]:
        """The body of a routine, with what is constant first."""
        needed = set(sympy.Tuple(*results).free_symbols)
        for symbol in reversed(self._values):
            if symbol in needed:
                needed |= self._values[symbol].free_symbols
        kept = [symbol for symbol in self._values if symbol in needed]
        names: dict[sympy.Expr, sympy.Symbol] = {}
        counts, lines = Counter[str](), []
        for symbol in sorted(kept, key=lambda symbol: symbol in self._varying):
            value = self._values[symbol]
            if self._owners.get(symbol) in names:
                name = f"{names[self._owners[symbol]]}_size"
            else:
                stem = _STEMS.get(value.func.__name__, value.func.__name__.lower())
                stem = "size" if symbol in self._owners else stem
                counts[stem] += 1
                name = f"{stem}_{counts[stem]}"
            names[symbol] = sympy.Symbol(name)
            lines.append(Assign(names[symbol], _renamed(value, names)))
        return (*lines, Output(tuple(_renamed(sympy.S(result), names) for result in results)))


def _renamed(node: sympy.Basic, names: dict[sympy.Expr, sympy.Symbol]) -> sympy.Expr:
    """The same with its names and its numbers put in, and no test decided or turned round."""
    if not node.args:
        return fold_constants(names.get(node, node))
    if isinstance(node, sympy.Expr) and node.is_number and not node.atoms(sympy.Function):
        return fold_constants(node)
    parts = [_renamed(part, names) for part in node.args]
    if node.is_Relational or isinstance(node, sympy.Piecewise | sympy.Max | sympy.Min):
        return node.func(*parts, evaluate=False)
    rebuilt = node.func(*parts)
    is_known = isinstance(node, sympy.Expr) and rebuilt.is_number and rebuilt.evalf().is_Number
    return fold_constants(rebuilt) if is_known else rebuilt
