"""The asymptotic covariance of sample L-moments by quadrature. Nothing here sees a closed form.

It is the covariance of the influences psi_r = x w_r - (the integral of x dw_r from the median).
Stretches are halved until the last Chebyshev coefficients of every integrand are negligible. That
is evidence of convergence, and no proof.
"""

import itertools
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

import flint
from flint import arb, fmpq

from lmomforge.core.arguments import Trim
from lmomforge.core.existence import doubled
from lmomforge.derive.declare.family import Family
from lmomforge.errors import NoMomentError, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.contexts import bits_for
from lmomforge.verify.oracle import chebyshev
from lmomforge.verify.oracle.arms import bit_length
from lmomforge.verify.oracle.cells import INFINITY, largest
from lmomforge.verify.oracle.convergence import converges
from lmomforge.verify.oracle.outward import GUARD_BITS, Declared, Rest, Samples, Stretch, stretches
from lmomforge.verify.oracle.sums import beta_constant, jacobi_weight

Pair = tuple[int, int]
_SWEEPS, _MOST_STRETCHES = 60, 1_000
_SPARE_BITS = 12
"""For the errors of all the stretches together."""
_ROUGHLY = 2.0**-12
_STEEP = 8


class _Part(NamedTuple):
    """What one stretch adds. The key (0, r) is the mean of psi_r, and (0, 0) the mass."""

    integrals: dict[Pair, arb]
    errors: list[tuple[Pair, arb]]
    """Each with the integral that it bears on."""
    carried: dict[int, arb]
    """The integral of x dw_r up to its outer end."""
    influences: dict[int, arb]
    """psi_r there."""


def covariances(
    family: Family, shapes: Mapping[str, Fraction], orders: Iterable[int], trim: Trim, digits: int
) -> dict[Pair, arb]:
    """The entries r <= s among these orders at scale 1, to the digits of sqrt(C_rr C_ss)."""
    if not converges(family, shapes, 2, doubled(trim)):
        raise NoMomentError("The integral for the asymptotic covariance diverges.")
    wanted, size = sorted(set(orders)), int(sum(trim)).bit_length()
    bits = bits_for(digits) + _SPARE_BITS + size
    halves = stretches(family, shapes, trim, bits + 8)
    with flint.ctx.workprec(bits + GUARD_BITS + (3 + size) * wanted[-1]):
        run = _Run(halves, wanted, trim, arb(2) ** -bits)
        for _ in range(_SWEEPS):
            if run.sweep():
                sds, share = run.sds, arb(10) ** -digits
                return {(r, s): c + arb(0, share * sds[r] * sds[s]) for (r, s), c in run.found}
    raise UndecidedError(f"The quadrature of the covariance did not settle to {digits} digits.")


