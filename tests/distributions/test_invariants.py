"""What must hold for every member of a family."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lmomforge as lf
from lmomforge import catalogue

POLYNOMIAL = {"c2": (0.7, 1.2), "c3": (-0.1, 0.1), "c4": (0.02, 0.1), "c6": (0, 0.002)}
# Boxes of monotone members that have a mean. The Cauchy and the slash have none, and are trimmed.
BOXES = {
    "burr12": {"c": (1.2, 30), "k": (1, 30)},
    "burr3": {"c": (-30, -1.2), "k": (0.1, 30)},
    "dagum": {"p": (0.1, 30), "a": (1.2, 30)},
    "gev": {"k": (-0.9, 2)},
    "gld": {"a": (-0.9, 0.9), "b": (-0.9, 0.9)},
    "glo": {"k": (-0.9, 0.9)},
    "gno": {"k": (-2, 2)},
    "gpd": {"k": (-0.9, 2)},
    "kappa": {"kappa": (0, 0.9)},
    "kappa4": {"k": (-0.8, 1), "h": (-0.7, 2)},
    "kappa_lr": {"kappa_l": (0, 0.9), "kappa_r": (0, 0.9)},
    "lognormal": {"sigma": (0.01, 2)},
    "pe3": {"skew": (-3, 3)},
    "power_logistic": POLYNOMIAL,
    "power_normal": POLYNOMIAL,
    "tukey_gh": {"g": (-1, 1), "h": (0, 0.8)},
    "tukey_hh": {"h_l": (0, 0.8), "h_r": (0, 0.8)},
    "wakeby": {"a": (0, 5), "b": (0.5, 8), "c": (0.1, 2), "d": (0, 0.8)},
    "weibull": {"c": (0.4, 50)},
    "beta": {"a": (0.7, 20), "b": (0.7, 20)},
    "gamma": {"a": (0.3, 100)},
    "govindarajulu": {"beta": (0.5, 5)},
    "inverse_gaussian": {"lam": (0.1, 50)},
    "kumaraswamy": {"a": (0.7, 8), "b": (0.7, 8)},
    "student_t": {"nu": (1.2, 30)},
    "triangular": {"c": (0.05, 0.95)},
}
LEVELS = np.array([1e-3, 0.05, 0.3, 0.5, 0.8, 0.999])
SCALES = st.floats(-30, 30).map(np.exp)
SHIFTS = st.floats(-100, 100)
"""In units of the scale, so that rounding the shifted values costs at most two digits."""

SHAPELESS = [name for name in catalogue.family_names() if not catalogue.formulas(name).parameters]
families = pytest.mark.parametrize("family", [*BOXES, *SHAPELESS])
few = settings(max_examples=6)


def member(data, family):
    box = BOXES.get(family, {})
    return lf.distribution(family, **{n: data.draw(st.floats(*box[n]), label=n) for n in box})


def trim_of(family):
    return (1, 1) if family in ("cauchy", "slash") else (0, 0)


def moved(lambdas, shift, scale):
    return scale * (lambdas + shift * (np.arange(len(lambdas)) == 0))


@given(
    st.lists(st.floats(-10, 10), min_size=9, max_size=60).map(np.array),
    SHIFTS,
    SCALES,
    st.tuples(st.integers(0, 2), st.integers(0, 2)),
)
def test_a_sample_shifted_scaled_and_mirrored(x, shift, scale, trim):
    plain = lf.sample_lmoments(x, 5, trim).lambdas
    found = lf.sample_lmoments(scale * (x + shift), 5, trim).lambdas
    assert found == pytest.approx(moved(plain, shift, scale), rel=0, abs=1e-12 * scale)
    mirrored = lf.sample_lmoments(-x, 5, trim[::-1]).lambdas
    assert mirrored == pytest.approx(plain * [-1, 1, -1, 1, -1], rel=0, abs=1e-13)


@given(st.integers(0, 1000), SHIFTS, SCALES)
def test_lcorrelations_ignore_each_columns_unit(seed, shift, scale):
    table = np.random.default_rng(seed).gamma(2, size=(30, 3))
    found = lf.lcorrelation((table + np.array([shift, 0, -shift])) * [scale, 1 / scale, 1])
    assert found == pytest.approx(lf.lcorrelation(table), abs=1e-12)


@families
@few
@given(st.data(), SHIFTS, SCALES)
def test_a_distribution_shifted_and_scaled(family, data, shift, scale):
    plain = member(data, family)
    other = lf.distribution(family, **plain.parameters | {"loc": shift * scale, "scale": scale})
    before, after = (d.lmoments(4, trim_of(family)) for d in (plain, other))
    near = {"rel": 1e-13, "abs": 1e-13 * scale}
    assert after.lambdas == pytest.approx(moved(before.lambdas, shift, scale), **near)
    assert after.tau(4) == before.tau(4)
    assert other.ppf(LEVELS) == pytest.approx(scale * (plain.ppf(LEVELS) + shift), **near)
    x = plain.ppf(LEVELS[2:-1])
    assert other.cdf(scale * (x + shift)) == pytest.approx(plain.cdf(x), rel=1e-8)
    assert scale * other.pdf(scale * (x + shift)) == pytest.approx(plain.pdf(x), rel=1e-8)


@given(SHIFTS, SCALES, st.floats(-0.2, 5))
def test_conventional_moments_shifted_and_scaled(shift, scale, k):
    plain = lf.distribution("gpd", k=k).moments()
    other = lf.distribution("gpd", k=k, loc=shift * scale, scale=scale).moments()
    assert (other.mean / scale, other.sd / scale) == pytest.approx((plain.mean + shift, plain.sd))
    assert (other.skew, other.kurtosis) == (plain.skew, plain.kurtosis)


@families
@few
@given(st.data(), st.floats(1e-4, 0.5))
def test_ppf_after_cdf(family, data, level):
    d = member(data, family)
    spread = d.ppf(0.75) - d.ppf(0.25)
    for forth, back in ((d.cdf, d.ppf), (d.sf, d.isf)):
        x = back(level)
        assert back(forth(x)) == pytest.approx(x, rel=1e-11, abs=1e-12 * spread)
        assert forth(x) == pytest.approx(level, rel=1e-6)


@families
@few
@given(st.data())
def test_solving_after_evaluating(family, data):
    d, trim = member(data, family), trim_of(family)
    m = d.lmoments(6, trim)
    count = 4 if family.startswith("power") else min(len(BOXES.get(family, ())), 3)
    orders = [4] if family in ("kappa", "student_t") else range(3, 3 + count)
    conditions = {f"tau{r}": m.tau(r) for r in orders}
    roots = lf.solve(family, trim=trim, lambda1=m.lambdas[0], lambda2=m.lambdas[1], **conditions)
    for root in roots:
        found = root.lmoments(6, trim)
        assert [found.tau(r) for r in orders] == pytest.approx([*conditions.values()], abs=1e-10)
    same = pytest.approx(d.ppf(LEVELS), rel=1e-6, abs=1e-6 * m.lambdas[1])
    assert sum(root.ppf(LEVELS) == same for root in roots) == 1


@families
@settings(max_examples=3)
@given(st.data(), SHIFTS, SCALES)
def test_a_fit_shifted_and_scaled(family, data, shift, scale):
    # A sample of evenly spaced quantiles, which may still fall just outside the family.
    x = member(data, family).ppf((np.arange(200) + 0.5) / 200)
    both = lf.fit([x, scale * (x + shift)], family, trim=trim_of(family), axis=1)
    for root in (both.distribution, *both.alternatives):
        plain, other = root.ppf(LEVELS[:, None]).T
        expected = pytest.approx(plain, rel=1e-6, abs=1e-6 * x.std(), nan_ok=True)
        assert other / scale - shift == expected
