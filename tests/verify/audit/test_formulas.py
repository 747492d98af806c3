from fractions import Fraction

import pytest
import sympy

import lmomforge as lf
from lmomforge.derive.formulas import moments
from lmomforge.verify.audit.evaluate import truths
from lmomforge.verify.audit.judge import identities
from lmomforge.verify.audit.read import claims, statement

BURR3 = "gamma(1 + s)*(gamma(2*k - s)/gamma(2*k) - gamma(k - s)/gamma(k))"
GPD_TAU3 = "(1 - k)/(3 + k)"
SAMPLE_TL = (
    "1/r*sum(sum((-1)^j*binomial(r - 1, j)*binomial(i - 1, r + t - j - 1)*binomial(n - i, t + j),"
    " j, 0, r - 1)/binomial(n, r + 2*t)*X(i), i, {}, n - t)"
)


@pytest.mark.parametrize(
    ("family", "entry", "verdict"),
    [
        ("burr3", {"quantity": "lambda2", "formula": BURR3, "where": {"s": "1/c"}}, "proved"),
        ("burr12", {"quantity": "mu2", "formula": "k Beta[k - 2/c, 1 + 2/c]"}, "proved"),
        (
            "gpd",
            {"quantity": "lambda2", "trim": [1, 1], "formula": "6/(k+2)/(k+3)/(k+4)"},
            "proved",
        ),
        ("gpd", {"quantity": "mean", "formula": "loc + scale/(1 + k)"}, "proved"),
        ("gpd", {"quantity": "cdf", "formula": "1 - (1 - k*x)^(1/k)"}, "proved"),
        ("gpd", {"quantity": "quantile", "latex": r"\frac{1 - (1-u)^k}{k}"}, "proved"),
        ("burr12", {"quantity": "pdf", "latex": "ckx^{c-1}(1+x^c)^{-(k+1)}"}, "proved"),
        ("normal", {"quantity": "tau4", "formula": "30 atan(sqrt(2))/pi - 9"}, "agrees"),
        ("kappa", {"quantity": "skew", "formula": "0"}, "proved"),
        ("gpd", {"quantity": "tau3", "formula": GPD_TAU3 + "*(k - 0.11)/(k - 0.11)"}, "proved"),
        ("dagum", {"quantity": "tau4", "relation": ">", "formula": "(5 tau3^2 - 1)/4"}, "agrees"),
        ("power_normal", {"quantity": "tau4", "relation": "<", "formula": "1"}, "agrees"),
        ("gpd", {"quantity": "tau3", "formula": "1/3", "limit": {"k": "0"}}, "agrees"),
        ("gpd", {"quantity": "tau4", "formula": "1", "limit": {"k": "-1"}}, "agrees"),
        (
            "gpd",
            {
                "left": "beta(r)",
                "formula": "integral((1 - (1-u)^k)/k*u^r, u, 0, 1)",
                "for": {"r": "0..2"},
            },
            "agrees",
        ),
        ("", {"left": "diff(y^3, y)", "formula": "3 y^2", "for": {"y": "real"}}, "agrees"),
        (
            "",
            {"left": "sin(y)", "formula": "y", "within": "1e-3", "for": {"y": "0 < y < 0.1"}},
            "agrees",
        ),
        ("", {"quantity": "l2", "formula": "2*b1 - b0"}, "agrees"),
        (
            "gpd",
            {"quantity": "tau3", "formula": "(1 - abs(k))/(3 + k)", "for": {"k": "k > 0"}},
            "proved",
        ),
    ],
)
def test_a_true_claim_is_never_refuted(judge, family, entry, verdict):
    finding = judge(family, **entry)
    assert finding.verdict == verdict, finding.reason
    assert finding.counterexample is finding.repair is None


