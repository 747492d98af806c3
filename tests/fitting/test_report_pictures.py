"""Probability paper, bands and labels, and the pictures of treated data."""

import numpy as np
import pytest
from scipy import stats

import lmomforge as lf
from lmomforge import plots
from lmomforge.plots import sheets

X = np.random.default_rng(2).lognormal(1, 0.5, 60)
REGION = {f"s{i}": np.random.default_rng(i).gumbel(5, 1, 15 + 5 * i) for i in range(5)}


def line(ax, start):
    return next(np.array(it.get_data()) for it in ax.lines if it.get_label().startswith(start))


def band_at(ax, period):
    x, y = ax.collections[0].get_paths()[0].vertices.T
    return y[x == period].min(), y[x == period].max()


@pytest.mark.parametrize(
    "paper, family, options",
    [
        ("gumbel", "gumbel", {}),
        ("gumbel", "reverse_gumbel", {"minima": True}),
        ("normal", "normal", {"rate": 0.3}),
        ("logistic", "logistic", {}),
        ("log", "exponential", {"rate": 3.2}),
    ],
)
def test_a_papers_own_family_is_straight(paper, family, options):
    ax = plots.return_levels(lf.fit(X, family), paper=paper, **options)
    across, up = ax.transData.transform(line(ax, family).T).T
    assert np.polyval(np.polyfit(across, up, 1), across) == pytest.approx(up)
    assert 100 in ax.get_xticks()


def test_a_fit_of_logarithms_is_drawn_in_the_datas_unit():
    f = lf.fit(X, "normal", log=True)
    loc, scale = f.distribution.parameters.values()
    ax = plots.return_levels(f, paper="normal")
    periods, levels = line(ax, "normal")
    assert ax.get_yscale() == "log"
    assert levels == pytest.approx(10 ** stats.norm.isf(1 / periods, loc, scale))
    x, curve = line(plots.density(f), "normal")
    assert curve == pytest.approx(stats.norm.pdf(np.log10(x), loc, scale))
    x, curve = line(plots.density(X, f, log=False), "normal")
    assert curve == pytest.approx(stats.lognorm.pdf(x, scale * np.log(10), scale=10**loc))


def test_minima_and_rates_place_the_sample():
    ax = plots.return_levels(lf.fit(X, "gumbel"), rate=4, minima=True, periods=[5000])
    periods, values = line(ax, "sample")
    assert (periods[0], values[0]) == pytest.approx((60.2 / 0.6 / 4, X.min()))
    assert line(ax, "gumbel")[0, -1] == 5000 and "years" in ax.get_xlabel()


def test_zeros_and_censored_values_count_but_are_not_drawn():
    f = lf.fit(np.append(X, [0] * 20), "gpd", zeros="mass", censored=(None, 5))
    above = (X >= 5).sum()
    ax = plots.density(f)
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx((60 - above) / 80) and edges[-1] <= 5
    assert f"{above} censored, 20 at 0" in ax.patches[0].get_label()
    periods, values = line(plots.return_levels(f), "sample")
    assert values.max() < 5 and periods.max() == pytest.approx(80.2 / (above + 0.6))
    assert line(plots.qq(f), "gpd")[:, :19] == pytest.approx(0)


def test_weights_count():
    weights = np.where(np.median(X) < X, 3.0, 1.0)
    f = lf.fit(X, "gumbel", weights=weights)
    heights, edges, _ = plots.density(f).patches[0].get_data()
    assert heights == pytest.approx(np.histogram(X, edges, weights=weights, density=True)[0])
    periods, _ = line(plots.return_levels(X, f), "weighted")
    assert periods[29] < 4 / 3 < periods[30]
    series = [sheets.Series("x", {"f": f})]
    (ax,) = sheets.of_fits(series, sheets.Look(panels=("ratios",))).axes
    m = lf.sample_lmoments(X, weights=weights)
    assert line(ax, "sample").ravel() == pytest.approx([m.tau(3), m.tau(4)])


def test_the_band_is_the_fits_interval():
    f = lf.fit(X, "gumbel")
    ax = plots.return_levels(f, level=0.8, periods=[50], minima=True)
    ends = f.bootstrap(level=0.8, periods=[50], rng=0, minima=True).return_levels[50]
    assert band_at(ax, 50) == pytest.approx(ends)
    with pytest.raises(lf.Error, match="needs a fit"):
        plots.return_levels(X, f.distribution, level=0.8)


def test_the_commands_band_has_the_printed_ends(run, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(plots, "save", lambda figure, _: figures.append(figure) or [])
    words = ("--log", "--bootstrap", 50, "--level", 0.8, "--rate", 2, "--return-period", 200)
    picture = ("--plot", tmp_path / "a.png", "--panel", "levels", "--linear-axis", "--unit", "m")
    text = "flow\n" + "\n".join(map(str, X))
    found = run("fit", "-", "gev", *words, *picture, "--json", input=text).data
    (ax,) = figures[0].axes
    ends = found["series"][0]["fits"][0]["intervals"]["return_levels"]["200"]
    assert band_at(ax, 200) == pytest.approx(ends)
    assert (ax.get_ylabel(), ax.get_yscale()) == ("flow (m)", "linear")
    assert ax.collections[0].get_label().startswith("80% interval")


def test_titles_and_units_stay_text(tmp_path):
    text = r"$\nonsense{$ & <b>"
    ax = plots.return_levels(lf.fit(X, "gumbel"), title=text, unit=text, label=text)
    plots.save(ax.figure, tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text().count(r"$\nonsense{$ &amp; &lt;b&gt;") == 3


def test_a_regions_pictures():
    found = lf.regional_analysis(REGION, ["glo", "gev"], replications=100)
    ax = plots.growth_curve(found, "gev")
    assert band_at(ax, 100) == pytest.approx(found.growth_bounds["gev"][100])
    assert line(ax, "gev")[:, -1] == pytest.approx([1000, found.growth["gev"][1000]])
    for samples in (found, REGION):
        average = line(plots.diagram(samples, ["gev"]), "average").ravel()
        assert average == pytest.approx([found.average["t3"], found.average["t4"]])


def test_the_diagram_of_symmetric_members():
    ax = plots.diagram(X, ["gld"], symmetric=True)
    tau4, tau6 = ax.patches[0].get_xy()[:-1].T
    assert tau6 == pytest.approx((42 * tau4**2 - 14 * tau4 - 3) / 25)
    m = lf.sample_lmoments(X, 6)
    assert line(ax, "sample").ravel() == pytest.approx([m.tau(4), m.tau(6)])
    # The curve has two branches, and must not jump between them.
    assert abs(np.diff(line(ax, "gld"))).max() < 0.1


@pytest.mark.parametrize("draw", [plots.density, plots.qq, plots.return_levels])
def test_a_sample_may_be_drawn_with_no_fit(draw):
    ax = draw(X, [])
    low, high = ax.get_xlim() if draw is plots.density else ax.get_ylim()
    assert low < X.min() and X.max() < high
