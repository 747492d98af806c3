"""Other ways to write a sum, a logarithm or a sine, that keep their digits at one end of a piece.

Each part is written as lead * exp(drift), where the drift tends to 0 at that end. Leads that cancel
then do so exactly, and leave drifts, which are small numbers with all their digits. One member of
the family says what is small. Every step is an identity, or else gives NaN, so for a member that
is unlike it a way is only less accurate, and its size shows that.
"""

import contextlib
import functools

import sympy

from lmomforge.derive.declare.variables import x
from lmomforge.derive.tails import special
from lmomforge.derive.tails.regions import Member, Region, SplitError, UntoldError
from lmomforge.derive.tails.series import End, Monomial, written

RISE, REST = sympy.Dummy("rise", positive=True), sympy.Dummy("rest", positive=True)
BELOW, ABOVE = sympy.Dummy("below", positive=True), sympy.Dummy("above", positive=True)
"""-x and x, where they are positive."""
VARIABLES = (x, RISE, REST, BELOW, ABOVE)

Total = sympy.Function("Total", real=True)
"""A sum that is taken as it stands."""
Expm1 = sympy.Function("Expm1", real=True)
Log1p = sympy.Function("Log1p", real=True)
Truncated = sympy.Function("Truncated", real=True)
"""The first terms of a series, and a bound on the rest."""
MARKS = (*VARIABLES[1:], Total, Expm1, Log1p, Truncated)

_COUNTS = ((7, 9), (5, 6))
"""What a longer series adds to a shorter bounds the error of both. More parameters, fewer terms."""
_ZERO = sympy.S.Zero


def _total(terms: list[sympy.Expr]) -> sympy.Expr:
    terms = [term for term in terms if term != 0]
    return Total(*terms) if len(terms) > 1 else sympy.Add(*terms)


def _excess(drift: sympy.Expr) -> list[sympy.Expr]:
    """The terms of exp(drift) - 1. Those of a whole power may cancel with those of another."""
    power, call = drift.as_coeff_Mul()
    if call.func == Log1p and power in (1, 2, 3, 4):
        return [sympy.binomial(power, n) * call.args[0] ** n for n in range(1, power + 1)]
    return [Expm1(drift)] if drift != 0 else []


def _log1p(small: sympy.Expr) -> sympy.Expr:
    if small.func == Expm1:
        return small.args[0]
    return Log1p(small) if small != 0 else _ZERO


