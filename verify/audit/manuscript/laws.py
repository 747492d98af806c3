"""One member of a distribution as weights on a grid, good to about four digits."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import integrate, interpolate, special

from lmomforge.verify.audit.manuscript.doubles import spread

Function = Callable[[Any], Any]
TOLERANCE = 1e-3
_STEP = 0.04
_LOGITS = np.arange(-32, 32 + _STEP / 2, _STEP)
_LEVELS = special.expit(_LOGITS)


class Law:
    """Increasing points, with the mass, the cdf and the density at each."""

    def __init__(self, x: Any, mass: Any, level: Any, density: Any) -> None:
        kept = (mass > 0) & np.isfinite(x)
        self.x, self.mass, self.level, self.density = (a[kept] for a in (x, mass, level, density))
        self._known: dict[tuple[Any, ...], float] = {}

    def point(self, level: float) -> float:
        """A point of the grid near a quantile."""
        return float(self.x[np.argmin(abs(self.level - level))])

    def ask(self, trim: tuple[float, float], name: str, arguments: list[Any]) -> Any:
        """A quantity by its name in claims."""
        if numbered := re.fullmatch(r"([a-z]+)([0-9]+)", name):
            name, arguments = numbered[1], [float(numbered[2])]
        if name in ("cdf", "pdf", "quantile"):
            return self._curves[name](arguments[0])
        if name == "sf":
            return 1 - self._curves["cdf"](arguments[0])
        if name == "hazard":
            return self.ask(trim, "pdf", arguments) / self.ask(trim, "sf", arguments)
        if np.broadcast(0, *arguments).size > 500:
            return math.nan
        return np.vectorize(lambda *at: self._number(trim, name, *at), otypes=[float])(
            *arguments or [0]
        )

    @functools.cached_property
    def _curves(self) -> dict[str, Function]:
        inner = (self.level > 1e-13) & (self.level < 1 - 1e-11) & np.isfinite(self.density)
        x, level, density = self.x[inner], self.level[inner], self.density[inner]
        rises = np.full(len(x), True)
        for each in (x, special.logit(level)):
            rises[1:] &= each[1:] - np.maximum.accumulate(each)[:-1] > 1e-9 * abs(each[1:])
        x, level, density = x[rises], level[rises], density[rises]
        if len(x) < 4:
            return dict.fromkeys(("cdf", "pdf", "quantile"), lambda y: y * math.nan)
        curve = functools.partial(interpolate.PchipInterpolator, extrapolate=False)
        with np.errstate(all="ignore"):
            cdf, pdf, quantile = curve(x, level), curve(x, density), curve(special.logit(level), x)
        return {
            "cdf": lambda y: np.where(y < x[0], 0, np.where(y > x[-1], 1, cdf(y)))[()],
            "pdf": lambda y: np.where((y < x[0]) | (y > x[-1]), 0, pdf(y))[()],
            "quantile": lambda u: quantile(special.logit(u))[()],
        }

    def _number(self, trim: tuple[float, float], name: str, *at: float) -> float:
        key = (trim, name, *at)
        if key not in self._known:
            self._known[key] = float(self._computed(trim, name, *at))
        return self._known[key]

    def _mean(self, values: Any) -> float:
        """An expectation, unless the ends of the grid still count in it."""
        terms = values * self.mass
        far = (self.level < 1e-12) | (self.level > 1 - 1e-12)
        far[[0, -1]] = True
        if not abs(terms[far]).sum() <= 3e-4 * abs(terms).sum():
            return math.nan
        return float(terms.sum())

    def _computed(self, trim: tuple[float, float], name: str, r: float, n: float = 0) -> Any:
        def get(other: str, *at: float) -> Any:
            return np.float64(self._number(trim, other, *(at or (0,))))

        x, u, (s, t) = self.x, np.clip(self.level, 0, 1), trim
        match name:
            case "mean" | "mu":
                return self._mean(x ** (r if name == "mu" else 1))
            case "variance" | "central":
                return self._mean((x - get("mean")) ** (r if name == "central" else 2))
            case "sd":
                return np.sqrt(get("variance"))
            case "skew":
                return get("central", 3) / get("sd") ** 3
            case "kurtosis":
                return get("central", 4) / get("sd") ** 4 - 3
            case "order_mean":
                return self._mean(
                    x * u ** (r - 1) * (1 - u) ** (n - r) / special.beta(r, n - r + 1)
                )
            case "beta":
                return self._mean(x * u**r)
            case "lambda" if 1 <= r <= 20:
                signs = [(-1) ** j * math.comb(int(r) - 1, j) for j in range(int(r))]
                means = [get("order_mean", r + s - j, r + s + t) for j in range(int(r))]
                return np.dot(signs, means) / r
            case "tau":
                return get("lambda", r) / get("lambda", 2)
            case "gini":
                return get("lambda", 2) / get("lambda", 1)
            case "median":
                return self._curves["quantile"](0.5)
            case "mode":
                return self._mode()
            case "entropy":
                return self._mean(-np.log(self.density))
            case "mgf":
                return self._mean(np.exp(r * x))
            case "lorenz":
                return np.interp(r, u, np.cumsum(x * self.mass) - x * self.mass / 2) / get("mean")
            case "shortfall":
                return get("mean") * (1 - get("lorenz", r)) / (1 - r)
        return math.nan

    def _mode(self) -> float:
        inner = (self.level > 1e-8) & (self.level < 1 - 1e-8)
        x, density = self.x[inner], self.density[inner]
        top = int(np.nanargmax(density))
        if top in (0, len(x) - 1) or x[top + 1] - x[top - 1] < 1e-4:
            return float(x[top])
        a, b, _ = np.polyfit(x[top - 1 : top + 2] - x[top], density[top - 1 : top + 2], 2)
        return float(x[top] - b / (2 * a))


def _slope(values: Any) -> Any:
    """By the logit, to fourth order."""
    slope = np.gradient(values, _STEP)
    slope[2:-2] = (8 * (values[3:-1] - values[1:-3]) - values[4:] + values[:-4]) / (12 * _STEP)
    return slope


def of_quantile(quantile: Function) -> Law | None:
    """The law, if the function rises."""
    with np.errstate(all="ignore"):
        x = quantile(_LEVELS) + 0 * _LEVELS
        middle = x[abs(_LOGITS) < 7]
        if not np.all(np.isfinite(middle)) or middle[0] >= middle[-1]:
            return None
        if np.any(np.diff(middle) < -1e-9 * (middle[-1] - middle[0])):
            return None
        weights = _LEVELS * special.expit(-_LOGITS)
        density = weights / _slope(x)
        density = np.where(np.isfinite(density) & (density > 0), density, 1)
        return Law(x, weights * _STEP, _LEVELS, density)


class Stretches:
    """A pdf or a cdf between neighbours among some points, any two of which may be its ends."""

    def __init__(self, function: Function, is_pdf: bool, ends: Sequence[float]) -> None:
        self.ends = sorted({-math.inf, math.inf, *(end for end in ends if not math.isnan(end))})
        self._is_pdf = is_pdf
        with np.errstate(all="ignore"):
            grids = [spread(low, high, _LOGITS) for low, high in itertools.pairwise(self.ends)]
            x = np.array([points for points, _ in grids])
            values = (function(x.ravel()) + np.zeros(x.size)).reshape(x.shape)
            self._is_known = np.isfinite(values[:, abs(_LOGITS) < 2])
            self._parts = [self._part(*grid, row) for grid, row in zip(grids, values, strict=True)]

    def _part(self, x: Any, slopes: Any, values: Any) -> tuple[Any, Any, Any, Any] | None:
        """Points, masses, the cdf (for a pdf, from the start of the stretch) and the density."""
        known = np.isfinite(values)
        if known.sum() < len(x) / 4:
            return None
        if self._is_pdf:
            density = np.where(known, values, 0)
            mass = density * slopes * _STEP
            level = integrate.cumulative_simpson(mass, initial=0)
        else:
            level = np.interp(_LOGITS, _LOGITS[known], values[known])
            mass = _slope(level) * _STEP
            mass = np.where(abs(mass) > 1e-15, mass, 0)
            density = mass / (slopes * _STEP)
        steps = mass if self._is_pdf else np.diff(level)
        return (x, mass, level, density) if steps[steps < 0].sum() > -1e-5 else None

    def _run(self, low: float, high: float) -> list[tuple[Any, Any, Any, Any]]:
        if not low < high:
            return []
        parts = self._parts[self.ends.index(low) : self.ends.index(high)]
        return [] if any(part is None for part in parts) else [part for part in parts if part]

    def is_distribution(self, low: float, high: float) -> bool:
        """Whether it is one between these two."""
        if not (parts := self._run(low, high)):
            return False
        total = sum(part[2][-1] - (0 if self._is_pdf else part[2][0]) for part in parts)
        starts = self._is_pdf or abs(parts[0][2][0]) < TOLERANCE
        return bool(starts and abs(total - 1) < TOLERANCE)

    def is_whole(self, low: float, high: float) -> bool:
        """Whether the function has values all the way between these two."""
        return bool(self._is_known[self.ends.index(low) : self.ends.index(high)].all())

    def law(self, low: float, high: float) -> Law | None:
        """The law between these two, if it is one."""
        if not self.is_distribution(low, high):
            return None
        parts = self._run(low, high)
        x, mass, level, density = (np.concatenate(each) for each in zip(*parts, strict=True))
        if self._is_pdf:
            before = np.cumsum([0, *(part[2][-1] for part in parts)])
            level = (level + np.repeat(before[:-1], len(_LOGITS))) / before[-1]
        return Law(x, mass, level, density)
