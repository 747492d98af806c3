"""Integrals and derivatives whose errors are only estimated. They can never refute a claim."""

from collections.abc import Callable
from typing import Any

import flint
from flint import acb, arb, fmpq

from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.arithmetic.contexts import context


def derivative(function: Callable[[Any], Any], here: Any) -> Any:
    """Central differences at two steps. Their gap is the estimate of the error."""
    step = fmpq(1, 2 ** (flint.ctx.prec // 3)) * (1 if here == 0 else abs(here))
    at = [function(here + i * step) for i in (-2, -1, 1, 2)]
    fine, coarse = (at[2] - at[1]) / (2 * step), (at[3] - at[0]) / (4 * step)
    return fine + arb(0, 16 * abs(acb(fine - coarse)).upper())


def integral(function: Callable[[Any], Any], *ends: Any) -> Any:
    """Tanh-sinh quadrature at two precisions, which part wherever an end is lost."""
    runs, size = [], 1

    def integrand(point: Any) -> Any:
        try:
            return balls.to_mpmath(balls.real(function(balls.from_mpmath(point))), bits) / size
        except ImpreciseError:
            if abs(point) < 1e6:
                raise
            return 0  # far out on an infinite range; the two precisions part if it mattered

    for bits in (64, 112):
        ctx = context(bits)
        low, high = (
            ctx.mpf(end) if isinstance(end, float) else balls.to_mpmath(end, bits) for end in ends
        )
        finite = ctx.isfinite(low) and ctx.isfinite(high)
        middle = [0] if low * high < 0 else [(low + high) / 2] if finite else []
        found = ctx.quad(integrand, [low, *middle, high], error=True, maxdegree=6)
        runs.append([part * size for part in found])
        # mpmath's tolerance is absolute, so it would stop at once on a tiny integrand.
        size = abs(found[0]) if 0 < abs(found[0]) < 1e-10 else 1
    (rough, _), (value, error) = runs
    radius = 1000 * (abs(value - rough) + error) + abs(value) * 2.0**-60
    return balls.from_mpmath(value) + arb(0, balls.from_mpmath(radius))
