"""What varies in a claim, and over which values."""

import math
import re
from collections.abc import Iterator

from lmomforge.core.arguments import as_exact
from lmomforge.core.parameters import LOC, SCALE, Parameter
from lmomforge.derive.declare.family import Family
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.tree import FormulaError, LimitError, Node, node
from lmomforge.verify.audit.read.kinds import FormulaClaim, Setting

MAX_VALUES = 200
MAX_SAMPLE = 610
LEVEL = "x.level"
"""The x of a cdf or a pdf is chosen through its level, so that it is always inside the support."""


def variables_of(
    claim: Setting, family: Family | None, used: set[str], argument: str | None
) -> tuple[list[Parameter], dict[str, range]]:
    """The real variables and the indices, but for those that the claim fixes.

    `argument` is that of a function such as the cdf, if the left side is one.
    """
    reals = {p.name: p for p in family.parameters} if family else {}
    reals |= {p.name: p for p in (LOC, SCALE) if family and p.name in used}
    if family and argument == "u":
        reals["u"] = Parameter("u", 0, 1)
    if family and argument == "x" and "x" not in claim.variables:
        reals[LEVEL] = Parameter(LEVEL, 0, 1)
    if family and argument and argument not in "ux":
        reals[argument] = Parameter(argument)
    integers = {}
    ranges = claim.ranges if isinstance(claim, FormulaClaim) else {}
    for name, text in ranges.items():
        if whole := re.fullmatch(r"(-?[0-9]{1,6}) *\.\. *(-?[0-9]{1,6}) *(odd|even)?", text):
            integers[name] = range(int(whole[1]), int(whole[2]) + 1)
            if whole[3]:
                integers[name] = integers[name][(int(whole[1]) + (whole[3] == "odd")) % 2 :: 2]
            if not 0 < len(integers[name]) <= MAX_VALUES:
                raise LimitError(f"The range of {name} must have from 1 to {MAX_VALUES} values.")
            continue
        outer, stated = reals.get(name, Parameter(name)), _interval(name, text)
        lower, upper = max(stated.lower, outer.lower), min(stated.upper, outer.upper)
        if lower >= upper:
            raise FormulaError(f"No value of {name} is in its range.")
        below, above = (outer.admits(end) and stated.admits(end) for end in (lower, upper))
        reals[name] = Parameter(name, lower, upper, closed=(below, above))
    taken = {*claim.fixed, *integers}
    return [parameter for name, parameter in reals.items() if name not in taken], integers


def _interval(name: str, text: str) -> Parameter:
    words = re.split(r"([<>]=?)", text.replace(" ", ""))
    if words == ["real"]:
        return Parameter(name)
    directions = {sign[0] for sign in words[1::2]}
    if name not in words[::2] or len(words) not in (3, 5) or len(directions) > 1:
        raise FormulaError(f"Write the range of {name} as '1..6', 'real' or '0 < {name} < 1'.")
    words = words if directions == {"<"} else words[::-1]
    below, above = words[: words.index(name)], words[words.index(name) + 1 :]
    if len(below) > 2 or len(above) > 2:
        raise FormulaError(f"Write {name} between its bounds, as in '0 < {name} < 1'.")
    return Parameter(
        name,
        as_exact(f"The bound of {name}", below[0]) if below else -math.inf,
        as_exact(f"The bound of {name}", above[1]) if above else math.inf,
        closed=("=" in "".join(below), "=" in "".join(above)),
    )


def sample_sizes(reals: list[Parameter]) -> range:
    """The sizes that a range of n allows, if there is one among these."""
    size = next((p for p in reals if p.name == "n"), Parameter("n"))
    if not (admitted := [n for n in range(1, MAX_SAMPLE + 1) if size.admits(n)]):
        raise LimitError(f"A sample must have from 1 to {MAX_SAMPLE} observations.")
    return range(admitted[0], admitted[-1] + 1)


def edges_of(family: Family) -> Iterator[Node]:
    """For each constraint that allows equality, the difference of its sides."""
    names = [parameter.name for parameter in family.parameters]
    for constraint in family.constraints:
        if not constraint.strict:
            one, other = (parse(side, names=names) for side in re.split("[<>]=", constraint.text))
            yield node("sum", one, node("negative", other))
