"""A family's record as routines for the languages that work on one number at a time."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy

from lmomforge.core.arguments import MAX_TRIM
from lmomforge.derive.declare.family import Family
from lmomforge.derive.emit import scalar_density
from lmomforge.derive.emit.languages.c import C
from lmomforge.derive.emit.portable import driver
from lmomforge.derive.emit.scalar_steps import (
    AT,
    SHAPES,
    TRIM,
    Route,
    U,
    call_of,
    filling,
    needed,
    packed,
    refuse,
    returning,
    unless,
    unpacked,
    values_of,
)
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
    Reserve,
    Return,
    Routine,
    Step,
    element,
)
from lmomforge.derive.tails.symbols import base, log_u, log_v, loglog_u, loglog_v

_ESTIMATE = Array("estimate")
_LEVEL = (base, log_u, log_v, loglog_u, loglog_v)


@dataclass(frozen=True)
class ScalarFamily:
    """Routines that each call only those before. The templates wrap `answer` and `value`."""

    arguments: tuple[str, ...]
    routines: tuple[Routine, ...]
    room: int
    """The length of the longest result of a `Formula`."""


@functools.lru_cache(maxsize=64)
def scalar_family(family: Family) -> ScalarFamily:
    """Derive the routines of a family."""
    found, prefix = record(family), f"lmf_{family.name}_"
    route = scalar_density.route(found, prefix) if family.density else _route(found, prefix)
    summary = "1 if the parameters are in the domain, and otherwise 0."
    checks = (*_domain(found), *route.checks, Return(sympy.S.One))
    admits = Routine(f"{prefix}admits", found.arguments, summary, checks)
    outside = [sympy.Eq(call_of(admits), 0)] if found.arguments else []
    closed = {
        trim: _closed(routine, f"{prefix}closed_{trim[0]}_{trim[1]}", trim)
        for trim, routine in found.lmoments.items()
        if len(values_of(routine)) == driver.ESTIMATE
    }
    closed = {trim: routine for trim, routine in closed.items() if _is_printable(routine)}
    answer = Routine(
        f"{prefix}answer",
        (*found.arguments, *TRIM),
        "lambda1, lambda2, tau3 ... tau6 and the status, by the first route that is accurate.",
        (
            Reserve(OUT, sympy.Integer(driver.ANSWER)),
            *_refusals(found, outside),
            *route.vetting,
            *_closed_route(closed, found),
            *route.integral,
            Return(OUT),
        ),
    )
    guards = [Branch(test, (Return(NAN),)) for test in outside]
    functions = (replace(f, body=(*guards, *f.body)) for f in route.functions)
    return ScalarFamily(
        tuple(symbol.name for symbol in found.arguments),
        (*route.formulas, *([admits] if outside else []), *closed.values(), answer, *functions),
        route.room,
    )


def _route(found: Record, prefix: str) -> Route:
    """That of a family with a quantile function."""
    assert found.quantile and found.derivative
    variable = "normal" if found.family.variable.name == "z" else "logistic"
    levels = Levels(f"{variable}_level")
    summary = "The terms of Q, each as factor, exponent for factor*exp(exponent)."
    formulas = [_formula(found.quantile, f"{prefix}terms", summary)]
    checks = list[Step]()
    # With a count of 0, the formula in the place of the gauges is never called.
    gauges = (Formula(formulas[0].name), 0)
    if found.gauges:
        summary = "Functions that are rough on any grid that is too coarse for a feature of Q."
        formulas.append(_formula(found.gauges, f"{prefix}gauges", summary))
        gauges = (Formula(formulas[-1].name), len(values_of(found.gauges)))
    if found.may_fall:
        summary = "The slope of Q, as factor, exponent for factor*exp(exponent)."
        formulas.append(_formula(found.derivative, f"{prefix}slope", summary))
        falls = sympy.Function("falls")(Formula(formulas[-1].name), levels, SHAPES)
        checks += [*packed(found), Branch(falls > 0, (Return(sympy.S.Zero),))]
        if found.gauges:
            dips = sympy.Function("dips")(Formula(formulas[-1].name), *gauges, levels, SHAPES)
            checks.append(Branch(dips > 0, (Return(sympy.S.Zero),)))
    count = len(values_of(found.quantile)) // 2
    integral = sympy.Function("quadrature")(
        Formula(formulas[0].name), count, *gauges, levels, SHAPES, *TRIM
    )
    return Route(
        formulas,
        checks,
        [],
        [*packed(found), Assign(OUT, integral)],
        [_value(found, f"{prefix}value", variable)],
        max(2 * count, gauges[1]),
    )


def _is_printable(routine: Routine) -> bool:
    """Whether the languages have all of its functions. They have the same ones."""
    try:
        C().routine(routine)
    except NotImplementedError:
        return False
    return True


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
        steps.append(unless([above, _less(symbol, _bound(p.upper), not p.closed[1])], no))
    if not found.constraints:
        return steps
    margin = sympy.Symbol("margin")
    for rule, value in zip(found.family.constraints, values_of(found.constraints), strict=True):
        steps += [Assign(margin, value, rule.text), unless([_less(0, margin, rule.strict)], no)]
    return steps


def _refusals(found: Record, outside: list[sympy.Basic]) -> Iterator[Step]:
    wrong = (test for trim in TRIM for test in (trim < 0, trim > MAX_TRIM))
    yield Branch(sympy.Or(*outside, *wrong), refuse(driver.DOMAIN))
    growth, log_power = sympy.symbols("growth log_power")
    powers = values_of(found.log_powers) if found.log_powers else [None] * len(found.tails)
    for (side, _), value, power in zip(found.tails, values_of(found.growths), powers, strict=True):
        tail, limit = ("u", "(1 - u)")[side], 1 + TRIM[side]
        yield Assign(growth, value, f"In a tail, Q behaves like {tail}**-growth.")
        if power is None:
            yield unless([growth < limit], *refuse(driver.NO_MOMENTS))
            continue
        yield Assign(log_power, power, "On the edge, the power of the logarithm decides.")
        heavy = (growth > limit) | ((growth >= limit) & (log_power >= -1))
        yield Branch(heavy, refuse(driver.NO_MOMENTS))
        light = (growth < limit) | ((growth <= limit) & (log_power < -1))
        yield unless([light], *refuse(driver.INACCURATE))


def _closed_route(closed: dict[tuple[int, int], Routine], found: Record) -> Iterator[Step]:
    if not closed:
        return
    choice: tuple[Step, ...] = ()
    for trim, routine in reversed(closed.items()):
        test = sympy.And(*map(sympy.Eq, TRIM, trim))
        choice = (Branch(test, (Assign(_ESTIMATE, call_of(routine)),), choice),)
    if found.arguments:
        moderate = (sympy.Function("moderate")(symbol) > 0 for symbol in found.arguments)
        choice = (Branch(sympy.And(*moderate), choice),)
    yield Reserve(_ESTIMATE, sympy.Integer(driver.ESTIMATE))
    yield from choice
    yield Assign(OUT, sympy.Function("judged")(_ESTIMATE), "With no closed form, the zeros fail.")
    yield Branch(sympy.Eq(element(OUT, driver.ANSWER - 1), driver.OK), (Return(OUT),))


def _formula(routine: Routine, name: str, summary: str) -> Routine:
    steps = [*unpacked(SHAPES, routine.arguments), *unpacked(AT, _LEVEL), *filling(routine)]
    return Routine(name, (AT, SHAPES), summary, needed(steps))


def _closed(routine: Routine, name: str, trim: tuple[int, int]) -> Routine:
    summary = (
        f"The logarithm of a unit, then lambda1 ... lambda6 in that unit, at trim {trim}. Each is"
        " followed by its size: its rounding error is about 2**-53 times that."
    )
    return Routine(name, routine.arguments, summary, needed(filling(routine)))


def _value(found: Record, name: str, variable: str) -> Routine:
    assert found.value
    call = sympy.Function
    inverse = call("ndtri" if variable == "normal" else "logit")
    known = (inverse(U), call("log")(U), call("log1p")(-U), 0)
    steps = needed([*unpacked(AT, _LEVEL), *returning(found.value).body])
    return Routine(
        name,
        (U, *found.arguments),
        "Q at the level u, or NaN.",
        (
            unless([U > 0, U < 1], Return(NAN)),
            Reserve(AT, sympy.Integer(driver.LEVEL)),
            Assign(AT, call("level")(*known)),
            *steps,
        ),
    )
