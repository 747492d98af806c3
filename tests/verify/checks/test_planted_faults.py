"""Faults in generated routines, in the inversion of a cdf and in loc and scale: none may pass."""

import functools
import inspect
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from lmomforge import catalogue
from lmomforge.derive.declare import routes
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.formulas import moments
from lmomforge.distributions import distribution, entries
from lmomforge.errors import Error
from lmomforge.generated import _correlation
from lmomforge.verify.checks import calls, gauges, inversion, pieces, points, verifying
from lmomforge.verify.checks import comparer as check_report
from lmomforge.verify.oracle import quadrature
from lmomforge.verify.reference import moments as reference

MEMBER = {"pe3": 0, "lognormal": 1, "burr12": 0, "gpd": 0, "kappa": 0}
"""For each family, an ordinary member that has every moment in its code."""
_record, _probes = functools.cache(calls.record), functools.cache(points.probes)
_integrate, _integrals = quadrature.integrate, {}


@pytest.fixture(autouse=True)
def remembered(monkeypatch):
    """No planted fault reaches the quadrature or the derivation, so those are done once."""

    def integrate(family, shapes, requests, digits):
        key = (family, tuple(shapes.items()), tuple(requests), digits)
        if key not in _integrals:
            _integrals[key] = _integrate(family, shapes, key[2], digits)
        return _integrals[key]

    monkeypatch.setattr(quadrature, "integrate", integrate)
    monkeypatch.setattr(calls, "record", _record)
    monkeypatch.setattr(verifying, "check_general", lambda *_, **__: None)
    monkeypatch.setattr(points, "probes", lambda family: _probes(family)[:5])


def failures(name):
    member = points.ordinary(family_named(name))[MEMBER[name]]
    return "\n".join(verifying.verify(name, 17, at=[member]).failures)


def changed(result, path, fault):
    """A result with the number at this path of indices changed."""
    if not path:
        return fault(result)
    parts = list(result)
    parts[path[0]] = changed(parts[path[0]], path[1:], fault)
    return parts


def replace(monkeypatch, module, name, edit):
    """Pass a routine's result, or the list of what it yields, through `edit`."""
    honest = getattr(module, name)

    def returning(*arguments):
        return edit(honest(*arguments))

    def yielding(*arguments):
        yield from edit(list(honest(*arguments)))

    faulty = yielding if inspect.isgeneratorfunction(honest) else returning
    monkeypatch.setattr(module, name, functools.wraps(honest)(faulty))
    record = vars(module.FAMILY) if hasattr(module, "FAMILY") else {}
    for table in (record, record.get("lmoments", {})):
        for key in [key for key, routine in table.items() if routine is honest]:
            monkeypatch.setitem(table, key, getattr(module, name))


def plant(monkeypatch, family, name, path, fault):
    code = catalogue.formulas(family).module
    replace(monkeypatch, code, name, lambda result: changed(result, path, fault))


@pytest.mark.parametrize("name", MEMBER)
def test_the_honest_code_passes(name):
    assert failures(name) == ""


def test_a_doubled_lambda2_in_a_routine_that_stops_early(monkeypatch):
    plant(monkeypatch, "lognormal", "lmoments_0_0", (2, 0), lambda value: 2 * value)
    assert "the routine lmoments_0_0, for lambda2 at trim (0, 0)" in failures("lognormal")


def test_closed_forms_that_are_all_nan(monkeypatch):
    code = catalogue.formulas("burr12").module
    names = [name for name in calls.routines_of(code) if "moments" in name]
    for name in names:
        replace(monkeypatch, code, name, lambda results: [(math.nan, math.nan) for _ in results])
    found = failures("burr12")
    assert len(names) == 5
    assert all(f"the routine {name} has no finite value" in found for name in names)


@pytest.mark.parametrize("fault", [(0, math.nan), (1, math.inf), (1, 1e12)])
def test_a_dead_closed_form_of_a_users_family(monkeypatch, family_file, in_process, fault):
    path = family_file("-(1 - u)^a", a="a > 0")
    at = points.ordinary(family_named(path))[:1]
    plant(monkeypatch, path, "lmoments_0_1", (3, fault[0]), lambda _: fault[1])
    (failure,) = verifying.verify(path, 17, at=at).failures
    assert "lmoments_0_1 gives lambda3 at trim (0, 1) to the promised accuracy at no" in failure


