"""Repeating a failure with both sides vouched for, before it may be called a refutation."""

import flint

from lmomforge.errors import UndecidedError
from lmomforge.verify.audit.evaluate.comparison import INTEGRAL_DIGITS
from lmomforge.verify.audit.evaluate.outcome import BITS, Outcome, Result, judge
from lmomforge.verify.audit.evaluate.truths import ROUGH_DIGITS, ClosedForms, Vouched
from lmomforge.verify.audit.read.kinds import FUNCTION_ARGUMENTS
from lmomforge.verify.audit.read.statement import Statement

_MOST_QUADRATURE_DIGITS = 150


def retest(statement: Statement, outcome: Outcome, digits: int) -> tuple[Outcome, str]:
    """The same case by the confirming route, and the name of that route."""
    is_density = bool(statement.family and statement.family.density)
    asked = ClosedForms(ROUGH_DIGITS // 2)  # which only finds out what must be vouched for
    if statement.has_series:
        with flint.ctx.workprec(2 * BITS):
            again = judge(statement, outcome.case, Vouched(digits + 4), digits)
        return again, "quadrature" if statement.family else "a bound on the tail"
    with flint.ctx.workprec(6 * BITS):
        again = judge(statement, outcome.case, asked, digits)
        if asked.was_asked:
            truths = Vouched(digits + (4 if is_density else 10), asked.requests)
            return judge(statement, outcome.case, truths, digits), "quadrature"
    if statement.uses("integral"):
        return again, "quadrature"
    if statement.uses(*FUNCTION_ARGUMENTS):
        return again, "the density" if is_density else "the quantile function"
    return again, "all subsamples" if statement.is_sampled else "ball arithmetic"


def confirm(statement: Statement, outcome: Outcome) -> tuple[Outcome, str] | None:
    """Repeat a failure with as many digits as it takes. None unless it is then certain."""
    if not outcome.is_vouched:
        return None
    needed = 10 * (outcome.agreeing_digits // 10 + 2)
    if statement.family and statement.family.density:  # whose digits are dear
        needed = INTEGRAL_DIGITS + 4 * (outcome.agreeing_digits // 4)
    for digits in (needed, 2 * needed + 20):
        if digits > _MOST_QUADRATURE_DIGITS:
            break
        try:
            again, route = retest(statement, outcome, digits)
        except UndecidedError:
            break
        if again.result is Result.FAILS and again.is_vouched:
            return again, route
        if statement.has_series:  # More digits do not narrow its tail.
            break
    return None
