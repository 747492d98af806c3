"""Integrals with proved bounds. Nothing here sees a closed form.

Arb's integrator bounds the integrand on whole regions, so it cannot step over a peak. It covers a
finite range on which the integrand is bounded; what lies beyond is left to `asymptotes`.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import sympy
from flint import acb, arb, fmpq

from lmomforge.core.arguments import Side, Trim
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import bits_for, integrate
from lmomforge.verify.oracle import analytic, asymptotes, bases, weighted
from lmomforge.verify.oracle.analytic import Function, NoBoundError
from lmomforge.verify.oracle.bump import bump_of
from lmomforge.verify.oracle.quadrature import Request
from lmomforge.verify.oracle.sums import beta_constant, jacobi_weight

MAX_DIGITS = 300
_DEEPEST = 1_500
"""An end is approached to within 2^-1500, and infinity to 2^1500."""
_GUARD_BITS = 64


class _Integrand(NamedTuple):
    """A function, and an expression that is at least as large near the ends."""

    compiled: Callable[[], Function]
    """The function at the current precision."""
    envelope: sympy.Expr
    variable: sympy.Symbol
    values: Mapping[str, Any]


def integral(
    expression: sympy.Expr,
    variable: sympy.Symbol,
    low: Any,
    high: Any,
    values: Mapping[str, Any],
    digits: int,
) -> arb | None:
    """A ball that holds a real integral, or None. `values` has the other symbols, by name.

    The ends are balls, rationals or infinite floats. The radius is 10^-digits of the size of the
    integral's parts, which may cancel.
    """
    compiled = functools.partial(analytic.compile_function, expression, variable, values)
    integrand = _Integrand(compiled, expression, variable, values)
    sign, (low, high) = (-1, (high, low)) if _gap(low, high) < 0 else (1, (low, high))
    if _gap(low, high) == 0:
        return arb(0)
    try:
        middle = _middle(low, high)
        below, above = _outward([(integrand, middle, low), (integrand, middle, high)], digits)
    except ArithmeticError:
        return None
    with flint.ctx.workprec(bits_for(digits) + _GUARD_BITS):
        return sign * (below + above)


def moments(
    family: Family, shapes: Mapping[str, Fraction], requests: Iterable[Request], digits: int
) -> dict[Request, arb] | None:
    """Balls that hold a member's lambdas, betas and mus at loc 0 and scale 1, or None."""
    if family.density:
        return _of_density(family, shapes, list(requests), digits)
    try:
        with flint.ctx.workprec(2 * bits_for(digits) + 4 * _GUARD_BITS):
            halves = _halves(family, tuple(shapes.items()), flint.ctx.prec)
            return {request: _moment(halves, request, digits) for request in requests}
    except ArithmeticError:
        return None


def _of_density(
    family: Family, shapes: Mapping[str, Fraction], requests: list[Request], digits: int
) -> dict[Request, arb] | None:
    if digits > MAX_DIGITS:
        return None
    try:
        found = weighted.moments(family, shapes, requests, bits_for(digits + 1), is_proved=True)
    except (ArithmeticError, UndecidedError):
        return None
    return {request: value for request, (value, _) in found.items()}


@functools.lru_cache(maxsize=2)
def _halves(
    family: Family, shapes: tuple[tuple[str, Fraction], ...], _bits: int
) -> list[bases.Half]:
    """They keep their nodes, for the member's next moment."""
    values = {name: balls.number(value) for name, value in shapes}
    return bases.halves(at_limits(family, dict(shapes)), values)


