"""w^a (1 - w^q)^b times logarithms, for w = u or 1 - u: the beta function and its derivatives."""

import functools
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, replace

import sympy

from lmomforge.derive.declare.variables import u, x
from lmomforge.derive.rules import letters, standard
from lmomforge.derive.rules.base import Reduction, Span, in_each_tail, power_times_exponential, w
from lmomforge.derive.rules.weights import in_powers_of

_a, _b = sympy.symbols("a b", cls=sympy.Dummy)
Logs = tuple[int, int, int]
_LOGARITHMS = ((1, 0), (0, 1), (1, -1))
"""The three that `Logs` counts, as multiples of log(w) and log(1 - w^q)."""


@dataclass(frozen=True)
class _Form:
    """factor * w^a * (1 - w^q)^b * logarithms."""

    a: sympy.Expr
    b: sympy.Expr
    q: sympy.Expr = sympy.S.One
    factor: sympy.Expr = sympy.S.One
    logs: Logs = (0, 0, 0)


def match(kernel: sympy.Expr, variable: sympy.Symbol, span: Span) -> Reduction | None:
    """Reduce the kernel if it is of this kind."""
    if span is not Span.WHOLE:
        return None
    if variable == x and (found := power_times_exponential(kernel, x, 1)):
        power, (rate,) = found
        return _reduction(_Form(rate, -rate, logs=(0, 0, power)), u, "Put x = log(u/(1 - u)). ")
    tails = in_each_tail(kernel, variable, span)
    readings = ((read(form) or read(_joined(form)), line) for form, line in tails)
    # A whole negative power of 1 - w is a pole in every term, which no trim could cancel.
    forms = [(f, line) for f, line in readings if f and not (f.b.is_Integer and f.b < 0)]
    return _reduction(*min(forms, key=lambda pair: pair[0].b != 0), "") if forms else None


def _joined(kernel: sympy.Expr) -> sympy.Expr:
    """With (1 - w)^b (1 + w)^b as (1 - w^2)^b. Each base is positive, if its power is not whole."""
    bases, rest = defaultdict(list), []
    for part in sympy.Mul.make_args(kernel):
        base, exponent = part.as_base_exp()
        if base.is_Add and base.is_polynomial(w) and not exponent.is_Integer:
            bases[exponent].append(base)
        else:
            rest.append(part)
    return sympy.Mul(*rest, *(sympy.expand(sympy.Mul(*b)) ** e for e, b in bases.items()))


def read(kernel: sympy.Expr) -> _Form | None:
    """A kernel in w as powers and logarithms, if it is of this kind."""
    a, b, factor = sympy.S.Zero, sympy.S.Zero, sympy.S.One
    inner_powers, logs = set(), [0, 0]
    for part in sympy.Mul.make_args(kernel):
        base, exponent = part.as_base_exp()
        if exponent.has(w):
            return None
        logarithm = isinstance(base, sympy.log) and exponent.is_Integer and exponent > 0
        binomial = _binomial(base.args[0] if logarithm else base)
        if not base.has(w):
            factor *= part
        elif base == w:
            a += exponent
        elif logarithm and base.args[0] == w:
            logs[0] += int(exponent)
        elif logarithm and binomial and binomial[:2] == (1, 0):
            logs[1] += int(exponent)
            inner_powers.add(binomial[2])
        elif binomial and not logarithm:
            factor *= binomial[0] ** exponent
            a += binomial[1] * exponent
            b += exponent
            inner_powers.add(binomial[2])
        else:
            return None
    if len(inner_powers) > 1:
        return None
    return _Form(a, b, next(iter(inner_powers), sympy.S.One), factor, (logs[0], logs[1], 0))


