"""The generated logarithms of densities as papers print them, against 400 digits of the same."""

# ruff: noqa: E501

import mpmath
import numpy as np
import pytest
import sympy

from lmomforge.derive.declare.family import declare
from lmomforge.derive.declare.variables import x
from lmomforge.derive.emit import package
from lmomforge.derive.formulas import facts
from lmomforge.derive.numeric import stable_moments
from lmomforge.derive.tails.density import pieces_with_limits
from lmomforge.generated import _special
from lmomforge.generated._primitives import Place

HALF, WHOLE, UNIT = ["0", "inf"], ["-inf", "inf"], ["0", "1"]
NEAR, FAR = (-200, -30, -6, -1, 0.5, 2, 3.5), (12, 40, 200)
KUMARASWAMY_G = "a*b*({g})*({G})^(a - 1)*(1 - ({G})^a)^(b - 1)"
SHAPES = {"a": 0.4, "b": 0.3}


def family_of(key, text, support, shapes, **domains):
    parameters = {name: f"{name} > 0" for name in shapes} | domains
    return declare({"name": "f", key: text, "support": support, "parameters": parameters})


@pytest.fixture
def pieces_of(monkeypatch):
    """The generated pieces of a family. Its closed moments are left out, since they take time."""
    monkeypatch.setattr(package, "family_named", lambda family: family)
    monkeypatch.setattr(stable_moments, "lmoments_routine", lambda *_: None)
    monkeypatch.setattr(stable_moments, "moments_routine", lambda *_: None)

    def pieces(family):
        module = {"__package__": "lmomforge.generated"}
        exec(package.family_file(family)["f.py"], module)  # noqa: S102
        return module["FAMILY"].density.pieces

    with np.errstate(all="ignore"), mpmath.workdps(400):
        yield pieces


def place(low, high, y):
    grown = mpmath.exp(y)
    if mpmath.isinf(low):
        at = mpmath.sinh(y) if mpmath.isinf(high) else high - 1 / grown
    else:
        at = low + (grown if mpmath.isinf(high) else (high - low) * grown / (1 + grown))
    forms = [at, at - low, high - at]
    forms += [mpmath.log(abs(form)) for form in (*forms[1:], at)]
    return at, Place(*(np.array([float(form)]) for form in forms))


# fmt: off
CASES = {
    "Kumaraswamy-Lomax": ("pdf", KUMARASWAMY_G.format(g="(1 + x)^(-2)", G="1 - 1/(1 + x)"), HALF, SHAPES, {}, NEAR + FAR),
    "Kumaraswamy-Weibull": ("pdf", KUMARASWAMY_G.format(g="2*x*exp(-x^2)", G="1 - exp(-x^2)"), HALF, SHAPES, {}, NEAR[:-1]),
    "Kumaraswamy-Cauchy": ("cdf", "1 - (1 - (1/2 + atan(x)/pi)^a)^b", WHOLE, SHAPES, {}, NEAR + FAR),
    "odd log-logistic normal": ("cdf", "Phi(x)^a/(Phi(x)^a + (1 - Phi(x))^a)", WHOLE, {"a": 0.3}, {}, (-4, -1, 0.5, 4)),
    "Kumaraswamy": ("pdf", "a*b*x^(a - 1)*(1 - x^a)^(b - 1)", UNIT, SHAPES, {}, NEAR + FAR),
    "Marshall-Olkin": ("sf", "a*exp(-x)/(1 - (1 - a)*exp(-x))", HALF, {"a": 1e-9}, {}, NEAR),
    "transmuted, at its edge": ("cdf", "(1 + p)*(1 - (1 + x)^(-a)) - p*(1 - (1 + x)^(-a))^2", HALF, {"a": 1.5, "p": 1}, {"p": "-1 <= p <= 1"}, NEAR + FAR),
    "cancelling twice": ("cdf", "(1 - (1 + x)*exp(-x))^a", HALF, {"a": 0.3}, {}, NEAR),
    "a root that cancels": ("cdf", "1/2 + x/(2*sqrt(2 + x^2))", WHOLE, {}, {}, NEAR + FAR),
    "a sine": ("pdf", "sin(pi*x)^(-a)", UNIT, {"a": 0.5}, {}, NEAR + FAR),
    "a cosine": ("pdf", "(1 + cos(x))/(2*pi)", ["-pi", "pi"], {}, {}, NEAR + FAR),
    "a logarithm at 1": ("pdf", "log(x)^(b - 1)/x^2", ["1", "inf"], {"b": 0.3}, {}, NEAR + FAR),
    "a weight of 0": ("pdf", "p/(1 + x)^2 + (1 - p)*exp(-x)", HALF, {"p": 0}, {"p": "0 <= p <= 1"}, NEAR + FAR),
    "near 0/0": ("cdf", "(a^(1 - exp(-x)) - 1)/(a - 1)", HALF, {"a": 1 + 2**-30}, {}, NEAR),
    "at 0/0": ("pdf", "a*b/(b - a)*(exp(-a*x) - exp(-b*x))", HALF, {"a": 2, "b": 2}, {}, NEAR),
    "large shapes": ("pdf", "(1 + x^2/a)^(-(a + 1)/2)/(sqrt(a)*beta(a/2, 1/2))", WHOLE, {"a": 1e12 + 0.5}, {}, (-2, 0.5, 2)),
    "Mills' ratio": ("pdf", "exp(x^2/2)*erfc(x/sqrt(2))/(1 + x)", HALF, {}, {}, NEAR + FAR[:1]),
}
# fmt: on


