"""The checks that a user's family must pass, and then its code. This runs in a process of its own.

As a program it reads the family's name and text as JSON, and prints its code or an error.
"""

import contextlib
import itertools
import json
import math
import sys
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special

from lmomforge import catalogue
from lmomforge.catalogue import features
from lmomforge.catalogue.levels import level_at
from lmomforge.core.existence import too_heavy
from lmomforge.core.parameters import describe
from lmomforge.core.quantities import Quantity
from lmomforge.core.sources import Source
from lmomforge.core.time_limit import fatal_after
from lmomforge.derive.declare.family import Family, family_named
from lmomforge.derive.declare.special_members import where_zero
from lmomforge.derive.declare.variables import z
from lmomforge.derive.emit.package import family_file
from lmomforge.derive.tails.conditions import growths_at
from lmomforge.derive.tails.growth import special_cases, tails
from lmomforge.distributions import population
from lmomforge.distributions.branches import Members
from lmomforge.distributions.members import members_of
from lmomforge.errors import Error, UndecidedError
from lmomforge.verify.checks import inversion, points, soundness
from lmomforge.verify.checks.comparer import Comparer, Report
from lmomforge.verify.checks.functions import is_invertible, spots_of_density
from lmomforge.verify.checks.points import Point
from lmomforge.verify.oracle import convergence, declared, quadrature

_DISTANCES = [0.0, *np.geomspace(0.05, 30, 48).tolist()]
_BASES = np.array([-36, -9, -2, -0.5, 0, 1, 3, 9, 36])
_MEMBERS = 24
_PAIRED = 6
"""With up to this many special values, each two are also tried together."""
_KINDS = [*((power, (0, 0)) for power in (1, 2, 4)), (1, (1, 1)), (1, (3, 3))]
_Result = tuple[Any, Any, Any]
"""A value in doubles, the truth, and what its error is relative to."""


def admit(source: Source) -> str:
    """The module of a family that is real and monotone, once quadrature has borne it out."""
    family = family_named(source)
    if family.density:
        return _admit_density(family)
    try:
        return _admit_quantile(family)
    except UndecidedError as error:
        if inversion.declared_cdf(family) is None:
            raise
        advice = "Give the key support, and it will be taken through its density instead of its Q."
        raise UndecidedError(f"{error} {advice}") from None


def check_declaration(family: Family) -> None:
    """The checks that need no code, which are all that exact values rest on."""
    (_sound_members if family.density else _check_quantile)(family)


