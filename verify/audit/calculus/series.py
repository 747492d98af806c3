"""Asymptotic series in a distance h that falls to 0, with balls for coefficients.

A series is exp(growth) times a sum of terms c h^p / L^q, where L = log(1/h), and a remainder of a
known order. A coefficient that cancels to half the working precision is taken to be 0.
"""

import itertools
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import flint
from flint import arb, fmpq

from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus.formulas import OpaqueError

Order = tuple[Any, Any]
"""p and q. The later of two orders is the smaller term."""
CONSTANT: Order = (0, 0)
LOGARITHM: Order = (0, -1)
EXACT: Order = (math.inf, 0)
NEGLIGIBLE: Order = (64, 0)
"""What is claimed of a term that is smaller than every power."""
VANISHING: Order = (0, Fraction(1, 10**100))
"""Stands for something that tends to 0, however slowly."""
TERMS = 9


class Series:
    """Terms in falling size, the order of the remainder, and the terms of the growth."""

    def __init__(
        self,
        terms: Mapping[Order, Any],
        error: Order = EXACT,
        growth: Mapping[Order, Any] | None = None,
    ) -> None:
        self.terms: dict[Order, Any] = {}
        for order in sorted(order for order in terms if order < error):
            value = terms[order]
            if _vanishes(value):
                continue
            if len(self.terms) == TERMS or not (value > 0 or value < 0):
                error = order
                break
            self.terms[order] = _exact_if_whole(value)
        self.error, self.growth = error, dict(growth or {})

    @classmethod
    def of(cls, value: Any) -> "Series":
        """A constant."""
        return cls({CONSTANT: fmpq(value) if isinstance(value, int) else value})

    @property
    def order(self) -> Order:
        """That of the leading term, or else of the remainder."""
        return next(iter(self.terms), self.error)

    @property
    def sign(self) -> int:
        """The sign that it keeps near h = 0."""
        if self.order == EXACT:
            return 0
        return 1 if self._leading > 0 else -1

    @property
    def _leading(self) -> Any:
        if not self.terms:
            raise OpaqueError
        return self.terms[self.order]

    def limit(self) -> Any:
        """A number or an infinity. Raises OpaqueError if the series is too short to tell."""
        trend = Series(self.growth).sign
        if self.order == EXACT or trend < 0 or (trend == 0 and self.order > CONSTANT):
            return fmpq(0)
        return self._leading if trend == 0 and self.order == CONSTANT else self.sign * math.inf

    def at(self, h: fmpq, count: int = TERMS) -> Any:
        """The value of so many of its terms."""

        def power(order: Order) -> Any:
            p, q = map(balls.number, order)
            return arb(h) ** p / (-arb(h).log()) ** q

        growth = sum((c * power(order) for order, c in self.growth.items()), arb(0))
        terms = itertools.islice(self.terms.items(), count)
        return sum((c * power(order) for order, c in terms), arb(0)) * growth.exp()

    def plain(self) -> "Series":
        """The same with no growth, which must not be a rising one."""
        if not self.growth:
            return self
        if Series(self.growth).sign > 0:
            raise OpaqueError
        return Series({}, NEGLIGIBLE)

    def __neg__(self) -> "Series":
        return Series({order: -c for order, c in self.terms.items()}, self.error, self.growth)

    def __add__(self, other: "Series") -> "Series":
        if EXACT in (self.order, other.order):
            return other if self.order == EXACT else self
        if lead := _joined(self.growth, (-Series(other.growth)).terms).sign:
            large = self if lead > 0 else other
            return Series(
                large.terms, min(large.error, _sum(large.order, NEGLIGIBLE)), large.growth
            )
        terms = _collected([*self.terms.items(), *other.terms.items()])
        return Series(terms, min(self.error, other.error), self.growth)

    def __sub__(self, other: "Series") -> "Series":
        return self + -other

    def __mul__(self, other: "Series") -> "Series":
        if EXACT in (self.order, other.order):
            return Series({})
        error = min(_sum(self.order, other.error), _sum(self.error, other.order))
        products = (
            (_sum(i, j), a * b) for i, a in self.terms.items() for j, b in other.terms.items()
        )
        return Series(_collected(products), error, _joined(self.growth, other.growth).terms)

    def power(self, exponent: Any) -> "Series":
        """A constant power, which must be whole if the series is negative."""
        if self.order == EXACT and exponent > 0:
            return self
        growth = {order: c * exponent for order, c in self.growth.items()}
        if not self.terms and exponent > 0:
            return Series({}, _times(self.error, exponent), growth)
        if self._leading < 0 and not balls.is_whole(exponent):
            raise OpaqueError
        coefficients = [fmpq(1)]
        for n in range(1, TERMS):
            coefficients.append(coefficients[-1] * (exponent - n + 1) / n)
        first = {_times(self.order, exponent): balls.power(self._leading, exponent)}
        return Series(first, EXACT, growth) * self._rest().composed(coefficients)

    def log(self) -> "Series":
        """The logarithm of a positive series."""
        p, q = self.order
        if q or self._leading < 0:
            raise OpaqueError
        first = {LOGARITHM: -balls.number(p), CONSTANT: arb(self._leading).log()}
        coefficients = [fmpq(0), *(fmpq((-1) ** (n + 1), n) for n in range(1, TERMS))]
        return Series(first) + Series(self.growth) + self._rest().composed(coefficients)

    def exp(self) -> "Series":
        """The exponential."""
        if self.growth and self.limit() == -math.inf:
            return Series({}, NEGLIGIBLE)
        x = self.plain()
        if x.error <= CONSTANT and x.order < LOGARITHM and x.sign < 0:
            return Series({}, NEGLIGIBLE)
        if x.error <= CONSTANT or any(LOGARITHM < order < CONSTANT for order in x.terms):
            raise OpaqueError
        order = _times((-1, 0), x.terms.get(LOGARITHM, fmpq(0)))
        growth = {order: c for order, c in x.terms.items() if order < LOGARITHM}
        first = Series({order: arb(x.terms.get(CONSTANT, 0)).exp()}, EXACT, growth)
        return first * x.small_part().composed([fmpq(1, math.factorial(n)) for n in range(TERMS)])

    def small_part(self) -> "Series":
        """The terms that tend to 0."""
        x = self.plain()
        return Series({order: c for order, c in x.terms.items() if order > CONSTANT}, x.error)

    def composed(self, coefficients: list[Any]) -> "Series":
        """The function with these Taylor coefficients, of a series that tends to 0."""
        if self.order == EXACT:
            return Series.of(coefficients[0])
        total = Series({}, CONSTANT)
        for coefficient in reversed(coefficients):
            total = total * self + Series.of(coefficient)
        return total

    def _rest(self) -> "Series":
        """The series over its leading term, less 1."""
        back = _times(self.order, fmpq(-1))
        terms = {_sum(order, back): c / self._leading for order, c in self.terms.items()}
        del terms[CONSTANT]
        return Series(terms, _sum(self.error, back))


