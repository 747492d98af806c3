"""The habits of journal papers and help pages: what is read, and what must never be refuted."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from lmomforge.cli.audit import audit
from lmomforge.verify.audit import judging
from lmomforge.verify.audit.manuscript import reading
from lmomforge.verify.audit.manuscript.markup.files import read_documents
from lmomforge.verify.audit.manuscript.screen import Outcome
from lmomforge.verify.audit.manuscript.topic import Topic

WEIBULL = r"""\section{Definition} For $a>0$ and $b>0$ the cdf and pdf are
\[F(x)=1-e^{-(x/b)^a},\quad x>0,\] \[f(x)=\frac{a}{b}(x/b)^{a-1}e^{-(x/b)^a}.\]
\section{Properties}
"""
MEAN = r"b\Gamma(1+1/a)"
MOMENT = r"b^r\Gamma(1+r/a)"
QUANTILE = r"b[-\log(1-p)]^{1/a}"


@pytest.fixture
def path(tmp_path):
    def write(text, name="paper.tex"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def last(path):
    """How the last claim of a text fares: it holds, fails, is doubted, or is not made."""

    def fate(text, name="paper.tex"):
        topic = Topic(read_documents([path(text, name)]))
        found = [p for p in topic.proposals if p.said.statement.place.line == text.count("\n") + 1]
        if not found:
            return "none"
        if found[-1].outcome < Outcome.IN_PART:
            return found[-1].outcome.name.lower()
        return "doubted" if topic.doubt(found[-1]) else "fails"

    return fate


@pytest.mark.parametrize(
    ("words", "left", "right"),
    [
        ("We have", r"{{\mu }_{r}}^{\prime }", r"{{b}^{r}}\Gamma \left( 1+r/a \right)"),
        ("We have", r"\mu_r^{/}", MOMENT),
        ("We have", r"\acute{\mu}_r", MOMENT),
        ("We have", r"\mathbb{E}\,X^r", MOMENT),
        ("We have", r"\int_0^\infty x^r f(x)\,dx", MOMENT),
        ("We have", "E(X)", r"b\,\Gamma\mleft(1+\nicefrac{1}{a}\mright)"),
        ("We have", "E(X)", r"\int\limits_{0}^{\infty }{{{e}^{-{{(x/b)}^{a}}}}dx}"),
        ("We have", r"\text{MTTF}", MEAN),
        ("We have", r"x=Q(p)", QUANTILE),
        ("We have", r"{\rm VaR}_p(X)", QUANTILE),
        ("By inversion, with $U$ uniform,", "X", r"b(-\log U)^{1/a}"),
        ("The $T$-year flood is", "x_T", r"b(\log T)^{1/a}"),
        ("The median is", "M=Q(1/2)", r"b(\log 2)^{1/a}"),
        ("The survival function is", "1-F(x)", "e^{-(x/b)^a}"),
        ("The least order statistic has", "F_{X_{(1)}}(x)", "1-e^{-n(x/b)^a}"),
        ("The hazard quantile function is", "H(p)", r"\frac{a}{b}[-\log(1-p)]^{1-1/a}"),
        ("The mean inactivity time is", "M(t)", r"t-b\gamma(1+1/a,(t/b)^a)/F(t)"),
        ("The $r$th incomplete moment is", r"\vartheta_r(y)", r"b^r\gamma(1+r/a,(y/b)^a)"),
        ("We have", r"E(X^r\mid X>t)", r"b^r e^{(t/b)^a}\Gamma(1+r/a,(t/b)^a)"),
        ("The cdf of the sample minimum is", "F_{1:n}(x)", "1-e^{-n(x/b)^a}"),
        ("If $a>1$ the density has a peak, and the mode is", "x_0", "b(1-1/a)^{1/a}"),
        ("We have", "C.V", r"\sqrt{\Gamma(1+2/a)/\Gamma^2(1+1/a)-1}"),
    ],
)
def test_a_notation_is_read_and_its_error_is_seen(last, words, left, right):
    assert last(rf"{WEIBULL}{words} \[{left}={right}\]") == "holds"
    assert last(rf"{WEIBULL}{words} \[{left}=\frac97\cdot[{right}]\]") == "fails"


@pytest.mark.parametrize(
    "text",
    [
        r"When $x\to 0$, \[F(x)=(x/b)^a\cdot 1\] and \[h(x)=a x^a\]",
        r"Let $Y=\log X$. Its mean is \[\mu=\log b+\psi(1)/a\]",
        r"For $1/X$ the mean is $\Gamma(1-1/a)/b$.",
        r"The hazard rate of a pair in series is \[h(x)=2ax^{a-1}/b^a\]",
        r"The new density is \[f_w(x)=\frac{x f(x)}{\int_0^\infty t f(t)dt}\] \section{Moments}"
        r"The mean is \[E(X)=b\Gamma(1+2/a)/\Gamma(1+1/a)\]",
        rf"The mean is \[E(X)={MEAN}.\] With a spare it is \[E(X)=2{MEAN}\]",
        r"The order statistics and the $n$th record have \[f_n(x)=(x/b)^{a(n-1)}f(x)/(n-1)!\]",
        r"A fit gives \[\tau_4=0.1070+0.1109\tau_3+0.8484\tau_3^2\]",
        r"We list the parameters. \par Mean: $b$",
    ],
)
def test_what_may_be_about_something_else_is_doubted(last, text):
    assert last(WEIBULL + text) == "doubted"


def test_the_mean_does_not_define_every_expectation(last):
    assert last(f"{WEIBULL}So $E(X)={MEAN}$.\n" r"\[\mu_2'=E[X\cdot X]\]") == "none"


def test_a_count_is_not_judged_as_its_mixing_distribution(last):
    mass = r"Mixing gives \[P(X=x)=p_x,\quad x=0,1,2,\ldots\] \section{Moments}"
    assert last(rf"{WEIBULL}{mass} \[E(X^2)=b^2\Gamma(1+2/a)+{MEAN}\]") == "none"


def test_a_parameter_that_ends_a_sum_is_whole(last):
    assert last(rf"{WEIBULL}\[E(X)=b\Gamma(1/a)\sum_{{j=1}}^a a^{{-2}}\]") == "holds"


def test_a_theorem_keeps_what_its_first_sentence_supposes(last):
    formula = r"Then \[E(X)=b\Gamma(1+1/\max(a,2))\]"
    assert last(f"{WEIBULL}Suppose that $a>2$. {formula}") == "holds"
    assert last(f"{WEIBULL}{formula}") == "fails"


@pytest.mark.parametrize(
    "text",
    [
        r"The cdf is \[G(x)=F(x)^a\] for $a>0$, and the pdf is" "\n" r"\[g(x)=af(x)F(x)^{a-1}\]",
        "Let $X$ have the Weibull distribution.\n" r"Its mean is \[E(X)=\theta\Gamma(1+1/k)\]",
    ],
)  # fmt: skip
def test_a_distribution_that_is_not_written_out(last, text):
    assert last(text) == "holds"


def test_a_sign_at_which_the_cdf_is_defective_is_left_out(path):
    text = r"The cdf is \[F(x)=1-e^{-(b/a)(e^{ax}-1)}\] for $x>0$, $b>0$ and $a\ne0$."
    (distribution,) = Topic(read_documents([path(text)])).defined
    assert distribution.domain.texts() == {"a": "a > 0", "b": "b > 0"}


def test_a_later_function_goes_to_the_distribution_that_it_agrees_with(path):
    text = r"""For $a>0$, $X$ has the pdf \[f_X(x)=ae^{-ax},\quad x>0,\] and $Y=e^{-X}$ has the pdf
    \[f_Y(y)=ay^{a-1},\quad 0<y<1.\] \section{Quantiles} \[Q(p)=p^{1/a}\]"""
    found = Topic(read_documents([path(text)])).defined
    assert [(len(each.versions), each.doubt) for each in found] == [(1, ""), (2, "")]


def test_an_estimator_does_not_replace_a_parameter(path):
    text = rf"{WEIBULL[:-21]} \[\lambda_1={MEAN}\] It is estimated by \[a=2c+c^2\]"
    (distribution,) = Topic(read_documents([path(text)])).defined
    assert sorted(distribution.parameters) == ["a", "b"]


@pytest.mark.parametrize(
    "details",
    [
        r"It has density \deqn{\frac{1}{s} e^{-x/s}} for \eqn{x>0}, \eqn{s>0}, and" "\n"
        r"\deqn{E(X) = s}",
        r"The density is \deqn{f(y) = rate e^-(rate y)} for \eqn{y>0}, \eqn{rate>0}, and" "\n"
        r"\deqn{E(Y) = 1/rate}",
        r"The density is \deqn{\mathrm{Power}(y|theta) = theta y^(theta - 1)} for \eqn{0<y<1}." "\n"
        r"\deqn{E(Y) = theta/(theta + 1)}",
    ],
)  # fmt: skip
def test_a_help_page_defines_a_distribution(last, details):
    assert last(rf"\title{{A}}\details{{{details}}}", "a.Rd") == "holds"


@pytest.mark.parametrize(("variance", "fate"), [("2b^2", "holds"), ("3b^2", "fails")])
def test_a_table_of_properties(last, variance, fate):
    table = r"""With $b > 0$:

