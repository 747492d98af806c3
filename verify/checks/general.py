"""The formulas in r, s and t against quadrature, at high orders and at whole and real trims."""

import contextlib
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

import sympy

from lmomforge.core.arguments import Side, Trim, show_trim
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas import general, moments
from lmomforge.errors import Error
from lmomforge.verify.checks import points
from lmomforge.verify.checks.comparer import Comparer, Report
from lmomforge.verify.checks.conditions import converges
from lmomforge.verify.checks.points import Point
from lmomforge.verify.oracle import quadrature
from lmomforge.verify.oracle.quadrature import Request

_ORDERS = [2, 3, 7, 20]
_BRIEF_ORDER = 7
_TRIM = (2, 3)
_REAL_TRIMS = ((Fraction(1, 2), Fraction(4, 3)), (Fraction(3, 2), 1), (2, Fraction(3, 2)))
_r, _s, _t, _i, _n = sympy.symbols("r s t i n", cls=sympy.Dummy)


class _Trial(NamedTuple):
    """A formula, numbers for its letters, and the integral that it should then be."""

    name: str
    derived: general.General
    numbers: Mapping[sympy.Symbol, Side]
    request: Request


def check_general(report: Report, family: Family, members: list[Point], special: bool) -> None:
    """Check a member of each sign case, and if `special`, those that have their own branch.

    Only the first is taken to order 20 and to real trims.
    """
    try:
        trials = list(_trials(family))
    except general.NoGeneralFormula:
        return
    if special and members:
        poles = (p for g in (1, 2) for p in points.with_growth(family, members[0], Fraction(g)))
        members = [*members, *points.hard(family), *poles]
    chosen: dict[object, Point] = {}
    for point in members:
        chosen.setdefault(_branch(trials[0].derived.everywhere, family, point), point)
    brief = [t for t in trials if t.request[1] == _TRIM and t.request[0].order <= _BRIEF_ORDER]
    for place, point in enumerate(chosen.values()):
        comparer = Comparer(report, family, point)
        try:
            _check_member(comparer, brief if place else trials)
        except Error as error:
            note = comparer.fail if family.source.is_shipped else comparer.leave_open
            note(f"the formulas in r, s and t could not be checked. {error}")


def _trials(family: Family) -> Iterator[_Trial]:
    """Letters for everything, and then numbers for some, which shorten a formula."""
    every = general.lmoment(family, _r, (_s, _t))
    first = general.lmoment(family, 1, (_s, _t))
    fourth = general.lmoment(family, 4, (_s, _t))
    real = next((trim for trim in _REAL_TRIMS if _is_whole(every, trim)), (1, 1))
    for trim in (_TRIM, real):
        for derived, orders in ((every, _ORDERS), (first, [1]), (fourth, [4])):
            for r in orders:
                numbers = {_r: r, _s: trim[0], _t: trim[1]}
                yield _Trial("lambda_r", derived, numbers, (Quantity("lambda", r), trim))
    mean = general.order_mean(family, _i, _n)
    yield _Trial("E[X(i:n)]", mean, {_i: 3, _n: 6}, (Quantity("lambda", 1), _TRIM))
    # These are refused where no member has them.
    with contextlib.suppress(general.NoGeneralFormula):
        for trim, orders in ((real, _ORDERS[:2]), ((0, 0), _ORDERS)):
            derived = general.lmoment(family, _r, trim)
            for r in orders:
                yield _Trial("lambda_r", derived, {_r: r}, (Quantity("lambda", r), trim))
        derived = general.pwm(family, _r)
        for r in (0, 5):
            yield _Trial("beta_r", derived, {_r: r}, (Quantity("beta", r), (0, 0)))


def _is_whole(derived: general.General, trim: Trim) -> bool:
    return all(
        side.xreplace(_exact({_s: trim[0], _t: trim[1]})).is_Integer for side in derived.whole
    )


def _exact(numbers: Mapping[sympy.Symbol, Side]) -> dict[sympy.Symbol, sympy.Rational]:
    return {letter: sympy.Rational(value) for letter, value in numbers.items()}


def _branch(formula: sympy.Expr, family: Family, point: Point) -> tuple[int, ...]:
    """The places of the branches that a member takes."""
    if not isinstance(formula, sympy.Piecewise):
        return ()
    member = family.point(point)
    place = next(i for i, (_, test) in enumerate(formula.args) if test.xreplace(member))
    return (place, *_branch(formula.args[place].expr, family, point))


def _at(
    formula: sympy.Expr, trial: _Trial, member: Mapping[sympy.Symbol, sympy.Expr]
) -> sympy.Expr:
    """The member's own branch, with numbers for the letters and its sums written out."""
    while isinstance(formula, sympy.Piecewise):
        formula = next(value for value, test in formula.args if test.xreplace(member))
    return general.written_out(formula.xreplace(_exact(trial.numbers)))


def _check_member(comparer: Comparer, trials: list[_Trial]) -> None:
    family, point = comparer.family, comparer.point
    member, evaluators = family.point(point), comparer.evaluators(point)
    case = moments.case_of(family, point)
    exists = {trim: converges(comparer, 1, trim) for trim in {t.request[1] for t in trials}}
    served = []
    for trial in trials:
        quantity, trim = trial.request
        said = evaluators[0].holds(trial.derived.condition.xreplace(_exact(trial.numbers)))
        if said and exists[trim]:
            served.append(trial)
        # The weight of beta_r trims one tail, which the quadrature does not count on.
        elif said and exists[trim] is False and not (quantity.kind == "beta" and quantity.order):
            comparer.fail(f"the condition of {trial.name} admits trim {show_trim(trim, ',')}.")
    if not served:
        return
    requests = list(dict.fromkeys(trial.request for trial in served))
    truths = quadrature.integrate(family, point, requests, comparer.report.digits + 2)
    for trial in served:
        quantity, trim = trial.request
        what = f"the general {trial.name}, as {quantity} at trim {show_trim(trim, ',')},"
        formula = _at(trial.derived.everywhere, trial, member)
        comparer.closed_form(what, formula, evaluators, truths[trial.request])
    for (quantity, trim), truth in truths.items():
        if not quantity.is_trimmed or trim == (0, 0) or quantity.order > _BRIEF_ORDER:
            continue
        if found := general.combination(case, quantity.order, trim):
            what = f"the closed form of {quantity} at trim {show_trim(trim, ',')}"
            comparer.closed_form(what, sympy.Add(*(a * b for a, b in found)), evaluators, truth)
