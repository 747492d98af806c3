"""From the text of a pdf, a cdf or a survival function, and its support, to smooth pieces."""

import math
from collections.abc import Sequence
from typing import Any

import sympy

from lmomforge.derive.declare.density import Density, Piece
from lmomforge.derive.declare.kinks import Stretch, smooth_stretches
from lmomforge.derive.declare.reading import formula
from lmomforge.derive.declare.variables import x
from lmomforge.errors import Error, about


def read_density(
    key: str, text: str, support: Any, symbols: list[sympy.Symbol], margins: Sequence[sympy.Expr]
) -> Density:
    """`key` says which function the text is. The domain makes each of `margins` 0 or more."""
    function = formula(text, [x, *symbols])
    shown = _support_as_text(support)
    with about("In the support"):
        low, high = (formula(end, symbols, may_be_infinite=True) for end in shown)
    if key != "pdf" and not function.has(x):
        raise Error(f"the {key} must be a function of x.")
    whole = Stretch(low, high, 1 - function if key == "sf" else function)
    if not (stretches := smooth_stretches(whole, x, margins)):
        raise Error(f"its support is empty: {shown[0]} is not below {shown[1]}.")
    pieces = tuple(piece for s in stretches if (piece := _piece(key, s)).pdf != 0)
    if not pieces:
        flat = "is 0" if key == "pdf" else "does not change with x"
        raise Error(f"the {key} {flat} on the whole of its support.")
    return Density(key, " ".join(text.split()), shown, pieces)


def _piece(key: str, stretch: Stretch) -> Piece:
    low, high, function, when = stretch
    if function is sympy.nan:  # a Piecewise says nothing of this stretch
        return Piece(low, high, sympy.S.Zero)
    if key == "pdf":
        return Piece(low, high, function, None, when)
    if (pdf := function.diff(x)).has(sympy.Derivative, sympy.Subs):
        raise Error(f"the derivative of the {key} has no formula. Declare the pdf instead.")
    return Piece(low, high, pdf, function, when)


def _support_as_text(support: Any) -> tuple[str, str]:
    is_pair = isinstance(support, list) and len(support) == 2
    if not is_pair or any(type(end) not in (str, int, float) for end in support):
        raise Error('support must be its two ends, such as ["0", "inf"].')
    if any(isinstance(end, float) and math.isnan(end) for end in support):
        raise Error("an end of the support is not a number.")
    low, high = (" ".join(str(end).split()) for end in support)
    return low, high
