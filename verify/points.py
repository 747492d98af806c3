"""Where a family is checked: inside its domain, near its edges, and at removable singularities.

Every value is a double, so that the generated code and the exact routes see the same member.
"""

import functools
import itertools
import math
import random
import tomllib
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import sympy

from lmomforge.derive.cases import divisors
from lmomforge.derive.declaration import Family
from lmomforge.derive.tails import tails
from lmomforge.errors import Error

Point = dict[str, Fraction]

_MAGNITUDES = (4.273, 1.7, 0.9, 2.9, 3.25, 0.36)
_SIGNED = (0.125, 0.11, -0.3, 0.07, 0.45, -0.02, 0.6)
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

    found = _members(family, map(member, range(count)))
    if family.constraints and len(found) < count:
        found += scattered(family, count - len(found))
    return found


def scattered(family: Family, count: int) -> list[Point]:
    """Seeded members from all over the domain."""
    rng, found = random.Random(0), list[Point]()
    for attempt in range(_ATTEMPTS if family.parameters else 0):
        reach = min(2.0, 0.5 + attempt / 10)
        sizes = (float(f"{10 ** rng.uniform(-reach, reach):.3g}") for _ in family.parameters)
        point = {
            p.name: Fraction(p.inside(size, rng.choice((-size, size))))
            for p, size in zip(family.parameters, sizes, strict=True)
        }
        found += _members(family, [point])
        if len(found) == count:
            break
    if family.parameters and not found:
        raise Error(
            f"its domain is empty: no values were found with {' and '.join(family.domain)}."
        )
    return found


def corners(family: Family) -> list[Point]:
    """The corners of the promised ranges, or two opposite ones if there are many."""
    spans = ranges(family)
    every = _members(
        family,
        (
            dict(zip(spans, map(Fraction, ends), strict=True))
            for ends in itertools.product(*spans.values())
        ),
    )
    return every if len(every) <= 4 else [every[0], every[-1]]


def with_growth(family: Family, start: Point, level: Fraction) -> Iterator[Point]:
    """For each heavy tail, `start` with one parameter moved so that the growth is `level`."""
    for _, growth, _ in tails(family):
        for symbol in sorted(growth.free_symbols, key=str):
            others = {s: value for s, value in family.point(start).items() if s != symbol}
            gap = growth.xreplace(others) - sympy.Rational(level)
            if gap.has(symbol) and gap.is_rational_function(symbol):
                moved = (start | {symbol.name: Fraction(root)} for root in _roots(gap, symbol))
                yield from _members(family, moved)
                break


def _roots(ratio: sympy.Expr, symbol: sympy.Symbol) -> list[float]:
    """The real zeros of a rational function."""
    exact = sympy.Poly(sympy.numer(sympy.together(ratio)), symbol).all_coeffs()
    near = [c if c.is_Rational else sympy.Rational(c.evalf(30)) for c in exact]
    return [float(root) for root in sympy.Poly(near, symbol).real_roots()]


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
    for symbol in sorted(margin.free_symbols, key=str):
        others = {s: value for s, value in family.point(start).items() if s != symbol}
        gap = margin.xreplace(others)
        if gap.has(symbol) and gap.is_rational_function(symbol):
            for root in _roots(gap, symbol):
                yield from (start | {symbol.name: value} for value in _around(root))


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
    groups = [divided or names] if len(divided or names) <= 2 else []
    groups += [[name] for name in divided]
    values = (0.0, 1e-8, -1e-13) if divided else (0.0,)
    return _members(
        family,
        (
            start | dict.fromkeys(g, Fraction(v))
            for g in groups
            if g
            for v in values[: 1 + 2 * (g == divided)]
        ),
    )


