"""Where a formula is a distribution: the domain of its parameters, and its support.

What the document states comes first. The rest is found by trying members in doubles.
"""

import functools
import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from lmomforge.core.parameters import Parameter
from lmomforge.derive.syntax.tree import Node, node
from lmomforge.verify.audit.manuscript import doubles, laws, trees
from lmomforge.verify.audit.manuscript.conditions import compared, is_idle
from lmomforge.verify.audit.manuscript.trees import ONE, ZERO, name_node
from lmomforge.verify.audit.read.binding import substituted

Member = dict[str, float]
Ends = tuple[Node, Node]
INFINITE = name_node("inf")
_POSITIVE = (0.62, 0.83, 1.27, 1.7, 2.3, 3.1, 4.6, 6.2, 8.9)
_REAL = (-1.7, -0.6, -0.21, -0.13, 0.12, 0.19, 0.7, 1.8)
_MAX_ENDS = 9


@dataclass(frozen=True)
class Domain:
    """Bounds on each parameter, and comparisons between several."""

    bounds: tuple[Parameter, ...]
    constraints: tuple[Node, ...] = ()

    def narrowed(self, test: Node) -> "Domain":
        """With one more inequality, unless it would leave nothing."""
        names = trees.unknowns(test)
        if test.text not in ("Lt", "Le") or is_idle(test) or not names:
            return self
        if not set(names) <= {p.name for p in self.bounds}:
            return self
        low, high = test.children
        number = low if high.kind == "name" and not trees.unknowns(low) else high
        is_simple = {part.kind for part in number.walk()} <= {
            "number",
            "negative",
            "product",
            "reciprocal",
        }
        if not is_simple or (high if number is low else low).kind != "name":
            return replace(self, constraints=(*self.constraints, test))
        end = Fraction(float(doubles.value(number, {}))).limit_denominator(10**6)
        bounds = (
            _bounded(p, end, number is low, test.text == "Le") if p.name == names[0] else p
            for p in self.bounds
        )
        return replace(self, bounds=tuple(bounds))

    def implies(self, test: Node) -> bool:
        """Whether an inequality is plainly part of it."""
        return self.narrowed(test).texts() == self.texts() and bool(
            set(trees.unknowns(test)) <= self.texts().keys()
        )

    def admits(self, member: Member) -> bool:
        """Whether a member is inside."""
        is_bounded = all(p.admits(member[p.name]) for p in self.bounds)
        return is_bounded and all(doubles.holds(test, member) for test in self.constraints)

    def members(self, count: int) -> list[Member]:
        """Ordinary members, the same on every run."""
        chance, found = random.Random(1), list[Member]()
        for _ in range(30 * count):
            member = {p.name: _drawn(p, chance) for p in self.bounds}
            if self.admits(member) and member not in found:
                found.append(member)
            if len(found) == count:
                break
        return found

    def texts(self) -> dict[str, str]:
        """As a family's file has it."""
        found = {p.name: [_condition(p)] if _condition(p) else [] for p in self.bounds}
        for test in self.constraints:
            found[trees.unknowns(test)[-1]].append(trees.text(test))
        return {name: " and ".join(dict.fromkeys(parts)) or "real" for name, parts in found.items()}


def _condition(p: Parameter) -> str:
    below, above = ("<=" if closed else "<" for closed in p.closed)
    if math.isfinite(p.lower) and math.isfinite(p.upper):
        return f"{p.lower} {below} {p.name} {above} {p.upper}"
    if math.isfinite(p.lower):
        return f"{p.name} {below.replace('<', '>')} {p.lower}"
    return f"{p.name} {above} {p.upper}" if math.isfinite(p.upper) else ""


def _bounded(p: Parameter, end: Fraction, is_lower: bool, is_closed: bool) -> Parameter:
    if is_lower and p.lower < end < p.upper:
        return replace(p, lower=end, closed=(is_closed, p.closed[1]))
    if not is_lower and p.lower < end < p.upper:
        return replace(p, upper=end, closed=(p.closed[0], is_closed))
    return p


def _drawn(p: Parameter, chance: random.Random) -> float:
    wobble = 1 + chance.random() / 20
    if math.isfinite(p.lower) and math.isfinite(p.upper):
        return float(p.lower + (p.upper - p.lower) * chance.uniform(0.15, 0.85))
    if p.lower >= 0:
        return float(p.lower + chance.choice(_POSITIVE) * wobble)
    if p.upper <= 0:
        return float(p.upper - chance.choice(_POSITIVE) * wobble)
    return chance.choice(_REAL) * wobble


