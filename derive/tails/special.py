"""The few functions in which every density is written, and how each behaves at its limits."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import sympy
from sympy import exp, factorial, gamma, log, oo, pi, rf, sqrt

from lmomforge.derive.declare.variables import x
from lmomforge.derive.tails.regions import POSITIVE, Chance, Region, UntoldError

Within = sympy.Function("Within")
"""Something no larger than a constant times its argument."""


class _Probability(Chance):
    """A cdf of its last argument, which SymPy leaves as it is written."""

    def plain(self, *arguments: sympy.Expr) -> sympy.Expr:
        raise NotImplementedError

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        free = sympy.Dummy(positive=True)
        if argindex != len(self.args):
            raise UntoldError
        return self.plain(*self.args[:-1], free).diff(free).xreplace({free: self.args[-1]})

    def _eval_evalf(self, prec: int) -> Any:
        return self.plain(*self.args)._eval_evalf(prec)


class Normal(_Probability):
    """Phi(y)."""

    def plain(self, *arguments: sympy.Expr) -> sympy.Expr:
        """In SymPy's functions."""
        return sympy.erfc(-arguments[0] / sqrt(2)) / 2


class GammaP(_Probability):
    """The regularized lower incomplete gamma function."""

    def plain(self, *arguments: sympy.Expr) -> sympy.Expr:
        """In SymPy's functions."""
        return sympy.lowergamma(*arguments) / gamma(arguments[0])


class GammaQ(_Probability):
    """The regularized upper incomplete gamma function."""

    def plain(self, *arguments: sympy.Expr) -> sympy.Expr:
        """In SymPy's functions."""
        return sympy.uppergamma(*arguments) / gamma(arguments[0])

    def margin(self) -> sympy.Expr:
        """It is 1 at 0."""
        return self.args[1]


class BetaI(_Probability):
    """The regularized incomplete beta function."""

    def plain(self, *arguments: sympy.Expr) -> sympy.Expr:
        """In SymPy's functions."""
        return sympy.betainc_regularized(*arguments[:2], 0, arguments[2])

    def margin(self) -> sympy.Expr:
        """It is 1 at 1."""
        return 1 - self.args[2]


