"""Special functions in elementary ones and an unknown share, for bounds near 0, 1 and infinity.

Each follows from the function's series or integral, with one factor taken at a mean value.
"""

from collections.abc import Iterator

import sympy
from sympy import exp, gamma, log

Y = sympy.Dummy("y")
"""The size of the last argument."""
SHARE = sympy.Dummy("share")
"""Some number between 0 and 1, and not the same one each time."""
_ALWAYS = sympy.S.One

Rule = tuple[sympy.Expr, sympy.Expr]
"""A formula, and what must be positive for it to hold."""


def of(call: sympy.Expr, sign: int, is_large: bool) -> Iterator[Rule]:
    """The rules for a call whose last argument is sign times Y."""
    kind, first = type(call), call.args[0]
    if kind is sympy.hyper:
        yield from _hypergeometric(call, sign)
    elif kind is sympy.LambertW and len(call.args) > 1:
        yield log(Y) * (1 + SHARE), sympy.Min(-sign, sympy.Rational(1, 3) - Y)
    elif kind is sympy.Ei and sign < 0:
        yield -_exponential_integral(sympy.S.One, is_large)[0], _ALWAYS
    elif sign < 0:
        return
    elif kind is sympy.Ei:
        yield (1 + SHARE) * exp(Y) / Y, Y - 2
    elif kind is sympy.expint:
        yield _exponential_integral(first, is_large)
    elif kind is sympy.LambertW:
        yield log(1 + Y) * (1 + SHARE) / 2, _ALWAYS
    elif kind in (sympy.lowergamma, sympy.uppergamma):
        yield _incomplete_gamma(first, kind is sympy.uppergamma, is_large)
    elif kind is sympy.besseli:
        series = 1 + SHARE * Y**2 * exp(Y) / (4 * (first + 1))
        yield (Y / 2) ** first * series / gamma(first + 1), first + 1
    elif kind is sympy.besselk:
        yield _bessel_k(sympy.Max(abs(first), sympy.S.Half)), _ALWAYS
    elif kind is sympy.betainc_regularized and call.args[2] == 0:
        a, b = call.args[:2]
        yield _beta_tail(a, b, Y), sympy.S.Half - Y
        yield 1 - _beta_tail(b, a, 1 - Y), sympy.Min(Y, 1 - Y)
    elif kind is sympy.polylog:
        yield SHARE * sympy.zeta(first), sympy.Min(first - 1, 1 - Y)


def _incomplete_gamma(a: sympy.Expr, is_upper: bool, is_large: bool) -> Rule:
    if is_large:
        upper = Y**a * exp(-Y) / (Y + SHARE * (1 - a))
        return upper if is_upper else gamma(a) - upper, Y + 1 - a
    lower = Y**a / a * exp(-SHARE * Y)
    return gamma(a) - lower if is_upper else lower, a


def _exponential_integral(n: sympy.Expr, is_large: bool) -> Rule:
    if is_large:
        return exp(-Y) / (Y + SHARE * n), Y + n
    if n == 1:
        return exp(-Y) * log(1 + 1 / Y) * (1 + SHARE) / 2, _ALWAYS
    return SHARE / (n - 1), n - 1


def _bessel_k(n: sympy.Expr) -> sympy.Expr:
    """K grows with the size of its order, which here is at least 1/2."""
    half = sympy.S.Half
    near_zero = gamma(2 * n) / gamma(n + half) * (2 * Y) ** (half - n)
    return SHARE * sympy.sqrt(sympy.pi / (2 * Y)) * exp(-Y) * 2 ** (n - half) * (1 + near_zero)


def _beta_tail(a: sympy.Expr, b: sympy.Expr, y: sympy.Expr) -> sympy.Expr:
    return y**a * (1 - SHARE * y) ** (b - 1) * gamma(a + b) / (gamma(a + 1) * gamma(b))


def _hypergeometric(call: sympy.hyper, sign: int) -> Iterator[Rule]:
    """No term of the series exceeds that of an exponential."""
    above, below = list(call.ap), list(call.bq)
    if len(above) > len(below) or not below:
        return
    factor = sympy.S.One
    if sign < 0 and len(above) == len(below) == 1:  # Kummer's transformation
        above, factor = [below[0] - above[0]], exp(-Y)
    rate = sympy.Mul(*(sympy.Max(1, abs(a) / b) for a, b in zip(above, below, strict=False)))
    rate /= sympy.Mul(*below[len(above) :])
    yield (2 * SHARE - 1) * factor * exp(rate * Y), sympy.Min(*below)
