"""Solving an equation in closed form, by undoing one operation after another."""

import sympy

from lmomforge.derive.declare.log_gamma import LogGammaQuantile, log_gamma_cdf
from lmomforge.derive.syntax.functions import FUNCTIONS

_INVERSES = {f.build: f.inverse for f in FUNCTIONS.values() if f.inverse}


def solve_for(variable: sympy.Symbol, side: sympy.Expr, value: sympy.Expr) -> sympy.Expr | None:
    """Solve side = value on the principal real branches. Whoever uses the root must check it."""
    if side == variable:
        return value
    if side.is_Add or side.is_Mul:
        fixed, rest = side.as_independent(variable)
        if rest != side:
            return solve_for(variable, rest, value - fixed if side.is_Add else value / fixed)
        return _lambert(variable, side, value) or _fractional(variable, side, value)
    if side.is_Pow and not side.exp.has(variable):
        return solve_for(variable, side.base, value ** (1 / side.exp))
    if side.is_Pow and not side.base.has(variable):
        return solve_for(variable, side.exp, sympy.log(value) / sympy.log(side.base))
    if side.func in _INVERSES:
        return solve_for(variable, side.args[0], _INVERSES[side.func](value))
    if isinstance(side, LogGammaQuantile):
        return solve_for(variable, side.args[1], log_gamma_cdf(side.args[0], value))
    return None


def _lambert(variable: sympy.Symbol, side: sympy.Expr, value: sympy.Expr) -> sympy.Expr | None:
    """v exp(rate v^n), for n of 1 or 2."""
    if not isinstance(growth := side / variable, sympy.exp):
        return None
    rate, n = growth.exp.as_coeff_exponent(variable)
    if rate.has(variable) or n not in (1, 2):
        return None
    if n == 1:
        return sympy.LambertW(rate * value) / rate
    return value * sympy.exp(-sympy.LambertW(2 * rate * value**2) / 2)


def _fractional(variable: sympy.Symbol, side: sympy.Expr, value: sympy.Expr) -> sympy.Expr | None:
    """(a y + b)/(c y + d), where y is one part that holds the variable wherever it appears."""
    y = sympy.Dummy("y", positive=True)
    parts = (part for part in sympy.preorder_traversal(side) if part.has(variable))
    for part in (part for part in parts if not (part.is_Add or part.is_Mul)):
        if (ratio := side.subs(part, y)).has(variable) or not ratio.is_rational_function(y):
            continue
        above, below = sympy.fraction(sympy.cancel(ratio))
        line = sympy.Poly(above - value * below, y)
        if line.degree() == 1 and part != side:
            return solve_for(variable, part, sympy.factor(-line.nth(0) / line.nth(1)))
    return None
