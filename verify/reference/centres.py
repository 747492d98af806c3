"""The point about which a member is symmetric, which makes some of its values exact."""

import functools
from collections.abc import Mapping
from fractions import Fraction

import sympy

from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.normal_form import mirror_sum
from lmomforge.verify.oracle import symmetry


def centre_of(family: Family, case: Family, shapes: Mapping[str, Fraction]) -> sympy.Expr | None:
    """None if no symmetry is seen. The centre of a Q may have symbols for the shapes."""
    if family.density:
        return symmetry.centre(family, tuple(shapes.items()))
    sizes = [0, 1, *sorted({abs(value) for value in shapes.values()} - {0, 1})]
    values = (shapes[symbol.name] for symbol in case.symbols)
    pattern = tuple(sizes.index(abs(v)) * (1 if v > 0 else -1) for v in values)
    both = _twice_the_centre(case, pattern)
    return None if both is None else both / 2


@functools.lru_cache(maxsize=1024)
def _twice_the_centre(case: Family, pattern: tuple[int, ...]) -> sympy.Expr | None:
    """Q(u) + Q(1 - u), if that is visibly constant.

    `pattern` has the signs of the shapes, and is equal in size where they are. Symbols stand for
    sizes other than 1, which keeps SymPy from working out powers of the numbers.
    """
    sizes = {abs(rank): sympy.Dummy(positive=True) for rank in pattern} | {1: 1}
    pairs = zip(case.symbols, pattern, strict=True)
    point = {symbol: sympy.sign(rank) * sizes[abs(rank)] for symbol, rank in pairs}
    left, right = (side.xreplace(point) for side in case.sides)
    both = mirror_sum(left, right, case.variable)
    return None if both.has(case.variable) else both
