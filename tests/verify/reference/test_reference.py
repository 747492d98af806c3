from fractions import Fraction

import mpmath
import numpy as np
import pytest

import lmomforge as lf
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import family_named
from lmomforge.verify.arithmetic.contexts import context
from lmomforge.verify.oracle import quadrature
from lmomforge.verify.reference import constants

KAPPAS = {"kappa_l": "-0.044817709019773313", "kappa_r": "0.170434396701070754"}
KNOWN = [
    ("burr12", {"c": 2, "k": "1/4"}, (0, 2), "lambda1", "2.62205755429211981046"),
    ("burr12", {"c": 2, "k": "1/4"}, (0, 2), "lambda2", "2.10252245499444638247"),
    ("burr12", {"c": 2, "k": "1/4"}, (0, 2), "tau3", "0.780454747326455034534"),
    ("dagum", {"p": 2, "a": 1}, (0, 1), "lambda1", "2.33333333333333333333333333"),
    ("dagum", {"p": 2, "a": 1}, (0, 1), "lambda2", "1.55000000000000000000000000"),
    ("dagum", {"p": 2, "a": 1}, (0, 1), "tau3", "0.565284178187403993856"),
    ("dagum", {"p": "0.36", "a": "4.273"}, (0, 0), "tau3", "0.191390144515537921011"),
    ("dagum", {"p": "0.36", "a": "4.273"}, (0, 0), "tau4", "0.168251685094058395406"),
    ("dagum", {"p": 1, "a": 10}, (0, 0), "tau3", "0.10000000000000000000000000"),
    ("dagum", {"p": 1, "a": 10}, (0, 0), "tau4", "0.17500000000000000000000000"),
    ("burr3", {"c": -5, "k": 25}, (0, 0), "tau4", "0.21726722"),
    ("dagum", {"p": "0.5", "a": "1e5"}, (0, 0), "kurtosis", "2.3995"),
    ("gpd", {"k": "-0.99"}, (0, 0), "lambda1", "100.000000000000000000000000"),
    ("gpd", {"k": "-0.99"}, (0, 0), "tau3", "0.990049751243781094527"),
    ("kappa_lr", {"kappa_l": 0, "kappa_r": 0}, (0, 0), "lambda2", "1.00000000000000000000000000"),
    ("kappa_lr", {"kappa_l": 0, "kappa_r": 0}, (0, 0), "tau4", "0.16666666666666666666666667"),
    ("kappa_lr", KAPPAS, (0, 0), "lambda2", "1.2733616910969049"),
    ("kappa_lr", KAPPAS, (0, 0), "tau3", "0.2300000000000000"),
    ("kappa_lr", KAPPAS, (0, 0), "tau4", "0.2500000000000000"),
    ("lognormal", {"sigma": 1}, (0, 0), "tau3", "0.462464356842362385323"),
    ("lognormal", {"sigma": 1}, (0, 0), "tau4", "0.293115654584287894166"),
    ("cauchy", {}, (1, 1), "tau4", "0.342808419056182474245"),
]


@pytest.mark.parametrize(("family", "shapes", "trim", "name", "printed"), KNOWN)
def test_known_value_by_every_route(family, shapes, trim, name, printed, rounds_to):
    text = lf.reference(family, trim=trim, quantities=[name], digits=30, **shapes)[name]
    assert rounds_to(text, printed)

    request = (Quantity.named(name), trim)
    exact = {key: Fraction(value) for key, value in shapes.items()}
    integral = quadrature.integrate(family_named(family), exact, [request], 30)[request]
    assert rounds_to(str(integral.value), printed)

    member = lf.distribution(family, **shapes)
    if name == "kurtosis":
        double = member.moments().kurtosis
    else:
        result, r = member.lmoments(4, trim), int(name[-1])
        double = result.tau(r) if r > 2 else result.lambdas[r - 1]
    assert double == pytest.approx(float(text), rel=1e-12, abs=1e-12)


def test_constants(rounds_to):
    values = constants.values(60)
    assert rounds_to(values["delta6"], "0.2610168937695349004093941321112108948702")
    assert rounds_to(values["delta8"], "4.908966006122127514487202996077912933291")
    published = {
        "delta1": "0.360451474758732546420622",
        "delta2": "1.151128686896831366051556",
        "delta3": "5.479020020323041540688357",
        "delta4": "0.489313210040355820119964",
        "delta5": "2.370357243508208553853177",
        "delta7": "0.960807335426376575971986",
    }
    assert {name: values[name][:26] for name in published} == published


def test_j_and_epsilon1_against_plain_quadrature():
    ctx = context(1100)
    j = ctx.quad(lambda t: ctx.asin(t / (1 + 2 * t)) / ctx.sqrt(1 - t * t), [0, ctx.one / 3])
    values = constants.values(300)
    assert values["delta6"] == ctx.nstr(15 * ctx.sqrt(3) * j / 4, 300, strip_zeros=False)
    assert abs(ctx.mpf(values["epsilon1"]) - (3 * j / 2 - ctx.asin(ctx.one / 3) ** 2 / 4)) < 1e-300


