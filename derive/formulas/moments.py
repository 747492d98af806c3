"""Every kind of moment of a family, as integrals of its quantile function reduced by the rules."""

import functools
from collections.abc import Callable, Mapping
from fractions import Fraction
from math import comb, prod
from typing import Any

import sympy

from lmomforge.core.arguments import MAX_TRIM, Trim, is_whole
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.declare.variables import u
from lmomforge.derive.formulas.cdf import closed_cdf
from lmomforge.derive.formulas.general import combination as at_any_trim
from lmomforge.derive.formulas.integrands import is_odd, pieces, reduced_quantile, sign_cases
from lmomforge.derive.formulas.tidy import (
    Terms,
    arranged,
    by_special_function,
    tidy,
    without_leading_minus,
)
from lmomforge.derive.rules.densities import integrals
from lmomforge.derive.rules.named import unreduced
from lmomforge.derive.rules.weights import lmoment_weight, pwm_weight
from lmomforge.derive.tails.growth import special_cases, tails

Combination = list[tuple[sympy.Expr, sympy.Expr]]
"""A sum of products, left uncollected: at high orders it is cheaper to evaluate than to tidy."""

INTEGRAL_KINDS = ("lambda", "beta", "mu")


def case_of(family: Family, shapes: Mapping[str, Fraction]) -> Family:
    """The family whose closed forms serve this member: a special case, a limit, or one sign."""
    point = family.point(shapes)
    for test, case, _ in [] if family.density else special_cases(family):
        if case and test.xreplace(point):
            family = case
            break
    family = at_limits(family, shapes)
    point = family.point(shapes)
    return next(case for test, case in sign_cases(family) if test.xreplace(point))


@functools.lru_cache(maxsize=1024)
def combination(family: Family, quantity: Quantity, trim: Trim) -> Combination:
    """A quantity that is one integral: a lambda, a beta or a mu. `family` is one case."""
    if quantity.kind == "lambda" and not (is_whole(trim) and max(trim) <= MAX_TRIM):
        return _unexpanded(family, quantity.order, trim)
    if quantity.kind == "lambda":
        weight = lmoment_weight(quantity.order, trim)
    else:
        weight, trim = pwm_weight(quantity.order if quantity.kind == "beta" else 0), (0, 0)
    reduce = _from_density if family.density else _from_quantile
    if (found := reduce(family, quantity.power, weight)) is not None:
        return found
    polynomial = weight.exquo(sympy.Poly((1 - u) ** trim[1], u))
    return [
        (c, unreduced(family, closed_cdf)(quantity.power, i, trim[1], *family.symbols))
        for (i,), c in polynomial.terms()
    ]


def _unexpanded(family: Family, r: int, trim: Trim) -> Combination:
    """lambda_r where its weight is no modest polynomial: closed, or left to quadrature."""
    # Of a logarithm, SymPy would work out a huge harmonic number in full.
    has_powers_only = not (family.density or family.variable != u or family.quantile.has(sympy.log))
    is_quick = has_powers_only or max(trim) <= 20 * MAX_TRIM
    if is_quick and (closed := at_any_trim(family, r, trim)) is not None:
        return closed
    integral, found = unreduced(family, closed_cdf), []
    for k in range(r):
        i, j = sympy.S(trim[0] + r - 1 - k), sympy.S(trim[1] + k)
        mean = integral(1, i, j, *family.symbols) / sympy.beta(i + 1, j + 1, evaluate=False)
        found.append(((-1) ** k * sympy.binomial(r - 1, k) / r, mean))
    return found


def _from_quantile(family: Family, power: int, weight: sympy.Poly) -> Combination | None:
    found = []
    for piece in pieces(family, power):
        if is_odd(piece, family.variable) and weight.compose(sympy.Poly(1 - u, u)) == weight:
            continue
        if (parts := piece.reduction.against(weight) if piece.reduction else None) is None:
            return None
        found += [(number * piece.coefficient, integral) for number, integral in parts]
    return found


def _from_density(family: Family, power: int, weight: sympy.Poly) -> Combination | None:
    other = reduced_quantile(family)
    if other and (found := _from_quantile(other, power, weight)) is not None:
        return found
    return integrals.against(family, weight) if power == 1 else integrals.moment(family, power)


@functools.cache
def validity(family: Family, power: int = 1) -> sympy.Basic:
    """Where the closed forms of one case are real. Only a trim can reach beyond it."""
    if family.density:
        return validity(other, power) if (other := reduced_quantile(family)) else sympy.true
    parts = [piece for piece in pieces(family, power) if not is_odd(piece, family.variable)]
    holds = [piece.reduction.holds for piece in parts if piece.reduction]
    return sympy.And(*holds) if len(holds) == len(parts) else sympy.true


