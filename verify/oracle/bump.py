"""Where the weight of a large trim lies. It is so narrow that a rule could step over it."""

import math
from collections.abc import Iterable
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

from lmomforge.core.arguments import Trim
from lmomforge.core.quantities import Quantity

Request = tuple[Quantity, Trim]
_LARGEST_PLAIN = 10
_WIDEST = 8
"""Farther than this from its centre, in logit(u), the weight is a plain exponential."""


class Bump(NamedTuple):
    """The centre and the width of u^(s + 1) (1 - u)^(t + 1), in logit(u)."""

    centre: float
    width: float
    bits: int
    """What each order cancels, and what raising a level to the trim costs."""

    def edges(self) -> list[float]:
        """Those of panels that follow it: even ones, and then ever wider ones."""
        step = min(2 * self.width, 1)
        offsets = [step * k for k in range(1, 9)]
        while offsets[-1] < _WIDEST:
            offsets.append(2 * offsets[-1])
        return sorted(self.centre + offset for offset in (0, *offsets, *(-o for o in offsets)))

    def hides_between(self, low: float, high: float) -> bool:
        """Whether nodes from one logit to another could all miss it.

        Off its centre the weight only falls, so that the nearer end, which is a node, shows it.
        """
        is_near = low - 4 * self.width < self.centre < high + 4 * self.width
        return is_near and high - low > 16 * self.width


def bump_of(trim: Trim) -> Bump | None:
    """None if the trim is so small that rules about the median find its weight."""
    if max(trim) <= _LARGEST_PLAIN:
        return None
    below, above = float(trim[0] + 1), float(trim[1] + 1)
    width = math.sqrt(1 / below + 1 / above)
    return Bump(math.log(below / above), width, math.ceil(math.log2(below + above)))


def by_bump(requests: Iterable[Request]) -> dict[Bump | None, list[Request]]:
    """The requests that one rule can serve together."""
    groups: dict[Bump | None, list[Request]] = {}
    for quantity, trim in requests:
        bump = bump_of(trim) if quantity.is_trimmed else None
        groups.setdefault(bump, []).append((quantity, trim))
    return groups


def base_of(logit: float, variable: str) -> Fraction:
    """A short number near the z of this logit, if that is the variable, or else near itself."""
    if variable == "z":
        logit = math.copysign(NormalDist().inv_cdf(1 / (1 + math.exp(abs(logit)))), logit)
    return Fraction(round(logit * 2**24), 2**24)
