"""A family as it is declared: a quantile function or a density, and a domain."""

import functools
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy

from lmomforge.core import schema, sources
from lmomforge.core.arguments import as_exact
from lmomforge.core.parameters import LOC, SCALE, Parameter, complete, describe
from lmomforge.core.sources import Source
from lmomforge.derive.declare import in_x, routes, trials
from lmomforge.derive.declare.density import Density, ImplicitQuantile, substituted
from lmomforge.derive.declare.domains import (
    Constraint,
    margins_of,
    read_domains,
    read_preferences,
    symbol_of,
)
from lmomforge.derive.declare.variables import MEDIANS, u
from lmomforge.errors import Error, about, unknown

MAX_PARAMETERS = 8

_FOLDER = Path(__file__).parents[1] / "families"
_TABLES = {"parameters": str, "hints": str, "elsewhere": str, "defaults": int}
_FUNCTIONS = {"quantile": object, "cdf": str, "sf": str, "pdf": str}
_KEYS = {"format": int, "name": str, "title": str, **_FUNCTIONS}
_KEYS |= {"support": object, "normalize": bool, "may_fold": bool, "preferred": str}
_KEYS |= dict.fromkeys(_TABLES, dict)
_RESERVED = ("u", "z", "x", "loc", "scale", "order", "trim", "digits", "quantities")
_RESERVED_BY_FITS = ("method", "axis", "nan_policy", "mean", "sd", "kurtosis")


@dataclass(frozen=True)
class Family:
    """A quantile function in one of `u`, `z` and `x`, given on each side of the median.

    If there is a `density`, all numbers come from that, and Q may have no formula.
    """

    source: Source
    title: str
    variable: sympy.Symbol
    sides: tuple[sympy.Expr, sympy.Expr]
    parameters: tuple[Parameter, ...]
    text: str
    """The quantile function as it was declared, or "" if it has no formula."""
    elsewhere: tuple[tuple[str, str], ...] = ()
    """How other libraries spell the family."""
    constraints: tuple[Constraint, ...] = ()
    may_fold: bool = False
    """Whether members that are not monotone are allowed."""
    density: Density | None = None
    preferences: tuple[Constraint, ...] = ()
    """Of several members with the same moments, those that meet all of these come first."""

    @property
    def name(self) -> str:
        """What it is called, as another may be too."""
        return self.source.name

    @functools.cached_property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """The shape parameters, each carrying the sign that its domain gives it."""
        return tuple(map(symbol_of, self.parameters))

    @property
    def quantile(self) -> sympy.Expr:
        """The quantile function as one expression."""
        below = self.variable < MEDIANS[self.variable]
        return sympy.Piecewise((self.sides[0], below), (self.sides[1], True))

    @property
    def domain(self) -> list[str]:
        """The conditions on the parameters, as people write them."""
        return [*(p.condition for p in self.parameters), *(c.text for c in self.constraints)]

    def point(self, shapes: Mapping[str, Fraction]) -> dict[sympy.Symbol, sympy.Rational]:
        """A member, for substituting."""
        return {symbol: sympy.Rational(shapes[symbol.name]) for symbol in self.symbols}

    def complaint(self, shapes: Mapping[str, Fraction]) -> str:
        """Why these shapes are outside the domain, or ""."""
        for parameter in self.parameters:
            if not parameter.admits(shapes[parameter.name]):
                return parameter.complaint(self.name, shapes[parameter.name])
        for text, margin, strict in self.constraints:
            value = substituted(margin, self.point(shapes))
            if not (value.is_positive if strict else value.is_nonnegative):
                member = describe(self.name, {p.name: shapes[p.name] for p in self.parameters})
                return f"{member} is outside the domain, which needs {text}."
        return ""

    def member(self, given: Mapping[str, object]) -> dict[str, Fraction]:
        """Read and check exact values for the shapes, `loc` and `scale`."""
        values = {
            name: as_exact(name, value)
            for name, value in complete(self.name, self.parameters, given).items()
        }
        if complaint := self.complaint(values):
            raise Error(complaint)
        for parameter in (LOC, SCALE):
            if not parameter.admits(values[parameter.name]):
                raise Error(parameter.complaint(self.name, values[parameter.name]))
        return values

    def with_parameters(self, parameters: list[Parameter]) -> "Family":
        """The same function, with other names or domains in place of its own."""
        symbols = dict(zip(self.symbols, map(symbol_of, parameters), strict=True))
        return replace(
            self,
            sides=(self.sides[0].xreplace(symbols), self.sides[1].xreplace(symbols)),
            parameters=tuple(parameters),
            density=self.density and self.density.mapped(lambda part: part.xreplace(symbols)),
            constraints=tuple(
                c._replace(margin=c.margin.xreplace(symbols)) for c in self.constraints
            ),
            preferences=tuple(
                c._replace(margin=c.margin.xreplace(symbols)) for c in self.preferences
            ),
        )


