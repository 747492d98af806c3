"""Private mpmath contexts. The global `mpmath.mp` belongs to the user, and is never touched."""

import functools
import math
from collections.abc import Callable
from typing import Any

import flint
import mpmath


def context(bits: int) -> Any:
    """A shared context with at least this many bits. Do not change its precision."""
    return _context(-(-bits // 32) * 32)


@functools.lru_cache(maxsize=64)
def _context(bits: int) -> Any:
    ctx = mpmath.MPContext()
    ctx.prec = bits
    return ctx


def bits_for(digits: int) -> int:
    """The bits that hold this many decimal digits."""
    return math.ceil(digits * math.log2(10))


def to_real(ctx: Any, number: Any) -> Any:
    """Round an exact rational number into a context."""
    return ctx.mpf(int(number.numerator)) / int(number.denominator)


def function(ctx: Any, sympy_name: str) -> Any:
    """The context's function for one of SymPy's."""
    renamed = {"Abs": "fabs", "LambertW": "lambertw", "polygamma": "psi"}
    return getattr(ctx, renamed.get(sympy_name, sympy_name))


def decimal(value: Any, digits: int) -> str:
    """Round an mpmath number to significant digits. Trailing zeros are kept, being known."""
    text = mpmath.libmp.to_str(value._mpf_, digits, strip_zeros=False, min_fixed=-7)
    return str(text).replace(".e", "e").rstrip(".")


def integrate(integrand: Callable[[Any, bool], Any], low: Any, high: Any, **options: Any) -> Any:
    """Arb's integrator, which by itself garbles what the integrand raises, Ctrl-C included."""
    raised: list[BaseException] = []

    def guarded(point: Any, analytic: bool) -> Any:
        try:
            return flint.acb(0) if raised else integrand(point, analytic)
        except BaseException as error:
            raised.append(error)
            return flint.acb(0)

    found = flint.acb.integral(guarded, low, high, **options)
    if raised:
        raise raised[0]
    return found
