"""The members around a fitted one, with each free shape as a coordinate of size about 1."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from lmomforge.core.parameters import Parameter
from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.solving.matching import Matcher
from lmomforge.solving.problem import LOCATION, SPREAD
from lmomforge.solving.redundancy import Redundancy

_REACH = 12.0
"""How far a coordinate may go from the fit's. By then a shape is at a limit of the family."""
_STEP, _LEAST_STEP = 1e-4, 1e-9
_PROBES = np.array([-1.5, -0.5, 0.5, 1.5])


def is_bounded(parameter: Parameter) -> bool:
    """Whether its range has an end."""
    return parameter.lower > -np.inf or parameter.upper < np.inf


def freed(parameter: Parameter, value: float) -> float:
    """A parameter as a coordinate on the whole line."""
    above, below = value - float(parameter.lower), float(parameter.upper) - value
    if not is_bounded(parameter):
        return value
    return float(np.log(above / below if max(above, below) < np.inf else min(above, below)))


def confined(parameter: Parameter, free: Any) -> Any:
    """The inverse of `freed`."""
    lower, upper = float(parameter.lower), float(parameter.upper)
    if not is_bounded(parameter):
        return free
    if upper - lower < np.inf:
        return lower + (upper - lower) * special.expit(free)
    return lower + np.exp(free) if upper == np.inf else upper - np.exp(free)


