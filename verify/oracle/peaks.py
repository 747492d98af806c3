"""Where a density may have a feature that is too narrow to be seen from a distance.

A component of a mixture can hide behind the others, but not when it is taken alone: Arb's numbers
do not underflow, so its logarithm leads to its peak from anywhere. Likewise a step is where the
argument of a function passes through 0. So each summand and each argument is searched by itself.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import flint
import sympy
from flint import acb, arb, fmpq

_GRID = [fmpq(k, 8) for k in range(16)]
_GRID += [fmpq(k * 2**n, 4) for n in range(1, 20) for k in range(4, 8)]
_UNKNOWN = arb.neg_inf()
_RISE = 2.0**-30
"""Less than this is taken for rounding."""

Score = Callable[[fmpq], arb]


class Peak(NamedTuple):
    """A place in y, and a distance within which little changes."""

    place: fmpq
    width: fmpq


def find(
    formulas: list[sympy.Expr],
    variable: sympy.Symbol,
    compiled: Callable[[sympy.Expr], Callable[[arb], acb]],
) -> list[Peak]:
    """`compiled` makes a part of a formula a function of y."""
    summands, arguments = set(formulas), set()
    for node in sympy.preorder_traversal(formulas):
        if isinstance(node, sympy.Add):
            summands |= {term.as_independent(variable, as_Add=False)[1] for term in node.args}
        elif isinstance(node, sympy.Function):
            arguments |= {part for part in node.args if isinstance(part, sympy.Expr)}
    scores = [
        _score(compiled(part), is_argument)
        for parts, is_argument in ((summands, False), (arguments, True))
        for part in parts
        if part.has(variable) and part.as_independent(variable)[1].as_base_exp()[0] != variable
    ]
    return sorted({peak for score in scores for peak in _peaks(score)})


def _score(function: Callable[[arb], acb], is_argument: bool) -> Score:
    def score(y: fmpq) -> arb:
        size = abs(function(arb(y)))
        found = -size.log1p() if is_argument else size.log()
        return found.mid() if found.is_finite() and found.rad() < _RISE / 4 else _UNKNOWN

    return score


def _peaks(score: Score) -> Iterator[Peak]:
    heights = list(map(score, _GRID))
    for i, height in enumerate(heights[:-1]):
        left, right = heights[max(i - 1, 0)], heights[i + 1]
        is_top = height >= left and height >= right and height > min(left, right) + _RISE
        # Where the digits give out, what was rising cannot be followed.
        is_lost = right == _UNKNOWN and left != _UNKNOWN and i > 0 and _GRID[i] > 30
        if is_top and not is_lost:
            yield _climbed(score, [(_GRID[j], heights[j]) for j in (max(i - 1, 0), i, i + 1)])


def _climbed(score: Score, bracket: list[tuple[fmpq, arb]]) -> Peak:
    """Narrow three points, the highest in the middle, until they are nearly level."""
    for _ in range(flint.ctx.prec // 2):
        left, top, right = bracket
        if top[1] < min(left[1], right[1]) + 1:
            break
        halfway = [(top[0] + side[0]) / 2 for side in (left, right)]
        near = [top if y == top[0] else (y, score(y)) for y in halfway]
        five = [left, near[0], top, near[1], right]
        best = max((2, 1, 3), key=lambda i: five[i][1])
        bracket = five[best - 1 : best + 2]
    return Peak(bracket[1][0], bracket[2][0] - bracket[0][0])
