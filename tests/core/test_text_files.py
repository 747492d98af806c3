"""Bytes become text, and text becomes TOML, in one way for every kind of file."""

import pytest

from lmomforge.core import files
from lmomforge.derive.declare.family import family_named
from lmomforge.errors import Error
from lmomforge.simulation import spec
from lmomforge.tables import Reading, read, source
from lmomforge.verify.audit.read import claims

WIDE = [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]
FILES = {
    family_named: 'format = 1\nname = "mine"\nquantile = "u"\n',
    spec.load: 'format = 1\n[margin.a]\nfamily = "normal"\n',
    claims.load: 'format = 1\n[source]\nid = "a"\n[[omitted]]\nlabels = ["1"]\nreason = "b"\n',
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "file.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", *WIDE])
@pytest.mark.parametrize(
    "text",
    ["1\n2\n3\n", "g,x\nÅ,1\nÖ,2\n", "BMI;Größe\n1;2\n", "€\n1\n2\n\x1a", "# coding: cp1252\né"],
)
def test_encodings(saved, text, encoding):
    assert files.read_text(saved(text.encode(encoding)), 1000) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_late_accent(saved, encoding):
    text = "g,x\n" + f"{'a' * 1000},1\n" * 1100 + "Café,2\n"
    dataset = read(str(saved(text.encode(encoding))), Reading(by="g"))
    assert list(dataset.series)[-1] == "Café"
    assert any("Windows-1252" in note for note in dataset.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(("encoding", "name"), [("utf-8", "Café"), ("cp1252", r"Caf\xe9")])
def test_an_accent_beyond_the_evidence(saved, monkeypatch, encoding, name):
    monkeypatch.setattr(source, "EVIDENCE", 20)
    text = "g,x\n" + "a,1\n" * 20 + "Café,2\n"
    assert list(read(str(saved(text.encode(encoding))), Reading(by="g")).series) == ["a", name]


def test_another_code_page_still_gives_its_numbers(saved):
    dataset = read(str(saved("g,x\nü,1\n".encode("cp850"))), Reading(by="g"))
    assert [list(values) for values in dataset.series.values()] == [[1]]
    assert any("--encoding" in note for note in dataset.notes)


@pytest.mark.parametrize("load", FILES, ids=["family", "spec", "claims"])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (
            lambda text: text.replace('= "', '=\xa0"', 1),
            r"Line [23] has U\+00A0 \(no-break space\)",
        ),
        (lambda text: f"```toml\n{text}```\n", "Line 1 is a Markdown fence"),
        (lambda text: f"Here it is:\n\n```\n{text}```\n", "Line 3 is a Markdown fence"),
        (lambda text: text.replace("= 1", "= 2"), "its format is 2"),
        (lambda text: f"formta = 1\n{text}", "Did you mean 'format'"),
        (lambda text: "a = " + "[" * 5000, "nested too deeply"),
        (lambda text: bytes(range(256)), "not text"),
    ],
)
def test_each_format_names_the_cause(saved, load, spoil, cause):
    assert load(str(saved(FILES[load])))
    with pytest.raises(Error, match=cause):
        load(str(saved(spoil(FILES[load]))))
