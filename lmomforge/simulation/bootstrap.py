"""The bootstrap of a mean, with infinitely many resamples.

The sum of a resample is distributed as a power of the data's own distribution under convolution.
One Fourier transform gives that, so the interval has no resampling noise.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lmomforge.core.newton import Rows
from lmomforge.core.results import Array

CONFIDENCE = 0.95
_REACH = 14
"""Standard errors on each side. One wild value makes the sum Poisson, which this still holds."""
_STEPS_IN_SD = 6
_FELT = 40
"""A frequency counts until its amplitude is exp(-this)."""
_WAVES = 64
"""A sum that is nearly normal has no more frequencies than these."""
Cdf = Callable[[Rows], Array]
"""For each row, the probability that the sum is at most so many steps."""


class Summary(NamedTuple):
    """A mean, its bias-corrected and accelerated interval (Efron, 1987), and its standard error."""

    estimate: float
    low: float
    high: float
    standard_error: float


def bootstrap(values: Array) -> Summary:
    """Summarise finite values."""
    return bootstraps(values[None])[0]


def bootstraps(table: Array) -> list[Summary]:
    """Summarise each row of finite values."""
    least, most = table.min(axis=1), table.max(axis=1)
    found = np.array([least, least, least, np.zeros(len(table))])
    if (varies := least < most).any():
        unit = np.maximum(most, -least)[varies]
        scaled = table[varies]
        scaled /= unit[:, None]
        found[:, varies] = unit * _summaries(scaled)
    return [Summary(*row) for row in found.T.tolist()]


def _summaries(values: Array) -> Array:
    """It overwrites the values."""
    count, mean = values.shape[1], values.mean(axis=1)
    size = 2 ** max(14, int(np.ceil(np.log2(2 * _REACH * _STEPS_IN_SD * np.sqrt(count)))))
    step = 2 * _REACH / size
    places = np.subtract(values, mean[:, None], out=values)
    norm = np.sqrt(np.einsum("ij,ij->i", places, places))
    acceleration = np.einsum("ij,ij,ij->i", places, places, places) / norm**3 / 6
    # The resampled sum of these has mean 0, and its sd is 1/step.
    places *= 1 / (norm * step)[:, None]
    first, mass, added = _on_grid(places)
    variance = 1 / step**2 + added
    is_smooth = _is_smooth(mass, size, count, variance)
    ends = np.empty((2, len(values)))
    for rows, make in ((is_smooth, _smooth_cdf), (~is_smooth, _any_cdf)):
        if rows.any():
            ends[:, rows] = _interval(
                make(first, mass[rows], size, count), acceleration[rows], size
            )
    error = norm / count
    return np.array([mean, *(mean + error * ends / np.sqrt(variance)), error])


def _on_grid(places: Array) -> tuple[int, Array, Array]:
    """The first whole number, the masses from there on, and the variance that this adds to a sum.

    Each value is split between two points, which keeps the mean.
    """
    cells = np.floor(places)
    index, above = cells.astype(np.intp), np.subtract(places, cells, out=cells)
    first, rows = int(index.min()), len(index)
    width = int(index.max()) + 2 - first
    index += (width * np.arange(rows) - first)[:, None]
    moved = np.bincount(index.ravel(), above.ravel(), rows * width)
    mass = np.bincount(index.ravel(), minlength=rows * width) - moved + np.roll(moved, 1)
    added = above.sum(axis=1) - np.einsum("ij,ij->i", above, above)
    return first, mass.reshape(rows, width) / places.shape[1], added


def _is_smooth(mass: Array, size: int, count: int, variance: Array) -> Any:
    """Whether no frequency from `_WAVES` on is felt. Only some are looked at."""
    stride = _WAVES // 8
    squares = abs(np.fft.rfft(mass, size // stride)[:, _WAVES // stride :]) ** 2
    # The variance bounds the curvature, and so how far a peak can rise between two of them.
    peak = squares.max(axis=1) + variance / count * (np.pi * stride / size) ** 2
    return peak < np.exp(-2 * _FELT / count)


@functools.lru_cache(maxsize=2)
def _roots_of_unity(size: int) -> Any:
    return np.exp(2j * np.pi * np.fft.fftfreq(size))


def _smooth_cdf(first: int, mass: Array, size: int, count: int) -> Cdf:
    """The few waves of the density, each summed as a geometric series."""
    roots, k = _roots_of_unity(size), np.arange(1, _WAVES)
    waves = roots[-np.outer(first + np.arange(mass.shape[1]), k) % size]
    transform = np.einsum("ij,jk->ik", mass, waves.view(float)).view(complex)
    terms = 2 / size * transform**count / np.expm1(2j * np.pi * k / size)
    start = 0.5 - np.einsum("ik,k->i", terms.real, (-1.0) ** k)

    def cdf(steps: Rows) -> Array:
        turns = roots.take((steps[..., None] + 1) * k & size - 1)
        return np.asarray(start + (steps + 1) / size + np.einsum("...k,...k", terms, turns).real)

    return cdf


def _any_cdf(first: int, mass: Array, size: int, count: int) -> Cdf:
    """The whole grid, from all the frequencies that are felt."""
    below = np.zeros((len(mass), size))
    for row, masses in zip(below, mass, strict=True):
        row[first + np.arange(masses.size)] = masses
        transform = np.fft.rfft(row)
        powers, felt = np.zeros_like(transform), abs(transform) > np.exp(-_FELT / count)
        powers[felt] = transform[felt] ** count
        np.cumsum(np.maximum(np.fft.fftshift(np.fft.irfft(powers)), 0), out=row)
    return lambda steps: below[np.arange(len(mass)), steps + size // 2]


def _interval(cdf: Cdf, acceleration: Array, size: int) -> Array:
    """Its ends in steps. Each point's mass is spread over the step around it."""
    zero = np.zeros(acceleration.size, dtype=np.intp)
    bias = special.ndtri((cdf(zero - 1) + cdf(zero)) / 2)
    z = bias + special.ndtri((1 + CONFIDENCE) / 2) * np.array([[-1], [1]])
    levels = special.ndtr(bias + z / (1 - acceleration * z))
    steps = np.full(levels.shape, -size // 2)
    for power in range(size.bit_length() - 2, -1, -1):
        steps += 2**power * (cdf(steps + 2**power) <= levels)
    steps = np.minimum(steps, size // 2 - 2)
    lower, upper = cdf(steps), cdf(steps + 1)
    return np.asarray(steps + 0.5 + (levels - lower) / (upper - lower))
