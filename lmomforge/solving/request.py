"""`solve`: reading what is asked, and turning roots into distributions."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lmomforge import catalogue
from lmomforge.catalogue import Formulas
from lmomforge.core.arguments import MAX_NUMERIC_TRIM, TrimLike, as_exact, as_reals, as_trim
from lmomforge.core.names import with_model
from lmomforge.core.parameters import LOC, SCALE
from lmomforge.core.results import Array
from lmomforge.core.sources import FamilyLike, Source
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, unknown
from lmomforge.solving.matching import Matcher, Matches
from lmomforge.solving.nearest import NearestMatcher
from lmomforge.solving.problem import System


def solve(
    family: FamilyLike, /, *, trim: TrimLike = (0, 0), nearest: Any = None, **conditions: Any
) -> list[Distribution]:
    """Every member of a family that has these moments: monotone ones first, then preferred ones.

    Give L-moments (lambda1, lambda2, tau3 ... tau6) or conventional ones (mean, sd, skew, kurtosis,
    and for the power method gamma5 and gamma6), and any parameters that are to be fixed. If
    there is no such member, the error gives the range that can be had. With arrays, the i-th
    distribution holds each entry's i-th root, and NaN where it has none.

    With `nearest=True` only monotone members are given. If there is none, the answer is the one
    that keeps as many of the lower moments as it can, and moves the next one least.

    >>> [round(d.parameters["a"], 6) for d in solve("dagum", tau3=0.1, tau4=0.175)]
    [10.0, 7.264128]
    """
    own = catalogue.formulas(with_model(family, conditions)[0]).parameters
    if nearest is not None and any(parameter.name == "nearest" for parameter in own):
        conditions["nearest"], nearest = nearest, None
    return asked(family, conditions, trim, as_flag("nearest", nearest)).roots()


def solve_conditions(
    family: FamilyLike, conditions: Mapping[str, Any], trim: TrimLike
) -> list[Distribution]:
    """`solve`, for conditions whose names come from a user."""
    return asked(family, conditions, trim).roots()


def as_flag(name: str, value: Any) -> bool:
    """A keyword that is True, or else False or None."""
    if value is not None and not isinstance(value, bool | np.bool_):
        raise Error(f"{name} must be True or False, not {value!r}.")
    return bool(value)


class Asked(NamedTuple):
    """The targets by order, and what is to match them."""

    matcher: Matcher
    targets: dict[int, Array]
    shape: tuple[int, ...]

    def roots(self) -> list[Distribution]:
        """The first root of each target, then the second, and so on."""
        source = self.matcher.family.source
        return as_distributions(source, self.matcher.match(self.targets), self.shape)


def asked(
    family: FamilyLike, conditions: Mapping[str, Any], trim: TrimLike, nearest: bool = False
) -> Asked:
    """Check the conditions, and sort them into targets and fixed parameters."""
    family, conditions = with_model(family, conditions)
    formulas, pair = catalogue.formulas(family), as_trim(trim, MAX_NUMERIC_TRIM)
    systems = (System(pair), System(None))
    statistics = [name for system in systems for name in system.names]
    if set(systems[0].names) & set(conditions):  # then pe3's skew is its parameter
        statistics = [n for n in statistics if n not in (p.name for p in formulas.parameters)]
    fixed = fixed_parameters(
        formulas, {n: v for n, v in conditions.items() if n not in statistics}, statistics
    )
    used = [system for system in systems if set(system.names) & (conditions.keys() - fixed)]
    if len(used) != 1:
        raise Error(
            "Give either L-moments, such as tau3=0.1, or conventional ones, such as skew=1."
        )
    if used[0].trim is None and pair != (0, 0):
        raise Error("A trim applies to L-moments, not to conventional moments.")
    given = {
        r: as_reals(n, conditions[n]) for r, n in enumerate(used[0].names, 1) if n in conditions
    }
    try:
        arrays = np.broadcast_arrays(*given.values())
    except ValueError:
        raise Error("The moments' shapes do not broadcast together.") from None
    targets = {order: array.ravel() for order, array in zip(given, arrays, strict=True)}
    matcher = (NearestMatcher if nearest else Matcher)(formulas, used[0], fixed)
    return Asked(matcher, targets, arrays[0].shape)


def fixed_parameters(
    family: Formulas, given: Mapping[str, Any], others: list[str]
) -> dict[str, float]:
    """Check the parameters that a user fixes. `others` are the further names that were allowed."""
    parameters = {parameter.name: parameter for parameter in (*family.parameters, LOC, SCALE)}
    fixed = {}
    for name, value in given.items():
        if name not in parameters:
            raise unknown("name", name, [*others, *parameters])
        fixed[name] = float(as_reals(name, as_exact(name, value)))
        if not parameters[name].admits(fixed[name]):
            raise Error(parameters[name].complaint(family.name, fixed[name]))
    return fixed


def as_distributions(
    family: Source,
    matches: Matches,
    shape: tuple[int, ...],
    ranking: Callable[[Distribution, Any], list[Array]] | None = None,
) -> list[Distribution]:
    """The first root of each column, then the second, and so on.

    `ranking` gives keys for roots and their columns, the least important first.
    """
    if not shape and not matches.owners.size:
        raise Error(str(matches.reasons[0]))
    order = np.argsort(matches.owners, kind="stable")
    if np.bincount(matches.owners).max(initial=0) > 1:
        every = Distribution(family, **matches.parameters)
        keys = [-values for values in matches.parameters.values()][::-1]
        # Shapes that may have either sign are most ordinary near 0.
        formulas = catalogue.formulas(family)
        if not formulas.code.monomials:
            signed = (p.name for p in formulas.parameters if p.lower < 0 < p.upper)
            keys.append(sum((matches.parameters[name] ** 2 for name in signed), 0 * keys[0]))
        keys += ranking(every, matches.owners) if ranking else []
        unmet = [~met for met in formulas.preferences(every._shapes)]
        keys += [every.fold_probability, *reversed(unmet), ~every.monotone]
        order = np.lexsort([*keys, matches.owners])
    owners = matches.owners[order]
    counts = np.bincount(owners)
    ranks = np.arange(owners.size) - (np.cumsum(counts) - counts)[owners]
    found = []
    for rank in range(ranks.max(initial=0) + 1):
        table = np.full((len(matches.parameters), int(np.prod(shape))), np.nan)
        table[:, owners[ranks == rank]] = [
            v[order[ranks == rank]] for v in matches.parameters.values()
        ]
        columns = zip(matches.parameters, table.reshape(len(table), *shape), strict=True)
        fewer = dict.fromkeys(np.flatnonzero(np.isnan(table[0])).tolist(), "There are fewer roots.")
        found.append(Distribution(family, **dict(columns)))
        found[-1]._invalid |= fewer | {r: why for r, why in matches.reasons.items() if r in fewer}
    return found
