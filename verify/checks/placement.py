"""What users are given, at a loc and a scale: the runtime's doubles and the reference values.

The expected values are placed here, by arithmetic that neither of those shares.
"""

import math
from fractions import Fraction
from typing import Any

from lmomforge.core.arguments import Trim
from lmomforge.core.quantities import Quantity, lmoment_summary
from lmomforge.core.results import Moments
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import NoMomentError
from lmomforge.verify.arithmetic.contexts import to_real
from lmomforge.verify.checks.comparer import Comparer, Truths, label_of
from lmomforge.verify.checks.functions import Spot, function_tolerance, is_invertible
from lmomforge.verify.oracle.quadrature import Integral
from lmomforge.verify.reference.values import UNDECIDED, reference

Placement = tuple[Fraction, Fraction]
STANDARD = (Fraction(0), Fraction(1))
MOVED = (Fraction(-7, 4), Fraction(5, 2))

_REFERENCE_DIGITS = 12
_REFERENCE_ORDER = 4
"""No higher L-moment is placed in any other way."""


def check_runtime(comparer: Comparer, truths: Truths, placement: Placement) -> None:
    """The moments of a `Distribution`, by whichever route it takes."""
    member, truths = _member(comparer, placement), _placed(comparer.ctx, truths, placement)
    found = {}
    try:
        for trim in _trims(truths):
            order = max(q.order for q, at in truths if q.is_trimmed and at == trim)
            result = member.lmoments(order, trim)
            for q in lmoment_summary(order):
                value = result.tau(q.order) if q.kind == "tau" else result.lambdas[q.order - 1]
                found[q, trim] = float(value)
        wanted = [q for q in map(Quantity.named, Moments.NAMES) if (q, (0, 0)) in truths]
        conventional = member.moments() if wanted else None
        for q in wanted:
            found[q, (0, 0)] = getattr(conventional, str(q))
    except NoMomentError as error:
        comparer.fail(f"wrongly refused. {error}")
    for request, value in found.items():
        what = f"the generated code for {label_of(request)}{_where(placement)}"
        comparer.promised(what, value, truths[request], request[0])


def check_runtime_functions(comparer: Comparer, spots: list[Spot], placement: Placement) -> None:
    """The quantiles of a `Distribution`, F(Q(u)) = u, and the density there."""
    member, allowed = _member(comparer, placement), function_tolerance(comparer.family)
    if not member.monotone:
        return  # Q is then no quantile function
    loc, scale = (to_real(comparer.ctx, value) for value in placement)
    moved = [
        spot._replace(
            value=loc + scale * spot.value,
            slope=scale * spot.slope,
            reach=abs(loc) + scale * spot.reach,
        )
        for spot in spots
    ]
    values = [float(spot.value) for spot in moved]
    below, above = [float(spot.below) for spot in moved], [float(spot.above) for spot in moved]
    found = {"ppf": member.ppf(below), "isf": member.isf(above)}
    found |= {name: getattr(member, name)(values) for name in ("cdf", "sf", "pdf")}
    for index, spot in enumerate(moved):
        truths = {"isf" if spot.base > 0 else "ppf": Integral(spot.value, spot.reach)}
        if is_invertible(spot):
            shift, density = spot.reach / spot.slope, spot.density / spot.slope
            truths["cdf"] = Integral(spot.below, spot.below + spot.density * shift)
            truths["sf"] = Integral(spot.above, spot.above + spot.density * shift)
            truths["pdf"] = Integral(density, density * shift * (1 + abs(spot.base)))
        for name, truth in truths.items():
            what = f"the {name} at u = {float(spot.below):.12g}{_where(placement)}"
            comparer.double(what, float(found[name][index]), truth, allowed)


def check_reference(comparer: Comparer, truths: Truths, placement: Placement) -> None:
    """Each kind of reference value, at the least trim that the member has."""
    truths = _placed(comparer.ctx, truths, placement)
    given = comparer.point | {"loc": placement[0], "scale": placement[1]}
    trim = _trims(truths)[0]
    wanted = {
        q: truth
        for (q, at), truth in truths.items()
        if at == trim and (q.order <= _REFERENCE_ORDER or q.power > 1)
    }
    try:
        found = reference(comparer.family.source, given, wanted, trim, _REFERENCE_DIGITS)
    except NoMomentError as error:
        comparer.fail(f"its reference values are wrongly refused. {error}")
        return
    allowed = 10.0 ** (1 - _REFERENCE_DIGITS)
    for quantity, truth in wanted.items():
        what = f"the reference value of {label_of((quantity, trim))}{_where(placement)}"
        if (text := found[str(quantity)]) == UNDECIDED:
            comparer.leave_open(f"{what} is undecided.")
            continue
        comparer.report.closed_forms += 1
        if not abs(comparer.ctx.mpf(text) - truth.value) <= allowed * truth.scale:
            comparer.differs(what, text, truth)


def _member(comparer: Comparer, placement: Placement) -> Distribution:
    loc, scale = placement
    return Distribution(comparer.family.source, **comparer.point, loc=loc, scale=scale)


def _trims(truths: Truths) -> list[Trim]:
    return sorted({trim for quantity, trim in truths if quantity.is_trimmed})


def _where(placement: Placement) -> str:
    loc, scale = placement
    return "" if placement == STANDARD else f", with loc={loc} and scale={scale},"


def _placed(ctx: Any, truths: Truths, placement: Placement) -> Truths:
    """The same quantities of loc + scale*Q."""
    loc, scale = (to_real(ctx, value) for value in placement)
    placed = {}
    for (quantity, trim), truth in truths.items():
        n, kind = quantity.order, quantity.kind
        factor, additions = scale, []
        if kind in ("tau", "skew", "kurtosis"):
            factor = ctx.one
        elif kind in ("central", "variance"):
            factor = scale**n
        elif kind == "mean" or (kind, n) == ("lambda", 1):
            additions = [loc]
        elif kind == "beta":
            additions = [loc / (n + 1)]
        elif kind == "mu":
            factor, additions = scale**n, [loc**n]
            for i in range(1, n):
                lower = truths[Quantity("mu", i), trim].value
                additions.append(math.comb(n, i) * loc ** (n - i) * scale**i * lower)
        size = factor * truth.scale + sum(map(abs, additions))
        placed[quantity, trim] = Integral(factor * truth.value + sum(additions), size)
    return placed
