"""The table of properties as formulas, at loc 0 and scale 1, each with where it holds.

They are those of the distribution where Q rises, and the functions of x hold inside the support.
"""

import contextlib
import itertools
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy

from lmomforge.core.arguments import Trim, is_whole
from lmomforge.core.properties import PROPERTIES, Argument, Property
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import x
from lmomforge.derive.formulas import facts, moments, primitives
from lmomforge.derive.formulas.integrands import sign_cases
from lmomforge.derive.formulas.primitives import EXPONENT, LEVEL
from lmomforge.derive.formulas.tidy import with_gammas_cancelled
from lmomforge.derive.rules.named import Unreduced
from lmomforge.derive.tails.conditions import condition

Closed = tuple[sympy.Expr, sympy.Basic]
"""A formula, and the condition under which it holds."""
_LONGEST_TIDIED = 120
_CALLS: dict[str, Callable[[Any], sympy.Expr]] = {
    "exp": sympy.exp,
    "log": sympy.log,
    "pow": lambda pair: pair[0] ** pair[1],
}


class _NotClosedError(Exception):
    """No rule reaches a primitive, or it exists for no member."""


class _Formulas:
    """The primitives of one sign case. It gathers the conditions of those that are called."""

    loc, scale = sympy.S.Zero, sympy.S.One

    def __init__(self, family: Family, case: Family, trim: Trim) -> None:
        self.family, self.case, self.trim = family, case, trim
        self.holds: sympy.Basic = sympy.true

    def _at(self, found: sympy.Expr | None, point: dict[sympy.Symbol, Any]) -> sympy.Expr:
        if found is None or found.has(Unreduced):
            raise _NotClosedError
        return found.xreplace(point)

    def _in_strip(self, found: sympy.Expr | None, exponent: Any) -> sympy.Expr:
        self.holds &= primitives.strip(self._at(found, {})).xreplace({EXPONENT: exponent})
        return self._at(found, {EXPONENT: exponent})

    def lmoment(self, order: int, trim: Trim) -> sympy.Expr:
        if not is_whole(trim):
            raise _NotClosedError
        self.holds &= condition(self.family, trim)
        if any(trim):
            self.holds &= moments.validity(self.case)
        return self._at(moments.formula(self.case, Quantity("lambda", order), trim), {})

    def quantile(self, level: Any) -> sympy.Expr:
        if level == sympy.S.Half and self.case.density and facts.symmetric(self.case) is sympy.true:
            return sympy.S.Zero
        return self._at(primitives.quantile(self.case), {LEVEL: level})

    def tail(self, point: Any, upper: bool) -> sympy.Expr:
        return self._at(primitives.tail(self.case, upper), {x: point})

    def pdf(self, point: Any) -> sympy.Expr:
        return self._at(primitives.pdf(self.case), {x: point})

    def partial_mean(self, level: Any, upper: bool) -> sympy.Expr:
        self.holds &= condition(self.family)
        return self._at(primitives.partial_mean(self.case, upper), {LEVEL: level})

    def power_mean(self, power: Any, shift: Any) -> sympy.Expr:
        return self._in_strip(primitives.power_mean(self.case), power)

    def exponential_mean(self, rate: Any) -> sympy.Expr:
        return self._in_strip(primitives.exponential_mean(self.case), rate)

    def entropy(self) -> sympy.Expr:
        return self._at(primitives.entropy(self.case), {})

    def mode(self) -> sympy.Expr:
        raise _NotClosedError

    def covariance(self, r: int, s: int) -> sympy.Expr:
        raise _NotClosedError  # `covariance.py` gives the whole matrix

    def number(self, value: Fraction) -> sympy.Expr:
        return sympy.Rational(value)

    def call(self, function: str, value: Any) -> sympy.Expr:
        return _CALLS[function](value)

    def ratio(self, above: Any, below: Any, name: str) -> sympy.Expr:
        if below == 0:
            raise _NotClosedError
        return above / below


