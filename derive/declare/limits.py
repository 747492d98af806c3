"""The family that is left where a parameter takes a value at which it is only a limit."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction

import sympy

from lmomforge.derive.declare.branches import branches
from lmomforge.derive.declare.density import Density, ImplicitQuantile, Piece, Point, substituted
from lmomforge.derive.declare.domains import symbol_of
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import MEDIANS
from lmomforge.errors import Error

_SINGULAR = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


@functools.cache
def divisors(family: Family) -> list[sympy.Expr]:
    """The polynomials in the parameters by which the declaration divides, if they can be 0."""
    if family.density:
        return _of_pieces(family.density.pieces)
    return _of_formulas(family.sides)


def _bases(formulas: Iterable[sympy.Expr]) -> set[sympy.Expr]:
    powers = (power for formula in formulas for power in formula.atoms(sympy.Pow))
    bases = {power.base for power in powers if power.exp.is_negative}
    return {base for base in bases if not (base.has(*MEDIANS) or base.is_nonzero)}


def _of_pieces(pieces: Iterable[Piece]) -> list[sympy.Expr]:
    return _of_formulas(piece.pdf for piece in pieces)


def _of_formulas(formulas: Iterable[sympy.Expr]) -> list[sympy.Expr]:
    """A constant such as 1 - exp(-a) or log(a) counts as a or a - 1."""
    found = set()
    for base in _bases(formulas):
        if base.is_polynomial():
            found.add(base)
            continue
        places = ((symbol, value) for symbol in base.free_symbols for value in (0, 1))
        found |= {symbol - value for symbol, value in places if base.subs(symbol, value) == 0}
    return sorted((divisor for divisor in found if not divisor.is_nonzero), key=str)


def at_limits(family: Family, shapes: Mapping[str, Fraction]) -> Family:
    """The family without the parameters at which this member divides by 0."""
    point = family.point(shapes)
    for test, branch in branches(family):
        if substituted(test, point):
            return at_limits(branch, shapes)
    for divisor in divisors(family):
        if divisor.xreplace(point) == 0 and _counts(family, divisor, point):
            fixed = tuple((s, point[s]) for s in sorted(divisor.free_symbols, key=str))
            return at_limits(limit_of(family, fixed), shapes)
    return family


def _counts(family: Family, divisor: sympy.Expr, point: Point) -> bool:
    """Whether a divisor stands in a piece that this member has."""
    if not family.density:
        return True
    return divisor in _of_pieces(family.density.pieces_at(point))


@functools.lru_cache(maxsize=256)
def limit_of(family: Family, fixed: tuple[tuple[sympy.Symbol, sympy.Rational], ...]) -> Family:
    """The family as these parameters tend to these values, one after another."""
    sides, density = list(family.sides), family.density
    left = tuple(p for p in family.parameters if p.name not in {s.name for s, _ in fixed})
    for symbol, value in fixed:
        sides = [_limit(side, symbol, value) for side in sides]
        density = density and density_at(density, symbol, value)
    if density and not family.text:
        sides = [ImplicitQuantile(family.variable, *map(symbol_of, left))] * 2
    formulas = [piece.pdf for piece in density.pieces] if density else sides
    if not formulas or any(formula.has(*_SINGULAR, sympy.Limit) for formula in formulas):
        where = ", ".join(f"{symbol}={value}" for symbol, value in fixed)
        raise Error(
            f"{family.name} has no finite limit at {where} that can be found."
            " Leave that out of its domain."
        )
    return replace(
        family, sides=(sides[0], sides[1]), parameters=left, constraints=(), density=density
    )


def density_at(density: Density, symbol: sympy.Symbol, value: sympy.Rational) -> Density:
    """The pieces as a parameter tends to a value."""
    pieces = []
    for low, high, pdf, cdf, when in density.pieces:
        if (when := when.xreplace({symbol: value})) is sympy.false:
            continue
        # An end such as 1/k moves away as k tends to 0.
        low, high = (_end_at(end, symbol, value) for end in (low, high))
        low, high = -sympy.oo if low is sympy.zoo else low, sympy.oo if high is sympy.zoo else high
        if not (high - low).is_nonpositive:
            cdf = None if cdf is None else _limit(cdf, symbol, value)
            pieces.append(Piece(low, high, _limit(pdf, symbol, value), cdf, when))
    return replace(density, pieces=tuple(pieces))


def _end_at(end: sympy.Expr, symbol: sympy.Symbol, value: sympy.Rational) -> sympy.Expr:
    plain = end.xreplace({symbol: value})
    return _limit(end, symbol, value) if plain is sympy.nan else plain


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
        lambda n: n.is_Pow and not n.exp.is_number and n.base in hidden,
        lambda n: sympy.exp(n.exp * sympy.log(hidden[n.base])),
    )
    logs = {sympy.log(dummy): sympy.Dummy(real=True) for dummy in hidden.values()}
    try:
        found = sympy.limit(masked.xreplace(logs).xreplace({symbol: value + step}), step, 0)
    except (NotImplementedError, sympy.PoleError):
        return sympy.zoo
    if found.has(*_SINGULAR):
        return sympy.zoo
    found = found.xreplace({dummy: call for call, dummy in logs.items()})
    back = {dummy: part.xreplace({symbol: value}) for part, dummy in (hidden | calls).items()}
    return found.xreplace(back)
