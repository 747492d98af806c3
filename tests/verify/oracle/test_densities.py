"""The oracle on densities: known values, and members that a plain rule gets wrong."""

from fractions import Fraction

import flint
import pytest
import sympy
from flint import arb, fmpq

import lmomforge as lf
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import declare, family_named
from lmomforge.errors import NoMomentError, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import (
    analytic,
    convergence,
    double_integrals,
    enclosure,
    quadrature,
    special_bounds,
    steep,
    symmetry,
)
from lmomforge.verify.oracle.law import law_of

NAMES = ("lambda1", "lambda2", "tau3", "tau4")
KNOWN = [
    (
        "gamma",
        {"a": "2.5"},
        (0, 0),
        (
            "2.50000000000000000000000000000",
            "0.848826363156775124100713404653",
            "0.209283440773197536669681955815",
            "0.137256428310425417130176254418",
        ),
    ),
    (
        "gamma",
        {"a": "0.01"},
        (0, 0),
        (
            "0.0100000000000000000000000000000",
            "0.00986392611973709543623947564027",
            "0.973121755066600193980075648098",
            "0.934519139657218095290999147177",
        ),
    ),
    (
        "beta",
        {"a": "2", "b": "5"},
        (0, 0),
        (
            "0.285714285714285714285714285714",
            "0.0899100899100899100899100899101",
            "0.122291021671826625386996904025",
            "0.0897159779243505182393323462108",
        ),
    ),
    (
        "student_t",
        {"nu": "5"},
        (0, 0),
        ("0", "0.691991361655588806852408157615", "0", "0.193622091732215968398577164973"),
    ),
    (
        "inverse_gaussian",
        {"lam": "2"},
        (0, 0),
        (
            "1.00000000000000000000000000000",
            "0.352683608527778083556999519495",
            "0.310185785407574997694404863734",
            "0.185474087600424691419298567134",
        ),
    ),
    (
        "lindley",
        {"theta": "0.5"},
        (0, 0),
        (
            "3.33333333333333333333333333333",
            "1.44444444444444444444444444444",
            "0.257359924026590693257359924027",
            "0.139363722697056030389363722697",
        ),
    ),
    (
        "rice",
        {"nu": "2"},
        (0, 0),
        (
            "2.27238342806874252281863150484",
            "0.518123758504260204241879270641",
            "0.0326411175686781837978353370398",
            "0.109324685934387312892436052304",
        ),
    ),
    (
        "skew_normal",
        {"alpha": "3"},
        (0, 0),
        (
            "0.756939756606048014474144856710",
            "0.363700043851437969488094991130",
            "0.118825452655263055056375830472",
            "0.124550095940457406208051392337",
        ),
    ),
    (
        "generalized_gamma",
        {"a": "2", "c": "0.7"},
        (0, 0),
        (
            "3.07414280042483081645058987527",
            "1.52423183144210718712682722101",
            "0.358115626072609884071896501298",
            "0.193538939181604194095584007525",
        ),
    ),
    (
        "gb2",
        {"a": "2", "p": "1.5", "q": "0.8"},
        (0, 0),
        (
            "2.89944852191958223005869551746",
            "1.63699505493563058986884229476",
            "0.619929366149517823612238860272",
            "0.495904440657292349560699936292",
        ),
    ),
    (
        "gamma",
        {"a": "2.5"},
        (1, 1),
        (
            "2.32235469809955038966867238553",
            "0.439391692976488853228016227759",
            "0.133166052435856790575156876599",
            "0.0689819208943739401685679111265",
        ),
    ),
    (
        "gamma",
        {"a": "2.5"},
        (Fraction(1, 2), Fraction(3, 2)),
        (
            "1.79958130541633707837424151947",
            "0.392593358072029172359543973875",
            "0.0783908932559445110421847937312",
            "0.0574531929494997566552560413689",
        ),
    ),
    (
        "student_t",
        {"nu": "0.5"},
        (2, 2),
        ("0", "1.05322777103766276105745132320", "0", "0.545623038352939358521506508989"),
    ),
    (
        "gb2",
        {"a": "2", "p": "1.5", "q": "0.4"},
        (0, 1),
        (
            "3.00737459994168394443785354197",
            "1.95799585559667365279957536014",
            "0.669095767367993305786312118700",
            "0.559896941656817869244231277122",
        ),
    ),
]
LINE, HALF, UNIT = ["-inf", "inf"], ["0", "inf"], ["0", "1"]


