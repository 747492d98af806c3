"""The terms of Q against a weight whose order and trims may be letters."""

import enum
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy
from sympy import Expr, binomial, gamma

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import u
from lmomforge.derive.formulas.integrands import pieces, reduced_quantile
from lmomforge.derive.rules.letters import Kernel, power_of, rising
from lmomforge.errors import Error

INDEX = sympy.Dummy("j")


class NoGeneralFormula(Error):
    """The family has no formula in these letters. The message says why."""


class Term(NamedTuple):
    """A factor times a summand, which is summed for `INDEX` from 0 to `last`."""

    factor: Expr
    summand: Expr = sympy.S.One
    last: Expr = sympy.S.Zero
    whole: Expr = sympy.S.Zero
    """The trim that must be a whole number, if any."""


class Way(enum.Enum):
    """How a formula is laid out. Papers use them all."""

    SHORTEST = enum.auto()
    ORDER_STATISTICS = enum.auto()
    POWERS_OF_U = enum.auto()
    POWERS_OF_COMPLEMENT = enum.auto()

    def of(self, kernel: Kernel) -> Kernel:
        """A kernel that is integrated this way, if it can be."""
        if self is Way.SHORTEST:
            return kernel
        if self is Way.ORDER_STATISTICS:
            return replace(kernel, product=None)
        return kernel.in_powers_of(u if self is Way.POWERS_OF_U else 1 - u) or kernel


def kernels(case: Family) -> list[tuple[Expr, Kernel]]:
    """The terms of Q, for one sign case."""
    start = f"{case.name} has no formula for every order and trim at once"
    if not (given := reduced_quantile(case) if case.density else case):
        raise NoGeneralFormula(f"{start}: it has no quantile function that the rules integrate.")
    found = []
    for coefficient, kernel, span, reduction in pieces(given):
        if not (reduction and reduction.kernels):
            how = "is integrated one order at a time" if reduction else "has no rule"
            raise NoGeneralFormula(f"{start}: its term {kernel}, over {span.value}, {how}.")
        found += [(coefficient * c, part) for c, part in reduction.kernels]
    return found


def terms(parts: Iterable[tuple[Expr, Kernel]], r: Expr, trim: tuple[Expr, Expr]) -> Iterator[Term]:
    """lambda_r. A letter for r stands for 2 or more."""
    for coefficient, kernel in parts:
        near, far = trim if kernel.line == u else trim[::-1]
        if kernel.product and r != 1:
            sign = (-1) ** r if kernel.line == u else -1
            yield Term(sign * coefficient * kernel.product(r, near, far))
        elif kernel.mean:
            yield _over_order_statistics(coefficient, kernel, r, trim)
        else:
            yield _over_powers(coefficient, kernel, r, near, far)


def _over_order_statistics(
    coefficient: Expr, kernel: Kernel, r: Expr, trim: tuple[Expr, Expr]
) -> Term:
    """The definition, as a difference of the means of order statistics."""
    assert kernel.mean
    j = INDEX if r != 1 else sympy.S.Zero
    shapes = (r + trim[0] - j, trim[1] + 1 + j)
    mean = kernel.mean(*(shapes if kernel.line == u else shapes[::-1]))
    return Term(coefficient / r, (-1) ** j * binomial(r - 1, j) * mean, r - 1)


def _over_powers(coefficient: Expr, kernel: Kernel, r: Expr, near: Expr, far: Expr) -> Term:
    """Rodrigues' formula for the weight, with (1 - w)^(r - 1 + far) multiplied out."""
    assert kernel.power
    last = r - 1 + far
    j = INDEX if last != 0 else sympy.S.Zero
    sign = (-1) ** (r - 1 + j) if kernel.line == u else (-1) ** j
    if r == 1:
        front, weight = rising(near + 1, far + 1) / gamma(far + 1), binomial(far, j)
    elif far.is_Integer and far == near == 0:
        front, weight = sympy.S.One, binomial(r - 1, j) * binomial(r - 1 + j, j)
    else:
        front = rising(r + near, far + 1) / (r * rising(r, far))
        weight = binomial(last, j) * binomial(r - 1 + near + j, r - 1)
    return Term(coefficient * front, sign * weight * kernel.power(near + j), last, far)


