import numpy as np
import pytest
from scipy import special

import lmomforge as lf
from lmomforge.fitting.fit import estimator_for
from lmomforge.fitting.model import Model
from lmomforge.fitting.observations import Treatment

N = 400
LEVELS = (np.arange(N) + 0.5) / N


def at(family, method="lmoments", fixed=(), trim=(0, 0), **parameters):
    """A fit to N values whose estimate is exactly this member."""
    member = lf.distribution(family, **parameters)
    fixed = {name: member.parameters[name] for name in fixed}
    estimator = estimator_for(family, fixed, method, trim, Treatment())
    return lf.Fit(estimator, lf.fit(member.ppf(LEVELS), "normal")._batch, [Model(member)])


def variances(fit, periods=()):
    return {key: N * error**2 for key, error in fit.standard_errors(periods).items()}


@pytest.mark.parametrize("sigma", [0.05, 0.45, 1, 2.5])
def test_bilkovas_variances_for_the_lognormal(sigma):
    mu, s2 = 10.0, sigma**2
    found = variances(at("lognormal", "ml", sigma=sigma, loc=3e4, scale=np.exp(mu)))
    omega = np.exp(s2)
    below = omega * (1 + s2) - 2 * s2 - 1
    assert found["loc"] == pytest.approx(s2 * np.exp(2 * mu) / (omega * below), rel=1e-5)
    of_mu = s2 * (omega * (1 + s2) - 2 * s2) / below
    assert found["scale"] / np.exp(2 * mu) == pytest.approx(of_mu, rel=1e-5)
    # Her equation 64 is twice this: as sigma grows it must tend to the normal's sigma^2/2.
    assert found["sigma"] == pytest.approx(s2 * (omega * (1 + s2) - 1) / below / 2, rel=1e-5)


@pytest.mark.parametrize("k", [-0.2, 0, 0.3, 0.45])
def test_hosking_and_wallis_variances_for_the_gpd(k):
    expected = {
        "ml": [(1 - k) ** 2, 2 * (1 - k)],
        "lmoments": np.array(
            [(1 + k) * (2 + k) ** 2 * (1 + k + 2 * k**2), 7 + 18 * k + 11 * k**2 + 2 * k**3]
        )
        / ((1 + 2 * k) * (3 + 2 * k)),
        "moments": np.array([(1 + 2 * k) ** 2 * (1 + k + 6 * k**2), 2 * (1 + 6 * k + 12 * k**2)])
        * (1 + k) ** 2
        / ((1 + 2 * k) * (1 + 3 * k) * (1 + 4 * k)),
    }
    for method, pair in expected.items():
        found = variances(at("gpd", method, ["loc"], k=k, scale=3))
        assert [found["k"], found["scale"] / 9] == pytest.approx(pair, rel=1e-5), method
        assert found["loc"] == 0


def test_the_information_of_densities():
    found = variances(at("gamma", "ml", ["loc"], a=0.4))
    assert found["a"] == pytest.approx(0.4 / (0.4 * special.polygamma(1, 0.4) - 1), rel=1e-5)
    found = variances(at("beta", "ml", ["loc", "scale"], a=2, b=0.7))
    inverse = np.linalg.inv(np.diag(special.polygamma(1, [2, 0.7])) - special.polygamma(1, 2.7))
    assert [found["a"], found["b"]] == pytest.approx(np.diag(inverse), rel=1e-5)


def test_location_and_scale():
    z, y = special.ndtri(0.99), -np.log(-np.log(0.99))
    for method in ("ml", "moments"):
        assert variances(at("normal", method, loc=1e6), [100])[100] == pytest.approx(
            1 + z**2 / 2, 1e-5
        )
    gumbel = 1 + 6 * (y + 1 - np.euler_gamma) ** 2 / np.pi**2
    assert variances(at("gumbel", "ml"), [100])[100] == pytest.approx(gumbel, rel=1e-6)
    assert variances(at("cauchy", "ml")) == pytest.approx({"loc": 2, "scale": 2}, rel=1e-6)
    assert variances(at("laplace", "ml")) == pytest.approx({"loc": 1, "scale": 1}, rel=1e-4)


def test_skew_and_kurtosis_by_moments():
    of_skew = 6 * (1 + 9 * 1.5**2 / 6 + 5 * 1.5**4 / 16)
    assert variances(at("pe3", "moments", skew=1.5))["skew"] == pytest.approx(of_skew, rel=1e-6)
    # Near the normal, the skew is 6 c3 and the kurtosis is 24 c4.
    normal = dict.fromkeys(["c1", "c3", "c4", "c5", "c6"], 0) | {"c2": 1}
    found = variances(at("power_normal", "moments", **normal))
    assert [found["c3"], found["c4"]] == pytest.approx([6 / 36, 24 / 576], rel=1e-5)


