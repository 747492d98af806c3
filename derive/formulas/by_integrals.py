"""L-moments in letters where no rule serves: by their definition, in the integral W."""

import sympy
from sympy import Expr

from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.cdf import closed_cdf
from lmomforge.derive.rules.named import unreduced, unused
from lmomforge.errors import Error


def by_integrals(family: Family, r: Expr | int, trim: tuple[Expr, Expr]) -> Expr:
    """The definition of lambda_r, as a difference of the means of order statistics."""
    order, below, above = map(sympy.S, (r, *trim))
    taken = {symbol.name for symbol in sympy.Tuple(order, below, above).free_symbols}
    if not family.density and family.variable.name in taken:
        raise Error(
            f"{family.variable} is the variable of integration for {family.name}. Choose another"
            " letter."
        )
    j = sympy.Symbol(unused("j", taken | {symbol.name for symbol in family.symbols}))
    powers = (order + below - 1 - j, above + j)
    integral = unreduced(family, closed_cdf)(1, *powers, *family.symbols)
    count = order + below + above
    ways = sympy.binomial(order - 1, j) * sympy.binomial(count - 1, powers[1])
    summand, front = (-1) ** j * ways * integral, count / order
    if order.is_Integer:
        return front * sympy.Add(*(summand.xreplace({j: sympy.S(n)}) for n in range(order)))
    return front * sympy.Sum(summand, (j, 0, order - 1))
