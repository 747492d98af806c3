"""The bootstrap of a mean, with infinitely many resamples.

The sum of a resample is distributed as a power of the data's own distribution under convolution.
One Fourier transform gives that, so the interval has no resampling noise.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from lmomforge.core.results import Array

CONFIDENCE = 0.95
_REACH = 14
"""Standard errors on each side. One wild value makes the sum Poisson, which this still holds."""
_STEPS_IN_SD = 6


class Summary(NamedTuple):
    """A mean, its bias-corrected and accelerated interval (Efron, 1987), and its standard error."""

    estimate: float
    low: float
    high: float
    standard_error: float


def bootstrap(values: Array) -> Summary:
    """Summarise finite values."""
    if values.min() == values.max():
        return Summary(float(values[0]), float(values[0]), float(values[0]), 0.0)
    unit = abs(values).max()
    mean, sd = np.mean(values / unit), np.std(values / unit)
    error = sd / np.sqrt(values.size)
    shares = (values / unit - mean) / (error * values.size)
    edges, below = _distribution_of_sum(shares)
    bias = special.ndtri(np.interp(0, edges, below))
    acceleration = np.sum(shares * shares * shares) / 6
    z = bias + special.ndtri((1 + CONFIDENCE) / 2) * np.array([-1, 1])
    levels = special.ndtr(bias + z / (1 - acceleration * z))
    low, high = mean + error * np.interp(levels, below, edges)
    return Summary(*(float(unit * value) for value in (mean, low, high, error)))


def _distribution_of_sum(shares: Array) -> tuple[Array, Array]:
    """The cdf on a grid, for values whose resampled sum has mean 0 and variance 1."""
    size = 2 ** max(14, int(np.ceil(np.log2(2 * _REACH * _STEPS_IN_SD * np.sqrt(shares.size)))))
    step = 2 * _REACH / size
    # Each value is split between two points, which keeps the mean.
    cells, above = np.divmod(shares / step, 1)
    index = cells.astype(np.intp)
    mass = np.bincount(index % size, 1 - above, size) + np.bincount((index + 1) % size, above, size)
    transform = np.fft.rfft(mass / shares.size)
    powers, felt = np.zeros_like(transform), abs(transform) > np.exp(-40 / shares.size)
    powers[felt] = transform[felt] ** shares.size
    below = np.cumsum(np.maximum(np.fft.fftshift(np.fft.irfft(powers)), 0))
    # The splitting adds a little variance, which is taken out again.
    widening = np.sqrt(1 + step * step * np.sum(above * (1 - above)))
    return (np.arange(size) - size // 2 + 0.5) * step / widening, below
