"""General claims are proved for all orders, and never when some order fails."""

import pytest

from lmomforge.verify.audit.judge import proof
from lmomforge.verify.audit.read import claims
from lmomforge.verify.audit.read.statement import read

GPD = "gamma(1 + k)*gamma(r - 1 - k)/(gamma(1 - k)*gamma(r + 1 + k))"
TRIMMED_GPD = (
    "gamma(r + s + t + 1)*gamma(t + k + 1)*rf(1 - k, r - 2)"
    "/(r*gamma(r + t)*gamma(r + s + t + k + 1))"
)
LEGENDRE = "(-1)^(r - 1 - j)*binomial(r - 1, j)*binomial(r - 1 + j, j)"
TRIMMED_GEV = (
    "(-1)^r/r*sum((-1)^(m - s)*binomial(r + m - 2, r + s - 1)*binomial(r + s + t, m)"
    "*(1 - gamma(1 + k)*m^(-k))/k, m, s + 1, r + s + t)"
)
EXTREMES = "(-1)^(m - t - 1)*binomial(r + m - 2, r + t - 1)*binomial(r + s + t, m)"
GEV_OR_GUMBEL = TRIMMED_GEV.replace(
    "(1 - gamma(1 + k)*m^(-k))/k",
    "Piecewise((EulerGamma + log(m), k == 0), (1/k - gamma(k)*m^(-k), True))",
)
KAPPA = "(1 - (r + 1)*gamma(1 + k)*gamma((r + 1)/h)/(h^(1 + k)*gamma(1 + k + (r + 1)/h)))/k/(r + 1)"
DEFINITION = "sum((-1)^j*binomial(r - 1, j)*order_mean(r + s - j, r + s + t), j, 0, r - 1)/r"
FIRST, SECOND = {"r": "1..5"}, {"r": "2..5"}
WHOLE, REAL = {"s": "0..2", "t": "0..2"}, {"s": "0 <= s < 3", "t": "0 <= t < 3"}
UP_TO_FIVE = "(r - 2)*(r - 3)*(r - 4)*(r - 5)"


def statement(family, left, formula, ranges, **keys):
    claim = {"label": "a", "family": family, "left": left, "formula": formula, "for": ranges}
    if "s" in ranges:
        claim["trim"] = ["s", "t"]
    source = claims.from_tables(
        {"source": {"id": "test", "citation": "A test"}, "claim": [claim | keys]}
    )
    return read(source.claims[0])


