import math
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import lmomforge as lf


def test_runtime_loads_nothing_symbolic():
    script = """
import sys, lmomforge as lf
for family, shapes in [("burr12", dict(c=1e8, k=1e-3)), ("dagum", dict(p=0.5, a=1e5)),
                       ("gpd", dict(k=0)), ("lognormal", dict(sigma=1e-8)), ("normal", {})]:
    d = lf.distribution(family, **shapes)
    d.lmoments(6, 1), d.moments().kurtosis
lf.distribution("dagum", p=2, a=1).lmoments(8, (0, 1))
print(sorted({"sympy", "mpmath", "jinja2", "flint"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_a_missing_mean_names_the_least_trim():
    heavy = lf.distribution("burr12", c=2, k=0.25)
    for request in (heavy.lmoments, heavy.moments, lambda: heavy.lmoments(trim=(3, 1))):
        with pytest.raises(lf.Error, match=r"least trim that works is \(0, 2\)"):
            request()
    with pytest.raises(lf.Error, match=r"\(1, 1\)"):
        lf.distribution("cauchy").lmoments(trim=(0, 1))


def test_moments_go_as_far_as_they_exist():
    moments = lf.distribution("gpd", k=-0.4).moments()
    assert (moments.mean, moments.sd) == pytest.approx((1 / 0.6, 1 / 0.6 / math.sqrt(0.2)))
    with pytest.raises(lf.NoMomentError, match="no skew"):
        _ = moments.skew


def test_bad_entries_of_an_array_are_nan_with_a_reason():
    members = lf.distribution("burr12", c=[[3], [-1]], k=[2, 0.25, np.nan], scale=2)
    result = members.lmoments(order=3)
    assert result.lambdas.shape == (3, 2, 3)
    assert np.isfinite(result.tau(3)).tolist() == [[True, False, False], [False] * 3]
    assert result.lambdas[:, 0, 0] == pytest.approx(
        lf.distribution("burr12", c=3, k=2, scale=2).lmoments(3).lambdas
    )
    assert result.reasons[0, 0] == ""
    assert "no mean" in result.reasons[0, 1]
    assert "finite k" in result.reasons[0, 2]
    assert "c > 0" in result.reasons[1, 0]
    moments = lf.distribution("dagum", p=1, a=[0.5, 1.5, 2.5, 3.5, 4.5]).moments()
    table = [moments.mean, moments.sd, moments.skew, moments.kurtosis]
    assert np.isfinite(table).sum(axis=0).tolist() == [0, 1, 2, 3, 4]
    assert ["no sd" in reason for reason in moments.reasons] == [False, True, False, False, False]


def test_an_empty_array():
    members = lf.distribution("gpd", k=[])
    assert members.lmoments().lambdas.shape == (4, 0)
    assert members.moments().sd.shape == (0,)


@pytest.mark.parametrize(
    ("family", "parameters", "cause"),
    [
        ("bur12", {}, "Did you mean 'burr12'"),
        ("_primitives", {}, "Unknown family"),
        ("dagum", {"p": 1}, "needs a value for a"),
        ("lognormal", {"sigam": 1}, "Did you mean 'sigma'"),
        ("burr3", {"c": 3, "k": 1}, "SciPy's burr has -c"),
        ("normal", {"scale": 0}, "scale > 0"),
        ("normal", {"loc": math.inf}, "finite loc"),
        ("gpd", {"k": 1j}, "real number"),
        ("gpd", {"k": None}, "real number"),
        ("dagum", {"p": [1, 2], "a": [1, 2, 3]}, "broadcast"),
    ],
)
def test_bad_input(family, parameters, cause):
    with pytest.raises(lf.Error, match=cause):
        lf.distribution(family, **parameters)


@pytest.mark.parametrize(
    "request_", [{"order": 0}, {"order": 2.5}, {"trim": -1}, {"trim": (1, 2, 3)}]
)
def test_bad_order_or_trim(request_):
    with pytest.raises(lf.Error, match=next(iter(request_))):
        lf.distribution("normal").lmoments(**request_)


@pytest.mark.parametrize(
    ("family", "shapes", "order", "trim"),
    [
        ("burr12", {"c": 3.0, "k": 0.2}, 30, (2, 5)),
        ("cauchy", {}, 12, (1, 3)),
        ("gpd", {"k": 0.0}, 9, (0, 0)),
        ("gpd", {"k": -0.999999}, 8, (0, 0)),
        ("dagum", {"p": 2.0, "a": 1 + 1e-13}, 4, (0, 0)),
        ("kappa", {"kappa": 1.0}, 6, (1, 1)),
        ("kappa_lr", {"kappa_l": -300.0, "kappa_r": 1.999}, 6, (0, 1)),
        ("lognormal", {"sigma": 30.0}, 6, (0, 1)),
        ("normal", {}, 100, (0, 0)),
        ("power_logistic", {"c2": 1.0, "c3": 0.2}, 5, (100, 40)),
        ("power_normal", {"c2": 1.0, "c4": -0.4 + 1e-13}, 4, (0, 0)),
    ],
)
def test_beyond_the_generated_code_and_the_promised_ranges(family, shapes, order, trim):
    result = lf.distribution(family, **shapes).lmoments(order, trim)
    truth = [float(v) for v in lf.reference(family, order=order, trim=trim, **shapes).values()]
    assert result.lambdas[:2] == pytest.approx(truth[:2], rel=1e-12, abs=1e-12 * abs(truth[1]))
    ratios = [result.tau(r) for r in range(3, order + 1)]
    assert ratios == pytest.approx(truth[2:], rel=5e-11, abs=5e-11)


def test_ratios_survive_overflow_and_underflow():
    assert lf.distribution("lognormal", sigma=40).lmoments().tau(3) == pytest.approx(1)
    assert lf.distribution("lognormal", sigma=20).moments().skew == pytest.approx(math.exp(600))
    tiny = lf.distribution("burr12", c=0.005, k=1e6)
    assert tiny.lmoments().lambdas[1] == 0
    assert tiny.lmoments().tau(4) == pytest.approx(1)


def test_a_constant_has_no_ratios():
    constant = lf.distribution("power_normal", c1=3)
    assert constant.lmoments().lambdas.tolist() == [3, 0, 0, 0]
    assert constant.moments().sd == 0
    with pytest.raises(lf.Error, match="lambda2 is 0"):
        constant.lmoments().tau(3)
    with pytest.raises(lf.Error, match="variance is 0"):
        _ = constant.moments().skew


@pytest.mark.parametrize(
    ("family", "shapes", "peer"),
    [
        ("burr12", {"c": 3, "k": 2}, stats.burr12(c=3, d=2)),
        ("burr3", {"c": -6, "k": 2}, stats.burr(6, d=2)),
        ("dagum", {"p": 2, "a": 6}, stats.burr(c=6, d=2)),
        ("gpd", {"k": 0.3}, stats.genpareto(c=-0.3)),
        ("lognormal", {"sigma": 0.5}, stats.lognorm(s=0.5)),
        ("logistic", {}, stats.logistic()),
    ],
)
def test_scipy_spelling(family, shapes, peer):
    ours = lf.distribution(family, **shapes).moments()
    assert (ours.mean, ours.sd**2, ours.skew, ours.kurtosis) == pytest.approx(peer.stats("mvsk"))


def test_folding():
    folded = lf.distribution(
        "kappa_lr", kappa_l=-0.044817709019773313, kappa_r=0.170434396701070754
    )
    assert not folded.monotone
    assert folded.fold_probability == pytest.approx(2.04e-10, abs=5e-13)
    assert "not monotone" in repr(folded)
    assert lf.distribution("power_normal", c2=0.5, c4=0.196, c6=0.00093).monotone
    assert lf.distribution("power_normal", c2=3, c3=-3, c4=1).monotone  # the slope touches 0
    cubic = lf.distribution("power_normal", c2=[3, -3], c4=[-1, 1])  # the slope is 0 at z = -1, 1
    assert cubic.fold_probability == pytest.approx([math.erfc(0.5**0.5), math.erf(0.5**0.5)])
    assert not lf.distribution("kappa", kappa=-1e-9).monotone


def test_parameters_are_kept_apart_from_the_callers_arrays():
    k = np.array([1.0, 2.0])
    members = pickle.loads(pickle.dumps(lf.distribution("gpd", k=k, scale=Fraction(1, 2))))
    k[0] = 5
    assert list(members.parameters) == ["k", "loc", "scale"]
    assert members.lmoments(1).lambdas[0].tolist() == [1 / 4, 1 / 6]


@pytest.mark.parametrize(
    ("family", "shapes", "trim", "r", "expected"),
    [
        ("gpd", {"k": 1e45}, (1, 0), 6, 7 / 3),
        ("weibull", {"c": 1e-38}, (0, 1), 3, 4 / 3),
        ("dagum", {"p": 2e254, "a": 8e67}, (0, 0), 3, np.log2(9 / 8)),
    ],
)
def test_shapes_so_extreme_that_a_closed_form_would_overflow_unseen(
    family, shapes, trim, r, expected
):
    found = lf.distribution(family, **shapes).lmoments(r, trim).tau(r)
    assert found == pytest.approx(expected, abs=1e-12)


def test_a_spread_that_vanishes_beside_the_mean_is_refused():
    with pytest.raises(lf.UndecidedError, match="1e300 times its spread"):
        lf.distribution("kappa4", k=1e9, h=1e8).lmoments(trim=(1, 0))
