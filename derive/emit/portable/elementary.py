"""Elementary functions, each for the languages that lack it."""

from math import erfc, exp, inf, log, nan, pi, sin, sqrt

_TWO_OVER_ROOT_PI = 2 / sqrt(pi)


def larger(a: float, b: float) -> float:
    """The larger of two numbers, or NaN if either is."""
    if a < b:
        return b
    return a if a >= b else nan


def smaller(a: float, b: float) -> float:
    """The smaller of two numbers, or NaN if either is."""
    return -larger(-a, -b)


def signum(y: float) -> float:
    """-1, 0 or 1."""
    return y / abs(y) if abs(y) > 0 and abs(y) < inf else larger(-1, smaller(y, 1))


def rounded_down(y: float) -> float:
    """The largest whole number that is not above y."""
    nearest = round(y)
    return nearest - 1 if nearest > y else nearest


def alternating(n: float) -> float:
    """(-1)**n, for a whole number n."""
    return 1 if 2 * round(n / 2) == n else -1


def expm1(y: float) -> float:
    """exp(y) - 1, accurate near 0."""
    if not abs(y) < 0.7:
        return exp(y) - 1
    total = 0.0
    for i in range(17):
        total = y * (1 + total) / (18 - i)
    return y + y * total


def log1p(y: float) -> float:
    """log(1 + y), accurate near 0, where it is the series of 2*atanh(y/(2 + y))."""
    if not (y > -0.5 and y < 1):
        return log(1 + y)
    ratio = y / (2 + y)
    total = 0.0
    for i in range(17):
        total = ratio**2 * (total + 2 / (35 - 2 * i))
    return y - ratio * (y - total)


def exprel(y: float) -> float:
    """(exp(y) - 1)/y, which is 1 at y = 0."""
    if abs(y) < 1e-17:
        return 1
    return inf if y > 717 else expm1(y) / y


def sinc(y: float) -> float:
    """sin(pi*y)/(pi*y), which is 1 at y = 0."""
    angle = pi * y
    return 1 if abs(y) < 1e-17 else sin(angle) / angle


def erf(y: float) -> float:
    """The error function."""
    if not abs(y) < 1:
        return signum(y) * (1 - erfc(abs(y)))
    total = 0.0
    for i in range(20):
        n = 20 - i
        total = -(y**2) * (total + 1 / (2 * n + 1)) / n
    return _TWO_OVER_ROOT_PI * (y + y * total)
