"""The table of properties, against mpmath's own integrals and against values known exactly."""

import json
from fractions import Fraction

import mpmath
import pytest
from click.testing import CliRunner

import lmomforge as lf
from lmomforge.cli.values import reference as command
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.formulas import primitives, properties
from lmomforge.errors import NoMomentError
from lmomforge.verify.checks.comparer import Report
from lmomforge.verify.checks.properties import check_properties
from lmomforge.verify.reference.moments import Route
from lmomforge.verify.reference.values import Member

mp = mpmath.MPContext()
mp.dps = 28
LOC, SCALE = mp.mpf(1) / 2, 3


def value(family, name, digits=12, **parameters):
    return lf.reference(family, quantities=[name], digits=digits, **parameters)[name]


def from_density(pdf, cdf, points):
    """Each property of LOC + SCALE*Y, by its textbook definition."""

    def mean(g, low=points[0]):
        cuts = [low, *(point for point in points if point > low)]
        return mp.quad(lambda y: g(LOC + SCALE * y, y) * pdf(y), cuts)

    def quantile(p):
        return mp.findroot(lambda y: cdf(y) - p, (1, 4), solver="illinois", maxsteps=200)

    first, y, high = mean(lambda x, _: x), (2 - LOC) / SCALE, quantile(mp.mpf("0.9"))
    above = mean(lambda x, _: x, high)
    return {
        "gini": mean(lambda x, y: x * (2 * cdf(y) - 1)) / first,
        "entropy": mean(lambda _, y: -mp.log(pdf(y) / SCALE)),
        "mu(1/2)": mean(lambda x, _: mp.sqrt(x)),
        "mu(-2)": mean(lambda x, _: x**-2),
        "mgf(-0.25)": mean(lambda x, _: mp.exp(-x / 4)),
        "order_mean(2,5)": mean(lambda x, y: 20 * x * cdf(y) * (1 - cdf(y)) ** 3),
        "quantile(0.9)": LOC + SCALE * high,
        "cdf(2)": cdf(y),
        "hazard(2)": pdf(y) / SCALE / (1 - cdf(y)),
        "lorenz(0.9)": 1 - above / first,
        "shortfall(0.9)": 10 * above,
    }


@pytest.mark.parametrize("route", [Route.ANY, Route.ORACLE])
@pytest.mark.parametrize(
    ("family", "shapes", "pdf", "cdf"),
    [
        ("weibull", {"c": 2}, lambda y: 2 * y * mp.exp(-y * y), lambda y: -mp.expm1(-y * y)),
        ("gamma", {"a": 2}, lambda y: y * mp.exp(-y), lambda y: 1 - (1 + y) * mp.exp(-y)),
    ],
)
def test_both_kinds_with_loc_and_scale(family, shapes, pdf, cdf, route):
    expected = from_density(pdf, cdf, [0, 1, 5, mp.inf])
    member = Member(family, shapes | {"loc": "1/2", "scale": 3}, (0, 0), 20)
    for quantity, found in member.by_route(list(map(Quantity.named, expected)), route).items():
        assert abs(mp.mpf(found.text) / expected[str(quantity)] - 1) < 1e-18, quantity


@pytest.mark.parametrize(
    ("family", "shapes", "name", "expected"),
    [
        ("normal", {}, "cdf(0)", "0.500000000000"),
        ("cauchy", {"loc": 1}, "cdf(1)", "0.500000000000"),
        ("student_t", {"nu": 3}, "median", "0"),
        ("uniform", {}, "entropy", "0"),
        ("uniform", {"loc": "-0.3"}, "quantile(0.3)", "0"),
        ("gumbel", {}, "mode", "0"),
        ("gamma", {"a": "2.5"}, "mode", "1.50000000000"),
        ("gev", {"k": "1/2"}, "sf(2)", "0"),
        ("gev", {"k": "1/2"}, "quantile(1)", "2.00000000000"),
        ("tukey_gh", {"g": -2, "h": 0}, "quantile(1)", "0.500000000000"),
        ("gev", {"k": 0}, "entropy", "1.57721566490"),
        ("gamma", {"a": 2}, "pdf(-1)", "0"),
        ("exponential", {}, "hazard(0)", "1.00000000000"),
        ("slash", {}, "pdf(0)", "0.199471140201"),
        ("normal", {}, "mu(13)", "0"),
        ("normal", {}, "mu(8)", "105.000000000"),
        ("normal", {}, "mu(14)", "135135.000000"),
        ("exponential", {}, "sf(1e6)", "3.29683147809e-434295"),
        ("gumbel", {}, "sf(1e6)", "3.29683147809e-434295"),
        ("normal", {}, "hazard(1e6)", "1000000.00000"),
        ("normal", {}, "quantile(1e-300)", "-37.0470962994"),
        ("gpd", {"k": -1}, "order_mean(1,2)", "1.00000000000"),
        ("pe3", {"skew": 2}, "shortfall(0.5)", "0.693147180560"),
        # Its lower tail has no mean. The upper half of 1 - (1 - u)/u has the mean 2 - 2 log(2).
        ("glo", {"k": 1}, "shortfall(0.5)", "0.613705638880"),
    ],
)
def test_exact_values_and_far_tails(family, shapes, name, expected):
    assert value(family, name, **shapes) == expected


