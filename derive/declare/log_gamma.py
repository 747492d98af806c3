"""The one special function that declarations need and SymPy lacks."""

import sympy


class LogGammaQuantile(sympy.Function):  # type: ignore[misc]
    """The quantile at a level p of log(Y q^2)/q, for Y a gamma variable of shape 1/q^2.

    This is the log-gamma variable of Prentice (1974), which is smooth in q and normal at q = 0.
    """

    nargs = 2
    is_real = True

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        if argindex != 2:
            return super().fdiff(argindex)
        return sympy.exp(-LogGammaLogDensity(self.args[0], self))

    def _sympystr(self, printer: sympy.StrPrinter) -> str:
        return f"loggamma_quantile({printer.stringify(self.args, ', ')})"


class LogGammaLogDensity(sympy.Function):  # type: ignore[misc]
    """The logarithm of that variable's density."""

    nargs = 2
    is_real = True


def gamma_quantile(shape: sympy.Expr, level: sympy.Expr) -> sympy.Expr:
    """The inverse of the regularised lower incomplete gamma function."""
    q = 1 / sympy.sqrt(shape)
    return shape * sympy.exp(q * LogGammaQuantile(q, level))


def log_gamma_cdf(q: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    """The level at which `LogGammaQuantile` has a value."""
    if q == 0:
        return (1 + sympy.erf(value / sympy.sqrt(2))) / 2
    above = sympy.uppergamma(1 / q**2, sympy.exp(q * value) / q**2) / sympy.gamma(1 / q**2)
    return (1 + sympy.sign(q)) / 2 - sympy.sign(q) * above
