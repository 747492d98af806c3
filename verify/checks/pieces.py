"""The generated routines of a density's pieces, against the density as it was declared."""

import math
from fractions import Fraction
from typing import Any

import flint
import numpy as np
from flint import arb

from lmomforge.catalogue import Formulas
from lmomforge.core.tolerances import ROUNDOFF, TOLERANCE
from lmomforge.derive.declare.family import Family
from lmomforge.generated._primitives import Place
from lmomforge.generated._record import Piece
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.checks import points
from lmomforge.verify.checks.calls import Code
from lmomforge.verify.checks.comparer import Comparer, Report
from lmomforge.verify.checks.points import Point
from lmomforge.verify.oracle.arms import Arm
from lmomforge.verify.oracle.law import Law, law_of
from lmomforge.verify.oracle.quadrature import Integral

_BITS = 64
_ALONG = (0.3, 1.7, 4, 25)
"""Values of y on each arm."""
_LEAST_LOG_TAIL = -1e4
"""The checker would take long to integrate a smaller tail."""
_LEEWAY = 8
"""An estimate counts one rounding for each term, and SciPy's functions make several."""
_LOST = 1e-4
"""An estimate is of the first order, and says nothing once it is larger than this."""


def check_every_piece(report: Report, family: Family, code: Code) -> None:
    """Some pieces count only for rare members, such as a limit at k = 0."""
    assert code.formulas.code.density
    candidates = [*points.ordinary(family), *points.rare(family), *points.scattered(family, 48)]
    counting = [_counting(code.formulas, point) for point in candidates]
    chosen = []
    for index, piece in enumerate(code.formulas.code.density.pieces):
        own = (point for point, those in zip(candidates, counting, strict=True) if index in those)
        if (point := next(own, None)) is not None:
            chosen.append(point)
            continue
        report.undecided.append(f"{family.name}: no member was found with its piece {index + 1}.")
        code.excuse(routine.__name__ for routine in piece if callable(routine))
    for point in points.distinct(chosen):
        check_pieces(Comparer(report, family, point), code, ordinary=False)


def _counting(formulas: Formulas, point: Point) -> list[int]:
    """The generated pieces that count for a member."""
    assert formulas.code.density
    ends = (formulas.given(piece.ends, point) for piece in formulas.code.density.pieces)
    return [index for index, (low, high) in enumerate(ends) if low < high]


def check_pieces(comparer: Comparer, code: Code, ordinary: bool) -> None:
    """Each routine must be within its own estimate, and of use at an ordinary member."""
    assert code.formulas.code.density
    law, known = law_of(comparer.family, comparer.point, _BITS), len(comparer.report.failures)
    pieces = [
        code.formulas.code.density.pieces[i] for i in _counting(code.formulas, comparer.point)
    ]
    with flint.ctx.workprec(law.precision):
        pairs = zip(law.arms[::2], law.arms[1::2], strict=True)
        halves = [pair for pair in pairs if float(_end(pair[0])) < float(_end(pair[1]))]
        if len(pieces) != len(halves):
            comparer.fail(f"its code has {len(pieces)} pieces, and not {len(halves)}.")
        for piece, arms in zip(pieces, halves, strict=False):
            _check_ends(comparer, code, piece.ends.__name__, arms)
            _check_routines(comparer, code, law, piece, arms, ordinary)
    if len(comparer.report.failures) > known:
        code.is_broken = True


def _end(arm: Arm) -> arb:
    return arb(arm.anchor) if arm.way < 0 else arb(math.inf if arm.rises else -math.inf)


def _check_ends(comparer: Comparer, code: Code, name: str, arms: tuple[Arm, Arm]) -> None:
    truths = [float(_end(arm)) for arm in arms]
    size = sum(abs(truth) for truth in truths if math.isfinite(truth))
    for value, truth in zip(code.call(comparer, name) or (), truths, strict=False):
        comparer.report.generated += 1
        if not (value == truth or abs(value - truth) <= TOLERANCE * size):
            comparer.fail(f"the routine {name} gives {float(value)}, but should give {truth}.")


def _check_routines(
    comparer: Comparer, code: Code, law: Law, piece: Piece, arms: tuple[Arm, Arm], ordinary: bool
) -> None:
    low, high = map(_end, arms)
    doubles = (float(arm.anchor + arm.offset(arb(y))) for arm in arms for y in _ALONG)
    if not (places := [balls.number(Fraction(x)) for x in doubles if low < x < high]):
        return
    x, rise, rest = np.array([[float(arb(d)) for d in (p, p - low, high - p)] for p in places]).T
    with np.errstate(divide="ignore"):
        at = Place(x, rise, rest, np.log(rise), np.log(rest), np.log(abs(x)))
    for kind in ("log_pdf", "log_cdf", "log_sf"):
        routine = getattr(piece, kind)
        if routine and (found := code.call(comparer, routine.__name__, at)) is not None:
            values, sizes = (np.broadcast_to(part, x.shape).tolist() for part in found)
            results = list(zip(places, values, sizes, strict=True))
            _check_logarithms(comparer, law, routine.__name__, results, ordinary)
    # They only lead the search for peaks, and a peak that is missed shows in the moments.
    bumps = code.call(comparer, piece.bumps.__name__, at) if piece.bumps else None
    if ordinary and any(np.isnan(bump).all() for bump in bumps or ()):
        comparer.fail(f"a routine for the peaks between {float(low)} and {float(high)} gives NaN.")


def _check_logarithms(
    comparer: Comparer,
    law: Law,
    name: str,
    results: list[tuple[Any, float, float]],
    ordinary: bool,
) -> None:
    is_used = not ordinary
    for place, value, size in results:
        truth = (law.pdf(place) * (law.total if law.normalize else 1)).log()
        if not name.startswith("log_pdf"):
            if not (truth > _LEAST_LOG_TAIL and ROUNDOFF * size < _LOST):
                continue
            truth = (law.cdf if name.startswith("log_cdf") else law.sf)(place).log()
        if not (abs(truth) < 1e300 and truth.rel_one_accuracy_bits() > 53):
            continue
        scale = 1 + abs(float(truth))
        if ROUNDOFF * size > _LOST * scale:
            continue
        is_used = True
        expected = Integral(balls.to_mpmath(truth, comparer.bits), scale + size)
        what = f"the routine {name}, at x = {float(place)!r},"
        comparer.double(what, value, expected, _LEEWAY * ROUNDOFF)
    if is_used:
        return
    if name.startswith("log_pdf") or comparer.family.source.is_shipped:
        comparer.fail(f"the routine {name} keeps its digits nowhere.")
    else:
        comparer.leave_open(f"the routine {name} cancels, so that tail is left to quadrature.")
