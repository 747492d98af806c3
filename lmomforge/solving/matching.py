"""Matching moments: which equations fall on the shapes, and what loc and scale then are."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmomforge.catalogue import Formulas
from lmomforge.core.arguments import show
from lmomforge.core.reasons import Later, Reason
from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.solving import polynomials, roots
from lmomforge.solving.advice import TOO_FAR, approach, attainable
from lmomforge.solving.members import distinct_members, rounded, snapped
from lmomforge.solving.problem import LOCATION, LOCATION_OVER_SPREAD, SPREAD, Problem, System
from lmomforge.solving.redundancy import Redundancy, collapses
from lmomforge.solving.roots import Indices
from lmomforge.solving.shortcuts import Shortcut, shortcut

_DETAILED_REASONS = 20
_LEEWAY = 1e-8
FARTHEST_LOC = 1e11
"""In units of the spread. Here loc + scale*Q keeps five digits of it."""


@dataclass
class Matches:
    """The roots for many columns of targets."""

    owners: Indices
    """The column of each root."""
    parameters: dict[str, Array]
    reasons: dict[int, Reason] = field(default_factory=dict)
    """For each column with no root, why."""


class Matcher:
    """One family, one system of moments, and the parameters that are fixed."""

    def __init__(
        self, family: Formulas, system: System, fixed: Mapping[str, float], leeway: float = _LEEWAY
    ) -> None:
        """`leeway` is by how much a condition may be missed, if it is more than the shapes need."""
        self.family, self.system, self._leeway = family, system, leeway
        self._redundancy = Redundancy(family, fixed)
        self._given, fixed = dict(fixed), self._redundancy.held
        self.loc, self.scale = fixed.get("loc"), fixed.get("scale")
        self.fixed = {p.name: fixed[p.name] for p in family.parameters if p.name in fixed}
        self.free = [p.name for p in family.parameters if p.name not in fixed]
        self._explained = 0
        self._shortcuts: dict[tuple[int, ...], Shortcut | None] = {}
        self.is_polynomial = bool(family.code.monomials)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_shortcuts": {}}

    def needed(self, cumulants: int = 4) -> list[int]:
        """The orders that a fit matches: the lowest that fix what is free.

        Of the conventional moments, a power method takes no more than `cumulants`.
        """
        if self.is_polynomial:
            highest = len(self.family.parameters)
            highest = min(cumulants, highest) if self.system.trim is None else highest
            free = [
                r for r in range(3, highest + 1) if self.family.parameters[r - 1].name in self.free
            ]
            return [LOCATION, SPREAD, *free]
        unknowns = len(self.free) + (self.loc is None) + (self.scale is None)
        orders = [r for r in range(1, 7) if not self.is_blind(r)]
        return orders[:unknowns]

    def is_blind(self, order: int) -> bool:
        """Whether a statistic says nothing about what is free, as a symmetric family's skew."""
        if order % 2 == 0 or (order == LOCATION and self.loc is None):
            return False
        below, above = self.system.trim or (0, 0)
        if below != above:
            return False
        if self.family.given(self.family.code.is_symmetric, self.fixed):
            return True
        return not self.free and _is_centred(self.family, tuple(self.fixed.values()))

    def match(
        self, targets: Mapping[int, Array], explain: bool = True, every: bool = True
    ) -> Matches:
        """The members with these statistics, which are arrays of one length, by order.

        Finding the range that can be had is slow, and is done only to `explain`. Unless `every`
        root is wanted, a preferred member may come alone.
        """
        if not (quick := self._shortcut(tuple(targets))):
            return self.search(targets, explain)
        problem, count = quick.problem, len(next(iter(targets.values())))
        with np.errstate(all="ignore"):
            equations = self._equations(targets)
            goals = np.array([equations[s] for s in problem.statistics]).reshape(
                len(self.free), count
            )
            if every and not quick.finds_every_root:
                table = np.full((len(goals) + quick.order + 1, count), np.nan)
                rootless = quick.rootless(goals)
            else:
                table, rootless = quick.solve(goals)
            found = self._member(table, targets)
        near = abs(table[len(goals) + LOCATION_OVER_SPREAD]) <= FARTHEST_LOC
        columns = {name: np.where(near, values, np.nan) for name, values in found.items()}
        matches = self._kept(Matches(np.arange(count), columns))
        if matches.owners.size == count:
            return matches
        rootless[list(self._impossible(targets))] = False
        missing, hint = np.flatnonzero(rootless), self._hint()
        explained = _DETAILED_REASONS if explain and len(goals) <= 2 else 0
        words = self._missed(problem, goals, targets, missing[:explained])
        matches.reasons = {column: Later(words, column, hint) for column in missing.tolist()}
        if (left := _others(count, np.append(matches.owners, missing))).size:
            rest = self.search({order: values[left] for order, values in targets.items()}, explain)
            matches.owners = np.append(matches.owners, left[rest.owners])
            for name, values in rest.parameters.items():
                matches.parameters[name] = np.append(matches.parameters[name], values)
            matches.reasons |= {int(left[place]): why for place, why in rest.reasons.items()}
        return matches

    def match_one(self, targets: Mapping[int, Any]) -> dict[str, Any] | None:
        """The first root for one column of floats, if a shortcut has it."""
        if not (quick := self._shortcut(tuple(targets))):
            return None
        equations, size = self._equations(targets), len(self.free)
        root = quick.solve_one([equations[s] for s in quick.problem.statistics])
        if not math.isfinite(sum(root)) or abs(root[size + LOCATION_OVER_SPREAD]) > FARTHEST_LOC:
            return None
        found = self._member(root, targets)
        is_good = math.isfinite(sum(found.values())) and found["scale"] > 0
        return self._redundancy.restored(found) if is_good else None

    def _member(self, root: Any, targets: Mapping[int, Any]) -> dict[str, Any]:
        """The parameters of a shortcut's roots."""
        found = self.fixed | dict(zip(self.free, root, strict=False))
        shapes = {p.name: found[p.name] for p in self.family.parameters}
        return shapes | self._placed(root[len(self.free) :], targets)

    def _shortcut(self, orders: tuple[int, ...]) -> Shortcut | None:
        """There may be one where the equations are just as many as the shapes, and all tell."""
        if orders not in self._shortcuts:
            statistics = tuple(self._equations(dict.fromkeys(orders, np.ones(1))))
            is_blind = any(self.is_blind(s or 3) and s != SPREAD for s in statistics)
            found = None
            if len(statistics) == len(self.free) and not (is_blind or self.is_polynomial):
                problem = Problem(self.family, self.system, tuple(self.fixed.items()), statistics)
                found = _shortcut(problem, max(*orders, SPREAD))
            self._shortcuts[orders] = found
        return self._shortcuts[orders]

    def search(self, targets: Mapping[int, Array], explain: bool = True) -> Matches:
        """`match`, for every root and with no shortcut."""
        self._explained = _DETAILED_REASONS if explain else 0
        count = len(next(iter(targets.values())))
        reasons: dict[int, Reason] = dict(self._impossible(targets))
        usable = _others(count, list(reasons))
        smaller = collapses(self.family, self._given)
        # A member of a smaller family comes first, since the search would give its many spellings.
        # One that only nearly matches comes last, for the targets on which the search has failed.
        attempts = [
            *(self._holding(name, 0.0, roots.TOLERANCE) for name in smaller),
            self,
            *(self._holding(name, 0.0, _LEEWAY) for name in smaller),
            *(self._holding(name, end, roots.TOLERANCE) for name, end in self._closed_ends()),
        ]
        parts = []
        for matcher in attempts:
            if matcher is not self and not usable.size:
                continue
            with contextlib.suppress(*() if matcher is self else (Error,)):
                part = matcher._attempt({r: values[usable] for r, values in targets.items()})
                if matcher is self:
                    reasons |= {int(usable[column]): why for column, why in part.reasons.items()}
                parts.append((usable[part.owners], part.parameters))
                usable = np.delete(usable, part.owners)
        owners = np.concatenate([columns for columns, _ in parts])
        hint = self._hint() if usable.size else ""
        for column in usable.tolist():
            plain = f"No {self.family.name} has {self._describe(targets, column)}."
            reasons[column] = reasons.get(column, plain) + hint
        return Matches(
            owners,
            {name: np.concatenate([part[name] for _, part in parts]) for name in parts[0][1]},
            {c: reasons[c] for c in _others(count, owners).tolist()},
        )

    def _hint(self) -> str:
        smaller = collapses(self.family, self._given)
        hint = f" With {smaller[0]}=0 there are fewer moments to match." if smaller else ""
        placed = self.family.code.density and not self.family.source.is_shipped
        if placed and len(self.free) > 1 and not {"loc", "scale"} <= self._given.keys():
            hint += " If its own parameters place and stretch it, fix loc=0 and scale=1."
        return hint

    def _holding(self, name: str, value: float, leeway: float) -> "Matcher":
        return Matcher(self.family, self.system, self._given | {name: value}, leeway)

    def _closed_ends(self) -> list[tuple[str, float]]:
        """Where a search can miss a root, since a density need not continue past its domain."""
        if not self.family.code.density:
            return []
        return [
            (p.name, float(end))
            for p in self.family.parameters
            for end, is_closed in zip((p.lower, p.upper), p.closed, strict=True)
            if is_closed and p.name in self.free
        ]

    def _attempt(self, targets: Mapping[int, Array]) -> Matches:
        return self._kept((self._polynomial if self.is_polynomial else self._general)(targets))

    def _kept(self, found: Matches) -> Matches:
        good = np.all([np.isfinite(v) for v in found.parameters.values()], axis=0)
        good &= found.parameters["scale"] > 0
        parameters = {name: values[good] for name, values in found.parameters.items()}
        return Matches(found.owners[good], self._redundancy.restored(parameters), found.reasons)

    def _describe(self, targets: Mapping[int, Array], column: int) -> str:
        values = (f"{self.system.name(order)}={_brief(v[column])}" for order, v in targets.items())
        given = ", ".join(f"{name}={show(value)}" for name, value in self._given.items())
        return ", ".join(values) + (f", with {given}" if given and not self.is_polynomial else "")

    def _impossible(self, targets: Mapping[int, Array]) -> dict[int, str]:
        reasons: dict[int, str] = {}
        for order, values in targets.items():
            name = self.system.name(order)
            checks = [(~np.isfinite(values), "must be finite")]
            if order == SPREAD:
                checks.append((values <= 0, "must be positive"))
            if order > SPREAD and self.system.trim == (0, 0) and self.free:
                checks.append((abs(values) > 1 - 1e-14, "of a distribution is between -1 and 1"))
            for wrong, rule in checks:
                for column in np.flatnonzero(wrong).tolist():
                    reasons.setdefault(column, f"{name} {rule}, not {values[column]:.6g}.")
        return reasons

    def _equations(self, targets: Mapping[int, Any]) -> dict[int, Any]:
        """What the shapes must satisfy at loc 0 and scale 1. The spread is a logarithm."""
        equations = {}
        if LOCATION in targets and self.loc is not None:
            if self.scale is not None:
                equations[LOCATION] = (targets[LOCATION] - self.loc) / self.scale
            elif SPREAD in targets:
                equations[LOCATION_OVER_SPREAD] = (targets[LOCATION] - self.loc) / targets[SPREAD]
        if SPREAD in targets and self.scale is not None:
            equations[SPREAD] = np.log(targets[SPREAD] / self.scale)
        return equations | {order: v for order, v in sorted(targets.items()) if order > SPREAD}

    def _general(self, targets: Mapping[int, Array]) -> Matches:
        equations, power = self._equations(targets), 1 if self.system.trim else max(targets)
        if self.system.trim is None and power > 4:
            raise Error("gamma5 and gamma6 can be matched only by the power method.")
        telling = [s for s in equations if not (self.is_blind(s or 3) and s != SPREAD)]
        if len(telling) < len(self.free):
            symmetric = len(telling) < len(equations)
            blind = " It is symmetric, so odd orders tell nothing." if symmetric else ""
            wanted = [self.system.name(r) for r in range(3, 7) if not self.is_blind(r)]
            raise Error(
                f"{self.family.name} has {len(self.free)} free shape parameter(s), so it needs"
                f" as many conditions, such as {' and '.join(wanted[: len(self.free)])}.{blind}"
            )
        problem = Problem(
            self.family,
            self.system,
            tuple(self.fixed.items()),
            tuple(telling[: len(self.free)]),
            power,
        )
        _require_moments(problem)
        found, shapes = self._shapes(problem, equations, targets)
        table = self.system.summary(self.family, shapes, found.owners.size, max(targets), 0)
        rejected = np.zeros(found.owners.size, dtype=bool)
        # Conditions beyond the number of shapes must hold too.
        for statistic, values in equations.items():
            goal = values[found.owners]
            size = self.system.unit(statistic) + abs(goal)
            wrong = ~(abs(table[statistic] - goal) <= self._leeway * size)
            for root in np.flatnonzero(wrong).tolist():
                value = (
                    np.exp(table[statistic, root])
                    if statistic == SPREAD
                    else table[statistic, root]
                )
                found.reasons[int(found.owners[root])] = (
                    f"No {self.family.name} has {self._describe(targets, found.owners[root])}:"
                    f" the other conditions leave {self.system.name(statistic)} at {value:.10g}."
                )
            rejected |= wrong
        if LOCATION in targets and self.loc is None:
            swamped = ~rejected & (abs(table[LOCATION_OVER_SPREAD]) > FARTHEST_LOC)
            for column in found.owners[swamped].tolist():
                found.reasons[column] = (
                    f"A {self.family.name} with {self._describe(targets, column)} needs a loc so"
                    " far from its values that doubles would lose their digits."
                )
            rejected |= swamped
        table[:, rejected] = np.nan
        found.parameters |= self._placed(table, {r: v[found.owners] for r, v in targets.items()})
        if found.reasons:
            for column in found.owners[np.isfinite(table[0])].tolist():
                found.reasons.pop(column, None)
        return found

    def _shapes(
        self, problem: Problem, equations: Mapping[int, Array], targets: Mapping[int, Array]
    ) -> tuple[Matches, list[Array]]:
        count = len(next(iter(targets.values())))
        goals = np.array([equations[s] for s in problem.statistics]).reshape(
            len(problem.statistics), count
        )
        owners, y, approached = (
            roots.find(problem, problem.tamed(goals))
            if len(goals)
            else roots.Roots(np.arange(count), goals, {})
        )
        shapes = problem.chart.shapes(y)
        if len(goals):
            shapes = rounded(problem, shapes, goals[:, owners])
        if len(goals) and not self.is_polynomial:
            shapes = snapped(problem, shapes, goals[:, owners])
            owners, shapes = distinct_members(self.family, owners, shapes)
        names = [parameter.name for parameter in self.family.parameters]
        found = Matches(owners, dict(zip(names, shapes, strict=True)))
        missing = _others(count, owners).tolist()
        advices = {c: approach(problem, approached[c]) for c in missing if c in approached}
        missing = [column for column in missing if column not in advices][: self._explained]
        words = self._missed(problem, goals, targets, missing)
        found.reasons = {column: Later(words, column) for column in missing}
        for column, advice in advices.items():
            found.reasons[column] = f"{words(column)} {advice}"
        return found, shapes

    def _missed(
        self, problem: Problem, goals: Array, targets: Mapping[int, Array], explained: Any
    ) -> Callable[[int], str]:
        """What to say of a column with no root. Those `explained` are told what can be had."""

        @functools.cache
        def advices() -> dict[int, str]:
            found = attainable(problem, goals[:, explained], self.scale)
            return dict(zip(explained, found, strict=True))

        def words(column: int) -> str:
            advice = advices()[column] if column in explained else ""
            verb = "was found with" if advice == TOO_FAR else "has"
            return (
                f"No {self.family.name} {verb} {self._describe(targets, column)}. {advice}".strip()
            )

        return words

    def _placed(self, table: Any, targets: Mapping[int, Array]) -> dict[str, Array]:
        """loc and scale: fixed, or from the targets, or else 0 and 1. NaN where the table is."""
        valid = 0 * table[LOCATION_OVER_SPREAD]
        with np.errstate(all="ignore"):
            scale = valid + (self.scale or 1)
            if self.scale is None and SPREAD in targets:
                scale = targets[SPREAD] * np.exp(-table[SPREAD])
            elif self.scale is None and self.loc is not None and LOCATION in targets:
                scale = (targets[LOCATION] - self.loc) / table[LOCATION]
            if self.loc is None and LOCATION in targets:
                return {"loc": targets[LOCATION] - scale * table[LOCATION], "scale": scale}
        return {"loc": valid + (self.loc or 0), "scale": scale}

    def _polynomial(self, targets: Mapping[int, Array]) -> Matches:
        names = [parameter.name for parameter in self.family.parameters]
        ratios = {order: values for order, values in sorted(targets.items()) if order > SPREAD}
        if clash := [names[order - 1] for order in ratios if names[order - 1] in self.fixed]:
            raise Error(f"{clash[0]} is fixed, so the moment of its order cannot be matched.")
        if {names[0], names[1]} & set(self.fixed) or any(self.fixed.values()):
            raise Error(
                f"The power method finds {names[0]} and {names[1]} by standardising, and its other"
                " coefficients can be fixed only at 0."
            )
        absent = {i: 0.0 for i in range(2, len(names)) if i + 1 not in ratios}
        count = len(next(iter(targets.values())))
        fixed = tuple((names[i], 0.0) for i in absent)
        problem = Problem(self.family, self.system, fixed, tuple(ratios))
        if self.system.trim:
            rows = np.array(
                [ratios.get(order, np.zeros(count)) for order in range(3, len(names) + 1)]
            )
            shapes = list(polynomials.from_ratios(self.family, self.system.trim, rows, absent))
            if ratios:
                shapes = rounded(problem, shapes, np.array(list(ratios.values())))
            found = Matches(np.arange(count), dict(zip(names, shapes, strict=True)))
        else:
            found, _ = self._shapes(problem, ratios, targets)
        return self._placed_polynomial(found, targets)

    def _placed_polynomial(self, found: Matches, targets: Mapping[int, Array]) -> Matches:
        """From standardised coefficients to those with the targets' location and spread."""
        names, shapes = list(found.parameters), list(found.parameters.values())
        table = self.system.summary(self.family, shapes, found.owners.size, SPREAD, 0)
        table[LOCATION] = 0
        # A fixed loc or scale takes nothing away, because the coefficients can do their work.
        free = Matcher(self.family, self.system, {})._placed(
            table, {r: v[found.owners] for r, v in targets.items()}
        )
        held = self._placed(table, {}) if self.loc is not None or self.scale is not None else free
        loc, scale = (held if fixed is not None else free for fixed in (self.loc, self.scale))
        stretch = free["scale"] / scale["scale"] if SPREAD in targets else 1
        found.parameters = {name: stretch * values for name, values in found.parameters.items()}
        if LOCATION in targets:
            found.parameters[names[0]] += (free["loc"] - loc["loc"]) / scale["scale"]
        found.parameters |= {"loc": loc["loc"], "scale": scale["scale"]}
        return found