def _moment(halves: list[bases.Half], request: Request, digits: int) -> arb:
    quantity, trim = request
    n, weight, total, constant = quantity.order, [fmpq(1)], fmpq(1), fmpq(1)
    powers: Trim = (0, 0)
    if quantity.kind == "lambda":
        weight, powers = list(map(balls.number, jacobi_weight(n, trim))), trim
        total, constant = fmpq(int(n == 1)), beta_constant(trim)
    elif quantity.kind == "beta":
        powers, total = (n, 0), fmpq(1, n + 1)
    elif quantity.kind != "mu":
        raise ValueError(f"{quantity} is not one integral")
    # The median comes out first, so that a shift costs no digits of the spread.
    centre = halves[len(halves) // 2].rough(fmpq(0)) if quantity.power == 1 else arb(0)
    parts = [
        (_weighted(half, centre, quantity.power, constant, weight, powers), half.start, half.end)
        for half in halves
    ]
    # Each half may be 0 by itself, as for the uniform's lambda4. The spread then sets the size.
    spread = abs(halves[-1].rough(fmpq(1, 8)) - halves[0].rough(fmpq(-1, 8))) / 100
    floor = spread if quantity.kind == "lambda" else arb(0)
    if bump := bump_of(powers):
        floor /= 2**bump.bits
    return sum(_outward(parts, digits, floor), total * centre)


def _weighted(
    half: bases.Half, centre: arb, power: int, constant: Any, weight: list[fmpq], powers: Trim
) -> _Integrand:
    """(Q - centre)^power u^s (1 - u)^t times a constant and a polynomial in u, over one half."""
    s, t = powers
    # About 1/2 the coefficients cancel least.
    polynomial = flint.fmpq_poly(weight)(flint.fmpq_poly([1, 1]) / 2)

    def compiled() -> Function:
        at, centred = (
            half.compiled(flint.ctx.prec),
            flint.acb_poly([constant * c for c in polynomial.coeffs()]),
        )

        def function(point: acb, is_analytic: bool) -> acb:
            value, level, density = at(point, is_analytic)
            factor = _raised(level, s, is_analytic) * _raised(1 - level, t, is_analytic)
            factor *= centred(2 * level - 1)
            return (value - centre) ** power * factor * density

        return function

    most = constant * sum(map(abs, polynomial.coeffs()), fmpq(0))
    shift, size = sympy.symbols("shift. size.")  # which no parameter can be called
    envelope = size * (half.quantile - shift) ** power * half.envelope(s, t)
    values = {**half.values, shift.name: centre, size.name: most}
    return _Integrand(compiled, envelope, half.variable, values)


def _raised(level: acb, power: Side, is_analytic: bool) -> acb:
    if isinstance(power, int):
        return level**power
    return level.pow(acb(balls.number(power)), analytic=is_analytic)


def _gap(low: Any, high: Any) -> Any:
    if isinstance(low, float) or isinstance(high, float):
        return 0 if low is high else _rough(high) - _rough(low)
    return high - low


def _rough(end: Any) -> float:
    return end if isinstance(end, float) else 0.0


def _middle(low: Any, high: Any) -> fmpq:
    """Where to part the range: not its centre, about which many an integrand is odd."""
    if isinstance(low, float) and isinstance(high, float):
        return fmpq(0)
    if isinstance(low, float) or isinstance(high, float):
        end, way = (high, -1) if isinstance(low, float) else (low, 1)
        return _rational(end) + way
    first, last = _rational(low), _rational(high)
    return first + (last - first) * fmpq(25, 64)


def _rational(end: Any) -> fmpq:
    """A rational at or near a finite end."""
    if isinstance(end, fmpq):
        return end
    if not abs(end) < 2**_DEEPEST:
        raise NoBoundError
    return fmpq(0) if abs(end.mid()) < fmpq(1, 2**_DEEPEST) else end.mid().fmpq()


def _outward(parts: list[tuple[_Integrand, fmpq, Any]], digits: int, floor: Any = 0) -> list[arb]:
    """Each integral between a start and an end, in the positive direction, to one tolerance."""
    if digits > MAX_DIGITS:
        raise NoBoundError
    rough = []
    for integrand, start, end in parts:
        cut, _, depth = next(_cuts(integrand, start, end))
        rough.append(_between(integrand, start, cut, depth, 3, arb(0)))
    size = max(arb(floor).lower(), *(abs(part).lower() for part in rough))
    if not size > 0:
        size = max(abs(part).upper() for part in rough)
    for _ in range(3):
        found = [_to_end(*part, digits, size * arb(10) ** -(digits + 3)) for part in parts]
        size, assumed = max(arb(floor).upper(), *(abs(part).upper() for part in found)), size
        if max(part.rad() for part in found) <= size * arb(10) ** -digits / 2:
            return found
        if size > assumed / 10:
            break
    raise NoBoundError


def _to_end(integrand: _Integrand, start: fmpq, end: Any, digits: int, tolerance: arb) -> arb:
    for cut, rest, depth in _cuts(integrand, start, end):
        if rest <= tolerance:
            found = _between(integrand, start, cut, depth, digits + 3, tolerance)
            with flint.ctx.workprec(bits_for(digits) + _GUARD_BITS):
                return found + arb(0, rest)
    raise AssertionError  # `_cuts` ends by raising


def _cuts(integrand: _Integrand, start: fmpq, end: Any) -> Iterator[tuple[Any, arb, int]]:
    """Points ever nearer an end, each with a bound on the rest, and the halvings that reach it."""
    compiled, envelope, variable, values = integrand
    if not isinstance(end, float) and compiled()(acb(end), True).is_finite():
        yield end, arb(0), 0
    depth = 2
    while depth < _DEEPEST:
        with flint.ctx.workprec(2 * _GUARD_BITS + depth):
            if isinstance(end, float):
                cut = (abs(start) + 2**depth) * (1 if end > 0 else -1)
                rest = asymptotes.beyond(envelope, variable, values, cut)
            else:
                gap = (start - _rational(end)) / 2**depth
                cut, rest = end + gap, asymptotes.near(envelope, variable, values, end, gap)
        if rest.is_finite():
            yield cut, rest, depth
        depth += max(1, depth // 3)
    raise NoBoundError


def _between(
    integrand: _Integrand, start: fmpq, cut: Any, depth: int, digits: int, tolerance: arb
) -> arb:
    # The precision tells the cut from the end, and is rounded up so that moments share their nodes.
    bits = 128 * math.ceil((bits_for(digits) + 2 * _GUARD_BITS + depth) / 128)
    with flint.ctx.workprec(bits):
        found = integrate(
            integrand.compiled(),
            start,
            cut,
            rel_tol=arb(10) ** -digits,
            abs_tol=tolerance,
            deg_limit=bits_for(digits) // 2 + 20,
            eval_limit=20_000 + 10 * digits**2,
            depth_limit=100_000,
            use_heap=True,
        )
        if not (found.is_finite() and found.imag.contains(0)):
            raise NoBoundError
        return found.real if cut > start else -found.real
