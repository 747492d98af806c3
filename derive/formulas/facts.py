"""What the form of Q says about a family, for those who solve and fit.

A fact that holds for some members only is a test of the parameters. It is proved by derivatives
and substitution, so a test that fails says only that nothing was proved.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from lmomforge.core.parameters import Parameter
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.special_members import is_zero, vanishing_factors, where_zero
from lmomforge.derive.declare.splices import is_spliced
from lmomforge.derive.declare.variables import mirrored, u
from lmomforge.derive.formulas import density_facts
from lmomforge.derive.formulas.normal_form import mirror_sum
from lmomforge.derive.tails.growth import tails

_UNBOUNDED = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


class Law(NamedTuple):
    """Parameters that only do the work of loc or scale. The generated record explains it."""

    kind: str
    names: tuple[str, ...]
    fixed: dict[str, int]
    rate: sympy.Expr


class Edge(NamedTuple):
    """Where a parameter makes a tail too heavy. The generated record explains it."""

    tail: int
    name: str
    direction: sympy.Expr
    place: sympy.Expr


LIMIT = sympy.Dummy("limit", positive=True)
"""The growth at an edge."""


def monomials(family: Family) -> tuple[sympy.Expr, ...]:
    """The numbers m in Q = c1 + m[1] c2 z + m[2] c3 z^2 + ..., for a power method in z or x."""
    left, right = family.sides
    defaults = [parameter.default for parameter in family.parameters]
    if len(defaults) < 4 or set(defaults) != {0} or not family.may_fold or left != right:
        return ()
    found = [sympy.expand(left.diff(c) / family.variable**n) for n, c in enumerate(family.symbols)]
    rest = left.xreplace(dict.fromkeys(family.symbols, sympy.S.Zero))
    return tuple(found) if rest == 0 and found[0] == 1 and all(m.is_number for m in found) else ()


def free_of(family: Family, symbol: sympy.Symbol) -> sympy.Basic:
    """The members at which Q does not depend on a parameter, or on its variable."""
    if family.density:
        return density_facts.free_of(family, symbol)
    slopes = (side.diff(symbol) for side in set(family.sides))
    return sympy.And(*(_vanishing(slope, family.variable, symbol) for slope in slopes))


def _vanishing(node: sympy.Expr, variable: sympy.Symbol, free: sympy.Symbol) -> sympy.Basic:
    """Where an expression is 0 whatever the variable and the `free` symbol are."""
    tests = []
    for kernel, coefficient in _collected(node, variable).items():
        zeros = [is_zero(part) for part in vanishing_factors(coefficient) if not part.has(free)]
        for part in sympy.Mul.make_args(kernel):
            inner = vanishing_factors(part) if part.is_Function else [part]
            zeros += [_vanishing(x, variable, free) for x in inner if x.is_Add or x != kernel]
        # At 0/0 a limit is meant, which need not be 0.
        ways = _ways(sympy.Or(*zeros), kernel * coefficient)
        tests.append(sympy.Or(*(test for test, left in ways if not left.has(*_UNBOUNDED))))
    return sympy.And(*tests)


def _ways(test: sympy.Basic, node: sympy.Expr) -> Iterator[tuple[sympy.Basic, sympy.Expr]]:
    """Each way to pass a test made of equations, with what it leaves of an expression."""
    for way in sympy.Or.make_args(sympy.to_dnf(test)):
        yield way, node.subs({equation.lhs: equation.rhs for equation in way.atoms(sympy.Eq)})


def _collected(node: sympy.Expr, variable: sympy.Symbol) -> dict[sympy.Expr, sympy.Expr]:
    """The coefficient of each function of the variable in a sum."""
    found: dict[sympy.Expr, sympy.Expr] = defaultdict(int)
    for term in sympy.Add.make_args(node):
        coefficient, kernel = term.as_independent(variable, as_Add=False)
        found[kernel] += coefficient
    return {kernel: coefficient for kernel, coefficient in found.items() if coefficient != 0}


@functools.cache
def symmetric(family: Family) -> sympy.Basic:
    """Members that are symmetric about 0. A test that would fix every parameter may be missed."""
    if family.density:
        return density_facts.symmetric(family)
    if is_spliced(family.sides):
        return sympy.false
    variable, terms = family.variable, _even_terms(family)
    found = _vanishing(sympy.Add(*(k * c for k, c in terms.items())), variable, variable)
    if not terms or len(family.parameters) < 2:
        return sympy.simplify_logic(found, deep=False)
    # Any one term must vanish or meet its like, so only the ways for the simplest are followed.
    kernel = min(terms, key=lambda k: (not k.has(*family.symbols), sympy.count_ops(k), str(k)))
    inner = {constant for other in terms for constant in _constants(other, variable)}
    guards = [own - other for own in _constants(kernel, variable) for other in inner]
    guards += [terms[kernel], *(kernel * terms[kernel]).free_symbols - {variable}]
    for test, case, _ in where_zero(family, guards):
        if case and len(_even_terms(case)) < len(terms):
            found |= test & symmetric(case)
    return sympy.Or(*(test for test, left in _ways(found, family.sides[1]) if left != 0))


@functools.cache
def _even_terms(family: Family) -> dict[sympy.Expr, sympy.Expr]:
    normal = LogGammaQuantile(0, u)
    total = mirror_sum(*family.sides, family.variable)
    return _collected(total.xreplace({mirrored(normal, u): -normal}), family.variable)


def _constants(node: sympy.Expr, variable: sympy.Symbol) -> Iterator[sympy.Expr]:
    """The exponents, and the factors of arguments, in a function of the variable."""
    for part in sympy.preorder_traversal(node):
        if part.has(variable) and (part.is_Pow or part.is_Function):
            for term in sympy.Add.make_args(part.args[-1]):
                yield term.as_independent(variable, as_Add=False)[0]


def kinked(family: Family) -> sympy.Basic:
    """The members whose density has a kink or a step at a median of 0, for Q in z or x."""
    variable, (left, right) = family.variable, family.sides
    if variable == u:
        return sympy.false
    median, *jumps = (
        node.xreplace({variable: sympy.S.Zero})
        for node in (right, (right - left).diff(variable), (right - left).diff(variable, 2))
    )
    # A power of 0 is where Q' is 0 or infinite.
    parts = sympy.Tuple(median, *jumps)
    if parts.has(*_UNBOUNDED, sympy.DiracDelta) or any(p.base == 0 for p in parts.atoms(sympy.Pow)):
        return sympy.true
    return sympy.Eq(median, 0) & sympy.Or(*(sympy.Ne(jump, 0) for jump in jumps))


def laws(family: Family) -> list[Law]:
    """Each way in which parameters shift or stretch Q, also once one of the others is 0 or 1."""
    if family.density:
        return [
            Law(kind, tuple(symbol.name for symbol in group), fixed, rate)
            for (kind, group), fixed, rate in density_facts.laws(family)
        ]
    found, whole, scalable = [], [], []
    for symbol, parameter in zip(family.symbols, family.parameters, strict=True):
        if {parameter.lower, parameter.upper} <= {0, math.inf, -math.inf}:
            scalable.append(symbol)
        if (parameter.lower, parameter.upper) == (-math.inf, math.inf):
            whole.append(symbol)
            slopes = {sympy.expand_mul(side.diff(symbol)) for side in family.sides}
            if rate := _constant(slopes, family.variable, symbol):
                found.append(Law("shift", (symbol.name,), {}, rate))
    groups = [g for n in range(len(scalable)) for g in itertools.combinations(scalable, n + 1)]
    moves = [("stretch", group) for group in groups] + [("exponent", (one,)) for one in whole]
    for fixed, sides in _subfamilies(family, [law.names[0] for law in found]):
        zeros = {name for name, value in fixed.items() if value == 0}
        for kind, group in moves:
            names = tuple(symbol.name for symbol in group)
            is_known = any(
                set(law.names) - zeros == set(names) and law.fixed.items() <= fixed.items()
                for law in found
            )
            if is_known or not sides.free_symbols >= {family.variable, *group}:
                continue
            rates = {_log_rate(side, kind, group) for side in sides}
            if rate := _constant(rates, family.variable, *group):
                found.append(Law(kind, names, fixed, rate))
    return found


def _subfamilies(family: Family, shifts: list[str]) -> Iterator[tuple[dict[str, int], sympy.Tuple]]:
    """Fixed values, with the sides of Q there: none, the shifts at 0, and one more at 0 or 1."""
    fixed = dict.fromkeys(shifts, 0)
    point = {symbol: sympy.S.Zero for symbol in family.symbols if symbol.name in shifts}
    yield {}, sympy.Tuple(*family.sides)
    yield fixed, sympy.Tuple(*family.sides).xreplace(point)
    others = [symbol for symbol in family.symbols if symbol not in point]
    guards = [symbol - value for symbol in others for value in (0, 1) if len(others) > 1]
    for _, case, ((symbol, value),) in where_zero(family, guards):
        if case:
            sides = (sympy.factor(s) if s.is_rational_function() else s for s in case.sides)
            yield fixed | {symbol.name: int(value)}, sympy.Tuple(*sides).xreplace(point)


def _constant(rates: set[sympy.Expr], *moving: sympy.Symbol) -> sympy.Expr:
    """The one rate of both sides, if it is free of what moves, and otherwise 0."""
    rate = rates.pop()
    return sympy.S.Zero if rates or rate.has(sympy.nan, *moving) else rate


@functools.lru_cache(maxsize=4096)
def _log_rate(node: sympy.Expr, kind: str, group: tuple[sympy.Symbol, ...]) -> sympy.Expr:
    """The slope of log(node) as a group grows in proportion, or as an exponent gains.

    It is NaN where the form shows that it cannot be a constant.
    """
    if not node.has(*group):
        return sympy.S.Zero
    if node.is_Mul:
        return sympy.Add(*(_log_rate(part, kind, group) for part in node.args))
    if node.is_Add or node.func == sympy.Abs:
        rates = {_log_rate(part, kind, group) for part in node.args}
        return rates.pop() if len(rates) == 1 else sympy.nan
    if node.is_Symbol:
        return sympy.S.One if kind == "stretch" else sympy.nan
    if not (node.is_Pow or node.func == sympy.exp):
        return sympy.nan
    root, power = node.as_base_exp()
    gain = sum(power.diff(p) * (p if kind == "stretch" else 1) for p in group)
    return sympy.expand_mul(power * _log_rate(root, kind, group) + gain * sympy.log(root))


def edges(family: Family) -> Iterator[Edge]:
    """For each tail, the parameters of which its growth is a line or a power."""
    for index, (_, whole, term) in enumerate(tails(family)):
        pieces, absent = sympy.piecewise_fold(whole), term.absent
        for growth, test in pieces.args if pieces.is_Piecewise else [(pieces, sympy.true)]:
            for symbol, parameter in zip(family.symbols, family.parameters, strict=True):
                if growth.has(symbol) and (edge := _edge(growth, symbol, parameter)):
                    direction = sympy.Piecewise((0, absent), (edge[0], test), (0, True))
                    yield Edge(index, symbol.name, direction, edge[1])
            absent |= test


def _edge(
    growth: sympy.Expr, symbol: sympy.Symbol, parameter: Parameter
) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The direction in which a growth rises, and the place at which it reaches the limit."""
    if not (slope := growth.diff(symbol)).has(symbol):
        return sympy.sign(slope), (LIMIT - growth.xreplace({symbol: sympy.S.Zero})) / slope
    power = _constant({_log_rate(growth, "stretch", (symbol,))}, symbol)
    if not power or 0 not in (parameter.lower, parameter.upper):
        return None
    one = sympy.Integer(1 if parameter.upper > 0 else -1)
    size = growth.xreplace({symbol: one})
    direction = one * sympy.sign(power) * sympy.Max(0, sympy.sign(size))
    return direction, one * (LIMIT / size) ** (1 / power)