@dataclass
class Function:
    """A pdf, a cdf or a survival function in x, or a quantile function in u."""

    role: str
    tree: Node
    stated: Sequence[Ends] = ()
    """Supports that the document may mean."""
    printed: Ends | None = None
    """The range that stands beside the formula itself, which a support must at least meet."""
    _stretches: dict[str, tuple[laws.Stretches, list[float]]] = field(default_factory=dict)

    @functools.cached_property
    def ends(self) -> list[Node]:
        """What an end of the support may be."""
        found = [
            node("negative", INFINITE),
            INFINITE,
            *(end for pair in self.stated for end in pair),
        ]
        found += [ZERO, *_landmarks(trees.spelled_out(self.tree)), ONE, node("negative", ONE)]
        unique = {trees.text(end): end for end in found}
        return list(unique.values())[:_MAX_ENDS]

    def supports(self, member: Member) -> list[tuple[int, int]]:
        """The pairs among `ends` between which a member is a distribution."""
        if self.role == "quantile":
            return [(0, 1)] if self.law(member, (0, 1)) else []
        stretches, values = self._at(member)
        pairs = list(itertools.permutations(range(len(values)), 2))
        if self.printed:
            low, high = (float(doubles.value(end, member)) for end in self.printed)
            pairs = [
                (i, j) for i, j in pairs if not (values[j] <= low < high or low < high <= values[i])
            ]
        return [(i, j) for i, j in pairs if stretches.is_distribution(values[i], values[j])]

    def law(self, member: Member, support: tuple[int, int] | None) -> laws.Law | None:
        """A member on that support, or on any."""
        if self.role == "quantile":
            return laws.of_quantile(lambda u: doubles.value(self.tree, {**member, "u": u}))
        stretches, values = self._at(member)
        pairs = [support] if support else self.supports(member)
        widest = max(pairs, key=lambda p: (values[p[1]], -values[p[0]]), default=(0, 0))
        return stretches.law(values[widest[0]], values[widest[1]])

    def is_whole(self, member: Member, support: tuple[int, int]) -> bool:
        """Whether these are its very ends, and not only beyond them."""
        stretches, values = self._at(member)
        return stretches.is_whole(values[support[0]], values[support[1]])

    def _at(self, member: Member) -> tuple[laws.Stretches, list[float]]:
        def function(x: object) -> object:
            values = doubles.value(self.tree, {**member, "x": x})
            return 1 - values if self.role == "sf" else values

        if (key := repr(member)) not in self._stretches:
            ends = [float(doubles.value(end, member)) for end in self.ends]
            self._stretches = {key: (laws.Stretches(function, self.role == "pdf", ends), ends)}
        return self._stretches[key]


def _landmarks(tree: Node) -> Iterator[Node]:
    """Where a line in x is 0, if a power, a logarithm or a test may turn on its sign."""
    for part in tree.walk():
        inner = []
        if part.kind == "test" and len(part.children) == 2 and part.text not in ("And", "Or"):
            inner = [node("sum", part.children[0], node("negative", part.children[1]))]
        elif part.kind == "power" or part.text in ("log", "sqrt", "abs"):
            inner = [part.children[0]]
        elif part.kind == "sum" and any(child.text == "x" for child in part.children):
            inner = [part]
        yield from (zero for line in inner if (zero := root(line)))


def root(line: Node) -> Node | None:
    """The x at which a formula is 0, if it is linear in x."""
    import sympy

    from lmomforge.derive.syntax.infix import parse
    from lmomforge.derive.syntax.symbolic import to_sympy

    names = trees.unknowns(line)
    if "x" not in names or trees.has_operator(line) or len(list(line.walk())) > 40:
        return None
    probe = dict.fromkeys(names, 1.37) | {"x": np.array([0.3, 0.6, 0.9])}
    values = doubles.value(line, probe) + np.zeros(3)
    if not abs(values[0] - 2 * values[1] + values[2]) < 1e-12 < abs(values[0] - values[1]):
        return None
    symbols = {name: sympy.Symbol(name) for name in names}
    at = [to_sympy(substituted(line, {"x": x}), symbols, {}) for x in (ZERO, ONE)]
    zero = sympy.expand(sympy.cancel(at[0] / (at[0] - at[1])))
    return (
        parse(str(zero), {}, names)
        if zero.is_finite is not False and zero is not sympy.nan
        else None
    )


