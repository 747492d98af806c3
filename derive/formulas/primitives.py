"""The primitives of the table of properties in closed form, or None where no rule reaches.

Each is of one sign case of a family, at loc 0 and scale 1, and holds where the primitive exists.
The functions of x hold inside the support.
"""

import functools
from collections.abc import Callable
from dataclasses import replace

import sympy

from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.log_gamma import LogGammaLogDensity, LogGammaQuantile
from lmomforge.derive.declare.splices import is_spliced
from lmomforge.derive.declare.variables import IN_U, u, x, z
from lmomforge.derive.formulas import incomplete, moments
from lmomforge.derive.formulas.cdf import cdf_and_pdf, closed_pieces, mass
from lmomforge.derive.formulas.integrands import reduced_quantile
from lmomforge.derive.formulas.normal_form import normal_form
from lmomforge.derive.rules import standard
from lmomforge.derive.rules.densities import integrals, kernels
from lmomforge.derive.rules.densities.functions import quantile_form
from lmomforge.derive.rules.densities.kernels import Kernel
from lmomforge.derive.rules.densities.parts import Kernels, domain_of, parts
from lmomforge.derive.rules.integral_in_x import joined
from lmomforge.derive.rules.named import Unreduced

LEVEL = sympy.Symbol("level.", positive=True)
EXPONENT = sympy.Symbol("exponent.", real=True)
"""The p of E[X^p], or the t of E[exp(t X)]. No parameter can have these names."""
_BASE_ENTROPIES = {u: sympy.S.Zero, z: (1 + sympy.log(2 * sympy.pi)) / 2, x: sympy.Integer(2)}
_FLAWS = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I, Unreduced, LogGammaLogDensity)


def _by_quantile(family: Family) -> Family | None:
    return quantile_form(family) if family.density else family


def _sound(formula: sympy.Expr | None) -> sympy.Expr | None:
    return None if formula is None or formula.has(*_FLAWS) else formula


@functools.cache
def quantile(family: Family) -> sympy.Expr | None:
    """Q at LEVEL."""
    if not (own := _by_quantile(family)):
        return None
    base = IN_U[own.variable].xreplace({u: LEVEL})
    left, right = (side.xreplace({own.variable: base}) for side in own.sides)
    return sympy.Piecewise((left, sympy.S.Half > LEVEL), (right, True))


@functools.cache
def tail(family: Family, upper: bool) -> sympy.Expr | None:
    """The probability above x, or else below it."""
    if family.density:
        pairs = closed_pieces(family)
        return joined(family.density, [pair[upper] for pair in pairs]) if pairs else None
    if not (found := cdf_and_pdf(family)):
        return None
    return _sound(sympy.piecewise_fold(1 - found[0]) if upper else found[0])


@functools.cache
def pdf(family: Family) -> sympy.Expr | None:
    """The density at x."""
    if not family.density:
        return _sound(found[1]) if (found := cdf_and_pdf(family)) else None
    if (divisor := mass(family) if family.density.normalize else 1) is None:
        return None
    return joined(family.density, [piece.pdf / divisor for piece in family.density.pieces])


@functools.cache
def partial_mean(family: Family, upper: bool) -> sympy.Expr | None:
    """The integral of Q from LEVEL to 1, or else from 0 to it. It holds where there is a mean."""
    own = _by_quantile(family)
    if not own or is_spliced(own.sides) or sympy.Tuple(*own.sides).has(LogGammaQuantile):
        return None
    near = incomplete.over_tail(own.sides[upper], own.variable, LEVEL, upper)
    if near is None or own.sides[0] == own.sides[1]:
        return _sound(near)
    far = incomplete.over_tail(own.sides[not upper], own.variable, LEVEL, not upper)
    if far is None or (mean := _mean(own, lambda side: side)) is None:
        return None
    below, above = (mean - far, near) if upper else (near, mean - far)
    return _sound(sympy.Piecewise((below, sympy.S.Half > LEVEL), (above, True)))


