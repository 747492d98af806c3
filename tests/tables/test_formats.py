"""What the descriptions of RDB and xlsx allow."""

import zipfile

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from lmomforge.errors import Error
from lmomforge.tables import Reading, read


def rdb(tmp_path, text, **options):
    (path := tmp_path / "a.rdb").write_text("# USGS\n" + text.replace("|", "\t"))
    dataset = read(str(path), Reading(**options))
    return {name: x.tolist() for name, x in dataset.series.items()}, dataset


@pytest.mark.parametrize("definitions", ["5s|8n", "5S|8N", "5s the site|8n> in cfs, 2 m up", "S|N"])
def test_definitions_may_carry_documentation(tmp_path, definitions):
    series, dataset = rdb(tmp_path, f"site|flow\n{definitions}\na|1\nb|2\n")
    assert (series, dataset.skipped) == ({"flow": [1, 2]}, {})


def test_one_column(tmp_path):
    assert rdb(tmp_path, "flow\n8n\n1\n2\n")[0] == {"flow": [1, 2]}


def test_a_quote_in_rdb_is_an_ordinary_character(tmp_path):
    text = 'remark|flow\n9s|8n\n"as 1935|1\nnone|2\ngauge 6"|3\n'
    assert rdb(tmp_path, text)[0] == {"flow": [1, 2, 3]}


def test_each_site_may_order_and_number_its_columns_differently(tmp_path):
    text = (
        "site|11_00060_00003|12_00065_00003\n15s|14n|14n\n01|100|1.5\n"
        "# next\nsite|21_00065_00003|22_00010_00001|23_00060_00003\n15s|14n|14n|14n\n02|2.5|9|200\n"
        "# last\nsite|31_00065_00003\n15s|14n\n03|3.5\n"
    )
    series, dataset = rdb(tmp_path, text, column="11_00060_00003", by="site")
    assert series == {"01": [100], "02": [200], "03": []}
    assert "line 6 has other columns" in dataset.notes[0]
    assert dataset.skipped == {"comment": 2, "repeated header": 4, "empty cell": 1}


def workbook(tmp_path, rows, old=b"", new=b""):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(plain := tmp_path / "plain.xlsx")
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return str(tmp_path / "a.xlsx")


def test_newer_errors_and_escaped_characters(tmp_path):
    path = workbook(tmp_path, [["flow_x000D_"], [1], ["#SPILL!"], ["2_x000D_"], ["#CALC!"]])
    dataset = read(path, Reading("flow"))
    assert (dataset.series["flow"].tolist(), dataset.skipped) == ([1, 2], {"spreadsheet error": 2})


def test_a_row_number_beyond_the_format(tmp_path):
    path = workbook(tmp_path, [["flow"]], b'<row r="1"', b'<row r="999999999999"')
    with pytest.raises(Error, match="1,048,576 rows"):
        read(path, Reading())


@pytest.mark.parametrize("asks_to_calculate", [True, False])
def test_formulas_that_hold_a_placeholder(tmp_path, asks_to_calculate):
    array = ArrayFormula("A6:A7", "=B6:B7")
    rows = [["flow"], [5], ["=A2*2"], [0], [7], [array], [0], [0]]
    path = workbook(tmp_path, rows, b"<v />", b"<v>0</v>")
    if not asks_to_calculate:
        with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as target:
            for name in source.namelist():
                target.writestr(name, source.read(name).replace(b'fullCalcOnLoad="1"', b""))
        assert read(str(tmp_path / "b.xlsx"), Reading()).series["flow"].size == 7
        return
    dataset = read(path, Reading())
    assert dataset.series["flow"].tolist() == [5, 0, 7, 0]
    ((why, count),) = dataset.skipped.items()
    assert count == 3 and "formula that holds 0" in why


def test_a_column_of_uncalculated_formulas_is_not_passed_over(tmp_path):
    rows = [["year", "flow"], [2001, "=A2*2"], [2002, "=A3*2"]]
    with pytest.raises(Error, match="Several columns hold numbers"):
        read(workbook(tmp_path, rows, b"<v />", b"<v>0</v>"), Reading())
