"""Q, its slope and its inverse, as formulas and as generated code, against the declared Q."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import numpy as np

from lmomforge.catalogue.levels import level_at
from lmomforge.core.tolerances import TOLERANCE
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.cdf import cdf_and_pdf
from lmomforge.verify.arithmetic.balls import from_mpmath, number, to_mpmath
from lmomforge.verify.checks import inversion
from lmomforge.verify.checks.calls import Code
from lmomforge.verify.checks.comparer import Comparer, fits_a_double
from lmomforge.verify.oracle import declared
from lmomforge.verify.oracle.law import law_of
from lmomforge.verify.oracle.quadrature import Integral

_BASES = (-7.0, -3.0, -1.5, -0.75, -0.25, 0.125, 0.5, 1.0, 2.0, 6.0)
_DEEPER_BASES = (-30.0, -7.0, -1.5, -0.25, 0.5, 2.0, 6.0, 30.0)
_USERS_TOLERANCE = 1e-9
"""A user's Q may cancel a little as it is spelled. One that loses more than this is refused."""


class Spot(NamedTuple):
    """The declared Q at one base, which is z or else logit(u)."""

    base: float
    below: Any
    above: Any
    value: Any
    slope: Any
    """Of Q in the base."""
    density: Any
    """Of the base."""
    reach: Any
    """What rounding errors in Q are relative to: Q, its spread, and its response to the base."""
    is_clear: bool
    """Whether Q is far enough from a bound for its slope to show."""


def spots_of(comparer: Comparer) -> list[Spot]:
    """The declared Q, from far in the lower tail to far in the upper."""
    quantile = declared.Quantile(comparer.family, comparer.point, 3 * comparer.bits)
    step = quantile.ctx.ldexp(1, -comparer.bits)
    places = [(int(base > 0), quantile.point(abs(base))) for base in _BASES]
    spread = sum(abs(quantile.deviation(side, here)) * here.tail for side, here in places)
    spots = []
    for base, (side, here) in zip(_BASES, places, strict=True):
        outer, inner = (
            quantile.deviation(side, quantile.point(here.distance + d)) for d in (step, -step)
        )
        slope = (outer - inner if side else inner - outer) / (2 * step)
        value = quantile.value(side, here)
        below, above = (1 - here.tail, here.tail) if side else (here.tail, 1 - here.tail)
        reach = abs(value) + spread + abs(slope) * (1 + abs(base))
        is_clear = abs(slope) > step * (abs(value) + abs(outer))
        spots.append(Spot(base, below, above, value, slope, here.density, reach, is_clear))
    return spots