@pytest.mark.parametrize(
    ("family", "entry"),
    [
        ("gpd", {"quantity": "tau3", "formula": GPD_TAU3 + " + 1e-19"}),
        ("gpd", {"quantity": "tau3", "formula": GPD_TAU3 + "*(1 + 1e-70)"}),
        ("gpd", {"quantity": "tau3", "formula": "(1 - abs(k))/(3 + k)"}),
        ("gpd", {"quantity": "tau3", "formula": "(1 - min(k, 5000))/(3 + k)"}),
        ("gpd", {"quantity": "tau3", "formula": GPD_TAU3 + " + max(0, -0.9 - k)"}),
        (
            "dagum",
            {"quantity": "lambda1", "formula": "gamma(1-1/a)*gamma(p+1/a)/gamma(max(p, 0.005))"},
        ),
        ("normal", {"quantity": "lambda2", "formula": "1/sqrt(3.141592653589793238)"}),
        ("gpd", {"quantity": "tau3", "formula": "sqrt(-1 - k^2)"}),
        ("gpd", {"quantity": "tau3", "relation": ">", "formula": "0"}),
    ],
)
def test_a_counterexample_is_inside_the_domain_and_shows_the_true_value(judge, family, entry):
    finding = judge(family, **entry)
    example = finding.counterexample
    assert (finding.verdict, example.confirmed_by) == ("refuted", "quadrature")
    truth = lf.reference(family, quantities=entry["quantity"], **example.at)[entry["quantity"]]
    assert float(example.true) == pytest.approx(float(truth), rel=1e-10)
    assert example.claimed != example.true


def test_a_fault_in_our_own_closed_form_refutes_nothing(judge, monkeypatch):
    def wrong(family, quantity, trim):
        return [
            (sympy.Rational(101, 100) * a, b)
            for a, b in moments.combination(family, quantity, trim)
        ]

    monkeypatch.setattr(truths, "combination", wrong)
    formula = judge("gpd", quantity="lambda1", formula="1/(1 + k)")
    number = judge("gpd", quantity="lambda1", at={"k": "1"}, printed="0.50000")
    assert formula.verdict == number.verdict == "undecided"
    assert "quadrature" in formula.reason


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (BURR3.replace("2*k - s", "2*k + s"), "2*k + s should be 2*k - s"),
        (BURR3.replace("gamma(2*k)", "gamma(3*k)"), "3 in 3*k should be 2"),
        (BURR3.replace("gamma(k)", "gamma(c)"), "c in gamma(c) should be k"),
        (f"17/5*{BURR3}", "17"),
        (f"{BURR3}/k", "k"),
        (BURR3.replace("gamma(1 + s)", "gamma(1 + s)^2"), "should be gamma(1 + s)"),
        (BURR3.replace("k", "#").replace("s", "k").replace("#", "s"), "change places"),
    ],
)
def test_repair_is_a_small_edit_that_holds(judge, wrong, words):
    repair = judge("burr3", quantity="lambda2", formula=wrong, where={"s": "1/c"}).repair
    assert repair.is_edit
    assert words in repair.description
    assert judge("burr3", quantity="lambda2", formula=repair.formula).verdict == "proved"


def test_repair_inside_an_abbreviation(judge):
    repair = judge("burr3", quantity="lambda2", formula=BURR3, where={"s": "-1/c"}).repair
    assert judge("burr3", quantity="lambda2", formula=repair.formula).verdict == "proved"
    assert repair.is_edit


def test_the_derived_form_is_offered_when_no_edit_will_do(judge):
    repair = judge("gpd", quantity="tau4", formula="exp(k)").repair
    assert not repair.is_edit
    assert sympy.sympify(repair.formula).subs("k", 3) == Fraction(1, 21)


def test_an_estimator_whose_sum_starts_too_late(judge):
    claim = {"left": "l(r)", "trim": ["t", "t"], "for": {"r": "1..4", "t": "0..2"}}
    assert judge(formula=SAMPLE_TL.format("t + 1"), **claim).verdict == "agrees"
    finding = judge(formula=SAMPLE_TL.format("r + t"), **claim)
    assert finding.counterexample.at["r"] == "2"
    assert finding.repair.formula.endswith("i, 1 + t, n - t)")


