"""The partial L-moments of a family's members, which a fit to censored data matches.

With shares a and b of the sample censored below and above, type A takes the L-moments of Q between
the levels a and 1 - b. Type B takes those of Q held constant beyond them.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre
from scipy import special

from lmomforge.catalogue import Formulas
from lmomforge.catalogue.levels import level_of_logit
from lmomforge.core.results import Array
from lmomforge.distributions.members import members_of
from lmomforge.solving.problem import System

_AS_IF_TRIMMED = 10
"""A censored tail need have no mean. The solver hears of that as a trim."""
_STEP = 1 / 8
_STEPS_TO_A_THRESHOLD, _STEPS_TO_AN_END = 26, 48
"""These come within 1e-17 of a threshold's level, and within 1e-275 of 0 or 1."""
_COARSE_ERROR = 1e-4
"""That allowed to every other node alone. Where Q is smooth, all of them give about its square."""
_LOST = 1e-9
"""What the tails beyond the nodes, and rounding, may cost."""
_MEMBERS_AT_ONCE = 1024


@dataclass(frozen=True)
class PartialSystem(System):
    """L-moments with shares of the probability censored."""

    below: float
    above: float
    pwm_type: str

    def unit(self, statistic: int) -> float:
        return 1.0

    def summary(
        self, family: Formulas, shapes: list[Array], count: int, order: int, slack: float
    ) -> Array:
        order = max(order, 2)
        table = np.empty((order + 1, count))
        for start in range(0, count, _MEMBERS_AT_ONCE):
            block = slice(start, start + _MEMBERS_AT_ONCE)
            size = table[0, block].size
            with np.errstate(all="ignore"):
                first, second, *rest = self._lambdas(
                    family, [s[block] for s in shapes], size, order
                )
                table[:, block] = first / second, first, np.log(second), *(v / second for v in rest)
        return table

    def _lambdas(self, family: Formulas, shapes: list[Array], count: int, order: int) -> Array:
        """By order and member, and NaN for a member on which the rule fails."""
        logits, fine, coarse, outermost = _rule(self.below, self.above, self.pwm_type, order)
        at = level_of_logit(family.code.variable, np.tile(logits, count))
        rows = np.repeat(np.arange(count), logits.size)
        values = members_of(family, shapes, count).transform(at, rows).reshape(count, -1).T
        centre = values[np.argmax(fine[0])]
        centred = values - centre
        lambdas = fine @ centred
        lost = fine[0, outermost] @ abs(centred[outermost]) + np.finfo(float).eps * abs(centre)
        error = abs(lambdas - coarse @ centred).max(axis=0)
        known = (error < _COARSE_ERROR * lambdas[1]) & (lost < _LOST * lambdas[1])
        lambdas[0] += centre
        return np.where(known, lambdas, np.nan)


def partial_system(below: float, above: float, pwm_type: str) -> System:
    """The system for these censored shares. With none, it is that of ordinary L-moments."""
    if not below and not above:
        return System((0, 0))
    trim = (_AS_IF_TRIMMED if below else 0, _AS_IF_TRIMMED if above else 0)
    return PartialSystem(trim, below, above, pwm_type)


@functools.lru_cache(maxsize=64)
def _rule(
    below: float, above: float, pwm_type: str, order: int
) -> tuple[Array, Array, Array, list[int]]:
    """The tanh-sinh rule, on each side of the median, where Q may have a kink.

    Returns the logits of the levels; each order's weights, for all nodes and for every other one;
    and the places of the outermost nodes.
    """
    cuts = [below, *([0.5] if max(below, above) < 0.5 else []), 1 - above]
    panels = []
    for start, end in itertools.pairwise(cuts):
        left, right = (
            _STEPS_TO_AN_END if e in (0, 1) else _STEPS_TO_A_THRESHOLD for e in (start, end)
        )
        steps = np.arange(-left, right + 1)
        y, width = np.pi * np.sinh(_STEP * steps), end - start
        rising, falling = special.expit(y), special.expit(-y)
        mass = width * _STEP * np.pi * np.cosh(_STEP * steps) * rising * falling
        panels.append([start + width * rising, 1 - end + width * falling, mass, steps % 2])
    u, v, mass, is_odd = np.hstack(panels)
    domain = (below, 1 - above) if pwm_type == "A" else (0, 1)
    polynomials = [Legendre.basis(r, domain) for r in range(order)]
    fine = np.array([p(u) for p in polynomials]) * mass / (domain[1] - domain[0])
    coarse = 2 * (1 - is_odd) * fine
    if pwm_type == "B":  # The outermost nodes are at the thresholds, to rounding.
        integrals = [p.integ() for p in polynomials]
        beyond = np.array([[p(below) - p(0), p(1) - p(1 - above)] for p in integrals])
        fine[:, [0, -1]] += beyond
        coarse[:, [0, -1]] += beyond
    open_ends = [place for place, share in ((0, below), (-1, above)) if not share]
    return np.log(u) - np.log(v), fine, coarse, open_ends
