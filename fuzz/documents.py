"""Any manuscript is refused with our error, or gives statements that stand on its lines."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import atheris
from harness import fuzz

with atheris.instrument_imports(include=["lmomforge"]):
    from lmomforge.errors import Error
    from lmomforge.verify.audit.manuscript.document import Block, Maths, Statement, Table
    from lmomforge.verify.audit.manuscript.markup.files import SUFFIXES, read_documents
    from lmomforge.verify.audit.report.typeset import as_printed

SEEDS = {
    ".tex": r"""\newcommand{\m}[2][r]{m_#1(#2)} \def\be{\begin{equation}} \let\e\end \section{A $b$}
\be \m{X} = \boxed{1}, \quad r = 1, 2, \dots \e{equation} \iffalse a \else \input{input} \fi
\begin{align} a &= \left[ b \right. \tag{1} \\ &\left. + c \right] \text{ if $x > 0$} \\
&= 0 \text{ otherwise} \end{align} \[ a = 1 \quad (x > 0) \] $0 < a, b < 1$
\begin{table}\begin{tabular}{cc} \multicolumn{2}{c}{\'e} \\ 1 & $-$2 \end{tabular}\end{table}""",
    ".rnw": "<<a>>=\nd$x\n@\n$$ a = b + $$ $$ c $$",
    ".rd": r"\title{A} \deqn{a = 1 \mbox{, and}}{a} \item{a}{\eqn{b}} \tabular{l}{a \tab b \cr}",
    ".rst": "A\n===\n\n:math:`a`\n\n.. math::\n   :label: a\n\n   a = 1\n\n== ==\na  b\n== ==\n\n"
    ".. list-table::\n\n   * - a\n     - b\n\n.. csv-table::\n\n   a, b\n\n+--+\n|a |\n+--+\n",
    ".md": "---\ntitle: a\n---\n# A\n$a$ \\(b\\) $$c = 1$$\n```math\nd\n```\n"
    "|a|b|\n|-|-|\n|$1$|2|\n<table><tr><td rowspan=2>\\[e\\]</td></tr></table>",
}
WORDS = r"""\def \let \newcommand \newif \begin \end {align} {array} {cases} \\ & $ $$
    \[ \] \left \right. \text{ \quad \tag \label #1 % \eqno \stackrel
    \caption \multirow \newenvironment
    \ifelse \eqn :math: .. math:: <td> <!-- ``` \in \approx \dots otherwise odd where"""


def statements(blocks: Sequence[Block]) -> Iterator[Statement]:
    for block in blocks:
        if isinstance(block, Maths):
            yield from block.statements
        elif isinstance(block, Table):
            yield from statements([part for row in block.rows for cell in row for part in cell])


def trial(data: bytes, file: Path) -> None:
    """The first byte chooses the markup."""
    path = file.with_suffix(SUFFIXES[sum(data[:1]) % len(SUFFIXES)])
    path.write_bytes(data[1:])
    with contextlib.suppress(Error):
        for statement in statements(read_documents([path])[0].blocks):
            assert 1 <= statement.place.line <= len(data)
            assert len(statement.members) == len(statement.relations) + 1
            assert "<script" not in as_printed(statement.printed)


if __name__ == "__main__":
    seeds = [bytes([SUFFIXES.index(suffix)]) + text.encode() for suffix, text in SEEDS.items()]
    fuzz(trial, seeds, WORDS, longest=600)
