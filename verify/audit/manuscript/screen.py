"""Whether a reading holds at a few members, in doubles. It chooses readings, and is no verdict."""

import enum
import functools
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

from lmomforge.verify.audit.judge.judgement import last_place
from lmomforge.verify.audit.manuscript import doubles, trees
from lmomforge.verify.audit.manuscript.distributions import Distribution
from lmomforge.verify.audit.manuscript.domains import Member
from lmomforge.verify.audit.manuscript.laws import TOLERANCE, Law
from lmomforge.verify.audit.manuscript.readings import Reading

_LEVELS = (0.23, 0.58, 0.86)
_ENOUGH = 4
_MAX_CASES = 12


class Outcome(enum.IntEnum):
    """From the best to the worst."""

    HOLDS = 0
    UNKNOWN = 1
    IN_PART = 2
    FAILS = 3


def screened(reading: Reading, distribution: Distribution) -> Outcome:
    """How a reading fares. It holds in part if it does at some members and not at others."""
    found, seen = [], []
    enough = 2 if trees.has_operator(reading.right) else _ENOUGH
    for member in distribution.members[:14]:
        settings = {k: tree for k, tree in reading.at.items() if k in member}
        member = member | {k: float(doubles.value(tree, member)) for k, tree in settings.items()}
        if member in seen or not (law := distribution.law(member)):
            continue
        seen.append(member)
        cases = (_compared(reading, law, case) for case in _cases(reading, law, member))
        known = [each for each in itertools.islice(cases, 3 * _MAX_CASES) if each is not None]
        found += [all(known)] if known else []
        if len(found) == enough or (enough == 2 and len(seen) > 5):
            break
    if not found:
        return Outcome.UNKNOWN
    if all(found):
        return Outcome.HOLDS
    return Outcome.IN_PART if any(found) else Outcome.FAILS


def _cases(reading: Reading, law: Law, member: Member) -> Iterator[Member]:
    combinations = list(itertools.product(*reading.whole.values()))
    has_point = bool(reading.real) or "x" in trees.unknowns(reading.left)
    step = len(combinations) // _MAX_CASES + 1
    for indices in combinations[:: step + (step > 1 and step % 3 == 0)]:
        for level in _LEVELS if has_point else _LEVELS[:1]:
            case = member | dict(zip(reading.whole, map(float, indices), strict=True))
            for name, text in reading.real.items():
                low, high = (float(Fraction(end)) for end in text.split(" < ")[::2])
                case[name] = low + level * (high - low)
            case["x"] = law.point(level)
            yield case | {
                k: float(doubles.value(t, case)) for k, t in reading.at.items() if k in "xu"
            }


def _compared(reading: Reading, law: Law, case: Member) -> bool | None:
    low, high = (float(doubles.value(side, case)) for side in reading.trim)
    ask = functools.partial(law.ask, (low, high))
    if not all(doubles.holds(test, case, ask) for test in reading.tests):
        return None
    if not math.isfinite(left := float(doubles.value(reading.left, case, ask))):
        return None
    if not math.isfinite(right := float(doubles.value(reading.right, case, ask))):
        return None
    allowed = 2 * TOLERANCE * max(abs(left), abs(right)) + (2e-5 if right else 1e-3)
    if reading.printed:
        allowed += float(last_place(reading.printed))
    return abs(left - right) <= allowed
