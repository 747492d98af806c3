import pickle

import mpmath
import numpy as np
import pytest
import sympy
from scipy import integrate, special, stats

import lmomforge as lf
from lmomforge.derive.declare.family import family_named

MONOTONE = [
    ("burr12", {"c": 3, "k": 2}),
    ("burr12", {"c": 500, "k": 0.002}),
    ("burr12", {"c": 0.2, "k": 1e6}),
    ("burr3", {"c": -100, "k": 0.001}),
    ("burr3", {"c": -3, "k": 1e8}),
    ("dagum", {"p": 0.36, "a": 4.273}),
    ("gpd", {"k": -0.5}),
    ("gpd", {"k": 1e-12}),
    ("gpd", {"k": -1e-200}),
    ("gpd", {"k": 0.3}),
    ("cauchy", {}),
    ("logistic", {}),
    ("normal", {}),
    ("lognormal", {"sigma": 2}),
    ("kappa", {"kappa": 0.2}),
    ("kappa_lr", {"kappa_l": 0, "kappa_r": 0.7}),
    ("power_normal", {"c2": 0.5, "c4": 0.196, "c6": 0.00093}),
    ("power_logistic", {"c2": 1, "c3": 0.1, "c4": 0.05}),
]
FOLDED = [
    ("kappa", {"kappa": -0.3}),
    ("kappa_lr", {"kappa_l": -0.044817709019773313, "kappa_r": 0.170434396701070754}),
    ("power_normal", {"c2": 0.848975610024594, "c3": 0.572563041761808, "c4": -0.108672681035839}),
    ("power_logistic", {"c2": 1, "c4": -1, "c6": 0.15}),
]
TAILS = [1e-300, 1e-100, 1e-20, 1e-5, 0.1, 0.4, 0.5 - 2.0**-40]


def truth(d, p, upper):
    """Q and the log density by the declaration as it is written, in 700 digits."""
    family = family_named(d.family)
    side = family.sides[upper]
    both = sympy.lambdify(
        (family.variable, *family.symbols), (side, side.diff(family.variable)), "mpmath"
    )
    with mpmath.workdps(700):
        point = u = 1 - mpmath.mpf(p) if upper else mpmath.mpf(p)
        density = 1
        if family.variable.name == "x":
            point, density = mpmath.log(u / (1 - u)), u * (1 - u)
        if family.variable.name == "z":
            with mpmath.workdps(50):
                point = mpmath.findroot(lambda z: mpmath.log(mpmath.ncdf(z) / p), special.ndtri(p))
            point, density = -point if upper else point, mpmath.npdf(point)
        value, slope = both(point, *(mpmath.mpf(d.parameters[s.name]) for s in family.symbols))
        return float(value), float(mpmath.log(density / slope))


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize(("family", "shapes"), MONOTONE)
def test_both_tails_against_mpmath(family, shapes, upper):
    d = lf.distribution(family, **shapes)
    quantile, tail, other = (d.isf, d.sf, d.logcdf) if upper else (d.ppf, d.cdf, d.logsf)
    for p in TAILS:
        x, log_density = truth(d, p, upper)
        assert quantile(p) == pytest.approx(x, rel=1e-12, abs=1e-320)
        if 1e-305 < abs(x) < np.inf:
            # Rounding x to a double alone moves the probability by this much.
            allowed = 1e-12 + 2.0**-51 * np.exp(np.log(abs(x)) + log_density - np.log(p))
            if allowed < 1e-3:
                assert tail(x) == pytest.approx(p, rel=allowed, abs=0)
                assert other(x) == pytest.approx(np.log1p(-p), rel=2 * allowed, abs=0)
                assert d.logpdf(x) == pytest.approx(log_density, abs=2 * allowed)


def test_the_tails_that_other_libraries_lose():
    assert lf.distribution("burr12", c=3, k=2).isf(1e-20) == pytest.approx(
        2154.4346899600692, 1e-14
    )
    d = lf.distribution("burr3", c=-3, k=2)
    assert d.sf(1e6) == pytest.approx(2e-18, rel=1e-13, abs=0)
    assert d.cdf(1e60) == 1
    assert lf.distribution("burr3", c=-100, k=0.001).ppf(0.4) == pytest.approx(0.4**10, rel=1e-13)


