"""Cutting a formula at its kinks, into intervals on each of which it is smooth."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from lmomforge.derive.declare.isolate import solve_for
from lmomforge.derive.declare.variables import u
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
        if _is_never(stretch.when):
            return
        if (test := self._test_of_parameters(stretch)) is not None:
            for outcome, holds in ((sympy.true, test), (sympy.false, ~test)):
                settled = {test: outcome, ~test: ~outcome}
                low, high, formula = (part.xreplace(settled) for part in stretch[:3])
                yield from self.cut(Stretch(low, high, formula, stretch.when & holds))
            return
        low, high, formula, when = stretch
        if self._is_at_most(high, low):
            return
        if (kink := self._innermost(formula)) is None:
            yield from self._at_singularities(stretch)
            return
        gap = _gap(kink)
        roots, last_sign = self._crossings(gap, stretch)
        places = [-sympy.oo, *roots, sympy.oo]
        for number, (start, end) in enumerate(itertools.pairwise(places)):
            sign = last_sign * (-1) ** (len(roots) - number)
            smoother = formula.xreplace({kink: _resolved(kink, sign)})
            yield from self.cut(
                Stretch(self._larger(low, start), self._smaller(high, end), smoother, when)
            )

    def _at_singularities(self, stretch: Stretch) -> list[Stretch]:
        """Cut where a divisor, a root or a logarithm is plainly singular inside a stretch."""
        low, high, formula, _ = stretch
        if any(call.has(self._variable) for call in formula.atoms(sympy.floor)):
            raise Error(f"floor of {self._variable} has steps without end. Use a Piecewise.")
        for base in _singular_bases(formula):
            for root in _plain_zeros(base, self._variable):
                if (root - low).is_extended_positive and (high - root).is_extended_positive:
                    halves = (stretch._replace(high=root), stretch._replace(low=root))
                    return [part for half in halves for part in self._at_singularities(half)]
        return [stretch]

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
        roots, sign = list[sympy.Expr](), self._sign(constant)
        if rest.is_Mul or rest.is_Pow:
            for base, exponent in (part.as_base_exp() for part in sympy.Mul.make_args(rest)):
                if exponent.is_odd:
                    more, other = self._crossings(base, stretch)
                    roots, sign = self._merged(roots, more), sign * other
            return roots, sign
        if (line := rest.as_poly(variable)) and line.degree() == 2:
            centre = -line.nth(1) / (2 * line.LC())
            reach = sympy.sqrt(self._larger(centre**2 - line.nth(0) / line.LC(), sympy.S.Zero))
            return [centre - reach, centre + reach], sign * self._sign(line.LC())
        root = solve_for(variable, rest, sympy.S.Zero)
        slope = None if root is None else rest.diff(variable)
        if root is None or slope is None or not self._keeps_its_sign(slope, stretch):
            raise Error(
                f"the place of the kink at which {gap} is 0 cannot be found. Give it in a"
                f" Piecewise, with conditions such as {variable} < 1."
            )
        return [root], sign * self._sign(slope.xreplace({variable: root}))

    def _keeps_its_sign(self, slope: sympy.Expr, stretch: Stretch) -> bool:
        varying = sympy.factor(slope).as_independent(self._variable, as_Add=False)[1]
        step = sympy.Dummy(positive=True)
        places = [self._variable, stretch.low + step, stretch.high - step]
        if self._variable == u:
            places.append(1 - step)
        inside = (varying.xreplace({self._variable: p}) for p in places if p.is_finite)
        return any(value.is_positive or value.is_negative for value in inside)

    def _merged(self, roots: list[sympy.Expr], more: list[sympy.Expr]) -> list[sympy.Expr]:
        for new in more:
            merged = []
            for root in roots:
                merged.append(self._smaller(root, new))
                new = self._larger(root, new)
            roots = [*merged, new]
        return roots

    def _larger(self, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
        if self._is_at_most(second, first):
            return first
        return second if self._is_at_most(first, second) else sympy.Max(first, second)

    def _smaller(self, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
        if self._is_at_most(first, second):
            return first
        return second if self._is_at_most(second, first) else sympy.Min(first, second)

    def _is_at_most(self, first: sympy.Expr, second: sympy.Expr) -> bool:
        """Whether that is so for every member, as far as can be seen."""
        if first == -sympy.oo or second == sympy.oo or first == second:
            return True
        if first == sympy.oo or second == -sympy.oo:
            return False
        if isinstance(first, sympy.Min) or isinstance(second, sympy.Max):
            firsts = first.args if isinstance(first, sympy.Min) else [first]
            seconds = second.args if isinstance(second, sympy.Max) else [second]
            return any(self._is_at_most(a, b) for a in firsts for b in seconds)
        return bool((second - first).is_nonnegative or self._sign(second - first) in (0, 1))

    def _sign(self, value: sympy.Expr) -> sympy.Expr:
        """The sign, with 1 or -1 for each factor that the domain keeps to one side of 0."""
        sign = sympy.S.One
        for part in sympy.Mul.make_args(sympy.factor(value)):
            base, exponent = part.as_base_exp()
            if exponent.is_odd:
                sides = (s for s in (1, -1) if base != 0 and self._is_nonnegative(s * base))
                sign *= next(sides, sympy.sign(base))
            elif not exponent.is_even:
                sign *= sympy.sign(part)
        return sign

    def _is_nonnegative(self, value: sympy.Expr) -> bool:
        related = (margin for margin in self._margins if margin.free_symbols & value.free_symbols)
        return bool(value.is_nonnegative) or any(
            sympy.expand(value - margin).is_nonnegative or sympy.cancel(value / margin).is_positive
            for margin in related
        )


def _is_never(test: sympy.Basic) -> bool:
    """Whether comparisons of one parameter with numbers contradict each other."""
    parts = test.atoms(Relational)
    is_plain = all(part.lhs.is_Symbol and part.rhs.is_Rational for part in parts)
    if is_plain and len(test.free_symbols) == 1:
        return bool(test.as_set() == sympy.EmptySet)
    return test is sympy.false


def _singular_bases(formula: sympy.Expr) -> Iterator[sympy.Expr]:
    for node in sympy.preorder_traversal(formula):
        if isinstance(node, sympy.log) or (node.is_Pow and not _is_whole(node.exp)):
            yield node.args[0]


def _is_whole(number: sympy.Expr) -> bool:
    return bool(number.is_Integer and number > 0)


def _plain_zeros(base: sympy.Expr, variable: sympy.Symbol) -> Iterator[sympy.Expr]:
    """Where a line in the base is 0, if that makes the base 0."""
    for node in sympy.preorder_traversal(base):
        line = node.as_poly(variable) if node.is_Add or node == variable else None
        if line and line.degree() == 1 and line.LC().is_nonzero:
            root = -line.nth(0) / line.LC()
            if base.xreplace({node: sympy.S.Zero}).xreplace({variable: root}) == 0:
                yield root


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
