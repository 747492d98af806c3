"""Other spellings of Q, for the members at and near which the general one cancels in a tail.

1 - p u loses the upper tail as p nears 1. There it is written 1 - u - (p - 1) u instead.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy

from lmomforge.derive.declare import special_members
from lmomforge.derive.declare.branches import branches
from lmomforge.derive.declare.domains import Constraint, margins_of
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import divisors
from lmomforge.derive.declare.splices import is_spliced
from lmomforge.derive.tails import growth
from lmomforge.derive.tails.symbols import VARYING, Exp

_NEAR = sympy.Rational(1, 16)


class Spelling(NamedTuple):
    """A family to be used where a test holds, and what its extra symbols stand for."""

    test: sympy.Basic
    family: Family
    meanings: dict[sympy.Symbol, sympy.Expr]


@functools.cache
def spellings(family: Family, prefix: str = "offset") -> list[Spelling]:
    """The first whose test holds is to be used, and otherwise the family's own."""
    if branched := branches(family):
        return [
            own._replace(test=test & own.test)
            for number, (test, branch) in enumerate(branched)
            for own in [*spellings(branch, f"{prefix}{number}"), Spelling(sympy.true, branch, {})]
            if not branches(own.family)
        ]
    differences = (guard.value for guard in growth.fragile(family) if guard.is_difference)
    fragile = special_members.where_zero(family, differences)
    switched_off = special_members.where_zero(family, _beside_overflow(family))
    specials = [*growth.special_cases(family), *fragile, *switched_off, *_only_limits(family)]
    cases = {case.test: case.family for case in specials}
    found = [Spelling(test, case, {}) for test, case in cases.items() if case]
    for symbol, value in (case.values[0] for case in fragile if case.family):
        if value != 0:
            found.append(_near(family, symbol, value, f"{prefix}{len(found)}"))
    return found


def _only_limits(family: Family) -> Iterator[special_members.Special]:
    """The members at which the stable form still divides 0 by 0."""
    terms = sympy.Tuple(*growth.stable_terms(family, 0), *growth.stable_terms(family, 1))
    if is_spliced(family.sides):
        terms = sympy.Tuple(*family.sides)
    for divisor in divisors(family):
        roots = sympy.solve(divisor, dict=True) if len(divisor.free_symbols) == 1 else []
        if any(terms.xreplace(root).has(sympy.nan, sympy.zoo) for root in roots):
            yield from special_members.where_zero(family, [divisor])


def _beside_overflow(family: Family) -> Iterator[sympy.Expr]:
    """The coefficients in an exponent that multiply something which may overflow."""
    for side in (0, 1):
        for call in sympy.Tuple(*growth.stable_terms(family, side)).atoms(Exp):
            for term in sympy.Add.make_args(call.args[0]):
                coefficient, kernel = term.as_independent(*VARYING, as_Add=False)
                if any(part.as_base_exp()[0].func == Exp for part in sympy.Mul.make_args(kernel)):
                    yield coefficient


def _near(family: Family, symbol: sympy.Symbol, value: sympy.Expr, name: str) -> Spelling:
    step = sympy.Symbol(name, real=True)

    def has_step(node: sympy.Expr) -> bool:
        return bool(node.is_Add and node.has(step) and node.has(family.variable))

    left, right = (
        side.xreplace({symbol: value + step}).replace(has_step, sympy.expand_mul)
        for side in family.sides
    )
    test = abs(symbol - value) < _NEAR * abs(value)
    margins = margins_of(family.parameters, family.constraints)
    moved = (margin.xreplace({symbol: value + step}) for margin in margins)
    constraints = tuple(Constraint("", margin, strict=False) for margin in moved)
    near = replace(family, sides=(left, right), constraints=constraints)
    return Spelling(test, near, {step: symbol - value})
