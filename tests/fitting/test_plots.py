import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lmomforge as lf
from lmomforge import plots
from lmomforge.plots import sheets
from lmomforge.samples import sample_lmoments

X = np.random.default_rng(2).lognormal(0, 0.5, 80)
FITTED, SAME = lf.distribution("lognormal", sigma=0.5), stats.lognorm(0.5)


def line(ax, label):
    return next(line.get_data() for line in ax.lines if line.get_label() == label)


def bound(ax):
    return next(p for p in ax.patches if p.get_label() == "all distributions").get_xy()[:-1].T


@pytest.mark.parametrize("x", [X, X.round(1), np.append(X, 1e12)])
def test_density(x):
    ax = Figure().add_subplot()
    assert plots.density(x, FITTED, ax) is ax
    grid, curve = line(ax, "lognormal")
    assert curve == pytest.approx(SAME.pdf(grid))
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1)
    assert edges[0] <= x.min() and x.max() <= edges[-1] and heights.size < 130


def test_qq_thins_a_large_sample_but_keeps_its_ends():
    n = 100_000
    x = SAME.ppf((np.arange(1, n + 1) - 0.4) / (n + 0.2))
    fitted, seen = line(plots.qq(x[::-1], [FITTED]), "lognormal")
    assert fitted == pytest.approx(seen) and seen.size <= 2000
    assert set(x[:50]) | set(x[-50:]) <= set(seen)


def test_return_levels():
    ax = plots.return_levels(X, {"mine": FITTED}, intervals={500: (3, 5)})
    periods, levels = line(ax, "mine")
    assert levels == pytest.approx(SAME.isf(1 / periods)) and periods[-1] >= 500
    assert ax.collections[0].get_segments()[0].tolist() == [[500, 3], [500, 5]]


def test_diagram():
    ax = plots.diagram(X, ["logistic", "gpd", "burr12"])
    assert np.ravel(line(ax, "logistic")) == pytest.approx([0, 1 / 6])
    tau3, tau4 = line(ax, "gpd")
    assert tau4 == pytest.approx(tau3 * (1 + 5 * tau3) / (5 + tau3), abs=1e-9)
    assert [region.get_label() for region in ax.collections] == ["burr12"]
    m = sample_lmoments(X)
    assert np.ravel(line(ax, "sample")) == pytest.approx([m.tau(3), m.tau(4)])
    tau3, tau4 = bound(ax)
    assert tau4 == pytest.approx((5 * tau3**2 - 1) / 4)


@pytest.mark.parametrize("trim", [(1, 1), (0, 2)])
def test_two_point_samples_lie_on_the_trimmed_bound(trim):
    tau3, tau4 = bound(plots.diagram(families=[], trim=trim))
    for zeros in (20_000, 70_000):
        m = sample_lmoments(1.0 * (np.arange(100_000) >= zeros), trim=trim)
        assert np.interp(m.tau(3), tau3, tau4) == pytest.approx(m.tau(4), abs=2e-4)


def test_a_family_has_one_colour_in_every_panel():
    x = lf.distribution("wakeby", a=3, b=4, c=1, d=0.2).rvs(500, rng=1)
    fitted = {family: lf.fit(x, family) for family in ("wakeby", "gev")}
    figure = sheets.of_fits([sheets.Series("x", fitted)], sheets.Look())
    colours = [
        line.get_color() for ax in figure.axes for line in ax.lines if line.get_label() == "gev"
    ]
    assert colours == ["C1"] * 4


def test_names_stay_text(tmp_path):
    names = [r"$\nonsense{$", "_hidden", "東京"]
    ax = plots.qq(X, dict.fromkeys(names, FITTED))
    assert len(ax.get_legend().get_texts()) == 3
    plots.save(ax.figure, tmp_path / "qq.png")
    plots.save(plots.diagram(dict.fromkeys(names, X), ["normal"]).figure, tmp_path / "d.svg")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["d.svg", "qq.png"]


def test_refusals(monkeypatch):
    with pytest.raises(lf.Error, match="single distributions"):
        plots.qq(X, "normal")
    with pytest.raises(lf.Error, match="all its values are equal"):
        plots.density([1, 1, 1], FITTED)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(lf.Error, match=r"lmomforge\[plots\]"):
        plots.qq(X, FITTED)
