"""Gamma and beta integrands, which stay of their kind when they are multiplied together.

With shapes a and b, a kernel is T^a exp(-b T) for T > 0, or T^a (1 - T)^b for 0 < T < 1. It is
integrated against dT/T or dT/(T (1 - T)), so that the shapes of a product are the sums of theirs.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import sympy

from lmomforge.derive.rules import standard
from lmomforge.derive.rules.densities.constants import factored, plain, simplest
from lmomforge.derive.rules.densities.rational import Field

_MOST_STEPS = 24
"""Each step by parts adds a term, so a longer way is not taken."""
_MOST_MONOMIALS = 6_000


class Kernel(NamedTuple):
    """One integrand."""

    is_beta: bool
    a: sympy.Expr
    b: sympy.Expr

    def times(self, other: "Kernel", power: sympy.Expr | int = 1) -> "Kernel":
        """The product with a power of another."""
        a, b = other[1:] if power == 1 else (sympy.expand_mul(power * s) for s in other[1:])
        return Kernel(self.is_beta, self.a + a, self.b + b)

    @property
    def total(self) -> sympy.Expr:
        """Its integral over the whole range, or the analytic continuation of that."""
        if not self.is_beta:
            return standard.complete_gamma(self.a - 1, sympy.S.One) / self.b**self.a
        for first, second in ((self.a, self.b), (self.b, self.a)):
            if _is_count(second):
                return standard.rational_beta(first, second)
        return standard.beta(self.a, self.b)


Terms = tuple[tuple[Kernel, sympy.Expr], ...]
"""A sum of kernels, each with its coefficient."""
_Quotient = tuple[sympy.Expr, dict[Kernel, Any]]
"""The same as a common denominator, and FLINT's polynomials over it."""


def _is_count(shape: sympy.Expr) -> bool:
    return bool(shape.is_Integer and 0 < shape <= _MOST_STEPS)


def collected(terms: Iterable[tuple[Kernel, sympy.Expr]]) -> Terms:
    """The same sum, with each kernel once."""
    found = defaultdict(list)
    for kernel, coefficient in terms:
        found[kernel].append(coefficient)
    sums = ((kernel, factored(sympy.Add(*parts))) for kernel, parts in found.items())
    return tuple((kernel, coefficient) for kernel, coefficient in sums if coefficient != 0)


def _by_parts(kernel: Kernel, shape: str, steps: int) -> tuple[sympy.Expr, Kernel, Terms]:
    """Move a shape by whole steps. The primitive of the kernel is the number that is returned
    times the primitive of the new kernel, plus the terms.

    The slope of K(a, b) is a K(a, b) - r K(a + 1, b), where r is b for a gamma kernel and a + b
    for a beta kernel. For the latter it is also r K(a, b + 1) - b K(a, b).
    """
    factor, terms, sign = sympy.S.One, [], 1 if shape == "a" else -1
    for _ in range(abs(steps)):
        moved = kernel._replace(**{shape: getattr(kernel, shape) + (1 if steps > 0 else -1)})
        lower = kernel if steps > 0 else moved
        own, rate = getattr(lower, shape), lower.a + lower.b if lower.is_beta else lower.b
        terms.append((lower, sign * factor / own if steps > 0 else -sign * factor / rate))
        factor, kernel = factor * (rate / own if steps > 0 else own / rate), moved
    return factor, kernel, tuple(terms)


def _elementary(kernel: Kernel) -> Terms | None:
    counts = {"a": kernel.a, "b": kernel.b} if kernel.is_beta else {"a": kernel.a}
    if not (whole := [(int(n), shape) for shape, n in counts.items() if _is_count(n)]):
        return None
    # At a tie b is taken, so that a polynomial stays one in powers of T.
    steps, shape = min(whole, key=lambda pair: (pair[0], pair[1] == "a"))
    return _by_parts(kernel, shape, -steps)[2]


@functools.cache
def primitive(terms: Terms) -> Terms | None:
    """An antiderivative as a sum of kernels, if there is one."""
    found = []
    for kernel, coefficient in terms:
        if (parts := _elementary(kernel)) is None:
            return None
        found += [(part, coefficient * c) for part, c in parts]
    return collected(found)


def at_start(terms: Terms) -> sympy.Expr:
    """The value of a primitive at T = 0."""
    return sympy.Add(*(coefficient for kernel, coefficient in terms if kernel.a == 0))


