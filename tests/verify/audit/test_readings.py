"""What a manuscript needs a claims file to say."""

import pytest

from lmomforge.errors import Error
from lmomforge.verify.audit import auditing, judging
from lmomforge.verify.audit.read import claims

LOMAX = 'name = "mine"\nquantile = "(1 - u)^(-1/a) - 1"\n[parameters]\na = "a > 0"\n'


def source(*entries, families=None, **sections):
    numbered = [{"label": str(i)} | entry for i, entry in enumerate(entries, 1)]
    data = {"source": {"id": "paper"}, "claim": numbered, **sections}
    return claims.from_tables(data, families=families)


def test_tables_keep_their_places_and_need_no_file():
    entry = {"family": "mine.toml", "quantity": "mean", "formula": "1/(a - 1)"}
    entry |= {"file": "a.tex", "line": 7, "as_printed": r"\mu = 1/(a-1)", "reading": "mu is E[X]"}
    unread = [{"file": "a.tex", "line": 9, "cause": "A matrix."}]
    odd = {"line": 8, "quantity": "mean", "formula": "1"}
    read = source(entry, odd, families={"mine.toml": LOMAX}, unread=unread)
    steps = []
    (audit,) = auditing.audit_all([read], progress=lambda *step: steps.append(step[:2]))
    right, stuck = audit.judgements
    assert right.holds
    assert (right.claim.file, right.claim.line, right.claim.reading) == ("a.tex", 7, "mu is E[X]")
    assert (stuck.verdict, stuck.reason) == ("undecided", "mean needs a family.")
    assert steps == [(1, 2), (2, 2)]
    assert read.unread[0].line == 9


@pytest.mark.parametrize(
    ("formula", "other", "expected", "reading"),
    [
        ("2", "central2", "proved", "raw"),
        ("1", "central2", "proved", "other"),
        ("3", "central2", "refuted", "raw"),
        ("3", "unknown", "undecided", "other"),
    ],
)
def test_a_claim_is_refuted_only_under_every_reading(formula, other, expected, reading):
    others = [{"reading": "other", "left": other}]
    entry = {"family": "exponential", "quantity": "mu2", "formula": formula, "reading": "raw"}
    (claim,) = source(entry | {"alternatives": others}).claims
    found = judging.judge(claim, remedies=False)
    assert (found.verdict, found.claim.reading) == (expected, reading)
    assert len(found.readings) == (1 if formula == "2" else 2)


def test_an_alternative_needs_its_words():
    with pytest.raises(Error, match="needs a reading"):
        source({"left": "1", "formula": "1", "alternatives": [{"left": "2"}]})


@pytest.mark.parametrize("when", ["k < 1", r"0 < k \leq \frac{1}{2}"])
def test_a_condition_narrows_the_domain(verdict, when):
    entry = {"quantity": "tau3", "formula": "abs(1 - k)/(3 + k)"}
    assert verdict("gpd", **entry, when=when).holds
    assert verdict("gpd", **entry, when="k != 0").verdict == "refuted"


def test_parity(verdict):
    assert verdict("normal", left="mu(r)", formula="0", for_={"r": "1..5 odd"}).holds
    assert not verdict("normal", left="mu(r)", formula="0", for_={"r": "1..5 even"}).holds


@pytest.mark.parametrize(
    ("exists", "necessary", "true"),
    [
        ("r < c*k", True, None),
        ("2*r < c*k", False, None),
        ("2*r < c*k", True, "exists"),
        ("r < c", False, "does not exist"),
        ("True", False, "does not exist"),
    ],
)
def test_conditions_of_existence(verdict, exists, necessary, true):
    found = verdict("burr12", left="mu(r)", exists=exists, necessary=necessary, for_={"r": "1..2"})
    assert found.verdict == ("refuted" if true else "agrees")
    assert not true or found.counterexample.true == true


def test_a_moment_that_is_said_to_be_infinite(verdict):
    assert verdict("cauchy", quantity="variance", formula="inf").holds
    assert verdict("logistic", quantity="variance", formula="inf").verdict == "refuted"


@pytest.mark.parametrize(
    ("tail", "kinds"),
    [(r"\approx 0.1699", []), (r"= 0.16992\ldots", []), (r"\approx 0.1698", ["rounding"])],
)
def test_an_approximate_tail_is_a_claim_of_its_own(tail, kinds):
    latex = rf"\frac{{2\ln 3}}{{\ln 2}} - 3 {tail}"
    (audit,) = auditing.audit_all([source({"family": "gumbel", "left": "tau3", "latex": latex})])
    assert [each.claim.label for each in audit.judgements] == ["1", "1, value"]
    assert audit.judgements[0].holds
    assert [finding.kind for finding in audit.findings] == kinds
