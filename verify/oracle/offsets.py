"""A formula on a complex ball of y, with each part held as anchor + m exp(rate y).

Anchors are exact where they can be, so that 1 - exp(-x) keeps its digits at x = 1e-1000000. Rates
are taken out of powers and logarithms, which lets them be continued far from the real line.
"""

import contextlib
import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import sympy
from flint import acb, arb, fmpq

from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import analytic, steep

_ZERO, _NOTHING = fmpq(0), acb(0)
_Y = sympy.Dummy("y")
_SATURATED: dict[type, tuple[int, int, Callable[[acb], acb]]] = {
    sympy.erf: (-1, 1, lambda y: -steep.erfc(y)),
    sympy.erfc: (2, 0, steep.erfc),
    sympy.tanh: (-1, 1, lambda y: -2 / (1 + (2 * y).exp())),
}
"""The limits at either infinity, and what is added to the upper one."""


class Form(NamedTuple):
    """anchor + m exp(rate y)."""

    anchor: Any
    m: acb = _NOTHING
    rate: Any = _ZERO


def constants(
    node: sympy.Basic, variable: sympy.Symbol, values: Mapping[str, Any]
) -> dict[sympy.Basic, Form]:
    """The largest parts of a formula that are free of the variable, at the current precision."""
    if isinstance(node, sympy.Expr) and not node.has(variable):
        return {node: Form(analytic.constant(node, values))}
    return {k: v for part in node.args for k, v in constants(part, variable, values).items()}


class Offsets:
    """Arithmetic on forms. An offset below `small` goes through a function by its mean slope."""

    def __init__(
        self, y: acb, small: arb, known: dict[sympy.Basic, Form], values: Mapping[str, Any]
    ) -> None:
        self.y, self.small, self.known, self.values = y, small, known, values

    def value(self, *factors: sympy.Expr) -> acb:
        """Their product. It is not finite unless they are analytic on the whole ball."""
        try:
            return self._whole(functools.reduce(self._product, map(self._of, factors)))
        except ArithmeticError:
            return analytic.NAN

    def _of(self, node: sympy.Expr) -> Form:
        if node not in self.known:
            self.known[node] = self._computed(node)
        return self.known[node]

    def _computed(self, node: sympy.Expr) -> Form:
        parts = [self._of(part) for part in analytic.operands(node)]
        if node.is_Add or node.is_Mul:
            return functools.reduce(self._sum if node.is_Add else self._product, parts)
        if node.is_Pow and parts[1].m == 0:
            return self._power(node, parts[0], parts[1].anchor)
        if node.is_Pow:
            return self._call(sympy.exp(_Y), [self._product(parts[1], self._log(parts[0]))])
        if isinstance(node, sympy.log):
            return self._log(parts[0])
        return self._call(node, parts)

    def _offset(self, form: Form) -> acb:
        return form.m if form.rate == 0 else form.m * (form.rate * self.y).exp()

    def _whole(self, form: Form) -> acb:
        return form.anchor + self._offset(form)

    def _offsets(self, a: Form, b: Form) -> Form:
        """The sum of two forms, leaving out their anchors."""
        if a.m == 0 or b.m == 0:
            return (b if a.m == 0 else a)._replace(anchor=_ZERO)
        if b.rate > a.rate:
            a, b = b, a
        return Form(_ZERO, a.m + self._offset(Form(_ZERO, b.m, b.rate - a.rate)), a.rate)

    def _merged(self, form: Form) -> Form:
        return self._offsets(Form(_ZERO, acb(form.anchor)), form)

    def _sum(self, a: Form, b: Form) -> Form:
        return self._offsets(a, b)._replace(anchor=a.anchor + b.anchor)

    def _product(self, a: Form, b: Form) -> Form:
        a, b = (f if 2 * abs(self._offset(f)) < abs(f.anchor) else self._merged(f) for f in (a, b))
        terms = (
            a._replace(m=a.m * b.anchor),
            b._replace(m=b.m * a.anchor),
            Form(_ZERO, a.m * b.m, a.rate + b.rate),
        )
        return functools.reduce(self._offsets, terms)._replace(anchor=a.anchor * b.anchor)

    def _around(self, form: Form, size: Any) -> acb | None:
        """A ball from the anchor to the value, if that is a small step."""
        offset = self._offset(form)
        return form.anchor + offset.union(0) if abs(offset) < self.small * size else None

    def _power(self, node: sympy.Expr, base: Form, k: Any) -> Form:
        raised = functools.partial(analytic.operation(node), True)
        if (around := self._around(base, abs(base.anchor))) is not None:
            anchor = _exact(balls.real(balls.power(base.anchor, k)))
            return Form(anchor, base.m * k * raised(around, acb(k)) / around, base.rate)
        _, m, rate = self._merged(base)
        return Form(_ZERO, raised(m, acb(k)), rate * k)

    def _log(self, form: Form) -> Form:
        if (around := self._around(form, form.anchor)) is not None:
            return Form(_exact(arb(form.anchor).log()), form.m / around, form.rate)
        _, m, rate = self._merged(form)
        return Form(_ZERO, m.log(analytic=True) + rate * self.y)

    def _call(self, node: sympy.Expr, parts: list[Form]) -> Form:
        *others, y = wholes = list(map(self._whole, parts))
        function, last = analytic.operation(node), parts[-1]
        if (
            all(part.m == 0 for part in parts[:-1])
            and (around := self._around(last, 1)) is not None
        ):
            with contextlib.suppress(ArithmeticError):
                anchor = balls.real(function(True, *others, acb(last.anchor)))
                slope = analytic.compile_function(_slope(node), _Y, self.values)(around, True)
                if slope.is_finite():
                    return Form(_exact(anchor), last.m * slope, last.rate)
        if type(node) in _SATURATED and abs(y.real) > 1:
            below, above, rest = _SATURATED[type(node)]
            return Form(fmpq(above), rest(y)) if y.real > 0 else Form(fmpq(below), -rest(-y))
        return Form(_ZERO, function(True, *wholes))


@functools.lru_cache(maxsize=256)
def _slope(call: sympy.Expr) -> sympy.Expr:
    return analytic.with_last(call, _Y).diff(_Y)


def _exact(number: Any) -> Any:
    is_small_integer = isinstance(number, arb) and number.is_integer() and abs(number) < 1000
    return number.fmpq() if is_small_integer else number
