from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

import pytest
from flint import arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

import lmomforge as lf
from lmomforge.verify.arithmetic import digits


@pytest.mark.parametrize(
    ("k", "printed"),
    [
        ("7.000000000000000000000000000001", "0.12"),
        (7 + Fraction(1, 10**1500), "0.12"),
        (7 - Fraction(1, 10**1500), "0.13"),
        (7, "0.13"),
        (Fraction(1000, 145) - 1, "0.15"),  # 0.145, which is below its half in binary
    ],
)
def test_a_value_near_a_half_is_rounded_once(run, k, printed):
    assert lf.reference("gpd", k=k, order=1, digits=2) == {"lambda1": printed}
    if len(str(k)) < 100:
        words = ["gpd", f"k={k}", "--order", 1, "--digits", 2, "--certified", "--json"]
        assert run("reference", *words).data["values"] == {"lambda1": printed}


def test_a_ball_near_a_half():
    # The Dagum with p = 1 has tau4 = 1/6 + 5/(6 a^2), through gamma functions.
    gap = Fraction(1, 10**200)
    found = [lf.reference("dagum", p=1, a=a, digits=2)["tau4"] for a in (10 - gap, 10, 10 + gap)]
    assert found == ["0.18", "0.18", "0.17"]


def test_a_half_that_cannot_be_proved_keeps_its_five():
    assert lf.reference("dagum", p=2, a=1, trim=(0, 1), order=2, digits=2)["lambda2"] == "1.55"


@pytest.mark.parametrize("enclosed", [True, False])
def test_an_integral_near_a_half(monkeypatch, enclosed):
    if not enclosed:
        monkeypatch.setattr("lmomforge.verify.oracle.enclosure.moments", lambda *_: None)
    # The trim takes this member beyond its closed form.
    shapes = {"h_l": 4, "h_r": 4, "trim": 5, "quantities": "lambda2"}
    value = Fraction(lf.reference("tukey_hh", digits=40, **shapes)["lambda2"])
    for gap, printed in ((Fraction(1, 10**20), "0.13"), (-Fraction(1, 10**20), "0.12")):
        scale = (Fraction(1, 8) + gap) / value
        assert lf.reference("tukey_hh", digits=2, scale=scale, **shapes)["lambda2"] == printed


@given(st.fractions().filter(bool), st.integers(-30, 30), st.integers(1, 12))
def test_rationals_round_as_decimals_do(fraction, power, count):
    number = fraction * Fraction(10) ** power
    text = digits.rounded(fmpq(number.numerator, number.denominator), count)
    assert Decimal(text) == Context(count, ROUND_HALF_UP).divide(*number.as_integer_ratio())
    assert len(text.partition("e")[0].replace(".", "").lstrip("-0")) == count


def test_layout_and_balls():
    texts = [digits.rounded(fmpq(9996, 10**n), 3) for n in (0, 2, 4, 10, 11)]
    assert texts == ["1.00e+4", "100", "1.00", "0.00000100", "1.00e-7"]
    assert digits.rounded(arb(0.125, 1e-30), 2) is None
    assert digits.rounded(arb(0.125), 2) == "0.13"
    assert digits.rounded(arb(2) ** -(10**6), 5) == "1.0100e-301030"


def test_extreme_parameters_are_answered(run):
    found = run("reference", "gev", "k=1e17", "--digits", 5, "--certified", "--json").data
    # Stirling's series gives log10(gamma(1e17)) = 1656570551809674809.13398.
    assert found["values"]["lambda2"] == "1.3614e+1656570551809674809"
    assert found["enclosures"]["lambda2"][0] == "1.3613727e+1656570551809674809"
    found = run("reference", "lognormal", "sigma=1e2000", "--digits", 5, "--json").data["values"]
    assert found["tau6"] == "1.0000"
    assert found["lambda1"].partition("e+")[2].startswith("2171472409516259")  # log10(e)/2
    found = run("reference", "power_logistic", "c2=3e2000", "--order", 2, "--json").data
    assert found["monotone"] is None


@pytest.mark.parametrize("line", ["gno k=3e-2000", "pe3 skew=3e-2000", "pe3 skew=-1e300"])
def test_or_refused_with_the_cause(run, line):
    refusal = run("reference", *line.split(), "--digits", 5, status=2).stderr
    assert "quadrature" in refusal.lower()
