"""What an answer should be, what its error is measured against, and how much error is allowed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from lmomforge.core.arguments import whole_number
from lmomforge.core.quantities import Quantity
from lmomforge.errors import Error, NoMomentError
from lmomforge.verify.arithmetic.contexts import bits_for, context
from lmomforge.verify.grading.cases import Case
from lmomforge.verify.reference.evaluator import Settled
from lmomforge.verify.reference.values import Member, as_text

DOUBLE_DIGITS = 16
MAX_DIGITS = 100
_SPREAD = Quantity("lambda", 2)
_RATIOS = ("tau", "skew", "kurtosis")


@dataclass(frozen=True)
class Truth:
    """A reference value. If there is none, `reason` says why."""

    value: Any = None
    size: Any = None
    """What an error is divided by."""
    settled: Settled | None = None
    reason: str = ""
    absent: bool = False
    """Whether the moment is known not to exist."""

    @property
    def fits(self) -> bool:
        """Whether a double holds it, with room for the steps on the way."""
        return self.value is not None and bool(1e-300 < self.size < 1e300)


class Oracle:
    """References for grading to a number of digits. It remembers what it has computed."""

    def __init__(self, digits: int) -> None:
        self.digits = whole_number("digits", digits, 1, MAX_DIGITS)
        self.in_doubles = digits <= DOUBLE_DIGITS
        self.reference_digits = max(digits, DOUBLE_DIGITS) + 9
        self.ctx = context(bits_for(self.reference_digits + 5))
        self._step = Fraction(4, 2**52 if self.in_doubles else 10**digits)
        self._known: dict[Case, dict[Quantity, Truth]] = {}

    def truths(self, case: Case, quantities: Iterable[Quantity]) -> dict[Quantity, Truth]:
        """The references. Asking for a case's quantities together shares the work."""
        wanted, known = list(quantities), self._known.setdefault(case, {})
        if new := [quantity for quantity in dict.fromkeys(wanted) if quantity not in known]:
            known |= self._compute(case, new)
        return {quantity: known[quantity] for quantity in wanted}

    def truth(self, case: Case, quantity: Quantity) -> Truth:
        """One reference."""
        return self.truths(case, [quantity])[quantity]

    def is_fair(self, case: Case, quantities: Iterable[Quantity]) -> bool:
        """Whether code in doubles can be held to a case: its values all fit, or none exists."""
        truths = self.truths(case, quantities).values()
        return all(truth.fits for truth in truths) or all(truth.absent for truth in truths)

    def text(self, truth: Truth) -> str:
        """A reference in decimals, which is NaN if the moment does not exist."""
        return "NaN" if truth.absent else as_text(truth.settled)

    def tolerance(self, case: Case, quantity: Quantity) -> Any:
        """The absolute error allowed, for a quantity that has a value.

        To the digits asked for it adds the change that four roundings of each parameter would make,
        which no method in that arithmetic can be expected to avoid. One digit is always needed.
        """
        truth, slack = self.truth(case, quantity), 0
        for name, value in case.parameters:
            if value == 0:
                continue
            for factor in (1 + self._step, 1 - self._step):
                moved = dict(case.parameters) | {name: value * factor}
                near = replace(case, parameters=tuple(moved.items()))
                if (other := self.truths(near, self._known[case])[quantity].value) is not None:
                    slack += abs(other - truth.value)
                    break
        return min(truth.size / 10**self.digits + slack, truth.size / 10)

    def _compute(self, case: Case, quantities: list[Quantity]) -> dict[Quantity, Truth]:
        try:
            member = Member(
                case.family.source, dict(case.parameters), case.trim, self.reference_digits
            )
            values = member.settled(list(dict.fromkeys([*quantities, _SPREAD])), enclose=False)
        except Error as error:
            if len(quantities) > 1:
                return {each: self._compute(case, [each])[each] for each in quantities}
            flat = quantities[0].kind in _RATIOS and self.truth(case, _SPREAD).value == 0
            absent = flat or isinstance(error, NoMomentError)
            return {quantities[0]: Truth(reason=str(error), absent=absent)}
        return {q: self._sized(q, values[q], values[_SPREAD]) for q in quantities}

    def _sized(self, quantity: Quantity, found: Settled | None, spread: Settled | None) -> Truth:
        if found is None:
            return Truth(reason="No digit of the reference is certain.")
        # A value that may pass through 0 is measured against its natural unit.
        unit = 1 if quantity.kind in _RATIOS else abs(self.ctx.mpf(spread.number if spread else 0))
        if quantity.kind in ("mu", "central", "variance"):
            unit **= quantity.order
        value = self.ctx.mpf(found.number)
        return Truth(value, self.ctx.mpf(max(abs(value), unit) or 1), found)
