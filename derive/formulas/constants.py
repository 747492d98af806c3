"""The constants of the power method, as Headrick (2011) scales them."""

import functools
from typing import NamedTuple

import sympy

from lmomforge.derive import rules
from lmomforge.derive.declare.variables import u, z
from lmomforge.derive.formulas.tidy import tidy
from lmomforge.derive.rules.base import Span
from lmomforge.derive.rules.weights import lmoment_weight


class Definition(NamedTuple):
    """factor * E[Z^power * weight(Phi(Z))]."""

    factor: sympy.Expr
    power: int
    weight: sympy.Poly


@functools.cache
def definitions() -> dict[str, Definition]:
    """What delta1 ... delta8 stand for."""
    centred = u - sympy.S.Half
    third, fifth = (lmoment_weight(r, (0, 0)).as_expr() for r in (3, 5))
    groups = [
        (sympy.sqrt(2 * sympy.pi**3), centred**3, (1, 3, 5)),
        (sympy.pi**2 / (14 * sympy.sqrt(5)), fifth + 5 * third / 2, (2, 4)),
        (sympy.sqrt(3 * sympy.pi**5), centred**5, (1, 3, 5)),
    ]
    each = (
        Definition(factor, power, sympy.Poly(weight, u, domain=sympy.QQ))
        for factor, weight, powers in groups
        for power in powers
    )
    return {f"delta{index}": definition for index, definition in enumerate(each, 1)}


@functools.cache
def deltas() -> dict[str, sympy.Expr]:
    """Their closed forms."""
    return {name: tidy(d.factor * _mean(z**d.power, d.weight)) for name, d in definitions().items()}


def _mean(kernel: sympy.Expr, weight: sympy.Poly) -> sympy.Expr:
    reduction = rules.reduce(kernel, z, Span.WHOLE)
    parts = reduction.against(weight) if reduction else None
    assert parts is not None
    return sympy.Add(*(number * integral for number, integral in parts))
