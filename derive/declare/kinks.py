"""Cutting a formula at its kinks, into intervals on each of which it is smooth."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from lmomforge.derive.declare.isolate import solve_for
from lmomforge.errors import Error

MAX_PIECES = 24
_KINKED = (sympy.Abs, sympy.sign, sympy.Max, sympy.Min, Relational)


class Stretch(NamedTuple):
    """A smooth formula, for the members that meet `when` and have low < high."""

    low: sympy.Expr
    high: sympy.Expr
    formula: sympy.Expr
    when: sympy.Basic = sympy.true


def smooth_stretches(
    whole: Stretch, variable: sympy.Symbol, margins: Sequence[sympy.Expr]
) -> list[Stretch]:
    """The stretches in increasing order. The domain makes each of `margins` 0 or more."""
    found = list(itertools.islice(_Cutter(variable, margins).cut(whole), MAX_PIECES + 1))
    if len(found) > MAX_PIECES:
        raise Error(f"its kinks make more than the limit of {MAX_PIECES} pieces.")
    return found


class _Cutter:
    def __init__(self, variable: sympy.Symbol, margins: Sequence[sympy.Expr]) -> None:
        self._variable = variable
        self._margins = [*margins, *(a + b for a, b in itertools.combinations(margins, 2))]

    def cut(self, stretch: Stretch) -> Iterator[Stretch]:
        if stretch.when is sympy.false:
            return
        if (test := self._test_of_parameters(stretch)) is not None:
            for outcome, holds in ((sympy.true, test), (sympy.false, ~test)):
                parts = (part.xreplace({test: outcome, ~test: ~outcome}) for part in stretch[:3])
                yield from self.cut(Stretch(*parts, stretch.when & holds))
            return
        low, high, formula, when = stretch
        if self._is_at_most(high, low):
            return
        if (kink := self._innermost(formula)) is None:
            yield stretch
            return
        gap = _gap(kink)
        roots, last_sign = self._crossings(gap, stretch)
        places = [-sympy.oo, *roots, sympy.oo]
        for number, (start, end) in enumerate(itertools.pairwise(places)):
            sign = last_sign * (-1) ** (len(roots) - number)
            smoother = formula.xreplace({kink: _resolved(kink, sign)})
            yield from self.cut(
                Stretch(self._larger(low, start), -self._larger(-high, -end), smoother, when)
            )

    def _test_of_parameters(self, stretch: Stretch) -> Relational | None:
        nodes = (node for part in stretch[:3] for node in sympy.postorder_traversal(part))
        tests = (node for node in nodes if isinstance(node, Relational))
        return next((test for test in tests if not test.has(self._variable)), None)

    def _innermost(self, formula: sympy.Expr) -> sympy.Basic | None:
        nodes = (node for node in sympy.postorder_traversal(formula) if isinstance(node, _KINKED))
        return next((node for node in nodes if node.has(self._variable)), None)

    def _crossings(self, gap: sympy.Expr, stretch: Stretch) -> tuple[list[sympy.Expr], sympy.Expr]:
        """Where a smooth function changes its sign, in order, and its sign after the last."""
        variable, step = self._variable, sympy.Dummy(positive=True)
        insides = [(stretch.low, step), (stretch.high, -step)]
        for end, offset in (inside for inside in insides if inside[0].is_finite):
            if (sign := sympy.sign(gap.xreplace({variable: end + offset}))) in (1, -1):
                return [], sign
        constant, rest = sympy.factor(gap).as_independent(variable, as_Add=False)
        roots, sign = list[sympy.Expr](), sympy.sign(constant)
        if rest.is_Mul or rest.is_Pow:
            for base, exponent in (part.as_base_exp() for part in sympy.Mul.make_args(rest)):
                if exponent.is_odd:
                    more, other = self._crossings(base, stretch)
                    roots, sign = self._merged(roots, more), sign * other
            return roots, sign
        if (line := rest.as_poly(variable)) and line.degree() == 2:
            centre = -line.nth(1) / (2 * line.LC())
            reach = sympy.sqrt(self._larger(centre**2 - line.nth(0) / line.LC(), sympy.S.Zero))
            return [centre - reach, centre + reach], sign * sympy.sign(line.LC())
        root = solve_for(variable, rest, sympy.S.Zero)
        slope = None if root is None else rest.diff(variable)
        if root is None or slope is None or not self._keeps_its_sign(slope, stretch):
            raise Error(
                f"the place of the kink at which {gap} is 0 cannot be found. Give it in a"
                f" Piecewise, with conditions such as {variable} < 1."
            )
        return [root], sign * sympy.sign(slope.xreplace({variable: root}))

    def _keeps_its_sign(self, slope: sympy.Expr, stretch: Stretch) -> bool:
        varying = sympy.factor(slope).as_independent(self._variable, as_Add=False)[1]
        step = sympy.Dummy(positive=True)
        places = [self._variable, stretch.low + step, stretch.high - step]
        inside = (varying.xreplace({self._variable: p}) for p in places if p.is_finite)
        return any(value.is_positive or value.is_negative for value in inside)

    def _merged(self, roots: list[sympy.Expr], more: list[sympy.Expr]) -> list[sympy.Expr]:
        for new in more:
            merged = []
            for root in roots:
                merged.append(-self._larger(-root, -new))
                new = self._larger(root, new)
            roots = [*merged, new]
        return roots

    def _larger(self, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
        if self._is_at_most(second, first):
            return first
        return second if self._is_at_most(first, second) else sympy.Max(first, second)

    def _is_at_most(self, first: sympy.Expr, second: sympy.Expr) -> bool:
        """Whether that is so for every member, as far as can be seen."""
        if first == -sympy.oo or second == sympy.oo or first == second:
            return True
        if first == sympy.oo or second == -sympy.oo:
            return False
        gap = sympy.expand(second - first)
        if gap.is_nonnegative:
            return True
        return any(
            (gap - margin).is_nonnegative or sympy.factor(gap / margin).is_nonnegative
            for margin in self._margins
            if margin.free_symbols & gap.free_symbols
        )


def _gap(kink: sympy.Basic) -> sympy.Expr:
    """The function whose sign chooses between the sides of a kink."""
    return kink.args[0] - kink.args[1] if len(kink.args) > 1 else kink.args[0]


def _resolved(kink: sympy.Basic, sign: sympy.Expr) -> sympy.Basic:
    if isinstance(kink, Relational):
        if isinstance(kink, sympy.Eq | sympy.Ne):  # a single point has no mass
            return sympy.true if isinstance(kink, sympy.Ne) else sympy.false
        return kink.func(sign, 0)
    if isinstance(kink, sympy.Max | sympy.Min):
        first, second, *others = kink.args
        first_wins = sign > 0 if isinstance(kink, sympy.Max) else sign < 0
        return sympy.Piecewise(
            (kink.func(first, *others), first_wins), (kink.func(second, *others), True)
        )
    return sign * kink.args[0] if isinstance(kink, sympy.Abs) else sign
