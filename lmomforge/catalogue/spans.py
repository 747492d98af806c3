"""The pieces of a density, each mapped to a variable y that runs over the whole line.

With two finite ends y is a logit, with one it is the logarithm of the distance from it, and with
none it is asinh(x). If 0 is far inside a piece, y = 0 is put there, so that small x keep their
digits. Callers silence NumPy's warnings.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.core.tolerances import ROUNDOFF

if TYPE_CHECKING:  # it must be possible to generate the package when it is missing
    from lmomforge.generated._record import Density, Piece

Reader = Callable[["Piece", "Place", list[Array]], Sequence[Any]]


class Place:
    """Points of one piece as generated code takes them. Each form is computed when it is read."""

    x: Array
    rise: Array
    rest: Array
    log_rise: Array
    log_rest: Array
    log_x: Array
    log_slope: Array
    """log(dx/dy)."""

    def __init__(self, low: Array, high: Array, y: Array) -> None:
        self.low, self.high, self.y = low, high, y

    def less(self, centre: Array) -> Array:
        """x - centre, with the digits that x itself loses near an end."""
        return self.x - centre

    def exactly(self, x: Array) -> "Place":
        """The same points, given as they were before y was rounded."""
        at = Place(self.low, self.high, self.y)
        at.x, at.rise, at.rest = x, x - self.low, self.high - x
        at.log_x, at.log_rise, at.log_rest = np.log(abs(x)), np.log(at.rise), np.log(at.rest)
        # Of two distances that make up the width, the logarithm of the greater needs the lesser.
        width = self.high - self.low
        if np.isfinite(width).all():
            far = np.log(width) + np.log1p(-np.minimum(at.rise, at.rest) / width)
            at.log_rise = np.where(at.rise > at.rest, far, at.log_rise)
            at.log_rest = np.where(at.rise > at.rest, at.log_rest, far)
        return at

    @staticmethod
    def y_at(low: Array, high: Array, x: Array) -> Array:
        """The inverse of the map."""
        raise NotImplementedError


class _Line(Place):
    rise = rest = log_rise = log_rest = np.array(np.inf)

    def __init__(self, low: Array, high: Array, y: Array) -> None:
        super().__init__(low, high, y)
        self.x = np.sinh(y)

    @cached_property
    def log_x(self) -> Array:  # type: ignore[override]
        return np.where(abs(self.y) > 700, abs(self.y) - np.log(2), np.log(abs(self.x)))

    @cached_property
    def log_slope(self) -> Array:  # type: ignore[override]
        return np.where(abs(self.y) > 700, abs(self.y) - np.log(2), np.log(np.cosh(self.y)))

    @staticmethod
    def y_at(low: Array, high: Array, x: Array) -> Array:
        return np.arcsinh(x)


class _Above(Place):
    rest = log_rest = np.array(np.inf)

    def __init__(self, low: Array, high: Array, y: Array) -> None:
        super().__init__(low, high, y)
        self.x = self.rise = np.exp(y)
        self.log_rise = y
        if low.any():
            unit = np.maximum(-low, 1)
            self.rise, self.log_rise = unit * self.rise, y + np.log(unit)
            self.x = np.where(low <= -1, unit * np.expm1(y), low + self.rise)
        self.log_slope = self.log_rise

    @cached_property
    def log_x(self) -> Array:  # type: ignore[override]
        if not self.low.any():
            return self.y
        near = _log_beside(self.x, self.low, self.rise, self.log_rise)
        return np.where(self.rise > 1e300, self.log_rise, near)

    def less(self, centre: Array) -> Array:
        if not self.low.any():
            return self.x - centre
        return np.where(self.rise < abs(self.x), self.rise + (self.low - centre), self.x - centre)

    @staticmethod
    def y_at(low: Array, high: Array, x: Array) -> Array:
        central = (low <= -1) & (x > low / 2)
        return np.where(central, np.log1p(-x / low), np.log((x - low) / np.maximum(-low, 1)))


class _Below(Place):
    rise = log_rise = np.array(np.inf)

    def __init__(self, low: Array, high: Array, y: Array) -> None:
        super().__init__(low, high, y)
        self._mirror = mirror = _Above(-high, -low, -y)
        self.x, self.rest, self.log_x = 0 - mirror.x, mirror.rise, mirror.log_x
        self.log_slope = self.log_rest = mirror.log_rise

    def less(self, centre: Array) -> Array:
        return -self._mirror.less(-centre)

    @staticmethod
    def y_at(low: Array, high: Array, x: Array) -> Array:
        return -_Above.y_at(-high, -low, -x)


class _Between(Place):
    def __init__(self, low: Array, high: Array, y: Array) -> None:
        super().__init__(low, high, y)
        self._width, self._centred = high - low, (low <= -1) & (high >= 1)
        logit = y + np.where(self._centred, np.log(-low / high), 0)
        depth, self._lower = abs(logit), logit < 0
        self._odds = np.exp(-depth)
        log_share = np.log1p(self._odds)
        log_larger = np.log(self._width) - log_share
        self.log_rise = log_larger + np.minimum(logit, 0)
        self.log_rest = log_larger - np.maximum(logit, 0)
        self.log_slope = log_larger - log_share - depth

    @cached_property
    def _step(self) -> Array:
        """x less the nearer end."""
        distance = self._width * self._odds / (1 + self._odds)
        return np.asarray(np.where(self._lower, distance, -distance))

    @cached_property
    def rise(self) -> Array:  # type: ignore[override]
        return np.asarray(self._step + np.where(self._lower, 0, self._width))

    @cached_property
    def rest(self) -> Array:  # type: ignore[override]
        return np.asarray(np.where(self._lower, self._width, 0) - self._step)

    @cached_property
    def x(self) -> Array:  # type: ignore[override]
        x = np.where(self._lower, self.low, self.high) + self._step
        if not self._centred.any():
            return x
        near_0 = -self.low * np.expm1(self.y) * (self.rest / self._width)
        return np.where(self._centred & (abs(self.y) < 0.5), near_0, x)

    @cached_property
    def log_x(self) -> Array:  # type: ignore[override]
        if not self.low.any():
            return self.log_rise
        ends = (self.low, self.rise, self.log_rise), (self.high, -self.rest, self.log_rest)
        return _log_beside(self.x, *(np.where(self._lower, *p) for p in zip(*ends, strict=True)))

    def less(self, centre: Array) -> Array:
        less = np.where(self._lower, self.low - centre, self.high - centre) + self._step
        if not self._centred.any():
            return less
        return np.where(abs(self._step) < abs(self.x), less, self.x - centre)

    @staticmethod
    def y_at(low: Array, high: Array, x: Array) -> Array:
        centred = (low <= -1) & (high >= 1)
        logit = np.log(x - low) - np.log(high - x)
        y = logit - np.where(centred, np.log(-low / high), 0)
        return np.where(centred & (abs(y) < 0.5), np.log1p(-x / low) - np.log1p(-x / high), y)


def _log_beside(x: Array, end: Array, step: Array, log_step: Array) -> Array:
    """log|x|, for x = end + step."""
    near = np.where(abs(step) < abs(x), np.log(abs(end)) + np.log1p(step / end), np.log(abs(x)))
    return np.where(end == 0, log_step, near)


_MAPS: dict[tuple[bool, bool], type[Place]] = {
    (False, False): _Line,
    (True, False): _Above,
    (False, True): _Below,
    (True, True): _Between,
}


class Spans:
    """A span for each piece that counts for each member, in the order of members and then of x.

    Methods take the spans' numbers, and values of y with one column for each.
    """

    def __init__(self, density: "Density", shapes: Sequence[Array], count: int) -> None:
        self.density, self.count = density, count
        ends = np.empty((2, count, len(density.pieces)))
        for index, piece in enumerate(density.pieces):
            ends[0, :, index], ends[1, :, index] = piece.ends(*shapes)
        self.member, self.piece = np.nonzero(ends[0] < ends[1])
        self.low, self.high = ends[:, self.member, self.piece]
        self.table = np.full(ends.shape[1:], -1)
        """The span of each member and piece, or -1."""
        self.table[self.member, self.piece] = np.arange(self.member.size)
        self._shapes = [shape[self.member] for shape in shapes]

    def read(self, reader: Reader, size: int, spans: Rows, y: Array, *more: Array) -> list[Array]:
        """Call `reader` on each piece's share of the points. It gives `size` values for each.

        It gets `more` after the shapes.
        """
        pieces = self.piece[spans]
        if spans.size and (pieces == pieces[0]).all():
            return [_filled(part, y.shape) for part in self._read(reader, spans, y, more)]
        found = np.empty((size, *y.shape))
        for index in np.unique(pieces):
            on = np.flatnonzero(pieces == index)
            parts = self._read(reader, spans[on], y[..., on], [array[on] for array in more])
            for whole, part in zip(found, parts, strict=True):
                whole[..., on] = part
        return list(found)

    def _read(self, reader: Reader, spans: Rows, y: Array, more: Sequence[Array]) -> Sequence[Any]:
        piece = self.density.pieces[self.piece[spans[0]]]
        if self.member.size == 1:
            spans = spans[:1]
        at = _MAPS[piece.is_bounded](self.low[spans], self.high[spans], y)
        return reader(piece, at, [*(shape[spans] for shape in self._shapes), *more])

    def x(self, spans: Rows, y: Array) -> Array:
        """The values of x."""
        return self.read(lambda piece, at, shapes: [at.x], 1, spans, y)[0]

    def deviations(self, spans: Rows, y: Array, centres: Array) -> list[Array]:
        """x less the centres, and the logarithm of its size, which does not overflow."""
        return self.read(_deviations, 2, spans, y, centres)

    def y(self, spans: Rows, x: Array) -> Array:
        """The values of y, for x within the spans."""
        y, pieces = np.empty(x.shape), self.piece[spans]
        for index, piece in enumerate(self.density.pieces):
            if (on := np.flatnonzero(pieces == index)).size:
                low, high = self.low[spans[on]], self.high[spans[on]]
                y[on] = _MAPS[piece.is_bounded].y_at(low, high, x[on])
        return y

    def log_density(self, spans: Rows, y: Array) -> tuple[Array, Array]:
        """The log density of y, and its size. It is -inf where rounding has left nothing of it."""
        logs, sizes = self.read(_in_y, 2, spans, y)
        if not np.max(sizes, initial=0) * ROUNDOFF < 0.1:
            lost = ~(sizes * ROUNDOFF < 0.1 + 1e-3 * abs(logs)) & ~np.isnan(logs)
            return np.where(lost, -np.inf, logs), np.where(lost | np.isnan(logs), 0, sizes)
        return logs, sizes


def _in_y(piece: "Piece", at: Place, shapes: list[Array]) -> tuple[Array, Array]:
    value, size = piece.log_pdf(at, *shapes)
    return value + at.log_slope, size + abs(at.log_slope)


def _deviations(piece: "Piece", at: Place, shapes: list[Array]) -> list[Array]:
    less = at.less(shapes[-1])
    logs = np.log(abs(less))
    return [less, np.where(logs == np.inf, at.log_x, logs) if logs.max() == np.inf else logs]


def _filled(part: Any, shape: tuple[int, ...]) -> Any:
    return part if np.shape(part) == shape else np.broadcast_to(part, shape)
