"""Marking each answer against its reference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from lmomforge.verify.arithmetic.contexts import to_real
from lmomforge.verify.grading.answers import Answer, Number
from lmomforge.verify.grading.cases import Asked, Case, trim_in_doubles
from lmomforge.verify.grading.truth import DOUBLE_DIGITS, Oracle, Truth

RIGHT, EXCUSED, UNDECIDED = "right", "ill-conditioned", "undecided"
INACCURATE, MISSING, NO_MOMENT = "inaccurate", "missing", "no moment"


@dataclass(frozen=True)
class Mark:
    """The verdict on one answer."""

    family: str
    parameters: dict[str, float]
    trim: tuple[float, float]
    quantity: str
    value: float
    reference: str
    verdict: str
    digits: float | None
    """The correct digits, or None if there is nothing to count, as after a right refusal."""
    note: str = ""
    line: int | None = None

    @property
    def failed(self) -> bool:
        """Whether the answer is wrong."""
        return self.verdict in (INACCURATE, MISSING, NO_MOMENT)


def mark_all(answers: Sequence[Answer], oracle: Oracle) -> list[Mark]:
    """A mark for each answer, in order."""
    asked: dict[Case, list[Asked]] = {}
    for answer in answers:
        asked.setdefault(as_computed(answer.case, oracle), []).append(answer.quantity)
    for case, quantities in asked.items():
        oracle.truths(case, quantities)
    return [_mark(answer, oracle) for answer in answers]


def as_computed(case: Case, oracle: Oracle) -> Case:
    """The case that the implementation saw: in doubles, 0.1 is not 1/10."""
    rounded = tuple((name, Fraction(value)) for name, value in case.doubles.items())
    return replace(case, parameters=rounded) if oracle.in_doubles else case


def correct_digits(value: Number, truth: Truth, oracle: Oracle) -> float:
    """Minus the logarithm of the error, from 0 to the most that can be told."""
    most = oracle.reference_digits - (9 if oracle.in_doubles else 4)
    error = _error(value, truth, oracle) / truth.size
    return float(min(max(-oracle.ctx.log10(error), 0), most))


def is_number(value: Number) -> bool:
    """Whether it is finite."""
    return isinstance(value, Fraction) or math.isfinite(value)


def _error(value: Number, truth: Truth, oracle: Oracle) -> Any:
    return abs(to_real(oracle.ctx, Fraction(value)) - truth.value)


def _mark(answer: Answer, oracle: Oracle) -> Mark:
    case = as_computed(answer.case, oracle)
    truth = oracle.truth(case, answer.quantity)
    verdict, digits, note = _judge(answer, case, truth, oracle)
    if verdict == MISSING and not answer.crashed and case != answer.case:
        # Rounding a decimal may have carried it just inside the edge of existence.
        meant = oracle.truth(answer.case, answer.quantity)
        if meant.absent:
            truth, verdict, digits, note = meant, RIGHT, None, ""
    return Mark(
        case.family.name,
        case.doubles,
        trim_in_doubles(case.trim),
        str(answer.quantity),
        _as_double(answer.value),
        oracle.text(truth),
        verdict,
        digits,
        note,
        answer.line,
    )


def _judge(
    answer: Answer, case: Case, truth: Truth, oracle: Oracle
) -> tuple[str, float | None, str]:
    value = answer.value
    if answer.crashed:
        return MISSING, 0.0, answer.remark
    if truth.absent:
        return (NO_MOMENT, 0.0, truth.reason) if is_number(value) else (RIGHT, None, "")
    if truth.value is None:
        return UNDECIDED, None, truth.reason
    if not truth.fits:
        tiny = abs(_as_double(value)) <= 1e-300 and truth.size < 1
        if tiny or not is_number(value):
            return EXCUSED, None, "The value is at or beyond the limits of doubles."
    if not is_number(value):
        return MISSING, 0.0, answer.remark
    digits = correct_digits(value, truth, oracle)
    if digits >= oracle.digits:
        return RIGHT, digits, ""
    allowed = oracle.tolerance(case, answer.quantity)
    if oracle.digits == DOUBLE_DIGITS:
        allowed += truth.size / 2**53  # Even the nearest double may lack the sixteenth digit.
    needed = float(-oracle.ctx.log10(allowed / truth.size))
    note = f"Its conditioning allows {needed:.1f} digits." if needed < oracle.digits - 0.1 else ""
    return EXCUSED if _error(value, truth, oracle) <= allowed else INACCURATE, digits, note


def _as_double(value: Number) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
