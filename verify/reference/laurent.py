"""The value of a closed form at a removable pole, with proved bounds.

Move the parameters by e along a line. The closed form is the moment for small e other than 0, and
the moment is continuous, so its value at e = 0 is the constant term of the Laurent series in e.
The series' coefficients are balls, or exact rationals. Nothing is divided by one that may be 0.
"""

import contextlib
import functools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import sympy
from flint import arb, fmpq

from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.reference.evaluator import Evaluator

_LENGTHS = (3, 7, 14)
_LONGEST_PRODUCT = 2_000
_ZERO, _ONE = fmpq(0), fmpq(1)
_RESPELLED = {
    sympy.tan: lambda y: sympy.sin(y) / sympy.cos(y),
    sympy.cot: lambda y: sympy.cos(y) / sympy.sin(y),
    sympy.sec: lambda y: 1 / sympy.cos(y),
    sympy.csc: lambda y: 1 / sympy.sin(y),
    sympy.factorial: lambda y: sympy.gamma(y + 1),
    sympy.harmonic: lambda y: sympy.polygamma(0, y + 1) + sympy.EulerGamma,
}


class _TooShortError(Exception):
    """The terms that were kept have cancelled."""


class _Series:
    """terms[0] e^low + terms[1] e^(low + 1) + ... + O(e^end)."""

    def __init__(self, terms: Sequence[Any], low: int = 0) -> None:
        zeros = next((i for i, term in enumerate(terms) if not term == 0), len(terms))  # noqa: SIM201
        self.terms, self.low, self.end = terms[zeros:], low + zeros, low + len(terms)

    def __getitem__(self, power: int) -> Any:
        if power >= self.end:
            raise _TooShortError
        return self.terms[power - self.low] if power >= self.low else _ZERO

    def __add__(self, other: "_Series") -> "_Series":
        low, end = min(self.low, other.low), min(self.end, other.end)
        return _Series([self[n] + other[n] for n in range(low, end)], low)

    def __mul__(self, other: "_Series") -> "_Series":
        count = min(len(self.terms), len(other.terms))
        terms = [_convolved(self.terms[: n + 1], other.terms[: n + 1]) for n in range(count)]
        return _Series(terms, self.low + other.low)

    def inverse(self) -> "_Series":
        lead = self[self.low]
        if not (lead > 0 or lead < 0):
            raise ImpreciseError
        terms = [1 / lead]
        for n in range(1, len(self.terms)):
            terms.append(-_convolved(self.terms[1 : n + 1], terms) / lead)
        return _Series(terms, -self.low)

    def centre(self) -> Any:
        """The value at e = 0, where the series is the argument of a function."""
        value = self[0]
        if self.low < 0:
            raise ImpreciseError
        return value


def _convolved(first: Sequence[Any], second: Sequence[Any]) -> Any:
    return sum(map(operator.mul, first, reversed(second)), _ZERO)


