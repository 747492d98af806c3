"""The habits of catalogues of distributions and of help pages, in documents of our own."""

import importlib
import re
from pathlib import Path

import pytest

from lmomforge.verify.audit import judging
from lmomforge.verify.audit.manuscript import reading

ROOT = Path(__file__).parents[4]
GUMBEL = r"""The cdf and pdf, for $b>0$, are
$$F(x) = \exp(-e^{-x/b})$$
$$f(x) = \exp(-x/b - e^{-x/b})/b$$
"""


@pytest.fixture
def read(tmp_path):
    """The draft of a page in Markdown, which is given its title."""

    def draft(text):
        (tmp_path / "page.md").write_text(f"# The Specimen distribution\n\n{text}")
        return reading.read([tmp_path / "page.md"])

    return draft


def words(draft, line=None):
    """The verdicts, on one line or on all. A proof counts as agreement."""
    chosen = (claim for claim in draft.source().claims if line in (None, claim.line))
    found = (judging.judge(claim, remedies=False) for claim in chosen)
    return ["agrees" if each.holds else each.verdict for each in found]


def family(draft):
    (text,) = draft.families.values()
    return text


def test_a_rounded_eulers_constant_is_exact(read):
    draft = read(GUMBEL + r"$$\mu = b\gamma$$ where $$\gamma \approx 0.57721566490153286061$$")
    assert draft.claims[-1]["formula"] == "b*EulerGamma"


def test_a_long_decimal_is_not_refuted(read):
    assert words(read(GUMBEL + r"$$\mu = 0.57721566490153286061 b$$"), 6) == ["undecided"]


@pytest.mark.parametrize("right", ["1 - Q(2/b, x/b)", "F(x; 2b)^2"])
def test_a_function_of_other_arguments_is_not_the_distributions_own(read, right):
    draft = read(GUMBEL + f"$$S(x) = {right}$$")
    assert all(claim["line"] != 6 or "x" in claim["formula"] for claim in draft.claims)
    assert not any("cdf(x)" in claim.get("formula", "") for claim in draft.claims)


def test_a_median_is_no_moment_of_every_order(read):
    claim = read(GUMBEL + r"$$m_n = b\log(\log 2)$$").claims[-1]
    assert claim["left"] == "median"
    assert not claim.keys() & {"for", "alternatives", "doubt"}


@pytest.mark.parametrize(("sign", "verdict"), [("", "agrees"), ("-", "undecided")])
def test_a_bracket_that_is_left_open(read, sign, verdict):
    assert words(read(GUMBEL + rf"$$\lambda_2 = {sign}b(\log(4) - \log(2)$$"), 6) == [verdict]


def test_a_case_does_not_narrow_the_domain(read):
    text = r"""The quantile function is $$x(F) = (1 - (1-F)^k)/k$$ for $k \ne 0$.
    The range is $0 \le x < \infty$ if $k \le 0$."""
    assert 'k = "real"' in family(read(text))


def test_a_special_value_does_not_cancel_a_bound(read):
    text = r"""These apply:

- $0 \le p \le 1$
- if $p = 0$, it is uniform

The quantile function is $$x(F) = (1 - p) F - p \log(1 - F)$$"""
    assert 'p = "0 <= p <= 1"' in family(read(text))


def test_pieces_by_the_sign_of_a_parameter(read):
    text = r"""The quantile function for $k > 0$ is $$x(F) = F + k F^2$$ for $k < 0$ is
    $$x(F) = F - k F^3$$"""
    assert set(words(read(text))) == {"agrees"}


def test_a_location_with_a_subscript_enters_a_definition(read):
    text = r"The cdf is $$F(x) = 1/(1 + e^{-Y})$$ where $$Y = (x - \mu_0)/\sigma_0$$"
    assert "mu0" in family(read(text))


def test_a_label_after_the_brackets(read):
    text = r"The density, for $x > 0$, is $$f(x|a)^{\mathrm{ours}} = a e^{-ax}$$"
    assert 'pdf = "a*e^(-a*x)"' in family(read(text))


def test_a_laguerre_function(read):
    claim = read(GUMBEL + r"$$\mu = b L_{1/2}(-b)$$ where $L$ is Laguerre's function.").claims[-1]
    assert claim["formula"] == "b*assoc_laguerre(1/2, 0, -b)"


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        (r"Shape $a>0$, support $x \ge 0$. $$f(x) = 2ae^{-ax} \\ F(x) = 2 - 2e^{-ax}$$", True),
        (r"For $x \ge 0$ and $a>0$ $$f(x) = ae^{-ax}/2 \\ F(x) = 1 - e^{-ax}/2$$", False),
        (r"The quantile function is $$x(F) = a \log(1 - F)$$ with $x > 0$ and $a > 0$.", True),
    ],
)
def test_a_definition_is_refuted_only_if_it_is_whole(read, text, verdict):
    assert {word == "refuted" for word in words(read(text))} == {verdict}


def test_a_relation_between_moments_is_tried_on_a_simple_family(read):
    claim = read(GUMBEL + r"$$\mu_2 = \mu_2' - \mu^2$$").claims[-1]
    assert claim["family"] == "kumaraswamy"


def test_a_generating_function_with_a_normal_tail_can_be_refuted(read):
    text = r"""The pdf and cdf, for $x > 0$, are $$f(x) = 2\phi(x)$$ $$F(x) = 2\Phi(x) - 1$$
$$M(t) = e^{t^2/2}\Phi(t)$$
$$M(t) = 2e^{t^2/2}\Phi(t)$$"""
    assert words(read(text))[2:] == ["refuted", "agrees"]


def test_the_published_errata_are_those_that_mpmath_confirms(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    errata = list(importlib.import_module("reference_errata").errata())
    assert [each.place for each in errata if not each.is_confirmed] == []
    page = (ROOT / "docs" / "reference-errata.md").read_text()
    rows = re.findall(r"^\| (\w+)\.(?:rst|Rd|md):(\d+) \|", page, re.MULTILINE)
    assert sorted(":".join(row) for row in rows) == sorted(each.place for each in errata)


def test_a_density_is_not_moved_off_the_range_beside_it(read):
    pdf, cdf = r"f(x) = a e^{a x}, \quad x > 0, a > 0", "F(x) = 1 - e^{-a x}"
    draft = read(f"The pdf is\n$${pdf}$$\nand the cdf is\n$${cdf}$$")
    assert (words(draft, 4), words(draft, 6)) == (["refuted"], ["agrees"])
