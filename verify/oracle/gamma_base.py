"""A Q that is a function of one log-gamma quantile, as a transform of a variable with a density.

The base is log(Y q^2)/q, for Y a gamma variable of shape 1/q^2. No quantile need be solved for.
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import flint
import sympy
from flint import acb, arb, fmpq

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import u, x
from lmomforge.verify.oracle import analytic
from lmomforge.verify.oracle.arms import GAP, WHOLE_LINE, Arm


class Transform(NamedTuple):
    """Q as a function of the base, which is written x and grows with u."""

    quantile: sympy.Expr
    q: sympy.Expr


@functools.lru_cache(maxsize=256)
def transform_of(family: Family) -> Transform | None:
    """None unless Q has one such call, u nowhere else, and no exponential of an exponential."""
    left, right = family.sides
    calls = left.atoms(LogGammaQuantile)
    if family.variable != u or left != right or len(calls) != 1:
        return None
    q, level = (call := calls.pop()).args
    quantile = left.xreplace({call: x if level == u else -x})
    if level not in (u, 1 - u) or quantile.has(u):
        return None
    # An exponential of the gamma variable has a heavy tail, which the rule for Q follows better.
    if any(p.exp.has(sympy.exp) and p.exp.has(x) for p in quantile.atoms(sympy.exp)):
        return None
    return Transform(quantile, q if level == u else -q)


def density(q: sympy.Expr, base: sympy.Symbol) -> sympy.Expr:
    """That of the base, for a q that is not 0."""
    a, y = q**-2, q * base
    return abs(q) * sympy.exp(a * sympy.log(a) - sympy.loggamma(a) + a * (y - sympy.exp(y)))


class _Transformed(Arm):
    """An arm of the base, whose offsets are the values of Q."""

    def __init__(
        self, transform: Transform, chart: tuple[Any, Any, int], values: Mapping[str, Any]
    ) -> None:
        normal = sympy.exp(-(x**2) / 2) / sympy.sqrt(2 * sympy.pi)
        is_normal = analytic.constant(transform.q, values) == 0
        super().__init__(normal if is_normal else density(transform.q, x), chart, values)
        self._quantile = transform.quantile.xreplace({x: chart[0] + chart[1] * GAP})
        self.searched = [*self.searched, self._quantile]

    @property
    def anchor(self) -> Any:
        return fmpq(0)

    def attempt(self, y: arb, bits: int) -> tuple[arb, arb]:
        value, _ = super().attempt(y, bits)
        with flint.ctx.workprec(flint.ctx.prec + self.height):
            quantile = self.compiled(self._quantile, flint.ctx.prec)(acb(y.exp()), False)
        return value, quantile.real if quantile.imag.contains(0) else arb.nan()


def arms(transform: Transform, values: Mapping[str, Any]) -> list[Arm]:
    """They serve for moments with estimated errors, and for nothing else."""
    return [_Transformed(transform, chart, values) for chart in WHOLE_LINE]
