"""How heavy each tail is, for the general member of a family and for each that differs from it."""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from lmomforge.derive.declare import special_members
from lmomforge.derive.declare.branches import branches
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.special_members import Special
from lmomforge.derive.declare.splices import outermost
from lmomforge.derive.declare.variables import z
from lmomforge.derive.syntax.functions import Is, having
from lmomforge.derive.tails import leading
from lmomforge.derive.tails.density import heavy_tails
from lmomforge.derive.tails.rates import End
from lmomforge.derive.tails.remainders import steady
from lmomforge.derive.tails.symbols import VARYING
from lmomforge.errors import UndecidedError

_DEEPEST = 3
"""A member that is special in more ways than this at once is not read with its family."""


class Term(NamedTuple):
    """The term of Q that makes a tail heavy."""

    absent: sympy.Basic = sympy.false
    """The members that lack it."""
    log_power: sympy.Expr = sympy.S.Zero


class Tail(NamedTuple):
    """Q behaves like p^-growth (-log p)^log_power, for p the probability of the tail.

    Either power is NaN where it cannot be told.
    """

    side: int
    growth: sympy.Expr
    term: Term = Term()

    @property
    def effective(self) -> sympy.Expr:
        """The growth of any member."""
        return sympy.Piecewise((0, self.term.absent), (self.growth, True))

    @property
    def has_logarithm(self) -> bool:
        """Whether the logarithm may let a moment exist on the edge."""
        return not all(value.is_extended_nonnegative for value in _values(self.term.log_power))


def _values(node: sympy.Expr) -> list[sympy.Expr]:
    if isinstance(node, sympy.Piecewise):
        return [value for piece, _ in node.args for value in _values(piece)]
    return [node]


_UNTOLD = [Tail(side, sympy.nan) for side in (0, 1)]


@functools.cache
def tails(family: Family) -> list[Tail]:
    """Each way in which a tail can be heavy."""
    if family.density:
        return [
            Tail(side, growth, Term(sympy.Not(present).to_nnf(), log_power))
            for side, (growth, log_power), present in heavy_tails(family)
        ]
    if branched := branches(family):
        return [
            tail._replace(term=tail.term._replace(absent=tail.term.absent | ~test))
            for test, branch in branched
            for tail in tails(branch)
        ]
    cases = [*special_cases(family), Special(sympy.true, family)]
    if len(cases) == 2 and (lighter := _lightened(_general(family), cases[0])) is not None:
        return lighter
    found, earlier = [], list[sympy.Basic]()
    for test, case, _ in cases:
        elsewhere = sympy.Or(sympy.Not(test).to_nnf(), *earlier)
        for side, growth, (absent, log_power) in _general(case) if case else _UNTOLD:
            found.append(Tail(side, growth, Term(absent | elsewhere, log_power)))
        earlier.append(test)
    return found


def _lightened(general: list[Tail], special: Special) -> list[Tail] | None:
    """The general tails, with the special members that lack each, unless those have others."""
    lacking = dict.fromkeys(general, sympy.true)
    for own in _general(special.family) if special.family else _UNTOLD:
        same = [tail for tail in general if _powers(tail, special) == _powers(own, special)]
        absences = [special.on(tail.term.absent) for tail in same]
        zeros = {test.lhs: test.rhs for test in absences if isinstance(test, sympy.Eq)}
        if not (same and (sympy.false in absences or own.term.absent.subs(zeros) is sympy.true)):
            return None
        lacking |= {tail: lacking[tail] & own.term.absent for tail in same}
    return [
        tail._replace(term=tail.term._replace(absent=tail.term.absent | (special.test & absent)))
        for tail, absent in lacking.items()
    ]


def _powers(tail: Tail, special: Special) -> tuple[int, sympy.Expr, sympy.Expr]:
    """What decides existence. All powers of the logarithm from 0 up decide alike."""
    log_power = special.on(tail.term.log_power) if tail.has_logarithm else sympy.S.Zero
    return tail.side, sympy.expand(special.on(tail.growth)), sympy.expand(log_power)


@functools.cache
def special_cases(family: Family) -> list[Special]:
    """The members whose tails are not those of the general one. The first that applies counts."""
    if family.density:
        return []  # Its tails name their own members.
    if branched := branches(family):
        cases = ((test, case) for test, branch in branched for case in special_cases(branch))
        return [case._replace(test=test & case.test) for test, case in cases]
    kept = [Special(sympy.true, family)]
    for special in sorted(_candidates(family, 1), key=_specialness):
        covering = next(other for other in kept if special.on(other.test) is sympy.true)
        if _essence(special.family, special) != _essence(covering.family, special):
            kept.insert(0, special)
    return kept[:-1]


def _specialness(special: Special) -> tuple[int, bool]:
    return len(sympy.And.make_args(special.test)), special.family is not None


def _candidates(family: Family, depth: int) -> list[Special]:
    """The members at which the general reading may fail, and those at which theirs may."""
    found = []
    for test, case, values in special_members.where_zero(family, _guards(family)):
        if case is None or depth > _DEEPEST or not _is_readable(case, family):
            found.append(Special(test, None, values))
            continue
        found.append(Special(test, case, values))
        for inner in _candidates(case, depth + 1):
            found.append(Special(test & inner.test, inner.family, values + inner.values))
    return found


