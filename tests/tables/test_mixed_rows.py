"""Rows that do not belong together, and choosing among them."""

import shlex

import pytest

from lmomforge.errors import Error
from lmomforge.tables import Reading, read

PEAKS = """monitoring_location_id,parameter_code,unit_of_measure,value,qualifier
USGS-01,00060,ft^3/s,100,
USGS-01,00065,ft,2.5,
USGS-01,00060,ft^3/s,900,"['ESTIMATED', 'HISTORIC']"
USGS-02,00060,ft^3/s,300,
USGS-02,00065,ft,Ice,
"""
SECTIONS = """[STATION NUMBER]
39001
[END]
[AM Details]
Year Type,Water Year,Oct
[END]
[AM Rejected]
1950,1950
[END]
[AM Values]
25 Jan 1951,  34.5, 1.2
03 Feb 1952,  41.25, 1.4
11 Dec 1952,  28.0, 1.1
[END]
"""


@pytest.fixture
def table(tmp_path):
    def load(text, column="value", **options):
        (path := tmp_path / "a.csv").write_text(text)
        dataset = read(str(path), Reading(column, **options))
        return {name: x.tolist() for name, x in dataset.series.items()}, dataset

    return load


def test_each_column_that_tells_rows_apart_is_warned_of(table):
    _, dataset = table(PEAKS, missing=("Ice",))
    kinds = [note.split(":")[0].split()[-1] for note in dataset.notes[:3]]
    assert kinds == ["sites", "variables", "units"]
    assert all("--by" in note and "--select" in note for note in dataset.notes[:3])
    assert "1 historic (qualifier HISTORIC)" in dataset.notes[3]


def test_groups_are_watched_each_on_its_own(table):
    options = {"by": "monitoring_location_id", "missing": ("Ice",)}
    assert "A group pools different variables" in table(PEAKS, **options)[1].notes[0]
    series, dataset = table(
        PEAKS, select=("parameter_code=00060", "qualifier!=HISTORIC"), **options
    )
    assert (series, dataset.notes) == ({"USGS-01": [100], "USGS-02": [300]}, ())
    assert dataset.skipped == {"not selected": 3}


def test_a_total_is_no_other_site(table):
    series, dataset = table("Site,value\na,1\na,2\nTotal,3\n")
    assert (series, dataset.notes) == ({"value": [1, 2]}, ())


@pytest.mark.parametrize(
    ("select", "values"),
    [
        (["g=a"], [1, 4]),
        (["G = a", "g=c"], [1, 3, 4]),
        (["g!=a", "1!=b"], [3, 5]),
        (["g=a", "year=2001"], [4]),
        (["g="], [5]),
    ],
)
def test_values_of_one_column_are_alternatives(table, select, values):
    text = "g,year,value\na,2000,1\nb,2000,2\nc,2000,3\n a ,2001,4\n,2001,5\n"
    assert table(text, select=tuple(select))[0] == {"value": values}


def test_a_selected_column_is_not_taken_for_the_values(table):
    assert table("site,flow\n01,5\n02,7\n", None, select=("site=02",))[0] == {"flow": [7]}


@pytest.mark.parametrize(
    ("select", "cause"),
    [
        (
            ["parameter_code=60"],
            "No row has '60' in column 'parameter_code', which has '00060', '0",
        ),
        (["parameter"], "NAME=VALUE or NAME!=VALUE"),
        (["paramter_code=1"], "parameter_code"),
        (["unit_of_measure=ft", "parameter_code=00060"], r"no data: not selected \(5\)"),
    ],
)
def test_a_selection_that_leaves_nothing(table, select, cause):
    with pytest.raises(Error, match=cause):
        table(PEAKS, select=tuple(select))


def test_a_value_that_no_row_has_is_mentioned(table):
    assert "No row has 'z'" in table("g,value\na,1\n", select=("g!=z",))[1].notes[0]


def test_peak_codes_are_counted_and_the_advice_works(table):
    cells = ["7", "6,7", "O", "4", "Bd,8", "35", "Bm", "", "7.0"]
    text = "peak_va\tpeak_cd\n" + "".join(f"{i}\t{cell}\n" for i, cell in enumerate(cells))
    (note,) = table(text, "peak_va")[1].notes
    assert "4 historic (peak_cd 7, O), 2 censored (peak_cd 4, 8), 1 from a dam failure" in note
    select = tuple(shlex.split(note.split("give ")[1].rstrip("."))[1::2])
    series, dataset = table(text, "peak_va", select=select)
    assert (series, dataset.notes) == ({"peak_va": [6, 7]}, ())


@pytest.mark.parametrize(("flags", "level"), [((), 183_751), (("--select", "peak_cd!=7"), 99_489)])
def test_a_historic_peak(run, data, flags, level):
    words = ["fit", data("usgs_01542500_excerpt.rdb"), "gev", "--column", "peak_va", *flags]
    result = run(*words, "--return-period", 100, "--json")
    assert round(result.data["series"][0]["fits"][0]["return_levels"]["100"]) == level
    assert ("1 historic (peak_cd 7)" in result.stderr) == (not flags)


@pytest.mark.parametrize("skip", range(9))
@pytest.mark.parametrize("column", [None, "2"])
def test_a_file_in_sections_is_refused(table, skip, column):
    with pytest.raises(Error, match=r"in \[sections\].*'\[AM Values\]', starts on line 10"):
        table(SECTIONS, column, skip=skip)


def test_one_section_is_a_table(table):
    assert table(SECTIONS, "2", skip=10)[0] == {"column 2": [34.5, 41.25, 28]}
    assert table("value\n[m3/s]\n1\n2\n")[0] == {"value": [1, 2]}
