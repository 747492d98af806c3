"""Whether a limit holds in one case.

A gap that seems to settle proves nothing: y^(-1/10^9) is still near 1 at y = 10^80. So a failure
needs grounds, which the numbers must then bear out: the gap's asymptotic series, or its value at
the limit point itself.
"""

import contextlib
import itertools
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import sympy
from flint import acb, fmpq

from lmomforge.core.arguments import Trim, as_exact, is_whole
from lmomforge.core.quantities import Quantity
from lmomforge.derive.formulas.moments import case_of, combination, placed, validity
from lmomforge.derive.syntax.functions import INFINITY
from lmomforge.errors import Error
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus import inversion
from lmomforge.verify.audit.calculus.expansion import expanded
from lmomforge.verify.audit.calculus.formulas import Formula, OpaqueError, has_formula
from lmomforge.verify.audit.calculus.series import CONSTANT, VANISHING, Series, distance
from lmomforge.verify.audit.evaluate.outcome import Outcome, Result, allowance, judge, relation
from lmomforge.verify.audit.evaluate.scope import Case, Scope
from lmomforge.verify.audit.evaluate.truths import Truths, evaluator
from lmomforge.verify.audit.read.statement import Statement, read

_FAR, _MILD = (20, 40, 80), (2, 4, 6)
"""The powers of ten by which a limit is neared: the mild ones where the far give no digits."""
_UNPATTERNED = (Fraction(1361, 1000), Fraction(2657, 1000), Fraction(7193, 1000))
"""Factors whose reciprocals share no period."""


@dataclass(frozen=True)
class _Way:
    """How one variable nears its limit, as a distance h falls to 0."""

    end: Fraction | None
    """None for an infinity."""
    side: int
    speed: int = 1

    def at(self, h: Any, number: Any = Fraction) -> Any:
        step = h**self.speed
        return self.side / step if self.end is None else number(self.end) + self.side * step


def compare(statement: Statement, case: Case, truths: Truths, digits: int) -> Outcome:
    """Approach the limit from each side that the domain has."""
    claim = statement.claim
    sides = [
        [_Approach(statement, case, truths, digits, ways).outcome() for ways in speeds]
        for speeds in _paths(statement)
    ]
    found = [_joint(outcomes) for outcomes in sides]
    by_result = {outcome.result: outcome for outcome in reversed(found)}
    parameters = statement.family.parameters if statement.family else ()
    stated = {*claim.ranges, *(p.name for p in parameters)} >= set(claim.limit)
    if not stated and Result.HOLDS in by_result:
        # Its author may well have had one side in mind.
        if Result.FAILS in by_result:
            return Outcome(
                Result.UNCLEAR, case, why="it holds from one side only; say which in `for`"
            )
        return by_result[Result.HOLDS]
    order = (Result.FAILS, Result.UNCLEAR, Result.HOLDS, Result.OUTSIDE)
    outside = Outcome(Result.OUTSIDE, case, why="The limit point is outside the domain.")
    return next((by_result[result] for result in order if result in by_result), outside)


def _joint(outcomes: list[Outcome]) -> Outcome:
    inside = [outcome for outcome in outcomes if outcome.result is not Result.OUTSIDE]
    if len({outcome.result for outcome in inside}) > 1:
        return Outcome(
            Result.UNCLEAR, inside[0].case, why="it may depend on the order of the limits"
        )
    return (inside or outcomes)[0]


def _paths(statement: Statement) -> Iterator[list[dict[str, _Way]]]:
    """For each choice of sides, the paths on which the variables keep pace, or one runs ahead."""
    claim = statement.claim
    ranges = dict.fromkeys(claim.limit, "real") | dict(claim.ranges)
    domains = {p.name: p for p in read(replace(claim, limit={}, ranges=ranges)).reals}
    choices = []
    for name, text in claim.limit.items():
        if text.lstrip("+-") in INFINITY:
            choices.append([_Way(None, -1 if text.startswith("-") else 1)])
            continue
        ways = [_Way(as_exact(f"The limit of {name}", text), side) for side in (1, -1)]
        choices.append(
            [
                w
                for w in ways
                if name not in domains or domains[name].admits(w.at(Fraction(1, 10 ** _FAR[-1])))
            ]
        )
    for chosen in itertools.product(*choices):
        even = dict(zip(claim.limit, chosen, strict=True))
        ahead = [even | {name: replace(way, speed=3)} for name, way in even.items()]
        yield [even, *ahead] if len(even) > 1 else [even]


