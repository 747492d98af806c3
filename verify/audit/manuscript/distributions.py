"""The distributions that a document defines, each by the version that the others bear out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from lmomforge.derive.syntax.tree import Node
from lmomforge.verify.audit.manuscript import domains, doubles, trees, words
from lmomforge.verify.audit.manuscript.abbreviations import Glossary
from lmomforge.verify.audit.manuscript.domains import Domain, Member
from lmomforge.verify.audit.manuscript.laws import Law
from lmomforge.verify.audit.manuscript.notations import ROLES
from lmomforge.verify.audit.manuscript.passages import Passage, Said
from lmomforge.verify.audit.manuscript.versions import Version, versions_in

_ELEMENTARY = {"exp", "log", "sqrt", "sin", "cos", "tan", "atan", "asin", "sinh", "cosh", "tanh"}


@dataclass(eq=False)
class Distribution:
    """A family in the symbols of a document."""

    family: str | dict[str, Any]
    """The name of one that ships, or the contents of its file but for the name."""
    domain: Domain
    members: list[Member]
    make: Callable[[Member], Law | None]
    described: str
    """How it was understood, in words."""
    versions: list[Version] = field(default_factory=list)
    """Those that were meant to define it. The first does."""
    binding: dict[str, Node] = field(default_factory=dict)
    """For one that is only named, our parameters in terms of the document's."""
    doubt: str = ""
    is_borne_out: bool = False
    """Whether two versions agree."""
    _laws: dict[str, Law | None] = field(default_factory=dict)

    @property
    def parameters(self) -> list[str]:
        """Our names for the document's."""
        return [p.name for p in self.domain.bounds]

    @property
    def letters(self) -> str:
        """Which of the document's functions are its own."""
        return next((version.letters for version in self.versions if not version.is_neutral), "")

    @property
    def origin(self) -> Said:
        """The statement that defines it."""
        return self.versions[0].said[0]

    def is_beside(self, passage: Passage) -> bool:
        """Whether one of its versions is in the section of a passage."""
        return any(version.said[0].passage.is_beside(passage) for version in self.versions)

    def law(self, member: Member) -> Law | None:
        """A member in doubles."""
        if (key := repr(member)) not in self._laws:
            self._laws[key] = self.make(member)
        return self._laws[key]


def defined_in(glossary: Glossary) -> tuple[list[Distribution], list[Version]]:
    """The distributions in order, and the versions that are none and belong to none."""
    sites: list[list[Version]] = []
    for version in versions_in(glossary):
        fitting = [site for site in reversed(sites) if _belongs(version, site)]
        site = min(fitting, key=lambda site: _distance(version, site[0]), default=None)
        if site is None:
            sites.append(site := [])
        site.append(version)
    for later in sites[1:]:
        earlier = [site for site in reversed(sites[: sites.index(later)]) if _goes_on(later, site)]
        agreeing = (site for site in earlier if any(map(later[0].agrees_with, site)))
        if site := next(agreeing, earlier[0] if earlier else None):
            site += later
            sites.remove(later)
    found = [each for site in sites for each in _chosen(site)]
    failed = [v for site in sites if not any(v.fitted for v in site) for v in site]
    failed = [v for v in failed if v.letters in ("", "G") or not glossary.is_used(v.said[0])]
    return found, failed


def _distance(version: Version, other: Version) -> tuple[bool, bool]:
    return set(version.parameters) != set(other.parameters), version.letters != other.letters


def _belongs(version: Version, site: list[Version]) -> bool:
    """Whether it is given together with those, as one more function of theirs."""
    passage, first = version.said[0].passage, site[0]
    if version.letters != first.letters and not (version.is_neutral or first.is_neutral):
        return False
    is_apart = passage.document is not first.said[0].passage.document
    if not (is_apart or passage.is_beside(first.said[0].passage)):
        return False
    if any(other.role == version.role for other in site):
        return any(version.agrees_with(other) for other in site)
    own, theirs = set(version.parameters), {name for other in site for name in other.parameters}
    if own == theirs:
        return True
    is_close = passage is site[-1].said[0].passage or is_apart
    is_sound = version.fitted and any(other.fitted for other in site)
    return is_close and not is_sound and 2 * len(own & theirs) >= len(own | theirs)


