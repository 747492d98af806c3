"""The checker passes what is right, and catches each kind of fault that is planted for it."""

import dataclasses
import types
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

from lmomforge import NoMomentError, catalogue
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.formulas import moments
from lmomforge.fitting.ranking import USUAL
from lmomforge.verify.checks import conditions, points, verifying
from lmomforge.verify.oracle import quadrature

BURR = [{"c": Fraction(9, 2), "k": Fraction(2)}]


# `make verify` checks the others too.
@pytest.mark.parametrize("name", [*USUAL, "gamma", "laplace", "triangular"])
def test_family_passes(name):
    report = verifying.verify(name)
    assert report.failures == []
    assert report.least_digits == 50
    assert min(report.closed_forms, report.conditions, report.generated) > 10


def plant(monkeypatch, name, fault):
    honest = moments.formula

    def faulty(family, quantity, trim=(0, 0)):
        formula = honest(family, quantity, trim)
        return fault(formula) if (str(quantity), trim) == (name, (0, 1)) else formula

    monkeypatch.setattr(
        verifying, "moments", types.SimpleNamespace(**vars(moments) | {"formula": faulty})
    )


def test_catches_a_wrong_sign(monkeypatch):
    def flip(formula):
        call = min(formula.atoms(sympy.gamma), key=str)
        return formula.xreplace({call: -call})

    plant(monkeypatch, "lambda3", flip)
    (failure,) = verifying.verify("burr12", at=BURR).failures
    assert "closed form of lambda3 at trim (0, 1)" in failure


def test_catches_a_constant_wrong_in_its_thirtieth_digit(monkeypatch):
    almost_pi = sympy.Rational("3.14159265358979323846264338328950288419716939937510582097494459")
    plant(monkeypatch, "lambda2", lambda formula: formula.xreplace({sympy.pi: almost_pi}))
    report = verifying.verify("normal")
    assert len(report.failures) == 1
    assert 28 < report.least_digits < 31
    assert verifying.verify("normal", digits=25).failures == []


@pytest.mark.parametrize("wrong", ["too narrow", "too wide", "left out", "blind to the trim"])
def test_catches_a_wrong_condition(monkeypatch, wrong):
    c, k = family_named("burr12").symbols

    def condition(_, trim, power):
        edge = sympy.Rational(power, 1 + trim[1])
        return {
            "too narrow": c * k > edge * sympy.Rational("1.000001"),
            "too wide": c * k > edge * sympy.Rational("0.999999"),
            "left out": sympy.true,
            "blind to the trim": c * k > power,
        }[wrong]

    monkeypatch.setattr(conditions, "condition", condition)
    failures = verifying.verify("burr12", at=[]).failures
    assert failures
    assert all("the derived condition is wrong" in failure for failure in failures)


@pytest.mark.parametrize(
    ("old", "new", "caught"),
    [
        ("2 * excess2 - 3 * excess1", "2 * excess2 + 3 * excess1", "generated code for tau3"),
        ("0.6931471805599453", "0.6931471805", "generated code for lambda2"),
        ("return [1 / (c * k)]", "return [1 / c]", "generated condition"),
        ("- np.log(k) / c", "+ np.log(k) / c", "the routine quantile_terms"),
    ],
)
def test_catches_an_edited_generated_file(monkeypatch, old, new, caught):
    honest = catalogue.formulas("burr12")
    source = Path(honest.module.__file__).read_text()
    assert old in source
    edited = types.ModuleType("edited")
    edited.__package__ = honest.module.__package__
    exec(source.replace(old, new), vars(edited))  # noqa: S102
    faulty = dataclasses.replace(honest, module=edited, code=edited.FAMILY)
    monkeypatch.setattr(catalogue, "formulas", lambda _: faulty)
    assert any(caught in failure for failure in verifying.verify("burr12", at=BURR).failures)


def test_points_include_edges_and_removable_singularities():
    assert {1, Fraction(100 / 99)} <= {point["a"] for point in points.hard(family_named("dagum"))}
    assert {0, -1} <= {point["k"] for point in points.hard(family_named("gpd"))}


def test_quadrature_refuses_a_divergent_integral():
    with pytest.raises(NoMomentError):
        quadrature.integrate(family_named("cauchy"), {}, [(Quantity("lambda", 1), (0, 1))], 20)


def test_quadrature_finds_mass_far_from_the_median():
    request = (Quantity("lambda", 2), (0, 0))
    integral = quadrature.integrate(family_named("gpd"), {"k": Fraction(13000)}, [request], 20)
    assert float(integral[request].value) == pytest.approx(1 / 13001 / 13002, rel=1e-15)
