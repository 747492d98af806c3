"""The pieces of a density as single formulas in x, with integrals where nothing is closed."""

import itertools
from collections.abc import Sequence

import sympy

from lmomforge.derive.declare.density import Density
from lmomforge.derive.declare.variables import x


def _is_unbroken(density: Density) -> bool:
    meet = all(first.high == second.low for first, second in itertools.pairwise(density.pieces))
    moving = (
        sympy.Tuple(piece.low, piece.high).has(sympy.Min, sympy.Max) for piece in density.pieces
    )
    return meet and not any(moving) and all(piece.when is sympy.true for piece in density.pieces)


def _ends(density: Density) -> tuple[sympy.Expr, sympy.Expr]:
    """An interval that holds the support."""
    if _is_unbroken(density):
        return density.pieces[0].low, density.pieces[-1].high
    return -sympy.oo, sympy.oo


def joined(density: Density, formulas: list[sympy.Expr]) -> sympy.Expr:
    """A function that has one formula on each piece, for x inside the support."""
    if _is_unbroken(density):
        tests = [x < piece.high for piece in density.pieces[:-1]]
        return sympy.Piecewise(*zip(formulas, [*tests, True], strict=True))
    tests = [piece.when & (x >= piece.low) & (x <= piece.high) for piece in density.pieces]
    return sympy.Piecewise(*zip(formulas, tests, strict=True), (0, True))


def mean(
    density: Density, cdf: sympy.Expr | None, powers: Sequence[sympy.Expr], t: sympy.Symbol
) -> sympy.Expr:
    """E[X^n F^i (1 - F)^j], for these three powers. Any inner integral is over t."""
    (n, i, j), (low, high) = powers, _ends(density)
    pdf = joined(density, [piece.pdf for piece in density.pieces])
    mass = sympy.Integral(pdf.xreplace({x: t}), (t, low, high)) if density.normalize else 1
    if cdf is None:
        cdf = sympy.Integral(pdf.xreplace({x: t}), (t, low, x)) / mass
    return sympy.Integral(x**n * cdf**i * (1 - cdf) ** j * pdf, (x, low, high)) / mass
