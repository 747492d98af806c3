"""The accuracy of the runtime in doubles, across the promised ranges."""

import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from lmomforge import catalogue
from lmomforge.core.arguments import Trim
from lmomforge.core.quantities import Quantity, lmoment_summary
from lmomforge.core.results import Moments
from lmomforge.derive.declare.family import Family, family_named
from lmomforge.derive.formulas.moments import formula
from lmomforge.derive.numeric.record import TRIMS
from lmomforge.derive.rules.named import Unreduced
from lmomforge.derive.tails.conditions import growths_at
from lmomforge.distributions import population
from lmomforge.distributions.distribution import Distribution
from lmomforge.verify.checks import points
from lmomforge.verify.checks.points import Point
from lmomforge.verify.reference.doubles import as_printed
from lmomforge.verify.reference.values import Member

CLEARANCE = Fraction(105, 100) - Fraction(1, 10**12)
"""The least ratio of the tail index to its value at the edge of existence."""
GROUPS = {1: "lambda1, lambda2", 3: "tau3, tau4", 5: "tau5, tau6"}
CONVENTIONAL = "mean, sd, skew, kurtosis"


@dataclass
class Accuracy:
    """The worst errors in each group of quantities. Infinity stands for NaN or overflow."""

    ours: dict[str, float] = field(default_factory=dict)
    printed: dict[str, float] = field(default_factory=dict)
    routes: Counter[int] = field(default_factory=Counter)
    """How many requests for six L-moments each route settled."""


def measure(name: str, count: int, seed: int = 0, printed: bool = False) -> Accuracy:
    """Compare `count` seeded members with 20-digit references, at each generated trim."""
    family, accuracy = family_named(name), Accuracy()
    members = points.sweep(family, count, seed)
    conventional = list(map(Quantity.named, Moments.NAMES))
    for point in members:
        member = Distribution(name, **point)
        for trim in TRIMS:
            if is_clear(family, point, trim, 1):
                result = member.lmoments(6, trim)
                values = [*result.lambdas[:2], *map(result.tau, range(3, 7))]
                found = dict(zip(lmoment_summary(6), values, strict=True))
                _record(accuracy, family, point, trim, found, printed)
                shapes = [np.array([float(value)]) for value in point.values()]
                settled = population.lmoments(catalogue.formulas(name), shapes, 1, 6, trim)
                accuracy.routes[int(settled.routes[0])] += 1
        if is_clear(family, point, (0, 0), 4):
            moments = member.moments()
            found = {quantity: getattr(moments, str(quantity)) for quantity in conventional}
            _record(accuracy, family, point, (0, 0), found, printed)
    return accuracy


def is_clear(family: Family, point: Point, trim: Trim, power: int) -> bool:
    """Whether a member is far enough from the edge of existence for the promise to hold."""
    return all(CLEARANCE * power * g.value <= 1 + trim[g.side] for g in growths_at(family, point))


def _record(
    accuracy: Accuracy,
    family: Family,
    point: Point,
    trim: Trim,
    found: dict[Quantity, float],
    printed: bool,
) -> None:
    truths = Member(family.source, point, trim, 20).values(list(found))
    spread = abs(list(truths.values())[1])
    for quantity, truth in truths.items():
        scale = max(abs(truth), spread if quantity.order <= 2 else 1)
        if not 1e-300 < scale < 1e300:
            continue
        group = GROUPS[(quantity.order - 1) // 2 * 2 + 1] if quantity.is_trimmed else CONVENTIONAL
        _worsen(accuracy.ours, group, found[quantity], truth, scale)
        if printed and not (form := formula(family, quantity, trim)).has(Unreduced):
            _worsen(accuracy.printed, group, as_printed(form, point), truth, scale)


def _worsen(worst: dict[str, float], group: str, value: float, truth: Any, scale: Any) -> None:
    error = float(abs(truth - float(value)) / scale) if math.isfinite(value) else math.inf
    worst[group] = max(worst.get(group, 0.0), error)
