"""Write the handbook: a page and a picture for each family, from its derivation."""

import re
from dataclasses import replace
from pathlib import Path

import click
import sympy

import lmomforge as lf
from lmomforge import plots
from lmomforge.cli.common import in_parallel
from lmomforge.core.files import replacing, write_text
from lmomforge.core.names import every_translation
from lmomforge.core.templating import templates_in
from lmomforge.derive.declare.family import Family, family_named, family_names
from lmomforge.derive.declare.reading import formula
from lmomforge.derive.declare.variables import u, x
from lmomforge.derive.formulas import printing
from lmomforge.derive.formulas.naming import Glossary
from lmomforge.derive.formulas.patterns import INDICES, Place, patterns, size
from lmomforge.derive.formulas.sheet import Entry, Section, Sheet, derive_sheet
from lmomforge.derive.formulas.styles import Style
from lmomforge.derive.rules.named import BetaRatio, OwenT
from lmomforge.derive.tails.conditions import condition
from lmomforge.verify.checks.points import sweep

DOCS = Path(__file__).parents[1]
_SECTIONS = ("lmoments", "moments", "functions", "inverse", "properties")
_SHORT = 12
"""The size beyond which the L-CV, or a condition, is not spelled out a second time."""
_LEGEND = {
    sympy.polygamma: r"$\psi$ is the digamma function, and $\psi_n$ its $n$-th derivative.",
    type(sympy.EulerGamma): r"$\gamma$ is Euler's constant.",
    sympy.LambertW: "$W_0$ is Lambert's function.",
    sympy.lowergamma: r"$\gamma(a, y)$ is the lower incomplete gamma function.",
    sympy.uppergamma: r"$\Gamma(a, y)$ is the upper incomplete gamma function.",
    BetaRatio: "$I_y(a, b)$ is the regularised incomplete beta function.",
    OwenT: "$T$ is Owen's function.",
}
_TEMPLATES = templates_in(Path(__file__).parent)
_TEMPLATES.filters |= {"words": printing.condition_text, "declaration": printing.declaration}


def _trim(family: Family) -> tuple[int, int]:
    return (1, 1) if condition(family) is sympy.false else (0, 0)


def _accuracy(name: str) -> list[tuple[str, ...]]:
    """The family's row of the table that the benchmark prints: quantity, ours, as printed."""
    lines = (DOCS / "accuracy.md").read_text("utf-8").partition("## Measured")[2].splitlines()
    heads, cells = (
        next(line for line in lines if line.startswith(f"| {start} | ")).split(" | ")[1:-1]
        for start in ("family", f"`{name}`")
    )
    return [(h, *re.findall(r"[^ ()]+", cell)) for h, cell in zip(heads, cells, strict=True)]


def _place(family: Family) -> str:
    if family.density and len(family.parameters) > 1:
        return ""  # The search for its boundary would take most of the handbook's time.
    try:
        found = lf.region(family.source, _trim(family))
    except lf.Error:
        return ""
    if found.tau3.size > 1:
        return "a curve" if (found.lower == found.upper).all() else "a region"
    if found.lower[0] < found.upper[0]:
        return r"a segment of the line $\tau_3 = 0$"
    tau3, tau4 = (f"{round(value[0], 6) + 0:g}" for value in (found.tau3, found.lower))
    return rf"the point $\tau_3 = {tau3}$, $\tau_4 = {tau4}$"


def _general(family: Family) -> dict[str, Section]:
    """The formulas for every order, where they are closed."""
    trimmed = derive_sheet(family, "r", "s,t", ("lmoments", "order_statistics"))
    if trimmed.not_closed:
        return {}
    sections = {"every_trim": trimmed.sections["lmoments"]}
    if _trim(family) == (0, 0):
        plain = derive_sheet(family, "r", 0, ("lmoments", "pwms")).sections
        _, every = plain["lmoments"].entries
        entries = [every, *(replace(e, condition=every.condition) for e in plain["pwms"].entries)]
        sections = {"every_order": Section("", entries), **sections}
    return sections | {"order_statistics": trimmed.sections["order_statistics"]}


def _without_spare_moments(section: Section, glossary: Glossary) -> Section:
    """The mean, variance, skew and kurtosis, and the mus in them. The table has the conditions."""
    kept = [entry for entry in section.entries if not entry.name.startswith(("mu", "sd"))]
    used = {symbol.name for entry in kept for symbol in entry.formula.free_symbols}
    mus = [entry for entry in section.entries if entry.name in used and entry not in kept]
    kept = [replace(entry, condition=sympy.true) for entry in kept + (_as_one(mus) or mus)]
    return replace(section, entries=kept, abbreviations=glossary.used_by(e.formula for e in kept))


