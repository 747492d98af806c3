"""Whether a member's transformation is a quantile function, in exact arithmetic."""

from collections.abc import Mapping
from fractions import Fraction

import sympy

from lmomforge import catalogue
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import x


def folds(family: Family, shapes: Mapping[str, Fraction]) -> bool:
    """Whether Q fails to rise. If it may fold, its slope has the sign of a polynomial."""
    if not (family.may_fold and (slopes := catalogue.formulas(family.source).code.slopes)):
        return False
    sides = slopes(*(shapes[parameter.name] for parameter in family.parameters))
    for sign, slope in zip((-1, 1), sides, strict=True):
        outward = sympy.Poly([sympy.Rational(c) for c in slope], x).compose(sympy.Poly(sign * x, x))
        crossings = (factor for factor, power in outward.sqf_list()[1] if power % 2)
        if outward.LC() <= 0 or any(f.count_roots(0) > int(f.TC() == 0) for f in crossings):
            return True
    return False
