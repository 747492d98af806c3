"""Whether an integral converges, judged from the declared Q far out, with no derived growth."""

import math
from collections.abc import Mapping
from fractions import Fraction

from lmomforge.arguments import Trim
from lmomforge.derive.declaration import Family
from lmomforge.verify.declared import quantile_of

_FAR = {"u": 10**30, "x": 10**30, "z": 10**15}


def growth(family: Family, shapes: Mapping[str, Fraction], side: int, far: bool) -> float:
    """The power of 1/(its probability) by which a tail has grown, far out or very `far` out."""
    quantile = quantile_of(family, tuple(shapes.items()), 256)
    point, ctx = quantile.point(_FAR[quantile.variable] ** (1 if far else 0.5)), quantile.ctx
    try:
        size = abs(quantile.deviation(side, point))
    except ZeroDivisionError:
        return math.nan
    return float(ctx.ln(max(size, 1)) / -ctx.ln(point.tail))


def converges(family: Family, shapes: Mapping[str, Fraction], power: int, trim: Trim) -> bool:
    """Whether Q^power can be integrated at this trim, judged by its size very far out."""
    quantile = quantile_of(family, tuple(shapes.items()), 256)
    far = _FAR[quantile.variable]
    return all(quantile.envelope(side, far, power, trim[side]) < 1e-300 for side in (0, 1))
