import pytest

import lmomforge as lf
from lmomforge.verify.audit.read import claims

TAU3 = 'family = "gpd"\nquantity = "tau3"\n'
RIGHT, WRONG = TAU3 + 'formula = "(1 - k)/(3 + k)"', TAU3 + 'formula = "(1 + k)/(3 + k)"'
ROW = 'family = "gpd"\nat = { k = "1/2" }\n'


@pytest.fixture
def manuscript(tmp_path):
    """A file with claims labelled 1, 2 and so on, and then some more text."""

    def write(*entries, more=""):
        body = "".join(f'[[claim]]\nlabel = "{i}"\n{e}\n' for i, e in enumerate(entries, 1))
        (path := tmp_path / "paper.toml").write_text(f'[source]\nid = "x"\n{body}{more}')
        return path

    return write


def grouped(data):
    return [(finding["kind"], finding["claims"]) for finding in data["findings"]]


def declared(labels, kind="remark"):
    return f'[[finding]]\nkind = "{kind}"\nsummary = "On {labels[0]}."\nclaims = {labels}\n'


def test_a_row_is_one_error_and_rounding_stands_apart(run, manuscript):
    row = ROW + 'printed = { lambda1 = "0.6665", lambda2 = "0.3667", tau3 = "0.1529" }'
    path = manuscript(
        row, ROW + 'quantity = "tau4"\nprinted = "0.04762"', 'left = "2"\nprinted = "3"'
    )
    data = run("audit", path, "--json").data
    errors = [("error", ["1, lambda2", "1, tau3"]), ("error", ["3"])]
    assert grouped(data) == [*errors, ("rounding", ["1, lambda1"])]
    assert [c["quantity"] for c in data["claims"]] == ["lambda1", "lambda2", "tau3", "tau4", None]
    text = run("audit", path).stdout
    assert text.startswith("ERRORS (2)")
    assert "ROUNDING (1)" in text


def test_one_wrong_abbreviation_is_one_error(run, manuscript):
    uses = [
        'family = "gpd"\nquantity = "lambda1"\nformula = "1/(1 + s)"',
        'family = "gpd"\nquantity = "lambda2"\nformula = "1/((1 + s)*(2 + s))"',
    ]
    data = run("audit", manuscript(*uses, WRONG, more='[where]\ns = "-k"'), "--json").data
    assert grouped(data) == [("error", ["1", "2"]), ("error", ["3"])]
    assert "in the definition of s, -k should be k" in data["findings"][0]["summary"]
    # A right claim that uses it shows that the abbreviation is not at fault.
    right = TAU3 + 'formula = "(1 + s)/(3 - s)"'
    data = run("audit", manuscript(*uses, right, more='[where]\ns = "-k"'), "--json").data
    assert grouped(data) == [("error", ["1"]), ("error", ["2"])]


def test_a_declared_finding_is_checked(run, manuscript):
    far = ROW + 'quantity = "tau3"\nprinted = "0.9"'
    more = declared(["1"]) + declared(["2", "3"]) + declared(["4"], "rounding")
    more += declared(["5"], "error")
    path = manuscript(WRONG, RIGHT, WRONG, far, WRONG + '\ndoubt = "Smudged."', more=more)
    data = run("audit", path, "--json").data
    assert grouped(data) == [("error", ["3"]), ("error", ["4"]), ("remark", ["1"])]
    assert data["findings"][-1]["summary"] == "On 1."
    objections = " ".join(data["sources"][0]["objections"])
    assert all(cause in objections for cause in ("2 holds", "more than rounding", "in doubt"))


def test_a_declared_correction_is_judged(run, manuscript):
    def corrected(formula, words):
        return f'{WRONG}\ncorrected = {{ formula = "{formula}", says = "{words}" }}'

    entries = corrected("(1 - k)/(3 + k)", "flip it"), corrected("(2 + k)/(3 + k)", "add one")
    path = manuscript(*entries, more=declared(["2"]))
    text = run("audit", path).stdout
    assert "Repair: flip it." in text
    assert "add one" not in text
    assert "On 2." not in text
    assert "The correction declared for 2 is left out" in text


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (declared(["9"]), "no claim has the label '9'"),
        (declared(["1"], "eror"), "Did you mean 'error'"),
        (declared(["1"]) * 2, "earlier finding"),
        ('[[finding]]\nclaims = ["1"]', "needs a summary"),
        ('corrected = { says = "so" }', "must change something"),
        ('corrected = { printed = "1" }', "by a formula"),
        ('corrected = "k"', "expected a table"),
    ],
)
def test_a_malformed_declaration(manuscript, more, cause):
    with pytest.raises(lf.Error, match=cause):
        claims.load(str(manuscript(WRONG, more=more)))