def of_constant(r: Expr, trim: tuple[Expr, Expr]) -> list[Term]:
    """lambda_r of the constant 1, in each way. So each of these is 1 for r = 1, and else 0."""
    return list(terms([(sympy.S.One, way.of(power_of(u, sympy.S.Zero))) for way in Way], r, trim))


def gathered(found: Iterable[Term], index: sympy.Symbol) -> Expr:
    """One expression, with a single sum for each range, and what is common outside it."""
    plain: dict[Expr, Expr] = defaultdict(lambda: sympy.S.Zero)
    sums = defaultdict(list)
    for factor, summand, last, _ in found:
        if summand.has(INDEX):
            sums[last].append(_shortened(factor * summand).xreplace({INDEX: index}))
        else:
            number, product = _without_sign(_shortened(factor * summand))
            plain[product] += number
    total = [product * number for product, number in plain.items()]
    for last, summands in sums.items():
        outside, inside = _common(summands, index)
        total.append(outside * sympy.Sum(inside, (index, 0, last)))
    return sympy.Add(*total)


def _shortened(product: Expr) -> Expr:
    """A product with what plainly cancels taken out. No step brings in a pole."""
    powers: dict[Expr, Expr] = defaultdict(lambda: sympy.S.Zero)
    factors = (_sum_shortened(f) if f.is_Add else f for f in sympy.Mul.make_args(product))
    number, rest = sympy.Mul(*factors).as_coeff_Mul()
    for factor in sympy.Mul.make_args(rest):
        base, exponent = factor.as_base_exp()
        powers[base] += exponent
    if -1 in powers and (shift := powers[-1].as_coeff_Add()[0]).is_Integer:
        number, powers[-1] = number * (-1) ** shift, powers[-1] - shift
    gammas = [base for base in powers if isinstance(base, gamma)]
    for above, below in itertools.permutations(gammas, 2):
        step = sympy.expand(above.args[0] - below.args[0])
        if step.is_Integer and powers[above] == 1 and powers[below] == -1:
            number *= rising(below.args[0], step)
            powers[above] = powers[below] = sympy.S.Zero
    for base in gammas:
        (y,), exponent = base.args, powers[base]
        if y.has(INDEX) or (exponent == 1 and (y - 1).is_Symbol):
            continue  # Papers keep gamma(k + 1)/k, as they keep the k of (1 - gamma(k + 1))/k.
        if exponent in (1, -1) and powers.get(y - 1) == -exponent:
            powers[y - 1] = powers[base] = sympy.S.Zero
            number *= gamma(y - 1) ** exponent
        elif exponent == -1 and powers.get(y) == -1:
            powers[y] = powers[base] = sympy.S.Zero
            number /= gamma(y + 1)
    return sympy.Mul(number, *(base**exponent for base, exponent in powers.items()))


def _sum_shortened(total: Expr) -> Expr:
    if not total.has(sympy.polygamma, sympy.log):
        return total
    for low, high in itertools.permutations(total.atoms(sympy.polygamma), 2):
        (order, y), step = low.args, high.args[1] - low.args[1]
        if step == 1 and order == high.args[0]:
            total = total.xreplace(
                {high: low + (-1) ** order * gamma(order + 1) / y ** (order + 1)}
            )
    return sympy.factor_terms(total)


def _without_sign(product: Expr) -> tuple[Expr, Expr]:
    factors = sympy.Mul.make_args(product)
    signs, rest = sympy.sift(factors, lambda f: f.is_Number or _is_sign(f), binary=True)
    return sympy.Mul(*signs), sympy.Mul(*rest)


def _is_sign(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.base == -1)


def _common(summands: list[Expr], index: sympy.Symbol) -> tuple[Expr, Expr]:
    """A sum of products, as the shared factors that lack the index, and the rest."""
    factors = [set(sympy.Mul.make_args(summand)) for summand in summands]
    shared = set.intersection(*factors)
    rest = sympy.Add(*(sympy.Mul(*(own - shared)) for own in factors))
    outside, inside = sympy.Mul(*shared, rest).as_independent(index, as_Add=False)
    return outside, inside
