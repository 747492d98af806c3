"""Reading a block at a time gives just what reading each row gives."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lmomforge.errors import Error
from lmomforge.tables import Reading, reader, records, source

FORMS = ["{}", "{}.5", "1{}.125", "{},5", "-{}e2", '"{}.25"', '"{},5"', " {}.5 "]
ODD_VALUES = [
    "",
    "NA",
    "nan",
    "inf",
    "1_0",
    "-999",
    "1.234",
    "1,234",
    "0.5",
    "1 234",
    "$5",
    "x",
    "#N/A",
]
ODD_NAMES = [
    "",
    '"a"',
    ' "b"',
    '"c',
    'c"',
    '"p\nq"',
    "#a",
    "a\xa0b",
    "\ufeffa",
    "Total",
    '"a""b"',
    "a\fb",
]
ODD_LINES = ["", " ", "# note", "```", "the end", "\x1a", '"']


def outcome(path, reading):
    try:
        found = reader.read(str(path), reading)
    except Error as error:
        return str(error)
    lists = [[(k, x.tolist()) for k, x in part.items()] for part in (found.series, found.weights)]
    return lists, found.skipped, found.notes


@settings(max_examples=150)
@given(
    st.sampled_from([",", ";", "\t", " ", ""]),
    st.sampled_from(FORMS),
    st.dictionaries(st.integers(5, 59), st.sampled_from(ODD_VALUES), max_size=2),
    st.dictionaries(st.integers(5, 59), st.sampled_from(ODD_NAMES), max_size=2),
    st.dictionaries(st.integers(5, 60), st.sampled_from(ODD_LINES), max_size=1),
    st.sampled_from([{}, {"by": "g"}, {"weights": "w", "by": "g"}, {"missing": ("-999", "17")}]),
)
def test_blocks_and_rows_agree(tmp_path_factory, delimiter, form, values, names, odd, options):
    rows = [("g", "x", "w")]
    rows += [(names.get(i, "ab"[i % 2]), values.get(i, form.format(i)), "2") for i in range(60)]
    lines = [odd.get(i, delimiter.join(r) if delimiter else r[1]) for i, r in enumerate(rows)]
    (path := tmp_path_factory.getbasetemp() / "blocks.csv").write_text("\n".join(lines), "utf-8")
    reading = Reading("x", delimiter=delimiter, encoding="utf-8", **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK", 40)
        patch.setattr(records, "HEAD_ROWS", 4)
        in_blocks = outcome(path, reading)
        patch.setattr(source, "BLOCK", 10_000)
        patch.setattr(reader._Collector, "takes_blocks", False)
        assert in_blocks == outcome(path, reading)


@pytest.mark.parametrize(
    "line", ["a,{}", "a,{}.5", '"a",1{:02}.125', "a;{},5", "a\t{}.5", "a {}.5"]
)
def test_a_clean_file_is_not_read_row_by_row(tmp_path, monkeypatch, line):
    sign = next(sign for sign in ";\t, " if sign in line)
    body = "".join(line.format(i % 100) + "\n" for i in range(50_000))
    (path := tmp_path / "a.csv").write_text(f"g{sign}x\n{body}")
    add, singly = reader.Column.add, []
    monkeypatch.setattr(reader.Column, "add", lambda *words: singly.append(1) or add(*words))
    assert reader.read(str(path), Reading("x", by="g")).series["a"].size == 50_000
    assert len(singly) < 300


def test_a_total_at_the_end_of_a_block_is_left_out(tmp_path):
    (path := tmp_path / "a.csv").write_text("g,x\n" + "a,2\n" * 1000 + "Total,2000\nNA,NA\n")
    dataset = reader.read(str(path), Reading("x"))
    assert dataset.series["x"].tolist() == [2] * 1000
