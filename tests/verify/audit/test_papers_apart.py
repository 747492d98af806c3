"""The arithmetic of the errata, with nothing of lmomforge's."""

import mpmath as mp
import numpy as np
import pytest
from numpy.polynomial import Legendre, Polynomial
from scipy import optimize, special, stats

Z = np.linspace(-12, 12, 48_001)
WEIGHT = stats.norm.pdf(Z) * (Z[1] - Z[0])
U = special.ndtr(Z)
LOGISTIC = special.log_ndtr(Z) - special.log_ndtr(-Z)


def lmoment(y, r):
    return WEIGHT @ (y * Legendre.basis(r - 1)(2 * U - 1))


def ratios(y, orders=(3, 4)):
    return np.array([lmoment(y, r) for r in orders]) / lmoment(y, 2)


def standard(y):
    y = y - WEIGHT @ y
    return y / np.sqrt(WEIGHT @ y**2)


def shape(y):
    return np.array([WEIGHT @ standard(y) ** 3, WEIGHT @ standard(y) ** 4 - 3])


def member(family, measure, target, start):
    return optimize.fsolve(lambda p: measure(family(*p)) - target, start, xtol=1e-11)


def kappa(left, right):
    return LOGISTIC * np.exp(np.where(Z < 0, left, right) * abs(LOGISTIC))


def dagum(p, a, z=Z):
    return np.expm1(-special.log_ndtr(z) / p) ** (-1 / a)


def intermediate(y, target):
    """E[Phi(Z2) | Z1] is Phi(r Z1 / sqrt(2 - r^2)), so an L-correlation is a single integral."""

    def gap(r):
        return WEIGHT @ (y * (2 * special.ndtr(r * Z / np.sqrt(2 - r * r)) - 1)) / lmoment(y, 2)

    return optimize.brentq(lambda r: gap(r) - target, 0, 1)


def test_the_appendix_of_2012():
    kl, kr, psi, zeta = mp.mpf(1) / 9, mp.mpf(1) / 7, mp.psi, mp.zeta

    def mu(r):
        def half(k):
            return mp.quad(lambda x: (x * mp.exp(k * x)) ** r / (2 + 2 * mp.cosh(x)), [0, 9, 200])

        return (-1) ** r * half(kl) + half(kr)

    def a4(k):
        return (k * zeta(3, 0.5 - k) - k * zeta(3, 1 - k) + psi(1, 0.5 - k) - psi(1, 1 - k)) / 2

    def step(n, k):
        return psi(n, 0.5 - k) - psi(n, 1 - k)

    s = 3 * kr / 2
    right = psi(2, 1 - s) + 2 * zeta(3, 0.5 - s) + 3 * kr * (zeta(4, 0.5 - s) - zeta(4, 1 - s))
    a5 = 3 * (2 * step(2, 3 * kl / 2) - kl * step(3, 3 * kl / 2)) / 16 + 3 * right / 8
    a6 = sum(2 * step(3, 2 * k) - k * step(4, 2 * k) for k in (kl, kr)) / 8
    assert [a4(kl) + a4(kr), a5, a6] == pytest.approx([mu(2), mu(3), mu(4)], rel=1e-10)
    m1, m2, m3, m4 = (mu(r) for r in range(1, 5))
    alpha2 = m2 - m1**2
    alpha3 = (m3 - 3 * m2 * m1 + 2 * m1**3) / alpha2**1.5
    alpha4 = (m4 - 4 * m3 * m1 - 3 * m2**2 + 12 * m2 * m1**2 - 6 * m1**4) / alpha2**2
    assert [alpha3, alpha4] == pytest.approx(list(shape(kappa(1 / 9, 1 / 7))), rel=1e-6)


def test_the_tail_probabilities_were_taken_at_q():
    tails = special.expit([-7.402, -8.2084, -12.9285])
    assert [f"{tails[0]:.4f}", f"{tails[1]:.5f}", f"{tails[2]:.2e}"] == [
        "0.0006",
        "0.00027",
        "2.43e-06",
    ]


