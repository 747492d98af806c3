"""Test vectors: tables of reference values, and test files that carry them."""

import csv
import io
import json
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lmomforge import __version__
from lmomforge.core.arguments import Trim, as_order, as_trim, is_whole, json_trim, show_trim
from lmomforge.core.quantities import Quantity, lmoment_summary
from lmomforge.core.templating import templates_in
from lmomforge.derive.declare.family import family_names
from lmomforge.derive.formulas.printing import declaration
from lmomforge.errors import Error
from lmomforge.verify.grading import further
from lmomforge.verify.grading.cases import Asked, Case, Fitted, cases, in_full, trim_in_doubles
from lmomforge.verify.grading.truth import DOUBLE_DIGITS, Oracle
from lmomforge.verify.reference.evaluator import CONVERGENCE, PROVED
from lmomforge.verify.reference.values import admitted

FORMAT = 1
COLUMNS = ("family", "parameters", "trim_low", "trim_high", "quantity", "reference")

_TABLES = ("csv", "json")
_ENVIRONMENT = templates_in(Path(__file__).parent / "templates")
# Digits alone would be an integer, which may be too long for one.
_ENVIRONMENT.filters["c_double"] = lambda text: f"{text}.0" if text.lstrip("-").isdigit() else text


@dataclass(frozen=True)
class Request:
    """Which vectors to make of each family."""

    order: int
    digits: int
    points: str
    trims: tuple[Trim, ...]
    sweep: int
    quantities: tuple[str, ...] = ()
    """Those to give beside the L-moments."""

    def check(self, form: str) -> None:
        """Refuse, before any work is done, what could not be written."""
        as_order(self.order)
        for trim in self.trims:
            if not is_whole(as_trim(trim)) and form == "c":
                raise Error("A test in C takes whole trims only.")
        for name in self.quantities:
            further.check_name(name)
        if Oracle(self.digits).digits >= DOUBLE_DIGITS and form not in _TABLES:
            raise Error(f"A test in doubles can ask for at most {DOUBLE_DIGITS - 1} digits.")


@dataclass(frozen=True)
class Vector:
    """A case with its references and tolerances, which are NaN where no moment exists."""

    parameters: dict[str, str]
    trim: Trim
    kind: str
    quantities: list[Asked]
    references: list[str]
    tolerances: list[str]
    rests_on: list[str | None]

    @property
    def text(self) -> str:
        """The parameters as name=value."""
        return " ".join(f"{name}={value}" for name, value in self.parameters.items())

    @property
    def sides(self) -> tuple[float, ...]:
        """The trim, as an implementation takes it."""
        return trim_in_doubles(self.trim)

    @property
    def call(self) -> tuple[str, list[str]]:
        """The name of its first quantity, and that one's arguments."""
        quantity = self.quantities[0]
        if isinstance(quantity, Quantity) and quantity.row:
            return quantity.row.name, [repr(float(value)) for value in quantity.arguments]
        return str(quantity if isinstance(quantity, Fitted) else replace(quantity, text="")), []


@dataclass(frozen=True)
class Table:
    """The vectors of one family."""

    source: str
    """The family's name or the path of its file."""
    name: str
    parameters: list[str]
    quantile: str | None
    declaration: str
    vectors: list[Vector]
    further: list[Vector]
    """Those that were asked for by name, each with one quantity."""


def table(source: str, request: Request, form: str) -> Table:
    """The vectors of a family, without those that a double cannot hold or that are undecided."""
    family, oracle = admitted(source), Oracle(request.digits)
    chosen = cases(family, request.points, request.trims, request.sweep)
    summary: list[Asked] = [*lmoment_summary(request.order)]
    vectors = [_vector(c, summary, oracle, form) for c in chosen if oracle.is_fair(c, summary)]
    asked = further.rows(chosen, request.quantities, request.trims, oracle, form not in _TABLES)
    others = [
        _vector(case, [quantity], oracle, form)
        for case, quantity in asked
        if quantity not in summary and oracle.is_fair(case, [quantity])
    ]
    names = [parameter.name for parameter in family.parameters]
    quantile, declared = (" ".join(text.split()) for text in (family.text, declaration(family)))
    return Table(source, family.name, names, quantile or None, declared, vectors, others)


