"""Explaining failures that come from a convention, or from printing, and not from arithmetic."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.printing import declaration
from lmomforge.tables import terminal_text
from lmomforge.verify.grading.answers import Answer
from lmomforge.verify.grading.marks import (
    INACCURATE,
    MISSING,
    Mark,
    as_computed,
    correct_digits,
    is_number,
)
from lmomforge.verify.grading.truth import Oracle

Rereading = Callable[[Answer], Answer]
"""What an answer would say, if its author followed another convention."""
_WRONG, _MATCHES = 3, 4
"""Fewer digits than the first are not rounding, and as many as the second are not chance."""
_TRIALS = 12


def hints(answers: Sequence[Answer], marks: Sequence[Mark], oracle: Oracle) -> list[str]:
    """For each family, the convention that explains most of its gross errors, if one does."""
    wrong: dict[Family, list[Answer]] = {}
    for answer, mark in zip(answers, marks, strict=True):
        is_far = mark.failed and mark.verdict != MISSING and (mark.digits or 0) < _WRONG
        if is_far and isinstance(answer.quantity, Quantity):
            seen = replace(answer, case=as_computed(answer.case, oracle))
            wrong.setdefault(answer.case.family, []).append(seen)
    found = [_convention(family, rows, oracle) for family, rows in wrong.items()]
    answered = {answer.case.family for answer in answers if is_number(answer.value)}
    failing = (a.case.family for a, mark in zip(answers, marks, strict=True) if mark.failed)
    found += [_refusal(family) for family in dict.fromkeys(failing) if family not in answered]
    return [hint for hint in (*found, _printing(marks, oracle)) if hint]


def _refusal(family: Family) -> str:
    """Under another sign convention, every point may be outside the other's domain."""
    if not (bounded := [p for p in family.parameters if not (p.admits(1) and p.admits(-1))]):
        return ""
    domain = " and ".join(p.condition for p in bounded)
    text = (
        f"{family.name}: every point was refused. Is the sign convention the same? Here {domain}."
    )
    return terminal_text(" ".join([text, *(p.hint for p in bounded if p.hint)]))


def _convention(family: Family, wrong: list[Answer], oracle: Oracle) -> str:
    def explained(reread: Rereading, answers: list[Answer]) -> int:
        count = 0
        for answer in map(reread, answers):
            truth = oracle.truth(answer.case, answer.quantity)
            if truth.value is not None and is_number(answer.value):
                count += correct_digits(answer.value, truth, oracle) >= _MATCHES
        return count

    trials = wrong[:: -(-len(wrong) // _TRIALS)]
    text, reread = max(_conventions(family), key=lambda pair: explained(pair[1], trials))
    count = explained(reread, wrong) if explained(reread, trials) else 0
    if 2 * count <= len(wrong):
        return ""
    declared = declaration(family) if family.density else f"the quantile function is {family.text}"
    return (
        f"{family.name}: this looks like {text}, which explains {count} of the {len(wrong)} values"
        f" that are far off. Here {' '.join(declared.split())}."
    )


def _conventions(family: Family) -> Iterator[tuple[str, Rereading]]:
    names = [p.name for p in family.parameters]
    sign = "another sign convention"
    groups = [[name] for name in names]
    if len(names) > 1:
        groups.append(names)
    for group in groups:
        yield f"{sign}, with {' and '.join(f'-{n} for {n}' for n in group)}", _negated(group)
    yield f"{sign}, with -X for X", _mirrored
    yield f"{sign}, with the odd ratios negated", _odd_negated
    for name in names:
        yield f"another convention, with 1/{name} for {name}", _inverted(name)
    for first, second in itertools.combinations(names, 2):
        yield f"another convention, with {first} and {second} exchanged", _exchanged(first, second)
    yield "another convention, with the two trims exchanged", _trims_exchanged
    yield "another convention, with lambda_r where tau_r is asked for", _unscaled
    yield "another convention, with kurtosis where excess kurtosis is asked for", _excess


def _quantity(answer: Answer) -> Quantity:
    """Fits get no hints."""
    assert isinstance(answer.quantity, Quantity)
    return answer.quantity


def _moved(answer: Answer, change: Callable[[dict[str, Fraction]], dict[str, Fraction]]) -> Answer:
    point = dict(answer.case.parameters)
    moved = tuple((point | change(point)).items())
    return replace(answer, case=replace(answer.case, parameters=moved))


def _negated(names: list[str]) -> Rereading:
    return lambda answer: _moved(answer, lambda point: {name: -point[name] for name in names})


def _inverted(name: str) -> Rereading:
    return lambda answer: _moved(answer, lambda point: {name: point[name] and 1 / point[name]})


def _exchanged(a: str, b: str) -> Rereading:
    return lambda answer: _moved(answer, lambda point: {a: point[b], b: point[a]})


def _trims_exchanged(answer: Answer) -> Answer:
    return replace(answer, case=replace(answer.case, trim=answer.case.trim[::-1]))


def _mirrored(answer: Answer) -> Answer:
    return replace(_trims_exchanged(answer), value=answer.value * (-1) ** _quantity(answer).order)


def _odd_negated(answer: Answer) -> Answer:
    order = _quantity(answer).order
    return replace(answer, value=-answer.value) if order > 1 and order % 2 else answer


def _unscaled(answer: Answer) -> Answer:
    kind, order = _quantity(answer).kind, _quantity(answer).order
    return replace(answer, quantity=Quantity("lambda", order)) if kind == "tau" else answer


def _excess(answer: Answer) -> Answer:
    is_kurtosis = _quantity(answer).kind == "kurtosis"
    return replace(answer, value=answer.value - 3) if is_kurtosis else answer


def _printing(marks: Sequence[Mark], oracle: Oracle) -> str:
    """Notice a file whose values are right as far as they are written."""
    written = [
        (mark, Decimal(repr(mark.value)).normalize())
        for mark in marks
        if mark.verdict == INACCURATE and mark.line and is_number(mark.value)
    ]
    rounded = sum(
        len(value.as_tuple().digits) <= min(oracle.digits, 15)
        and (mark.digits or 0) >= 2
        and abs(value - Decimal(mark.reference)) <= Decimal(f"0.5e{value.as_tuple().exponent}")
        for mark, value in written
    )
    if 2 * rounded <= len(written):
        return ""
    return (
        f"{rounded} of the {len(written)} inaccurate values are right as far as they are written."
        " Write them with more digits (17 hold a double), or ask for fewer."
    )
