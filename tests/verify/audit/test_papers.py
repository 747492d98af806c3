import re
from pathlib import Path

import pytest

from lmomforge.verify.audit import auditing
from lmomforge.verify.audit.read import claims
from lmomforge.verify.audit.report import rendering

DOCS = Path(__file__).parents[3] / "docs"
BILKOVA, POWER, KAPPA, BURR, DAGUM = PAPERS = [
    "bilkova",
    "headrick-2011",
    "headrick-pant-2012",
    "pant-headrick-2013-burr",
    "pant-headrick-2013-dagum",
]
# Each finding by one of its claims: its kind, how many claims it has, and words of its summary.
# test_papers_apart.py repeats the arithmetic without lmomforge.
FINDINGS = {
    (BILKOVA, "47"): ("error", 1, "the sum starts at i = t + 1"),
    (BILKOVA, "64"): ("error", 1, "lacks a factor 1/2"),
    (BILKOVA, "Table 6, 1992, L-moments, median"): ("error", 2, "Either table"),
    (BILKOVA, "Table 6, 1996, maximum likelihood, median"): ("remark", 2, "52.231 and 73.545"),
    (POWER, "Section 2.3, mean difference"): ("error", 1, "half"),
    (POWER, "Section 3.1, shortfall of g5"): ("error", 1, "56.60"),
    (POWER, "Table 5, L, class limits, p60"): ("error", 1, "794.00"),
    (POWER, "Section 4, normal quintic of largest tau4, kurtosis"): ("error", 1, "should be 913"),
    (POWER, "Table 3, beta, percentile 99"): ("rounding", 1, "0.8790"),
    (POWER, "Section 1, bound on g5"): ("remark", 2, "n = 5 and 6"),
    (POWER, "Figure 5, segment 3 as a boundary"): ("remark", 2, "not necessary"),
    (KAPPA, "3.14"): ("error", 1, "drop the first term 4"),
    (KAPPA, "4.12"): ("error", 1, "should be -H*kappa_r^2, and the term 8 should be 4"),
    (KAPPA, "A.4"): ("error", 1, "+F should be -F"),
    (KAPPA, "A.6"): ("error", 1, "O - P should be 2O - 2P"),
    (KAPPA, "Section 3.2, Figure 4(a), probability"): ("error", 3, "logistic"),
    (KAPPA, "Table 2(a), pair 1-2"): ("error", 5, "targets are inferred"),
    (KAPPA, "Table 5, (b), a14"): ("rounding", 1, "0.576715"),
    (KAPPA, "A.2, skew"): ("remark", 2, "variance"),
    (KAPPA, "A.5"): ("remark", 1, "bracket"),
    (BURR, "Table 1, skew, simulated"): ("error", 9, "divisor n"),
    (DAGUM, "Table 1, kurtosis, simulated"): ("error", 8, "divisor n"),
    (DAGUM, "Table 4, row 1, from the target, scale"): ("error", 1, "2.583772"),
    (DAGUM, "Figure 4, (b), b"): ("error", 1, "23.08"),
    (DAGUM, "Table 6, n = 1000, distribution 1, skew, relative bias"): ("error", 1, "-0.74"),
    (DAGUM, "Table 6, n = 1000, distribution 2, skew, relative bias"): ("error", 1, "-1.07"),
    (DAGUM, "Table 6, n = 1000, distribution 1, skew, standard error"): ("error", 1, "0.00948"),
    (DAGUM, "Table 10, pair 1-3"): ("rounding", 1, "0.793670"),
}


def test_the_five_papers():
    assert claims.paper_names() == PAPERS
    sources = [claims.load(name).without_long_studies() for name in PAPERS]
    audits = list(auditing.audit_all(sources, time_limit=120))
    for audit in audits:
        assert "model-labelled" in audit.source.note
        assert len(audit.source.items) >= 50
        assert audit.source.unaccounted == audit.objections == audit.others("refuted") == []
        for f in audit.others("undecided"):
            assert (f.claim.doubt and f.counterexample) or "matches moments with" in f.reason

    data = rendering.as_json(audits)
    by_claim = {(f["source"], label): f for f in data["findings"] for label in f["claims"]}
    assert len(data["findings"]) == len(FINDINGS)
    for key, (kind, count, words) in FINDINGS.items():
        assert (by_claim[key]["kind"], len(by_claim[key]["claims"])) == (kind, count), key
        assert words in by_claim[key]["summary"]

    judged = {(claim["source"], claim["label"]): claim for claim in data["claims"]}
    assert "write +3/8" in judged[KAPPA, "A.5"]["repair"]["description"]
    assert (
        judged[POWER, "Table 4, ratios of the conventional polynomial, tau4"]["verdict"] == "agrees"
    )
    assert judged[BILKOVA, "59"]["doubles"] is judged[KAPPA, "3.9"]["doubles"] is None
    page = rendering.page(audits, "md")
    assert "..." not in page
    assert page == (DOCS / "errata.md").read_text(), "Run `make errata`."


@pytest.mark.parametrize(("page", "wrong"), [("claims.md", ["7"]), ("audit.md", ["3"])])
def test_the_manuals_claims(run, tmp_path, page, wrong):
    path = tmp_path / "manual.toml"
    path.write_text(
        "\n".join(re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL))
    )
    found = run("audit", path, "--json").data["claims"]
    assert [
        claim["label"] for claim in found if claim["verdict"] not in ("proved", "agrees")
    ] == wrong
