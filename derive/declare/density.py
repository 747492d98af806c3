"""A distribution that is declared in x, as pieces on each of which its density is smooth."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy

Point = Mapping[sympy.Symbol, sympy.Rational]

_DIGITS = 100
_LONGEST_EXPONENT = 100


def substituted(node: sympy.Basic, point: Point) -> sympy.Basic:
    """A formula of the parameters at a member. It is exact but for powers with long exponents.

    SymPy would take the root of an integer with 1e17 digits, to simplify 24^0.89.
    """
    rounded = {}
    for power in node.atoms(sympy.Pow):
        exponent = substituted(power.exp, point)
        if exponent.is_Rational and max(abs(exponent.p), exponent.q) > _LONGEST_EXPONENT:
            base = substituted(power.base, point)
            rounded[power] = base if base == 1 else base ** exponent.evalf(_DIGITS)
    return sympy.S(node.xreplace({**rounded, **point}))


class Piece(NamedTuple):
    """An interval of x. It counts for the members that meet `when` and have low < high.

    Its formulas have no kink in x, and no Piecewise. They may be singular at either end.
    """

    low: sympy.Expr
    high: sympy.Expr
    """Each end is infinite for every member, or for none."""
    pdf: sympy.Expr
    cdf: sympy.Expr | None = None
    """That of the whole distribution, if it or the survival function was declared."""
    when: sympy.Basic = sympy.true


@dataclass(frozen=True)
class Density:
    """For each member, the pieces that count are in increasing order. There may be gaps."""

    key: str
    """What was declared: "pdf", "cdf", "sf", or a "quantile" that has been inverted."""
    text: str
    support: tuple[str, str]
    """As it was declared."""
    pieces: tuple[Piece, ...]
    normalize: bool = False
    """Whether the pieces are still to be divided by their mass."""

    @property
    def formulas(self) -> list[sympy.Basic]:
        """Every part of every piece."""
        return [part for piece in self.pieces for part in piece if part is not None]

    def mapped(self, change: Callable[[sympy.Basic], sympy.Basic]) -> "Density":
        """The same with a change made to every formula."""
        pieces = (
            Piece(*(part if part is None else change(part) for part in p)) for p in self.pieces
        )
        return replace(self, pieces=tuple(p for p in pieces if p.when is not sympy.false))

    def pieces_at(self, point: Point) -> list[Piece]:
        """The pieces that count for a member. They keep their symbols."""
        found = []
        for piece in (piece for piece in self.pieces if substituted(piece.when, point)):
            low, high = (substituted(end, point) for end in piece[:2])
            if low is sympy.zoo or high is sympy.zoo or low < high:
                found.append(piece)
        return found


class ImplicitQuantile(sympy.Function):  # type: ignore[misc]
    """Q at u and the parameters, for a family that has no formula for it."""

    is_real = True

    def _sympystr(self, printer: sympy.StrPrinter) -> str:
        return f"Q({printer.doprint(self.args[0])})"
