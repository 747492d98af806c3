"""From a quantile function in smooth stretches to the pieces of its density."""

import itertools
from collections.abc import Sequence
from typing import Any

import sympy

from lmomforge.derive.declare import reading, trials
from lmomforge.derive.declare.density import Density, Piece
from lmomforge.derive.declare.kinks import Stretch, smooth_stretches
from lmomforge.derive.declare.roots import roots
from lmomforge.derive.declare.support import between, end_of, landmarks
from lmomforge.derive.declare.trials import Member
from lmomforge.derive.declare.variables import LEVELS, RANGES, x, z
from lmomforge.errors import Error

_STEPS = (-3, -1, 0.1, 1.2, 2.5)
_TOLERANCE = 1e-9
_LEVELS = LEVELS | {z: sympy.erfc(-z / sympy.sqrt(2)) / 2}
_VALUE = sympy.Dummy("value", real=True)
"""x, which Q itself may be written in."""


class NoInverseError(Error):
    """A stretch has no inverse in closed form. The message says where it lies."""


def density_of(
    stretches: list[Stretch],
    variable: sympy.Symbol,
    text: str,
    members: Sequence[Member],
    margins: Sequence[sympy.Expr],
) -> Density:
    """The stretches are in increasing order."""
    inverses = [_Inverse(stretch, variable, members) for stretch in stretches]
    for member in members:
        _check_rising([row for own in inverses for row in own.rows(member)], member, variable)
    for inverse in inverses:
        inverse.check_not_flat()
    pieces, last = [], sympy.S.Zero
    for inverse, cdf in [(inverse, inverse.cdf()) for inverse in inverses]:
        start, end, _, when = inverse.stretch
        low, last = inverse.end(cdf, 0, last), inverse.end(cdf, 1, last)
        if (end - start).has(sympy.Min, sympy.Max):
            when &= start < end
        for own in smooth_stretches(Stretch(low, last, cdf, when), x, margins):
            pieces.append(Piece(own.low, own.high, own.formula.diff(x), own.formula, own.when))
    return Density("quantile", text, _support(pieces), tuple(pieces))


def _support(pieces: list[Piece]) -> tuple[str, str]:
    low = sympy.Piecewise(
        *((piece.low, piece.when) for piece in pieces[:-1]), (pieces[-1].low, True)
    )
    high = sympy.Piecewise(*((p.high, p.when) for p in pieces[:0:-1]), (pieces[0].high, True))
    return reading.as_text(low), reading.as_text(high)


def _check_rising(rows: list[tuple[Any, Any]], member: Member, variable: sympy.Symbol) -> None:
    advice = " Narrow the domain under [parameters]." if member else ""
    for (_, before), (place, height) in itertools.pairwise([(0, -trials.ctx.inf), *rows]):
        where = f"near {variable} = {float(place):.3g}.{advice}"
        if trials.ctx.isnan(height):
            raise Error(f"Q is not real{trials.describe(member)}, {where}")
        if height < before:
            at = trials.describe(member)
            raise Error(f"Q is not monotone increasing{at}: it decreases {where}")


class _Inverse:
    """One stretch of Q."""

    def __init__(self, stretch: Stretch, variable: sympy.Symbol, members: Sequence[Member]) -> None:
        self.stretch, self._variable = stretch, variable
        self._members = [member for member in members if self.rows(member)]
        low, high = map(reading.as_text, stretch[:2])
        self._where = f"from {variable} = {low} to {high}"

    def rows(self, member: Member) -> list[tuple[Any, Any]]:
        """The variable and Q at a few places, or at none if the member lacks this stretch."""
        low, high, formula, when = self.stretch
        start, end = trials.value(low, member), trials.value(high, member)
        if not (trials.value(when, member) is True and start < end):
            return []
        places = (between(start, end, step) for step in _STEPS)
        return [(p, trials.value(formula, {**member, self._variable: p})) for p in places]

    def check_not_flat(self) -> None:
        if not self.stretch.formula.has(self._variable):
            raise Error(
                f"Q is constant {self._where}, which is a point mass. A family must be continuous."
            )

    def cdf(self) -> sympy.Expr:
        """The level, as a function of x."""
        formula, variable = self.stretch.formula, self._variable
        for root in roots(variable, formula, _VALUE):
            if all(
                abs(trials.value(root, {**member, _VALUE: height}) - place) < _TOLERANCE
                for member in self._members
                for place, height in self.rows(member)
            ):
                root = sympy.powsimp(root, deep=True, combine="exp")
                return _LEVELS[variable].xreplace({variable: root}).xreplace({_VALUE: x})
        raise NoInverseError(self._where)

    def end(self, cdf: sympy.Expr, side: int, neighbour: sympy.Expr) -> sympy.Expr:
        """Q at the lower (0) or upper (1) end of the stretch, in its plainest form."""
        place = self.stretch[side]
        written = self.stretch.formula.xreplace({self._variable: place})
        if not self._members:
            return written
        if place not in RANGES[self._variable]:
            options = (neighbour, *landmarks(cdf, self._members))
            return next((option for option in options if self._equal(option, written)), written)
        starts = [{**member, x: self.rows(member)[2][1]} for member in self._members]
        guesses = () if written.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) else (written,)
        if (found := end_of(cdf, side, starts, guesses)) is None:
            raise Error(
                f"the limit of Q at {self._variable} = {reading.as_text(place)} cannot be found."
                " Declare the cdf and its support instead."
            )
        return found

    def _equal(self, first: sympy.Expr, second: sympy.Expr) -> bool:
        gaps = (trials.value(first, m) - trials.value(second, m) for m in self._members)
        return all(abs(gap) < 1e-50 for gap in gaps)
