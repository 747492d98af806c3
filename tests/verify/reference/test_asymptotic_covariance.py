"""The asymptotic covariance of sample L-moments: closed, by quadrature, and in doubles."""

import itertools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy

import lmomforge as lf
from lmomforge import exact
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.formulas.covariance import covariance_formulas
from lmomforge.errors import Error, NoMomentError, UndecidedError
from lmomforge.verify.checks import covariance as check
from lmomforge.verify.checks.comparer import Comparer, Report
from lmomforge.verify.reference import covariance
from lmomforge.verify.reference.moments import Moments, Route

PAIRS = list(itertools.combinations_with_replacement(range(1, 5), 2))
HALF = Fraction(1, 2)
# The upper triangle, row by row.
KNOWN = [
    (
        "gpd",
        {"k": "0.2"},
        """
        0.496031746031746031746031746032 0.180375180375180375180375180375
        0.00862087259146082675494440200323 -0.00198943213649096002037178507767
        0.107791050304419288376507627845 0.034784919477432846416803636055
        0.00547261298152563749711699800826 0.035523420800827217939517404758
        0.0156944090767620179384885267238 0.0162426259995969698032341271455
        """,
    ),
    (
        "gpd",
        {"k": "-0.45"},
        """
        33.0578512396694214876033057851 30.9250866435617168754998667022
        28.6967359591130507121536964559 27.1428730247886343681400376583
        29.5851469817981973880185969865 27.9630741883186139670305562564
        26.6432281436008723480023689552 26.9451381432729614676572988173
        25.9572926464650658352022562976 25.2528220535155096116415563023
        """,
    ),
    (
        "exponential",
        {},
        """
        1.0 0.5
        0.166666666666666666666666666667 0.0833333333333333333333333333333
        0.333333333333333333333333333333 0.166666666666666666666666666667
        0.0833333333333333333333333333333 0.133333333333333333333333333333
        0.0833333333333333333333333333333 0.0714285714285714285714285714286
        """,
    ),
    (
        "gev",
        {"k": "-0.2"},
        """
        3.34403556229788139537942549602 1.81770089462478466935840515376
        1.02627496408030910694905613159 0.735861146114940077678003921297
        1.40924323449155415539601302709 0.92803112395808687930379428692
        0.663645692551873229747507498211 0.78029142077797434162262748102
        0.595414829028254326638286091237 0.525192703246329440894676564478
        """,
    ),
    (
        "logistic",
        {},
        """
        3.28986813369645287294483033329 0.0
        0.289868133696452872944830333292 0.0
        0.710131866303547127055169666708 0.0
        0.154576310747991571499614111152 0.289868133696452872944830333292
        0.0 0.154576310747991571499614111152
        """,
    ),
]


def assert_close(found, expected, tolerance=1e-12):
    sds = np.sqrt(np.diag(expected))
    assert np.max(abs(found - expected) / np.outer(sds, sds)) < tolerance


def by_quadrature(family, shapes, order, trim):
    log_unit, rows = covariance.in_doubles(Moments(family, shapes, trim, 20), order)
    return np.exp(2 * log_unit) * np.array(rows)


@pytest.fixture
def no_fallback(monkeypatch):
    monkeypatch.delattr(exact, "covariance_in_doubles")


@pytest.mark.parametrize(("family", "shapes", "values"), KNOWN)
def test_known_matrices(family, shapes, values, no_fallback):
    names = [f"cov({r},{s})" for r, s in PAIRS]
    closed = lf.reference(family, quantities=names, digits=30, **shapes)
    member = Moments(family, shapes, (0, 0), 38)
    doubles = lf.distribution(family, **shapes).lmoment_covariance()
    assert np.array_equal(doubles, doubles.T)
    for (r, s), name, value in zip(PAIRS, names, values.split(), strict=True):
        assert Decimal(closed[name]) == Decimal(value)
        assert covariance.entry(member, r, s, Route.PROVED).is_proved
        assert doubles[r - 1, s - 1] == pytest.approx(float(value), rel=1e-12, abs=1e-15)
        integrated = covariance.entry(member, r, s, Route.ORACLE)
        assert not integrated.is_proved
        if Decimal(value):
            assert Decimal(integrated._replace(digits=30).text) == Decimal(value)


@pytest.mark.parametrize("trim", [(0, 0), (1, 2)])
def test_it_is_the_limit_of_exact_covariances(trim):
    def exact_at(n):
        # An exponential sample is a sum of independent steps, with heights of sd 1/n, ..., 1.
        steps = np.triu(np.ones((n, n))) / np.arange(n, 0, -1)[:, None]
        parts = lf.sample_lmoments(steps, 4, trim, axis=1).lambdas
        return n * parts @ parts.T

    extrapolated = (8 * exact_at(800) - 6 * exact_at(400) + exact_at(200)) / 3
    assert_close(extrapolated, lf.distribution("exponential").lmoment_covariance(4, trim), 1e-4)


