"""w^a (c - log w)^b times powers of log(c - log w), for w = u or 1 - u: the gamma function."""

import functools

import sympy

from lmomforge.derive.rules import letters, standard
from lmomforge.derive.rules.base import Reduction, Span, in_each_tail, w
from lmomforge.derive.rules.weights import in_powers_of

_y, _b = sympy.Dummy("y", positive=True), sympy.Dummy("b")


def match(kernel: sympy.Expr, variable: sympy.Symbol, span: Span) -> Reduction | None:
    """Reduce the kernel if it is of this kind."""
    forms = in_each_tail(kernel, variable, span)
    found = (kind(form, line) for form, line in forms for kind in (_reduction, _root_in_exponent))
    return next(filter(None, found), None)


def _reduction(kernel: sympy.Expr, line: sympy.Expr) -> Reduction | None:
    a = b = sympy.S.Zero
    factor, logs, shifts, inner = sympy.S.One, 0, set(), sympy.S.One
    for part in sympy.Mul.make_args(kernel.xreplace({sympy.log(w): -_y})):
        root, power = part.as_base_exp()
        is_log = isinstance(root, sympy.log) and power.is_Integer and power > 0
        straight = (root.args[0] if is_log else root).as_poly(_y)
        slope = straight.nth(1) if straight and straight.degree() == 1 else sympy.S.Zero
        if not part.has(w, _y):
            factor *= part
        elif root == w and not power.has(w, _y):
            a += power
        elif power.has(w, _y) or root.has(w) or not slope.is_positive:
            return None
        elif is_log and inner in (1, slope):
            logs, inner = logs + int(power), slope
            shifts.add(straight.nth(0) / slope)
        elif is_log:
            return None
        else:
            factor, b = factor * slope**power, b + power
            shifts.add(straight.nth(0) / slope)
    if len(shifts) != 1:
        return None
    (c,) = shifts
    if c != 0 and not (c.is_positive and (logs == 0 or (logs, b) == (1, 0))):
        return None

    def integral(j: sympy.Expr | int) -> sympy.Expr:
        rate = a + j + 1
        if c == 0:
            plain = inner ** (_b - b) * standard.complete_gamma(_b, rate)
            return factor * plain.diff(_b, logs).xreplace({_b: b})
        if logs:
            return factor * standard.exponential_integral(inner, c, rate)
        return factor * standard.incomplete_gamma(b, c, rate)

    def at_pole(p: sympy.Expr) -> sympy.Expr:
        rate = a + p + 1
        return -factor * letters.residue(b + 1) * sympy.log(rate) / rate ** (b + 1)

    pole = (b + 1, at_pole) if c == 0 and not logs else None
    kind = "a gamma integral, in which each logarithm of y is a derivative in its exponent"
    if c != 0:
        kind = "a standard exponential integral" if logs else "an incomplete gamma integral"
    return Reduction(
        coordinates=lambda weight: in_powers_of(weight, line),
        integral=functools.cache(integral),
        steps=(
            f"With w = {line}, expand the weight in powers w**j.",
            f"Put y = {c - sympy.log(w)}: {kind}. It equals {integral(sympy.Symbol('j'))}.",
        ),
        holds=sympy.true if c == 0 or a.is_nonnegative else sympy.Gt(a, -1),
        kernels=((sympy.S.One, letters.Kernel(line, integral, pole=pole)),),
    )


def _root_in_exponent(kernel: sympy.Expr, line: sympy.Expr) -> Reduction | None:
    """exp(c sqrt(-log w)), whose integral is gamma's of order 1/2 once the square is completed."""
    if not isinstance(kernel, sympy.exp):
        return None
    c = sympy.cancel(kernel.exp.xreplace({sympy.log(w): -(_y**2)}) / _y)
    if c.has(w, _y):
        return None

    def integral(j: sympy.Expr | int) -> sympy.Expr:
        return standard.root_in_exponent(c, j + 1)

    return Reduction(
        coordinates=lambda weight: in_powers_of(weight, line),
        integral=integral,
        kernels=((sympy.S.One, letters.Kernel(line, integral)),),
        steps=(
            f"With w = {line}, expand the weight in powers w**j.",
            "Put y**2 = -log(w): a standard Gaussian integral over a half line, equal to"
            f" {integral(sympy.Symbol('j'))}.",
        ),
    )
