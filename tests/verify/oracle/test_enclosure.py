import math
from fractions import Fraction

import flint
import mpmath
import pytest
import sympy
from flint import arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import declare, family_named
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import integrate
from lmomforge.verify.oracle import asymptotes, convergence, double_integrals, enclosure, quadrature

y = sympy.Symbol("y", real=True)
INF = math.inf
MEAN = (Quantity("lambda", 1), (0, 0))
BUMP = "u + w*(tanh((u - 3/10)/w + 1) - tanh((u - 3/10)/w - 1))/2"


def read(text):
    return sympy.sympify(text, locals={"y": y}, rational=True)


def enclosed(text, low, high, digits=20):
    ends = (end if isinstance(end, float) else fmpq(end) for end in (low, high))
    return enclosure.integral(read(text), y, *ends, {}, digits)


def holds(ball, exact, digits):
    with flint.ctx.workprec(400):
        truth = arb(str(read(exact).evalf(100))) + arb(0, 1e-90)
        return ball.overlaps(truth) and ball.rad() < 10.0**-digits * max(1, float(abs(truth)))


@pytest.mark.parametrize(
    ("integrand", "low", "high", "exact"),
    [
        ("exp(-(y - 3000)**2)", 0, INF, "sqrt(pi)*(1 + erf(3000))/2"),
        ("1 + exp(-((y - 3/10)*10**5)**2)", 0, 1, "1 + sqrt(pi)/10**5"),
        ("y*exp(-(y - 700)**2/2)/sqrt(2*pi)", -INF, INF, "700"),
        ("1/y**2 + exp(-(y - 10**9)**2)", 1, INF, "1 + sqrt(pi)"),
        ("y**(-9/10)", 0, 1, "10"),
        ("log(-log(y))", 0, 1, "-EulerGamma"),
        ("(1 - (1 - y)**(1/3))**(-1/2)", 0, 1, "16/5"),
        ("tan(pi*(y - 1/2))*y*(1 - y)*(2*y - 1)", 0, 1, "3*zeta(3)/pi**3"),
        ("sqrt(1 - y**2)", 1, -1, "-pi/2"),
        ("1/(1 + y**2)", -INF, INF, "pi"),
        ("y/(exp(y) - 1)", 0, INF, "pi**2/6"),
        ("y*exp(-y - exp(-y))", -INF, INF, "EulerGamma"),
        ("exp(-log(y)**2/2)", 0, INF, "sqrt(2*pi*E)"),
        ("exp(-y**(1/5))", 0, INF, "120"),
        ("1/cosh(y)**2", -INF, INF, "2"),
        ("y*exp(-y**2/2)*(1 + erf(y/sqrt(2)))", -INF, INF, "sqrt(2)"),
        ("atan(y)/(1 + y**2)", 0, INF, "pi**2/8"),
        ("y*exp(-y**2)", -INF, INF, "0"),
        ("abs(y - 1/3)", 0, 1, "5/18"),
        ("Max(y, 1)*exp(-y)", 0, INF, "1 + 1/E"),
        ("Piecewise((y, y < 1/3), (exp(-y), True))", 0, INF, "1/18 + exp(-1/3)"),
    ],
)
def test_an_enclosure_holds_the_integral(integrand, low, high, exact):
    assert holds(enclosed(integrand, low, high), exact, 20)


@pytest.mark.parametrize(
    ("integrand", "low", "high"),
    [
        ("1/y", 0, 1),
        ("1/(y - 1/3)", 0, 1),
        ("sin(y)", 0, INF),
        ("y/(1 + y**2)", -INF, INF),
        ("exp(-y) + 1/10**60", 0, INF),
        ("exp(-y + y**2/10**30)", 0, INF),
        ("1/(y*(1 - log(y)))", 0, 1),
        ("sqrt(y - 1/2)", 0, 1),
    ],
)
def test_what_diverges_or_is_not_real_has_no_enclosure(integrand, low, high):
    assert enclosed(integrand, low, high, 10) is None


FACTORS = [
    *("y**2", "log(y)", "1/log(y)", "sqrt(y + 3)", "exp(sqrt(y))", "1 + sin(y)", "tanh(y)"),
    *("erfc(y/9)", "asinh(y)", "pi/2 - atan(y)", "1 - exp(-1/y)", "log(1 + 1/y)", "abs(y - 20)"),
    *("cosh(y/3)", "y**(1/y)", "floor(y)/y"),
]


