"""Expressions in the parameters alone: their signs, their powers, and their simplest spelling."""

import functools
import math
from collections import defaultdict

import sympy

from lmomforge.core.parameters import Parameter
from lmomforge.derive.declare.family import Family
from lmomforge.derive.rules import standard
from lmomforge.derive.rules.densities import rational

_LONGEST_RISE = 40


class Domain:
    """What holds inside a family's domain. On its edge, a formula is meant as a limit."""

    def __init__(self, family: Family) -> None:
        bounded = dict(zip(family.symbols, map(_between_bounds, family.parameters), strict=True))
        solved: dict[sympy.Symbol, sympy.Expr] = {}
        for constraint in family.constraints:
            margin = constraint.margin.xreplace(solved)
            slopes = {s: margin.diff(s) for s in family.symbols if margin.has(s)}
            lines = [s for s, slope in slopes.items() if slope.is_number and slope != 0]
            if lines:
                symbol = max(lines, key=lambda s: bool(slopes[s] > 0))
                root = {symbol: symbol + (sympy.Dummy(positive=True) - margin) / slopes[symbol]}
                solved = {
                    s: sympy.expand(v.xreplace(root))
                    for s, v in (solved | {symbol: symbol}).items()
                }
        self._spellings = [bounded, bounded | {s: v.xreplace(bounded) for s, v in solved.items()}]
        self.sign = functools.cache(self._sign)

    def _sign(self, value: sympy.Expr) -> int:
        """1 or -1 if every member gives that sign, as far as can be seen, and otherwise 0."""
        if value.is_extended_positive or value.is_extended_negative:
            return 1 if value.is_extended_positive else -1
        for spelling in self._spellings:
            spelled = value.xreplace(spelling)
            if spelled.is_rational_function():
                spelled = rational.factor(spelled)
            if spelled.is_positive or spelled.is_negative:
                return 1 if spelled.is_positive else -1
        return 0

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        """A power, spread over the factors that are known to be positive."""
        found, rest = self._factors(base)
        return sympy.Mul(*(root ** plain(n * exponent) for root, n in found), rest**exponent)

    def log(self, value: sympy.Expr) -> sympy.Expr:
        """A logarithm, likewise."""
        found, rest = self._factors(value)
        return sympy.Add(*(n * sympy.log(root) for root, n in found), sympy.log(rest))

    def _factors(self, value: sympy.Expr) -> tuple[list[tuple[sympy.Expr, sympy.Expr]], sympy.Expr]:
        found, rest = [], sympy.S.One
        for part in sympy.Mul.make_args(value):
            root, n = part.as_base_exp()
            sign = self.sign(root)
            if sign < 0 and n.is_Integer:
                root, rest, sign = -root, rest * (-1) ** n, 1
            if sign <= 0:
                rest *= part
            elif root.is_Rational:
                found += [(sympy.Integer(root.p), n), (sympy.Integer(root.q), -n)]
            else:
                found.append((root, n))
        return found, rest


def _between_bounds(parameter: Parameter) -> sympy.Expr:
    step, lower, upper = sympy.Dummy(positive=True), parameter.lower, parameter.upper
    if math.isfinite(lower) and math.isfinite(upper):
        return (sympy.Rational(lower) + sympy.Rational(upper) * step) / (1 + step)
    if math.isfinite(lower):
        return sympy.Rational(lower) + step
    return sympy.Rational(upper) - step if math.isfinite(upper) else sympy.Dummy(real=True)


def plain(exponent: sympy.Expr) -> sympy.Expr:
    """One spelling for an exponent or a shape."""
    exponent = sympy.expand_mul(exponent)
    if any(power.base.is_Add for power in exponent.atoms(sympy.Pow)):
        return sympy.expand(rational.factor(exponent))
    return exponent


def factored(value: sympy.Expr) -> sympy.Expr:
    """A constant in lowest terms. Its functions and its symbolic powers stay as they are."""
    return rational.factor(_with_powers_joined(value))


def _with_powers_joined(value: sympy.Expr) -> sympy.Expr:
    """With one power of each base, from which a whole power is kept apart."""
    if value.is_Add:
        return sympy.Add(*map(_with_powers_joined, value.args))
    exponents: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for part in sympy.Mul.make_args(value):
        root, n = part.as_base_exp()
        number, rest = root.as_coeff_Mul()
        if not n.is_number and number.is_Rational and 0 < number.p * number.q < 10**6:
            for prime, count in sympy.factorrat(number).items():
                exponents[sympy.Integer(prime)] += count * n
            root = rest
        exponents[root] += n
    parts = []
    exponents.pop(sympy.S.One, None)
    for root, n in exponents.items():
        number, rest = plain(n).as_coeff_Add()
        parts += [root**number, root**rest]
    return sympy.Mul(*parts)


def simplest(value: sympy.Expr) -> sympy.Expr:
    """A product with as few gamma functions as their recurrence and duplication leave."""
    value = factored(_lowered(value))
    halves = {_without_number(call.args[0]) for call in value.atoms(sympy.gamma)} - {0}
    doubled = {
        call: standard.doubled_gamma(call.args[0] / 2) * 2 ** call.args[0]
        for call in value.atoms(sympy.gamma)
        if _without_number(call.args[0]) / 2 in halves and call.args[0].as_coeff_Add()[0].is_Integer
    }
    if not doubled:
        return value
    halved = factored(_lowered(value.xreplace(doubled)))
    is_worse = any(p.base == 2 and p.exp.free_symbols for p in halved.atoms(sympy.Pow))
    return value if is_worse else halved


def _without_number(argument: sympy.Expr) -> sympy.Expr:
    return argument.as_coeff_Add()[1]


def _lowered(value: sympy.Expr) -> sympy.Expr:
    """Gamma functions whose arguments are a whole number apart, in terms of one of them."""
    groups = defaultdict(list)
    for call in value.atoms(sympy.gamma):
        number, rest = plain(call.args[0]).as_coeff_Add()
        groups[number % 1, rest].append((number, call))
    same = {}
    for (fraction, rest), calls in groups.items():
        numbers = sorted(number for number, _ in calls)
        chosen = fraction if (fraction + rest).is_positive else numbers[-1]
        if rest.as_coeff_Mul()[1].is_Pow:  # gamma(1 + 1/c) is as papers write it
            chosen = max(numbers[0], chosen)
        for number, call in calls:
            if abs(number - chosen) <= _LONGEST_RISE:
                start = chosen + rest
                same[call] = sympy.gamma(start) * sympy.rf(start, number - chosen)
    return value.xreplace(same)
