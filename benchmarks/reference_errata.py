"""The errata of docs/reference-errata.md, each confirmed by mpmath alone.

    python benchmarks/reference_errata.py

Nothing of lmomforge is used. A true value is integrated from the document's own definition of its
distribution. What the document prints must miss that value, and the correction must meet it. The
transcriptions are model-labelled.
"""

import sys
from typing import NamedTuple

from mpmath import (
    atan,
    beta,
    betainc,
    binomial,
    cosh,
    diff,
    erf,
    euler,
    exp,
    expm1,
    ff,
    findroot,
    gamma,
    hyp1f1,
    hyp2f1,
    inf,
    log,
    mp,
    mpf,
    ncdf,
    npdf,
    pi,
    quad,
    rf,
    sqrt,
    tan,
    zeta,
)

mp.dps = 30
HALF = mpf(1) / 2
POSITIVE, REAL = [0, 1, 10, inf], [-inf, 0, inf]


class Erratum(NamedTuple):
    """Values at one member of the distribution."""

    place: str
    true: mpf
    printed: mpf
    corrected: mpf
    rivals: tuple = ()
    """The true value under other readings of its notation."""
    unit: mpf = mpf("1e-4")
    """The miss that counts. A correction must be 10,000 times closer."""

    @property
    def is_confirmed(self):
        misses = (abs(self.printed - value) for value in (self.true, *self.rivals))
        return min(misses) > self.unit and abs(self.corrected - self.true) < self.unit / 10**4


def numbers(text):
    return map(mpf, text.split())


class Density:
    """Expectations by quadrature."""

    def __init__(self, pdf, support):
        self.pdf, self.support = pdf, support

    def mean(self, function):
        return quad(lambda x: function(x) * self.pdf(x), self.support)

    def raw(self, order):
        return self.mean(lambda x: x**order)

    def central(self, order):
        centre = self.raw(1)
        return self.mean(lambda x: (x - centre) ** order)

    def standard(self, order):
        return self.central(order) / self.central(2) ** (order * HALF)

    def mgf(self, t):
        return self.mean(lambda x: exp(t * x))

    def entropy(self):
        return self.mean(lambda x: -log(self.pdf(x)))


def lmoment(expected, r, s=0, t=0):
    """From the means of order statistics. `expected(w)` is E[X w(F(X))]."""

    def order_mean(i, n):
        return expected(lambda u: u ** (i - 1) * (1 - u) ** (n - i)) / beta(i, n - i + 1)

    signs = ((-1) ** j * binomial(r - 1, j) for j in range(r))
    return sum(sign * order_mean(r + s - j, r + s + t) for j, sign in enumerate(signs)) / r


def of_quantile(quantile, r, s=0, t=0):
    return lmoment(lambda w: quad(lambda u: quantile(u) * w(u), [0, HALF, 1]), r, s, t)


def ratio(quantile, r, s=0, t=0):
    return of_quantile(quantile, r, s, t) / of_quantile(quantile, 2, s, t)


def inverse(function, value, low, high):
    return findroot(lambda x: function(x) - value, (mpf(low), mpf(high)), solver="anderson")


