import math

import numpy as np
import pytest
from scipy import stats

import lmomforge as lf

BURR = lf.distribution("burr12", c=1.227122, k=3.417227)
PAIR = [
    lf.distribution("burr12", c=1.097740, k=4.481719),
    lf.distribution("burr3", c=-5.542062, k=0.027237),
]
CUBIC = lf.solve("power_normal", skew=2, kurtosis=7)[0]
NORMAL = lf.distribution("normal")
MIXED = [
    BURR,
    lf.distribution("kappa_lr", kappa_l=0.02, kappa_r=0.08, loc=5),
    CUBIC,
    lf.distribution("gpd", k=1),
]
TARGET = np.array([[1, 0.7, -0.3, 0.4], [0.7, 1, -0.1, 0.2], [-0.3, -0.1, 1, 0], [0.4, 0.2, 0, 1]])


def intermediate(margins, **target):
    return lf.joint(margins, **target).intermediate[0, 1]


@pytest.mark.parametrize("other", [NORMAL, CUBIC, BURR])
def test_an_lcorrelation_depends_on_its_first_margin_alone(other):
    assert intermediate([BURR, other], lcorrelation=0.8) == pytest.approx(0.784047244, abs=1e-9)


def test_pearson():
    assert intermediate(PAIR, pearson=0.8) == pytest.approx(0.8680047, abs=5e-8)
    assert intermediate([CUBIC] * 2, pearson=0.5) == pytest.approx(0.54005390617463623, abs=1e-12)


@pytest.mark.parametrize("r", [-0.95, -0.2, 0.5, 0.999])
def test_against_closed_forms_for_the_lognormal(r):
    margins = [lf.distribution("lognormal", sigma=s) for s in (0.5, 2)]
    pearson = math.expm1(r) / math.sqrt(math.expm1(0.25) * math.expm1(4))
    assert intermediate(margins, pearson=pearson) == pytest.approx(r, abs=1e-10)
    assert intermediate(margins, lcorrelation=math.erf(r / 4) / math.erf(1 / 4)) == pytest.approx(
        r, abs=1e-10
    )
    assert intermediate(margins, spearman=6 / math.pi * math.asin(r / 2)) == pytest.approx(
        r, abs=1e-12
    )


@pytest.mark.parametrize(
    ("margins", "target", "cause"),
    [
        (PAIR, {"pearson": 0.99}, r"only -0\.391[34]\d* to 0\.967[67]"),
        ([CUBIC] * 2, {"pearson": -0.8}, r"only -0\.729553 to 1\.0"),
        ([CUBIC] * 3, {"pearson": -0.45}, r"target is positive definite, but .* -0\.580598"),
        ([NORMAL] * 3, {"spearman": -0.9}, "Like the target"),
        ([NORMAL] * 2, {"pearson": 1}, "not positive definite"),
        ([NORMAL, lf.distribution("cauchy")], {"lcorrelation": 0.5}, "Margin 2 .* no mean"),
        ([lf.distribution("gpd", k=-0.6), NORMAL], {"pearson": 0.5}, "Margin 1 .* no sd"),
        ([lf.distribution("kappa", kappa=-0.5), NORMAL], {"spearman": 0.5}, "not monotone"),
        ([lf.distribution("power_normal", c1=1), NORMAL], {"pearson": 0.5}, "spread"),
        ([NORMAL] * 2, {}, "exactly one"),
        ([NORMAL] * 2, {"pearson": 1.2}, "between -1 and 1"),
        ([NORMAL] * 2, {"pearson": math.nan}, "between -1 and 1"),
        ([NORMAL] * 2, {"pearson": np.eye(3)}, "2 by 2"),
        ([NORMAL] * 2, {"pearson": [[1, 0.5], [0.4, 1]]}, "mirror"),
        ([NORMAL] * 2, {"pearson": [[0.9, 0.5], [0.5, 1]]}, "diagonal"),
        ([NORMAL] * 2, {"lcorrelation": [[1, 0], [0.5, 1]]}, "below the diagonal"),
        ([lf.distribution("gpd", k=[1, 2])], {"pearson": 0}, "single"),
    ],
)
def test_refusals_give_the_cause(margins, target, cause):
    with pytest.raises(lf.Error, match=cause):
        lf.joint(margins, **target)


def test_the_nearest_matrix_only_on_request():
    found = lf.joint([CUBIC] * 3, pearson=-0.45, nearest=True)
    assert found.intermediate[0, 1] == pytest.approx(-0.5, abs=1e-7)
    assert -0.45 < found.achieved[0, 1] < -0.38
    assert f"{found.achieved[0, 1]:.4f}"[:-1] in found.notes[0]


@pytest.mark.parametrize("kind", ["lcorrelation", "pearson", "spearman"])
def test_draws_have_the_correlations(kind):
    found = lf.joint(MIXED, **{kind: TARGET})
    assert np.triu(found.achieved) == pytest.approx(np.triu(TARGET), abs=1e-12)
    assert found.cholesky @ found.cholesky.T == pytest.approx(found.intermediate)
    draws = found.rvs(200_000, rng=1)
    assert lf.lcorrelation(draws) == pytest.approx(found.lcorrelation, abs=0.01)
    assert np.corrcoef(draws.T) == pytest.approx(found.pearson, abs=0.015)
    assert stats.spearmanr(draws).statistic == pytest.approx(found.spearman, abs=0.01)
    assert np.array_equal(draws[:7], found.rvs(7, rng=1))


def test_the_other_direction_is_reported():
    found = lf.joint([BURR, NORMAL], lcorrelation=0.8)
    assert found.lcorrelation == pytest.approx(np.array([[1, 0.8], [0.784047244, 1]]))
    assert "2 toward 1: 0.784047 against 0.8" in found.notes[0]


def test_a_correlation_that_turns_back():
    square = lf.distribution("power_normal", c2=1, c3=1)  # Pearson's is (r + 2 r^2)/3
    assert intermediate([square] * 2, pearson=-0.04) == pytest.approx(-0.2, abs=1e-10)
    with pytest.raises(lf.Error, match=r"only -0\.041667 to 1"):
        lf.joint([square] * 2, pearson=-0.05)


def test_a_tail_at_the_edge_of_existence():
    heavy = lf.distribution("gpd", k=-0.9999)
    assert 0 < intermediate([heavy, NORMAL], lcorrelation=0.5) < 0.05
    with pytest.raises(lf.UndecidedError):
        lf.joint([lf.distribution("gpd", k=-1 + 1e-12), NORMAL], lcorrelation=0.5)