def test_an_error_only_at_higher_orders(judge):
    formula = "product(j - k, j, 1, min(r, 7) - 2)/product(j + k, j, 3, r)"
    assert judge("gpd", left="tau(r)", formula=formula, for_={"r": "3..7"}).verdict == "agrees"
    assert (
        judge("gpd", left="tau(r)", formula=formula, for_={"r": "3..9"}).counterexample.at["r"]
        == "8"
    )


def test_a_formula_that_has_values_only_at_whole_parameters(judge):
    assert judge("gpd", quantity="lambda1", formula="order_mean(1, 1 + k)").verdict == "refuted"
    assert judge("gpd", quantity="lambda1", formula="1/sum(1, i, 0, k)").verdict == "undecided"


def test_an_exponent_of_minus_one_that_has_slipped_down(judge):
    finding = judge(left="cos(pi*r)*2^r", formula="(-1)*r*2^r", for_={"r": "0..5"})
    assert finding.repair.description == "r should be the exponent of -1"


def test_an_integral_that_has_a_value_only_at_higher_orders(claims_file):
    formula = "integral((u^(-1/p) - 1)^(-1/r)*u^r, u, 0, 1)"
    entry = {"family": "dagum", "left": "beta(r)", "formula": formula, "for": {"r": "0..3"}}
    (claim,) = claims.load(str(claims_file(entry))).claims
    failure, _ = identities.survey(statement.read(claim)).counterexample
    assert failure.case["r"] > 1


def test_a_wrong_limit(judge):
    assert judge("gpd", quantity="tau3", formula="1/4", limit={"k": "0"}).repair.formula == "1/3"
    slow = judge(left="1/log(log(y))", formula="0", limit={"y": "inf"})
    assert slow.verdict == "undecided"


def test_where_a_right_formula_fails_in_doubles(judge):
    claim = {"quantity": "lambda2", "formula": BURR3, "where": {"s": "1/c"}}
    assert judge("burr3", **claim).doubles is None
    weak = judge("burr3", for_={"k": "1 < k < 500"}, **claim).doubles
    truth = float(lf.reference("burr3", order=2, **weak.at)["lambda2"])
    assert float(weak.true) == pytest.approx(truth)
    assert float(weak.computed) != pytest.approx(truth, rel=1e-8, abs=0)
    assert judge("gpd", quantity="tau3", formula=GPD_TAU3).doubles is None


def test_a_doubtful_text_is_not_blamed_on_its_authors(judge):
    finding = judge("gpd", quantity="tau3", formula="(1 + k)/(3 + k)", doubt="The sign is smudged.")
    assert finding.verdict == "undecided"
    assert "smudged" in finding.reason
    assert finding.repair.formula == GPD_TAU3


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"formula": "9^9^9^9"}, "limit"),
        ({"formula": "1e9999999"}, "limit"),
        ({"formula": "(" * 3000 + "k" + ")" * 3000}, "nested"),
        ({"latex": "{" * 3000 + "k" + "}" * 3000}, "nested"),
        ({"formula": "sum(k, i, 1, 10^9)"}, "limit"),
        (
            {
                "formula": "a0",
                "where": {f"a{i}": f"a{i + 1}*a{i + 1}" for i in range(30)} | {"a30": "k"},
            },
            "limit",
        ),
        ({"formula": "a", "where": {"a": "b", "b": "a"}}, "itself"),
        ({"formula": "k", "at": {"k": "k + 1"}}, "itself"),
        ({"formula": "kk"}, "Did you mean 'k'"),
        ({"formula": "__import__('os').system('true')"}, "Unexpected"),
        ({"latex": "1/2k"}, "two ways"),
        ({"formula": "1/(k - k)"}, "no value"),
        ({"formula": "k", "for": {"k": "k < -1"}}, "No case"),
        (
            {"formula": "sum(sum(gamma(k + i)/j, i, 1, 9999), j, 1, 9999)", "time_limit": 0.3},
            "time limit",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_settled_is_undecided_with_the_reason(judge, entry, cause):
    finding = judge("gpd", quantity="tau3", **entry)
    assert finding.verdict == "undecided"
    assert cause in finding.reason
