"""Cumulants from central moments: a distribution's own, or Fisher's k-statistics of a sample."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

CUMULANTS = ("mean", "sd", "skew", "kurtosis", "gamma5", "gamma6")
"""The conventional moments, from order 1."""


def cumulant(m: Mapping[int, Any] | Sequence[Any], r: int, h: float = 0.0) -> Any:
    """That of order 2 to 6, from the central moments by order. With h = 1/n it is k_r."""
    top = m[r]
    if r == 4:
        top = (1 + h) * top - 3 * (1 - h) * m[2] ** 2
    elif r == 5:
        top = (1 + 5 * h) * top - 10 * (1 - h) * m[2] * m[3]
    elif r == 6:
        top = (1 + h) * (1 + 15 * h - 4 * h * h) * top - (1 - h) * (
            15 * (1 - h) * (1 + 4 * h) * m[2] * m[4]
            + 10 * (1 - h + 4 * h * h) * m[3] ** 2
            - 30 * (1 - 2 * h) * m[2] ** 3
        )
    return top / math.prod(1 - i * h for i in range(1, r))


def standard_cumulants(moments: Sequence[Any], h: float = 0.0) -> list[Any]:
    """The skew, the kurtosis and so on, from the standardised moments of order 3 and up."""
    m = [1, 0, 1, *moments]
    return [cumulant(m, r, h) * (1 - h) ** (r / 2) for r in range(3, len(m))]
