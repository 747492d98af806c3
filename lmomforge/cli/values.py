"""The commands that give high-precision values: reference and constants."""

from typing import Any

import click

from lmomforge import catalogue, exact
from lmomforge.cli import common
from lmomforge.core.arguments import MAX_NUMERIC_TRIM, Trim, as_exact, as_trim, json_trim
from lmomforge.core.names import with_model
from lmomforge.core.quantities import NAMES
from lmomforge.distributions import folding


@click.command()
@click.argument("family")
@click.argument("words", nargs=-1, metavar="[NAME=VALUE]...")
@common.order_option(6)
@common.trim_option
@common.digits_option
@click.option(
    "--quantity",
    "quantities",
    multiple=True,
    metavar="NAME",
    help=f"Give this instead of the L-moments, and as often as needed: {', '.join(NAMES)}.",
)
@click.option("--certified", is_flag=True, help="Prove bounds for each value, or say why not.")
@common.json_option
def reference(
    family: str,
    words: tuple[str, ...],
    order: int,
    trim: Trim,
    digits: int,
    quantities: tuple[str, ...],
    certified: bool,
    as_json: bool,
) -> None:
    """Give moments and other properties to any precision, and what each rests on."""
    from lmomforge.verify.reference import certified as proofs
    from lmomforge.verify.reference.values import Member, as_text

    given, wanted = common.assignments(words), exact.wanted(order, quantities or None)
    family, given = with_model(family, given, is_member=True)
    member = Member(family, given, as_trim(trim, MAX_NUMERIC_TRIM), digits)
    found = proofs.certified(member, wanted) if certified else member.settled(wanted)
    named = {str(quantity): found[quantity] for quantity in wanted}
    values = {name: as_text(value) for name, value in named.items()}
    bases = {name: value.rests_on if value else None for name, value in named.items()}
    bounds = {n: proofs.enclosure_of(value) for n, value in named.items() if certified and value}
    shape = _shape(family, given)
    if shape["monotone"] is None:
        common.note("Whether this transformation is monotone is not known: it overflows doubles.")
    elif not shape["monotone"]:
        common.note(
            f"This transformation is not monotone: it folds back with probability"
            f" {shape['fold_probability']:.3g}. The L-moments are the papers' integrals, which then"
            " differ from those of the variable drawn."
        )
    if as_json:
        request = {"family": family, "parameters": given, "trim": json_trim(trim), "digits": digits}
        proof = {"certified": certified} | ({"enclosures": bounds} if certified else {})
        common.print_json(request | shape | {"values": values, "rests_on": bases} | proof)
        return
    for name, (low, high) in bounds.items():
        values[name] += f"  in [{low}, {high}]"
    common.print_values({n: f"{v}  ({bases[n]})" if bases[n] else v for n, v in values.items()})


def _shape(family: str, given: dict[str, str]) -> dict[str, Any]:
    formulas = catalogue.formulas(family)
    shapes = [as_exact(p.name, given.get(p.name, p.default)) for p in formulas.parameters]
    try:
        parts = folding.decreasing_parts(formulas, shapes)
    except OverflowError:
        return {"monotone": None, "fold_probability": None}
    probability = folding.probability(formulas.code.variable, parts)
    return {"monotone": not parts, "fold_probability": probability}


@click.command()
@common.digits_option
@common.json_option
def constants(digits: int, as_json: bool) -> None:
    """Give the power method's constants, delta1 to delta8 and epsilon1 to epsilon3."""
    from lmomforge.derive.formulas.printing import text
    from lmomforge.verify.reference import constants as source

    values = source.values(digits)
    if as_json:
        formulas = {name: text(formula, True) for name, formula in source.formulas().items()}
        common.print_json({"values": values, "formulas": formulas, "notes": source.notes()})
        return
    common.print_values(values)
    for note in source.notes():
        common.note(note)


COMMANDS = (reference, constants)
