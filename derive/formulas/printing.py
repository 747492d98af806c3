"""A sheet of formulas as text, LaTeX, Mathematica or JSON."""

import functools
import re
import textwrap
from dataclasses import dataclass, replace
from typing import Any

import sympy

from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.inverse import linear_map
from lmomforge.derive.formulas.printers import Names, latex, mathematica, mathematica_names, text
from lmomforge.derive.formulas.sheet import Entry, Section, Sheet, derive_sheet
from lmomforge.derive.rules.densities.functions import quantile_form
from lmomforge.derive.rules.named import NamedIntegral, unused
from lmomforge.derive.tails.conditions import condition

__all__ = ["as_json", "condition_text", "latex", "latex_equation", "render", "text"]

LONG = 1_000
"""Conventional moments longer than this are printed only when asked for alone."""
_LIMITS = "Where a formula divides 0 by 0 or meets a pole inside its condition, take the limit."
_OF_X = "_X"
"""What follows the name of a moment, if a parameter has that name too."""


def latex_equation(left: sympy.Expr, right: sympy.Expr, parameters: Names = ()) -> str:
    """A name and its formula."""
    return " = ".join(latex(side, parameters=parameters) for side in (left, right))


def condition_text(holds: sympy.Basic, parameters: Names = ()) -> str:
    """A condition in words."""

    def clause(part: sympy.Basic) -> str:
        if isinstance(part, sympy.And | sympy.Or):
            return f"({f' {type(part).__name__.lower()} '.join(map(clause, part.args))})"
        if isinstance(part, sympy.Eq | sympy.Ne):
            return (" = " if isinstance(part, sympy.Eq) else " != ").join(map(clause, part.args))
        return text(part, parameters=parameters)

    return "always" if holds is sympy.true else " and ".join(map(clause, _conjuncts(holds)))


def _conjuncts(holds: sympy.Basic) -> list[sympy.Basic]:
    return sorted(sympy.And.make_args(holds), key=str)


@dataclass(frozen=True)
class _Style:
    parameters: tuple[str, ...]
    comment = "{}"

    def formula(self, expression: sympy.Basic, spell_out: bool = False) -> str:
        return text(expression, spell_out, self.parameters)

    def renamed(self) -> dict[str, str]:
        """The parameters that cannot keep their names."""
        return {}

    def remark(self, words: str) -> list[str]:
        return [self.comment.format(line) for line in textwrap.wrap(words, 96)]

    def words(self, holds: sympy.Basic) -> str:
        return condition_text(holds, self.parameters)

    def equation(self, left: sympy.Expr, right: sympy.Expr, holds: sympy.Basic) -> str:
        where = "" if holds is sympy.true else f"    [if {self.words(holds)}]"
        return f"  {self.formula(left)} = {self.formula(right)}{where}"


class _LatexStyle(_Style):
    comment = "% {}"

    def formula(self, expression: sympy.Basic, spell_out: bool = False) -> str:
        return latex(expression, spell_out, self.parameters)

    def equation(self, left: sympy.Expr, right: sympy.Expr, holds: sympy.Basic) -> str:
        parts = [] if holds is sympy.true else _conjuncts(holds)
        where = "".join(rf", \quad {self.formula(part)}" for part in parts)
        return rf"\[ {latex_equation(left, right, self.parameters)}{where} \]"


class _MathematicaStyle(_Style):
    comment = "(* {} *)"

    def formula(self, expression: sympy.Basic, spell_out: bool = False) -> str:
        return mathematica(expression, spell_out, self.parameters)

    def renamed(self) -> dict[str, str]:
        return {old: new for old, new in mathematica_names(self.parameters).items() if old != new}

    def remark(self, words: str) -> list[str]:
        return super().remark(words.replace("*)", "* )").replace("(*", "( *"))

    def equation(self, left: sympy.Expr, right: sympy.Expr, holds: sympy.Basic) -> str:
        if isinstance(left, NamedIntegral):
            patterns = ", ".join(f"{self.formula(argument)}_?NumericQ" for argument in left.args)
            return f"{unused(left.label, self.parameters)}[{patterns}] := {self.formula(right)};"
        where = "" if holds is sympy.true else f"  (* if {self.words(holds)} *)"
        return f"{self.formula(left)} = {self.formula(right)};{where}"


_STYLES = {"text": _Style, "latex": _LatexStyle, "mathematica": _MathematicaStyle}


def _style(name: str, sheet: Sheet) -> _Style:
    return _STYLES[name](tuple(parameter.name for parameter in sheet.family.parameters))


def _sections(sheet: Sheet) -> dict[str, Section]:
    """The sections, with no symbol in the inverse that has a parameter's name but is not it."""
    family, alias = sheet.family, ".own"
    shared = [p.name for p in family.parameters if re.fullmatch(r"lambda\d+|a\d\d", p.name)]
    if not shared or "inverse" not in sheet.sections:
        return sheet.sections
    other = family.with_parameters([replace(p, name=p.name + alias) for p in family.parameters])
    found = derive_sheet(other, sheet.order, sheet.trim, ("inverse",)).sections["inverse"]

    def named(expression: sympy.Expr) -> sympy.Expr:
        names = {s: s.name + _OF_X if s.name in shared else s.name for s in expression.free_symbols}
        return expression.xreplace(
            {s: sympy.Symbol(name.removesuffix(alias), real=True) for s, name in names.items()}
        )

    inverse = Section(
        found.title,
        [Entry(entry.name.removesuffix(alias), named(entry.formula)) for entry in found.entries],
        found.note.replace(alias, ""),
        {named(left): named(right) for left, right in found.abbreviations.items()},
    )
    return sheet.sections | {"inverse": inverse}


