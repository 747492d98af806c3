"""Judging a printed number at the precision printed, allowing for the rounding of its inputs."""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import flint
from flint import arb, arb_mat, fmpq

from lmomforge.core.arguments import as_exact
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.tree import Node
from lmomforge.errors import Error, NoMomentError, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import bits_for, context, to_real
from lmomforge.verify.audit.calculus.interpreter import Interpreter, moderate
from lmomforge.verify.audit.calculus.inversion import OutsideError
from lmomforge.verify.audit.calculus.summation import UnsettledError
from lmomforge.verify.audit.calculus.trends import DivergentError
from lmomforge.verify.audit.evaluate.scope import Scope
from lmomforge.verify.audit.evaluate.truths import (
    ROUGH_DIGITS,
    ClosedForms,
    Truths,
    UnvouchedError,
    Vouched,
)
from lmomforge.verify.audit.judge.judgement import (
    Counterexample,
    Judgement,
    Repair,
    last_place,
    written,
)
from lmomforge.verify.audit.read.kinds import Conditions, PrintedClaim
from lmomforge.verify.audit.read.ranges import LEVEL
from lmomforge.verify.audit.read.statement import Parsed, needs_values
from lmomforge.verify.audit.search.cases import ORDINARY, ordinary_value

Inputs = dict[str, Fraction]
"""The rounded values of `at` by name, and the targets of `given` as "given.0" and so on."""
_ROUNDED = re.compile(r"[+-]?([0-9]*\.[0-9]+|[0-9]+\.)([eE][+-]?[0-9]+)?")
_REACH_OF_A_TURN = 20
_MEMBERS_ALIKE = 3
_MOST_CORNER_INPUTS = 8
_solutions: dict[object, dict[str, Fraction]] = {}


def judge_printed(statement: Parsed[PrintedClaim], kind: type["Number"]) -> Judgement:
    """The verdict on one printed number. Any root of a row's conditions makes the row right."""
    claim = statement.claim
    if statement.reals:
        return _judge_for_every_member(statement, kind)
    try:
        found = _judge(statement, kind)
    except UndecidedError as error:
        found = Judgement(claim, "undecided", str(error))
    start = {**claim.solve, **claim.printed_root}
    if found.verdict != "agrees" and start != claim.solve:
        with contextlib.suppress(UndecidedError):
            restarted = replace(statement, claim=replace(claim, solve=start))
            if _judge(restarted, kind).verdict == "agrees":
                reason = "It is a root, though not one that the values in `solve` lead to."
                return Judgement(claim, "agrees", reason)
    return found


def _judge_for_every_member(statement: Parsed[PrintedClaim], kind: type["Number"]) -> Judgement:
    """Parameters need no value if the left side is the same at several members."""
    names = [p.name for p in statement.reals]
    members, values = [], []
    with flint.ctx.workprec(256):
        for number in range(ORDINARY if LEVEL not in names else 0):
            member = {p.name: ordinary_value(p, number + i) for i, p in enumerate(statement.reals)}
            with contextlib.suppress(ArithmeticError, NoMomentError):
                values.append(
                    arb(balls.real(Scope(statement, member, ClosedForms(15))(statement.left)))
                )
                members.append(member)
            if len(values) == _MEMBERS_ALIKE:
                break
    if len(values) < _MEMBERS_ALIKE or not all(values[0].overlaps(value) for value in values):
        raise Error(needs_values(names))
    fixed = {name: Node("number", str(value)) for name, value in members[0].items()}
    return judge_printed(replace(statement, fixed=statement.fixed | fixed, reals=()), kind)


def _judge(statement: Parsed[PrintedClaim], kind: type["Number"]) -> Judgement:
    digits = len(Decimal(statement.claim.right).as_tuple().digits)
    with flint.ctx.workprec(bits_for(2 * digits + 60)):
        number = kind(statement, max(digits, 10) + 10)
        try:
            return number.judge()
        except NoMomentError:
            return number.judge_missing()
        except OutsideError as error:
            raise UndecidedError(f"Its inputs are outside the domain. {error}") from None
        except (DivergentError, UnsettledError) as error:
            raise UndecidedError(f"The left side has no sum: {error}.") from None
        except ArithmeticError:
            raise UndecidedError("The left side has no real value at these inputs.") from None


