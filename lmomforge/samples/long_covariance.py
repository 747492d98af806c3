"""The covariance of the L-moments of a long series, in doubles.

The estimate is a sum over pairs of ranks i < j, of x_i x_j times a polynomial in i and j. That
polynomial is the difference of two that are n times as large. Here the difference is taken exactly,
at a few ranks, and is interpolated between them, so that the sum over the data cancels little.
"""

import math
from fractions import Fraction

import numpy as np

from lmomforge.core.arguments import WholeTrim
from lmomforge.core.results import Array
from lmomforge.samples import ranks

MAX_TERMS = 16
"""The most that the order and both trims may add up to."""
_PIECE = 1 << 12


def estimate(row: Array, order: int, trim: WholeTrim) -> tuple[Array, Array]:
    """The matrix of a sorted series' kept values, and an estimate of its rounding error."""
    size, terms = len(row), order + sum(trim)
    angles = np.pi * (np.arange(terms) + 0.5) / (2 * terms)
    nodes = np.round((size - 1) * np.sin(angles) ** 2).astype(int).tolist()
    weights, kernel = _at_nodes(nodes, size, order, trim)
    pairs, squares = _sums(row - row[ranks.centre(size, trim)], nodes)

    def combined(weights: Array, kernel: Array, pairs: Array, squares: Array) -> Array:
        half = np.tensordot(kernel, pairs)
        return np.asarray(half + half.T + weights @ squares @ weights.T)

    sizes = combined(abs(weights), abs(kernel), pairs[1], squares[1])
    drift = (_PIECE + size // _PIECE) ** 0.5  # of the running sums
    error = sizes * np.finfo(float).eps * (8 + 4 * terms + drift)
    return combined(weights, kernel, pairs[0], squares[0]), error


def _at_nodes(nodes: list[int], size: int, order: int, trim: WholeTrim) -> tuple[Array, Array]:
    """The weights [a, i] of the L-moments, and those [a, b, i, j] of pairs, each rounded once."""
    s, t = trim
    weights = np.array([ranks.weights_at(i, size, order, trim) for i in nodes]).T
    kernel = weights[:, None, :, None] * weights[None, :, None, :]
    for k, factors in enumerate(ranks.from_maxima(order, trim).T, s):
        subsets = math.comb(size + s + t, k + 1)
        shares = np.array([Fraction(math.comb(i + s, k), subsets) for i in nodes])
        rest = np.array([ranks.weights_at(j - k - 1, size - k - 1, order, trim) for j in nodes]).T
        kernel -= np.outer(factors, shares)[:, None, :, None] * rest[None, :, None, :]
    return weights.astype(float), kernel.astype(float)


def _sums(x: Array, nodes: list[int]) -> tuple[Array, Array]:
    """In the nodes' Lagrange basis, the sums over i < j and over i = j: signed, and in size."""
    pairs, squares = np.zeros((2, 2, len(nodes), len(nodes)))
    carried = np.zeros((2, len(nodes), 1))
    for start in range(0, len(x), _PIECE):
        piece = x[start : start + _PIECE]
        gaps = np.arange(start, start + len(piece)) - np.array(nodes, dtype=float)[:, None]
        signed = np.tile(piece, (len(nodes), 1))
        for k, node in enumerate(nodes):
            signed[k] /= math.prod(node - other for other in nodes if other != node)
            signed[:k] *= gaps[k]
            signed[k + 1 :] *= gaps[k]
        both = np.array([signed, abs(signed)])
        running = np.cumsum(both, axis=2)
        pairs += running[:, :, :-1] @ both[:, :, 1:].mT + carried @ running[:, :, -1:].mT
        squares += both @ both.mT
        carried += running[:, :, -1:]
    return pairs, squares
