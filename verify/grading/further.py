"""The rows that `vectors --quantity` adds: properties, functions at chosen points, and fits."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from lmomforge import catalogue
from lmomforge.core.arguments import Trim
from lmomforge.core.quantities import Quantity
from lmomforge.errors import Error
from lmomforge.solving.matching import Matcher
from lmomforge.solving.problem import System
from lmomforge.solving.request import solve_conditions
from lmomforge.verify.grading.cases import Asked, Case, Fitted, in_full, shortened
from lmomforge.verify.grading.truth import Oracle

FIT = "parameters"
_OF_A_LEVEL = ("quantile", "lorenz", "shortfall")
_OF_A_POINT = ("cdf", "sf", "pdf", "hazard")
_LEVELS = (2**-30, 2**-7, 0.375, 1 - 2**-7, 1 - 2**-30)
_PLACED = {"lambda1": Fraction(10), "lambda2": Fraction(2)}


def check_name(name: str) -> None:
    """Refuse what is no quantity, nor a function without its argument, nor the fit."""
    if name not in (FIT, *_OF_A_LEVEL, *_OF_A_POINT):
        Quantity.named(name)


def rows(
    cases: Sequence[Case],
    names: Sequence[str],
    trims: Sequence[Trim],
    oracle: Oracle,
    is_test: bool,
) -> list[tuple[Case, Asked]]:
    """What is asked at each case, once. A fit is untrimmed unless `trims` were chosen.

    A test file accepts one answer, so it gets no fit that has several roots.
    """
    found: dict[tuple[Case, Asked], None] = {}
    for case in cases:
        untrimmed = replace(case, trim=(0, 0))
        for name in names:
            if name == FIT:
                asked = _fit(case, oracle, is_test) if trims or case == untrimmed else []
                found |= dict.fromkeys(asked)
                continue
            for quantity in _quantities(name, untrimmed, oracle):
                found.setdefault((case if quantity.is_trimmed else untrimmed, quantity))
    return list(found)


def _quantities(name: str, case: Case, oracle: Oracle) -> list[Quantity]:
    if name in _OF_A_LEVEL:
        return [Quantity.named(f"{name}({in_full(level)})") for level in _LEVELS]
    if name in _OF_A_POINT:
        return [Quantity.named(f"{name}({in_full(point)})") for point in _points(case, oracle)]
    return [Quantity.named(name)]


def _points(case: Case, oracle: Oracle) -> Iterator[float]:
    """Short numbers near the quantiles, where doubles can tell those from an end of the support."""
    for level in _LEVELS:
        truth = oracle.truth(case, Quantity.of("quantile", Fraction(level)))
        if truth.fits:
            room = float(oracle.local_spread(case, Fraction(level)) / truth.size) / 8
            if room > 2**-40:
                yield shortened(float(truth.value), min(room, 1 / 64))


def _fit(case: Case, oracle: Oracle, only_root: bool) -> list[tuple[Case, Asked]]:
    """The parameters from short ratios near the case's own."""
    family = case.family
    orders = Matcher(catalogue.formulas(family.source), System(case.trim), {}).needed()
    ratios = oracle.truths(case, [Quantity("tau", order) for order in orders if order > 2])
    if not all(truth.fits for truth in ratios.values()):
        return []
    given = _PLACED | {
        str(ratio): Fraction(shortened(float(truth.value), 2**-10))
        for ratio, truth in ratios.items()
    }
    with contextlib.suppress(Error):
        root, *others = solve_conditions(family.source, given, case.trim)
        if not (others and only_root):
            fit = replace(case, parameters=tuple(given.items()), near=tuple(case.doubles.items()))
            return [(fit, Fitted(name)) for name in root.parameters]
    return []
