"""Every quantity from the integrals of powers, in mpmath's numbers or in balls."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import flint
import sympy
from flint import arb, fmpq

from lmomforge.core.arguments import MAX_TRIM, Side, Trim, is_whole
from lmomforge.core.quantities import Quantity
from lmomforge.verify.arithmetic import balls


@dataclass(frozen=True)
class Sums:
    """A deviation is Q less `median`, which may be any number near it."""

    median: Any
    pwm: Callable[[Side, Side], Any]
    """The integral of the deviation times u^below (1 - u)^above."""
    about_median: Callable[[int], Any]
    """The mean of a power of the deviation."""
    number: Callable[[Any], Any]
    """Takes in a rational or a ball."""

    def _lmoment(self, r: int, trim: Trim) -> Any:
        coefficients = enumerate(jacobi_weight(r, trim))
        total = sum(self.number(c) * self.pwm(trim[0] + i, trim[1]) for i, c in coefficients)
        total *= self.number(beta_constant(trim))
        return total + self.median if r == 1 else total

    def _about(self, shift: Any, n: int) -> Any:
        """The mean of (deviation + shift)^n."""
        total = 0
        for i in range(n + 1):
            total = total * shift + math.comb(n, i) * self.about_median(i)
        return total

    def _central(self, n: int) -> Any:
        return self._about(-self.about_median(1), n)

    def _sd(self) -> Any:
        return self._central(2) ** 0.5

    def result(self, quantity: Quantity, trim: Trim) -> tuple[Any, Any]:
        """The value, and the size that its error is measured by, which is at least its own."""
        n, kind = quantity.order, quantity.kind
        if kind == "lambda":
            value, scale = self._lmoment(n, trim), self._lmoment(2, trim)
        elif kind == "tau":
            value, scale = self._lmoment(n, trim) / self._lmoment(2, trim), 1
        elif kind == "beta":
            value, scale = self.pwm(n, 0) + self.median / (n + 1), self._lmoment(2, (0, 0))
        elif kind in ("mu", "mean"):
            value, scale = self._about(self.median, n), self._lmoment(2, (0, 0)) ** n
        elif kind in ("central", "variance"):
            value, scale = self._central(n), self._sd() ** n
        elif kind == "sd":
            value, scale = self._sd(), 0
        else:
            value, scale = self._central(n) / self._sd() ** n, 1
            if kind == "kurtosis":
                value -= 3
        return value, max(abs(value), abs(scale))


@functools.lru_cache(maxsize=1024)
def jacobi_weight(r: int, trim: Trim) -> list[sympy.Rational]:
    """The weight of Hosking (2007) over the beta density of the trim, in ascending powers of u.

    The polynomial comes from its three-term recurrence, which no derivation uses.
    """
    s, t = map(sympy.Rational, trim)
    constant = math.prod(k * (s + t + 1 + k) / ((s + k) * (t + k)) for k in range(1, r))
    u = sympy.Dummy()
    polynomial = sympy.jacobi_poly(r - 1, t, s, u, polys=True).compose(sympy.Poly(2 * u - 1, u))
    return [constant * c / r for c in reversed(polynomial.all_coeffs())]


def beta_constant(trim: Trim) -> fmpq | arb:
    """What makes a density of u^s (1 - u)^t: exact, or a ball at the current precision."""
    if is_whole(trim) and max(trim) <= MAX_TRIM:
        return fmpq((sum(trim) + 1) * math.comb(sum(trim), trim[0]))
    with flint.ctx.workprec(flint.ctx.prec + 32):
        s, t = (arb(balls.number(side)) for side in trim)
        return (s + t + 2).gamma() / ((s + 1).gamma() * (t + 1).gamma())
