"""Values whose bounds are all proved: closed forms in ball arithmetic, or enclosed integrals.

For a closed form the proof is of the evaluation. That it is the moment rests on its derivation.
"""

from lmomforge.core.quantities import Quantity
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic.digits import bounds
from lmomforge.verify.reference.evaluator import Settled
from lmomforge.verify.reference.moments import Route
from lmomforge.verify.reference.values import Member

_SPARE_DIGITS = 3


def certified(member: Member, quantities: list[Quantity]) -> dict[Quantity, Settled]:
    """Each quantity with proved bounds. Raises, with the reason, if one has none."""
    found = member.by_route(quantities, Route.PROVED)
    proved = {}
    for quantity in quantities:
        if (value := found[quantity]) is None:
            raise UndecidedError(
                f"{quantity} cannot be certified: its ball stays too wide, as it does at a zero"
                " that cannot be proved, or where thousands of digits cancel."
            )
        proved[quantity] = value
    return proved


def enclosure_of(value: Settled) -> tuple[str, str]:
    """Decimals between which the value lies, a little longer than its own."""
    return bounds(value.ball, value.digits + _SPARE_DIGITS)
