"""The pieces of a density as single formulas in x, with integrals where nothing is closed."""

import sympy

from lmomforge.derive.declare.density import Density
from lmomforge.derive.declare.variables import x


def ends(density: Density) -> tuple[sympy.Expr, sympy.Expr]:
    """An interval that holds the support."""
    pieces = density.pieces
    if all(piece.when is sympy.true for piece in pieces):
        return sympy.Min(*(p.low for p in pieces)), sympy.Max(*(p.high for p in pieces))
    return -sympy.oo, sympy.oo


def joined(density: Density, formulas: list[sympy.Expr], elsewhere: sympy.Expr) -> sympy.Expr:
    """A function that has one formula on each piece, for x inside `ends`."""
    if len(formulas) == 1 and density.pieces[0].when is sympy.true:
        return formulas[0]
    tests = (piece.when & (x >= piece.low) & (x < piece.high) for piece in density.pieces)
    return sympy.Piecewise(*zip(formulas, tests, strict=True), (elsewhere, True))


def mean(
    density: Density, n: sympy.Expr, i: sympy.Expr, j: sympy.Expr, t: sympy.Symbol
) -> sympy.Expr:
    """E[X^n F^i (1 - F)^j], as an integral over x. Any inner integral is over t."""
    low, high = ends(density)
    pdf = joined(density, [piece.pdf for piece in density.pieces], sympy.S.Zero)
    mass = sympy.Integral(pdf.xreplace({x: t}), (t, low, high)) if density.normalize else 1
    if density.pieces[0].cdf is None:
        cdf = sympy.Integral(pdf.xreplace({x: t}), (t, low, x)) / mass
    else:
        cdf = joined(density, [piece.cdf for piece in density.pieces], sympy.S.Zero)
    return sympy.Integral(x**n * cdf**i * (1 - cdf) ** j * pdf, (x, low, high)) / mass
