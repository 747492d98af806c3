"""Gauges: functions that are rough on any grid which is too coarse for a feature of Q.

A narrow bump leaves no trace in Q at nodes that step over it. The formula's inner parts do show
it, from any distance: the argument of a tanh crosses 0, or the base of a power dips toward 0. A
gauge is the logarithm of such a part, so it has a singularity as near to the axis as Q's own.
"""

import itertools
from collections.abc import Iterator

import sympy

from lmomforge.derive.declare.branches import branches
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.splices import splice_of
from lmomforge.derive.declare.variables import u
from lmomforge.derive.numeric.gamma_primitives import with_normals
from lmomforge.derive.numeric.rounding import fold_constants
from lmomforge.derive.numeric.routine import Output, Routine
from lmomforge.derive.numeric.stretches import Values, base_at, spliced
from lmomforge.derive.tails.rewriting import split, stable
from lmomforge.derive.tails.symbols import base, softplus

# SymPy leaves these as they are, and the printers know them by name.
_abs, _log, _sin = map(sympy.Function, ("Abs", "log", "sin"))
_MODEST = 64
"""A power or a frequency up to this makes nothing too narrow for the coarsest grid."""
_FLOOR = sympy.Float("1e-12")
"""Below this share of its terms, a sum is too near its rounding noise to be judged."""
_WAVES = (sympy.sin, sympy.cos, sympy.tan, sympy.cot)
_NEVER_ZERO = (sympy.exp, sympy.cosh, sympy.erfc)


def gauges_routine(family: Family) -> Routine | None:
    """The gauges of a family, or None if no member can have a feature that a grid would miss."""
    values = _gauges(family)
    if not values:
        return None
    summary = "Return functions that are rough on any grid that is too coarse for a feature of Q."
    return Routine("gauges", family.symbols, summary, (Output(values),))


def _gauges(family: Family) -> tuple[sympy.Expr, ...]:
    if branched := branches(family):
        (test, first), (_, second) = branched
        pairs = itertools.zip_longest(_gauges(first), _gauges(second), fillvalue=sympy.S.Zero)
        return tuple(sympy.Piecewise((a, fold_constants(test)), (b, True)) for a, b in pairs)

    def inside(formula: sympy.Expr, side: int) -> Values:
        return list(dict.fromkeys(_Side(family.variable, side).gauges(formula)))

    kinks = dict.fromkeys(kink for side in family.sides for kink in splice_of(side).kinks)
    steps = [_at_kink(base_at(kink, family.variable)) for kink in kinks]
    return tuple(fold_constants(with_normals(own)) for own in [*spliced(family, inside), *steps])


def _at_kink(place: sympy.Expr) -> sympy.Expr:
    """Rough on any grid that steps over a kink, until what that loses is far below rounding."""
    return _log(_abs(base - place) + _FLOOR * (1 + _abs(base)))