@pytest.fixture(autouse=True)
def _precision():
    with flint.ctx.workprec(400):
        yield


def density(text, support, key="pdf", **keys):
    return declare({"name": "trial", key: text, "support": support, **keys}, text)


def exact(shapes):
    return {name: Fraction(value) for name, value in shapes.items()}


def number(text):
    return arb(analytic.constant(sympy.sympify(text, rational=True), {}))


def integrated(family, name, trim=(0, 0), digits=25, **shapes):
    request = Quantity.named(name), trim
    found = quadrature.integrate(family, exact(shapes), [request], digits)
    return balls.from_mpmath(found[request].value)


@pytest.mark.parametrize(("name", "shapes", "trim", "expected"), KNOWN)
def test_known_values(name, shapes, trim, expected):
    requests = [(Quantity.named(quantity), trim) for quantity in NAMES]
    found = quadrature.integrate(family_named(name), exact(shapes), requests, 38)
    for request, text in zip(requests, expected, strict=True):
        ctx, value = found[request].value.context, found[request].value
        assert abs(value) < 1e-38 if text == "0" else ctx.nstr(value, 30, strip_zeros=False) == text
    given = lf.reference(name, trim=trim, order=4, digits=30, **shapes)
    assert tuple(given[quantity] for quantity in NAMES) == expected


BUMP = "exp(-((x - {})/{})^2/2)/{}/sqrt(2*pi)"
HARD = {
    "a distant, narrow component": (
        density(
            f"exp(-x^2/2)/sqrt(2*pi) + 1e-12*{BUMP.format(1e6, 1e-9, 1e-9)}", LINE, normalize=True
        ),
        "mean",
        (0, 0),
        "1e-6/(1 + 1e-12)",
    ),
    "a component too light to show in the mass": (
        density(f"exp(-x) + 1e-60*{BUMP.format(1e60, 1e30, 1e30)}", HALF),
        "mean",
        (0, 0),
        "2",
    ),
    "a spike within the bulk, multiplied out": (
        density(
            "1 + a*exp(-a^2*(x^2 - 0.6*x + 0.09))/sqrt(pi)",
            UNIT,
            parameters={"a": "a > 0"},
            normalize=True,
        ),
        "mean",
        (0, 0),
        "0.4",
    ),
    "a narrow gamma component": (
        density(
            "exp(-x) + sqrt(a)^a*x^(a - 1)*exp(-sqrt(a)*x)/gamma(a)",
            HALF,
            normalize=True,
            parameters={"a": "a > 0"},
        ),
        "mean",
        (0, 0),
        "5000.5",
    ),
    "a window between two steps": (
        density("1 + 1e6*(tanh(1e9*(x - 0.7)) - tanh(1e9*(x - 0.700001)))/2", UNIT, normalize=True),
        "mean",
        (0, 0),
        "0.60000025",
    ),
    "a rational spike": (
        density("1 + 2e-60/pi/((x - 0.3)^2 + 1e-40)^2", UNIT, normalize=True),
        "mean",
        (0, 0),
        "0.4",
    ),
    "a gap and kinks": (
        density("Piecewise((1/2, x < 1), (0, x < 2), (1/2, x < 3))", ["0", "3"]),
        "lambda2",
        (0, 0),
        "7/12",
    ),
    "a singular end that cancels": (
        density("(1 - exp(-x))^0.001", HALF, "cdf"),
        "mean",
        (0, 0),
        "polygamma(0, 1.001) + EulerGamma",
    ),
    "two singular ends, one inside a power": (
        density("1 - (1 - x^3)^0.001", UNIT, "cdf"),
        "mean",
        (0, 0),
        "gamma(4/3)*gamma(1.001)/gamma(4/3 + 0.001)",
    ),
    "an end that is irrational": (
        density("1/(pi*sqrt(2 - x^2))", ["-sqrt(2)", "sqrt(2)"]),
        "variance",
        (0, 0),
        "1",
    ),
    "a tail that cancels": (
        density("2*(1 - Phi(x))*sqrt(pi/2)", HALF),
        "mean",
        (0, 0),
        "sqrt(2*pi)/4",
    ),
    "0/0 at a node": (
        density("2*x/(pi^2*sinh(x))", LINE),
        "variance",
        (0, 0),
        "pi**2/2",
    ),
    "a logarithmic pole of a special function": (
        density("besselk(0, abs(x))/pi", LINE),
        "kurtosis",
        (0, 0),
        "6",
    ),
    "a hair from having no mean": (
        density("(1 + x)^(-1 - 1e-20)", HALF, "sf"),
        "lambda1",
        (0, 0),
        "1e20",
    ),
    "a hair from the edge at a trim": (
        density("(1 + x)^(-0.5 - 1e-12)", HALF, "sf"),
        "lambda1",
        (0, 1),
        "5e11",
    ),
    "the same below": (
        density("(1 - x)^(-0.25 - 1e-6)", ["-inf", "0"], "cdf"),
        "lambda1",
        (3, 0),
        "-250000",
    ),
    "a tiny scale far from 0": (
        density(BUMP.format(1e9, 1e-20, 1e-20), LINE),
        "lambda2",
        (0, 0),
        "1e-20/sqrt(pi)",
    ),
    "a high order": (density("exp(-x)", HALF), "lambda40", (0, 0), "1/1560"),
    "a high trim": (density("exp(-x)", HALF), "lambda1", (0, 100), "1/101"),
}


