"""The roots of an equation that needs at most a quadratic or Lambert's W, on every real branch."""

from collections.abc import Callable, Iterator
from typing import Any

import sympy

from lmomforge.derive.declare.isolate import solve_for
from lmomforge.derive.declare.log_gamma import LogGammaQuantile, log_gamma_cdf
from lmomforge.derive.syntax.functions import FUNCTIONS
from lmomforge.derive.syntax.special import betaincinv

_MOST_OPERATIONS = 120
_HIGHEST_POWER = 8
_INVERSES: dict[Any, Callable[..., sympy.Expr]] = {
    **{f.build: f.inverse for f in FUNCTIONS.values() if f.inverse},
    sympy.sin: sympy.asin,
    sympy.cos: sympy.acos,
    sympy.acos: sympy.cos,
    sympy.cot: lambda y: sympy.pi / 2 - sympy.atan(y),
    sympy.cosh: sympy.acosh,
    sympy.acosh: sympy.cosh,
    sympy.atanh: sympy.tanh,
    sympy.erfinv: sympy.erf,
    sympy.LambertW: lambda y: y * sympy.exp(y),
}


def roots(variable: sympy.Symbol, side: sympy.Expr, value: sympy.Expr) -> Iterator[sympy.Expr]:
    """Candidates for side = value. Some are false, so whoever uses one must check it."""
    if side == variable:
        yield value
    for inner, inner_value in _steps(variable, side, value):
        yield from roots(variable, inner, inner_value)


def _steps(
    variable: sympy.Symbol, side: sympy.Expr, value: sympy.Expr
) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """Simpler equations, one of which holds."""
    varying = [part for part in side.args if part.has(variable)]
    if not varying:
        return []
    inner = varying[0]
    if side.is_Add or side.is_Mul:
        fixed, rest = side.as_independent(variable)
        if rest != side:
            return [(rest, value - fixed if side.is_Add else value / fixed)]
        return _in_one_part(variable, side, value) or _in_lambert(variable, side, value)
    if len(varying) > 1:
        return []
    if side.is_Pow and inner == side.exp:
        return [(inner, sympy.log(value) / sympy.log(side.base))]
    if side.is_Pow:
        found = [value ** (1 / side.exp)]
    elif isinstance(side, LogGammaQuantile) and inner == side.args[1]:
        found = [log_gamma_cdf(side.args[0], value)]
    elif isinstance(side, betaincinv) and inner == side.args[2]:
        found = [sympy.betainc_regularized(*side.args[:2], 0, value)]
    else:
        found = [_INVERSES[side.func](value)] if side.func in _INVERSES else []
    if side.func in (sympy.cos, sympy.cosh) or (side.is_Pow and side.exp.is_even):
        found.append(-found[0])
    return [(inner, root) for root in found]


def _in_one_part(
    variable: sympy.Symbol, side: sympy.Expr, value: sympy.Expr
) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """Solve for a part in terms of which the whole side can be written."""
    if sympy.count_ops(side) > _MOST_OPERATIONS:
        return []
    if (joined := sympy.powsimp(side, combine="exp")).func == sympy.exp:
        return [(joined, value)]
    y = sympy.Dummy("y", positive=True)
    parts = dict.fromkeys(p for p in sympy.preorder_traversal(side) if p.has(variable))
    forms = [(p, _in_terms_of(p, y, side, variable)) for p in parts if not (p.is_Add or p.is_Mul)]
    for solve in (_quadratic, _lambert_of_product, _lambert_of_sum, _with_square_root):
        for part, form in forms:
            if not form.has(variable) and (found := solve(y, form, value)):
                return [(part, root) for root in found]
    return []


def _in_lambert(
    variable: sympy.Symbol, side: sympy.Expr, value: sympy.Expr
) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """W(y) beside log(y), which is W + log W."""
    calls = [call for call in side.atoms(sympy.LambertW) if call.has(variable)]
    w = sympy.Dummy("w", positive=True)
    if len(calls) != 1 or (root := solve_for(variable, calls[0].args[0], w * sympy.exp(w))) is None:
        return []
    form = sympy.expand(side.xreplace({calls[0]: w}).xreplace({variable: root}), force=True)
    return [(calls[0].args[0], y * sympy.exp(y)) for y in roots(w, form, value)]


