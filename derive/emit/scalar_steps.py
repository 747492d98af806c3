"""Steps from which the routines of a family are built, for C, R and Fortran."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy

from lmomforge.derive.numeric.record import Record
from lmomforge.derive.numeric.routine import (
    OUT,
    Array,
    Assign,
    Branch,
    Output,
    Reserve,
    Return,
    Routine,
    Step,
    element,
)

AT, SHAPES = Array("at"), Array("shapes")
TRIM = sympy.symbols("trim_low trim_high")
U = sympy.Symbol("u")


class Route(NamedTuple):
    """What depends on whether a family has a quantile function or a density."""

    formulas: list[Routine]
    checks: list[Step]
    """They return 0 for a member that is inside the domain, and still no distribution."""
    vetting: list[Step]
    """They come before the closed forms, and may return a refusal."""
    integral: list[Step]
    """They put the answer by quadrature into `out`."""
    functions: list[Routine]
    """Those of one number, for a member that has been admitted."""
    room: int


def call_of(routine: Routine) -> sympy.Expr:
    """A call with its own arguments."""
    return sympy.Function(routine.name)(*routine.arguments)


def values_of(routine: Routine) -> list[sympy.Expr]:
    """All that a routine hands over."""
    return [value for step in routine.body if isinstance(step, Output) for value in step.values]


def refuse(status: int) -> tuple[Step, ...]:
    """Return an answer that has only a status."""
    return Assign(OUT, sympy.Function("refusal")(status)), Return(OUT)


def unless(tests: Iterable[sympy.Basic], *body: Step, comment: str = "") -> Branch:
    """Written so that NaN fails."""
    return Branch(sympy.Not(sympy.And(*tests), evaluate=False), body, comment=comment)


def packed(found: Record) -> list[Step]:
    """Put the parameters into `shapes`."""
    stores = (Assign(element(SHAPES, i), symbol) for i, symbol in enumerate(found.arguments))
    return [Reserve(SHAPES, sympy.Integer(len(found.arguments) or 1)), *stores]


def filling(routine: Routine) -> list[Step]:
    """The outputs go into `out`, one after another."""
    steps, count = list[Step](), 0
    for step in routine.body:
        if isinstance(step, Output):
            for i, value in enumerate(step.values):
                steps.append(Assign(element(OUT, count + i), value, "" if i else step.comment))
            count += len(step.values)
        else:
            steps.append(step)
    return [Reserve(OUT, sympy.Integer(count)), *steps, Return(OUT)]


def unpacked(array: Array, symbols: Sequence[sympy.Symbol]) -> list[Step]:
    """Name the entries of an array."""
    return [Assign(symbol, element(array, i)) for i, symbol in enumerate(symbols)]


def needed(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Straight-line code without the variables that nothing reads, of which compilers warn."""
    kept, read = list[Step](), set[str]()
    for step in reversed(steps):
        if isinstance(step, Assign) and step.name.is_Symbol and step.name.name not in read:
            continue
        if isinstance(step, Assign | Return):
            read |= {symbol.name for symbol in step.value.free_symbols}
        kept.append(step)
    return tuple(reversed(kept))


def returning(routine: Routine) -> Routine:
    """A straight-line routine with one value."""
    *lines, last = routine.body
    assert isinstance(last, Output)
    return replace(routine, body=needed([*lines, Return(last.values[0], last.comment)]))
