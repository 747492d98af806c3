"""Where a family is checked: inside its domain, near its edges, and at removable singularities.

Every value is a double, so that the generated code and the exact routes see the same member.
"""

import functools
import math
import random
import tomllib
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import product
from pathlib import Path

import sympy
from sympy.core.relational import Relational

from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import divisors
from lmomforge.derive.tails.growth import tails
from lmomforge.errors import Error

Point = dict[str, Fraction]

_MAGNITUDES = (4.273, 1.7, 0.9, 2.9, 3.25, 0.36)
_SIGNED = (0.125, 0.11, -0.3, 0.07, 0.45, -0.02, 0.6)
_EXTREMES = ((1 / 256, -24), (256, 24))
_ATTEMPTS = 3000


@functools.cache
def _ranges() -> dict[str, dict[str, list[float]]]:
    return tomllib.loads(Path(__file__).with_name("ranges.toml").read_text(encoding="utf-8"))


def ranges(family: Family) -> dict[str, list[float]]:
    """The range of each parameter over which the accuracy in doubles is measured."""
    if family.source.is_shipped and family.name in _ranges():
        return _ranges()[family.name]
    return {p.name: sorted((p.inside(0.1, -0.45), p.inside(10, 0.45))) for p in family.parameters}


def ordinary(family: Family, count: int = 3) -> list[Point]:
    """Unremarkable members, from light tails to heavy ones."""

    def member(i: int) -> Point:
        values = {}
        for j, p in enumerate(family.parameters, 2 * i):
            signed = _SIGNED[j % len(_SIGNED)]
            # A domain that holds its end is one in which the values near that end are usual.
            offset = abs(signed) if any(p.closed) else _MAGNITUDES[j % len(_MAGNITUDES)]
            values[p.name] = Fraction(p.inside(offset, signed))
        return values

    found = members(family, map(member, range(count)))
    if family.constraints and len(found) < count:
        found += scattered(family, count - len(found))
    return found


def scattered(family: Family, count: int) -> list[Point]:
    """Seeded members from all over the domain."""
    if not family.parameters:
        return []
    rng, found = random.Random(0), list[Point]()
    for attempt in range(_ATTEMPTS):
        reach = min(2.0, 0.5 + attempt / 10)
        sizes = (float(f"{10 ** rng.uniform(-reach, reach):.3g}") for _ in family.parameters)
        point = {
            p.name: Fraction(p.inside(size, rng.choice((-size, size))))
            for p, size in zip(family.parameters, sizes, strict=True)
        }
        found += members(family, [point])
        if len(found) == count:
            break
    if not found:
        raise Error(
            f"its domain is empty: no values were found with {' and '.join(family.domain)}."
        )
    return found


def corners(family: Family) -> list[Point]:
    """The corners of the promised ranges, or two opposite ones if there are many."""
    spans = ranges(family)
    each = (zip(spans, map(Fraction, ends), strict=True) for ends in product(*spans.values()))
    every = members(family, map(dict, each))
    return every if len(every) <= 4 else [every[0], every[-1]]


def with_growth(family: Family, start: Point, level: Fraction) -> Iterator[Point]:
    """For each heavy tail, `start` with one parameter moved so that the growth is `level`."""
    for _, growth, _ in tails(family):
        for name, roots in _zeros(family, start, growth - sympy.Rational(level)):
            yield from members(family, (start | {name: Fraction(root)} for root in roots))
            break


def _zeros(family: Family, start: Point, whole: sympy.Expr) -> Iterator[tuple[str, list[float]]]:
    """Each parameter in which an expression is rational, and its real zeros as that one moves."""
    for symbol in sorted(whole.free_symbols, key=str):
        ratio = whole.xreplace({s: v for s, v in family.point(start).items() if s != symbol})
        if ratio.has(symbol) and ratio.is_rational_function(symbol):
            exact = sympy.Poly(sympy.numer(sympy.together(ratio)), symbol).all_coeffs()
            near = [c if c.is_Rational else sympy.Rational(c.evalf(30)) for c in exact]
            yield symbol.name, [float(root) for root in sympy.Poly(near, symbol).real_roots()]


def closed_ends(family: Family) -> list[Point]:
    """Members on each boundary that the domain holds, and on those of all parameters at once.

    Where no double is on a boundary, the nearest one inside stands for it.
    """
    starts, found, corner = ordinary(family), [], {}
    for p in family.parameters:
        for end, closed in zip((p.lower, p.upper), p.closed, strict=True):
            if closed:
                corner[p.name] = next(value for value in _around(float(end)) if p.admits(value))
                found += _first(family, (start | {p.name: corner[p.name]} for start in starts))
    if corner:
        found += _first(family, (start | corner for start in starts))
    for constraint in family.constraints:
        if not constraint.strict:
            on_it = (p for start in starts for p in _at_zero(family, start, constraint.margin))
            found += _first(family, on_it)
    return distinct(found)


def _at_zero(family: Family, start: Point, margin: sympy.Expr) -> Iterator[Point]:
    """`start` with one parameter moved to where a margin vanishes, or to a double beside that."""
    for name, roots in _zeros(family, start, margin):
        yield from (start | {name: value} for root in roots for value in _around(root))


def _around(value: float) -> list[Fraction]:
    """A double and its two neighbours."""
    neighbours = (math.nextafter(value, end) for end in (-math.inf, math.inf))
    return [Fraction(value), *map(Fraction, neighbours)]


def _first(family: Family, points: Iterable[Point]) -> list[Point]:
    """The first point that is in the domain, if there is one."""
    return next(([point] for point in points if not family.complaint(point)), [])


