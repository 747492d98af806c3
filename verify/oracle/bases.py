"""A member on complex balls: Q, its level and its density, as functions of one base variable."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sympy
from flint import acb, arb, fmpq

from lmomforge.core.arguments import Side
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.splices import is_spliced, splice_of
from lmomforge.derive.declare.variables import u, x, z
from lmomforge.verify.oracle import analytic, gamma_base
from lmomforge.verify.oracle.analytic import Function, NoBoundError

_LEVELS = {u: u, x: 1 / (1 + sympy.exp(-x)), z: sympy.erfc(-z / sympy.sqrt(2)) / 2}
_DENSITIES = {
    u: sympy.S.One,
    x: 1 / ((1 + sympy.exp(-x)) * (1 + sympy.exp(x))),
    z: sympy.exp(-(z**2) / 2) / sympy.sqrt(2 * sympy.pi),
}
_LARGEST_SHAPE = 2_500
"""Beyond this, Arb's incomplete gamma function is too slow near its centre."""
_T = sympy.Symbol("t.", real=True)


@dataclass(frozen=True, eq=False)
class Half:
    """The part of a member from `start`, at or near its median, to one end of the base's range.

    Between kinks, it runs from the middle of a stretch to one of its ends.
    """

    variable: sympy.Symbol
    quantile: sympy.Expr
    values: Mapping[str, Any]
    start: fmpq
    end: Any

    @property
    def density(self) -> sympy.Expr:
        """That of the base."""
        return _DENSITIES[self.variable]

    def law(self) -> tuple[Function, Function]:
        """The probability below the base, and its density, at the current precision."""
        level = analytic.compile_function(_LEVELS[self.variable], self.variable, {})
        return level, analytic.compile_function(self.density, self.variable, {})

    def envelope(self, s: Side, t: Side) -> sympy.Expr:
        """At least the density times u^s (1 - u)^t."""
        level = _LEVELS[self.variable]
        return self.density * level ** sympy.Rational(s) * (1 - level) ** sympy.Rational(t)

    def rough(self, offset: fmpq) -> arb:
        """An exact number near Q, this far from the start."""
        value = analytic.compile_function(self.quantile, self.variable, self.values)
        found = value(acb(self.start + offset), False).real
        return found.mid() if found.is_finite() else arb(0)

    @functools.lru_cache(maxsize=8)  # noqa: B019
    def compiled(self, _bits: int) -> Callable[[acb, bool], tuple[acb, ...]]:
        """Q, the level and the density at the current precision. Each node is computed once."""
        functions = (
            analytic.compile_function(self.quantile, self.variable, self.values),
            *self.law(),
        )
        known: dict[object, tuple[acb, ...]] = {}

        def at(point: acb, is_analytic: bool) -> tuple[acb, ...]:
            real, imaginary = point.real, point.imag
            key = (real.mid(), real.rad(), imaginary.mid(), imaginary.rad(), is_analytic)
            if key not in known:
                known[key] = tuple(f(point, is_analytic) for f in functions)
            return known[key]

        return at


@dataclass(frozen=True, eq=False)
class _GammaHalf(Half):
    """The base is log(Y q^2)/q, for Y a gamma variable of shape 1/q^2."""

    q: sympy.Expr

    @property
    def density(self) -> sympy.Expr:
        return gamma_base.density(self.q, _T)

    def law(self) -> tuple[Function, Function]:
        # Bounds taken on a whole ball are useless here, so its middle and the slope give them.
        q = arb(analytic.constant(self.q, self.values))
        a = 1 / (q * q)
        plain = analytic.compile_function(self.density, _T, self.values)

        def density(point: acb, _: bool) -> acb:
            change = _disc((q * point).expm1() / q * point.rad())
            return min(
                plain(point, True), plain(point.mid(), True) * change.exp(), key=analytic.radius
            )

        def level(point: acb, _: bool) -> acb:
            if not abs(change := density(point, True) * point.rad()) < 1e100:
                return analytic.NAN
            above = (a * (q * point.mid()).exp()).gamma_upper(a, regularized=1)
            return (1 - above if q > 0 else above) + _disc(change)

        return level, density

    def envelope(self, s: Side, t: Side) -> sympy.Expr:
        return self.density


def _disc(size: acb) -> acb:
    return acb(arb(0, abs(size)), arb(0, abs(size)))


def halves(family: Family, values: Mapping[str, Any]) -> list[Half]:
    """The lower half and the upper or, if there are kinks, those of each stretch in turn."""
    (left, right), variable = family.sides, family.variable
    calls = left.atoms(LogGammaQuantile) | right.atoms(LogGammaQuantile)
    if is_spliced(family.sides):
        if calls:
            raise NoBoundError
        low, high = (fmpq(0), fmpq(1)) if variable == u else (-math.inf, math.inf)
        median = fmpq(int(variable == u), 2)
        return [
            *_of_splice(left, variable, values, low, median),
            *_of_splice(right, variable, values, median, high),
        ]
    if not calls and variable == u:
        return [Half(u, side, values, fmpq(1, 2), fmpq(i)) for i, side in enumerate((left, right))]
    if not calls:
        return [
            Half(variable, left, values, fmpq(0), -math.inf),
            Half(variable, right, values, fmpq(0), math.inf),
        ]
    # There is no gamma quantile on complex balls, so it becomes the base if Q needs no other.
    if (transform := gamma_base.transform_of(family)) is None:
        raise NoBoundError
    q, ends = transform.q, (-math.inf, math.inf)
    if analytic.constant(q, values) == 0:
        return [Half(z, transform.quantile.xreplace({x: z}), values, fmpq(0), end) for end in ends]
    if not analytic.constant(q**-2, values) < _LARGEST_SHAPE:
        raise NoBoundError
    quantile = transform.quantile.xreplace({x: _T})
    return [_GammaHalf(_T, quantile, values, fmpq(0), end, q) for end in ends]


def _of_splice(
    side: sympy.Expr, variable: sympy.Symbol, values: Mapping[str, Any], low: Any, last: Any
) -> Iterator[Half]:
    formulas, kinks = splice_of(side)
    ends = [analytic.constant(kink, values) for kink in kinks]
    for formula, end in zip(formulas, [*ends, last], strict=True):
        high = end if _is_below(end, last) else last
        if _is_below(low, high):
            middle = _between(low, high)
            yield from (Half(variable, formula, values, middle, own) for own in (low, high))
            low = high


def _is_below(first: Any, second: Any) -> bool:
    if first is second or (isinstance(first, fmpq) and isinstance(second, fmpq)):
        return first is not second and bool(first < second)
    if not (arb(first) < arb(second) or arb(first) >= arb(second)):
        raise NoBoundError
    return bool(arb(first) < arb(second))


def _between(low: Any, high: Any) -> fmpq:
    if isinstance(low, float):
        return (arb(high) - 1).mid().fmpq()
    return arb(low + 1 if isinstance(high, float) else (low + high) / 2).mid().fmpq()