def _beta(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    return gamma(a) * gamma(b) / gamma(a + b)


def _upper(a: sympy.Expr, y: sympy.Expr) -> sympy.Expr:
    return gamma(a) * GammaQ(a, y) if a.is_positive else y**a * sympy.expint(1 - a, y)


_RESPELLED: dict[Any, Callable[..., sympy.Expr]] = {
    sympy.erfc: lambda y: 2 * Normal(-sqrt(2) * y),
    sympy.lowergamma: lambda a, y: gamma(a) * GammaP(a, y),
    sympy.uppergamma: _upper,
    sympy.betainc_regularized: lambda a, b, _, y: BetaI(a, b, y),
    sympy.beta: _beta,
    sympy.factorial: lambda n: gamma(n + 1),
    sympy.binomial: lambda n, k: gamma(n + 1) / (gamma(k + 1) * gamma(n - k + 1)),
    sympy.loggamma: lambda y: log(gamma(y)),
    sympy.harmonic: lambda n: sympy.polygamma(0, n + 1) + sympy.EulerGamma,
    sympy.cosh: lambda y: (exp(y) + exp(-y)) / 2,
    sympy.sinh: lambda y: (exp(y) - exp(-y)) / 2,
    sympy.sech: lambda y: 2 / (exp(y) + exp(-y)),
    sympy.csch: lambda y: 2 / (exp(y) - exp(-y)),
    sympy.tanh: lambda y: 1 - 2 / (1 + exp(2 * y)),
    sympy.coth: lambda y: 1 + 2 / (exp(2 * y) - 1),
    sympy.acosh: lambda y: log(y + sqrt(y - 1) * sqrt(y + 1)),
    sympy.atanh: lambda y: (log(1 + y) - log(1 - y)) / 2,
    sympy.tan: lambda y: sympy.sin(y) / sympy.cos(y),
    sympy.cot: lambda y: sympy.cos(y) / sympy.sin(y),
    sympy.sec: lambda y: 1 / sympy.cos(y),
    sympy.csc: lambda y: 1 / sympy.sin(y),
    sympy.acos: lambda y: 2 * sympy.asin(sqrt((1 - y) / 2)),
}


@functools.lru_cache(maxsize=4096)
def canonical(node: sympy.Basic) -> sympy.Expr:
    """The same in fewer functions. A probability that is taken from 1 becomes its complement."""
    if not node.args:
        return node
    if node.is_Add and (joined := _with_steps_joined(node)) is not None:
        return canonical(joined)
    parts = [canonical(part) for part in node.args]
    if node.func in _RESPELLED:
        return _RESPELLED[node.func](*parts)
    node = node.func(*parts)
    constant, rest = node.as_coeff_Add() if node.is_Add else (0, node)
    if constant:
        factor, call = rest.as_coeff_Mul()
        if call.func == sympy.erf and abs(factor) == abs(constant):
            return 2 * constant * Normal(sqrt(2) * call.args[0] * factor / constant)
        if isinstance(call, _Probability) and factor == -constant:
            return constant * _complement(call)
    return _with_factors_out(node) if node.is_Add and node.has(x) else node


def _with_factors_out(total: sympy.Expr) -> sympy.Expr:
    """The terms of a derivative share factors, which need not take part in any cancellation."""
    rows = [sympy.Mul.make_args(term) for term in total.args]
    shared = [f for f in rows[0] if f.has(x) and all(f in row for row in rows)]
    if not shared:
        return total
    rest = sympy.Add(*(sympy.Mul(*(f for f in row if f not in shared)) for row in rows))
    return sympy.Mul(*shared, canonical(rest))


def _with_steps_joined(total: sympy.Expr) -> sympy.Expr | None:
    """tanh(a) - tanh(b), which cancels on both sides of its bump, as a product."""
    pairs = (term.as_independent(x, as_Add=False) for term in total.args)
    steps = [(size, call) for size, call in pairs if call.func == sympy.tanh]
    for (size, first), (other, second) in itertools.combinations(steps, 2):
        if size in (other, -other):
            a, b = first.args[0], -other / size * second.args[0]
            if not (gap := sympy.expand_mul(a - b)).has(x):
                bump = size * sympy.sinh(gap) / (sympy.cosh(a) * sympy.cosh(b))
                return total - size * first - other * second + bump
    return None


def _complement(call: _Probability) -> sympy.Expr:
    if isinstance(call, Normal):
        return Normal(-call.args[0])
    if isinstance(call, BetaI):
        return BetaI(call.args[1], call.args[0], 1 - call.args[2])
    return (GammaQ if isinstance(call, GammaP) else GammaP)(*call.args)


def argument(call: sympy.Expr) -> sympy.Expr:
    """That in which a function is taken to its limits. The others are its orders."""
    return call.args[0 if call.func in (sympy.LambertW, sympy.zeta) else -1]


def landmarks(call: sympy.Expr) -> tuple[int, ...]:
    """The finite arguments at which a function may have no Taylor series."""
    if call.func == sympy.asin:
        return 1, -1
    if call.func in (BetaI, sympy.polylog, sympy.hyper):
        return 0, 1
    return () if call.func in (sympy.sin, sympy.cos, sympy.atan, sympy.erf, Normal) else (0,)


def reflected(call: sympy.Expr, limit: sympy.Expr) -> sympy.Expr | None:
    """The same exactly, in a form that shows what is small as the argument tends to a limit."""
    kind, y = call.func, argument(call)
    way = sympy.sign(limit)
    if (kind, limit) in ((Normal, oo), (GammaP, oo), (GammaQ, 0), (BetaI, 1)):
        return 1 - _complement(call)
    if (kind, limit) == (Normal, 0):
        return (1 + sympy.erf(y / sqrt(2))) / 2
    if kind == sympy.asin and limit in (1, -1):
        return way * (pi / 2 - 2 * sympy.asin(sqrt((1 - way * y) / 2)))
    if limit not in (oo, -oo):
        return None
    if kind == sympy.erf:
        return way * (1 - 2 * Normal(-way * sqrt(2) * y))
    if kind == sympy.atan:
        return way * (pi / 2 - 2 * sympy.atan(1 / (way * y + sqrt(y**2 + 1))))
    if kind == sympy.asinh:
        return way * log(way * y + sqrt(y**2 + 1))
    return None


def expansion(call: sympy.Expr, limit: sympy.Expr, count: int, region: Region) -> sympy.Expr | None:
    """The first terms as the argument tends to a limit, and a bound on the rest."""
    kind, y, a = call.func, argument(call), call.args[0]

    def total(small: sympy.Expr, coefficient: Callable[[int], sympy.Expr]) -> sympy.Expr:
        return sympy.Add(*(coefficient(n) * small**n for n in range(count)), Within(small**count))

    def hankel(n: int) -> sympy.Expr:
        return rf(a + sympy.S.Half - n, 2 * n) / (2**n * factorial(n))

    if kind == sympy.hyper:
        return _hypergeometric(call, limit, total, region)
    if limit == 0:
        return _at_zero(call, total, region)
    if (kind, limit) == (Normal, -oo):
        odd = total(-1 / y**2, lambda n: sympy.factorial2(2 * n - 1))
        return -exp(-(y**2) / 2) / (y * sqrt(2 * pi)) * odd
    if kind == sympy.Ei and limit in (oo, -oo):
        return exp(y) / y * total(1 / y, factorial)
    if (kind, limit) == (sympy.polylog, 1) and region.sign(a - 1) > 0:
        return sympy.zeta(a) + Within(sqrt(1 - y)) + Within((1 - y) ** ((a - 1) / 2))
    if (kind, limit) == (sympy.polylog, -oo) and region.sign(a) > 0:
        return -(log(-y) ** a) / gamma(a + 1) * (1 + Within(1 / log(-y)))
    if (kind, limit) == (sympy.besseli, -oo) and a.is_integer:
        return (-1) ** a * exp(-y) / sqrt(-2 * pi * y) * total(1 / y, hankel)
    at_infinity: dict[Any, Callable[[], sympy.Expr]] = {
        GammaQ: lambda: y ** (a - 1) * exp(-y) / gamma(a) * total(-1 / y, lambda n: rf(1 - a, n)),
        sympy.expint: lambda: exp(-y) / y * total(-1 / y, lambda n: rf(a, n)),
        sympy.besseli: lambda: exp(y) / sqrt(2 * pi * y) * total(-1 / y, hankel),
        sympy.besselk: lambda: exp(-y) * sqrt(pi / 2) / sqrt(y) * total(1 / y, hankel),
        gamma: lambda: sqrt(2 * pi) * exp((y - sympy.S.Half) * log(y) - y) * (1 + Within(1 / y)),
        sympy.LambertW: lambda: _lambert(log(y), log(log(y))),
    }
    return at_infinity[kind]() if limit == oo and kind in at_infinity else None


def _lambert(first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
    return first - second + second / first + Within((second / first) ** 2)


def _at_zero(call: sympy.Expr, total: Callable[..., Any], region: Region) -> sympy.Expr | None:
    kind, y, a = call.func, argument(call), call.args[0]
    if kind == GammaP:
        return y**a / gamma(a) * total(-y, lambda n: 1 / (factorial(n) * (a + n)))
    if kind == BetaI:
        b = call.args[1]
        return y**a / _beta(a, b) * total(y, lambda n: rf(1 - b, n) / (factorial(n) * (a + n)))
    if kind == sympy.besseli and region.sign(a + 1) > 0:
        rest = total(y**2 / 4, lambda n: 1 / (factorial(n) * rf(a + 1, n)))
        return (y / 2) ** a / gamma(a + 1) * rest
    if kind == sympy.besselk:
        if not (order := region.sign(a) * a):
            return -log(y / 2) - sympy.EulerGamma + Within(y)
        return gamma(order) / 2 * (y / 2) ** -order * (1 + Within(y) + Within(y**order))
    if kind == sympy.expint:
        if (way := region.sign(a - 1)) > 0:
            return 1 / (a - 1) + Within(sqrt(y)) + Within(y ** ((a - 1) / 2))
        if way < 0:
            return gamma(1 - a) * y ** (a - 1) + Within(1)
        return -log(y) - sympy.EulerGamma + Within(y)
    if kind == sympy.Ei:
        return log(y**2) / 2 + sympy.EulerGamma + Within(y)
    if kind == sympy.polylog:
        return y * total(y, lambda n: sympy.Integer(n + 1) ** -a)
    if kind == sympy.LambertW and len(call.args) == 2:
        return _lambert(log(-y), log(-log(-y)))
    if kind == sympy.LambertW:
        return y * total(-y, lambda n: sympy.Integer(n + 1) ** n / factorial(n + 1))
    return gamma(y + 1) / y if kind == gamma else None


def _hypergeometric(
    call: sympy.Expr, limit: sympy.Expr, total: Callable[..., Any], region: Region
) -> sympy.Expr | None:
    above, below, y = call.args
    shape = (len(above), len(below))

    def gammas(upper: list[sympy.Expr], lower: list[sympy.Expr]) -> sympy.Expr:
        if any(region.sign(value) not in POSITIVE for value in upper + lower):
            raise UntoldError  # At a pole of one of them, the leading term is another.
        return sympy.Mul(*map(gamma, upper)) / sympy.Mul(*map(gamma, lower))

    def term(n: int) -> sympy.Expr:
        upper, lower = (sympy.Mul(*(rf(a, n) for a in row)) for row in (above, below))
        return upper / (lower * factorial(n))

    if limit == 0:
        return total(y, term)
    if (shape, limit) == ((0, 1), oo):
        (b,) = below
        return gammas([b], []) * y ** ((1 - b) / 2) * sympy.besseli(b - 1, 2 * sqrt(y))
    if shape == (1, 1) and limit in (oo, -oo):
        (a,), (b,) = above, below
        if limit == -oo:
            return exp(y) * sympy.hyper([b - a], [b], -y)
        rest = total(1 / y, lambda n: rf(b - a, n) * rf(1 - a, n) / factorial(n))
        return gammas([b], [a]) * exp(y) * y ** (a - b) * rest
    if shape == (2, 1) and limit in (1, -oo):
        (a, b), (c,) = above, below
        if limit == -oo:
            return (1 - y) ** -a * sympy.hyper([a, c - b], [c], y / (y - 1))
        excess = c - a - b
        if not (way := region.sign(excess)):
            return -gammas([c], [a, b]) * log(1 - y) + Within(1)
        rest = 1 + Within(sqrt(1 - y)) + Within((1 - y) ** (way * excess / 2))
        if way > 0:
            return gammas([c, excess], [c - a, c - b]) * rest
        return gammas([c, -excess], [a, b]) * (1 - y) ** excess * rest
    if limit == 1 and shape[0] > shape[1]:
        raise UntoldError
    return None
