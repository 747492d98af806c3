"""Enclosing the integrals in claims: changes of variable and cuts, until Arb can bound them."""

import functools
import itertools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy
from flint import arb, arb_poly, fmpq

from lmomforge.derive.declare.variables import u, x
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.audit.calculus import kinks
from lmomforge.verify.audit.calculus.densities import DensityMember, middle_of
from lmomforge.verify.audit.calculus.expansion import expanded
from lmomforge.verify.audit.calculus.formulas import Formula, OpaqueError, Symbols
from lmomforge.verify.audit.calculus.inversion import INVERSE, Law, Member, is_below, level_at
from lmomforge.verify.audit.calculus.series import distance
from lmomforge.verify.oracle import enclosure

_MOST_TERMS = 200
_MOST_DEGREE = 60


@dataclass(frozen=True)
class Integrator:
    """Its results are proved. Where it can prove none, it raises an ArithmeticError."""

    symbols: Symbols
    member: Callable[[], Member | DensityMember]
    """The distribution of which an integrand's `Law` speaks."""
    digits: int

    def over(self, f: sympy.Expr, y: sympy.Symbol, low: Any, high: Any) -> Any:
        """The integral of f over y, between numbers or infinite floats."""
        if f == 0 or low == high:
            return fmpq(0)
        if is_below(high, low):
            return -self.over(f, y, high, low)
        f = f.replace(sympy.Integral, self.inner)
        if f.has(Law):
            return self._with_law(f, y, low, high)
        f = f.replace(sympy.erfinv, lambda level: sympy.erfinv(level.rewrite(sympy.erf).expand()))
        if any(call.has(y) for call in f.atoms(sympy.erfinv)):
            return self._by_erf(f, y, low, high)
        ends = [low, *self._cuts(f, y, low, high), high]
        return sum((self._piece(f, y, *pair) for pair in itertools.pairwise(ends)), fmpq(0))

    def inner(self, f: sympy.Expr, limits: sympy.Tuple, *outer: sympy.Tuple) -> sympy.Expr:
        """An integral inside another, if each of its terms parts the variables."""
        y, low, high = limits
        terms = sympy.Add.make_args(sympy.expand(f))
        if len(terms) > _MOST_TERMS:
            raise OpaqueError
        total = sympy.S.Zero
        for term in terms:
            factor, g = term.as_independent(y, as_Add=False)
            if not self.symbols.is_constant(g, but=y):
                raise OpaqueError
            if self.symbols.is_constant(sympy.Tuple(low, high)):
                total += factor * self.symbols.expression(
                    self.over(g, y, *map(self.end, (low, high)))
                )
            else:
                primitive = _primitive(g, y)
                total += factor * (self._at(primitive, y, high) - self._at(primitive, y, low))
        return self.inner(total, *outer) if outer else total

    def end(self, limit: sympy.Expr) -> Any:
        """The value of a constant limit of integration."""
        return float(limit) if limit.is_infinite else self.symbols.value(limit)

    def _at(self, primitive: sympy.Expr, y: sympy.Symbol, end: sympy.Expr) -> sympy.Expr:
        if not end.is_infinite:
            return primitive.xreplace({y: end})
        far = {y.name: distance(-1) if end > 0 else -distance(-1)}
        if isinstance(value := expanded(primitive, far, self.symbols.values).limit(), float):
            raise OpaqueError
        return self.symbols.expression(value)

    def _line(self, g: sympy.Expr, y: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr] | None:
        """The slope and the intercept, if g is a line in y."""
        if not g.has(y) or not g.is_polynomial(y) or (slope := g.diff(y)).has(y):
            return None
        return slope, g.xreplace({y: sympy.S.Zero})

    def _along(self, line: tuple[sympy.Expr, sympy.Expr], end: Any) -> Any:
        slope, intercept = map(self.symbols.value, line)
        if isinstance(end, float):
            return -end if is_below(slope, 0) else end
        return slope * end + intercept

    def _cuts(self, f: sympy.Expr, y: sympy.Symbol, low: Any, high: Any) -> list[fmpq]:
        """The rational kinks and singular points inside a range. Arb closes in on other kinks."""
        roots = set()
        for part in set(sympy.preorder_traversal(f)):
            singular = isinstance(part, sympy.log) or (part.is_Pow and not part.exp.is_Integer)
            g = part.args[0] if singular else kinks.turning_on(part)
            if g is not None and (line := self._line(g, y)):
                slope, intercept = map(self.symbols.value, line)
                if slope != 0 and isinstance(root := -intercept / slope, fmpq):
                    roots.add(root)
        return sorted(root for root in roots if arb(low) < root < arb(high))

    def _piece(self, f: sympy.Expr, y: sympy.Symbol, low: Any, high: Any) -> Any:
        def sign_of(g: sympy.Expr) -> int:
            if not (line := self._line(g, y)) or arb(self.symbols.value(line[0])).contains(0):
                return 0
            ends = [self._along(line, end) for end in (low, high)]
            return all(end >= 0 for end in ends) - all(end <= 0 for end in ends)

        if (f := kinks.smoothed(f, sign_of)) == 0:
            return fmpq(0)
        finite = not (isinstance(low, float) or isinstance(high, float))
        if finite and _degree(f, y) <= _MOST_DEGREE:
            primitive = self._polynomial(f, y).integral()
            found = primitive(arb(high)) - primitive(arb(low))
            if found.rad() < abs(found).max(1e-20) * arb(10) ** -self.digits:
                return found
        found = enclosure.integral(f, y, low, high, self.symbols.values, self.digits)
        return self._by_tails(f, y, low, high) if found is None else found

    def _by_tails(self, f: sympy.Expr, y: sympy.Symbol, low: Any, high: Any) -> Any:
        """Far out with y/(1 + y) written as 1/(1 + 1/y), whose distance from 1 can be bounded."""
        finite = [end for end in (low, high) if not isinstance(end, float)]
        reach = 1 + sum((abs(balls.number(balls.to_fraction(end))) for end in finite), fmpq(0))
        start = -reach if isinstance(low, float) else low
        stop = reach if isinstance(high, float) else high
        tails = [(1, stop, high)] if isinstance(high, float) else []
        tails += [(-1, low, start)] if isinstance(low, float) else []
        parts = [(self._scaled(f, y, way), a, b) for way, a, b in tails]
        if all(g == f for g, _, _ in parts):
            raise OpaqueError
        total = arb(0)
        for g, a, b in (*parts, (f, start, stop)):
            if (found := enclosure.integral(g, y, a, b, self.symbols.values, self.digits)) is None:
                raise OpaqueError
            total += found
        return total

    def _scaled(self, f: sympy.Expr, y: sympy.Symbol, way: int) -> sympy.Expr:
        far = {y.name: distance(-1) if way > 0 else -distance(-1)}

        def limit(g: sympy.Expr) -> Any:
            return expanded(g, far, self.symbols.values).limit()

        def reciprocal(power: sympy.Expr) -> sympy.Expr:
            for term in power.base.args:
                rest = sympy.Add(*(other / term for other in power.base.args))
                may_part = power.exp.is_Integer or term.is_positive
                if may_part and isinstance(limit(term), float) and limit(rest) == 1:
                    return term**power.exp * rest**power.exp
            return power

        def divides(g: sympy.Basic) -> bool:
            return bool(g.is_Pow and g.base.is_Add and g.exp.is_negative and not g.exp.has(y))

        return f.replace(divides, reciprocal)

    def _polynomial(self, f: sympy.Expr, y: sympy.Symbol) -> arb_poly:
        if f == y or not f.has(y):
            return arb_poly([0, 1] if f == y else [self.symbols.value(f)])
        if f.is_Pow:
            return self._polynomial(f.base, y) ** int(f.exp)
        parts = (self._polynomial(part, y) for part in f.args)
        return functools.reduce(operator.add if f.is_Add else operator.mul, parts)

    def _by_erf(self, f: sympy.Expr, y: sympy.Symbol, low: Any, high: Any) -> Any:
        """Arb has no erfinv on complex balls, so its value becomes the variable."""
        call, *_ = sorted((c for c in f.atoms(sympy.erfinv) if c.has(y)), key=str)
        if not (line := self._line(call.args[0], y)):
            raise OpaqueError
        t = self.symbols.variable().expression
        old = (sympy.erf(t) - line[1]) / line[0]
        f = f.xreplace({call: t, sympy.erfinv(-call.args[0]): -t})
        if any(other.has(y) for other in f.atoms(sympy.erfinv)):
            raise OpaqueError
        ends = (_erfinv(self._along(line, end)) for end in (low, high))
        return self.over(f.xreplace({y: old}) * old.diff(t), t, *ends)

    def _with_law(self, f: sympy.Expr, y: sympy.Symbol, low: Any, high: Any) -> Any:
        """By a change of variable if the cdf has one argument, or else by its closed form."""
        member = self.member()
        if isinstance(member, DensityMember):
            return self._with_density(member, f, y, low, high)
        member.require_monotone()
        arguments = {call.args[1] for call in f.atoms(Law)}
        try:
            if len(arguments) > 1 or not (line := self._line(arguments.pop(), y)):
                raise OpaqueError
            value = self.symbols.variable().expression
            standard = f.replace(Law, lambda n, _: Law(n, value))
            standard = standard.xreplace({y: (value - line[1]) / line[0]}) / line[0]
            a, b = (self._along(line, end) for end in (low, high))
            if is_below(b, a):
                return -self._by_quantile(member, standard, value, b, a)
            return self._by_quantile(member, standard, value, a, b)
        except (OpaqueError, ImpreciseError):
            closed = f.replace(
                Law, lambda n, g: member.closed_law(int(n), Formula(g, self.symbols), member.shapes)
            )
            return self.over(closed, y, low, high)

    def _with_density(
        self, member: DensityMember, f: sympy.Expr, y: sympy.Symbol, low: Any, high: Any
    ) -> Any:
        """Piece by piece, each with its own formulas."""
        calls = sorted(f.atoms(Law), key=sympy.default_sort_key)
        if inverses := [call for call in calls if call.args[0] == INVERSE]:
            return self._by_cdf(member, inverses[0], f, y, low, high)
        lines = {call.args[1]: line for call in calls if (line := self._line(call.args[1], y))}
        marks = [end for s in member.stretches for end in s[:2] if not isinstance(end, float)]
        if any(call.args[0] == 0 for call in calls):
            marks.append(member.median)
        ends = [low, high]
        for (slope, intercept), mark in itertools.product(lines.values(), marks):
            cut = (mark - self.symbols.value(intercept)) / self.symbols.value(slope)
            for place, (before, after) in enumerate(itertools.pairwise(ends), 1):
                if _are_apart(before, cut) and _are_apart(cut, after):
                    ends.insert(place, cut)
                    break

        def law(middle: Any, n: sympy.Integer, g: sympy.Expr) -> sympy.Expr:
            if g not in lines:
                return member.closed_law(int(n), Formula(g, self.symbols), member.shapes)
            near = member.formula_near(int(n), self._along(lines[g], middle), self.symbols)
            return near.xreplace({x: g})

        total = fmpq(0)
        for start, stop in itertools.pairwise(ends):
            smooth = f.replace(Law, functools.partial(law, middle_of(start, stop)))
            total += self.over(smooth, y, start, stop)
        return total

    def _by_cdf(
        self, member: DensityMember, call: Law, f: sympy.Expr, y: sympy.Symbol, *ends: Any
    ) -> Any:
        """The quantile becomes the variable."""
        if not (line := self._line(call.args[1], y)):
            raise OpaqueError
        t = self.symbols.variable().expression
        old, f = (Law(0, t) - line[1]) / line[0], f.xreplace({call: t})
        if any(other.args[0] == INVERSE for other in f.atoms(Law)):
            raise OpaqueError
        levels = (self._along(line, end) for end in ends)
        start, stop = (
            member.support[level == 1] if level in (0, 1) else member.quantile(level)
            for level in levels
        )
        return self.over(f.xreplace({y: old}) * old.diff(t), t, start, stop)

    def _by_quantile(
        self, member: Member, f: sympy.Expr, y: sympy.Symbol, low: Any, high: Any
    ) -> Any:
        """Inside the support y is Q(t), and outside it the cdf is constant."""
        first, last = member.support
        total = fmpq(0)
        if is_below(low, first):
            before = f.replace(Law, lambda *_: sympy.S.Zero)
            total += self.over(before, y, low, high if is_below(high, first) else first)
        if is_below(last, high):
            beyond = f.replace(Law, lambda n, _: sympy.Integer(n == 0))
            total += self.over(beyond, y, low if is_below(last, low) else last, high)
        start, stop = (_variable_at(member, end) for end in (low, high))
        t = self.symbols.variable(**({"positive": True} if member.variable == u else {})).expression
        pieces = member.formulas_in(t, self.symbols, {int(call.args[0]) for call in f.atoms(Law)})
        inside = [
            f.replace(Law, lambda n, _, laws=laws: laws[n]).xreplace({y: quantile}) * slope
            for quantile, slope, laws in pieces
        ]
        median = sympy.S.Half if member.variable == u else 0
        whole = sympy.Piecewise((inside[0], t < median), (inside[1], True))
        return total + self.over(whole, t, start, stop)