class _Side:
    """The gauges on one side of the median."""

    def __init__(self, variable: sympy.Symbol, side: int) -> None:
        self._variable, self._side = variable, side

    def gauges(self, node: sympy.Expr) -> Iterator[sympy.Expr]:
        """Those of a product, and of all that is inside it."""
        factors = self._factors(node)
        yield from self._of_product(factors)
        for factor in factors:
            yield from self._of_factor(factor)
            for part in factor.args:
                yield from self.gauges(part)

    def _factors(self, node: sympy.Expr) -> list[sympy.Expr]:
        return [factor for factor in sympy.Mul.make_args(node) if factor.has(self._variable)]

    def _of_product(self, factors: list[sympy.Expr]) -> Iterator[sympy.Expr]:
        """Steep factors count together: one that rises and one that falls make a peak."""
        steep = [f for f in factors if f.func == sympy.exp or (f.is_Pow and not _modest(f.exp))]
        if len(steep) > 1 or not all(map(self._is_plain, steep)):
            yield self._crossing(sympy.Add(*map(_logarithm, steep)))

    def _of_factor(self, node: sympy.Expr) -> Iterator[sympy.Expr]:
        if node.is_Pow:
            if not (node.exp.is_Integer and node.exp > 0):
                yield from self._zeros(node.base)
        elif node.func == sympy.log:
            yield from self._zeros(node.args[0])
        elif node.func in (sympy.asin, sympy.acos):
            yield from self._zeros((1 - node.args[0]) * (1 + node.args[0]))
        elif isinstance(node, LogGammaQuantile):
            yield from self._zeros(node.args[1] * (1 - node.args[1]))
        elif node.func in _WAVES:
            yield from self._of_wave(node)
        elif node.is_Function and node.func != sympy.exp:
            yield from (self._crossing(part) for part in node.args if part.has(self._variable))

    def _of_wave(self, node: sympy.Expr) -> Iterator[sympy.Expr]:
        (angle,) = node.args
        frequency = angle.diff(self._variable)
        if not (self._variable == u and _modest(frequency)):
            yield _sin(stable(angle, self._variable, self._side))
        # A line that comes near a pole goes on to meet it, except at an end.
        if node.func in (sympy.tan, sympy.cot) and frequency.has(self._variable):
            yield from self._zeros((sympy.cos if node.func == sympy.tan else sympy.sin)(angle))

    def _zeros(self, node: sympy.Expr) -> Iterator[sympy.Expr]:
        """Rough where a product comes near 0, or where one term of a sum overtakes another."""
        for factor in self._factors(node):
            if factor.is_Pow:
                yield from self._zeros(factor.base)
            elif factor.func not in _NEVER_ZERO and not self._is_plain(factor):
                yield self._log_size(factor)

    def _crossing(self, node: sympy.Expr) -> sympy.Expr:
        """log(1 + y^2)/2, which is rough where y comes quickly to a size near 1, or leaves it."""
        return softplus(2 * self._log_size(node)) / 2

    def _log_size(self, node: sympy.Expr) -> sympy.Expr:
        factor, total = split(stable(node, self._variable, self._side, inner=True), zeros=True)
        for part in sympy.Mul.make_args(factor):
            root, power = part.as_base_exp()
            size = _abs(root)
            if root.is_Add:
                size += _FLOOR * sympy.Add(*map(_abs, root.args))
            if abs(root) != 1:
                total += power * _log(size)
        return total

    def _is_plain(self, node: sympy.Expr) -> bool:
        """Whether a factor is monotone, and changes its manner only at the median or an end.

        The grids crowd toward those three places, and are made for such factors.
        """
        if self._is_exponential(node) or node == self._variable:
            return True
        if node.is_Pow and not node.exp.has(self._variable):
            factors = self._factors(node.base)
            return len(factors) == 1 and self._is_plain(factors[0])
        if node.func == sympy.log:
            return self._is_exponential(node.args[0])
        constant, rest = node.as_coeff_Add()
        return abs(constant) == 1 and (self._is_exponential(rest) or self._is_exponential(-rest))

    def _is_exponential(self, node: sympy.Expr) -> bool:
        """Whether this is a power of u or of 1 - u, or exp(c z), exp(c z^2) or the like."""
        if node.func != sympy.exp:
            root, power = node.as_base_exp()
            return root in (u, 1 - u) and not power.has(u)
        factors = self._factors(node.args[0])
        if len(factors) != 1:
            return False
        if isinstance(factors[0], LogGammaQuantile):
            return factors[0].args[1] in (u, 1 - u)
        return self._variable != u and factors[0] in (self._variable, self._variable**2)


def _modest(number: sympy.Expr) -> bool:
    return bool(number.is_number and abs(number) <= _MODEST)


def _logarithm(factor: sympy.Expr) -> sympy.Expr:
    if factor.func == sympy.exp:
        return factor.args[0]
    if factor.exp.is_Integer:  # The base may be negative.
        return factor.exp * sympy.log(factor.base**2) / 2
    return factor.exp * sympy.log(factor.base)
