"""Cases at and between the landmarks of a claim's own formula."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from lmomforge.core.parameters import Parameter
from lmomforge.verify.audit.evaluate.scope import Case
from lmomforge.verify.audit.read.statement import Statement
from lmomforge.verify.audit.search.landmarks import Line, Nature, has_kink

_MOST = {Nature.KINK: 1500, Nature.BUMP: 150, Nature.BRANCH: 60}
_MOST_IF_SLOW = {Nature.KINK: 80, Nature.BUMP: 8, Nature.BRANCH: 3}
_SECOND_SEARCHES = 6
_NARROW = 0.2
POINT, STRETCH = "point", "stretch"


class _Place(NamedTuple):
    nature: Nature
    turn: int
    """0 between landmarks, 1 at one, 2 just beside one."""
    width: float
    """Of the stretch that it stands for, relative to its distance from 0."""
    value: Fraction


class Probe(NamedTuple):
    """A case that is chosen for the values of some of its variables."""

    case: Case
    spot: Case
    """Those values, which can be tried at another member if this one is too hard."""
    stands_for: str = ""
    """POINT or STRETCH, if nothing else speaks for that part of the domain."""


def probes(
    statement: Statement,
    bases: Sequence[Case],
    spare: Sequence[Case],
    variables: Callable[[Case], list[Parameter]],
    slow: bool,
) -> list[Probe]:
    """Cases that differ from a base in one variable or in several, the likeliest to fail first.

    The `spare` bases are searched only if the formula has a kink.
    """
    found: list[tuple[tuple[Nature, int, int, float], Probe]] = []

    def search(base: Case, number: int) -> dict[str, list[_Place]]:
        lines = {v.name: sorted(_places(Line(statement, base, v))) for v in variables(base)}
        for name, places in lines.items():
            for place in places:
                spot = {name: place.value}
                probe = Probe({**base, **spot}, spot, "" if number else _stands_for(place))
                found.append(((place.nature, number, place.turn, place.width), probe))
        return lines

    first, joint = search(bases[0], 0), list[Case]()
    for nature, turns in ((Nature.KINK, (1,)), (Nature.BUMP, (1,)), (Nature.KINK, (0, 1))):
        for spot in itertools.islice(_together(first, nature, turns), _MOST[nature]):
            found.append(((nature, 0, 4 - min(turns), 0), Probe({**bases[0], **spot}, spot)))
            if nature is Nature.KINK and len(joint) < _SECOND_SEARCHES:
                joint.append({**bases[0], **spot})
    # A landmark that is out of range from one base may be in range from another.
    is_kinked = has_kink(statement)
    for number, base in enumerate([*bases[1:], *joint, *(spare if is_kinked else ())], 1):
        if number == 1 or is_kinked or any(rank[0] is Nature.BUMP for rank, _ in found):
            search(base, number)
    left, chosen = dict(_MOST_IF_SLOW if slow else _MOST), {}
    for (nature, _, turn, _), probe in sorted(found, key=lambda entry: entry[0]):
        # Quadrature is of no use at a pole, nor beside it.
        wanted = not (slow and nature is Nature.BRANCH and turn > 0)
        if wanted and left[nature] and (key := frozenset(probe.case.items())) not in chosen:
            chosen[key] = probe
            left[nature] -= 1
    return list(chosen.values())


def _stands_for(place: _Place) -> str:
    if place.turn == 0 and (place.nature is Nature.KINK or place.width < _NARROW):
        return STRETCH
    return POINT if place.turn == 1 and place.nature is Nature.KINK else ""


def _together(
    lines: dict[str, list[_Place]], nature: Nature, turns: tuple[int, ...]
) -> Iterator[Case]:
    """Every variable at a landmark at once, as an error that is confined to a small box needs."""
    choices = {}
    for name, places in lines.items():
        if values := [p.value for p in places if p.nature <= nature and p.turn in turns]:
            choices[name] = values
    if len(choices) > 1:
        for chosen in itertools.product(*choices.values()):
            yield dict(zip(choices, chosen, strict=True))


def _places(line: Line) -> Iterator[_Place]:
    marks, variable = line.landmarks(), line.variable
    if line.is_index:
        for mark, nature in marks.items():
            for value in range(math.ceil(mark) - 1, math.floor(mark) + 2):
                if variable.admits(value):
                    yield _Place(nature, 1 if value == mark else 2, 0, Fraction(value))
        return
    if not marks:
        return
    widths: dict[Fraction | float, float] = {}
    for low, high in itertools.pairwise(sorted({variable.lower, *marks, variable.upper})):
        ends = [end for end in (low, high) if isinstance(end, Fraction) and end in marks]
        start, stop = _finite(low, high)
        width = float((stop - start) / max(abs(start), abs(stop)))
        yield _Place(min(marks[end] for end in ends), 0, width, between(start, stop))
        for end in ends:
            widths[end] = min(width, widths.get(end, width))
            if marks[end] is Nature.KINK:  # The moments may exist on only a part of the stretch.
                other = stop if end == start else start
                yield _Place(Nature.KINK, 2, width, between(end, end + (other - end) / 10**4))
    for mark, nature in marks.items():
        yield _Place(nature, 1, widths[mark], mark)


def _finite(low: Fraction | float, high: Fraction | float) -> tuple[Fraction, Fraction]:
    """A stretch, with an infinite end brought near to the other."""
    if math.isfinite(low) and math.isfinite(high):
        return Fraction(low), Fraction(high)
    end = Fraction(low if math.isfinite(low) else high)
    reach = 2 * abs(end) if abs(end) > 1 else Fraction(2)
    return (end, end + reach) if math.isfinite(low) else (end - reach, end)


def between(one: Fraction, other: Fraction) -> Fraction:
    """A short decimal well inside an interval, and seldom a whole number or the very middle."""
    width = abs(other - one)
    exponent = math.floor(math.log10(width.numerator) - math.log10(width.denominator))
    unit = Fraction(10) ** (exponent - 2)
    return round((one + (other - one) * Fraction(437, 1000)) / unit) * unit