def at_pole(evaluator: Evaluator, terms: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> Any:
    """The limit of a sum of products. Raises ImpreciseError if that cannot be proved."""
    products, names = list(terms), tuple(evaluator.point)
    # One parameter is tried first, since a function may be hard to expand in the others.
    for moving in dict.fromkeys([*((name,) for name in names), names]):
        with contextlib.suppress(ArithmeticError):
            return evaluator.run(functools.partial(_constant_term, moving, products))
    raise ImpreciseError


def _constant_term(
    moving: tuple[str, ...], products: list[tuple[sympy.Expr, sympy.Expr]], evaluator: Evaluator
) -> Any:
    for length in _LENGTHS:
        series = _expansion(evaluator, moving, length)
        with contextlib.suppress(_TooShortError):
            total = functools.reduce(operator.add, (series(a) * series(b) for a, b in products))
            value = total[0]
            if any(total[n] > 0 or total[n] < 0 for n in range(total.low, 0)):
                raise ImpreciseError  # a true pole
            return value
    raise ImpreciseError


class _Expansion:
    """Expressions as series of one length, as some of the parameters move."""

    def __init__(self, evaluator: Evaluator, moving: tuple[str, ...], length: int) -> None:
        self._at, self._length = evaluator, length
        # Unrelated speeds, so that the line is unlikely to stay among the poles.
        self._speeds = {name: fmpq(11, 7) ** i for i, name in enumerate(moving)}
        self._known: dict[sympy.Basic, _Series] = {}

    def __call__(self, expression: sympy.Basic) -> _Series:
        if expression not in self._known:
            self._known[expression] = self._expand(expression)
        return self._known[expression]

    def _moves(self, expression: sympy.Basic) -> bool:
        return any(symbol.name in self._speeds for symbol in expression.free_symbols)

    def _line(self, value: Any, slope: Any = _ZERO) -> _Series:
        return _Series([value, slope, *[_ZERO] * (self._length - 2)])

    def _expand(self, expression: sympy.Basic) -> _Series:
        if not self._moves(expression):
            return self._line(self._at(expression))
        if expression.is_Symbol:
            return self._line(self._at(expression), self._speeds[expression.name])
        if expression.is_Add or expression.is_Mul:
            join = operator.add if expression.is_Add else operator.mul
            return functools.reduce(join, map(self, expression.args))
        if expression.is_Pow:
            return self._power(*expression.args)
        *fixed, last = expression.args
        if isinstance(expression, sympy.Piecewise) or any(map(self._moves, fixed)):
            raise ImpreciseError
        if expression.func in _RESPELLED and not fixed:
            return self(_RESPELLED[expression.func](last))
        return self._call(expression.func, [self._at(part) for part in fixed], last)

    def _call(self, function: Any, fixed: list[Any], last: sympy.Expr) -> _Series:
        if function in (sympy.sin, sympy.cos):
            return self._wave(int(function is sympy.cos), self(sympy.expand(last / sympy.pi)))
        y = self(last)
        if balls.is_whole(y.centre()) and -_LONGEST_PRODUCT < y.centre() <= 0:
            steps = [y + self._line(fmpq(i)) for i in range(2 - int(y.centre()))]
            if function is sympy.gamma:
                rise = functools.reduce(operator.mul, steps[:-1])
                return self._regular(function, fixed, steps[-1]) * rise.inverse()
            if function is sympy.polygamma and balls.is_whole(fixed[0]):
                return self._polygamma(int(fixed[0]), steps)
        return self._regular(function, fixed, y)

    def _polygamma(self, order: int, steps: list[_Series]) -> _Series:
        """At the first of y, y + 1, ..., by recurrence from the last, which is past the poles."""
        factor = self._line(fmpq((-1) ** (order + 1) * math.factorial(order)))
        found = self._regular(sympy.polygamma, [fmpq(order)], steps[-1])
        for step in steps[:-1]:
            found += factor * functools.reduce(operator.mul, [step.inverse()] * (order + 1))
        return found

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> _Series:
        count = None if self._moves(exponent) else self._at(exponent)
        if count is not None and balls.is_whole(count) and abs(count) < _LONGEST_PRODUCT:
            factor = self(base) if count >= 0 else self(base).inverse()
            return functools.reduce(operator.mul, [factor] * abs(int(count)), self._line(_ONE))
        logarithm = self._regular(sympy.log, [], self(base))
        return self._regular(sympy.exp, [], self(exponent) * logarithm)

    def _wave(self, quarters: int, y: _Series) -> _Series:
        """sin(pi y), some quarter turns on. Its zeros are exact where y is."""
        turns = (y.centre() + fmpq(quarters + n, 2) for n in range(self._length))
        sines = (arb.sin_pi_fmpq(t) if isinstance(t, fmpq) else t.sin_pi() for t in turns)
        return self._composed([sine * arb.pi() ** n for n, sine in enumerate(sines)], y)

    def _regular(self, function: Any, fixed: list[Any], y: _Series) -> _Series:
        """A function that is smooth at the centre of y, from its derivatives there."""
        arguments = [*fixed, y.centre()]
        at = Evaluator({f"y{i}": value for i, value in enumerate(arguments)}, self._at.bits, 0)
        forms = [_derivative(function, len(arguments), n) for n in range(self._length)]
        if forms[-1].has(sympy.Derivative, sympy.DiracDelta, sympy.meijerg):
            raise ImpreciseError
        return self._composed(list(map(at, forms)), y)

    def _composed(self, derivatives: list[Any], y: _Series) -> _Series:
        step = _Series([y[n] for n in range(1, y.end)], 1)
        found, power = self._line(derivatives[0]), step
        for n, derivative in enumerate(derivatives[1:], 1):
            found += self._line(derivative / math.factorial(n)) * power
            power *= step
        return found


_expansion = functools.lru_cache(maxsize=32)(_Expansion)


@functools.cache
def _derivative(function: Any, arity: int, n: int) -> sympy.Expr:
    """Of function(y0, y1, ...), in its last argument."""
    symbols = sympy.symbols(f"y:{arity}", real=True)
    if n == 0:
        return function(*symbols)
    return sympy.expand_mul(_derivative(function, arity, n - 1).diff(symbols[-1]))
