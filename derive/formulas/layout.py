"""Equations in LaTeX, broken into rows that fit a given width."""

import textwrap
from dataclasses import dataclass, field

import sympy
from sympy.core.function import AppliedUndef

from lmomforge.derive.formulas.naming import Glossary, replaced
from lmomforge.derive.formulas.printers import Names, latex, ordered_terms, side_by_side
from lmomforge.derive.formulas.tidy import product
from lmomforge.derive.formulas.widths import width

Pieces = list[str]
"""Parts of a formula, between which a row may end."""

_TIMES = r"\times "
"""It starts a factor, and is kept only where that starts a row."""
_INDENT = r"\qquad "
_MARGIN = 7
"""The ems left beside a piece, for the indent, a sign and brackets."""


@dataclass
class Layout:
    """What cannot be broken, such as a long exponent, gets a name and a further equation."""

    ems: float
    parameters: Names
    glossary: Glossary
    _named: list[sympy.Expr] = field(default_factory=list)
    _bound: set[sympy.Symbol] = field(default_factory=set)

    def equations(
        self, left: sympy.Expr, right: sympy.Expr, holds: sympy.Basic = sympy.true
    ) -> list[list[str]]:
        """The rows of an equation, and of those that it gives rise to."""
        start, ending = self._pieces(left), self._ending(holds)
        whole = [*start, f"= {self._latex(right)}"]
        if width(" ".join(whole)) <= self.ems:
            found = [self._rows(whole, ending)]
        elif isinstance(right, sympy.Piecewise):
            found = [
                self._rows(start + _led("=", self._pieces(case)), self._case(test, holds))
                for case, test in right.args
            ]
        else:
            found = [self._rows(start + _led("=", self._pieces(right)), ending)]
        named, self._named = self._named, []
        for name in dict.fromkeys(named):
            found += self.equations(name, self.glossary.definitions[name])
        return found

    def condition(self, holds: sympy.Basic) -> Pieces:
        """A condition, with its "and" and "or" in words."""
        if not isinstance(holds, sympy.And | sympy.Or):
            return self._pieces(holds)
        word = rf"\text{{ {type(holds).__name__.lower()} }}"
        pieces: Pieces = []
        for part in sorted(holds.args, key=str):
            inner = self.condition(part)
            if isinstance(part, sympy.And | sympy.Or):
                inner = _between("(", inner, ")")
            pieces += _led(word, inner) if pieces else inner
        return pieces

    def _ending(self, holds: sympy.Basic) -> Pieces:
        return [] if holds is sympy.true else _led(r"\quad", self.condition(holds))

    def _case(self, test: sympy.Basic, holds: sympy.Basic) -> Pieces:
        pieces = [r"\quad \text{otherwise}"]
        if test is not sympy.true:
            pieces = _led(r"\quad \text{for }", self.condition(test))
        return pieces if holds is sympy.true else _between("", pieces, ",") + self._ending(holds)

    def _rows(self, pieces: Pieces, ending: Pieces) -> list[str]:
        """A condition ends the last row, or else has rows of its own."""
        if not ending:
            return self._filled(pieces)
        rows = self._filled(_between("", pieces, ","))
        if width(last := " ".join([rows[-1], *ending])) <= self.ems:
            return [*rows[:-1], last]
        return rows + self._filled(_led(r"\quad", ending))

    def _filled(self, pieces: Pieces) -> list[str]:
        rows = [pieces[0]]
        for piece in pieces[1:]:
            longer = f"{rows[-1]} {piece.removeprefix(_TIMES)}"
            if width(longer) <= self.ems:
                rows[-1] = longer
            else:
                rows.append(f"{_INDENT}{{}}{piece}")
        return rows

    def _latex(self, expression: sympy.Basic) -> str:
        return latex(expression, parameters=self.parameters)

    def _fits(self, expression: sympy.Basic, share: float = 1) -> bool:
        return width(self._latex(expression)) <= share * (self.ems - _MARGIN)

    def _pieces(self, expression: sympy.Basic) -> Pieces:
        if self._fits(expression) or expression.is_Symbol:
            return [self._latex(expression)]
        if expression.is_Integer:
            *digits, last = textwrap.wrap(str(expression), int(self.ems))
            return [*(rf"{part}\backslash\qquad\qquad" for part in digits), last]
        if expression.is_Add:
            return self._sum(expression)
        if expression.is_Mul or expression.is_Rational:
            return self._product(expression)
        if expression.is_Pow and self._fits(expression.exp, 1 / 4):
            exponent = self._latex(expression.exp)
            return _between(r"\Bigl(", self._pieces(expression.base), rf"\Bigr)^{{{exponent}}}")
        if isinstance(expression, sympy.Sum | sympy.Integral):
            return self._over_a_range(expression)
        if expression.is_Relational:
            sign = self._latex(expression.func(*sympy.symbols("a b")))[1:-1].strip()
            return self._pieces(expression.lhs) + _led(sign, self._pieces(expression.rhs))
        return self._with_a_name(expression)

    def _sum(self, expression: sympy.Expr) -> Pieces:
        pieces: Pieces = []
        for term in ordered_terms(expression):
            if term.as_coeff_Mul()[0] < 0:
                pieces += _led("-", self._bracketed(product(-1, term), sympy.Add))
            else:
                pieces += _led("+", self._pieces(term)) if pieces else self._pieces(term)
        return pieces

    def _product(self, expression: sympy.Expr) -> Pieces:
        """A short fraction in front of the long factors, or else one product over another."""
        number, factors = expression.as_coeff_mul()
        if number < 0:
            return _led("-", self._bracketed(product(-1, expression), sympy.Add))
        if len(parts := side_by_side(expression)) > 1:
            return self._factors(parts)
        divisors = [f for f in factors if f.is_Pow and f.exp.is_Rational and f.exp < 0]
        above = [f for f in sympy.Mul(*factors).as_ordered_factors() if f not in divisors]
        long = [f for f in above if not self._fits(f, 1 / 3)]
        front = product(number, *(f for f in factors if f not in long))
        if long and self._fits(front):
            return self._factors([front, *long])
        if not divisors and number.q == 1:
            return self._factors([number, *above])
        below = product(number.q, *(1 / divisor for divisor in divisors))
        upper = self._bracketed(product(number.p, *above), sympy.Add)
        return upper + _led(r"\Big/", self._bracketed(below, sympy.Add, sympy.Mul))

    def _factors(self, factors: list[sympy.Expr]) -> Pieces:
        pieces: Pieces = []
        for factor in (factor for factor in factors if factor != 1):
            own = self._bracketed(factor, sympy.Add)
            is_numeral = own[0][0].isdigit()
            pieces += _led(r"\cdot" if is_numeral else _TIMES.strip(), own) if pieces else own
        return pieces

    def _bracketed(self, expression: sympy.Expr, *kinds: type) -> Pieces:
        pieces = self._pieces(expression)
        if not isinstance(expression, kinds):
            return pieces
        if len(pieces) == 1:
            return _between(r"\left(", pieces, r"\right)")
        return _between(r"\Bigl(", pieces, r"\Bigr)")

    def _over_a_range(self, expression: sympy.Sum | sympy.Integral) -> Pieces:
        self._bound |= set(expression.variables)
        hole = sympy.Symbol("?")
        before, _, after = self._latex(expression.func(hole, *expression.limits)).partition("?")
        return _between(before, self._bracketed(expression.function, sympy.Add), after)

    def _with_a_name(self, expression: sympy.Basic) -> Pieces:
        parts = [expression] if isinstance(expression, sympy.Piecewise) else _operands(expression)
        if not parts:
            head = self._latex(expression).partition(r"\left(")[0].rstrip("{")
            listed = [f"{self._latex(argument)}," for argument in expression.args]
            return _between(f"{head}(", [*listed[:-1], listed[-1][:-1]], ")")
        part = max(parts, key=lambda part: width(self._latex(part)))
        name = self.glossary.name(part, sorted(part.free_symbols & self._bound, key=str))
        self._named.append(name)
        return self._pieces(replaced(expression, {part: name}))


def _operands(expression: sympy.Basic) -> list[sympy.Expr]:
    """The arguments that a name would shorten."""
    found = []
    for part in expression.args:
        if not isinstance(part, sympy.Expr):
            found += _operands(part)
        elif not (part.is_Atom or isinstance(part, AppliedUndef)):
            found.append(part)
    return found


def _led(sign: str, pieces: Pieces) -> Pieces:
    return [f"{sign} {pieces[0]}", *pieces[1:]]


def _between(before: str, pieces: Pieces, after: str) -> Pieces:
    pieces = [f"{before}{pieces[0]}", *pieces[1:]]
    return [*pieces[:-1], f"{pieces[-1]}{after}"]