def _in_terms_of(
    part: sympy.Expr, y: sympy.Symbol, side: sympy.Expr, variable: sympy.Symbol
) -> sympy.Expr:
    form = side.subs(part, y)
    if form.has(variable) and (root := solve_for(variable, part, y)) is not None:
        return form.xreplace({variable: root})
    return form


def _quadratic(y: sympy.Symbol, side: sympy.Expr, value: sympy.Expr) -> list[sympy.Expr]:
    """The roots are written so that one stays finite where the leading coefficient vanishes."""
    powers = (power.exp for power in side.atoms(sympy.Pow) if power.has(y))
    if not side.is_rational_function(y) or any(abs(n) > _HIGHEST_POWER for n in powers):
        return []
    level = sympy.Dummy()
    above, below = sympy.fraction(sympy.together(side))
    polynomial = sympy.Poly(above - level * below, y)
    if polynomial.degree() not in (1, 2):
        return []
    c, b, a = (sympy.factor(polynomial.nth(n)) for n in range(3))
    if a == 0:
        found = [-c / b]
    elif b == 0:
        found = [sympy.sqrt(-c / a), -sympy.sqrt(-c / a)]
    else:
        reach = sympy.sqrt(b**2 - 4 * a * c)
        found = [sympy.factor_terms(root) for root in (-2 * c / (b + reach), 2 * c / (reach - b))]
    return [root.xreplace({level: value}) for root in found]


def _with_square_root(y: sympy.Symbol, side: sympy.Expr, value: sympy.Expr) -> list[sympy.Expr]:
    """A ratio of lines in one square root, which is isolated and squared."""
    radicals = [p for p in side.atoms(sympy.Pow) if p.has(y) and p.exp == sympy.S.Half]
    if len(radicals) != 1:
        return []
    radical = sympy.Dummy(positive=True)
    found = _quadratic(radical, side.subs(radicals[0], radical), value)
    if len(found) != 1:
        return []
    gap = sympy.numer(sympy.factor(found[0] ** 2 - radicals[0].base))
    factors = [f for f in sympy.Mul.make_args(gap) if f.has(y)]
    return [root for factor in factors for root in _quadratic(y, factor, sympy.S.Zero)]


def _lambert_of_product(y: sympy.Symbol, side: sympy.Expr, value: sympy.Expr) -> list[sympy.Expr]:
    """size (y + shift)^n exp(rate y)."""
    if not any(call.has(y) for call in side.atoms(sympy.exp)):
        return []
    size, rest = sympy.factor_terms(side).as_independent(y, as_Add=False)
    growths, others = sympy.sift(sympy.Mul.make_args(rest), _is_exp, binary=True)
    if len(others) != 1:
        return []
    base, n = others[0].as_base_exp()
    line, exponent = _line(base, y), _line(sympy.Add(*(call.exp for call in growths)), y)
    if not (line and exponent) or n.has(y):
        return []
    shift, rate = sympy.factor(line[1] / line[0]), exponent[0] / n
    scaled = (value / (size * sympy.exp(exponent[1]))) ** (1 / n)
    argument = sympy.factor(rate / line[0]) * scaled * sympy.exp(rate * shift)
    return [w / rate - shift for w in _branches(argument)]


def _lambert_of_sum(y: sympy.Symbol, side: sympy.Expr, value: sympy.Expr) -> list[sympy.Expr]:
    """slope y + size exp(rate y), and a constant."""
    calls = [call for call in side.atoms(sympy.exp) if call.has(y)]
    if len(calls) != 1 or not (exponent := _line(calls[0].exp, y)):
        return []
    growth = sympy.Dummy()
    outer = _line(side.xreplace({calls[0]: growth}), growth)
    if not outer or outer[0].has(y) or not (line := _line(outer[1], y)):
        return []
    (rate, start), centre = exponent, (value - line[1]) / line[0]
    argument = outer[0] * rate / line[0] * sympy.exp(start + rate * centre)
    return [centre - w / rate for w in _branches(argument)]


def _is_exp(node: sympy.Expr) -> bool:
    return isinstance(node, sympy.exp)


def _line(node: sympy.Expr, y: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The slope and the intercept, if a node is a line in y."""
    slope = node.diff(y)
    return None if slope == 0 or slope.has(y) else (slope, node.xreplace({y: sympy.S.Zero}))


def _branches(argument: sympy.Expr) -> list[sympy.Expr]:
    return [sympy.LambertW(argument), sympy.LambertW(argument, -1)]
