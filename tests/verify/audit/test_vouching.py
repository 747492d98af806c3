"""A refutation needs both of its sides vouched for."""

from fractions import Fraction
from types import SimpleNamespace

import flint
import pytest
from flint import arb, fmpq

from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.formulas import moments
from lmomforge.errors import NoMomentError
from lmomforge.verify.audit import judging
from lmomforge.verify.audit.evaluate import confirming, truths
from lmomforge.verify.audit.evaluate.comparison import Result, compare, digits_for
from lmomforge.verify.audit.judge import correlations
from lmomforge.verify.audit.read import claims, statement
from lmomforge.verify.oracle import enclosure, quadrature

LAPLACE = 'name = "twopiece"\nquantile = {left = "log(2*u)", right = "-log(2*(1-u))"}\n'
PEAK = "integral(y*exp(-(y - loc)^2/2)/sqrt(2*pi), y, -inf, inf)"


@pytest.fixture
def result(claims_file, tmp_path):
    """What one case comes to, without the search: holds, refuted, or neither."""
    (tmp_path / "twopiece.toml").write_text(LAPLACE)

    def one(family, left, formula, case=None, **entry):
        case = {name: Fraction(value) for name, value in (case or {}).items()}
        entry = {"for": dict.fromkeys(case, "real")} | entry
        path = claims_file({"family": family, "left": left, "formula": formula} | entry)
        read = statement.read(*claims.load(str(path)).claims)
        outcome = compare(read, case, truths.ClosedForms(), digits_for(read))
        if outcome.result is Result.FAILS:
            return "refuted" if confirming.confirm(read, outcome) else "unconfirmed"
        return outcome.result.name.lower()

    return one


@pytest.fixture(autouse=True)
def _forget_quadratures():
    yield
    truths._integrate.cache_clear()
    truths._enclosure.cache_clear()


