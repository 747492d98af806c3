from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import pytest
import sympy

import lmomforge as lf
from lmomforge.core.quantities import lmoment_summary
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.rules import named
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.checks import admission
from lmomforge.verify.oracle import enclosure, quadrature
from lmomforge.verify.reference.evaluator import Evaluator
from lmomforge.verify.reference.values import total


@pytest.fixture
def wavy(tmp_path):
    """A family that no rule integrates."""
    path = tmp_path / "wavy.toml"
    path.write_text('name = "wavy"\nquantile = "exp(a*sin(u))"\n[parameters]\na = "a > 0"\n')
    return path


@pytest.mark.parametrize(
    ("family", "shapes", "trim"),
    [
        ("burr12", {"c": "0.002", "k": "1e6"}, 0),
        ("gpd", {"k": "1/3"}, 1),
        ("gev", {"k": "0"}, 0),
        ("kappa4", {"k": "1e-8", "h": "-1e-8"}, 0),
        ("normal", {}, 0),
        ("dagum", {"p": "2", "a": "1"}, 1),
        ("lognormal", {"sigma": "1"}, 0),
        ("tukey_hh", {"h_l": "0.1", "h_r": "0.3"}, 0),
    ],
)
def test_an_enclosure_is_tight_and_holds_a_finer_value(run, family, shapes, trim):
    words = [f"{name}={value}" for name, value in shapes.items()]
    found = run(
        "reference", family, *words, "--trim", trim, "--digits", 20, "--certified", "--json"
    )
    assert found.data["values"] == lf.reference(family, trim=trim, digits=20, **shapes)
    for name, text in lf.reference(family, trim=trim, digits=40, **shapes).items():
        (low, high), value = map(Decimal, found.data["enclosures"][name]), Decimal(text)
        assert low <= value <= high
        assert high - low <= abs(value) * Decimal("1e-21")


def holds_quadrature(run, family, shapes, trim):
    words = [f"{name}={value}" for name, value in shapes.items()]
    words += ["--trim", f"{trim[0]},{trim[1]}", "--order", 3, "--digits", 15]
    found = run("reference", family, *words, "--certified", "--json").data
    assert set(found["rests_on"].values()) == {"proved bounds"}
    requests = [(quantity, trim) for quantity in lmoment_summary(3)]
    exact = {name: Fraction(value) for name, value in shapes.items()}
    for (quantity, _), truth in quadrature.integrate(
        family_named(family), exact, requests, 25
    ).items():
        low, high = map(Decimal, found["enclosures"][str(quantity)])
        slack = Decimal(str(truth.scale)) * Decimal("1e-24")
        assert low - slack <= Decimal(str(truth.value)) <= high + slack
        assert high - low <= abs(high) * Decimal("1e-16")


@pytest.mark.parametrize(
    ("family", "shapes", "trim"),
    [
        ("dagum", {"p": "2/3", "a": "1/2"}, (0, 2)),
        ("gpd", {"k": "-1"}, (0, 1)),
        ("burr12", {"c": "3", "k": "1/3"}, (0, 1)),
        ("glo", {"k": "1"}, (1, 1)),
        ("gev", {"k": "-2"}, (0, 3)),
        ("kappa4", {"k": "-1", "h": "1/3"}, (0, 1)),
        ("kappa_lr", {"kappa_l": "1", "kappa_r": "2"}, (2, 2)),
        ("gld", {"a": "-1", "b": "-2"}, (1, 2)),
    ],
)
def test_a_removable_pole_is_proved_from_the_closed_form(run, monkeypatch, family, shapes, trim):
    monkeypatch.delattr(enclosure, "moments")
    holds_quadrature(run, family, shapes, trim)


@pytest.mark.parametrize("factor", ["log(a)", "-sin(pi*a)"])
def test_a_member_that_lacks_a_heavy_term_is_not_the_limit_of_those_with_it(
    tmp_path, monkeypatch, factor
):
    monkeypatch.setattr("lmomforge.catalogue.cache._derived", admission.admit)
    path = tmp_path / "jump.toml"
    path.write_text(
        f'name = "jump"\nquantile = "u + {factor}*(1 - u)^(a - 2)"\nparameters.a = "1 <= a <= 2"'
    )
    assert lf.reference(path, a=1, order=2, digits=3) == {"lambda1": "0.500", "lambda2": "0.167"}


def test_an_integral_is_enclosed(run, wavy):
    holds_quadrature(run, wavy, {"a": "1/2"}, (0, 1))