@pytest.mark.parametrize("name", CASES)
def test_digits_are_kept_and_sizes_are_honest(name, pieces_of):
    key, text, support, shapes, domains, places = CASES[name]
    family = family_of(key, text, support, shapes, **domains)
    columns = [np.array([float(shapes[p.name])]) for p in family.parameters]
    point = {symbol: sympy.Rational(shapes[symbol.name]) for symbol in family.symbols}
    pairs = zip(pieces_with_limits(family), pieces_of(family), strict=True)
    ((piece, code),) = (pair for pair in pairs if np.less(*pair[1].ends(*columns)))
    formulas = {code.log_pdf: piece.pdf}
    if piece.cdf is not None:
        formulas |= {code.log_cdf: piece.cdf, code.log_sf: 1 - piece.cdf}
    ends = [mpmath.mpf(float(end) if end.is_infinite else end.evalf(400)) for end in piece[:2]]
    for routine, formula in formulas.items():
        exact = sympy.lambdify([x, *point], formula, "mpmath")
        for y in places:
            at, forms = place(*ends, y)
            truth = float(mpmath.log(exact(at, *map(mpmath.mpf, point.values()))))
            value, size = (np.ravel(part)[0] for part in routine(forms, *columns))
            assert abs(value - truth) <= 4 * 2**-53 * size + 1e-300, (routine.__name__, y)
            assert size < 200 * (30 + abs(truth) + abs(y)), (routine.__name__, y)


def test_beyond_the_range_of_doubles(pieces_of):
    text = KUMARASWAMY_G.format(g="(1 + x)^(-2)", G="1 - 1/(1 + x)")
    (heavy,) = pieces_of(family_of("pdf", text, HALF, SHAPES))
    (light,) = pieces_of(family_of("pdf", "exp(x - exp(x) + 1)", HALF, {}))
    logs, ends = np.array([-1e5, 1e5]), np.array([0, np.inf])
    forms = Place(ends, ends, np.inf, logs, np.inf, logs)
    expected = np.log(0.12) + np.array([0.6e5, -1.3e5 - 0.7 * np.log(0.4)])
    np.testing.assert_allclose(heavy.log_pdf(forms, 0.4, 0.3).value, expected, rtol=1e-15)
    assert light.log_pdf(forms).value.tolist() == [0, -np.inf]


def test_a_negative_density_has_no_logarithm(pieces_of):
    (piece,) = pieces_of(family_of("pdf", "1 + p*(2*x - 1)", UNIT, {}, p="real"))
    forms = place(mpmath.mpf(0), mpmath.mpf(1), -3)[1]
    assert np.isnan(piece.log_pdf(forms, np.array([0.5, 2])).value).tolist() == [False, True]


def _scaled(function, way):
    return lambda *at: mpmath.log(function(*at)) + way * at[-1]


