"""A function that is no distribution is told what is wrong with it."""

import re

import pytest

import lmomforge as lf
from lmomforge.derive.declare.family import family_named
from lmomforge.errors import Error
from lmomforge.verify.checks import admission

HALF, LINE, UNIT = ["0", "inf"], ["-inf", "inf"], [0, 1]
WIDER = "domain is wider"


@pytest.mark.parametrize(
    ("keys", "phrases"),
    [
        ({"pdf": "2*exp(-x)", "support": HALF}, ["mass of 2,", "normalize = true"]),
        ({"pdf": "x^(a - 1)*exp(-x)", "support": HALF, "a": "a > 0"}, ["mass is gamma(a)"]),
        ({"pdf": "exp(-x^2/2)/sqrt(2*pi)", "support": HALF}, ["mass of 0.5,"]),
        ({"pdf": "0.3989422804014327*exp(-x^2/2)", "support": LINE}, ["mass of 1 + 5.5e-17"]),
        ({"pdf": "1/(1 + x)", "support": HALF, "normalize": True}, ["infinite mass", "x = inf"]),
        ({"pdf": "exp(-x)/x", "support": HALF, "normalize": True}, ["infinite mass", "x = 0"]),
        ({"pdf": "exp(-x)", "support": LINE}, ["infinite mass", "x = -inf"]),
        ({"pdf": "(2 - x)*exp(-x)", "support": HALF}, ["negative at x = 3."]),
        (
            {"pdf": "1 - 2*exp(-((x - 0.3)*5000)^2)", "support": UNIT, "normalize": True},
            ["negative at x = 0.3."],
        ),
        ({"pdf": "3/2*sqrt(x)", "support": [-1, 1]}, ["not real at x = -0."]),
        ({"pdf": "log(x)", "support": [-1, 1]}, ["not real at x = -0."]),
        ({"pdf": "(1 - x^2)^a", "support": HALF, "a": "a > 0"}, ["not real at x = 1."]),
        ({"pdf": "1 + L*(1 - 2*x)", "support": UNIT, "L": "-2 < L < 2"}, ["negative", WIDER]),
        ({"pdf": "a*x^(a - 1)", "support": UNIT, "a": "real"}, ["at a=-", WIDER]),
        ({"pdf": "a*x^(a - 1)", "support": UNIT, "a": "a >= 0"}, ["at a=0,", WIDER]),
        ({"pdf": "1/(b - 1)", "support": [1, "b"], "b": "b > 0"}, ["support is empty", WIDER]),
        ({"cdf": "exp(-x)", "support": HALF}, ["decreases", "survival function, declare it as sf"]),
        ({"cdf": "exp(-x)"}, ["survival function, declare it as sf"]),
        ({"sf": "x^2", "support": UNIT}, ["increases", "declare it as cdf"]),
        ({"cdf": "x + sin(2*pi*x)", "support": UNIT}, ["it decreases at x = 0.5."]),
        ({"cdf": "(1 - exp(-x))/2", "support": HALF}, ["from 0 at x = 0 to 0.5 at x = inf"]),
        ({"cdf": "2 - exp(-x)", "support": HALF}, ["from 1 at x = 0 to 2 at x = inf"]),
        ({"cdf": "exp(-exp(-x))", "support": HALF}, ["from 0.367879 at x = 0 to 1"]),
        ({"sf": "exp(-x)", "support": UNIT}, ["from 1 to 0", "to 0.367879 at x = 1"]),
        ({"cdf": "log(1 + x)", "support": HALF}, ["from 0 to 1", "no bound"]),
        (
            {"cdf": "Piecewise((x/2, x < 1/2), (x, True))", "support": UNIT},
            ["jumps by 0.25 at x = 0.5"],
        ),
    ],
)
def test_the_cause_is_named(family_file, keys, phrases):
    with pytest.raises(Error) as caught:
        admission.admit(family_named(family_file(**keys)).source)
    for phrase in phrases:
        assert phrase in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"pdf": "exp(-x)"}, "needs its support"),
        ({"pdf": "exp(-x)", "cdf": "1 - exp(-x)", "support": HALF}, "exactly one of"),
        ({"pdf": "exp(-x)", "support": "x > 0"}, "its two ends"),
        ({"pdf": "exp(-x)", "support": ["inf", "0"]}, "support is empty"),
        ({"pdf": "exp(-x)", "support": ["0", "b"]}, "In the support: Unknown symbol 'b'"),
        ({"pdf": "exp(-t)", "support": HALF}, "Unknown symbol 't'"),
        ({"pdf": "0", "support": HALF}, "is 0 on the whole"),
        ({"pdf": "exp(-x)", "support": HALF, "a": "a > 0"}, "the pdf does not depend on it"),
        ({"cdf": "1 - exp(-x)", "support": HALF, "normalize": True}, "only for a pdf"),
        ({"pdf": "abs(sin(x))/4", "support": [0, "2*pi"]}, "Give it in a Piecewise"),
        ({"pdf": "2^(-floor(x) - 1)", "support": HALF}, "Use a Piecewise"),
        ({"pdf": "+".join(f"abs(x - {n})" for n in range(30)), "support": LINE}, "limit of 24"),
    ],
)
def test_a_file_that_cannot_be_read(family_file, keys, phrase):
    with pytest.raises(Error, match=re.escape(phrase)):
        family_named(family_file(**keys))


@pytest.mark.parametrize(
    ("keys", "member", "mean"),
    [
        # It overflows at large b.
        ({"pdf": "b*x^(b - 1)*exp(1 + x^b - exp(x^b))", "b": "b > 0"}, {"b": 1}, 0.596347362323194),
        ({"pdf": "abs(c)*x^(c - 1)*exp(-x^c)", "c": "c != 0"}, {"c": -2}, 1.772453850905516),
    ],
)
def test_one_awkward_member_does_not_refuse_its_family(family_file, in_process, keys, member, mean):
    found = lf.distribution(family_file(support=HALF, **keys), **member).lmoments(2).lambdas[0]
    assert found == pytest.approx(mean, rel=1e-12)


def test_a_lone_value_that_is_no_member_is_refused_when_used(family_file, in_process):
    path = family_file(pdf="abs(c)*x^(c - 1)*exp(-x^c)", support=HALF, c="c != 0")
    with pytest.raises(Error, match="c=0 cannot be integrated"):
        lf.distribution(path, c=0).cdf(1)
    with pytest.raises(Error, match="quadrature"):
        lf.reference(path, c=0)
