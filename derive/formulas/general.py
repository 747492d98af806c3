"""Formulas in which the order, the trims or the rank are letters, at loc 0 and scale 1."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

import sympy
from sympy import Expr

from lmomforge.derive.declare.branches import branches
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import divisors, limit_of
from lmomforge.derive.formulas.general_terms import (
    INDEX,
    Term,
    Way,
    gathered,
    kernels,
    terms,
)
from lmomforge.derive.formulas.general_terms import NoGeneralFormula as NoGeneralFormula
from lmomforge.derive.formulas.integrands import pieces, reduced_quantile, sign_cases
from lmomforge.derive.rules.letters import Kernel
from lmomforge.derive.tails.conditions import condition
from lmomforge.errors import Error

Letter: TypeAlias = Expr | Fraction | int
Parts = list[tuple[Expr, Kernel]]

_MOST_TERMS = 400
_SINGULAR = (sympy.nan, sympy.zoo)


@dataclass(frozen=True)
class General:
    """A multiple of lambda_r at a trim. So are beta_r and E[X(i:n)], with r = 1."""

    family: Family
    r: Expr
    trim: tuple[Expr, Expr]
    multiple: Expr = sympy.S.One
    way: Way = Way.SHORTEST

    @functools.cached_property
    def formula(self) -> Expr:
        """As a paper prints it: where it is 0/0, or has poles that cancel, the limit is meant."""
        return self._by_cases(self.family, complete=False)

    @functools.cached_property
    def everywhere(self) -> Expr:
        """The same with branches for such members, so that numbers can be put in."""
        return self._by_cases(self.family, complete=True)

    @property
    def whole(self) -> tuple[Expr, ...]:
        """The trims that must be whole numbers. Any other may be real."""
        found = (term for _, case in _cases(self.family) for term in self._terms(kernels(case)))
        needed = {term.whole for term in found if not term.whole.is_number}
        return tuple(sorted(needed, key=sympy.default_sort_key))

    @functools.cached_property
    def condition(self) -> sympy.Basic:
        """Where the moment exists, and the formula gives it."""
        trim = (_as_number(self.trim[0]), _as_number(self.trim[1]))
        real = (sympy.Implies(test, _holds(case)).to_nnf() for test, case in _cases(self.family))
        return sympy.And(condition(self.family, trim), *_renamed(real, self.family))

    @functools.cached_property
    def _index(self) -> sympy.Symbol:
        letters = sympy.Tuple(self.r, *self.trim, *self.family.symbols).free_symbols
        taken = {symbol.name for symbol in letters}
        names = itertools.chain("jmlv", (f"j{number}" for number in itertools.count(1)))
        return sympy.Symbol(next(name for name in names if name not in taken))

    def _terms(self, parts: Parts) -> list[Term]:
        parts = [(self.multiple * c, self.way.of(kernel)) for c, kernel in parts]
        found = list(terms(parts, self.r, self.trim))
        for term in found:
            if term.whole.is_number and not term.whole.is_Integer:
                raise NoGeneralFormula(
                    f"{self.family.name} has no finite formula at this trim: {term.whole} would"
                    " have to be a whole number, since it counts the terms of a sum."
                )
        return found

    def _by_cases(self, family: Family, complete: bool) -> Expr:
        cases = [(self._of_case(case, complete), test) for test, case in _cases(family)]
        (joined,) = _renamed([sympy.Piecewise(*cases[:-1], (cases[-1][0], True))], self.family)
        return joined

    def _of_case(self, case: Family, complete: bool) -> Expr:
        parts = self._at_poles(kernels(case), complete)
        formulas = [(gathered(self._terms(found), self._index), test) for found, test in parts]
        if sympy.Piecewise(*formulas).has(*_SINGULAR):
            raise NoGeneralFormula(
                f"{case.name} has no such formula here: a term of Q has no finite integral."
            )
        limits = self._limits(case, formulas[-1][0]) if complete else ()
        return sympy.Piecewise(*limits, *formulas)

    def _at_poles(self, parts: Parts, complete: bool) -> list[tuple[Parts, sympy.Basic]]:
        """The kernels at each set of poles that the trim can cancel, and last those elsewhere."""
        ways = []
        for coefficient, kernel in parts:
            own = [((coefficient, kernel), sympy.true)]
            if kernel.pole and (complete or kernel.pole[0].is_number):
                y, power = kernel.pole
                far = self.trim[1] if kernel.line.is_Symbol else self.trim[0]
                test = sympy.And(far != 0, y <= 0, sympy.Eq(y, sympy.floor(y)))
                if test is not sympy.false:
                    own.insert(0, ((coefficient, replace(kernel, power=power)), test))
            ways.append(own)
        return [
            ([part for part, _ in chosen], sympy.And(*(test for _, test in chosen)))
            for chosen in itertools.product(*ways)
        ]

    def _limits(self, case: Family, formula: Expr) -> Iterator[tuple[Expr, sympy.Basic]]:
        """The formula where Q is itself only a limit, if it has no value there."""
        for symbol, parameter in zip(case.symbols, case.parameters, strict=True):
            roots = (sympy.roots(d, symbol) for d in divisors(case) if d.free_symbols == {symbol})
            for root in sorted({root for found in roots for root in found if root.is_Rational}):
                is_member = parameter.admits(Fraction(root.p, root.q))
                if is_member and formula.xreplace({symbol: root}).has(*_SINGULAR):
                    try:
                        limit = self._by_cases(limit_of(case, ((symbol, root),)), complete=True)
                    except Error:
                        continue
                    yield limit, sympy.Eq(symbol, root)


def lmoment(family: Family, r: Letter, trim: tuple[Letter, Letter] = (0, 0)) -> General:
    """lambda_r. If r is a letter, the formula is for every r >= 2."""
    return _checked(General(family, sympy.S(r), (sympy.S(trim[0]), sympy.S(trim[1]))))


def order_mean(family: Family, i: Letter, n: Letter) -> General:
    """E[X(i:n)], which is lambda_1 with all the other observations trimmed."""
    return lmoment(family, 1, (sympy.S(i) - 1, sympy.S(n) - sympy.S(i)))


def pwm(family: Family, r: Letter) -> General:
    """beta_r, which is the mean of the largest of r + 1 observations, over r + 1."""
    order = sympy.S(r)
    return _checked(General(family, sympy.S.One, (order, sympy.S.Zero), 1 / (order + 1)))


def combination(
    case: Family, r: int, trim: tuple[Fraction | int, Fraction | int]
) -> list[tuple[Expr, Expr]] | None:
    """lambda_r of one sign case at real trims, as a sum of products, if it has a closed form."""
    general = General(case, sympy.S(r), (sympy.S(trim[0]), sympy.S(trim[1])))
    try:
        found = general._terms(general._at_poles(kernels(case), complete=False)[0][0])
    except NoGeneralFormula:
        return None
    if any(term.last > _MOST_TERMS for term in found):
        return None
    products = [
        (term.factor, term.summand.xreplace({INDEX: sympy.Integer(j)}))
        for term in found
        for j in range(term.last + 1)
    ]
    return None if sympy.Tuple(*products).has(*_SINGULAR) else products


def written_out(formula: Expr) -> Expr:
    """A formula that has been given numbers for its letters, with its sums term by term."""

    def added(summand: Expr, limits: sympy.Tuple) -> Expr:
        index, first, last = limits
        return sympy.Add(*(summand.xreplace({index: sympy.S(j)}) for j in range(first, last + 1)))

    return formula.replace(sympy.Sum, added)


def _checked(general: General) -> General:
    """The same, unless it has no formula."""
    _ = general.formula
    return general


def _cases(family: Family) -> list[tuple[sympy.Basic, Family]]:
    """The first that applies counts."""
    if found := branches(family):
        return [(test & inner, case) for test, branch in found for inner, case in _cases(branch)]
    return sign_cases(family)


def _holds(case: Family) -> sympy.Basic:
    given = reduced_quantile(case) if case.density else case
    assert given
    return sympy.And(*(piece.reduction.holds for piece in pieces(given) if piece.reduction))


def _renamed(expressions: Iterable[Expr], family: Family) -> list[Expr]:
    """With the family's own symbols for those of its cases, which carry a sign."""
    own = {symbol.name: symbol for symbol in family.symbols}
    return [
        e.xreplace({s: own.get(s.name, s) for s in e.free_symbols if not s.is_Dummy})
        for e in expressions
    ]


def _as_number(side: Expr) -> Letter:
    if not side.is_Rational:
        return side
    return int(side) if side.is_Integer else Fraction(side.p, side.q)