def scipy_moments():
    a, b = numbers("1.7 2.6")
    law = Density(lambda x: x ** (a - 1) * (1 - x) ** (b - 1) / beta(a, b), [0, 1])
    printed, right = a * b * (a + b + 1) / (a + b) ** 2, a * b / (a + b) ** 2 / (a + b + 1)
    yield Erratum("beta:17", law.central(2), printed, right, (law.raw(2),))

    law = Density(lambda x: a * x ** (a - 1), [0, 1])
    printed, right = a * (a + 2) / (a + 1) ** 2, a / (a + 2) / (a + 1) ** 2
    yield Erratum("powerlaw:13", law.central(2), printed, right, (law.raw(2),))
    printed = 2 * (1 - a) * sqrt((a + 2) / (a * (a + 3)))
    yield Erratum("powerlaw:13", law.standard(3), printed, printed / sqrt(a + 3))

    c = a
    law = fatigue_life(c)
    below = (5 * c**2 + 4) ** 1.5
    printed, right = 4 * c * sqrt(11 * c**2 + 6) / below, 4 * c * (11 * c**2 + 6) / below
    yield Erratum("fatiguelife:26", law.standard(3), printed, right)
    printed, right = (6 * c**2 * (93 * c**2 + n) / (5 * c**2 + 4) ** 2 for n in (41, 40))
    yield Erratum("fatiguelife:27", law.standard(4) - 3, printed, right, (law.standard(4),))

    k, p, root = erf(c / sqrt(2)), exp(-(c**2) / 2), sqrt(2 / pi)
    mu = root * p + c * k
    below = (c**2 + 1 - mu**2) ** 1.5
    printed = root * p**3 * (4 - pi / p**2 * (2 * c**2 + 1))
    printed += 2 * c * k * (6 * p**2 + 3 * c * p * k * sqrt(2 * pi) + pi * c * (k**2 - 1))
    right = root * p * (c**2 + 2) + c * k * (c**2 + 3) - 3 * mu * (c**2 + 1) + 2 * mu**3
    yield Erratum("foldnorm:21", folded_normal(c).standard(3), printed / pi / below, right / below)

    law = Density(lambda x: exp(c * x - exp(x)) / gamma(c), [-inf, 0, 6])
    printed = quad(lambda y: log(y) ** 2 * y ** (c - 1) * exp(-y), POSITIVE)
    yield Erratum("loggamma:20", law.raw(2), printed, printed / gamma(c))

    c = b
    law = Density(lambda x: (1 - x**2) ** (c / 2 - 1) / beta(HALF, c / 2), [-1, 1])
    printed = beta(3 * HALF, c / 2)
    yield Erratum("rdist:17", law.raw(2), printed, printed / beta(HALF, c / 2))


def fatigue_life(c):
    def pdf(x):
        return (x + 1) / (2 * c * sqrt(2 * pi * x**3)) * exp(-((x - 1) ** 2) / (2 * x * c**2))

    return Density(pdf, POSITIVE)


def folded_normal(c):
    return Density(lambda x: sqrt(2 / pi) * cosh(c * x) * exp(-(x**2 + c**2) / 2), POSITIVE)


def scipy_generating_functions():
    a, b, c, t = numbers("1.7 2.6 0.8 0.2")
    law = Density(lambda x: x ** (a - 1) * (1 - x) ** (b - 1) / beta(a, b), [0, 1])
    yield Erratum("beta:15", law.mgf(t), beta(a, b) * hyp1f1(a, a + b, t), hyp1f1(a, a + b, t))

    law = Density(lambda x: (x / 2) ** (b / 2 - 1) * exp(-x / 2) / (2 * gamma(b / 2)), POSITIVE)
    printed = gamma(b / 2) / (HALF - t) ** (b / 2)
    yield Erratum("chi2:26", law.mgf(t), printed, (1 - 2 * t) ** (-b / 2))

    root = sqrt(1 - 2 * c**2 * t)
    rest = exp((1 - root) / c**2) * (1 + 1 / root)
    yield Erratum("fatiguelife:19", fatigue_life(c).mgf(t), c * sqrt(2 * pi) * rest, rest / 2)

    factor = exp(t / 2 * (t - 2 * c))
    right = factor * (ncdf(t - c) + exp(2 * c * t) * ncdf(t + c))
    yield Erratum("foldnorm:16", folded_normal(c).mgf(t), factor * (1 + exp(2 * c * t)), right)

    rest = exp(t**2 / 2) * ncdf(t)
    yield Erratum("halfnorm:18", folded_normal(0).mgf(t), sqrt(2 * pi) * rest, 2 * rest)

    law = Density(lambda x: a * exp(-x) / (1 + exp(-x)) ** (a + 1), REAL)
    printed = a / (1 - t) * hyp2f1(1 + a, 1 - t, 2 - t, -1)
    yield Erratum("genlogistic:19", law.mgf(t), printed, gamma(1 - t) * gamma(a + t) / gamma(a))


