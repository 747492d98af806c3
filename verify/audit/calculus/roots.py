"""The point at which a cdf that has a formula reaches a level."""

import math
from collections.abc import Callable
from typing import Any

import flint
from flint import arb
from scipy import optimize

from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.audit.calculus.inversion import level_at

_FARTHEST = 4096
_FAR_MISS = 1e4


class TooFarError(ImpreciseError):
    """The point has thousands of digits, or is as near to an end. No quadrature should seek it."""


def inverse(
    cdf: Callable[[Any], Any], pdf: Callable[[Any], Any], support: tuple[Any, Any], level: Any
) -> arb:
    """A ball at whose ends the cdf is on each side of the level. Raises an ArithmeticError."""

    def miss(t: float) -> float:
        found = cdf(_place(arb(t), *support))
        odds = float((arb(found) * (1 - level) / (level - level * found)).log())
        if math.isfinite(odds):
            return odds
        return _FAR_MISS if found > level else -_FAR_MISS

    way = 1 if miss(0) < 0 else -1
    near, far = 0, way
    while way * miss(far) < 0:
        near, far = far, 2 * far
        if abs(far) > _FARTHEST:
            raise TooFarError
    t = optimize.brentq(miss, near, far, xtol=1e-14, disp=False)
    root = _place(arb(t), *support).mid()
    for _ in range(flint.ctx.prec.bit_length()):
        slope = pdf(root)
        step = arb(cdf(root) - level) / slope
        root = (root - step).mid()
        if not abs(step.mid()) > 4 * step.rad():
            break
    radius = 16 * (abs(step) + (abs(root) + level / slope) * arb(2) ** -flint.ctx.prec).upper()
    before, after = (root - radius).lower(), (root + radius).upper()
    if not cdf(before) < level < cdf(after):
        raise ImpreciseError
    return before.union(after)


def _place(t: arb, low: Any, high: Any) -> arb:
    """The whole line, laid onto the support."""
    if isinstance(low, float):
        return t.sinh() if isinstance(high, float) else high - (-t).exp()
    return low + (t.exp() if isinstance(high, float) else (high - low) * level_at(t))
