"""Claims with no family: textbook identities with drawn constants, and estimators."""

import random
from fractions import Fraction

from hunting.claims import Claim
from hunting.formulas import put
from hunting.variables import Real, Whole, real

_A, _B = real("a > 0", 0.3, 30), real("b > 0", 0.6, 20)
_V, _NONNEGATIVE = real("v", -9, 9), real("v >= 0", 0.01, 200)
_P, _CLOSED = real("0 < p < 1", 0.02, 0.98), real("0 <= p <= 1", 0.02, 0.98)

# In these, C stands for a drawn share, D for a large number, and N for a small whole one.
_ELEMENTARY = (
    ("gamma(p)*gamma(1 - p)", "pi/sin(pi*p)", _P),
    ("gamma(2*a)", "2^(2*a - 1)*gamma(a)*gamma(a + 1/2)/sqrt(pi)", _A),
    ("beta(a + 1, b)", "a/(a + b)*beta(a, b)", _A, _B),
    ("harmonic(a + 1)", "harmonic(a) + 1/(a + 1)", _A),
    ("max(v, C)", "(v + C + abs(v - C))/2", _V),
    ("sqrt(v^2 - 2*N*v + N^2)", "abs(v - N)", _V),
    ("atan(a) + atan(1/a)", "pi/2", _A),
    ("asin(sqrt(p))", "pi/2 - asin(sqrt(1 - p))", _CLOSED),
    ("Phi(v) - Phi(-v)", "erf(v/sqrt(2))", _V),
    ("sqrt(v + D) - sqrt(D)", "v/(sqrt(v + D) + sqrt(D))", _NONNEGATIVE),
    ("log(1 + exp(v)) - log(1 + exp(-v))", "v", _V),
    ("floor(v) + floor(v + 1/2)", "floor(2*v)", _V),
    ("(v + D)^2 - D^2", "v*(v + 2*D)", _V),
    ("tanh(v/2)", "sinh(v)/(1 + cosh(v))", _V),
)
_SUMS = (
    ("(1 + v)^r", "sum(binomial(r, j)*v^j, j, 0, r)", _V),
    ("r*p", "sum(j*binomial(r, j)*p^j*(1 - p)^(r - j), j, 0, r)", _P),
    ("beta(a, r + 1)", "sum((-1)^j*binomial(r, j)/(a + j), j, 0, r)", _A),
    ("gamma(a + r)/gamma(a)", "product(a + j, j, 0, r - 1)", _A),
    ("1 - p^(r + 1)", "(1 - p)*(1 + sum(p^j, j, 1, r))", _CLOSED),
    ("harmonic(r)", "sum((-1)^(j + 1)*binomial(r, j)/j, j, 1, r)"),
    ("sum(j^3, j, 1, r)", "(r*(r + 1)/2)^2"),
    ("sum(1/((v + j)*(v + j + 1)), j, 1, r)", "r/((v + 1)*(v + r + 1))", _NONNEGATIVE),
    ("binomial(r + s + 1, r)", "sum(binomial(s + j, j), j, 0, r)", Whole("s", 0, 12)),
    (
        "binomial(s + t, r)",
        "sum(binomial(s, j)*binomial(t, r - j), j, 0, r)",
        Whole("s", 0, 8),
        Whole("t", 0, 8),
    ),
)
_INTEGRALS = (
    ("gamma(b)/a^b", "y^(b - 1)*exp(-a*y)", "0", "inf", "b/a", _A, _B),
    ("beta(b, 1 + a)", "y^(b - 1)*(1 - y)^a", "0", "1", "1/2", _A, _B),
    ("sqrt(pi)*(1 + erf(D))/2", "exp(-(y - D)^2)", "0", "inf", "D - 9; D; D + 9"),
    ("v + D", "y*exp(-(y - v - D)^2/2)/sqrt(2*pi)", "-inf", "inf", "D - 30; v + D; D + 30", _V),
    (
        "a + sqrt(pi)*(erf(D*C) + erf(D*(1 - C)))/2",
        "a + D*exp(-(D*(y - C))^2)",
        "0",
        "1",
        "C - 9/D; C; C + 9/D",
        _A,
    ),
    (
        "atan(D*p) + atan(D*(1 - p))",
        "D/(1 + (D*(y - p))^2)",
        "0",
        "1",
        "p - 9/D; p; p + 9/D",
        _CLOSED,
    ),
    ("p^2 - p + 1/2", "abs(y - p)", "0", "1", "p", _CLOSED),
    ("gamma(1 + 1/b)", "exp(-y^b)", "0", "inf", "1; 2", real("b > 0", 0.6, 4)),
    ("-1/b^2", "y^(b - 1)*log(y)", "0", "1", "1/2", _B),
    ("pi/(2*a)", "1/(a^2 + y^2)", "0", "inf", "a", _A),
    ("Phi(v/sqrt(2))", "Phi(y + v)*exp(-y^2/2)/sqrt(2*pi)", "-inf", "inf", "0", _V),
    ("log(1 + v)", "1/(1 + y)", "0", "v", "1", _NONNEGATIVE),
    ("N/(N^2 + b^2)", "exp(-b*y)*sin(N*y)", "0", "inf", "2; 5; 10; 20; 40", real("b > 0", 1, 20)),
)
"""The value, the integrand, its range, and where to cut it."""
_LIMITS = (
    ("(1 + v/y)^y", "exp(v)", "inf", "10^40", _V),
    ("(a^y - 1)/y", "log(a)", "0", "1/10^40", _A),
    ("gamma(y + b)/(gamma(y)*y^b)", "1", "inf", "10^40", _B),
    ("harmonic(y) - log(a*y)", "EulerGamma - log(a)", "inf", "10^40", _A),
    ("sqrt(y^2 + v*y) - y", "v/2", "inf", "10^40", _NONNEGATIVE),
    ("sin(v*y)/y", "v", "0", "1/10^40", _V),
    ("a + y^(-1/D)", "a", "inf", "10^(40*D)", _A),
    ("p + 1/log(y)", "p", "inf", "10^(10^20)", _CLOSED),
    ("(v*y + D)/(y + N)", "v", "-inf", "-10^40", _V),
    ("(1 - y^a)/(1 - y)", "a", "1", "1 + 1/10^40", _A),
    ("b + cos(y)/y", "b", "inf", "10^40", _B),
)
_PWM = "sum(binomial(i - 1, M)/binomial(n - 1, M)*X(i), i, M + 1, n)/n"
_LEGENDRE = "(-1)^(r - 1 - m)*binomial(r - 1, m)*binomial(r - 1 + m, m)"
_RANKED = "binomial(i - 1, r + s - 1 - j)*binomial(n - i, t + j)"
_ESTIMATORS = (
    ("l1", "sum(X(i), i, 1, n)/n", "2"),
    ("l2", "sum((2*i - n - 1)*X(i), i, 1, n)/(n*(n - 1))", "3"),
    ("l2", "sum(sum(abs(X(i) - X(j)), j, 1, n), i, 1, n)/(2*n*(n - 1))", "3"),
    ("l2", "sum(i*(n - i)*(X(i + 1) - X(i)), i, 1, n - 1)/(n*(n - 1))", "3"),
    ("l3", "6*b2 - 6*b1 + b0", "4"),
    ("b(r)", put(_PWM, M="r"), "r + 1"),
    ("b(r)", "sum(product((i - j)/(n - j), j, 1, r)*X(i), i, 1, n)/n", "r + 1"),
    ("l(r)", f"sum({_LEGENDRE}*{put(_PWM, M='m')}, m, 0, r - 1)", "r"),
    ("l(r)", f"sum({_LEGENDRE}*b(m), m, 0, r - 1)", "r"),
    (
        "order_mean(s + 1, s + t + 1)",
        "sum(binomial(i - 1, s)*binomial(n - i, t)*X(i), i, s + 1, n - t)/binomial(n, s + t + 1)",
        "s + t + 1",
    ),
    (
        "l(r)",
        f"sum(sum((-1)^j*binomial(r - 1, j)*{_RANKED}, j, 0, r - 1)*X(i), i, s + 1, n - t)"
        "/(r*binomial(n, r + s + t))",
        "r + s + t",
    ),
)


