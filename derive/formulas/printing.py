"""A sheet of formulas as text, LaTeX, Markdown, Mathematica or JSON."""

import functools
import re
from dataclasses import replace
from typing import Any

import sympy

from lmomforge.core.arguments import is_whole
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas import letters
from lmomforge.derive.formulas.abridged import abridged
from lmomforge.derive.formulas.inverse import linear_map
from lmomforge.derive.formulas.naming import Glossary
from lmomforge.derive.formulas.printers import Names, condition_text, latex, text
from lmomforge.derive.formulas.reduced import reduced
from lmomforge.derive.formulas.sheet import Entry, Section, Sheet, derive_sheet
from lmomforge.derive.formulas.styles import STYLES, Style
from lmomforge.derive.rules.densities.functions import quantile_form
from lmomforge.derive.rules.named import unused
from lmomforge.derive.tails.conditions import condition

__all__ = ["as_json", "condition_text", "latex", "notebook_latex", "render", "text"]

LONG = 1_000
"""Conventional moments longer than this are printed only when asked for alone."""
_LIMITS = "Where a formula divides 0 by 0 or meets a pole inside its condition, take the limit."
_OF_X = "_X"
"""What follows the name of a moment, if a parameter has that name too."""


def style_for(sheet: Sheet, name: str) -> Style:
    """A style, with a glossary whose names are new to this sheet."""
    names = (*(parameter.name for parameter in sheet.family.parameters), *sheet.letters)
    symbols = {symbol.name for formula in sheet.formulas for symbol in formula.free_symbols}
    return STYLES[name](names, Glossary({*names, *symbols}))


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


def _left_side(entry: Entry, parameters: Names) -> sympy.Expr:
    """The name of a moment or a property, apart from those of the parameters."""
    name, _, arguments = entry.name.removesuffix(")").partition("(")
    if name in parameters and str(entry.formula) != name:
        name = unused(name + _OF_X, parameters)
    if not arguments:
        return sympy.Symbol(name)
    words = arguments.split(",")
    return sympy.Function(name)(
        *(sympy.S(int(w)) if w.isdigit() else sympy.Symbol(w) for w in words)
    )


def as_printed(sheet: Sheet, style: Style) -> dict[str, Section]:
    """The sections in this style's names, and with its abbreviations."""
    sheet = replace(sheet, sections=_sections(sheet))
    if not style.abbreviates:
        return sheet.sections
    return abridged(sheet, style.glossary, lambda e: _left_side(e, style.parameters)).sections


def declaration(family: Family) -> str:
    """The function that defines a family, as it was declared."""
    if not (density := family.density) or density.key == "quantile":
        return f"Q = {family.text}"
    relation = "is proportional to" if density.normalize else "="
    return f"{density.key} {relation} {density.text} on ({', '.join(density.support)})"


def render(sheet: Sheet, style_name: str, steps: list[str]) -> str:
    """The whole sheet, for people or for pasting."""
    style, family = style_for(sheet, style_name), sheet.family
    domain = ", ".join(family.domain)
    lines = style.remark(f"{family.name}: {family.title}")
    lines += style.remark(f"{declaration(family)}{f', for {domain}' if domain else ''}")
    if family.density and family.density.key != "quantile" and (inverted := quantile_form(family)):
        lines += style.remark(f"Its quantile function is {declaration(inverted)}")
    lines += style.sentence(f"At loc 0 and scale 1. {_LIMITS if family.parameters else ''}")
    for old, new in style.renamed().items():
        lines += style.remark(f"The parameter {old} is written {new}.")
    if steps:
        lines += ["", *style.remark("Steps")]
        lines += [style.comment.format(f"  {line}") for step in steps for line in step.splitlines()]
    for name, section in as_printed(sheet, style).items():
        # In Mathematica an inverse would assign to the parameters that the other formulas use.
        if name == "inverse" and style_name == "mathematica" and len(sheet.sections) > 1:
            section = Section(section.title, [], "--only inverse prints them.")
        lines += ["", *style.heading(section.title, shared_condition(section), section.note)]
        lines += equations(name, section, style, len(sheet.sections) > 1)
    if ending := notation(sheet, style):
        lines += ["", *ending]
    return "\n".join(lines)


def notebook_latex(sheet: Sheet) -> str:
    """The sheet as Markdown, with its formulas in LaTeX between dollar signs."""
    return render(sheet, "markdown", [])