@given(st.sampled_from(FACTORS), st.sampled_from(FACTORS), st.sampled_from([5, 30, 200]))
def test_the_bound_on_a_tail_is_never_below_it(first, second, cut):
    expression = read(f"({first})*({second})*exp(-y)")
    bound = asymptotes.beyond(expression, y, {}, fmpq(cut))
    function = sympy.lambdify(y, expression, "mpmath")
    part = sum(abs(function(mpmath.mpf(cut) + (i + 0.5) / 8)) for i in range(160)) / 8
    assert bound >= balls.from_mpmath(part * 0.99)
    assert bound.is_finite() or cut == 5


@pytest.mark.parametrize(
    ("name", "shapes", "quantity", "trim", "exact"),
    [
        ("gpd", {"k": "-3/10"}, "lambda2", (0, 0), "1/((7/10)*(17/10))"),
        ("gev", {"k": "0"}, "lambda1", (0, 0), "EulerGamma"),
        ("cauchy", {}, "lambda2", (1, 1), "18*zeta(3)/pi**3"),
        ("logistic", {}, "mu2", (0, 0), "pi**2/3"),
        ("normal", {}, "beta1", (0, 0), "1/(2*sqrt(pi))"),
        ("pe3", {"skew": "2"}, "lambda4", (0, 0), "1/12"),
        ("pe3", {"skew": "-2"}, "lambda3", (0, 0), "-1/6"),
        ("pe3", {"skew": "0"}, "lambda2", (0, 0), "1/sqrt(pi)"),
    ],
)
def test_moments_are_enclosed_from_the_declaration(name, shapes, quantity, trim, exact):
    request = (Quantity.named(quantity), trim)
    point = {key: Fraction(value) for key, value in shapes.items()}
    assert holds(enclosure.moments(family_named(name), point, [request], 25)[request], exact, 24)


def test_a_mean_that_does_not_exist_is_not_enclosed():
    assert enclosure.moments(family_named("cauchy"), {}, [MEAN], 10) is None


def test_an_interrupt_comes_out_of_the_integrator_as_it_was_raised():
    def integrand(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        integrate(integrand, 0, 1)


def narrow(quantile):
    return declare({"name": "narrow", "quantile": quantile, "parameters": {"w": "w > 0"}})


@pytest.mark.parametrize("width", ["1/2000", "1/1000000000000"])
@pytest.mark.parametrize(
    ("quantile", "mean"),
    [
        (BUMP, "1/2 + 2*({w})**2"),
        ("u + w*exp(-((u - 7/10)/w)^2)/2", "1/2 + sqrt(pi)*({w})**2/2"),
        ("z + w*exp(-((z - 3)/w)^2/2)", "({w})**2*exp(-9/(2 + 2*({w})**2))/sqrt(1 + ({w})**2)"),
    ],
)
def test_neither_route_steps_over_a_narrow_feature(quantile, mean, width):
    family, point, exact = narrow(quantile), {"w": Fraction(width)}, mean.format(w=width)
    assert holds(enclosure.moments(family, point, [MEAN], 32)[MEAN], exact, 32)
    with flint.ctx.workprec(200):
        found = balls.around(quadrature.integrate(family, point, [MEAN], 32)[MEAN], 32)
    assert holds(found, exact, 31)


def test_a_feature_far_in_a_heavy_tail_is_found():
    height = "(log(1 - u) + 69)/w"
    bump = f"exp(62)*w*(tanh({height} + 1) - tanh({height} - 1))/4"
    found = quadrature.integrate(
        narrow(f"(1 - u)^(-9/10) + {bump}"), {"w": Fraction(1, 1000)}, [MEAN], 15
    )
    # The bump is w^2 exp(62) in area, where the density is exp(-69).
    assert float(found[MEAN].value - 10) == pytest.approx(1e-6 * math.exp(-7), rel=1e-5)


@pytest.mark.parametrize("quantile", ["sinh(w*z)", "z + erf(w*z) - erfc(z) + tanh(z)"])
def test_a_parameter_of_many_digits_does_not_make_a_mean_diverge(quantile):
    assert convergence.converges(narrow(quantile), {"w": 1 + Fraction(1, 3**700)}, 1, (0, 0))


def test_the_double_integral_refuses_a_narrow_feature():
    margin = (narrow(BUMP), {"w": Fraction(1, 10_000)})
    with pytest.raises(UndecidedError, match="narrow"):
        double_integrals.correlation("pearson", margin, margin, 0.5)


def test_an_lmoment_that_is_0_on_each_side_of_the_median():
    request = (Quantity("lambda", 4), (0, 0))
    assert holds(enclosure.moments(family_named("uniform"), {}, [request], 30)[request], "0", 30)
