"""Roots near the end of a range are found, and an exact zero stays zero."""

import math

import pytest

import lmomforge as lf


def test_a_gev_for_a_sample_that_is_nearly_all_zeros():
    found = lf.fit([0, 0, 0, 0, 0, 0, 0.1, 60], "gev")
    assert found.distribution.parameters["k"] == pytest.approx(-0.9990908, abs=5e-8)


@pytest.mark.parametrize("tau3", [0.9999, -0.9999, 1 - 1e-8])
def test_the_glo(tau3):
    (root,) = lf.solve("glo", tau3=tau3)
    assert root.parameters["k"] == pytest.approx(-tau3, abs=1e-14)


@pytest.mark.parametrize(
    ("family", "name", "target"),
    [
        ("pe3", "tau3", 0.99999),
        ("pe3", "tau3", -0.9999999),
        ("gev", "tau3", 0.9999999),
        ("gamma", "tau3", 0.9999999),
        ("gamma", "tau3", 1e-4),
        ("student_t", "tau4", 0.99999),
    ],
)
def test_a_root_where_doubles_cannot_vouch_for_the_moments(family, name, target):
    (root,) = lf.solve(family, **{name: target})
    exact = lf.reference(family, order=int(name[-1]), digits=18, **root.parameters)
    assert float(exact[name]) == pytest.approx(target, abs=1e-13)


def test_two_shapes():
    m = lf.distribution("kappa4", k=-0.9999, h=0.5).lmoments()
    roots = lf.solve("kappa4", tau3=m.tau(3), tau4=m.tau(4))
    assert roots[0].parameters["k"] == pytest.approx(-0.9999, abs=1e-9)
    assert roots[0].parameters["h"] == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(
    ("family", "tau3", "said"),
    [
        ("pe3", 0.999999999, "No pe3 was found with tau3=0.999999999. If there is one"),
        ("gno", 1 - 1e-12, "only approached as k tends to -infinity"),
    ],
)
def test_what_is_too_near_is_not_said_to_be_out_of_range(family, tau3, said):
    with pytest.raises(lf.Error, match=said):
        lf.solve(family, tau3=tau3)


@pytest.mark.parametrize(
    ("family", "conditions"),
    [
        ("power_normal", {"skew": 0, "kurtosis": 0, "gamma5": 0, "gamma6": 0}),
        ("power_normal", {"tau3": 0, "tau4": 30 * math.atan(2**0.5) / math.pi - 9}),
        ("power_logistic", {"skew": 0, "kurtosis": 1.2}),
        ("power_logistic", {"tau3": 0, "tau4": 1 / 6, "tau5": 0, "tau6": 1 / 15}),
    ],
)
def test_the_base_of_a_power_method_is_exact(family, conditions):
    root = lf.solve(family, **conditions)[0]
    assert list(root.parameters.values()) == [0, 1, 0, 0, 0, 0, 0, 1]
    assert root.monotone


@pytest.mark.parametrize("family", ["glo", "gno", "pe3"])
def test_a_symmetric_sample_has_no_skew(family):
    assert next(iter(lf.fit([1, 2, 4, 6, 7], family).distribution.parameters.values())) == 0


def test_what_is_small_is_not_made_zero():
    assert lf.solve("glo", tau3=1e-12)[0].parameters["k"] == pytest.approx(-1e-12, 1e-3, 0)
    assert lf.solve("power_normal", tau3=1e-12, tau4=0.2)[0].parameters["c3"] > 1e-12
