"""What every rule gives back, and the matching that rules share."""

import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy

from lmomforge.derive.declare.variables import u
from lmomforge.derive.rules import letters


class _Variable(sympy.Symbol):  # type: ignore[misc]
    """It prints as its name, but is not equal to a parameter that is so called."""


w = _Variable("w", positive=True)


class Span(enum.Enum):
    """The part of the distribution that an integral covers."""

    WHOLE = "the whole range"
    LEFT = "the lower half"
    RIGHT = "the upper half"


@dataclass(frozen=True)
class Reduction:
    """The integrals of one kernel against every polynomial in u.

    A rule picks the basis of polynomials that suits it. Where an integral against the basis
    diverges, `integral` is its analytic continuation: the sum is still right for each weight
    that vanishes fast enough at the ends, which is what the tails decide.
    """

    coordinates: Callable[[sympy.Poly], Sequence[sympy.Rational]]
    """A weight's coefficients in the basis."""
    integral: Callable[[int], sympy.Expr | None]
    """The kernel's integral against the j-th polynomial of the basis, if it has a closed form."""
    steps: tuple[str, ...]
    holds: sympy.Basic = sympy.true
    """Where the continuation is real. Elsewhere a trimmed moment may exist without this form."""
    kernels: letters.Kernels = ()
    """The kernel as it is integrated at every order at once, if it can be."""

    def against(self, weight: sympy.Poly) -> list[tuple[sympy.Rational, sympy.Expr]] | None:
        """The integral against `weight`, as coefficients and the terms that they multiply."""
        found = [(c, self.integral(j)) for j, c in enumerate(self.coordinates(weight)) if c]
        if any(term is None or term.has(sympy.zoo, sympy.nan) for _, term in found):
            return None
        return found

    def on_part(self, line: sympy.Expr) -> "Reduction":
        """The same for a kernel whose u was replaced by `line`, to stretch a part of (0, 1)."""
        stretch = sympy.Poly(line, u)
        return replace(
            self,
            coordinates=lambda weight: self.coordinates(weight.compose(stretch) * stretch.LC()),
            steps=(f"Here u has been replaced by {line}, in the weight too.", *self.steps),
            kernels=letters.on_part(self.kernels, line),
        )


def in_each_tail(
    kernel: sympy.Expr, variable: sympy.Symbol, span: Span
) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """A kernel over the whole of u, in terms of w, with what w stands for: u, or 1 - u."""
    if variable != u or span is not Span.WHOLE:
        return []
    return [(kernel.subs(u, line.subs(u, w)), line) for line in (u, 1 - u)]


def power_times_exponential(
    kernel: sympy.Expr, variable: sympy.Symbol, degree: int
) -> tuple[int, list[sympy.Expr]] | None:
    """Match v^n exp(a1 v + ... + a_degree v^degree), giving n and [a1, ...]."""
    power, exponent = 0, sympy.S.Zero
    for factor in sympy.Mul.make_args(kernel):
        base, index = factor.as_base_exp()
        if base == variable and index.is_Integer and index > 0:
            power += int(index)
        elif base == sympy.E:
            exponent += index
        elif factor != 1:
            return None
    polynomial = exponent.as_poly(variable)
    if polynomial is None or polynomial.degree() > degree or polynomial.nth(0) != 0:
        return None
    return power, [polynomial.nth(i) for i in range(1, degree + 1)]
