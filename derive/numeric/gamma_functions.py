"""The log density and the inverse of a Q that is a power of one gamma variable.

Such a Q has no elementary inverse, but the gamma variable itself follows from its value in one
step. So its density needs no quantile, and its cdf no search.
"""

from typing import NamedTuple

import sympy

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import u
from lmomforge.derive.numeric.gamma_primitives import loggamma_logit
from lmomforge.derive.numeric.rounding import fold_constants
from lmomforge.derive.numeric.routine import Assign, Output, Routine
from lmomforge.derive.tails.symbols import log1prel, loggamma_logpdf

_VALUE, _T = sympy.symbols("value variate", real=True)


class _Power(NamedTuple):
    """Q is size*exp(rate*T) or, if `is_shifted`, size*expm1(rate*T), for a log-gamma T."""

    call: LogGammaQuantile
    size: sympy.Expr
    rate: sympy.Expr
    is_shifted: bool


def routines(family: Family) -> dict[str, Routine]:
    """`log_pdf` and `inverse`, or nothing if Q is of another form."""
    if not (power := _power(family)):
        return {}
    call, size, rate, is_shifted = power
    (shape, level), slope = call.args, sympy.powsimp(size * rate)
    ratio = _VALUE / size
    variate = _VALUE / slope * log1prel(ratio) if is_shifted else sympy.log(ratio) / rate
    first = Assign(_T, fold_constants(variate), "The log-gamma variable.")
    results = {
        "log_pdf": (
            "Return the log density at a value inside the range of Q.",
            loggamma_logpdf(shape, _T) - rate * _T - sympy.log(abs(slope)),
        ),
        "inverse": (
            "Return the base at which Q has a value inside its range, or NaN far in a tail.",
            loggamma_logit(shape, _T) * (1 if level == u else -1),
        ),
    }
    arguments = (_VALUE, *family.symbols)
    return {
        name: Routine(name, arguments, summary, (first, Output((fold_constants(result),))))
        for name, (summary, result) in results.items()
    }


def _power(family: Family) -> _Power | None:
    quantile, other = family.sides
    if quantile != other or len(calls := quantile.atoms(LogGammaQuantile)) != 1:
        return None
    (call,) = calls
    if call.args[0].is_zero or call.args[1] not in (u, 1 - u):
        return None
    in_t = sympy.expand_mul(sympy.expand_power_base(quantile.xreplace({call: _T})))
    constant, term = in_t.as_independent(_T, as_Add=True)
    size, growth = term.as_independent(_T, as_Add=False)
    if not isinstance(growth := sympy.powsimp(growth), sympy.exp):
        return None
    rate = growth.exp.diff(_T)
    parts = sympy.Tuple(size, rate, call.args[0])
    if parts.has(_T, u) or growth.subs(_T, 0) != 1 or parts.atoms(sympy.Function):
        return None
    return _Power(call, size, rate, constant != 0) if constant in (0, -size) else None
