"""The members at which a coefficient vanishes or terms cancel, each as a family of its own."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy

from lmomforge.derive.declare.domains import Constraint
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import divisors, limit_of
from lmomforge.derive.syntax.functions import Is, having
from lmomforge.errors import Error

_INCREASING = having(Is.INCREASING)
_ZERO_AT_ZERO = tuple(function for function in _INCREASING if function(0) == 0)


class Special(NamedTuple):
    """The members that pass a test."""

    test: sympy.Basic
    family: Family | None
    """What is left of the family there, or None if the test could not be solved."""
    values: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = ()
    """The parameters that the test fixes, each in terms of those that are fixed later or never."""

    def on(self, node: sympy.Basic) -> sympy.Basic:
        """An expression or a test, for these members."""
        for symbol, value in self.values:
            node = node.xreplace({symbol: value})
        return node


def closed_ends(family: Family) -> Iterator[sympy.Expr]:
    """Expressions that are 0 at the closed ends of the parameters."""
    for symbol, parameter in zip(family.symbols, family.parameters, strict=True):
        for end, closed in zip((parameter.lower, parameter.upper), parameter.closed, strict=True):
            if closed:
                yield symbol - sympy.Rational(end)


def inner_coefficients(node: sympy.Expr, variable: sympy.Symbol) -> Iterator[sympy.Expr]:
    """The constant factors inside a term, but for those of an exponent, which its rate follows."""
    for operand in (operand for operand in node.args if operand.has(variable)):
        exponent = node.func == sympy.exp or (node.is_Pow and operand == node.exp)
        for part in sympy.Add.make_args(operand):
            coefficient, kernel = part.as_independent(variable, as_Add=False)
            if not exponent:
                yield coefficient
            for factor in sympy.Mul.make_args(kernel):
                if factor.is_Add:
                    yield from inner_coefficients(sympy.Tuple(factor), variable)
                else:
                    yield from inner_coefficients(factor, variable)


def where_zero(family: Family, guards: Iterable[sympy.Expr]) -> list[Special]:
    """The members of a family at which one of these expressions is 0."""
    factors = {factor for guard in guards for factor in vanishing_factors(guard)}
    found: dict[sympy.Basic, Special] = {}
    for factor in sorted(factors, key=str):
        if _is_never_zero(family, factor):
            continue
        if (roots := _roots(family, factor)) is None:
            found[is_zero(factor)] = Special(is_zero(factor), None)
        for symbol, value in roots or ():
            if _is_admitted(family, symbol, value):
                test = sympy.Eq(symbol, value)
                found[test] = Special(test, _fixed(family, symbol, value), ((symbol, value),))
    return list(found.values())


def is_zero(node: sympy.Expr) -> sympy.Basic:
    """The test that an expression is 0, as a person would write it."""
    tests = []
    for factor in vanishing_factors(node):
        terms = sympy.Add.make_args(factor)
        minus, plus = sympy.sift(terms, lambda term: term.could_extract_minus_sign(), binary=True)
        tests.append(sympy.Eq(sympy.Add(*plus), -sympy.Add(*minus)).canonical)
    return sympy.Or(*tests)


def vanishing_factors(node: sympy.Expr) -> list[sympy.Expr]:
    """Simpler expressions, one of which is 0 wherever this one is."""
    if node.is_number or node.is_nonzero or node.func in (sympy.exp, sympy.gamma):
        return []
    if node.is_Add:
        node = sympy.factor(node)
    if node.is_Add and len(node.args) == 2:
        first, second = node.args if node.args[1].could_extract_minus_sign() else node.args[::-1]
        if first.func in _INCREASING and (-second).func == first.func:
            return vanishing_factors(first.args[0] - (-second).args[0])
    if node.is_Mul:
        return [factor for part in node.args for factor in vanishing_factors(part)]
    if node.is_Pow:
        return [] if node.exp.is_negative else vanishing_factors(node.base)
    if node.func in (sympy.Abs, sympy.sign, *_ZERO_AT_ZERO):
        return vanishing_factors(node.args[0])
    if node.func == sympy.log:
        return vanishing_factors(node.args[0] - 1)
    return [-node if node.could_extract_minus_sign() else node]


def _is_never_zero(family: Family, factor: sympy.Expr) -> bool:
    """Whether that shows once each parameter is written by its distance from an end."""
    inside = {}
    for symbol, parameter in zip(family.symbols, family.parameters, strict=True):
        ends = (parameter.lower, parameter.upper)
        step = sympy.Dummy(**{"nonnegative" if any(parameter.closed) else "positive": True})
        finite = [sympy.Rational(end) for end in ends if math.isfinite(end)]
        if len(finite) == 2 and not all(parameter.closed):
            start, other = finite[::-1] if parameter.closed[1] else finite
            inside[symbol] = (start + other * step) / (1 + step)
        elif finite:
            inside[symbol] = finite[0] + (step if parameter.lower > -math.inf else -step)
    return bool(sympy.factor(factor.xreplace(inside)).is_nonzero)


def _roots(family: Family, factor: sympy.Expr) -> list[tuple[sympy.Symbol, sympy.Expr]] | None:
    """Each way to make a factor 0 by fixing one parameter, or None if they are not known."""
    symbols = sorted(factor.free_symbols, key=str)
    for symbol in symbols:
        line = factor.as_poly(symbol)
        if line is not None and line.degree() == 1 and line.LC().is_nonzero:
            return [(symbol, -line.nth(0) / line.LC())]
    if len(symbols) > 1:
        return None
    (symbol,) = symbols
    parameter = family.parameters[family.symbols.index(symbol)]
    ends = (sympy.sympify(end, rational=True) for end in (parameter.lower, parameter.upper))
    with contextlib.suppress(NotImplementedError, ValueError, TypeError):
        roots = sympy.solveset(factor, symbol, sympy.Interval(*ends))
        if roots.is_empty or isinstance(roots, sympy.FiniteSet):
            return [(symbol, root) for root in roots]
    return None


def _is_admitted(family: Family, symbol: sympy.Symbol, value: sympy.Expr) -> bool:
    """Whether some member may have this value. A member's parameters are rational."""
    if value.is_number and value.is_rational is False:
        return False
    return not any(
        margin.is_nonpositive if strict else margin.is_negative
        for _, margin, strict in _constraints(family, symbol, value)
    )


