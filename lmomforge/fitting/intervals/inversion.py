"""Intervals by inversion: for each uniform sample, the member that would make the data's statistics
of it. With no free shape this is exact, as Student's interval is."""

from typing import NamedTuple

import numpy as np

from lmomforge.core.arguments import WholeTrim
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.distributions.branches import Flags
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.fitting.coordinates import Neighbourhood
from lmomforge.fitting.estimators import Estimator
from lmomforge.fitting.intervals import equations, search
from lmomforge.fitting.intervals.quantiles import quantiles
from lmomforge.fitting.intervals.uniforms import Uniforms
from lmomforge.fitting.likelihood.information import information_root
from lmomforge.fitting.observations import Observations
from lmomforge.samples import weighted
from lmomforge.solving.matching import Matcher
from lmomforge.solving.problem import System

_VALUES_AT_ONCE = 2**20
_MATCHED = 0.1
"""In standard deviations."""


class Inverted(NamedTuple):
    """A member for each replication."""

    parameters: dict[str, Array]
    """NaN where there is none."""
    unmatched: Flags
    """Those for which no member has the statistics, so that the nearest stands in."""


class Inversion:
    """The fit of one series, and the statistics that are to be inverted: "lmoments", "moments"
    or "ml". Callers silence NumPy's warnings."""

    def __init__(
        self, estimator: Estimator, member: Distribution, observations: Observations, kind: str
    ) -> None:
        values, weights = observations.fitted()
        matcher = estimator.matcher_for(values, weights)
        order = np.argsort(values, kind="stable")
        weights = np.ones(values.size) if weights is None else weights[order]
        trim = estimator.trim
        if estimator.method in ("ml", "cohen"):
            trim = _taming_trim(member, values.size - max(estimator.free, 2))
            matcher = Matcher(estimator.family, System(trim), estimator.fixed)
        orders = matcher.needed()
        self._around = around = Neighbourhood(member, estimator.fixed, matcher)
        # A preference parts the roots of the whole family, and would cut through those of a part.
        is_whole = estimator.fixed.keys() <= {"loc", "scale"}
        self._only_preferred = is_whole and bool(member.preferred)

        data, censored = (values[order] - around.loc) / around.scale, observations.censored_counts
        below, above = censored if observations.treatment.pwm_type == "A" else (0, 0)
        highest = 2 if kind == "ml" else max(*orders, 2)
        sums = [np.full(data.size, 1 / data.size)] if kind != "lmoments" else []
        if kind != "moments":
            kept = weighted.coefficients(weights[below : data.size - above], highest, trim)
            sums = [*np.pad(kept, [(0, 0), (below, above)]), *sums]
        coefficients = np.array(sums)
        data[~coefficients.any(axis=0)] = 0  # What is trimmed may be infinite.
        self._equations = (
            equations.Scores(around, data, coefficients.T, information_root(around))
            if kind == "ml"
            else equations.Moments(around, orders, data, coefficients.T, kind == "moments")
        )
        self._uniforms = Uniforms(weights, censored, coefficients)
        self._quantiles = quantiles(around, data.size)

    def draw(self, replications: int, rng: np.random.Generator) -> Inverted:
        """The members for so many uniform samples."""
        blocks = -(-replications * len(self._uniforms.coefficients) // _VALUES_AT_ONCE)
        counts = np.diff(np.linspace(0, replications, blocks + 1).astype(int))
        parts = [self._solved(self._uniforms.draw(count, rng)) for count in counts.tolist()]
        columns = {
            name: np.concatenate([part.parameters[name] for part in parts])
            for name in parts[0].parameters
        }
        return Inverted(columns, np.concatenate([part.unmatched for part in parts]))

    def _solved(self, levels: Array) -> Inverted:
        around, system, sums = self._around, self._equations, self._uniforms.coefficients
        samples, size, every = (
            self._quantiles.of(levels),
            around.centre.size,
            np.arange(len(levels)),
        )
        start = np.append(around.centre, np.zeros(system.offsets))
        points, misses = np.tile(start, (every.size, 1)), np.zeros(every.size)

        def residuals(points: Array, rows: Rows) -> Array:
            return system.residuals(samples(points[:, :size], rows), sums, points[:, size:])

        if start.size:
            first = residuals(points, every)
            if np.isfinite(first).all(axis=1).mean() < 0.5:
                raise Error("Samples of the fitted distribution are beyond the range of doubles.")
            matrix = system.whitening(first)
            points, misses = search.nearest(
                lambda *at: residuals(*at) @ matrix, points, first @ matrix, self._allowed
            )
        shapes, offsets = points[:, :size], points[:, size:]
        loc, scale = system.placement(samples(shapes, every), sums, offsets)
        members = self._quantiles.placed(
            shapes, around.loc + around.scale * loc, around.scale * scale
        )
        lost = ~np.isfinite(misses)
        lost[list(members._invalid)] = True
        columns = {name: np.where(lost, np.nan, v) for name, v in members.parameters.items()}
        return Inverted(columns, ~lost & (misses > _MATCHED))

    def _allowed(self, points: Array) -> Flags:
        around = self._around
        points = points[:, : around.centre.size]
        allowed = np.all((around.lower <= points) & (points <= around.upper), axis=1)
        shapes = around.shapes(points)
        for wrong in around.family.flaws(shapes).values():
            allowed &= ~wrong
        if self._only_preferred:
            allowed &= around.family.prefers(shapes)
        return np.asarray(allowed)


def _taming_trim(member: Distribution, spare: int) -> WholeTrim:
    """The least at which the member's L-moments have a variance, as far as values can be spared."""
    trim = [0, 0]
    for growth in member._growths:
        needed = np.fmax(np.fmin(np.floor(growth.value[0] + 0.5), spare // 2), 0)
        trim[growth.side] = max(trim[growth.side], int(needed))
    return trim[0], trim[1]
