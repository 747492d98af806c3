"""What is respelled for one tail must hold on the whole of that side of the median."""

import numpy as np
import pytest

import lmomforge as lf

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.mark.parametrize("n", [2, 3])
def test_a_power_whose_base_passes_zero(n):
    name = lf.family(name="mine", quantile=f"z + (1 - tanh(z - 1)^{n})/4")
    z = np.array([0.5, 1.5, 3])
    right = z + (1 - np.tanh(z - 1) ** n) / 4
    assert lf.distribution(name).ppf(lf.distribution("normal").cdf(z)) == pytest.approx(right)


def test_a_power_that_tends_to_one_ends_there():
    a, b = np.meshgrid([1e-3, 0.9, 7], [0.1, 2.9, 400])
    low, high = lf.distribution("kumaraswamy", a=a, b=b).support()
    assert (low == 0).all() and (high == 1).all()
