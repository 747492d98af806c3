"""L-moments of weighted observations.

A sample L-moment is a mean over all subsets of the sample. Here each subset counts in proportion
to the product of its weights. The subsets in which one value has a others below it and b above
then weigh w e_a(below) e_b(above) in all, with e the elementary symmetric polynomials.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmomforge.core.arguments import WholeTrim
from lmomforge.core.results import Array
from lmomforge.samples import ranks

MAX_WORK = 2e9


def lmoments(row: Array, weights: Array, order: int, trim: WholeTrim) -> list[float]:
    """The L-moments of the kept values `row`. The weights include those of the trimmed values."""
    if row[0] == row[-1]:
        return [row[0]] + [0.0] * (order - 1)
    n = len(weights)
    if order <= 24 and n * (order + sum(trim)) <= MAX_WORK:
        with np.errstate(all="ignore"):
            values = _wide(row, weights, order, trim)
        if values is not None:
            return values
    masses, _ = ranks.as_integers(weights)
    masses //= math.gcd(*masses)
    ranks.afford(n * (order + sum(trim)) * max(masses).bit_length() * order / 4)
    integers, unit = ranks.as_integers(row)
    return [
        ranks.rounded(
            Fraction(
                sum(factor * (share @ integers) for factor, share in terms),
                len(terms) * terms[0][1].sum() * unit,
            )
        )
        for terms in _subsets(masses, order, trim)
    ]


def coefficients(weights: Array, order: int, trim: WholeTrim) -> Array:
    """For each order, what each sorted value is multiplied by. That is 0 if it is trimmed."""
    rows: list[Any]
    if np.all(weights == weights[0]):
        rows = list(ranks.wide_weights(len(weights) - sum(trim), order, trim))
    else:
        rows = [
            sum(factor * share / share.sum() for factor, share in terms) / len(terms)
            for terms in _subsets(weights.astype(np.longdouble) / weights.max(), order, trim)
        ]
    return np.pad(np.array(rows, dtype=float), [(0, 0), trim])


def _symmetric(weights: NDArray[Any], least: int, count: int) -> list[NDArray[Any]]:
    """For degrees from `least`, e of the weights before each one. Floats are kept in range."""
    current, kept = np.ones_like(weights), []
    for degree in range(least + count):
        if degree:
            current = np.concatenate([current[:1] * 0, np.cumsum((current * weights)[:-1])])
            if weights.dtype != object:
                current /= current[-1]
        if degree >= least:
            kept.append(current)
    return kept


def _subsets(
    weights: NDArray[Any], order: int, trim: WholeTrim
) -> Iterator[list[tuple[int, NDArray[Any]]]]:
    """For each order, its order statistics: each one's coefficient, and each value's share."""
    kept = slice(trim[0], len(weights) - trim[1])
    below = [(weights * e)[kept] for e in _symmetric(weights, trim[0], order)]
    above = [e[::-1][kept] for e in _symmetric(weights[::-1], trim[1], order)]
    for r in range(order):
        yield [((-1) ** k * math.comb(r, k), below[r - k] * above[k]) for k in range(r + 1)]


def _wide(row: Array, weights: Array, order: int, trim: WholeTrim) -> list[float] | None:
    """The answer in extended precision, or None if rounding or underflow may have spoiled it."""
    masses = weights.astype(np.longdouble) / weights.max()
    values, errors = np.zeros((2, max(order, 2)), dtype=np.longdouble)
    for r, terms in enumerate(_subsets(masses, len(values), trim)):
        if r == 0:
            running = np.cumsum(terms[0][1])
            middle = row[np.argmax(running >= running[-1] / 2)]
            centred = row.astype(np.longdouble) - middle
        for factor, share in terms:
            total = share.sum()
            if not total > np.sqrt(np.finfo(np.longdouble).tiny):
                return None
            products = share * centred
            values[r] += factor * products.sum() / (total * (r + 1))
            errors[r] += abs(factor) * abs(products).sum() / (total * (r + 1))
    errors *= ranks.WIDE_EPSILON * (8 + math.sqrt(len(weights) * (order + sum(trim))))
    values[0] += middle
    if (errors <= ranks.TOLERANCE * np.maximum(abs(values), values[1])).all():
        return [float(value) for value in values[:order]]
    return None
