"""Q, its terms, its slope and its inverse as routines for doubles."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import sympy

from lmomforge.derive.declare.branches import branches
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.splices import is_spliced, outermost, splice_of
from lmomforge.derive.declare.variables import u
from lmomforge.derive.formulas import cdf
from lmomforge.derive.numeric.gamma_primitives import with_normals
from lmomforge.derive.numeric.naming import Names, finished
from lmomforge.derive.numeric.rounding import fold_constants
from lmomforge.derive.numeric.routine import Assign, Output, Routine
from lmomforge.derive.numeric.stretches import Values, spliced
from lmomforge.derive.tails.remainders import steady
from lmomforge.derive.tails.rewriting import log, split, stable
from lmomforge.derive.tails.spellings import spellings
from lmomforge.derive.tails.symbols import VARYING, Exp, base, box_cox, exprel, log_exprel, value
from lmomforge.errors import Error

Term = tuple[sympy.Expr, sympy.Expr]
"""factor * exp(exponent)."""

_SMALL_RATE = sympy.Rational(1, 4)


def _everywhere(family: Family, order: int, write: Callable[[sympy.Expr], Values]) -> Values:
    """What is written from the stable form of Q (order 0) or of its slope, on each stretch."""
    return spliced(family, lambda *stretch: write(_stable(family, order, *stretch)))


def _stable(family: Family, order: int, formula: sympy.Expr, side: int) -> sympy.Expr:
    node = _slope(formula, family.variable) if order else formula
    if formula == outermost(family.sides[side], side):
        return steady(family, node, side)
    return stable(node, family.variable, side)


def _slope(formula: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """The derivative, in which (a f + a g)/a is f + g, since a may be 0."""

    def cancelled(product: sympy.Expr) -> sympy.Expr:
        constant, rest = product.as_independent(variable, as_Add=False)
        divisor = sympy.denom(constant)
        sums = (factor for factor in sympy.Mul.make_args(rest) if factor.is_Add)
        for total in () if divisor.is_nonzero else sums:
            terms = [term / divisor for term in total.args]
            if not any(sympy.denom(t.as_independent(variable)[0]).free_symbols for t in terms):
                return constant * divisor * (rest / total) * sympy.Add(*terms)
        return product

    return formula.diff(variable).replace(lambda node: node.is_Mul, cancelled)


def _by_member(family: Family, write: Callable[[Family], list[sympy.Expr]]) -> list[sympy.Expr]:
    """Values of a routine, each from the spelling of Q that keeps the member's digits."""
    others = spellings(family)
    found = write(others[-1].family if branches(family) else family)
    for test, case, _ in reversed(others):
        pairs = itertools.zip_longest(write(case), found, fillvalue=sympy.S.Zero)
        found = [sympy.Piecewise((own, test), (rest, True)) for own, rest in pairs]
    return found


def _with_offsets(family: Family, routine: Routine) -> Routine:
    """Offsets are variables, since a product that was multiplied into one would cancel."""
    meanings = (pair for spelling in spellings(family) for pair in spelling.meanings.items())
    offsets = (Assign(name, fold_constants(meaning)) for name, meaning in meanings)
    return replace(routine, body=(*offsets, *routine.body))


def terms_routine(family: Family) -> Routine:
    """Q as a sum of terms, none of which overflows or cancels inside."""
    values = _by_member(family, _terms)
    summary = "Yield the terms of Q, each as (factor, exponent) for factor*exp(exponent)."
    pairs = (values[i : i + 2] for i in range(0, len(values), 2))
    return _with_offsets(family, _routine("quantile_terms", family.symbols, summary, *pairs))


def _terms(family: Family) -> list[sympy.Expr]:
    """The factor and the exponent of each term, one after another."""

    def halves(total: sympy.Expr) -> Values:
        return [
            half for term in sympy.Add.make_args(total) for part in _parts(term) for half in part
        ]

    return _everywhere(family, 0, halves)


def _parts(term: sympy.Expr) -> list[Term]:
    """(exp(s y) - 1)/s is one term for small s. Otherwise the constant would hide the rest."""
    for call in (part for part in sympy.Mul.make_args(term) if part.func == exprel):
        rate, y = sympy.factor_terms(call.args[0]).as_independent(*VARYING, as_Add=False)
        if not (size := sympy.cancel(term / call / y)).has(*VARYING):
            small = abs(rate) < _SMALL_RATE
            factor, exponent = (
                sympy.Piecewise((whole, small), (apart, True))
                for whole, apart in zip(split(term), (size / rate, rate * y), strict=True)
            )
            constant = sympy.Piecewise((0, small), (-size / rate, True))
            return [(factor, exponent), (constant, sympy.S.Zero)]
    return [split(term)]


def value_routine(family: Family) -> Routine:
    """Q itself."""
    values = _by_member(family, lambda case: _everywhere(case, 0, lambda q: [_plain(q)]))
    return _with_offsets(family, _routine("quantile", family.symbols, "Return Q.", values))


