"""The one table of a distribution's properties, each defined by a few primitives.

A definition runs in whatever arithmetic it is handed: balls, or SymPy's formulas. It exists where
the primitives that it calls do, and they say so themselves.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from lmomforge.core.arguments import MAX_ORDER, Trim

MAX_SAMPLE = 1_000
MAX_REAL_POWER = 1_000


class Primitives(Protocol):
    """The distribution of X = loc + scale*Y. All but `lmoment` are about Y, whose quantile is Q."""

    loc: Any
    scale: Any
    trim: Trim

    def lmoment(self, order: int, trim: Trim) -> Any:
        """That of X."""

    def quantile(self, level: Any) -> Any:
        """Q."""

    def tail(self, point: Any, upper: bool) -> Any:
        """The probability above a point, or else below it."""

    def pdf(self, point: Any) -> Any:
        """At a jump, its limit from the right. At the upper end of the support, from the left."""

    def partial_mean(self, level: Any, upper: bool) -> Any:
        """The integral of Q from a level to 1, or else from 0 to the level."""

    def power_mean(self, power: Any, shift: Any) -> Any:
        """E[(Y + shift)^power]."""

    def exponential_mean(self, rate: Any) -> Any:
        """E[exp(rate*Y)]."""

    def entropy(self) -> Any:
        """E[log Q'(U)]."""

    def mode(self) -> Any:
        """The one point at which the density is highest."""

    def covariance(self, r: int, s: int) -> Any:
        """The limit of n Cov(l_r, l_s), at the trim."""

    def number(self, value: Fraction) -> Any:
        """An exact number, in this arithmetic."""

    def call(self, function: str, value: Any) -> Any:
        """exp, log or, with the name "pow" and a pair, a power."""

    def ratio(self, above: Any, below: Any, name: str) -> Any:
        """A quotient, which does not exist if the divisor, which has this name, is 0."""


class Argument(NamedTuple):
    """What may stand between a property's brackets."""

    letter: str
    needs: str = "a number"
    admits: Callable[[Fraction], bool] = lambda _: True
    is_whole: bool = False
    """If so, the definition gets it as an int, and never as a symbol."""


class Property(NamedTuple):
    """One row of the table."""

    name: str
    arguments: tuple[Argument, ...]
    meaning: str
    define: Callable[..., Any]
    """Takes the primitives, and then the arguments."""
    is_trimmed: bool = False
    may_fold: bool = False
    """Whether it is given for a Q that is not monotone, as the papers' L-moments are."""
    ascends: bool = False
    """Whether the first argument may not exceed the second."""

    @property
    def spelling(self) -> str:
        """Its name, with letters for its arguments."""
        letters = ",".join(argument.letter for argument in self.arguments)
        return f"{self.name}({letters})" if letters else self.name


def _whole(letter: str, most: int) -> Argument:
    def admits(value: Fraction) -> bool:
        return value.denominator == 1 and 1 <= value <= most

    return Argument(letter, f"a whole number from 1 to {most}", admits, is_whole=True)


_POINT = Argument("x")
_LEVEL = Argument("p", "a probability from 0 to 1", lambda p: 0 <= p <= 1)
_POWER = Argument("p", f"at most {MAX_REAL_POWER} in size", lambda p: abs(p) <= MAX_REAL_POWER)


def _lcv(d: Primitives, trim: Trim) -> Any:
    return d.ratio(d.lmoment(2, trim), d.lmoment(1, trim), "lambda1" if any(trim) else "mean")


def _quantile(d: Primitives, level: Any) -> Any:
    return d.loc + d.scale * d.quantile(level)


def _tail(d: Primitives, point: Any, upper: bool) -> Any:
    return d.tail((point - d.loc) / d.scale, upper)


def _pdf(d: Primitives, point: Any) -> Any:
    return d.pdf((point - d.loc) / d.scale) / d.scale


def _hazard(d: Primitives, point: Any) -> Any:
    survival = _tail(d, point, True)
    return d.ratio(_pdf(d, point), survival, "survival function there")


def _lorenz(d: Primitives, level: Any) -> Any:
    mean = d.lmoment(1, (0, 0))
    return d.ratio(d.loc * level + d.scale * d.partial_mean(level, False), mean, "mean")


def _shortfall(d: Primitives, level: Any) -> Any:
    return d.loc + d.scale * d.partial_mean(level, True) / (1 - level)


def _power_mean(d: Primitives, power: Any) -> Any:
    return d.call("pow", (d.scale, power)) * d.power_mean(power, d.loc / d.scale)


PROPERTIES = {
    "lcv": Property(
        "lcv", (), "lambda2/lambda1", lambda d: _lcv(d, d.trim), is_trimmed=True, may_fold=True
    ),
    "gini": Property("gini", (), "lambda2/lambda1, untrimmed", lambda d: _lcv(d, (0, 0))),
    "median": Property("median", (), "Q(1/2)", lambda d: _quantile(d, d.number(Fraction(1, 2)))),
    "mode": Property(
        "mode", (), "where the density is highest", lambda d: d.loc + d.scale * d.mode()
    ),
    "entropy": Property(
        "entropy", (), "-E[log pdf(X)]", lambda d: d.entropy() + d.call("log", d.scale)
    ),
    "power_mean": Property("mu", (_POWER,), "E[X^p]", _power_mean),
    "mgf": Property(
        "mgf",
        (Argument("t"),),
        "E[exp(t X)]",
        lambda d, t: d.call("exp", t * d.loc) * d.exponential_mean(t * d.scale),
    ),
    "order_mean": Property(
        "order_mean",
        (_whole("i", MAX_SAMPLE), _whole("n", MAX_SAMPLE)),
        "the mean of the i-th smallest of n",
        lambda d, i, n: d.lmoment(1, (i - 1, n - i)),
        ascends=True,
    ),
    "quantile": Property("quantile", (_LEVEL,), "Q(p)", _quantile),
    "cdf": Property("cdf", (_POINT,), "P(X <= x)", lambda d, x: _tail(d, x, False)),
    "sf": Property("sf", (_POINT,), "P(X > x)", lambda d, x: _tail(d, x, True)),
    "pdf": Property("pdf", (_POINT,), "the density", _pdf),
    "hazard": Property("hazard", (_POINT,), "pdf(x)/sf(x)", _hazard),
    "lorenz": Property("lorenz", (_LEVEL,), "the share of the mean below Q(p)", _lorenz),
    "shortfall": Property(
        "shortfall",
        (Argument("p", "a probability below 1", lambda p: 0 <= p < 1),),
        "E[X given X > Q(p)]",
        _shortfall,
    ),
    "cov": Property(
        "cov",
        (_whole("r", MAX_ORDER), _whole("s", MAX_ORDER)),
        "the limit of n Cov(l_r, l_s)",
        lambda d, r, s: d.scale * d.scale * d.covariance(r, s),
        is_trimmed=True,
    ),
}
"""By kind, which is the name but for `mu`: that kind is the whole orders'."""