def _drawn(table: tuple[tuple, ...], rng: random.Random) -> tuple[list[str], tuple[Real, ...]]:
    row = rng.choice(table)
    share, large = Fraction(rng.randint(5, 95), 100), rng.randint(1, 9) * 10 ** rng.randint(2, 6)
    constants = {"C": share, "D": large, "N": rng.randint(2, 5)}
    texts = [part.split("; ") for part in row if isinstance(part, str)]
    filled = [put(text, **constants) for group in texts for text in group]
    return filled, tuple(part for part in row if not isinstance(part, str))


def elementary(rng: random.Random) -> Claim:
    (left, right), variables = _drawn(_ELEMENTARY, rng)
    return Claim(left, right, variables)


def finite_sum(rng: random.Random) -> Claim:
    (left, right), variables = _drawn(_SUMS, rng)
    return Claim(left, right, (*variables, Whole("r", 1, rng.choice((4, 8, 20, 60)))))


def integral(rng: random.Random) -> Claim:
    (value, body, low, high, *cuts), variables = _drawn(_INTEGRALS, rng)
    sides = rng.sample([value, f"integral({body}, y, {low}, {high})"], 2)
    return Claim(*sides, variables, cuts=tuple(cuts))


def limit(rng: random.Random) -> Claim:
    (left, right, end, near), variables = _drawn(_LIMITS, rng)
    return Claim(left, right, variables, limit=("y", end, near))


def estimator(rng: random.Random) -> Claim:
    left, right, size = rng.choice(_ESTIMATORS)
    most = rng.randint(3, 6) if "s" in size else rng.choice((4, 6, 12, 20))
    indices = Whole("r", 0 if left == "b(r)" else 1, most), Whole("s", 0, 3), Whole("t", 0, 3)
    variables = tuple(index for index in indices if index.name in size)
    trim = ("s", "t") if len(variables) == 3 else (0, 0)
    return Claim(left, right, variables, trim=trim, least_size=size)