def _tidied(formula: sympy.Expr) -> sympy.Expr:
    """The shortest of a few spellings."""
    if isinstance(formula := sympy.piecewise_fold(formula), sympy.Piecewise):
        return sympy.Piecewise(*((_tidied(value), test) for value, test in formula.args))
    if sympy.count_ops(formula) > _LONGEST_TIDIED:
        return formula
    formula = formula.replace(sympy.erf, lambda y: sympy.erf(sympy.expand_mul(y)))
    spellings = [formula]
    stepped = formula.replace(lambda e: isinstance(e, sympy.gamma | sympy.polygamma), _stepped_down)
    for start in {formula, with_gammas_cancelled(formula), stepped}:
        spread = sympy.expand_mul(sympy.expand_log(start), deep=start.has(sympy.polygamma))
        calls = [*spread.atoms(sympy.polygamma, sympy.log), sympy.EulerGamma]
        for own in (start, sympy.together(start), spread):
            spellings += [own, sympy.powsimp(sympy.factor_terms(own))]
        by_call = sympy.collect(spread, sorted(calls, key=str), sympy.factor_terms, evaluate=False)
        alike = sympy.sift(by_call, by_call.get)
        spellings.append(sympy.Add(*(c * call for call, c in by_call.items())))
        spellings.append(sympy.Add(*(c * sympy.Add(*group) for c, group in alike.items())))
    return min(spellings, key=lambda own: (sympy.count_ops(own), str(own)))


def _stepped_down(call: sympy.Expr) -> sympy.Expr:
    """A gamma or polygamma function of y + 1 by that of y, for a positive parameter y."""
    shift, y = call.args[-1].as_coeff_Add()
    return sympy.expand_func(call) if shift == 1 and y.is_Symbol and y.is_positive else call


def _closed(family: Family, trim: Trim, define: Callable[[_Formulas], sympy.Expr]) -> Closed | None:
    general = {symbol.name: symbol for symbol in family.symbols}
    branches, conditions = [], []
    with contextlib.suppress(_NotClosedError):
        for test, case in sign_cases(family):
            own, back = _Formulas(family, case, trim), {s: general[s.name] for s in case.symbols}
            branches.append((_tidied(define(own)).xreplace(back), test))
            conditions.append((own.holds.xreplace(back), test))
        found = sympy.Piecewise(*branches)
        holds = conditions[0][0] if len({c for c, _ in conditions}) == 1 else _by_case(conditions)
        if holds is not sympy.false and not found.has(sympy.zoo, sympy.nan):
            return found, holds
    return None


def _by_case(conditions: list[tuple[sympy.Basic, sympy.Basic]]) -> sympy.Basic:
    return sympy.Piecewise(*conditions).rewrite(sympy.ITE).to_nnf()


def formula(family: Family, quantity: Quantity, trim: Trim = (0, 0)) -> Closed | None:
    """A property whose arguments are numbers, if it has a closed form."""
    return _closed(family, trim, quantity.defined)


def general(
    family: Family, row: Property, trim: Trim = (0, 0)
) -> tuple[list[sympy.Symbol], Closed] | None:
    """The letters for a property's arguments, and its closed form in them."""
    if any(argument.is_whole for argument in row.arguments):
        return None
    letters = [_letter(family, argument) for argument in row.arguments]
    found = _closed(family, trim, lambda own: row.define(own, *letters))
    return (letters, found) if found else None


def _letter(family: Family, argument: Argument) -> sympy.Symbol:
    taken = {parameter.name for parameter in family.parameters}
    names = itertools.chain([argument.letter], "vwy", (f"y{n}" for n in itertools.count()))
    return sympy.Symbol(next(name for name in names if name not in taken), real=True)


def entries(family: Family, trim: Trim = (0, 0)) -> list[tuple[str, sympy.Expr, sympy.Basic]]:
    """The name, the formula and the condition of each property that has a closed form."""
    found = []
    for row in PROPERTIES.values():
        if closed := general(family, row, trim):
            letters = ",".join(map(str, closed[0]))
            found.append((f"{row.name}({letters})" if letters else row.name, *closed[1]))
    return found
