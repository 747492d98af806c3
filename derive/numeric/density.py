"""The routines of each piece of a density."""

from typing import NamedTuple

import sympy

from lmomforge.derive.declare.density import Piece
from lmomforge.derive.declare.derivatives import gathered
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.special_members import closed_ends
from lmomforge.derive.declare.variables import x
from lmomforge.derive.numeric import anchors, calls
from lmomforge.derive.numeric.logarithms import Writer
from lmomforge.derive.numeric.routine import NAN, Routine
from lmomforge.derive.numeric.tape import ZERO, where
from lmomforge.derive.rules.densities.functions import closed_pieces
from lmomforge.derive.tails import regions
from lmomforge.derive.tails.density import pieces_with_limits
from lmomforge.derive.tails.special import canonical

_MOST_MEMBERS = 4
_MOST_FOR_SERIES = 3
"""In more parameters than this, the series of a closed tail is too slow to derive."""
_NO_DIGIT, _FEW_DIGITS = sympy.Float("1e14"), sympy.Float("1e12")


class PieceRoutines(NamedTuple):
    """The generated record explains them. All but `ends` take a place before the shapes."""

    ends: Routine
    is_bounded: tuple[bool, bool]
    log_pdf: Routine
    log_cdf: Routine | None
    log_sf: Routine | None
    bumps: Routine | None


def piece_routines(family: Family) -> tuple[PieceRoutines, ...]:
    """Those of every piece, in order."""
    assert family.density
    pairs = zip(family.density.pieces, closed_pieces(family) or (), strict=False)
    closed = {piece[:3]: pair for piece, pair in pairs}
    found = []
    known = (piece for piece in pieces_with_limits(family) if piece.pdf not in (0, sympy.nan))
    for number, piece in enumerate(known, 1):
        tails = closed.get(piece[:3]) if piece.cdf is None else (piece.cdf, 1 - piece.cdf)
        found.append(_routines(family, piece, tails, number))
    return tuple(found)


def _routines(
    family: Family, piece: Piece, tails: tuple[sympy.Expr, sympy.Expr] | None, number: int
) -> PieceRoutines:
    piece = piece._replace(low=canonical(piece.low), high=canonical(piece.high))
    writer = Writer(piece, regions.domain(family, piece.when), *_members(family, piece))
    tape, pdf = writer.tape, canonical(piece.pdf if piece.cdf is None else gathered(piece.pdf))

    def routine(name: str, summary: str, results: list[sympy.Expr]) -> Routine:
        return Routine(f"{name}_{number}", family.symbols, summary, tape.lines(results))

    def probability(name: str, formula: sympy.Expr) -> Routine:
        log = tape.settled(writer.whole(canonical(formula)).log)
        summary = f"Return the logarithm of the {name} on piece {number}, and its size."
        return routine(f"log_{name}", summary, [log, tape.size(log)])

    counts = calls.test(writer, canonical(piece.when))
    ends = [end if end.is_infinite else tape.settled(writer.value(end)) for end in piece[:2]]
    log_pdf = _log_pdf(writer, pdf)
    bumps = [tape.settled(writer.signed(term).log) for term in _bumps(pdf)]
    # Quadrature takes over where a closed tail cancels.
    writer.with_series = len(family.symbols) <= _MOST_FOR_SERIES
    return PieceRoutines(
        routine(
            "ends",
            f"Return the ends of piece {number}. It counts if the first is the lower.",
            [where(counts, end, ZERO) for end in ends],
        ),
        writer.is_bounded,
        routine("log_pdf", f"Return the log density on piece {number}, and its size.", log_pdf),
        probability("cdf", tails[0]) if tails else None,
        probability("sf", tails[1]) if tails else None,
        routine("bumps", "Return the logarithm of each term that may have a peak.", bumps)
        if bumps
        else None,
    )


def _log_pdf(writer: Writer, pdf: sympy.Expr) -> list[sympy.Expr]:
    """Where terms overflow or leave no digit, the density has long since died away."""
    tape = writer.tape
    sign, log = writer.whole(pdf)
    size = tape.size(log := tape.settled(log))
    is_known = sympy.Lt(tape.loss(log), _NO_DIGIT)
    value = where(is_known, log, -sympy.oo)
    if sign != 1:
        is_negative = sympy.Lt(tape.name(sign), 0) & sympy.Lt(size, _FEW_DIGITS)
        value = where(is_negative, NAN, tape.name(value))
    return [tape.name(value), where(is_known, size, ZERO)]


def _bumps(pdf: sympy.Expr) -> list[sympy.Expr]:
    sums = (node for node in sympy.preorder_traversal(pdf) if node.is_Add)
    terms = (term.as_independent(x, as_Add=False)[1] for total in sums for term in total.args)
    return [term for term in dict.fromkeys(terms) if not _is_plain(term)]


def _is_plain(node: sympy.Expr) -> bool:
    """Whether it is a polynomial, or x enters once and with no even power that could turn it."""
    if node.is_polynomial(x):
        return True
    inner = [part for part in node.args if part.has(x)]
    if len(inner) != 1 or node.func in (sympy.sin, sympy.cos):
        return False
    if node.is_Pow and node.exp.is_even:
        return bool(node.exp > 0 and anchors.line(node.base))
    return bool(anchors.line(inner[0]) or (not inner[0].is_polynomial(x) and _is_plain(inner[0])))


def _members(family: Family, piece: Piece) -> list[list[regions.Member]]:
    """Ordinary members, and those at closed ends of the domain, where more may cancel."""
    points = regions.ordinary(family, piece.when, 1)[:_MOST_MEMBERS]
    ends = [{p: p - gap for p in gap.free_symbols} for gap in closed_ends(family)]
    ends = [end for end in ends if points and 0 not in end.values()]
    ordinary = [regions.Member((), point=point) for point in points]
    return [ordinary, [regions.Member((), point=points[0] | end, special=end) for end in ends]]
