"""Respelling what cancels as it is written, for one tail.

A part of Q that has a finite limit there is that limit and a *remainder*, for which each function
has an identity with no subtraction. Where the limits in a sum cancel, they do so symbolically.
"""

import contextlib
import functools
from collections.abc import Iterator

import sympy

from lmomforge.derive.declare.domains import margins_of
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import MEDIANS, RANGES, u
from lmomforge.derive.tails.rewriting import stable
from lmomforge.derive.tails.symbols import complement, expm1, exprel, log1p, loggamma_quantile

_MOST_OPERATIONS = 150
_HIGHEST_POWER, _HIGHEST_DEGREE = 8, 40
_INFINITE = (sympy.oo, -sympy.oo, sympy.zoo)


class _NoIdentityError(Exception):
    """A function's remainder has no form that keeps its digits."""


@functools.cache
def steady(family: Family, node: sympy.Expr, side: int) -> sympy.Expr:
    """The stable form of Q or of its slope, on one side of the median."""
    respelled = _End(family, side).respelled(node)
    respelled = respelled.replace(lambda n: n.is_Add and not n.has(family.variable), _gap)
    return stable(respelled, family.variable, side)


def _gap(constant: sympy.Expr) -> sympy.Expr:
    """exp(h) - 1 is h exprel(h), which keeps its digits and shows its sign."""
    size, rest = constant.as_coeff_Add()
    if size == 0 or (growth := -rest / size).func != sympy.exp or growth.is_number:
        return constant
    return -size * growth.exp * exprel(growth.exp)


def _is_modest(node: sympy.Expr) -> bool:
    """Whether it can be factored quickly. SymPy takes exp(n) for a polynomial of degree n."""
    exponents = (power.exp for power in node.atoms(sympy.Pow, sympy.exp))
    sizes = (term.as_coeff_Mul()[0] for own in exponents for term in sympy.Add.make_args(own))
    is_low = all(abs(sympy.numer(size)) <= _HIGHEST_DEGREE for size in sizes)
    return is_low and sympy.count_ops(node) <= _MOST_OPERATIONS


def _is_finite(limit: sympy.Expr) -> bool:
    return limit is not sympy.nan and limit not in _INFINITE


