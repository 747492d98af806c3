"""The cases in which a formula is tested: ordinary ones, the ends of ranges, and its landmarks."""

import contextlib
import functools
import itertools
import math
import random
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import flint

from lmomforge.core.parameters import Parameter
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.integrands import sign_cases
from lmomforge.derive.formulas.moments import combination
from lmomforge.derive.rules.densities.functions import closed_pieces
from lmomforge.derive.rules.named import Unreduced
from lmomforge.errors import Error
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import decimal
from lmomforge.verify.audit.calculus.densities import DensityMember, middle_of
from lmomforge.verify.audit.evaluate.scope import Case, Scope
from lmomforge.verify.audit.evaluate.subsamples import KIND, KINDS
from lmomforge.verify.audit.evaluate.truths import ROUGH_DIGITS, ClosedForms
from lmomforge.verify.audit.read.ranges import LEVEL, MAX_SAMPLE
from lmomforge.verify.audit.read.statement import Statement
from lmomforge.verify.audit.search.landmarks import has_kink
from lmomforge.verify.audit.search.probes import POINT, Probe, probes
from lmomforge.verify.checks import points

ORDINARY = 6
WIDE = 32
_LADDER = (2, 4, 8, 16)
_MOST_COMBINATIONS = 400
_MOST_COMBINATIONS_OF_INTEGRALS = 24
_MOST_CORNERS = 27
_SPARE = 40
_SPARE_IF_SLOW = 4
_SAMPLE_SIZES = (5, 8, 13)
_EVERY_SIZE = range(1, 31)
_GROWING_SIZES = (8, 13, 21, 34, 55, 89, 144, 233, 377, MAX_SAMPLE)
_MIXED = Fraction(KINDS.index("mixed signs"))
_OFFSETS = ("1.7", "7.3", "2.6", "8.9", "0.83", "4.9")
_SIGNED = ("0.11", "0.14", "-0.07", "0.045", "-0.31", "0.62", "0.023")
_COUNTS = (2, 3, 5, 4)
_SHARES = ("0.37", "0.81", "0.12", "0.58", "0.93", "0.26")
_FAR_TAIL = Fraction(1, 10**26)
_NEAR_TAIL = Fraction(1, 10**6)
"""For a density with no formula for its cdf, each digit of whose tails is dear."""

Point = dict[str, Fraction]
_quantiles: dict[object, Any] = {}
"""The claims on one family are tried at the same members."""
_hard = functools.cache(points.hard)


def cases(statement: Statement, seed: int = 0) -> Iterator[tuple[Case, bool]]:
    """Each case, and whether it is an ordinary one. The order is always the same.

    Of very many combinations of indices these have only some: `cases_at` gives the others.
    """
    rng = random.Random(seed)
    with_integrals = statement.is_dear
    ranges = dict[str, range | tuple[int, ...]](statement.integers)
    if statement.sizes:
        ranges["n"] = tuple(dict.fromkeys(_nearest(statement.sizes, n) for n in _SAMPLE_SIZES))
    most = _MOST_COMBINATIONS_OF_INTEGRALS if with_integrals else _MOST_COMBINATIONS
    if math.prod(map(len, ranges.values())) <= most:
        grid = list(itertools.product(*ranges.values()))
    else:
        grid = [tuple(map(rng.choice, ranges.values())) for _ in range(most)]
    indices = [dict(zip(ranges, map(Fraction, chosen), strict=True)) for chosen in grid]
    each = 1 if with_integrals else 2
    for number, reals in enumerate(_points(statement, rng)):
        ordinary = number < ORDINARY
        some = indices if number < each else rng.sample(indices, min(len(grid), each))
        for chosen in some:
            for case in _completed(statement, reals | chosen, 5 if ordinary else 30):
                yield case, ordinary
    yield from ((other, False) for other in _other_samples(statement, indices))


def cases_at(statement: Statement, indices: Point) -> Iterator[Case]:
    """Cases for one combination of indices, to be tried until one of them settles it."""
    if statement.sizes:
        start = _plain(statement, 0) | indices | {KIND: _MIXED}
        least = _room(statement, start)
        sizes = (_nearest(statement.sizes, n) for n in (least, *_GROWING_SIZES) if n >= least)
        yield from (start | {"n": Fraction(n)} for n in dict.fromkeys(sizes))
    else:
        for reals in _points(statement, random.Random(0)):
            yield from _completed(statement, reals | indices, 5)


