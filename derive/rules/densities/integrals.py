"""The moments and the cdf of a density, from its parts."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import comb

import sympy

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import u
from lmomforge.derive.rules.densities import kernels
from lmomforge.derive.rules.densities.constants import factored
from lmomforge.derive.rules.densities.kernels import Kernel, Terms
from lmomforge.derive.rules.densities.parts import Kernels, Part, parts
from lmomforge.derive.rules.densities.products import y

Products = list[tuple[sympy.Expr, sympy.Expr]]


def moment(family: Family, n: int) -> Products | None:
    """E[X^n], as a sum of products."""
    found = [
        (comb(n, k) * form.origin ** (n - k) * form.scale**k, form.moment(k))
        for *_, form in parts(family)
        for k in range(n + 1)
        if k == n or form.origin != 0
    ]
    return _finite(found) if found else None


def _finite(found: Products) -> Products | None:
    """Without what cancels between parts that mirror each other, and None at a pole."""
    if any(integral.has(sympy.zoo, sympy.nan) for _, integral in found):
        return None
    like = defaultdict(list)
    for coefficient, integral in found:
        like[integral].append(coefficient)
    sums = ((sympy.Add(*coefficients), integral) for integral, coefficients in like.items())
    return [(coefficient, integral) for coefficient, integral in sums if coefficient != 0]


@functools.cache
def in_order(family: Family) -> list[tuple[Kernels, sympy.Expr]]:
    """If no parts overlap, each with the cdf where its T is 0."""
    found, below = [], sympy.S.Zero
    for first, second in itertools.pairwise(parts(family)):
        if first.piece == second.piece and first.high != second.low:
            return []
    for *_, form in parts(family):
        if not isinstance(form, Kernels):
            return []
        above = factored(below + form.moment(0))
        found.append((form, below if form.direction > 0 else above))
        below = above
    return found


def against(family: Family, weight: sympy.Poly) -> Products | None:
    """E[X weight(F(X))], as a sum of products."""
    if weight.degree() == 0:
        mean = moment(family, 1)
        return None if mean is None else [(weight.LC() * a, b) for a, b in mean]
    if not in_order(family):
        return None
    found, area = [], weight.integrate().as_expr()
    wanted: dict[tuple[Kernels, int], sympy.Expr] = defaultdict(int)
    for form, start in in_order(family):
        end = factored(start + form.direction * form.moment(0))
        share = form.direction * (area.xreplace({u: end}) - area.xreplace({u: start}))
        found.append((share, form.origin))
        # The cdf is centre + direction*H, for the primitive H that `_against_power` takes.
        centre = factored(
            start - form.direction * kernels.at_start(kernels.primitive(form.terms) or ())
        )
        bare = replace(form, origin=sympy.S.Zero, scale=sympy.S.One, direction=1)
        for m, coefficient in enumerate(_taylor(weight, centre)):
            wanted[bare, m] += coefficient * form.direction**m * form.scale
    for (bare, m), coefficient in wanted.items():
        if coefficient != 0:
            if (integral := _against_power(bare, m)) is None:
                return None
            found.append((coefficient, integral))
    return _finite([(a, b) for a, b in found if b != 0])


def _taylor(weight: sympy.Poly, centre: sympy.Expr) -> Iterator[sympy.Expr]:
    for m in range(weight.degree() + 1):
        yield weight.eval(centre) if centre.is_Rational else weight.as_expr(centre)
        weight = weight.diff(u).quo_ground(m + 1)


@functools.cache
def _against_power(form: Kernels, m: int) -> sympy.Expr | None:
    """The integral of x H^m times the terms. H is their elementary primitive, or that from 0."""
    if m == 0:
        return form.moment(1)
    if primitive := kernels.primitive(form.terms):
        if (terms := kernels.times_power(form.terms, primitive, m)) is None:
            return None
        return sympy.Add(*(c * form.integral(kernel, 1) for kernel, c in terms))
    biased = [(kernel.times(form.shift), c) for kernel, c in form.terms]
    if form.is_logarithm or any(k.a.is_nonpositive or k.b.is_nonpositive for k, _ in biased):
        return None
    if m == 1:
        pairs = itertools.product(form.terms, biased)
        return kernels.summed(a * b * t for (f, a), (g, b) in pairs for t in kernels.nested(f, g))
    if m == 2 and len(biased) == 1:
        (kernel, c), outer = form.terms[0], biased[0][0]
        if (square := kernels.nested_square(kernel, outer)) is not None:
            return kernels.summed(c**3 * term for term in square)
    return None


def below_and_above(part: Part) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The mass of a part on each side of an x that is inside it."""
    if not isinstance(form := part.form, Kernels):
        return None
    if primitive := kernels.primitive(form.terms):
        start, value = kernels.at_start(primitive), _value(primitive, *form.variable)
        sides = value - factored(start), factored(start + form.moment(0)) - value
    else:
        shares = [(kernels.summed([c * kernel.total]), kernel) for kernel, c in form.terms]
        lower = sympy.Add(*(w * _incomplete(kernel, *form.variable)[0] for w, kernel in shares))
        upper = sympy.Add(*(w * _incomplete(kernel, *form.variable)[1] for w, kernel in shares))
        sides = lower, upper
    first, second = (side.xreplace({y: form.y_of_x}) for side in sides)
    return (first, second) if form.direction > 0 else (second, first)


def _value(terms: Terms, t: sympy.Expr, rest: sympy.Expr) -> sympy.Expr:
    by_last = defaultdict(list)
    for (is_beta, a, b), coefficient in terms:
        by_last[rest**b if is_beta else sympy.exp(-b * t)].append(factored(coefficient * t**a))
    return sympy.Add(*(last * sympy.Add(*firsts) for last, firsts in by_last.items()))


def _incomplete(kernel: Kernel, t: sympy.Expr, rest: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    is_beta, a, b = kernel
    if is_beta:
        return sympy.betainc_regularized(a, b, 0, t), sympy.betainc_regularized(b, a, 0, rest)
    whole = sympy.gamma(a)
    return sympy.lowergamma(a, b * t) / whole, sympy.uppergamma(a, b * t) / whole
