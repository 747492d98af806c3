"""How each format writes a heading, a sentence and an equation."""

import re
import textwrap
from dataclasses import dataclass

import sympy
from sympy.core.function import AppliedUndef

from lmomforge.derive.formulas.layout import Layout
from lmomforge.derive.formulas.naming import Glossary
from lmomforge.derive.formulas.printers import (
    condition_text,
    latex,
    mathematica,
    mathematica_names,
    text,
)
from lmomforge.derive.rules.named import NamedIntegral, unused

_COLUMNS = 96
_IN_LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"$\backslash$",
    "^": r"\^{}",
    "~": r"\~{}",
    "-": "-{}",
    "`": "",
}
_IN_NOTES = {
    r"beta_([A-Za-z]) = E\[X F\(X\)\^\1\]": r"\\beta_\1 = \\mathrm{E}[X F(X)^\1]",
    r"mu_n = E\[X\^n\]": r"\\mu_n = \\mathrm{E}[X^n]",
    r"E\[X\((\w):(\w)\)\]": r"\\mathrm{E}[X_{\1:\2}]",
    r"\b([A-Za-z]) >= (\d)\b": r"\1 \\geq \2",
}
"""The formulas in the sections' notes, and how they are set."""


@dataclass(frozen=True)
class Style:
    """Plain text, with formulas in SymPy's syntax."""

    parameters: tuple[str, ...]
    glossary: Glossary
    comment = "{}"
    abbreviates = True

    def formula(self, expression: sympy.Basic, spell_out: bool = False) -> str:
        """One expression."""
        return text(expression, spell_out, self.parameters)

    def renamed(self) -> dict[str, str]:
        """The parameters that cannot keep their names."""
        return {}

    def remark(self, words: str) -> list[str]:
        """Words that may be a user's."""
        return [self.comment.format(line) for line in textwrap.wrap(words, _COLUMNS)]

    def sentence(self, words: str) -> list[str]:
        """Our own words, which are seen wherever the formulas are."""
        return self.remark(words)

    def heading(self, title: str, holds: sympy.Basic, note: str) -> list[str]:
        """A section's title, with the condition that its formulas share."""
        where = "" if holds is sympy.true else f", if {self.condition(holds)}"
        return self.remark(f"{title}{where}. {note}")

    def condition(self, holds: sympy.Basic) -> str:
        """A condition, for use in a sentence."""
        return condition_text(holds, self.parameters)

    def equation(
        self, left: sympy.Expr, right: sympy.Expr, holds: sympy.Basic = sympy.true
    ) -> list[str]:
        """A name, its formula and its condition."""
        where = "" if holds is sympy.true else f"    [if {self.condition(holds)}]"
        return [f"  {self.formula(left)} = {self.formula(right)}{where}"]


class _Latex(Style):
    """For a document that loads amsmath. A user's words are comments, and are never typeset."""

    comment = "% {}"
    ems = 34.0
    """The article class has a line of 34.5 ems at 10 points."""

    def formula(self, expression: sympy.Basic, spell_out: bool = False) -> str:
        return latex(expression, spell_out, self.parameters)

    def remark(self, words: str) -> list[str]:
        return super().remark("".join(c if c.isprintable() else " " for c in words))

    def sentence(self, words: str) -> list[str]:
        return self._paragraph(self._escaped(words))

    def heading(self, title: str, holds: sympy.Basic, note: str) -> list[str]:
        where = "" if holds is sympy.true else f", if {self.condition(holds)}"
        return self._paragraph(f"{self._bold(self._escaped(title))}{where}. {self._note(note)}")

    def _note(self, note: str) -> str:
        for pattern, typeset in _IN_NOTES.items():
            if found := re.search(pattern, note):
                before, after = note[: found.start()], note[found.end() :]
                return f"{self._note(before)}${found.expand(typeset)}${self._note(after)}"
        return self._escaped(note)

    def equation(
        self, left: sympy.Expr, right: sympy.Expr, holds: sympy.Basic = sympy.true
    ) -> list[str]:
        equations = self._layout().equations(left, right, holds)
        return [line for rows in equations for line in self._display(rows)]

    def condition(self, holds: sympy.Basic) -> str:
        if holds is sympy.true:
            return "always"
        return " ".join(f"${part.strip()}$" for part in self._layout().condition(holds))

    def _layout(self) -> Layout:
        return Layout(self.ems, self.parameters, self.glossary)

    def _escaped(self, words: str) -> str:
        return "".join(_IN_LATEX.get(c, c) for c in words)

    def _bold(self, words: str) -> str:
        return rf"\textbf{{{words}}}"

    def _paragraph(self, words: str) -> list[str]:
        return [rf"{{\par\raggedright {words.strip()}\par}}"]

    def _display(self, rows: list[str]) -> list[str]:
        if len(rows) == 1:
            return [rf"\[ {rows[0]} \]"]
        broken = [rf"  & {row} \displaybreak[0]\\" for row in rows[:-1]]
        return [r"\begin{align*}", *broken, f"  & {rows[-1]}", r"\end{align*}"]


class _Markdown(_Latex):
    """For a notebook and for the handbook."""

    ems = 38.0

    def remark(self, words: str) -> list[str]:
        # Not even MathJax reads what is in a code span.
        return [f"`{' '.join(words.replace('`', ' ').split())}`", ""]

    def _escaped(self, words: str) -> str:
        return re.sub(r"([\\*_\[<$])", r"\\\1", words)

    def _bold(self, words: str) -> str:
        return f"**{words}**"

    def _paragraph(self, words: str) -> list[str]:
        return [words.strip(), ""]

    def _display(self, rows: list[str]) -> list[str]:
        if len(rows) == 1:
            return [f"$${rows[0]}$$", ""]
        body = r" \\ ".join(f"& {row}" for row in rows)
        return [rf"$$\begin{{aligned}} {body} \end{{aligned}}$$", ""]


class _Mathematica(Style):
    comment = "(* {} *)"
    abbreviates = False

    def formula(self, expression: sympy.Basic, spell_out: bool = False) -> str:
        return mathematica(expression, spell_out, self.parameters)

    def renamed(self) -> dict[str, str]:
        return {old: new for old, new in mathematica_names(self.parameters).items() if old != new}

    def remark(self, words: str) -> list[str]:
        return super().remark(words.replace("*)", "* )").replace("(*", "( *"))

    def equation(
        self, left: sympy.Expr, right: sympy.Expr, holds: sympy.Basic = sympy.true
    ) -> list[str]:
        if isinstance(left, NamedIntegral):
            patterns = ", ".join(f"{self.formula(argument)}_?NumericQ" for argument in left.args)
            return [f"{unused(left.label, self.parameters)}[{patterns}] := {self.formula(right)};"]
        where = "" if holds is sympy.true else f"  (* if {self.condition(holds)} *)"
        if isinstance(left, AppliedUndef):
            patterns = ", ".join(self.formula(a) + ("" if a.is_number else "_") for a in left.args)
            head = self.formula(sympy.Symbol(left.name))
            return [f"{head}[{patterns}] := {self.formula(right)};{where}"]
        return [f"{self.formula(left)} = {self.formula(right)};{where}"]


STYLES = {"text": Style, "latex": _Latex, "markdown": _Markdown, "mathematica": _Mathematica}
