"""Moments by direct quadrature of a declared quantile function. Nothing here sees a closed form.

Each half of the distribution is integrated over the distance y from the median in z, or in
logit(u), by the trapezoidal rule in t with y = exp(t - exp(-t)). Where Q has a narrow feature or
a kink, or the weight of a large trim lies, Gauss-Legendre panels lead up to it first. Runs are
repeated with a finer step and a higher precision until two agree. That is evidence of convergence,
and no proof.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import flint

from lmomforge.core.arguments import Side, Trim, show_trim
from lmomforge.derive.declare.family import Family
from lmomforge.errors import NoMomentError, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import bits_for, to_real
from lmomforge.verify.oracle import narrow, weighted
from lmomforge.verify.oracle.bump import Bump, base_of, by_bump
from lmomforge.verify.oracle.bump import Request as Request
from lmomforge.verify.oracle.convergence import converges
from lmomforge.verify.oracle.declared import Place, Quantile, point_at
from lmomforge.verify.oracle.law import has_law
from lmomforge.verify.oracle.sums import Sums

_RUNS = 10
_FARTHEST_BITS = 960


class Integral(NamedTuple):
    """A value, good to the digits asked for relative to `scale`, which is at least its own size."""

    value: Any
    scale: Any


@functools.lru_cache(maxsize=100_000)
def _node(ctx: Any, gaussian: bool, step: float, index: int, start: Fraction) -> Place:
    """A node of the trapezoidal rule beyond `start`, with its weight folded into the density."""
    t = index * ctx.mpf(step)
    decay = ctx.exp(-t)
    offset = ctx.exp(t - decay)
    point = point_at(ctx, gaussian, to_real(ctx, start) + offset)
    return point._replace(density=point.density * step * offset * (1 + decay))


@functools.lru_cache(maxsize=64)
def _legendre(bits: int, count: int) -> list[tuple[Any, ...]]:
    """The nodes and weights of Gauss and Legendre."""
    with flint.ctx.workprec(bits + 16):
        pairs = (flint.arb.legendre_p_root(count, i, weight=True) for i in range(count))
        return [tuple(balls.to_mpmath(number, bits) for number in pair) for pair in pairs]


def _gauss(ctx: Any, step: float) -> list[tuple[Any, Any]]:
    """Nodes and weights from 0 to 1."""
    pairs = _legendre(ctx.prec, math.ceil(1.25 / step))
    return [((1 + ctx.convert(node)) / 2, weight / 2) for node, weight in pairs]


@functools.lru_cache(maxsize=16)
def _crowded(ctx: Any, step: float, first: int) -> list[tuple[Any, Any]]:
    """The same by the double-exponential rule, which bears a branch point at an end."""
    found = []
    for index in range(first, 1 - first):
        t = index * ctx.mpf(step)
        odds = ctx.exp(2 * ctx.sinh(t))
        found.append((odds / (1 + odds), 2 * step * ctx.cosh(t) * odds / (1 + odds) ** 2))
    return found


def _nodes(
    quantile: Quantile,
    cuts: list[Fraction],
    reach: float,
    step: float,
    bits: int,
    singular: Fraction | None = None,
) -> Iterator[Place]:
    """The nodes on one side of the median. They crowd past the last cut, and a `singular` one."""
    ctx, first = quantile.ctx, -math.ceil(math.log(bits * math.log(2)) / step)
    for low, high in itertools.pairwise(cuts):
        start, width = to_real(ctx, low), to_real(ctx, high - low)
        rule = _crowded(ctx, step, first) if low == singular else _gauss(ctx, step)
        for share, weight in rule:
            point = quantile.point(start + width * share)
            yield point._replace(density=point.density * width * weight)
    for index in range(first, math.ceil((math.log(reach) + 0.25) / step) + 1):
        yield _node(ctx, quantile.variable == "z", step, index, cuts[-1])


def integrate(
    family: Family, shapes: Mapping[str, Fraction], requests: Iterable[Request], digits: int
) -> dict[Request, Integral]:
    """Each quantity at loc 0 and scale 1."""
    wanted = list(requests)
    for power, trim in sorted(_kinds(wanted)):
        if not converges(family, shapes, power, trim):
            raise NoMomentError(
                f"The integral of power {power} at trim ({show_trim(trim)}) diverges."
            )
    bits = bits_for(digits + 3)
    if has_law(family, shapes):
        found = weighted.moments(family, shapes, wanted, bits)
        return {
            request: Integral(*(balls.to_mpmath(number, bits + 64) for number in pair))
            for request, pair in found.items()
        }
    results: dict[Request, Integral] = {}
    for bump, group in by_bump(wanted).items():
        results |= _settled(family, shapes, group, bump, digits)
    return results


def _kinds(requests: list[Request]) -> set[tuple[int, Trim]]:
    return {(q.power, trim if q.is_trimmed else (0, 0)) for q, trim in requests}


def _settled(
    family: Family,
    shapes: Mapping[str, Fraction],
    wanted: list[Request],
    bump: Bump | None,
    digits: int,
) -> dict[Request, Integral]:
    """Run the rule until it agrees with itself."""
    bits, kinds, variable = bits_for(digits + 3), _kinds(wanted), family.variable.name
    order = max([2, *(quantity.order + 1 for quantity, _ in wanted)])
    centre, lost = (base_of(bump.centre, variable), bump.bits) if bump else (Fraction(0), 0)
    member_at = functools.partial(Quantile, family, shapes, centre=centre)
    _, reaches = _reaching(member_at, bits + 64, bits, kinds)
    member = tuple(shapes.items())
    cuts = [narrow.cuts(family, member, side, far, bits) for side, far in enumerate(reaches)]
    last = [side[-1] for side in cuts]
    if bump:
        edges = [base_of(logit, variable) for logit in bump.edges()]
        cuts = [_along_bump(cuts[0], [-edge for edge in edges]), _along_bump(cuts[1], edges)]
    # A feature's width and place must be told apart.
    narrowest = min((b - a for side in cuts for a, b in itertools.pairwise(side)), default=1)
    spare = 3 * max(order, 8) + lost * order - math.floor(math.log2(narrowest))
    previous = None
    for run in range(_RUNS):
        step, small = 5 / bits / 1.5**run, bits + lost + 8 * run + 16
        quantile, reaches = _reaching(member_at, bits + spare + 32 * (run + 1), small, kinds)
        sides = [_nodes(quantile, cuts[i], reaches[i], step, small, last[i]) for i in (0, 1)]
        with flint.ctx.workprec(quantile.ctx.prec):
            sums = _Run(quantile, sides).sums
            results = {request: Integral(*sums.result(*request)) for request in wanted}
        if previous and all(
            abs(now.value - previous[request].value) <= quantile.ctx.ldexp(now.scale, -bits)
            for request, now in results.items()
        ):
            return results
        previous = results
    raise UndecidedError(f"The quadrature did not settle to {digits} digits.")


def _along_bump(cuts: list[Fraction], edges: list[Fraction]) -> list[Fraction]:
    """One side's cuts with a bump's edges, none of which crowds the last cut from beyond."""
    beyond = sorted(edge for edge in edges if edge > cuts[-1])
    if len(beyond) > 1 and 2 * (beyond[0] - cuts[-1]) < beyond[1] - beyond[0]:
        del beyond[0]
    return sorted({*cuts, *(edge for edge in edges if 0 < edge < cuts[-1]), *beyond})


def _reaching(
    member_at: Callable[[int], Quantile],
    precision: int,
    bits: int,
    kinds: set[tuple[int, Trim]],
) -> tuple[Quantile, list[float]]:
    """Q, and how far out each side matters. Its exponents grow with the distance, and cost bits."""
    for distance_bits in (20, 2 * bits, _FARTHEST_BITS):
        quantile = member_at(precision + min(distance_bits, _FARTHEST_BITS) - 20)
        limit = 2.0 ** min(distance_bits, _FARTHEST_BITS)
        reaches = [_reach(quantile, side, bits, kinds, limit) for side in (0, 1)]
        if max(reaches) < limit:
            return quantile, reaches
    raise UndecidedError("A tail dies away too slowly for quadrature to so many digits.")


def _reach(
    quantile: Quantile, side: int, bits: int, kinds: set[tuple[int, Trim]], limit: float
) -> float:
    """A distance beyond which every integrand is negligible, or one past the limit."""
    reach = 4.0
    for power, trim in kinds:
        # Q may sit on its median for a long way, so a quiet stretch does not end the search.
        distance, largest = 1.0, 0
        while distance < max(1e5, 2 * reach) and reach < limit:
            size = quantile.envelope(side, distance, power, trim)
            distance, largest = 1.5 * distance, max(largest, size)
            if size * 2**bits > largest:
                reach = max(reach, distance)
    return reach


class _Run:
    """One run of the rule. For speed, its sums are in Arb, at the caller's precision."""

    def __init__(self, quantile: Quantile, sides: list[Iterator[Place]]) -> None:
        self.ctx = quantile.ctx
        self.u, self.v, self.weights, self.deviations = [], [], [], []
        for side, points in enumerate(sides):
            for point in points:
                tail = flint.arb(point.tail)
                self.u.append(1 - tail if side else tail)
                self.v.append(tail if side else 1 - tail)
                self.weights.append(flint.arb(point.density))
                # Rounding beside a branch point can leave an imaginary part, which is kept.
                deviation = quantile.deviation(side, point)
                self.deviations.append(
                    flint.acb(deviation) if deviation.imag else flint.arb(deviation.real)
                )
        self.terms = functools.cache(self._terms)
        self._powers: tuple[dict[Side, list[Any]], ...] = {1: self.u}, {1: self.v}
        self.sums = Sums(
            quantile.median,
            functools.cache(self._pwm),
            functools.cache(lambda n: self._total(self.terms(n, 0)) if n else 1),
            self._number,
        )

    def _number(self, value: Any) -> Any:
        if isinstance(value, flint.arb):
            return balls.to_mpmath(value, self.ctx.prec)
        return to_real(self.ctx, value)

    def _total(self, terms: list[Any]) -> Any:
        total = sum(terms, flint.arb(0))
        if not total.is_finite():
            return self.ctx.nan
        real, imaginary = self._number(total.real), self._number(total.imag)
        return self.ctx.mpc(real, imaginary) if imaginary else real

    def _terms(self, power: int, above: Side) -> list[Any]:
        if above:
            return _times(self.terms(power, 0), self._raised(1, above))
        return _times(self.terms(power - 1, 0), self.deviations) if power else self.weights

    def _raised(self, side: int, power: Side) -> list[Any]:
        """A power of u, or of 1 - u. Most are an earlier one times one more factor."""
        known = self._powers[side]
        if power not in known:
            if power - 1 in known:
                known[power] = _times(known[power - 1], known[1])
            else:
                exponent = balls.number(power)
                known[power] = [level**exponent for level in known[1]]
        return known[power]

    def _pwm(self, below: Side, above: Side) -> Any:
        terms = self.terms(1, above)
        return self._total(_times(terms, self._raised(0, below)) if below else terms)


def _times(first: list[Any], second: list[Any]) -> list[Any]:
    return [a * b for a, b in zip(first, second, strict=True)]
