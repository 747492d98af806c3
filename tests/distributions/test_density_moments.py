"""Moments in doubles of families that are declared by a density."""

import math

import numpy as np
import pytest
from scipy import special, stats

import lmomforge as lf
from lmomforge import catalogue, exact
from lmomforge.distributions import density_moments, population

# lambda1, lambda2, tau3 and tau4, from a separate quadrature in high precision.
KNOWN = [
    ("gamma", {"a": 2.5}, (0, 0), (2.5, 0.848826363156775, 0.209283440773198, 0.137256428310425)),
    ("gamma", {"a": 0.01}, (0, 0), (0.01, 0.0098639261197371, 0.9731217550666, 0.934519139657218)),
    (
        "beta",
        {"a": 2, "b": 5},
        (0, 0),
        (0.285714285714286, 0.0899100899100899, 0.122291021671827, 0.0897159779243505),
    ),
    ("student_t", {"nu": 5}, (0, 0), (0.0, 0.691991361655589, 0.0, 0.193622091732216)),
    (
        "inverse_gaussian",
        {"lam": 2},
        (0, 0),
        (1.0, 0.352683608527778, 0.310185785407575, 0.185474087600425),
    ),
    (
        "lindley",
        {"theta": 0.5},
        (0, 0),
        (3.33333333333333, 1.44444444444444, 0.257359924026591, 0.139363722697056),
    ),
    (
        "rice",
        {"nu": 2},
        (0, 0),
        (2.27238342806874, 0.51812375850426, 0.0326411175686782, 0.109324685934387),
    ),
    (
        "skew_normal",
        {"alpha": 3},
        (0, 0),
        (0.756939756606048, 0.363700043851438, 0.118825452655263, 0.124550095940457),
    ),
    (
        "generalized_gamma",
        {"a": 2, "c": 0.7},
        (0, 0),
        (3.07414280042483, 1.52423183144211, 0.35811562607261, 0.193538939181604),
    ),
    (
        "gb2",
        {"a": 2, "p": 1.5, "q": 0.8},
        (0, 0),
        (2.89944852191958, 1.63699505493563, 0.619929366149518, 0.495904440657292),
    ),
    (
        "gamma",
        {"a": 2.5},
        (1, 1),
        (2.32235469809955, 0.439391692976489, 0.133166052435857, 0.0689819208943739),
    ),
    ("student_t", {"nu": 0.5}, (2, 2), (0.0, 1.05322777103766, 0.0, 0.545623038352939)),
    (
        "gb2",
        {"a": 2, "p": 1.5, "q": 0.4},
        (0, 1),
        (3.00737459994168, 1.95799585559667, 0.669095767367993, 0.559896941656818),
    ),
]


@pytest.fixture(autouse=True)
def no_high_precision(monkeypatch):
    monkeypatch.setattr(exact, "in_doubles", lambda *_: pytest.fail("It fell to high precision."))


def by_quadrature(family, order, trim, **shapes):
    """The L-moments and their estimated errors, with no closed form to stand in for them."""
    formulas = catalogue.formulas(family)
    columns = np.broadcast_arrays(
        *(np.atleast_1d(1.0 * shapes[p.name]) for p in formulas.parameters)
    )
    with np.errstate(all="ignore"):
        found = density_moments.lmoments(formulas, order, trim, 1, columns, columns[0].size)
    return found.values * np.exp(found.log_unit), found.errors * np.exp(found.log_unit)


@pytest.mark.parametrize(("family", "shapes", "trim", "expected"), KNOWN)
def test_known_values(family, shapes, trim, expected):
    values, errors = (part[:, 0] for part in by_quadrature(family, 4, trim, **shapes))
    assert [*values[:2], *values[2:] / values[1]] == pytest.approx(expected, rel=2e-14, abs=2e-14)
    assert max(errors) < 2e-13 * values[1]


def test_the_estimate_covers_the_error():
    a = np.geomspace(1e-4, 1e6, 400)
    values, errors = by_quadrature("gamma", 2, (0, 0), a=a)
    # With order 2 this is the closed form, which is good to a few units in the last place.
    truth = population.lmoments(catalogue.formulas("gamma"), [a], a.size, 2, (0, 0))
    assert not truth.routes.any()
    truths = truth.values * np.exp(truth.log_unit)
    assert np.all(abs(values - truths) <= errors + 3e-15 * truths)


