"""Evaluating a SymPy expression at exact parameters, to as many digits as are asked for."""

import contextlib
import functools
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import sympy
from flint import arb, fmpq

from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.rules.named import NamedIntegral, Unreduced
from lmomforge.derive.rules.named_values import OutOfReachError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError, NotRealError
from lmomforge.verify.arithmetic.contexts import bits_for
from lmomforge.verify.arithmetic.digits import halfway, rounded

Computation = Callable[["Evaluator"], Any]
_LOWER_CASE = {sympy.Max: "max", sympy.Min: "min"}
EXTRA_BITS = (64, 256, 1024, 4096)
"""What is added to the precision, in turn, until a ball is narrow enough."""
PROVED, CONVERGENCE = "proved bounds", "convergence only"
_GUARD_BITS = 32
_MOST_EXTRA_BITS = 10_240


class Evaluator:
    """Expressions at one point and one precision. Use it inside `run` or `limit`."""

    def __init__(
        self, point: Mapping[str, Any], bits: int, wanted_bits: int, may_estimate: bool = True
    ) -> None:
        self.bits = bits
        self.has_estimates = False
        """Whether a radius so far was only estimated, as that of a `limit` is."""
        self.point = {name: balls.number(value) for name, value in point.items()}
        self._may_estimate = may_estimate
        self._wanted_bits = wanted_bits
        self._known: dict[sympy.Basic, Any] = {}

    def run(self, compute: Computation) -> Any:
        """compute(self), at this precision."""
        with flint.ctx.workprec(self.bits):
            return balls.real(compute(self))

    def limit(self, compute: Computation) -> Any:
        """The same or, at a removable singularity, an estimate of its limit from both sides."""
        try:
            return self.run(compute)
        except (ZeroDivisionError, ImpreciseError):
            if not (self.point and self._may_estimate):
                raise
            self.has_estimates = True
            with flint.ctx.workprec(3 * self.bits):  # a coordinate may be a ball
                above, below = (side.run(compute) for side in self._neighbours)
            return self.run(lambda _: above + arb(0, 2 * abs(arb(above - below)).upper()))

    def __call__(self, expression: sympy.Basic) -> Any:
        """A ball, or an exact rational."""
        if (value := self._known.get(expression)) is None:
            value = self._evaluate(expression)
            huge = isinstance(value, fmpq) and value.height_bits() > 8 * self.bits
            value = self._known[expression] = arb(value) if huge else value
        return value

    @functools.cached_property
    def _neighbours(self) -> list["Evaluator"]:
        # The step shrinks more slowly than the precision grows, so that poles of any order cancel.
        step = fmpq(1, 2 ** (self._wanted_bits + (self.bits - self._wanted_bits) // 4))
        return [
            Evaluator(
                {
                    name: value + sign * (2 * i + 1) * step * (1 if value == 0 else abs(value))
                    for i, (name, value) in enumerate(self.point.items())
                },
                3 * self.bits,
                self._wanted_bits,
            )
            for sign in (1, -2)  # unequal, so that a true pole of even order shows as a gap
        ]

    def _evaluate(self, expression: sympy.Basic) -> Any:
        if expression.is_Rational:
            return fmpq(expression.p, expression.q)
        if expression.is_Symbol:
            return self.point[expression.name]
        if expression in balls.CONSTANTS:
            return balls.CONSTANTS[expression]()
        if isinstance(expression, sympy.Tuple):
            return [self(part) for part in expression]
        if not expression.args:
            raise NotRealError
        if isinstance(expression, Unreduced | LogGammaQuantile):
            raise OutOfReachError
        if isinstance(expression, sympy.Piecewise):
            return self(next(value for value, test in expression.args if self.holds(test)))
        operands = [self(argument) for argument in expression.args]
        if expression.is_Add:
            return sum(sorted(operands, key=lambda operand: isinstance(operand, arb)), fmpq(0))
        if expression.is_Mul:
            return fmpq(0) if 0 in operands else functools.reduce(operator.mul, operands)
        if expression.is_Pow:
            return balls.real(balls.power(*operands))
        if isinstance(expression, sympy.hyper) and _is_at_the_rim(*operands):
            with contextlib.suppress(ImpreciseError):
                return balls.real(balls.call("hyper", operands))
            raise OutOfReachError  # It diverges, or is too long: more bits would mend neither.
        if isinstance(expression, NamedIntegral):
            return balls.real(expression.compute(*map(arb, operands)))
        return balls.real(
            balls.call(_LOWER_CASE.get(type(expression), expression.func.__name__), operands)
        )

    def holds(self, test: sympy.Basic) -> bool:
        """Decide a comparison, or several that are joined."""
        if isinstance(test, sympy.And | sympy.Or):
            return (all if isinstance(test, sympy.And) else any)(map(self.holds, test.args))
        if isinstance(test, sympy.ITE):
            return self.holds(test.args[1 if self.holds(test.args[0]) else 2])
        if not test.is_Relational:
            return bool(test)
        gap = self.run(lambda at: at(test.lhs) - at(test.rhs))
        if not (gap > 0 or gap < 0 or gap == 0):
            raise ImpreciseError
        return _compares(test.func, (gap > 0) - (gap < 0))


@functools.cache
def _compares(relation: type[sympy.Basic], sign: int) -> bool:
    return bool(relation(sign, 0))


def sqrt(value: Any) -> Any:
    """The square root of a ball or a rational."""
    return balls.real(balls.power(value, fmpq(1, 2)))


class Settled(NamedTuple):
    """A ball that is narrow enough for some digits, or an exact rational."""

    ball: Any
    digits: int
    is_proved: bool
    """Whether the radius is proved. If not, it rests on convergence."""

    @property
    def text(self) -> str:
        """The digits. A ball that stays across a half gets one more, which is then that 5."""
        texts = (rounded(self.ball, digits) for digits in (self.digits, self.digits + 1))
        return next(filter(None, texts))

    @property
    def rests_on(self) -> str:
        """How the value is known, in words."""
        return PROVED if self.is_proved else CONVERGENCE

    @property
    def number(self) -> Any:
        """The midpoint, as an mpmath number."""
        return balls.to_mpmath(self.ball, bits_for(self.digits) + 2 * _GUARD_BITS)


class Settler:
    """Raises the precision at one point until digits are known, sharing work between quantities."""

    def __init__(
        self, point: Mapping[str, Any], digits: int, loss: int = 0, may_estimate: bool = False
    ) -> None:
        self._point, self._digits, self._may_estimate = point, digits, may_estimate
        self._wanted = bits_for(digits) + _GUARD_BITS
        self._start = self._wanted + _GUARD_BITS + loss
        self._evaluators: dict[int, Evaluator] = {}

    def settle(
        self, compute: Computation, equals: Callable[[Fraction], bool] = lambda _: False
    ) -> Settled | None:
        """A ball whose ends round alike, or None. Raises ImpreciseError if it stays at a pole.

        No ball shows that a value is 0, or halfway between two roundings, but `equals` may.
        """
        equals, found, is_finite = functools.cache(equals), None, False
        for bits in self._precisions():
            try:
                ball = self._at(bits).run(compute)
                is_finite, proved = True, not self._at(bits).has_estimates
                if self._is_narrow(ball, bits, compute):
                    found = Settled(ball, self._digits, proved)
                    if rounded(ball, self._digits):
                        return found
                    suspect = halfway(ball, self._digits)
                else:
                    suspect = Fraction(0) if ball.contains(0) and bits > self._start else None
            except (ImpreciseError, ZeroDivisionError):
                continue
            except OutOfReachError:
                if found:
                    break
                raise
            if suspect is not None and equals(suspect):
                return Settled(balls.number(suspect), self._digits, True)
        if not is_finite:
            raise ImpreciseError
        return found

    def _is_narrow(self, ball: Any, bits: int, compute: Computation) -> bool:
        """If a radius was only estimated, two precisions must agree as well."""
        if isinstance(ball, fmpq) or ball.is_zero():
            return True
        if ball.rel_accuracy_bits() < self._wanted:
            return False
        doubtful = self._at(bits).has_estimates
        return not doubtful or bool(ball.overlaps(self._at(bits + _GUARD_BITS).run(compute)))

    def _precisions(self) -> Iterable[int]:
        # The exponential of a huge parameter's square needs all the bits of that square.
        size = max((int(abs(value)).bit_length() for value in self._point.values()), default=0)
        extra = 0
        while extra <= _MOST_EXTRA_BITS + 2 * size:
            yield self._start + extra
            extra = 2 * extra or 160

    def _at(self, bits: int) -> Evaluator:
        if bits not in self._evaluators:
            wanted = self._wanted + _GUARD_BITS
            self._evaluators[bits] = Evaluator(self._point, bits, wanted, self._may_estimate)
        return self._evaluators[bits]


def _is_at_the_rim(upper: Any, lower: Any, y: Any) -> bool:
    """Whether a hypergeometric series is summed by our own rules, which may not apply."""
    return bool(y == 1 or (len(upper) == len(lower) + 1 > 2 and arb(y) <= -1))
