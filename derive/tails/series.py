"""The first terms of a function at one end of an interval, with a bound on the rest.

The end is at t = infinity. A term is a constant times a monomial, which is the exponential of a
combination of things that grow: log(t), log(log(t)), ..., and other monomials. Terms are kept in no
order, so that two are compared only where that matters. A comparison that depends on the
parameters raises SplitError.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeAlias

import sympy

from lmomforge.derive.declare.variables import x
from lmomforge.derive.tails import special
from lmomforge.derive.tails.regions import (
    NEGATIVE,
    POSITIVE,
    ZERO,
    Region,
    SplitError,
    UntoldError,
)

Scale: TypeAlias = "int | Growing"
"""The number n stands for the n-fold logarithm of t."""
Monomial: TypeAlias = "tuple[tuple[Scale, sympy.Expr], ...]"
ONE: Monomial = ()
_MOST_TERMS, _HIGHEST_EXPANDED = 60, 6
_MOST_WORK = 3000
"""Of one end, in terms of the coefficients that it has multiplied out."""


class Growing(NamedTuple):
    """A monomial that tends to infinity or, if there is a `source`, a function that is like it."""

    like: Monomial
    source: sympy.Expr | None = None


class Series(NamedTuple):
    """Terms, and monomials that bound what is left."""

    terms: Mapping[Monomial, sympy.Expr]
    bounds: tuple[Monomial, ...] = ()


def times(first: Monomial, second: Monomial, power: sympy.Expr = sympy.S.One) -> Monomial:
    """One monomial times a power of another."""
    powers = dict(first)
    for scale, exponent in second:
        powers[scale] = _tidy(powers.get(scale, 0) + power * exponent)
    return tuple(sorted(((s, p) for s, p in powers.items() if p != 0), key=_place))


@functools.lru_cache(maxsize=4096)
def _place(entry: tuple[Scale, sympy.Expr]) -> str:
    return str(entry[0])


@functools.lru_cache(maxsize=8192)
def _tidy(node: sympy.Expr) -> sympy.Expr:
    """A form in which equal rational functions are written alike."""
    if node.is_Atom:
        return node
    if any(power.base.is_Add and power.exp.is_negative for power in node.atoms(sympy.Pow)):
        return sympy.cancel(node) if node.is_rational_function() else sympy.factor_terms(node)
    return sympy.expand(node, power_exp=False, log=False, power_base=False)


def _rank(scale: Scale) -> Monomial:
    return ((scale + 1, sympy.S.One),) if isinstance(scale, int) else scale.like


def _scale(monomial: Monomial) -> Scale:
    (scale, power), *others = monomial
    if isinstance(scale, int) and scale > 1 and power == 1 and not others:
        return scale - 1
    return Growing(monomial)


def constant(value: sympy.Expr) -> Series:
    """A series of one term, or of none."""
    return Series({ONE: value} if value != 0 else {})


class End:
    """Series at the end where x is `end` + `way`/t, or `way` t if the end is infinite."""

    def __init__(self, region: Region, end: sympy.Expr, way: int, count: int) -> None:
        self.region, self._count, self._work = region, count, 0
        power = sympy.Integer(1 if end in (sympy.oo, -sympy.oo) else -1)
        step = Series({((1, power),): sympy.Integer(way)})
        self._known = {x: step if power == 1 else self._sum([constant(end), step])}
        self._orders: dict[Monomial, int | SplitError | UntoldError] = {}

    def of(self, node: sympy.Expr) -> Series:
        """The series of a canonical expression."""
        if node not in self._known:
            self._known[node] = self._series(node)
        return self._known[node]

    def order(self, monomial: Monomial) -> int:
        """1 if a monomial tends to infinity, -1 if to 0, and 0 if it is constant."""
        if monomial not in self._orders:
            try:
                self._orders[monomial] = self._order(monomial)
            except (SplitError, UntoldError) as error:
                self._orders[monomial] = error
        if isinstance(found := self._orders[monomial], Exception):
            raise found
        return found

    def compare(self, first: Monomial, second: Monomial) -> int:
        """The order of their ratio."""
        return self.order(times(first, second, -sympy.S.One))

    def is_below(self, first: Monomial, second: Monomial) -> bool:
        """Whether one is negligible beside the other for every member."""
        try:
            return self.compare(first, second) < 0
        except (SplitError, UntoldError):
            return False

    def _order(self, monomial: Monomial) -> int:
        entries = [entry for entry in monomial if self.region.signs(entry[1]) != ZERO]
        sure = [scale for scale, power in entries if 0 not in self.region.signs(power)]
        entries = [e for e in entries if not any(self._is_slower(e[0], other) for other in sure)]
        signs = frozenset().union(*(self.region.signs(power) for _, power in entries))
        if not entries or (sure and signs - ZERO in (POSITIVE, NEGATIVE)):
            return sum(signs)
        for scale, power in entries:
            if not any(self._is_slower(scale, other) for other, _ in entries):
                self.region.sign(power)
        for (first, _), (second, _) in itertools.combinations(entries, 2):
            if self.compare(_rank(first), _rank(second)):
                break
        else:  # They are alike, and some are not known exactly.
            if sign := self.region.sign(sympy.Add(*(power for _, power in entries))):
                return sign
        raise UntoldError

    def _is_slower(self, first: Scale, second: Scale) -> bool:
        if isinstance(first, int) and isinstance(second, int):
            return first > second
        return first != second and self.is_below(_rank(first), _rank(second))

    def leaders(self, series: Series) -> list[Monomial]:
        """The terms that no other is seen to exceed."""
        terms = series.terms
        return [m for m in terms if not any(self.is_below(m, other) for other in terms)]

    def lead(self, series: Series) -> tuple[Monomial, sympy.Expr]:
        """The term beside which all else is negligible."""
        leaders = self.leaders(series)
        for monomial in leaders:
            if self.region.is_zero(series.terms[monomial]):
                rest = {m: c for m, c in series.terms.items() if m != monomial}
                return self.lead(Series(rest, series.bounds))
        for first, second in itertools.combinations(leaders, 2):
            self.compare(first, second)
        if len(leaders) != 1 or any(self.compare(m, leaders[0]) >= 0 for m in series.bounds):
            raise UntoldError
        return leaders[0], series.terms[leaders[0]]

    def limit(self, node: sympy.Expr) -> sympy.Expr:
        """The limit, which may be infinite. If it has x, the function oscillates."""
        series = self.of(node)
        if all(self.order(m) < 0 for m in (*series.terms, *series.bounds) if m):
            if ONE in series.bounds:
                raise UntoldError
            return series.terms.get(ONE, sympy.S.Zero)
        monomial, factor = self.lead(series)
        if (order := self.order(monomial)) > 0:
            return self.region.sign(factor) * sympy.oo
        return sympy.S.Zero if order else factor

    def _series(self, node: sympy.Expr) -> Series:
        if node.func == special.Within:
            inner = self.of(node.args[0])
            return self._pruned([], [*inner.terms, *inner.bounds])
        if not node.has(x, special.Within):
            return constant(node)
        if node.is_Add:
            return self._sum(map(self.of, node.args))
        if node.is_Mul:
            return functools.reduce(self._product, map(self.of, node.args))
        if node.func == sympy.exp:
            return self._exp(node.args[0])
        if node.is_Pow and node.exp.has(x):
            return self._exp(node.exp * sympy.log(node.base))
        if node.is_Pow:
            return self._power(self.of(node.base), node.exp)
        if node.func == sympy.log:
            return self._log(self.of(node.args[0]))
        if node.func == sympy.Abs:
            return self.of(self.region.sign(self.lead(self.of(node.args[0]))[1]) * node.args[0])
        return self._call(node)

    def _pruned(
        self, terms: Iterable[tuple[Monomial, sympy.Expr]], bounds: Iterable[Monomial]
    ) -> Series:
        every = list(dict.fromkeys(bounds))
        left = tuple(m for m in every if not any(self.is_below(m, other) for other in every))
        found: dict[Monomial, sympy.Expr] = {}
        for monomial, factor in terms:
            if monomial in found:
                found[monomial] = _tidy(found[monomial] + factor)
                self._work += len(found[monomial].args)
                if self._work > _MOST_WORK:
                    raise UntoldError
            elif not any(monomial == m or self.is_below(monomial, m) for m in left):
                found[monomial] = factor
        if len(found) > _MOST_TERMS:
            raise UntoldError
        return Series({m: factor for m, factor in found.items() if factor != 0}, left)

    def _sum(self, parts: Iterable[Series]) -> Series:
        parts = list(parts)
        terms = (term for part in parts for term in part.terms.items())
        return self._pruned(terms, (bound for part in parts for bound in part.bounds))

    def _product(self, first: Series, second: Series) -> Series:
        pairs = itertools.product(first.terms.items(), second.terms.items())
        bounds = [times(m, n) for m in first.bounds for n in (*second.terms, *second.bounds)]
        bounds += [times(m, n) for m in first.terms for n in second.bounds]
        return self._pruned(((times(m, n), a * b) for (m, a), (n, b) in pairs), bounds)

    def _taylor(self, small: Series, factor: Callable[[int], sympy.Expr], extra: int = 0) -> Series:
        count = self._count + extra
        bounds = (times(ONE, m, sympy.Integer(count)) for m in (*small.terms, *small.bounds))
        rest, power = Series({}, tuple(bounds)), constant(sympy.S.One)
        parts = [rest, constant(factor(0))]
        for n in range(1, count):
            power = self._sum([self._product(power, small), rest])
            parts.append(self._product(constant(factor(n)), power))
        return self._sum(parts)

    def _relative(self, series: Series) -> tuple[Monomial, sympy.Expr, Series]:
        """The leading term, and the rest over it."""
        monomial, factor = self.lead(series)
        rest = {m: c for m, c in series.terms.items() if self.is_below(m, monomial)}
        inverse = Series({times(ONE, monomial, -sympy.S.One): 1 / factor})
        return monomial, factor, self._product(Series(rest, series.bounds), inverse)

    def _power(self, base: Series, power: sympy.Expr) -> Series:
        if power.is_Integer and 0 < power <= _HIGHEST_EXPANDED:
            return functools.reduce(self._product, [base] * int(power))
        if not (base.terms or base.bounds) and self.region.sign(power) > 0:
            return base
        monomial, factor, small = self._relative(base)
        rest = self._taylor(small, lambda n: sympy.ff(power, n) / sympy.factorial(n))
        return self._product(Series({times(ONE, monomial, power): factor**power}), rest)

    def _log(self, inner: Series) -> Series:
        monomial, factor, small = self._relative(inner)
        parts = [constant(sympy.log(factor))]
        for scale, power in monomial:
            source = None if isinstance(scale, int) else scale.source
            own = Series({_rank(scale): sympy.S.One}) if source is None else self.of(source)
            parts.append(self._product(constant(power), own))
        rest = self._taylor(small, lambda n: sympy.Rational((-1) ** n, n + 1))
        return self._sum([*parts, self._product(small, rest)])

    def _exp(self, node: sympy.Expr) -> Series:
        inner = self.of(node)
        if any(self.order(bound) >= 0 for bound in inner.bounds):
            if node.is_Add:
                return functools.reduce(self._product, map(self._exp, node.args))
            monomial, factor = self.lead(inner)
            return Series({((Growing(monomial, node / factor), factor),): sympy.S.One})
        whole, small = ONE, {}
        for monomial, factor in inner.terms.items():
            if not monomial:
                continue
            if self.order(monomial) <= 0:
                small[monomial] = factor
                continue
            whole = times(whole, ((_scale(monomial), factor),))
        rest = self._taylor(Series(small, inner.bounds), lambda n: 1 / sympy.factorial(n))
        return self._product(Series({whole: sympy.exp(inner.terms.get(ONE, 0))}), rest)

    def _call(self, call: sympy.Expr) -> Series:
        inner = special.argument(call)
        varying = [part for part in call.args if part.has(x)]
        if varying != [inner] or call.is_Piecewise:
            raise UntoldError
        limit = self.limit(inner)
        if limit not in (sympy.oo, -sympy.oo):
            marks = (m for m in special.landmarks(call) if self.region.is_zero(limit - m))
            limit = sympy.S(next(marks, limit))
        elif call.func in (sympy.sin, sympy.cos):
            return constant(call)
        other = special.reflected(call, limit)
        if other is None:
            other = special.expansion(call, limit, self._count, self.region)
        if other is not None:
            return self.of(other)
        if limit in (sympy.oo, -sympy.oo) or call.func in (sympy.floor, sympy.sign):
            raise UntoldError
        free = sympy.Dummy(real=True)
        general = call.func(*(free if part == inner else part for part in call.args))

        def factor(n: int) -> sympy.Expr:
            value = general.diff(free, n).xreplace({free: limit}) / sympy.factorial(n)
            if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.Derivative):
                raise UntoldError
            return special.canonical(value)

        return self._taylor(self._sum([self.of(inner), constant(-limit)]), factor, 1)


def written(monomial: Monomial, t: sympy.Expr) -> sympy.Expr:
    """A monomial as an expression."""
    found = sympy.S.One
    for scale, power in monomial:
        if isinstance(scale, int):
            base = t
            for _ in range(scale - 1):
                base = sympy.log(base)
            found *= base**power
        else:
            inner = written(scale.like, t) if scale.source is None else scale.source
            found *= sympy.exp(power * inner)
    return found
