"""Sums of terms, and their arrangement into the shape that a paper would print."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable

import sympy

from lmomforge.derive.rules.densities.rational import factor as in_factors
from lmomforge.derive.rules.densities.rational import fractions

Terms = dict[sympy.Expr, sympy.Expr]
"""A sum, as a map from each distinct factor to its coefficient, in order of first appearance."""

_MOST_DENOMINATORS = 4
_MOST_STEPS = 6


def split_off(expression: sympy.Expr, variable: sympy.Symbol) -> Terms:
    """Multiply out sums that hold `variable`; map each kernel in it to its coefficient."""
    terms: Terms = defaultdict(lambda: sympy.S.Zero)
    for term in _multiplied_out(expression, lambda part: part.has(variable)):
        coefficient, kernel = term.as_independent(variable, as_Add=False)
        terms[kernel] += coefficient
    return {kernel: coefficient for kernel, coefficient in terms.items() if coefficient != 0}


def by_special_function(expressions: Iterable[sympy.Expr], joined: bool = False) -> Terms:
    """Write a sum as rational functions of the parameters times products of other functions.

    To have them `joined` over one denominator suits the long ones that come from a density.
    """
    groups = defaultdict(list)
    for expression in expressions:
        for term in _multiplied_out(expression, lambda part: not _is_rational(part)):
            rational, special = sympy.sift(sympy.Mul.make_args(term), _is_rational, binary=True)
            groups[sympy.Mul(*special)].append(sympy.Mul(*rational))
    terms = {
        special: _joined(parts) if joined else _tidy_rational(sympy.Add(*parts))
        for special, parts in groups.items()
    }
    return {special: coefficient for special, coefficient in terms.items() if coefficient != 0}


def arranged(terms: Terms) -> sympy.Expr:
    """Add the terms, bracketing those that share a coefficient and taking out common factors."""
    groups = defaultdict(list)
    for special, coefficient in terms.items():
        number, shared = coefficient.as_coeff_Mul()
        groups[shared].append(number * special)
    total = _factored([product(shared, _factored(parts)) for shared, parts in groups.items()])
    return without_leading_minus(total)


def tidy(expression: sympy.Expr, joined: bool = False) -> sympy.Expr:
    """Collect and arrange an expression."""
    return arranged(by_special_function([expression], joined))


def is_arithmetic(expression: sympy.Expr) -> bool:
    """Whether it has no function, named constant or root."""
    return not expression.atoms(sympy.Function, sympy.NumberSymbol) and all(
        power.exp.is_Integer for power in expression.atoms(sympy.Pow)
    )


def _is_rational(expression: sympy.Expr) -> bool:
    if not expression.free_symbols or expression.is_Symbol:
        return True
    if expression.is_Pow:
        return bool(expression.exp.is_Integer) and _is_rational(expression.base)
    return (expression.is_Add or expression.is_Mul) and all(map(_is_rational, expression.args))


def _multiplied_out(
    expression: sympy.Expr, opens: Callable[[sympy.Expr], bool]
) -> list[sympy.Expr]:
    """The terms of an expression, multiplying out only the parts that `opens` accepts."""
    if not opens(expression):
        return [expression]
    if expression.is_Add:
        return [term for part in expression.args for term in _multiplied_out(part, opens)]
    if expression.is_Mul:
        choices = itertools.product(*(_multiplied_out(part, opens) for part in expression.args))
        return [sympy.Mul(*factors) for factors in choices]
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 1:
        terms, n = _multiplied_out(expression.base, opens), int(expression.exp)
        return [
            ways * sympy.Mul(*map(sympy.Pow, terms, powers))
            for powers, ways in sympy.multinomial_coefficients(len(terms), n).items()
        ]
    return [expression]


def _joined(products: list[sympy.Expr]) -> sympy.Expr:
    if not any(product.free_symbols for product in products):
        return _tidy_rational(sympy.Add(*products))
    terms = (term for product in products for term in _multiplied_out(product, _has_fractions))
    return _factored(fractions(terms))


def _has_fractions(part: sympy.Expr) -> bool:
    """Whether this is, or is a multiple of, a sum whose terms have divisors of their own."""
    if part.is_Mul:
        return any(map(_has_fractions, part.args))
    factors = (factor for term in part.args for factor in sympy.Mul.make_args(term))
    return bool(part.is_Add) and any(
        f.is_Pow and f.base.is_Add and f.exp.is_negative for f in factors
    )


def _tidy_rational(expression: sympy.Expr) -> sympy.Expr:
    symbols = sorted(expression.free_symbols, key=str)
    if not symbols or (len(symbols) > 1 and expression.is_polynomial(*symbols)):
        # A polynomial in many coefficients reads best term by term, each constant gathered.
        groups = defaultdict(list)
        for term in sympy.Add.make_args(sympy.expand(expression)):
            constant, monomial = (
                term.as_independent(*symbols, as_Add=False) if symbols else (term, 1)
            )
            groups[monomial].append(constant)
        return _factored([product(_factored(parts), m) for m, parts in groups.items()])
    if len(symbols) > 1 and len(apart := _by_denominator(expression)) > 1:
        return _factored(list(map(_tidy_rational, apart)))
    # FLINT cancels far more quickly, and SymPy then settles the signs.
    cancel = in_factors if is_arithmetic(expression) else sympy.cancel
    return sympy.factor(cancel(expression))


def _by_denominator(expression: sympy.Expr) -> list[sympy.Expr]:
    """Keep apart fractions in different parameters, which are long and cancel when joined."""
    groups = defaultdict(list)
    for term in _multiplied_out(expression, lambda part: part.is_Add or part.is_Mul):
        below = sympy.denom(term)
        shared = [f.as_base_exp()[0] for f in sympy.Mul.make_args(below) if len(f.free_symbols) > 1]
        monic = frozenset(factor.as_poly().monic() for factor in shared)
        groups[frozenset(below.free_symbols), monic].append(term)
    parts: list[list[sympy.Expr]] = []
    for (symbols, _), terms in groups.items():
        alike = sympy.sift(terms, lambda term: sympy.denom(term).as_coeff_Mul()[1])
        many = len(symbols) > 1 and len(alike) > _MOST_DENOMINATORS
        parts += alike.values() if many else [terms]
    return [sympy.Add(*terms) for terms in parts]


def _factored(terms: list[sympy.Expr]) -> sympy.Expr:
    """The sum of the terms, with what they all share taken outside."""
    terms = [term for term in terms if term != 0]
    if len(terms) < 2:
        return sympy.Add(*terms)
    numbers, rests = zip(*(term.as_coeff_Mul() for term in terms), strict=True)
    common = _common_powers(rests)
    content = sympy.gcd_list(numbers) * (-1 if all(number < 0 for number in numbers) else 1)
    inside = [product(n / content, rest / common) for n, rest in zip(numbers, rests, strict=True)]
    return product(content, common, sympy.Add(*inside))


def _common_powers(products: Iterable[sympy.Expr]) -> sympy.Expr:
    """The highest power of each base that every product holds."""
    tables = []
    for product in products:
        pairs = (factor.as_base_exp() for factor in sympy.Mul.make_args(product))
        tables.append({(base, e.as_coeff_Mul()[1]): e.as_coeff_Mul()[0] for base, e in pairs})
    common = sympy.S.One
    for base, unit in set.intersection(*map(set, tables)):
        multiples = [table[base, unit] for table in tables]
        if min(multiples) * max(multiples) > 0 and (
            len(set(multiples)) == 1 or not base.is_Function
        ):
            common *= base ** (unit * min(multiples, key=abs))
    return common


def without_leading_minus(expression: sympy.Expr) -> sympy.Expr:
    """Turn -(k - 1) y into (1 - k) y."""
    number, rest = expression.as_coeff_Mul()
    if number < 0 and rest.is_Mul:
        for factor in rest.args:
            if factor.is_Add and any(term.could_extract_minus_sign() for term in factor.args):
                return product(-number, rest / factor, -factor)
    return expression


def product(*factors: sympy.Expr) -> sympy.Expr:
    """A product in which a number is not spread over a bracket, as SymPy's would be."""
    pairs = [sympy.S(factor).as_coeff_Mul() for factor in factors]
    number, rest = sympy.Mul(*(n for n, _ in pairs)), sympy.Mul(*(r for _, r in pairs))
    if rest.is_Add and abs(number) not in (0, 1):
        return sympy.Mul(number, rest, evaluate=False)
    return number * rest


def with_gammas_cancelled(expression: sympy.Expr) -> sympy.Expr:
    """Write gamma(y + 2)/gamma(y) as y (y + 1), and y^a y^(1 - a) as y, wherever they stand."""

    def shortened(term: sympy.Expr) -> sympy.Expr:
        for above, below in itertools.permutations(term.args, 2):
            if isinstance(above, sympy.gamma) and isinstance(1 / below, sympy.gamma):
                (start,) = (1 / below).args
                step = above.args[0] - start
                if step.is_Integer and abs(step) <= _MOST_STEPS and {above, below} <= {*term.args}:
                    term *= sympy.rf(start, step) / (above * below)
        bases = [f.base for f in term.args if f.is_Pow and not f.exp.is_number]
        return sympy.powsimp(term, combine="exp") if len(set(bases)) < len(bases) else term

    return expression.replace(lambda part: part.is_Mul, shortened)
