"""Proved bounds on what an integral gathers near an infinite or a singular end.

The end is reached as some L runs from a start to infinity. Every part of the integrand, which must
be real, is then enclosed on that whole range as anchor + c L^p exp(g L), with balls for c, p and g.
"""

import contextlib
import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import sympy
from flint import acb, arb, fmpq

from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import analytic, special_bounds
from lmomforge.verify.oracle.analytic import NoBoundError

_ZERO, _ONE = fmpq(0), fmpq(1)
_Y, _SHARE = special_bounds.Y, special_bounds.SHARE
_FOR_POSITIVE = {
    sympy.sinh: (sympy.exp(_Y) - sympy.exp(-_Y)) / 2,
    sympy.cosh: (sympy.exp(_Y) + sympy.exp(-_Y)) / 2,
    sympy.tanh: (1 - sympy.exp(-2 * _Y)) / (1 + sympy.exp(-2 * _Y)),
    sympy.atan: sympy.pi / 2 - 1 / (_Y + _SHARE),
    sympy.asinh: sympy.log(_Y + sympy.sqrt(_Y**2 + 1)),
    sympy.erfc: sympy.exp(-(_Y**2)) / (sympy.sqrt(sympy.pi) * (_Y + _SHARE)),
    sympy.erf: 1 - sympy.erfc(_Y),
    sympy.Abs: _Y,
    sympy.sign: sympy.S.One,
}
"""Each function of a positive argument, in simpler ones."""
_BOUNDED = (sympy.tanh, sympy.atan, sympy.erf, sympy.erfc, sympy.sign, sympy.asin, sympy.acos)
_QUOTIENTS = {
    sympy.tan: (1, -1),
    sympy.cot: (-1, 1),
    sympy.sec: (0, -1),
    sympy.csc: (-1, 0),
    sympy.sin: (1, 0),
    sympy.cos: (0, 1),
}
"""The powers of the sine and the cosine in each."""


class Form(NamedTuple):
    """anchor + c L^p exp(g L). Rationals stay exact, so that anchors and rates can cancel."""

    anchor: Any
    c: Any = _ZERO
    p: Any = _ZERO
    g: Any = _ZERO


def near(
    expression: sympy.Expr, variable: sympy.Symbol, values: Mapping[str, Any], end: Any, gap: fmpq
) -> arb:
    """A bound on the integral of the absolute value between a finite end and end + gap."""
    place = Form(end, fmpq(1 if gap > 0 else -1), _ZERO, -_ONE)
    return _bound(expression, variable, values, -arb(abs(gap)).log(), place)


def beyond(
    expression: sympy.Expr, variable: sympy.Symbol, values: Mapping[str, Any], cut: fmpq
) -> arb:
    """The same from a cut outward, with the variable as L, as its root, or as exp(L)."""
    sign, size = fmpq(1 if cut > 0 else -1), arb(abs(cut))
    scales = (
        (size, Form(_ZERO, sign, _ONE)),
        (size * size, Form(_ZERO, sign, fmpq(1, 2))),
        (size.log(), Form(_ZERO, sign, _ZERO, _ONE)),
    )
    return min(_bound(expression, variable, values, *scale) for scale in scales)


def _bound(
    expression: sympy.Expr,
    variable: sympy.Symbol,
    values: Mapping[str, Any],
    start: arb,
    place: Form,
) -> arb:
    if not start > 3:
        return arb.pos_inf()
    end = End(start.lower(), values, {variable: place})
    slope = Form(_ZERO, place.p, place.p - 1) if place.p else Form(_ZERO, _ONE, _ZERO, place.g)
    try:
        return end.integral(end.merged(end.product(end.of(expression), slope)))
    except ArithmeticError:
        return arb.pos_inf()


def _upper(value: Any) -> arb:
    return arb(value).upper()


def _sign(value: Any) -> int:
    return int(value > 0) - int(value < 0)