def _goes_on(later: list[Version], site: list[Version]) -> bool:
    """Whether the functions of a later section are more of theirs."""
    version = later[0]
    if not any(set(version.parameters) == set(other.parameters) for other in site):
        return False
    is_same = version.letters == site[0].letters or version.is_neutral
    if is_same and any(one.agrees_with(other) for one in later for other in site):
        return True
    section = version.said[0].passage.section
    is_new = all(other.role != version.role for other in site) or not version.fitted
    is_alone = len(later) == 1 and version.said[0].maths.is_display
    return (
        is_same
        and is_new
        and is_alone
        and words.is_about_properties(section[-1].text if section else "")
    )


def _chosen(site: list[Version]) -> list[Distribution]:
    """The distribution on which most versions agree, or each of those that tie."""
    camps: list[list[Version]] = []
    for version in (version for version in site if version.fitted):
        camp = next((camp for camp in camps if version.agrees_with(camp[0])), None)
        if camp is None:
            camps.append(camp := [])
        camp.append(version)
    sizes = [len({version.role for version in camp}) for camp in camps]
    leading = [camp for camp, size in zip(camps, sizes, strict=True) if size == max(sizes)]
    found = []
    for camp in leading:
        best = min(camp, key=_awkwardness)
        distribution = _declared(best, [best, *(v for v in site if v is not best)])
        _narrow(distribution, camp)
        distribution.is_borne_out = len(camp) > 1
        if len(leading) > 1:
            rivals = " and ".join(f"the {c[0].role} at {where(c[0])}" for c in leading)
            distribution.doubt = f"There is no telling which is meant: {rivals} disagree."
        found.append(distribution)
    return found


def _narrow(distribution: Distribution, camp: list[Version]) -> None:
    """Take on the order among the parameters that any of the versions needs."""
    assert isinstance(distribution.family, dict)
    for version in camp:
        for test in version.fitted.domain.constraints if version.fitted else ():
            members = [member for member in distribution.members if doubles.holds(test, member)]
            if members and len(members) < len(distribution.members):
                distribution.domain = distribution.domain.narrowed(test)
                distribution.members = distribution.domain.members(14)
    distribution.family["parameters"] = texts = distribution.domain.texts()
    if stated := [f"real {name}" if text == "real" else text for name, text in texts.items()]:
        first, mark, rest = distribution.described.partition(";")
        distribution.described = f"{first}, for {', '.join(stated)}{mark}{rest}"


def _awkwardness(version: Version) -> tuple[bool, bool, bool, int]:
    """A family is best declared by an elementary function, and with the widest domain."""
    assert version.fitted is not None
    calls = {part.text for part in version.tree.walk() if part.kind == "call"}
    has_pieces = any(part.kind == "piecewise" for part in version.tree.walk())
    levels = (part for part in version.tree.walk() if part.text == "erfinv")
    is_of_z = not any(part.kind == "power" for level in levels for part in level.walk())
    allowed = _ELEMENTARY | {"erfinv"} if version.role == "quantile" and is_of_z else _ELEMENTARY
    is_special = version.role != "pdf" and (has_pieces or not calls <= allowed)
    is_unstated = bool(version.stated_domain[1])
    return version.fitted.support is None, is_special, is_unstated, ROLES.index(version.role)


def where(version: Version) -> str:
    """The name of its file, and its line."""
    place = version.said[0].statement.place
    return f"{place.file.name}:{place.line}"


def declaration(version: Version, domain: Domain, ends: domains.Ends | None) -> dict[str, Any]:
    """A family's file, but for its name."""
    table: dict[str, Any] = {version.role: trees.text(version.tree)}
    if ends and version.role != "quantile":
        table["support"] = [trees.text(end) for end in ends]
    return table | {"parameters": domain.texts()}


def _declared(version: Version, versions: list[Version]) -> Distribution:
    fitted = version.fitted
    assert fitted is not None
    ends = None
    if fitted.support:
        ends = (fitted.function.ends[fitted.support[0]], fitted.function.ends[fitted.support[1]])
    table = declaration(version, fitted.domain, ends)
    parts = [f"the {version.role} at {where(version)} defines the distribution"]
    if "support" in table:
        parts.append("on ({}, {})".format(*table["support"]))
    described = "; ".join([", ".join(parts), *dict.fromkeys(version.remarks)])
    return Distribution(table, fitted.domain, fitted.members, fitted.law, described, versions)
