"""Any manuscript is refused with our error, or is read into claims with no fault of ours."""

import contextlib
from pathlib import Path

import atheris
from harness import fuzz

with atheris.instrument_imports(include=["lmomforge.verify.audit.manuscript"]):
    from lmomforge.errors import Error
    from lmomforge.verify.audit.manuscript import reading

DEFINITION = r"The cdf is \[F(x;a)=x^a,\quad 0<x<1,\] for $a>0$. "
SEEDS = [
    r"The mean is \[{{\mu }_{1}}^{\prime }=E(X)=a d_1\approx 0.5\] where $d_j=1/(a+j)$.",
    r"Let $Y=X_{(k)}$. If $a$ is an integer, the pdf is \[f_Y(y)=\sum_{j=0}^a g(y)G^j(y)\]",
    r"By inversion \[x=Q(u)=\begin{cases}u^{1/a}&a\ne1\\u&a=1\end{cases}\] \[P(X=x)=x!\]",
    r"\begin{tabular}{cc}$a$&Mean\\1&0.50\end{tabular} \begin{tabular}{cc}PDF&$ax$\end{tabular}",
    r"\begin{table}\caption{Mean}\begin{tabular}{cc}$a/b$&1\\2&0.6\end{tabular}\end{table}",
    r"\section{The Weibull distribution} The variance exists if $k>2$. \[\tau_3^{(1)}=k\]",
]
WORDS = r"""\[ \] $ = \approx \sum_{j=0}^\infty \int_0^1 dx \frac \Gamma E(X^r) Var(X)
    \mu_r \lambda_2
    f(x) S(x) h(x) Q(u) M(t) G(x) x_T where if integer mean median entropy moment hazard & \\"""


def trial(data: bytes, file: Path) -> None:
    """The text follows a definition, so that it has a distribution to be about."""
    path = file.with_suffix(".tex")
    path.write_bytes(DEFINITION.encode() + data)
    with contextlib.suppress(Error):
        draft = reading.read([path])
        assert not any("lmomforge failed" in entry["cause"] for entry in draft.unread), draft.unread


if __name__ == "__main__":
    fuzz(trial, [seed.encode() for seed in SEEDS], WORDS, longest=300)
