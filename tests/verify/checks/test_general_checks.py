"""No fault in a formula for every order may pass."""

import dataclasses
from fractions import Fraction

import sympy

from lmomforge.derive.declare.family import family_named
from lmomforge.derive.formulas import general
from lmomforge.verify.checks import verifying
from lmomforge.verify.checks.comparer import Report
from lmomforge.verify.checks.general import check_general


def failures(name, k):
    report = Report(name, 17)
    check_general(report, family_named(name), [{"k": Fraction(k)}], special=False)
    assert report.closed_forms
    return report.failures


def plant(monkeypatch, field, fault):
    """Change one of each kernel's integrals."""
    honest = general.kernels

    def changed(kernel):
        own = getattr(kernel, field)
        return dataclasses.replace(kernel, **{field: own and fault(own)})

    monkeypatch.setattr(general, "kernels", lambda case: [(c, changed(k)) for c, k in honest(case)])


def test_verify_finds_a_fault_that_shows_only_at_high_orders(monkeypatch):
    plant(
        monkeypatch, "product", lambda f: lambda r, *trim: f(r, *trim) * (1 + sympy.binomial(r, 9))
    )
    found = verifying.verify("gpd", 17, at=[{"k": Fraction(1, 8)}]).failures
    assert found
    assert all("the general lambda_r, as lambda20" in failure for failure in found)


def test_a_fault_at_real_trims_only(monkeypatch):
    assert not failures("glo", "1/8")
    plant(monkeypatch, "mean", lambda f: lambda i, m: f(sympy.floor(i), m))
    found = failures("glo", "1/8")
    assert found
    assert all("at trim 1/2,4/3" in failure for failure in found)


def test_a_fault_at_a_pole(monkeypatch):
    assert not failures("gev", -1)
    plant(monkeypatch, "pole", lambda pole: (pole[0], lambda p: -pole[1](p)))
    assert failures("gev", -1)


def test_a_condition_that_admits_too_much(monkeypatch):
    monkeypatch.setattr(general, "condition", lambda *_: sympy.true)
    assert any("the condition of lambda_r admits" in f for f in failures("gpd", "-3/2"))
