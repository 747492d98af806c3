"""The fits of Bílková and Headrick (2011), on samples like theirs."""

import numpy as np
import pytest
from scipy import stats

import lmomforge as lf

INCOMES = lf.distribution("lognormal", sigma=0.573**0.5, loc=25981, scale=np.exp(10.334))
N = 28_148
X = lf.distribution("gamma", a=4).rvs(300, rng=3)


@pytest.fixture
def saved(tmp_path):
    def write(x):
        np.savetxt(tmp_path / "x.csv", x, header="x", comments="")
        return tmp_path / "x.csv"

    return write


def test_a_quarter_trimmed_from_each_end(run, saved):
    x = INCOMES.rvs(N, rng=2)
    found = lf.fit(x, "lognormal", trim="25%")
    assert found.trim == (7037, 7037)
    fitted, sample = found.distribution.lmoments(3, 7037), lf.sample_lmoments(x, 3, "25%")
    assert fitted.lambdas == pytest.approx(sample.lambdas, rel=1e-8)
    record = run("fit", saved(x), "lognormal", "--trim", "25%", "--json").data
    (best,) = record["series"][0]["fits"]
    assert record["trim"] == best["trim"] == [7037, 7037]
    assert best["parameters"] == pytest.approx(found.distribution.parameters)
    assert any("mostly noise" in note for note in best["notes"])


def test_at_that_trim_a_lognormal_is_missing_just_where_t3_is_negative():
    x = INCOMES.rvs((N, 12), rng=1)
    found, is_negative = (
        lf.fit(x, "lognormal", trim="25%"),
        lf.sample_lmoments(x, 3, 7037).tau(3) < 0,
    )
    assert 0 < is_negative.sum() < 12
    assert ["mostly noise" in why for why in found.reasons] == is_negative.tolist()
    with_loc = lf.fit(x, "lognormal", trim="25%", loc=25981).distribution
    assert with_loc.parameters["sigma"] == pytest.approx(0.573**0.5, abs=0.15)


def test_each_series_has_its_own_trim():
    found = lf.fit({"long": X, "short": X[:55], "none": X[:2]}, "gev", trim="0%,10%")
    assert (found.trim, found["long"].trim, found["short"].trim) == ((0, "10%"), (0, 30), (0, 5))
    each = [lf.fit(x, "gev", trim=(0, t)).return_level(10) for x, t in ((X, 30), (X[:55], 5))]
    assert found.return_level(10) == pytest.approx([*each, np.nan], nan_ok=True)
    with pytest.raises(lf.Error, match="A trim applies to the method lmoments"):
        lf.fit(X, "gev", "ml", trim="10%")


def test_class_limits_in_the_command(run, saved):
    words = ("fit", saved(X), "gev", "--class-limits")
    (best,) = run(*words, "2,3,4,6,8", "--json").data["series"][0]["fits"]
    expected = lf.fit(X, "gev").goodness(limits=[2, 3, 4, 6, 8])
    assert best["goodness"]["observed"] == np.histogram(X, [0, 2, 3, 4, 6, 8, 99])[0].tolist()
    assert best["goodness"]["chi_square"] == pytest.approx(expected.chi_square)
    assert "6 to 8" in run(*words, "2,3,4,6,8", "--table").stdout
    assert "increasing numbers" in run(*words, "10,000,20,000", status=2).stderr


def test_the_fifth_order_by_conventional_moments(run, saved):
    found, sample = (
        lf.fit(X, "power_normal", "moments6", nearest=True),
        lf.sample_moments(X, order=6),
    )
    fitted = found.distribution.moments(6)
    assert found.distribution.monotone
    assert found.free == 6
    for name in ("mean", "sd", "skew", "kurtosis", "gamma5", "gamma6"):
        asked, had = getattr(sample, name), getattr(fitted, name)
        assert (asked, had) == pytest.approx(found.moved.get(name, (asked, asked)), abs=1e-8)
    assert list(found.moved) == ["gamma6"]
    assert lf.fit(X, "power_normal", "moments").distribution.parameters["c6"] == 0
    with pytest.raises(lf.Error, match="for the power method, not gev"):
        lf.fit(X, "gev", "moments6")