class _End:
    """One end of the variable's range."""

    def __init__(self, family: Family, side: int) -> None:
        self._variable, self._side = family.variable, side
        self._margins = margins_of(family.parameters, family.constraints)
        self._limit = functools.cache(self._find_limit)
        self.respelled = functools.cache(self._respell)

    def _respell(self, node: sympy.Expr) -> sympy.Expr:
        if not (node.args and node.has(self._variable)):
            return node
        if _is_modest(node):
            with contextlib.suppress(_NoIdentityError):
                if (found := self._mended(node)) is not None:
                    return found
        parts = tuple(map(self.respelled, node.args))
        return node if parts == node.args else node.func(*parts)

    def _mended(self, node: sympy.Expr) -> sympy.Expr | None:
        inner = node.args[0]
        if node.is_Add:
            return self._sum(node)
        if node.func == sympy.log and self._limit(inner) == 1 and not self._is_plain(inner):
            return self._log_ratio(inner)
        if (node.is_Pow or node.func == sympy.log) and self._cancels_in_part(inner):
            apart = self._limit(inner) + self._remainder(inner)
            return node.func(apart, *map(self.respelled, node.args[1:]))
        if isinstance(node, LogGammaQuantile) and not node.args[1].is_polynomial(self._variable):
            tails = (node.args[1], 1 - node.args[1])
            return loggamma_quantile(inner, *(self.respelled(sympy.log(p)) for p in tails))
        if node.func == sympy.acos and self._limit(inner) == 1:
            return 2 * sympy.asin(sympy.sqrt(-self._remainder(inner) / 2))
        return None

    def _sum(self, node: sympy.Expr) -> sympy.Expr | None:
        limit = self._limit(node)
        if limit in (0, sympy.nan) and (product := self._as_product(node)) is not None:
            return self.respelled(product)
        cancels = limit == 0 and any(self._limit(term) != 0 for term in node.args)
        return self._remainder(node) if cancels and not self._is_known(node) else None

    def _cancels_in_part(self, node: sympy.Expr) -> bool:
        """Whether a sum's limit is what is left of larger terms, as a is of 1 - (1 - a) u."""
        if not (node.is_Add and node.has(self._variable)):
            return False
        limit = self._limit(node)
        if limit == 0 or not _is_finite(limit):
            return False
        limits = (sympy.expand(self._limit(term)) for term in node.args)
        terms = (term.as_coeff_Mul() for own in limits for term in sympy.Add.make_args(own))
        signs = {(kernel, size > 0) for size, kernel in terms if size}
        opposed = {kernel for kernel, sign in signs if (kernel, not sign) in signs}
        is_left = sympy.expand(limit).as_coeff_Add()[0] != 0
        return bool(opposed - {1} if is_left else opposed)

    def _as_product(self, node: sympy.Expr) -> sympy.Expr | None:
        """1 - A/(A + B) is B/(A + B), whatever A and B tend to."""
        parts = {part: sympy.Dummy() for part in self._opaque(node)}
        above, below = sympy.fraction(sympy.together(node.xreplace(parts)))
        varying = (self._variable, *parts.values())
        if not any(total.has(*varying) for total in below.atoms(sympy.Add)):
            return None
        above = sympy.factor(above)
        sums = (f.as_base_exp()[0] for f in sympy.Mul.make_args(above) if f.has(*varying))
        if any(total.is_Add and total != u - 1 for total in sums):
            return None
        return (above / below).xreplace({dummy: part for part, dummy in parts.items()})

    def _opaque(self, node: sympy.Expr) -> Iterator[sympy.Expr]:
        if node.is_Add or node.is_Mul or _is_small_power(node):
            for part in node.args:
                yield from self._opaque(part)
        elif node.args and node.has(self._variable):
            yield node

    def _is_known(self, node: sympy.Expr) -> bool:
        """Whether the stable form already takes this sum for a product."""
        bases = (p.base for p in node.atoms(sympy.Pow) if p.base.has(self._variable))
        if any(self._limit(base) == 1 and not self._is_plain(base) for base in bases):
            return False
        return not stable(node, self._variable, self._side).is_Add

    def _is_plain(self, node: sympy.Expr) -> bool:
        """Whether the stable logarithm of something that tends to 1 keeps its digits."""
        if node.is_Pow and not node.exp.has(self._variable):
            return self._is_plain(node.base)
        if node.is_Add:
            return all(term == 1 or self._limit(term) == 0 for term in node.args)
        return bool(node == u or node.func == sympy.exp)

    def _find_limit(self, node: sympy.Expr) -> sympy.Expr:
        """NaN where the limits of the parts do not tell it."""
        if node == self._variable:
            return RANGES[node][self._side]
        if not node.has(self._variable):
            return node
        parts = [self._limit(part) for part in node.args]
        if sympy.nan in parts:
            return sympy.nan
        if isinstance(node, LogGammaQuantile):
            return {0: -sympy.oo, 1: sympy.oo}.get(parts[1], sympy.nan)
        if node.func == sympy.log and parts[0] == 0:
            return -sympy.oo
        if node.is_Pow and parts[0] == 0 and not parts[1].is_positive:
            is_positive = not node.exp.is_odd or node.base in (u, 1 - u)
            return (sympy.oo if is_positive else sympy.zoo) if parts[1].is_negative else sympy.nan
        found = node.func(*parts)
        if found.has(sympy.AccumBounds, sympy.I, *_INFINITE):
            return found if found in _INFINITE else sympy.nan
        if not _is_modest(found):
            return sympy.nan
        found = found.replace(sympy.Abs, self._size)
        return sympy.factor(found) if found.is_Add else sympy.expand_log(found)

    def _size(self, constant: sympy.Expr) -> sympy.Expr:
        for signed in (constant, -constant):
            if any(sympy.expand(signed - margin).is_nonnegative for margin in self._margins):
                return signed
        return abs(constant)

    def _remainder(self, node: sympy.Expr) -> sympy.Expr:
        """A node less its limit."""
        if not _is_finite(limit := self._limit(node)):
            raise _NoIdentityError
        if not node.has(self._variable):
            return sympy.S.Zero
        if not any(self._opaque(node)):
            return self._rational(node - limit)
        if node.is_Add:
            return sympy.Add(*map(self._remainder, node.args))
        if limit == 0:
            return self.respelled(node)
        if (product := self._as_product(node - limit)) is not None:
            return self.respelled(product)
        if node.is_Mul:
            first, rest = node.as_two_terms()
            own = self._remainder(first) * self.respelled(rest)
            return own + self._limit(first) * self._remainder(rest)
        return self._of_power(node, limit) if node.is_Pow else self._of_call(node, limit)

    def _rational(self, node: sympy.Expr) -> sympy.Expr:
        """A ratio of polynomials that vanishes at the end, with that factor taken out."""
        constants = {part: sympy.Dummy() for part in node.atoms(sympy.exp)}
        above, below = sympy.fraction(sympy.together(node.xreplace(constants)))
        tail = 1 - u if self._side else u
        back = {dummy: part for part, dummy in constants.items()}
        if self._variable != u or not above.has(u):
            return node
        rest = sympy.factor(sympy.quo(above, tail, u))
        return (complement(u) if self._side else u) * self.respelled((rest / below).xreplace(back))

    def _of_power(self, node: sympy.Expr, limit: sympy.Expr) -> sympy.Expr:
        base, exponent = node.args
        if exponent.has(self._variable):
            return limit * expm1(self._remainder(exponent * sympy.log(base)))
        if exponent == sympy.S.Half:
            return self._remainder(base) / (self.respelled(node) + limit)
        if exponent == -1:
            return -self._remainder(base) * self.respelled(node) * limit
        if self._may_pass_zero(node):
            first, second = base ** (exponent // 2), base ** (exponent - exponent // 2)
            if first == second:
                return self._remainder(first) * (self.respelled(first) + self._limit(first))
            own = self._remainder(first) * self.respelled(second)
            return own + self._limit(first) * self._remainder(second)
        return limit * expm1(exponent * self._log_ratio(base))

    def _may_pass_zero(self, power: sympy.Expr) -> bool:
        """Whether the base of a power may change its sign, and so have no logarithm."""
        if not (power.exp.is_Integer and power.exp > 0):
            return False
        ratio = stable(power.base / self._limit(power.base), self._variable, self._side)
        return not ratio.is_positive

    def _log_ratio(self, node: sympy.Expr) -> sympy.Expr:
        """The logarithm of a node over its limit."""
        limit = self._limit(node)
        if limit == 1 and self._is_plain(node):
            return sympy.log(self.respelled(node))
        if node.is_Pow and not (node.exp.has(self._variable) or self._may_pass_zero(node)):
            return node.exp * self._log_ratio(node.base)
        if not _is_finite(limit):
            raise _NoIdentityError
        # log1p would lose what is left of a ratio that falls far below its limit.
        if node.is_Mul and sympy.denom(node).has(self._variable) and not any(self._opaque(node)):
            rise = self._remainder(1 / node) * limit
            if stable(rise, self._variable, self._side).is_positive:
                return -log1p(rise)
        return log1p(self._remainder(node) / limit)

    def _of_call(self, node: sympy.Expr, limit: sympy.Expr) -> sympy.Expr:
        inner = node.args[0]
        if node.func == sympy.log:
            return self._log_ratio(inner)
        y, c = self.respelled(inner), self._limit(inner)
        if node.func == sympy.tanh and c in _INFINITE:
            return -2 * limit / (1 + sympy.exp(2 * limit * y))
        if node.func == sympy.atan and not self._keeps_sign(inner, c):
            raise _NoIdentityError
        if node.func == sympy.atan and c in _INFINITE:
            return -sympy.atan(1 / y)
        d = self._remainder(inner)
        if node.func in (sympy.asin, sympy.acos) and c in (-1, 0, 1):
            angle = sympy.asin(d) if c == 0 else -2 * c * sympy.asin(sympy.sqrt(-c * d / 2))
            return angle if node.func == sympy.asin else -angle
        identities = {
            sympy.exp: limit * expm1(d),
            sympy.sin: 2 * sympy.cos(c + d / 2) * sympy.sin(d / 2),
            sympy.cos: -2 * sympy.sin(c + d / 2) * sympy.sin(d / 2),
            sympy.tan: sympy.sin(d) / (sympy.cos(y) * sympy.cos(c)),
            sympy.atan: sympy.atan(d / (1 + y * c)),
            sympy.sinh: 2 * sympy.cosh(c + d / 2) * sympy.sinh(d / 2),
            sympy.cosh: 2 * sympy.sinh(c + d / 2) * sympy.sinh(d / 2),
            sympy.tanh: sympy.sinh(d) / (sympy.cosh(y) * sympy.cosh(c)),
        }
        if node.func not in identities:
            raise _NoIdentityError
        return identities[node.func]

    def _keeps_sign(self, node: sympy.Expr, limit: sympy.Expr) -> bool:
        middle = node.xreplace({self._variable: MEDIANS[self._variable]})
        return bool((middle * (sympy.sign(limit) if limit in _INFINITE else limit)).is_nonnegative)


def _is_small_power(node: sympy.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _HIGHEST_POWER)