@pytest.mark.parametrize(
    ("name", "orders", "exact"),
    [
        ("log_gamma_p", (7.5,), _scaled(lambda a, y: mpmath.gammainc(a, 0, y, True), 0)),
        ("log_gamma_q", (0.3,), _scaled(lambda a, y: mpmath.gammainc(a, y, regularized=True), 0)),
        ("log_bessel_i", (0,), _scaled(mpmath.besseli, -1)),
        ("log_bessel_i", (500.5,), _scaled(mpmath.besseli, -1)),
        ("log_bessel_k", (1e-5,), _scaled(mpmath.besselk, 1)),
        ("log_bessel_k", (-40.5,), _scaled(mpmath.besselk, 1)),
        ("log_expint", (-2.5,), _scaled(mpmath.expint, 1)),
        ("log_expint", (1 + 1e-7,), _scaled(mpmath.expint, 1)),
        ("log_hyp1f1", (20.5, 7), _scaled(mpmath.hyp1f1, -1)),
        ("log_erfcx", (), lambda y: mpmath.log(mpmath.erfc(y)) + y**2),
    ],
)
def test_special_functions_where_scipys_underflow(name, orders, exact):
    logs = np.array([-800, -20, -0.5, 2, 6.5, 9.3, 25])
    with np.errstate(all="ignore"), mpmath.workdps(50):
        found = getattr(_special, name)(*orders, np.exp(logs), logs)
        truth = [float(exact(*map(mpmath.mpf, orders), mpmath.exp(log))) for log in logs]
    np.testing.assert_allclose(found, truth, rtol=1e-13, atol=1e-14)


@pytest.mark.parametrize(("a", "b"), [(0.001, 4.1), (4.1, 0.001), (200.5, 0.5)])
def test_the_incomplete_beta_at_both_ends(a, b):
    logits = np.array([-800, -40, -1, 1, 40, 800])
    with np.errstate(all="ignore"), mpmath.workdps(380):
        found = _special.log_beta_i(a, b, -np.logaddexp(0, -logits), -np.logaddexp(0, logits))
        levels = (1 / (1 + mpmath.exp(-int(logit))) for logit in logits)
        truth = [float(mpmath.log(mpmath.betainc(a, b, 0, y, regularized=True))) for y in levels]
    np.testing.assert_allclose(found, truth, rtol=1e-12, atol=1e-300)


@pytest.mark.parametrize(
    ("text", "support", "domains", "laws"),
    [
        (
            "exp(-(x - m)^2/(2*a))",
            WHOLE,
            {"m": "real", "a": "a > 0"},
            [("shift", ("m",), {}, "1"), ("stretch", ("a",), {"m": 0}, "1/2")],
        ),
        ("exp(-(log(x) - m)^2/2)/x", HALF, {"m": "real"}, [("exponent", ("m",), {}, "1")]),
        (
            "x^(b - 1)*exp(-a*x^b)",
            HALF,
            {"a": "a > 0", "b": "b > 0"},
            [("stretch", ("a",), {}, "-1/b")],
        ),
        ("1/x^3", ["a", "inf"], {"a": "a > 0"}, [("stretch", ("a",), {}, "1")]),
        ("exp(-a*x)", ["1", "inf"], {"a": "a > 0"}, []),
        ("(1 + x)*exp(-a*x)", HALF, {"a": "a > 0"}, []),
    ],
)
def test_parameters_that_repeat_loc_or_scale(text, support, domains, laws):
    found = facts.laws(family_of("pdf", text, support, {}, **domains))
    assert [(*law[:3], str(law.rate)) for law in found] == laws


def test_symmetric_members_and_idle_parameters():
    text = "p*exp(-(x - m)^2/2) + (1 - p)*exp(-abs(x))"
    family = family_of("pdf", text, WHOLE, {}, p="0 <= p <= 1", m="real")
    p, m = family.symbols
    assert facts.symmetric(family) == sympy.Eq(p, 0) | sympy.Eq(m, 0)
    assert facts.free_of(family, m) == sympy.Eq(p, 0)
    assert facts.free_of(family, p) is sympy.false


def test_a_steep_step_is_not_taken_for_a_polynomial_of_high_degree(pieces_of):
    text = "exp(-x) + 100*(tanh((x - a)/0.001) - tanh((x - a - 0.01)/0.001))"
    (piece,) = pieces_of(family_of("pdf", text, HALF, {"a": 1}))
    forms = place(mpmath.mpf(0), mpmath.inf, 0)[1]
    expected = np.log(np.exp(-1) + 200 * np.tanh(5))
    np.testing.assert_allclose(piece.log_pdf(forms, 0.995).value, expected, rtol=1e-12)
    # Away from the bump, its two steps must not drown the rest.
    value, size = piece.log_pdf(forms, 4.273)
    assert np.all(abs(value + 1) < 1e-15) and np.all(size < 100)
