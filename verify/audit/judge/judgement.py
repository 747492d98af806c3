"""What the audit found about one claim."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from flint import acb, fmpq

from lmomforge.derive.syntax.tree import Node
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import decimal
from lmomforge.verify.audit.read.kinds import Claim

VERDICTS = ("refuted", "undecided", "agrees", "proved")


@dataclass(frozen=True)
class Counterexample:
    """A case in which the claim fails."""

    at: dict[str, str]
    claimed: str
    true: str
    confirmed_by: str


@dataclass(frozen=True)
class Repair:
    """What the claim should say. It has passed the tests that the claim failed."""

    description: str
    formula: str = ""
    """Complete, with abbreviations written out."""
    value: str = ""
    tree: Node | None = None
    is_edit: bool = False
    is_rounding: bool = False
    """Whether it only moves a decimal by about a unit of its last place."""
    is_declared: bool = False
    redefinition: "Redefinition | None" = None
    """An edit of an abbreviation that mends the claim too, and so may mend others."""


class Redefinition(NamedTuple):
    """An abbreviation's name, its definition as it is and as it should be, and the repair."""

    name: str
    old: str
    new: str
    repair: Repair


@dataclass(frozen=True)
class Fragility:
    """A case in which a right formula fails, when it is evaluated in doubles as printed."""

    at: dict[str, str]
    computed: str
    true: str


@dataclass(frozen=True)
class Judgement:
    """A verdict, with what it rests on."""

    claim: Claim
    verdict: str
    reason: str
    counterexample: Counterexample | None = None
    repair: Repair | None = None
    doubles: Fragility | None = None
    sides: tuple[Node, Node] | None = None
    """The claim's left and right sides, if they could be read."""
    cause: str = ""
    """A sentence on why it fails, which other claims may share."""
    readings: tuple[tuple[str, str], ...] = ()
    """Where there are several, the words and the verdict of each that was tried."""

    @property
    def holds(self) -> bool:
        """Whether the claim is accepted."""
        return self.verdict in ("agrees", "proved")


def last_place(text: str) -> Fraction:
    """The unit of a decimal's last digit."""
    return Fraction(10) ** int(Decimal(text).as_tuple().exponent)


def is_rounding(printed: str, true: Fraction) -> bool:
    """Whether a decimal is under two units of its last place from the truth, and under 5%."""
    return abs(Fraction(printed) - true) < min(2 * last_place(printed), abs(true) / 20)


def written(value: Any, digits: int = 15) -> str:
    """A number in decimals, with no digit that its ball leaves in doubt."""
    if isinstance(value, acb):
        return "not a real number"
    if isinstance(value, Fraction):
        value = balls.number(value)
    if isinstance(value, fmpq):
        text = decimal(balls.to_mpmath(value, 4 * digits + 64), digits)
        mantissa, mark, exponent = text.partition("e")
        if Fraction(text) == balls.to_fraction(value) and "." in mantissa:
            return mantissa.rstrip("0").rstrip(".") + mark + exponent
        return text
    known = min(digits, int(value.rel_accuracy_bits() * 0.30103) - 1)
    if value.is_zero():
        return "0"
    if known < 1:
        return f"0 \N{PLUS-MINUS SIGN} {decimal(balls.to_mpmath(2 * abs(value).upper(), 32), 1)}"
    return decimal(balls.to_mpmath(value, 4 * digits + 64), known)


def exactly(value: Fraction) -> str:
    """A case's value in full, so that it can be tried again."""
    text = written(value, 100)
    return text if Fraction(text) == value else str(value)