def derivative_routine(family: Family) -> Routine:
    """The slope of Q in the family's own variable, as factor * exp(exponent)."""
    summary = f"Return dQ/d{family.variable} as (factor, exponent), for factor*exp(exponent)."
    values = _by_member(family, _derivative)
    return _with_offsets(family, _routine("derivative", family.symbols, summary, values))


def _derivative(family: Family) -> list[sympy.Expr]:
    return _everywhere(family, 1, lambda slope: list(map(_plain, split(slope, zeros=True))))


def inverse_routine(family: Family) -> Routine | None:
    """The base at which an increasing Q has a value, or None if there is no closed form."""
    roots = {cdf.root(family, side) for side in (0, 1)}
    root = roots.pop()
    if roots or root is None or root.has(sympy.LambertW, sympy.erfinv, sympy.uppergamma):
        return None
    found = _logit(root) if family.variable == u else stable(root, family.variable)
    if found is None:
        return None
    argument = sympy.Symbol("value", real=True)
    summary = "Return the base at which Q has a value inside its range."
    result = _plain(found).xreplace({value: argument})
    return _routine("inverse", (argument, *family.symbols), summary, [result])


def slope_routine(family: Family) -> Routine | None:
    """Polynomials with the sign of Q' on each side, if the family may fold back."""
    if not family.may_fold:
        return None
    if branches(family) or is_spliced(family.sides):
        raise Error("may_fold needs one formula for all members, with no Piecewise.")
    body = []
    for slope in _slopes(family):
        if family.variable == u or (polynomial := split(slope)[0].as_poly(base)) is None:
            raise Error("may_fold needs a slope whose sign is that of a polynomial in z or x.")
        body.append(Output(tuple(map(fold_constants, polynomial.all_coeffs()))))
    summary = (
        f"Yield polynomials in {family.variable}, highest power first, with the sign of Q' below"
        " and above 0."
    )
    return Routine("slopes", family.symbols, summary, tuple(body))


def visibly_increasing(family: Family) -> bool:
    """Whether the rewritten slope is made of positive parts."""
    if branched := branches(family):
        return all(visibly_increasing(branch) for _, branch in branched)
    return all(slope.is_positive for slope in _slopes(family))


def _slopes(family: Family) -> list[sympy.Expr]:
    return [
        _stable(family, 1, formula, index)
        for index, side in enumerate(family.sides)
        for formula in splice_of(side).formulas
    ]


def _routine(
    name: str, arguments: tuple[sympy.Symbol, ...], summary: str, *outputs: list[sympy.Expr]
) -> Routine:
    folded = (fold_constants(with_normals(sympy.Tuple(*output)), named=True) for output in outputs)
    lines = [Output(tuple(values.xreplace({Exp(0): sympy.S.One}))) for values in folded]
    return Routine(name, arguments, summary, finished(lines, Names()))


def _logit(level: sympy.Expr) -> sympy.Expr | None:
    """log(u/v), from whichever of u and v is a product, or else from both."""
    for sign, side in ((1, level), (-1, 1 - level)):
        if not side.is_Add:
            log_p = log(stable(side, u, inner=True))
            if log_p.is_Add:
                return None  # a sum of logarithms would cancel as p nears 1
            # log(1 - p) is log(-log p) + log_exprel(log p).
            return sign * (log_p - log(-log_p) - log_exprel(log_p))
    if len(calls := level.atoms(sympy.atan)) != 1:
        return None
    # pi/2 + atan(y) is the angle of the point (-y, 1).
    (call,) = calls
    left, right = (sympy.atan2(1, sign * call.args[0], evaluate=False) for sign in (-1, 1))
    below = sympy.expand_mul(level.xreplace({call: left - sympy.pi / 2}))
    above = sympy.expand_mul((1 - level).xreplace({call: sympy.pi / 2 - right}))
    return sympy.log(below, evaluate=False) - sympy.log(above, evaluate=False)


def _plain(node: sympy.Expr) -> sympy.Expr:
    """Polynomials by Horner's rule, and y exprel(k y) in a form that holds at infinite y."""
    if (
        node.is_Add
        and not node.atoms(sympy.Function)
        and node.is_polynomial(base)
        and node.free_symbols & set(VARYING) == {base}
    ):
        total = sympy.S.Zero
        for coefficient in sympy.Poly(node, base).all_coeffs():
            total = total * base + coefficient
        return total
    if node.is_Mul:
        for call in (part for part in node.args if part.func == exprel):
            rate, y = sympy.factor_terms(call.args[0]).as_independent(*VARYING, as_Add=False)
            rest = sympy.factor_terms(node / call / y)
            rest = sympy.cancel(rest) if y.is_Add and sympy.denom(rest).has(*VARYING) else rest
            if not sympy.denom(rest).has(*VARYING):
                return _plain(rest) * box_cox(y, rate)
    return node.func(*map(_plain, node.args)) if node.is_Add or node.is_Mul else node
