"""Claims that are wrong only on a band, at an end, at one index or on some data, and true twins."""

import itertools
import math

import pytest
from flint import fmpq

from lmomforge.verify.audit.evaluate import subsamples
from lmomforge.verify.audit.judge import identities

TAU3 = "(1 - k)/(3 + k)"
PWM = "1/n*sum(binomial(i - 1, r)/binomial(n - 1, r)*X(i), i, r + 1, n)"
HOLDS = ("agrees", "proved")


@pytest.mark.parametrize(
    ("error", "low", "high"),
    [
        ("max(0, 1e-6 - abs(k - 0.37))", 0.369999, 0.370001),
        ("max(0, 1e-30 - abs(k - pi))", math.pi, math.pi),
        ("max(0, -k^2 + 0.74*k - 0.136899)", 0.369, 0.371),
        ("max(0, 1e-9 - abs(log(k^2 + 1) - 3))", 4.3686, 4.3688),
        ("max(0, 1e-6 - abs(tau3 - 2123/10000))", 0.2995, 0.2996),
        ("sum(max(0, 1e-6 - abs(k - j - 0.3)), j, 1, 4)", 1.29, 4.31),
        ("1 - sign(k - 37/7)^2", 37 / 7, 37 / 7),
        ("floor(2/(1 + (1e5*(k - 55))^2))", 54.9999, 55.0001),
        ("(k - 3.7)*exp(-((k - 3.7)*1e6)^2)", 3.6999, 3.7001),
        ("exp(-1e12*(k^2 - 37*k/50 + 1369/10000))", 0.3699, 0.3701),
        ("sqrt((k^2 - 10*k + 25 - 1e-8)^2) - (k^2 - 10*k + 25 - 1e-8)", 4.9999, 5.0001),
        ("max(0, 1e-6 - abs(k - 0.375))", 0.374999, 0.375001),
    ],
)
def test_an_error_on_a_narrow_band(verdict, error, low, high):
    found = verdict("gpd", quantity="tau3", formula=f"{TAU3} + {error}")
    assert found.verdict == "refuted"
    top, _, bottom = found.counterexample.at["k"].partition("/")
    assert low <= float(top) / float(bottom or 1) <= high


def test_each_side_of_a_kink(verdict):
    formula = "abs(1 - k)*abs(2 - k)/((3 + k)*(4 + k))"
    assert 1 < float(verdict("gpd", quantity="tau4", formula=formula).counterexample.at["k"]) < 2
    assert verdict("gpd", quantity="tau4", formula=formula, for_={"k": "k >= 2"}).verdict in HOLDS


@pytest.mark.parametrize(
    "error",
    [
        "max(0, 1e-3 - abs(c - 2) - abs(k - 3))",
        "exp(-1e10*((c - 2)^2 + (k - 3)^2))",
        "max(0, 1e-6 - abs(c*k - 30))",
        "max(0, 1e-4 - abs(c - 1/20))",
    ],
)
def test_an_error_that_needs_two_parameters(verdict, error):
    found = verdict("burr12", quantity="mean", formula=f"k*beta(k - 1/c, 1 + 1/c) + {error}")
    assert found.verdict == "refuted"


def test_a_band_of_x_and_a_bound_that_fails_without_a_kink(verdict):
    formula = "1 - exp(-x) + max(0, 1e-6 - abs(x - 2.2))"
    assert verdict("exponential", quantity="cdf", formula=formula).verdict == "refuted"
    bound = {"left": "y^2 - 37*y/50", "relation": ">", "for_": {"y": "real"}}
    assert verdict(formula="-1369/10000 + 1e-12", **bound).verdict == "refuted"
    assert verdict(formula="-1369/10000 - 1e-12", **bound).verdict == "agrees"


def test_x_stays_inside_a_support_that_is_far_from_zero(verdict):
    found = verdict("exponential", quantity="cdf", formula="1 - exp(loc - x)", at={"loc": "10^9"})
    assert found.verdict in HOLDS


def test_integrals_and_limits_are_searched_too(verdict):
    found = verdict("weibull", quantity="mean", formula="integral(exp(-y^max(c, 1)), y, 0, inf)")
    assert float(found.counterexample.at["c"]) < 1
    formula = "a + exp(-((a - 33)*1e5)^2)"
    found = verdict(left="integral(a, y, 0, 1)", formula=formula, for_={"a": "real"})
    assert found.verdict == "refuted"
    found = verdict(left="a + 1/y", formula=formula, for_={"a": "real"}, limit={"y": "inf"})
    assert found.verdict == "refuted"


