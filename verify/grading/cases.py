"""The members and trims at which other implementations are tested.

Every parameter is a short binary fraction, so its decimals, written in full, are the double itself:
no reader can round it, and it makes no difference whether it is read exactly or as a double.
"""

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

from lmomforge.core.arguments import Trim, whole_number
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.distributions.distribution import distribution
from lmomforge.errors import Error
from lmomforge.verify.checks import points
from lmomforge.verify.checks.points import Point
from lmomforge.verify.reference.roots import LMOMENTS
from lmomforge.verify.reference.values import Member

TRIMS = ((0, 0), (0, 1), (1, 1))
ORDINARY_TRIMS = (*TRIMS, (1, 0), (2, 5))
MAX_SWEEP = 10_000
_ORDINARY_COUNT = 6
_FACTORS = ((1, 1, 1, 0.5, 2, 0.25, 0.125), (1, 1, 4, -2, -2, 8, 0.5))
"""They spread the ordinary points, for a parameter that cannot be 0 and for one that can."""
_TINY = (2**-13, 2**-20, 2**-27, 2**-40)
_EDGE = Fraction(1, 2**20)


@dataclass(frozen=True)
class Case:
    """One member of a family, at one trim. For a fit, L-moments stand in place of parameters."""

    family: Family
    parameters: tuple[tuple[str, Fraction], ...]
    trim: Trim
    kind: str = field(default="", compare=False)
    """Either "ordinary" or "hard", if the point is one of ours."""
    near: tuple[tuple[str, float], ...] = field(default=(), compare=False)
    """If a fit has several roots, the one that is nearest to these parameters is meant."""

    @property
    def doubles(self) -> dict[str, float]:
        """The parameters, as an implementation takes them."""
        return {name: float(value) for name, value in self.parameters}

    @property
    def text(self) -> str:
        """The parameters as name=value."""
        return " ".join(f"{name}={in_full(value)}" for name, value in self.doubles.items())


@dataclass(frozen=True)
class Fitted:
    """A parameter, as it is found from L-moments."""

    name: str

    def __str__(self) -> str:
        return self.name


Asked = Quantity | Fitted


def trim_in_doubles(trim: Trim) -> tuple[float, float]:
    """A trim as an implementation takes it: whole sides as they are, and others as doubles."""
    below, above = (side if isinstance(side, int) else float(side) for side in trim)
    return below, above


def is_fit(family: Family, names: Iterable[str]) -> bool:
    """Whether these names of a case hold L-moments."""
    return bool({*names} & {*LMOMENTS} - {parameter.name for parameter in family.parameters})


def in_full(value: float) -> str:
    """All the decimals of a double."""
    return f"{Decimal(value):g}"


def cases(
    family: Family, kind: str = "all", trims: Sequence[Trim] = (), sweep: int = 0
) -> list[Case]:
    """The "ordinary" cases, the "hard" ones or "all", with `sweep` more hard points at random."""
    if kind not in ("all", "ordinary", "hard"):
        raise Error(f"The points are 'all', 'ordinary' or 'hard', not {kind!r}.")
    count = whole_number("sweep", sweep, 0, MAX_SWEEP)
    usual, found = _ordinary(family), []
    if kind != "hard":
        pairs = itertools.product(usual, trims or ORDINARY_TRIMS)
        found += [Case(family, tuple(point.items()), trim, "ordinary") for point, trim in pairs]
    if kind != "ordinary":
        unusual = _members(family, _hard(family, usual[0], count))
        pairs = itertools.product((p for p in unusual if p not in usual), trims or TRIMS)
        found += [Case(family, tuple(point.items()), trim, "hard") for point, trim in pairs]
    return list(dict.fromkeys(found))


