"""Correlations as the papers define them: double integrals over the bivariate normal density.

The plane is cut into squares, with edges along both axes because a declaration may have a kink at
its median, and each square gets a Gauss-Legendre product rule. Nothing is reduced to one
dimension or expanded in a series, and Q is evaluated as it was declared.
"""

import functools
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lmomforge.derive.declare.family import Family
from lmomforge.errors import Error, NoMomentError, UndecidedError, unknown
from lmomforge.verify.oracle import narrow
from lmomforge.verify.oracle.convergence import converges
from lmomforge.verify.oracle.declared import Quantile

Margin = tuple[Family, Mapping[str, Fraction]]
"""A family and its shapes."""
_Member = tuple[Family, tuple[tuple[str, Fraction], ...]]
KINDS = ("lcorrelation", "pearson", "spearman")
_POINTS = (10, 14)
_REACHES = (9, 12, 16, 22, 29, 37)
_MAX_PANELS = 1_000
_GOAL = 1e-12
_ROUNDING = 1e-14


class Estimate(NamedTuple):
    """A value, and the gap between two rules as the estimate of its error."""

    value: float
    error: float


def correlation(kind: str, first: Margin, second: Margin, r: float) -> Estimate:
    """The correlation of two margins whose normals correlate at r.

    The L-correlation is that of the first toward the second. Ranks are those of the normals, as
    in the papers, even where a transformation is not monotone.
    """
    if kind not in KINDS:
        raise unknown("correlation", kind, KINDS)
    if not -1 < r < 1:
        raise Error(f"The normal density needs an r strictly between -1 and 1, not {r}.")
    members = [(family, tuple(shapes.items())) for family, shapes in (first, second)]
    transformed = {"pearson": members, "lcorrelation": members[:1], "spearman": []}[kind]
    for family, shapes in transformed:
        if any(len(narrow.cuts(family, shapes, side)) > 1 for side in (0, 1)):
            raise UndecidedError(f"This {family.name} has too narrow a feature for the integral.")
    reach = max([_REACHES[0], *(_reach(member, len(transformed)) for member in transformed)])
    # The density is a ridge of this width, which a square must not step over.
    per_unit = 2 ** max(0, math.ceil(-math.log2(2 * math.sqrt(1 - r * r))))
    found = None
    most = _MAX_PANELS
    if any(family.density for family, _ in transformed):  # whose every quantile is solved for
        most = min(most, 8 * reach * per_unit)
    while 2 * reach * per_unit <= most and not (found and found.error < _GOAL):
        rough, fine = (_by_rule(transformed, r, (reach, per_unit, n)) for n in _POINTS)
        found = Estimate(fine, abs(fine - rough) + _ROUNDING)
        per_unit *= 2
    if not found:
        raise UndecidedError(f"At r = {r} the density is too narrow for the double integral.")
    return found


def _by_rule(transformed: list[_Member], r: float, rule: tuple[int, int, int]) -> float:
    z, weights = _nodes(*rule)
    marginal = weights * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    rank = special.ndtr(z) - 0.5
    values = [_values(member, *rule) for member in transformed]
    x, y = [*(v - marginal @ v for v in values), rank, rank][:2]
    if len(transformed) == 1:
        norm = marginal @ (x * rank)
    else:
        norm = math.sqrt((marginal * x) @ x) * math.sqrt((marginal * y) @ y)
    if not abs(norm) > 0:
        raise UndecidedError("A margin has no spread, and so no correlation.")
    total = 0.0
    for start in range(0, z.size, 256):
        rows = slice(start, start + 256)
        zj = z[rows, None]
        density = np.exp(-(zj * zj + z * z - 2 * r * zj * z) / (2 * (1 - r * r)))
        total += (weights * x)[rows] @ density @ (weights * y)
    return float(total / (2 * math.pi * math.sqrt(1 - r * r)) / norm)


@functools.cache
def _nodes(reach: int, per_unit: int, points: int) -> tuple[Any, Any]:
    offsets, weights = np.polynomial.legendre.leggauss(points)
    edges = np.arange(-reach * per_unit, reach * per_unit)
    z = (edges[:, None] + (offsets + 1) / 2) / per_unit
    return z.ravel(), np.tile(weights / (2 * per_unit), edges.size)


def _deviation(quantile: Quantile, z: float) -> Any:
    """Q less its median, at the probability that a normal is below z."""
    distance = abs(z)
    if quantile.variable != "z":
        distance = float(special.log_ndtr(distance) - special.log_ndtr(-distance))
    return quantile.deviation(int(z > 0), quantile.point(distance))


@functools.lru_cache(maxsize=256)
def _values(member: _Member, reach: int, per_unit: int, points: int) -> Any:
    quantile = Quantile(member[0], dict(member[1]), 128)
    nodes = _nodes(reach, per_unit, points)[0].tolist()
    values = np.array([float(_deviation(quantile, z)) for z in nodes])
    if not np.isfinite(values).all():
        raise UndecidedError("A margin's values are too large for the double integral.")
    return values


@functools.lru_cache(maxsize=256)
def _reach(member: _Member, power: int) -> int:
    """A distance in z beyond which Q^power adds nothing."""
    family, shapes = member[0], dict(member[1])
    if not converges(family, shapes, power, (0, 0)):
        raise NoMomentError(f"This {family.name} has no {'variance' if power == 2 else 'mean'}.")
    quantile = Quantile(family, shapes, 128)

    def size(z: float) -> Any:
        largest = max(abs(_deviation(quantile, side * z)) for side in (-1, 1))
        return largest**power * quantile.ctx.exp(-z * z / 2)

    sizes = [size(z) for z in range(1, _REACHES[-1] + 1)]
    for reach in _REACHES:
        if max(sizes[reach - 1 :]) <= 1e-16 * max(sizes):
            return reach
    raise UndecidedError(f"The tail of this {family.name} is too heavy for the double integral.")