def spots_of_density(comparer: Comparer, bits: int) -> list[Spot]:
    """The same at values that are doubles, leaving out those that round onto the end of a piece."""
    law, ctx = law_of(comparer.family, comparer.point, bits), comparer.ctx
    with flint.ctx.workprec(law.precision):
        tails = [1 / (1 + flint.arb(abs(base)).exp()) for base in _DEEPER_BASES]
        pairs = zip(tails, _DEEPER_BASES, strict=True)
        values = [float(sum(law.position(tail, base > 0))) for tail, base in pairs]
    middle = values[len(values) // 2]
    spread = sum(ctx.mpf(abs(v - middle)) * float(t) for v, t in zip(values, tails, strict=True))
    spots = []
    for value in filter(math.isfinite, values):
        place = number(Fraction(value))
        if (pdf := law.pdf(place)) > 0 and pdf.rel_accuracy_bits() > bits - 8:
            found = (law.cdf(place), law.sf(place), pdf)
            below, above, pdf = (to_mpmath(ball, comparer.bits) for ball in found)
            base, slope = float(ctx.ln(below / above)), below * above / pdf
            reach = abs(value) + spread + slope * (1 + abs(base))
            spots.append(
                Spot(base, below, above, ctx.mpf(value), slope, below * above, reach, True)
            )
    return spots


def function_tolerance(family: Family) -> float:
    """The error allowed in Q, relative to a spot's reach."""
    return _USERS_TOLERANCE if not family.source.is_shipped else TOLERANCE


def check_formulas(comparer: Comparer, spots: list[Spot]) -> None:
    """The cdf must undo Q, and the pdf must be the density of the base over the slope of Q."""
    if not (functions := cdf_and_pdf(comparer.family)):
        return
    for spot in spots:
        if spot.is_clear and abs(spot.base) <= 2:
            evaluators = comparer.evaluators(comparer.point | {"x": from_mpmath(spot.value)})
            truths = {"cdf": spot.below, "pdf": spot.density / spot.slope}
            for (name, truth), formula in zip(truths.items(), functions, strict=True):
                what = f"the closed form of the {name}"
                comparer.closed_form(what, formula, evaluators, Integral(truth, abs(truth)))


def check_declared_cdf(comparer: Comparer, spots: list[Spot]) -> None:
    """F(Q(u)) = u, for F as its file has it. Every other check starts from Q, F's inverse."""
    if (cdf := inversion.declared_cdf(comparer.family)) is None:
        return
    for spot in spots:
        if spot.is_clear:
            evaluators = comparer.evaluators(comparer.point | {"x": from_mpmath(spot.value)})
            truth = Integral(spot.below, min(spot.below, spot.above))
            what = f"the declared cdf at Q({float(spot.below):.6g})"
            comparer.closed_form(what, cdf, evaluators, truth)


def check_routines(comparer: Comparer, code: Code, spots: list[Spot], ordinary: bool) -> None:
    """Each routine must be right wherever it is finite, and finite at an ordinary member."""
    allowed, known = function_tolerance(comparer.family), len(comparer.report.failures)
    for name, spot, value, truth in _results(comparer, code, spots):
        if ordinary or comparer.ctx.isfinite(value):
            what = f"the routine {name}, at u = {float(spot.below):.12g},"
            comparer.double(what, value, truth, allowed)
    if len(comparer.report.failures) > known:
        code.is_broken = True


def _results(
    comparer: Comparer, code: Code, spots: list[Spot]
) -> Iterator[tuple[str, Spot, Any, Integral]]:
    """Each routine's value at each spot, with the truth."""
    ctx, variable = comparer.ctx, comparer.family.variable.name
    at = level_at(variable, np.array([spot.base for spot in spots]))

    def each(values: Any) -> list[Any]:
        return [ctx.mpf(float(value)) for value in np.broadcast_to(values, len(spots))]

    def products(factor: Any, exponent: Any) -> list[Any]:
        pairs = zip(each(factor), each(exponent), strict=True)
        return [f * ctx.exp(e) if f else f for f, e in pairs]

    if (values := code.call(comparer, "quantile", at)) is not None:
        for spot, value in zip(spots, each(values), strict=True):
            yield "quantile", spot, value, Integral(spot.value, spot.reach)
    if terms := code.call(comparer, "quantile_terms", at):
        for spot, *parts in zip(spots, *(products(*term) for term in terms), strict=True):
            size = spot.reach + sum(abs(part) for part in parts if ctx.isfinite(part))
            yield "quantile_terms", spot, sum(parts), Integral(spot.value, size)
    pair = code.call(comparer, "derivative", at)
    slopes = _slopes(variable, spots)
    if pair is not None:
        for spot, value, truth in zip(spots, products(*pair), slopes, strict=True):
            if spot.is_clear:
                yield "derivative", spot, value, truth
    if (polynomials := code.call(comparer, "slopes")) and pair is not None:
        yield from _polynomials(ctx, polynomials, spots, slopes, each(pair[1]))
    heights = np.array([float(spot.value) for spot in spots])
    if (bases := code.call(comparer, "inverse", heights)) is not None:
        for spot, base in zip(spots, each(bases), strict=True):
            if is_invertible(spot):
                yield "inverse", spot, base, Integral(ctx.mpf(spot.base), spot.reach / spot.slope)
    if (logs := code.call(comparer, "log_pdf", heights)) is not None:
        for spot, log in zip(spots, each(logs), strict=True):
            if is_invertible(spot):
                truth, shift = ctx.ln(spot.density / spot.slope), spot.reach / spot.slope
                size = abs(truth) + shift * (1 + abs(spot.base))
                yield "log_pdf", spot, log, Integral(truth, size)


def is_invertible(spot: Spot) -> bool:
    """Whether Q, rounded to a double, still tells where the base is."""
    return fits_a_double(spot.slope) and bool(spot.slope > 1e-5 * spot.reach)


def _slopes(variable: str, spots: list[Spot]) -> list[Integral]:
    """The slope in the family's own variable. Where it passes 0, its scale is its usual size."""
    slopes = [spot.slope / spot.density if variable == "u" else spot.slope for spot in spots]
    usual = sorted(map(abs, slopes))[len(slopes) // 2]
    return [Integral(slope, abs(slope) + usual) for slope in slopes]


def _polynomials(
    ctx: Any, polynomials: Any, spots: list[Spot], slopes: list[Integral], exponents: list[Any]
) -> Iterator[tuple[str, Spot, Any, Integral]]:
    """On each side, a polynomial must be a positive multiple of the slope without its exponent."""
    for side, coefficients in enumerate(polynomials):
        rows = []
        for spot, slope, exponent in zip(spots, slopes, exponents, strict=True):
            if (spot.base > 0) == side and spot.is_clear and ctx.isfinite(exponent):
                powers = enumerate(reversed(coefficients))
                terms = [ctx.mpf(float(c)) * spot.base**n for n, c in powers]
                rows.append((spot, terms, slope.value / ctx.exp(exponent)))
        if not rows:
            continue
        _, terms, largest = max(rows, key=lambda row: abs(row[2]))
        multiple = abs(sum(terms) / largest)
        if not 0 < multiple < ctx.inf:
            multiple = 1
        for spot, terms, truth in rows:
            size = abs(multiple * truth) + sum(abs(term) for term in terms if ctx.isfinite(term))
            yield "slopes", spot, sum(terms), Integral(multiple * truth, size)