def scipy_entropies():
    printed = mpf("1.0608407169541684911")
    law = Density(lambda x: exp(x - exp(x)), [-inf, 0, 6])
    yield Erratum("gumbel_l:21", law.entropy(), printed, 1 + euler)
    law = Density(lambda x: exp(-(x + exp(-x))), [-6, 0, inf])
    yield Erratum("gumbel_r:25", law.entropy(), printed, 1 + euler)
    law = Density(lambda x: exp(-x) / (1 + exp(-x)) ** 2, REAL)
    yield Erratum("logistic:36", law.entropy(), 1, 2)
    with mp.workdps(70):
        true = Density(lambda x: 1 / (pi * sqrt(x * (1 - x))), [0, HALF]).entropy() * 2
        printed = mpf("-0.24156447527049044468")
        yield Erratum("arcsine:31", true, printed, log(pi / 4), unit=mpf("1e-20"))


def scipy_functions():
    c, d, q, x = numbers("1.7 2.6 0.81 0.7")
    true = inverse(lambda x: log(1 + c * x) / log(1 + c), HALF, 0, 1)
    yield Erratum("bradford:23", true, sqrt(1 + c) - 1, (sqrt(1 + c) - 1) / c)

    for line, level in ((18, q), (23, HALF)):
        true = inverse(lambda x: 1 - (1 + x**c) ** -d, level, 0, 2)
        base = (1 - level) ** (-1 / d) - 1
        yield Erratum(f"burr12:{line}", true, base ** (-1 / c), base ** (1 / c))

    true = inverse(lambda x: 1 - exp(-(x**c)) / 2, q, 0, 2)
    printed, right = (log(1 / each) ** (1 / c) for each in (2 * q - 1, 2 - 2 * q))
    yield Erratum("dweibull:19", true, printed, right)

    def share(y):
        return betainc(c / 2, d / 2, 0, y, regularized=True)

    true, y = inverse(lambda x: share(c * x / (d + c * x)), q, 1, 9), inverse(share, q, 0.1, 0.9)
    yield Erratum("f:17", true, 1 / (d / y - c / d), 1 / (c / (d * y) - c / d))

    def tail(x, sign, a=HALF, b=d):
        return exp(sign * a * x - b * x + b / c * (1 - exp(-c * x)))

    def mass(sign):
        return quad(lambda x: (HALF + d * (1 - exp(-c * x))) * tail(x, sign), POSITIVE)

    yield Erratum("genexpon:12", 1, mass(1), mass(-1))
    true = quad(lambda y: (HALF + d * (1 - exp(-c * y))) * tail(y, -1), [0, x])
    yield Erratum("genexpon:13", true, 1 - tail(x, 1), 1 - tail(x, -1))

    for line, a, y in ((17, q, x), (18, -q, -x)):
        true = diff(lambda y, a=a: (1 + a) / pi * atan(y / (1 + a)), y)
        printed, right = (1 / (pi * (y**2 / (each + 1) ** 2 + 1)) for each in (a * y, a))
        yield Erratum(f"skewcauchy:{line}", true, printed, right)