| | |
|-|-|
| Support | $x \in \mathbb{R}$ |
| PDF | $\frac{1}{2b} e^{-\lvert x \rvert/b}$ |
| Entropy | $1 + \log(2b)$ |
"""
    assert last(f"{table}| Variance | ${variance}$ |", "a.md") == fate


@pytest.mark.parametrize(("cell", "fate"), [("1.7725", "holds"), ("1.9725", "fails")])
def test_a_two_way_table(last, cell, fate):
    table = r"""\begin{table}\caption{The mean.}\begin{tabular}{ccc} $a \backslash b$ & 1 & 2 \\
1 & 1.0000 & 2.0000 \\
"""
    assert last(rf"{WEIBULL}{table}2 & 0.8862 & {cell}\end{{tabular}}\end{{table}}") == fate


def test_a_true_expansion_holds_though_it_is_slow_at_one_member(path):
    text = r"""For $a>0$ the cdf is \[F(x)=(1-e^{-x})^a,\quad x>0.\] \section{Expansion}
    \[F(x)=\sum_{j=0}^\infty(-1)^j\binom{a}{j}e^{-jx}\]"""
    assert judging.judge(reading.read([path(text)]).source().claims[-1], remedies=False).holds


def run(*arguments):
    done = CliRunner().invoke(audit, [*map(str, arguments), "--json"])
    return done.exit_code, json.loads(done.stdout)


def test_a_draft_gives_the_verdicts_of_its_manuscript(tmp_path):
    paper, draft = Path(__file__).parents[4] / "examples" / "paper.tex", tmp_path / "draft.toml"
    (code, first), (_, again) = run(paper, "--draft", draft, "--complete"), run(draft)
    refuted = [(c["line"], c["quantity"]) for c in first["claims"] if c["verdict"] == "refuted"]
    assert (code, refuted) == (0, [(28, "lambda2"), (29, "tau3"), (37, "variance")])
    assert first["claims"] == again["claims"]
    assert [*first["sources"][0]["passed_over"].values()] == [["7"]]


def test_what_is_not_read_is_undecided(path):
    code, found = run(path("The mean is\n\\[E(X)=\\mystery\\]"), "--complete")
    assert (code, [(c["line"], c["verdict"]) for c in found["claims"]]) == (1, [(2, "undecided")])