def test_the_correlations_of_2012():
    targets = [(0.23, 0.25), (-0.12, 0.2), (0, 0.25)]
    margins = [kappa(*member(kappa, ratios, target, (0.05, 0.05))) for target in targets]
    assert intermediate(margins[0], 0.6) == pytest.approx(0.5767148, abs=1e-7)
    orders = np.arange(1, 25)
    hermite = (
        special.eval_hermitenorm(orders[:, None], Z) / np.sqrt(special.factorial(orders))[:, None]
    )
    c = [hermite @ (WEIGHT * standard(y)) for y in (*margins, LOGISTIC)]

    def pearson(i, j, r):
        return c[i - 1] * c[j - 1] @ r**orders

    wrong = [(1, 2, 0.850758, 0.7), (2, 3, 0.737229, 0.7), (1, 2, 0.482879, 0.4)]
    wrong += [(2, 3, 0.428504, 0.4), (2, 4, 0.518208, 0.5)]
    assert all(pearson(i, j, r) - target > 5e-4 for i, j, r, target in wrong)
    assert [pearson(1, 3, 0.781157), pearson(2, 4, 0.721594)] == pytest.approx([0.7, 0.7], abs=2e-6)


def test_bilkovas_medians():
    fits = [(9.722, 14881), (9.696, 14491), (10.995, 52.231), (11.438, 73.545)]
    medians = [theta + np.exp(mu) for mu, theta in fits]
    assert medians == pytest.approx([31562, 30743, 59628, 92855], rel=5e-4)


def test_the_bounds_on_g5_and_g6_in_samples_of_zeros_and_ones():
    def worst(n):
        p = np.cumprod([(np.arange(1, n) - i) / (n - i) for i in range(min(n, 6))], axis=0)
        k2, k5 = p[0] - p[1], np.array([1, -15, 50, -60, 24]) @ p[:5]
        k6 = np.array([1, -31, 180, -390, 360, -120]) @ p if n > 5 else 0
        return max(np.max(abs(k5) / k2**2.5) / n**1.5, np.max(k6 / k2**3) / n**2)

    assert [n for n in range(5, 60) if worst(n) > 1 + 1e-9] == [5, 6]


def test_the_numbers_of_2011():
    assert stats.beta.ppf(0.99, 5, 4) == pytest.approx(0.8790498, abs=1e-7)
    printed = [0.164666, 0.131237, 0.051194, 0.048334]

    def quintic(*c):
        return Polynomial(c)(Z)

    def moments(y):
        return np.array([WEIGHT @ y**r for r in range(1, 7)])

    # The standardized moments of the cumulants 0, 1, 1, 1.5, 3 and 7.5.
    c = member(quintic, moments, (0, 1, 1, 4.5, 13, 55), (-0.164, 0.951, 0.165, 0.007, 0, 0))
    assert ratios(quintic(*c), range(3, 7)) == pytest.approx(printed, abs=5e-7)
    chi_square = special.gammainccinv(4, special.ndtr(-Z).clip(max=1 - 1e-16))
    assert abs(ratios(chi_square)[1] - printed[1]) > 1e-5


def test_there_are_valid_quintics_outside_the_ellipse():
    c2, c6 = 0.37, 0.001
    c4 = (4 - 4 * c2 - 43 * c6) / 10
    assert 9 * c4**2 > 20 * c2 * c6
    assert np.min(c2 + 3 * c4 * Z**2 + 5 * c6 * Z**4) > 0


def test_the_numbers_of_the_dagum_paper():
    l2 = lmoment(dagum(0.229529, 5.443231), 2)
    assert [4.8776 / l2, 0.788525 * l2] == pytest.approx([23.08, 1 / 6], rel=2e-4)
    first = member(dagum, shape, (-0.5, 1.5), (0.52, 42))
    assert intermediate(dagum(*first), 0.8) == pytest.approx(0.7936697, abs=1e-7)
    draws = dagum(*first, np.random.default_rng(1).standard_normal((1000, 1000)))
    assert stats.skew(draws, axis=1).std() / np.sqrt(25_000) == pytest.approx(0.000948, rel=0.08)
    small = draws.reshape(-1, 25)
    assert stats.kurtosis(small, axis=1).mean() == pytest.approx(0.4887, abs=0.04)
    assert stats.kurtosis(small, axis=1, bias=False).mean() > 0.8
