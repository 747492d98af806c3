"""Where a family's moments exist, and what decides that for one member."""

import functools
from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy

from lmomforge.core.arguments import Side
from lmomforge.core.existence import Growth
from lmomforge.derive.declare.density import substituted
from lmomforge.derive.declare.family import Family
from lmomforge.derive.tails.growth import Tail, tails

AnyTrim = tuple[Side | sympy.Expr, Side | sympy.Expr]
"""A trim in numbers or in letters."""


@functools.cache
def condition(family: Family, trim: AnyTrim = (0, 0), power: int = 1) -> sympy.Basic:
    """Where the integrals of Q^power are known to exist at this trim, within the domain."""
    allowed = (_allows(tail, trim, power) | tail.term.absent for tail in tails(family))
    return _within(family, sympy.And(*allowed))


@functools.cache
def undecided(family: Family, trim: AnyTrim = (0, 0), power: int = 1) -> sympy.Basic:
    """Where a tail cannot be told closely enough to say whether they exist."""
    ways = []
    for tail in tails(family):
        present = sympy.Not(tail.term.absent).to_nnf()
        if tail.growth is sympy.nan:
            ways.append(present)
        elif tail.has_logarithm:
            edge, log_power = _on_edge(tail, _limit(tail, trim, power))
            ways.append(present & edge & _where(log_power, lambda value: value is sympy.nan))
    return _within(family, sympy.Or(*ways))


def _limit(tail: Tail, trim: AnyTrim, power: int) -> sympy.Expr:
    """The growth at which the integral ceases to exist."""
    return (1 + sympy.sympify(trim[tail.side])) / sympy.sympify(power)


def _allows(tail: Tail, trim: AnyTrim, power: int) -> sympy.Basic:
    growth, limit = tail.growth, _limit(tail, trim, power)
    if growth.is_positive and sympy.numer(growth).is_number and limit.is_number:
        light = sympy.Gt(1 / growth, 1 / limit).canonical
    else:
        light = _is_below(growth, limit)
    if not tail.has_logarithm:
        return light
    edge, log_power = _on_edge(tail, limit)
    helped = _is_below(log_power, sympy.Rational(-1, power))
    if helped is sympy.true and isinstance(light, sympy.Lt | sympy.Gt):
        return (sympy.Le if isinstance(light, sympy.Lt) else sympy.Ge)(*light.args)
    return light | (edge & helped)


def _on_edge(tail: Tail, limit: sympy.Expr) -> tuple[sympy.Basic, sympy.Expr]:
    """The test that the growth is at the limit, and the power of the logarithm there."""
    gap = sympy.numer(sympy.together(tail.growth - limit))
    for symbol in sorted(gap.free_symbols - limit.free_symbols, key=str):
        line = gap.as_poly(symbol)
        if line is not None and line.degree() == 1 and line.LC().is_nonzero:
            root = -line.nth(0) / line.LC()
            if root.is_number and root.is_rational is False:
                return sympy.false, root  # No member is there: their parameters are rational.
            return sympy.Eq(symbol, root), tail.term.log_power.xreplace({symbol: root})
    return _where(tail.growth, lambda value: sympy.Eq(value, limit)), tail.term.log_power


def _is_below(node: sympy.Expr, limit: sympy.Expr) -> sympy.Basic:
    def is_below(value: sympy.Expr) -> sympy.Basic:
        light = sympy.false if value is sympy.nan else sympy.Lt(value, limit)
        return light.canonical if light.is_Relational else light

    return _where(node, is_below)


def _where(node: sympy.Expr, holds: Callable[[sympy.Expr], sympy.Basic | bool]) -> sympy.Basic:
    """Where something holds of a value that may be given in pieces."""
    if not isinstance(node := sympy.piecewise_fold(node), sympy.Piecewise):
        return sympy.And(holds(node))
    ways, otherwise = [], sympy.true
    for value, test in node.args:
        settled = isinstance(test, sympy.Eq) and otherwise.subs(*test.args) is sympy.true
        ways.append((test if settled else otherwise & test) & _where(value, holds))
        otherwise &= sympy.Not(test).to_nnf()
    return sympy.Or(*ways)


def _within(family: Family, test: sympy.Basic) -> sympy.Basic:
    """A test with "p is not 1" written p < 1, if that is where the domain ends."""
    written = {}
    for unequal in test.atoms(sympy.Ne):
        sides = {unequal.lhs, unequal.rhs}
        for symbol, parameter in zip(family.symbols, family.parameters, strict=True):
            for end, relation in ((parameter.lower, sympy.Gt), (parameter.upper, sympy.Lt)):
                if sides == {symbol, sympy.sympify(end, rational=True)}:
                    written[unequal] = relation(symbol, (sides - {symbol}).pop())
    return test.xreplace(written)


def growths_at(family: Family, shapes: Mapping[str, Fraction]) -> list[Growth]:
    """The growths of one member, exactly if they are rational."""
    found, point = [], family.point(shapes)
    for side, growth, (absent, log_power) in tails(family):
        if substituted(absent, point):
            found.append(Growth(side, _text(growth), 0))
        else:
            values = (_number(substituted(part, point)) for part in (growth, log_power))
            found.append(Growth(side, _text(growth), *values))
    return found


_text = functools.cache(str)


def _number(value: sympy.Expr) -> Fraction | float:
    return Fraction(value.p, value.q) if value.is_Rational else float(value)
