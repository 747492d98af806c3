"""Where a density peaks in y, and how widely. Callers silence NumPy's warnings."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lmomforge.catalogue.spans import Place, Spans
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array

if TYPE_CHECKING:  # it must be possible to generate the package when it is missing
    from lmomforge.generated._record import Piece

Height = Callable[[Rows, Array], Array]
_OUTWARD = 2.0 ** np.array([0, 1, 2, 3, 4, 6, 8, 10, 14, 20, 30])
_SCAN = np.concatenate([-_OUTWARD[::-1], [0], _OUTWARD])
_ZOOM = np.linspace(0, 1, 9)[:, None]
_ZOOMS = 40


class Peaks(NamedTuple):
    """Local maxima, with about the distance within which each is nearly a parabola."""

    span: Rows
    centre: Array
    width: Array


def of_density(spans: Spans) -> Peaks:
    """The peaks that a scan shows, and those of the terms that could hide from it.

    Every span has one. In logarithms even a narrow term slopes toward its peak from afar.
    """
    every = np.arange(spans.member.size)
    found = [climbed(lambda span, y: spans.log_density(span, y)[0], every)]
    bare = np.flatnonzero(np.bincount(found[0].span, minlength=every.size) == 0)
    found.append(Peaks(bare, np.zeros(bare.size), np.ones(bare.size)))
    for index, piece in enumerate(spans.density.pieces):
        if piece.bumps and (own := every[spans.piece == index]).size:
            count = len(spans.read(_bumps, 0, own[:1], np.zeros(1)))
            for term in range(count):
                bumps = climbed(lambda span, y, n=term: spans.read(_bumps, 0, span, y)[n], own)  # type: ignore[misc]
                found.append(Peaks._make(field[bumps.width < 1] for field in bumps))
    return Peaks(*map(np.concatenate, zip(*found, strict=True)))


def _bumps(piece: "Piece", at: Place, shapes: list[Array]) -> Any:
    return piece.bumps(at, *shapes) if piece.bumps else []


def climbed(height: Height, spans: Rows) -> Peaks:
    """Close in on each local maximum of a coarse scan, until its neighbours are nearly as high."""
    logs = np.fmax(height(spans, np.repeat(_SCAN[:, None], spans.size, axis=1)), -np.inf)
    inner = logs[1:-1]
    step, column = np.nonzero((inner > logs[:-2] + 1e-9) & (inner >= logs[2:]))
    span, low, high = spans[column], _SCAN[step], _SCAN[step + 2]
    centre, width = np.empty((2, span.size))
    active = np.arange(span.size)
    # The best point so far is kept, since the density may vanish at all the new ones.
    best, top = _SCAN[step + 1], inner[step, column]
    for _ in range(_ZOOMS):
        if not active.size:
            break
        y, each = low + (high - low) * _ZOOM, np.arange(active.size)
        nearest = np.clip(np.rint((best - low) / (high - low) * 8).astype(np.intp), 1, 7)
        logs = np.fmax(height(span[active], y), -np.inf)
        lost = logs.max(axis=0) == -np.inf
        step = np.where(lost, nearest, 1 + np.argmax(logs[1:-1], axis=0))
        best, top = np.where(lost, best, y[step, each]), np.where(lost, top, logs[step, each])
        spacing, low, high = (high - low) / 8, y[step - 1, each], y[step + 1, each]
        bend = np.fmax(2 * top - logs[step - 1, each] - logs[step + 1, each], 0)
        centre[active], width[active] = best, np.minimum(3 * spacing / np.sqrt(bend), 2)
        going = ((bend > 2) | (spacing > 1)) & (spacing > 1e-14 * abs(best))
        active, low, high, best, top = (a[going] for a in (active, low, high, best, top))
    return Peaks(span, centre, np.maximum(width, 1e-14 * abs(centre) + 1e-30))