def from_integrals(
    quantity: Quantity, integral: Callable[[Quantity], Any], sqrt: Callable[[Any], Any]
) -> Any:
    """Define any quantity by lambdas, betas and mus, in whatever arithmetic `integral` gives."""

    def part(kind: str, order: int) -> Any:
        return integral(Quantity(kind, order))

    n = quantity.order
    match quantity.kind:
        case "tau":
            return part("lambda", n) / part("lambda", 2)
        case "mean":
            return part("mu", 1)
        case "variance":
            return part("central", 2)
        case "sd":
            return sqrt(part("central", 2))
        case "skew":
            return part("central", 3) / sqrt(part("central", 2)) ** 3
        case "kurtosis":
            return part("central", 4) / part("central", 2) ** 2 - 3
        case "central":
            # Products, because Arb's powers fail on a ball around 0.
            shift = -part("mu", 1)
            terms = (comb(n, i) * part("mu", i) * prod([shift] * (n - i)) for i in range(2, n + 1))
            return sum(terms, (1 - n) * prod([shift] * n))
    raise ValueError(f"{quantity} is an integral itself")


def placed(
    quantity: Quantity,
    standard: Callable[[Quantity], Any],
    loc: Any,
    scale: Any,
    sqrt: Callable[[Any], Any],
) -> Any:
    """Any quantity of loc + scale*Q, from the lambdas, betas and mus of Q."""
    n = quantity.order
    match quantity.kind:
        case "lambda":
            return scale * standard(quantity) + (loc if n == 1 else 0)
        case "beta":
            return scale * standard(quantity) + loc / (n + 1)
        case "mu":
            powers = range(1 if loc else n, n + 1)
            parts = (
                comb(n, i) * loc ** (n - i) * scale**i * standard(Quantity("mu", i)) for i in powers
            )
            return sum(parts, loc**n)
    shift = loc if quantity.kind == "mean" else 0 * loc
    return from_integrals(quantity, lambda part: placed(part, standard, shift, scale, sqrt), sqrt)


@functools.cache
def terms(family: Family, quantity: Quantity, trim: Trim = (0, 0)) -> Terms:
    """A lambda, a beta or a mu, collected by special function."""
    products = (a * b for a, b in combination(family, quantity, trim))
    return by_special_function(products, is_joined(family))


@functools.cache
def formula(family: Family, quantity: Quantity, trim: Trim = (0, 0)) -> sympy.Expr:
    """The closed form of a quantity at loc 0 and scale 1, as a paper would print it."""
    if len(cases := sign_cases(family)) > 1:
        general = {
            s: next(g for g in family.symbols if g.name == s.name)
            for _, c in cases
            for s in c.symbols
        }
        return sympy.Piecewise(
            *((formula(case, quantity, trim).xreplace(general), test) for test, case in cases)
        )
    if quantity.kind in INTEGRAL_KINDS:
        return arranged(terms(family, quantity, trim))
    result = from_integrals(
        quantity, lambda part: formula(family, part, trim), lambda square: _root(family, square)
    )
    compact = quantity.kind == "central" and is_compact(family)
    if quantity.kind == "tau" and is_joined(family) and result.has(sympy.hyper):
        compact = len(terms(family, Quantity("lambda", 2), trim)) == 1
    if compact or not result.free_symbols:
        return tidy(result, is_joined(family))
    return without_leading_minus(result)


def is_joined(family: Family) -> bool:
    """Whether the closed forms come from the rules for a density."""
    return bool(family.density and not reduced_quantile(family))


def is_compact(family: Family) -> bool:
    """Whether the mean is so simple that central moments are shorter when multiplied out."""
    mean = terms(family, Quantity("mu", 1))
    fractions = {sympy.denom(part) for c in mean.values() for part in sympy.Add.make_args(c)}
    return len(mean) <= 1 and sum(bool(below.free_symbols) for below in fractions) <= 1


def _root(family: Family, variance: sympy.Expr) -> sympy.Expr:
    """The square root, with factors outside it that are positive wherever the variance exists."""
    number, rest = variance.as_coeff_Mul()
    if family.density and number > 0 and rest.is_Add:  # SymPy would spread the number over the sum
        return sympy.sqrt(number) * sympy.sqrt(rest)
    margins = {1 - n * growth for _, growth, _ in tails(family) for n in (1, 2)}
    powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(variance)]
    known, unknown = sympy.sift(powers, lambda pair: pair[0] in margins, binary=True)
    outside = sympy.Mul(*(base ** (exponent / 2) for base, exponent in known))
    return outside * sympy.sqrt(sympy.Mul(*(base**exponent for base, exponent in unknown)))
