"""The likelihood of one sample, in coordinates that do not depend on the data's unit or origin.

A free loc and scale are replaced by *anchors*: the normal scores of a low and a high observation.
With the least and the greatest, every point covers the data, wherever the support ends. A side with
no end does better with a quartile, since a heavy tail's extreme says little about the bulk.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lmomforge import catalogue
from lmomforge.catalogue.levels import level_of_normal
from lmomforge.core.results import Array
from lmomforge.distributions.branches import Members
from lmomforge.distributions.distribution import Distribution
from lmomforge.fitting.coordinates import confined, freed, is_bounded
from lmomforge.fitting.likelihood.ascent import climb, scramble

_LOG_LIMIT = 14
"""A shape whose logarithm is beyond this has run to a limit of the family."""
_BLOCK = 2**15


class Outcome(NamedTuple):
    """Where a search ended, with the mean log likelihood there."""

    parameters: dict[str, float]
    height: float
    failure: str = ""
    """Why this is no maximum, if it is none."""
    unbounded: bool = False


class Sample:
    """The distinct observations, in order, with their shares."""

    def __init__(self, x: Array) -> None:
        self.values, counts = np.unique(x, return_counts=True)
        self.size, self.shares = x.size, counts / x.size
        self.spread = float(self.shares @ abs(self.values - np.median(x)))

    def height(self, members: Distribution, origin: Any, at: Any, scale: Any) -> Array:
        """The mean log likelihood, in units of the spread, if Q is `at` where x is `origin`."""
        total = np.log(self.spread / scale)
        for start in range(0, self.values.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            standard = at + (self.values[block, None] - origin) / scale
            total = total + self.shares[block] @ members.logpdf(standard)
        return np.where(np.isfinite(total), total, -np.inf)


class Surface:
    """The free shapes, each on the whole line, and then the anchors that can move."""

    def __init__(
        self, sample: Sample, start: Distribution, fixed: Mapping[str, float], outermost: bool
    ) -> None:
        self._sample, self._start, self._fixed = sample, start, dict(fixed)
        self._formulas = catalogue.formulas(start._source)
        self._free = [p for p in self._formulas.parameters if p.name not in fixed]
        self._shapes = np.array([freed(p, start.parameters[p.name]) for p in self._free])

        self._recent: dict[bytes, tuple[float, float, float]] = {}
        """The placement of the points last measured, which costs a density its quantiles."""

        # Where the density steps up from 0, the end of the support belongs on the data.
        nearby = self._members(self._shapes + np.array([[0], [-0.01]]))
        ends = np.array(nearby.support())
        steps = np.isfinite(nearby.logpdf(ends)).all(axis=1)
        # A density's kinks and steps may move with any parameter, and so put theirs in the surface.
        density = self._formulas.code.density
        self._is_rugged = density is not None and (len(density.pieces) > 1 or bool(steps.any()))
        quarter = sample.values.size // 4
        ranks = np.where(np.isinf(ends[:, 0]) & (not outermost), [quarter, -1 - quarter], [0, -1])
        self._marks = sample.values[ranks]
        self._usual = special.ndtri((np.cumsum(sample.shares) - sample.shares / 2)[ranks])
        if "loc" in fixed:
            farther = int(np.argmax(abs(self._marks - fixed["loc"])))
            self._sides = [] if "scale" in fixed else [farther]
        else:
            self._sides = [int(np.isinf(ends[0, 0]))] if "scale" in fixed else [0, 1]
        self._moving = [side for side in self._sides if not steps[side]]

    def search(self, afresh: bool = False) -> Outcome:
        """Climb from the start or, `afresh`, from middling shapes."""
        shapes = np.array([float(is_bounded(p)) for p in self._free]) if afresh else self._shapes
        usual = self._usual
        own = special.ndtri_exp(self._start.logcdf(self._marks))
        anchors = [np.where(np.isfinite(own), own, usual), usual, usual / 2, usual / 4]
        points = np.array(
            [[*shapes * shrink, *z[self._moving]] for shrink in (1, 0.5, 0) for z in anchors]
        )
        heights = self._heights(points).reshape(3, -1)
        heights[:, 0] += 2  # The start keeps its own place unless that is much worse.
        row = int(np.argmax(np.isfinite(heights).any(axis=1)))
        first = points[len(anchors) * row + np.argmax(heights[row])]
        summit = climb(self._heights, first, lambda point: bool(self._astray(point)))
        if self._is_rugged and not summit.reached and summit.point.size:
            summit = scramble(self._heights, summit.point, self._astray)
        if not summit.reached and (cause := self._on_an_end()):
            return Outcome({}, summit.height, cause)
        if summit.height == -np.inf:
            cause = "no member with the fixed parameters was found whose support covers the data"
            return Outcome({}, -np.inf, f"{cause}. Free or change a fixed parameter")
        parameters = self._parameters(summit.point)
        if summit.reached:
            return Outcome(parameters, summit.height)
        if cause := self._spike(summit.point):
            return Outcome(parameters, summit.height, cause, unbounded=True)
        return Outcome(parameters, summit.height, self._limit(summit.point, first))

    def _members(self, points: Array) -> Distribution:
        shapes: dict[str, Any] = {
            p.name: self._fixed.get(p.name) for p in self._formulas.parameters
        }
        shapes |= {p.name: confined(p, points[:, i]) for i, p in enumerate(self._free)}
        return Distribution(self._start._source, **shapes, loc=np.zeros(len(points)))

    def _anchors(self, points: Array) -> Array:
        anchors = np.repeat([[-np.inf], [np.inf]], len(points), axis=1)
        anchors[self._moving] = points[:, len(self._free) :].T
        return anchors

    def _placement(self, points: Array) -> tuple[Distribution, float, Array, Array]:
        """The members, a value of x, Q at that value, and the scale."""
        members, fixed, zeros = self._members(points), self._fixed, np.zeros(len(points))
        if not self._sides:
            return members, fixed["loc"], zeros, zeros + fixed["scale"]
        q, side = members._from_normal(self._anchors(points)), self._sides[0]
        if "loc" in fixed:
            return members, fixed["loc"], zeros, (self._marks[side] - fixed["loc"]) / q[side]
        scale = fixed.get("scale", np.ptp(self._marks) / (q[1] - q[0]))
        return members, self._marks[side], q[side], zeros + scale

    def _heights(self, points: Array) -> Array:
        members, origin, at, scale = self._placement(points)
        rows = zip(points, at, scale, strict=True)
        self._recent = {point.tobytes(): (origin, q, size) for point, q, size in rows}
        if len(self._moving) < len(self._sides):
            scale = scale * (1 + 2.0**-51)  # Rounding must not push the data past a step.
        heights = self._sample.height(members, origin, at, scale)
        if self._formulas.code.slopes and np.isfinite(heights).any():
            # An anchor past a turn would only repeat a point, beyond a spike of the density.
            anchors = self._anchors(points)[self._moving][:, members._valid]
            bases = level_of_normal(self._formulas.code.variable, anchors).base[..., None]
            assert isinstance(members._members, Members)
            shares = members._members.edges / bases
            heights[members._valid[((shares > 0) & (shares < 1)).any(axis=(0, 2))]] = -np.inf
        return heights

    def _parameters(self, point: Array) -> dict[str, float]:
        members, origin, at, scale = self._placement(point[None])
        if len(self._moving) < len(self._sides):
            scale = scale * (1 + 2.0**-51)
        found = members.parameters | {"loc": origin - scale * at, "scale": scale}
        return {name: float(np.ravel(value)[0]) for name, value in found.items()} | self._fixed

    def _astray(self, point: Array) -> bool:
        logs = [abs(value) for p, value in zip(self._free, point, strict=False) if is_bounded(p)]
        return max(logs, default=0) > _LOG_LIMIT or bool(self._spike(point, 1e-9))

    def _on_an_end(self) -> str:
        """Say so, if what is fixed puts an end of the support on an observation."""
        ends = np.intersect1d(self._start.support(), self._sample.values[[0, -1]])
        if "loc" not in self._fixed or not ends.size or np.isfinite(self._start.logpdf(ends[0])):
            return ""
        return (
            f"the observation {ends[0]:.6g} is at an end of the support, where the density is 0 or"
            " infinite. Leave such values out, or fit by L-moments"
        )

    def _spike(self, point: Array, near: float = 1e-3) -> str:
        """Say so, if the density is growing without bound at an observation."""
        members = self._members(point[None])
        origin, at, scale = self._recent.get(point.tobytes()) or self._placement(point[None])[1:]
        x = self._sample.values
        outer = at + (x[[0, -1, 1, -2]] - origin) / scale
        gaps = abs(np.ravel(members.support()) - outer[:2]) / abs(outer[2:] - outer[:2])
        logs = members.logpdf(outer)
        for side, (end, which) in enumerate([("lower", "least"), ("upper", "greatest")]):
            if gaps[side] < near and side in self._moving and logs[side] > logs[side + 2]:
                advice = "Fix loc below the data" if not side else "Fix a shape"
                return (
                    f"the likelihood grows without bound as the {end} end of the support nears the"
                    f" {which} observation. {advice}, or fit by L-moments"
                )
        if "scale" not in self._fixed and self._sample.shares.max() * self._sample.size > 1:
            low, high = members.ppf([[0.4], [0.6]])
            if scale * (high - low) < near * np.min(np.diff(x)):
                return (
                    "the likelihood grows without bound as the distribution shrinks onto tied"
                    " observations. Fix scale, or fit by L-moments"
                )
        return ""

    def _limit(self, point: Array, first: Array) -> str:
        moves = (point - first)[: len(self._free)]
        if not moves.size:
            return "the search for loc and scale did not settle. Fix one of them"
        sizes = abs(moves) + abs(point[: moves.size])
        running = [
            f"{p.name} {'grows' if (value > 0) == (p.upper == np.inf) else 'falls'} (it reached"
            f" {confined(p, value):.3g})"
            for p, value, size in zip(self._free, point, sizes, strict=False)
            if size >= 0.6 * sizes.max()
        ]
        advice = "that shape" if "loc" in self._fixed else "loc or that shape"
        return (
            f"the likelihood keeps rising toward a limit of the family as {' and '.join(running)}."
            f" Fix {advice}, or try another family"
        )
