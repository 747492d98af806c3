"""What `verify` has found, and how a value is compared with the truth."""

from dataclasses import dataclass, field
from typing import Any

import flint
import sympy
from flint import arb

from lmomforge.core.parameters import describe
from lmomforge.core.quantities import Quantity
from lmomforge.core.tolerances import HIGHER_TOLERANCE, TOLERANCE
from lmomforge.derive.declare.family import Family
from lmomforge.derive.rules.named_values import OutOfReachError
from lmomforge.verify.arithmetic.balls import ImpreciseError, NotRealError, to_mpmath
from lmomforge.verify.arithmetic.contexts import bits_for, context, decimal
from lmomforge.verify.checks.points import Point
from lmomforge.verify.oracle.quadrature import Integral, Request
from lmomforge.verify.reference.evaluator import EXTRA_BITS, Evaluator

Truths = dict[Request, Integral]


@dataclass
class Report:
    """What the checks of one family found."""

    family: str
    digits: int
    points: int = 0
    closed_forms: int = 0
    conditions: int = 0
    generated: int = 0
    least_digits: float = 0.0
    """The worst agreement of a closed form with quadrature, up to the digits asked for."""
    worst_double: float = 0.0
    """The largest error of a moment in doubles, as the runtime gives it."""
    failures: list[str] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    """What could not be checked, though nothing was seen to be wrong with it."""


def tolerance(quantity: Quantity) -> float:
    """The promised accuracy in doubles."""
    return TOLERANCE if quantity.is_trimmed and quantity.order <= 4 else HIGHER_TOLERANCE


def label_of(request: Request) -> str:
    """A quantity's name, with its trim if that applies."""
    quantity, trim = request
    return f"{quantity} at trim {trim}" if quantity.is_trimmed else str(quantity)


def fits_a_double(size: Any) -> bool:
    """Whether a size is clear of overflow and underflow. NaN is, so that it excuses nothing."""
    return not (size <= 1e-300 or size >= 1e300)


class Comparer:
    """Compares values of one member with the truth, and reports those that differ."""

    def __init__(self, report: Report, family: Family, point: Point) -> None:
        self.report, self.family, self.point = report, family, point
        self.member = describe(family.name, point)
        self.bits = bits_for(report.digits + 10)
        self.ctx = context(self.bits)

    def evaluators(self, point: Point) -> list[Evaluator]:
        """The same point at higher and higher precisions."""
        return [Evaluator(point, self.bits + extra, self.bits) for extra in EXTRA_BITS]

    def closed_form(
        self, what: str, formula: sympy.Expr, evaluators: list[Evaluator], truth: Integral
    ) -> None:
        """A formula must agree to the digits asked for."""
        allowed = truth.scale * self.ctx.mpf(10) ** -self.report.digits
        for evaluator in evaluators:
            try:
                # A limit moves the point, which must keep its digits if it is a ball.
                with flint.ctx.workprec(3 * evaluator.bits):
                    ball = evaluator.limit(lambda at: arb(at(formula)))
            except (ImpreciseError, NotRealError, ZeroDivisionError):
                continue
            except OutOfReachError:
                return  # its value is the quadrature's own, so there is nothing to compare
            if to_mpmath(ball.rad(), 32) <= allowed / 1000:
                self.report.closed_forms += 1
                value = to_mpmath(ball, self.bits)
                error = abs(value - truth.value)
                if error:
                    digits = float(-self.ctx.log10(error / (truth.scale or error)))
                    self.report.least_digits = min(self.report.least_digits, digits)
                if error > allowed:
                    self.differs(what, decimal(value, self.report.digits), truth)
                return
        self.differs(what, "no real value", truth)

    def double(self, what: str, value: Any, truth: Integral, allowed: float) -> None:
        """A value from doubles must be within `allowed` times the truth's scale. NaN never is."""
        if not fits_a_double(truth.scale):
            return
        self.report.generated += 1
        if not abs(truth.value - value) <= allowed * truth.scale:
            self.differs(what, repr(float(value)), truth)

    def promised(self, what: str, value: float, truth: Integral, quantity: Quantity) -> None:
        """A moment from the runtime must be as accurate as is promised."""
        self.double(what, value, truth, tolerance(quantity))
        if fits_a_double(truth.scale):
            error = float(abs(truth.value - value) / truth.scale)
            self.report.worst_double = max(self.report.worst_double, min(1.0, error))

    def differs(self, what: str, value: str, truth: Integral) -> None:
        """Report a wrong value."""
        expected = decimal(self.ctx.mpf(truth.value), self.report.digits)
        self.fail(f"{what} gives {value}, but should give {expected}.")

    def fail(self, text: str) -> None:
        """Report a fault at this member."""
        self.report.failures.append(f"{self.member}: {text}")

    def leave_open(self, text: str) -> None:
        """Report that something could not be checked at this member."""
        self.report.undecided.append(f"{self.member}: {text}")
