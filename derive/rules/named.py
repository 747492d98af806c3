"""The one-dimensional integrals in which a derivation may end."""

import functools
from collections.abc import Callable, Collection

import flint
import sympy
from flint import arb

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import LEVELS, u
from lmomforge.derive.rules import integral_in_x, named_values


def unused(name: str, taken: Collection[str]) -> str:
    """The name, with as many zeros after it as make it new."""
    while name in taken:
        name += "0"
    return name


class NamedIntegral(sympy.Function):  # type: ignore[misc]
    """An integral with a name, a definition and a way to compute it."""

    label: str
    """Its name in print."""
    variables: str
    """The names of its arguments in its definition."""
    is_standard = False
    """Whether it is a special function of the handbooks, and so counts as a closed form."""
    is_real = True

    def definition(self) -> sympy.Expr:
        """The integral itself."""
        return self.spelled_out(())

    def spelled_out(self, taken: Collection[str]) -> sympy.Expr:
        """The same, over a variable that is none of these names and captures no argument."""
        name = unused("t", {*taken, *(symbol.name for symbol in self.free_symbols)})
        return self._over(sympy.Symbol(name, real=True))

    def in_sympy(self, taken: Collection[str]) -> sympy.Expr:
        """The same as a function that SymPy has, if there is one."""
        return self.spelled_out(taken)

    def _over(self, t: sympy.Symbol) -> sympy.Expr:
        raise NotImplementedError

    @staticmethod
    def compute(*arguments: arb) -> arb:
        """The value, at Arb's current precision."""
        raise named_values.OutOfReachError

    def _eval_evalf(self, prec: int) -> sympy.Float | None:
        if self.free_symbols:
            return None
        with flint.ctx.workprec(prec + 64):
            arguments = (arb(str(argument.evalf(prec // 3 + 24))) for argument in self.args)
            mantissa, exponent = self.compute(*arguments).mid().man_exp()
        return sympy.Float((int(mantissa < 0), abs(int(mantissa)), int(exponent)), precision=prec)


class OwenT(NamedIntegral):
    """Owen's T function."""

    label = "T"
    variables = "h a"
    is_standard = True
    compute = staticmethod(named_values.owen_t)

    def _over(self, t: sympy.Symbol) -> sympy.Expr:
        h, a = self.args
        return sympy.Integral(sympy.exp(-(h**2) * (1 + t**2) / 2) / (1 + t**2), (t, 0, a)) / (
            2 * sympy.pi
        )


class ArcIntegral(NamedIntegral):
    """What the orthant probability of four equally correlated normal variables comes to."""

    label = "J"
    variables = "rho"
    compute = staticmethod(named_values.arc_integral)

    def _over(self, t: sympy.Symbol) -> sympy.Expr:
        integrand = sympy.asin(t / (1 + 2 * t)) / sympy.sqrt(1 - t**2)
        return sympy.Integral(integrand, (t, 0, self.args[0]))


class ErfMoment(NamedIntegral):
    """E[erf(Y/sqrt(2))^m] for a normal Y of the given mean and variance."""

    label = "M"
    variables = "m mu v"
    compute = staticmethod(named_values.erf_moment)

    def _over(self, t: sympy.Symbol) -> sympy.Expr:
        m, mean, variance = self.args
        sign = sympy.erf((mean + sympy.sqrt(variance) * t) / sympy.sqrt(2))
        integral = sympy.Integral(sign**m * sympy.exp(-(t**2) / 2), (t, -sympy.oo, sympy.oo))
        return integral / sympy.sqrt(2 * sympy.pi)


class ErfSize(NamedIntegral):
    """E[|erf(Y/sqrt(2))|^m] for a normal Y of mean 0 and the given variance."""

    label = "H"
    variables = "m v"
    compute = staticmethod(named_values.erf_size)

    def _over(self, t: sympy.Symbol) -> sympy.Expr:
        m, variance = self.args
        size = sympy.erf(sympy.sqrt(variance) * t / sympy.sqrt(2))
        integral = sympy.Integral(size**m * sympy.exp(-(t**2) / 2), (t, 0, sympy.oo))
        return integral * sympy.sqrt(2 / sympy.pi)


class BetaRatio(NamedIntegral):
    """The regularised incomplete beta function."""

    label = "B"
    variables = "y a b"
    is_standard = True
    compute = staticmethod(named_values.beta_ratio)

    @classmethod
    def eval(cls, y: sympy.Expr, a: sympy.Expr, b: sympy.Expr) -> sympy.Expr | None:
        return y**a if b == 1 else 1 - (1 - y) ** b if a == 1 else None

    def in_sympy(self, taken: Collection[str]) -> sympy.Expr:
        y, a, b = self.args
        return sympy.betainc_regularized(a, b, 0, y)

    def _over(self, t: sympy.Symbol) -> sympy.Expr:
        y, a, b = self.args
        integral = sympy.Integral(t ** (a - 1) * (1 - t) ** (b - 1), (t, 0, y))
        return integral * sympy.gamma(a + b) / (sympy.gamma(a) * sympy.gamma(b))


class Unreduced(NamedIntegral):
    """The mean of Q^n u^i (1 - u)^j, where no rule applies. Its value is left to quadrature."""

    label = "W"


@functools.cache
def unreduced(family: Family, cdf_of: Callable[[Family], sympy.Expr | None]) -> type[Unreduced]:
    """The integral of one family. Its parameters follow n, i and j as arguments.

    That of a density is spelled out with its closed cdf, if `cdf_of` finds one.
    """
    variable, level = family.variable, LEVELS[family.variable]
    ends = (0, 1) if variable == u else (-sympy.oo, sympy.oo)

    def over(self: Unreduced, t: sympy.Symbol) -> sympy.Expr:
        n, i, j, *shapes = self.args
        point = dict(zip(family.symbols, shapes, strict=True))
        if family.density:
            density = family.density.mapped(lambda part: part.xreplace(point))
            cdf = cdf_of(family)
            return integral_in_x.mean(density, cdf and cdf.xreplace(point), (n, i, j), t)
        quantile = family.quantile.xreplace(point)
        weight = level**i * (1 - level) ** j * level.diff(variable)
        return sympy.Integral(quantile**n * weight, (variable, *ends))

    names = [symbol.name for symbol in family.symbols]
    indices = [unused(index, names) for index in "nij"]
    members = {"_over": over, "variables": " ".join(indices + names)}
    return type("Unreduced", (Unreduced,), members)


def is_closed(expression: sympy.Expr) -> bool:
    """Whether the expression needs nothing beyond standard special functions."""
    return all(named.is_standard for named in expression.atoms(NamedIntegral))
