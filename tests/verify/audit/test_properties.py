"""Claims on the table of properties, and at real trims."""

import pytest

REAL = {"trim": ["s", "t"], "for_": {"s": "s >= 0", "t": "t >= 0"}}


@pytest.mark.parametrize(
    ("family", "quantity", "right", "wrong", "more"),
    [
        ("gpd", "lcv", "1/(2 + k)", "1/(2 - k)", {}),
        ("gpd", "gini", "1/(2 + k)", "1/(3 + k)", {"trim": 1}),
        ("weibull", "entropy", "EulerGamma*(1 - 1/c) + log(scale/c) + 1", "1 - log(c)", {}),
        ("weibull", "median", "log(2)^(1/c)", "log(2)^c", {}),
        ("weibull", "hazard", "c*x^(c - 1)", "c*x^c", {}),
        ("weibull", "mu(p)", "gamma(1 + p/c)", "gamma(p/c)", {"for_": {"p": "p > 0"}}),
        ("exponential", "lorenz", "u + (1 - u)*log(1 - u)", "u^2", {}),
        ("exponential", "shortfall(1/2)", "1 + log(2)", "log(2)", {}),
        ("exponential", "order_mean(2, 5)", "9/20", "1/2", {}),
        ("gamma", "mgf", "(1 - t)^(-a)", "(1 + t)^a", {}),
        ("gamma", "mode", "a - 1", "a", {}),
        ("exponential", "lambda2", "1/5", "1/3", {"trim": [0.5, 1.5]}),
        ("exponential", "lambda2", "1/(2*t + 2)", "1/(2*s + 2)", REAL),
    ],
)
def test_a_property(verdict, family, quantity, right, wrong, more):
    found = verdict(family, quantity=quantity, formula=right, **more)
    assert found.holds
    assert "failed" not in found.reason
    assert verdict(family, quantity=quantity, formula=wrong, **more).verdict == "refuted"


def test_a_users_name_wins(verdict):
    entry = {"where": {"median": "1/(1 + k)"}, "quantity": "mean", "formula": "median"}
    assert verdict("gpd", **entry).holds


def test_any_maximum_is_a_mode(verdict):
    at = {"a": "1/2", "b": "1/3"}
    assert verdict("beta", quantity="mode", formula="0", at=at).holds
    assert verdict("beta", quantity="mode", formula="1", at=at).holds
