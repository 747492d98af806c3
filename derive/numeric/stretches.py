"""Values that are chosen by the side of the median, and by the stretch between kinks."""

import itertools
from collections.abc import Callable

import sympy

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.splices import splice_of
from lmomforge.derive.declare.variables import u
from lmomforge.derive.tails.symbols import Exp, base, log_u

Values = list[sympy.Expr]

_log = sympy.Function("log", real=True)  # which SymPy leaves as it is
_LEAST = sympy.Float("1e-300")


def spliced(family: Family, write: Callable[[sympy.Expr, int], Values]) -> Values:
    """What is written from each formula and its side. Short lists are filled up with zeros."""
    sides = []
    for index, side in enumerate(family.sides):
        formulas, kinks = splice_of(side)
        tests = [_is_below(k, formulas[i : i + 2], family.variable) for i, k in enumerate(kinks)]
        sides.append(_chosen([write(formula, index) for formula in formulas], tests))
    return _chosen(sides, [base < 0])


def base_at(kink: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """The base at a kink. For some members, one in u may lie outside (0, 1)."""
    if variable != u:
        return kink
    below, above = (_log(sympy.Max(tail, _LEAST)) for tail in (kink, 1 - kink))
    return below - above


def _is_below(kink: sympy.Expr, around: Values, variable: sympy.Symbol) -> sympy.Basic:
    """The base keeps its digits in both tails, but a root of u - kink must see the same u.

    The kink itself goes to the formula with no root there, whose logarithm would be infinite.
    """
    left, right = (_has_root(formula, variable, kink) for formula in around)
    test = sympy.Le if right else sympy.Lt
    if variable == u and (left or right):
        return test(Exp(log_u), kink)
    return test(base, base_at(kink, variable))


def _has_root(formula: sympy.Expr, variable: sympy.Symbol, place: sympy.Expr) -> bool:
    bases = (power.base for power in formula.atoms(sympy.Pow) if not power.exp.is_Integer)
    return any(own.has(variable) and own.xreplace({variable: place}) == 0 for own in bases)


def _chosen(options: list[Values], tests: list[sympy.Basic]) -> Values:
    rows = itertools.zip_longest(*options, fillvalue=sympy.S.Zero)
    return [sympy.Piecewise(*zip(row, [*tests, True], strict=True)) for row in rows]
