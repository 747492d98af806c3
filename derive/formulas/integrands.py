"""Cutting a power of Q into terms that the rules integrate."""

import contextlib
import functools
from math import comb
from typing import NamedTuple

import sympy

from lmomforge.derive import rules
from lmomforge.derive.declare.domains import narrowed
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import limit_of
from lmomforge.derive.declare.splices import is_spliced
from lmomforge.derive.declare.variables import u
from lmomforge.derive.formulas.normal_form import mirror_sum, normal_form, respellings
from lmomforge.derive.formulas.tidy import split_off
from lmomforge.derive.rules.base import Reduction, Span
from lmomforge.derive.rules.densities.functions import quantile_form
from lmomforge.derive.rules.densities.parts import parts
from lmomforge.errors import Error, UndecidedError

_MOST_TERMS = 500


class Piece(NamedTuple):
    """A term of the integrand, with the rule for it if there is one."""

    coefficient: sympy.Expr
    kernel: sympy.Expr
    span: Span
    reduction: Reduction | None


@functools.cache
def pieces(family: Family, power: int = 1) -> list[Piece]:
    """The terms of Q^power."""
    left, right = family.sides
    spans = {Span.WHOLE: left} if left == right else {Span.LEFT: left, Span.RIGHT: right}
    return [
        piece for span, side in spans.items() for piece in _cut(side, power, family.variable, span)
    ]


def _cut(side: sympy.Expr, power: int, variable: sympy.Symbol, span: Span) -> list[Piece]:
    if variable == u and span is not Span.WHOLE:
        # A half of (0, 1) is stretched to the whole, and so is the weight.
        line = (u + int(span is Span.RIGHT)) / 2
        whole = _cut(side.xreplace({u: line}), power, u, Span.WHOLE)
        return [Piece(c, k, span, r and r.on_part(line)) for c, k, _, r in whole]
    if is_spliced([side]):
        return [Piece(sympy.S.One, side**power, span, None)]
    form = normal_form(side, variable)
    if comb(len(split_off(form, variable)) + power - 1, power) > _MOST_TERMS:
        return [Piece(sympy.S.One, side**power, span, None)]
    return [
        piece
        for kernel, coefficient in split_off(form**power, variable).items()
        for piece in _reduced(coefficient, kernel, variable, span)
    ]


def _reduced(
    coefficient: sympy.Expr, kernel: sympy.Expr, variable: sympy.Symbol, span: Span
) -> list[Piece]:
    constant = kernel == 1 and span is Span.WHOLE
    if reduction := rules.reduce(kernel, u if constant else variable, span):
        return [Piece(coefficient, kernel, span, reduction)]
    # The kernel itself comes last: roots may have multiplied into a sum, which can be cut again.
    for spelling, other in [*respellings(kernel, variable), (kernel, variable)]:
        terms = split_off(spelling, other).items()
        found = [Piece(coefficient * c, k, span, rules.reduce(k, other, span)) for k, c in terms]
        if all(piece.reduction for piece in found):
            return found
    return [Piece(coefficient, kernel, span, None)]


@functools.cache
def is_odd(piece: Piece, variable: sympy.Symbol) -> bool:
    """Whether a term with no rule is odd about the median, so that an even weight makes it 0."""
    if piece.reduction or piece.span is not Span.WHOLE or is_spliced([piece.kernel]):
        return False
    return bool(mirror_sum(piece.kernel, piece.kernel, variable) == 0)


def is_reduced(family: Family, power: int = 1) -> bool:
    """Whether every term has a rule."""
    if family.density:
        return bool(parts(family) or reduced_quantile(family))
    return all(piece.reduction for piece in pieces(family, power))


@functools.cache
def reduced_quantile(family: Family) -> Family | None:
    """A density's family as one that is given by Q, if the rules integrate that."""
    with contextlib.suppress(UndecidedError):
        if (other := quantile_form(family)) and is_reduced(other):
            return other
    return None


def _may_need_sign(family: Family, symbol: sympy.Symbol) -> bool:
    """In a density, that of a parameter in an exponent, or in a test for a piece."""
    if not family.density:
        return True
    pieces = family.density.pieces
    powers = (power for piece in pieces for power in piece.pdf.atoms(sympy.Pow))
    return any(p.when.has(symbol) for p in pieces) or any(p.exp.has(symbol) for p in powers)


@functools.cache
def sign_cases(family: Family) -> list[tuple[sympy.Basic, Family]]:
    """The family whole or, if the rules need one parameter's sign, on each side of 0 and at it."""
    if is_reduced(family):
        return [(sympy.true, family)]
    for index, symbol in enumerate(family.symbols):
        parameter = family.parameters[index]
        if not (parameter.lower < 0 < parameter.upper and _may_need_sign(family, symbol)):
            continue
        above, below = (
            family.with_parameters(
                [narrowed(p, sign) if p is parameter else p for p in family.parameters]
            )
            for sign in (1, -1)
        )
        if is_reduced(above) and is_reduced(below):
            try:
                at_zero = limit_of(family, ((symbol, sympy.S.Zero),))
            except Error:
                if not family.density:
                    raise
                return [(symbol > 0, above), (sympy.true, below)]
            return [(symbol > 0, above), (symbol < 0, below), (sympy.true, at_zero)]
    return [(sympy.true, family)]