def shared_condition(section: Section) -> sympy.Basic:
    """The condition of all of a section's formulas, if they have the same."""
    found = {entry.condition for entry in section.entries}
    return found.pop() if len(found) == 1 else sympy.true


def equations(name: str, section: Section, style: Style, shorten: bool) -> list[str]:
    """A section's formulas, and the definitions of their abbreviations."""
    shared = shared_condition(section)
    long = []
    if shorten and name == "moments":
        long = [entry.name for entry in section.entries if len(text(entry.formula)) > LONG]
    lines, definitions = [], []
    for entry in section.entries:
        if entry.name not in long:
            left = _left_side(entry, () if name == "inverse" else style.parameters)
            holds = sympy.true if entry.condition == shared else entry.condition
            lines += style.equation(left, entry.formula, holds)
    for left, right in section.abbreviations.items():
        definitions += style.equation(left, right)
    if style.abbreviates and lines and definitions:
        lines += [*style.sentence("where"), *definitions]
    else:
        lines = definitions + lines
    if long:
        lines += style.sentence(
            f"Left out for their length: {', '.join(long)}. `derive --only moments` has them."
        )
    return lines


def notation(sheet: Sheet, style: Style) -> list[str]:
    """The definitions of the named integrals, and of the rising factorial."""
    lines = []
    for integral in sheet.integrals:
        lines += style.equation(integral, integral.spelled_out(style.parameters))
    if style.abbreviates and any(formula.has(sympy.rf) for formula in sheet.formulas):
        y, n = (sympy.Symbol(unused(name, style.parameters)) for name in "yn")
        lines += style.equation(sympy.rf(y, n), sympy.gamma(y + n) / sympy.gamma(y))
    if not lines:
        return []
    ending = ", ".join(sheet.not_closed)
    remark = f"No closed form for {ending}: they end in named integrals." if ending else "Notation."
    return style.sentence(remark) + lines


def _as_declared(family: Family) -> dict[str, Any]:
    if not (density := family.density) or density.key == "quantile":
        return {}
    declared = {density.key: density.text, "support": list(density.support)}
    return {"declared": declared | {"normalize": density.normalize}}


def _keys(name: str, sheet: Sheet) -> list[str]:
    """lambda_n is lambda_r too, so that a reader need not know the letter."""
    kind, _, letter = name.partition("_")
    if kind in ("lambda", "beta") and letter == str(sheet.order):
        return [f"{kind}_r", name]
    return [name]


def as_json(sheet: Sheet, style_name: str, steps: list[str]) -> dict[str, Any]:
    """The sheet as plain data. Each formula stands alone, with its integrals spelled out."""
    family, plain, style = sheet.family, style_for(sheet, "text"), style_for(sheet, style_name)
    written = functools.partial(plain.formula, spell_out=True)
    inverted = quantile_form(family)
    result: dict[str, Any] = {
        "family": family.name,
        "quantile": written(inverted.quantile) if inverted else None,
        **_as_declared(family),
        "domain": family.domain,
        "trim": letters.for_json(sheet.trim),
        "condition": written(reduced(condition(family, sheet.trim))),
        "closed_form": not sheet.not_closed,
        "not_closed": sheet.not_closed,
        "conditions": {},
    }
    if sheet.letters:
        result |= {"letters": sheet.letters, "whole": sheet.whole_letters}
    for name, section in _sections(sheet).items():
        formulas = result["formulas" if name == "lmoments" else name] = {}
        for entry, formula in zip(section.entries, section.whole().values(), strict=True):
            for key in [entry.name] if name == "inverse" else _keys(entry.name, sheet):
                formulas[key] = written(formula)
                # A parameter in the inverse must not take the place of a moment that has its name.
                result["conditions"].setdefault(key, written(section.holds(entry)))
                if style_name != "text":
                    result.setdefault(style_name, {}).setdefault(key, style.formula(formula, True))
    is_linear = "inverse" in sheet.sections and not sheet.letters and is_whole(sheet.trim)
    if is_linear and (matrix := linear_map(family, sheet.order, sheet.trim)):
        result["linear_map"] = [list(map(written, row)) for row in matrix.tolist()]
    if style.renamed():
        result["renamed"] = style.renamed()
    return result | ({"steps": steps} if steps else {})
