"""u^n times a power, a logarithm, an exponential or a wave of a line in u: elementary functions."""

import functools
from math import comb, perm

import sympy

from lmomforge.derive.declare.variables import u
from lmomforge.derive.rules import letters, standard
from lmomforge.derive.rules.base import Reduction, Span
from lmomforge.derive.rules.weights import in_powers_of


def match(kernel: sympy.Expr, variable: sympy.Symbol, span: Span) -> Reduction | None:
    """Reduce the kernel if it is of this kind."""
    if variable != u or span is not Span.WHOLE:
        return None
    parts = sympy.Mul.make_args(kernel)
    monomials = [p for p in parts if p == u or (p.is_Pow and p.base == u and p.is_polynomial(u))]
    others = [part for part in parts if part not in monomials]
    if len(others) != 1 or not isinstance(
        outer := others[0], sympy.Pow | sympy.exp | sympy.log | sympy.sin | sympy.cos
    ):
        return None
    line = outer.args[0].as_poly(u)
    if line is None or line.degree() != 1 or any(part.has(u) for part in outer.args[1:]):
        return None
    n = sympy.degree(sympy.Mul(*monomials), u)
    by_parts = not isinstance(outer, sympy.Pow | sympy.log)
    method = _by_parts if by_parts else _by_substitution
    return Reduction(
        coordinates=lambda weight: in_powers_of(weight, u),
        integral=functools.cache(lambda j: method(outer, line.nth(1), line.nth(0), int(n) + j)),
        steps=(
            "Expand the weight in powers of u, and integrate by parts until none is left."
            if by_parts
            else f"Put y = {line.as_expr()}, and expand the weight in powers of y.",
        ),
        kernels=_kernels(outer, line.nth(1), line.nth(0), n),
    )


def _kernels(
    outer: sympy.Expr, slope: sympy.Expr, start: sympy.Expr, n: sympy.Expr
) -> letters.Kernels:
    """Against a beta density, the Taylor series of each derivative is hypergeometric."""
    if isinstance(outer, sympy.sin | sympy.cos) or (start == 0 and outer.func != sympy.exp):
        return ()

    def slope_mean(times: sympy.Expr, i: sympy.Expr, m: sympy.Expr) -> sympy.Expr:
        """The mean of a derivative, times (-1)^(times + 1). A logarithm's is not the 0th."""
        if isinstance(outer, sympy.exp):
            return -((-slope) ** times) * sympy.exp(start) * sympy.hyper([i], [i + m], slope)
        b = sympy.S.Zero if isinstance(outer, sympy.log) else outer.exp
        front = -sympy.rf(-b, times) * start**b if b else sympy.gamma(times)
        series = sympy.hyper([times - b, i], [i + m], -slope / start)
        return front * (slope / start) ** times * series

    def mean(i: sympy.Expr, m: sympy.Expr) -> sympy.Expr:
        share, i = letters.rising(i, n) / letters.rising(i + m, n), i + n
        if not isinstance(outer, sympy.log):
            return -share * slope_mean(sympy.S.Zero, i, m)
        series = sympy.hyper([1, 1, i + 1], [2, i + m + 1], -slope / start)
        return share * (sympy.log(start) + slope / start * i / (i + m) * series)

    def product(r: sympy.Expr, s: sympy.Expr, t: sympy.Expr) -> sympy.Expr:
        return slope_mean(r - 1, r + s, r + t) / (r * letters.rising(r + s + t + 1, r - 1))

    return ((sympy.S.One, letters.Kernel(u, mean=mean, product=None if n else product)),)


def _by_parts(outer: sympy.Expr, slope: sympy.Expr, start: sympy.Expr, n: int) -> sympy.Expr:
    def primitive(times: int, y: sympy.Expr) -> sympy.Expr:
        shift = 0 if isinstance(outer, sympy.exp) else times * sympy.pi / 2
        return outer.func(y - shift) / slope**times

    ends = ((-1) ** i * perm(n, i) * primitive(i + 1, start + slope) for i in range(n + 1))
    return sympy.Add(*ends) - (-1) ** n * perm(n) * primitive(n + 1, start)


def _by_substitution(outer: sympy.Expr, slope: sympy.Expr, start: sympy.Expr, n: int) -> sympy.Expr:
    def primitive(i: int, y: sympy.Expr) -> sympy.Expr:
        if y == 0:
            return sympy.S.Zero
        if isinstance(outer, sympy.log):
            return standard.power_times_log(y, i)
        return standard.power(y, outer.exp, i) if outer.exp + i + 1 else sympy.log(abs(y))

    end = sympy.expand(start + slope)
    parts = (
        comb(n, i) * (-start) ** (n - i) * (primitive(i, end) - primitive(i, start))
        for i in range(n + 1)
    )
    return sympy.Add(*parts) / slope ** (n + 1)
