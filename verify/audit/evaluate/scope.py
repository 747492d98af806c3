"""What the names in a claim stand for, in one case."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from flint import arb, fmpq

from lmomforge.core.arguments import MAX_NUMERIC_TRIM, Trim, as_trim
from lmomforge.core.parameters import SCALE, Parameter
from lmomforge.core.quantities import CONVENTIONAL, Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.syntax.tree import Node
from lmomforge.errors import Error, NoMomentError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.audit.calculus.densities import DensityMember
from lmomforge.verify.audit.calculus.formulas import Formula, OpaqueError, has_formula
from lmomforge.verify.audit.calculus.interpreter import Interpreter, moderate, whole
from lmomforge.verify.audit.calculus.inversion import INVERSE, Law, Member, OutsideError
from lmomforge.verify.audit.evaluate import properties
from lmomforge.verify.audit.evaluate.properties import nearest_fraction
from lmomforge.verify.audit.evaluate.subsamples import KIND, sample, subsample_mean
from lmomforge.verify.audit.evaluate.truths import Truths, Vouched, evaluator
from lmomforge.verify.audit.read.kinds import FUNCTION_ARGUMENTS, MOMENTS, ROWS
from lmomforge.verify.audit.read.statement import POWER_CONSTANT, Parsed
from lmomforge.verify.reference import constants

Case = Mapping[str, Fraction]
"""A value for each variable of a claim. `n` picks the sample."""


class Scope(Interpreter):
    """Use it under one precision only."""

    def __init__(self, statement: Parsed[Any], case: Case, truths: Truths) -> None:
        super().__init__()
        self.statement, self.truths = statement, truths
        self.encloses = isinstance(truths, Vouched)
        self.values = {name: balls.number(value) for name, value in case.items()}
        self._cached: dict[object, Any] = {}

    def with_value(self, name: str, value: Any) -> Interpreter:
        inner = super().with_value(name, value)
        assert isinstance(inner, Scope)
        is_given = name in self.values or name in self.statement.fixed or name in self.bound
        # In a derivative by a parameter, the moments move with it.
        if is_given or name in ("loc", "scale") or self.keeps_exact:
            inner._cached = {}
        return inner

    def _evaluate(self, tree: Node) -> Any:
        if tree.kind != "exists":
            return super()._evaluate(tree)
        try:
            self(tree.children[0])
        except NoMomentError:
            return fmpq(0)
        return fmpq(1)

    def lookup(self, name: str) -> Any:
        """The value of any name, bound or not."""
        return self.bound[name] if name in self.bound else self.name(name)

    def name(self, text: str) -> Any:
        if text in self.values:
            return self.values[text]
        if text in self.statement.fixed:
            return self(self.statement.fixed[text])
        if POWER_CONSTANT.fullmatch(text):
            return self._power_constant(text)
        stem = text.rstrip("0123456789")
        if stem != text and stem in (*MOMENTS, "X", "l", "b"):
            return self.call(stem, [fmpq(int(text[len(stem) :]))])
        if text in ("loc", "scale"):
            return fmpq(text == "scale")
        if text == "delta":
            return 1 / (arb.pi().sqrt() * self.moment(Quantity("lambda", 2), self.trim))
        if text in CONVENTIONAL:
            return self.moment(Quantity.named(text), (0, 0))
        if text in ROWS and not ROWS[text].arguments:
            return properties.value_of(self, ROWS[text], [])
        return super().name(text)

    def call(self, function: str, arguments: list[Any]) -> Any:
        if function == "order_mean":
            return self._order_mean(*map(nearest_fraction, arguments))
        if function == "mu" and not (balls.is_whole(arguments[0]) and arguments[0] == 0):
            return properties.value_of(self, ROWS[function], arguments)
        if function in MOMENTS and len(arguments) == 1:
            return self._moment_of_order(function, whole(arguments[0]))
        if function in ("X", "l", "b"):
            return self._of_sample(function, whole(arguments[0]))
        if function in FUNCTION_ARGUMENTS:
            return self._function(function, arguments[0])
        if function in ROWS:
            return properties.value_of(self, ROWS[function], arguments)
        return super().call(function, arguments)

    @property
    def trim(self) -> Trim:
        """The claim's trim."""
        sides = tuple(nearest_fraction(self.name(side)) for side in ("trim.low", "trim.high"))
        if max(sides) > MAX_NUMERIC_TRIM and self.statement.has_real_trim:
            raise OutsideError(f"A trim is past the limit of {MAX_NUMERIC_TRIM:,}.")
        return as_trim(sides, MAX_NUMERIC_TRIM)

    @property
    def member(self) -> tuple[Family, dict[str, Any]]:
        """The family and its shapes. Raises OutsideError if they are outside the domain."""
        family = self.statement.family
        assert family is not None
        if "member" not in self._cached:
            shapes = {p.name: self.lookup(p.name) for p in family.parameters}
            if has_formula(*shapes.values()):
                raise OpaqueError
            shapes = {name: moderate(value) for name, value in shapes.items()}
            for parameter in family.parameters:
                _require_inside(family, parameter, shapes[parameter.name])
            if not has_formula(scale := self.lookup(SCALE.name)):
                _require_inside(family, SCALE, moderate(scale))
            exact = {name: balls.to_fraction(value) for name, value in shapes.items()}
            if complaint := family.constraints and family.complaint(exact):
                raise OutsideError(complaint)
            self._cached["member"] = shapes
        return family, self._cached["member"]

    def distribution(self) -> Member | DensityMember:
        if "distribution" not in self._cached:
            family, shapes = self.member
            digits = self.digits if self.statement.uses("integral") else 0
            self._cached["distribution"] = (
                self.truths.density(family, shapes, digits)
                if family.density
                else Member(family, shapes)
            )
        member: Member | DensityMember = self._cached["distribution"]
        return member

    def _moment_of_order(self, kind: str, order: int) -> Any:
        if kind == "mu" and order == 0:
            return fmpq(1)
        try:
            quantity = Quantity.named(f"{kind}{order}")
        except Error:
            raise ImpreciseError from None
        return self.moment(quantity, self.trim if quantity.is_trimmed else (0, 0))

    def moment(self, quantity: Quantity, trim: Trim) -> Any:
        """A moment, or a property that has to be integrated."""
        if (quantity, trim) not in self._cached:
            place = self.lookup("loc"), self.lookup("scale")
            self._cached[quantity, trim] = self.truths.moment(
                *self.member, (quantity, trim), *place
            )
        return self._cached[quantity, trim]

    @property
    def _kind(self) -> int:
        return whole(self.values.get(KIND, fmpq(0)))

    def _order_mean(self, rank: int | Fraction, size: int | Fraction) -> Any:
        if not 1 <= rank <= size:
            raise ImpreciseError
        if self.statement.is_sampled:
            i, m = whole(balls.number(rank)), whole(balls.number(size))
            return subsample_mean(whole(self.values["n"]), i, m, self._kind)
        try:
            trim = as_trim((rank - 1, size - rank), MAX_NUMERIC_TRIM)
        except Error:  # This case is past our limits, but others may settle the claim.
            raise ImpreciseError from None
        return self.moment(Quantity("lambda", 1), trim)

    def _of_sample(self, function: str, r: int) -> Any:
        if function == "X":
            if not 1 <= r <= self.values["n"]:
                raise ImpreciseError
            return sample(whole(self.values["n"]), self._kind)[r - 1]
        if function == "b":
            return self._order_mean(r + 1, r + 1) / (r + 1)
        s, t = self.trim
        signed = (
            (-1) ** k * math.comb(r - 1, k) * self._order_mean(r + s - k, r + s + t)
            for k in range(r)
        )
        return sum(signed, fmpq(0)) / r

    def _function(self, function: str, argument: Any) -> Any:
        loc, scale = self.lookup("loc"), self.lookup("scale")
        argument = argument if has_formula(argument) else balls.real(argument)
        if function == "quantile":
            return loc + scale * self.standard_quantile(argument)
        if function == "cdf":
            return self.law(0, (argument - loc) / scale)
        if function == "sf":
            return 1 - self.law(0, (argument - loc) / scale)
        return self.law(1, (argument - loc) / scale) / scale

    def standard_quantile(self, level: Any) -> Any:
        """Q at loc 0 and scale 1."""
        return self.distribution().quantile(level)

    def law(self, n: int, value: Any) -> Any:
        member = self.distribution()
        if n == INVERSE:
            return member.quantile(value)
        if isinstance(value, Formula):
            return Formula(Law(n, value.expression), self.symbols)
        found = member.law(n, value)
        if isinstance(found, fmpq) and member.side_beyond(value) is not None:
            self.notes.left_the_support = True
        return found

    def _power_constant(self, name: str) -> Any:
        if name not in self._cached and name.startswith("delta"):
            self._cached[name] = self.truths.delta(name)
        elif name not in self._cached:
            formula = constants.epsilons()[name]
            point = {s.name: self._power_constant(s.name) for s in formula.free_symbols}
            self._cached[name] = evaluator(point)(formula)
        return self._cached[name]


def _require_inside(family: Family, parameter: Parameter, value: Any) -> None:
    ends = (value,) if isinstance(value, fmpq) else (value.lower(), value.upper())
    inside = [parameter.admits(balls.to_fraction(end)) for end in ends]
    if not any(inside):
        raise OutsideError(parameter.complaint(family.name, balls.to_fraction(value)))
    if not all(inside):
        raise ImpreciseError