def test_a_refused_family_costs_only_its_own_claims(run, manuscript, tmp_path):
    (tmp_path / "bad.toml").write_text('name = "bad"\nquantity = "u"')
    own = 'family = "bad.toml"\nquantity = "mean"\nformula = "1/2"'
    pair = 'margins = ["a", "a"]\nleft = "pearson(1/2)"\nprinted = "0.48"'
    path = manuscript(own, RIGHT, pair, more='[margin.a]\nfamily = "bad.toml"')
    first, second, third = run("audit", path, "--json").data["claims"]
    assert [c["verdict"] for c in (first, second, third)] == ["undecided", "proved", "undecided"]
    assert first["reason"] == third["reason"]
    assert "refused" in first["reason"]
    assert "quantity" in first["reason"]


@pytest.mark.parametrize("command", ["frac{1}{1+k}", "beta", "tau_3", "nu", "rho"])
def test_latex_in_double_quotes(manuscript, command):
    entries = [f'{TAU3}latex = "\\{command}"', f"{TAU3}latex = '\\{command}'"]
    entries += [f'{TAU3}latex = "\\\\{command}"', f"{TAU3}latex = '''1 +\nu\t\\{command}'''"]
    entries += [TAU3 + 'formula = "2*s"']
    path = manuscript(*entries, more=f'[where]\ns = "\\{command}"')
    first, *sound, last = (claim.obstacle for claim in claims.load(str(path)).claims)
    assert f"\\{command[:2]}" in first
    assert "single quotes" in first
    assert (sound, last) == (["", "", ""], first)


def test_spoilt_latex_leaves_the_others_judged(run, manuscript):
    found = run("audit", manuscript(TAU3 + 'latex = "\\frac{1}{1+k}"', RIGHT), "--json").data
    assert [claim["verdict"] for claim in found["claims"]] == ["undecided", "proved"]


@pytest.mark.parametrize(
    ("family", "left", "formula", "words"),
    [
        ("", "l1", "sum(X(i), i, 1, n - 1)/n", "the sum ends at i = n, not n - 1"),
        ("gpd", "tau3", "(1 - k)/(3 + k)/k", "drop the divisor k from (1 - k)/(3 + k)/k"),
        ("gpd", "lambda2", "1/(1 + k)/(1 + k)", "1 in the first 1 + k should be 2"),
        ("gumbel", "mean", "loc + 0.5722*scale", "0.5722 should be 0.5772"),
        ("gumbel", "tau3", "log(9/7)/log(2)", "9/7 should be 9/8"),
        ("exponential", "lambda2", "2*beta1 - beta2", "beta2 in 2*beta1 - beta2 should be beta0"),
        # Changing the exponent to 0 would give the same number.
        ("exponential", "tau3", "1/(2 + 2^2)", "1/(2 + 2^2) should be 1/3"),
    ],
)
def test_a_correction_in_words(judge, family, left, formula, words):
    assert judge(family, left=left, formula=formula).repair.description == words


@pytest.mark.parametrize(
    ("family", "left", "formula", "at"),
    [
        ("exponential", "sd", "lambda2", {}),  # The mean equals sd, at loc 0.
        ("logistic", "tau3", "tau4", {}),  # So is tau5 zero.
        ("exponential", "lambda2", "tau3/2", {}),  # A fraction can be fitted.
        ("gpd", "lambda1", "k^2/3", {"k": "1"}),  # k^2/2 is right only here.
    ],
)
def test_an_edit_that_is_true_by_accident_is_not_offered(judge, family, left, formula, at):
    found = judge(family, left=left, formula=formula, at=at)
    assert found.verdict == "refuted"
    assert not found.repair.is_edit


def test_nothing_is_cut_off(run, manuscript):
    term = "*".join(["(1 + k - k)"] * 200)
    data = run("audit", manuscript(f'{TAU3}formula = "-(1 - k)/(3 + k)*{term}"'), "--json").data
    assert data["claims"][0]["statement"].endswith(term)
    assert "..." not in str(data)


def test_doubles_are_tried_at_the_members_that_the_source_prints(run, manuscript):
    formula = (
        'family = "dagum"\nquantity = "mean"\nformula = "gamma(1 - 1/a)*gamma(p + 1/a)/gamma(p)"'
    )

    def weakness(p):
        row = f'family = "dagum"\nquantity = "mean"\nat = {{ p = {p}, a = 4 }}\nprinted = "1"'
        return run("audit", manuscript(formula, row), "--json").data["claims"][0]["doubles"]

    assert weakness(3) is None
    assert weakness(200)["at"] == {"p": "200", "a": "4"}


def test_doubles_are_not_blamed_for_our_spelling_of_the_normal_quantile(judge):
    claim = {"left": "quantile(y)", "for": {"y": "0 < y < 1e-12"}}
    assert judge("lognormal", formula="exp(sigma*sqrt(2)*erfinv(2*y - 1))", **claim).doubles
    assert not judge("lognormal", latex=r"\exp(\sigma \Phi^{-1}(y))", **claim).doubles