FAULTS = {
    "sign": lambda value: -value,
    "nan": lambda value: value * np.nan,
    "double": lambda value: 2 * value,
    "tenth digit": lambda value: value * (1 + 1e-9),
}
PLACES = [
    *(("gpd", f"lmoments_{s}_{t}", (r, 0)) for s in (0, 1) for t in (0, 1) for r in range(1, 7)),
    *(("gpd", "moments", (n, 0)) for n in range(1, 5)),
    ("burr12", "lmoments_1_1", (0, 0)),
    ("lognormal", "lmoments_0_0", (0, 0)),
    ("lognormal", "lmoments_0_0", (3, 0)),
    ("lognormal", "lmoments_1_0", (2, 0)),
    ("gpd", "quantile", ()),
    ("gpd", "inverse", ()),
    ("pe3", "log_pdf", ()),
    ("gpd", "derivative", (1,)),
    *(("burr12", "derivative", (part,)) for part in (0, 1)),
    *(("gpd", "quantile_terms", (0, part)) for part in (0, 1)),
    *(("kappa", "slopes", (side, power)) for side in (0, 1) for power in (0, 1)),
    *(("gpd", "from_lmoments_0_1", (n, 0)) for n in range(3)),
]
_rng = random.Random(0)
MUTANTS = [(*place, _rng.choice(list(FAULTS))) for place in PLACES]


@pytest.mark.parametrize(("family", "name", "path", "fault"), MUTANTS, ids=str)
def test_a_fault_in_each_routine_and_order(monkeypatch, family, name, path, fault):
    plant(monkeypatch, family, name, path, FAULTS[fault])
    assert f"the routine {name}" in failures(family)


@pytest.mark.parametrize("fault", ["sign", "nan", "double"])
def test_a_wrong_growth(monkeypatch, fault):
    plant(monkeypatch, "gpd", "growths", (0,), FAULTS[fault])
    assert "the generated condition is wrong" in failures("gpd")


def test_a_wrong_power_of_the_logarithm(monkeypatch, family_file, in_process):
    path = family_file("1/((1 - u)*(2 - log(1 - u))^2)")
    assert verifying.verify(path, at=[]).failures == []
    plant(monkeypatch, path, "log_powers", (0,), FAULTS["sign"])
    assert "the generated condition is wrong" in verifying.verify(path, at=[]).failures[0]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_margin(monkeypatch, family_file, in_process, fault):
    path = family_file("(a - b)*u + u^2", a="a >= b", b="b > 0")
    assert verifying.verify(path, at=[]).failures == []
    plant(monkeypatch, path, "constraints", (0,), FAULTS[fault])
    assert "the routine constraints, for a >= b" in verifying.verify(path, at=[]).failures[0]


@pytest.mark.parametrize("which", [0, 1])
def test_a_wrong_law(monkeypatch, family_file, in_process, which):
    path = family_file("m + s*u^a", m="real", s="s > 0", a="a > 0")
    at, record = points.ordinary(family_named(path))[:1], catalogue.formulas(path).code
    law = record.laws[which]
    assert verifying.verify(path, 17, at=at).failures == []
    monkeypatch.setitem(vars(record), "laws", (law._replace(rate=lambda *_: 2),))
    assert f"the {law.kind} by" in verifying.verify(path, 17, at=at).failures[0]


def test_an_error_beyond_its_estimate_though_within_the_promise(monkeypatch):
    plant(monkeypatch, "gpd", "moments", (2, 0), lambda value: value * (1 + 1e-12))
    assert "the routine moments, for central2" in failures("gpd")


def test_an_estimate_that_always_sends_the_runtime_elsewhere(monkeypatch):
    plant(monkeypatch, "gpd", "lmoments_1_0", (5, 1), lambda size: 1e9 * size)
    assert "lambda5 at trim (1, 0) to the promised accuracy at no" in failures("gpd")


def test_a_routine_that_stops_too_soon(monkeypatch):
    replace(monkeypatch, catalogue.formulas("gpd").module, "lmoments_0_1", lambda found: found[:-1])
    assert "lmoments_0_1 gives 6 results, and not 7" in failures("gpd")


def test_a_routine_that_raises(monkeypatch):
    replace(monkeypatch, catalogue.formulas("gpd").module, "moments", lambda _: 1 / 0)
    assert "moments raises ZeroDivisionError" in failures("gpd")


