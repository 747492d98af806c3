"""The asymptotic covariance of sample L-moments, in closed form.

lim n Cov(l_r, l_s) is the integral over u < v of u (1 - v) Q'(u) Q'(v) times
w_r(u) w_s(v) + w_s(u) w_r(v). Q' is cut into terms and the weights into powers, and each pair of
them is a standard integral over that triangle.
"""

import functools
import itertools
from collections.abc import Callable
from math import comb
from typing import NamedTuple

import sympy

from lmomforge.core.arguments import Trim, show_trim
from lmomforge.core.existence import doubled
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import u, x
from lmomforge.derive.formulas.integrands import pieces, reduced_quantile, sign_cases
from lmomforge.derive.formulas.moments import Combination
from lmomforge.derive.formulas.tidy import arranged, by_special_function
from lmomforge.derive.rules import standard
from lmomforge.derive.rules.base import Span
from lmomforge.derive.tails.conditions import condition
from lmomforge.errors import Error, NoMomentError

MOST_PRINTED = 8
"""The highest order plus both trims for which formulas are collected."""
_MOST_POWERS = 40
"""The same for those that are only evaluated. Their terms grow in number as its square."""
_TAILS = sympy.symbols("below above", positive=True, cls=sympy.Dummy)
_DEPTHS = sympy.symbols("low high", positive=True, cls=sympy.Dummy)
_Pair = tuple[sympy.Expr, sympy.Expr]


class _Term(NamedTuple):
    """A coefficient times powers of u and 1 - u, and of minus their logarithms."""

    coefficient: sympy.Expr
    powers: _Pair
    logs: _Pair

    def mirrored(self) -> "_Term":
        return _Term(self.coefficient, self.powers[::-1], self.logs[::-1])

    def times(self, below: sympy.Expr, above: sympy.Expr, number: sympy.Expr) -> "_Term":
        powers = self.powers[0] + below, self.powers[1] + above
        return _Term(self.coefficient * number, powers, self.logs)


@functools.cache
def _slope(family: Family) -> list[_Term] | None:
    """The terms of Q', if all are of that kind."""
    if family.density:
        return _slope(other) if (other := reduced_quantile(family)) else None
    if family.variable not in (u, x) or any(p.span is not Span.WHOLE for p in pieces(family)):
        return None
    found: dict[tuple[_Pair, _Pair], sympy.Expr] = {}
    for piece in pieces(family):
        slope = piece.kernel.diff(x) / (u * (1 - u)) + piece.kernel.diff(u)
        for part in sympy.Add.make_args(_in_tails(slope)) if slope != 0 else ():
            powers = dict.fromkeys((*_TAILS, *_DEPTHS), sympy.S.Zero)
            coefficient, rest = part.as_independent(*powers, as_Add=False)
            for base, power in (f.as_base_exp() for f in sympy.Mul.make_args(rest) if f != 1):
                if base not in powers or power.has(*powers):
                    return None
                powers[base] += power
            a, b, c, d = powers.values()
            key = (a, b), (c, d)
            found[key] = found.get(key, 0) + piece.coefficient * coefficient
    return [_Term(sympy.factor(c), *key) for key, c in found.items() if c != 0]


def _in_tails(slope: sympy.Expr) -> sympy.Expr:
    """A sum of products, in symbols for u and 1 - u and for minus their logarithms."""
    below, above = _TAILS

    def factored(node: sympy.Expr) -> sympy.Expr:
        ratio = sympy.cancel(node / (1 - u))
        return node if ratio.has(u) and not (ratio * u).is_number else ratio * above

    named = slope.xreplace({x: sympy.log(below) - sympy.log(above)})
    named = named.replace(lambda node: node.is_Add and node.is_rational_function(u), factored)
    named = sympy.expand(named.xreplace({u: below}), power_exp=True)
    depths = {sympy.log(tail): -depth for tail, depth in zip(_TAILS, _DEPTHS, strict=True)}
    named = named.replace(sympy.exp, _as_powers)
    return sympy.expand(named.xreplace(depths), power_exp=False)


def _as_powers(exponent: sympy.Expr) -> sympy.Expr:
    rates = {tail: exponent.coeff(sympy.log(tail)) for tail in _TAILS}
    rest = sympy.expand(exponent - sum(rate * sympy.log(tail) for tail, rate in rates.items()))
    return sympy.exp(rest) * sympy.Mul(*(tail**rate for tail, rate in rates.items()))


def _weighted(term: _Term, r: int, trim: _Pair) -> list[_Term]:
    """A term times the r-th weight, which is a difference of densities of order statistics."""
    s, t = trim
    # Its ratios to the first density are rational. That one's constant is left to the caller.
    size = sympy.rf(s + t + 2, r - 1) / r
    found = []
    for k in range(r):
        number = (-1) ** k * comb(r - 1, k) / (sympy.rf(s + 1, r - 1 - k) * sympy.rf(t + 1, k))
        found.append(term.times(s + r - 1 - k, t + k, size * number))
    return found


def _in_powers_of_u(terms: list[_Term]) -> list[_Term] | None:
    """The same sum with no power of 1 - u, if those are whole and no logarithm of it is there."""
    found: dict[sympy.Expr, sympy.Expr] = {}
    for coefficient, (a, b), logs in terms:
        if not (b.is_Integer and b >= 0 and logs[1] == 0):
            return None
        for i in range(b + 1):
            found[a + i] = found.get(a + i, 0) + (-1) ** i * comb(b, i) * coefficient
    return [_Term(c, (a, sympy.S.Zero), terms[0].logs) for a, c in found.items() if c != 0]