def lmomco_functions():
    xi, alpha, b, q, u = numbers("0.4 1.7 2.6 1.3 0.58")

    def density(quantile):
        return 1 / diff(quantile, u)

    def reverse_gumbel(u):
        return xi + alpha * log(-log(1 - u))

    y = (reverse_gumbel(u) - xi) / alpha
    yield Erratum("cdfrevgum:6", u, 1 - exp(-exp(-y)), 1 - exp(-exp(y)))
    printed, right = exp(y) * exp(exp(-exp(y))) / alpha, exp(y) * exp(-exp(y)) / alpha
    yield Erratum("pdfrevgum:7", density(reverse_gumbel), printed, right)

    x = alpha * (-log(1 - u)) ** HALF - xi  # at delta = 2, where the printed cdf is real
    y = (x + xi) / alpha
    yield Erratum("cdfwei:6", u, 1 - exp((-y) ** 2), 1 - exp(-(y**2)))

    def singh_maddala(u):
        return xi + alpha * ((1 - u) ** (-1 / q) - 1) ** (1 / b)

    x = singh_maddala(u)
    rest = b * q / (alpha**b * (1 + ((x - xi) / alpha) ** b) ** (q + 1))
    printed, right = rest * x ** (b - 1), rest * (x - xi) ** (b - 1)
    yield Erratum("pdfsmd:7", density(singh_maddala), printed, right)
    rest = alpha * gamma(1 + 1 / b) * gamma(q - 1 / b) / gamma(q)
    yield Erratum("lmomsmd:6", of_quantile(singh_maddala, 1), alpha * rest + xi, rest + xi)

    def slash(x):
        y = (x - xi) / alpha
        return ncdf(y) - (npdf(0) - npdf(y)) / y

    y = (b - xi) / alpha
    printed = (npdf(0) - npdf(y)) / y**2
    yield Erratum("pdfsla:7", diff(slash, b), printed, printed / alpha)

    def of_slash(w):
        def term(y):
            gap = -npdf(0) * expm1(-y * y / 2)
            return y * w(ncdf(y) - gap / y) * gap / y**2

        return quad(term, [-inf, -10, -1, 0, 1, 10, inf])

    l2, l4, l6 = (lmoment(of_slash, r, 1, 1) for r in (2, 4, 6))
    for line, true, text in (
        (7, l2, "0.93686275 0.936862689515"),
        (9, l4 / l2, "0.30420472 0.304204476910"),
        (11, l6 / l2, "0.18900723 0.189006703490"),
    ):
        yield Erratum(f"lmomsla:{line}", true, *numbers(text), unit=mpf("5e-8"))

    def poisson(x):
        return ((1 - exp(-q + q * exp(-x / alpha))) / (1 - exp(-q))) ** b

    printed = alpha * log(1 + log(1 - u ** (1 / b) * (1 - exp(-q))) / q)
    yield Erratum("quagep:6", inverse(poisson, u, 0.1, 9), printed, -printed)


def lmomco_lmoments():
    xi, alpha, b, k = numbers("0.4 1.7 2.6 0.37")
    true = of_quantile(lambda u: xi - alpha * log(-log(u)), 1)
    yield Erratum("lmomgum:7", true, xi + mpf("0.5722") * alpha, xi + euler * alpha)

    true = ratio(lambda u: log(2 * u) if u <= HALF else -log(2 * (1 - u)), 4)
    yield Erratum("lmomlap:9", true, mpf(17) / 22, mpf(17) / 72)

    one, two, three, four = (beta(1 + 1 / alpha, j * b) for j in range(1, 5))
    printed, right = ((one - 12 * two + 30 * three - n * four) / (one - 2 * two) for n in (40, 20))
    true = ratio(lambda u: (1 - (1 - u) ** (1 / b)) ** (1 / alpha), 4)
    yield Erratum("lmomkur:9", true, printed, right)

    true = of_quantile(lambda u: -(alpha + b) * log(1 - u) - 2 * alpha * u, 3)
    yield Erratum("lmomlmrq:8", true, 0, (alpha + b) / 6)

    def pdq3(u):
        return log(u / (1 - u)) + k * log((1 - k * (2 * u - 1)) ** 2 / (4 * u * (1 - u)))

    printed = 5 * ratio(pdq3, 3) / k - 1
    for place in ("lmompdq3:10", "quapdq3:28"):
        yield Erratum(place, ratio(pdq3, 4), printed, printed / 4)

    def rayleigh(u):
        return xi + sqrt(-2 * alpha**2 * log(1 - u))

    lasts = (5 * sqrt(4), 5 / sqrt(4))
    printed, right = ((1 - 6 / sqrt(2) + 10 / sqrt(3) - n) / (1 - 1 / sqrt(2)) for n in lasts)
    yield Erratum("lmomray:9", ratio(rayleigh, 4), printed, right)
    rest = 2 * of_quantile(rayleigh, 2) / (sqrt(2) - 1)
    yield Erratum("parray:6", alpha, rest * sqrt(pi), rest / sqrt(pi))


