"""Whether a claim's sides stand in its relation at one point."""

import enum
import math
from dataclasses import dataclass, replace
from typing import Any

import flint
from flint import acb, arb, fmpq

from lmomforge.core.arguments import as_exact
from lmomforge.errors import NoMomentError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus import inversion
from lmomforge.verify.audit.calculus.inversion import OutsideError
from lmomforge.verify.audit.calculus.summation import SLOW, UnsettledError
from lmomforge.verify.audit.calculus.trends import DivergentError
from lmomforge.verify.audit.evaluate.properties import mode_nearest
from lmomforge.verify.audit.evaluate.scope import Case, Scope
from lmomforge.verify.audit.evaluate.truths import Truths
from lmomforge.verify.audit.read.kinds import FormulaClaim
from lmomforge.verify.audit.read.statement import Statement

BITS = 320
_TRUSTED = 5
"""Beyond these digits, a gap may be the fault of an extrapolation."""
_INTEGRAL_DIGITS = (15, 40)
"""To which integrals are enclosed, in turn, while their sum or difference leaves a case unclear."""


class Result(enum.Enum):
    """What one case shows."""

    HOLDS = enum.auto()
    FAILS = enum.auto()
    UNCLEAR = enum.auto()
    OUTSIDE = enum.auto()


@dataclass(frozen=True)
class Outcome:
    """A result, with the values of the two sides, or the reason why there are none."""

    result: Result
    case: Case
    left: Any = None
    right: Any = None
    why: str = ""
    is_vouched: bool = True
    """False if the error of an integral or a derivative was only estimated."""
    divergence: str = ""
    """How a series diverges, if the case fails by that. Its side is then None."""
    has_tail: bool = False
    """Whether it has a series that does not terminate."""
    is_extrapolated: bool = False

    @property
    def agreeing_digits(self) -> int:
        """How many leading digits the sides share."""
        if self.divergence:
            return 0
        with flint.ctx.workprec(6 * BITS):
            left, right = acb(self.left), acb(self.right)
            ratio = abs(left - right) / abs(left).max(abs(right))
            return max(0, math.floor(-float(ratio.log()) / math.log(10))) if ratio > 0 else 0


def judge(statement: Statement, case: Case, truths: Truths, digits: int) -> Outcome:
    """Test one case at the current precision. No failure rests on a convention."""
    for integral_digits in _INTEGRAL_DIGITS:
        scope = Scope(statement, case, truths)
        scope.digits = integral_digits
        found = _in(scope, case, digits)
        too_wide = found.result is Result.UNCLEAR and found.left is not None and not found.why
        if not (too_wide and found.is_vouched and statement.uses("integral")):
            break
    if found.result is Result.HOLDS:
        return found
    if case and scope.notes.left_the_support:
        return Outcome(Result.OUTSIDE, case, why="A cdf or pdf is claimed only on the support.")
    if found.result is Result.FAILS:
        for conventions in scope.notes.alternatives():
            other = Scope(statement, case, truths)
            other.digits, other.other_conventions = scope.digits, conventions
            if _in(other, case, digits).result is Result.HOLDS:
                why = f"it depends on what is meant by {' and '.join(sorted(conventions))}"
                return Outcome(Result.UNCLEAR, case, why=why)
    return found


def _in(scope: Scope, case: Case, digits: int) -> Outcome:
    statement, claim = scope.statement, scope.statement.claim
    try:
        if statement.family and claim.relation != "=" and not inversion.is_monotone(*scope.member):
            raise OutsideError("The transformation is not monotone.")
        if statement.when and not scope.holds(statement.when):
            raise OutsideError(f"It is claimed only when {claim.when}.")
        if statement.has_series and (diverged := _diverged(scope, case)):
            return diverged
        left, right = _sides(scope)
    except (NoMomentError, OutsideError) as error:
        return Outcome(Result.OUTSIDE, case, why=str(error))
    except UnsettledError as error:
        return Outcome(Result.UNCLEAR, case, why=str(error))
    except ArithmeticError:
        return Outcome(Result.UNCLEAR, case, why="a side has no value, or meets a pole")
    result = relation(claim, left, right, digits)
    notes = scope.notes
    found = Outcome(result, case, left, right, is_vouched=notes.is_vouched, has_tail=notes.has_tail)
    found = replace(found, is_extrapolated=notes.is_extrapolated)
    if result is Result.FAILS and notes.is_extrapolated and found.agreeing_digits > _TRUSTED:
        return replace(found, result=Result.UNCLEAR, why=SLOW)
    # A formula that is not real, for a quantity that is, is wrong on any branch.
    unreal = [acb(side).imag != 0 for side in (left, right)]
    if result is Result.FAILS and (all(unreal) if claim.relation == "=" else any(unreal)):
        return replace(found, result=Result.UNCLEAR, why="it compares values that are not real")
    return found


def _diverged(scope: Scope, case: Case) -> Outcome | None:
    """The failure of a case in which one side has a value, and the other a divergent series."""
    statement, values, causes = scope.statement, {}, []
    # A series that cannot be summed spares the quadrature of the other side.
    for side in (statement.right, statement.left):
        try:
            values[side] = scope(side)
        except DivergentError as error:
            causes.append(str(error))
    if len(causes) > 1 or (causes and statement.claim.relation != "="):
        raise OutsideError("A series diverges.")
    if not causes:
        return None
    left, right = values.get(statement.left), values.get(statement.right)
    return Outcome(Result.FAILS, case, left, right, "", scope.notes.is_vouched, causes[0])


def _sides(scope: Scope) -> tuple[Any, Any]:
    statement = scope.statement
    if statement.left.kind == "exists":  # Where nothing is claimed, nothing is integrated.
        scope(statement.right)
    if statement.is_about_the_mode:
        return mode_nearest(scope, claimed := scope(statement.right)), claimed
    return scope(statement.left), scope(statement.right)


def allowance(claim: FormulaClaim) -> fmpq:
    """The absolute error that a claim allows itself."""
    return balls.number(as_exact("within", claim.within)) if claim.within else fmpq(0)


def relation(claim: FormulaClaim, left: Any, right: Any, digits: int) -> Result:
    """Sides are equal when their balls overlap, and are narrow to these digits."""
    gap, allowed = left - right, allowance(claim)
    if not acb(gap).is_finite():
        return Result.UNCLEAR
    if claim.relation == "=":
        margin = allowed - abs(gap)
    elif acb(gap).imag != 0:
        return Result.FAILS
    else:
        gap = gap.real if isinstance(gap, acb) else gap
        margin = allowed + (gap if claim.relation[0] == ">" else -gap)
    if margin > 0 or margin < 0:
        return Result.HOLDS if margin > 0 else Result.FAILS
    if not claim.relation.endswith("="):
        return Result.FAILS if margin <= 0 else Result.UNCLEAR
    scale = abs(acb(left)).max(abs(acb(right)))
    tolerance = arb(10) ** -digits * (1 if scale.contains(0) else scale.lower())
    return Result.HOLDS if abs(arb(margin)).upper() <= tolerance else Result.UNCLEAR
