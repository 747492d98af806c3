import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

PNG = b"\x89PNG"
X = np.random.default_rng(3).lognormal(3, 0.5, 60)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "flows.csv"
    path.write_text("flow\n" + "\n".join(map(str, X)))
    return path


@pytest.fixture
def groups(tmp_path):
    path = tmp_path / "groups.csv"
    series = {"flat": [7] * 9, r"=1+$\bad{$": X}
    path.write_text("site,flow\n" + "".join(f"{s},{v}\n" for s, x in series.items() for v in x))
    return path


def fits(result):
    return result.data["series"][0]["fits"]


@pytest.mark.parametrize(
    ("name", "words", "series"),
    [
        ("bodyfat.csv", "--column ankle", 1),
        ("ilocos.csv", "--column income", 1),
        ("maxwind.csv", "gpd lognormal --column speed --by site", 12),
        ("usgs_08167000_peaks.rdb", "--column peak_va", 1),
    ],
)
def test_from_raw_file_to_ranking_and_plot(run, data, tmp_path, name, words, series):
    found = run("fit", data(name), *words.split(), "--plot", tmp_path / "a.png", "--json").data
    assert len(found["series"]) == series
    for one in found["series"]:
        keys = [
            (not f["valid"], f["goodness"]["anderson_darling" if f["valid"] else "ks"])
            for f in one["fits"]
        ]
        keys = [(invalid, round(distance, 6)) for invalid, distance in keys]
        assert len(keys) >= 2 and keys == sorted(keys)
    assert (tmp_path / "a.png").read_bytes().startswith(PNG)


def test_both_roots_are_rows(run, data):
    words = "fit", data("bodyfat.csv"), "burr12", "--column", "ankle"
    roots = sorted(f["parameters"]["c"] for f in fits(run(*words, "--json")))
    assert roots == pytest.approx([6.250818, 71.449448], abs=1e-6)
    text = run(*words, "--table").stdout
    assert "burr12 root 2" in text and "chi2 7.6825, df 5, p 0.1746" in text


def test_invalid_fits_come_last_and_say_why(run, tmp_path):
    path = tmp_path / "flat.csv"
    path.write_text("x\n" + "\n".join(map(str, np.linspace(0, 1, 60))))
    first, last = fits(run("fit", path, "kappa", "logistic", "--json"))
    assert (first["family"], last["valid"], last["monotone"]) == ("logistic", False, False)
    assert f"folds with probability {last['fold_probability']:.3g}" in last["notes"][0]


def test_a_family_with_no_fit_does_not_stop_the_rest(run, file):
    text = run("fit", file, "cauchy", "normal").stdout
    assert "No fit for cauchy" in text and "loc=" in text and "Valid fits come first" in text
    assert "cauchy" in run("fit", file, "cauchy", status=2).stderr
    assert fits(run("fit", file, "cauchy", "--trim", 1, "--json"))[0]["valid"]


def test_two_spellings_of_one_distribution_are_marked(run, file):
    notes = {
        f["family"]: f["notes"] for f in fits(run("fit", file, "gno", "gev", "lognormal", "--json"))
    }
    assert notes == {"gno": [], "gev": [], "lognormal": ["the same distribution as gno"]}


def test_slow_fits_show_their_progress(run, file):
    result = run("fit", file, "normal", "gumbel", "--method", "ml", "--json")
    assert result.stderr.split()[-2:] == ["normal", "gumbel"]


def test_fixed_parameters(run, file):
    (found,) = fits(run("fit", file, "lognormal", "loc=0", "--method", "ml", "--json"))
    expected = {"sigma": np.log(X).std(), "loc": 0, "scale": np.exp(np.log(X).mean())}
    assert found["parameters"] == pytest.approx(expected, rel=1e-6)
    assert (found["free"], found["goodness"]["df"], found["fixed"]) == (2, 7, ["loc"])
    assert [f["family"] for f in fits(run("fit", file, "sigma=1/2", "--json"))] == ["lognormal"]


def test_return_levels_and_intervals(run, file, tmp_path):
    words = "fit", file, "logistic", "--return-period", 100, "--bootstrap", 50
    (found,) = fits(run(*words, "--json", "--out", tmp_path / "a.csv"))
    level, (low, high) = found["return_levels"]["100"], found["intervals"]["return_levels"]["100"]
    loc, scale = found["parameters"].values()
    assert level == pytest.approx(loc + scale * np.log(99)) and low < level < high
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert (float(row["level_100"]), float(row["level_100_low"])) == (level, low)
    assert run(*words).stdout == run(*words).stdout != run(*words, "--seed", 1).stdout


def test_a_bad_series_and_an_awkward_name(run, groups, tmp_path):
    out, plot = tmp_path / "a.csv", tmp_path / "a.png"
    run("fit", groups, "normal", "--by", "site", "--out", out, "--plot", plot)
    rows = {row["series"]: row for row in csv.DictReader(out.read_text().splitlines())}
    assert rows["flat"]["note"] and not rows["flat"]["rank"]
    assert float(rows[r"'=1+$\bad{$"]["loc"]) == pytest.approx(X.mean())
    assert plot.read_bytes().startswith(PNG)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("normol", "Did you mean 'normal'"),
        ("normal sigma=1", "Unknown parameter"),
        ("normal loc=a", "must be a decimal"),
        ("normal loc=1e999", "too large"),
        ("--return-period 1", "above 1"),
        ("--return-period nan", "above 1"),
        ("--method ml --trim 1", "--trim is for"),
        ("--plot a.doc", "must end in"),
        ("--out a.txt", "must end in"),
    ],
)
def test_refusals(run, file, words, message):
    assert message in run("fit", file, *words.split(), status=2).stderr


def test_the_data_are_never_replaced(run, file):
    before = file.read_text()
    assert "would replace" in run("fit", file, "normal", "--out", file, status=2).stderr
    assert file.read_text() == before


def test_diagram(run, groups, tmp_path):
    out = tmp_path / "d.pdf"
    found = run("diagram", groups, "--by", "site", "--family", "gpd", "--out", out, "--json").data
    assert sorted("tau3" in sample for sample in found["samples"]) == [False, True]
    assert out.read_bytes().startswith(b"%PDF")
    run("diagram", "--out", out)
    assert "trim" in run("diagram", "--family", "cauchy", "--out", out, status=2).stderr


def test_the_worked_example(run, data, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "worked-example.md").read_text()
    shutil.copy(data("usgs_08167000_peaks.rdb"), tmp_path / "peaks.rdb")
    shutil.copy(data("ilocos.csv"), tmp_path)
    monkeypatch.chdir(tmp_path)
    steps = re.findall(r"```sh\nlmomforge (.*?)```\s+```text\n(.*?)```", page, re.DOTALL)
    assert len(steps) == 6
    for command, shown in steps:
        assert shown in run(*command.replace("\\\n", "").split()).stdout


def test_names_in_the_csv_open_as_text_in_any_locale(run, tmp_path):
    path, out = tmp_path / "sites.csv", tmp_path / "out.csv"
    path.write_text("site,flow\n" + "".join(f"Plzeň;=1+1,{v}\n" for v in X), encoding="utf-8")
    run("fit", path, "normal", "--by", "site", "--delimiter", "comma", "--out", out)
    text = out.read_text(encoding="utf-8")
    assert text.startswith("\ufeff") and '"Plzeň;=1+1"' in text