def test_it_says_when_it_cannot(run, wavy):
    words = ["dagum", "p=2", "a=1", "loc=-7/3", "--trim", "0,1", "--order", 1]
    assert "too wide" in run("reference", *words, "--certified", status=2).stderr
    refusal = run("reference", wavy, "a=1", "--certified", "--digits", 900, status=2).stderr
    assert "the limit is" in refusal


def test_each_value_says_what_it_rests_on(run, monkeypatch):
    words = ["reference", "pe3", "skew=1", "--order", 4, "--digits", 4]
    assert run(*words).stdout.splitlines()[3] == "tau4      0.1313  (proved bounds)"
    monkeypatch.setattr(enclosure, "moments", lambda *_: None)
    assert "Arb cannot enclose its integral" in run(*words, "--certified", status=2).stderr
    assert run(*words).stdout.splitlines()[2:] == [
        "tau3      0.1647  (proved bounds)",
        "tau4      0.1313  (convergence only)",
    ]
    bases = run(*words, "--json").data["rests_on"]
    assert (bases["tau3"], bases["tau4"]) == ("proved bounds", "convergence only")


k = sympy.Symbol("k", real=True)


def limit(formula, at, may_estimate):
    evaluator = Evaluator({"k": Fraction(at)}, 200, 100, may_estimate)
    return total(evaluator, [(sympy.S.One, formula)]), evaluator.has_estimates


@pytest.mark.parametrize(
    ("formula", "at", "value"),
    [
        (sympy.gamma(k) - 1 / k, 0, -sympy.EulerGamma),
        (sympy.polygamma(1, k) - 1 / (k + 1) ** 2, -1, 1 + sympy.pi**2 / 6),
        ((sympy.pi / sympy.sin(sympy.pi * k) + 1 / (k - 1)) / (k - 1), 1, -(sympy.pi**2) / 6),
        ((k - sympy.S.Half) * sympy.tan(sympy.pi * k), "1/2", -1 / sympy.pi),
        ((3**k - 1) ** 5 / sympy.erf(k) ** 5, 0, (sympy.log(3) * sympy.sqrt(sympy.pi) / 2) ** 5),
    ],
)
def test_laurent_series(formula, at, value):
    ball, _ = limit(formula, at, may_estimate=False)
    assert ball.rel_accuracy_bits() > 150
    assert ball.overlaps(Evaluator({}, 300, 0).run(lambda at: at(value)))


@pytest.mark.parametrize(
    "formula", [sympy.gamma(k) + 1 / k, 1 / k**2, abs(k) / k, sympy.sqrt(k) / k, sympy.exp(1 / k)]
)
def test_what_has_no_limit_is_not_given_one(formula):
    with pytest.raises((ImpreciseError, ZeroDivisionError)):
        limit(formula, 0, may_estimate=False)


def test_a_limit_that_is_only_estimated_says_so():
    formula = (2**k - sympy.sqrt(2)) / (4**k - 2)  # Arb cannot see that this divisor is exactly 0
    ball, estimated = limit(formula * (9**k - 3) / (3**k - sympy.sqrt(3)), "1/2", True)
    assert estimated
    assert float(ball) == pytest.approx(1.5**0.5)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (named.OwenT, ["3/7", "6/7"]),
        (named.ArcIntegral, ["1/1000"]),
        (named.ArcIntegral, ["6/7"]),
        (named.ErfMoment, ["5", "-4/3", "22/7"]),
        (named.ErfMoment, ["3", "-15", "1/3"]),
        (named.ErfSize, ["3", "1/3"]),
        (named.BetaRatio, ["1/3", "7/3", "9/2"]),
    ],
)
def test_a_named_integrals_ball_holds_its_definition(function, arguments):
    call = function(*map(sympy.Rational, arguments))
    (integral,) = call.definition().atoms(sympy.Integral)
    variable, *ends = integral.limits[0]
    integrand = call.definition().xreplace({integral: integral.function})
    with mpmath.workdps(30):
        cuts = mpmath.linspace(*(min(max(end, -12), 12) for end in ends), 7)
        truth = mpmath.nstr(mpmath.quad(sympy.lambdify(variable, integrand, "mpmath"), cuts), 30)
    for bits in (12, 30, 64):
        ball = Evaluator({}, bits, 0).run(lambda at: at(call))
        with flint.ctx.workprec(128):
            assert ball.overlaps(flint.arb(truth, "1e-26"))
    assert ball.rad() < 1e-14
