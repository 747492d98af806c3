"""Exponentials of a gamma variable, whose closed forms reach the incomplete beta's far end."""

from fractions import Fraction

import mpmath
import pytest
from flint import arb, ctx

from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.formulas import moments
from lmomforge.derive.rules.named import BetaRatio, is_closed
from lmomforge.derive.rules.named_values import beta_ratio
from lmomforge.verify.checks import points, verifying
from lmomforge.verify.oracle import quadrature

POSITIVE = {"a": "a > 0", "b": "b > 0"}


@pytest.mark.parametrize(
    "quantile",
    [
        "exp(-b*gammaincinv(a, 1 - u))",
        "-exp(b*gammaincinv(a, 1 - u))",
        "gammaincinv(a, u)^2*exp(b*gammaincinv(a, u))",
    ],
)
def test_either_sign_and_direction(quantile, family_file, in_process):
    path = family_file(quantile, parameters=POSITIVE)
    assert is_closed(moments.formula(family_named(path), Quantity("lambda", 2)))
    report = verifying.verify(path, 17, at=[{"a": Fraction(5, 2), "b": Fraction(3, 8)}])
    assert report.failures == [] and report.closed_forms > 0


@pytest.mark.parametrize("y", [0.3, 0.75, 0.8, 1 - 2.0**-40])
def test_the_incomplete_beta_function_up_to_one(y):
    expected = mpmath.betainc(2.5, 0.125, 0, y, regularized=True)
    assert float(beta_ratio(arb(y), arb(2.5), arb(0.125))) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(("a", "b"), [(1, 2.5), (2.5, 1)])
def test_the_incomplete_beta_function_is_elementary_at_a_shape_of_one(a, b):
    found, expected = BetaRatio(0.3, a, b), mpmath.betainc(a, b, 0, 0.3, regularized=True)
    assert found.is_Number and float(found) == pytest.approx(expected, rel=1e-14)


def test_a_closed_form_that_cancels_hundreds_of_digits(family_file, in_process):
    path = family_file("exp(b*gammaincinv(a, u))", parameters=POSITIVE)
    report = verifying.verify(path, 17, at=[{"a": Fraction(32), "b": 1 - Fraction(1, 2**40)}])
    assert report.failures == [] and report.closed_forms > 0


def test_no_member_is_checked_within_rounding_below_the_edge(family_file):
    family = family_named(family_file("(1 - u)^(-a*b)", parameters=POSITIVE))
    gaps = [point["a"] * point["b"] - 1 for point in points.hard(family)]
    near = [gap for gap in gaps if abs(gap) < 1e-12]
    assert near and min(near) >= 0


@pytest.mark.parametrize(
    ("quantile", "member", "closed"),
    [
        ("gammaincinv(a, u)^2", {"a": Fraction(5, 2)}, 3),
        ("1/gammaincinv(a, 1 - u)", {"a": Fraction(7, 2)}, 3),
        ("sqrt(gammaincinv(3/2, u))", {}, 3),
        ("gammaincinv(1/2, u)", {}, 4),
        ("exp(gammaincinv(2, u)/4)", {}, 6),
    ],
)
def test_by_parts_agrees_with_quadrature(quantile, member, closed, family_file):
    family = family_named(family_file(quantile, **dict.fromkeys(member, "a > 0")))
    requests = [(Quantity("lambda", r), (0, 0)) for r in range(1, 7)]
    formulas = [moments.formula(family, *request) for request in requests]
    assert sum(map(is_closed, formulas)) == closed
    truths = quadrature.integrate(family, member, requests[:closed], 12).values()
    for formula, truth in zip(formulas, truths, strict=False):
        value = formula.xreplace(family.point(member)).evalf(20)
        assert float(value) == pytest.approx(float(truth.value), rel=1e-11)


@pytest.mark.parametrize("a", [2.25, 30, 400, 40_000])
def test_the_incomplete_beta_function_keeps_its_bits_at_any_shape(a):
    with ctx.workprec(1000):
        below = beta_ratio(arb(1) / 3, arb(a), arb(2 * a))
        above = beta_ratio(arb(2) / 3, arb(2 * a), arb(a))
        assert (below + above).contains(1) and (below + above).rad() < arb(2) ** -900
