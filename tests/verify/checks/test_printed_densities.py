"""Sound families as papers print them, each of a kind on which plain numerics fail."""

import math
from fractions import Fraction

import flint
import mpmath
import pytest
import sympy
from flint import acb, arb

from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.declare.variables import x
from lmomforge.derive.rules.densities.functions import closed_pieces
from lmomforge.derive.tails.growth import tails
from lmomforge.errors import UndecidedError
from lmomforge.verify.checks import admission, soundness
from lmomforge.verify.oracle import convergence, quadrature, steep
from lmomforge.verify.oracle.law import law_of

HALF, LINE = ["0", "inf"], ["-inf", "inf"]
MEAN = (Quantity("lambda", 1), (0, 0))


def test_a_rise_to_a_distant_peak_is_no_divergence(family_file):
    pdf = "exp(-(log(x) + s^2)^2/(2*s^2))/(x*s*sqrt(2*pi))"
    family, wide = family_named(family_file(pdf=pdf, support=HALF, s="s > 0")), {"s": Fraction(256)}
    assert soundness.check(family, [wide], []) == [wide]


def test_a_power_of_the_normal_cdf_has_light_tails(family_file):
    family = family_named(family_file(pdf="a*Phi(x)^(a - 1)*phi(x)", support=LINE, a="a > 0"))
    assert convergence.converges(family, {"a": Fraction(9, 10)}, 4, (0, 0))


def test_moments_after_the_tails_of_a_mixture_have_been_asked_for(family_file):
    pdf = "0.31*phi((x + 0.02)/1.7)/1.7 + 0.69*phi((x - 0.6)/0.9)/0.9"
    family = family_named(family_file(pdf=pdf, support=LINE))
    law = law_of(family, {}, 64)
    for place in (-30, -20, -14, 14, 20, 30):
        assert law.cdf(flint.fmpq(place)) * law.sf(flint.fmpq(place)) > 0
    assert abs(law.mass() - 1) < 2.0**-60
    mean = quadrature.integrate(family, {}, [MEAN], 12)[MEAN].value
    assert float(mean) == pytest.approx(0.4078, rel=1e-12)


def test_the_derivative_of_a_quotient_keeps_its_far_tail(family_file):
    cdf = "Phi((x - m)/s)^4/(Phi((x - m)/s)^4 + (1 - Phi((x - m)/s))^4)"
    family = family_named(family_file(cdf=cdf, support=LINE, m="real", s="s > 0"))
    law = law_of(family, {"m": Fraction(0), "s": Fraction(1)}, 64)
    expected = mpmath.log(4 * mpmath.npdf(300) * mpmath.ncdf(-300) ** 3)
    assert float(law.pdf(flint.fmpq(300)).log()) == pytest.approx(float(expected), rel=1e-13)


def test_a_member_beyond_the_checker_does_not_refuse_the_family(family_file, monkeypatch):
    source = family_named(family_file(pdf="a*x^(a - 1)", support=[0, 1], a="a > 0")).source
    integrate, limit = quadrature.integrate, 4

    def failing(family, point, *rest):
        if point["a"] > limit:
            raise UndecidedError("It did not settle.")
        return integrate(family, point, *rest)

    monkeypatch.setattr(quadrature, "integrate", failing)
    assert "FAMILY" in admission.admit(source)
    limit = 0
    with pytest.raises(UndecidedError, match="cannot be checked"):
        admission.admit(source)


@pytest.mark.parametrize("order", [0, 1, -2.5, 3.773, 60])
@pytest.mark.parametrize("y", [0.5, 5, 50, 400, 9 + 4j])
def test_bessel_k(order, y):
    with flint.ctx.workprec(128):
        value = steep.bessel_k(acb(order), acb(y))
        assert value.overlaps(acb(y).bessel_k(order))
    assert value.rel_accuracy_bits() > 110


def test_erfc_keeps_its_digits_at_a_large_inexact_argument():
    with flint.ctx.workprec(256):
        value = steep.erfc(acb(arb(40).exp()))
        assert value.rel_accuracy_bits() > 100
        assert value.overlaps(acb(arb(40).exp().mid()).erfc())


def test_a_skewing_probability_does_not_hide_the_tail(family_file):
    skewing = "1 + sign(a*x)*betainc_regularized(1/2, n, 0, a^2*x^2/(1 + x^2 + a^2*x^2))"
    keys = {"support": LINE, "normalize": True, "n": "n > 0", "a": "real"}
    family = family_named(family_file(pdf=f"({skewing})/(1 + x^2)^((n + 1)/2)", **keys))
    assert [str(tail.growth) for tail in tails(family)] == ["1/n", "1/n"]


def test_a_light_last_piece_has_a_survival_function_that_does_not_cancel(family_file):
    pdf = "Piecewise((exp(-(log(x) + s)^2/2)/x, x <= 1), (exp(-s^2/2)/x^(s + 1), x > 1))"
    family = family_named(family_file(pdf=pdf, support=HALF, normalize=True, s="s > 0"))
    _, (_, sf) = closed_pieces(family)
    value = sf.xreplace({x: 2.0, family.symbols[0]: 10.0}).xreplace({sympy.pi: math.pi})
    expected = math.exp(-50) / (10 * 2**10 * math.sqrt(2 * math.pi))
    assert float(value) == pytest.approx(expected, rel=1e-9, abs=0)
