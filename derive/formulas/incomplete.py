"""The integral of Q over one tail, by incomplete beta, gamma and Gaussian integrals."""

import sympy

from lmomforge.derive import rules
from lmomforge.derive.declare.variables import IN_U, u, x, z
from lmomforge.derive.formulas.normal_form import normal_form
from lmomforge.derive.formulas.tidy import split_off
from lmomforge.derive.rules import beta, standard
from lmomforge.derive.rules.base import Span, in_each_tail, power_times_exponential, w
from lmomforge.derive.rules.weights import pwm_weight

_y = sympy.Dummy("y", positive=True)


def over_tail(
    side: sympy.Expr, variable: sympy.Symbol, level: sympy.Expr, upper: bool
) -> sympy.Expr | None:
    """From a level to 1, or else from 0 to it. It holds where the whole integral exists."""
    if variable == x:
        side, variable = side.xreplace({x: sympy.log(u) - sympy.log(1 - u)}), u
    total = sympy.S.Zero
    for kernel, coefficient in split_off(normal_form(side, variable), variable).items():
        if kernel == 1:
            found = 1 - level if upper else level
        else:
            found = (_in_z if variable == z else _in_u)(kernel, level, upper)
        if found is None:
            return None
        total += coefficient * found
    return total


def _in_z(kernel: sympy.Expr, level: sympy.Expr, upper: bool) -> sympy.Expr | None:
    """Each power of z is a derivative in the exponent. The upper tail is the lower of -z."""
    if not (found := power_times_exponential(kernel, z, 2)):
        return None
    (n, (b, a)), sign = found, -1 if upper else 1
    end, rate = sympy.symbols("end rate", cls=sympy.Dummy, real=True)
    plain = standard.incomplete_gaussian(sign * end, sign * rate, _y).diff(rate, n)
    return plain.xreplace({end: IN_U[z].xreplace({u: level}), rate: b, _y: 1 - 2 * a})


def _in_u(kernel: sympy.Expr, level: sympy.Expr, upper: bool) -> sympy.Expr | None:
    ends = [(form, line.xreplace({u: level})) for form, line in in_each_tail(kernel, u, Span.WHOLE)]
    near, far = (_from_zero(*end) for end in (ends[::-1] if upper else ends))
    if far is None or (near is not None and sympy.count_ops(near) <= sympy.count_ops(far) + 4):
        return near
    reduction = rules.reduce(kernel, u, Span.WHOLE)
    if not (whole := reduction and reduction.against(pwm_weight(0))):
        return near
    return sympy.Add(*(a * b for a, b in whole)) - far


def _from_zero(kernel: sympy.Expr, end: sympy.Expr) -> sympy.Expr | None:
    """The integral over w from 0 to an end."""
    if (form := beta.read(kernel)) and not (form.b.is_Integer and form.b < 0):
        if form.b == 0 and form.logs == (0, 0, 0):
            return form.factor * standard.power(end, form.a, 0)
        if form.b == 0 and form.logs == (1, 0, 0) and form.a.is_Integer and form.a >= 0:
            return form.factor * standard.power_times_log(end, form.a)
        if not any(form.logs) and (form.a, form.q) != (0, 1):  # which is a power at the other end
            first = sympy.expand((form.a + 1) / form.q)
            return form.factor * standard.incomplete_beta(end**form.q, first, form.b + 1) / form.q
    # With y = -log w, it is that of the rest times exp(-(a + 1) y), from -log(end) on.
    power, rest = kernel.xreplace({sympy.log(w): -_y}).as_independent(_y, as_Add=False)
    (factor, a), start = power.as_coeff_exponent(w), -sympy.log(end)
    (base, b), outside = rest.as_base_exp(), factor * end ** (a + 1)
    if factor.has(w) or b.has(_y, w):
        return None
    if base == _y:
        return outside * standard.incomplete_gamma(b, start, a + 1)
    if rest == sympy.log(_y):
        return outside * standard.exponential_integral(1, start, a + 1)
    return None
