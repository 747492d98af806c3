"""Quantile functions and cdfs are taken as their authors print them."""

import re
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from scipy import integrate, special, stats

import lmomforge as lf
from lmomforge.derive.declare.family import declare
from lmomforge.derive.declare.variables import u
from lmomforge.verify.checks import inversion
from lmomforge.verify.oracle.declared import Quantile

pytestmark = pytest.mark.usefixtures("in_process")

TRANSMUTED = "(1 + L)*(1 - exp(-x)) - L*(1 - exp(-x))^2"
TRIANGULAR = "Piecewise((sqrt(c*u), u < c), (1 - sqrt((1 - c)*(1 - u)), True))"
LINDLEY = "-1 - 1/t - LambertW((1 + t)*(u - 1)*exp(-1 - t), -1)/t"


def domains(text):
    return {re.search("[a-zA-Z]+", part)[0]: part for part in text.split(", ") if part}


def family(key, text, domain=""):
    return declare({"name": "mine", key: text, "parameters": domains(domain)})


def from_survival(sf):
    """lambda1 and lambda2 of a positive variable."""
    parts = (sf, lambda y: sf(y) * (1 - sf(y)))
    return [integrate.quad(part, 0, 200, points=[1, 10], epsrel=1e-13)[0] for part in parts]


def alpha_power(a):
    return from_survival(lambda y: a * -np.expm1(-np.exp(-y) * np.log(a)) / (a - 1))


def transmuted(L):
    # The mixture of an exponential and one of twice its rate.
    return [1 - L / 2, 1 / 2 - L / 6 - L**2 / 12]


def linear_failure_rate(b):
    return from_survival(lambda y: np.exp(-y - b * y**2 / 2))


def triangular(c):
    return [(1 + c) / 3, (2 - c + c**2) / 15]