@dataclass(frozen=True)
class Fitted:
    """A function with the members at which it is a distribution."""

    function: Function
    domain: Domain
    support: tuple[int, int] | None
    """None if its ends change with the sign of a parameter."""
    members: list[Member]
    is_narrowed: bool
    """Whether some members of the domain that it started from are none."""

    def law(self, member: Member) -> laws.Law | None:
        """A member, which may be a limit such as k = 0."""
        near = {name: value or 1e-6 for name, value in member.items()}
        return self.function.law(member, self.support) or self.function.law(near, self.support)


def fitted(function: Function, domain: Domain) -> Fitted | None:
    """The part of a domain where the function is a distribution, if there is one."""
    tried = [(member, function.supports(member)) for member in domain.members(14)]
    if not all(pairs for _, pairs in tried):
        more = domain.members(14 * min(4, max(1, len(domain.bounds))))[14:]
        tried += [(member, function.supports(member)) for member in more]
    counts = Counter(pair for _, pairs in tried for pair in pairs)
    if not counts:
        return None
    support = _best(function, counts, next(member for member, pairs in tried if pairs))
    good = [member for member, pairs in tried if support in pairs]
    anywhere = [member for member, pairs in tried if pairs]
    varies = function.role in ("cdf", "sf") and len(good) < 0.8 * len(anywhere)
    varies = varies or (function.role in ("cdf", "sf") and not function.is_whole(good[0], support))
    good = anywhere if varies else good
    bad = [member for member, _ in tried if member not in good]
    narrow = _explained(domain, good, bad)
    if sum(map(narrow.admits, bad)) > len(good) / 3 or (bad and len(good) < 2):
        return None
    good = list(filter(narrow.admits, good))
    found = Fitted(function, narrow, None if varies else support, good, narrow is not domain)
    return replace(found, domain=_with_sound_ends(found))


def _best(function: Function, counts: Counter[tuple[int, int]], member: Member) -> tuple[int, int]:
    """The support that suits most members: the stated one, or else the widest to the right."""
    stated = {tuple(map(trees.text, pair)) for pair in function.stated}

    def merit(pair: tuple[int, int]) -> tuple[bool, bool, int, float, float]:
        ends = [function.ends[place] for place in pair]
        low, high = (float(doubles.value(end, member)) for end in ends)
        is_common = counts[pair] >= 0.9 * max(counts.values())
        return is_common, tuple(map(trees.text, ends)) in stated, counts[pair], high, -low

    return max(counts, key=merit)


def _explained(domain: Domain, good: list[Member], bad: list[Member]) -> Domain:
    """The domain, with the simple inequalities that every good member meets and bad ones fail."""
    names = [name_node(p.name) for p in domain.bounds]
    sides = [ZERO, ONE, node("negative", ONE)]
    pairs = [*itertools.product(sides, names), *itertools.product(names, sides)]
    tests = [compared("Lt", *pair) for pair in (*pairs, *itertools.permutations(names, 2))]
    tests = [test for test in tests if bad and all(doubles.holds(test, m) for m in good)]
    while bad and tests:
        best = max(tests, key=lambda test: sum(not doubles.holds(test, m) for m in bad))
        left = [member for member in bad if doubles.holds(best, member)]
        if len(left) == len(bad):
            break
        domain, bad = domain.narrowed(best), left
    # A defect, as Gompertz's at a negative shape, may be too small to see in some members.
    signs = (compared("Lt", ZERO, name) for name in names if bad)
    for test in (test for test in signs if not any(doubles.holds(test, m) for m in bad)):
        if 3 * sum(doubles.holds(test, m) for m in good) >= len(good):
            return domain.narrowed(test)
    return domain


def _with_sound_ends(found: Fitted) -> Domain:
    """The domain without the closed ends at which there is no distribution."""

    def is_sound(p: Parameter, side: int) -> bool:
        end = {p.name: float((p.lower, p.upper)[side])}
        members = (member | end for member in found.members[:3])
        return p.closed[side] and all(found.function.law(m, found.support) for m in members)

    bounds = (replace(p, closed=(is_sound(p, 0), is_sound(p, 1))) for p in found.domain.bounds)
    return replace(found.domain, bounds=tuple(bounds))
