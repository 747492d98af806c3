"""Which moments exist, and what to say when one does not.

A tail has *growth* g when |Q| behaves like (probability of the tail)^-g; g is the reciprocal of
the tail index. The n-th power of Q can be integrated at a trim of t on that side when n g < 1 + t.
On the edge, where the two are equal, the factor (-log(probability))^k that stands beside the power
decides: the integral exists if n k < -1.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from lmomforge.core.arguments import (
    MAX_NUMERIC_TRIM,
    Side,
    Trim,
    is_whole,
    show,
    show_side,
    show_trim,
)
from lmomforge.errors import UndecidedError


class Growth(NamedTuple):
    """The growth of one tail: its side (0 lower, 1 upper), its formula and its value.

    The value, or the power of the logarithm beside it, is NaN where it cannot be told.
    """

    side: int
    formula: str
    value: Any
    log_power: Any = 0

    def allows(self, trim: Trim, power: int | Fraction = 1) -> Any:
        """Whether this tail is known to let the moment exist."""
        on_edge = self.is_on_edge(trim, power) & (power * self.log_power < -1)
        return (power * self.value < self._limit(trim)) | on_edge

    def forbids(self, trim: Trim, power: int | Fraction = 1) -> Any:
        """Whether this tail is known to be too heavy."""
        on_edge = self.is_on_edge(trim, power) & (power * self.log_power >= -1)
        return (power * self.value > self._limit(trim)) | on_edge

    def is_on_edge(self, trim: Trim, power: int | Fraction = 1) -> Any:
        """Whether the logarithm decides."""
        return power * self.value == self._limit(trim)

    def _limit(self, trim: Trim) -> Side | float:
        """1 + the trim, rounded if the growth is, so that the two meet where they should."""
        limit = 1 + trim[self.side]
        return limit if isinstance(self.value, int | Fraction) else float(limit)


def too_heavy(member: str, growths: Sequence[Growth], trim: Trim, power: int) -> list[Growth]:
    """The tails that forbid a moment. Raises UndecidedError if none does, but one may."""
    heavy = [growth for growth in growths if growth.forbids(trim, power)]
    untold = [growth for growth in growths if not growth.allows(trim, power)]
    if untold and not heavy:
        raise UndecidedError(
            f"It is undecided whether {member} has this moment: how fast its"
            f" {('lower', 'upper')[untold[0].side]} tail grows cannot be told closely enough."
        )
    return heavy


def why_no_lmoments(member: str, growths: Sequence[Growth], trim: Trim) -> str:
    """Explain why there are no L-moments at this trim, or return "" if there are."""
    if not (heavy := too_heavy(member, growths, trim, 1)):
        return ""
    what = f"no TL-moments at trim ({show_trim(trim)})" if any(trim) else "no mean and no L-moments"
    cause = _cause(heavy[0], 1 + trim[heavy[0].side])
    if is_whole(trim):
        return f"{member} has {what}: {cause}. {_least_trim(growths)}"
    return f"{member} has {what}: {cause}. {_real_trims(heavy)}{_least_trim(growths, 'whole trim')}"


def why_no_moment(member: str, growths: Sequence[Growth], power: int, name: str) -> str:
    """Explain why the moment `name`, of order `power`, does not exist, or return ""."""
    if not (heavy := too_heavy(member, growths, (0, 0), power)):
        return ""
    has_mean = all(growth.allows((0, 0)) for growth in growths)
    advice = "Its L-moments exist, untrimmed."
    if not has_mean:
        advice = f"Its L-moments need a trim. {_least_trim(growths)}"
    return f"{member} has no {name}: {_cause(heavy[0], Fraction(1, power))}. {advice}"


def doubled(trim: Trim) -> Trim:
    """The trim at which Q^2 can be integrated just where sample L-moments have a covariance."""
    return 2 * trim[0], 2 * trim[1]


def why_no_covariance(member: str, growths: Sequence[Growth], trim: Trim) -> str:
    """Explain why sample L-moments have no asymptotic covariance at this trim, or return ""."""
    if not (heavy := too_heavy(member, growths, doubled(trim), 2)):
        return ""
    cause = _cause(heavy[0], Fraction(1, 2) + trim[heavy[0].side])
    # L-moments would need the same trim of a tail that is heavier by 1/2, its logarithm squared.
    shifted = [g._replace(value=(2 * g.value + 1) / 2, log_power=2 * g.log_power) for g in growths]
    advice = _least_trim(shifted, "trim" if is_whole(trim) else "whole trim")
    return f"{member} has no asymptotic covariance at trim ({show_trim(trim)}): {cause}. {advice}"


def _cause(growth: Growth, limit: Fraction | int) -> str:
    tail = f"its {('lower', 'upper')[growth.side]} tail is too heavy"
    if growth.value == math.inf:
        return f"{tail} (it outgrows every power)"
    if not any(character.isalpha() for character in growth.formula):
        return tail
    return (
        f"{tail} (it needs {growth.formula} < {show_side(limit)}, and that is {show(growth.value)})"
    )


def _real_trims(heavy: Sequence[Growth]) -> str:
    """What the trim must exceed, on each side that is too heavy."""
    sentences = []
    for side, name in enumerate(("lower", "upper")):
        if (growth := max((g.value for g in heavy if g.side == side), default=math.inf)) < 10**15:
            sentences.append(f"Any {name} trim above {float(growth - 1):.12g} tames that tail. ")
    return "".join(sentences)


def _least_trim(growths: Sequence[Growth], kind: str = "trim") -> str:
    if any(growth.value > 10**15 for growth in growths):
        return f"No trim up to the limit of {MAX_NUMERIC_TRIM} works."
    if any(math.isnan(growth.value) for growth in growths):
        return "Which trim works cannot be told."
    least = [0, 0]
    for growth in (growth for growth in growths if growth.value >= 1):
        trim = math.floor(growth.value)
        needed = trim - 1 if growth.allows((trim - 1, trim - 1)) else trim
        least[growth.side] = max(least[growth.side], needed)
    below, above = least
    beyond = (
        f", beyond the limit of {MAX_NUMERIC_TRIM}" if max(below, above) > MAX_NUMERIC_TRIM else ""
    )
    return f"The least {kind} that works is ({below}, {above}): --trim {below},{above}{beyond}."