def _check_quantile(family: Family) -> None:
    try:
        members = [*points.ordinary(family), *points.scattered(family, _MEMBERS)]
        for point in members:
            _check_function(family, point)
            inversion.check(family, point)
        tails(family)
        for point in members[: _MEMBERS // 2]:
            _check_tails(family, point)
        special = _special(family)
        for point in [*points.ordinary(family), *special, *_on_the_edge(family, special)]:
            _check_existence(family, point)
    except Error as error:
        kind = UndecidedError if isinstance(error, UndecidedError) else Error
        raise kind(f"The family {family.source}: {error}") from None


def _admit_quantile(family: Family) -> str:
    _check_quantile(family)
    source = family.source
    (code,) = family_file(source).values()
    formulas = catalogue.compiled(source, code)
    if not family.parameters and features.dips(formulas.code, [], 1)[0]:
        raise Error(
            f"The family {source}: Q is not monotone increasing: it decreases in a narrow feature."
        )
    for point in points.ordinary(family):
        _check_code(family, formulas, point)
    return code


def _sound_members(family: Family) -> list[Point]:
    try:
        usual, scattered = points.ordinary(family), points.scattered(family, _MEMBERS // 2)
        others = [*scattered, *points.closed_ends(family), *points.near_the_ends(family)]
        for point in [*usual, *others]:
            inversion.check(family, point)
        sound = soundness.check(family, usual, others)
        # A lone value inside the domain, as in "c != 0", may be no member. It is refused when used.
        rare = [point for point in points.rare(family) if soundness.is_sound(family, point)]
        # At wilder members than these, a tail may set in farther out than the checker can look.
        for point in [*usual, *scattered[:_PAIRED], *rare, *_on_the_edge(family, rare)]:
            _check_existence(family, point)
    except Error as error:
        raise Error(f"The family {family.source}: {error}") from None
    return sound[: len(usual)]


def _admit_density(family: Family) -> str:
    sound = _sound_members(family)
    (code,) = family_file(family.source).values()
    formulas = catalogue.compiled(family.source, code)
    _check_density_code(family, formulas, sound)
    return code


def _check_density_code(family: Family, formulas: catalogue.Formulas, members: list[Point]) -> None:
    """It must be right wherever the checker has an answer, which must be somewhere."""
    doubts = []
    for point in members:
        try:
            found = [*_logarithms(family, formulas, point), *_lmoments(family, formulas, point)]
        except UndecidedError as error:
            doubts.append(error)
        else:
            _refuse_unless_close(family, point, found)
    if len(doubts) == len(members):
        raise UndecidedError(f"The code of {family.source} cannot be checked. {doubts[0]}")


def _logarithms(family: Family, formulas: catalogue.Formulas, point: Point) -> list[_Result]:
    """Those of the pdf and of both tails."""
    comparer = Comparer(Report(family.name, 12), family, point)
    spots = [spot for spot in spots_of_density(comparer, 64) if is_invertible(spot)]
    values, rows = np.array([float(spot.value) for spot in spots]), np.zeros(len(spots), np.intp)
    with np.errstate(all="ignore"):
        members = members_of(formulas, [np.array([float(value)]) for value in point.values()], 1)
        results = zip(members.logpdf(values, rows), *members.log_tails(values, rows), strict=True)
    found = []
    for spot, logs in zip(spots, results, strict=True):
        truths = map(comparer.ctx.ln, (spot.density / spot.slope, spot.below, spot.above))
        found += [(*pair, spot.reach / spot.slope) for pair in zip(logs, truths, strict=True)]
    return found


def _special(family: Family) -> list[Point]:
    """Members at the closed ends of the domain, at its zeros, and where terms cancel."""
    starts = points.ordinary(family)
    ends = [
        [end for end in {p.lower, 0, p.upper} if math.isfinite(end) and p.admits(end)]
        for p in family.parameters
    ]
    moves = [{p.name: end} for p, own in zip(family.parameters, ends, strict=True) for end in own]
    moves += [a | b for a, b in itertools.combinations(moves, 2) if len(moves) <= _PAIRED]
    found = [
        start | {n: Fraction(v) for n, v in move.items()} for start in starts for move in moves
    ]
    margins = (constraint.margin for constraint in family.constraints if not constraint.strict)
    for case in [*special_cases(family), *where_zero(family, margins)]:
        for start in starts:
            values = {s.name: case.on(s).xreplace(family.point(start)) for s in family.symbols}
            if all(value.is_Rational for value in values.values()):
                found.append({name: Fraction(v.p, v.q) for name, v in values.items()})
    distinct = {tuple(point.items()): point for point in found}.values()
    return [point for point in distinct if not family.complaint(point)]


def _on_the_edge(family: Family, special: list[Point]) -> list[Point]:
    starts = [*points.ordinary(family), *special[:_PAIRED]]
    return [point for start in starts for point in points.with_growth(family, start, Fraction(1))]


def _check_existence(family: Family, point: Point) -> None:
    """Where the rule and the integrand both say whether a moment exists, they must agree."""
    growths = growths_at(family, point)
    for power, trim in _KINDS:
        try:
            exists = convergence.converges(family, point, power, trim)
            agree = exists != bool(too_heavy(family.name, growths, trim, power))
        except Error:
            continue
        if not agree:
            raise UndecidedError(
                f"which moments exist cannot be told for {describe(family.name, dict(point))}, at"
                " which a part of it cancels. Leave that member out of the domain, or write it"
                " without subtracting nearly equal terms."
            )


def _check_function(family: Family, point: Point) -> None:
    at = f" at {', '.join(f'{n}={float(v):.4g}' for n, v in point.items())}" if point else ""
    advice = " Narrow the domain under [parameters]." if point else ""
    cdf = special.ndtr if family.variable == z else special.expit
    places = [*((0, d) for d in _DISTANCES[::-1]), *((1, d) for d in _DISTANCES)]
    levels = [cdf(distance if side else -distance) for side, distance in places]
    values = [_value(family, point, *place) for place in places]
    if unreal := [level for level, value in zip(levels, values, strict=True) if value is None]:
        raise Error(f"Q is not real{at}, near u = {_most_central(unreal)}.{advice}")
    rises = [b - a if abs(b - a) > 1e-50 * abs(a) else 0 for a, b in itertools.pairwise(values)]
    if abs(rises[len(_DISTANCES) - 1]) > 1e-50:
        raise Error(f"Q jumps at its median{at}, where its two sides must meet.")
    falls = [level for level, rise in zip(levels, rises, strict=False) if rise < 0]
    if falls and not family.may_fold:
        where = f"near u = {_most_central(falls)}."
        if max(rises) <= 0:
            where = "everywhere. If it was written for the upper tail, put 1 - u for u."
        raise Error(f"Q is not monotone increasing{at}: it decreases {where}{advice}")


def _value(family: Family, point: Point, side: int, distance: float) -> Any:
    """Q as it was declared, or None where it is no real number."""
    with contextlib.suppress(ArithmeticError, TypeError):
        quantile = declared.quantile_of(family, tuple(point.items()), 512)
        value = quantile.value(side, quantile.point(distance))
        if hasattr(value, "_mpf_") and not quantile.ctx.isnan(value):
            return value
    return None


def _most_central(levels: list[float]) -> str:
    return f"{min(levels, key=lambda level: abs(level - 0.5)):.3g}"


def _check_tails(family: Family, point: Point) -> None:
    """The derived growth must be the one that Q approaches, far out."""
    growths = growths_at(family, point)
    for side in (0, 1):
        growth = max([0, *(g.value for g in growths if g.side == side)])
        near, *_, far = convergence.growths(family, point, side) or (math.nan, math.nan)
        approaching = (
            near < far if growth == math.inf else abs(far - growth) < abs(near - growth) / 1.1
        )
        if not (approaching or abs(far - growth) < 1e-9 or far == growth):
            raise UndecidedError(
                f"its {('lower', 'upper')[side]} tail is spelled in a way that cancels, so which"
                " moments exist cannot be told. Write Q without subtracting nearly equal terms."
            )


def _check_code(family: Family, formulas: catalogue.Formulas, point: Point) -> None:
    shapes = [np.array([float(value)]) for value in point.values()]
    found: list[_Result] = []
    with np.errstate(all="ignore"):
        members = Members(formulas, shapes, 1)
        values = members.value(_BASES, np.zeros(_BASES.size, dtype=np.intp))
        truths = [_value(family, point, int(base > 0), abs(base)) for base in _BASES.tolist()]
        size = abs(truths[2]) + abs(truths[-3])
        pairs = zip(values.tolist(), truths, strict=True)
        found += [(v, t, size + abs(t)) for v, t in pairs if t is not None and abs(t) < 1e300]
        central = values[3:6]
        if not family.may_fold and (np.diff(values[2:7]) > 1e-6 * abs(values[2:7]).max()).all():
            logs = members.log_tails(central, np.zeros(central.size, dtype=np.intp))[0]
            levels = level_at(members.variable, _BASES[3:6]).log_u
            found += [(log, level, 1000) for log, level in zip(logs, levels, strict=True)]
        ends = () if family.may_fold else members.heights[0, [0, -1]].tolist()
        ends_hold = all(_is_end(family, point, side, end, size) for side, end in enumerate(ends))
    _refuse_unless_close(family, point, [*found, *_lmoments(family, formulas, point)], ends_hold)


def _lmoments(family: Family, formulas: catalogue.Formulas, point: Point) -> list[_Result]:
    """Three in doubles, at a trim at which they are not near the edge, if there is one."""
    growths = growths_at(family, point)
    trims = (t for t in ((0, 0), (1, 1)) if all(2 * g.value < 1 + t[g.side] for g in growths))
    if not (trim := next(trims, None)):
        return []
    shapes = [np.array([float(value)]) for value in point.values()]
    settled = population.lmoments(formulas, shapes, 1, 3, trim, slack=1)
    lambdas = settled.values[:, 0] * np.exp(settled.log_unit[0])
    requests = [(Quantity("lambda", r), trim) for r in (1, 2, 3)]
    exact = quadrature.integrate(family, point, requests, 12).values()
    return [(v, *t) for v, t in zip(lambdas, exact, strict=True) if not np.isnan(v)]


def _refuse_unless_close(
    family: Family, point: Point, found: list[_Result], ends_hold: bool = True
) -> None:
    if not (ends_hold and all(abs(value - truth) <= 1e-9 * scale for value, truth, scale in found)):
        raise UndecidedError(
            f"The code derived for {describe(family.name, dict[str, Fraction | float](point))}"
            " loses its digits, so it is not used. Write it without subtracting nearly equal terms."
        )


def _is_end(family: Family, point: Point, side: int, end: float, size: Any) -> bool:
    """Whether Q, very far out, stays within this end, and still moves if the end is infinite."""
    near, far = (_value(family, point, side, distance) for distance in (1e7, 1e14))
    if near is None or far is None:
        return True
    beyond = end == far or (end - far) * (1 if side else -1) >= -1e-9 * (size + abs(far))
    moving = abs(far - near) > 1e-3 * size or math.isinf(float(far))
    return beyond and not (math.isinf(end) and not moving and abs(far) < abs(near))


def main() -> None:
    """Answer one request, within the processor seconds that the argument gives."""
    source = Source(*json.load(sys.stdin))
    try:
        with fatal_after(float(sys.argv[1]), None):
            answer = {"code": admit(source)}
    except Error as error:
        answer = {"error": str(error)}
    except Exception as error:
        answer = {"error": f"The family {source} could not be derived: {error!r}"[:300]}
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