@dataclass(frozen=True)
class _Approach:
    statement: Statement
    case: Case
    truths: Truths
    digits: int
    ways: dict[str, _Way]
    powers: tuple[int, ...] = _FAR
    counts: bool = False
    """Whether infinity is neared through whole numbers, as (-1)^n needs."""

    @property
    def round_distances(self) -> list[Fraction]:
        """Those at which a failure is shown."""
        return [Fraction(1, 10**power) for power in self.powers]

    @property
    def distances(self) -> list[Fraction]:
        if self.counts:
            return [Fraction(1, 10**power + i) for i, power in enumerate(self.powers)]
        return [h * factor for h, factor in zip(self.round_distances, _UNPATTERNED, strict=True)]

    def near(self, h: Fraction) -> Case:
        return {**self.case, **{name: way.at(h) for name, way in self.ways.items()}}

    def at(self, h: Fraction) -> Outcome:
        return judge(self.statement, self.near(h), self.truths, self.digits)

    def outcome(self) -> Outcome:
        outcomes = []
        for h in self.distances:
            outcomes.append(self.at(h))
            if _has_no_digit(outcomes[-1]) and (other := self.second_choice()):
                return other.outcome()
            if outcomes[-1].left is None:
                return outcomes[-1]
        last = outcomes[-1]
        try:
            found = self.by_series(outcomes)
        except ArithmeticError:
            found = self.by_continuity(outcomes)
            if not found and self.dies_away(outcomes):
                found = replace(last, result=Result.HOLDS)
        if found:
            return found
        if acb(last.left).imag != 0:
            return Outcome(Result.OUTSIDE, self.case, why="It is not real near the limit.")
        return Outcome(Result.UNCLEAR, self.case, why="the approach to the limit cannot be settled")

    def second_choice(self) -> "_Approach | None":
        if self.counts:
            return None
        if self.powers == _FAR:
            return replace(self, powers=_MILD)
        infinite = all(way.end is None for way in self.ways.values())
        return replace(self, powers=_FAR, counts=True) if infinite else None

    def dies_away(self, outcomes: list[Outcome]) -> bool:
        if all(outcome.result is Result.HOLDS for outcome in outcomes[1:]):
            return True
        if not self.statement.claim.relation.endswith("="):
            return False
        before, gap = (abs(_gap(outcome)) for outcome in outcomes[-2:])
        right = abs(acb(outcomes[-1].right))
        scale = 1 if right.contains(0) else right
        small = gap < scale * 1e-9 and (gap < before * 1e-4 or gap.contains(0))
        return bool((small or gap < scale * 1e-30) and before < scale * 1e-3)

    def by_series(self, outcomes: list[Outcome]) -> Outcome | None:
        """Raises an ArithmeticError if there is no series, or it is too short to tell."""
        claim, (gap, right) = self.statement.claim, self.series()
        end = gap.limit()
        if isinstance(end, float):
            end = gap.sign * (allowance(claim) + 1)
        # Sides that both move may be meant as equivalent: n! and Stirling's formula.
        relative = (gap * right.power(fmpq(-1))).limit() if right.terms else end
        if relative == 0 or relation(claim, end, fmpq(0), self.digits) is Result.HOLDS:
            if relative != 0 and end == 0 and claim.is_equality:
                return None
            borne_out = _bears_out(gap, self.distances[-1], outcomes[-1])
            holds = self.dies_away(outcomes) or (borne_out and claim.relation.endswith("="))
            return replace(outcomes[-1], result=Result.HOLDS) if holds else None
        if end == 0 or relation(claim, end, fmpq(0), self.digits) is not Result.FAILS:
            return None
        if not _bears_out(gap, self.distances[-1], outcomes[-1]):
            return None
        shown = None
        for h in self.round_distances:
            if (there := self.at(h)).result is Result.FAILS and _bears_out(gap, h, there):
                shown = there
                if abs(_gap(there) / gap.at(balls.number(h), 1) - 1) < 1e-13:
                    break
        return shown

    def series(self) -> tuple[Series, Series]:
        """Those of the gap and of the right side."""
        scope = _Moving(self.statement, self.near(self.distances[-1]), self.truths)
        h = scope.symbols.variable(positive=True)
        scope.bound = {name: way.at(h, balls.number) for name, way in self.ways.items()}
        left, right = map(
            scope.symbols.expression, map(scope, (self.statement.left, self.statement.right))
        )
        if not scope.notes.is_vouched or scope.notes.conventions:
            raise OpaqueError
        variables = {h.expression.name: distance()}
        left, right = (_integrals_named(side, scope, variables) for side in (left, right))
        values = scope.symbols.values
        return expanded(left - right, variables, values), expanded(right, variables, values)

    def by_continuity(self, outcomes: list[Outcome]) -> Outcome | None:
        """A failure at the limit point itself, if the gap is seen to run into its value there."""
        ends = {name: way.end for name, way in self.ways.items() if way.end is not None}
        if len(ends) < len(self.ways):
            return None
        case = {**self.case, **ends}
        there = shown = judge(self.statement, case, self.truths, self.digits)
        if there.result is Result.OUTSIDE:
            shown = self.at(self.round_distances[0])
            with contextlib.suppress(Error):
                there = judge(_with_ends(self.statement, ends), case, self.truths, self.digits)
        if there.result is not Result.FAILS or not there.is_vouched:
            return None
        misses = [abs(_gap(outcome) / _gap(there) - 1) for outcome in outcomes]
        closing = all(miss < 1e-6 for miss in misses) and not misses[-1] > misses[0] * 1e-10
        return shown if closing and shown.result is Result.FAILS else None


