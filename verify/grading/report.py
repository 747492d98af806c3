"""The result of grading, as an object, as text and as JSON."""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from lmomforge.errors import Error
from lmomforge.verify.grading import hints
from lmomforge.verify.grading.answers import Answer
from lmomforge.verify.grading.marks import (
    EXCUSED,
    INACCURATE,
    MISSING,
    NO_MOMENT,
    UNDECIDED,
    Mark,
    mark_all,
)
from lmomforge.verify.grading.truth import Oracle

Key = TypeVar("Key", bound=Hashable)
_WORST = 10
_COUNTED = {
    INACCURATE: "Too few correct digits",
    MISSING: "No number, though the moment exists",
    NO_MOMENT: "A number, though no moment exists",
    EXCUSED: "Passed, allowing for conditioning or the range of doubles",
    UNDECIDED: "Not graded, for want of a reference",
}


@dataclass(frozen=True, repr=False)
class Report:
    """The marks of another implementation. `print` it for a summary."""

    digits: int
    marks: list[Mark]
    hints: list[str]

    @property
    def rows(self) -> int:
        """The number of answers."""
        return len(self.marks)

    @property
    def failed(self) -> int:
        """The number of wrong answers."""
        return sum(mark.failed for mark in self.marks)

    @property
    def worst_digits(self) -> float | None:
        """The fewest correct digits in any answer, or None if none has digits to count."""
        return fewest(self.marks)

    def __repr__(self) -> str:
        return f"Report(rows={self.rows}, failed={self.failed}, worst_digits={self.worst_digits})"

    def __str__(self) -> str:
        verdicts = Counter(mark.verdict for mark in self.marks)
        counts = [f"  {text}: {verdicts[v]}" for v, text in _COUNTED.items() if verdicts[v]]
        worst = [line for mark in _worst(self.marks) for line in _described(mark)]
        parts = [
            ["Fewest correct digits (rows failed):", *_grid(self.marks)],
            ["Worst points:", *worst] if worst else [],
            self.hints,
            [f"{self.failed} of {self.rows} rows failed at {self.digits} digits.", *counts],
        ]
        return "\n\n".join("\n".join(part) for part in parts if part)


def grade(answers: Sequence[Answer], oracle: Oracle) -> Report:
    """Mark the answers, and look for a common cause of the failures."""
    marks = mark_all(answers, oracle)
    if all(mark.verdict == UNDECIDED for mark in marks):
        why = marks[0].note if marks else "The function answered none of the cases."
        raise Error(f"There is nothing to grade. {why}")
    return Report(oracle.digits, marks, hints.hints(answers, marks, oracle))


def grouped(marks: Iterable[Mark], key: Callable[[Mark], Key]) -> dict[Key, list[Mark]]:
    """The marks by key, in the order first seen."""
    groups: dict[Key, list[Mark]] = {}
    for mark in marks:
        groups.setdefault(key(mark), []).append(mark)
    return groups


def name_of(mark: Mark) -> str:
    """Its quantity, without the arguments."""
    return mark.quantity.partition("(")[0].strip()


def fewest(marks: Iterable[Mark]) -> float | None:
    """The fewest correct digits."""
    return _tenths(min((mark.digits for mark in marks if mark.digits is not None), default=None))


def median(marks: Iterable[Mark]) -> float | None:
    """The median of the correct digits."""
    digits = [mark.digits for mark in marks if mark.digits is not None]
    return _tenths(statistics.median(digits)) if digits else None


def as_json(report: Report) -> dict[str, Any]:
    """The report in strict JSON, where a value that is not finite is null."""

    def row(mark: Mark) -> dict[str, Any]:
        value = mark.value if math.isfinite(mark.value) else None
        return asdict(mark) | {"value": value, "digits": _tenths(mark.digits)}

    def totals(marks: list[Mark]) -> dict[str, Any]:
        failed = sum(mark.failed for mark in marks)
        digits = {"worst_digits": fewest(marks), "median_digits": median(marks)}
        return {"rows": len(marks), "failed": failed} | digits

    groups = grouped(report.marks, lambda mark: (mark.family, name_of(mark)))
    return totals(report.marks) | {
        "digits": report.digits,
        "verdicts": Counter(mark.verdict for mark in report.marks),
        "hints": report.hints,
        "groups": [{"family": f, "quantity": q} | totals(m) for (f, q), m in groups.items()],
        "worst": [row(mark) for mark in _worst(report.marks)],
        "failures": [row(mark) for mark in report.marks if mark.failed],
    }


def _tenths(digits: float | None) -> float | None:
    return None if digits is None else math.floor(10 * digits) / 10


def _worst(marks: list[Mark]) -> list[Mark]:
    """The worst mark at each failing point or, if none fails, the worst of all.

    Each family and kind of failure has its turn before any is shown twice.
    """
    failed = [mark for mark in marks if mark.failed]
    ranked = sorted(failed or (m for m in marks if m.digits), key=lambda mark: mark.digits or 0)
    points = grouped(ranked, lambda mark: (mark.family, *mark.parameters.items()))
    kinds = grouped((first for first, *_ in points.values()), lambda m: (m.family, m.verdict))
    turns = [(turn, mark) for kind in kinds.values() for turn, mark in enumerate(kind)]
    chosen = [mark for _, mark in sorted(turns, key=lambda pair: pair[0])]
    return sorted(chosen[: _WORST if failed else 1], key=lambda mark: mark.digits or 0)


def _described(mark: Mark) -> list[str]:
    place = [mark.family, *(f"{name}={value!r}" for name, value in mark.parameters.items())]
    where = " ".join([f"line {mark.line}:", *place] if mark.line else place)
    if mark.verdict == NO_MOMENT:
        finding = f"{mark.value!r}, but no moment exists."
    else:
        finding = f"{mark.value!r} for {mark.reference}: {_tenths(mark.digits)} digits."
    return [
        f"  {where}, trim {mark.trim[0]},{mark.trim[1]}, {mark.quantity}",
        f"    {finding} {mark.note}".rstrip(),
    ]


def _grid(marks: list[Mark]) -> list[str]:
    def cell(group: list[Mark]) -> str:
        digits, failed = fewest(group), sum(mark.failed for mark in group)
        text = "-" if digits is None else f"{digits:.1f}"
        return f"{text} ({failed})" if failed else text

    quantities = list(grouped(marks, name_of))
    rows = [["family", *quantities]]
    for family, own in grouped(marks, lambda mark: mark.family).items():
        groups = grouped(own, name_of)
        rows.append([family, *(cell(groups.get(quantity, [])) for quantity in quantities)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
