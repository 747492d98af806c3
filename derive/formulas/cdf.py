"""The cdf and the pdf, where the quantile function can be inverted in closed form."""

import functools
from fractions import Fraction

import sympy

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.isolate import solve_for
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import LEVELS, MEDIANS, x
from lmomforge.derive.rules.densities.functions import closed_pieces, mass
from lmomforge.derive.rules.integral_in_x import joined
from lmomforge.derive.tails.symbols import value

__all__ = ["cdf_and_pdf", "closed_cdf", "closed_pieces", "mass", "root"]


@functools.cache
def root(family: Family, side: int) -> sympy.Expr | None:
    """The family's variable in terms of `value`, on one side of the median."""
    found = solve_for(family.variable, family.sides[side], value)
    if found is None or family.sides[side].has(LogGammaQuantile):
        return found
    # Undoing a power can take the wrong branch, so the root is tried on members of each sign.
    level = MEDIANS[family.variable] + sympy.Rational(3, 10) * (1 if side else -1)
    for signed in (0.3, -0.2):
        shapes = {p.name: Fraction(p.inside(1.25, signed)) for p in family.parameters}
        point = {symbol: v.evalf(30) for symbol, v in family.point(shapes).items()}
        height = family.sides[side].xreplace(point | {family.variable: level}).evalf(30)
        miss = (found.xreplace(point | {value: height}) - level).evalf(30)
        if not (miss.is_Number and miss.is_finite and abs(miss) < 1e-15):
            return None
    return found


@functools.cache
def cdf_and_pdf(family: Family) -> tuple[sympy.Expr, sympy.Expr] | None:
    """Both as functions of `x`. They hold inside the range of an increasing Q."""
    if family.density:
        return _of_density(family)
    roots = [root(family, side) for side in (0, 1)]
    if None in roots:
        return None
    cdfs = [LEVELS[family.variable].subs(family.variable, r).subs(value, x) for r in roots]
    pdfs = [sympy.powsimp(sympy.factor_terms(cdf.diff(x))) for cdf in cdfs]
    if cdfs[0] == cdfs[1]:
        return cdfs[0], pdfs[0]
    below = x < family.sides[1].subs(family.variable, MEDIANS[family.variable])
    cdf, pdf = (sympy.Piecewise((left, below), (right, True)) for left, right in (cdfs, pdfs))
    return cdf, pdf


def closed_cdf(family: Family) -> sympy.Expr | None:
    """That of a density, for x inside its support."""
    assert family.density
    if closed := closed_pieces(family):
        return joined(family.density, [cdf for cdf, _ in closed])
    return None


def _of_density(family: Family) -> tuple[sympy.Expr, sympy.Expr] | None:
    assert family.density
    if (cdf := closed_cdf(family)) is None:
        return None
    divisor = mass(family) if family.density.normalize else 1
    return cdf, joined(family.density, [piece.pdf / divisor for piece in family.density.pieces])
