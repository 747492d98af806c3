"""The claim that a declared function is that of a distribution."""

import pytest

from lmomforge.verify.audit import auditing, judging
from lmomforge.verify.audit.read import claims

HALF_LINE = 'support = ["0", "inf"]'


def source(function, *more, support=HALF_LINE, domain="a > 0"):
    text = f'name = "mine"\n{function}\n{support}\n[parameters]\na = "{domain}"'
    entries = [{"defines": True}, *more]
    entries = [{"label": str(i), "family": "f.toml"} | e for i, e in enumerate(entries)]
    return claims.from_tables({"source": {"id": "s"}, "claim": entries}, families={"f.toml": text})


@pytest.mark.parametrize(
    ("function", "more", "fault"),
    [
        ('pdf = "exp(-a*x)"', {}, "mass is not 1"),
        ('pdf = "a/(1 + x)"', {}, "mass is not 1"),
        ('pdf = "1 + a*(2*x - 1)"', {"support": "support = [0, 1]"}, "is negative"),
        ('pdf = "sqrt(a - x)"', {}, "not real"),
        ('cdf = "exp(-a*x)"', {}, "decreases"),
        ('cdf = "x/(a + 2*x)"', {}, "does not tend to 1"),
        ('sf = "exp(-x - a)"', {}, "does not tend to 1"),
        ('quantile = "log(1 - u)/a"', {"support": ""}, "decreases"),
    ],
)
def test_a_witness_refutes_it(function, more, fault):
    found = judging.judge(source(function, **more).claims[0])
    assert found.verdict == "refuted"
    assert fault in found.reason
    assert "a" in found.counterexample.at


@pytest.mark.parametrize(
    ("function", "more"),
    [
        ('pdf = "0.7979*a*exp(-(a*x)^2/2)"', {}),
        ('quantile = "a*u + besselj(0, u)/9 + u"', {"support": ""}),
        ('pdf = "a*exp(-b*x)"', {}),
    ],
)
def test_our_refusal_is_no_refutation(function, more):
    assert judging.judge(source(function, **more).claims[0]).verdict == "undecided"


def test_a_family_is_checked_beside_its_claims():
    mean = {"quantity": "mean", "formula": "1/a"}
    other = mean | {"alternatives": [{"reading": "it", "family": "gpd", "formula": "1/(1 + k)"}]}
    sources = [source('pdf = "a*exp(-a*x)"', mean), source('pdf = "exp(-a*x)"', mean, other)]
    right, wrong = auditing.audit_all(sources)
    assert [each.holds for each in right.judgements] == [True, True]
    assert [each.verdict for each in wrong.judgements] == ["refuted", "undecided", "proved"]
    assert "refused" in wrong.judgements[1].reason
    assert wrong.judgements[0].claim.quantity == "pdf"


@pytest.mark.parametrize(("number", "expected"), [("0.1699", "agrees"), ("0.1799", "refuted")])
def test_a_number_that_is_the_same_for_every_member(number, expected):
    entry = {"quantity": "tau3", "printed": number}
    claim = source('quantile = "-a*log(-log(u))"', entry, support="").claims[1]
    assert judging.judge(claim).verdict == expected