def family_names() -> list[str]:
    """The names of the families that ship with lmomforge."""
    return sorted(schema.shipped(_FOLDER))


def family_named(family: object) -> Family:
    """A shipped family, or the one in a file, which is read but not yet checked."""
    return _declared(sources.source_of(family))


@functools.lru_cache(maxsize=256)
def _declared(source: Source) -> Family:
    name, text = source.name, source.text
    if source.is_shipped and name not in family_names():
        raise unknown("family", name, family_names())
    table = tomllib.loads(text or (_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    with about(f"The family {name}"):
        return declare(table | {"name": name}, text)


def declare(table: Mapping[str, Any], file_text: str = "") -> Family:
    """Build a family from the contents of its file, and the text of a user's."""
    _check_shape(table)
    bare, constraints = read_domains(table.get("parameters", {}))
    defaults, hints = table.get("defaults", {}), table.get("hints", {})
    parameters = tuple(
        replace(p, default=defaults.get(p.name), hint=hints.get(p.name, "")) for p in bare
    )
    with about("In preferred"):
        preferences = read_preferences(table["preferred"], bare) if "preferred" in table else []
    symbols = list(map(symbol_of, parameters))
    (key,) = _FUNCTIONS.keys() & table.keys()
    margins = margins_of(parameters, constraints)
    density: Density | None
    if "support" in table:
        density = in_x.read_density(key, table[key], table["support"], symbols, margins)
        density = replace(density, normalize=table.get("normalize", False))
        variable, sides, text = u, (ImplicitQuantile(u, *symbols),) * 2, ""
    else:
        positive = margins_of(parameters, constraints, strict=True)
        domain = routes.Domain(symbols, margins, trials.members(parameters, constraints), positive)
        variable, sides, text, density = routes.route_of(key, table[key], domain)
    _check_used(symbols, sides, density)
    return Family(
        source=Source(table["name"], file_text),
        title=table.get("title", str(table["name"])),
        variable=variable,
        sides=sides,
        parameters=parameters,
        text=text,
        elsewhere=tuple(table.get("elsewhere", {}).items()),
        constraints=tuple(constraints),
        may_fold=table.get("may_fold", False),
        density=density,
        preferences=tuple(preferences),
    )


def _check_used(
    symbols: list[sympy.Symbol], sides: Iterable[sympy.Expr], density: Density | None
) -> None:
    what, parts = (f"the {density.key}", density.formulas) if density else ("Q", list(sides))
    for symbol in symbols:
        if not any(part.has(symbol) for part in parts):
            raise Error(
                f"{symbol} is declared under [parameters], but {what} does not depend on it."
            )


def _check_support(table: Mapping[str, Any]) -> None:
    for key in {"support", "normalize"} & table.get("parameters", {}).keys() - table.keys():
        if not isinstance(table["parameters"][key], str):
            raise Error(f"{key} must stand above [parameters].")
    if "pdf" in table and "support" not in table:
        raise Error('a pdf needs its support, such as support = ["0", "inf"].')
    if "quantile" in table and "support" in table:
        raise Error("a quantile function has no key support: its ends are Q(0) and Q(1).")
    if table.get("normalize") and "pdf" not in table:
        raise Error("normalize is only for a pdf that lacks its constant.")
    if table.get("may_fold") and "support" in table:
        raise Error("may_fold is only for a quantile function.")


def _check_shape(table: Mapping[str, Any]) -> None:
    for key, value in schema.known_keys(dict(table), _KEYS).items():
        schema.check_kind(key, value, _KEYS[key])
    names = table.get("parameters", {})
    if len(_FUNCTIONS.keys() & table.keys()) != 1:
        late = " It must stand above [parameters]." if _FUNCTIONS.keys() & names.keys() else ""
        raise Error(f"it needs exactly one of quantile, cdf, sf and pdf.{late}")
    _check_support(table)
    late = str(names.get("preferred", ""))
    if "preferred" not in late and {"<", ">", "≤", "≥"} & set(late):
        raise Error("preferred must stand above [parameters].")
    for key, kind in _TABLES.items():
        for name, value in table.get(key, {}).items():
            schema.check_kind(f"{name[:40]!r} under [{key}]", value, kind)
            if key in ("hints", "defaults") and name not in names:
                raise unknown("parameter", name, names)
    if len(names) > MAX_PARAMETERS:
        raise Error(f"it has more than the limit of {MAX_PARAMETERS} parameters.")
    for name in names:
        if not sources.NAME.fullmatch(name):
            raise Error(f"{name[:40]!r} is not a name: use letters, digits and underscores.")
        if name in _RESERVED + _RESERVED_BY_FITS or name.rstrip("123456") == "tau" != name:
            own = " Every family has loc and scale already." if name in ("loc", "scale") else ""
            raise Error(f"a parameter cannot be called {name}, which has a meaning here.{own}")
