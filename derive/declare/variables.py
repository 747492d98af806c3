"""The variables in which a quantile function is written."""

import sympy

u = sympy.Symbol("u", positive=True)
"""Uniform on (0, 1)."""
z = sympy.Symbol("z", real=True)
"""Standard normal."""
x = sympy.Symbol("x", real=True)
"""Standard logistic."""

LEVELS = {u: u, z: (1 + sympy.erf(z / sympy.sqrt(2))) / 2, x: 1 / (1 + sympy.exp(-x))}
"""The probability below each."""
MEDIANS = {u: sympy.S.Half, z: sympy.S.Zero, x: sympy.S.Zero}


def mirrored(expression: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """The same at the level 1 - u."""
    return expression.xreplace({variable: 2 * MEDIANS[variable] - variable})