def test_gpd_at_zero_is_exponential():
    d, x = lf.distribution("gpd", k=0), np.array([0, 1e-300, 1, 700, 1e300])
    np.testing.assert_allclose(d.logsf(x), -x, rtol=1e-13)
    np.testing.assert_allclose(d.pdf(x), np.exp(-x), rtol=1e-12)
    assert d.support() == (0, np.inf)


@pytest.mark.parametrize(("family", "shapes"), MONOTONE + FOLDED)
def test_at_and_beyond_the_ends(family, shapes):
    d = lf.distribution(family, **shapes, loc=0.1, scale=0.7)
    low, high = d.support()
    assert (d.isf(1), d.isf(0)) == (low, high)
    x = [-np.inf, low - 1, low, high, high + 1, np.inf, np.nan]
    np.testing.assert_array_equal(d.cdf(x), [0, 0, 0, 1, 1, 1, np.nan])
    np.testing.assert_array_equal(d.sf(x), [1, 1, 1, 0, 0, 0, np.nan])
    np.testing.assert_array_equal(d.pdf(x)[[0, 1, 4, 5, 6]], [0, 0, 0, 0, np.nan])


def test_density_at_an_end_is_its_limit():
    for d, x, limits in [
        (lf.distribution("burr12", c=[0.5, 1, 2], k=3), 0, [np.inf, 3, 0]),
        (lf.distribution("dagum", p=[0.25, 0.5, 1], a=2), 0, [np.inf, 1, 0]),
        (lf.distribution("gpd", k=[0.5, 1, 2]), [2, 1, 0.5], [0, 1, np.inf]),
        (lf.distribution("lognormal", sigma=3), 0, 0),
    ]:
        np.testing.assert_allclose(d.pdf(x), limits, rtol=1e-12)


def test_a_squared_normal_is_chi_square():
    d, known = lf.distribution("power_normal", c3=1), stats.chi2(1)
    x, p = np.array([1e-300, 1e-9, 1e-4, 0.3, 5, 1300]), np.array([1e-100, 1e-9, 0.2, 0.5, 0.9])
    for name, at in [("cdf", x), ("sf", x), ("pdf", x), ("ppf", p), ("isf", p)]:
        np.testing.assert_allclose(getattr(d, name)(at), getattr(known, name)(at), rtol=1e-12)
    assert (d.support(), d.mode()) == ((0, np.inf), 0)


def test_a_falling_line_and_a_constant():
    d = lf.distribution("power_normal", c1=1, c2=[-2, 0])
    np.testing.assert_allclose(d.ppf(0.1), [stats.norm(1, 2).ppf(0.1), 1], rtol=1e-14)
    np.testing.assert_allclose(d.cdf([[0], [1]]), [[special.ndtr(-0.5), 0], [0.5, 1]], rtol=1e-14)
    assert d.mode().tolist() == [1, 1]


@pytest.mark.parametrize(("family", "shapes"), FOLDED)
def test_functions_are_those_of_the_variable_drawn(family, shapes):
    d, p = lf.distribution(family, **shapes), np.array([1e-4, 0.03, 0.3, 0.5, 0.8, 0.999])
    assert stats.kstest(d.rvs(20000, rng=1), d.cdf).pvalue > 0.01
    x = d.ppf(p)
    assert np.all(d.cdf(x - 1e-13 * (1 + abs(x))) <= p)
    assert np.all(d.cdf(x + 1e-13 * (1 + abs(x))) >= p)
    np.testing.assert_allclose(d.isf(1 - p), x, rtol=1e-10, atol=1e-14)
    a, b = d.ppf([0.55, 0.56])
    assert integrate.fixed_quad(d.pdf, a, b, n=40)[0] == pytest.approx(0.01, rel=1e-9)


@pytest.mark.parametrize(("family", "shapes"), MONOTONE)
def test_draws(family, shapes):
    d = lf.distribution(family, **shapes, scale=2)
    assert stats.kstest(d.rvs(3000, rng=2), d.to_scipy().cdf).pvalue > 0.001
    z = np.array([1e-3, 1, 9, 37])
    np.testing.assert_allclose(d._from_normal(-z), d.ppf(special.ndtr(-z)), rtol=2e-12)
    np.testing.assert_allclose(d._from_normal(z), d.isf(special.ndtr(-z)), rtol=2e-12)