@functools.lru_cache(maxsize=1024)
def line(node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The slope and the intercept, if an expression is linear in x."""
    if node.has(*MARKS) or not node.is_polynomial(x) or (slope := node.diff(x)).has(x):
        return None
    return slope, node.xreplace({x: _ZERO})


def at_end(node: sympy.Expr, end: sympy.Expr) -> sympy.Expr:
    """The value of a polynomial at an end, with what cancels gone."""
    return _shortest(node.xreplace({x: end}))


def _shortest(constant: sympy.Expr) -> sympy.Expr:
    expanded = sympy.expand(constant)
    if expanded != 0 and not expanded.is_polynomial() and sympy.together(expanded).expand() == 0:
        return _ZERO
    return min(constant, expanded, key=sympy.count_ops)


class Anchor:
    """One end of a piece, as one member has it."""

    def __init__(self, member: Member, region: Region, end: sympy.Expr, side: int) -> None:
        self._end, self._is_far = end, end in (sympy.oo, -sympy.oo)
        self._way = (1 if side else -1) * (1 if self._is_far else -1)
        self._step = ((RISE, REST), (BELOW, ABOVE))[self._is_far][side]
        self._region, self._special = region, member.special
        self._series = [End(member, end.xreplace(self._special), self._way, n) for n in (2, 6)]
        self._known: dict[sympy.Expr, tuple[sympy.Expr, sympy.Expr]] = {}

    def ways(self, node: sympy.Expr, with_series: bool) -> list[sympy.Expr]:
        """The other ways to write a sum, a logarithm, a sine or a cosine."""
        found = []
        with contextlib.suppress(UntoldError, SplitError):
            if node.func == sympy.log:
                lead, drift = self._parts(node.args[0])
                found += [drift] if lead == 1 else []
            elif not node.is_Add:
                lead, change = self._wave(node)
                found += [change] if lead == 0 and change != node else []
            elif len(self._dominant(node)) > 1:
                left = Total(*node.args)
                with contextlib.suppress(UntoldError):
                    lead, rest = self._gathered(node)
                    left = _total([lead, *rest])
                    if lead == 0 or not lead.as_independent(*VARIABLES)[0].is_number:
                        found.append(left)
                if with_series and any(map(self._cancels, left.atoms(Total))):
                    found.append(self._truncated(node))
        return found

    def _lead(self, node: sympy.Expr) -> Monomial:
        node = node.xreplace({self._step: self._way * (x if self._is_far else x - self._end)})
        node = node.replace(Total, sympy.Add).replace(Expm1, lambda y: sympy.exp(y) - 1)
        node = node.replace(Log1p, lambda y: sympy.log(1 + y)).xreplace(self._special)
        short, long = self._series
        try:
            return short.lead(short.of(node))[0]
        except UntoldError:
            return long.lead(long.of(node))[0]

    def _limit(self, node: sympy.Expr) -> sympy.Expr:
        node = node.xreplace(self._special)
        short, long = self._series
        try:
            return short.limit(node)
        except UntoldError:
            return long.limit(node)

    def _dominant(self, total: sympy.Expr) -> list[sympy.Expr]:
        leads = {term: self._lead(term) for term in total.args}
        is_below = self._series[0].is_below
        return [t for t in leads if not any(is_below(leads[t], other) for other in leads.values())]

    def _cancels(self, total: sympy.Expr) -> bool:
        whole = self._lead(total)
        return any(self._series[0].is_below(whole, self._lead(term)) for term in total.args)

    def _truncated(self, total: sympy.Expr) -> sympy.Expr:
        """A series serves where the drifts cancel too."""
        t = self._step if self._is_far else 1 / self._step
        counts = _COUNTS[len(total.free_symbols) > 2]
        short, long = (End(self._region, self._end, self._way, n).of(total) for n in counts)
        terms = {m: _shortest(c) * written(m, t) for m, c in long.terms.items()}
        last = [sympy.Abs(t, evaluate=False) for m, t in terms.items() if m not in short.terms]
        if not long.bounds:
            return _total(list(terms.values()))
        if not last:
            raise UntoldError
        return Truncated(_total(list(terms.values())), _total(last))

    def _gathered(self, total: sympy.Expr) -> tuple[sympy.Expr, list[sympy.Expr]]:
        """The sum of the leads of the largest terms, and the terms of what is left."""
        dominant = self._dominant(total)
        kernel = self._parts(dominant[0])[0].as_independent(*VARIABLES, as_Add=False)[1]
        factor, rest = _ZERO, [term for term in total.args if term not in dominant]
        for lead, drift in map(self._parts, dominant):
            if (share := sympy.powsimp(lead / kernel, combine="exp")).has(*VARIABLES):
                raise UntoldError
            factor += share
            rest += [lead * small for small in _excess(drift)]
        shares: dict[sympy.Expr, sympy.Expr] = {}
        for term in rest:
            share, small = term.as_independent(*VARIABLES, as_Add=False)
            shares[small] = shares.get(small, _ZERO) + share
        return _shortest(factor) * kernel, [_shortest(shares[small]) * small for small in shares]

    def _parts(self, node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """The lead and the drift. What cannot be taken apart is its own lead."""
        if node not in self._known:
            self._known[node] = node, _ZERO
            if node.has(x):
                with contextlib.suppress(UntoldError, SplitError):
                    self._known[node] = self._apart(node)
        return self._known[node]

    def _apart(self, node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        if node == x and self._is_far:
            return self._way * self._step, _ZERO
        if not self._is_far and (straight := line(node)):
            lead, change = at_end(node, self._end), self._way * straight[0] * self._step
            return (change, _ZERO) if lead == 0 else (lead, _log1p(change / lead))
        if node.is_Mul:
            leads, drifts = zip(*map(self._parts, node.args), strict=True)
            return sympy.powsimp(sympy.Mul(*leads), combine="exp"), _total(list(drifts))
        if node.func == sympy.exp:
            return self._exp(node.args[0])
        if node.is_Pow and node.exp.has(x):
            return self._exp(node.exp * sympy.log(node.base))
        if node.is_Pow:
            lead, drift = self._parts(node.base)
            plus, others = sympy.sift(
                sympy.Mul.make_args(lead), lambda factor: bool(factor.is_positive), binary=True
            )
            return sympy.Mul(*(f**node.exp for f in (*plus, sympy.Mul(*others)))), node.exp * drift
        if node.is_Add:
            lead, rest = self._gathered(node)
            change = _total(rest)
        elif node.func == sympy.log:
            inner, change = self._parts(node.args[0])
            lead = sympy.log(inner)
        elif node.func in (sympy.sin, sympy.cos):
            lead, change = self._wave(node)
        else:
            other = special.reflected(node, self._limit(special.argument(node)))
            return (node, _ZERO) if other is None else self._parts(other)
        return (node, _ZERO) if lead == 0 or lead.has(sympy.I) else (lead, _log1p(change / lead))

    def _settling(self, node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """The limit of a function, if that is finite, and the distance from it."""
        if self._limit(node) == 0:
            return _ZERO, node
        lead, drift = self._parts(node)
        if lead.has(*VARIABLES):
            raise UntoldError
        return lead, lead * _total(_excess(drift))

    def _exp(self, power: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        lead, drifts = _ZERO, []
        for term in sympy.Add.make_args(power):
            try:
                limit, change = self._settling(term)
            except UntoldError:
                limit, change = term, _ZERO
                if line(term) and self._is_far:
                    limit = term.xreplace({x: self._way * self._step})
            lead += limit
            drifts.append(change)
        return sympy.exp(lead), _total(drifts)

    def _wave(self, call: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        limit, change = self._settling(call.args[0])
        value = call.func(limit)
        slope = sympy.cos(limit) if call.func == sympy.sin else -sympy.sin(limit)
        return value, _total([slope * sympy.sin(change), -2 * value * sympy.sin(change / 2) ** 2])
