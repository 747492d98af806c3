"""Distributions that a document only names. How it parametrises them is then a guess."""

import functools
import itertools
import re
import tomllib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lmomforge.core import names
from lmomforge.core.parameters import LOC, SCALE, Parameter
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.tree import Node
from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript import doubles, laws, trees
from lmomforge.verify.audit.manuscript.distributions import Distribution
from lmomforge.verify.audit.manuscript.domains import Domain, Member
from lmomforge.verify.audit.manuscript.trees import ONE, ZERO, name_node, our_name
from lmomforge.verify.audit.read.binding import substituted

_IN_WORDS = {
    "gaussian": "normal",
    "student": "student_t",
    "student s t": "student_t",
    "student t": "student_t",
    "extreme value type i": "gumbel",
    "generalized pareto": "gpd",
    "log normal": "lognormal",
    "singh maddala": "burr12",
    "burr xii": "burr12",
    "kappa": "kappa4",
    "double exponential": "laplace",
    "pearson iii": "pe3",
    "half normal": "halfnorm",
    "chi 2": "chi2",
    "chi square": "chi2",
    "chi squared": "chi2",
    "log logistic": "fisk",
}
"""Beside the titles of our families: names, each with our own or SciPy's."""
_QUANTILES = {"halfcauchy": "tan(pi*u/2)", "halflogistic": "log((1 + u)/(1 - u))"}
"""Common ones that do not ship."""
_MAX_GUESSES = 24


def _plain(name: str) -> str:
    return " ".join(re.findall(r"[a-z]+|\d+", name.lower().replace("ised", "ized")))


@functools.cache
def _known() -> dict[str, str]:
    folder = Path(__file__).parents[3] / "derive" / "families"
    found = {}
    for name in names.shipped_names():
        title = tomllib.loads((folder / f"{name}.toml").read_text(encoding="utf-8"))["title"]
        found[_plain(re.split("[,:]", title)[0])] = name
    found |= {_plain(name): name for name in names.shipped_names()}
    found |= {name.replace("half", "half "): name for name in _QUANTILES}
    words = (e.name for e in names.every_translation() if e.owner == "SciPy's" and len(e.name) > 4)
    return {_plain(name): name for name in words} | found | _IN_WORDS


def known_as(name: str) -> str:
    """Our name or SciPy's for what the words name as a whole, or ""."""
    plain = re.sub(r"^(the|standard|\d parameter) | distribution$", "", _plain(name))
    return _known().get(plain, "")


def mentioned_in(text: str) -> set[str]:
    """The distributions that some words speak of."""
    plain = f" {_plain(re.sub(r'[$][^$]*[$]', ' ', text))} "
    plain = re.sub(r" (gamma|beta) (function|integral)", "", plain)
    return {ours for name, ours in _known().items() if f" {name} " in plain}


def guesses(name: str, seen: set[str], unknown: Sequence[str]) -> Iterator[Distribution]:
    """The ways in which a document may parametrise a family.

    It uses the symbols `seen`, and has no other meaning for those that are `unknown`.
    """
    entries = [entry for entry in names.every_translation() if name in (entry.family, entry.name)]
    for entry in entries:
        theirs = [our_name(symbol) for symbol in entry.theirs if symbol not in ("loc", "scale")]
        is_meant = entry.name == name or not entry.fixes_a_shape
        if is_meant and theirs and set(theirs) <= seen:
            yield _bound(entry.family, _translated(entry, {}))
    if name not in names.shipped_names():
        yield from filter(None, [member_of(name, [])])
        return
    shapes = [p.name for p in family_named(name).parameters]
    places = (
        order
        for order in itertools.permutations([*shapes, "scale", "loc"], len(unknown))
        if set(shapes) <= set(order)
    )
    for order in itertools.islice(places, _MAX_GUESSES):
        yield _bound(name, dict(zip(order, map(name_node, unknown), strict=True)))


def member_of(name: str, values: Sequence[Node]) -> Distribution | None:
    """The standard form, at these values of its shapes, as in SciPy's t(2)."""
    if name in _QUANTILES:
        tree = parse(_QUANTILES[name])
        law = laws.of_quantile(lambda u: doubles.value(tree, {"u": u}))
        words = f"it is the distribution with the quantile function {_QUANTILES[name]}"
        return Distribution({"quantile": _QUANTILES[name]}, Domain(()), [{}], lambda _: law, words)
    for entry in names.every_translation():
        if (entry.owner, entry.name, len(entry.theirs)) == ("SciPy's", name, len(values) + 2):
            given = dict(zip(entry.theirs, values, strict=False))
            return _bound(entry.family, _translated(entry, given))
    if name in names.shipped_names():
        shapes = [p.name for p in family_named(name).parameters]
        if len(shapes) == len(values):
            return _bound(name, dict(zip(shapes, values, strict=True)))
    return None


def any_distribution() -> Distribution:
    """A family on which to try what is said of all distributions."""
    found = _bound("kumaraswamy", {"a": name_node("shape1"), "b": name_node("shape2")})
    return replace(found, described="it is said of any distribution, and tried on Kumaraswamy's")


def _translated(entry: names.Translation, given: Mapping[str, Node]) -> dict[str, Node]:
    values = {"loc": ZERO, "scale": ONE}
    for symbol in entry.theirs:
        name = our_name(symbol)
        clashes = entry.ours.get(name, name) != name
        values.setdefault(symbol, given.get(symbol) or name_node(f"{name}_" if clashes else name))
    return {k: substituted(parse(t, {}, entry.theirs), values) for k, t in entry.ours.items()}


def _bound(name: str, binding: dict[str, Node]) -> Distribution:
    ours = {p.name: p for p in (*family_named(name).parameters, LOC, SCALE)}
    symbols = {
        symbol: Parameter(symbol, 0) for t in binding.values() for symbol in trees.unknowns(t)
    }
    for key, tree in binding.items():
        if tree.kind == "name" and tree.text in symbols:
            symbols[tree.text] = replace(ours[key], name=tree.text)
    domain = Domain(tuple(symbols.values()))
    defaults = {"loc": "0", "scale": "1"}
    binding = {k: tree for k, tree in binding.items() if trees.text(tree) != defaults.get(k, k)}

    def make(member: Member) -> laws.Law | None:
        values = {key: value for key, value in member.items() if key in ours}
        values |= {key: float(doubles.value(tree, member)) for key, tree in binding.items()}
        return _law(name, tuple(sorted(values.items())))

    shown = ", ".join(f"{key} = {trees.text(tree)}" for key, tree in binding.items())
    words = f"it is our {name}" + (f" with {shown}" if shown else "")
    return Distribution(name, domain, domain.members(12), make, words, binding=binding)


@functools.lru_cache(maxsize=500)
def _law(name: str, values: tuple[tuple[str, Any], ...]) -> laws.Law | None:
    from lmomforge.distributions.distribution import distribution

    try:
        with warnings.catch_warnings(action="ignore"):
            member = distribution(name, **dict(values))
            if family_named(name).density:
                low, middle, high = map(float, member.ppf([0, 0.5, 1]))
                return laws.Stretches(member.pdf, True, (low, middle, high)).law(low, high)
            return laws.of_quantile(lambda u: np.asarray(member.ppf(u)))
    except Error:
        return None