def test_ten_thousand_digits():
    ctx = context(34_000)
    value = lf.reference("cauchy", trim=1, order=2, digits=10_000)["lambda2"]
    assert value == ctx.nstr(18 * ctx.zeta(3) / ctx.pi**3, 10_000, strip_zeros=False)


def test_order_and_trim_of_one_hundred():
    assert lf.reference("gpd", k=0, quantities="tau100", digits=20)["tau100"] == (
        "0.00020202020202020202020"  # the exponential has tau_r = 2/(r (r - 1))
    )
    # The median of 201 uniform variables, as a Burr XII variable, by quadrature.
    request = (Quantity("lambda", 3), (100, 100))
    shapes = {"c": Fraction(2), "k": Fraction(3)}
    truth = quadrature.integrate(family_named("burr12"), shapes, [request], 20)[request]
    value = lf.reference("burr12", trim=100, quantities="lambda3", digits=20, **shapes)["lambda3"]
    assert float(value) == pytest.approx(float(truth.value), rel=1e-15)


@pytest.mark.parametrize(
    ("family", "shapes", "trim", "name"),
    [
        ("normal", {}, 0, "tau5"),
        ("normal", {}, 0, "kurtosis"),
        ("gpd", {"k": 2}, 0, "tau4"),
        ("kappa", {"kappa": 1}, 1, "tau3"),
        ("kappa_lr", {"kappa_l": "0.1", "kappa_r": "1/10"}, 0, "skew"),
        ("power_normal", {"c2": 1, "c3": 13, "c5": -3}, 0, "tau3"),
        ("power_logistic", {"c2": 1, "c3": 6, "c5": -1}, 0, "tau3"),
        ("dagum", {"p": 2, "a": 1, "loc": "-7/3", "scale": 1}, (0, 1), None),
        ("burr12", {"c": 1, "k": 3, "loc": "-1/2"}, 0, "lambda1"),
    ],
)
def test_exact_zero(family, shapes, trim, name):
    if name is None:  # a zero that only a limit reaches is not proved, and no digit is made up
        assert (
            lf.reference(family, trim=trim, order=1, digits=5, **shapes)["lambda1"] == "undecided"
        )
    else:
        assert lf.reference(family, trim=trim, quantities=name, **shapes)[name] == "0"


def test_a_tiny_value_is_not_taken_for_zero():
    def tau3(gap):
        right = Fraction(1, 10) + gap
        return lf.reference("kappa_lr", kappa_l="0.1", kappa_r=right, digits=25)["tau3"]

    small, tiny = tau3(Fraction(1, 10**40)).split("e"), tau3(Fraction(1, 10**400)).split("e")
    assert small[0] == tiny[0]
    assert int(small[1]) - int(tiny[1]) == 360


def test_cancellation_costs_no_digit():
    # As p and a grow, Dagum tends to Gumbel.
    ctx = context(200)
    value = lf.reference("dagum", p="1e300", a="1e300", digits=40)["tau3"]
    assert value == ctx.nstr(ctx.log(9, 2) - 3, 40)


def test_loc_and_scale():
    names = ["lambda1", "lambda2", "tau3", "beta1", "mu2", "mean", "variance", "skew"]
    values = lf.reference("gpd", k=1, loc=2, scale=6, quantities=names, digits=3)  # U(2, 8)
    assert list(values.values()) == ["5.00", "1.00", "0", "3.00", "28.0", "5.00", "3.00", "0"]


def test_quadrature_has_a_stated_limit():
    with pytest.raises(lf.Error, match=r"tau4 .* limited to 1000 digits"):
        lf.reference("lognormal", sigma=1, digits=1001)
    assert len(lf.reference("lognormal", sigma=1, digits=1001, order=3)["tau3"]) == 1003


def test_ratios_need_a_spread():
    with pytest.raises(lf.Error, match="lambda2 is 0"):
        lf.reference("power_normal", c3=1)


def test_global_precision_is_neither_used_nor_changed():
    with mpmath.workdps(3):
        assert lf.reference("normal", digits=20)["lambda2"] == "0.56418958354775628695"
        assert mpmath.mp.dps == 3


def test_roots_of_numbers_beyond_the_range_of_floats():
    found = lf.reference("tukey_hh", h_l=2e-192, h_r=-3e-106, digits=5, quantities=["skew"])
    # To first order the skew is (12 - 3)/sqrt(2 pi) times h_r - h_l.
    assert float(found["skew"]) == pytest.approx(-27e-106 / (2 * np.pi) ** 0.5, rel=1e-4, abs=0)
