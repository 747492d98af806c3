"""The power at which a function grows in a tail, read from its stable form.

With L = -log(probability of the tail), the *rate* of f is the limit of log|f|/L, and its *slope*
the limit of f/L. Both are those of the general member, in which no coefficient vanishes.
"""

import sympy

from lmomforge.derive.syntax.functions import Is, having
from lmomforge.derive.tails import symbols as p
from lmomforge.derive.tails.rewriting import split
from lmomforge.derive.tails.symbols import VARYING, base, log_u, log_v, loglog_u, loglog_v
from lmomforge.errors import UndecidedError

SMOOTH = (*having(Is.BOUNDED | Is.CONFINED), sympy.asinh)
"""The smooth functions that grow no faster than a logarithm."""
_LINEAR_AT_ZERO = tuple(function for function in SMOOTH if function(0) == 0)
_BOUNDED = (*(function for function in SMOOTH if function(0) != 0), p.sinc)
_ZERO = (sympy.sin, sympy.asin, sympy.atan, sympy.tanh, sympy.asinh, sympy.erf)
_ZERO = sympy.S.Zero


class End:
    """One end of the range of levels."""

    def __init__(self, side: int, gaussian: bool) -> None:
        self._sign, self._gaussian = (1 if side else -1), gaussian
        self._near = log_u if side else log_v
        self._loglogs = (loglog_v, loglog_u) if side else (loglog_u, loglog_v)

    def rate(self, node: sympy.Expr) -> sympy.Expr:
        if not node.has(*VARYING) or node.is_Symbol:
            return sympy.S.NegativeOne if node == self._near else _ZERO
        y = node.args[0]
        if node.is_Mul:
            return sympy.Add(*map(self.rate, node.args))
        if node.is_Add:
            return sympy.Max(*map(self.rate, node.args))
        if node.is_Pow:
            return node.exp * self.rate(y)
        rules = {
            p.Exp: lambda: self.slope(y),
            p.exprel: lambda: sympy.Max(self.slope(y), 0) - sympy.Max(self.rate(y), 0),
            p.softplus: lambda: sympy.Min(self.slope(y), 0),
            p.log1mexp: lambda: self.slope(y),
            p.log1prel: lambda: -sympy.Max(self.rate(y), 0),
            sympy.Abs: lambda: self.rate(y),
            **dict.fromkeys((p.log_exprel, *_LINEAR_AT_ZERO), lambda: sympy.Min(self.rate(y), 0)),
        }
        logarithms = (sympy.log, sympy.Max, p.log_softplus, p.loglog1mexp, p.loggamma_quantile)
        if node.func in _BOUNDED + logarithms:
            return _ZERO
        if node.func not in rules:
            raise self._unknown(node)
        return rules[node.func]()

    def slope(self, node: sympy.Expr) -> sympy.Expr:
        coefficient, node = node.as_independent(*VARYING, as_Add=False)
        if node == 1 or coefficient == 0:
            return _ZERO
        if node.is_Add:
            return coefficient * sympy.Add(*map(self.slope, node.args))
        if (found := self._slope_of_call(node)) is not None:
            return coefficient * found
        if self.rate(node).is_negative:
            return _ZERO
        # What is left must be c L^power: it outgrows L, or matches it, or falls behind.
        size, power = self._leading(node)
        endless = sympy.Piecewise((sympy.oo, coefficient * size > 0), (0, True))
        if (coefficient * size).is_negative:
            endless = -sympy.oo
        return sympy.Piecewise(
            (0, power < 1), (coefficient * size, sympy.Eq(power, 1)), (endless, True)
        )

    def _slope_of_call(self, node: sympy.Expr) -> sympy.Expr | None:
        if node in self._loglogs:
            return sympy.Integer(-(node == self._loglogs[1]))
        if node.func in (p.log_exprel, p.softplus):
            return sympy.Max(self.slope(node.args[0]), 0)
        if node.func in (p.log_softplus, p.log1mexp):
            return sympy.Min(self.slope(node.args[-1]), 0)
        if node.func == p.loglog1mexp:
            return self.slope(node.args[0])
        if node.func == p.loggamma_quantile:
            # The gamma variable is a power of its lower tail, and a logarithm of its upper.
            q, below, above = node.args
            return sympy.Max(q, 0) * self.slope(below) + sympy.Min(q, 0) * self.slope(above)
        if node.func == sympy.Max:
            return sympy.Max(*map(self.slope, node.args))
        if node.func == sympy.Abs:
            return abs(self.slope(node.args[0]))
        if node.func == sympy.log:
            return self.rate(node.args[0])
        if node.func == sympy.asinh:
            return _ZERO if self.rate(node.args[0]).is_nonpositive else None
        if node.func in _BOUNDED + _LINEAR_AT_ZERO:
            return _ZERO
        for call in (part for part in sympy.Mul.make_args(node) if part.func == p.log1prel):
            if not (share := sympy.cancel(node / call / call.args[0])).has(*VARYING):
                return share * sympy.Max(self.rate(call.args[0]), 0)
        return self._slope_of_gamma(node)

    def _slope_of_gamma(self, node: sympy.Expr) -> sympy.Expr | None:
        """For a line in the gamma variable Y, which is L in its upper tail and 0 in its lower."""
        for call in node.atoms(p.loggamma_quantile):
            q, below, above = call.args
            slope = -sympy.Max(q, 0) * self.slope(above) - sympy.Min(q, 0) * self.slope(below)
            if node == call * p.exprel(q * call):
                return slope
            if node.func == p.Exp and not (rest := node.args[0] - q * call).has(*VARYING):
                return sympy.exp(rest) * q * slope
        return None

    def _leading(self, node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """(c, power), for a node that behaves like c L^power."""
        if node == base:
            return (self._sign * sympy.sqrt(2), sympy.S.Half) if self._gaussian else (self._sign, 1)
        if node.is_Pow and node.base == base:
            size, power = self._leading(base)
            return size**node.exp, sympy.S(power) * node.exp
        level = (call for call in node.atoms(p.sinc) if self.rate(call.args[0]).is_negative)
        factor, exponent = split(node.xreplace(dict.fromkeys(level, 1)))
        constant, rest = exponent.as_independent(*VARYING, as_Add=True)
        power = sympy.cancel(rest / self._loglogs[0])
        if not (factor.has(*VARYING) or power.has(*VARYING)):
            return factor * sympy.exp(constant), power
        if not factor.has(*VARYING) and self._stays_below_one(exponent):
            return factor, _ZERO
        if not factor.has(*VARYING) and (way := self._direction(rest)) is not None:
            # It vanishes, or outgrows every power of L, for which any power above 1 can stand.
            return factor, sympy.Piecewise((2, way > 0), (0, True))
        raise self._unknown(node)

    def _direction(self, exponent: sympy.Expr) -> sympy.Expr | None:
        """Something with the sign of an exponent that grows like a power of L, if it does."""
        if (slope := self.slope(exponent)).is_nonzero:
            return slope
        coefficient, kernel = exponent.as_independent(*VARYING, as_Add=False)
        return coefficient * self._sign if kernel == base else None

    def _stays_below_one(self, exponent: sympy.Expr) -> bool:
        return bool(exponent.is_nonpositive or self.rate(exponent).is_negative)

    def _unknown(self, node: sympy.Expr) -> UndecidedError:
        return UndecidedError(
            f"how fast its {'upper' if self._sign > 0 else 'lower'} tail grows cannot be told, so"
            " neither can which moments exist. Write Q with powers, exp and log if you can."
        )