def _are_apart(first: Any, second: Any) -> bool:
    """Whether the first is certainly below the second. Two balls of one number are not."""
    return bool(arb(first) < arb(second))


def _degree(f: sympy.Expr, y: sympy.Symbol) -> float:
    """At least the degree of a polynomial, found without multiplying out. Otherwise infinite."""
    if f == y or not f.has(y):
        return int(f == y)
    if f.is_Pow and f.exp.is_Integer and f.exp > 0:
        return _degree(f.base, y) * int(f.exp)
    degrees = (_degree(part, y) for part in f.args)
    return max(degrees) if f.is_Add else sum(degrees) if f.is_Mul else math.inf


def _erfinv(level: Any) -> Any:
    if isinstance(level, float):
        raise OpaqueError
    if abs(level) == 1:
        return math.inf if level > 0 else -math.inf
    return fmpq(0) if level == 0 else balls.call("erfinv", [level])


def _variable_at(member: Member, value: Any) -> Any:
    """The family's variable where Q has a value, or the nearer end of its range."""
    side = int(value > 0) if isinstance(value, float) else member.side_beyond(value)
    if side is not None:
        return fmpq(side) if member.variable == u else (-math.inf, math.inf)[side]
    base = member.root(value)
    if base == 0:
        return fmpq(1, 2) if member.variable == u else fmpq(0)
    return level_at(base) if member.variable == u else base


def _primitive(g: sympy.Expr, y: sympy.Symbol) -> sympy.Expr:
    """That of a power times one entire function, where no branch can be mistaken."""
    calls = [factor for factor in sympy.Mul.make_args(g) if not factor.is_polynomial(y)]
    for call in calls:
        degree = 2 if isinstance(call, sympy.exp) else 1
        entire = isinstance(call, sympy.exp | sympy.sin | sympy.cos | sympy.erf | sympy.erfc)
        if not (
            entire and call.args[0].is_polynomial(y) and sympy.degree(call.args[0], y) <= degree
        ):
            raise OpaqueError
    if len(calls) > 2:
        raise OpaqueError
    primitive = sympy.integrate(g, y, conds="none", meijerg=False)
    if primitive.has(sympy.Integral) or sympy.expand(primitive.diff(y) - g) != 0:
        raise OpaqueError
    return primitive