def whole_cases(statement: Statement) -> Iterator[Case]:
    """Cases at whole parameters, for a formula that uses one as a count and has no other value."""
    if any(p.name == LEVEL for p in statement.reals):
        return  # x would have to follow the support
    for (case, _), whole in itertools.product(itertools.islice(cases(statement), 20), (2, 3)):
        changes = {p.name: Fraction(whole) for p in statement.reals if p.admits(Fraction(whole))}
        if changes:
            yield {**case, **changes}


def is_slow(statement: Statement) -> bool:
    """Whether a case takes a quadrature or the approach to a limit, so that fewer are tried."""
    if statement.is_dear or statement.claim.limit:
        return True
    return bool(statement.family and _needs_quadrature(statement.family))


def _plain(statement: Statement, number: int) -> Point:
    return {p.name: ordinary_value(p, number + place) for place, p in enumerate(statement.reals)}


def _far(statement: Statement, rung: int) -> list[Point]:
    """Every variable towards its lower end, and every one towards its upper end."""
    return [{p.name: _rung(p, rung)[side] for p in statement.reals} for side in (0, 1)]


def _points(statement: Statement, rng: random.Random) -> Iterator[Point]:
    reals, plain = statement.reals, _plain(statement, 0)
    if statement.has_series and reals:
        yield from _for_a_series(statement)
        return
    yield from (_plain(statement, number) for number in range(ORDINARY if reals else 1))
    if not reals:
        return
    if is_slow(statement):
        if not statement.uses("integral"):
            for _ in range(ORDINARY):
                yield {p.name: _anywhere(p, rng, far=False) for p in reals}
        yield from _far(statement, 1)
        yield from itertools.islice(_closed_ends(reals, plain), len(reals))
        return
    for index in range(WIDE):
        yield {p.name: _anywhere(p, rng, far=index >= WIDE // 2) for p in reals}
    for rung, parameter in itertools.product(_LADDER, reals):
        yield from (plain | {parameter.name: value} for value in _rung(parameter, rung))
    if 1 < len(reals) <= 3:
        for rung in (3, 9):
            for values in itertools.product(*(_rung(parameter, rung) for parameter in reals)):
                yield dict(zip(plain, values, strict=True))
    if statement.family:
        for hard in _hard(statement.family):
            point = plain | {n: Fraction(f"{float(hard[n]):.4g}") for n in hard if n in plain}
            if all(p.admits(point[p.name]) for p in reals):
                yield point
    for start in (plain, _plain(statement, 1), *_far(statement, 2)):
        yield from _closed_ends(reals, start)


def _for_a_series(statement: Statement) -> Iterator[Point]:
    """Whole parameters, at which it may terminate; ordinary ones; and each small and large."""
    reals, plain = statement.reals, _plain(statement, 0)
    for turn in range(2):
        counts = {p.name: Fraction(_COUNTS[(turn + i) % len(_COUNTS)]) for i, p in enumerate(reals)}
        yield _plain(statement, turn) | {
            p.name: counts[p.name] for p in reals if p.admits(counts[p.name])
        }
    yield from (_plain(statement, number) for number in (0, 2, 4, 5))
    yield {p.name: ordinary_value(p, 4) for p in reals}
    for parameter in reals:
        yield from (plain | {parameter.name: value} for value in _rung(parameter, 1))
    yield _far(statement, 1)[0]
    yield from itertools.islice(_closed_ends(reals, plain), len(reals))


def _closed_ends(reals: tuple[Parameter, ...], start: Point) -> Iterator[Point]:
    """Each end that belongs to its range, alone and then together with others."""
    ends = {p.name: [Fraction(end) for end in (p.lower, p.upper) if p.admits(end)] for p in reals}
    ends = {name: values for name, values in ends.items() if values}
    for name, values in ends.items():
        yield from (start | {name: value} for value in values)
    corners = itertools.product(*([*ends[name], start[name]] for name in ends))
    for corner in itertools.islice(corners, _MOST_CORNERS):
        point = start | dict(zip(ends, corner, strict=True))
        if len(_changes(start, point)) > 1:
            yield point


@functools.cache
def _needs_quadrature(family: Family) -> bool:
    terms = combination(sign_cases(family)[0][1], Quantity("lambda", 4), (0, 0))
    return any(integral.has(Unreduced) for _, integral in terms)


def _declares_a_cdf(family: Family) -> bool:
    return family.density is not None and family.density.pieces[0].cdf is not None


@functools.cache
def _lacks_a_cdf(family: Family) -> bool:
    is_pdf = family.density is not None and not _declares_a_cdf(family)
    return is_pdf and not closed_pieces(family)


def _inside(parameter: Parameter, share: Fraction, offset: Fraction, signed: Fraction) -> Fraction:
    lower, upper = parameter.lower, parameter.upper
    if math.isfinite(lower) and math.isfinite(upper):
        return Fraction(lower + (upper - lower) * share)
    if math.isfinite(lower):
        return Fraction(lower + offset)
    return Fraction(upper - offset) if math.isfinite(upper) else signed


def ordinary_value(parameter: Parameter, index: int) -> Fraction:
    """One of a few unremarkable values in its domain."""
    return _inside(parameter, *(Fraction(c[index % len(c)]) for c in (_SHARES, _OFFSETS, _SIGNED)))


def _anywhere(parameter: Parameter, rng: random.Random, far: bool) -> Fraction:
    def size(low: float, high: float) -> Fraction:
        return Fraction(f"{10 ** rng.uniform(low, high):.3g}")

    near_end = size(-8 if far else -1.5, -0.3)
    offset = size(-4, 9) if far else size(-1.5, 2.5)
    signed = rng.choice((-1, 1)) * (size(-8, 3) if far else size(-1.5, 0.7))
    return _inside(parameter, rng.choice((near_end, 1 - near_end)), offset, signed)


def _rung(parameter: Parameter, exponent: int) -> list[Fraction]:
    """Values this many powers of ten towards each end of the domain."""
    large = Fraction(13, 10) * 10**exponent
    small = Fraction(13, 10) / 10**exponent
    return [_inside(parameter, small, small, -large), _inside(parameter, 1 - small, large, large)]


def _other_samples(statement: Statement, indices: list[Point]) -> Iterator[Case]:
    """A sample of both signs that is large enough for each index, and others for some."""
    if not statement.is_sampled:
        return
    starts: dict[object, Point] = {}
    for chosen in indices:
        key = tuple(chosen[name] for name in statement.integers)
        if key in starts:
            continue
        for case in _completed(statement, _plain(statement, 0) | chosen):
            room = {"n": Fraction(_room(statement, case))} if statement.sizes else {}
            starts[key] = case | room
            yield starts[key] | {KIND: _MIXED}
    for number, start in enumerate(_spread(list(starts.values()))):
        yield from (start | {KIND: Fraction(kind)} for kind in range(len(KINDS)))
        for n in _EVERY_SIZE if number == 0 else _EVERY_SIZE[:7]:
            if n in statement.sizes:
                yield start | {"n": Fraction(n), KIND: _MIXED}


def _spread(entries: list[Point]) -> list[Point]:
    """The middle one, the last, the first and another."""
    count = len(entries)
    places = dict.fromkeys((count // 2, count - 1, 0, count // 3)) if entries else ()
    return [entries[place] for place in places]


def _nearest(sizes: range, n: int) -> int:
    return min(max(n, sizes[0]), sizes[-1])


def _room(statement: Statement, case: Point) -> int:
    """A size of sample with a few more observations than the left side needs."""
    for n in _GROWING_SIZES:
        with contextlib.suppress(ArithmeticError):
            Scope(statement, case | {"n": Fraction(n)}, ClosedForms())(statement.left)
            return _nearest(statement.sizes, n + 3)
    return _nearest(statement.sizes, _SAMPLE_SIZES[-1])


def pointed_cases(statement: Statement, held: list[Case]) -> Iterator[Probe]:
    """Closed ends and landmarks, from a member at which the claim has held, and from others."""
    if not held or (statement.has_series and not has_kink(statement)):
        return
    slow = is_slow(statement)
    names = [*statement.integers, *(["n"] if statement.sizes else [])]
    alike = [dict(c) for c in held if all(c[v] == held[0][v] for v in held[0] if v not in names)]
    bases = [alike[len(alike) // 2]]
    starts = [_plain(statement, 1), *_far(statement, 1 if slow else 2), _plain(statement, 4)]
    for start, case in zip(starts, itertools.cycle(_spread(alike)[::-1])):
        bases += _completed(statement, start | {name: case[name] for name in names})
    if slow and statement.family and statement.family.density and not has_kink(statement):
        del bases[1:]
    if statement.sizes:
        bases = [b | {"n": Fraction(_room(statement, b)), KIND: _MIXED} for b in bases]
    ends = (_changes(bases[0], point) for point in _closed_ends(statement.reals, bases[0]))
    found = [Probe(bases[0] | spot, spot, POINT if len(spot) == 1 else "") for spot in ends]
    spare = alike[: _SPARE_IF_SLOW if slow else _SPARE] if statement.reals else []
    found += probes(statement, bases, spare, functools.partial(_variables, statement), slow)
    yield from _in_each_piece(statement, bases[0])
    for probe in found:
        yield from (probe._replace(case=case) for case in inside_support(statement, probe.case))


def _in_each_piece(statement: Statement, case: Point) -> list[Probe]:
    """An x in every piece of a density, however little of the mass that has."""
    spots = []
    with flint.ctx.workprec(256), contextlib.suppress(ArithmeticError):
        scope = Scope(statement, case, ClosedForms())
        member = scope.distribution() if any(p.name == LEVEL for p in statement.reals) else None
        if isinstance(member, DensityMember) and len(member.stretches) > 1:
            for low, high, _ in member.stretches:
                x = scope.lookup("loc") + scope.lookup("scale") * middle_of(low, high)
                spots.append({"x": Fraction(decimal(balls.to_mpmath(x, 256), 30))})
    return [Probe(case | spot, spot) for spot in spots]


def _changes(before: Point, after: Point) -> Point:
    return {name: value for name, value in after.items() if value != before[name]}


def inside_support(statement: Statement, case: Case) -> Iterator[Point]:
    """The case, with another x if a change of the member has left its own outside the support."""
    point = dict(case)
    follows = any(p.name == LEVEL for p in statement.reals)
    if follows and not any(x.admits(case["x"]) for x in _support(statement, case)):
        del point["x"]
        point[LEVEL] = Fraction(_SHARES[0])
    return _completed(statement, point)


def _variables(statement: Statement, case: Case) -> list[Parameter]:
    """All that a case can vary, each with its range."""
    found = []
    for parameter in statement.reals:
        found += _support(statement, case) if parameter.name == LEVEL else [parameter]
    counts = statement.integers | ({"n": statement.sizes} if statement.sizes else {})
    for name, values in counts.items():
        first, last = Fraction(values[0]), Fraction(values[-1])
        found.append(Parameter(name, first, last, closed=(True, True)))
    return found


def _support(statement: Statement, case: Case) -> list[Parameter]:
    """The range of x, short of its far tails, if the member has one."""
    is_near = statement.family and _lacks_a_cdf(statement.family) and not has_kink(statement)
    tail = _NEAR_TAIL if is_near else _FAR_TAIL
    try:
        low, high = (_quantile(statement, case, level) for level in (tail, 1 - tail))
    except (ArithmeticError, Error):
        return []
    return [Parameter("x", low, high)] if low < high else []


def _completed(statement: Statement, case: Point, digits: int = 5) -> Iterator[Point]:
    """The case with the values that follow from its others, unless there are none."""
    try:
        if LEVEL in case:
            level = case.pop(LEVEL)
            case["x"] = _short_quantile(statement, case, level, digits)
        if statement.is_sampled and "n" in statement.fixed:
            size = Scope(statement, case, ClosedForms())(statement.fixed["n"])
            if not balls.is_whole(size) or not 1 <= size <= MAX_SAMPLE:
                return
            case["n"] = balls.to_fraction(size)
    except ArithmeticError:
        return
    yield case


def _short_quantile(statement: Statement, case: Case, level: Fraction, digits: int) -> Fraction:
    """A value of x with few digits, but enough to stay near this level, and so in the support."""
    x = _quantile(statement, case, level)
    step = min(level, 1 - level) / 10
    near = min(abs(_quantile(statement, case, level + side * step) - x) for side in (-1, 1))
    for places in (digits, 15, 30, 60):
        short = Fraction(decimal(balls.to_mpmath(balls.number(x), 256), max(places, digits)))
        if abs(short - x) < near:
            return short
    raise ArithmeticError


def _quantile(statement: Statement, case: Case, level: Fraction) -> Fraction:
    with flint.ctx.workprec(256):
        scope = Scope(statement, case, ClosedForms(ROUGH_DIGITS))
        family, shapes = scope.member
        key = (family, *map(balls.to_fraction, shapes.values()), level)
        if key not in _quantiles:
            member = scope.distribution()
            # Where a declared cdf is too steep to invert, it is too steep to test at any x.
            if isinstance(member, DensityMember) and _declares_a_cdf(family):
                _quantiles[key] = member.closed_quantile(balls.number(level))
            else:
                _quantiles[key] = balls.real(member.quantile(balls.number(level)))
        x = balls.real(scope.lookup("loc") + scope.lookup("scale") * _quantiles[key])
        rough = balls.to_mpmath(x, 256)
        if rough and abs(rough.context.mag(rough)) > 1000:
            raise OverflowError
        return balls.to_fraction(x)