def _moment_apart(entry: Entry, parameters: Names) -> Entry:
    if entry.name not in parameters or str(entry.formula) == entry.name:
        return entry
    return replace(entry, name=unused(entry.name + _OF_X, parameters))


def declaration(family: Family) -> str:
    """The function that defines a family, as it was declared."""
    if not (density := family.density) or density.key == "quantile":
        return f"Q = {family.text}"
    relation = "is proportional to" if density.normalize else "="
    return f"{density.key} {relation} {density.text} on ({', '.join(density.support)})"


def render(sheet: Sheet, style_name: str, steps: list[str]) -> str:
    """The whole sheet, for people or for pasting."""
    style, family = _style(style_name, sheet), sheet.family
    domain = ", ".join(family.domain)
    lines = style.remark(f"{family.name}: {family.title}")
    lines += style.remark(f"{declaration(family)}{f', for {domain}' if domain else ''}")
    if family.density and family.density.key != "quantile" and (inverted := quantile_form(family)):
        lines += style.remark(f"Its quantile function is {declaration(inverted)}")
    lines += style.remark(f"At loc 0 and scale 1. {_LIMITS if family.parameters else ''}")
    for old, new in style.renamed().items():
        lines += style.remark(f"The parameter {old} is written {new}.")
    if steps:
        lines += ["", *style.remark("Steps")]
        lines += [style.comment.format(f"  {step}") for step in steps]
    for name, section in _sections(sheet).items():
        shorten = name == "moments" and len(sheet.sections) > 1
        if name != "inverse":
            entries = [_moment_apart(entry, style.parameters) for entry in section.entries]
            section = replace(section, entries=entries)
        # In Mathematica an inverse would assign to the parameters that the other formulas use.
        elif style_name == "mathematica" and len(sheet.sections) > 1:
            section = Section(section.title, [], "--only inverse prints them.")
        lines += ["", *_section(section, style, shorten)]
    if sheet.integrals:
        ending = ", ".join(sheet.not_closed)
        remark = f"No closed form for {ending}: they end in named integrals." if ending else "Where"
        lines += ["", *style.remark(remark)]
        for integral in sheet.integrals:
            lines.append(
                style.equation(integral, integral.spelled_out(style.parameters), sympy.true)
            )
    return "\n".join(lines)


def _section(section: Section, style: _Style, shorten: bool) -> list[str]:
    shared = {entry.condition for entry in section.entries}
    heading = section.title
    if len(shared) == 1 and sympy.true not in shared:
        heading += f", if {style.words(*shared)}"
    lines = style.remark(f"{heading}. {section.note}")
    long = [e.name for e in section.entries if shorten and len(text(e.formula)) > LONG]
    lines += [style.equation(*pair, sympy.true) for pair in section.abbreviations.items()]
    for entry in section.entries:
        if entry.name not in long:
            holds = entry.condition if len(shared) > 1 else sympy.true
            lines.append(style.equation(sympy.Symbol(entry.name), entry.formula, holds))
    if long:
        lines += style.remark(f"Left out for their length: {', '.join(long)}. Use --only moments.")
    return lines


def _as_declared(family: Family) -> dict[str, Any]:
    if not (density := family.density) or density.key == "quantile":
        return {}
    declared = {density.key: density.text, "support": list(density.support)}
    return {"declared": declared | {"normalize": density.normalize}}


def as_json(sheet: Sheet, style_name: str, steps: list[str]) -> dict[str, Any]:
    """The sheet as plain data. Each formula stands alone, with its integrals spelled out."""
    family, plain, style = sheet.family, _style("text", sheet), _style(style_name, sheet)
    written = functools.partial(plain.formula, spell_out=True)
    inverted = quantile_form(family)
    result: dict[str, Any] = {
        "family": family.name,
        "quantile": written(inverted.quantile) if inverted else None,
        **_as_declared(family),
        "domain": family.domain,
        "trim": list(sheet.trim),
        "condition": written(condition(family, sheet.trim)),
        "closed_form": not sheet.not_closed,
        "not_closed": sheet.not_closed,
        "conditions": {},
    }
    for name, section in _sections(sheet).items():
        whole = {e.name: e.formula.xreplace(section.abbreviations) for e in section.entries}
        result["formulas" if name == "lmoments" else name] = {
            k: written(v) for k, v in whole.items()
        }
        # A parameter in the inverse must not take the place of a moment that has its name.
        for entry in section.entries:
            result["conditions"].setdefault(entry.name, written(entry.condition))
        if style_name != "text":
            for key, formula in whole.items():
                result.setdefault(style_name, {}).setdefault(key, style.formula(formula, True))
    if "inverse" in sheet.sections and (matrix := linear_map(family, sheet.order, sheet.trim)):
        result["linear_map"] = [list(map(written, row)) for row in matrix.tolist()]
    if style.renamed():
        result["renamed"] = style.renamed()
    return result | ({"steps": steps} if steps else {})
