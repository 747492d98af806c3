"""The closed form of each property, as it is printed, against the oracle."""

from collections.abc import Iterator
from fractions import Fraction

import flint
import sympy
from flint import arb

from lmomforge.core.properties import PROPERTIES, Property
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas import properties as formulas
from lmomforge.derive.formulas.moments import case_of
from lmomforge.derive.rules.named_values import OutOfReachError
from lmomforge.errors import Error, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.checks.comparer import Comparer, Report
from lmomforge.verify.checks.points import Point
from lmomforge.verify.reference.evaluator import Evaluator
from lmomforge.verify.reference.folds import folds
from lmomforge.verify.reference.moments import Route
from lmomforge.verify.reference.properties import ball

_DIGITS, _BITS = 13, 320
_LEVELS = (Fraction(3, 10), Fraction(4, 5))
_EXPONENTS = (Fraction(-7, 2), Fraction(1, 4), Fraction(9, 2))
"""The outer ones test the condition, which must not let in one that diverges."""


def check_properties(report: Report, family: Family, members: list[Point]) -> None:
    """Check each formula once for each case of the family, at the first member where it holds."""
    if family.may_fold:  # Its ordinary members may all fold, and these seldom do.
        names = [parameter.name for parameter in family.parameters]
        members = [
            *members,
            {n: Fraction(1, 3 + i) if i % 2 else Fraction(1, 31 + i) for i, n in enumerate(names)},
        ]
    inside = (point for point in members if not family.complaint(point))
    rising = [p for p in inside if not folds(family, p)]
    for row in PROPERTIES.values():
        if not (found := formulas.general(family, row)):
            continue
        checked = set()
        for point in rising:
            if (case := case_of(family, point)) not in checked:
                comparer = Comparer(report, family, point)
                tried = [
                    _check(comparer, q, *found) for q in _quantities(comparer, row, found[1][0])
                ]
                checked |= {case} if any(tried) else set()


def _quantities(comparer: Comparer, row: Property, formula: sympy.Expr) -> Iterator[Quantity]:
    levels = _LEVELS if formula.has(sympy.Piecewise) else _LEVELS[1:]
    if not row.arguments:
        yield Quantity.of(row.name)
    elif row.arguments[0].letter == "x":
        for level in levels:
            inside = _truth(comparer, Quantity.of("quantile", level))
            yield Quantity.of(row.name, balls.to_fraction(inside))
    else:
        is_level = not row.arguments[0].admits(Fraction(-1))
        yield from (Quantity.of(row.name, value) for value in (levels if is_level else _EXPONENTS))


def _truth(comparer: Comparer, quantity: Quantity) -> arb:
    return ball(comparer.family, comparer.point, quantity, (0, 0), _DIGITS, route=Route.ORACLE)


def _check(
    comparer: Comparer, quantity: Quantity, letters: list[sympy.Symbol], closed: formulas.Closed
) -> bool:
    """Whether the formula holds here, and so was compared."""
    arguments = dict(zip(map(str, letters), quantity.arguments, strict=True))
    evaluator, (formula, condition) = Evaluator(comparer.point | arguments, _BITS, 128), closed
    try:
        if not evaluator.holds(condition):
            return False
        value = evaluator.run(lambda at: at(formula))
    except OutOfReachError:
        return False
    except ArithmeticError:
        value = arb.nan()
    try:
        truth = _truth(comparer, quantity)
    except UndecidedError as error:
        comparer.leave_open(str(error))
        return False
    except Error as error:
        if arb(value).is_finite():  # A ratio to a mean of 0 has no value either.
            comparer.fail(f"the closed form of {quantity} is said to hold. {error}")
        return False
    comparer.report.closed_forms += 1
    with flint.ctx.workprec(_BITS):
        if not abs(arb(value - truth)) <= (1 + abs(arb(truth))) / 10 ** (_DIGITS - 1):
            wrong, right = (arb(number).str(_DIGITS, radius=False) for number in (value, truth))
            comparer.fail(f"the closed form of {quantity} gives {wrong}, but should give {right}.")
    return True