def _binomial(base: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None:
    """Write `base` as c w^a (1 - w^q) with c and q positive, giving (c, a, q)."""
    terms = [term.as_coeff_exponent(w) for term in sympy.Add.make_args(base)]
    if len(terms) == 2 and not any(c.has(w) for c, _ in terms):
        for (c, low), (other, high) in itertools.permutations(terms):
            if c + other == 0 and c.is_positive and (high - low).is_positive:
                return c, low, high - low
    return None


def _reduction(form: _Form, line: sympy.Expr, preamble: str) -> Reduction:
    j = sympy.Symbol("j", integer=True, nonnegative=True)
    inner = w**form.q
    powers = form.factor * w**form.a * (1 - inner) ** form.b
    steps = [
        f"{preamble}With w = {line} the powers are {powers}. Expand the weight in powers w**j.",
        f"Put y = {inner}: a beta integral, equal to {_without_logs(form, j)}.",
    ]
    if any(form.logs):
        steps.append(
            f"Each of the {sum(form.logs)} logarithm(s) is a derivative in the exponents; the"
            " derivatives of log(beta) are polygamma functions."
        )
    return Reduction(
        coordinates=lambda weight: in_powers_of(weight, line),
        integral=functools.cache(lambda j: _without_logs(form, j) * _logs(form, j, form.logs)),
        steps=tuple(steps),
        kernels=_kernels(form, line),
    )


def _kernels(form: _Form, line: sympy.Expr) -> letters.Kernels:
    """Single powers and logarithms as far as possible, since each of them gives one product."""
    if form.q == 1 and (form.a, form.b, sum(form.logs)) == (0, 0, 1):
        multiples = zip(_LOGARITHMS[form.logs.index(1)], (line, 1 - line), strict=True)
        return tuple((form.factor * c, letters.logarithm_of(side)) for c, side in multiples if c)
    ways = [(line, form.a, form.b)]
    if form.q == 1:
        ways.append((1 - line, form.b, form.a))
    for side, a, b in ways:
        if not any(form.logs) and b.is_Integer and b >= 0:
            return tuple(
                (form.factor * (-1) ** i * math.comb(b, i), letters.power_of(side, a + i * form.q))
                for i in range(b + 1)
            )
    return ((sympy.S.One, _kernel(form, line)),)


def _kernel(form: _Form, line: sympy.Expr) -> letters.Kernel:
    def mean(i: sympy.Expr, m: sympy.Expr) -> sympy.Expr:
        above = letters.rising(i, form.a) * letters.rising(m, form.b)
        logs = _logs(replace(form, a=form.a + i - 1, b=form.b + m - 1), 0, form.logs)
        return form.factor * above / letters.rising(i + m, form.a + form.b) * logs

    def power(p: sympy.Expr) -> sympy.Expr:
        first = (p + 1) / form.q + sympy.cancel(form.a / form.q)
        plain = form.factor * sympy.gamma(form.b + 1) / letters.rising(first, form.b + 1) / form.q
        return plain * _logs(form, p, form.logs)

    def at_pole(p: sympy.Expr) -> sympy.Expr:
        # The ratio of gammas is a polynomial here, whose zeros can meet the poles of polygamma.
        # Whole steps in polygamma's argument only add polynomials, which the trim cancels too.
        first, second = _arguments(form, p)
        slope = -sympy.rf(first + second, -second) * sympy.polygamma(0, first)
        return form.factor * letters.residue(second) * slope / form.q

    if form.q == 1:
        return letters.Kernel(line, mean=mean)
    return letters.Kernel(line, power, pole=None if any(form.logs) else (form.b + 1, at_pole))


def _arguments(form: _Form, j: sympy.Expr | int) -> tuple[sympy.Expr, sympy.Expr]:
    return sympy.expand((form.a + j + 1) / form.q), form.b + 1


def _without_logs(form: _Form, j: sympy.Expr | int) -> sympy.Expr:
    first, second = _arguments(form, j)
    if second.is_Integer and second > 0:
        return form.factor * standard.rational_beta(first, second) / form.q
    if isinstance(j, int) and j and (first + second).is_Integer and first.free_symbols:
        # With one gamma function for all j, the ratios come out as rational functions.
        start = _arguments(form, 0)[0]
        if (first - start).is_Integer:
            rise = sympy.rf(start, first - start) / sympy.rf(start + second, first - start)
            return _without_logs(form, 0) * rise
    value = form.factor * standard.beta(first, second)
    # gamma(y + 1) = y gamma(y), which is tidier wherever y cancels against q.
    rest = first + second - 1
    moving = form.q.free_symbols
    if rest != 0 and moving and not sympy.cancel(rest * form.q).free_symbols & moving:
        return value * sympy.gamma(rest + 1) / (sympy.cancel(rest * form.q) * sympy.gamma(rest))
    return value / form.q


@functools.cache
def _logs(form: _Form, j: sympy.Expr | int, logs: Logs) -> sympy.Expr:
    """The mean of a product of logarithms under the beta density, from their cumulants."""
    if not any(logs):
        return sympy.S.One
    lead = next(i for i, count in enumerate(logs) if count)
    others = [count - (i == lead) for i, count in enumerate(logs)]
    terms = []
    for taken in itertools.product(*(range(count + 1) for count in others)):
        ways = math.prod(map(math.comb, others, taken))
        block = tuple(count + (i == lead) for i, count in enumerate(taken))
        if cumulant := _cumulant(form, j, block):
            left = tuple(count - gone for count, gone in zip(others, taken, strict=True))
            terms.append(ways * cumulant * _logs(form, j, left))
    return sympy.expand_mul(sympy.Add(*terms))


@functools.cache
def _cumulant(form: _Form, j: sympy.Expr | int, logs: Logs) -> sympy.Expr:
    first, second = _arguments(form, j)
    total = sympy.S.Zero
    # log(beta) is a sum of three log-gammas; each logarithm moves their arguments at some rate.
    for gamma, sign in standard.beta(_a, _b).as_powers_dict().items():
        moves_first, moves_second = gamma.args[0].coeff(_a), gamma.args[0].coeff(_b)
        rates = [moves_first * m / form.q + moves_second * n for m, n in _LOGARITHMS]
        if rate := sympy.Mul(*map(sympy.Pow, rates, logs)):
            argument = moves_first * first + moves_second * second
            total += sign * rate * sympy.polygamma(sum(logs) - 1, argument)
    return total
