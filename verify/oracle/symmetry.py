"""The point about which a member's density is symmetric, where algebra proves that it is."""

import functools
import itertools
from collections.abc import Iterator
from fractions import Fraction

import flint
import sympy
from flint import acb

from lmomforge.derive.declare.density import Piece, substituted
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.declare.variables import x
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import analytic

_STEP = sympy.Symbol("step.", positive=True)
_LARGEST_EXACT = 20
"""SymPy would work out the powers and the gamma functions of larger numbers in full."""
_MOST_OPERATIONS = 150


@functools.lru_cache(maxsize=256)
def centre(family: Family, shapes: tuple[tuple[str, Fraction], ...]) -> sympy.Expr | None:
    """None if no symmetry is seen."""
    point, limit = family.point(dict(shapes)), at_limits(family, dict(shapes))
    assert limit.density is not None
    pieces = [
        Piece(substituted(piece.low, point), substituted(piece.high, point), piece.pdf)
        for piece in limit.density.pieces_at(point)
    ]
    for middle in _candidates(pieces, point):
        pairs = itertools.islice(zip(pieces, pieces[::-1], strict=True), (len(pieces) + 1) // 2)
        if all(_mirrors(left, right, middle, point) for left, right in pairs):
            return middle
    return None


def _candidates(pieces: list[Piece], point: dict[sympy.Symbol, sympy.Rational]) -> list[sympy.Expr]:
    first, last = pieces[0], pieces[-1]
    if first.low.is_finite or last.high.is_finite:
        return [middle] if (middle := (first.low + last.high) / 2).is_finite else []
    if len(pieces) > 1:
        return [(first.high + last.low) / 2]
    if not (places := sorted(set(_vertices(first.pdf, point)))):
        return [sympy.S.Zero]
    return list(dict.fromkeys([sympy.S.Zero, (places[0] + places[-1]) / 2, *places]))


def _vertices(pdf: sympy.Expr, point: dict[sympy.Symbol, sympy.Rational]) -> Iterator[sympy.Expr]:
    """The root of each outermost linear part, and the vertex of each quadratic."""
    if not pdf.has(x) or pdf == x:
        return
    if isinstance(pdf, sympy.Expr) and pdf.is_polynomial(x) and _is_low(pdf):
        top, second, *rest = sympy.Poly(pdf, x).all_coeffs()
        if (place := substituted(sympy.cancel(-second / top / (1 + len(rest))), point)).is_real:
            yield place
        return
    for part in pdf.args:
        yield from _vertices(part, point)


def _is_low(polynomial: sympy.Expr) -> bool:
    powers = (power.exp for power in polynomial.atoms(sympy.Pow) if power.has(x))
    return all(power <= 2 for power in powers) and sympy.degree(polynomial, x) in (1, 2)


def _mirrors(
    left: Piece, right: Piece, middle: sympy.Expr, point: dict[sympy.Symbol, sympy.Rational]
) -> bool:
    for mine, theirs in ((left.low, right.high), (left.high, right.low)):
        if sympy.expand(2 * middle - theirs) != sympy.expand(mine):
            return False
    below, above = left.pdf.xreplace({x: middle - _STEP}), right.pdf.xreplace({x: middle + _STEP})
    inner = max(right.low - middle, sympy.S.Zero)
    width = right.high - middle - inner if right.high.is_finite else 1
    if _differ(below - above, inner + width * sympy.Rational(3, 7), point):
        return False
    below, above = (_normal(_at(side, point)) for side in (below, above))
    if below == above:
        return True
    if sympy.count_ops(below - above) > _MOST_OPERATIONS:
        return False
    ratio = sympy.expand_power_base(below / above)
    return bool(sympy.simplify(ratio) == 1 or sympy.simplify(below - above) == 0)


def _differ(gap: sympy.Expr, step: sympy.Expr, point: dict[sympy.Symbol, sympy.Rational]) -> bool:
    """Balls tell most asymmetries far sooner than SymPy fails to prove the contrary."""
    values = {symbol.name: balls.number(value) for symbol, value in point.items()}
    with flint.ctx.workprec(256):
        try:
            place = acb(analytic.constant(step, values))
            return not analytic.compile_function(gap, _STEP, values)(place, False).contains(0)
        except ArithmeticError:
            return False


def _at(node: sympy.Expr, point: dict[sympy.Symbol, sympy.Rational]) -> sympy.Expr:
    """With the member's values, and a symbol for each long number in a power or a call."""
    if not node.args:
        return node.xreplace(point)
    parts = [_at(part, point) for part in node.args]
    is_plain_power = node.is_Pow and parts[1].is_Integer and abs(parts[1]) <= _LARGEST_EXACT
    if not (node.is_Add or node.is_Mul or is_plain_power or isinstance(node, sympy.exp)):
        parts = [_masked(part) for part in parts]
    return node.func(*parts)


def _masked(part: sympy.Expr) -> sympy.Expr:
    if not part.is_Rational or max(abs(part.p), part.q) <= _LARGEST_EXACT:
        return part
    return sympy.sign(part) * sympy.Symbol(f"{abs(part.p):x}/{part.q:x}.", positive=True)


def _normal(formula: sympy.Expr) -> sympy.Expr:
    """With each innermost sum multiplied out, so that 1 - (1/2 - d) and 1/2 + d are alike."""
    return formula.replace(lambda node: node.is_Add, sympy.expand_mul)
