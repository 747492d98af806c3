"""Rational functions in FLINT, which cancels and factors them a hundred times sooner than SymPy.

Whatever is not a sum, a product, a whole power or a rational number counts as a variable.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly_ctx

_MOST_DENOMINATORS = 5


class Field:
    """The rational functions of the variables that some expressions have."""

    def __init__(self, expressions: Iterable[sympy.Expr]) -> None:
        found = {variable for expression in expressions for variable in _variables(expression)}
        self._variables = sorted(found, key=sympy.default_sort_key)
        self._ring = fmpq_mpoly_ctx.get(("v", max(1, len(found))), "lex")
        one = self._ring.constant(1)
        self._known = {v: (self._ring.gen(i), one) for i, v in enumerate(self._variables)}

    def fraction(self, node: sympy.Expr) -> tuple[Any, Any]:
        """A numerator and a denominator, in lowest terms."""
        if node not in self._known:
            self._known[node] = self._fraction(node)
        return self._known[node]

    def _fraction(self, node: sympy.Expr) -> tuple[Any, Any]:
        if node.is_Rational:
            return self._ring.constant(fmpq(node.p, node.q)), self._ring.constant(1)
        if node.is_Pow:
            (above, below), n = self.fraction(node.base), int(node.exp)
            return (above**n, below**n) if n > 0 else (below**-n, above**-n)
        above, below = self.fraction(node.args[0])
        for top, bottom in map(self.fraction, node.args[1:]):
            if node.is_Mul:
                above, below = above * top, below * bottom
            else:
                shared = below.gcd(bottom)
                above, below = (
                    above * (bottom / shared) + top * (below / shared),
                    below / shared * bottom,
                )
        shared = above.gcd(below)
        return above / shared, below / shared

    def expanded(self, polynomial: Any) -> sympy.Expr:
        """A polynomial in SymPy."""
        return sympy.Add(
            *(
                sympy.Mul(
                    _number(c),
                    *(v ** int(n) for v, n in zip(self._variables, powers, strict=False) if n),
                )
                for powers, c in polynomial.terms()
            )
        )

    def factors(self, polynomial: Any, power: int = 1) -> list[sympy.Expr]:
        """Those of a power of a polynomial. The first is a number."""
        content, found = polynomial.factor()
        return [
            _number(content) ** power,
            *(self.expanded(f) ** (int(n) * power) for f, n in found),
        ]


def _number(value: Any) -> sympy.Rational:
    return sympy.Rational(int(value.p), int(value.q))


def _is_whole_power(node: sympy.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Integer)


def _variables(node: sympy.Expr) -> Iterator[sympy.Expr]:
    if node.is_Add or node.is_Mul or _is_whole_power(node):
        for part in node.args:
            yield from _variables(part)
    elif not node.is_Rational:
        yield node


@functools.lru_cache(maxsize=4096)
def factor(value: sympy.Expr) -> sympy.Expr:
    """In lowest terms, and in factors."""
    if value.has(sympy.nan, sympy.zoo):
        return sympy.nan
    found = []
    for part in sympy.Mul.make_args(value):
        base, n = part.args if _is_whole_power(part) else (part, 1)
        if base.is_Add:
            above, below = (field := Field([base])).fraction(base)
            found += [*field.factors(above, int(n)), *field.factors(below, -int(n))]
        else:
            found.append(part)
    numbers, others = sympy.sift(found, lambda part: part.is_Rational, binary=True)
    number, rest = sympy.Mul(*numbers), sympy.Mul(*others)
    if rest.is_Add and abs(number) not in (0, 1):
        return sympy.Mul(number, rest, evaluate=False)
    return number * rest


def fractions(terms: Iterable[sympy.Expr]) -> list[sympy.Expr]:
    """A sum as one fraction or, if that would have many divisors and be long, as several."""
    groups = defaultdict(list)
    for term in terms:
        powers = (part for part in sympy.Mul.make_args(term) if _is_whole_power(part))
        divisors = (factor(p.base) for p in powers if p.exp < 0 and p.base.is_Add)
        sums = (f.as_base_exp()[0] for divisor in divisors for f in sympy.Mul.make_args(divisor))
        groups[frozenset(base for base in sums if base.is_Add)].append(term)
    sums_of_terms = [sympy.Add(*own) for own in groups.values()]
    if len(frozenset().union(*groups)) <= _MOST_DENOMINATORS:
        sums_of_terms = [sympy.Add(*sums_of_terms)]
    return list(map(factor, sums_of_terms))