def _with_ends(statement: Statement, names: Container[str]) -> Statement:
    """The same claim of a family in which these parameters may reach the ends of their domains."""
    if not (family := statement.family):
        return statement
    closed = [replace(p, closed=(True, True)) if p.name in names else p for p in family.parameters]
    return replace(statement, family=family.with_parameters(closed))


def _integrals_named(side: sympy.Expr, scope: Scope, variables: dict[str, Series]) -> sympy.Expr:
    """Put a new variable, which tends to its limit, for each integral of which only ends move."""
    symbols, names = scope.symbols, {}
    for integral in side.atoms(sympy.Integral):
        y, *ends = integral.limits[0]
        if len(integral.limits) > 1 or not symbols.is_constant(integral.function, but=y):
            raise OpaqueError
        low, high = (
            float(end) if end.is_infinite else expanded(end, variables, symbols.values).limit()
            for end in ends
        )
        names[integral] = symbols.variable().expression
        value = scope.integrator.over(integral.function, y, low, high)
        variables[names[integral].name] = Series({CONSTANT: value}, VANISHING)
    return side.xreplace(names)


def _gap(outcome: Outcome) -> acb:
    return acb(outcome.left - outcome.right)


def _has_no_digit(outcome: Outcome) -> bool:
    if outcome.result is not Result.UNCLEAR:
        return False
    return outcome.left is None or not _gap(outcome).rad() < abs(acb(outcome.right)).max(1) * 1e-6


def _bears_out(gap: Series, h: Fraction, outcome: Outcome) -> bool:
    """Whether the gap that was found at a distance is about what its series gives."""
    return bool(gap.terms and abs(_gap(outcome) / gap.at(balls.number(h)) - 1) < 0.1)


class _Moving(Scope):
    """Moments and functions in closed form, for a member whose shapes may vary.

    The case is a point near the limit, which picks among the closed forms.
    """

    def __init__(self, statement: Statement, case: Case, truths: Truths) -> None:
        super().__init__(statement, case, truths)
        self._near = Scope(statement, case, truths)

    def _shapes(self) -> dict[str, Any]:
        return {name: self.lookup(name) for name in self._near.member[1]}

    def moment(self, quantity: Quantity, trim: Trim) -> Any:
        if not has_formula(*(shapes := self._shapes()).values()):
            return super().moment(quantity, trim)
        if quantity.row or not is_whole(trim):
            raise OpaqueError
        family, near = self._near.member
        case = case_of(family, {name: balls.to_fraction(value) for name, value in near.items()})
        if not evaluator(near).holds(validity(case, quantity.power)):
            raise OpaqueError
        point = inversion.point_of(case, shapes, self.symbols)

        def integral(part: Quantity) -> Formula:
            terms = (a * b for a, b in combination(case, part, trim))
            return Formula(sympy.Add(*terms).xreplace(point), self.symbols)

        loc, scale = self.lookup("loc"), self.lookup("scale")
        return placed(quantity, integral, loc, scale, lambda value: self.call("sqrt", [value]))

    def _formula(self, value: Any) -> Formula:
        return Formula(self.symbols.expression(value), self.symbols)

    def standard_quantile(self, level: Any) -> Any:
        family = self._near.distribution().family
        return inversion.quantile_formula(family, self._shapes(), self._formula(level))

    def law(self, n: int, value: Any) -> Any:
        member, shapes = self._near.distribution(), self._shapes()
        return Formula(member.closed_law(n, self._formula(value), shapes), self.symbols)
