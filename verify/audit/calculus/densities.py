"""The pdf, the cdf and the quantile function of a member that has a density."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy
from flint import arb, fmpq

from lmomforge.derive.declare.density import Piece
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.declare.variables import x
from lmomforge.derive.rules.densities.functions import closed_pieces, mass
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.arithmetic.contexts import bits_for
from lmomforge.verify.audit.calculus import roots
from lmomforge.verify.audit.calculus.formulas import (
    Formula,
    OpaqueError,
    Symbols,
    evaluated,
    has_formula,
)
from lmomforge.verify.audit.calculus.inversion import (
    INVERSE,
    SPOT_CHECKS,
    Law,
    OutsideError,
    is_below,
    point_of,
)
from lmomforge.verify.oracle.law import Law as Integrated
from lmomforge.verify.oracle.law import law_of

_ROUGH_BITS = 64
_SPARE_BITS = 64
_NEGLIGIBLE = fmpq(1, 10**50)


class Stretch(NamedTuple):
    """A piece that counts for the member, with the values of its ends."""

    low: Any
    high: Any
    piece: Piece


def middle_of(low: Any, high: Any) -> Any:
    """A point between two numbers or infinities."""
    if isinstance(low, float):
        return fmpq(0) if isinstance(high, float) else high - 1
    return low + 1 if isinstance(high, float) else (low + high) / 2


class DensityMember:
    """One distribution at loc 0 and scale 1. Use it under one precision only.

    What was declared is evaluated as it stands. For a search, the rest is taken from a closed form
    or from quadrature, and `on_estimate` is told. With no one to tell, it is vouched for: it is
    enclosed, or else those two meet. An integrand needs no digit of a far tail.
    """

    def __init__(
        self,
        family: Family,
        shapes: dict[str, Any],
        digits: int,
        on_estimate: Callable[[], None] | None,
        is_integrand: bool = False,
    ) -> None:
        self.shapes, self._bits, self._is_integrand = shapes, bits_for(digits), is_integrand
        self._vouches, self._on_estimate = on_estimate is None, on_estimate or (lambda: None)
        self._exact = {name: balls.to_fraction(value) for name, value in shapes.items()}
        self._declared, self.family = family, at_limits(family, self._exact)
        assert self.family.density is not None
        self._density = self.family.density
        self.stretches = [
            Stretch(self._end(piece.low), self._end(piece.high), piece)
            for piece in self._density.pieces_at(self.family.point(self._exact))
        ]
        if not self.stretches:
            raise OutsideError("The support is empty.")
        self.support = self.stretches[0].low, self.stretches[-1].high

    def side_beyond(self, value: Any) -> int | None:
        """0 or 1, if a value is at or beyond the lower or the upper end of the support."""
        if not is_below(self.support[0], value):
            return 0
        return None if is_below(value, self.support[1]) else 1

    def quantile(self, level: Any) -> Any:
        """Q at a probability."""
        if isinstance(level, Formula):
            return Formula(Law(INVERSE, level.expression), level.symbols)
        if not (is_below(0, level) and is_below(level, 1)):
            raise OutsideError("A probability must be between 0 and 1.")
        return self._found(lambda: self.closed_quantile(level), lambda law: law.quantile(level))

    def closed_quantile(self, level: Any) -> arb:
        """The same as a root of the cdf's formula, with no quadrature to fall back on."""
        return roots.inverse(self._closed_cdf, functools.partial(self.law, 1), self.support, level)

    def law(self, n: int, value: Any) -> Any:
        """Derivative n of the cdf."""
        if n and any(value == end for stretch in self.stretches for end in stretch[:2]):
            raise OutsideError("At an end of its pieces a density is a matter of convention.")
        if (side := self.side_beyond(value)) is not None:
            return fmpq(0 if n else side)
        if n == 0:
            return self._cdf(value)
        if not (stretch := self.stretch_at(value)):
            return fmpq(0)
        slope = _derivative(stretch.piece.pdf, n - 1)
        return evaluated(slope, self.shapes | {x.name: value}) / self._mass

    def stretch_at(self, value: Any) -> Stretch | None:
        """The one that has a value inside it."""
        inside = (s for s in self.stretches if is_below(s.low, value) and is_below(value, s.high))
        return next(inside, None)

    def formula_near(self, n: int, value: Any, symbols: Symbols) -> sympy.Expr:
        """Derivative n of the cdf as a formula in x, on the piece or the gap that holds a value."""
        if not (stretch := self.stretch_at(value)):
            return symbols.expression(self.law(n, value))
        # In the upper half the cdf is 1 - sf, so that a claim's 1 - cdf keeps its tail.
        is_upper = n == 0 and bool(self.median < value)
        return self._formula(n, stretch.piece, is_upper, self.shapes, symbols)

    def closed_law(self, n: int, value: Formula, shapes: dict[str, Any]) -> sympy.Expr:
        """Derivative n of the cdf. The shapes are its own, or formulas that come near them."""
        symbols, y, parts = value.symbols, value.expression, []
        point, before = point_of(self.family, shapes, symbols), sympy.S.Zero
        for *_, piece in self.stretches:
            inside = self._formula(n, piece, False, shapes, symbols)
            low, high = (end.xreplace(point) for end in (piece.low, piece.high))
            parts += [(before, y < low), (inside.xreplace({x: y}), y < high)]
            if n == 0 and piece is not self.stretches[-1].piece:
                before = inside.xreplace({x: high})
        return sympy.Piecewise(*parts, (int(n == 0), True))

    @functools.cached_property
    def median(self) -> fmpq:
        """Roughly."""
        try:
            found = law_of(self._declared, self._exact, _ROUGH_BITS).quantile(fmpq(1, 2))
        except UndecidedError:
            raise ImpreciseError from None
        return fmpq(*float(found).as_integer_ratio())

    def _end(self, end: sympy.Expr) -> Any:
        return float(end) if end.is_infinite else evaluated(end, self.shapes)

    def _formula(
        self, n: int, piece: Piece, is_upper: bool, shapes: dict[str, Any], symbols: Symbols
    ) -> sympy.Expr:
        if n == 0:
            if not (tails := self._tails(piece)):
                raise OpaqueError
            if self._vouches and piece.cdf is None and not self._closed_forms_are_right:
                raise OpaqueError
            formula = 1 - tails[1] if is_upper else tails[0]
        elif not (self._density.normalize and has_formula(*shapes.values())):
            formula = _derivative(piece.pdf, n - 1) / symbols.expression(self._mass)
        elif (total := mass(self.family)) is not None:
            formula = _derivative(piece.pdf, n - 1) / total
        else:
            raise OpaqueError
        return formula.xreplace(point_of(self.family, shapes, symbols))

    def _tails(self, piece: Piece) -> tuple[sympy.Expr, sympy.Expr] | None:
        """The cdf and the survival function on a piece, as declared or in closed form."""
        if piece.cdf is not None:
            return piece.cdf, 1 - piece.cdf
        self._on_estimate()
        closed = closed_pieces(self.family)
        return closed[self._density.pieces.index(piece)] if closed else None

    def _closed_cdf(self, value: Any) -> Any:
        """In a gap it is that at the end of the piece before."""
        begun = [stretch for stretch in self.stretches if is_below(stretch.low, value)]
        if not (begun and (tails := self._tails(begun[-1].piece))):
            raise OpaqueError
        place = value if is_below(value, begun[-1].high) else begun[-1].high
        return evaluated(tails[0], self.shapes | {x.name: place})

    def _closed_mass(self) -> Any:
        self._on_estimate()
        if (formula := mass(self.family)) is None:
            raise OpaqueError
        return evaluated(formula, self.shapes)

    def _found(self, closed: Callable[[], Any], ask: Callable[[Integrated], arb]) -> Any:
        """By a formula, unless that has no value or too few digits, or must be vouched for."""
        try:
            value = closed()
        except roots.TooFarError:
            raise
        except (ArithmeticError, UndecidedError):
            return self._by_quadrature(ask)
        if not (isinstance(value, fmpq) or value.rel_accuracy_bits() >= self._bits):
            return self._by_quadrature(ask)
        is_declared = self._density.pieces[0].cdf is not None
        return self._by_quadrature(ask, value) if self._vouches and not is_declared else value

    def _cdf(self, value: Any) -> Any:
        def integrated(law: Integrated) -> arb:
            if self._is_integrand:
                first, last = self._bulk
                if value < first or value > last:
                    return int(value > last) + arb(0, _NEGLIGIBLE)
            below = law.cdf(value)
            return 1 - law.sf(value) if below > 0.99 else below

        return self._found(lambda: self._closed_cdf(value), integrated)

    @functools.cached_property
    def _bulk(self) -> list[arb]:
        law = law_of(self._declared, self._exact, self._bits)
        return [law.quantile(_NEGLIGIBLE, upper) for upper in (False, True)]

    @functools.cached_property
    def _closed_forms_are_right(self) -> bool:
        """Whether they meet the quadrature in each piece, and in both tails."""
        law = law_of(self._declared, self._exact, self._bits)
        places = [law.quantile(level).mid() for level in SPOT_CHECKS]
        for place in (*places, *(middle_of(s.low, s.high) for s in self.stretches)):
            if stretch := self.stretch_at(place):
                at = self.shapes | {x.name: place}
                below, above = (evaluated(tail, at) for tail in self._tails(stretch.piece) or ())
                if not (law.cdf(place).overlaps(arb(below)) and law.sf(place).overlaps(arb(above))):
                    return False
        return True

    @functools.cached_property
    def _mass(self) -> Any:
        if not self._density.normalize:
            return fmpq(1)
        return self._found(self._closed_mass, Integrated.mass)

    def _by_quadrature(self, ask: Callable[[Integrated], arb], closed: Any = None) -> arb:
        """Raises ImpreciseError if there is no value, or none that can be vouched for."""
        self._on_estimate()
        # It is of the midpoints of the shapes, which will do only if their balls are far narrower.
        inexact = (value for value in self.shapes.values() if not isinstance(value, fmpq))
        if any(value.rel_accuracy_bits() < self._bits + _SPARE_BITS for value in inexact):
            raise ImpreciseError
        if closed is None:
            return self._asked(ask, self._vouches)
        found = self._asked(ask, False)
        if not found.overlaps(arb(closed)):
            raise ImpreciseError
        return found.union(closed)

    def _asked(self, ask: Callable[[Integrated], arb], is_proved: bool) -> arb:
        try:
            found = ask(law_of(self._declared, self._exact, self._bits, is_proved))
        except UndecidedError:
            raise ImpreciseError from None
        return balls.real(found)


@functools.lru_cache(maxsize=256)
def _derivative(pdf: sympy.Expr, n: int) -> sympy.Expr:
    return pdf.diff(x, n)