def _mean(family: Family, change: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr | None:
    """The mean of what each side of Q is changed to."""
    if is_spliced(family.sides) or sympy.Tuple(*family.sides).has(sympy.Piecewise):
        return None
    left, right = (normal_form(change(side), family.variable) for side in family.sides)
    changed = replace(family, sides=(left, right))
    if moments.validity(changed) is not sympy.true:
        return None
    terms = moments.combination(changed, Quantity("mu", 1), (0, 0))
    return _sound(sympy.Add(*(a * b for a, b in terms)))


def _either(
    family: Family,
    of_part: Callable[[Kernels], sympy.Expr | None],
    of_quantile: Callable[[Family], sympy.Expr | None],
) -> sympy.Expr | None:
    """The sum over a density's parts or, failing that, what its Q gives."""
    if family.density:
        found = [of_part(p.form) if isinstance(p.form, Kernels) else None for p in parts(family)]
        if found and None not in found:
            return _sound(sympy.Add(*found))
    own = reduced_quantile(family) if family.density else family
    return of_quantile(own) if own else None


@functools.cache
def power_mean(family: Family) -> sympy.Expr | None:
    """E[X^EXPONENT], where X is a product of positive factors."""

    def of_part(form: Kernels) -> sympy.Expr | None:
        if form.is_logarithm or form.origin != 0 or domain_of(family).sign(form.scale) <= 0:
            return None
        return form.scale**EXPONENT * _tilted(form, EXPONENT)

    found = _either(family, of_part, lambda own: _mean(own, lambda side: side**EXPONENT))
    if found is None:
        return None
    bases = (power.base for power in found.atoms(sympy.Pow) if power.exp.has(EXPONENT))
    return found if all(domain_of(family).sign(base) > 0 for base in bases) else None


def _tilted(form: Kernels, power: sympy.Expr) -> sympy.Expr:
    return sympy.Add(*(c * kernel.times(form.shift, power).total for kernel, c in form.terms))


@functools.cache
def exponential_mean(family: Family) -> sympy.Expr | None:
    """E[exp(EXPONENT X)]."""

    def of_part(form: Kernels) -> sympy.Expr | None:
        rate, outside = EXPONENT * form.scale, sympy.exp(EXPONENT * form.origin)
        if form.is_logarithm:
            return outside * _tilted(form, rate)
        if form.shift[1:] != (1, 0):
            return None
        if form.shift.is_beta:
            return outside * sympy.Add(*(c * standard.kummer(*k[1:], rate) for k, c in form.terms))
        return outside * sympy.Add(*(c * k._replace(b=k.b - rate).total for k, c in form.terms))

    return _either(family, of_part, lambda own: _mean(own, lambda side: sympy.exp(EXPONENT * side)))


@functools.cache
def entropy(family: Family) -> sympy.Expr | None:
    """That of the family's variable, and the mean logarithm of the slope of Q in it."""

    def of_quantile(own: Family) -> sympy.Expr | None:
        found = _mean(own, lambda side: sympy.log(_product(side, own.variable)))
        return None if found is None else found + _BASE_ENTROPIES[own.variable]

    found = _either(
        family, lambda form: _entropy(form) if integrals.in_order(family) else None, of_quantile
    )
    return None if found is None else sympy.expand_mul(sympy.expand_log(found))


def _product(side: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """The slope, as a product if it is one."""
    slope = sympy.factor_terms(sympy.powsimp(sympy.expand_mul(side.diff(variable))))
    sums = [factor for factor in sympy.Mul.make_args(slope) if factor.is_Add]
    return sympy.factor(sympy.expand_power_exp(slope)) if sums else slope


def _entropy(form: Kernels) -> sympy.Expr | None:
    """-log pdf is linear in the logarithms of the two factors of a kernel, whose means are known."""
    ((is_beta, a, b), coefficient), *others = form.terms
    _, first, second = form.shift
    # dx/dT is scale*constant times T^of_first (1 - T)^of_second, and times the shift itself.
    if second == 0:
        constant, of_first, of_second = first, -1, 0
    elif first == 0 or (is_beta and sympy.expand(first + second) == 0):
        constant, of_first, of_second = second, -int(first != 0), -int(is_beta)
    else:
        return None
    if others:
        return None
    if not form.is_logarithm:
        of_first, of_second = of_first + first, of_second + second
    whole = sympy.digamma(a + b) if is_beta else sympy.log(b)
    logs = sympy.digamma(a) - whole, sympy.digamma(b) - whole if is_beta else -a / b
    share = kernels.summed([coefficient * Kernel(is_beta, a, b).total])
    return share * (
        sympy.log(abs(form.scale * constant) / coefficient)
        + (of_first - a + 1) * logs[0]
        + (of_second - b + int(is_beta)) * logs[1]
    )


def strip(formula: sympy.Expr) -> sympy.Basic:
    """Where a formula of `power_mean` or `exponential_mean` is the integral.

    That is from an EXPONENT of 0 up to the nearest singularity on either side.
    """
    margins = []
    for term in sympy.Add.make_args(formula):
        powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(term)]
        gammas = [b.args[0] for b, n in powers if isinstance(b, sympy.gamma) and n.is_positive]
        poles = [b for b, n in powers if not (b.is_Function or (n.is_Integer and n > 0))]
        own = [margin for margin in gammas if margin.has(EXPONENT)]
        margins += own or [margin for margin in poles if margin.has(EXPONENT)]
    tests = []
    for margin in margins:
        slope, start = margin.diff(EXPONENT), margin.xreplace({EXPONENT: sympy.S.Zero})
        root = None if slope.has(EXPONENT) else sympy.factor(-start / slope)
        if root is not None and (root.is_positive or root.is_negative):
            tests.append(root > EXPONENT if root.is_positive else root < EXPONENT)
        elif start != 0:
            tests.append(sympy.expand(margin / start) > 0)
    return (
        sympy.And(*tests).canonical
        if len(tests) == 1 and tests[0].is_Relational
        else sympy.And(*tests)
    )
