"""Real trims, and large ones, in doubles: moments, solving, diagrams and fits."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import special

import lmomforge as lf
from lmomforge import exact, plots
from lmomforge.core.arguments import as_trim, json_trim, show_trim
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import family_named
from lmomforge.verify.oracle import quadrature

LARGE = [(7037, 7037), (100_000, 0), (3, 50_000), (100_000, 99_000)]


@pytest.fixture
def doubles_only(monkeypatch):
    monkeypatch.setattr(exact, "in_doubles", lambda *_: pytest.fail("left to high precision"))


@pytest.mark.parametrize(
    ("given", "shown", "in_json"),
    [
        (2.0, "2, 2", [2, 2]),
        ("1/2", "1/2, 1/2", [0.5, 0.5]),
        ("(1/3, 2)", "1/3, 2", ["1/3", 2]),
        (np.array([0.1, 3]), "0.1, 3", [0.1, 3]),
        ((np.int64(1), Fraction(3, 2)), "1, 3/2", [1, 1.5]),
    ],
)
def test_spellings(given, shown, in_json):
    assert show_trim(as_trim(given)) == shown
    assert repr(json_trim(as_trim(given))) == repr(in_json)


@pytest.mark.parametrize(
    ("trim", "cause"),
    [(-0.5, "at least 0"), ((0, np.nan), "finite"), (np.inf, "finite"), (100_001, "to 100000")],
)
def test_bad_trims(trim, cause):
    with pytest.raises(lf.Error, match=cause):
        lf.distribution("normal").lmoments(trim=trim)


def test_data_keep_whole_trims():
    x = np.arange(9.0) ** 2
    assert lf.sample_lmoments(x, trim=1.0).trim == (1, 1)
    for call in (lambda: lf.sample_lmoments(x, trim=0.5), lambda: lf.fit(x, "gev", trim=(0, 0.5))):
        with pytest.raises(lf.Error, match="Real trims are for distributions"):
            call()


def test_existence_names_a_trim_that_works():
    moments = lf.distribution("gpd", k=[-1.4, -1.5, -1.6]).lmoments(trim=(0, 0.5))
    assert np.isnan(moments.lambdas[0]).tolist() == [False, True, True]
    assert "at trim (0, 1/2)" in moments.reasons[2]
    assert "upper trim above 0.6 " in moments.reasons[2]
    assert "--trim 0,1" in moments.reasons[2]


@pytest.mark.parametrize("trim", [(0.25, 30.5), *LARGE])
@pytest.mark.parametrize(("family", "shapes"), [("exponential", {}), ("gamma", {"a": 1})])
def test_each_order_of_the_exponential_keeps_digits_of_its_own(family, shapes, trim, doubles_only):
    found = lf.distribution(family, **shapes).lmoments(4, trim).lambdas
    expected = [
        special.factorial(r - 2) / (r * special.poch(trim[1] + 1, r - 1)) for r in (2, 3, 4)
    ]
    for value, truth, tolerance in zip(found[1:], expected, (1e-12, 1e-9, 1e-6), strict=True):
        assert value == pytest.approx(truth, rel=tolerance, abs=0)


@pytest.mark.parametrize("trim", LARGE)
@pytest.mark.parametrize(
    ("family", "shapes"), [("gno", {"k": -0.5}), ("laplace", {}), ("student_t", {"nu": 1.5})]
)
def test_large_trims_keep_the_promise(family, shapes, trim, doubles_only):
    requests = [(Quantity("lambda", r), trim) for r in range(1, 5)]
    point = {name: Fraction(value) for name, value in shapes.items()}
    found = quadrature.integrate(family_named(family), point, requests, 15)
    truths = np.array([float(found[request].value) for request in requests])
    errors = lf.distribution(family, **shapes).lmoments(4, trim).lambdas - truths
    assert np.all(abs(errors) < 1e-12 * np.maximum(abs(truths), truths[1]))


@pytest.mark.parametrize("trim", [(0.5, 1.5), *LARGE[:3]])
@pytest.mark.parametrize(("family", "shapes"), [("gev", {"k": -0.3}), ("gamma", {"a": 2.5})])
def test_solving_finds_the_member_again(family, shapes, trim):
    member = lf.distribution(family, **shapes, loc=1, scale=2)
    m = member.lmoments(3, trim)
    (root,) = lf.solve(family, trim=trim, lambda1=m.lambdas[0], lambda2=m.lambdas[1], tau3=m.tau(3))
    assert root.parameters == pytest.approx(member.parameters, rel=1e-7)


def test_a_tiny_ratio_is_still_a_condition():
    m = lf.distribution("gev", k=0.1).lmoments(4, 100_000)
    with pytest.raises(lf.Error, match="leave tau4 at"):
        lf.solve("gev", trim=100_000, tau3=m.tau(3), tau4=2 * m.tau(4))


def test_a_fit_to_the_middle_of_a_long_series():
    x = np.exp(0.5 * special.ndtri((np.arange(28_148) + 0.5) / 28_148))
    found = lf.fit(x, "lognormal", trim=7037, loc=0).distribution.parameters
    assert (found["sigma"], found["scale"]) == pytest.approx((0.5, 1), rel=1e-3)


def test_the_diagram_at_a_real_trim_holds_the_families_in_its_bound():
    from matplotlib.path import Path

    ax = plots.diagram(families=["gev"], trim=(0.5, 1.5))
    curve = lf.region("gev", (0.5, 1.5))
    point = lf.distribution("gev", k=-0.2).lmoments(4, (0.5, 1.5))
    assert np.interp(point.tau(3), curve.tau3, curve.lower) == pytest.approx(point.tau(4), abs=2e-3)
    assert Path(ax.patches[0].get_xy()).contains_point((point.tau(3), point.tau(4)))
    assert "trim 1/2,3/2" in ax.get_xlabel()


def test_lcv():
    assert lf.distribution("exponential", loc=1, scale=2).lmoments().lcv == pytest.approx(1 / 3)
    assert lf.sample_lmoments([1, 2, 6], 2).lcv == pytest.approx(5 / 9)
    assert np.isnan(lf.distribution("normal", loc=[0, 1]).lmoments().lcv).tolist() == [True, False]
    with pytest.raises(lf.Error, match="lambda1 is 0"):
        _ = lf.distribution("normal").lmoments().lcv
    with pytest.raises(lf.Error, match="needs order=2"):
        _ = lf.sample_lmoments([1, 2], order=1).lcv
