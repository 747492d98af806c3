"""Formulas in r, s and t, used as a reader would: from their text, with numbers put in."""

from fractions import Fraction

import pytest
import sympy
from sympy import Rational, gamma, rf

from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import declare, family_named
from lmomforge.derive.formulas import general
from lmomforge.verify.oracle import quadrature

r, s, t, i, n = sympy.symbols("r s t i n")
HALVES = (Fraction(1, 2), Fraction(3, 2))


def own(text, parameters, key="quantile", **keys):
    domains = {name: f"{name} > 0" for name in parameters}
    return declare({"name": "mine", key: text, "parameters": domains, **keys}, text)


def values(derived, letters, shapes):
    """With the letters put in first, and with the parameters first."""
    formula = sympy.sympify(str(derived.everywhere))
    member = {sympy.Symbol(name): Rational(value) for name, value in shapes.items()}
    ways = (formula.subs(letters).doit().subs(member), formula.subs(member).subs(letters).doit())
    return [float(way.evalf(20)) for way in ways]


def assert_right(family, shapes):
    every = general.lmoment(family, r, (s, t))
    trim = (2 if s in every.whole else Fraction(3, 2), 2 if t in every.whole else Fraction(5, 2))
    requests = [(Quantity("lambda", order), trim) for order in (1, 2, 5)]
    exact = {name: Fraction(value) for name, value in shapes.items()}
    for (quantity, _), truth in quadrature.integrate(family, exact, requests, 17).items():
        derived = general.lmoment(family, 1, (s, t)) if quantity.order == 1 else every
        found = values(derived, {r: quantity.order, s: trim[0], t: trim[1]}, shapes)
        assert found == pytest.approx([float(truth.value)] * 2, rel=1e-12, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "shapes"),
    [
        ("u^a/(1 - u)^b", {"a": 2, "b": 1}),
        ("u^3 - j*(1 - u)^2 - m*log(1 - u)", {"j": 2, "m": 1}),
        ("u/(1 - u)", {}),
        ("(-log(1 - u))^(1/y) - (1 - w*u)^y", {"y": "1/2", "w": "1/2"}),
        ("-1/log(u)", {}),
        ("-u^a*log(1 - u)", {"a": 1}),
        ("log(1 - u)^2 + (-log(u))^(-j)", {"j": 1}),
        ("(1 - u^2)^(-a)", {"a": 2}),
        ("log(u^(-a)/(u^(-a) - 1))", {"a": 2}),
        ("(1 + a*u)^b + exp(a*u) + u*log(1 + u)", {"a": "1/2", "b": "1/2"}),
        ("(1 - log(1 - u))^a", {"a": "1/2"}),
    ],
)
def test_a_users_family(text, shapes):
    assert_right(own(text, shapes), shapes)


def test_a_density_whose_cdf_inverts():
    assert_right(own("a*x^(-a - 1)", "a", "pdf", support=[1, "inf"]), {"a": 1})


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("(x*(2 - x))^a", {}),
        ("(2*x - x^2)^a", {"support": [0, 1]}),
        ("x^a*(2 - x)^a", {"support": [0, 1]}),
        ("1 - exp(-x - a*x^2/2)", {"support": [0, "inf"]}),
    ],
)
def test_a_cdf_that_a_quadratic_inverts(text, keys):
    assert_right(own(text, "a", "cdf", **keys), {"a": "3/4"})


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("gpd", {"k": 0}),
        ("gpd", {"k": -2}),
        ("glo", {"k": 0}),
        ("gev", {"k": -2}),
        ("kappa4", {"k": -2, "h": 1}),
        ("kappa4", {"k": 0, "h": -1}),
    ],
)
def test_limits_and_members_with_no_mean(name, shapes):
    assert_right(family_named(name), shapes)


@pytest.mark.parametrize("name", ["gpd", "exponential", "logistic", "gld", "wakeby", "uniform"])
def test_single_powers_give_products(name):
    derived = general.lmoment(family_named(name), r, (s, t))
    assert not derived.formula.has(sympy.Sum)
    assert derived.whole == ()


@pytest.mark.parametrize(("name", "whole"), [("glo", ()), ("gev", (t,)), ("burr12", (s,))])
def test_others_give_one_sum(name, whole):
    derived = general.lmoment(family_named(name), r, (s, t))
    assert len(derived.formula.atoms(sympy.Sum)) == 1
    assert derived.whole == whole


def test_the_forms_of_the_generalized_pareto():
    family = family_named("gpd")
    (k,) = family.symbols
    assert general.lmoment(family, r).formula == rf(1 - k, r - 2) / rf(k + 1, r)
    mean = (1 - gamma(n + 1) * gamma(n - i + 1 + k) / (gamma(n - i + 1) * gamma(n + 1 + k))) / k
    derived = general.order_mean(family, i, n)
    assert derived.formula == sympy.expand_mul(mean)
    assert [derived.condition.subs({k: -2, i: rank, n: 5}) for rank in (3, 4)] == [True, False]


@pytest.mark.parametrize(
    ("name", "shapes", "expected"),
    [
        ("gpd", {"k": "-1.2"}, [0.690344886171329102, 0.551378446115288221, 0.367585630743525480]),
        ("exponential", {}, [0.2, 0.190476190476190476, 0.0634920634920634921]),
        ("logistic", {}, [0.533333333333333333, -0.0952380952380952381, 0.0952380952380952381]),
    ],
)
def test_closed_forms_at_real_trims(name, shapes, expected):
    family = family_named(name)
    member = family.point({key: Fraction(value) for key, value in shapes.items()})
    second, third, fourth = (
        float(sum(a * b for a, b in general.combination(family, order, HALVES)).subs(member))
        for order in (2, 3, 4)
    )
    assert [second, third / second, fourth / second] == pytest.approx(expected, rel=1e-14)


def test_what_has_no_formula_says_why():
    assert general.combination(family_named("gev"), 2, HALVES) is None
    with pytest.raises(general.NoGeneralFormula, match="3/2 would have to be a whole number"):
        general.lmoment(family_named("gev"), r, HALVES)
    with pytest.raises(general.NoGeneralFormula, match="its term z"):
        general.lmoment(family_named("normal"), r)
    with pytest.raises(general.NoGeneralFormula, match="no finite integral"):
        general.pwm(own("u/(1 - u)", ""), r)
