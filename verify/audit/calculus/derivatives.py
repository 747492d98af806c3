"""Derivatives in claims, taken exactly."""

from collections.abc import Callable
from typing import Any

import flint
import sympy
from flint import arb, fmpq

from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.audit.calculus import kinks
from lmomforge.verify.audit.calculus.formulas import Formula, OpaqueError
from lmomforge.verify.audit.calculus.integrals import Integrator
from lmomforge.verify.audit.calculus.inversion import Law, is_below

_UNWORKED = (sympy.Derivative, sympy.Subs, sympy.DiracDelta, sympy.meijerg)


def along(function: sympy.Expr, t: Formula, here: Any) -> Formula:
    """The derivative at a point that varies, wherever it has one."""
    point = {t.expression: t.symbols.expression(here)}
    return Formula(_slope(function, t.expression).xreplace(point), t.symbols)


def at(
    function: sympy.Expr,
    t: sympy.Symbol,
    here: Any,
    integrator: Integrator,
    cdf: Callable[[int, Any], Any],
) -> Any:
    """The derivative at a point. Raises an ArithmeticError at a kink, a jump or a pole."""
    symbols = integrator.symbols
    if function.has(sympy.Integral):
        # A bound that holds all around the point allows differentiating under the integral.
        here = here + arb(0, arb(2) ** (-flint.ctx.prec // 2))
    point = {t: symbols.expression(here)}

    def integral(f: sympy.Expr, *limits: sympy.Tuple) -> sympy.Expr:
        *inner, (y, low, high) = limits
        f = sympy.Integral(f, *inner) if inner else f
        return symbols.expression(integrator.over(f, y, *map(integrator.end, (low, high))))

    def law(n: sympy.Integer, y: sympy.Expr) -> sympy.Expr:
        return symbols.expression(cdf(int(n), symbols.value(y)))

    def value(expression: sympy.Expr) -> Any:
        there = expression.xreplace(point)
        if not all(symbols.is_constant(part) for part in there.atoms(sympy.Integral)):
            raise OpaqueError
        return symbols.value(there.replace(sympy.Integral, integral).replace(Law, law))

    def sign_of(g: sympy.Expr) -> int:
        if not symbols.is_constant(g, but=t) or not g.has(t):
            return 0
        if (size := value(g)) == 0:
            raise ImpreciseError
        return -1 if is_below(size, 0) else 1

    def step(g: sympy.Expr) -> sympy.Expr:
        if not sign_of(g):
            return sympy.floor(g)
        below = balls.call("floor", [size := value(g)])
        if not below < size < below + fmpq(1):
            raise ImpreciseError
        return symbols.expression(below)

    smooth = kinks.smoothed(function.replace(sympy.floor, step), sign_of)
    if not smooth.has(sympy.Integral):
        value(smooth)  # log(y) has no slope at y = -1, though 1/y has a value
    return value(_slope(smooth, t))


def _slope(function: sympy.Expr, t: sympy.Symbol) -> sympy.Expr:
    slope = function.diff(t)
    # A jump that moves adds to an integral what no piece's slope shows.
    tests = (test for part in function.atoms(sympy.Piecewise) for _, test in part.args)
    if slope.has(*_UNWORKED) or (function.has(sympy.Integral) and any(c.has(t) for c in tests)):
        raise OpaqueError
    return slope.replace(sympy.Heaviside, lambda g, *_: (1 + sympy.sign(g)) / 2)
