import pytest

from lmomforge.catalogue import family_names
from lmomforge.fitting.ranking import USUAL
from lmomforge.verify.checks.accuracy import CONVENTIONAL, measure

PROMISED = {
    "lambda1, lambda2": 1e-12,
    "tau3, tau4": 1e-12,
    "tau5, tau6": 5e-11,
    CONVENTIONAL: 5e-11,
}
SLOW = {"pe3": 12, "tukey_gh": 40, "tukey_hh": 40}
"""Their references need quadrature, as do most beyond the usual families, which are tried at little
more than their corners. benchmarks/accuracy.py tries many more."""


@pytest.mark.parametrize("name", family_names())
def test_accuracy_across_the_promised_ranges(name):
    accuracy = measure(name, count=SLOW.get(name, 100 if name in USUAL else 3), seed=1)
    assert len(accuracy.ours) == (3 if name in ("cauchy", "slash") else 4)
    assert {group: error for group, error in accuracy.ours.items() if error > PROMISED[group]} == {}
    assert accuracy.routes[2] == 0