def _is_readable(case: Family, family: Family) -> bool:
    """Whether a case has tails that can be read, with no new difference that leaves nothing."""
    try:
        _general(case)
    except UndecidedError:
        return False
    nothing = leading.Guard(sympy.S.Zero, is_difference=True)
    return 0 not in _cancelling(case) and nothing not in fragile(case) - fragile(family)


def _essence(family: Family | None, special: Special) -> set[tuple[sympy.Basic, ...]]:
    """The tails of a family that are left at special members of it."""
    left = set()
    for tail in _general(family) if family else _UNTOLD:
        absent, growth = special.on(tail.term.absent), special.on(tail.growth)
        if absent is not sympy.true and (growth is sympy.nan or _can_be_positive(growth)):
            tests = map(_tidied, sympy.Or.make_args(absent))
            left.add((sympy.Or(*tests), *_powers(tail, special)))
    return left


def _tidied(test: sympy.Basic) -> sympy.Basic:
    return special_members.is_zero(test.lhs - test.rhs) if test.is_Relational else test


@functools.cache
def stable_terms(family: Family, side: int) -> tuple[sympy.Expr, ...]:
    """The terms of Q on one side, in the form in which nothing cancels for the general member."""
    return tuple(sympy.Add.make_args(steady(family, outermost(family.sides[side], side), side)))


@functools.cache
def _general(family: Family) -> list[Tail]:
    """The tails of the members at which nothing vanishes but the coefficient of a whole term."""
    found, gaussian = set(), family.variable == z
    for side in (0, 1):
        for term in stable_terms(family, side):
            coefficient = term.as_independent(*VARYING, as_Add=False)[0]
            if growths := _growths(term, side, gaussian):
                absent = special_members.is_zero(coefficient)
                about = Term(absent, leading.log_power(term, side, gaussian))
                found |= {Tail(side, growth, about) for growth in growths}
    return sorted(found, key=str)


@functools.cache
def _growths(term: sympy.Expr, side: int, gaussian: bool) -> list[sympy.Expr]:
    try:
        rate = End(side, gaussian).rate(term)
    except UndecidedError:
        if (rate := leading.growth(term, side, gaussian)).has(sympy.nan, sympy.Dummy):
            raise
    return list(filter(_can_be_positive, _alternatives(rate)))


def _guards(family: Family) -> Iterator[sympy.Expr]:
    """Expressions at whose zeros the general reading may fail."""
    if not family.parameters:
        return
    yield from special_members.closed_ends(family)
    for declared in {outermost(side, index) for index, side in enumerate(family.sides)}:
        for term in sympy.Add.make_args(declared):
            kernel = term.as_independent(family.variable, as_Add=False)[1]
            factors = sympy.Tuple(*sympy.Mul.make_args(kernel))
            yield from special_members.inner_coefficients(factors, family.variable)
    yield from (guard.value for guard in fragile(family))
    yield from _cancelling(family)


@functools.cache
def fragile(family: Family) -> set[leading.Guard]:
    """Expressions at whose zeros a part of the stable form cancels in a tail."""
    found, gaussian = set(), family.variable == z
    for side in (0, 1):
        for term in stable_terms(family, side):
            for part in [term] if _growths(term, side, gaussian) else _unbounded_parts(term):
                found |= leading.fragile(part, side, gaussian)
    return found


def _unbounded_parts(node: sympy.Expr) -> list[sympy.Expr]:
    """The parts of a light term that could make it heavy, if something in them vanished."""
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_positive):
        return [part for operand in node.args for part in _unbounded_parts(operand)]
    return [] if node.func in having(Is.BOUNDED) else [node]


@functools.cache
def _cancelling(family: Family) -> set[sympy.Expr]:
    found, gaussian = set(), family.variable == z
    for side in (0, 1):
        heavy = [term for term in stable_terms(family, side) if _growths(term, side, gaussian)]
        if len(heavy) > 1:
            for group in {*itertools.combinations(heavy, 2), tuple(heavy)}:
                found |= leading.cancelling(list(group), side, gaussian)
    return found


def _can_be_positive(growth: sympy.Expr) -> bool:
    unsigned = [s for s in growth.free_symbols if not (s.is_nonnegative or s.is_nonpositive)]
    halves = [(sympy.Dummy(nonnegative=True), sympy.Dummy(nonpositive=True)) for _ in unsigned]
    return not all(
        growth.xreplace(dict(zip(unsigned, signed, strict=True))).is_extended_nonpositive
        for signed in itertools.product(*halves)
    )


def _alternatives(growth: sympy.Expr) -> list[sympy.Expr]:
    """Expressions whose greatest is the growth, wherever that is positive."""
    factor, rest = growth.as_independent(sympy.Max, as_Add=False)
    if isinstance(rest, sympy.Max) and factor.is_positive:
        return [each for part in rest.args for each in _alternatives(factor * part)]
    return [growth if growth.has(sympy.Piecewise) else sympy.factor(growth)]