@pytest.mark.parametrize("case", HARD)
def test_hard_members(case):
    family, name, trim, expected = HARD[case]
    found = integrated(family, name, trim, **{p.name: 10**8 for p in family.parameters})
    assert abs(found / number(expected) - 1) < 1e-25


@pytest.mark.parametrize(
    ("name", "shapes", "quantity", "expected"),
    [
        ("gamma", {"a": "1e-12"}, "lambda2", "gamma(1/2 + 1e-12)/gamma(1e-12)/sqrt(pi)"),
        ("gamma", {"a": "1e20"}, "skew", "2e-10"),
        ("beta", {"a": "3", "b": "1e-9"}, "variance", "3e-9/(3 + 1e-9)**2/(4 + 1e-9)"),
        ("pe3", {"skew": "-30"}, "kurtosis", "1350"),
        ("pe3", {"skew": "1e-8"}, "skew", "1e-8"),
    ],
)
def test_extreme_shapes(name, shapes, quantity, expected):
    found = integrated(family_named(name), quantity, digits=35, **shapes)
    assert abs(found / number(expected) - 1) < 1e-25


def test_a_tail_that_is_far_below_its_density():
    law = law_of(density("exp(-x^(-14))", HALF, "cdf"), {}, 32)
    found = law.cdf(fmpq(1, 15))
    assert found.contains(arb(-(15**14)).exp())
    assert found.rel_accuracy_bits() >= 32


def test_a_mass_other_than_1_gives_no_value():
    with pytest.raises(UndecidedError, match=r"differs from 1 by 1\.00e-20"):
        integrated(density("(1 + 1e-20)*exp(-x)", HALF), "mean")


