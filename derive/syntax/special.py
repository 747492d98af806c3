"""The functions of the table that SymPy or Arb lacks, or that Arb has only with care."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import flint
import numpy as np
import sympy
from flint import acb, arb, arb_poly, fmpq
from scipy import special

_NEWTON_STEPS = 200
_MOST_TERMS = 200_000


class _InBalls(sympy.Function):  # type: ignore[misc]
    """SymPy has these evaluated by Arb."""

    ball: Callable[..., arb]

    def _eval_evalf(self, bits: int) -> sympy.Expr | None:
        digits = bits // 3 + 20
        numbers = [argument.evalf(digits) for argument in self.args]
        if not all(number.is_Number and number.is_finite for number in numbers):
            return None
        with flint.ctx.workprec(4 * digits):
            value = self.ball(*(arb(str(number)) for number in numbers))
        if value.rel_accuracy_bits() < bits:
            return None
        return sympy.Float(value.mid().str(digits, radius=False), precision=bits)


def lower_gamma(a: Any, y: Any) -> Any:
    """The lower incomplete gamma function. At a large shape Arb's own sums too few terms."""
    value = y.gamma_lower(a)
    if not (a.real > 30 and y.real > 0) or 2 * value.rel_accuracy_bits() > flint.ctx.prec:
        return value
    ratio = abs(y) / a.real
    # The complement loses about a (1 - ratio)^2 bits, and each term gains 1 - ratio of them.
    if not (a.real * (1 - ratio) ** 2 > 16 and (1 - ratio) * _MOST_TERMS > 10 * flint.ctx.prec):
        return a.gamma() - y.gamma_upper(a)
    total, term = 0, 1 / a
    for n in range(1, math.ceil(-0.7 * flint.ctx.prec / float(ratio.log())) + 2):
        total, term = total + term, term * y / (a + n)
    rest = arb(0, (abs(term) / (1 - ratio)).upper())
    total += rest if y.imag == a.imag == 0 else acb(rest, rest)
    return total * (a * y.log() - y).exp()


def regularized_beta(a: Any, b: Any, *ends: Any) -> Any:
    """I_y(a, b), or its increase between two ends."""
    if len(ends) == 2:
        return regularized_beta(a, b, ends[1]) - regularized_beta(a, b, ends[0])
    (y,) = ends
    if not (2 * y.real > 1 and y.real * (a + b).real > a.real):
        direct = y.beta_lower(a, b, regularized=1)
        if direct.is_finite():
            return direct
    return 1 - (1 - y).beta_lower(b, a, regularized=1)


