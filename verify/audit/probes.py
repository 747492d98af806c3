"""Cases at and between the landmarks of a claim's own formula."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from lmomforge.parameters import Parameter
from lmomforge.verify.audit.landmarks import Line, Nature
from lmomforge.verify.audit.scope import Case
from lmomforge.verify.audit.statement import Statement

_MOST = {Nature.KINK: 1500, Nature.BUMP: 150, Nature.BRANCH: 60}
_MOST_IF_SLOW = {Nature.KINK: 80, Nature.BUMP: 8, Nature.BRANCH: 3}
_SECOND_SEARCHES = 6


class _Place(NamedTuple):
    nature: Nature
    turn: int
    """0 between landmarks, 1 at one, 2 just beside one."""
    width: float
    """Of the stretch that it stands for, relative to its distance from 0."""
    value: Fraction


def probes(
    statement: Statement,
    bases: Sequence[Case],
    variables: Callable[[Case], list[Parameter]],
    slow: bool,
) -> list[Case]:
    """Cases that differ from a base in one variable or in several, the likeliest to fail first."""
    found: list[tuple[tuple[Nature, int, int, float], Case]] = []

    def search(base: Case, number: int) -> dict[str, list[_Place]]:
        lines = {v.name: sorted(_places(Line(statement, base, v))) for v in variables(base)}
        for name, places in lines.items():
            for nature, turn, width, value in places:
                found.append(((nature, number, turn, width), {**base, name: value}))
        return lines

    first = search(bases[0], 0)
    for nature, turns in ((Nature.KINK, (1,)), (Nature.BUMP, (1,)), (Nature.KINK, (0, 1))):
        together = list(itertools.islice(_together(bases[0], first, nature, turns), _MOST[nature]))
        found += [((nature, 0, 4 - min(turns), 0), case) for case in together]
        if (nature, turns) == (Nature.KINK, (1,)):
            bases = [*bases, *together[:_SECOND_SEARCHES]]
    if any(place.nature < Nature.BRANCH for places in first.values() for place in places):
        others = bases[1:]
    else:  # A landmark that depends on two variables may still be in range from another base.
        others = bases[1:2]
    for number, base in enumerate(others, 1):
        search(base, number)
    left, chosen = dict(_MOST_IF_SLOW if slow else _MOST), {}
    for (nature, _, turn, _), case in sorted(found, key=lambda entry: entry[0]):
        # Quadrature is of no use at a pole, nor beside it.
        wanted = not (slow and nature is Nature.BRANCH and turn > 0)
        if wanted and left[nature] and (key := tuple(case.items())) not in chosen:
            chosen[key] = case
            left[nature] -= 1
    return list(chosen.values())


def _together(
    base: Case, lines: dict[str, list[_Place]], nature: Nature, turns: tuple[int, ...]
) -> Iterator[Case]:
    """Every variable at a landmark at once, as an error that is confined to a small box needs."""
    choices = {}
    for name, places in lines.items():
        if values := [p.value for p in places if p.nature <= nature and p.turn in turns]:
            choices[name] = values
    if len(choices) > 1:
        for chosen in itertools.product(*choices.values()):
            yield {**base, **dict(zip(choices, chosen, strict=True))}


def _places(line: Line) -> Iterator[_Place]:
    marks, variable = line.landmarks(), line.variable
    if line.is_index:
        for mark, nature in marks.items():
            for value in range(math.ceil(mark) - 1, math.floor(mark) + 2):
                if variable.admits(value):
                    yield _Place(nature, int(value == mark), 0, Fraction(value))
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
    if low == -math.inf:
        low = high - 2 * max(1, abs(high))
    if high == math.inf:
        high = low + 2 * max(1, abs(low))
    return Fraction(low), Fraction(high)


def between(one: Fraction, other: Fraction) -> Fraction:
    """A short decimal well inside an interval, and seldom a whole number or the very middle."""
    width = abs(other - one)
    exponent = math.floor(math.log10(width.numerator) - math.log10(width.denominator))
    unit = Fraction(10) ** (exponent - 2)
    return round((one + (other - one) * Fraction(437, 1000)) / unit) * unit
