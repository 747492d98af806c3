"""Claims as referees paste them, where a misreading would give a false verdict."""

import pytest

from lmomforge import Error
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.latex import parse_latex
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.verify.audit import judging
from lmomforge.verify.audit.read import claims

L_SCALE = r"\frac{1}{(1+k)(2+k)}"


@pytest.mark.parametrize(
    ("latex", "verdict"),
    [
        (rf"2\lambda_2 = 2{L_SCALE}", "proved"),
        (rf"2\lambda_2 = {L_SCALE}", "refuted"),
        (rf"\lambda_2^2 = {L_SCALE}", "refuted"),
        (r"\frac{1}{\lambda_2} = (1+k)(2+k)", "proved"),
        (r"(1+k)\lambda_{2} = \frac{1}{2+k}", "proved"),
        (rf"\lambda_{{2}}^{{(0,0)}}(X) = {L_SCALE}", "proved"),
        (rf"\lambda^{{(0)}}_2 = {L_SCALE}", "proved"),
        (rf"L_2 = {L_SCALE}", "proved"),
        (rf"2\beta_1 - \beta_0 = {L_SCALE}", "proved"),
        (rf"2L_2 = 2{L_SCALE}", "undecided"),
        (rf"\lambda_3 = {L_SCALE}", "undecided"),
    ],
)
def test_the_left_side_of_an_equation_counts(judge, latex, verdict):
    assert judge("gpd", quantity="lambda2", latex=latex).verdict == verdict


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [("0.5642*scale", "agrees"), ("0.5643*scale", "refuted"), ("0.5*scale", "refuted")],
)
def test_a_rounded_constant_is_no_error(judge, formula, verdict):
    assert judge("normal", quantity="lambda2", formula=formula).verdict == verdict


@pytest.mark.parametrize(
    "density", ["exp(-(y - 200)^2/2)", "(exp(-y^2/2) + exp(-(y - 900)^2/2))/2"]
)
def test_a_peak_that_quadrature_misses_refutes_nothing(judge, density):
    left = f"integral({density}, y, -inf, inf)"
    assert judge(left=left, formula="sqrt(2*pi)").verdict != "refuted"
    assert judge(left=left, printed="2.5066").verdict != "refuted"


def test_a_cdf_with_an_integral_is_tried_at_several_points(judge):
    formula = "integral(1, t, 0, 1/(1 + exp(abs(x))))"
    assert judge("logistic", 2, quantity="cdf", formula=formula).verdict == "refuted"


def test_a_limit_is_approached_from_inside_the_range(judge):
    claim = {"left": "abs(1 - y)/(1 - y)", "for_": {"y": "0 < y < 1"}, "limit": {"y": "1"}}
    assert judge(formula="1", **claim).verdict == "agrees"
    assert judge(formula="-1", **claim).verdict == "refuted"


def test_a_misnamed_value_is_not_blamed_on_the_authors(judge):
    found = judge("dagum", quantity="lambda1", at={"p": 1, "a": 2, "b": 2}, printed="3.1416")
    assert found.verdict == "undecided"
    assert "Nothing uses b" in found.reason


def test_a_parameter_is_not_silently_redefined(judge):
    found = judge("gpd", quantity="lambda1", formula="1/(1 - k)", where={"k": "-k"})
    assert found.verdict == "undecided"
    assert 'K = "-k"' in found.reason
    assert (
        judge("gpd", quantity="lambda1", formula="1/(1 - K)", where={"K": "-k"}).verdict == "proved"
    )


def test_greek_letters_from_mathematica(judge):
    found = judge("lognormal", quantity="mean", formula=r"E^(\[Sigma]^2/2)")
    assert found.verdict == "proved"


@pytest.mark.parametrize(
    ("latex", "infix"),
    [
        (r"{1 - a \over 3 + a} {a \choose 2}", "((1 - a)/(3 + a))*binomial(a, 2)"),
        (r"\log_2 3 + \ln 3/\ln 2", "Log[2, 3] + log(3)/log(2)"),
        (r"\Phi^{-1}(a)", "sqrt(2)*erfinv(2*a - 1)"),
        (r"\beta(a, 2) \psi^{\prime\prime}(a) \psi^\prime(a)", "beta(a, 2)*psi(2, a)*psi(1, a)"),
        (r"\log{\left(a \right)}^{2} + \exp{(a + 1) a}", "log(a)^2 + exp((a + 1)*a)"),
        (r"\sum^{a}_{j=1} j \hspace{1cm} % a comment", "sum(j, j, 1, a)"),
        (
            "\N{GREEK CAPITAL LETTER GAMMA}(a) \N{EN DASH} \N{GREEK SMALL LETTER PI}",
            "Gamma[a] - pi",
        ),
    ],
)
def test_spellings(latex, infix):
    assert unparse(parse_latex(latex, ["a"], {})) == unparse(parse(infix))


def test_forms_that_only_mathematica_has():
    assert unparse(parse("Gamma[a, 1.5*^-3]")) == "uppergamma(a, 1.5e-3)"


@pytest.mark.parametrize(
    ("latex", "advice"),
    [
        (r"1\frac{1}{2}", "two ways"),
        (r"\sin a/2", "brackets"),
        (r"\ln{3}^2", "brackets"),
        (r"f(x) = a, \quad b = 0", "`for`"),
        (r"\tau_3 \approx a", "`within`"),
    ],
)
def test_what_is_not_guessed_comes_with_advice(latex, advice):
    with pytest.raises(Error, match=advice):
        parse_latex(latex, ["a"], {})


def test_a_survival_function_is_not_taken_for_the_cdf(judge):
    found = judge("burr12", quantity="cdf", latex="1 - F(x) = (1 + x^c)^{-k}")
    assert found.verdict == "undecided"


@pytest.mark.parametrize(("a", "verdict"), [("7.264128", "agrees"), ("7.264182", "refuted")])
def test_a_row_may_print_another_root(claims_file, a, verdict):
    row = {"family": "dagum", "given": {"tau3": "1/10", "tau4": "7/40"}}
    row |= {"solve": {"p": "0.9", "a": "9"}, "printed": {"p": "0.677402", "a": a}}
    found = [judging.judge(claim) for claim in claims.load(str(claims_file(row))).claims]
    assert [finding.verdict for finding in found] == ["agrees", verdict]


@pytest.mark.parametrize(
    ("left", "printed", "verdict"),
    [
        ("1 - 100*(y - 52/100)^2", "0.999", "undecided"),
        ("1/(y - 52/100)", "500", "undecided"),
        ("1 - (y - 1/2)^2", "1.500", "refuted"),
        ("12345", "12300", "undecided"),
        ("12345", "12400", "refuted"),
    ],
)
def test_a_number_that_may_be_right_is_not_refuted(judge, left, printed, verdict):
    assert judge(left=left, at={"y": "0.5"}, printed=printed).verdict == verdict


def test_a_pasted_space_in_a_label_still_counts_for_coverage(claims_file):
    entry = {"label": "Table\N{NO-BREAK SPACE}1, row 1", "left": "1", "formula": "1"}
    path = claims_file(entry, source={"id": "test", "tables": ["Table 1"]})
    assert claims.load(str(path)).unaccounted == []
