"""The cases of a formula that lie within the range that its source uses."""

import contextlib
import math
from collections.abc import Iterator
from fractions import Fraction

from lmomforge.core.arguments import as_exact
from lmomforge.core.parameters import Parameter
from lmomforge.errors import Error
from lmomforge.verify.audit.evaluate.comparison import DIGITS, Outcome, Result, compare
from lmomforge.verify.audit.evaluate.truths import ClosedForms
from lmomforge.verify.audit.read.statement import Statement

_NEAR, _FAR = Fraction(1, 100), 10


def in_use(statement: Statement, held: list[Outcome]) -> Iterator[Outcome]:
    """Those within its tables or stated ranges, or else ordinary; and its tables' extreme rows."""
    if not held:
        return
    members = _members(statement)
    for outcome in held:
        if all(_is_used(statement, p, outcome, members) for p in statement.reals):
            yield outcome
    extremes = []
    for name in (parameter.name for parameter in statement.reals):
        if rows := sorted((m for m in members if name in m), key=lambda member: member[name]):
            extremes += [rows[0], rows[-1]]
    for member in extremes:
        outcome = compare(statement, {**held[0].case, **member}, ClosedForms(), DIGITS)
        if outcome.result is Result.HOLDS:
            yield outcome


def _members(statement: Statement) -> list[dict[str, Fraction]]:
    members = []
    for texts in statement.claim.tabulated:
        with contextlib.suppress(Error):  # A row may be given by formulas.
            named = [p for p in statement.reals if p.name in texts]
            member = {p.name: as_exact(p.name, texts[p.name]) for p in named}
            if all(p.admits(member[p.name]) for p in named):
                members.append(member)
    return members


def _is_used(
    statement: Statement, parameter: Parameter, outcome: Outcome, members: list[dict[str, Fraction]]
) -> bool:
    name = parameter.name.removesuffix(".level")
    if name in statement.claim.ranges and math.isfinite(parameter.upper - parameter.lower):
        return True
    if name not in outcome.case:
        return True
    value = outcome.case[name]
    if printed := [member[name] for member in members if name in member]:
        return min(printed) <= value <= max(printed)
    ends = (parameter.lower, parameter.upper) if name == parameter.name else ()
    reach = _FAR + max((math.fabs(end) for end in ends if math.isfinite(end)), default=0)
    return abs(value) <= reach and all(abs(value - end) >= _NEAR for end in (0, *ends))
