"""The leading term of a stable form in one tail: finer than its rate, and needed on the edge.

It gives the power of the logarithm that stands beside the growth, and the expressions in the
parameters at whose zeros that term is lost, so that the member has to be read apart.
"""

import functools
from typing import NamedTuple

import sympy

from lmomforge.derive.tails import scales
from lmomforge.derive.tails import symbols as p
from lmomforge.derive.tails.rates import SMOOTH
from lmomforge.derive.tails.scales import LOG, LOGLOG, L, Signs, UntoldError
from lmomforge.derive.tails.symbols import VARYING, base, log_u, log_v, loglog_u, loglog_v

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_ALMOST_ONE = 1 - sympy.Rational(1, 10**100)
_LOGARITHMS = (sympy.log, sympy.Max, p.log_exprel, p.log_softplus, p.loglog1mexp)


class Lead(NamedTuple):
    """size * exp(order), where the order is a sum of scales with no constant."""

    size: sympy.Expr
    order: sympy.Expr = _ZERO

    @property
    def log(self) -> sympy.Expr:
        """The logarithm of its magnitude."""
        return sympy.log(abs(self.size)) + self.order


class Guard(NamedTuple):
    """An expression in the parameters that is taken not to be 0."""

    value: sympy.Expr
    is_difference: bool
    """Whether it is what a subtraction leaves, so that digits are lost near its zeros too."""


def _exp(total: sympy.Expr) -> Lead:
    return Lead(sympy.exp(scales.constant(total)), scales.growing(total))


def log_power(term: sympy.Expr, side: int, gaussian: bool) -> sympy.Expr:
    """The k for which a term is (probability)^-growth L^k, within constant factors.

    It is infinite beside a factor such as exp(z) that beats every power of L, and otherwise NaN
    wherever no such k could decide whether a moment exists.
    """

    def calculate(signs: Signs) -> sympy.Expr:
        order = _Reader(side, gaussian, signs, set()).lead(term).order
        ranked = [(c, scale) for c, scale in signs.ranked(order) if scale != L]
        for coefficient, scale in ranked:
            if not scale.has(L):
                break
            if (speed := signs.of(scale.as_base_exp()[1] - 1)) and (way := signs.of(coefficient)):
                return way * sympy.oo if speed < 0 else _ZERO
        slow = {scale: coefficient for coefficient, scale in ranked}
        power = sympy.factor(slow.get(LOG, _ZERO))
        # Where L^(n k) is 1/L, a power of log L has the last word.
        helps = LOGLOG in slow and signs.of(slow[LOGLOG]) < 0
        if power.has(sympy.Dummy) or (helps and signs.of(power) < 0 <= signs.of(power + 1)):
            raise UntoldError
        return power

    return scales.for_all_signs(calculate)


def growth(term: sympy.Expr, side: int, gaussian: bool) -> sympy.Expr:
    """The growth of a term, by cases. It is less tidy than its rate, but reads more functions."""

    def calculate(signs: Signs) -> sympy.Expr:
        return _growth(signs, _Reader(side, gaussian, signs, set()).lead(term))

    return sympy.piecewise_fold(scales.for_all_signs(calculate))


def _growth(signs: Signs, lead: Lead) -> sympy.Expr:
    coefficient, scale = signs.first(lead.order)
    speed = signs.of(scale.as_base_exp()[1] - 1) if scale.has(L) else -1
    if speed < 0 or signs.of(coefficient) < 0:
        return _ZERO
    return sympy.oo if speed else coefficient


def cancelling(terms: list[sympy.Expr], side: int, gaussian: bool) -> set[sympy.Expr]:
    """The expressions at whose zeros heavy terms may cancel. 0 itself is one if they always do."""
    found: set[Guard] = set()

    def calculate(signs: Signs) -> sympy.Expr:
        leads = map(_Reader(side, gaussian, signs, set()).lead, terms)
        if heavy := [lead for lead in leads if _growth(signs, lead) != 0]:
            _Reader(side, gaussian, signs, found).greatest(heavy)
        return _ZERO

    scales.for_all_signs(calculate)
    return {guard.value for guard in found}


def fragile(node: sympy.Expr, side: int, gaussian: bool) -> set[Guard]:
    """The expressions that must not be 0 if a node is to keep its leading term."""
    found: set[Guard] = set()

    def calculate(part: sympy.Expr, signs: Signs) -> sympy.Expr:
        return _Reader(side, gaussian, signs, found).lead(part).size * 0

    def visit(part: sympy.Expr) -> None:
        if not part.has(*VARYING) or part.is_Symbol:
            return
        # A part that cannot be read must not hide the others.
        if scales.for_all_signs(functools.partial(calculate, part)) != 0:
            for operand in part.args:
                for term in sympy.Add.make_args(operand) if part.func == p.Exp else [operand]:
                    visit(term)

    visit(node)
    return found


