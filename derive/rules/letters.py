"""What a rule knows of a kernel when the order and the trims are letters."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import sympy
from sympy import Expr

from lmomforge.derive.declare.variables import u

_MOST_FACTORS = 4


@dataclass(frozen=True)
class Kernel:
    """A function K(w), with those of its integrals that are closed in letters.

    The *near* trim is the one at w = 0, and the *far* trim the other.
    """

    line: Expr
    """What w stands for: u, or 1 - u."""
    power: Callable[[Expr], Expr] | None = None
    """The integral of K w^p, for real p."""
    mean: Callable[[Expr, Expr], Expr] | None = None
    """The mean of K where w has the beta distribution of these two shapes."""
    product: Callable[[Expr, Expr, Expr], Expr] | None = None
    """(-1)^r lambda_r of K(u) for r >= 2, given r and the near and far trims."""
    pole: tuple[Expr, Callable[[Expr], Expr]] | None = None
    """A y for which `power` has the factor gamma(y), and what serves for it at y = 0, -1, ...

    The far trim cancels the pole, and leaves the residue times the slope in y of the rest.
    """

    def in_powers_of(self, line: Expr) -> "Kernel | None":
        """The same function of u, known only by its integrals against the powers of `line`."""
        if not (mean := self.mean):
            return self if self.line == line else None
        if self.line == line:
            return Kernel(line, lambda p: mean(p + 1, sympy.S.One) / (p + 1))
        return Kernel(line, lambda p: mean(sympy.S.One, p + 1) / (p + 1))


Kernels = tuple[tuple[Expr, Kernel], ...]
"""A sum of kernels, each with its coefficient."""


def rising(start: Expr, count: Expr) -> Expr:
    """gamma(start + count)/gamma(start), multiplied out only if that is short."""
    if count.is_Integer and abs(count) <= _MOST_FACTORS:
        return sympy.rf(start, count)
    return sympy.gamma(start + count) / sympy.gamma(start)


def residue(y: Expr) -> Expr:
    """That of the gamma function at y = 0, -1, ..."""
    return (-1) ** y / sympy.gamma(1 - y)


def power_of(line: Expr, a: Expr) -> Kernel:
    """w^a. Rodrigues' formula moves the weight's r - 1 derivatives onto it: a beta integral."""

    def product(r: Expr, near: Expr, far: Expr) -> Expr:
        above = a * sympy.rf(1 - a, r - 2) * rising(r + near, far + 1) / r
        if far.is_Integer and far <= _MOST_FACTORS and not r.is_number:
            return above / sympy.rf(a + near + 1, r + far)
        return above / rising(a + near + 1, r + far)

    return Kernel(line, mean=lambda i, m: rising(i, a) / rising(i + m, a), product=product)


def logarithm_of(line: Expr) -> Kernel:
    """log(w), which is the slope of w^a at a = 0."""
    return Kernel(
        line,
        mean=lambda i, m: sympy.polygamma(0, i) - sympy.polygamma(0, i + m),
        product=lambda r, near, _: sympy.gamma(near + 1) / (r * rising(r - 1, near + 1)),
    )


def on_part(kernels: Kernels, line: Expr) -> Kernels:
    """The same for kernels whose u was replaced by `line`, to stretch a half of (0, 1)."""
    outer = u if line.subs(u, 0) == 0 else 1 - u
    halves = []
    for coefficient, kernel in kernels:
        if not ((whole := kernel.in_powers_of(outer)) and whole.power):
            return ()
        halves.append((coefficient, Kernel(outer, functools.partial(_halved, whole.power))))
    return tuple(halves)


def _halved(power: Callable[[Expr], Expr], p: Expr) -> Expr:
    return power(p) / 2 ** (p + 1)
