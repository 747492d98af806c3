"""The rows of the table of properties, as claims name them."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from lmomforge.core.arguments import Trim
from lmomforge.core.properties import Property
from lmomforge.core.quantities import Quantity
from lmomforge.derive.syntax.infix import parse
from lmomforge.errors import Error
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.audit.calculus.formulas import OpaqueError, has_formula
from lmomforge.verify.audit.calculus.interpreter import moderate, whole
from lmomforge.verify.audit.calculus.inversion import OutsideError
from lmomforge.verify.audit.evaluate.truths import ClosedForms, UnvouchedError

if TYPE_CHECKING:
    from lmomforge.verify.audit.evaluate.scope import Scope

_STEP = fmpq(1, 10**15)
_MODE_DIGITS = 24
_NARROW_BITS = 150
_RATE = "mgf_rate"
_MGF = parse(f"integral(exp({_RATE}*mgf_x)*pdf(mgf_x), mgf_x, -inf, inf)", {"pdf": 1})


class _NotOwnError(Exception):
    """A definition needs a primitive that is not a moment or a function of the member."""


class _Own:
    """The primitives that a scope has by itself, and vouches for in its own ways."""

    def __init__(self, scope: "Scope") -> None:
        self._scope = scope
        self.loc, self.scale, self.trim = scope.lookup("loc"), scope.lookup("scale"), scope.trim

    def __getattr__(self, name: str) -> Any:
        raise _NotOwnError

    def lmoment(self, order: int, trim: Trim) -> Any:
        return self._scope.moment(Quantity("lambda", order), trim)

    def quantile(self, level: Any) -> Any:
        return self._scope.standard_quantile(level)

    def tail(self, point: Any, upper: bool) -> Any:
        below = self._scope.law(0, point)
        return 1 - below if upper else below

    def pdf(self, point: Any) -> Any:
        return self._scope.law(1, point)

    def number(self, value: Fraction) -> Any:
        return balls.number(value)

    def ratio(self, above: Any, below: Any, name: str) -> Any:
        if not has_formula(below) and below == 0:
            raise OutsideError(f"The {name} is 0.")
        return above / below


def value_of(scope: "Scope", row: Property, arguments: list[Any]) -> Any:
    """A property of the scope's member, at arguments that may be balls or formulas."""
    pairs = zip(row.arguments, arguments, strict=True)
    values = [whole(value) if argument.is_whole else value for argument, value in pairs]
    if row.name == "mode":
        return _mode(scope)
    try:
        return row.define(_Own(scope), *values)
    except _NotOwnError:
        if has_formula(*arguments, scope.lookup("loc"), scope.lookup("scale")):
            raise OpaqueError from None
    exact = list(map(nearest_fraction, arguments))
    try:
        quantity = Quantity.of(row.name, *exact)
    except Error as error:
        raise OutsideError(str(error)) from None
    try:
        return scope.moment(quantity, scope.trim if quantity.is_trimmed else (0, 0))
    except UnvouchedError:
        if row.name != "mgf":
            raise
    # The oracle bounds no tail such as exp(t x - x^2), which our own enclosures do.
    return scope.with_value(_RATE, arguments[0])(_MGF)


def nearest_fraction(value: Any) -> Fraction:
    """A rational, or the middle of a ball that is far narrower than any digits asked for."""
    if has_formula(value):
        raise OpaqueError
    if isinstance(value := moderate(value), arb) and value.rel_accuracy_bits() < _NARROW_BITS:
        raise ImpreciseError
    return balls.to_fraction(value)


def _mode(scope: "Scope") -> Any:
    """The density itself vouches for it."""
    place = scope.lookup("loc"), scope.lookup("scale")
    mode = ClosedForms(_MODE_DIGITS).moment(*scope.member, (Quantity.of("mode"), (0, 0)), *place)
    if not is_maximum(scope, mode):
        scope.notes.is_vouched = False
    return mode


def mode_nearest(scope: "Scope", claimed: Any) -> Any:
    """The claimed mode if it is any maximum of the density, and otherwise the highest."""
    try:
        if is_maximum(scope, claimed):
            return claimed
        is_inside = _is_inside(scope, claimed)
    except balls.NotRealError:
        is_inside = False
    mode = _mode(scope)
    if not (is_inside or _is_inside(scope, mode)):
        raise OutsideError("The density is highest at an end of its support.")
    return mode


def _heights(scope: "Scope", point: Any, steps: tuple[int, ...]) -> list[arb]:
    y = balls.real((point - scope.lookup("loc")) / scope.lookup("scale"))
    step = _STEP * (1 if arb(y).contains(0) else abs(y))
    left_before = scope.notes.left_the_support
    heights = [arb(scope.law(1, y + count * step)) for count in steps]
    scope.notes.left_the_support = left_before
    return heights


def _is_inside(scope: "Scope", point: Any) -> bool:
    return all(height > 0 for height in _heights(scope, point, (-1, 1)))


def is_maximum(scope: "Scope", point: Any) -> bool:
    """Whether the density is no higher a little way off than it is right beside a point."""
    below, above, *farther = _heights(scope, point, (-1, 1, -3, 3))
    near = below.max(above)
    return near > 0 and not any(height > near for height in farther)