def test_the_nearest_in_the_command(run, saved):
    words = (
        "fit",
        saved(np.sqrt(np.arange(30))),
        "power_normal",
        "c5=0",
        "c6=0",
        "--nearest",
        "--standard-errors",
    )
    (best,) = run(*words, "--bootstrap", 20, "--json").data["series"][0]["fits"]
    assert (best["monotone"], list(best["moved"])) == (True, ["tau4"])
    assert best["intervals"]["method"] == "resample"
    assert "was moved" in best["why_no_standard_errors"]


def test_headricks_figure_3_and_table_3(run, rounds_to):
    words = ["beta", "a=5", "b=4", "power_normal", "power_normal", "c5=0", "c6=0", "--nearest"]
    found = run("approximate", *words, "--json").data
    quintic, cubic = found["fits"]
    printed = [".02697", "1.071", "-.0297", "-.0312", ".0009", ".00065"]
    assert all(map(rounds_to, quintic["parameters"].values(), printed))
    assert (quintic["moved"], list(cubic["moved"])) == ({}, ["tau4"])
    # His cubic is just inside the boundary, with c4 = .00027 for our .00022.
    columns = [
        [0.1983, 0.2892, 0.4445, 0.6709, 0.8071, 0.8789],
        [0.1679, 0.2874, 0.4507, 0.6648, 0.8097, 0.9072],
    ]
    for fit, column in zip(found["fits"], columns, strict=True):
        assert np.delete(fit["percentiles"], 3) == pytest.approx(column, abs=1e-4)
    assert found["distribution"]["percentiles"][0] == pytest.approx(stats.beta.ppf(0.01, 5, 4))


def test_headricks_table_4(rounds_to):
    chi_square = lf.distribution("gamma", a=4, scale=2)
    found = lf.fit(chi_square, "power_normal", "moments6").distribution.parameters
    printed = ["-0.163968", "0.950794", "0.165391", "0.007345", "-0.000474", "0.000014"]
    assert all(map(rounds_to, found.values(), printed))
    assert (found["loc"], found["scale"]) == pytest.approx((8, 4))


def test_a_family_that_holds_the_distribution_gives_it_back():
    members = lf.distribution("dagum", p=[1, 0.677402, 1], a=[10, 7.264128, 0.5], scale=3)
    found = lf.fit(members, "dagum")
    assert found.distribution.parameters["a"][:2] == pytest.approx([10, 7.264128])
    assert "has no mean" in found.reasons[2]
    assert lf.fit(lf.distribution("normal"), "power_normal").distribution.monotone
    cauchy = lf.fit(stats.cauchy(1, scale=2), "student_t", trim=1.5).distribution
    assert cauchy.parameters == pytest.approx({"nu": 1, "loc": 1, "scale": 2})


@pytest.mark.parametrize(
    ("original", "options", "cause"),
    [
        (lf.distribution("cauchy"), {}, "least trim"),
        (lf.distribution("normal"), {"method": "ml"}, "by its moments"),
        (lf.distribution("normal"), {"log": True}, "for data"),
        (lf.distribution("normal"), {"trim": "5%"}, "share"),
        (lf.distribution("power_normal", c2=1, c3=1), {}, "not monotone"),
        (stats.genextreme(0.1), {}, "k = c"),
        (stats.norm, {}, "lf.distribution"),
    ],
)
def test_a_distribution_that_cannot_be_fitted(original, options, cause):
    with pytest.raises(lf.Error, match=cause):
        lf.fit(original, "gev", **options)


@pytest.mark.parametrize("name", ["goodness", "bootstrap", "standard_errors", "to_frame"])
def test_a_distribution_has_no_data(name):
    with pytest.raises(lf.Error, match="the fit was to a distribution"):
        getattr(lf.fit(lf.distribution("normal"), "gev"), name)()


@pytest.mark.parametrize("words", [["beta", "a=5", "b=4"], ["a=5", "normal", "gev"]])
def test_the_command_needs_two_families(run, words):
    assert "Name a distribution" in run("approximate", *words, status=2).stderr
