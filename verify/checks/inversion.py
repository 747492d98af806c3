"""F(Q(u)) = u, in ball arithmetic, where one of the two was declared and the other is ours."""

import contextlib
import itertools
import tomllib
from fractions import Fraction

import flint
import sympy
from flint import arb

from lmomforge.core.parameters import describe
from lmomforge.derive.declare import reading
from lmomforge.derive.declare.density import Piece
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import IN_U, x
from lmomforge.derive.syntax.special import gammaincinv
from lmomforge.errors import Error
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError, NotRealError
from lmomforge.verify.checks.points import Point
from lmomforge.verify.reference.evaluator import Evaluator

_BITS = 256
_LEVELS = [Fraction(n, 1000) for n in (1, 53, 171, 313, 467, 541, 689, 829, 947, 999)]


def check(family: Family, point: Point) -> None:
    """Refuse a member at which an inverse of ours is not that of the function as declared."""
    if not (family.text and (pieces := _pieces(family, point))):
        return
    with flint.ctx.workprec(_BITS):
        fault = _overlap(pieces, point) or _miss(family, pieces, point)
    if fault:
        is_quantile = family.density and family.density.key == "quantile"
        advice = "" if is_quantile else ", or give the support"
        raise Error(
            f"{describe(family.name, dict(point))} {fault}. Narrow the domain under"
            f" [parameters]{advice}."
        )


def declared_cdf(family: Family) -> sympy.Expr | None:
    """The cdf as its file has it, if that gives a cdf or a survival function."""
    table = tomllib.loads(family.source.text)
    for key in {"cdf", "sf"} & table.keys():
        function = reading.formula(table[key], [x, *family.symbols])
        return function if key == "cdf" else 1 - function
    return None


def _pieces(family: Family, point: Point) -> list[Piece]:
    if family.density:
        return family.density.pieces_at(family.point(point))
    cdf = declared_cdf(family)
    return [] if cdf is None else [Piece(-sympy.oo, sympy.oo, cdf.diff(x), cdf)]


def _overlap(pieces: list[Piece], point: Point) -> str:
    for below, above in itertools.pairwise(pieces):
        if _end(below.high, point) > _end(above.low, point):
            return f"is not monotone: Q jumps down to {float(_end(above.low, point)):.4g}"
    return ""


def _miss(family: Family, pieces: list[Piece], point: Point) -> str:
    variable = family.variable
    sides = [side.xreplace({variable: IN_U[variable]}) for side in family.sides]
    sides = [side.replace(LogGammaQuantile, _in_gamma_quantile) for side in sides]
    for level in _LEVELS:
        # At a member that is only a limit, or where the digits run out, nothing is seen.
        with contextlib.suppress(ZeroDivisionError, ImpreciseError):
            try:
                place = _at(sides[2 * level > 1], {**point, "u": level})
                inside = (p for p in pieces if not _is_outside(place, p, point))
                heights = (_at(piece.cdf, {**point, "x": place}) for piece in inside)
                if not any(height.overlaps(arb(balls.number(level))) for height in heights):
                    return f"has a cdf that does not undo its Q at u = {float(level)}"
            except NotRealError:
                return f"has no real Q at u = {float(level)}"
    return ""


def _is_outside(place: arb, piece: Piece, point: Point) -> bool:
    return bool(place < _end(piece.low, point) or place > _end(piece.high, point))


def _end(end: sympy.Expr, point: Point) -> arb:
    """NaN where an end such as 1/k has moved away."""
    try:
        return arb(float(end)) if end.is_infinite else _at(end, point)
    except (ZeroDivisionError, ImpreciseError):
        return arb.nan()


def _at(formula: sympy.Expr, point: dict[str, Fraction | arb] | Point) -> arb:
    return arb(Evaluator(point, _BITS, _BITS).run(lambda at: at(formula)))


def _in_gamma_quantile(q: sympy.Expr, level: sympy.Expr) -> sympy.Expr:
    if q == 0:
        return sympy.sqrt(2) * sympy.erfinv(2 * level - 1)
    below = sympy.Piecewise((level, q > 0), (1 - level, True))
    return sympy.log(q**2 * gammaincinv(q**-2, below)) / q
