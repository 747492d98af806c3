"""Where a formula that is right fails, when it is evaluated in doubles as it is printed."""

import math
from typing import Any

import flint
import numpy as np
from flint import acb

from lmomforge.derive.syntax.functions import FUNCTIONS
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus.interpreter import Interpreter
from lmomforge.verify.audit.evaluate.comparison import BITS, Outcome
from lmomforge.verify.audit.evaluate.scope import Scope
from lmomforge.verify.audit.evaluate.truths import ClosedForms
from lmomforge.verify.audit.judge.identities import point
from lmomforge.verify.audit.judge.judgement import Fragility, written
from lmomforge.verify.audit.judge.usage import in_use
from lmomforge.verify.audit.read.statement import Statement
from lmomforge.verify.reference import doubles

TOLERANCE = 1e-8
"""Losing half the digits of a double counts as failing."""


class _FromDoubles(Interpreter):
    """Exact arithmetic on inputs that were rounded to doubles: the best that a formula can do."""

    def __init__(self, exact: Scope) -> None:
        super().__init__()
        self._exact = exact

    def name(self, text: str) -> Any:
        return _rational(_double(self._exact.name(text)))

    def call(self, function: str, arguments: list[Any]) -> Any:
        return self._exact.call(function, arguments)


class _InDoubles(_FromDoubles):
    """The same inputs, with every operation done in doubles."""

    def number(self, text: str) -> Any:
        return np.float64(text)

    def name(self, text: str) -> Any:
        return _double(self._exact.name(text))

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def call(self, function: str, arguments: list[Any]) -> Any:
        if function in FUNCTIONS and len(arguments) in FUNCTIONS[function].arities:
            return np.float64(doubles.FUNCTIONS[function](*arguments))
        return _double(self._exact.call(function, list(map(_rational, arguments))))


def _rational(value: float) -> flint.fmpq:
    return flint.fmpq(*value.as_integer_ratio())


def _double(value: Any) -> np.float64:
    return np.float64(float(balls.to_mpmath(balls.real(value), 64)))


def fragility(statement: Statement, held: list[Outcome]) -> Fragility | None:
    """The least extreme case that the source uses in which doubles fail, though the value fits."""
    claim = statement.claim
    if claim.relation != "=" or claim.limit or claim.within or statement.uses("integral", "diff"):
        return None
    if statement.has_series or statement.is_about_the_mode:
        return None
    names = {node.text for node in statement.right.walk() if node.kind == "name"}
    if not statement.family or not names & {p.name for p in statement.family.parameters}:
        return None
    # The reader spells the normal quantile with erfinv, which loses digits that are not theirs.
    written_out = " ".join((claim.right, *claim.where.values())).lower()
    if statement.uses("erfinv") and "erf" not in written_out:
        return None
    is_ratio = claim.left.startswith(("tau", "skew", "kurtosis"))
    for outcome in sorted(in_use(statement, held), key=_extremity):
        if isinstance(outcome.left, acb) or not 1e-300 < abs(true := _double(outcome.left)) < 1e300:
            continue
        with flint.ctx.workprec(BITS), np.errstate(all="ignore"):
            try:
                exact = Scope(statement, outcome.case, ClosedForms())
                best = _double(_FromDoubles(exact)(statement.right))
                value = _InDoubles(exact)(statement.right)
            except (ArithmeticError, ValueError):
                continue
            allowed = TOLERANCE * max(abs(true), is_ratio)
            if abs(best - true) <= allowed / 100 and not abs(value - true) <= allowed:
                return Fragility(
                    point(statement, outcome.case), repr(float(value)), written(outcome.left)
                )
    return None


def _extremity(outcome: Outcome) -> float:
    return sum(
        abs(math.log(abs(v.numerator)) - math.log(v.denominator))
        for v in outcome.case.values()
        if v
    )