class Solver:
    """The rounded inputs of a member of a family, and the unknowns that follow from them."""

    def __init__(self, statement: Parsed[Conditions], digits: int) -> None:
        member = statement.claim
        self.statement, self.solve, self.digits = statement, member.solve, digits
        self.problem = repr(
            (member.family, member.trim, member.where, member.at, member.solve, member.given)
        )
        targets = {f"given.{i}": text for i, text in enumerate(member.given.values())}
        texts = {
            k: v.replace("\N{MINUS SIGN}", "-") for k, v in (dict(member.at) | targets).items()
        }
        rounded = {name: text for name, text in texts.items() if _ROUNDED.fullmatch(text)}
        self.slack = {name: last_place(text) / 2 for name, text in rounded.items()}
        self.inputs = {name: _constant(text) for name, text in (rounded | targets).items()}

    def scope(self, inputs: Inputs, unknowns: dict[str, Fraction], truths: Truths) -> Scope:
        scope = Scope(self.statement, inputs | unknowns, truths)
        scope.digits = self.digits + 10 if self.solve else self.digits
        return scope

    def residuals(self, scope: Scope, inputs: Inputs) -> list[Any]:
        pairs = enumerate(self.statement.given)
        return [balls.real(scope(tree)) - balls.number(inputs[f"given.{i}"]) for i, tree in pairs]

    def solution(self, inputs: Inputs) -> dict[str, Fraction]:
        """The unknowns, by Newton's method. The columns of a row share the work."""
        if not self.solve:
            return {}
        key = (self.problem, tuple(inputs.items()), self.digits)
        if key not in _solutions:
            exact = inputs == self.inputs
            start = (
                {n: _constant(t) for n, t in self.solve.items()}
                if exact
                else self.solution(self.inputs)
            )
            _solutions[key] = self.newton(inputs, start)
        return _solutions[key]

    def newton(self, inputs: Inputs, start: dict[str, Fraction]) -> dict[str, Fraction]:
        ctx = context(bits_for(self.digits + 10))

        def unknowns(values: Any) -> dict[str, Fraction]:
            exact = (balls.to_fraction(balls.from_mpmath(ctx.convert(value))) for value in values)
            return dict(zip(start, exact, strict=True))

        def system(*values: Any) -> list[Any]:
            scope = self.scope(inputs, unknowns(values), ClosedForms())
            return [balls.to_mpmath(r, ctx.prec + 32) for r in self.residuals(scope, inputs)]

        tolerance = ctx.mpf(10) ** (-2 * self.digits)
        try:
            guess = [to_real(ctx, value) for value in start.values()]
            root = ctx.findroot(system, guess, solver="mdnewton", tol=tolerance, maxsteps=30)
        except (ValueError, ArithmeticError):
            raise UndecidedError(
                "No root of `given` was found near the values in `solve`."
            ) from None
        return unknowns(list(root))


