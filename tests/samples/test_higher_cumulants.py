"""g5 and g6 of a sample, and gamma5 and gamma6 of a distribution."""

import itertools

import numpy as np
import pytest

import lmomforge as lf


def test_the_k_statistics_are_unbiased():
    x, p = np.array(list(itertools.product([0, 1], repeat=7)))[1:-1].T, 0.3
    chances = p ** x.sum(axis=0) * (1 - p) ** (7 - x.sum(axis=0))
    m, v = lf.sample_moments(x, order=6), p * (1 - p)
    assert chances @ (m.gamma5 * m.sd**5) == pytest.approx(v * (1 - 2 * p) * (1 - 12 * v))
    assert chances @ (m.gamma6 * m.sd**6) == pytest.approx(v * (1 - 30 * v + 120 * v * v))


def test_divisor_n():
    m = lf.sample_moments([-1, 1], estimator="n", order=6)
    assert (m.gamma5, m.gamma6) == (0, 16)


def test_too_few_values_or_too_low_an_order():
    m = lf.sample_moments([1, 2, 4, 9, 11], order=6)
    assert np.isfinite(m.gamma5)
    with pytest.raises(lf.Error, match="Too few values for the gamma6: 5"):
        _ = m.gamma6
    with pytest.raises(lf.Error, match="gamma5 needs order=5"):
        _ = lf.sample_moments([1, 2, 4, 9, 11]).gamma5


def test_distributions():
    m = lf.distribution("gamma", a=4, scale=2).moments(6)  # Headrick (2011), Table 4
    assert [m.skew, m.kurtosis, m.gamma5, m.gamma6] == pytest.approx([1, 1.5, 3, 7.5], rel=1e-11)
    assert lf.distribution("logistic").moments(6).gamma6 == pytest.approx(48 / 7, rel=1e-11)
    with pytest.raises(lf.NoMomentError, match="no gamma6"):
        _ = lf.distribution("gpd", k=-0.18).moments(6).gamma6