class _Run:
    """Sweeps from the median outward, each of which judges errors by the variances of the last."""

    def __init__(
        self, halves: list[list[Stretch]], orders: list[int], trim: Trim, tolerance: arb
    ) -> None:
        self._halves, self._orders, self._tolerance = halves, orders, tolerance
        self._trim = [balls.number(side) for side in trim]
        self._constant = arb(beta_constant(trim)).mid()
        self._weights = {
            r: flint.arb_poly([balls.number(c) for c in jacobi_weight(r, trim)]) for r in orders
        }
        self._pairs = list(itertools.combinations_with_replacement([0, *orders], 2))
        self._is_roughly_right = False
        self._is_stale = False
        """Whether a density's tails were summed from stretches since halved."""
        self.sds: dict[int, arb] = {}
        self.found: list[tuple[Pair, arb]] = []

    def sweep(self) -> bool:
        """Integrate once more, and say whether that has settled it."""
        self._is_stale = False
        parts = [part for side in (0, 1) for part in self._half(side)]
        sums = {k: sum((p.integrals.get(k, 0) for p in parts), arb(0)).mid() for k in self._pairs}
        self.found = [((r, s), c - sums[0, r] * sums[0, s]) for (r, s), c in sums.items() if r]
        self.sds = {0: arb(1)} | {r: abs(c.mid()).sqrt() for (r, s), c in self.found if r == s}
        if all(c.is_zero() for _, c in self.found):  # at a closed end, Q may be constant
            return True
        errors = [self._error(part) for part in parts]
        limits = [_ROUGHLY if part.integrals else self._tolerance for part in parts]
        self._is_roughly_right = all(map(arb.__lt__, errors, limits))
        return not self._is_stale and all(error < 2 * self._tolerance for error in errors)

    def _error(self, part: _Part) -> arb:
        """The worst, as a share of the standard deviations that it bears on."""
        shares = [error / (self.sds[r] * self.sds[s]) for (r, s), error in part.errors]
        return largest(shares) if all(share.is_finite() for share in shares) else INFINITY

    def _half(self, side: int) -> list[_Part]:
        old = self._halves[side][::-1]
        beyond = itertools.accumulate((stretch.mass for stretch in old), initial=arb(0))
        stack = [(stretch, mass, False) for stretch, mass in zip(old, beyond, strict=False)]
        zeros = dict.fromkeys(self._orders, arb(0))
        parts, self._halves[side] = [_Part({}, [], zeros, zeros)], []
        while stack:
            stretch, mass, is_new = stack.pop()
            if isinstance(stretch, Rest):
                part = self._bounded(stretch, side, parts[-1])
            else:
                part = self._integrated(stretch.samples(mass), side, parts[-1].carried)
            if self._is_too_rough(part, is_new):
                inner, outer = stretch.halves()
                stack += [(outer, mass, True), (inner, mass + outer.mass, True)]
                self._is_stale |= not isinstance(stretch, Declared)
            else:
                parts.append(part)
                self._halves[side].append(stretch)
            if len(parts) + len(stack) > _MOST_STRETCHES:
                raise UndecidedError("Quadrature cannot follow the covariance's integrand.")
        return parts[1:]

    def _is_too_rough(self, part: _Part, is_new: bool) -> bool:
        """Until the variances are roughly known, a sweep halves each stretch only once."""
        if not self.sds:
            return False
        if self._is_roughly_right or not part.integrals:
            return not self._error(part) < self._tolerance
        return not (is_new or self._error(part) < _ROUGHLY / 2)

    def _bounded(self, rest: Rest, side: int, last: _Part) -> _Part:
        mass, times = rest.bound(fmpq(0)), 2 * self._trim[side] + 1
        # By Markov's inequality, if |x|^q has the integral B then the tail is below B/|x|^q.
        heavy = rest.bound(2 / times).upper()
        heavy = heavy**times if heavy.is_finite() and heavy > 0 else heavy
        errors = [((0, 0), mass)]
        for r, weight in self._weights.items():
            size = self._constant * weight(arb(side))
            errors.append(((r, r), mass * last.influences[r] * last.influences[r]))
            errors.append(((r, r), heavy * size * size))
        return last._replace(integrals={}, errors=errors)

    def _integrated(self, samples: Samples, side: int, carried: dict[int, arb]) -> _Part:
        # No tail is taken to be less than its error, since it may be divided by.
        tails = [abs(q.mid()) + (q.rad() if q.is_finite() else 0) for q in samples.tails]
        levels, sizes, slopes, flows = self._at_nodes(samples._replace(tails=tails), side)
        densities = samples.densities
        rate = _rate(flows, tails) if self._trim[side] else arb(0)
        points = chebyshev.points(len(levels) - 1, flint.ctx.prec + 64 * (bit_length(rate) // 64))
        with flint.ctx.workprec(flint.ctx.prec + bit_length(rate)):
            tilts = [(rate * t).exp() for t in points]
        # An error in the integral up to a node stays in psi for all the probability beyond it.
        reach = largest(e * e * (q + f) for e, q, f in zip(tilts, tails, densities, strict=True))
        psi, ends, errors = {0: [arb(1)] * len(levels)}, {}, []
        for r, weight in self._weights.items():
            values, derivatives = (list(map(p, levels)) for p in (weight, weight.derivative()))
            columns = zip(values, derivatives, slopes, flows, tilts, strict=True)
            flat = [((p * slope + dp) * flow / e).mid() for p, dp, slope, flow, e in columns]
            running, miss = _running(flat, rate, tilts)
            running = [carried[r] + value for value in running]
            psi[r] = [(p * x - c).mid() for p, x, c in zip(values, sizes, running, strict=True)]
            ends[r] = running[-1].mid()
            slips = largest(q.rad() * y * y for q, y in zip(samples.tails, psi[r], strict=True))
            errors += [((0, r), miss * reach.sqrt()), ((r, r), slips)]
        weighted = {r: list(map(arb.__mul__, row, densities)) for r, row in psi.items()}
        rows = [list(map(arb.__mul__, weighted[r], psi[s])) for r, s in self._pairs]
        found = dict(zip(self._pairs, chebyshev.integrals(rows), strict=True))
        errors += [(pair, last) for pair, (_, last) in found.items()]
        errors.append(((0, 0), samples.tails[0].rad()))
        integrals = {pair: area for pair, (area, _) in found.items()}
        return _Part(integrals, errors, ends, {r: psi[r][-1] for r in self._orders})

    def _at_nodes(self, samples: Samples, side: int) -> tuple[list[arb], ...]:
        """u, x w_1, the slope of log(w_1), and x w_1 du."""
        (s, t), found = self._trim, []
        least = arb(2) ** -flint.ctx.prec
        for x, density, tail in zip(*samples, strict=True):
            if not tail > 0:  # nothing is left of the density
                found.append((arb(side), arb(0), arb(0), arb(0)))
                continue
            other = (1 - tail).mid().max(least)
            u, v = (other, tail) if side else (tail, other)
            size = x * self._constant * u**s * v**t
            found.append((u, size, s / u - t / v, size * (density if side else -density)))
        return tuple(map(list, zip(*found, strict=True)))


def _rate(flows: list[arb], tails: list[arb]) -> arb:
    """That in t of the exponential by which x dw grows along a long stretch of a trimmed tail."""
    if not (tails[-1] > 0 and tails[0] > 0 and abs(flows[0]) > 0 and abs(flows[-1]) > 0):
        return arb(0)
    fall = (tails[0] / tails[-1]).log()
    rate = ((abs(flows[-1] / flows[0]).log() + fall).min(fall / 2) / 2).mid()
    return -rate if rate > _STEEP else arb(0)


def _running(flat: list[arb], rate: arb, tilts: list[arb]) -> tuple[list[arb], arb]:
    """The integral of flat times the tilt from the first point to each, and the error of flat."""
    series = [c.mid() for c in chebyshev.series(flat)]
    # The antiderivative with a tilt cancels by about degree!/rate^degree.
    lost = len(flat) * max(0, len(flat).bit_length() - bit_length(rate) + 2) if rate != 0 else 0
    with flint.ctx.workprec(flint.ctx.prec + lost + bit_length(rate)):
        *inner, before, last, beyond = chebyshev.antiderivative(series, rate)
        values = chebyshev.values([*inner, before + beyond, last])
        if lost:
            points = chebyshev.points(len(flat) - 1, flint.ctx.prec)
            tilts = [(rate * t).exp() for t in points]
        primitives = list(map(arb.__mul__, values, tilts))
        running = [(primitives[0] - value).mid() for value in primitives]
    return running, 4 * largest(series[-3:]) / (1 + abs(rate))
