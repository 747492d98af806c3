"""Formulas whose decimals are rounded constants, as in lambda2 = 0.5642*sigma."""

import dataclasses
import itertools
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import flint
import numpy as np
from flint import acb, arb
from numpy.typing import NDArray
from scipy import optimize

from lmomforge.derive.syntax.tree import Node
from lmomforge.verify.audit.evaluate.comparison import BITS, Result, compare, digits_for
from lmomforge.verify.audit.evaluate.scope import Case
from lmomforge.verify.audit.evaluate.truths import ClosedForms
from lmomforge.verify.audit.judge.identities import Search
from lmomforge.verify.audit.judge.judgement import last_place
from lmomforge.verify.audit.read.statement import Statement
from lmomforge.verify.audit.search.cases import cases, is_slow

_DIGITS = range(3, 13)
_FITTED_CASES = 120
_FITTED_IF_SLOW = 8
_ROUNDS = 8
_CLOSENESS = 1e-5
"""The share of the rounding's reach that may be left over, after the decimals are fitted."""

Shifts = NDArray[np.float64]


def _looks_rounded(text: str) -> bool:
    """A whole number is exact, even if it is written with .0, as programs print them."""
    mantissa = text.lower().partition("e")[0]
    if not mantissa.partition(".")[2].strip("0"):
        return False
    return len(mantissa.replace(".", "").lstrip("0")) in _DIGITS


def rounding_explains(statement: Statement, failed: Case) -> bool:
    """Whether an identity holds with one value for each decimal, which rounds to that decimal."""
    if not statement.claim.is_equality:
        return False
    decimals = _Decimals(statement)
    # Most failures are far beyond any rounding, which the one case shows at once.
    if not decimals.texts or (shifts := decimals.fitted([failed])) is None:
        return False
    most = _FITTED_IF_SLOW if is_slow(statement) else _FITTED_CASES
    others = (case for case, _ in itertools.islice(cases(statement), most) if case != failed)
    if (shifts := decimals.fitted([failed, *others])) is None:
        return False
    # The search starts again, because a kink moves with the decimal that places it.
    return all(
        outcome.result is not Result.FAILS or decimals.is_close(outcome.case, shifts)
        for outcome, *_ in Search(decimals.shifted(shifts))
    )


class _Decimals:
    """The unknown true values, each as a shift in half units of its decimal's last place."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.numbers = [n for n in statement.nodes if n.kind == "number" and _looks_rounded(n.text)]
        self.texts = list(dict.fromkeys(number.text for number in self.numbers))
        self._gaps: dict[object, Any] = {}

    def shifted(self, shifts: Shifts) -> Statement:
        values = {
            text: Fraction(Decimal(text)) + Fraction(float(shift)) * last_place(text) / 2
            for text, shift in zip(self.texts, shifts, strict=True)
        }
        changes = {number: Node("number", str(values[number.text])) for number in self.numbers}
        left, right = self.statement.left.replaced(changes), self.statement.right.replaced(changes)
        return dataclasses.replace(self.statement, left=left, right=right)

    def gap(self, case: Case, shifts: Shifts) -> Any:
        """The difference of the sides. Raises ArithmeticError if it has no real value."""
        if (key := (*case.items(), *shifts)) not in self._gaps:
            self._gaps[key] = self._gap(case, shifts)
        return self._gaps[key]

    def _gap(self, case: Case, shifts: Shifts) -> Any:
        outcome = compare(self.shifted(shifts), case, ClosedForms(), digits_for(self.statement))
        if outcome.left is None or outcome.right is None:
            raise ArithmeticError
        with flint.ctx.workprec(BITS):
            gap = acb(outcome.left - outcome.right)
        if not gap.is_finite() or gap.imag != 0:
            raise ArithmeticError
        return gap.real

    def moves(self, case: Case, shifts: Shifts) -> Iterator[tuple[Any, Any]]:
        """For each decimal, the gap with it half a unit lower and half a unit higher."""
        for step in np.eye(len(shifts)):
            yield self.gap(case, shifts - step), self.gap(case, shifts + step)

    def is_close(self, case: Case, shifts: Shifts) -> bool:
        try:
            reach = sum((abs(high - low) / 2 for low, high in self.moves(case, shifts)), arb(0))
            return not abs(self.gap(case, shifts)) > _CLOSENESS * reach
        except ArithmeticError:
            return False

    def fitted(self, chosen: list[Case]) -> Shifts | None:
        """The shifts that close the gaps, by Newton's method. The first case must be closed."""
        shifts = np.zeros(len(self.texts))
        rows = [(case, *row) for case in chosen if (row := self._row(case, shifts))]
        for _ in range(_ROUNDS if rows else 0):
            try:
                gaps = np.array([float(self.gap(case, shifts) / reach) for case, reach, _ in rows])
            except ArithmeticError:
                return None
            if not abs(gaps).max() < 1e6:
                return None
            if abs(gaps).max() < _CLOSENESS**2:
                break
            slopes = np.array([slope for *_, slope in rows])
            bounds = (-1 - shifts, 1 - shifts)
            shifts = shifts + optimize.lsq_linear(slopes, -gaps, bounds, "bvls", tol=1e-15).x
        is_steep = not rows or rows[0][0] is not chosen[0]
        return (
            shifts if (is_steep and len(chosen) == 1) or self.is_close(chosen[0], shifts) else None
        )

    def _row(self, case: Case, shifts: Shifts) -> tuple[Any, list[float]] | None:
        """How far rounding can move a gap, and each decimal's share, where that is about linear."""
        try:
            middle, moves = self.gap(case, shifts), list(self.moves(case, shifts))
        except ArithmeticError:
            return None
        reach = sum((abs(high - low) / 2 for low, high in moves), arb(0))
        bend = sum((abs(high + low - 2 * middle) for low, high in moves), arb(0))
        if not (bend < reach / 10 and middle.rad() < reach * _CLOSENESS):
            return None
        return reach, [float((high - low) / 2 / reach) for low, high in moves]
