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
RANGES = {u: (sympy.S.Zero, sympy.S.One), z: (-sympy.oo, sympy.oo), x: (-sympy.oo, sympy.oo)}
IN_U = {u: u, z: sympy.sqrt(2) * sympy.erfinv(2 * u - 1), x: sympy.log(u / (1 - u))}


def mirrored(expression: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """The same at the level 1 - u."""
    return expression.xreplace({variable: 2 * MEDIANS[variable] - variable})