def _root(tail: Callable[[arb], arb], slope: Callable[[arb], arb], level: arb, start: float) -> arb:
    """Where a monotone and log-concave function has a level. NaN unless that is proved."""
    t, width = arb(start), arb(2) ** (-7 * flint.ctx.prec // 8)
    with flint.ctx.workprec(flint.ctx.prec + 64):
        for _ in range(_NEWTON_STEPS):
            value = tail(t)
            step = (value / level).log() * value / slope(t)
            if not step.is_finite():
                break
            t = (t - step).mid()
            if abs(step.mid()) < (radius := width * (1 + abs(t)) + 8 * step.rad()):
                before, after = (t - 2 * radius).lower(), (t + 2 * radius).upper()
                if (tail(before) - level) * (tail(after) - level) < 0:
                    return before.union(after)
                break
    return arb.nan()


def _gamma_quantile(a: arb, p: arb) -> arb:
    if not (a > 0 and 0 < p < 1):
        return arb(0) if a > 0 and p == 0 else arb.nan()

    def density(t: arb) -> arb:
        return (a * t - t.exp() - a.lgamma()).exp()

    if 2 * p > 1:
        guess = special.gammainccinv(float(a), max(float(1 - p), 1e-300))
        tail, slope, level = (lambda t: t.exp().gamma_upper(a, 1)), (lambda t: -density(t)), 1 - p
    else:
        guess = special.gammaincinv(float(a), float(p))
        tail, slope, level = (lambda t: lower_gamma(a, t.exp()) / a.gamma()), density, p
    return _root(tail, slope, level, math.log(guess) if guess > 0 else -700.0).exp()


def _beta_quantile(a: arb, b: arb, p: arb) -> arb:
    if not (a > 0 and b > 0 and 0 < p < 1):
        return p if a > 0 and b > 0 and (p == 0 or p == 1) else arb.nan()
    way = 1
    if 2 * p > 1:
        a, b, p, way = b, a, 1 - p, -1

    def tail(t: arb) -> arb:
        if t > 8:  # where 1 - y would lose digits
            return 1 - regularized_beta(b, a, 1 / (1 + t.exp()))
        return regularized_beta(a, b, 1 / (1 + (-t).exp()))

    def density(t: arb) -> arb:
        constant = (a + b).lgamma() - a.lgamma() - b.lgamma()
        return (constant + a * t - (a + b) * t.exp().log1p()).exp()

    guess = special.logit(special.betaincinv(float(a), float(b), float(p)))
    start = float(guess) if math.isfinite(guess) else float((a / b).log())
    return 1 / (1 + (-way * _root(tail, density, p, start)).exp())


def _owens_t(h: arb, a: arb) -> arb:
    def integrand(t: acb, _: bool) -> acb:
        return (-h * h * t * t / 2).exp() / (1 + t * t)

    return acb.integral(integrand, 0, a).real * (-h * h / 2).exp() / (2 * arb.pi())


class gammaincinv(_InBalls):
    """The quantile of a gamma variable with shape a, at a level p."""

    nargs = 2
    is_positive = True
    ball = staticmethod(_gamma_quantile)

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        if argindex != 2:
            return super().fdiff(argindex)
        a = self.args[0]
        return sympy.gamma(a) * self ** (1 - a) * sympy.exp(self)


class betaincinv(_InBalls):
    """The quantile of a beta variable with shapes a and b, at a level p."""

    nargs = 3
    is_positive = True
    ball = staticmethod(_beta_quantile)

    def fdiff(self, argindex: int = 3) -> sympy.Expr:
        if argindex != 3:
            return super().fdiff(argindex)
        a, b, _ = self.args
        constant = sympy.gamma(a) * sympy.gamma(b) / sympy.gamma(a + b)
        return constant * self ** (1 - a) * (1 - self) ** (1 - b)


class owens_t(_InBalls):
    """Owen's T(h, a)."""

    nargs = 2
    is_real = True
    ball = staticmethod(_owens_t)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        h, a = self.args
        if argindex == 2:
            return sympy.exp(-(h**2) * (1 + a**2) / 2) / (2 * sympy.pi * (1 + a**2))
        return -sympy.exp(-(h**2) / 2) * sympy.erf(a * h / sympy.sqrt(2)) / sympy.sqrt(8 * sympy.pi)


def lambert_w(y: acb, branch: acb | int = 0) -> Any:
    """On the branch 0 or -1."""
    if not (branch == 0 or branch == -1):
        return arb.nan()
    k = 0 if branch == 0 else -1
    if y.imag == 0 and (value := y.real.lambertw(k)).is_finite():
        return value
    return y.lambertw(k)


def hypergeometric(upper: Sequence[Any], lower: Sequence[Any], y: Any) -> Any:
    """pFq. Its parameters may be rationals, whose whole differences their balls would hide."""
    ends = any(_is_whole(a) and acb(a).real <= 0 for a in upper)
    if len(upper) == len(lower) + 1 and y == 1 and not ends:
        if not all(acb(p).imag == 0 for p in (*upper, *lower)):
            return arb.nan()
        return _at_one([acb(a).real for a in upper], [*(acb(b).real for b in lower), arb(1)])
    if (len(upper), len(lower)) == (2, 1):
        (a, b), (c,) = upper, lower
        gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
        return acb(y).hypgeom_2f1(a, b, c, **{k: _is_whole(gap) for k, gap in gaps.items()})
    if len(upper) == len(lower) + 1 > 2 and not ends and acb(y).imag == 0 and acb(y).real <= -1:
        return _alternating(upper, [*lower, 1], y)
    return acb(y).hypgeom(list(map(acb, upper)), list(map(acb, lower)))


def _alternating(upper: Sequence[Any], lower: Sequence[Any], y: Any) -> Any:
    """pFq from -1 down, where Arb gives no value, if each upper parameter is in (0, its lower].

    The coefficients are then the moments of a distribution on [0, 1], and the value is its mean of
    1/(1 - y x). For P(x) = T_n(1 - 2x), the polynomial (1 - P(x)/P(1/y))/(1 - y x) is within
    1/P(1/y) of that.
    """
    if not all(acb(p).imag == 0 for p in (*upper, *lower)):
        return arb.nan()
    upper, lower = (sorted(side, key=lambda p: float(acb(p).real)) for side in (upper, lower))
    pairs = list(zip(upper, lower, strict=True))
    rate = math.acosh(1 - 2 / float(acb(y).real)) / math.log(2)
    is_paired = all(acb(a).real > 0 and acb(b - a).real >= 0 for a, b in pairs)
    if not is_paired or rate * 20_000 < flint.ctx.prec:
        return arb.nan()
    n = int(flint.ctx.prec / rate) + 2
    with flint.ctx.workprec(flint.ctx.prec + 3 * n):
        moments = [arb(1)]
        for k in range(n):
            moments.append(moments[-1] * math.prod(acb(a + k) / acb(b + k) for a, b in pairs).real)
        polynomial = flint.fmpz_poly.chebyshev_t(n)(flint.fmpz_poly([1, -2]))
        z, horner, total = 1 / acb(y).real, arb(0), arb(0)
        for k in range(n, 0, -1):  # Horner's partial sums are the quotient by x - z.
            horner = horner * z + polynomial[k]
            total += horner * moments[k - 1]
        return (z * total + arb(0, 1)) / (horner * z + polynomial[0])


def _is_whole(value: Any) -> bool:
    if isinstance(value, fmpq):
        return bool(value.q == 1)
    return bool(acb(value).imag == 0 and acb(value).real.is_integer())


def _at_one(upper: list[arb], lower: list[arb]) -> arb:
    """The sum of the terms t(n) with t(0) = 1 and t(n + 1)/t(n) = prod(n + a)/prod(n + b).

    With w = 1/n, a polynomial C is found for which T(n) = n C(w) t(n) has the differences
    t(n) (1 + e(n)). Late terms have one sign, so a bound on e bounds their sum about T.
    """
    order = flint.ctx.prec // 6
    count = 16 * (order + math.ceil(sum(float(abs(p).upper()) for p in (*upper, *lower))))
    if not sum(lower) - sum(upper) > 1 or count > _MOST_TERMS:
        return arb.nan()
    total, term, w = arb(0), arb(1), arb(1) / count
    for n in range(count):
        total += term
        term *= math.prod(n + a for a in upper) / math.prod(n + b for b in lower)
    step, late = arb_poly([1, 1]), arb(0)
    above, below = (math.prod(arb_poly([1, p]) for p in side) for side in (upper, lower))
    error = common = below * step**order
    for k in range(order):
        difference = (common - above * step ** (order + 1 - k)).right_shift(1)
        coefficient = (error[k] / difference[0]).mid()
        error = error - difference.left_shift(k) * coefficient
        late += coefficient * w ** (k - 1)
    bound = sum((abs(c) * w**j for j, c in enumerate(error.coeffs())), arb(0))
    bound /= math.prod(1 - abs(b) * w for b in lower)
    return total + term * late / (1 + arb(0, bound.upper()))


def rounded(ball: Callable[..., Any]) -> Callable[..., Any]:
    """A function in doubles from one in Arb, for those that SciPy lacks."""

    def value(*arguments: float) -> float:
        with flint.ctx.workprec(192):
            found = acb(ball(*(acb(float(argument)) for argument in arguments)))
            is_known = found.imag.contains(0) and found.rel_accuracy_bits() > 53
            return float(found.real) if is_known else math.nan

    return np.vectorize(value, otypes=[float])


def hypergeometric_in_doubles(upper: Sequence[Any], lower: Sequence[Any], y: Any) -> Any:
    """pFq, rounded."""
    p = len(upper)
    return rounded(lambda z, *both: hypergeometric(both[:p], both[p:], z))(y, *upper, *lower)