# The key, the formula, the domain, and members with their first two L-moments.
ROWS = {
    "alpha power": (
        "cdf", "(a^(1 - exp(-x)) - 1)/(a - 1)", "a >= 1", {(1,): [1, 1 / 2], (3,): alpha_power(3)},
    ),
    "exponential-Poisson": (
        "quantile", "-log(log(1 - u + u*exp(-h))/h + 1)", "h > 0",
        {(h,): from_survival(lambda y, h=h: np.expm1(h * np.exp(-y)) / np.expm1(h))
         for h in (1e-9, 2, 60)},
    ),
    "transmuted": (
        "cdf", TRANSMUTED, "-1 <= L <= 1", {(L,): transmuted(L) for L in (-1, 0, 0.5, 1)},
    ),
    "linear failure rate": (
        "cdf", "1 - exp(-x - b*x^2/2)", "b >= 0", {(b,): linear_failure_rate(b) for b in (0, 2)},
    ),
    "double gamma": (
        "quantile", {"left": "-gammaincinv(a, 1 - 2*u)", "right": "gammaincinv(a, 2*u - 1)"},
        "a > 0", {(1,): [0, 3 / 4], (2,): [0, 11 / 8]},
    ),
    "two powers": (
        "quantile", "u + (1 - u)^(-a) - (1 - u)^(-b)", "a >= b, b > 0",
        {(0.5, 0.25): [1 / 2 + 2 - 4 / 3, 1 / 6 + 2 / 3 - 4 / 21], (3, 3): [1 / 2, 1 / 6]},
    ),
    "a kink beyond the range": (
        "quantile", "-((u - 2)^2)^(1/4)", "",
        {(): [(2 - 4 * 2**0.5) / 3, 6 / 5 - 4 * 2**0.5 / 5]},
    ),
    "triangular": (
        "quantile", TRIANGULAR, "0 <= c <= 1", {(c,): triangular(c) for c in (0, 0.25, 1)},
    ),
    "Lindley": (
        "quantile", LINDLEY, "t > 0",
        {(2,): from_survival(lambda y: (1 + 2 * y / 3) * np.exp(-2 * y))},
    ),
    "a formula for each sign": (
        "quantile", "Piecewise(((1 - u)^(-a), a > 0), (u^2 - a*u, True))", "a < 1",
        {(0.5,): [2, 2 / 3], (0,): [1 / 3, 1 / 6], (-3,): [11 / 6, 2 / 3]},
    ),
    "special constants": (
        "quantile", "u*besselk(1, a) + LambertW(a) + max(a, 2)", "a > 0",
        {(3,): [special.k1(3) / 2 + special.lambertw(3).real + 3, special.k1(3) / 6]},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", ROWS)
def test_the_lmoments(family_file, name):
    key, text, domain, members = ROWS[name]
    written = {} if key == "quantile" else {key: text}
    path = family_file(None if written else text, **written, **domains(domain))
    for values, expected in members.items():
        shapes = dict(zip(domains(domain), values, strict=True))
        near = pytest.approx(expected, rel=1e-10, abs=1e-12)
        assert list(lf.distribution(path, **shapes).lmoments(2).lambdas) == near
    exact = lf.reference(path, order=2, digits=14, **shapes)
    assert [float(exact[f"lambda{r}"]) for r in (1, 2)] == near


CANCELLING = [
    "-log(1 + log(1 - u^(1/a)*(1 - exp(-b)))/b)",
    "(-log(1 - u^(1/a)/(u^(1/a) + (1 - u)^(1/a))))^(1/b)",
    "-log(1 - (4/3 - sqrt(16/9 - 4*u/3))*3/2)*a/b",
    "(-log(1 - 2/pi*asin(u)))^(a/b)",
    "erfinv(2*(a*u/(1 - (1 - a)*u))^b - 1)",
]


@pytest.mark.parametrize("text", CANCELLING)
def test_both_tails_keep_their_digits(family_file, text):
    """Against the formula as it is written, at a precision that outlasts the cancellation."""
    shapes = {"a": Fraction(3, 8), "b": Fraction(5, 2)}
    written = sympy.sympify(text).subs(shapes)
    exact = sympy.lambdify(sympy.Symbol("u"), written, "mpmath")
    d = lf.distribution(family_file(text, a="a > 0", b="b > 0"), **shapes)
    checker = Quantile(family("quantile", text, "a > 0, b > 0"), shapes, 96)
    with mpmath.workdps(250):
        for distance in (1, 20, 130):
            tail = 1 / (1 + mpmath.exp(distance))
            for side, level in enumerate((tail, 1 - tail)):
                value = (d.isf if side else d.ppf)(float(tail))
                assert abs(value / exact(level) - 1) < 1e-12
                assert abs(checker.value(side, checker.point(distance)) / exact(level) - 1) < 1e-22


def test_a_product_that_is_zero_at_the_median(family_file):
    d = lf.distribution(family_file("(2*u - 1)/sqrt(2*u*(1 - u))"))
    assert d.ppf(0.9) == pytest.approx(stats.t(2).ppf(0.9), rel=1e-10)


def test_a_steep_step_is_real():
    step = family("quantile", "exp(-exp((1/2 - u)/w))", "w > 0")
    checker = Quantile(step, {"w": Fraction(1, 10**4)}, 96)
    values = [checker.value(side, checker.point(y)) for side, y in ((0, 3), (0, 0), (1, 3))]
    assert values == pytest.approx([0, np.exp(-1), 1])


@pytest.mark.parametrize(
    ("key", "text", "domain", "support"),
    [
        ("cdf", TRANSMUTED, "-1 <= L <= 1", ("0", "inf")),
        ("cdf", "1 - (1 + t + t*x)/(1 + t)*exp(-t*x)", "t > 0", ("0", "inf")),
        ("sf", "(1 + b*x^a/(b + 1))*exp(-b*x^a)", "a > 0, b > 0", ("0", "inf")),
        ("cdf", "1 - exp(-b*x - a*(exp(x) - 1))", "a > 0, b > 0", ("0", "inf")),
        ("cdf", "(1 - (m/x)^a)*(1 + (m/x)^a/2)", "a > 0, m > 0", ("m", "inf")),
        ("cdf", "(2*x - x^2)^a", "a > 0", ("0", "1")),
        ("cdf", "1 - (x - 1)^2", "", ("0", "1")),
    ],
)
def test_a_cdf_is_inverted_on_its_support(key, text, domain, support):
    found = family(key, text, domain)
    point = {symbol.name: sympy.Rational(2 + i, 5) for i, symbol in enumerate(found.symbols)}
    place = found.sides[0].xreplace({s: point[s.name] for s in found.symbols}).subs(u, 0.25)
    level = sympy.sympify(text).subs(point).subs("x", place).evalf()
    assert found.density.support == support and place > sympy.sympify(support[0]).subs(point)
    assert level == pytest.approx(0.25 if key == "cdf" else 0.75)


def test_a_root_holds_where_the_leading_coefficient_vanishes():
    found = family("cdf", TRANSMUTED, "-1 <= L <= 1")
    assert sympy.simplify(found.sides[0].subs(*found.symbols, 0) + sympy.log(1 - u)) == 0


def test_a_cdf_with_no_inverse_gets_its_support():
    cardioid = family("cdf", "(x + 2*r*sin(x))/(2*pi)", "0 <= r <= 1/2")
    assert (cardioid.density.support, cardioid.text) == (("0", "2*pi"), "")
    signed = family("cdf", "exp(-(1 + k*x)^(-1/k))*(3 - exp(-(1 + k*x)^(-1/k)))/2", "k real")
    for k, ends in ((2, (-sympy.S.Half, sympy.oo)), (-2, (-sympy.oo, sympy.S.Half))):
        point = signed.point({"k": Fraction(k)})
        (piece,) = signed.density.pieces_at(point)
        assert tuple(end.xreplace(point) for end in piece[:2]) == ends


@pytest.mark.parametrize(
    ("text", "peer"),
    [
        (
            "Piecewise((a*log((1 + a^2)/a^2*u), u <= a^2/(1 + a^2)),"
            " (-log((1 + a^2)*(1 - u))/a, u > a^2/(1 + a^2)))",
            stats.laplace_asymmetric(3),
        ),
        ("betaincinv(a, 2, u)", stats.beta(3, 2)),
        ("sign(u - 1/2)*sqrt(a*(1/betaincinv(a/2, 1/2, 2*min(u, 1 - u)) - 1))", stats.t(3)),
        ("(1 - log(1 - u))/a - LambertW(exp(1/a)/a*(1 - u)^(-1/a))", None),
    ],
)
def test_a_quantile_is_inverted_piece_by_piece(text, peer):
    found = family("quantile", text, "a > 0")
    point = found.point({"a": Fraction(3)})
    for place in (sympy.Rational(1, 5), sympy.Rational(4, 5)):
        pieces = [[part.xreplace(point) for part in p] for p in found.density.pieces_at(point)]
        (pdf,) = (pdf for low, high, pdf, *_ in pieces if low < place < high)
        y = float(place)
        makeham = (3 + np.exp(y)) * np.exp(-3 * y - np.expm1(y))
        value = pdf.xreplace(dict.fromkeys(pdf.free_symbols, place))
        assert float(value) == pytest.approx(peer.pdf(y) if peer else makeham, rel=1e-12)


@pytest.mark.parametrize(
    ("key", "text", "domain"),
    [
        ("quantile", "-sign(u - 1/2)*log(2*min(u, 1 - u))", ""),
        ("quantile", "Piecewise(((u^k - (1 - u)^k)/k, k != 0), (log(u/(1 - u)), True))", "k real"),
        ("sf", "exp(-x^a)", "a > 0"),
    ],
)
def test_what_is_smooth_on_each_side_needs_no_density(key, text, domain):
    found = family(key, text, domain)
    assert found.density is None and not found.sides[0].has(sympy.Piecewise, sympy.Min)


def test_a_wrong_inverse_of_a_kinked_quantile_is_caught():
    found = family("quantile", TRIANGULAR, "0 <= c <= 1")
    inversion.check(found, {"c": Fraction(1, 3)})
    wrong = found.density.mapped(lambda part: part.subs(*found.symbols, sympy.S.Half))
    with pytest.raises(lf.Error, match="does not undo its Q"):
        inversion.check(replace(found, density=wrong), {"c": Fraction(1, 3)})


@pytest.mark.parametrize(
    ("key", "text", "domain", "message"),
    [
        ("quantile", "max(z, 0)", "", "constant from z = -inf to 0, which is a point mass"),
        ("quantile", "Piecewise((u, u < 1/3), (u - 1/100, True))", "", "jumps down to 0.3233"),
        ("quantile", "u^a + LambertW(u) + max(u - 1/3, 0)", "a > 0", "from u = 0 to 1/3 this one"),
        ("quantile", "Piecewise(((u^k - 1)/k, k != 0), (u, True))", "k real", "not the limit"),
        ("cdf", "exp(-x)", "", "If it is the survival function"),
        ("cdf", "exp(-x^2)", "", "If it is the survival function"),
        ("cdf", "(1 - exp(-x))/2", "", "does not run from 0 to 1"),
    ],
)
def test_what_is_refused(family_file, key, text, domain, message):
    written = {} if key == "quantile" else {key: text}
    with pytest.raises(lf.Error, match=message):
        lf.distribution(family_file(None if written else text, **written, **domains(domain)))


def test_tukeys_lambda_is_the_logistic_at_zero():
    tukey = lf.family(name="tukey", quantile="(u^a - (1 - u)^a)/a", parameters={"a": "real"})
    member = lf.distribution(tukey, a=0)
    assert member.pdf(0) == pytest.approx(1 / 4, rel=1e-14)
    assert member.lmoments().tau(4) == pytest.approx(1 / 6, rel=1e-14)
    assert lf.reference(tukey, a=0, digits=10)["tau4"] == "0.1666666667"
