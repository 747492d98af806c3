"""Any spelling of a function of y > 0, as a sum of products of a few kinds of factor.

The factors are powers of y, of exp(y^c), of 1 + b y^c with c > 0, and of their logarithms, and
erf and Bessel's I of a power of y. The function is smooth on an interval that starts at 0, so
1 + b y^c is positive wherever it has a power that is not whole.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable

import sympy

from lmomforge.derive.rules.densities.constants import Domain, factored, plain

y = sympy.Dummy("y", positive=True)

Powers = frozenset[tuple[sympy.Expr, sympy.Expr]]
"""The bases of a product, each with its exponent."""
Sum = dict[Powers, sympy.Expr]
"""Products, each with its coefficient."""

_ONE: Powers = frozenset()
_MOST_PRODUCTS = 40
_HIGHEST_MULTIPLIED = 12
_HYPERBOLIC = (sympy.sinh, sympy.cosh, sympy.tanh)


class UnknownFormError(Exception):
    """No rule knows this kind of function."""


def read(node: sympy.Expr, domain: Domain) -> Sum:
    """The function as a sum of products. Raises UnknownFormError if it is none."""
    if not node.has(y):
        return {_ONE: node} if node != 0 else {}
    if node == y:
        return _single(y)
    if node.is_Add:
        return _collected(pair for part in node.args for pair in read(part, domain).items())
    if node.is_Mul:
        return functools.reduce(_times, (read(part, domain) for part in node.args))
    if isinstance(node, _HYPERBOLIC):
        return read(node.rewrite(sympy.exp), domain)
    if isinstance(node, sympy.log):
        return _log(node.args[0], domain)
    if isinstance(node, sympy.erfc):
        return read(1 - sympy.erf(node.args[0]), domain)
    if isinstance(node, sympy.erf | sympy.besseli):
        return _call(node, domain)
    base, exponent = node.as_base_exp()
    if exponent.has(y):
        return _exp(exponent * sympy.log(base), domain)
    if not node.is_Pow:
        raise UnknownFormError
    if exponent.is_Integer and 0 < exponent <= _HIGHEST_MULTIPLIED:
        return functools.reduce(_times, [read(base, domain)] * int(exponent))
    return _raised(_product(base, domain), exponent, domain)


def _single(base: sympy.Expr, exponent: sympy.Expr = sympy.S.One) -> Sum:
    return {frozenset({(base, exponent)}): sympy.S.One}


def _collected(pairs: Iterable[tuple[Powers, sympy.Expr]]) -> Sum:
    found = defaultdict(list)
    for powers, coefficient in pairs:
        found[powers].append(coefficient)
    if len(found) > _MOST_PRODUCTS:
        raise UnknownFormError
    sums = {p: factored(sympy.Add(*cs)) if len(cs) > 1 else cs[0] for p, cs in found.items()}
    return {powers: coefficient for powers, coefficient in sums.items() if coefficient != 0}


def _times(first: Sum, second: Sum) -> Sum:
    return _collected(
        (_joined([*p, *q]), a * b) for p, a in first.items() for q, b in second.items()
    )


def _joined(pairs: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> Powers:
    found: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for base, exponent in pairs:
        found[base] = plain(found[base] + exponent)
    return frozenset((base, exponent) for base, exponent in found.items() if exponent != 0)


def _raised(product: Sum, exponent: sympy.Expr, domain: Domain) -> Sum:
    ((powers, coefficient),) = product.items()
    if not all(map(_is_positive, dict(powers))):
        raise UnknownFormError
    return {
        _joined((base, n * exponent) for base, n in powers): domain.power(coefficient, exponent)
    }


def _is_positive(base: sympy.Expr) -> bool:
    return bool(base == y or base.is_Add or isinstance(base, sympy.exp))


def _product(node: sympy.Expr, domain: Domain, may_join: bool = True) -> Sum:
    """The function as one product."""
    if node.is_Mul:
        return functools.reduce(_times, (_product(part, domain) for part in node.args))
    if node.is_Pow and node.has(y) and not node.exp.has(y):
        return _raised(_product(node.base, domain), node.exp, domain)
    terms = read(node, domain)
    if len(terms) == 1:
        return terms
    if len(terms) == 2 and all(set(dict(powers)) <= {y} for powers in terms):
        return _binomial(terms, domain)
    if may_join and (joined := factored(node)) != node:
        return _product(joined, domain, may_join=False)
    raise UnknownFormError


def _binomial(terms: Sum, domain: Domain) -> Sum:
    (p, first), (q, second) = ((_power_of_y(powers), c) for powers, c in terms.items())
    if not (sign := domain.sign(q - p)):
        raise UnknownFormError
    if sign < 0:
        p, first, q, second = q, second, p, first
    base = 1 + factored(second / first) * y ** plain(q - p)
    return {_joined([(y, p), (base, sympy.S.One)]): first}


def _power_of_y(powers: Powers) -> sympy.Expr:
    if not set(found := dict(powers)) <= {y}:
        raise UnknownFormError
    return found.get(y, sympy.S.Zero)


def _exp(exponent: sympy.Expr, domain: Domain) -> Sum:
    found = {_ONE: sympy.S.One}
    for powers, c in read(exponent, domain).items():
        base, n = next(iter(powers), (y, 0))
        if not powers:
            found = _times(found, {_ONE: sympy.exp(sympy.expand_mul(c))})
        elif len(powers) == 1 and isinstance(base, sympy.log) and n == 1:
            found = _times(found, _single(base.args[0], c))
        else:
            found = _times(found, _single(sympy.exp(y ** _power_of_y(powers)), c))
    return found


def _log(node: sympy.Expr, domain: Domain) -> Sum:
    ((powers, coefficient),) = _raised(_product(node, domain), sympy.S.One, domain).items()
    terms = [(_ONE, domain.log(coefficient))]
    for base, n in powers:
        logarithm = base.exp.as_base_exp() if isinstance(base, sympy.exp) else (sympy.log(base), 1)
        terms.append((_joined([logarithm]), n))
    return _collected(terms)


def _call(node: sympy.Expr, domain: Domain) -> Sum:
    *fixed, argument = node.args
    ((powers, coefficient),) = _product(argument, domain).items()
    if any(part.has(y) for part in fixed):
        raise UnknownFormError
    call = node.func(*fixed, coefficient * y ** _power_of_y(powers))
    factor, call = call.as_independent(y, as_Add=False)
    return {frozenset({(call, sympy.S.One)}): factor}


def as_power(monomial: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """b and c, in b y^c."""
    b, power = monomial.as_independent(y, as_Add=False)
    return b, power.as_base_exp()[1]
