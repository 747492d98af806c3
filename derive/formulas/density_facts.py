"""What the form of a density says about a family, for those who solve and fit."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy

from lmomforge.derive.declare.density import Piece
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.special_members import closed_ends
from lmomforge.derive.declare.variables import x
from lmomforge.derive.tails import regions
from lmomforge.derive.tails.special import canonical

Point = dict[sympy.Symbol, sympy.Expr]
Move = tuple[str, tuple[sympy.Symbol, ...]]
"""The kind of a law, and its parameters."""

_SINGULAR = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
_DIGITS, _STEP, _CLOSE = 40, sympy.Rational(1, 10**18), 1e-12
_SHARES = (sympy.Rational(3, 13), sympy.Rational(6, 11), sympy.Rational(6, 7))
_RATES = tuple(sympy.Rational(*ratio) for ratio in ((1, 1), (1, 2), (2, 1), (1, 3)))


class _Response(NamedTuple):
    """How something moves with each parameter, and how it would with loc and with log(scale)."""

    member: Point
    slopes: dict[sympy.Symbol, float]
    shift: float
    stretch: float

    def rate_is(self, move: Move, rate: sympy.Expr) -> bool:
        kind, group = move
        terms = [
            self.slopes[p] * (float(self.member[p]) if kind == "stretch" else 1) for p in group
        ]
        speed = rate.xreplace(self.member)
        terms.append(-float(speed) * (self.shift if kind == "shift" else self.stretch))
        return abs(sum(terms)) <= _CLOSE * (sum(map(abs, terms)) + 1e-3)


def laws(family: Family) -> Iterator[tuple[Move, dict[str, int], sympy.Expr]]:
    """Each way in which parameters shift or stretch x, also once those that shift it are 0.

    A law is an identity between derivatives of analytic functions, which is taken to hold if it
    does so to 12 digits on every piece, at several places of members of each sign.
    """
    ends = {s: {p.lower, p.upper} for s, p in zip(family.symbols, family.parameters, strict=True)}
    whole = [symbol for symbol in ends if ends[symbol] == {-math.inf, math.inf}]
    signed = [
        symbol for symbol in ends if 0 in ends[symbol] and ends[symbol] <= {0, math.inf, -math.inf}
    ]
    # The search holds the last of a group at 1, so that one must not be free to change its sign.
    subsets = (itertools.combinations(whole + signed, n + 1) for n in range(len(ends)))
    groups = [group for subset in subsets for group in subset if group[-1] in signed]
    stretches: list[Move] = [("stretch", group) for group in groups]
    stretches += [("exponent", (symbol,)) for symbol in whole]
    found = dict(_holding(family, [("shift", (s,)) for s in whole] + stretches, {}))
    yield from ((move, {}, rate) for move, rate in found.items())
    if zeros := {group[0]: sympy.S.Zero for kind, group in found if kind == "shift"}:
        known = [set(group) - zeros.keys() for kind, group in found if kind != "shift"]
        moves = [m for m in stretches if zeros.keys().isdisjoint(m[1]) and set(m[1]) not in known]
        fixed = {symbol.name: 0 for symbol in zeros}
        yield from ((move, fixed, rate) for move, rate in _holding(family, moves, zeros))


def _holding(family: Family, moves: list[Move], zeros: Point) -> Iterator[tuple[Move, sympy.Expr]]:
    try:
        responses = list(_responses(family, zeros)) if moves else []
        rates = [rate for rate in _rates(family) if not rate.has(*zeros)]
        for move in moves if responses else ():
            for rate in (rate for rate in rates if not rate.has(*move[1])):
                if all(response.rate_is(move, rate) for response in responses):
                    yield move, rate
                    break
    except TypeError:  # A value is not a real number, so nothing is shown.
        return


def _rates(family: Family) -> list[sympy.Expr]:
    """Those of the usual parameters, and those that the powers and multiples of x suggest."""
    found = list(_RATES)
    for piece in _pieces(family):
        for node in sympy.preorder_traversal(piece.pdf):
            if node.is_Pow and node.base.has(x) and not node.exp.has(x):
                found.append(1 / node.exp)
            elif node.is_Add and node.has(x):
                for inner in (x, sympy.log(x)):
                    if (slope := node.diff(x) / inner.diff(x)) != 0 and not slope.has(x):
                        found += [sympy.cancel(node.diff(p) / slope) for p in family.symbols]
    usable = (rate for rate in dict.fromkeys(found) if rate != 0 and not rate.has(x))
    return [way * rate for rate in usable for way in (1, -1) if rate.is_rational_function()]


def _responses(family: Family, zeros: Point) -> Iterator[_Response]:
    assert family.density
    whens = dict.fromkeys(piece.when for piece in _pieces(family))
    for member in (m | zeros for when in whens for m in regions.ordinary(family, when, 2)):
        # The constant of a density need not be right, so only differences of log f are used.
        first = None
        for piece in family.density.pieces_at(member):
            for end in (end for end in piece[:2] if not end.is_infinite):
                slopes = {p: _slope(end, member, p) for p in family.symbols}
                yield _Response(member, slopes, 1, float(end.xreplace(member)))
            for place in _places(piece, member):
                point = member | {x: place}
                slopes = {p: _slope(piece.pdf, point, p, is_relative=True) for p in point}
                row = (slopes, -slopes[x], -slopes[x] * float(place))
                first = first or row
                gaps = {p: slopes[p] - first[0][p] for p in slopes}
                if all(abs(value) < 1e3 for value in (*slopes.values(), *first[0].values())):
                    yield _Response(member, gaps, row[1] - first[1], row[2] - first[2])
                else:  # Doubles would lose the small differences.
                    first = None if first is row else first


def _places(piece: Piece, member: Point) -> list[sympy.Expr]:
    low, high = (end.xreplace(member).evalf(_DIGITS) for end in piece[:2])
    if low.is_infinite and high.is_infinite:
        low, high = sympy.Integer(-2), sympy.Integer(2)
    low, high = high - 2 if low.is_infinite else low, low + 2 if high.is_infinite else high
    return [low + share * (high - low) for share in _SHARES]


def _slope(
    node: sympy.Expr, point: Point, symbol: sympy.Symbol, is_relative: bool = False
) -> float:
    if not node.has(symbol):
        return 0.0
    here, there = (_value(node, point | {symbol: point[symbol] + step}) for step in (0, _STEP))
    return float((there - here) / _STEP / (here if is_relative else 1))


def _value(node: sympy.Expr, point: Point) -> sympy.Expr:
    return _rounded(node, tuple((s, point[s].evalf(_DIGITS)) for s in _symbols(node)))


@functools.lru_cache(maxsize=4096)
def _symbols(node: sympy.Expr) -> list[sympy.Symbol]:
    return sorted(node.free_symbols, key=str)


@functools.lru_cache(maxsize=4096)
def _rounded(node: sympy.Expr, values: tuple[tuple[sympy.Symbol, sympy.Expr], ...]) -> sympy.Expr:
    """Each part is a number before the next is built: SymPy is slow to take sqrt(2) along."""
    point = dict(values)
    if values and node.args and all(isinstance(part, sympy.Expr) for part in node.args):
        parts = [part if part.is_Integer else _value(part, point) for part in node.args]
        return node.func(*parts).evalf(_DIGITS)
    return node.xreplace(point).evalf(_DIGITS)


def _pieces(family: Family) -> Sequence[Piece]:
    assert family.density
    return family.density.pieces


def _at(family: Family, point: Point) -> list[Piece] | None:
    """The pieces at special values, or None if a limit is meant there."""
    assert family.density
    pieces = family.density.mapped(lambda part: part.xreplace(point)).pieces
    if any(p.pdf.has(*_SINGULAR) or p.low is sympy.zoo or p.high is sympy.zoo for p in pieces):
        return None
    return [piece for piece in pieces if piece.pdf != 0 and piece.low != piece.high]


def _form(node: sympy.Expr) -> sympy.Expr:
    """A form in which the usual ways to write one function agree."""
    return canonical(node).replace(
        lambda part: part.is_Add and part.is_polynomial(), lambda part: sympy.expand(part)
    )


def _test(point: Point) -> sympy.Basic:
    return sympy.And(*(sympy.Eq(symbol, value) for symbol, value in point.items()))


def free_of(family: Family, symbol: sympy.Symbol) -> sympy.Basic:
    """The members at which a parameter has no effect, because another switches it off."""
    points: list[Point] = [{p: sympy.S.Zero} for p in family.symbols if not p.is_nonzero]
    for gap in closed_ends(family):
        (other,) = gap.free_symbols
        points.append({other: other - gap})
    ways = []
    for point in (point for point in points if symbol not in point and symbol in family.symbols):
        pieces = _at(family, point)
        if pieces and not any(sympy.Tuple(*piece[:3], piece.when).has(symbol) for piece in pieces):
            ways.append(_test(point))
    return sympy.Or(*ways)


def symmetric(family: Family) -> sympy.Basic:
    """Members that are symmetric about 0: all, or those with parameters that are 0 or equal."""
    assert family.density
    unsigned = [p for p in family.symbols if not p.is_nonzero]
    zeros = (
        g for n in range(min(3, len(unsigned)) + 1) for g in itertools.combinations(unsigned, n)
    )
    points: list[Point] = [dict.fromkeys(group, sympy.S.Zero) for group in zeros]
    points += [{p: q} for p, q in itertools.combinations(family.symbols, 2)]
    found: list[Point] = []
    for point in points:
        if not any(known.items() <= point.items() for known in found):
            pieces = _at(family, point)
            if pieces and all(map(_are_mirrored, pieces, reversed(pieces))):
                found.append(point)
    return sympy.Or(*map(_test, found))


def _are_mirrored(first: Piece, second: Piece) -> bool:
    if (first.low, first.high, first.when) != (-second.high, -second.low, second.when):
        return False
    return bool(_form(first.pdf) == _form(second.pdf.xreplace({x: -x})))