@pytest.mark.parametrize(
    ("family", "shapes", "trim"),
    [
        ("gpd", {"k": "-1.499"}, (0, 1)),
        ("gpd", {"k": "-0.7"}, (2, HALF)),
        ("gpd", {"k": "0.3"}, (HALF, HALF)),
        ("gev", {"k": "0"}, (1, 0)),
        ("gev", {"k": "-1"}, (0, 1)),
        ("gld", {"a": "0", "b": "-1"}, (1, 1)),
        ("glo", {"k": "0.1"}, (0, 0)),
        ("wakeby", {"a": "2", "b": "3", "c": "1", "d": "0.2"}, (0, 0)),
        ("weibull", {"c": "2"}, (0, HALF)),
    ],
)
def test_closed_forms_agree_with_quadrature(family, shapes, trim):
    member = Moments(family, shapes, trim, 25)
    closed, integrated = (covariance.entry(member, 2, 5, r) for r in (Route.CLOSED, Route.ORACLE))
    assert closed._replace(digits=20).text == integrated._replace(digits=20).text


@pytest.mark.parametrize(
    ("family", "shapes", "trim"),
    [
        ("gpd", {"k": -0.499}, (0, 0)),
        ("gpd", {"k": -1.499}, (0, 1)),
        ("gpd", {"k": 0.3}, (0, 100_000)),
        ("tukey_hh", {"h_l": 0.1, "h_r": 0.45}, (0, 0)),
        ("beta", {"a": 0.1, "b": 0.2}, (0, 0)),
        ("student_t", {"nu": 1}, (1, 1)),
        ("triangular", {"c": 0.3}, (HALF, 30)),
    ],
)
def test_doubles_settle_hard_members_by_themselves(family, shapes, trim, no_fallback):
    found = lf.distribution(family, **shapes).lmoment_covariance(3, trim)
    assert_close(found, by_quadrature(family, shapes, 3, trim))


def test_high_precision_serves_where_doubles_cannot():
    k = -0.5 + 2.0**-30
    found = lf.distribution("gpd", k=k).lmoment_covariance(1)
    assert found[0, 0] == pytest.approx(1 / ((1 + k) ** 2 * (1 + 2 * k)), rel=1e-13)


def test_a_constant_has_none():
    constant = lf.distribution("power_normal", c1=1, c2=0, c3=0, c4=0, c5=0, c6=0)
    assert not constant.lmoment_covariance(2).any()


def test_arrays_loc_and_scale():
    members = lf.distribution("gev", k=[[0.1], [-0.6]], loc=1e30, scale=[1, 1e-100, -1])
    found, one = members.lmoment_covariance(3), lf.distribution("gev", k=0.1).lmoment_covariance(3)
    assert found.shape == (3, 3, 2, 3)
    assert_close(found[..., 0, 1] * 1e200, one)
    assert np.isnan(found[..., 1, :]).all()
    assert np.isnan(found[..., 2]).all()
    scaled = lf.reference("exponential", quantities=["cov(2,1)"], digits=3, loc=7, scale=3)
    assert scaled == {"cov(2,1)": "4.50"}


@pytest.mark.parametrize(
    ("family", "shapes", "trim", "advice"),
    [
        ("gpd", {"k": -0.5}, (0, 0), "0,1"),
        ("gev", {"k": -1.5}, (0, 1), "0,2"),
        ("student_t", {"nu": 2}, (0, 0), "1,1"),
        ("cauchy", {}, (HALF, 1), "1,1"),
    ],
)
def test_a_refusal_names_the_trim_that_works(family, shapes, trim, advice):
    member = lf.distribution(family, **shapes)
    with pytest.raises(NoMomentError, match=f"--trim {advice}"):
        member.lmoment_covariance(trim=trim)
    with pytest.raises(NoMomentError, match=f"--trim {advice}"):
        lf.reference(family, quantities=["cov(1,2)"], trim=trim, **shapes)
    assert np.isfinite(member.lmoment_covariance(trim=advice)).all()


def test_other_refusals():
    with pytest.raises(Error, match="not monotone"):
        lf.distribution("power_normal", c1=0, c2=1, c3=0.3, c4=0, c5=0, c6=0).lmoment_covariance()
    with pytest.raises(UndecidedError, match="no closed form"):
        covariance.entry(Moments("normal", {}, (0, 0), 20), 2, 2, Route.PROVED)
    with pytest.raises(Error, match="No rule reaches"):
        covariance_formulas(family_named("normal"), 2, (0, 0))


def test_formulas():
    family = family_named("gpd")
    (k,) = family.symbols
    name, formula, condition = covariance_formulas(family, 2, (0, 0))[0]
    assert name == "cov(1,1)"
    assert sympy.cancel(formula - 1 / ((1 + k) ** 2 * (1 + 2 * k))) == 0
    assert condition.subs(k, -0.49)
    assert not condition.subs(k, -HALF)


def test_verify_catches_a_wrong_closed_form(monkeypatch):
    def failures():
        report = Report("gpd", 20)
        check.check_covariance(Comparer(report, family_named("gpd"), {"k": Fraction(1, 3)}))
        assert report.closed_forms == 3
        return report.failures

    assert not failures()
    right = check.combination
    monkeypatch.setattr(check, "combination", lambda *request: right(*request)[1:])
    assert len(failures()) == 3