class _Reader:
    """One tail, for one choice of signs."""

    def __init__(self, side: int, gaussian: bool, signs: Signs, guards: set[Guard]) -> None:
        self._signs, self._guards, self._gaussian = signs, guards, gaussian
        sign = sympy.Integer(1 if side else -1)
        far, near = (log_v, log_u) if side else (log_u, log_v)
        self._log_far, log_near = (loglog_v, loglog_u) if side else (loglog_u, loglog_v)
        self._near = near
        self._sums = {far: -L, self._log_far: LOG, log_near: -L, base: sign * L}
        if gaussian:
            self._sums[base] = sign * sympy.sqrt(2) * sympy.sqrt(L)
            self._sums[base**2] = 2 * L - LOG - sympy.log(4 * sympy.pi)

    def lead(self, node: sympy.Expr) -> Lead:
        """What a node is asymptotic to."""
        if not node.has(*VARYING):
            return Lead(node)
        if node == self._near:
            return Lead(-_ONE, -L)
        if node.is_Mul:
            sizes, orders = zip(*map(self.lead, node.args), strict=True)
            return Lead(sympy.Mul(*sizes), sympy.Add(*orders))
        if node.is_Add:
            try:
                return self.greatest([self.lead(term) for term in node.args])
            except UntoldError:
                return self._lead_of_sum(self.expanded(node))
        if node.func == p.log_exprel and self._limit(node.args[0]) == 0:
            return self.lead(node.args[0] / 2)
        if node.is_Pow:
            size, order = self.lead(node.base)
            return Lead(size**node.exp, order * node.exp)
        if node.is_Symbol or node.func in (*_LOGARITHMS, p.loggamma_quantile):
            return self._lead_of_sum(self.expanded(node))
        return self._lead_of_call(node, node.args[0])

    def _lead_of_call(self, node: sympy.Expr, y: sympy.Expr) -> Lead:
        if node.func == p.Exp:
            return _exp(self.expanded(y))
        if node.func == p.exprel:
            return _exp(self.expanded(p.log_exprel(y)))
        if node.func in (p.softplus, p.log1mexp):
            if self._limit(y) == -sympy.oo:
                size, order = _exp(self.expanded(y))
                return Lead(size if node.func == p.softplus else -size, order)
            return self._lead_of_sum(self.expanded(node))
        size, order = self.lead(y)
        if node.func == sympy.Abs:
            return Lead(abs(size), order)
        limit = self._limit(y)
        if node.func in (p.log1prel, p.sinc) and limit == 0:
            return Lead(_ONE)
        if node.func == p.log1prel:
            above = self._lead_of_sum(self.lead(1 + y).log)
            return Lead(above.size / size, above.order - order)
        if node.func == p.sinc:
            return self._nonzero(sympy.sin(sympy.pi * limit) / (sympy.pi * limit))
        if node.func == sympy.asinh and limit.is_infinite:
            return self._lead_of_sum(self.expanded(node))
        if node.func not in SMOOTH:
            raise UntoldError
        if limit == 0 and node.func(0) == 0:
            return Lead(node.func(L).diff(L).subs(L, 0) * size, order)
        return self._nonzero(node.func(limit))

    def _guard(self, node: sympy.Expr, is_difference: bool = False) -> None:
        if node.is_nonzero or node.has(sympy.Dummy, sympy.AccumBounds, sympy.nan, sympy.zoo):
            return
        # Where something else is 0 already, that member is read apart, and then meets this guard.
        self._guards.update(Guard(zero, False) for zero in self._signs.zeros)
        if not self._signs.zeros:
            self._guards.add(Guard(self._signs.resolved(node), is_difference))

    def _nonzero(self, size: sympy.Expr, order: sympy.Expr = _ZERO) -> Lead:
        self._guard(size, is_difference=order == 0)
        if size == 0 or size.has(sympy.AccumBounds, sympy.nan, sympy.zoo, sympy.oo):
            raise UntoldError
        return Lead(size, order)

    def greatest(self, leads: list[Lead]) -> Lead:
        """The leading term of a sum."""
        top = [leads[0]]
        for lead in leads[1:]:
            gap = lead.order - top[0].order
            if not (lead.size * top[0].size).is_positive:
                # Terms of opposite signs may cancel where their orders meet.
                self._guard(self._signs.first(gap)[0] or _ONE)
            if (way := self._signs.way(gap)) > 0:
                top = [lead]
            elif way == 0:
                top.append(lead)
        if len(top) == 1:
            return top[0]
        return self._nonzero(sympy.factor(sympy.Add(*(lead.size for lead in top))), top[0].order)

    def _lead_of_sum(self, total: sympy.Expr) -> Lead:
        size, scale = self._signs.first(total)
        if scale == LOGLOG or size == 0 or size.has(sympy.Dummy):
            raise UntoldError
        if scale == 1:
            self._guard(size)
            return Lead(size)
        return Lead(size, LOGLOG if scale == LOG else scale.as_base_exp()[1] * LOG)

    def _limit(self, node: sympy.Expr) -> sympy.Expr:
        size, order = self.lead(node)
        if (way := self._signs.way(order)) == 0:
            return size
        return self._signs.of(size) * sympy.oo if way > 0 and self._signs.of(size) else _ZERO

    def expanded(self, node: sympy.Expr) -> sympy.Expr:
        """A sum of scales from which a node differs by something that vanishes."""
        coefficient, kernel = node.as_independent(*VARYING, as_Add=False)
        if not kernel.has(*VARYING):
            return node
        if kernel in self._sums:
            return coefficient * self._sums[kernel]
        if kernel.is_Add:
            return coefficient * sympy.Add(*map(self.expanded, kernel.args))
        is_polynomial = kernel.free_symbols & set(VARYING) == {base} and kernel.is_polynomial(base)
        if is_polynomial and (opened := sympy.expand(kernel)).is_Add:
            return coefficient * self.expanded(opened)
        found = self._expanded_call(kernel) if kernel.args else None
        if found is None:
            found = self._expanded_gamma(kernel)
        return coefficient * (self._expanded_power(kernel) if found is None else found)

    def _expanded_call(self, node: sympy.Expr) -> sympy.Expr | None:
        y = node.args[0]
        logs = {p.log_softplus: p.softplus, p.loglog1mexp: p.log1mexp}
        if node.func in logs:
            return self.lead(logs[node.func](*node.args)).log
        if node.func == sympy.log:
            return self.lead(y).log
        if node.func == sympy.Abs:
            return self._signs.of(self.lead(y).size) * self.expanded(y)
        if node.func == sympy.Max:
            return functools.reduce(self._larger, map(self.expanded, node.args))
        if node.func in (p.softplus, p.log1mexp, p.log_exprel, sympy.asinh):
            return self._expanded_by_limit(node, y, self._limit(y))
        for call in (part for part in sympy.Mul.make_args(node) if part.func == p.log1prel):
            if not (share := sympy.cancel(node / call / call.args[0])).has(*VARYING):
                return share * self.lead(1 + call.args[0]).log
        return None

    def _expanded_by_limit(self, node: sympy.Expr, y: sympy.Expr, limit: sympy.Expr) -> sympy.Expr:
        if node.func == p.softplus:
            return self.expanded(y) if limit == sympy.oo else sympy.log(1 + sympy.exp(limit))
        if node.func == p.log1mexp:
            return self.expanded(node.args[1]) if limit == 0 else sympy.log(1 - sympy.exp(limit))
        if limit == 0:
            return _ZERO
        if node.func == sympy.asinh:
            far = limit.is_infinite
            return sympy.sign(limit) * self.lead(2 * y).log if far else sympy.asinh(limit)
        if limit.is_infinite:
            return (self.expanded(y) if limit == sympy.oo else 0) - self.lead(y).log
        return sympy.log((sympy.exp(limit) - 1) / limit)

    def _larger(self, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
        return first if self._signs.of(self._signs.first(first - second)[0]) > 0 else second

    def _expanded_gamma(self, node: sympy.Expr) -> sympy.Expr | None:
        """For the gamma variable Y of shape a, which is L + (a - 1) log L in its upper tail."""
        for call in node.atoms(p.loggamma_quantile):
            q, below, above = call.args
            if node != call and (node.func != p.Exp or (node.args[0] - q * call).has(*VARYING)):
                continue
            if self._signs.of(q) <= 0:
                raise UntoldError
            a, upper = 1 / q**2, self._limit(above) == -sympy.oo
            if node == call and upper:
                return (self.lead(above).log - sympy.log(a)) / q
            if node == call:
                return (
                    (self.expanded(below) + sympy.log(sympy.gamma(a + 1))) / a - sympy.log(a)
                ) / q
            if upper:
                slow = (a - 1) * self.lead(above).log - sympy.log(sympy.gamma(a))
                return sympy.exp(node.args[0] - q * call) * (slow - self.expanded(above)) / a
        return None

    def _is_line_in_log(self, node: sympy.Expr) -> bool:
        alone = node.free_symbols & set(VARYING) == {self._log_far}
        return alone and not node.diff(self._log_far).has(*VARYING)

    def _expanded_power(self, node: sympy.Expr) -> sympy.Expr:
        """From the leading term alone. A Dummy factor marks one whose remainder is not known."""
        size, order = self.lead(node)
        power, scale = self._signs.first(order)
        if scale == 1 or self._signs.of(power) < 0:
            return size if scale == 1 else _ZERO
        if node.func == p.Exp and self._is_line_in_log(node.args[0]):
            return size * L**power
        rough = size * sympy.Dummy(positive=True)
        if scale.has(L):
            return rough * L**2  # It outgrows every power, for which any above 1 can stand.
        if scale == LOGLOG:
            raise UntoldError
        if self._signs.of(power - 1) == 0:
            if len(self._signs.ranked(order)) > 1:
                raise UntoldError
            return size * L + sympy.Dummy(real=True) * L**_ALMOST_ONE
        return rough * L**power