@pytest.mark.parametrize("name", ["lmoments_1_1", "inverse", "quantile"])
def test_a_missing_routine(monkeypatch, name):
    monkeypatch.delattr(catalogue.formulas("gpd").module, name)
    assert f"the routine {name} is missing" in failures("gpd")


def test_a_routine_that_no_check_knows(monkeypatch):
    code = catalogue.formulas("gpd").module
    monkeypatch.setattr(code, "lmoments_2_2", code.lmoments_1_1, raising=False)
    assert "the routine lmoments_2_2 was never checked" in failures("gpd")


@pytest.mark.parametrize("name", ["spearman", "lcorrelation_weight"])
def test_a_wrong_correlation(monkeypatch, name):
    replace(monkeypatch, _correlation, name, FAULTS["tenth digit"])
    assert f"the routine {name}" in "\n".join(verifying.verify("gpd", at=[]).failures)


def test_a_wrong_inverse_of_a_declared_cdf(monkeypatch, family_file, in_process):
    honest = routes.solve_for
    monkeypatch.setattr(routes, "solve_for", lambda x, cdf, u: honest(x, cdf, u**2))
    monkeypatch.setattr(routes, "_inverts", lambda *_: True)
    path = family_file(cdf="x^a", name="wrongly_inverted", a="a > 0")
    with pytest.raises(Error, match="has a cdf that does not undo its Q"):
        verifying.verify(path, 17)
    monkeypatch.setattr(inversion, "check", lambda *_: None)
    found = verifying.verify(path, 17, at=[{"a": Fraction(3, 2)}]).failures
    assert found and all("the declared cdf at Q(" in failure for failure in found)


def test_gauges_that_miss_a_narrow_feature(monkeypatch, family_file, in_process):
    path = family_file("u + atan(10^5*(u - 3/10))/10^5")
    family = family_named(path)

    def found():
        report = check_report.Report(family.name, 17)
        comparer = check_report.Comparer(report, family, {})
        gauges.check_gauges(comparer, calls.Code(family), ordinary=True)
        return "\n".join(report.failures)

    assert found() == ""
    plant(monkeypatch, path, "gauges", (0,), lambda gauge: 0 * gauge)
    assert "the routine gauges misses a narrow feature at the base -0.847" in found()
    plant(monkeypatch, path, "gauges", (0,), FAULTS["nan"])
    assert "the routine gauges gives NaN" in found()


@pytest.mark.parametrize("kind", ["lambda", "tau", "beta", "mu", "central", "mean", "sd"])
def test_a_fault_in_placing_reference_values(monkeypatch, kind):
    honest = moments.placed

    def placed(quantity, standard, loc, scale, sqrt):
        value = honest(quantity, standard, loc, scale, sqrt)
        return value * scale if quantity.kind == kind else value  # right at scale 1

    monkeypatch.setattr(reference, "placed", placed)
    assert f"the reference value of {kind}" in failures("gpd")


def test_a_fault_in_a_central_moment_that_no_formula_shows(monkeypatch):
    honest = moments.from_integrals

    def from_integrals(quantity, integral, sqrt):
        value = honest(quantity, integral, sqrt)
        return -value if str(quantity) == "central5" else value

    monkeypatch.setattr(moments, "from_integrals", from_integrals)
    assert "the reference value of central5" in failures("gpd")


def test_a_runtime_that_forgets_the_scale(monkeypatch):
    honest = entries._rescaled
    monkeypatch.setattr(entries, "_rescaled", lambda v, unit, _: honest(v, unit, 1))
    monkeypatch.setattr(distribution.Distribution, "_placed", lambda _, values, rows: values)
    found = failures("gpd")
    assert all(what in found for what in ("lambda2 at trim (0, 0), with loc", "sd, with", "ppf at"))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("name", "path"), [("log_pdf_1", (0,)), ("ends_1", (1,))])
def test_a_fault_in_a_piece_of_a_density(monkeypatch, name, path, fault):
    family, report = family_named("beta"), check_report.Report("beta", 17)
    comparer = check_report.Comparer(report, family, points.ordinary(family)[0])
    pieces.check_pieces(comparer, calls.Code(family), ordinary=True)
    assert report.failures == []
    plant(monkeypatch, "beta", name, path, FAULTS[fault])
    pieces.check_pieces(comparer, calls.Code(family), ordinary=True)
    assert f"the routine {name}" in report.failures[0]