class Number(Solver):
    """One printed number, with the inputs that its left side is computed from."""

    def __init__(self, statement: Parsed[PrintedClaim], digits: int) -> None:
        super().__init__(statement, digits)
        self.claim = statement.claim
        self.printed = as_exact("printed", self.claim.right)
        self.unit = last_place(self.claim.right)
        family = statement.family
        self.is_dear = bool(family and (family.density or statement.is_dear) and not self.solve)
        """Whether a quadrature to a few digits will do."""
        self.doubt = Fraction(0)
        """The widest radius of the left side so far. A tie within it goes to the author."""

    def judge(self) -> Judgement:
        centre = self.value(self.inputs)
        miss = self.printed - centre
        if abs(miss) <= self.unit / 2 + self.doubt:
            return Judgement(self.claim, "agrees", "It is right to the digits printed.")
        low, high, turning = self.spread(centre)
        reach = self.unit / 2 + self.doubt
        if low - reach <= self.printed <= high + reach:
            reason = f"The printed inputs give {self.show(centre, 2)}; their rounding allows it."
            return Judgement(self.claim, "agrees", reason)
        outward = self.unit if self.printed > 0 or (self.printed == 0 and low > 0) else -self.unit
        least, most = sorted((self.printed, self.printed + outward))
        if least < high - self.doubt and low + self.doubt < most:
            return Judgement(
                self.claim, "agrees", f"It is {self.show(centre, 2)} cut off, not rounded."
            )
        if abs(miss) <= _REACH_OF_A_TURN * turning:
            raise UndecidedError("The left side turns, or has a pole, within its inputs' rounding.")
        padded = re.fullmatch(r"[+-]?[1-9][0-9]+[1-9](0+)", self.claim.right)
        if padded and abs(miss) <= Fraction(10 ** len(padded[1]), 2):
            raise UndecidedError(
                f"It is {self.show(centre, 0)}: right only if the last zeros are not significant."
            )
        route = self.confirm(centre, min(abs(self.printed - end) for end in (low, high)))
        units = abs(miss) / self.unit
        count = f"{float(units):,.2f}" if units < 10**9 else "over a billion"
        reason = f"It is {count} units of its last place from the truth"
        if high - low > self.unit / 5:
            reason += (
                f"; the inputs' rounding allows only {self.show(low, 1)} to {self.show(high, 1)}"
            )
        at = dict(self.claim.at) | dict(self.claim.given)
        example = Counterexample(at, self.claim.right, self.show(centre, 3), route)
        value = self.show(centre, 0)
        repair = Repair(f"it should be {value}", value=value, tree=parse(value))
        return Judgement(self.claim, "refuted", f"{reason}.", example, repair)

    def judge_missing(self) -> Judgement:
        """Refute a number for a moment that does not exist, unless rounding could mend that."""
        if len(self.slack) > _MOST_CORNER_INPUTS:
            raise UndecidedError("A moment seems not to exist, but too many inputs are rounded.")
        for inputs in (self.inputs, *self.corners()):
            try:
                self.scope(inputs, self.solution(inputs), Vouched(10))(self.statement.left)
            except NoMomentError:
                continue
            except ArithmeticError:
                pass
            raise UndecidedError("The inputs are within their rounding of the edge of existence.")
        example = Counterexample(
            dict(self.claim.at), self.claim.right, "does not exist", "quadrature"
        )
        return Judgement(
            self.claim, "refuted", "The moment does not exist: its integral diverges.", example
        )

    def corners(self) -> Iterator[Inputs]:
        for signs in itertools.product((-1, 1), repeat=len(self.slack)):
            yield self.moved(dict(zip(self.slack, signs, strict=True)))

    def moved(self, signs: dict[str, int]) -> Inputs:
        return self.inputs | {n: self.inputs[n] + sign * self.slack[n] for n, sign in signs.items()}

    def spread(self, centre: Fraction) -> tuple[Fraction, Fraction, Fraction]:
        """The least and greatest values that the inputs' rounding allows.

        The third is the largest move by an input in which the left side is not monotone.
        """
        try:
            moves = {
                name: {sign: self.value(self.moved({name: sign})) - centre for sign in (-1, 1)}
                for name in self.slack
            }
            ends = []
            for pick in (min, max):
                signs = {name: pick(move, key=move.__getitem__) for name, move in moves.items()}
                linear = centre + sum(moves[name][sign] for name, sign in signs.items())
                ends.append(pick(linear, self.value(self.moved(signs))))
        except (NoMomentError, ArithmeticError):
            raise UndecidedError(
                "The inputs are within their rounding of the domain's edge."
            ) from None
        # A hundredth more, for an extreme that lies inside the box of inputs.
        margin = (ends[1] - ends[0]) / 100
        turns = [abs(m) for move in moves.values() if move[-1] * move[1] > 0 for m in move.values()]
        return ends[0] - margin, ends[1] + margin, max(turns, default=Fraction(0))

    def value(self, inputs: Inputs) -> Fraction:
        def by(truths: Truths) -> Fraction:
            scope = self.scope(inputs, self.solution(inputs), truths)
            return self.settled(balls.real(scope(self.statement.left)))

        if self.is_dear:
            with contextlib.suppress(UndecidedError, ArithmeticError):
                return by(ClosedForms(ROUGH_DIGITS))
            self.is_dear = False
        return by(ClosedForms())

    def settled(self, value: Any) -> Fraction:
        ball = arb(value)
        if not ball.rad() < balls.number(self.unit) / 10**5 or not abs(ball) < arb(10) ** 5000:
            raise UndecidedError("Too few digits of the left side are known.")
        if not isinstance(value, fmpq) and ball.rad() > balls.number(self.unit) / 10**1000:
            self.doubt = max(self.doubt, 2 * balls.to_fraction(ball.rad()))
        return (
            balls.to_fraction(value)
            if abs(ball) > balls.number(self.unit) / 10**20
            else Fraction(0)
        )

    def confirm(self, centre: Fraction, gap: Fraction) -> str:
        """Repeat the left side, and the conditions solved, with every value vouched for."""
        asked = ClosedForms(ROUGH_DIGITS) if self.is_dear else ClosedForms()
        unknowns = self.solution(self.inputs)
        scope = self.scope(self.inputs, unknowns, asked)
        scope(self.statement.left)
        self.residuals(scope, self.inputs)
        self.require_certain(scope)
        truths = Vouched(ROUGH_DIGITS if self.is_dear else self.digits + 10, asked.requests)
        values = [self.scope(self.inputs, unknowns, truths)(self.statement.left)]
        for moved in self.root_errors(truths):
            values.append(self.scope(self.inputs, moved, ClosedForms())(self.statement.left))
        room = min(self.unit / 10**4, (abs(self.printed - centre) - self.unit / 2) / 2)
        if self.statement.has_series or self.is_dear:  # A rough enclosure need only leave no doubt.
            room = (gap - self.unit / 2) / 2
        if not all(abs(value - balls.number(centre)) < balls.number(room) for value in values):
            raise UndecidedError("It seems to fail, but quadrature did not confirm that.")
        trees = (self.statement.left, *self.statement.given)
        integrates = any(node.text == "integral" for tree in trees for node in tree.walk())
        return "quadrature" if asked.was_asked or integrates else "ball arithmetic"

    def require_certain(self, scope: Scope) -> None:
        """Raise unless the values so far rest on no estimate, and on no convention."""
        if not scope.notes.is_vouched:
            raise UnvouchedError(
                "It seems to fail, but an integral or a derivative in it could not be enclosed."
            )
        for conventions in scope.notes.alternatives():
            other = self.scope(self.inputs, self.solution(self.inputs), ClosedForms())
            other.other_conventions = conventions
            with contextlib.suppress(ArithmeticError):
                miss = other(self.statement.left) - balls.number(self.printed)
                if not abs(miss) > balls.number(self.unit):
                    meant = " and ".join(sorted(conventions))
                    raise UndecidedError(f"It depends on what is meant by {meant}.")

    def root_errors(self, truths: Truths) -> Iterator[dict[str, Fraction]]:
        """The root with each unknown moved as far as the residuals by `truths` leave it in doubt.

        A small residual is not enough, for the conditions may be flat, or small themselves.
        """
        root = self.solution(self.inputs)

        def residuals(unknowns: dict[str, Fraction], route: Truths) -> list[arb]:
            scope = self.scope(self.inputs, unknowns, route)
            return list(map(arb, self.residuals(scope, self.inputs)))

        if not root:
            return
        here, slopes = residuals(root, ClosedForms()), []
        for name, value in root.items():
            step = max(abs(value), self.unit) / 10 ** (self.digits // 2)
            there = residuals(root | {name: value + step}, ClosedForms())
            slopes.append([(b - a) / balls.number(step) for a, b in zip(here, there, strict=True)])
        misses = arb_mat([[miss] for miss in residuals(root, truths)])
        try:
            errors = arb_mat(slopes).transpose().solve(misses).entries()
        except ZeroDivisionError:
            raise UndecidedError("It seems to fail, but `given` does not fix its root.") from None
        for name, error in zip(root, errors, strict=True):
            size = max(abs(error).upper(), arb(2) ** -flint.ctx.prec)
            yield root | {name: root[name] + 4 * balls.to_fraction(size)}

    def show(self, value: Fraction, more: int) -> str:
        """A value to the places printed, and some more."""
        exponent = int(Decimal(self.claim.right).as_tuple().exponent) - more
        scaled = round(value / Fraction(10) ** exponent)
        if value and abs(scaled) < 10**more:  # it would show as zeros
            return written(value, len(Decimal(self.claim.right).as_tuple().digits) + more)
        if abs(scaled) > 10 ** (self.digits + 5):
            return written(value, self.digits)
        number = Decimal(f"{scaled}e{exponent}")
        return f"{number:e}" if "e" in self.claim.right.lower() else f"{number:f}"


@functools.cache
def _constant(text: str) -> Fraction:
    try:
        with flint.ctx.workprec(1024):
            return balls.to_fraction(moderate(Interpreter()(parse(text))))
    except ArithmeticError:
        raise Error(f"{text[:40]!r} must be a number.") from None
