"""Files in each markup, read into blocks and statements."""

import pytest

from lmomforge import Error
from lmomforge.verify.audit.manuscript.document import Heading, Maths, Table, Words
from lmomforge.verify.audit.manuscript.markup.files import MAX_BYTES, read_documents


@pytest.fixture
def read(tmp_path):
    def read(text, name="paper.tex", **others):
        for file, content in {name: text, **others}.items():
            (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / file).write_text(content, encoding="utf-8")
        return read_documents([tmp_path / name])[0]

    return read


def statements(document):
    return [s for block in document.blocks if isinstance(block, Maths) for s in block.statements]


def lines(document):
    return [(s.place.line, s.printed.replace(" ", "")) for s in statements(document)]


def cells(document):
    (table,) = (block for block in document.blocks if isinstance(block, Table))
    return [[" ".join(map(text_of, cell)) for cell in row] for row in table.rows]


def text_of(part):
    return part.text if isinstance(part, Words) else part.statements[0].printed


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (r"a &= b \\ &= c \mbox{, and}", "a=b=c"),
        (
            r"a &= \left[ b \right. \nonumber \\ &\quad \left. - c \right]",
            r"a=\left[b\right.\left.-c\right]",
        ),
        (r"a &= b \times \\ &\times c", r"a=b\timesc"),
        (r"a &= b - \\ &- c", "a=b-c"),
        (r"a &= b \\ &\quad (1 + c), 0 < c < 1", "a=b(1+c) if 0<c<1"),
        (r"a &= 1 & b &= 2", "a=1 | b=2"),
        (r"a = 1, b = 2 \quad\text{and}\quad c = 3.", "a=1 | b=2 | c=3"),
        (r"m = x \\ -\log S = y", r"m=x | -\logS=y"),
        (r"f(x) = e^{-x}; x > 0,\ a, b > 0", "f(x)=e^{-x} if x>0 if a,b>0"),
        (r"f(x) = e^{-x} \, x > 0", "f(x)=e^{-x} if x>0"),
        (r"m_r = r! \qquad (r = 1, 2, \dots)", r"m_r=r! if r=1,2,\dots"),
        (r"m = a \text{ for all $a > 1$, where } a = 2b", "m=a if a>1 | a=2b"),
        (r"Q(u) = -\log u, \quad k = 0", r"Q(u)=-\logu if k=0"),
        (r"f &= x, & x > 0 \\ &= -x, & x < 0", "f=x if x>0 | f=-x if x<0"),
        (
            r"f &= x \text{ if } x > 0 \\ &= 0 \text{ otherwise}",
            r"f=\begin{cases}x&x>0\\0&\text{otherwise}\end{cases}",
        ),
        (r"\boxed{a = b} \label{x} \qquad (2.1)", "a=b"),
        (r"0 < a, b < 1", "0<a,b<1"),
        (
            r"a &= b \hskip 2pt c \hspace{1cm} c > 0 \displaybreak[0] \\ d &= e",
            r"a=b\,c if c>0 | d=e",
        ),
        (r"a &= (b \\ c &= d", "a=(b | c=d"),
        (r"\left\{\begin{aligned} a &= 1 \\ b &= 2 \end{aligned}\right.", "a=1 | b=2"),
        (
            r"f = \left\{\begin{aligned} &1 && x > 0 \\ &0 && x < 0 \end{aligned}\right.",
            r"f=\left\{\begin{array}{l}&1&&x>0\\&0&&x<0\end{array}\right.",
        ),
    ],
)
def test_a_display_is_cut_as_its_author_means(read, latex, expected):
    found = statements(read(rf"\begin{{align*}} {latex} \end{{align*}}"))
    said = [" if ".join(p.printed.replace(" ", "") for p in (s, *s.conditions)) for s in found]
    assert " | ".join(said) == expected


def test_dots_make_a_decimal_approximate(read):
    (found,) = statements(read(r"$\gamma \\ = 0.5772 \dots$"))
    assert (found.members, found.relations) == ((r"\gamma", "0.5772"), ("approx",))


def test_a_formula_may_go_on_in_the_next_display(read):
    assert lines(read("\\[ a = b + \\]\n\\[ c \\]\n\\[ d = e \\]")) == [(1, "a=b+c"), (3, "d=e")]


def test_macros_inputs_lines_and_numbers(read):
    style = r"""\def\be{\begin{equation}} \def\ee{\end{equation}}
        \newcommand{\mom}[2][r]{m_{#1}(#2)} \providecommand{\mom}{no}
        \let\old\Gamma \renewcommand{\Gamma}{\old} \DeclareMathOperator{\V}{Var}
        \newenvironment{rows}{\begin{align}}{\end{align}}"""
    main = r"""\documentclass{article} \usepackage{amsmath,own} \numberwithin{equation}{section}
        \begin{document} \section{Fr\'echet} % $no$
        \be
        \mom{X} = \Gamma
        \ee \iffalse $no$ \else $yes$ \fi \verb|$no$|
        \input{parts/more}
        \begin{subequations} \begin{rows}
        \V &= 1 \nonumber \\
           &= 2 \\
        \mom[2]{Y} &= 3 \tag{*} \\ c &= 4
        \end{rows} \end{subequations}
        \end{document} $no$"""
    document = read(main, **{"own.sty": style, "parts/more.tex": "\n\\be a = b \\ee"})
    found = [(s.place.file.name, s.place.line, s.label, s.members[0]) for s in statements(document)]
    assert found == [
        ("paper.tex", 4, "1.1", "m_{r}(X)"),
        ("paper.tex", 5, "", "yes"),
        ("more.tex", 2, "1.2", "a"),
        ("paper.tex", 8, "1.3a", r"\operatorname{Var}"),
        ("paper.tex", 10, "*", "m_{2}(Y)"),
        ("paper.tex", 10, "1.3b", "c"),
    ]
    assert document.blocks[0].text == "Fréchet"
    assert not document.skipped


