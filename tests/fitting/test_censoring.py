"""Partial PWMs, and fits to censored data."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import lmomforge as lf
from lmomforge.fitting.partial import partial_system

EIGHT = [3, 5, 6, 10, 19, 24, 30, 30]
X = lf.distribution("gev", k=-0.1, loc=10, scale=3).rvs(60, rng=2)
SIDES = [(9, None), (None, 15), (9, 15), (13, None)]


def parameters(*arguments, **options):
    return lf.fit(*arguments, **options).distribution.parameters


@pytest.mark.parametrize(
    ("censored", "type_a", "type_b"),
    [
        ((None, 30), [67 / 6, 8.1, 6.5], [15.875, 11.30357143, 8.75]),  # lmomco's pwmRC
        ((5, None), [19.83333333, 13, 9.516666667], [16.125, 11.30357143, 8.75]),  # its pwmLC
        ((5, 30), [14.75, 10, 91 / 12], [16.125, 11.30357143, 8.75]),
    ],
)
def test_partial_pwms(censored, type_a, type_b):
    beyond = [*EIGHT[:-1], np.inf] if censored[1] else [-1, *EIGHT[1:]]
    for x in (EIGHT, beyond):
        assert lf.sample_pwms(x, 3, censored=censored, pwm_type="A") == pytest.approx(type_a)
        assert lf.sample_pwms(x, 3, censored=censored) == pytest.approx(type_b)


def test_missing_values_are_not_censored_ones():
    for pwm_type in "AB":
        options = {"censored": (None, 30), "pwm_type": pwm_type}
        expected = lf.sample_pwms(EIGHT, **options)
        assert np.isnan(lf.sample_pwms([*EIGHT, np.nan], **options)).all()
        masked = np.ma.masked_equal([*EIGHT, 99], 99)
        assert lf.sample_pwms(masked, **options) == pytest.approx(expected)


def test_fits_agree_with_lmomco():
    """parrevgum is good to about eight digits here, and the search of pargpaRC to four."""
    found = parameters(EIGHT, "revgum", censored=(None, 30))
    assert found == pytest.approx({"loc": 23.78913524, "scale": 11.37288204}, rel=1e-8)
    spread = np.log(2) + special.exp1(2 * np.log(4)) - special.exp1(np.log(4))
    assert found["scale"] == pytest.approx(lf.sample_lmoments(EIGHT).lambdas[1] / spread, rel=1e-13)
    found = parameters(EIGHT, "gpd", censored=(None, 30))
    assert found == pytest.approx({"k": -0.693557, "loc": 0.330173, "scale": 13.76316}, rel=1e-4)
    found = parameters(EIGHT, "gpd", censored=(None, 30), loc=0)
    assert found == pytest.approx({"k": -0.587392, "loc": 0, "scale": 15.03702}, rel=1e-4)


@pytest.mark.parametrize("pwm_type", "AB")
@pytest.mark.parametrize("censored", SIDES)
def test_the_fit_has_the_partial_pwms_of_the_sample(censored, pwm_type):
    k, loc, scale = parameters(X, "gev", censored=censored, pwm_type=pwm_type).values()
    a, b = np.mean((censored[0] or 0) >= X), np.mean((censored[1] or np.inf) > X)

    def pwm(u, r):
        level = a + (b - a) * u if pwm_type == "A" else np.clip(u, a, b)
        return (loc - scale * special.boxcox(-np.log(level), k)) * u**r

    found = [integrate.quad(pwm, 0, 1, r, points=[a, b], epsabs=1e-11)[0] for r in range(3)]
    expected = lf.sample_pwms(X, 3, censored=censored, pwm_type=pwm_type)
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("family", "truth", "shares"),
    [
        ("gpd", {"k": -1.5}, (0, 0.8)),
        ("cauchy", {}, (0.1, 0.8)),
        ("pe3", {"skew": 1}, (0.3, 1)),
        ("kappa4", {"k": 0.1, "h": 0.3}, (0.2, 1)),
        ("laplace", {}, (0, 0.7)),
    ],
)
def test_a_long_sample_gives_its_distribution(family, truth, shares):
    d = lf.distribution(family, **truth, loc=2, scale=3)
    x = d.ppf((np.arange(100_000) + 0.5) / 100_000)
    censored = [d.ppf(share) if 0 < share < 1 else None for share in shares]
    assert parameters(x, family, censored=censored) == pytest.approx(d.parameters, abs=5e-3)


def test_thresholds_that_censor_nothing_change_nothing():
    plain = lf.fit(X, "gev")
    for censored in [(None, None), ("", ""), (-100, 100)]:
        f = lf.fit(X, "gev", censored=censored)
        assert f.distribution.parameters == pytest.approx(plain.distribution.parameters)
        assert f.goodness().chi_square == pytest.approx(plain.goodness().chi_square)


def test_thresholds_are_in_the_unit_of_the_data():
    x = np.where(X <= 9, 0, X)
    expected = parameters(np.log10(X), "gev", censored=(np.log10(9), None))
    f = lf.fit(x, "gev", log=True, censored=(9, None))
    assert f.distribution.parameters == pytest.approx(expected)
    assert (f.goodness().limits[0], f.goodness().observed[0]) == (9, np.sum(x == 0))


def test_many_series_with_their_own_shares():
    series = [X, X + 2, X[:30], X + 99, [*X, np.nan], [1, 2, 20, 30]]
    f = lf.fit(series, "gev", censored=(None, 15))
    alone = [parameters(x, "gev", censored=(None, 15))["k"] for x in series[:3]]
    assert f.distribution.parameters["k"][:3] == pytest.approx(alone)
    assert "not censored" in f.reasons[3] and "NaN" in f.reasons[4] and "least 3" in f.reasons[5]


def test_a_series_that_leaves_a_heavy_tail_uncensored_does_not_stop_the_rest():
    f = lf.fit([X, np.maximum(X, 10)], "cauchy", axis=1, censored=(9, 15))
    assert not f.reasons[0] and "has no mean" in f.reasons[1]


def test_a_kink_away_from_the_median():
    d = lf.distribution("triangular", c=0.15)
    found = partial_system(0, 0.2, "B").summary(d._formulas, d._shapes, 1, 2, 0)[1, 0]
    mean = integrate.quad(stats.triang(0.15).ppf, 0, 0.8, points=[0.15])[0] + 0.2 * d.ppf(0.8)
    assert found == pytest.approx(mean, rel=1e-5)


def test_weights_undo_a_sample_that_favours_large_values():
    p = (np.arange(4000) + 0.5) / 4000
    u, d = np.sqrt(1 + 3 * p) - 1, lf.distribution("gumbel", loc=10, scale=3)
    found = parameters(d.ppf(u), "gumbel", weights=1 / (1 + u), censored=(8, 14))
    assert found == pytest.approx(d.parameters, rel=1e-3)


@pytest.mark.parametrize("censored", SIDES)
def test_goodness_uses_only_what_was_seen(censored):
    f = lf.fit(X, "gumbel", censored=censored)
    d, found = stats.gumbel_r(**f.distribution.parameters), f.goodness()
    low, high = censored[0] or -np.inf, censored[1] or np.inf
    u, (a, b) = d.cdf(X), d.cdf([low, high])
    seen = u[(low < X) & (high > X)]
    area, _ = integrate.quad(
        lambda p: (np.mean(u <= p) - p) ** 2 / (p * (1 - p)), a, b, points=seen, limit=200
    )
    gap = max(abs(np.mean(u <= p) - p) for p in (a, b, *seen, *seen - 1e-12))
    likelihood = d.logpdf(d.ppf(seen)).sum() + special.xlogy(np.sum(u <= a), a)
    likelihood += special.xlogy(np.sum(u >= b), 1 - b)
    assert (found.anderson_darling, found.ks) == pytest.approx((60 * area, gap))
    assert found.log_likelihood == pytest.approx(likelihood)
    for classes in (found, f.goodness([5, 50, 95]), f.goodness(limits=[8, 14, 20])):
        assert low <= classes.limits.min() and classes.limits.max() <= high
        assert classes.observed.tolist() == np.histogram(X, [-99, *classes.limits, 999])[0].tolist()


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("gev", {"censored": 15}, "two thresholds"),
        ("gev", {"censored": (15, 9)}, "below the high one"),
        ("gev", {"censored": (np.nan, 9)}, "below the high one"),
        ("gev", {"censored": (9, 15), "pwm_type": "C"}, "pwm_type"),
        ("gev", {"pwm_type": "A"}, "give a threshold"),
        ("gev", {"censored": (9, 15), "method": "ml"}, "method lmoments"),
        ("gev", {"censored": (9, 15), "trim": 1}, "no trim"),
        ("lp3", {"censored": (0, 15)}, "above 0"),
        ("cauchy", {"censored": (9, None)}, "no value is censored has no mean"),
        ("power_normal", {"censored": (9, 15)}, "complete moments"),
    ],
)
def test_refusals(family, options, message):
    with pytest.raises(lf.Error, match=message):
        lf.fit(X, family, **options)