@pytest.mark.parametrize(
    ("text", "support", "power", "trim", "expected"),
    [
        ("1/(1 + x^2)", LINE, 1, (0, 0), False),
        ("1/(1 + x^2)", LINE, 1, (1, 0), False),
        ("1/(1 + x^2)", LINE, 1, (1, 1), True),
        ("x^(-2 - 1e-40)", ["1", "inf"], 1, (0, 0), True),
        ("1/(x^2*log(x)^2)", ["2", "inf"], 1, (0, 0), True),
        ("1/(x^2*log(x))", ["2", "inf"], 1, (0, 0), False),
        ("1/(x*log(x)^2)", ["2", "inf"], 1, (0, 5), False),
        ("exp(-log(x)^2/200)", HALF, 6, (0, 0), True),
        ("exp(-x^0.001)", HALF, 6, (0, 0), True),
        ("exp(-x) + 1e-90/(1 + x)^3", HALF, 2, (0, 0), False),
        ("exp(-x)*besseli(0, x)/x^2.5", ["1", "inf"], 1, (0, 0), True),
        ("exp(-x)*besseli(0, x)/x^2.5", ["1", "inf"], 2, (0, 0), False),
        ("exp(x)/(1 + exp(x))^2", LINE, 6, (0, 0), True),
    ],
)
def test_convergence_is_judged_from_the_pdf(text, support, power, trim, expected):
    assert convergence.converges(density(text, support), {}, power, trim) is expected


def test_growth_and_divergence():
    family, shapes = family_named("student_t"), exact({"nu": 4})
    assert convergence.growths(family, shapes, 0)[-1] == pytest.approx(0.25)
    assert convergence.growths(family_named("gamma"), exact({"a": 2}), 1)[-1] == 0
    with pytest.raises(NoMomentError):
        integrated(family, "kurtosis", nu=4)


@pytest.mark.parametrize("is_proved", [False, True])
def test_both_tails_keep_their_digits(is_proved):
    law, a = law_of(family_named("gamma"), exact({"a": "2.5"}), 96, is_proved), fmpq(5, 2)
    for point in (fmpq(1, 10**100), fmpq(1), fmpq(7, 3), fmpq(10**6)):
        below, above = law.cdf(point), law.sf(point)
        assert below.contains(arb(point).gamma_lower(a, 1))
        assert above.contains(arb(point).gamma_upper(a, 1))
        assert min(below.rel_accuracy_bits(), above.rel_accuracy_bits()) >= 96
    for level in (fmpq(1, 10**300), fmpq(1, 2)):
        ball = law.quantile(level, upper=True)
        assert ball.upper().gamma_upper(a, 1) < level < ball.lower().gamma_upper(a, 1)
        assert ball.rel_accuracy_bits() >= 90
    assert (law.cdf(fmpq(-1)), law.sf(fmpq(0)), law.pdf(fmpq(-1))) == (0, 1, 0)


@pytest.mark.parametrize("is_proved", [False, True])
def test_points_in_gaps_and_at_kinks(is_proved):
    family = density(
        "Piecewise((x, x < 1), (1, x < 2), (0, x < 3), (1, x < 4))", ["0", "4"], normalize=True
    )
    law = law_of(family, {}, 64, is_proved)
    assert law.mass().contains(fmpq(5, 2))
    for point, level in ((1, 2), (2, 6), (fmpq(5, 2), 6), (3, 6), (fmpq(7, 2), 8)):
        assert abs(law.cdf(fmpq(point)) - fmpq(level, 10)) < 1e-18
        assert abs(law.sf(fmpq(point)) + fmpq(level, 10) - 1) < 1e-18
    assert abs(law.quantile(fmpq(1, 5)) - 1) < 1e-18
    assert law.quantile(fmpq(3, 5)).contains(arb(2).union(3))
    assert law.pdf(fmpq(5, 2)) == 0


@pytest.mark.parametrize(("name", "shapes", "trim", "expected"), [KNOWN[i] for i in (1, 6, 12)])
def test_enclosures_hold_the_known_values(name, shapes, trim, expected):
    request = Quantity("lambda", 2), trim
    ball = enclosure.moments(family_named(name), exact(shapes), [request], 25)[request]
    assert ball.rel_accuracy_bits() > 83
    assert abs(ball.mid() / arb(expected[1]) - 1) < ball.rad() / ball + 1e-29