class Neighbourhood:
    """Points are rows of coordinates. A shape that repeats the work of loc or scale is held still,
    and they move in its place until `members` hands their work back."""

    def __init__(self, member: Distribution, fixed: Mapping[str, float], matcher: Matcher) -> None:
        """The `matcher` says which terms a polynomial has, and how it is standardised."""
        self.family = family = member._formulas
        self._fixed, self._system, self._own = fixed, matcher.system, member.parameters
        self._redundancy, values = Redundancy(family, fixed), dict(self._own)
        held = dict(self._redundancy.held)
        if family.code.monomials:
            names = [p.name for p in family.parameters]
            still = [*names[:2], *names[max(matcher.needed()) :]]
            held = {name: values[name] for name in names if name in still or name in fixed}
        elif (law := self._redundancy._stretch) and law.kind == "stretch":
            size = abs(values[law.names[-1]]) or 1
            values |= {name: values[name] / size for name in law.names}
        self.held = {p.name: held[p.name] for p in family.parameters if p.name in held}
        self.free = [p for p in family.parameters if p.name not in held]
        self.frees_loc, self.frees_scale = "loc" not in held, "scale" not in held
        self.centre = np.array([_coordinate(p, values[p.name]) for p in self.free])
        ends = np.array([_ends(p) for p in self.free]).reshape(-1, 2).T
        self.lower = np.maximum(ends[0], self.centre - _REACH)
        self.upper = np.minimum(ends[1], self.centre + _REACH)
        self.loc, self.scale = self._placement(member)

    @property
    def size(self) -> int:
        """The number of parameters that move."""
        return self.centre.size + self.frees_loc + self.frees_scale

    def stencil(self) -> tuple[Array, Array]:
        """For central differences: the centre, the points above it and below it; and the steps."""
        steps, room = np.full(self.centre.size, _STEP), self.upper - self.centre
        steps = np.minimum(steps, np.minimum(room, self.centre - self.lower) / 2)
        for p, step in zip(self.free, steps, strict=True):
            if step < _LEAST_STEP:
                raise Error(
                    f"{p.name} is at an end of its range, where an estimate is not asymptotically"
                    " normal. Fix it there."
                )
        for _ in range(6):
            points = self.centre + np.vstack([0 * steps, np.diag(steps), -np.diag(steps)])
            q = self.standard(points)._from_normal(_PROBES[:, None])
            moves = abs(q[:, 1:] - q[:, :1]).max(axis=0).reshape(2, -1).max(axis=0)
            if not (long := ~(moves < 100 * _STEP * np.ptp(q[:, 0]))).any():
                return points, steps
            steps = np.where(long, steps / 10, steps)
        raise Error(f"This fit is too near a limit of {self.family.name} to be differentiated.")

    def shapes(self, points: Array) -> list[Array]:
        """Every shape, as a column for the points."""
        known = {name: np.full(len(points), value) for name, value in self.held.items()}
        known |= {p.name: _value(p, points[:, i]) for i, p in enumerate(self.free)}
        return [known[p.name] for p in self.family.parameters]

    def standard(self, points: Array) -> Distribution:
        """The members at loc 0 and scale 1."""
        return Distribution(self.family.source, **self._named(points), loc=np.zeros(len(points)))

    def members(self, points: Array, loc: Any, scale: Any) -> Distribution:
        """The members, spelt as a fit would spell them."""
        zeros = np.zeros(len(points))
        found = self._named(points) | {"loc": loc + zeros, "scale": scale + zeros}
        respelt = self._standardised if self.family.code.monomials else self._redundancy.restored
        return Distribution(self.family.source, **respelt(found))

    def _named(self, points: Array) -> dict[str, Array]:
        names = (p.name for p in self.family.parameters)
        return dict(zip(names, self.shapes(points), strict=True))

    def _placement(self, member: Distribution) -> tuple[float, float]:
        """The loc and scale with which the centre is the member."""
        if all(self._own[name] == value for name, value in self.held.items()):
            return self._own["loc"], self._own["scale"]
        own, q = (
            member._from_normal(_PROBES),
            self.standard(self.centre[None])._from_normal(_PROBES),
        )
        scale = np.ptp(own) / np.ptp(q)
        loc = own[0] - scale * q[0]
        if not np.all(abs(loc + scale * q - own) < 1e-6 * np.ptp(own)):
            raise Error(f"The parameters of {member.family} are not identified at this fit.")
        return (loc if self.frees_loc else self._own["loc"]), scale

    def _standardised(self, found: dict[str, Array]) -> dict[str, Array]:
        """Polynomials with the fit's own location and spread, unless loc or scale is fixed."""
        names = [p.name for p in self.family.parameters]
        table = self._summary([found[name] for name in names])
        own = self._summary([np.array([self._own[name]]) for name in names])
        zeros = np.zeros_like(found["scale"])
        loc = found["loc"] + found["scale"] * table[LOCATION]
        scale = found["scale"] * np.exp(table[SPREAD] - own[SPREAD])
        loc, scale = self._fixed.get("loc", loc) + zeros, self._fixed.get("scale", scale) + zeros
        shapes = {name: found[name] * found["scale"] / scale for name in names}
        shapes[names[0]] += (found["loc"] - loc) / scale / self.family.code.monomials[0]
        return shapes | {"loc": loc, "scale": scale}

    def _summary(self, shapes: Sequence[Array]) -> Array:
        return self._system.summary(self.family, list(shapes), shapes[0].size, SPREAD, 0)


def _origin(parameter: Parameter) -> float | None:
    """Where a coordinate that is linear has its 0. Near an open end, one is logarithmic."""
    ends = (float(parameter.lower), float(parameter.upper))
    closed = [end for end, is_closed in zip(ends, parameter.closed, strict=True) if is_closed]
    return closed[0] if closed else None if is_bounded(parameter) else 0.0


def _coordinate(parameter: Parameter, value: float) -> float:
    origin = _origin(parameter)
    return freed(parameter, value) if origin is None else float(np.arcsinh(value - origin))


def _value(parameter: Parameter, coordinate: Array) -> Any:
    if (origin := _origin(parameter)) is None:
        return confined(parameter, coordinate)
    return np.clip(origin + np.sinh(coordinate), float(parameter.lower), float(parameter.upper))


def _ends(parameter: Parameter) -> Array:
    if (origin := _origin(parameter)) is None:
        return np.array([-np.inf, np.inf])
    ends = np.arcsinh(np.array([parameter.lower, parameter.upper], dtype=float) - origin)
    return np.asarray(ends + np.where(parameter.closed, 0, [1e-9, -1e-9]))