def test_from_normal_where_the_level_underflows_or_is_a_half():
    far = -float(mpmath.log(mpmath.ncdf(-38)))
    found = lf.distribution("logistic")._from_normal([-38, 1e-200, 38])
    np.testing.assert_allclose(found, [-far, 4e-200 / np.sqrt(2 * np.pi), far], rtol=1e-14)
    assert lf.distribution("gpd", k=0)._from_normal(38) == pytest.approx(far, rel=1e-14)


@pytest.mark.parametrize(
    ("family", "shapes", "mode"),
    [
        ("burr12", {"c": 3, "k": 2}, (2 / 7) ** (1 / 3)),
        ("burr12", {"c": 1, "k": 2}, 0),
        ("burr12", {"c": 0.5, "k": 2}, 0),
        ("dagum", {"p": 0.36, "a": 4.273}, ((0.36 * 4.273 - 1) / 5.273) ** (1 / 4.273)),
        ("lognormal", {"sigma": 5}, np.exp(-25)),
        ("gpd", {"k": 0}, 0),
        ("gpd", {"k": 2}, 0.5),
        ("cauchy", {}, 0),
        ("kappa_lr", {"kappa_l": 0.1, "kappa_r": 0.3}, 0),
        ("power_normal", {"c2": 1, "c3": 0.1}, (z := (np.sqrt(0.84) - 1) / 0.4) + 0.1 * z * z),
    ],
)
def test_mode(family, shapes, mode):
    assert lf.distribution(family, **shapes).mode() == pytest.approx(mode, rel=1e-9, abs=0)


def test_arrays_broadcast_and_bad_entries_are_nan():
    d = lf.distribution("kappa", kappa=[0.1, np.nan, -0.3], scale=[[1], [2]])
    single = lf.distribution("kappa", kappa=-0.3, scale=2)
    for name in ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf"):
        values = getattr(d, name)(np.full((4, 1, 1), 0.2))
        assert values.shape == (4, 2, 3)
        assert np.isnan(values).all(axis=(0, 1)).tolist() == [False, True, False]
        assert values[3, 1, 2] == pytest.approx(getattr(single, name)(0.2), rel=1e-14)
    assert d.mode()[1, 2] == single.mode()
    assert (d.rvs(rng=1).shape, d.rvs((5, 2, 3), rng=1).shape) == ((2, 3), (5, 2, 3))
    assert np.isnan(single.ppf([-0.1, 1.1, np.nan])).all()
    assert np.isnan(lf.distribution("lognormal", sigma=[-1]).median()).all()
    assert single.cdf([]).shape == (0,)
    assert single.rvs(rng=3) == single.rvs(random_state=3)
    assert pickle.loads(pickle.dumps(single)).cdf(0.2) == single.cdf(0.2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda d, _: d.ppf(1.5), "between 0 and 1"),
        (lambda d, _: d.cdf(1j), "real number"),
        (lambda d, _: d.rvs(-1), "size must be"),
        (lambda d, _: d.rvs(rng="a"), "rng must be"),
        (lambda d, _: d.rvs(rng=1, random_state=1), "not both"),
        (lambda d, _: d.mode(), "flat"),
        (lambda _, many: many.rvs(3), "must end in"),
        (lambda _, many: many.pdf([1, 2, 3]), "does not broadcast"),
        (lambda _, many: many.to_scipy(), "single distribution"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(lf.Error, match=cause):
        call(lf.distribution("gpd", k=1), lf.distribution("gpd", k=[1, 2]))


def test_scipy_accepts_the_adapter():
    d = lf.distribution("burr12", c=3, k=1, loc=1, scale=2)
    ours, theirs = pickle.loads(pickle.dumps(d.to_scipy())), stats.burr12(3, 1, 1, 2)
    assert stats.probplot(ours.rvs(500, random_state=1), dist=ours)[1][2] > 0.9
    np.testing.assert_allclose(ours.interval(0.9), theirs.interval(0.9), rtol=1e-12)
    np.testing.assert_allclose(ours.stats("mvs"), [*theirs.stats("mv"), np.nan], rtol=1e-12)
    assert ours.entropy() == pytest.approx(theirs.entropy())