def distance(power: int = 1) -> Series:
    """A power of h."""
    return Series({(power, 0): fmpq(1)})


def _vanishes(value: Any) -> bool:
    if isinstance(value, fmpq):
        return bool(value == 0)
    return bool(value.contains(0) and value.rad() < arb(2) ** (-flint.ctx.prec // 2))


def _exact_if_whole(value: Any) -> Any:
    if isinstance(value, arb) and value.is_integer() and abs(value) < 2**64:
        return fmpq(value.unique_fmpz())
    return value


def _collected(terms: Iterable[tuple[Order, Any]]) -> dict[Order, Any]:
    total: dict[Order, Any] = {}
    for order, value in terms:
        total[order] = total[order] + value if order in total else value
    return total


def _joined(first: Mapping[Order, Any], second: Mapping[Order, Any]) -> Series:
    """The sum of two growths, of which no term may be lost."""
    total = Series(_collected([*first.items(), *second.items()]))
    if total.error != EXACT:
        raise OpaqueError
    return total


def _sum(first: Order, second: Order) -> Order:
    return EXACT if EXACT in (first, second) else (first[0] + second[0], first[1] + second[1])


def _times(order: Order, factor: Any) -> Order:
    if order == CONSTANT:
        return order
    if not isinstance(factor, fmpq):
        raise OpaqueError
    # Whole numbers are kept as ints, which are far quicker than fractions.
    products = (Fraction(part) * balls.to_fraction(factor) for part in order)
    p, q = (int(part) if part.denominator == 1 else part for part in products)
    return p, q