@pytest.mark.parametrize(
    ("family", "left", "formula", "case"),
    [
        ("twopiece.toml", "quantile(9/10)", "log(5)", {}),
        ("twopiece.toml", "pdf(3) + cdf(-2)", "(exp(-3) + exp(-2))/2", {}),
        ("twopiece.toml", "integral(quantile(y)*(2*y - 1), y, 0, 1)", "3/4", {}),
        ("twopiece.toml", "integral(y^2*pdf(y), y, -inf, inf)", "2", {}),
        ("normal", "mean", PEAK, {"loc": 700}),
        ("", "integral(exp(-(y - 3000)^2), y, 0, inf)", "sqrt(pi)", {}),
        ("", "integral(1 + exp(-((y - 3/10)*10^5)^2), y, 0, 1)", "1 + sqrt(pi)/10^5", {}),
        ("", "integral(exp(-((y - p)*10^7)^2), y, 1, 0)", "-sqrt(pi)/10^7", {"p": "0.83"}),
        ("", "integral(abs(y - p)^(-1/2), y, 0, 1)", "2*sqrt(p) + 2*sqrt(1 - p)", {"p": "0.37"}),
        ("", "integral((y - p)^5*(1 - y), y, p, 1)", "(1 - p)^7/42", {"p": "0.37"}),
        ("", "integral(log(sin(y)), y, 0, pi)", "-pi*log(2)", {}),
        ("", "integral(1/sqrt(2 - y^2), y, 0, sqrt(2))", "pi/2", {}),
        ("", "integral(tan(pi*y/2)^(1/2), y, 0, 1)", "sqrt(2)", {}),
        ("", "integral(-log(-log(y/(1 + y)))/(1 + y)^2, y, 0, inf)", "EulerGamma", {}),
        (
            "",
            "integral((1 - (y/(1 + y))^p)^(-1/2)*y^(p - 1)/(1 + y)^(p + 1), y, 0, inf)",
            "2/p",
            {"p": "1.7"},
        ),
        ("", "integral(max(y^2, 1/2), y, 0, 1)", "(1 + sqrt(1/2))/3", {}),
        ("", "integral(exp(-b*y)*sin(3*y), y, 0, inf)", "3/(b^2 + 9)", {"b": "1.7"}),
        ("", "integral(erfinv(2*y - 1)^2, y, 0, 1)", "1/2", {}),
        ("", "integral(integral((y - t)*exp(-y - t), t, 0, y), y, 0, inf)", "1/2", {}),
        ("", "integral(exp(-y^2/2)*integral(exp(-t^2/2), t, -inf, y), y, -inf, inf)", "pi", {}),
        ("exponential", "integral(pdf(y), y, 0, inf)", "1", {}),
        ("exponential", "integral(1 - cdf(y), y, -2, inf)", "3", {}),
        ("exponential", "integral(pdf(y)*cdf(2*y), y, -inf, inf)", "2/3", {}),
        ("exponential", "pdf(2000)", "exp(-2000)", {}),
        ("exponential", "1 + pdf(-1) + cdf(-1)", "1", {}),
        ("normal", "cdf(-100)", "Phi(-100)", {}),
        ("normal", "integral(pdf(y), y, 0, 3)", "Phi(3/2) - 1/2", {"scale": 2}),
        ("normal", "integral(y*pdf(y), y, -inf, inf)", "loc", {"loc": 700}),
        ("lognormal", "lambda2", "integral(quantile(y)*(2*y - 1), y, 0, 1)", {"sigma": "1.7"}),
        ("gpd", "lambda2", "integral(cdf(y)*(1 - cdf(y)), y, -inf, inf)", {"k": "0.62"}),
        ("gpd", "mean", "integral(y*pdf(y), y, 0, inf)", {"k": "-0.31"}),
        ("gev", "mean", "integral(y*pdf(y), y, -inf, inf)", {"k": "0.11"}),
        ("pe3", "tau4", "30*atan(sqrt(2))/pi - 9", {"skew": 0}),
        ("gpd", "diff(cdf(y), y)", "pdf(y)", {"k": "0.11", "y": 2}),
        ("gpd", "diff(quantile(y), y)", "(1 - y)^(k - 1)", {"k": "0.11", "y": "0.3"}),
        ("", "diff(sin(10^200*y), y)", "10^200*cos(10^200*y)", {"y": 1}),
        ("", "diff(diff(abs(y)^3, y) + floor(y), y)", "-6*y", {"y": "-0.3"}),
        ("", "diff(integral(exp(-y*t^2), t, 0, inf), y)", "-sqrt(pi/y^3)/4", {"y": 2}),
        ("", "integral(diff(atan(y), y), y, 0, inf)", "pi/2", {}),
    ],
)
def test_a_claim_holds_and_its_twin_is_refuted(result, family, left, formula, case):
    if "scale" in case:
        formula += " + 0*scale"
    assert result(family, left, formula, case) == "holds"
    assert result(family, left, f"({formula})*(1 + 1/10^8)", case) == "refuted"


def test_a_claim_that_leaves_out_a_peak_is_refuted(judge):
    left = "integral(1 + exp(-((y - 3/10)*10^5)^2), y, 0, 1)"
    assert judge(left=left, formula="1", time_limit=5).verdict == "refuted"
    assert judge(left=left, printed="1.000000").repair.value == "1.000018"


def test_an_integral_that_is_not_enclosed_refutes_nothing(result, judge, monkeypatch):
    monkeypatch.setattr(enclosure, "integral", lambda *_: None)
    assert result("", "integral(exp(y), y, 0, 1)", "E - 1") == "holds"
    assert result("", "integral(exp(y), y, 0, 1)", "E") == "unconfirmed"
    assert judge(left="integral(exp(y), y, 0, 1)", printed="2.718").verdict == "undecided"