def singular(family: Family) -> list[Point]:
    """Members at and beside the zeros of the parameters: all at once, and each alone."""
    start, names = ordinary(family)[0], [p.name for p in family.parameters if p.admits(0)]
    divided = [name for name in names if any(str(d) == name for d in divisors(family))]
    groups, found = [[name] for name in divided], []
    if 0 < len(divided or names) <= 2:
        groups.insert(0, divided or names)
    for group in groups:
        values = (0.0, 1e-8, -1e-13) if group == divided else (0.0,)
        found += [start | dict.fromkeys(group, Fraction(value)) for value in values]
    return members(family, found)


def rare(family: Family) -> list[Point]:
    """Members of a density at closed ends, where it divides by 0, and where its pieces change."""
    assert family.density
    tests = {test for piece in family.density.pieces for test in piece.when.atoms(Relational)}
    gaps = sorted({*divisors(family), *(test.lhs - test.rhs for test in tests)}, key=str)
    starts, found = ordinary(family), closed_ends(family)
    for gap, start in product(gaps, starts):
        for name, roots in _zeros(family, start, gap):
            found += _first(family, (start | {name: Fraction(root)} for root in roots))
    zeros = {p.name: Fraction(0) for p in family.parameters if p.admits(0)}
    return members(family, [*found, starts[0] | zeros])


def near_the_ends(family: Family) -> list[Point]:
    """Members with one parameter near an end of its domain, or far out where it has none."""
    start = ordinary(family)[0]
    moves = ((p, offset, signed) for p in family.parameters for offset, signed in _EXTREMES)
    return members(family, (start | {p.name: Fraction(p.inside(*way))} for p, *way in moves))


def hard(family: Family) -> list[Point]:
    """Corners; zeros; the edge of existence, and the pole that trimming removes, from each side."""
    first = ordinary(family)[0]
    halves = {name: Fraction(round(2 * value) / 2) or value for name, value in first.items()}
    start = first if family.complaint(halves) else halves
    levels = (Fraction(99, 100), _pole(family, start), Fraction(198, 100))
    edges = (point for level in levels for point in with_growth(family, start, level))
    return members(family, [*corners(family), *singular(family), *edges])


def _pole(family: Family, start: Point) -> Fraction:
    """A growth of 1, or a little more if doubles fall short of it: the runtime takes those as 1."""
    members = with_growth(family, start, Fraction(1))
    growths = (tail.effective.xreplace(family.point(p)) for p in members for tail in tails(family))
    short = any(0 < (1 - growth).evalf(30) < 1e-15 for growth in growths)
    return 1 + Fraction(1, 10**14) if short else Fraction(1)


def probes(family: Family) -> list[Point]:
    """Members on both sides of every edge of existence, and others chosen without regard to it."""
    start = ordinary(family)[0]
    edges = {Fraction(2), Fraction(4), *(Fraction(1, n) for n in range(1, 7))}
    nearby = [edge * (1 + sign * Fraction(1, 10**9)) for edge in sorted(edges) for sign in (-1, 1)]
    scaled = [
        start | {name: Fraction(float(value * factor))}
        for name, value in start.items()
        for factor in (-17, -3, 0.03, 0.11, 0.3, 3, 17)
    ]
    # A growth that depends on the sign of one parameter has its edge on one side only.
    starts = [start]
    if any(tail.growth.has(sympy.Max) for tail in tails(family)):
        starts += scaled[1::7]
    moved = (p for level in nearby for s in starts for p in with_growth(family, s, level))
    return members(family, [start, *moved, *scaled, *closed_ends(family)])


def on_edges(family: Family) -> list[Point]:
    """Members that are on an edge of existence exactly, in doubles too."""
    levels = (Fraction(1, 2), Fraction(1), Fraction(2))
    found: list[Point] = []
    for start, level in product(ordinary(family), levels):
        short = {name: Fraction(round(8 * value), 8) or value for name, value in start.items()}
        if not family.complaint(short):
            found += with_growth(family, short, level)
    return [p for p in distinct(found) if all(value.denominator <= 64 for value in p.values())]


def sweep(family: Family, count: int, seed: int) -> list[Point]:
    """Seeded members across the promised ranges, crowding where digits are at risk."""
    rng, spans = random.Random(seed), ranges(family)
    points = [*corners(family), *singular(family)]
    for _ in range(100 * count):
        if not spans or len(points) >= count:
            break
        point = {name: Fraction(_draw(rng, *span)) for name, span in spans.items()}
        if rng.random() < 0.4:
            near_pole = 1 + rng.choice((-1, 1)) * 10 ** rng.uniform(-12, -1)
            level = rng.choice(
                (1 / 1.05, 2 / 1.05, near_pole, rng.uniform(0, 2), rng.uniform(0, 0.3))
            )
            point = rng.choice([*with_growth(family, point, Fraction(level))] or [point])
        if all(min(span) <= point[name] <= max(span) for name, span in spans.items()):
            points += members(family, [point])
    return points


def _draw(rng: random.Random, low: float, high: float) -> float:
    if rng.random() < 0.1:
        return rng.choice((low, high))
    if low * high > 0:
        return math.copysign(math.exp(rng.uniform(math.log(abs(low)), math.log(abs(high)))), low)
    if rng.random() < 0.6:
        return rng.uniform(low, high)
    return rng.choice((low, high)) * 10 ** rng.uniform(-10, 0)


def members(family: Family, points: Iterable[Point]) -> list[Point]:
    """The distinct points that are in the domain."""
    return [point for point in distinct(points) if not family.complaint(point)]


def distinct(points: Iterable[Point]) -> list[Point]:
    """The points in order, each once."""
    return list({tuple(point.items()): point for point in points}.values())
