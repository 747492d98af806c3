"""The asymptotic covariance of sample L-moments to any precision, closed or else by quadrature."""

import contextlib
import functools
from fractions import Fraction

import flint
import sympy
from flint import arb, fmpq

from lmomforge.core.arguments import Trim
from lmomforge.core.existence import why_no_covariance
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.covariance import combination
from lmomforge.derive.rules.named_values import OutOfReachError
from lmomforge.derive.tails.conditions import growths_at
from lmomforge.errors import Error, NoMomentError, UndecidedError
from lmomforge.verify.oracle import covariance as oracle
from lmomforge.verify.reference.evaluator import Settled, Settler
from lmomforge.verify.reference.moments import EXTRA_DIGITS, Moments, Route
from lmomforge.verify.reference.totals import total

MAX_QUADRATURE_DIGITS = 300
_SHARED_ORDERS = (1, 2, 3, 4)
"""These are integrated together, since they are asked for together."""
_DIGITS_FOR_DOUBLES = 18


def entry(member: Moments, r: int, s: int, route: Route) -> Settled:
    """lim n Cov(l_r, l_s) at scale 1. From quadrature, it has the digits of sqrt(C_rr C_ss)."""
    (r, s), trim, digits = sorted((r, s)), member.trim, member.digits
    if route.has_closed_forms:
        if reason := why_no_covariance(member.name, growths_at(member.family, member.shapes), trim):
            raise NoMomentError(reason)
        if (r + s) % 2 and trim[0] == trim[1] and member.centre is not None:
            return Settled(fmpq(0), digits, is_proved=True)
        if found := _closed(member, r, s, route.must_prove):
            return found
    if route is Route.CLOSED:
        raise OutOfReachError
    if route.must_prove:
        raise UndecidedError("It has no closed form that can be enclosed there.")
    if digits > MAX_QUADRATURE_DIGITS + EXTRA_DIGITS[0]:
        raise UndecidedError(
            f"It has no closed form there, and its quadrature is limited to {MAX_QUADRATURE_DIGITS}"
            " digits."
        )
    orders = _SHARED_ORDERS if s in _SHARED_ORDERS else (r, s)
    matrix = _integrated(member.family, tuple(member.shapes.items()), orders, trim, digits)
    return Settled(matrix[r, s], digits, is_proved=False)


@functools.lru_cache(maxsize=16)
def _integrated(
    family: Family,
    shapes: tuple[tuple[str, Fraction], ...],
    orders: tuple[int, ...],
    trim: Trim,
    digits: int,
) -> dict[oracle.Pair, arb]:
    return oracle.covariances(family, dict(shapes), orders, trim, digits)


def _closed(member: Moments, r: int, s: int, must_prove: bool) -> Settled | None:
    if (terms := combination(member.case, r, s, member.trim)) is None:
        return None

    def equals(number: Fraction) -> bool:
        exact = sympy.Add(*(a * b for a, b in terms)).xreplace(member.case.point(member.shapes))
        return bool(sympy.expand(exact) == number)

    loss = 3 * int(r + s + 2 * sum(member.trim))
    for may_estimate in (False,) if must_prove else (False, True):
        settler = Settler(member.shapes, member.digits, loss, may_estimate)
        with contextlib.suppress(ArithmeticError, OutOfReachError):
            if found := settler.settle(lambda at: total(at, terms), equals):
                return found
    return None


def in_doubles(member: Moments, order: int) -> tuple[float, list[list[float]]]:
    """The logarithm of a unit, and the whole matrix at scale 1 in the square of that unit."""
    orders = range(1, order + 1)
    try:
        found = oracle.covariances(
            member.family, member.shapes, orders, member.trim, _DIGITS_FOR_DOUBLES
        )
    except Error:
        pairs = ((r, s) for r in orders for s in orders if r <= s)
        closed = {pair: _closed(member, *pair, must_prove=False) for pair in pairs}
        if not all(closed.values()):
            raise
        found = {pair: value.ball for pair, value in closed.items() if value}
    with flint.ctx.workprec(128):
        log_unit = float(arb(found[1, 1]).log() / 2) if found[1, 1] > 0 else 0.0
        unit = (2 * arb(log_unit)).exp()
        rows = [[float(found[min(r, s), max(r, s)] / unit) for s in orders] for r in orders]
    return log_unit, rows
