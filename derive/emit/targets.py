"""Standalone source in C, R and Fortran."""

import pkgutil
from collections.abc import Iterable
from typing import NamedTuple, cast

from lmomforge.core.arguments import MAX_TRIM
from lmomforge.core.sources import FamilyLike
from lmomforge.derive.declare.family import Family, family_named
from lmomforge.derive.emit import languages
from lmomforge.derive.emit.package import BANNER, ENVIRONMENT
from lmomforge.derive.emit.portable import driver
from lmomforge.derive.emit.scalar_family import scalar_family
from lmomforge.derive.emit.scalar_printer import ScalarPrinter, library
from lmomforge.errors import Error

_STATUSES = (
    ("OK", driver.OK, "done"),
    ("DOMAIN", driver.DOMAIN, "a parameter or a trim is outside its domain"),
    ("NO_MOMENTS", driver.NO_MOMENTS, "a tail is too heavy for L-moments at this trim"),
    ("INACCURATE", driver.INACCURATE, "doubles cannot give the promised accuracy here"),
    ("RANGE", driver.RANGE, "lambda1 or lambda2 does not fit a double"),
)


class Function(NamedTuple):
    """A public function of one number and the shapes, and the routine that it calls."""

    name: str
    variable: str
    routine: str


class FamilyCode(NamedTuple):
    """One family in one language."""

    name: str
    about: list[str]
    """Text from the declaration, which may stand only in comments."""
    arguments: tuple[str, ...]
    functions: list[Function]
    routines: list[str]
    helpers: list[str]
    room: int


def language_named(target: str) -> type[ScalarPrinter]:
    """The printer of a target."""
    where = f"{languages.__name__}.{languages.LANGUAGES[target]}"
    return cast(type[ScalarPrinter], pkgutil.resolve_name(where))


def q_name(family: Family) -> str:
    """What the public function for Q is called. Where Q folds back, it gives no quantiles."""
    return "transform" if family.may_fold else "quantile"


def functions(family: Family) -> list[Function]:
    """The public functions of one number."""
    names = [(q_name(family), "u", "value")]
    if family.density:
        names += [("pdf", "x", "height"), ("cdf", "x", "below"), ("sf", "x", "above")]
    prefix = f"lmf_{family.name}_"
    return [Function(prefix + name, at, prefix + routine) for name, at, routine in names]


def family_code(target: str, name: FamilyLike) -> FamilyCode:
    """Derive and print a family."""
    family, printer = family_named(name), language_named(target)()
    found = scalar_family(family)
    domain = f", for {', '.join(family.domain)}" if family.domain else ""
    pairs = zip(found.arguments, family.parameters, strict=True)
    about = [f"{family.name}: {family.title}", f"{_declared(family)}{domain}"]
    about += [f"The argument {ours} is {p.name}." for ours, p in pairs if ours != p.name]
    if family.may_fold:
        about.append("Q may fold back. Only where it does not is it the quantile function.")
    try:
        routines = list(map(printer.routine, found.routines))
    except NotImplementedError as lacking:
        raise Error(f"There is no {printer.name} code for {family.name}. {lacking}") from lacking
    return FamilyCode(
        family.name,
        about,
        found.arguments,
        functions(family),
        routines,
        list(printer.called),
        found.room,
    )


def _declared(family: Family) -> str:
    if not (density := family.density) or density.key == "quantile":
        return f"Q = {density.text if density else family.text}"
    divided = ", over its mass" if density.normalize else ""
    return f"{density.key} = {density.text} on ({', '.join(density.support)}){divided}"


def files(target: str, families: list[FamilyCode]) -> dict[str, str]:
    """The source files of these families, with only the helpers that they use."""
    language = language_named(target)
    helpers: dict[str, str] = {}

    def include(needed: Iterable[str]) -> None:
        for name in needed:
            if name not in helpers:
                printer = language()
                code = printer.routine(library()[name]())
                include(printer.called)
                helpers[name] = code

    include(helper for family in families for helper in family.helpers)
    values = {
        "banner": BANNER,
        "printer": language(),
        "families": families,
        "helpers": helpers,
        "room": max(family.room for family in families),
        "statuses": _STATUSES,
        "max_trim": MAX_TRIM,
        "driver": driver,
    }
    templates = {name: ENVIRONMENT.get_template(f"{name}.jinja") for name in language.files}
    return {name: template.render(values) for name, template in templates.items()}
