"""Write the handbook: a page and a picture for each family, from its derivation."""

import re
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
from lmomforge.derive.declare.variables import x
from lmomforge.derive.formulas import printing
from lmomforge.derive.formulas.sheet import Section, Sheet, derive_sheet
from lmomforge.derive.tails.conditions import condition
from lmomforge.verify.checks.points import sweep

DOCS = Path(__file__).parents[1]
_LONGEST = 700
"""A formula of more characters is left to `derive`."""
_TEMPLATES = templates_in(Path(__file__).parent)
_TEMPLATES.filters |= {"latex": printing.latex, "words": printing.condition_text}
_TEMPLATES.filters["declaration"] = printing.declaration


def _trim(family: Family) -> tuple[int, int]:
    return (1, 1) if condition(family) is sympy.false else (0, 0)


def _equations(section: Section) -> tuple[list[str], list[str]]:
    """Those that are short enough to show, and the names of the others."""
    pairs = [(sympy.Symbol(entry.name), entry.formula) for entry in section.entries]
    # A ratio is only the quotient of two formulas above it, unless something cancels.
    lengths = {str(left): len(printing.text(right)) for left, right in pairs}
    repeats = [n for n in lengths if n[:3] == "tau" and lengths[n] > lengths[f"lambda{n[3:]}"] + 20]
    long = [name for name in lengths if lengths[name] > _LONGEST and name not in repeats]
    if section.abbreviations and long:
        return [], list(lengths)
    shown = [*section.abbreviations.items(), *(p for p in pairs if str(p[0]) not in long + repeats)]
    return [printing.latex_equation(*pair) for pair in shown], long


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


def _sheet(family: Family) -> Sheet:
    sheet = derive_sheet(family, 4, _trim(family), ("lmoments", "moments", "functions", "inverse"))
    entries = sheet.sections["moments"].entries
    entries[:] = [entry for entry in entries if not entry.name.startswith(("mu", "sd"))]
    return sheet


def page(name: str) -> str:
    """One family's page."""
    family = family_named(name)
    sheet = _sheet(family)
    return _TEMPLATES.get_template("family.md.jinja").render(
        family=family,
        declared=family.density and formula(family.density.text, [x, *family.symbols]),
        sheet=sheet,
        sections=[(key, s, *_equations(s)) for key, s in sheet.sections.items()],
        integrals=[printing.latex_equation(n, n.definition()) for n in sheet.integrals],
        conditions={
            "L-moments": condition(family),
            "TL-moments at trim (1, 1)": condition(family, (1, 1)),
            "the variance": condition(family, power=2),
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
