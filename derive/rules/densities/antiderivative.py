"""Antiderivatives by the chain rule: one factor of a density, times the slope of what is in it.

A candidate is taken if its slope and the density have the same logarithmic derivative. Numbers
reject most candidates first, but cannot accept one: a term may be negligible where they are tried.
"""

import functools
import itertools
import random
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

import sympy

from lmomforge.core.parameters import Parameter
from lmomforge.derive.declare.density import Piece
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import x
from lmomforge.derive.rules.densities.constants import Domain, factored, plain, simplest
from lmomforge.derive.rules.densities.parts import domain_of, terms_of
from lmomforge.derive.rules.densities.rational import Field

Point = dict[sympy.Symbol, sympy.Expr]

DIGITS, TOLERANCE = 50, 1e-30
_MEMBERS, _MOST_DRAWS, _MOST_CANDIDATES = 4, 200, 16
_ROOT = 12
"""A variable stands for this root of a power, so that its halves and thirds are related."""
_PRIMITIVES = {
    (sympy.sin, 1): sympy.cos,
    (sympy.cos, 1): sympy.sin,
    (sympy.cosh, -1): lambda y: sympy.atan(sympy.exp(y)),
    (sympy.cosh, -2): lambda y: 1 / (1 + sympy.exp(-2 * y)),
}
"""Of a power of a function, up to a factor."""


