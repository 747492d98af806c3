import pytest

import lmomforge as lf

CLAIMS = """
[source]
id = "mine"
citation = "<script>alert(1)</script>"
[[claim]]
label = "1"
family = "exponential"
quantity = "tau3"
formula = "1/3"
[[claim]]
label = "2"
family = "exponential"
quantity = "tau4"
formula = "1/7"
"""


def test_python_gets_what_the_command_prints(run, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(CLAIMS)
    result = lf.audit(path)
    assert [claim.verdict for claim in result.claims] == ["proved", "refuted"]
    assert [finding.claims for finding in result.findings] == [["2"]]
    assert list(map(vars, result.claims)) == run("audit", path, "--json").data["claims"]
    assert "1/6" in str(result)
    assert "&lt;script&gt;" in result._repr_html_() and "<script" not in result._repr_html_()


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(lf.Error, match=r"absent\.tex"):
        lf.audit(tmp_path / "absent.tex")
