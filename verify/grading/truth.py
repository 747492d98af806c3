"""What an answer should be, what its error is measured against, and how much error is allowed."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from lmomforge.core.arguments import whole_number
from lmomforge.core.quantities import Quantity
from lmomforge.errors import Error, NoMomentError
from lmomforge.solving.request import solve_conditions
from lmomforge.verify.arithmetic.contexts import bits_for, context
from lmomforge.verify.grading.cases import Asked, Case, Fitted
from lmomforge.verify.reference.evaluator import Settled
from lmomforge.verify.reference.roots import Equations, polished
from lmomforge.verify.reference.values import Member, as_text

DOUBLE_DIGITS = 16
MAX_DIGITS = 100
_SPREAD = Quantity("lambda", 2)
_RATIOS = ("tau", "skew", "kurtosis")
_PLACES = ("quantile", "median", "mode", "order_mean", "shortfall")
_HALF = Fraction(1, 2)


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
        self._known: dict[Case, dict[Asked, Truth]] = {}

    def truths(self, case: Case, quantities: Iterable[Asked]) -> dict[Asked, Truth]:
        """The references. Asking for a case's quantities together shares the work."""
        wanted, known = list(quantities), self._known.setdefault(case, {})
        new = [quantity for quantity in dict.fromkeys(wanted) if quantity not in known]
        if moments := [q for q in new if isinstance(q, Quantity) and not q.row]:
            known |= self._moments(case, moments).items()
        for quantity in new:
            if quantity in known:
                continue
            if isinstance(quantity, Fitted):
                known |= self._fitted(case).items()
            else:
                known[quantity] = self._property(case, quantity)
        return {quantity: known[quantity] for quantity in wanted}

    def truth(self, case: Case, quantity: Asked) -> Truth:
        """One reference."""
        return self.truths(case, [quantity])[quantity]

    def is_fair(self, case: Case, quantities: Iterable[Asked]) -> bool:
        """Whether code in doubles can be held to a case: its values all fit, or none exists."""
        truths = self.truths(case, quantities).values()
        return all(truth.fits for truth in truths) or all(truth.absent for truth in truths)

    def text(self, truth: Truth) -> str:
        """A reference in decimals, which is NaN if the moment does not exist."""
        return "NaN" if truth.absent else as_text(truth.settled)

    def tolerance(self, case: Case, quantity: Asked) -> Any:
        """The absolute error allowed, for a quantity that has a value.

        To the digits asked for it adds the change that four roundings of each input would make,
        which no method in that arithmetic can be expected to avoid. One digit is always needed.
        """
        truth, slack = self.truth(case, quantity), 0
        inputs = [self._moved(case, name, quantity) for name, value in case.parameters if value]
        if isinstance(quantity, Quantity) and quantity.row and len(quantity.arguments) == 1:
            inputs.append(self._beside(case, quantity))
        for neighbours in inputs:
            others = (other.value for other in neighbours if other.value is not None)
            slack += abs(next(others, truth.value) - truth.value)
        return min(truth.size / 10**self.digits + slack, truth.size / 10)

    def local_spread(self, case: Case, level: Fraction) -> Any:
        """How far the quantile moves from a level to halfway to the nearer end, or 0."""
        levels = (level, level / 2 if level < _HALF else (1 + level) / 2)
        with contextlib.suppress(Error):
            found = self._member(case).values([Quantity.of("quantile", each) for each in levels])
            if len(found) == 2 and None not in found.values():
                here, there = found.values()
                return abs(self.ctx.mpf(there - here))
        return 0

    def _moved(self, case: Case, name: str, quantity: Asked) -> Iterator[Truth]:
        """The reference with one parameter a little larger, and then a little smaller."""
        point = dict(case.parameters)
        together = [q for q in self._known[case] if isinstance(q, Quantity) and not q.row]
        for factor in (1 + self._step, 1 - self._step):
            near = replace(case, parameters=tuple((point | {name: point[name] * factor}).items()))
            yield self.truths(near, together if quantity in together else [quantity])[quantity]

    def _beside(self, case: Case, quantity: Quantity) -> Iterator[Truth]:
        """The same for the argument of a property."""
        assert quantity.row
        for factor in (1 + self._step, 1 - self._step):
            if quantity.row.arguments[0].admits(moved := quantity.arguments[0] * factor):
                yield self.truth(case, replace(quantity, arguments=(moved,), text=""))

    def _member(self, case: Case) -> Member:
        return Member(case.family.source, dict(case.parameters), case.trim, self.reference_digits)

    def _property(self, case: Case, quantity: Quantity) -> Truth:
        try:
            found = self._member(case).settled([quantity], enclose=False)[quantity]
        except Error as error:
            return Truth(reason=str(error), absent=isinstance(error, NoMomentError))
        return self._measured(found, self._unit(case, quantity))

    def _unit(self, case: Case, quantity: Quantity) -> Any:
        """What a property that may pass through 0 is measured against. Others have none."""
        if quantity.kind in _PLACES:
            level = quantity.arguments[0] if quantity.kind == "quantile" else _HALF
            return self.local_spread(case, level)
        if quantity.kind == "cov" and len(set(quantity.arguments)) == 2:
            diagonal = (self.truth(case, Quantity.of("cov", r, r)) for r in quantity.arguments)
            return self.ctx.sqrt(self.ctx.fprod(truth.value or 0 for truth in diagonal))
        return 1 if quantity.kind == "entropy" else 0

    def _fitted(self, case: Case) -> dict[Fitted, Truth]:
        """Our search can miss a root, so a fit with none is never held against an answer."""
        family, given = case.family, dict(case.parameters)
        units = {p.name: float(bool(p.admits(0))) for p in family.parameters}
        units |= {"loc": float(given.get("lambda2", 0)), "scale": 0}

        def distance(root: dict[str, float]) -> float:
            gaps = ((abs(root[n] - v), max(abs(root[n]), units[n]) or 1) for n, v in case.near)
            return sum(min(gap / size, 1) for gap, size in gaps)

        try:
            roots = [d.parameters for d in solve_conditions(family.source, given, case.trim)]
            equations = Equations(family, given, case.trim)
            found = polished(equations, min(roots, key=distance), self.reference_digits)
        except Error as error:
            return {Fitted(name): Truth(reason=str(error)) for name in units}
        return {Fitted(name): self._measured(found[name], unit) for name, unit in units.items()}

    def _moments(self, case: Case, quantities: list[Quantity]) -> dict[Quantity, Truth]:
        try:
            asked = list(dict.fromkeys([*quantities, _SPREAD]))
            values = self._member(case).settled(asked, enclose=False)
        except Error as error:
            if len(quantities) > 1:
                return {each: self._moments(case, [each])[each] for each in quantities}
            flat = quantities[0].kind in _RATIOS and self.truth(case, _SPREAD).value == 0
            absent = flat or isinstance(error, NoMomentError)
            return {quantities[0]: Truth(reason=str(error), absent=absent)}
        return {q: self._sized(q, values[q], values[_SPREAD]) for q in quantities}

    def _sized(self, quantity: Quantity, found: Settled | None, spread: Settled | None) -> Truth:
        # A value that may pass through 0 is measured against its natural unit.
        unit = 1 if quantity.kind in _RATIOS else abs(self.ctx.mpf(spread.number if spread else 0))
        if quantity.kind in ("mu", "central", "variance"):
            unit **= quantity.order
        return self._measured(found, unit)

    def _measured(self, found: Settled | None, unit: Any) -> Truth:
        if found is None:
            return Truth(reason="No digit of the reference is certain.")
        value = self.ctx.mpf(found.number)
        return Truth(value, self.ctx.mpf(max(abs(value), unit) or 1), found)
