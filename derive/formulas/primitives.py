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
from lmomforge.derive.rules.densities.constants import Domain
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

    def of_part(form: Kernels) -> sympy.Expr | None:
        return _entropy(form, domain_of(family)) if integrals.in_order(family) else None

    def of_quantile(own: Family) -> sympy.Expr | None:
        found = _mean(own, lambda side: sympy.log(_slope(side, own.variable)))
        return None if found is None else found + _BASE_ENTROPIES[own.variable]

    return _either(family, of_part, of_quantile)


def _slope(node: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """As a product, if it is one. SymPy's own would divide a power by its base, multiplied out."""
    if node.is_Pow and not node.exp.has(variable):
        return node.exp * node.base ** (node.exp - 1) * _slope(node.base, variable)
    constant, rest = node.as_independent(variable, as_Add=node.is_Add)
    if rest != node:
        return _slope(rest, variable) * (1 if node.is_Add else constant)
    slope = sympy.factor_terms(sympy.powsimp(sympy.expand_mul(node.diff(variable))))
    is_product = not any(factor.is_Add for factor in sympy.Mul.make_args(slope))
    return slope if is_product else sympy.factor(sympy.expand_power_exp(slope))


def _entropy(form: Kernels, domain: Domain) -> sympy.Expr | None:
    """-log pdf is linear in the logarithms of the two factors of a kernel, of known means."""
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
    sign = domain.sign(stretch := form.scale * constant)
    return share * (
        sympy.log((sign * stretch if sign else abs(stretch)) / coefficient)
        + (of_first - a + 1) * logs[0]
        + (of_second - b + int(is_beta)) * logs[1]
    )


def strip(formula: sympy.Expr) -> sympy.Basic:
    """Where a formula of `power_mean` or `exponential_mean` is the integral.

    That is from an EXPONENT of 0 up to the nearest singularity on either side.
    """
    roots, tests = set(), []
    for margin in _margins(formula):
        slope, start = margin.diff(EXPONENT), margin.xreplace({EXPONENT: sympy.S.Zero})
        if slope.has(EXPONENT):
            tests.append(margin / start > 0)
        elif start != 0 and not _is_removable(formula, root := sympy.factor(-start / slope)):
            roots.add(root)
    for root in roots:
        if any((other / root).is_positive and (root / other - 1).is_positive for other in roots):
            continue
        if root.is_positive or root.is_negative:
            tests.append((sympy.Lt if root.is_positive else sympy.Gt)(EXPONENT, root))
        else:
            tests.append(EXPONENT / root < 1)
    return sympy.And(*tests)


def _margins(node: sympy.Expr) -> list[sympy.Expr]:
    """The arguments of gamma functions that multiply, and the bases of poles and branch points."""
    if not node.has(EXPONENT):
        return []
    if isinstance(node, sympy.gamma):
        return [node.args[0]]
    if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
        return [node.base] if node.base.has(EXPONENT) and not node.base.is_Function else []
    factors = node.args if node.is_Add or node.is_Mul or node.is_Pow else ()
    gammas = [factor for factor in factors if node.is_Mul and isinstance(factor, sympy.gamma)]
    own = [gamma for gamma in gammas if gamma.has(EXPONENT)]
    return [margin for factor in own or factors for margin in _margins(factor)]


def _is_removable(formula: sympy.Expr, root: sympy.Expr) -> bool:
    if any(call.has(EXPONENT) for call in formula.atoms(sympy.gamma)):
        return False
    above, below = sympy.fraction(sympy.together(formula))
    vanishes = [
        sympy.expand(p.xreplace({EXPONENT: root})) == 0 for p in (above, below.diff(EXPONENT))
    ]
    return vanishes == [True, False]