def _vector(case: Case, quantities: list[Asked], oracle: Oracle, form: str) -> Vector:
    truths = oracle.truths(case, quantities)
    tolerances = [
        "NaN" if truth.absent else f"{float(oracle.tolerance(case, quantity)):.2e}"
        for quantity, truth in truths.items()
        if form != "csv"  # which has no column for them, and they are most of the work
    ]
    parameters = {name: in_full(value) for name, value in case.doubles.items()}
    references = list(map(oracle.text, truths.values()))
    bases = [truth.settled.rests_on if truth.settled else None for truth in truths.values()]
    return Vector(parameters, case.trim, case.kind, quantities, references, tolerances, bases)


def about(tables: Sequence[Table], request: Request, form: str) -> dict[str, Any]:
    """How the vectors were made."""
    words = ["lmomforge", "vectors", *(Path(table.source).name for table in tables)]
    words += ["--format", form, "--order", str(request.order), "--digits", str(request.digits)]
    words += ["--points", request.points, "--sweep", str(request.sweep)]
    words += [word for trim in request.trims for word in ("--trim", show_trim(trim, ","))]
    words += [word for name in request.quantities for word in ("--quantity", name)]
    digits = Oracle(request.digits).reference_digits
    return {
        "format": FORMAT,
        "generator": f"lmomforge {__version__}",
        "command": re.sub(r"[^\w ',.+()/-]", "_", shlex.join(words), flags=re.ASCII),
        "method": [
            f"References have {digits} significant digits. {_basis(tables)}",
            "Parameters are exact doubles; loc is 0 and scale 1. NaN means that no moment exists.",
            "Trimmed L-moments are those of Elamir and Seheult (2003).",
            "Where a quantile function is not monotone, its integrals are taken as they stand.",
            f"A tolerance is absolute: {request.digits} digits, and the effect of rounding the"
            " parameters.",
            "In the quantile functions u is uniform, z standard normal and x standard logistic.",
        ],
        "families": {
            t.name: {"parameters": t.parameters, "quantile": t.quantile, "declared": t.declaration}
            for t in tables
        },
    }


def _basis(tables: Sequence[Table]) -> str:
    vectors = [vector for table in tables for vector in table.vectors + table.further]
    bases = [basis for vector in vectors for basis in vector.rests_on]
    if count := bases.count(CONVERGENCE):
        return f"{count} rest on {CONVERGENCE}, the others on {PROVED}."
    return f"All rest on {PROVED}."


def render(tables: Sequence[Table], request: Request, form: str, folder: Path) -> str:
    """The text of a file that will stand in `folder`."""
    names = [table.name for table in tables]
    if twice := [name for name in names if names.count(name) > 1]:
        raise Error(f"Two of the families are named {twice[0]}.")
    if not any(table.vectors for table in tables):
        raise Error("There are no such vectors. A family without parameters has no hard points.")
    if form == "csv":
        return _csv(tables, folder)
    record = about(tables, request, form)
    if form == "json":
        return _json(tables, record)
    template = _ENVIRONMENT.get_template(f"{form}.jinja")
    quantities = list(map(str, lmoment_summary(request.order)))
    others = [(table.name, vector) for table in tables for vector in table.further]
    return template.render(tables=tables, quantities=quantities, further=others, about=record)


def _csv(tables: Sequence[Table], folder: Path) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for table in tables:
        label = table.source
        if label not in family_names():
            # The leading point also keeps a spreadsheet from taking the path for a formula.
            label = Path(os.path.relpath(Path(label).resolve(), folder.resolve())).as_posix()
            label = label if label.startswith("../") else f"./{label}"
        for vector in table.vectors + table.further:
            pairs = zip(vector.quantities, vector.references, strict=True)
            writer.writerows((label, vector.text, *json_trim(vector.trim), *pair) for pair in pairs)
    return text.getvalue()


def _json(tables: Sequence[Table], record: Mapping[str, Any]) -> str:
    rows = [
        {
            "family": table.name,
            "parameters": {name: float(value) for name, value in vector.parameters.items()},
            "trim": json_trim(vector.trim),
            "kind": vector.kind,
            "quantity": str(quantity),
            "reference": None if reference == "NaN" else reference,
            "tolerance": None if reference == "NaN" else float(tolerance),
            "rests_on": basis,
        }
        for table in tables
        for vector in table.vectors + table.further
        for quantity, reference, tolerance, basis in zip(
            vector.quantities, vector.references, vector.tolerances, vector.rests_on, strict=True
        )
    ]
    head = json.dumps(record, indent=2).removesuffix("\n}")
    body = ",\n".join(f"    {json.dumps(row, allow_nan=False)}" for row in rows)
    return f'{head},\n  "vectors": [\n{body}\n  ]\n}}\n'