def _brief(value: float) -> str:
    """Six digits, or all of them if six would show a ratio as being at its bound."""
    return show(value) if (text := f"{value:.6g}") in ("1", "-1") else text


def _others(count: int, columns: Any) -> Indices:
    return np.delete(np.arange(count), columns)


def _shortcut(problem: Problem, order: int) -> Shortcut | None:
    if problem.system.trim is None:
        return None
    try:
        _require_moments(problem)
    except Error:  # The search says so, unless a smaller family has a root.
        return None
    return shortcut(problem, order)


@functools.lru_cache(maxsize=256)
def _is_centred(family: Formulas, shapes: tuple[float, ...]) -> bool:
    """Whether one member, which may be symmetric by coincidence, has no location and no skew."""
    table = System((9, 9)).summary(family, [np.array([shape]) for shape in shapes], 1, 3, 1e3)
    return bool(np.all(abs(table[[LOCATION_OVER_SPREAD, 3]]) < 1e-11))


@functools.lru_cache(maxsize=256)
def _require_moments(problem: Problem) -> None:
    """Raise, with the least trim that works, if what is fixed leaves the moments missing."""
    family, system, size = problem.family, problem.system, problem.chart.dimension
    y = np.random.default_rng(0).normal(0, 0.7, (size, 64 if size else 1))
    shapes = problem.chart.shapes(y)
    if problem.has_moments(shapes, y.shape[1]).any():
        return
    names = (parameter.name for parameter in family.parameters)
    member = Distribution(family.source, **{n: v[0] for n, v in zip(names, shapes, strict=True)})
    if system.trim:
        member.lmoments(1, system.trim)
    else:
        getattr(member.moments(), system.name(problem.power))
