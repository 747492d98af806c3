"""Integrals over y > 0 of a power, an exponential and one more factor: for moments only."""

import functools
from collections.abc import Callable

import sympy

from lmomforge.derive.rules import standard
from lmomforge.derive.rules.densities.constants import Domain, factored, plain
from lmomforge.derive.rules.densities.products import Powers, UnknownFormError, as_power, y

Transform = Callable[[int], sympy.Expr]
"""The integral of y^k times a product, for each k."""


def transform(powers: Powers, domain: Domain) -> Transform:
    """Raises UnknownFormError unless the other factor is exp(-d y^-c), Bessel's I or erf."""
    factors = dict(powers)
    p = factors.pop(y, sympy.S.Zero)
    falling = [f for f in factors if f.func == sympy.exp and domain.sign(as_power(f.exp)[1]) > 0]
    if len(factors) != 2 or len(falling) != 1:
        raise UnknownFormError
    c, b = as_power(falling[0].exp)[1], -factors.pop(falling[0])
    ((other, n),) = factors.items()
    if not isinstance(other, sympy.exp | sympy.besseli | sympy.erf):
        raise UnknownFormError
    # With T = b y^c, the other factor is a function of d T^e.
    d, e = as_power(other.args[-1])
    d, e = factored(d * domain.power(b, -e / c)), plain(e / c)
    integral: Callable[[sympy.Expr], sympy.Expr]
    if isinstance(other, sympy.exp) and e == -1:
        integral = functools.partial(_bessel_k, domain.power(factored(-n * d), sympy.S.Half))
    elif isinstance(other, sympy.besseli) and (2 * e, n) == (1, 1):
        integral = functools.partial(_bessel_i, other.order, d, domain)
    elif isinstance(other, sympy.erf) and (2 * e, n, c) == (1, 1, 2) and p.is_Integer and p >= 0:
        integral = lambda a: 2 * standard.gaussian_erf(2 * a - 1, d)  # noqa: E731
    else:
        raise UnknownFormError
    return lambda k: integral(plain((p + k + 1) / c)) * domain.power(b, -(p + k + 1) / c) / c


def _bessel_k(root: sympy.Expr, a: sympy.Expr) -> sympy.Expr:
    if a.is_Rational and a.q == 2 and abs(a) < 30:
        return standard.half_bessel_k(abs(a) - sympy.S.Half, root) * root ** (a - abs(a))
    return standard.bessel_k(a, root)


def _bessel_i(order: sympy.Expr, d: sympy.Expr, domain: Domain, a: sympy.Expr) -> sympy.Expr:
    square = factored(d**2 / 4)
    return domain.power(d / 2, order) * standard.bessel_i(plain(a + order / 2), order, square)
