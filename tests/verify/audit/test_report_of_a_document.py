"""How a report shows claims that come from a document."""

import pytest

from lmomforge.verify.audit import auditing, judging
from lmomforge.verify.audit.read import claims
from lmomforge.verify.audit.report import rendering, typeset

HOSTILE = r"\text{<script>x</script>} \href{javascript:x}{a} \style{top:0}{b} \hspace{900em}"


@pytest.fixture(scope="module")
def audits():
    claim = {"label": "(3)", "family": "exponential", "quantity": "tau4", "formula": "1/7"}
    claim |= {"file": "a.tex", "line": 12, "as_printed": r"\tau_4 = \frac17", "reading": "<b>so"}
    unread = {"file": "a.tex", "line": 20, "cause": "<i>Unknown</i>.", "as_printed": HOSTILE}
    source = claims.from_tables({"source": {"id": "a"}, "claim": [claim], "unread": [unread]})
    return [auditing.Audited(source, [judging.judge(source.claims[0])])]


def test_the_summary_leads_with_how_much_was_read(audits):
    text = rendering.summary(audits, everything=False)
    assert text.startswith("Read 1 of 2 statement(s); 1 have a verdict (50%).")
    for part in ("a.tex:12: (3)", "Reading: <b>so.", "a.tex:20: <i>Unknown</i>."):
        assert part in text


def test_the_json_has_places(audits):
    data = rendering.as_json(audits)
    assert [data["claims"][0][key] for key in ("quantity", "file", "line")] == ["tau4", "a.tex", 12]
    assert data["findings"][0]["places"] == ["a.tex:12"]
    assert data["sources"][0]["unread"][0]["line"] == 20


def test_the_page_typesets_the_formula_and_keeps_text_as_text(audits):
    page = rendering.page(audits, "html")
    assert page.index("in the document") < page.index("<mi>τ</mi>") < page.index(">corrected<")
    for part in ("<script", "<b>so", "<i>Unknown", "javascript:", "top:0", "900em"):
        assert part not in page
    assert rendering.fragment(audits).lstrip().startswith("<div")
    assert r"\<i\>Unknown" in rendering.page(audits, "md")


@pytest.mark.parametrize("latex", [r"x^a^b", r"\def\a{\a\a}\a", "{" * 3000])
def test_what_cannot_be_typeset_is_shown_as_code(latex):
    assert typeset.as_printed(latex).startswith("<code>")