@pytest.mark.parametrize(
    ("family", "left", "true", "false", "limit", "case"),
    [
        ("", "y^(-1/10^9)", "0", "1", {"y": "inf"}, {}),
        ("", "2 + 1/log(y)", "2", "3", {"y": "inf"}, {}),
        ("", "(1 + v/y)^y", "exp(v)", "1 + v", {"y": "inf"}, {"v": "0.7"}),
        ("", "1 + cos(y)/y", "1", "2", {"y": "-inf"}, {}),
        ("", "(1 - cos(y))/y^2", "1/2", "1/2 + 1/10^12", {"y": "0"}, {}),
        ("", "y*log(y)", "0", "1", {"y": "0"}, {}),
        ("", "harmonic(y) - log(y)", "EulerGamma", "0", {"y": "inf"}, {}),
        ("", "y*Phi(-y)*exp(y^2/2)", "1/sqrt(2*pi)", "1", {"y": "inf"}, {}),
        ("", "factorial(y)", "sqrt(2*pi*y)*(y/E)^y", "sqrt(pi*y)*(y/E)^y", {"y": "inf"}, {}),
        ("", "integral(exp(y*t), t, 0, 1)", "1", "2", {"y": "0"}, {}),
        ("", "integral(exp(-t), t, 0, y)", "1", "2", {"y": "inf"}, {}),
        ("lognormal", "lambda1 + lambda4", "1", "2", {"sigma": "0"}, {}),
        ("gev", "kurtosis", "12/5", "27/5", {"k": "0"}, {}),
        ("gev", "cdf(y)", "exp(-exp(-y))", "exp(-exp(y))", {"k": "0"}, {"y": "0.4"}),
        ("gpd", "quantile(y)", "1/k", "k", {"y": "1"}, {"k": "1.7"}),
        ("lognormal", "tau3/sigma", "sqrt(3/pi)/2", "1/2", {"sigma": "0"}, {}),
        ("burr12", "lambda2/lambda1", "1 - 2^(-1/c)", "2^(-1/c)", {"k": "inf"}, {"c": "1.7"}),
    ],
)
def test_limits(result, family, left, true, false, limit, case):
    assert result(family, left, true, case, limit=limit) == "holds"
    assert result(family, left, false, case, limit=limit) == "refuted"


@pytest.mark.parametrize(
    ("left", "formula", "entry", "expected"),
    [
        ("cos(2*pi*y)", "1", {"limit": {"y": "inf"}}, "unclear"),
        ("cos(2*pi/y)", "1", {"limit": {"y": "0"}}, "unclear"),
        ("y^(-1/10^100)", "1", {"limit": {"y": "inf"}}, "refuted"),
        ("y^(-pi/10^9)", "0", {"limit": {"y": "inf"}}, "unclear"),
        ("tanh(y/10^100)", "1", {"limit": {"y": "inf"}}, "unclear"),
        ("(-1)^y/y", "0", {"limit": {"y": "inf"}}, "holds"),
        ("(-1)^y", "1", {"limit": {"y": "inf"}}, "unclear"),
        ("1/y", "0", {"limit": {"y": "0"}}, "refuted"),
        ("abs(y)/y", "1", {"limit": {"y": "0"}, "for": {"y": "real"}}, "refuted"),
        ("abs(y)/y", "1", {"limit": {"y": "0"}, "for": {"y": "y > 0"}}, "holds"),
        ("abs(y)/y", "1", {"limit": {"y": "0"}}, "unclear"),
        ("a/(a + b)", "1", {"limit": {"a": "inf", "b": "inf"}}, "unclear"),
    ],
)
def test_a_limit_is_not_judged_by_how_it_looks(result, left, formula, entry, expected):
    assert result("", left, formula, **entry) == expected


@pytest.mark.parametrize(
    ("left", "formula", "case", "expected"),
    [
        ("sum(i, i, 1, m)", "m*(m + 1)/2", {"m": -3}, "unclear"),
        ("sum(i, i, 1, m)", "0", {"m": -3}, "holds"),
        ("sum(i, i, 1, m)", "7", {"m": -3}, "refuted"),
        ("0^h", "0", {"h": 0}, "unclear"),
        ("binomial(m, 2)", "0", {"m": -1}, "unclear"),
        ("log(1/y)", "-log(y)", {"y": -2}, "unclear"),
        ("y^(1/3)", "-2", {"y": -8}, "unclear"),
        ("diff(abs(y), y)", "1", {"y": 0}, "unclear"),
    ],
)
def test_no_refutation_rests_on_a_convention(result, left, formula, case, expected):
    assert result("", left, formula, case) == expected


def test_an_allowance_is_exact_and_includes_its_edge(result):
    assert result("", "1/3", "0", within="1/3") == "holds"
    assert result("", "1/3 + 1/10^30", "0", within="1/3") == "refuted"
    assert result("", "1/10^400", "0", within="2e-400") == "holds"


