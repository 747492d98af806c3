"""Repeating a failure without our closed forms, before it may be called a refutation."""

import flint

from lmomforge.errors import UndecidedError
from lmomforge.verify.audit.comparison import BITS, Outcome, Result, judge
from lmomforge.verify.audit.scope import Scope
from lmomforge.verify.audit.statement import Statement
from lmomforge.verify.audit.truths import ClosedForms, Quadrature

_MOST_QUADRATURE_DIGITS = 150


def retest(
    statement: Statement, outcome: Outcome, digits: int, thorough: bool = False
) -> tuple[Outcome, str]:
    """The same case without our closed forms, and the name of the route taken."""
    asked = ClosedForms()
    with flint.ctx.workprec(6 * BITS):
        scope = Scope(statement, outcome.case, asked)
        scope.is_thorough = thorough
        again = judge(scope, statement, outcome.case, digits)
        if thorough and again.result is not Result.FAILS:
            return again, "quadrature"
        if not asked.was_asked:
            if statement.uses("integral"):
                return again, "quadrature"
            if statement.uses("quantile", "cdf", "pdf"):
                return again, "the quantile function"
            return again, "all subsamples" if statement.is_sampled else "ball arithmetic"
        scope = Scope(statement, outcome.case, Quadrature(digits + 10, asked.requests))
        return judge(scope, statement, outcome.case, digits), "quadrature"


def confirm(statement: Statement, outcome: Outcome) -> tuple[Outcome, str] | None:
    """Repeat a failure by quadrature, with as many digits as it takes."""
    needed = 10 * (outcome.agreeing_digits // 10 + 2)
    for digits in (needed, 2 * needed + 20):
        try:
            if digits <= _MOST_QUADRATURE_DIGITS:
                again, route = retest(statement, outcome, digits, statement.uses("integral"))
                if again.result is Result.FAILS:
                    return again, route
        except UndecidedError:
            break
    return None
