"""Spec files: margins, their target correlations, and what to draw or study."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lmomforge import catalogue
from lmomforge.core import schema
from lmomforge.core.arguments import as_exact, as_whole_trim, whole_number
from lmomforge.core.files import beside
from lmomforge.core.names import with_model
from lmomforge.core.parameters import describe
from lmomforge.correlation.implied import KINDS
from lmomforge.correlation.joint import Joint
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, about, unknown
from lmomforge.solving.problem import System
from lmomforge.solving.request import solve_conditions

MAX_BYTES = 2_000_000
_SHIPPED = Path(__file__).parent / "specs"
_SETTINGS = ("seed", "draws", "sizes", "replications", "statistics", "estimator", "trim")
_KEYS = ("format", "title", *KINDS, "nearest", *_SETTINGS, "margin")
_ADVICE = (
    'Text and fractions go in "straight quotes", lists in [brackets], and a decimal has a digit on'
    " each side of its point, as in 0.5."
)
_MOMENTS = (*System((0, 0)).names, *System(None).names)


@dataclass(frozen=True)
class Population:
    """What is sampled."""

    names: tuple[str, ...]
    joint: Joint
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, source: Joint | Distribution) -> "Population":
        """Margins that have no names are numbered."""
        joint = source if isinstance(source, Joint) else Joint([source], "spearman", 0, False)
        return cls(tuple(str(j + 1) for j in range(len(joint.margins))), joint, tuple(joint.notes))

    def record(self) -> dict[str, Any]:
        """The margins and the matrices, as plain data."""
        joint = self.joint
        margins = [
            {"name": name, "family": margin.family, "parameters": margin.parameters}
            for name, margin in zip(self.names, joint.margins, strict=True)
        ]
        if joint.kind == "spearman" and joint.target.sum() == abs(joint.target).sum() == len(
            margins
        ):
            return {"margins": margins, "correlation": None}
        names = ("target", "achieved", "intermediate", "cholesky")
        matrices = {name: getattr(joint, name).tolist() for name in names}
        return {"margins": margins, "correlation": {"kind": joint.kind} | matrices}


@dataclass(frozen=True)
class Spec:
    """A file whose keys are known. Their values are checked by whatever uses them."""

    path: Path
    data: Mapping[str, Any]

    @property
    def title(self) -> str:
        """What the file calls itself, or ""."""
        return " ".join(str(self.data.get("title", "")).split())

    def setting(self, key: str, given: Any, default: Any = None) -> Any:
        """The caller's value, or else the file's."""
        return self.data.get(key, default) if given is None else given

    @functools.cached_property
    def population(self) -> Population:
        """Solve for the margins, and join them."""
        margins, notes = [], []
        for name, table in self.data["margin"].items():
            try:
                margin, doubt = _margin(table, self.path.parent)
            except Error as error:
                raise type(error)(f"{self.path}, margin {name[:60]!r}: {error}") from None
            margins.append(margin)
            if doubt:
                notes.append(f"Margin {name!r} {doubt}")
        names = tuple(self.data["margin"])
        kind = next((kind for kind in KINDS if kind in self.data), "spearman")
        try:
            target = _matrix(kind, self.data.get(kind, 0), len(names))
            joint = Joint(margins, kind, target, self.data.get("nearest", False))
        except Error as error:
            key = ", ".join(f"{j} is {n[:60]!r}" for j, n in enumerate(names, 1) if n != str(j))
            key = f" (Margin {key}.)" if key and str(error).startswith("Margin") else ""
            raise type(error)(f"{self.path}: {error}{key if len(key) < 300 else ''}") from None
        return Population(names, joint, (*notes, *joint.notes))


def shipped() -> dict[str, Path]:
    """The papers' studies, by name."""
    return schema.shipped(_SHIPPED)


def load(name: str | Path) -> Spec:
    """Read a shipped spec by its name, or a file by its path."""
    path = schema.located(name, _SHIPPED, "spec")
    data, _ = schema.load(path, MAX_BYTES, _ADVICE)
    with about(path):
        _check(data)
    return Spec(path, data)