@pytest.mark.parametrize("trim", [(0, 0), (1, 2), (50, 50)])
def test_equal_weights_change_nothing(trim):
    x = lf.distribution("gev", k=-0.3).ppf(LEVELS)
    plain, weighted = (lf.fit(x, "gev", trim=trim, weights=w) for w in (None, np.ones(N)))
    assert weighted.standard_errors([50]) == pytest.approx(plain.standard_errors([50]), rel=1e-3)


def test_weights_count_where_they_fall():
    x = special.ndtri(LEVELS) + 0.5
    weights = np.exp(-x / 2)
    found = lf.fit(x, "normal", weights=weights).standard_errors()["loc"]
    assert found == pytest.approx(np.linalg.norm(weights * x) / weights.sum(), rel=0.03)


def test_censoring_and_zeros():
    x = -np.log(LEVELS)
    fit = lf.fit(x, "exponential", loc=0, censored=(None, 0.7))
    scale = fit.distribution.parameters["scale"]
    assert fit.standard_errors()["scale"] == pytest.approx(scale / np.sum(x < 0.7) ** 0.5, rel=1e-4)
    fit = lf.fit([0] * 100 + list(x), "exponential", loc=0, zeros="mass")
    found, of_zero = fit.standard_errors([10], rate=2), (0.2 * 0.8 / 500) ** 0.5
    assert found["zero_probability"] == pytest.approx(of_zero)
    assert found[10] == pytest.approx(x.mean() * np.hypot(np.log(16) / N**0.5, of_zero / 0.8))


@pytest.mark.parametrize(
    "options",
    [{"trim": (0, 1)}, {"censored": (-0.5, 2.5)}, {"censored": (0, None), "pwm_type": "A"}],
)
def test_against_simulation(options):
    truth = lf.distribution("gev", k=-0.1)
    count = 150 if "censored" in options else 1000
    many = lf.fit(truth.rvs((2000, count), rng=0), "gev", **options)
    one = lf.fit(truth.ppf((np.arange(2000) + 0.5) / 2000), "gev", **options)
    spreads = {name: v.std() for name, v in many.distribution.parameters.items()}
    spreads[20] = many.return_level(20).std()
    assert one.standard_errors([20]) == pytest.approx(spreads, rel=3 * (2 * count) ** -0.5)


def test_logarithms_and_minima():
    x = 10 ** special.ndtri(LEVELS)
    fit, logs = lf.fit(x, "lp3"), lf.fit(np.log10(x), "pe3")
    slope = np.log(10) * fit.return_level(10, minima=True)
    found = fit.standard_errors([10], minima=True).return_levels[10]
    assert found == pytest.approx(slope * logs.standard_errors([10])[10], rel=1e-5)


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (lambda: at("gev", k=-0.6), "--trim 0,1"),
        (lambda: at("gev", "moments", k=-0.2), "moment of order 6"),
        (lambda: at("gev", "ml", k=0.5), "upper end .* falls too slowly"),
        (lambda: at("gamma", "ml", a=1.8), "lower end .* falls too slowly"),
        (lambda: at("gpd", "ml", k=0.1), "lower end .* is not 0 there"),
        (lambda: at("uniform", "ml", ["loc"]), "upper end .* is not 0 there"),
        (lambda: at("rice", "ml", ["loc"], nu=0), "nu is at an end of its range"),
        (lambda: at("skew_normal", "ml", alpha=0), "cannot be told apart"),
        (lambda: at("kappa", "ml", kappa=-0.1), "fold"),
        (lambda: at("lognormal", "cohen", sigma=1), "Cohen"),
    ],
)
def test_what_has_none_is_refused(fit, words):
    with pytest.raises(lf.Error, match=words):
        fit().standard_errors()


def test_many_series():
    good, heavy = (lf.distribution("gev", k=k).ppf(LEVELS) for k in (0.1, -0.8))
    found = lf.fit([good, heavy, np.ones(N)], "gev", axis=1).standard_errors([100])
    assert found[100][0] == pytest.approx(lf.fit(good, "gev").standard_errors([100])[100])
    assert np.isnan(found["k"][1:]).all() and "too heavy" in found.reasons[1]
