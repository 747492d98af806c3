"""A Q with kinks that has no inverse in closed form, by every route."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import special

import lmomforge as lf
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import declare, family_named
from lmomforge.derive.emit.portable.driver import OK
from lmomforge.errors import Error
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.checks.verifying import verify
from lmomforge.verify.oracle import enclosure, quadrature

pytestmark = pytest.mark.usefixtures("in_process")


def in_z():
    return lf.family("in_z", quantile="z + max(z - 1, 0)^2 + exp(z/4)")


def mean_in_z():
    return mpmath.exp(mpmath.mpf(1) / 32) + 2 * mpmath.ncdf(-1) - mpmath.npdf(1)


@pytest.fixture
def in_u(unchecked):
    """The kink is a branch point, and may lie on either side, or at an end."""
    quantile = "u + u^5 + max(u - p, 0)^1.5"
    return unchecked("in_u", quantile=quantile, parameters={"p": "0 <= p <= 1"})


PLACES = np.array([1e-9, 0.25, 0.5, 0.875, 1])
MEANS = 2 / 3 + 0.4 * (1 - PLACES) ** 2.5


def test_the_quadrature_and_the_enclosure():
    family, request = family_named(in_z()), (Quantity("lambda", 1), (0, 0))
    found = quadrature.integrate(family, {}, [request], 40)[request].value
    ball = enclosure.moments(family, {}, [request], 40)[request]
    with mpmath.workdps(50):
        assert abs(found - mean_in_z()) < 1e-40
        assert abs(balls.to_mpmath(ball, 200) - mean_in_z()) < 1e-40


def test_a_kink_is_placed_to_all_the_digits_asked_for(unchecked):
    name = unchecked("corner", quantile="u + u^5 + max(u - p, 0)", parameters={"p": "0 < p < 1"})
    request = (Quantity("lambda", 1), (0, 0))
    found = quadrature.integrate(family_named(name), {"p": Fraction(1, 3)}, [request], 130)
    assert abs(9 * found[request].value - 8) < 1e-129


def test_it_is_verified():
    assert not verify(in_z(), digits=20).failures


def test_doubles_need_no_slower_route(in_u, monkeypatch):
    monkeypatch.setattr("lmomforge.exact.in_doubles", None)
    d = lf.distribution(in_u, p=PLACES)
    assert d.lmoments().lambdas[0] == pytest.approx(MEANS, abs=2e-13)
    u = PLACES[1:-1, None]
    values = u + u**5 + np.maximum(u - PLACES, 0) ** 1.5
    assert d.ppf(u) == pytest.approx(values, rel=1e-14)
    assert np.abs(d.cdf(values) - u).max() < 1e-14


def test_each_language(in_u, harness, build, target):
    name, rows = in_z(), [] if target == "r" else [1, 2, 3]  # In R, panels take seconds.
    requests = [harness.Request(name, ()), *(harness.Request(in_u, (p,)) for p in PLACES[rows])]
    answers = build(name, in_u)(requests)
    for answer, mean in zip(answers, [float(mean_in_z()), *MEANS[rows]], strict=True):
        assert answer.status == OK and answer.values[0] == pytest.approx(mean, abs=5e-13)


def test_the_outermost_stretch_decides_which_moments_exist(unchecked):
    # The inner formula would have a heavy upper tail, if it went on.
    quantile = "x + Piecewise((exp(2*x), x < 1), (exp(2 + k*(x - 1)), True))"
    name = unchecked("tailed", quantile=quantile, parameters={"k": "k > 0"})
    d = lf.distribution(name, k=[0.5, 1])
    assert np.isfinite(d.lmoments().lambdas[0]).tolist() == [True, False]
    assert d.ppf(special.expit(2)) == pytest.approx(2 + np.exp([2.5, 3]))


@pytest.mark.parametrize(
    ("quantile", "message"),
    [
        ("z + exp(z/4) + z^3 + sign(z - 1)", "Q jumps at z = 1"),
        ("z + exp(z/4) + z^3 - 9*max(z - 1, 0)", "not monotone"),
        ("min(z, 1) + exp(min(z, 1)) + min(z, 1)^3", "point mass"),
        ("u + u^5 + LambertW(u) + max(u - 0.3, 0)", "with LambertW must be one that can be inv"),
    ],
)
def test_refusals(quantile, message):
    with pytest.raises(Error, match=message):
        declare({"name": "mine", "quantile": quantile})
