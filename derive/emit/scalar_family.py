"""A family's record as routines for the languages that work on one number at a time."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from lmomforge.core.arguments import MAX_TRIM
from lmomforge.derive.declare.family import Family
from lmomforge.derive.emit.portable import driver
from lmomforge.derive.numeric.record import Record, record
from lmomforge.derive.numeric.routine import (
    INFINITY,
    NAN,
    OUT,
    Array,
    Assign,
    Branch,
    Formula,
    Levels,
    Output,
    Reserve,
    Return,
    Routine,
    Step,
    element,
)
from lmomforge.derive.rules.named import OwenT
from lmomforge.derive.tails.symbols import base, log_u, log_v, loglog_u, loglog_v

_AT, _SHAPES, _ESTIMATE = Array("at"), Array("shapes"), Array("estimate")
_LEVEL = (base, log_u, log_v, loglog_u, loglog_v)
_TRIM = sympy.symbols("trim_low trim_high")
_U = sympy.Symbol("u")


@dataclass(frozen=True)
class ScalarFamily:
    """Routines that each call only those before. The templates wrap `answer` and `value`."""

    arguments: tuple[str, ...]
    routines: tuple[Routine, ...]
    room: int
    """The length of the longest result of a `Formula`."""


def returning(routine: Routine) -> Routine:
    """A straight-line routine with one value."""
    *lines, last = routine.body
    assert isinstance(last, Output)
    return replace(routine, body=_needed([*lines, Return(last.values[0], last.comment)]))


@functools.lru_cache(maxsize=64)
def scalar_family(family: Family) -> ScalarFamily:
    """Derive the routines of a family."""
    found, prefix = record(family), f"lmf_{family.name}_"
    variable = "normal" if family.variable.name == "z" else "logistic"
    levels = Levels(f"{variable}_level")
    summary = "The terms of Q, each as factor, exponent for factor*exp(exponent)."
    formulas = [_formula(found.quantile, f"{prefix}terms", summary)]
    checks = _domain(found)
    # With a count of 0, the formula in the place of the gauges is never called.
    gauges = (Formula(formulas[0].name), 0)
    if found.gauges:
        summary = "Functions that are rough on any grid that is too coarse for a feature of Q."
        formulas.append(_formula(found.gauges, f"{prefix}gauges", summary))
        gauges = (Formula(formulas[-1].name), len(_values(found.gauges)))
    if found.may_fall:
        summary = "The slope of Q, as factor, exponent for factor*exp(exponent)."
        formulas.append(_formula(found.derivative, f"{prefix}slope", summary))
        falls = sympy.Function("falls")(Formula(formulas[-1].name), levels, _SHAPES)
        checks += [*_packed(found), Branch(falls > 0, (Return(sympy.S.Zero),))]
        if found.gauges:
            dips = sympy.Function("dips")(Formula(formulas[-1].name), *gauges, levels, _SHAPES)
            checks.append(Branch(dips > 0, (Return(sympy.S.Zero),)))
    summary = "1 if the parameters are in the domain, and otherwise 0."
    admits = Routine(f"{prefix}admits", found.arguments, summary, (*checks, Return(sympy.S.One)))
    outside = [sympy.Eq(_call(admits), 0)] if found.arguments else []
    closed = {
        trim: _closed(routine, f"{prefix}closed_{trim[0]}_{trim[1]}", trim)
        for trim, routine in found.lmoments.items()
        if _is_complete(routine)
    }
    count = len(_values(found.quantile)) // 2
    integral = sympy.Function("quadrature")(
        Formula(formulas[0].name), count, *gauges, levels, _SHAPES, *_TRIM
    )
    answer = Routine(
        f"{prefix}answer",
        (*found.arguments, *_TRIM),
        "lambda1, lambda2, tau3 ... tau6 and the status, by the first route that is accurate.",
        (
            Reserve(OUT, sympy.Integer(driver.ANSWER)),
            *_refusals(found, outside),
            *_closed_route(closed, found),
            *_packed(found),
            Assign(OUT, integral),
            Return(OUT),
        ),
    )
    value = _value(found, f"{prefix}value", variable, outside)
    return ScalarFamily(
        tuple(symbol.name for symbol in found.arguments),
        (*formulas, *[admits] * len(outside), *closed.values(), answer, value),
        max(2 * count, gauges[1]),
    )


def _call(routine: Routine) -> sympy.Expr:
    return sympy.Function(routine.name)(*routine.arguments)


def _values(routine: Routine) -> list[sympy.Expr]:
    return [value for step in routine.body if isinstance(step, Output) for value in step.values]


def _is_complete(routine: Routine) -> bool:
    """Whether a closed form reaches order 6, without Owen's T, which these languages lack."""
    lacking = any(isinstance(step, Assign) and step.value.has(OwenT) for step in routine.body)
    return len(_values(routine)) == driver.ESTIMATE and not lacking


def _unless(tests: Iterable[sympy.Basic], *body: Step, comment: str = "") -> Branch:
    """Written so that NaN fails."""
    return Branch(sympy.Not(sympy.And(*tests), evaluate=False), body, comment=comment)


def _plain(symbol: sympy.Symbol) -> sympy.Symbol:
    """Without the sign that SymPy would take for granted."""
    return sympy.Symbol(symbol.name)


def _less(low: Any, high: Any, strict: bool) -> sympy.Basic:
    return (sympy.Lt if strict else sympy.Le)(low, high)


