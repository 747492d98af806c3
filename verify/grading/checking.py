"""Grading another implementation. The high-precision code is loaded only when it is called."""

import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from lmomforge.core import lock
from lmomforge.core.arguments import TrimLike, as_order, as_trim
from lmomforge.core.sources import FamilyLike, Source
from lmomforge.errors import Error

if TYPE_CHECKING:
    from lmomforge.verify.grading.report import Report

Name = str | os.PathLike[str]


def check(
    answers: Name | Callable[..., Any],
    families: FamilyLike | Iterable[FamilyLike] = (),
    *,
    digits: int = 12,
    order: int = 6,
    points: str = "all",
    trims: Iterable[TrimLike] = (),
    sweep: int = 0,
) -> "Report":
    """Grade a file of answers, or a function at the test vectors of `families` (by default, all).

    The function is called as `answers(family, parameters, trim, order)`. It returns lambda1,
    lambda2, tau3, ..., or None for a case that it does not support; where no moment exists it
    raises ValueError or returns NaN. `order`, `points`, `trims` and `sweep` choose the vectors.

    The report has `rows`, `failed`, `worst_digits`, `hints` and `marks`, and prints as a summary.

    >>> def mine(family, parameters, trim, order):
    ...     return [1 / (1 + parameters["k"])]
    >>> check(mine, "gpd", points="ordinary", trims=[0]).failed
    0
    """
    pairs = [as_trim(trim) for trim in trims]
    names = [families] if isinstance(families, str | os.PathLike | Source) else list(families)
    if not callable(answers):
        if not isinstance(answers, str | os.PathLike):
            raise Error(f"The answers are a function or the path of a file, not {answers!r:.60}.")
        if names or pairs or (order, points, sweep) != (6, "all", 0):
            raise Error(
                "A file is graded whole. Families, order, points, trims and sweep are for a"
                " function."
            )
    with lock.PRECISION:
        from lmomforge.derive.declare.family import family_names
        from lmomforge.verify.grading import report
        from lmomforge.verify.grading.answers import ask, read
        from lmomforge.verify.grading.cases import cases
        from lmomforge.verify.grading.truth import Oracle
        from lmomforge.verify.reference.values import admitted

        oracle = Oracle(digits)
        if not callable(answers):
            return report.grade(read(os.fspath(answers)), oracle)
        chosen = dict.fromkeys(map(admitted, names or family_names()))
        asked = (case for family in chosen for case in cases(family, points, pairs, sweep))
        function = lock.released()(answers)
        return report.grade(ask(function, asked, as_order(order), oracle), oracle)
