"""The value of a closed form that is a sum of products, at a removable pole too."""

import contextlib
from collections.abc import Callable
from typing import Any

import sympy
from flint import fmpq

from lmomforge.derive.formulas.moments import Combination
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.reference import laurent
from lmomforge.verify.reference.evaluator import Evaluator


def total(
    evaluator: Evaluator, terms: Combination, is_continuous: Callable[[], bool] = lambda: True
) -> Any:
    """The value of a combination, or its limit. A term that is multiplied by 0 is not computed."""

    def is_absent(coefficient: sympy.Expr) -> bool:
        if coefficient.is_Rational:
            return not coefficient.p
        with contextlib.suppress(ArithmeticError):
            return bool(evaluator.run(lambda at: at(coefficient)) == 0)
        return False

    kept = [(a, b) for a, b in terms if not is_absent(a)]

    def compute(at: Evaluator) -> Any:
        return sum((at(a) * at(b) for a, b in kept), fmpq(0))

    with contextlib.suppress(ZeroDivisionError, ImpreciseError):
        return evaluator.run(compute)
    if not is_continuous():
        raise ImpreciseError
    with contextlib.suppress(ImpreciseError):
        return laurent.at_pole(evaluator, kept)
    return evaluator.limit(compute)