def _bound(end: Any) -> sympy.Expr:
    if abs(end) == float("inf"):
        return INFINITY if end > 0 else -INFINITY
    return sympy.Float(float(end)) if end else sympy.S.Zero


def _domain(found: Record) -> list[Step]:
    no, steps = Return(sympy.S.Zero), list[Step]()
    for symbol, p in zip(map(_plain, found.arguments), found.family.parameters, strict=True):
        above = _less(_bound(p.lower), symbol, not p.closed[0])
        steps.append(_unless([above, _less(symbol, _bound(p.upper), not p.closed[1])], no))
    if not found.constraints:
        return steps
    margin = sympy.Symbol("margin")
    for rule, value in zip(found.family.constraints, _values(found.constraints), strict=True):
        steps += [Assign(margin, value, rule.text), _unless([_less(0, margin, rule.strict)], no)]
    return steps


def _refusals(found: Record, outside: list[sympy.Basic]) -> Iterator[Step]:
    def refuse(status: int) -> tuple[Step, ...]:
        return Assign(OUT, sympy.Function("refusal")(status)), Return(OUT)

    wrong = (test for trim in _TRIM for test in (trim < 0, trim > MAX_TRIM))
    yield Branch(sympy.Or(*outside, *wrong), refuse(driver.DOMAIN))
    growth, log_power = sympy.symbols("growth log_power")
    powers = _values(found.log_powers) if found.log_powers else [None] * len(found.tails)
    for (side, _), value, power in zip(found.tails, _values(found.growths), powers, strict=True):
        tail, limit = ("u", "(1 - u)")[side], 1 + _TRIM[side]
        yield Assign(growth, value, f"In a tail, Q behaves like {tail}**-growth.")
        if power is None:
            yield _unless([growth < limit], *refuse(driver.NO_MOMENTS))
            continue
        yield Assign(log_power, power, "On the edge, the power of the logarithm decides.")
        heavy = (growth > limit) | ((growth >= limit) & (log_power >= -1))
        yield Branch(heavy, refuse(driver.NO_MOMENTS))
        light = (growth < limit) | ((growth <= limit) & (log_power < -1))
        yield _unless([light], *refuse(driver.INACCURATE))


def _closed_route(closed: dict[tuple[int, int], Routine], found: Record) -> Iterator[Step]:
    if not closed:
        return
    choice: tuple[Step, ...] = ()
    for trim, routine in reversed(closed.items()):
        test = sympy.And(*map(sympy.Eq, _TRIM, trim))
        choice = (Branch(test, (Assign(_ESTIMATE, _call(routine)),), choice),)
    if found.arguments:
        moderate = (sympy.Function("moderate")(symbol) > 0 for symbol in found.arguments)
        choice = (Branch(sympy.And(*moderate), choice),)
    yield Reserve(_ESTIMATE, sympy.Integer(driver.ESTIMATE))
    yield from choice
    yield Assign(OUT, sympy.Function("judged")(_ESTIMATE), "With no closed form, the zeros fail.")
    yield Branch(sympy.Eq(element(OUT, driver.ANSWER - 1), driver.OK), (Return(OUT),))


def _packed(found: Record) -> list[Step]:
    stores = (Assign(element(_SHAPES, i), symbol) for i, symbol in enumerate(found.arguments))
    return [Reserve(_SHAPES, sympy.Integer(len(found.arguments) or 1)), *stores]


def _filling(routine: Routine) -> list[Step]:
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


def _unpacked(array: Array, symbols: Sequence[sympy.Symbol]) -> list[Step]:
    return [Assign(symbol, element(array, i)) for i, symbol in enumerate(symbols)]


def _formula(routine: Routine, name: str, summary: str) -> Routine:
    steps = [*_unpacked(_SHAPES, routine.arguments), *_unpacked(_AT, _LEVEL), *_filling(routine)]
    return Routine(name, (_AT, _SHAPES), summary, _needed(steps))


def _closed(routine: Routine, name: str, trim: tuple[int, int]) -> Routine:
    summary = (
        f"The logarithm of a unit, then lambda1 ... lambda6 in that unit, at trim {trim}. Each is"
        " followed by its size: its rounding error is about 2**-53 times that."
    )
    return Routine(name, routine.arguments, summary, _needed(_filling(routine)))


def _value(found: Record, name: str, variable: str, outside: list[sympy.Basic]) -> Routine:
    call = sympy.Function
    inverse = call("ndtri" if variable == "normal" else "logit")
    known = (inverse(_U), call("log")(_U), call("log1p")(-_U), 0)
    steps = _needed([*_unpacked(_AT, _LEVEL), *returning(found.value).body])
    return Routine(
        name,
        (_U, *found.arguments),
        "Q at the level u, or NaN.",
        (
            _unless([_U > 0, _U < 1], Return(NAN)),
            *(Branch(test, (Return(NAN),)) for test in outside),
            Reserve(_AT, sympy.Integer(driver.LEVEL)),
            Assign(_AT, call("level")(*known)),
            *steps,
        ),
    )


def _needed(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Straight-line code without the variables that nothing reads, of which compilers warn."""
    kept, read = list[Step](), set[str]()
    for step in reversed(steps):
        if isinstance(step, Assign) and step.name.is_Symbol and step.name.name not in read:
            continue
        if isinstance(step, Assign | Return):
            read |= {symbol.name for symbol in step.value.free_symbols}
        kept.append(step)
    return tuple(reversed(kept))