@functools.cache
def times_power(terms: Terms, factor: Terms, m: int) -> list[tuple[Kernel, sympy.Expr]] | None:
    """The first sum times a power of the second, multiplied out, unless that is too long."""
    if (above := _power(terms, factor, m)) is None:
        return None
    field, (first, _), (second, _) = _over_denominators(terms, factor)
    divisor = first * second**m
    return [(kernel, field.expanded(numerator) / divisor) for kernel, numerator in above.items()]


@functools.cache
def _over_denominators(first: Terms, second: Terms) -> tuple[Field, _Quotient, _Quotient]:
    field = Field(coefficient for _, coefficient in first + second)

    def quotient(terms: Terms) -> _Quotient:
        own = {kernel: field.fraction(coefficient) for kernel, coefficient in terms}
        common = functools.reduce(lambda a, b: a * b / a.gcd(b), (f[1] for f in own.values()))
        numerators = {kernel: above * (common / below) for kernel, (above, below) in own.items()}
        return sympy.Mul(*field.factors(common)), numerators

    return field, quotient(first), quotient(second)


@functools.cache
def _power(terms: Terms, factor: Terms, m: int) -> dict[Kernel, Any] | None:
    _, (_, first), (_, second) = _over_denominators(terms, factor)
    if m == 0:
        return first
    if (lower := _power(terms, factor, m - 1)) is None:
        return None
    found: dict[Kernel, Any] = defaultdict(int)
    for kernel, numerator in lower.items():
        for other, multiplier in second.items():
            found[kernel.times(other)] += numerator * multiplier
    return found if sum(map(len, found.values())) <= _MOST_MONOMIALS else None


def nested(inner: Kernel, outer: Kernel) -> list[sympy.Expr]:
    """The integral of one kernel times that of another from 0, as terms.

    Over their totals, it is the chance that one random variable is below another.
    """
    if parts := _elementary(inner):
        return [*_against(parts, outer), -at_start(parts) * outer.total]
    if parts := _elementary(outer):
        return [-term for term in nested(outer, inner)] + [inner.total * outer.total]
    if way := _way(outer, inner):
        factor, parts = way
        ends = factor * inner.total**2 / 2
        return [ends, *(-term for term in _against(parts, inner))]
    return [inner.total * outer.total * _below(inner, outer)]


def nested_square(inner: Kernel, outer: Kernel) -> list[sympy.Expr] | None:
    """The same with the inner integral squared, if whole steps lead from one to the other.

    For one step this is Pearson's identity, (x - mean) f = -(q f)'.
    """
    if parts := _elementary(outer):
        at_end = outer.total + at_start(parts)
        ends = at_end * inner.total**2
    elif way := _way(outer, inner):
        ends, parts = way[0] * inner.total**3 / 3, way[1]
    else:
        return None
    return [ends, *(-2 * c * t for part, c in parts for t in nested(inner, inner.times(part)))]


def _against(terms: Terms, kernel: Kernel) -> list[sympy.Expr]:
    return [coefficient * kernel.times(part).total for part, coefficient in terms]


def _way(start: Kernel, end: Kernel) -> tuple[sympy.Expr, Terms] | None:
    """The primitive of `start` as a multiple of that of `end`, plus terms with 0 at each end."""
    gaps = plain(end.a - start.a), plain(end.b - start.b)
    if not all(gap.is_Integer and abs(gap) <= _MOST_STEPS for gap in gaps):
        return None
    if gaps[1] and not start.is_beta:
        return None
    factor, middle, first = _by_parts(start, "a", int(gaps[0]))
    more, _, second = _by_parts(middle, "b", int(gaps[1]))
    return factor * more, (*first, *((kernel, factor * c) for kernel, c in second))


def _below(first: Kernel, second: Kernel) -> sympy.Expr:
    if not first.is_beta:
        return standard.gamma_below_gamma(first.a, factored(second.b / first.b), second.a)
    if (first.a, second.a) == (first.b, second.b):
        return sympy.S.Half
    return standard.beta_below_beta(first.a, first.b, second.a, second.b)


def summed(terms: Iterable[sympy.Expr]) -> sympy.Expr:
    """A sum of products, each in its simplest spelling."""
    return sympy.Add(*map(simplest, terms))