def lmomco_lambda():
    xi, alpha, k, h = numbers("0.4 1.7 2.6 0.8")

    def quantile(u):
        return xi + alpha * (u**k - (1 - u) ** h)

    def later(r):
        """As lines 38 to 47 have them."""
        return alpha * (ff(k, r - 1) / rf(k + 1, r) + (-1) ** r * ff(h, r - 1) / rf(h + 1, r))

    printed = xi + 2 * alpha / (k + 2) - 2 * alpha * (1 / (h + 1) - 1 / (h + 2)) - xi
    yield Erratum("lmomgld:11", of_quantile(quantile, 2), printed, later(2))
    rest = 2 / (h + 2) - 1 / (h + 3) - 1 / (h + 1)
    printed = 2 * xi + 6 * alpha / (k + 3) - 3 * (alpha + xi) + xi + 6 * alpha * rest
    yield Erratum("lmomgld:19", of_quantile(quantile, 3), printed, later(3))
    z = 20 * xi / 4 + 20 * alpha / (k + 4) - 20 * alpha * (-3 / (h + 4) * rest)
    printed = z - 5 * (k + 3 * (alpha + xi) - xi) + 6 * (alpha + xi) - xi
    yield Erratum("lmomgld:30", of_quantile(quantile, 4), printed, later(4))

    r, s, t = 2, 1, 2

    def term(j):
        first = gamma(k + r + s - j) * gamma(t + j + 1) / gamma(k + r + s + t + 1)
        second = gamma(r + s - j) * gamma(h + t + j + 1) / gamma(h + r + s + t + 1)
        weight = binomial(r - 1, j) * binomial(r + s + t - 1, r + s - j - 1)
        return alpha / r * (r + s + t) * weight * (first - second)

    printed = sum((-1) ** r * term(j) for j in range(r))
    right = sum((-1) ** j * term(j) for j in range(r))
    yield Erratum("lmomTLgld:63", of_quantile(quantile, r, s, t), printed, right)


def lmomco_truncated_exponential():
    alpha, psi = numbers("1.7 2.6")
    b = 1 / alpha

    def quantile(u):
        return -log(1 - u * (1 - exp(-b * psi))) / b

    def formulas(eta, last):
        cut = psi * eta / (1 - eta)
        yield 1 / b - cut
        yield ((1 + eta) / (2 * b) - cut) / (1 - eta)
        yield ((1 + 10 * eta + eta**2) / (6 * last) - cut * (1 + eta)) / (1 - eta) ** 2
        above = (1 + 29 * eta + 29 * eta**2 + eta**3) / (12 * last)
        yield (above - cut * (1 + 3 * eta + eta**2)) / (1 - eta) ** 3

    eta = exp(-b * psi)
    rows = zip((6, 7, 9, 11), formulas(exp(-alpha * psi), alpha), formulas(eta, b), strict=True)
    for r, (line, printed, right) in enumerate(rows, 1):
        yield Erratum(f"lmomtexp:{line}", of_quantile(quantile, r), printed, right)
    printed = (1 - eta + eta * log(eta)) / ((1 - eta) * of_quantile(quantile, 1))
    yield Erratum("partexp:11", alpha, printed, 1 / printed)