class End:
    """Arithmetic on forms, for L from `start` on."""

    def __init__(
        self, start: arb, values: Mapping[str, Any], known: dict[sympy.Expr, Form]
    ) -> None:
        self.start, self.values, self.variables = start, values, list(known)
        self.known = known | {_SHARE: Form(arb(0).union(1))}

    def of(self, node: sympy.Expr) -> Form:
        if node not in self.known:
            self.known[node] = self._of(node)
        return self.known[node]

    def _of(self, node: sympy.Expr) -> Form:
        if not node.has(*self.variables, _SHARE):
            return Form(analytic.constant(node, self.values))
        if isinstance(node, sympy.Piecewise):
            return self._piece(node)
        if type(node) in _QUOTIENTS:
            return self._wave(node)
        parts = [self.of(part) for part in analytic.operands(node)]
        if node.is_Add or node.is_Mul:
            return functools.reduce(self.sum if node.is_Add else self.product, parts)
        if node.is_Pow and parts[1].c == 0:
            return self.power(parts[0], parts[1].anchor)
        if node.is_Pow:
            return self.exp(self.product(parts[1], self.log(parts[0])))
        if isinstance(node, sympy.exp):
            return self.exp(parts[0])
        if isinstance(node, sympy.log):
            return self.log(parts[0])
        if isinstance(node, sympy.Max | sympy.Min):
            way = 1 if isinstance(node, sympy.Max) else -1
            return functools.reduce(functools.partial(self._extreme, way), parts)
        if isinstance(node, sympy.floor):
            return self.sum(parts[0], Form(arb(0).union(-1)))
        if any(part.has(*self.variables) for part in analytic.operands(node)[:-1]):
            raise NoBoundError
        return self._call(node, parts[-1])

    def span(self, p: Any, g: Any) -> Any:
        """A ball that holds L^p exp(g L) throughout, or None if that may be unbounded."""
        if p == 0 and g == 0:
            return _ONE
        p, g = _upper(p), _upper(g)
        if g > 0 or (g == 0 and p > 0):
            return None
        peak = self.start.max(p / -g) if g < 0 else self.start
        return arb(0).union((peak**p * (g * peak).exp()).upper())

    def integral(self, form: Form) -> arb:
        """A bound on the integral over L of the size of a form with no anchor."""
        size, p, g = _upper(abs(form.c)), _upper(form.p), _upper(form.g)
        if size == 0:
            return arb(0)
        if g < 0:
            # A tenth of the decay is integrated, and the rest holds the power down.
            return (size * self.span(p, 9 * g / 10) * (g * self.start / 10).exp() * 10 / -g).upper()
        if g == 0 and p < -1:
            return (size * self.start ** (p + 1) / -(p + 1)).upper()
        raise NoBoundError

    def _offsets(self, a: Form, b: Form) -> Form:
        """The sum of two forms, leaving out their anchors."""
        if a.c == 0 or b.c == 0:
            return (b if a.c == 0 else a)._replace(anchor=_ZERO)
        for large, small in ((a, b), (b, a)):
            if (ratio := self.span(small.p - large.p, small.g - large.g)) is not None:
                return Form(_ZERO, large.c + small.c * ratio, large.p, large.g)
        share = arb(0).union(1)
        p, g = max(_upper(a.p), _upper(b.p)), max(_upper(a.g), _upper(b.g))
        return Form(_ZERO, a.c * share + b.c * share, p, g)

    def merged(self, form: Form) -> Form:
        """The same with no anchor."""
        return self._offsets(Form(_ZERO, form.anchor), form)

    def sum(self, a: Form, b: Form) -> Form:
        return self._offsets(a, b)._replace(anchor=a.anchor + b.anchor)

    def product(self, a: Form, b: Form) -> Form:
        a, b = (f if self.span(f.p, f.g) is not None else self.merged(f) for f in (a, b))
        terms = (
            a._replace(c=a.c * b.anchor),
            b._replace(c=b.c * a.anchor),
            Form(_ZERO, a.c * b.c, a.p + b.p, a.g + b.g),
        )
        return functools.reduce(self._offsets, terms)._replace(anchor=a.anchor * b.anchor)

    def _smooth(
        self, y: Form, function: Callable[[Any], Any], slope: Callable[[arb], Any]
    ) -> Form | None:
        """By the mean value theorem, if y stays where the function is smooth."""
        if (span := self.span(y.p, y.g)) is None:
            return None
        try:
            steepness = balls.real(slope(arb(y.anchor) + arb(0).union(y.c * span)))
            return y._replace(anchor=balls.real(function(y.anchor)), c=y.c * steepness)
        except ArithmeticError:
            return None

    def power(self, base: Form, k: Any) -> Form:
        def slope(y: arb) -> Any:
            return k * balls.power(y, k - 1) if y != 0 else arb.nan()

        if base.anchor != 0 and (found := self._smooth(base, lambda y: balls.power(y, k), slope)):
            return found
        _, c, p, g = self.merged(base)
        if k > 0 and arb(c).contains(0):
            return Form(_ZERO, arb(0, _upper(_upper(abs(c)) ** arb(k))), k * p, k * g)
        return Form(_ZERO, balls.real(balls.power(c, k)), k * p, k * g)

    def log(self, y: Form) -> Form:
        if found := self._smooth(y, lambda a: arb(a).log(), lambda a: 1 / a):
            return found
        _, c, p, g = self.merged(y)
        # log L lies between log(start) and log(start) L^(1/log(start)).
        first = self.start.log()
        logarithm = Form(balls.real(arb(c).log()), p * first, arb(0).union(1 / first))
        return self.sum(logarithm, Form(_ZERO, g, _ONE))

    def exp(self, y: Form) -> Form:
        if found := self._smooth(y, lambda a: arb(a).exp(), arb.exp):
            return found
        if (ratio := self.span(y.p - 1, y.g)) is not None:
            return Form(_ZERO, arb(y.anchor).exp(), _ZERO, y.c * ratio)
        if y.c < 0 and (ratio := self.span(1 - y.p, -y.g)) is not None:
            # It falls faster than any exp(g L), of which this is the steepest that is certain.
            rate = _upper(y.c / _upper(ratio))
            return Form(_ZERO, arb(y.anchor).exp().union(0), _ZERO, rate)
        raise NoBoundError

    def _wave(self, node: sympy.Expr) -> Form:
        """In half turns, so that the sine of pi is exactly 0."""
        turns, pi = self.of(sympy.expand_mul(node.args[0] / sympy.pi)), arb.pi()
        sine = self._smooth(turns, lambda a: arb(a).sin_pi(), lambda a: pi * a.cos_pi())
        cosine = self._smooth(turns, lambda a: arb(a).cos_pi(), lambda a: -pi * a.sin_pi())
        found = Form(_ONE)
        for wave, power in zip((sine, cosine), _QUOTIENTS[type(node)], strict=True):
            if power:
                found = self.product(found, self.power(wave or Form(arb(0, 1)), fmpq(power)))
        return found

    def _extreme(self, way: int, a: Form, b: Form) -> Form:
        gap = self.merged(self.sum(a, self.product(b, Form(-_ONE))))
        if sign := _sign(gap.c):
            return a if sign == way else b
        return self.sum(b, gap._replace(c=arb(gap.c).union(0)))

    def _piece(self, node: sympy.Piecewise) -> Form:
        for piece, test in node.args:
            if not (sign := _sign(self.merged(self.of(analytic.margin_of(test))).c)):
                break
            if sign > 0:
                return self.of(piece)
        raise NoBoundError

    def _call(self, node: sympy.Expr, y: Form) -> Form:
        """A function of which only the last argument varies."""
        kind, merged = type(node), self.merged(y)
        if kind not in (sympy.Abs, sympy.sign):
            generic = analytic.with_last(node, _Y)
            value, slope = (
                analytic.compile_function(f, _Y, self.values) for f in (generic, generic.diff(_Y))
            )
            if found := self._smooth(
                y, lambda a: value(acb(a), True), lambda a: slope(acb(a), True)
            ):
                return found
        if kind in _FOR_POSITIVE and (sign := _sign(merged.c)):
            size = self.product(y, Form(fmpq(sign)))
            # SymPy knows how the function at -y follows from that at y.
            rewritten = kind(sign * _Y).xreplace({kind(_Y): _FOR_POSITIVE[kind]})
            return End(self.start, {}, {_Y: size}).of(rewritten)
        if sign := _sign(merged.c):
            size, is_large = self.product(y, Form(fmpq(sign))), self.span(y.p, y.g) is None
            for rewritten, margin in special_bounds.of(node, sign, is_large):
                end = End(self.start, self.values, {_Y: size})
                with contextlib.suppress(ArithmeticError):
                    if end.merged(end.of(margin)).c > 0:
                        return end.of(rewritten)
        if kind is sympy.Abs:
            return merged._replace(c=abs(merged.c))
        if kind in _BOUNDED:
            return Form(arb(0, 4))
        raise NoBoundError