@pytest.mark.parametrize(
    ("family", "ranges", "trim"),
    [
        ("gamma", {"a": (0.01, 1000)}, (0, 0)),
        ("student_t", {"nu": (1.1, 1e4)}, (0, 0)),
        ("student_t", {"nu": (0.55, 100)}, (1, 1)),
        ("beta", {"a": (0.02, 100), "b": (0.02, 100)}, (0, 1)),
    ],
)
def test_ordinary_members_stay_in_doubles(family, ranges, trim):
    rng = np.random.default_rng(0)
    shapes = {name: np.exp(rng.uniform(*np.log(ends), 300)) for name, ends in ranges.items()}
    assert np.isfinite(lf.distribution(family, **shapes).lmoments(6, trim).lambdas).all()


@pytest.mark.parametrize(("order", "trim"), [(40, (0, 0)), (6, (3, 0)), (4, (100, 60))])
def test_high_orders_and_trims(order, trim):
    values, _ = by_quadrature("gamma", order, trim, a=1)
    expected = lf.distribution("exponential").lmoments(order, trim).lambdas
    assert values[:, 0] == pytest.approx(expected, rel=0, abs=1e-11 * expected[1])


def test_conventional_moments():
    lam = np.array([0.01, 2, 300])
    formulas = catalogue.formulas("inverse_gaussian")
    with np.errstate(all="ignore"):
        found = density_moments.moments(formulas, 4, 1, [lam], 3)
    values = found.values * np.exp(found.log_unit * np.arange(1, 5)[:, None])
    expected = [lam**0, 1 / lam, 3 / lam**2, 15 / lam**3 + 3 / lam**2]
    assert values == pytest.approx(np.array(expected), rel=1e-12)


MIXTURE = {
    "support": ("-inf", "inf"),
    "parameters": {"p": "0 < p < 1", "m": "real", "s": "s > 0"},
    "pdf": "((1 - p)*exp(-x^2/2) + p/s*exp(-(x - m)^2/(2*s^2)))/sqrt(2*pi)",
}


@pytest.mark.parametrize("normalize", [False, True])
def test_a_narrow_or_distant_component_is_found(unchecked, normalize):
    family = unchecked("mixture", **MIXTURE, normalize=normalize)
    p, m, s = np.array([(0.3, 3, 1e-2), (1e-6, 500, 1), (0.5, 1.7, 1e-6), (1e-3, -4e4, 0.01)]).T
    values, errors = by_quadrature(family, 2, (0, 0), p=p, m=m, s=s)
    apart = stats.foldnorm.mean(abs(m) / np.hypot(1, s)) * np.hypot(1, s)
    spread = ((1 - p) ** 2 + p * p * s) / math.sqrt(math.pi) + p * (1 - p) * apart
    assert np.all(abs(values - [p * m, spread]) <= errors + 1e-15 * spread)
    assert np.all(errors < 1e-7 * spread)
    d = lf.distribution(family, p=p, m=m, s=s)
    assert d.sf(m + s) == pytest.approx((1 - p) * special.ndtr(-m - s) + p * special.ndtr(-1), 1e-7)


@pytest.mark.parametrize(
    ("pdf", "normalize", "cause"),
    [
        ("1 + a*(2*x - 1)", False, "negative, or not real"),
        ("1 + a*(2*x - 1)", True, "negative, or not real"),
        ("1 + Max(0, a - 1)", False, "mass comes to 1.25, not 1"),
    ],
)
def test_a_member_that_is_no_distribution_is_refused(unchecked, pdf, normalize, cause):
    family = unchecked(
        "tilt", pdf=pdf, support=(0, 1), parameters={"a": "a > 0"}, normalize=normalize
    )
    with pytest.raises(lf.Error, match=cause):
        lf.distribution(family, a=1.25)
    d = lf.distribution(family, a=[0.5, 1.25])
    assert np.isnan(d.median()).tolist() == [False, True]