def _as_one(mus: list[Entry]) -> list[Entry]:
    """mu_n, if the mus are instances of one formula."""
    places = {entry.formula: Place((int(entry.name[2:]),)) for entry in mus}
    n = sympy.Symbol("n")
    for pattern in patterns(list(places)):
        if pattern.places == places and not any(
            s.name == "n" for s in pattern.formula.free_symbols
        ):
            return [Entry("mu_n", pattern.formula.xreplace({INDICES[0]: n}))]
    return []


def _without_repeats(section: Section, family: Family) -> Section:
    """The properties that the page does not have already."""
    shown = {"cdf", "pdf", "sf", "gini"}
    if not family.density and family.variable == u:
        shown.add("quantile")
    kept = [entry for entry in section.entries if entry.name.split("(")[0] not in shown]
    return replace(
        section, entries=[e for e in kept if e.name != "lcv" or size(e.formula) <= _SHORT]
    )


def _holds(section: Section, family: Family, style: Style) -> str:
    """A section's condition. A long one that the table has is not repeated."""
    holds = printing.shared_condition(section)
    if holds == condition(family) and size(holds) > _SHORT:
        return "the L-moments exist"
    return style.condition(holds)


def _legend(sheet: Sheet) -> list[str]:
    used = {type(call) for f in sheet.formulas for call in f.atoms(sympy.Function)}
    if any(f.has(sympy.EulerGamma) for f in sheet.formulas):
        used.add(type(sympy.EulerGamma))
    return [words for kind, words in _LEGEND.items() if kind in used]


def _declared(family: Family) -> tuple[sympy.Expr, sympy.Expr]:
    if not family.density:
        return sympy.Symbol("Q"), family.quantile
    letter = {"pdf": "f", "cdf": "F", "sf": "S"}[family.density.key]
    return sympy.Function(letter)(x), formula(family.density.text, [x, *family.symbols])


def page(name: str) -> str:
    """One family's page."""
    family = family_named(name)
    sheet = derive_sheet(family, 4, _trim(family), _SECTIONS)
    sheet = replace(sheet, sections=_general(family) | sheet.sections)
    sheet.sections["properties"] = _without_repeats(sheet.sections["properties"], family)
    style = printing.style_for(sheet, "markdown")
    sections = printing.as_printed(sheet, style)
    sections["moments"] = _without_spare_moments(sections["moments"], style.glossary)
    return _TEMPLATES.get_template("family.md.jinja").render(
        family=family,
        declared=style.equation(*_declared(family)),
        sheet=sheet,
        sections=[
            (key, section, _holds(section, family, style), lines)
            for key, section in sections.items()
            if (lines := printing.equations(key, section, style, shorten=True))
        ],
        legend=_legend(sheet),
        notation=printing.notation(sheet, style)[2:],
        conditions={
            "L-moments": condition(family),
            "TL-moments at trim (1, 1)": condition(family, (1, 1)),
            "the variance": condition(family, power=2),
            "the skew": condition(family, power=3),
            "the kurtosis": condition(family, power=4),
        },
        place=_place(family),
        accuracy=_accuracy(name),
    )


def contents() -> str:
    """The page that lists the others."""
    families = map(family_named, family_names())
    return _TEMPLATES.get_template("handbook.md.jinja").render(families=families)


def other_names() -> str:
    """The page of translations."""
    return _TEMPLATES.get_template("names.md.jinja").render(translations=every_translation())


def _picture(family: Family, path: Path) -> None:
    figure, trim = plots.new_figure(6.4, 3.4), _trim(family)
    drawn = [family.name] if _place(family) else []
    ax = plots.diagram(families=[*drawn, "normal", "exponential"], trim=trim, ax=figure.subplots())
    if not drawn:
        members = sweep(family, 300 if family.density else 1500, 0)
        shapes = {p.name: [float(m[p.name]) for m in members] for p in family.parameters}
        moments = lf.distribution(family.source, **shapes).lmoments(4, trim)
        ax.plot(moments.tau(3), moments.tau(4), ".", c="0.5", markersize=2, label=family.name)
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png", dpi=80, metadata={"Software": None})


def _write(name: str) -> None:
    write_text(DOCS / "handbook" / f"{name}.md", page(name))
    _picture(family_named(name), DOCS / "handbook" / f"{name}.png")


@click.command()
@click.argument("names", nargs=-1)
def main(names: tuple[str, ...]) -> None:
    """Write the pages of the families named, or of all."""
    list(in_parallel("wrote", _write, names or family_names()))
    write_text(DOCS / "handbook" / "index.md", contents())
    write_text(DOCS / "handbook" / "names.md", other_names())


if __name__ == "__main__":
    main()
