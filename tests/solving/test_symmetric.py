"""The (tau4, tau6) regions of symmetric members."""

import numpy as np
import pytest

import lmomforge as lf


def edges(region, tau4):
    return [np.interp(tau4, region.tau4, edge) for edge in (region.lower, region.upper)]


@pytest.mark.parametrize(("family", "trim"), [("power_normal", 0), ("power_logistic", (1, 1))])
def test_a_quintic_is_monotone_just_inside_the_edges_and_not_outside(family, trim):
    region = lf.region(family, trim, symmetric=True)
    tau4 = region.tau4[8:-8:4]
    lower, upper = edges(region, tau4)
    tau6 = np.array([lower - 1e-6, lower + 1e-6, upper - 1e-6, upper + 1e-6])
    (roots,) = lf.solve(family, trim=trim, tau4=tau4, tau6=tau6)
    assert (roots.monotone.T == [False, True, True, False]).all()


def test_what_headrick_says_of_the_normal_quintics():
    region = lf.region("power_normal", symmetric=True)
    assert region.tau4.max() == pytest.approx(0.8233, abs=5e-5)
    lower, upper = edges(region, 0)
    assert lower < 0 < upper  # the uniform's ratios


@pytest.mark.parametrize(
    ("family", "member"),
    [("student_t", {"nu": 5}), ("beta", {"a": 3, "b": 3}), ("tukey_gh", {"g": 0, "h": 0.2})],
)
def test_a_curve(family, member):
    m = lf.distribution(family, **member).lmoments(6)
    assert edges(lf.region(family, symmetric=True), m.tau(4)) == pytest.approx(
        [m.tau(6)] * 2, abs=1e-4
    )


def test_a_point():
    region = lf.region("glo", symmetric=True)
    assert [*region.tau4, *region.lower, *region.upper] == pytest.approx([1 / 6, 1 / 15, 1 / 15])


def test_two_shapes(unchecked):
    shapes = {"a": "0 < a < 1", "b": "1 < b < 3"}
    mine = unchecked(quantile="u^a - (1 - u)^a + u^b - (1 - u)^b", parameters=shapes)
    m = lf.distribution(mine, a=0.3, b=2).lmoments(6)
    lower, upper = edges(lf.region(mine, symmetric=True), m.tau(4))
    assert lower < m.tau(6) < upper


@pytest.mark.parametrize(("family", "cause"), [("gev", "was found"), ("cauchy", "at this trim")])
def test_none(family, cause):
    with pytest.raises(lf.Error, match=f"No symmetric {family} .*{cause}"):
        lf.region(family, symmetric=True)
