"""Interpolation at the points cos(pi j/n), in ball arithmetic at the current precision."""

import functools

import flint
from flint import acb, arb, arb_mat, fmpq


@functools.lru_cache(maxsize=128)
def points(degree: int, bits: int) -> list[arb]:
    """From 1 down to -1. They are exact numbers, within 2^-bits of the true points."""
    if degree > 1:
        coarse = points(degree // 2, bits)
    with flint.ctx.workprec(bits + 8):
        return [
            coarse[j // 2] if degree > 1 and j % 2 == 0 else arb.cos_pi_fmpq(fmpq(j, degree)).mid()
            for j in range(degree + 1)
        ]


def values(coefficients: list[arb]) -> list[arb]:
    """A Chebyshev series at the points of its degree."""
    first, *inner, last = coefficients
    waves = acb.dft([2 * first, *inner, 2 * last, *reversed(inner)])
    return [wave.real / 2 for wave in waves[: len(coefficients)]]


def series(samples: list[arb]) -> list[arb]:
    """The Chebyshev series that takes these values at the points."""
    degree = len(samples) - 1
    return [2 * c / degree for c in _ends_halved(values(_ends_halved(samples)))]


def _ends_halved(numbers: list[arb]) -> list[arb]:
    return [numbers[0] / 2, *numbers[1:-1], numbers[-1] / 2]


def antiderivative(coefficients: list[arb], rate: arb) -> list[arb]:
    """The series Q, one term longer, for which exp(rate t) Q has the derivative exp(rate t) P."""
    c = [2 * coefficients[0], *coefficients[1:], arb(0), arb(0)]
    if rate == 0:
        return [arb(0), *((c[k - 1] - c[k + 1]) / (2 * k) for k in range(1, len(c) - 1))]
    found, slope, next_slope = [], arb(0), arb(0)
    for k in reversed(range(len(c) - 1)):
        found.append((c[k] - slope) / rate)
        slope, next_slope = next_slope + 2 * k * found[-1], slope
    found[-1] /= 2
    return found[::-1]


def evaluate(polynomial: flint.acb_poly, t: arb) -> arb:
    """The Chebyshev series with this polynomial's coefficients, which are exact, at an exact t."""
    with flint.ctx.workprec(flint.ctx.prec + polynomial.length()):
        return polynomial(acb(t, ((1 - t) * (1 + t)).nonnegative_part().sqrt())).real


def integrals(rows: list[list[arb]]) -> list[tuple[arb, arb]]:
    """The integral of each row's interpolant over (-1, 1), and the size of its last three terms.

    That is less their radii, which the integral has too, and which no refining would lessen.
    """
    sums = (arb_mat(rows) * _rule(len(rows[0]) - 1, flint.ctx.prec)).tolist()
    return [(total, sum(term.abs_lower() for term in last)) for total, *last in sums]


@functools.lru_cache(maxsize=64)
def _rule(degree: int, bits: int) -> arb_mat:
    """The weights of Clenshaw and Curtis, and then those that give the last three coefficients."""
    areas = [arb(0) if k % 2 else arb(2) / (1 - k * k) for k in range(degree + 1)]
    columns = [series(areas)]
    for k in range(3):
        waves = [arb.cos_pi_fmpq(fmpq(j * k, degree)) * (-1) ** j for j in range(degree + 1)]
        columns.append([2 * wave / degree for wave in _ends_halved(waves)])
    return arb_mat(columns).transpose()