TRUE = [
    ("gev", "lambda(r)", GEV_OR_GUMBEL, FIRST | WHOLE),
    ("kappa4", "beta(r)", KAPPA, {"r": "0..3", "h": "0 < h < 3"}),
    (
        "kumaraswamy",
        "lambda(r)",
        f"sum({EXTREMES}*beta(1/a, 1 + m*b)/a, m, t + 1, r + s + t)/r",
        FIRST | WHOLE,
    ),
    (
        "weibull",
        "lambda(r)",
        f"gamma(1 + 1/c)/r*sum({EXTREMES}/m^(1/c), m, t + 1, r + s + t)",
        FIRST | WHOLE,
    ),
    ("gpd", "lambda(r)", GPD, SECOND),
    ("gpd", "lambda(r)", f"Piecewise((1/(1 + k), r == 1), ({GPD}, True))", FIRST),
    ("gpd", "lambda(r)", "(-1)^r*gamma(k)*gamma(1 + k)/gamma(k - r + 2)/gamma(k + r + 1)", SECOND),
    ("gpd", "tau(r)", "product((j - 2 - k)/(j + k), j, 3, r)", {"r": "3..6"}),
    ("gpd", "lambda(r)", TRIMMED_GPD, SECOND | WHOLE),
    ("gpd", "lambda(r)", TRIMMED_GPD, SECOND | REAL),
    ("gpd", "lambda(r)", DEFINITION, FIRST | WHOLE),
    ("gpd", "lambda(r)", f"sum({LEGENDRE}*beta(j), j, 0, r - 1)", FIRST),
    (
        "gpd",
        "lambda2",
        "gamma(s + t + 3)*gamma(t + k + 1)/(2*gamma(t + 2)*gamma(s + t + k + 3))",
        REAL,
    ),
    ("exponential", "lambda(r + 1)", "scale/(r*(r + 1))", FIRST),
    (
        "exponential",
        "order_mean(i, n)",
        "harmonic(n) - harmonic(n - i)",
        {"i": "1..3", "n": "3..4"},
    ),
    ("logistic", "lambda(r)", "2/(r*(r - 1))", {"r": "2..8 even"}),
    ("logistic", "lambda(r)", "((-1)^r*beta(r - 1, s + 1) + beta(r - 1, t + 1))/r", SECOND | REAL),
    ("uniform", "lambda(r)", "0", {"r": "3..5"}),
    ("gev", "beta(r)", "(loc + scale*(1 - (r + 1)^(-k)*gamma(1 + k))/k)/(r + 1)", {"r": "0..4"}),
    ("gev", "lambda(r)", TRIMMED_GEV, FIRST | WHOLE),
    ("gumbel", "lambda(r)", f"sum({LEGENDRE}*log(j + 1)/(j + 1), j, 0, r - 1)", SECOND),
    (
        "glo",
        "beta(r)",
        "(1 - gamma(1 + k)*gamma(r + 1 - k)/factorial(r))/(k*(r + 1))",
        {"r": "0..4"},
    ),
    ("dagum", "beta(r)", "p*beta(p*(r + 1) + 1/a, 1 - 1/a)", {"r": "0..4"}),
]
FALSE = [
    ("gev", "lambda(r)", GEV_OR_GUMBEL.replace("+ log", "- log"), FIRST | WHOLE),
    ("gpd", "lambda(r)", f"Piecewise((0, k > 7), ({GPD}, True))", SECOND),
    ("kappa4", "beta(r)", KAPPA, {"r": "0..3"}),
    ("gpd", "lambda(r)", GPD, FIRST),
    ("gpd", "lambda(r)", f"{GPD} + {UP_TO_FIVE}", SECOND),
    ("gpd", "lambda(r)", f"Piecewise(({GPD}, r < 6), (0, True))", SECOND),
    ("gpd", "lambda(r)", f"Piecewise((0, r == 40), ({GPD}, True))", SECOND),
    ("gpd", "lambda(r)", f"{GPD} + binomial(r, 6)", SECOND),
    ("gpd", "lambda(r)", f"{GPD} + 1/gamma(r - 8) - (r - 8)/gamma(r - 7) + 1/gamma(7 - r)", SECOND),
    ("gpd", "lambda(r)", f"{GPD} + rf(0, r - 2)", SECOND),
    ("gpd", "lambda(r)", f"{GPD} + 0^(r - 2)", SECOND),
    ("gpd", "lambda(r)", f"sum({LEGENDRE}*beta(j), j, 0, 4)", FIRST),
    ("gpd", "lambda(r)", TRIMMED_GPD + "*(1 + s*(s - 1)*(s - 2))", SECOND | WHOLE),
    ("logistic", "lambda(r)", "2/(r*(r - 1))", {"r": "2..2"}),
    (
        "logistic",
        "lambda(r)",
        "((-1)^(r + 2*s)*beta(r - 1, s + 1) + beta(r - 1, t + 1))/r",
        SECOND | REAL,
    ),
    ("uniform", "lambda(r)", "0", SECOND),
    ("gumbel", "lambda(r)", f"sum({LEGENDRE}*log(j + 1)/(j + 1), j, 0, r - 1)", FIRST),
    ("gumbel", "lambda(r)", f"sum({LEGENDRE}*(log(j + 1) + j)/(j + 1), j, 0, r - 1)", SECOND),
    ("gev", "lambda(r)", TRIMMED_GEV, SECOND | REAL),
]


@pytest.mark.parametrize("claim", TRUE, ids=lambda claim: f"{claim[0]} {claim[2][:30]}")
def test_a_true_claim_is_proved(claim):
    assert proof.is_proved(statement(*claim))


@pytest.mark.parametrize("claim", FALSE, ids=lambda claim: f"{claim[0]} {claim[2][-30:]}")
def test_a_claim_that_fails_somewhere_is_not(claim):
    assert not proof.is_proved(statement(*claim))


def test_a_condition_sets_orders_aside():
    assert proof.is_proved(statement("gpd", "lambda(r)", GPD, FIRST, when="r >= 2"))
    assert not proof.is_proved(statement("gpd", "lambda(r)", GPD, FIRST, when="r != 2"))


@pytest.mark.parametrize(("value", "is_true"), [("1/5", True), ("1/4", False), ("1/2", False)])
def test_a_real_trim_is_not_cut_to_a_whole_one(value, is_true):
    claim = statement("exponential", "lambda2", value, {}, trim=["1/2", "3/2"])
    assert proof.is_proved(claim) == is_true


def test_the_reason_says_how_far_the_proof_reaches():
    reason = proof.reason([statement("gpd", "lambda(r)", TRIMMED_GPD, SECOND | WHOLE)])
    assert "every order: at every whole r >= 2 and whole s >= 0 and whole t >= 0" in reason
    assert "every" not in proof.reason([statement("gpd", "lambda(2)", "1/((1 + k)*(2 + k))", {})])


def test_a_property_is_proved_from_its_closed_form():
    assert proof.is_proved(statement("exponential", "median", "log(2)", {}))
    assert not proof.is_proved(statement("exponential", "median", "log(2)", {}, at={"scale": "2"}))