def hard(family: Family) -> list[Point]:
    """Corners; zeros; the edge of existence, and the pole that trimming removes, from each side."""
    first = ordinary(family)[0]
    halves = {name: Fraction(round(2 * value) / 2) or value for name, value in first.items()}
    start = first if family.complaint(halves) else halves
    levels = (Fraction(99, 100), _pole(family, start), Fraction(198, 100))
    edges = (point for level in levels for point in with_growth(family, start, level))
    return _members(family, [*corners(family), *singular(family), *edges])


def _pole(family: Family, start: Point) -> Fraction:
    """A growth of 1, or a little more if doubles fall short of it: the runtime takes those as 1."""
    members = with_growth(family, start, Fraction(1))
    growths = (tail.effective.xreplace(family.point(p)) for p in members for tail in tails(family))
    short = any(0 < (1 - growth).evalf(30) < 1e-15 for growth in growths)
    return 1 + Fraction(short, 10**14)


def probes(family: Family) -> list[Point]:
    """Members on both sides of every edge of existence, and others chosen without regard to it."""
    start = ordinary(family)[0]
    edges = {
        Fraction(1 + t, n) for t, n in ((0, 1), (1, 1), (3, 1), *((0, n) for n in range(2, 7)))
    }
    nearby = [edge * (1 + sign * Fraction(1, 10**9)) for edge in sorted(edges) for sign in (-1, 1)]
    scaled = [
        start | {name: Fraction(float(value * factor))}
        for name, value in start.items()
        for factor in (-17, -3, 0.03, 0.11, 0.3, 3, 17)
    ]
    # A growth that depends on the sign of one parameter has its edge on one side only.
    starts = [start, *(scaled[1::7] if any(t.growth.has(sympy.Max) for t in tails(family)) else ())]
    moved = (p for level in nearby for s in starts for p in with_growth(family, s, level))
    return _members(family, [start, *moved, *scaled, *closed_ends(family)])


def on_edges(family: Family) -> list[Point]:
    """Members that are on an edge of existence exactly, in doubles too."""
    levels = (Fraction(1, 2), Fraction(1), Fraction(2))
    found: list[Point] = []
    for start, level in itertools.product(ordinary(family), levels):
        short = {name: Fraction(round(8 * value), 8) or value for name, value in start.items()}
        if not family.complaint(short):
            found += with_growth(family, short, level)
    return [p for p in distinct(found) if all(value.denominator <= 64 for value in p.values())]


def sweep(family: Family, count: int, seed: int) -> list[Point]:
    """Seeded members across the promised ranges, crowding where digits are at risk."""
    rng, spans = random.Random(seed), ranges(family)
    points = [*corners(family), *singular(family)]
    for _ in range(100 * count if spans else 0):
        if len(points) >= count:
            break
        point = {name: Fraction(_draw(rng, *span)) for name, span in spans.items()}
        if rng.random() < 0.4:
            near_pole = 1 + rng.choice((-1, 1)) * 10 ** rng.uniform(-12, -1)
            level = rng.choice(
                (1 / 1.05, 2 / 1.05, near_pole, rng.uniform(0, 2), rng.uniform(0, 0.3))
            )
            point = rng.choice([*with_growth(family, point, Fraction(level))] or [point])
        if all(min(span) <= point[name] <= max(span) for name, span in spans.items()):
            points += _members(family, [point])
    return points


def _draw(rng: random.Random, low: float, high: float) -> float:
    if rng.random() < 0.1:
        return rng.choice((low, high))
    if low * high > 0:
        return math.copysign(math.exp(rng.uniform(math.log(abs(low)), math.log(abs(high)))), low)
    return (
        rng.uniform(low, high)
        if rng.random() < 0.6
        else rng.choice((low, high)) * 10 ** rng.uniform(-10, 0)
    )


def _members(family: Family, points: Iterable[Point]) -> list[Point]:
    """The distinct points that are in the domain."""
    return [point for point in distinct(points) if not family.complaint(point)]


def distinct(points: Iterable[Point]) -> list[Point]:
    """The points in order, each once."""
    return list({tuple(point.items()): point for point in points}.values())
