"""The covariance of a long series, which must not need more than doubles."""

import numpy as np
import pytest

import lmomforge as lf
from lmomforge.samples import covariance, long_covariance


@pytest.mark.parametrize(
    ("order", "trim"),
    [(1, (0, 0)), (4, (0, 0)), (4, (1, 1)), (5, (3, 0)), (3, (0, 2)), (8, (4, 4))],
)
def test_against_exact_arithmetic(order, trim):
    row = np.sort(1000 + np.random.default_rng(order).standard_t(3, 4200))
    estimate, error = long_covariance.estimate(row, order, trim)
    exact = covariance._exact(row, order, trim)
    assert (abs(estimate - exact) <= error).all()
    assert (error <= 1e-9 * np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))).all()


def test_seven_million_values_need_no_extended_precision(monkeypatch):
    monkeypatch.delattr(covariance, "_wide")
    monkeypatch.delattr(covariance, "_exact")
    n = 7_000_000
    errors = lf.sample_standard_errors(-np.log((np.arange(n) + 0.5) / n))
    limit = lf.distribution("exponential").lmoment_covariance().diagonal()
    assert n * errors.lambdas**2 == pytest.approx(limit, rel=1e-4)
