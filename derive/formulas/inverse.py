"""Parameters from L-moments, where that map has a closed form."""

import functools
from dataclasses import dataclass, field

import sympy

from lmomforge.core.arguments import Trim
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.isolate import solve_for
from lmomforge.derive.formulas.integrands import is_reduced
from lmomforge.derive.formulas.moments import formula
from lmomforge.derive.formulas.tidy import tidy, without_leading_minus
from lmomforge.derive.rules.named import Unreduced


@dataclass(frozen=True)
class Inverse:
    """Each parameter in terms of `lambda1`, `lambda2`, `tau3`, ... and of those before it."""

    parameters: dict[str, sympy.Expr]
    constants: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    """Abbreviations that the formulas use."""
    note: str = ""


def moment_symbol(kind: str, order: int) -> sympy.Symbol:
    """The symbol that stands for an L-moment in an inverse."""
    return sympy.Symbol(f"{kind}{order}", real=True)


def linear_map(family: Family, order: int, trim: Trim) -> sympy.Matrix | None:
    """The matrix from the parameters to lambda_1 ... lambda_order, if Q is linear in them."""
    if family.density:
        return None
    slopes = [side.diff(symbol) for side in family.sides for symbol in family.symbols]
    if not slopes or any(slope.has(*family.symbols) for slope in slopes) or not is_reduced(family):
        return None
    if any(side.xreplace(dict.fromkeys(family.symbols, sympy.S.Zero)) for side in family.sides):
        return None
    lambdas = [formula(family, Quantity("lambda", r), trim) for r in range(1, order + 1)]
    return sympy.Matrix(lambdas).jacobian(family.symbols).applyfunc(tidy)


@functools.cache
def inverse(family: Family, order: int, trim: Trim) -> Inverse | None:
    """Recover a member from its first `order` L-moments, if there is a closed form for that."""
    if not is_reduced(family):
        return None
    if (matrix := linear_map(family, min(order, len(family.symbols)), trim)) is not None:
        return _linear(family, matrix)
    if len(family.symbols) > 1 or order < 2:
        return None
    mean, spread = (formula(family, Quantity("lambda", r), trim) for r in (1, 2))
    if family.density and spread.has(Unreduced):
        return None
    lambda1, lambda2 = moment_symbol("lambda", 1), moment_symbol("lambda", 2)
    scale = {"scale": lambda2 / spread}
    placed = scale | {"loc": lambda1 - sympy.Symbol("scale", positive=True) * mean}
    if not family.symbols:
        return Inverse(placed)
    (shape,) = family.symbols
    skewness = formula(family, Quantity("tau", 3), trim)
    if order > 2 and (root := _root(skewness, shape, moment_symbol("tau", 3))) is not None:
        return Inverse({shape.name: root} | placed)
    if mean != 0 and (root := _root(spread / mean, shape, lambda2 / lambda1)) is not None:
        return Inverse({shape.name: root} | scale, note="With loc = 0.")
    return None


def _root(side: sympy.Expr, shape: sympy.Symbol, value: sympy.Expr) -> sympy.Expr | None:
    if not side.is_rational_function(shape):
        return solve_for(shape, side, value)
    equation = sympy.Poly(sympy.numer(sympy.together(side - value)), shape)
    if equation.degree() != 1:
        return None
    return without_leading_minus(sympy.factor(-equation.nth(0) / equation.nth(1)))


def _linear(family: Family, matrix: sympy.Matrix) -> Inverse:
    size = matrix.rows
    square = matrix[:, :size].as_mutable()
    constants = {}
    for (row, column), entry in sorted(square.todok().items()):
        if sympy.count_ops(entry) > 5:
            square[row, column] = symbol = sympy.Symbol(f"a{row + 1}{column + 1}", real=True)
            constants[symbol] = entry
    # A symmetric trim parts the odd orders from the even, and the blocks invert separately.
    blocks = square.connected_components()
    if max(map(len, blocks)) > 4:
        entries = {
            sympy.Symbol(f"a{row + 1}{column + 1}"): entry
            for (row, column), entry in sorted(matrix[:, :size].todok().items())
        }
        return Inverse({}, entries, "Solve this linear system: its inverse is too long to print.")
    solution = {}
    for block in blocks:
        part = square.extract(block, block)
        determinant = tidy(part.det(method="laplace"))
        below = sympy.S.One if determinant.is_number else determinant
        for index, row in zip(block, part.adjugate(method="laplace").tolist(), strict=True):
            terms = (
                moment_symbol("lambda", i + 1)
                * tidy(sympy.cancel(cofactor * (below / determinant)))
                for cofactor, i in zip(row, block, strict=True)
            )
            solution[index] = sympy.Add(*terms) / below
    unused = ", ".join(symbol.name for symbol in family.symbols[size:])
    return Inverse(
        {family.symbols[index].name: solution[index] for index in range(size)},
        constants,
        note=f"With loc = 0, scale = 1{f' and {unused} = 0' if unused else ''}.",
    )
