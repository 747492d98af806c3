"""The polynomials in u against which a quantile function is integrated."""

import functools
from math import comb

import sympy

from lmomforge.core.arguments import Trim, is_whole
from lmomforge.derive.declare.variables import u


@functools.lru_cache(maxsize=1024)
def lmoment_weight(r: int, trim: Trim) -> sympy.Poly:
    """The weight of the r-th TL-moment of Elamir and Seheult (2003).

    It is 1/r times the (r-1)-th difference of the densities of uniform order statistics, taken
    from a sample of r + s + t and leaving out the s lowest and the t highest.
    """
    assert is_whole(trim), "At a real trim the weight is no polynomial."
    size = r + sum(trim)
    coefficients = [0] * size
    for k in range(r):
        rank = r + trim[0] - k
        density = (-1) ** k * comb(r - 1, k) * rank * comb(size, rank)
        for i in range(size - rank + 1):
            coefficients[rank - 1 + i] += density * (-1) ** i * comb(size - rank, i)
    return sympy.Poly(coefficients[::-1], u, domain=sympy.ZZ).to_field().quo_ground(r)


def pwm_weight(r: int) -> sympy.Poly:
    """The weight of the probability-weighted moment beta_r."""
    return sympy.Poly(u**r, u, domain=sympy.QQ)


@functools.lru_cache(maxsize=1024)
def in_powers_of(weight: sympy.Poly, line: sympy.Expr) -> tuple[sympy.Rational, ...]:
    """The coefficients of a weight in ascending powers of `line`, such as 1 - u or 2u - 1."""
    slope, intercept = sympy.Poly(line, u).all_coeffs()
    denominator, whole = weight.clear_denoms(convert=True)
    # With u = (y - intercept)/slope, scaling by slope^degree keeps the shift in integers.
    scaled = [c * slope**i for i, c in enumerate(whole.all_coeffs())]
    shifted = sympy.Poly(scaled, u, domain=sympy.ZZ).shift(-intercept)
    divisor = denominator * slope ** weight.degree()
    return tuple(c / divisor for c in reversed(shifted.all_coeffs()))