@functools.cache
def members(family: Family) -> list[Point]:
    """A few members, with each sign of each parameter as far as the domain allows."""
    draw, found = random.Random(0).uniform, list[Point]()
    for number in range(_MOST_DRAWS):
        signs = (1 if (number + i * (number // 2)) % 2 else -1 for i in itertools.count())
        shapes = {
            p.name: Fraction(_moderate(p, draw(0.2, 2.2), sign * draw(0.1, 0.9)))
            for p, sign in zip(family.parameters, signs, strict=False)
        }
        if not family.complaint(shapes):
            found.append({s: value.evalf(DIGITS) for s, value in family.point(shapes).items()})
        if len(found) == (_MEMBERS if shapes else 1):
            break
    return found


def _moderate(parameter: Parameter, offset: float, signed: float) -> float:
    """Far from 0, an exponential of an exponential would take long to work out."""
    near = (value for value in (signed, offset, -offset) if parameter.admits(value))
    return next(near, parameter.inside(offset, signed))


def number_at(expression: sympy.Expr, point: Point) -> sympy.Expr:
    """A real value, or NaN."""
    try:
        value = expression.xreplace(point).evalf(DIGITS)
    except (ArithmeticError, ValueError, MemoryError):
        return sympy.nan
    return value if value.is_Number and value.is_finite else sympy.nan


def _inside(low: sympy.Expr, high: sympy.Expr, share: sympy.Expr) -> sympy.Expr:
    if low.is_infinite and high.is_infinite:
        return 2 * share - 1
    if low.is_infinite or high.is_infinite:
        return high - 2 * share if low.is_infinite else low + 2 * share
    return low + share * (high - low)


@functools.cache
def from_low(family: Family, piece: Piece) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The integral of a piece from its lower end to x, and to its upper end."""
    if found := _of_term(family, piece, piece.pdf):
        return found
    each = []
    for term in terms_of(piece.pdf):
        if not (found := _of_term(family, piece, term)):
            return None
        each.append(found)
    return (sum(f[0] for f in each), factored(sum(f[1] for f in each))) if each else None


def _of_term(family: Family, piece: Piece, pdf: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    domain = domain_of(family)
    constant, rest = sympy.factor_terms(pdf.replace(sympy.log, _log_or_asinh)).as_independent(
        x, as_Add=False
    )
    for candidate in itertools.islice(_candidates(rest, domain), _MOST_CANDIDATES):
        ratio = rest / candidate.diff(x)
        if not (_seems_constant(ratio, piece, family) and _is_zero(_log_slope(ratio))):
            continue
        start = _at_end(candidate, piece.low, 1, domain)
        end = _at_end(candidate, piece.high, -1, domain)
        if not sympy.Tuple(start, end).has(
            sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds
        ):
            factor, span = constant * _without_x(ratio, piece, domain), factored(end - start)
            if span == 0:  # as for a wave that is one term of several
                return simplest(factor) * (candidate - start), span
            mass = simplest(factor * span)
            return mass * ((candidate - start) / span), mass
    return None


def _log_or_asinh(argument: sympy.Expr) -> sympy.Expr:
    for root in (term for term in sympy.Add.make_args(argument) if term.is_Pow):
        if 2 * root.exp == 1 and sympy.expand((argument - root) ** 2 + 1 - root.base) == 0:
            return sympy.asinh(argument - root)
    return sympy.log(argument)


def _candidates(pdf: sympy.Expr, domain: Domain) -> Iterator[sympy.Expr]:
    if pdf == 1:
        yield x
    exponents = []
    for factor in sympy.Mul.make_args(pdf):
        base, power = factor.as_base_exp()
        if power.has(x):
            exponents.append(power * sympy.log(base))
        elif base.has(x):
            yield sympy.log(base) if power == -1 else base ** plain(power + 1)
            if primitive := _PRIMITIVES.get((base.func, power)):
                yield primitive(base.args[0])
            fixed, varying = base.as_independent(x, as_Add=True)
            if power == -1 and fixed != 0 and (root := _root(varying / fixed, domain)):
                yield sympy.atan(root)
    whole = sympy.Add(*exponents)
    terms = [term for term in sympy.Add.make_args(sympy.expand_mul(whole)) if term.has(x)]
    halves = [*exponents, whole, *terms, *(sympy.Add(*terms) - term for term in terms)]
    for exponent in dict.fromkeys(part for part in halves if part.has(x)):
        root = _root(-exponent, domain)
        yield sympy.exp(exponent)
        if root:
            yield sympy.erf(root)


def _root(square: sympy.Expr, domain: Domain) -> sympy.Expr | None:
    constant, rest = sympy.factor_terms(square).as_independent(x, as_Add=False)
    powers = [part.as_base_exp() for part in sympy.Mul.make_args(rest)]
    if domain.sign(constant) <= 0 or not all(power.is_even for _, power in powers):
        return None
    return domain.power(constant, sympy.S.Half) * sympy.Mul(*(b ** (n / 2) for b, n in powers))


def _seems_constant(ratio: sympy.Expr, piece: Piece, family: Family) -> bool:
    member = next(iter(members(family)), None)
    if member is None:
        return False
    low, high = piece.low.xreplace(member), piece.high.xreplace(member)
    places = (_inside(low, high, sympy.Float(share, DIGITS)) for share in ("0.23", "0.61"))
    first, second = (number_at(ratio, member | {x: place}) for place in places)
    return sympy.nan not in (first, second) and bool(abs(first - second) < 1e-15 * abs(first))


def _log_slope(node: sympy.Expr) -> sympy.Expr:
    if node.is_Mul:
        return sympy.Add(*map(_log_slope, node.args))
    base, power = node.as_base_exp()
    if power.has(x):
        return (power * sympy.log(base)).diff(x)
    return node.diff(x) / node if power == 1 else power * _log_slope(base)


def _is_zero(node: sympy.Expr) -> bool:
    """Whether it cancels, with a variable for each power whose exponent is not a number."""
    names: dict[tuple[sympy.Expr, sympy.Expr], sympy.Dummy] = defaultdict(sympy.Dummy)

    def named(power: sympy.Expr) -> sympy.Expr:
        base, exponent = power.as_base_exp()
        found = sympy.S.One
        for term in sympy.Add.make_args(sympy.expand_mul(exponent)):
            number, rest = term.as_coeff_Mul()
            if rest == 1:
                found *= base**number
            elif (number * _ROOT).is_Integer and abs(number) < _ROOT:
                found *= names[plain(base), rest] ** (number * _ROOT)
            else:
                found *= names[plain(base), abs(number) * rest] ** sympy.sign(number)
        return found

    node = node.rewrite([sympy.sinh, sympy.cosh, sympy.tanh], sympy.exp)
    node = node.replace(
        lambda n: not n.as_base_exp()[1].is_number if isinstance(n, sympy.Expr) else False, named
    )
    return bool(Field([node]).fraction(node)[0] == 0)


def _without_x(constant: sympy.Expr, piece: Piece, domain: Domain) -> sympy.Expr:
    """A function that is constant, with as much cancelled as can be before x is given a value."""
    place = _inside(piece.low, piece.high, sympy.S.Half)
    parts = (
        part.as_base_exp() for part in sympy.Mul.make_args(factored(constant).xreplace({x: place}))
    )
    return sympy.Mul(*(domain.power(base, power) for base, power in parts))


def _at_end(node: sympy.Expr, end: sympy.Expr, side: int, domain: Domain) -> sympy.Expr:
    """The limit from inside, by substitution. It is NaN where that does not tell."""
    if not node.has(x) or node == x:
        return end if node == x else node
    parts = [_at_end(part, end, side, domain) for part in node.args]
    if sympy.Tuple(*parts).has(sympy.nan, sympy.zoo):
        return sympy.nan
    if isinstance(node, sympy.log) and parts[0] == 0:
        return -sympy.oo
    if node.is_Mul and any(part.is_infinite for part in parts):
        return sympy.Mul(*map(domain.sign, parts)) * sympy.oo
    if node.is_Pow and parts[0] in (0, sympy.oo) and not node.exp.has(x):
        if not (sign := domain.sign(node.exp)):
            return sympy.nan
        if (sign > 0) == (parts[0] == 0):
            return sympy.S.Zero
        if node.exp.is_odd and parts[0] == 0:
            inside = end + side * sympy.Dummy(positive=True)
            return domain.sign(node.base.xreplace({x: inside})) * sympy.oo
        return sympy.oo
    value = node.func(*parts)
    return factored(value) if node.is_Add and not value.has(sympy.oo, -sympy.oo) else value