def test_a_band_in_a_limit_that_is_slow_to_arrive(verdict):
    claim = {"left": "a + y^(-1/700)", "for_": {"a": "a > 0"}, "limit": {"y": "inf"}}
    assert verdict(formula="a - exp(-((a - 24)*4000)^2)", **claim).verdict not in HOLDS


def test_a_band_that_moves_with_an_index_or_hides_in_a_value(verdict):
    formula = "k + binomial(r, 7)*binomial(7, r)*max(0, 1e-4 - abs(k - r/10))"
    assert verdict(left="k", formula=formula, for_={"k": "real", "r": "1..9"}).verdict == "refuted"
    claim = {"at": {"k": "a + max(0, 1e-5 - abs(a - 4))"}, "for_": {"a": "a > 0"}}
    assert verdict("gpd", quantity="mean", formula="1/(1 + a)", **claim).verdict == "refuted"


def test_a_side_of_a_kink_that_has_no_value_is_not_passed_over(verdict):
    found = verdict(left="1", formula="max(0, 50 - y)/max(0, 50 - y)", for_={"y": "y > 0"})
    assert found.verdict == "undecided"


@pytest.mark.parametrize(
    ("left", "formula", "span", "expected"),
    [
        ("sign(h)", "1", "h >= 0", "refuted"),
        ("sign(h)", "1", "h > 0", "proved"),
        ("sign(h)", "-1", "0 >= h", "refuted"),
        ("floor(h)", "0", "0 <= h <= 1", "refuted"),
        ("floor(h)", "0", "0 <= h < 1", "agrees"),
        ("(h^2 + h)/h", "h + 1", "h >= 0", "proved"),
    ],
)
def test_the_ends_of_a_range(verdict, left, formula, span, expected):
    assert verdict(left=left, formula=formula, for_={"h": span}).verdict == expected


def test_a_closed_end_of_a_familys_domain(verdict):
    found = verdict("tukey_gh", quantity="tau3", formula="1 - sign(h)", at={"g": 0})
    assert found.counterexample.at == {"h": "0", "g": "0"}


@pytest.mark.parametrize(
    "formula",
    [
        "sum(abs(X(i)), i, 1, n)/n",
        "sum(X(i), i, 1, n)/n*sign(X(2) - X(1))",
        "sum(X(i), i, 1, n)/n + max(0, -X(n))",
        "sum(X(i), i, 1, min(n, 100))/n",
        "sum(X(i), i, 1, n)/n + binomial(n, 11)*binomial(11, n)",
    ],
)
def test_an_estimator_that_fails_on_some_samples(verdict, formula):
    assert verdict(left="l1", formula=formula).verdict == "refuted"


def test_samples_are_large_enough_for_every_index(verdict):
    claim = {"left": "b(r)", "for_": {"r": "0..20"}}
    assert "Left out" not in verdict(formula=PWM, **claim).reason
    wrong = verdict(formula=f"{PWM} + binomial(r, 13)", **claim)
    assert int(wrong.counterexample.at["r"]) > 12


def test_a_stated_size_of_sample_is_kept(verdict):
    claim = {"left": "l2", "formula": "(X(3) - X(1))/3"}
    assert verdict(at={"n": 3}, **claim).verdict == "agrees"
    assert verdict(for_={"n": "3..4"}, **claim).counterexample.at["n"] == "4"


@pytest.mark.parametrize("kind", range(len(subsamples.KINDS)))
def test_counting_subsamples_is_averaging_over_them(kind):
    data = subsamples.sample(7, kind)
    assert list(data) == sorted(data)
    for rank, size in itertools.combinations_with_replacement(range(1, 8), 2):
        ranked = [subset[rank - 1] for subset in itertools.combinations(data, size)]
        assert subsamples.subsample_mean(7, rank, size, kind) == sum(ranked, fmpq(0)) / len(ranked)


@pytest.mark.parametrize("place", [92, 500, 809])
def test_every_combination_of_indices_is_tried(verdict, place):
    index, ranges = "81*a + 9*b + c", {"a": "1..9", "b": "1..9", "c": "1..8"}
    error = f"binomial({index}, {place})*binomial({place}, {index})"
    assert verdict(left="a", formula=f"a + {error}", for_=ranges).verdict == "refuted"


def test_indices_that_are_left_out_are_named(verdict, monkeypatch):
    found = verdict("gpd", left="mu(r)", formula="mu(r)", at={"k": "-2/5"}, for_={"r": "1..4"})
    assert found.verdict == "agrees"
    assert "r = 3; r = 4" in found.reason
    monkeypatch.setattr(identities, "MAX_COMBINATIONS", 1000)
    found = verdict(left="a + b", formula="b + a", for_={"a": "1..99", "b": "1..99"})
    assert found.verdict == "undecided"
    assert "9,801 combinations" in found.reason