@pytest.mark.parametrize(
    ("family", "shapes", "name", "cause"),
    [
        ("normal", {}, "gini", "its mean is 0"),
        ("normal", {}, "mu(1/2)", "needs X >= 0"),
        ("normal", {"loc": 5}, "mu(-1)", "near 0"),
        ("gamma", {"a": 1}, "mu(-1)", "near 0"),
        ("gpd", {"k": -1}, "shortfall(0.9)", "upper tail is too heavy"),
        ("gpd", {"k": -1}, "order_mean(2,2)", "upper tail is too heavy"),
        ("lognormal", {"sigma": 1}, "mgf(1e-9)", "upper tail is too heavy"),
        ("exponential", {}, "mgf(1)", "upper tail is too heavy"),
        ("uniform", {}, "mode", "more than one point"),
        ("uniform", {}, "hazard(1)", "survival function there is 0"),
        ("power_normal", {"c4": 1}, "pdf(0)", "infinite"),
    ],
)
def test_what_does_not_exist_is_refused(family, shapes, name, cause):
    with pytest.raises(NoMomentError, match=cause):
        value(family, name, **shapes)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("quantile(1.5)", "from 0 to 1"),
        ("quantile", "takes one argument"),
        ("gini(2)", "takes no arguments"),
        ("order_mean(6,5)", "i may not exceed n"),
        ("order_mean(1.5,5)", "whole number"),
        ("cdf(x)", "decimal or a fraction"),
        ("lambda(1/2)", "one whole order"),
        ("entrpy", "Did you mean 'entropy'"),
    ],
)
def test_a_bad_name_is_explained(name, cause):
    with pytest.raises(lf.Error, match=cause):
        Quantity.named(name)


def test_a_transformation_that_folds_has_no_cdf():
    with pytest.raises(lf.Error, match="not monotone"):
        value("power_normal", "cdf(1)", c2=1, c3="0.01")


def test_names_are_kept_as_typed_and_bounds_are_proved():
    names = ["cdf(0.5)", "cdf(1/2)", "lambda(2)", "mu(1/2)"]
    words = ["gpd", "k=0.2", "--digits", "8", "--certified", "--json"]
    output = CliRunner().invoke(command, words + [f"--quantity={name}" for name in names]).stdout
    found = json.loads(output)
    assert list(found["values"]) == names
    assert found["values"]["cdf(1/2)"] == "0.40951000"
    assert set(found["rests_on"].values()) == {"proved bounds"}
    exact = 5**0.5 * 5 * mp.beta(5, 1.5)
    assert float(found["values"]["mu(1/2)"]) == pytest.approx(exact, rel=1e-7)


def test_closed_forms_and_their_conditions():
    found = {name: (str(f), str(c)) for name, f, c in properties.entries(family_named("gamma"))}
    assert found["mu(p)"] == ("gamma(a + p)/gamma(a)", "p > -a")
    assert found["mgf(t)"] == ("(1 - t)**(-a)", "t < 1")


def test_a_wrong_closed_form_is_caught(monkeypatch):
    def failures():
        report = Report("gamma", 20)
        check_properties(report, family_named("gamma"), [{"a": Fraction(7, 3)}])
        return " ".join(report.failures)

    assert not failures()
    right = primitives.entropy
    monkeypatch.setattr(primitives, "entropy", lambda family: right(family) + Fraction(1, 10**9))
    monkeypatch.setattr(primitives, "strip", lambda _: primitives.EXPONENT < 5)
    found = failures()
    assert "the closed form of entropy gives" in found
    assert "mu(-7/2) is said to hold" in found
