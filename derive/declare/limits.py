"""The family that is left where a parameter takes a value at which Q is only a limit."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import sympy

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.errors import Error

_SINGULAR = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


@functools.cache
def divisors(family: Family) -> list[sympy.Expr]:
    """The polynomials in the parameters by which the declaration divides, if they can be 0."""
    powers = (power for side in family.sides for power in side.atoms(sympy.Pow))
    roots = {power.base for power in powers if power.exp.is_negative}
    return sorted(
        (r for r in roots if not (r.has(family.variable) or r.is_nonzero) and r.is_polynomial()),
        key=str,
    )


def at_limits(family: Family, shapes: Mapping[str, Fraction]) -> Family:
    """The family without the parameters at which this member divides by 0."""
    point = family.point(shapes)
    for divisor in divisors(family):
        if divisor.xreplace(point) == 0:
            fixed = tuple((s, point[s]) for s in sorted(divisor.free_symbols, key=str))
            return at_limits(limit_of(family, fixed), shapes)
    return family


@functools.lru_cache(maxsize=256)
def limit_of(family: Family, fixed: tuple[tuple[sympy.Symbol, sympy.Rational], ...]) -> Family:
    """The family as these parameters tend to these values, one after another."""
    sides = list(family.sides)
    for symbol, value in fixed:
        sides = [_limit(side, symbol, value) for side in sides]
    if any(side.has(*_SINGULAR, sympy.Limit) for side in sides):
        where = ", ".join(f"{symbol}={value}" for symbol, value in fixed)
        raise Error(f"{family.name} has no finite limit at {where}. Leave that out of its domain.")
    left = tuple(p for p in family.parameters if p.name not in {s.name for s, _ in fixed})
    return replace(family, sides=(sides[0], sides[1]), parameters=left, constraints=())


def _limit(node: sympy.Expr, symbol: sympy.Symbol, value: sympy.Rational) -> sympy.Expr:
    """Substitute where that works, or else take the limit of the smallest part that has one."""
    if not node.has(symbol) or node == symbol:
        return node.xreplace({symbol: value})
    parts = [_limit(part, symbol, value) for part in node.args]
    if not any(part.has(*_SINGULAR) for part in parts):
        return node.func(*parts)
    # A base that is free of the parameter only needs to be known as positive.
    powers = (power for power in node.atoms(sympy.Pow) if power.exp.has(symbol))
    hidden = {p.base: sympy.Dummy(positive=True) for p in powers if not p.base.has(symbol)}
    calls = {call: sympy.Dummy(real=True) for call in node.atoms(LogGammaQuantile)}
    step = sympy.Dummy(positive=True)
    masked = node.xreplace(calls).replace(
        lambda n: n.is_Pow and n.exp.has(symbol) and n.base in hidden,
        lambda n: sympy.exp(n.exp * sympy.log(hidden[n.base])),
    )
    logs = {sympy.log(dummy): sympy.Dummy(real=True) for dummy in hidden.values()}
    found = sympy.limit(masked.xreplace(logs).xreplace({symbol: value + step}), step, 0)
    if found.has(*_SINGULAR):
        return sympy.zoo
    found = found.xreplace({dummy: call for call, dummy in logs.items()})
    back = {dummy: part.xreplace({symbol: value}) for part, dummy in (hidden | calls).items()}
    return found.xreplace(back)
