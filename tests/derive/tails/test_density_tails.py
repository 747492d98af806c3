"""The growths that a density's tails give, against those worked out on paper."""

import math
from fractions import Fraction

import pytest
import sympy

from lmomforge.derive.declare.family import declare, family_named
from lmomforge.derive.tails.conditions import condition, growths_at

HALF, WHOLE, FROM_1 = ["0", "inf"], ["-inf", "inf"], ["1", "inf"]
WEIGHT, SKEW = "0 <= p <= 1", "-1 <= p <= 1"
MIXTURE = "p*a/(1 + x)^(a + 1) + (1 - p)*b/(1 + x)^(b + 1)"
TRANSMUTED = "(1 + p)*(1 - (1 + x)^(-a)) - p*(1 - (1 + x)^(-a))^2"
TWO_POWERS = "a*b/(b - a)*(x^(-a - 1) - x^(-b - 1))"
INVERSE_GAUSSIAN = "exp(p*x)*besselk(1, sqrt(1 + x^2))/sqrt(1 + x^2)"
KUMARASWAMY_CAUCHY = "1 - (1 - (1/2 + atan(x)/pi)^a)^b"


def heaviest(key, text, support, shapes, domain="real"):
    """The growth of each side, with the power of its logarithm. Only p may be other than > 0."""
    parameters = {name: domain if name == "p" else f"{name} > 0" for name in shapes}
    family = declare({"name": "f", key: text, "support": support, "parameters": parameters})
    growths = growths_at(family, {name: Fraction(value) for name, value in shapes.items()})
    sides = ([(g.value, g.log_power) for g in growths if g.side == side] for side in (0, 1))
    return [max([*side, (0, 0)]) for side in sides]


@pytest.mark.parametrize(
    ("key", "text", "support", "shapes", "domain", "lower", "upper"),
    [
        ("pdf", MIXTURE, HALF, {"p": 0.5, "a": 2, "b": 4}, WEIGHT, 0, 1 / 2),
        ("pdf", MIXTURE, HALF, {"p": 0, "a": 2, "b": 4}, WEIGHT, 0, 1 / 4),
        ("pdf", "x^(-a - 1)*exp(-p*x)", FROM_1, {"a": 2, "p": 0}, "p >= 0", 0, 1 / 2),
        ("pdf", "x^(-a - 1)*exp(-p*x)", FROM_1, {"a": 2, "p": 1e-9}, "p >= 0", 0, 0),
        ("pdf", "abs(p)*x^(p - 1)*exp(-x^p)", HALF, {"p": -4}, "real", 0, 1 / 4),
        ("pdf", "abs(p)*x^(p - 1)*exp(-x^p)", HALF, {"p": 4}, "real", 0, 0),
        ("pdf", "Phi(p*x)/(1 + x^2)", WHOLE, {"p": -1}, "real", 1, 0),
        ("pdf", "Phi(p*x)/(1 + x^2)", WHOLE, {"p": 0}, "real", 1, 1),
        ("pdf", INVERSE_GAUSSIAN, WHOLE, {"p": 1}, SKEW, 0, 2),
        ("pdf", INVERSE_GAUSSIAN, WHOLE, {"p": 0.5}, SKEW, 0, 0),
        ("pdf", "exp(x^2/2)*erfc(x/sqrt(2))/(1 + x)^a", HALF, {"a": 2}, "", 0, 1 / 2),
        ("pdf", "lowergamma((a + 1)/2, x^2/2)/abs(x)^(a + 1)", WHOLE, {"a": 4}, "", 1 / 4, 1 / 4),
        ("pdf", "hyper([3], [4], -x)", HALF, {}, "", 0, 1 / 2),
        ("pdf", "(1 - cos(x))/(pi*x^2)", WHOLE, {}, "", 1, 1),
        ("pdf", "1/(pi*x*(1 + log(x)^2))", HALF, {}, "", 0, math.inf),
        ("pdf", "exp(-log(x)^2/2)/x", HALF, {}, "", 0, 0),
        ("cdf", KUMARASWAMY_CAUCHY, WHOLE, {"a": 2, "b": 4}, "", 1 / 2, 1 / 4),
        ("cdf", TRANSMUTED, HALF, {"a": 2, "p": 0.5}, SKEW, 0, 1 / 2),
        ("cdf", TRANSMUTED, HALF, {"a": 2, "p": 1}, SKEW, 0, 1 / 4),
        ("cdf", "sin(pi/2*(1 - (1 + x)^(-a)))", HALF, {"a": 2}, "", 0, 1 / 4),
        ("cdf", "betainc_regularized(2.5, b, 0, x/(1 + x))", HALF, {"b": 8}, "", 0, 1 / 8),
        ("sf", "exp(-log(x)^a)", FROM_1, {"a": 1}, "", 0, 1),
        ("sf", "exp(-log(x)^a)", FROM_1, {"a": 0.5}, "", 0, math.inf),
        ("sf", "exp(-log(x)^a)", FROM_1, {"a": 2}, "", 0, 0),
    ],
)
def test_the_growth_of_each_side(key, text, support, shapes, domain, lower, upper):
    found = heaviest(key, text, support, shapes, domain)
    assert [growth for growth, _ in found] == [lower, upper]


@pytest.mark.parametrize(
    ("text", "shapes", "powers"),
    [
        ("log(x)^(b - 1)/x^(a + 1)", {"a": 2, "b": 4}, (1 / 2, 3 / 2)),
        ("exp(-sqrt(log(x)))/x^2", {}, (1, -math.inf)),
        (TWO_POWERS, {"a": 4, "b": 2}, (1 / 2, 0)),
        (TWO_POWERS, {"a": 2, "b": 2}, (1 / 2, 1 / 2)),
    ],
)
def test_the_power_of_the_logarithm(text, shapes, powers):
    assert heaviest("pdf", text, FROM_1, shapes)[1] == powers


def test_what_cannot_be_told_is_not_guessed():
    growth, log_power = heaviest("pdf", "1/(x^2*log(x)*log(log(x))^2)", ["3", "inf"], {})[1]
    assert growth == 1
    assert math.isnan(log_power)
    swinging = declare({"name": "f", "pdf": "x^(-3 + sin(log(x)))", "support": FROM_1})
    assert all(math.isnan(growth.value) for growth in growths_at(swinging, {}))
    assert condition(swinging) is sympy.false


def test_the_conditions_of_shipped_densities():
    assert str(condition(family_named("student_t"), power=2)) == "nu > 2"
    assert str(condition(family_named("gb2"))) == "a*q > 1"
    assert condition(family_named("rice"), power=4) is sympy.true