def test_a_table_in_latex(read):
    document = read(r"""\begin{table} \begin{tabular}{@{}cc|c@{}} \toprule
        \multicolumn{2}{c}{Shapes} & Mean \\ \cmidrule(lr){1-2}
        \multirow{2}{*}{$a$} & 1 & $-$0.12 \\[2pt] & 2 & \textbf{15\%} \\ \bottomrule
        \end{tabular} \caption{Means} \end{table}""")
    assert cells(document) == [["Shapes", "Shapes", "Mean"], ["a", "1", "-0.12"], ["a", "2", "15%"]]
    assert document.blocks[0].caption[0].text == "Means"


def test_a_broken_formula_spoils_only_itself(read):
    document = read("\\[ a = \\frac{1}{2 \\]\n$b =\n\n$c = 3$ \\begin{equation} d")
    assert lines(document) == [(4, "c=3")]
    assert [place.line for place, _ in document.skipped] == [1, 2, 4]
    assert "braces" in document.skipped[0][1]


def test_inputs_stay_in_the_folder(read, tmp_path):
    (tmp_path / "outside.tex").write_text("$secret$")
    (tmp_path / "own").mkdir()
    (tmp_path / "own/link.tex").symlink_to(tmp_path / "outside.tex")
    text = rf"\input{{../outside}} \input{{link}} \input{{{tmp_path}/outside}} \input{{a}}"
    document = read(text, "own/paper.tex", **{"own/a.tex": r"$a$ \input{paper}"})
    assert lines(document) == [(1, "a")]
    assert len(document.skipped) == 4
    assert "take itself in" in document.skipped[-1][1]


def test_a_folder_gives_each_text_once_and_in_order(read, tmp_path):
    others = {"a.tex": "$a$", "p10.md": "$b$", "p2.Rd": r"\eqn{c}", "bad.tex": r"\title" + "{" * 99}
    read(r"\input{a}", "main.tex", **others)
    documents = read_documents([tmp_path, tmp_path / "p10.md"])
    assert [d.path.name for d in documents] == ["bad.tex", "main.tex", "p2.Rd", "p10.md"]
    assert "braces" in documents[0].skipped[0][1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"\def\a{\a\a} \a", "without end"),
        (r"\newcommand\a[1]{\a{#1#1}} \a x", "without end"),
        (r"\section" + "{" * 100, "braces are open"),
        (r"\begin{tabular}{c}" * 20 + "a" + r"\end{tabular}" * 20, "deep"),
        ("a" * (MAX_BYTES + 1), "larger than the limit"),
    ],
    ids=range(5),
)
def test_what_is_past_a_limit_is_refused(read, text, cause):
    with pytest.raises(Error, match=cause):
        read(text)


def test_sweave_and_rd_leave_out_code(read):
    assert lines(read("<<a, echo=FALSE>>=\nd$x <- d$y\n@\n$a = 1$", "paper.Rnw")) == [(4, "a=1")]
    page = r"""\name{law} \title{A law} % \eqn{no}
        \details{ \deqn{%
          f(x) = 1}{f(x) = one} for \mjseqn{x > 0}, 5\% of \code{\link[stats]{dexp}}.
        \tabular{ll}{ a \tab \eqn{b} \cr 1 \tab 2 \cr } }
        \examples{ \eqn{no} }"""
    document = read(page, "law.Rd")
    assert lines(document) == [(3, "f(x)=1"), (3, "x>0")]
    assert cells(document) == [["a", "b"], ["1", "2"]]
    assert ", 5% of dexp." in [block.text for block in document.blocks if isinstance(block, Words)]


def test_restructured_text(read):
    text = """A law
=====

With ``code`` and
:math:`c > 0`::

    :math:`no`

.. note::

   .. math::
      :label: one

      a = 1

      b = 2

.. code-block:: python

   :math:`no`

==== =========
c    mean
==== =========
1    :math:`e`
==== =========
"""
    document = read(text, "law.rst")
    assert lines(document) == [(5, "c>0"), (14, "a=1"), (16, "b=2")]
    assert cells(document) == [["c", "mean"], ["1", "e"]]
    assert isinstance(document.blocks[0], Heading)


def test_markdown_with_the_macros_of_its_site(read):
    text = r"""---
title: "A law"
---
It costs $5 or $6, `d$x$`, and $a_1 * b_1 = \half{c}$. <!-- $no$ -->

```{r}
d$x <- d$y
```
$$
f = 1
$$
```math
g = 2
```
\begin{align}
h &= 3 \\
i &= 4
\end{align}

| c | mean |
|---|:---:|
| 1 | $|c|$ |
"""
    script = 'katex.render({macros: {\n "\\\\half": "\\\\frac{#1}{2}",\n}})'
    document = read(text, "law.Rmd", **{"js/setup.js": script})
    expected = [(4, r"a_1*b_1=\frac{c}{2}"), (10, "f=1"), (13, "g=2"), (16, "h=3"), (17, "i=4")]
    assert lines(document) == expected
    assert cells(document) == [["c", "mean"], ["1", "|c|"]]


def test_a_table_in_html(read):
    text = r"""<table><tr><th colspan="2">[Law](https://a.b/c_(d)) `t(2)`</th></tr>
        <tr><td rowspan=2>a</td><td>\( x<y \)</td></tr>
        <tr><td>\( \dfrac 1 6 \\ \approx 0.17 \)</td></tr></table>"""
    rows = cells(read(text, "law.md"))
    assert rows == [["Law t(2)"] * 2, ["a", "x<y"], ["a", r"\dfrac 1 6 \approx 0.17"]]