def test_an_enclosure_sees_a_spike():
    family, _, trim, expected = HARD["a distant, narrow component"]
    request = Quantity("mu", 1), trim
    assert enclosure.moments(family, {}, [request], 10)[request].contains(number(expected))


@pytest.mark.parametrize(
    "text",
    [
        *("besseli(-7/10, y)", "besselk(0, y)", "besselk(33/10, y)", "Ei(y)", "Ei(-y)"),
        *("lowergamma(7/3, y)", "uppergamma(1/3, y)", "expint(1, y)", "expint(7/3, y)"),
        *("LambertW(y)", "LambertW(-y, -1)", "polylog(3/2, y)", "hyper([5], [2/3], y)"),
        *("hyper([1/3], [2], -y)", "betainc_regularized(1/3, 7/2, 0, y)"),
    ],
)
def test_bounds_on_special_functions(text):
    call, tried = sympy.sympify(text, {"y": special_bounds.Y}), 0
    sign = 1 if analytic.operands(call)[-1] == special_bounds.Y else -1
    for y in map(sympy.Rational, ("1/1000", "3/10", "9/10", "3", "40")):

        def at(formula, share=0, y=y):
            values = {"y": balls.number(y), "share": fmpq(share)}
            return arb(analytic.constant(formula, values))

        for formula, margin in special_bounds.of(call, sign, is_large=bool(y > 1)):
            if at(margin) > 0:
                assert at(formula, 0).union(at(formula, 1)).contains(at(call))
                tried += 1
    assert tried >= 2


@pytest.mark.parametrize(
    ("text", "support", "centre"),
    [
        ("exp(-x)/(1 + exp(-x))^2", LINE, 0),
        ("exp(-(x - 1)^2) + exp(-(x - 4)^2)", LINE, "5/2"),
        ("exp(-abs(x - 3))", LINE, 3),
        ("(x - x^2)^1234.567", UNIT, "1/2"),
        ("sin(x)", ["0", "pi"], "pi/2"),
        ("Piecewise((x, x < 1), (2 - x, x < 2))", ["0", "2"], 1),
        ("exp(-x^2)*(1 + 1e-200*tanh(x))", LINE, None),
        ("exp(-x^2)", ["-1", "2"], None),
    ],
)
def test_symmetry_is_proved(text, support, centre):
    assert symmetry.centre(density(text, support), ()) == sympy.sympify(centre)


def test_exact_zeros_are_printed():
    wanted = ["lambda1", "tau3", "tau5", "skew", "central3", "mu3"]
    beta = lf.reference("beta", a="123.4", b="123.4", loc="-0.5", quantities=wanted, digits=25)
    assert set(beta.values()) == {"0"}
    assert set(lf.reference("skew_normal", alpha=0, quantities=wanted, digits=25).values()) == {"0"}


def test_a_double_integral_of_a_density():
    normal = density("exp(-x^2/2)", LINE, normalize=True), {}
    assert double_integrals.correlation("pearson", normal, normal, 0.6).value == pytest.approx(
        0.6, abs=1e-12
    )


@pytest.mark.parametrize("order", [-0.9, -0.5, -0.25, 0, 1.2, 7])
@pytest.mark.parametrize("middle", [0.5, 3, 40])
def test_a_bound_holds_bessels_i_on_a_wide_ball(order, middle):
    box = flint.acb(flint.arb(middle, 0.25), flint.arb(0, 0.25))
    bound = steep.bessel_i_bound(flint.acb(order), box)
    assert bound.is_finite()
    for step in (0, 0.24, -0.24, 0.24j, 0.24 - 0.24j):
        assert bound.contains(flint.acb(middle + step).bessel_i(order))
