import csv

import pytest

ROWS = [
    ("007", 41, 120.5, 0.21, 0.15, 0.12),
    ("=Mill", 25, 80.25, 0.24, 0.21, 0.18),
    ("Ash", 33, 45.5, 0.19, 0.11, 0.16),
    ("Elm", 8, 230.0, 0.26, 0.25, 0.13),
    ("Oak", 52, 66.75, 0.22, -0.02, 0.19),
]
QUICK = ("gpd", "--summaries", "--replications", 100, "--return-period", "10,100")
BODY = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
PLAIN = "site,n,mean,t,t3,t4\n" + BODY


@pytest.fixture
def analyse(run):
    return lambda text, *words, **more: run("regional", "-", *QUICK, *words, input=text, **more)


def test_maxwind(run, data, tmp_path):
    words = ("regional", data("maxwind.csv"), "gev", "gpd", "--by", "site", "--column", "speed")
    found = run(*words, "--json").data
    # R's lmomRFA 3.8
    assert found["discordancy"][:3] == pytest.approx([1.2083825662, 0.1679281894, 3.4997031321])
    assert [s["name"] for s in found["sites"] if s["discordant"]] == ["( 18) Key West FL"]
    assert found["heterogeneity"] == pytest.approx([0.081, 0.363, -0.543], abs=0.07)
    assert found["z"] == pytest.approx({"gev": 0.116, "gpd": -2.856}, abs=0.1)
    assert found["growth"]["gev"]["100"] == pytest.approx(1.77705, abs=1e-4)
    report = run(*words, "--replications", 100, "--plot", tmp_path / "region.svg").stdout
    for text in ("3.50 *", "acceptably homogeneous", "Site quantiles by gev", "80.602", "95%"):
        assert text in report
    assert "90% bounds of gev" in (tmp_path / "region.svg").read_text()


@pytest.mark.parametrize(
    "text, words",
    [
        ("Station,Years,Mean (mm),L-CV,L-skewness,L-kurtosis\n" + BODY, ()),
        ("Region 3\n\n" + PLAIN.replace(",", ";").replace(".", ","), ()),
        ("gage,n,l_1,τ,τ₃,τ₄\n-,years,mm,-,-,-\n" + BODY + "Weighted mean,159,1,.2,.1,.1\n", ()),
        ("site,n,mean,t,t_3,t_4,t_5\n" + BODY.replace("\n", ",\n"), ()),
        (BODY, ("--no-header",)),
        (PLAIN + "Fir,3,1,0.1,0.1,0.1\n", ("--min-years", 5)),
        (PLAIN + "Fir,30,1,0.1,0.1,0.1\n", ("--select", "site!=Fir")),
    ],
)
def test_summaries_as_people_save_them(analyse, text, words):
    sites = analyse(text, *words, "--no-bounds", "--json").data["sites"]
    assert [tuple(s[k] for k in ("name", "n", "mean", "t", "t3", "t4")) for s in sites] == ROWS


def test_sites_without_names_are_numbered(analyse):
    text = "".join(line.split(",", 1)[1] + "\n" for line in PLAIN.splitlines())
    assert [s["name"] for s in analyse(text, "--json").data["sites"]] == list("12345")
    assert "has gaps" in analyse(text.replace("80.25", ""), status=2).stderr


def test_the_spreadsheet(analyse, tmp_path):
    found = analyse(PLAIN, "loc=0", "--out", tmp_path / "out.csv", "--json").data
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["site"] for row in rows[:4]] == ["'007", "'007", "'=Mill", "'=Mill"]
    assert float(rows[3]["quantile"]) == pytest.approx(80.25 * found["growth"]["gpd"]["100"])
    assert [float(rows[3][end]) for end in ("low", "high")] == found["sites"][1]["bounds"]["gpd"][
        "100"
    ]
    assert found["distributions"]["gpd"]["parameters"]["loc"] == 0


@pytest.mark.parametrize(
    "text, words, message",
    [
        (BODY, (), "give --no-header"),
        (PLAIN.replace("t4", "other"), (), "no column t4"),
        (PLAIN.replace("t4", "tau3"), (), "2 columns give t3"),
        (PLAIN.replace("80.25", "NA"), (), "mean is missing at site '=Mill'"),
        (PLAIN.replace("Elm", "Ash"), (), "2 rows are called 'Ash'"),
        (PLAIN, ("--column", "t"), "no --column"),
        (PLAIN, ("--title", "Floods"), "need --plot"),
    ],
)
def test_refusals(analyse, text, words, message):
    assert message in analyse(text, *words, status=2).stderr


def test_records_need_their_sites(run):
    assert "--summaries" in run("regional", "-", input=PLAIN, status=2).stderr
