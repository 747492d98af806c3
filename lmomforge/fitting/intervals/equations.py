"""What a simulated sample must share with the data: L-moments, moments, or mean scores.

The data are in units of the fit's loc and scale, so a fixed loc is 0 and a fixed scale is 1.
Samples are rows, at loc 0 and scale 1, and a column of `coefficients` is a sum over their ranks.
"""

import numpy as np
from scipy import special

from lmomforge.core.results import Array
from lmomforge.fitting.coordinates import Neighbourhood
from lmomforge.fitting.likelihood.information import scores
from lmomforge.solving.problem import LOCATION, SPREAD


class Moments:
    """L-moments or, if `conventional`, the moments for which the only sum is the mean.

    loc and scale follow from the first two, so only the shapes are sought.
    """

    offsets = 0
    """How many unknowns there are after the shapes."""

    def __init__(
        self,
        around: Neighbourhood,
        orders: list[int],
        data: Array,
        coefficients: Array,
        conventional: bool = False,
    ) -> None:
        self._around, self._orders, self._conventional = around, orders, conventional
        self._goal = self._statistics(data[None], coefficients)[:, 0]

    def placement(self, samples: Array, coefficients: Array, offsets: Array) -> tuple[Array, Array]:
        """The loc and scale of each sample."""
        found, goal = self._statistics(samples, coefficients), self._goal
        scale = np.ones(len(samples))
        if self._around.frees_scale:
            scale = goal[1] / found[1] if SPREAD in self._orders else goal[0] / found[0]
        return (goal[0] - scale * found[0]) * self._around.frees_loc, scale

    def residuals(self, samples: Array, coefficients: Array, offsets: Array) -> Array:
        """A column for each order that loc and scale leave."""
        found, goal = self._statistics(samples, coefficients), self._goal[:, None]
        columns = list(np.arcsinh(found) - np.arcsinh(goal))
        columns[:2] = (found[0] - goal[0]) / goal[1], np.log(found[1] / goal[1])
        if self._around.frees_scale:
            columns[0] = np.arcsinh(found[0] / found[1]) - np.arcsinh(goal[0] / goal[1])
        used = [LOCATION] * self._around.frees_loc + [SPREAD] * self._around.frees_scale
        return np.transpose([columns[order - 1] for order in self._orders if order not in used])

    def whitening(self, residuals: Array) -> Array:
        """The matrix that puts residuals in standard deviations, from those at the fit."""
        finite = residuals[np.isfinite(residuals).all(axis=1)]
        root = np.linalg.qr(finite - finite.mean(axis=0), mode="r")
        return np.asarray(np.linalg.pinv(root) * np.sqrt(len(finite)))

    def _statistics(self, samples: Array, coefficients: Array) -> Array:
        """By order: the location, the spread, and ratios."""
        middles = samples[:, np.argmax(coefficients[:, 0])]
        centred = samples - middles[:, None]
        first, *rest = (centred @ coefficients).T
        if not self._conventional:
            return np.array([middles + first, rest[0], *(value / rest[0] for value in rest[1:])])
        centred -= first[:, None]
        power, shares = centred * centred, coefficients[:, 0]
        rows = [middles + first, np.sqrt(power @ shares)]
        for order in range(3, max(self._orders) + 1):
            power *= centred
            rows.append(power @ shares / rows[1] ** order)
        return np.array(rows)


class Scores:
    """The likelihood equations at the fit: a sample that meets them has the same estimate.

    loc and scale are sought too, as offsets from where two L-moments put them. The last sum is the
    mean. The scores are tabulated, and run on straight beyond the table and so beyond the support.
    """

    def __init__(
        self, around: Neighbourhood, data: Array, coefficients: Array, information_root: Array
    ) -> None:
        self._around, self.offsets = around, around.frees_loc + around.frees_scale
        self._near = Moments(around, [LOCATION, SPREAD], data, coefficients[:, :2])
        self._spread = float(data @ coefficients[:, 1])
        z = np.linspace(-1, 1, 256) * -special.ndtri(0.01 / data.size)
        x, values = scores(around, special.log_ndtr(z) - special.log_ndtr(-z))
        values = values.T @ np.linalg.pinv(information_root) * np.sqrt(data.size)
        kept = np.isfinite(values).all(axis=1) & (np.diff(x, prepend=-np.inf) > 0)
        self._knots, self._values = x[kept], values[kept].T
        self._slopes = np.diff(self._values) / np.diff(self._knots)
        self._goal = self._means(data[None], coefficients)

    def placement(self, samples: Array, coefficients: Array, offsets: Array) -> tuple[Array, Array]:
        """The loc and scale of each sample."""
        loc, scale = self._near.placement(samples, coefficients[:, :2], offsets)
        stretched = scale * np.exp(offsets[:, -1]) if self._around.frees_scale else scale
        if self._around.frees_loc:
            loc += (scale - stretched) * (samples @ coefficients[:, 0])
            loc += self._spread * offsets[:, 0]
        return loc, stretched

    def residuals(self, samples: Array, coefficients: Array, offsets: Array) -> Array:
        """A column for each parameter."""
        loc, scale = self.placement(samples, coefficients, offsets)
        return self._means(loc[:, None] + scale[:, None] * samples, coefficients) - self._goal

    def whitening(self, residuals: Array) -> Array:
        """The information has done that."""
        return np.eye(residuals.shape[1])

    def _means(self, samples: Array, coefficients: Array) -> Array:
        cells = np.searchsorted(self._knots[1:-1], samples)
        past, pairs = samples - self._knots[cells], zip(self._values, self._slopes, strict=True)
        return np.transpose([(v[cells] + past * s[cells]) @ coefficients[:, -1] for v, s in pairs])