def test_a_density_is_claimed_only_on_the_support(result):
    assert result("exponential", "pdf(y)", "exp(-y)", {"y": -1}) == "outside"
    assert result("exponential", "diff(cdf(y), y)", "exp(-y)", {"y": -1}) == "outside"
    assert result("exponential", "pdf(-1)", "exp(1)") == "refuted"


@pytest.mark.parametrize("printed", ["0.12", "0.13"])
def test_a_tie_in_a_ball_may_be_rounded_either_way(judge, printed):
    for left in ("exp(-3*log(2))", "sqrt(2)^2/16", "sqrt(3)^2/24"):
        assert judge(left=left, printed=printed).verdict == "agrees"


def test_a_small_residual_is_not_a_root(judge):
    row = {"given": {"exp(-y)": "1/10^60"}, "solve": {"y": "130"}}
    assert judge(left="y", printed="138.155", **row).verdict != "refuted"


@pytest.mark.parametrize("name", ["placed", "from_integrals"])
def test_a_fault_in_the_derived_arithmetic_refutes_nothing(judge, monkeypatch, name):
    right = getattr(moments, name)
    for module in {"placed": (moments, truths), "from_integrals": (moments,)}[name]:
        monkeypatch.setattr(module, name, lambda *given: right(*given) + fmpq(1, 100))
    for quantity, formula in (("tau3", "1/3"), ("skew", "2"), ("mean", "loc + scale")):
        assert judge("exponential", quantity=quantity, formula=formula).verdict == "undecided"
    assert judge("exponential", quantity="sd", printed="1.0000").verdict == "undecided"


@pytest.mark.parametrize(
    "name", ["lambda1", "lambda3", "tau4", "beta2", "mu3", "central3", "mean", "sd", "kurtosis"]
)
def test_both_routes_place_a_moment_alike(name):
    member = family_named("gpd"), {"k": fmpq(1, 3)}, (Quantity.named(name), (0, 0))
    with flint.ctx.workprec(256):
        first, second = (
            route.moment(*member, fmpq(-7, 2), fmpq(5, 3))
            for route in (truths.ClosedForms(), truths.Vouched(15))
        )
        assert abs(arb(first - second)) < 1e-10


def test_quadrature_twice_refutes_nothing(result, monkeypatch):
    right = quadrature.integrate

    def missing_a_peak(*arguments):
        return {r: i._replace(value=i.value * 0.99) for r, i in right(*arguments).items()}

    monkeypatch.setattr(truths, "_closed_form", lambda *_: None)
    assert result("exponential", "lambda2", "1/3") == "refuted"
    truths._integrate.cache_clear()
    monkeypatch.setattr(quadrature, "integrate", missing_a_peak)
    assert result("exponential", "lambda2", "1/2") == "holds"
    truths._enclosure.cache_clear()
    monkeypatch.setattr(enclosure, "moments", lambda *_: None)
    assert result("exponential", "lambda2", "1/2") == "unconfirmed"


def test_one_test_of_existence_refutes_nothing(judge, monkeypatch):
    def diverging(*_):
        raise NoMomentError("It diverges.")

    monkeypatch.setattr(truths, "_closed_form", lambda *_: None)
    monkeypatch.setattr(enclosure, "moments", lambda *_: None)
    monkeypatch.setattr(quadrature, "integrate", diverging)
    found = judge("exponential", quantity="lambda2", printed="0.500")
    assert (found.verdict, "exists" in found.reason) == ("undecided", True)


def test_a_correlation_of_a_margin_with_a_narrow_feature_is_not_refuted(claims_file, monkeypatch):
    path = claims_file({"margins": ["a", "a"], "left": "pearson(1/2)", "printed": "0.400"})
    path.write_text(path.read_text() + '\n[margin.a]\nfamily = "normal"')
    (claim,) = claims.load(str(path)).claims
    assert judging.judge(claim).verdict == "refuted"
    monkeypatch.setattr(correlations, "narrow", SimpleNamespace(cuts=lambda *_: [0, 1]))
    assert "narrow" in judging.judge(claim).reason
