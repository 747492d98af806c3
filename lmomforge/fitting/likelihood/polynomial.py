"""Maximum likelihood among monotone polynomials, whose coefficients hold their own loc and scale.

They form a convex set, and the maximum is often on its edge, where Q' touches 0 beyond the data.
"""

from collections.abc import Mapping

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from lmomforge import catalogue
from lmomforge.core.results import Array
from lmomforge.distributions.branches import Members
from lmomforge.distributions.distribution import Distribution
from lmomforge.fitting.likelihood.ascent import climb
from lmomforge.fitting.likelihood.surface import Outcome, Sample


class Polynomials:
    """The coefficients in units of the data's spread, about their median."""

    def __init__(self, sample: Sample, start: Distribution, fixed: Mapping[str, float]) -> None:
        self._sample, self._family, self._fixed = sample, start._source, dict(fixed)
        given = start.parameters | self._fixed
        family = catalogue.formulas(start._source)
        self._names = [p.name for p in family.parameters]
        # Column j is the slope, from its constant up, when shape j is 1 and the others are 0.
        self._slopes = polynomial.polyder(np.diag(np.array(family.code.monomials, float)))
        self._place = {name: given[name] for name in ("loc", "scale")}
        self._unit = sample.spread / given["scale"]
        self._origin = float(sample.values[np.searchsorted(np.cumsum(sample.shares), 0.499)])
        self._start = np.array([given[name] for name in self._names]) / self._unit
        self._start[0] += (given["loc"] - self._origin) / sample.spread
        self._free = np.array([name not in fixed for name in self._names])
        # The highest power must be odd.
        self._degree = len(self._names) - 1
        while self._degree and not (self._free[self._degree] and self._degree % 2):
            if self._start[self._degree] and not self._free[self._degree]:
                break
            self._start[self._degree], self._free[self._degree] = 0, False
            self._degree -= 1

    def search(self, afresh: bool = False) -> Outcome:
        """Climb from the start or, `afresh`, from nearly a straight line."""
        inner = self._inner()
        if inner is None:
            cause = "no monotone polynomial with the fixed coefficients was found. Free one of them"
            return Outcome({}, -np.inf, cause)
        point = inner if afresh else self._inside(self._start[self._free], inner, 1e-2)
        point, settled = self._climb(point)
        point = self._inside(point, inner, 1e-10)
        shapes = self._coefficients(point[None])[0] * self._unit
        shapes[0] += (self._origin - self._place["loc"]) / self._place["scale"]
        parameters = dict(zip(self._names, shapes.tolist(), strict=True)) | self._place
        height = float(self._heights(point[None])[0])
        if settled and height > -np.inf and not self._spiked(point):
            return Outcome(parameters | self._fixed, height)
        cause = (
            "the likelihood grows without bound as the polynomial's slope falls to 0 at an"
            " observation"
            if self._spiked(point)
            else "the search among monotone polynomials did not settle"
        )
        return Outcome({}, height, f"{cause}. Fix the higher coefficients at 0", unbounded=True)

    def _climb(self, point: Array) -> tuple[Array, bool]:
        # High powers move the tails far, so their coordinates are finer.
        units = (1 / special.factorial(np.arange(self._free.size)))[self._free] / 4

        def wall(at: Array) -> tuple[float, Array]:
            margin, normal = self._wall(at * units)
            return margin, normal * units

        summit = climb(
            lambda points: self._heights(points * units),
            point / units,
            lambda at: self._spiked(at * units),
            wall,
        )
        return summit.point * units, summit.reached

    def _coefficients(self, points: Array) -> Array:
        coefficients = np.tile(self._start, (len(points), 1))
        coefficients[:, self._free] = points
        return coefficients

    def _members(self, points: Array) -> Distribution:
        columns = self._coefficients(points).T
        return Distribution(self._family, **dict(zip(self._names, columns, strict=True)))

    def _heights(self, points: Array) -> Array:
        heights = self._logs(points) @ self._sample.shares
        return np.where(np.isfinite(heights), heights, -np.inf)

    def _logs(self, points: Array) -> Array:
        """The log densities on the central branch, which continue smoothly past the edge."""
        members = self._members(points)
        standard = (self._sample.values - self._origin) / self._sample.spread
        if members._invalid:
            return np.full((len(points), standard.size), -np.inf)
        slopes = self._coefficients(points) @ self._slopes.T
        low, high = np.array([_reach(slope) for slope in slopes]).T
        assert isinstance(members._members, Members)
        return members._members.logpdf_between(standard, low, high)

    def _margin(self, point: Array) -> float:
        return self._wall(point)[0]

    def _wall(self, point: Array) -> tuple[float, Array]:
        """The least of Q'(t) over (1 + t^2) to half its degree, and the gradient of that."""
        matrix = self._slopes[: self._degree]
        slope = matrix @ self._coefficients(point[None])[0]
        if not np.isfinite(slope).all() or not self._degree % 2:
            return -1.0, np.ones(point.size)
        half = (self._degree - 1) / 2
        turning = polynomial.polysub(
            polynomial.polymul(polynomial.polyder(slope), [1, 0, 1]),
            2 * half * polynomial.polymulx(slope),
        )
        angles = np.append(np.arctan(_roots(np.asarray(turning)).real), [0, np.pi / 2])[:, None]
        powers = np.arange(self._degree)
        terms = np.sin(angles) ** powers * np.cos(angles) ** powers[::-1]
        worst = terms[np.argmin(terms @ slope)]
        return float(worst @ slope), (worst @ matrix)[self._free]

    def _inner(self) -> Array | None:
        """A strictly monotone polynomial with the fixed coefficients."""
        powers = np.arange(self._free.size)
        for size in 4.0 ** np.arange(8):
            odd = np.where(powers % 2, size * 0.1 ** (powers - 1.0), 0)
            for point in (odd[self._free], (self._start + odd)[self._free]):
                if self._margin(point) > 0:
                    return np.asarray(point)
        return None

    def _inside(self, point: Array, inner: Array, least: float) -> Array:
        """Move toward an inner point, by at least a share `least`, until monotone."""
        if self._margin(point) > least * self._margin(inner):
            return point
        for share in np.geomspace(least, 1, 40):
            if self._margin(moved := point + share * (inner - point)) > 1e-15:
                return np.asarray(moved)
        return inner

    def _spiked(self, point: Array) -> bool:
        """Whether Q' nearly vanishes at an observation."""
        slope = self._slopes @ self._coefficients(point[None])[0]
        flat = _roots(slope).real
        flat = flat[polynomial.polyval(flat, slope) < 2e-3 * slope[0]]
        values = self._members(point[None])._members.value(flat, np.zeros(flat.size, np.intp))
        standard = (self._sample.values - self._origin) / self._sample.spread
        return bool(np.any(abs(standard[:, None] - values) < 1e-3))


def _roots(ascending: Array) -> np.typing.NDArray[np.complex128]:
    trimmed = polynomial.polytrim(ascending, 1e-30 * np.max(abs(ascending)))
    return np.asarray(polynomial.polyroots(trimmed), dtype=complex)


def _reach(slope: Array) -> tuple[float, float]:
    """The interval about 0 on which a slope keeps its sign."""
    roots = _roots(slope)
    real = roots.real[roots.imag == 0]
    return np.max(real[real < 0], initial=-np.inf), np.min(real[real >= 0], initial=np.inf)
