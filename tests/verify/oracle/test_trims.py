"""The oracle at real and at large trims."""

from fractions import Fraction

import flint
import mpmath
import pytest
import sympy

import lmomforge as lf
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import family_named
from lmomforge.verify.oracle import convergence, enclosure, quadrature
from lmomforge.verify.oracle.sums import jacobi_weight

HALVES = (Fraction(1, 2), Fraction(3, 2))
# fmt: off
KNOWN = [
    ("gpd", {"k": "-1.2"}, HALVES, "0.690344886171329102394927504157",
     "0.551378446115288220551378446115", "0.367585630743525480367585630744"),
    ("exponential", {}, HALVES, "0.2",
     "0.190476190476190476190476190476", "0.0634920634920634920634920634921"),
    ("logistic", {}, HALVES, "0.533333333333333333333333333333",
     "-0.0952380952380952380952380952381", "0.0952380952380952380952380952381"),
    ("gamma", {"a": "2.5"}, HALVES, "0.392593358072029172359543973875",
     "0.0783908932559445110421847937312", "0.0574531929494997566552560413689"),
    ("student_t", {"nu": "1"}, (HALVES[0], HALVES[0]), "1.35012054508565354687690243531",
     "0", "0.539437406528433307660770705683"),
]
# fmt: on
CTX = mpmath.MPContext()
CTX.dps = 60


def lambdas(trim):
    return [(Quantity("lambda", r), trim) for r in range(1, 5)]


def integrated(family, shapes, trim, digits):
    exact = {name: Fraction(value) for name, value in shapes.items()}
    found = quadrature.integrate(family_named(family), exact, lambdas(trim), digits)
    return [CTX.convert(found[request].value) for request in lambdas(trim)]


def of_the_exponential(trim):
    """The mean of order statistic i of n is psi(n + 1) - psi(n + 1 - i), at real ranks too."""
    s, t = (CTX.mpf(side.numerator) / side.denominator for side in trim)

    def term(r, k):
        return (
            (-1) ** k * CTX.binomial(r - 1, k) * (CTX.psi(0, r + s + t + 1) - CTX.psi(0, t + k + 1))
        )

    return [CTX.fsum(term(r, k) for k in range(r)) / r for r in range(1, 5)]


@pytest.mark.parametrize(("family", "shapes", "trim", "spread", "tau3", "tau4"), KNOWN)
def test_known_values(family, shapes, trim, spread, tau3, tau4):
    _, second, third, fourth = integrated(family, shapes, trim, 30)
    for found, expected in ((second, spread), (third / second, tau3), (fourth / second, tau4)):
        assert abs(found - CTX.mpf(expected)) < 1e-29
    assert lf.reference(family, **shapes, trim=trim, digits=30)["tau4"] == tau4
    moments = lf.distribution(family, **shapes).lmoments(4, tuple(map(float, trim)))
    in_doubles = [moments.lambdas[1], moments.tau(3), moments.tau(4)]
    assert in_doubles == pytest.approx([float(spread), float(tau3), float(tau4)], abs=1e-13)


@pytest.mark.parametrize("r", [1, 2, 5])
@pytest.mark.parametrize("trim", [(0, 0), (Fraction(1, 3), Fraction(7, 2)), (90_000, 2)])
def test_the_weight_is_a_difference_of_order_statistics(r, trim):
    (s, t), u = map(sympy.Rational, trim), sympy.Rational(2, 7)

    def density(k):
        """That of rank r + s - k of r + s + t, over that of rank s + 1 of s + t + 1."""
        ratio = sympy.rf(s + t + 2, r - 1) / (sympy.rf(s + 1, r - 1 - k) * sympy.rf(t + 1, k))
        return ratio * u ** (r - 1 - k) * (1 - u) ** k

    expected = sum((-1) ** k * sympy.binomial(r - 1, k) * density(k) for k in range(r)) / r
    assert sum(c * u**i for i, c in enumerate(jacobi_weight(r, trim))) == expected


@pytest.mark.parametrize(("family", "shapes"), [("exponential", {}), ("gamma", {"a": 1})])
@pytest.mark.parametrize(
    "trim", [(50, 30), (7037, 7037), (100_000, 0), (Fraction(1, 3), Fraction(100_001, 2))]
)
def test_large_trims_of_both_kinds_of_family(family, shapes, trim):
    expected = of_the_exponential(trim)
    for found, value in zip(integrated(family, shapes, trim, 20), expected, strict=True):
        assert abs(found - value) < 1e-20 * max(abs(value), expected[1])


def test_a_branch_point_at_the_median_inside_the_bump():
    cusp = lf.family(
        name="cusp", quantile="Piecewise((-(1/2 - u)^(1/3), u < 1/2), (u - 1/2, True))"
    )
    # With y = (1 - 2u)^2 the lower half is a beta integral, and so is the upper.
    half = CTX.mpf(1) / 2
    below = CTX.cbrt(half) * CTX.beta(half + CTX.mpf(1) / 6, 501)
    expected = (half * CTX.beta(1, 501) - below) / (2 * CTX.beta(half, 501))
    assert abs(integrated(cusp, {}, (500, 500), 20)[0] / expected - 1) < 1e-19


@pytest.mark.parametrize(("family", "shapes"), [("exponential", {}), ("gamma", {"a": Fraction(1)})])
@pytest.mark.parametrize("trim", [HALVES, (100_000, 0)])
def test_enclosures_hold_the_value(family, shapes, trim):
    found = enclosure.moments(family_named(family), shapes, lambdas(trim)[:3], 10)
    with flint.ctx.workprec(200):
        for ball, value in zip(found.values(), of_the_exponential(trim), strict=False):
            assert ball.contains(flint.arb(str(value)))
            assert ball.rad() < 1e-9


@pytest.mark.parametrize(
    ("family", "shapes"), [("gpd", {"k": Fraction(-5, 4)}), ("student_t", {"nu": Fraction(4, 5)})]
)
def test_convergence_begins_just_past_the_edge(family, shapes):
    edge = Fraction(1, 4)
    assert not convergence.converges(family_named(family), shapes, 1, (1, edge))
    assert convergence.converges(family_named(family), shapes, 1, (1, edge + Fraction(1, 10**6)))
