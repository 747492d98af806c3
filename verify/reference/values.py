"""Reference values of moments and of the other properties, each with what it rests on."""

from collections.abc import Iterable, Mapping

from lmomforge.core.arguments import Trim
from lmomforge.core.quantities import Quantity
from lmomforge.core.sources import FamilyLike
from lmomforge.verify.reference import covariance, properties
from lmomforge.verify.reference.evaluator import Settled
from lmomforge.verify.reference.moments import (
    MAX_QUADRATURE_DIGITS,
    Moments,
    Route,
    Values,
    admitted,
)
from lmomforge.verify.reference.totals import total

__all__ = [
    "MAX_QUADRATURE_DIGITS",
    "UNDECIDED",
    "Member",
    "admitted",
    "as_text",
    "reference",
    "total",
]

UNDECIDED = "undecided"


class Member(Moments):
    """One distribution with exact parameters, whose quantities are computed on demand."""

    def by_route(self, quantities: list[Quantity], route: Route) -> Values:
        """Each value, or None where no digit is certain. Raises if one does not exist."""
        found = super().by_route([quantity for quantity in quantities if not quantity.row], route)
        return {q: properties.settled(self, q, route) if q.row else found[q] for q in quantities}

    def covariance_in_doubles(self, order: int) -> tuple[float, list[list[float]]]:
        """The logarithm of a unit, and the asymptotic covariances at scale 1 in its square."""
        return covariance.in_doubles(self, order)


def as_text(value: Settled | None) -> str:
    """A value in decimals. Only an exact zero is written 0."""
    return value.text if value else UNDECIDED


def reference(
    family: FamilyLike,
    given: Mapping[str, object],
    quantities: Iterable[Quantity],
    trim: Trim,
    digits: int,
) -> dict[str, str]:
    """Each quantity as a decimal string, under its name as it was typed."""
    wanted = list(quantities)
    values = Member(family, given, trim, digits).settled(wanted)
    return {str(quantity): as_text(values[quantity]) for quantity in wanted}
