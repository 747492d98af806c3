"""Whether a formula holds in one case."""

import flint

from lmomforge.verify.audit.evaluate import limits
from lmomforge.verify.audit.evaluate.outcome import BITS, Outcome, Result, judge
from lmomforge.verify.audit.evaluate.scope import Case
from lmomforge.verify.audit.evaluate.truths import ROUGH_DIGITS, ClosedForms, Truths
from lmomforge.verify.audit.read.statement import Statement

__all__ = ["BITS", "DIGITS", "INTEGRAL_DIGITS", "Outcome", "Result", "compare", "digits_for"]

DIGITS = 40
"""Two sides agree when their balls overlap, and are this narrow."""
INTEGRAL_DIGITS = 12
SERIES_DIGITS = 8


def digits_for(statement: Statement) -> int:
    """The digits to which a claim's sides must agree."""
    if statement.has_series:
        return SERIES_DIGITS
    return INTEGRAL_DIGITS if statement.is_dear else DIGITS


def closed_forms_for(statement: Statement) -> ClosedForms:
    """With no more digits of a quadrature than the comparison needs."""
    is_plain = statement.uses("integral") or statement.claim.limit or not statement.is_dear
    return ClosedForms() if is_plain else ClosedForms(ROUGH_DIGITS)


def compare(statement: Statement, case: Case, truths: Truths, digits: int) -> Outcome:
    """Test one case, at a higher precision if the first leaves it unclear."""
    if statement.claim.limit:
        with flint.ctx.workprec(6 * BITS):
            return limits.compare(statement, case, truths, digits)
    with flint.ctx.workprec(BITS):
        outcome = judge(statement, case, truths, digits)
    if outcome.result is not Result.UNCLEAR or statement.is_dear:
        return outcome
    with flint.ctx.workprec(6 * BITS):
        return judge(statement, case, truths, digits)