def _ordered(lower: list[_Term], upper: list[_Term]) -> Combination | None:
    """The integral over u < v of one sum at u times another at v."""
    mirrors = [[term.mirrored() for term in terms] for terms in (lower, upper)]
    (first, second), (third, fourth) = (
        [_in_powers_of_u(terms) for terms in pair] for pair in ((lower, upper), mirrors)
    )
    if first and second:
        return _summed(_from_one_end, first, second)
    if third and fourth:
        return _summed(_from_one_end, fourth, third)
    if any(log != 0 for term in (lower[0], upper[0]) for log in term.logs):
        return None
    if first and fourth:
        return _summed(_from_own_ends, first, fourth)
    if third and second:
        return _summed(_from_far_ends, third, second)
    return _summed(_of_betas, lower, upper)


def _summed(
    rule: Callable[[_Term, _Term], sympy.Expr], lower: list[_Term], upper: list[_Term]
) -> Combination:
    pairs = itertools.product(lower, upper)
    return [(a.coefficient * b.coefficient, rule(a, b)) for a, b in pairs]


def _from_one_end(lower: _Term, upper: _Term) -> sympy.Expr:
    p, q, a, b = lower.powers[0] + 1, upper.powers[0] + 1, lower.logs[0] + 1, upper.logs[0] + 1
    if a == b == 1:
        return standard.ordered_powers(p, q)
    if a == b == 0:  # The upper sum is 0 at v = 1, so what the record takes off adds up to nothing.
        return standard.ordered_exponential_integrals(p, q)
    return standard.ordered_gammas(a, p, b, q)


def _from_own_ends(lower: _Term, upper: _Term) -> sympy.Expr:
    p, q = lower.powers[0] + 1, upper.powers[0] + 1
    return standard.beta(p + 1, q) / p


def _from_far_ends(lower: _Term, upper: _Term) -> sympy.Expr:
    return standard.crossed_powers(lower.powers[0] + 1, upper.powers[0] + 1)


def _of_betas(lower: _Term, upper: _Term) -> sympy.Expr:
    return standard.ordered_betas(*(power + 1 for power in (*lower.powers, *upper.powers)))


@functools.lru_cache(maxsize=256)
def combination(case: Family, r: int, s: int, trim: Trim) -> Combination | None:
    """One entry at scale 1, if the rules reach it. Its terms may have removable poles."""
    if max(r, s) + sum(trim) > _MOST_POWERS or not (slope := _slope(case)):
        return None
    sides = below, above = sympy.Rational(trim[0]), sympy.Rational(trim[1])
    constant = standard.beta(below + 1, above + 1) ** -2
    one, zero, found = sympy.S.One, sympy.S.Zero, []
    for first, second in itertools.product(slope, repeat=2):
        for i, j in {(r, s), (s, r)}:
            lower = _weighted(first._replace(coefficient=one).times(one, zero, one), i, sides)
            upper = _weighted(second._replace(coefficient=one).times(zero, one, one), j, sides)
            if (parts := _ordered(lower, upper)) is None:
                return None
            factor = (2 if r == s else 1) * constant * first.coefficient * second.coefficient
            found += [(number * factor, integral) for number, integral in parts]
    return None if any(b.has(sympy.zoo, sympy.nan) for _, b in found) else found


def covariance_formulas(
    family: Family, order: int, trim: Trim
) -> list[tuple[str, sympy.Expr, sympy.Basic]]:
    """The name, the formula at scale 1 and the condition of each entry with r <= s <= order."""
    if (exists := condition(family, doubled(trim), 2)) is sympy.false:
        raise NoMomentError(
            f"No member of {family.name} has an asymptotic covariance at trim ({show_trim(trim)}):"
            " each tail's growth must be below its trim plus 1/2."
        )
    if order + sum(trim) > MOST_PRINTED:
        raise Error(
            f"Covariances are printed while the order and both trims add up to {MOST_PRINTED} at"
            " most. `reference` gives the values beyond."
        )
    pairs = itertools.combinations_with_replacement(range(1, order + 1), 2)
    return [(f"cov({r},{s})", _formula(family, r, s, trim), exists) for r, s in pairs]


def _stepped_down(argument: sympy.Expr) -> sympy.Expr:
    """gamma(y + n) in terms of gamma(y + 1), so that few different ones are left."""
    steps, rest = argument.as_coeff_Add()
    if not (steps.is_Integer and steps > 0):
        return sympy.gamma(argument)
    return sympy.gamma(rest + 1) * sympy.rf(rest + 1, steps - 1)


def _formula(family: Family, r: int, s: int, trim: Trim) -> sympy.Expr:
    general = {symbol.name: symbol for symbol in family.symbols}
    branches = []
    for test, case in sign_cases(family):
        if (terms := combination(case, r, s, trim)) is None:
            raise Error(
                f"No rule reaches the covariance of {family.name} at this trim: the slope of Q must"
                " be a sum of powers of u and 1 - u, or of one of them and its logarithm."
                " `reference` gives its values."
            )
        products = (a * b.replace(sympy.gamma, _stepped_down) for a, b in terms)
        formula = arranged(by_special_function(products, joined=True))
        branches.append((formula.xreplace({own: general[own.name] for own in case.symbols}), test))
    return sympy.Piecewise(*branches)