def count(name: str, value: Any, least: int, most: int | None = None) -> int:
    """A whole number, which may be written as 1e6, or in quotes."""
    if isinstance(value, str) and value.isdecimal() and len(value) < 100:
        value = int(value)
    whole = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    return whole_number(name, int(value) if whole else value, least, most)


def _check(data: schema.Table) -> None:
    schema.known_keys({key: data[key] for key in data if key != "family"}, _KEYS)
    margins = data.get("margin")
    tables = margins.values() if isinstance(margins, dict) else ()
    if "family" in data or not tables or not all(isinstance(table, dict) for table in tables):
        raise Error("each variable needs a table, such as [margin.income], with its family.")
    if sum(kind in data for kind in KINDS) > 1:
        raise Error("give only one of lcorrelation, pearson and spearman.")
    schema.check_kind("nearest", data.get("nearest", False), bool)


def _margin(table: Mapping[str, Any], folder: Path) -> tuple[Distribution, str]:
    """A distribution, and a note if the table could as well mean another."""
    given = dict(table)
    family, root, trim = (given.pop(key, None) for key in ("family", "root", "trim"))
    if not isinstance(family, str):
        raise Error('It needs a family, such as family = "burr12".')
    is_member = not given.keys() & set(_MOMENTS)
    family, given = with_model(beside(family, folder), given, is_member)
    shapes = [parameter.name for parameter in catalogue.formulas(family).parameters]
    known = [*shapes, "loc", "scale", *_MOMENTS, "root", "trim"]
    for key, value in given.items():
        if key not in known:
            if key in _KEYS:
                raise Error(f"{key} belongs above the first [margin.NAME] table.")
            raise unknown("key", key, known)
        if isinstance(value, dict):
            raise Error(f"{key} must be a number. A name with a dot in it goes in quotes.")
        given[key] = _number(key, value)
    if not given.keys() & (set(_MOMENTS) - set(shapes)):
        if root is not None or trim is not None:
            raise Error(
                "Here root and trim go with target moments, such as tau3. The trim of a study's"
                " estimators belongs above the first [margin.NAME] table."
            )
        return Distribution(family, **given), ""
    roots = solve_conditions(family, given, as_whole_trim(trim or 0))
    chosen = roots[count("root", 1 if root is None else root, 1, len(roots)) - 1]
    rivals = [found for found in roots if found.monotone == chosen.monotone]
    if root is not None or len(rivals) == 1:
        return chosen, ""
    listed = "; ".join(
        f"{i}: {describe(family, {s: float(f'{found.parameters[s]:.6g}') for s in shapes})}"
        for i, found in enumerate(rivals, 1)
    )
    return chosen, f"has {len(rivals)} roots ({listed}). The first is used; `root = 2` is the next."


def _number(name: str, value: Any) -> float:
    try:
        return float(as_exact(name, value))
    except OverflowError:
        raise Error(f"{name} is too large.") from None


def _matrix(kind: str, given: Any, size: int) -> Any:
    """A number or a square matrix as it is; a triangle with its mirror image."""
    if not isinstance(given, list):
        return _number(kind, given)
    lengths = [len(row) if isinstance(row, list) else 0 for row in given]
    rising = list(range(1, size + 1))
    if lengths not in ([size] * size, rising, rising[::-1]):
        raise Error(
            f"There are {size} margins, so {kind} must be one number, a {size} by {size} matrix, or"
            " its triangle with the diagonal, as in [[1], [0.8, 1]]."
        )
    rows = [[_number(kind, value) for value in row] for row in given]
    every = range(size)
    if lengths == rising:
        return [[rows[max(j, k)][min(j, k)] for k in every] for j in every]
    if lengths == rising[::-1]:
        return [[rows[min(j, k)][abs(j - k)] for k in every] for j in every]
    return rows
