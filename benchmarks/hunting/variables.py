"""What a family or a claim ranges over."""

import dataclasses
import math
import random
import re
from fractions import Fraction


@dataclasses.dataclass(frozen=True)
class Real:
    """A real variable. Witnesses come from its easy part, in which every family has a mean."""

    name: str
    low: Fraction | None
    high: Fraction | None
    closed: tuple[Fraction, ...]
    easy: tuple[float, float]
    edge: int | None = None
    """The value at which the mean ceases to exist."""

    @property
    def domain(self) -> str:
        if self.high is None:
            return (
                "real"
                if self.low is None
                else f"{self.name} >{self._or_equal(self.low)} {self.low}"
            )
        low, high = self._or_equal(self.low), self._or_equal(self.high)
        return f"{self.low} <{low} {self.name} <{high} {self.high}"

    def _or_equal(self, end: Fraction | None) -> str:
        return "=" if end in self.closed else ""

    def draw(self, rng: random.Random) -> Fraction:
        low, high = self.easy
        if low > 0 and high > 30 * low:
            return Fraction(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")
        return Fraction(f"{rng.uniform(low, high):.3g}")

    def narrowed(self, rng: random.Random) -> "Real":
        """A closed range inside the easy part."""
        low, high = sorted(self.draw(rng) for _ in range(2))
        if low == high:
            return self
        return Real(self.name, low, high, (low, high), (float(low), float(high)))


def real(domain: str, least: float, most: float, edge: int | None = None) -> Real:
    """From "a", "a >= 0" or "0 < a <= 1", and the easy part."""
    words = re.split(r" ([<>]=?) ", domain)
    if len(words) == 1:
        return Real(domain, None, None, (), (least, most), edge)
    if len(words) == 3:
        name, low, high, signs = words[0], Fraction(words[2]), None, (words[1], "")
    else:
        name, low, high, signs = words[2], Fraction(words[0]), Fraction(words[4]), words[1::2]
    closed = tuple(end for end, sign in zip((low, high), signs, strict=True) if "=" in sign)
    return Real(name, low, high, closed, (least, most), edge)


@dataclasses.dataclass(frozen=True)
class Whole:
    """An index."""

    name: str
    low: int
    high: int

    @property
    def domain(self) -> str:
        return f"{self.low}..{self.high}"

    def draw(self, rng: random.Random) -> Fraction:
        return Fraction(rng.randint(self.low, self.high))
