"""Powers and exponentials of a gamma variable, against powers of its cdf: by parts.

With G the cdf of the shape a and E = 2 G - 1, everything is in terms of J(c, b, m), the integral of
y^(c - 1) exp(-b y) E^m over y > 0.
"""

import functools

import sympy

from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import u
from lmomforge.derive.rules import standard
from lmomforge.derive.rules.base import Reduction, Span
from lmomforge.derive.rules.weights import in_powers_of

_MOST_STEPS = 24
"""Each step by parts adds a term, so a longer way is not taken."""


def match(kernel: sympy.Expr, variable: sympy.Symbol, span: Span) -> Reduction | None:
    """Reduce the kernel if it is of this kind."""
    calls = kernel.atoms(LogGammaQuantile)
    if span is not Span.WHOLE or len(calls) != 1:
        return None
    (call,), parts = calls, [part.as_base_exp() for part in sympy.Mul.make_args(kernel)]
    q, level = call.args
    if q == 0 or level not in (u, 1 - u) or any(root is not sympy.E for root, _ in parts):
        return None
    shape, sign = 1 / q**2, abs(q) / q * level.diff(u)
    logarithm = sympy.Dummy(real=True)  # Of Y/a.
    exponent = sympy.expand(sympy.Add(*(power for _, power in parts)).subs(call, logarithm / q))
    rate = exponent.coeff(sympy.exp(logarithm))
    n = sympy.cancel(sympy.expand(exponent - rate * sympy.exp(logarithm)) / logarithm)
    t = sympy.cancel(rate / shape)
    if any(constant.has(variable, logarithm) for constant in (n, t)):
        return None

    def integral(m: int) -> sympy.Expr | None:
        found = _integral(shape, shape + n, 1 - t, m)
        return _combined((sign ** (m % 2) / (shape**n * sympy.gamma(shape)), found))

    return Reduction(
        coordinates=lambda weight: in_powers_of(weight, 2 * u - 1),
        integral=functools.cache(integral),
        steps=(
            f"This is (Y/a)**n*exp(t*Y), with n = {n} and t = {t}, for a gamma variable Y of shape"
            f" a = {shape} and cdf G. Expand the weight in powers of E = 2*G - 1.",
            "Let J(c, b, m) be the integral of y**(c - 1)*exp(-b*y)*E**m. The mean against E**m is"
            " J(a + n, 1 - t, m)/(a**n*gamma(a)).",
            *_steps(shape, shape + n, 1 - t),
        ),
        holds=sympy.Lt(t, 1) & (sympy.true if n.is_nonnegative else sympy.Gt(shape + n, 0)),
    )


def _steps(a: sympy.Expr, c: sympy.Expr, b: sympy.Expr) -> list[str]:
    parts = "By parts, b*J(c + 1, b, m) = c*J(c, b, m) + 2*m*J(c + a, b + 1, m - 1)/gamma(a)"
    steps = []
    if _leads_to_the_shape(a, c, b):
        steps.append(f"{parts}. That leads to J(a, 1, m), where E is uniform on (-1, 1).")
    elif _leads_to_zero(c, b):
        steps.append(f"{parts}. That leads to c = 0, where the first term is (-1)**m.")
    return [
        *steps,
        "Two integrals are standard. J(c, b, 0) is gamma(c)/b**c, with Legendre's duplication"
        " formula for gamma(2*a). J(c, b, 1) is that times 2*B(1/(1 + b), a, c) - 1, where the"
        " incomplete beta function B is the chance that one gamma variable is below another.",
        "Any other J stays an integral.",
    ]


@functools.cache
def _integral(a: sympy.Expr, c: sympy.Expr, b: sympy.Expr, m: int) -> sympy.Expr | None:
    """J(c, b, m), if it has a closed form."""
    if m == 0:
        return _gamma_integral(a, c, b)
    if (c, b) == (a, 1):
        return sympy.S.Zero if m % 2 else sympy.gamma(a) / (m + 1)
    if _leads_to_the_shape(a, c, b) and (c - a).is_negative:
        raised = _integral(a, c + 1, b, m)
        return _combined((b / c, raised), (-1 / c, _from_the_slope(a, c, b, m)))
    if _leads_to_the_shape(a, c, b) or _leads_to_zero(c, b):
        lowered = ((-1) ** m / b, 1) if c == 1 else ((c - 1) / b, _integral(a, c - 1, b, m))
        return _combined(lowered, (1 / b, _from_the_slope(a, c - 1, b, m)))
    if m == 1:
        return _gamma_integral(a, c, b) * (2 * standard.gamma_below_gamma(a, b, c) - 1)
    return None


def _leads_to_the_shape(a: sympy.Expr, c: sympy.Expr, b: sympy.Expr) -> bool:
    return bool(b == 1 and (c - a).is_Integer and abs(c - a) <= _MOST_STEPS)


def _leads_to_zero(c: sympy.Expr, b: sympy.Expr) -> bool:
    return bool(b.is_Rational and b > 0 and c.is_Integer and 0 < c <= _MOST_STEPS)


def _from_the_slope(a: sympy.Expr, c: sympy.Expr, b: sympy.Expr, m: int) -> sympy.Expr | None:
    """The integral of y^c exp(-b y) times the slope of E^m, in which G' is the gamma density."""
    return _combined((2 * m / sympy.gamma(a), _integral(a, c + a, b + 1, m - 1)))


def _gamma_integral(a: sympy.Expr, c: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    """gamma(c)/b^c, through gamma(a) where that will cancel."""
    if (rise := c - a).is_Integer and not a.is_number:
        return sympy.rf(a, rise) * standard.complete_gamma(a - 1, 1) / b**c
    if b == 2 and (rise := c - 2 * a).is_Integer and not a.is_number:
        return sympy.rf(2 * a, rise) * standard.doubled_gamma(a) / b**rise
    return standard.complete_gamma(c - 1, 1) / b**c


def _combined(*parts: tuple[sympy.Expr, sympy.Expr | None]) -> sympy.Expr | None:
    """A sum of multiples of integrals, kept flat, if all of them are known."""
    if any(integral is None for _, integral in parts):
        return None
    return sympy.Add(*(c * term for c, part in parts for term in sympy.Add.make_args(part)))
