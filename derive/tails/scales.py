"""Sums of scales in L = -log(probability of a tail), compared for every sign of the parameters.

A *sum* is linear in 1, powers of L, `LOG` = log L and `LOGLOG` = log log L. A calculation asks its
`Signs` for each sign that it needs, and `for_all_signs` runs it again for each possible answer.
"""

from collections import defaultdict
from collections.abc import Callable

import sympy

L, LOG, LOGLOG = SCALES = sympy.symbols("at.L at.log_L at.loglog_L", positive=True)

_MOST_QUESTIONS = 5
_ZERO = sympy.S.Zero


class UntoldError(Exception):
    """The behaviour of a function in a tail cannot be told."""


class _QuestionError(Exception):
    """A sign is needed that depends on the parameters."""


class Signs:
    """The signs of some expressions in the parameters."""

    def __init__(self, known: dict[sympy.Expr, int]) -> None:
        self._known = known

    def of(self, node: sympy.Expr) -> int:
        """1, 0 or -1."""
        if node.is_zero or node.is_positive or node.is_negative:
            return int(sympy.sign(node))
        sign = 1
        for factor in sympy.Mul.make_args(sympy.factor(node)):
            root, power = factor.as_base_exp()
            if factor.is_zero or factor.is_positive or factor.is_negative:
                sign *= int(sympy.sign(factor))
            elif power.is_Integer:
                sign *= self._asked(root) ** abs(int(power))
            else:
                sign *= self._asked(factor)
        return sign

    @property
    def zeros(self) -> list[sympy.Expr]:
        """The expressions that are taken to be 0."""
        return [node for node, sign in self._known.items() if sign == 0]

    def resolved(self, node: sympy.Expr) -> sympy.Expr:
        """An expression without the absolute values whose signs are known."""
        known = (call for call in node.atoms(sympy.Abs) if call.args[0] in self._known)
        return node.xreplace(
            {call: (self._known[call.args[0]] or 1) * call.args[0] for call in known}
        )

    def _asked(self, node: sympy.Expr) -> int:
        if node.has(sympy.Dummy, sympy.nan, sympy.zoo) or node.is_number:
            raise UntoldError
        if node not in self._known:
            raise _QuestionError(node)
        return self._known[node]

    def ranked(self, total: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """(coefficient, scale) for the terms of a sum that grow, the fastest first."""
        found: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: _ZERO)
        for coefficient, scale in _terms(total):
            found[scale] += coefficient
        powers: list[sympy.Expr] = []
        for scale in [scale for scale in found if scale.has(L)]:
            ways = [self.of(other.as_base_exp()[1] - scale.as_base_exp()[1]) for other in powers]
            if 0 in ways:
                found[powers[ways.index(0)]] += found[scale]
            else:
                powers.insert(ways.count(1), scale)
        return [(found[scale], scale) for scale in (*powers, LOG, LOGLOG) if found[scale] != 0]

    def first(self, total: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """The (coefficient, scale) that dominates a sum. For a constant the scale is 1."""
        for coefficient, scale in self.ranked(total):
            if self.of(coefficient):
                return coefficient, scale
        return constant(total), sympy.S.One

    def way(self, total: sympy.Expr) -> int:
        """1 or -1 if a sum tends to that infinity, and 0 if it is constant."""
        coefficient, scale = self.first(total)
        return 0 if scale == 1 else self.of(coefficient)


def _terms(total: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
    found = []
    for term in sympy.Add.make_args(total):
        outer, scale = term.as_independent(*SCALES, as_Add=False)
        if scale.is_Add:
            found += [(outer * inner, part) for inner, part in _terms(scale)]
        else:
            found.append((outer, scale))
    return found


def constant(total: sympy.Expr) -> sympy.Expr:
    """The part of a sum that does not grow."""
    return sympy.Add(*(c for c, scale in _terms(total) if not scale.has(*SCALES)))


def growing(total: sympy.Expr) -> sympy.Expr:
    """A sum without its constant."""
    return sympy.Add(*(c * scale for c, scale in _terms(total) if scale.has(*SCALES)))


def for_all_signs(
    calculate: Callable[[Signs], sympy.Expr], known: dict[sympy.Expr, int] | None = None
) -> sympy.Expr:
    """A calculation's result, piecewise in the parameters. It is NaN where it cannot be told."""
    known = known or {}
    try:
        return calculate(Signs(known))
    except UntoldError:
        return sympy.nan
    except _QuestionError as question:
        (node,) = question.args
    if len(known) == _MOST_QUESTIONS:
        return sympy.nan
    tests = {1: node > 0, -1: node < 0, 0: sympy.Eq(node, 0)}
    pieces = [
        (for_all_signs(calculate, known | {node: way}), test)
        for way, test in tests.items()
        if test is not sympy.false
    ]
    return sympy.Piecewise(*pieces[:-1], (pieces[-1][0], True))
