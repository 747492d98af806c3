"""A Q that has one formula for some members and another for the rest, as a family for each."""

from dataclasses import replace

import sympy
from sympy.core.relational import Relational

from lmomforge.derive.declare.domains import Constraint
from lmomforge.derive.declare.family import Family


def branches(family: Family) -> list[tuple[sympy.Basic, Family]]:
    """The members that pass Q's first test of its parameters and the others, if it has a test."""
    tests = () if family.density else sympy.Tuple(*family.sides).atoms(Relational)
    if not (tests := {test for test in tests if not test.has(family.variable)}):
        return []
    test, found = next(sympy.ordered(tests)), []
    for holds in (test, ~test):
        outcomes = {holds: sympy.true, ~holds: sympy.false}
        left, right = (side.xreplace(outcomes) for side in family.sides)
        constraints = (*family.constraints, *_as_constraints(holds))
        found.append((holds, replace(family, sides=(left, right), constraints=constraints)))
    return found


def _as_constraints(test: Relational) -> list[Constraint]:
    """A branch has no special members beyond its test, where its formula need not be real."""
    if isinstance(test, sympy.Eq | sympy.Ne):
        return []
    return [Constraint(str(test), test.gts - test.lts, isinstance(test, sympy.Lt | sympy.Gt))]
