"""The generated gauges must lead the runtime to each narrow feature of the declared Q."""

import itertools
from typing import Any

import numpy as np

from lmomforge.catalogue.features import mesh
from lmomforge.catalogue.levels import level_at
from lmomforge.core.results import Array
from lmomforge.verify.checks.calls import Code
from lmomforge.verify.checks.comparer import Comparer
from lmomforge.verify.oracle import declared, narrow

_BASES = np.array([-3, -1.25, -0.375, 0.25, 1.5, 2.75])
_NARROW = 100
"""A piece of Q is narrow if it is this many times shorter than the runtime's cell around it."""


def check_gauges(comparer: Comparer, code: Code, ordinary: bool) -> None:
    """Where the checker's own search cuts Q finely, the runtime's mesh must follow its slope."""
    family, point = comparer.family, comparer.point
    gauges = code.call(comparer, "gauges", level_at(family.variable.name, _BASES))
    if gauges is None:
        return
    if ordinary and any(np.isnan(gauge).all() for gauge in gauges):
        comparer.fail("the routine gauges gives NaN.")
    bases, suffice = mesh(code.formulas.code, [np.array([float(v)]) for v in point.values()])
    if not suffice:
        return  # the runtime knows that it cannot resolve this member
    for side, distances in enumerate((-bases[bases < 0][::-1], bases[bases > 0])):
        comparer.report.generated += 1
        if (missed := _missed(comparer, side, distances)) is not None:
            base = missed if side else -missed
            comparer.fail(f"the routine gauges misses a narrow feature at the base {base:.9g}.")


def _missed(comparer: Comparer, side: int, distances: Array) -> float | None:
    """Where a narrow piece has a slope unlike those of the cells around it, if anywhere."""
    shapes = tuple(comparer.point.items())
    quantile = declared.quantile_of(comparer.family, shapes, 256)

    def slope(near: float, far: float) -> Any:
        first, second = (quantile.deviation(side, quantile.point(d)) for d in (near, far))
        return (second - first) / (far - near)

    cuts = map(float, narrow.cuts(comparer.family, shapes, side))
    for near, far in itertools.pairwise(cuts):
        index = int(np.searchsorted(distances, near))
        if not 2 <= index < distances.size - 1:
            continue
        around = distances[index - 2 : index + 2].tolist()
        if 0 < _NARROW * (far - near) < around[2] - around[1]:
            seen = [slope(*cell) for cell in itertools.pairwise(around)]
            margin = max(map(abs, seen)) / 10
            if not min(seen) - margin <= slope(near, far) <= max(seen) + margin:
                return near
    return None