def lmo_tables():
    def half_normal(w):
        return folded_normal(0).mean(lambda x: x * w(erf(x / sqrt(2))))

    angle = 12 * atan(sqrt(2)) / pi
    printed, right = (7 + 4 * sqrt(2) - angle * (2 + sign * sqrt(2)) for sign in (-1, 1))
    true = lmoment(half_normal, 3) / lmoment(half_normal, 2)
    yield Erratum("distributions:164", true, printed, right)

    def half_logistic(u):
        return log((1 + u) / (1 - u))

    yield Erratum("distributions:179", of_quantile(half_logistic, 2), 1, 2 - 2 * log(2))
    yield Erratum("distributions:452", of_quantile(half_logistic, 2, 0, 1), 1, 4.5 - 6 * log(2))

    printed, right = (n * (2 + sqrt(2)) / sqrt(3) - (4 + sqrt(2)) / sqrt(2) for n in (1, 2))
    yield Erratum("distributions:198", ratio(lambda u: sqrt(-2 * log(1 - u)), 3), printed, right)

    belows = (63 * zeta(3) - n * pi**2 * log(2) for n in (9, 6))
    printed, right = (40 * zeta(3) / below - mpf(8) / 9 for below in belows)
    yield Erratum("distributions:482", ratio(lambda u: tan(pi * u / 2), 3, 0, 1), printed, right)


def lmo_general():
    a, b, phi, u = numbers("1.7 2.63 0.3 0.81")
    r, s, t = 3, 2, 1
    rest = ff(1 / a, r - 1) / r * rf(r + s, 1 + t)
    printed, right = (rest / rf(1 / a + s + n, r + t) for n in (0, 1))
    yield Erratum("distributions:610", of_quantile(lambda u: u ** (1 / a), r, s, t), printed, right)

    x = (1 - ((1 - u) / u) ** phi) / phi
    printed, right = (1 / (1 + (1 + sign * phi * x) ** (1 / phi)) for sign in (1, -1))
    yield Erratum("distributions:711", u, printed, right)

    def summed(first, term):
        ks = range(first, r + s + t)
        weights = {k: binomial(k + r - 1, k - first) * binomial(r + s + t - 1, k) for k in ks}
        return b * (r + s + t) / r * sum((-1) ** k * weights[k] * term(k) for k in ks)

    printed = mpf(-1) ** (t - 1 / a) * summed(s, lambda k: beta(1 - 1 / a, -b - k * b))
    right = (-1) ** (r + s - 1) * summed(s, lambda k: beta(1 - 1 / a, b + k * b + 1 / a))
    true = of_quantile(lambda u: expm1(-log(u) / b) ** (-1 / a), r, s, t)
    yield Erratum("distributions:833", true, printed, right)

    printed = summed(t, lambda k: beta(1 + 1 / a, b + k * b - 1 / a))
    true = of_quantile(lambda u: ((1 - u) ** (-1 / b) - 1) ** (1 / a), r, s, t)
    yield Erratum("distributions:887", true, printed, (-1) ** t * printed)

    def quantile(u):
        return (1 + phi) * (u**a - 1) / a - (1 - phi) * ((1 - u) ** b - 1) / b

    lasts = ((1 - phi) * (3 + each) / ((1 + b) * (2 + b)) for each in (a, b))
    printed, right = (last - (1 + phi) / (2 + a) for last in lasts)
    yield Erratum("distributions:1264", of_quantile(quantile, 1, 1, 0), printed, right)


def errata():
    """Each has the stem of its file, less SciPy's `continuous_`, and its line."""
    for group in (
        *(scipy_moments, scipy_generating_functions, scipy_entropies, scipy_functions),
        *(lmomco_functions, lmomco_lmoments, lmomco_lambda, lmomco_truncated_exponential),
        *(lmo_tables, lmo_general),
    ):
        yield from group()


def main():
    failures = 0
    for each in errata():
        failures += not each.is_confirmed
        values = (mp.nstr(mp.mpmathify(v), 10) for v in (each.printed, each.true, each.corrected))
        word = "confirmed" if each.is_confirmed else "NOT CONFIRMED"
        print("{:20} {}: printed {}, true {}, corrected {}".format(each.place, word, *values))
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