def _ordinary(family: Family) -> list[Point]:
    """Members such as people fit to data or, if the family has none, any."""
    starts, spans = points.ordinary(family, 7), points.ranges(family)
    factors = {p.name: _FACTORS[bool(p.admits(0))] for p in family.parameters}
    trials = [
        {n: start[n] * Fraction(factors[n][(i + j * shift) % 7]) for j, n in enumerate(start, 1)}
        for shift in range(7)
        for i, start in enumerate(starts)
    ]
    if len(spans) > 2 and all(abs(end) <= 10 for span in spans.values() for end in span):
        # Many coefficients, each with a narrow range of its own.
        rng = random.Random(0)
        drawn = [{n: Fraction(rng.uniform(*span)) for n, span in spans.items()} for _ in trials]
        trials = drawn + trials
    candidates = _members(family, (_short(point, 1 / 32) for point in trials))
    usual = (point for point in candidates if _is_usual(family, point))
    found = list(itertools.islice(usual, _ORDINARY_COUNT))
    return found or candidates[:_ORDINARY_COUNT] or starts


def _is_usual(family: Family, point: Point) -> bool:
    try:
        values = _shape(family, point)
    except Error:
        return False
    return None not in values and values[0] > 0 and abs(values[1]) < 0.55 and 0 <= values[2] < 0.4


def _shape(family: Family, point: Point) -> list[Any]:
    """lambda2, tau3 and tau4. Those of a density are found far sooner in doubles."""
    if family.density:
        doubles = {name: float(value) for name, value in point.items()}
        found = distribution(family.source, **doubles).lmoments()
        return [found.lambdas[1], *(round(found.tau(r), 9) for r in (3, 4))]
    wanted = [Quantity("lambda", 2), Quantity("tau", 3), Quantity("tau", 4)]
    return list(Member(family.source, point, (0, 0), 5).values(wanted).values())


def _hard(family: Family, usual: Point, sweep: int) -> Iterator[Point]:
    yield from (_short(point, 1 / 32) for point in points.ordinary(family))
    yield from (_short(point, 1 / 512) for point in points.hard(family))

    # From powers of two, the edges of existence are mostly doubles themselves.
    rounded = {
        name: Fraction(value and math.copysign(2.0 ** round(math.log2(abs(value))), value))
        for name, value in usual.items()
    }
    (start, *_) = _members(family, [rounded, usual])
    for level in (1 - _EDGE, Fraction(1), 1 + _EDGE, Fraction(3, 2), Fraction(2)):
        yield from (_short(point, 2**-24) for point in points.with_growth(family, start, level))

    # Formulas have removable singularities at 0, and cancel near it and far from it.
    sizes = (*_TINY, 2**-8, 1, 2**5, 2**10, 2**20) if len(start) <= 2 else (2**-27, 2**5)
    values = [Fraction(0), *(Fraction(sign * size) for size in sizes for sign in (1, -1))]
    spans = points.ranges(family) if family.source.is_shipped else {}
    for value in values:
        for name in start:
            low, high = sorted(spans.get(name, (-(2**10), 2**10)))
            if low <= value <= high and (name in spans or _may_be_near(family, name, value)):
                yield start | {name: value}
        if len(start) == 2 and abs(value) < 1 and all(p.admits(0) for p in family.parameters):
            yield dict.fromkeys(start, value)

    if sweep:
        fixed = len(points.sweep(family, 0, 0))
        drawn = points.sweep(family, fixed + sweep, 0)[fixed:]
        yield from (_short(point, 2**-20) for point in drawn)


def _may_be_near(family: Family, name: str, value: Fraction) -> bool:
    """A parameter of a user's family goes very near 0 only if it may be 0."""
    return abs(value) > _TINY[0] or any(p.name == name and p.admits(0) for p in family.parameters)


def shortened(value: float, tolerance: float) -> float:
    """The shortest binary fraction within a relative tolerance."""
    mantissa, exponent = math.frexp(value)
    trials = (math.ldexp(round(mantissa * 2**bits), exponent - bits) for bits in range(1, 54))
    return next(trial for trial in trials if abs(trial - value) <= tolerance * abs(value))


def _short(point: Point, tolerance: float) -> Point:
    """Each value shortened. Integers stay."""
    return {
        name: Fraction(float(v) if v.denominator == 1 else shortened(float(v), tolerance))
        for name, v in point.items()
    }


def _members(family: Family, candidates: Iterable[Point]) -> list[Point]:
    """Those in the domain, once each, with the parameters in their declared order."""
    names = [parameter.name for parameter in family.parameters]
    return points.members(family, ({name: point[name] for name in names} for point in candidates))