def _constraints(family: Family, symbol: sympy.Symbol, value: sympy.Expr) -> list[Constraint]:
    """What the domain asks of the other parameters, once one has this value."""
    parameter = family.parameters[family.symbols.index(symbol)]
    found = [c._replace(margin=c.margin.xreplace({symbol: value})) for c in family.constraints]
    for end, closed, sign in zip(
        (parameter.lower, parameter.upper), parameter.closed, (1, -1), strict=True
    ):
        if math.isfinite(end):
            margin = sign * (value - sympy.Rational(end))
            found.append(Constraint(parameter.condition, margin, not closed))
    return found


def _fixed(family: Family, symbol: sympy.Symbol, value: sympy.Expr) -> Family | None:
    point = {symbol: value}
    sides = [side.xreplace(point) for side in family.sides]
    if any(sympy.expand(divisor.xreplace(point)) == 0 for divisor in divisors(family)):
        try:
            sides = list(limit_of(family, ((symbol, value),)).sides)
        except Error:
            return None
    if any(side.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) for side in sides):
        return None
    left, right = (_cancelled(side, family.variable) for side in sides)
    margins = _constraints(family, symbol, value)
    return replace(
        family,
        sides=(left, right),
        parameters=tuple(p for p in family.parameters if p.name != symbol.name),
        constraints=tuple(c for c in margins if not c.margin.is_number),
    )


def _cancelled(side: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """Each sum with the terms that share a power gathered, so that those that cancel are gone."""

    def gathered(total: sympy.Expr) -> sympy.Expr:
        groups: dict[sympy.Expr, sympy.Expr] = {}
        for term in total.args:
            for kernel in groups:
                ratio = sympy.powsimp(term / kernel)
                if kernel.has(variable) and _is_modest_ratio(ratio, variable):
                    groups[kernel] += ratio
                    break
            else:
                groups[term] = sympy.S.One
        return sympy.Add(*(kernel * sympy.factor(share) for kernel, share in groups.items()))

    return side.replace(lambda n: n.is_Add and not n.is_polynomial(variable), gathered)


def _is_modest_ratio(ratio: sympy.Expr, variable: sympy.Symbol) -> bool:
    powers = (power.exp for power in ratio.atoms(sympy.Pow) if power.has(variable))
    return bool(ratio.is_rational_function(variable)) and all(abs(n) <= 20 for n in powers)
