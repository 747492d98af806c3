"""The closed forms of the asymptotic covariance at one member, against quadrature."""

import sympy

from lmomforge.core.arguments import Trim
from lmomforge.core.existence import doubled
from lmomforge.derive.formulas.covariance import combination
from lmomforge.derive.formulas.moments import case_of
from lmomforge.errors import Error
from lmomforge.verify.arithmetic.balls import to_mpmath
from lmomforge.verify.checks.comparer import Comparer
from lmomforge.verify.checks.conditions import converges
from lmomforge.verify.oracle.covariance import covariances
from lmomforge.verify.oracle.quadrature import Integral

_TRIMS: tuple[Trim, ...] = ((0, 1), (1, 1), (2, 3))
_ORDERS = (1, 3)
_MOST_DIGITS = 100


def check_covariance(comparer: Comparer) -> None:
    """At the first trim at which it exists, if the family has a closed form for it."""
    family, point, digits = comparer.family, comparer.point, comparer.report.digits
    trim = next((trim for trim in _TRIMS if converges(comparer, 2, doubled(trim))), None)
    case = case_of(family, point)
    if trim is None or digits > _MOST_DIGITS or combination(case, 1, 1, trim) is None:
        return
    try:
        found = covariances(family, point, _ORDERS, trim, digits + 2)
    except Error as error:
        comparer.leave_open(str(error))
        return
    truths = {pair: to_mpmath(ball, comparer.bits) for pair, ball in found.items()}
    for (r, s), value in truths.items():
        if (terms := combination(case, r, s, trim)) is not None:
            truth = Integral(value, comparer.ctx.sqrt(truths[r, r] * truths[s, s]))
            formula = sympy.Add(*(a * b for a, b in terms))
            what = f"the closed form of cov({r},{s}) at trim {trim}"
            comparer.closed_form(what, formula, comparer.evaluators(point), truth)
