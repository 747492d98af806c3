"""A sample against its fits: the density, the quantiles, and the return levels."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from lmomforge.core.results import Array
from lmomforge.errors import Error
from lmomforge.fitting.intervals import Intervals
from lmomforge.fitting.model import as_periods
from lmomforge.plots import canvas
from lmomforge.plots.paper import Bands, Paper, draw_intervals
from lmomforge.plots.subjects import Fitted, Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THRESHOLD: dict[str, Any] = {"color": "0.4", "linewidth": 0.8, "linestyle": (0, (6, 3))}


def density(
    x: Any,
    fitted: Fitted | None = None,
    ax: "Axes | None" = None,
    *,
    log: bool | None = None,
    label: str = "value",
    unit: str = "",
    title: str = "",
) -> "Axes":
    """Draw fitted densities over the histogram. On a logarithmic axis they are those of log10 x."""
    subject, ax = Subject.of(x, fitted), canvas.axes_of(ax)
    log = subject.is_log(log)
    heights, edges = _histogram(subject, log)
    marks = [math.log10(t) if log else t for t in subject.thresholds if t > 0 or not log]
    low, high = min([edges[0], *marks]), max([edges[-1], *marks])
    grid = np.linspace(low - (high - low) / 20, high + (high - low) / 20, 600)
    if log:
        edges, grid = 10**edges, 10**grid
    ax.stairs(heights, edges, fill=True, color="0.82", label=subject.legend(log, zeros=True))
    top = heights.max()
    for index, (name, model) in enumerate(subject.models):
        curve = model.pdf(grid) * (grid * math.log(10) if log else 1)
        ax.plot(grid, curve, label=name, **canvas.style(index))
        top = max(top, np.max(curve, where=np.isfinite(curve), initial=0))
    for threshold in subject.thresholds:
        ax.axvline(threshold, **_THRESHOLD)
    # A density with a pole must not flatten the histogram.
    ax.set(xlim=grid[[0, -1]], ylim=(0, 1.05 * min(top, 2 * heights.max())))
    if log:
        canvas.logarithmic(ax, "x", grid[0], grid[-1])
    per = "density of log10" if log else "density"
    return canvas.finished(ax, canvas.quantity(label, unit), per, title)


def qq(
    x: Any,
    fitted: Fitted | None = None,
    ax: "Axes | None" = None,
    *,
    log: bool | None = None,
    label: str = "",
    unit: str = "",
    title: str = "",
) -> "Axes":
    """Draw the ordered sample against fitted quantiles, at Cunnane's plotting positions."""
    subject, ax = Subject.of(x, fitted), canvas.axes_of(ax)
    (x, below), log = subject.points(), subject.is_log(log)
    limits = canvas.span(log, [x], [x])
    ax.plot(limits, limits, color="0.5", linewidth=0.8)
    quantiles = [model.ppf(below) for _, model in subject.models]
    for index, (name, _) in enumerate(subject.models):
        marker, colour = ("o" + canvas.MARKERS)[index % 9], canvas.style(index)["color"]
        look = {"color": colour, "mfc": "none", "ms": 4, "zorder": 2 + 1 / (index + 1)}
        ax.plot(quantiles[index], x, marker, label=name, **look)  # The first lies on top.
    _limit(ax, "x", log, canvas.span(log, [x, *quantiles], [x, *quantiles[:1]]))
    _limit(ax, "y", log, limits)
    labels = (f"fitted {label or 'quantile'}", f"observed {label}".strip())
    xlabel, ylabel = (canvas.quantity(text, unit) for text in labels)
    about = subject.legend(log)
    return canvas.finished(
        ax,
        xlabel,
        ylabel,
        title,
        title=None if about == "sample" else about,
        title_fontsize="small",
    )


def return_levels(
    x: Any,
    fitted: Fitted | None = None,
    ax: "Axes | None" = None,
    intervals: Bands | Intervals | None = None,
    *,
    level: float | None = None,
    periods: Iterable[float] = (),
    paper: str = "log",
    rate: float | None = None,
    minima: bool = False,
    log: bool | None = None,
    label: str = "return level",
    unit: str = "",
    title: str = "",
) -> "Axes":
    """Draw the return level against its period, with the sample at Cunnane's positions.

    `paper` spaces the periods: "log", or "gumbel", "normal" or "logistic", on which that family is
    a straight line. `rate` and `minima` are those of `Fit.return_level`. The curves reach a period
    of 100, and any `periods` given.

    `intervals` is a bootstrap's result, or maps periods to (low, high). They are bars, or from
    eight periods a band, in the colour of the first distribution. In their place, `level` draws
    the band with that probability from the first fit's bootstrap, with the seed 0.
    """
    subject, ax, scale = Subject.of(x, fitted), canvas.axes_of(ax), Paper(paper, rate, minima)
    (x, below), log = subject.points(), subject.is_log(log)
    asked = as_periods(list(periods), scale.events).tolist()
    if level is not None:
        if subject.fit is None or intervals is not None:
            raise Error("level needs a fit, not only its distribution, and takes no intervals.")
        dense = band_periods(subject, scale, asked)
        intervals = subject.fit.bootstrap(level=level, periods=dense, rng=0, **_meaning(scale))
    kind = "interval"
    if isinstance(intervals, Intervals):
        kind = "resampled interval" if intervals.method == "resample" else kind
        kind = f"{100 * intervals.level:.4g}% {kind}"
        intervals = intervals.return_levels
    first, last = _reach(subject, scale, [*asked, *(intervals or ())])
    grid = scale.between(first, last, 300)
    curves = [model.return_level(grid, **_meaning(scale)) for _, model in subject.models]
    for index, (name, _) in enumerate(subject.models):
        ax.plot(grid, curves[index], label=name, **canvas.style(index))
    kept = [x, *curves[:1]]
    if intervals:
        whose = f" of {subject.models[0][0]}" if len(subject.models) > 1 else ""
        kept += list(draw_intervals(ax, intervals, kind + whose))
    ax.plot(scale.period(below), x, "o", color="black", markersize=3, label=subject.legend(log))
    for threshold in subject.thresholds:
        ax.axhline(threshold, **_THRESHOLD)
    if log:  # A curve that falls to 0 would take the axis down without end.
        least = x[x > 0].min(initial=np.inf)
        kept = [values[values >= least / (1000 if minima else 2)] for values in kept]
    _limit(ax, "y", log, canvas.span(log, [x, *curves], kept))
    xlabel, ylabel = scale.rule(ax, first, last), canvas.quantity(label, unit)
    return canvas.finished(ax, xlabel, ylabel, title)


def band_periods(subject: Subject, paper: Paper, asked: Iterable[float] = ()) -> list[float]:
    """Enough periods for a smooth band across the picture, with those asked for."""
    asked = list(asked)
    return sorted({*paper.between(*_reach(subject, paper, asked), 40).tolist(), *asked})


def _meaning(paper: Paper) -> dict[str, Any]:
    return {"rate": paper.events, "minima": paper.minima}


def _reach(subject: Subject, paper: Paper, asked: Iterable[float]) -> tuple[float, float]:
    """The first and the last period to draw."""
    seen, asked = paper.period(subject.points()[1]), list(asked)
    longest = max(100, 100 / paper.events, 2 * seen.max())
    return float(min([seen.min(), *asked])), float(max([longest, *asked]))


def _limit(ax: "Axes", which: str, log: bool, limits: tuple[float, float]) -> None:
    if log:
        canvas.logarithmic(ax, which, *limits)
    else:
        ax.set(**{f"{which}lim": limits})


def _histogram(subject: Subject, log: bool) -> tuple[Array, Array]:
    """Heights and edges, of x or its logarithm. The area is the share of the sample drawn."""
    sample, treatment = subject.sample, subject.sample.treatment
    x, low, high = sample.values, treatment.low, treatment.high
    weights = np.ones(x.size) if sample.weights is None else sample.weights / sample.weights.max()
    drawn = (low < x) & (x < high) & ((x > 0) | (not log and not treatment.zeros))
    if not drawn.any():
        raise Error("The sample has no histogram, because none of its values can be drawn.")
    x = x[drawn]
    if treatment.zeros:
        low = max(low, 0)
    if log:
        with np.errstate(divide="ignore"):
            x, (low, high) = np.log10(x), np.log10([max(low, 0), high])
    edges = np.unique(np.clip(_edges(np.sort(x)), low, high))
    masses = np.histogram(x, edges, weights=weights[drawn])[0] / weights.sum()
    return masses / np.diff(edges), edges


def _edges(x: Array) -> Array:
    """Bins of about Freedman and Diaconis's width, from 5 to 60 of them."""
    span, spread = x[-1] - x[0], np.subtract(*np.quantile(x, [0.75, 0.25]))
    if span == 0:
        raise Error("The sample has no histogram, because all its values are equal.")
    count = span / (2 * spread) * x.size ** (1 / 3) if spread else math.sqrt(x.size)
    width = span / math.ceil(min(max(count, 5), 60))
    # Rounded data would give a comb, unless each bin holds the same number of possible values.
    step = np.diff(np.unique(x)).min()
    if step > span / 1000:
        width = step * max(round(width / step), 1)
        return np.asarray(x[0] - step / 2 + width * np.arange((span + step / 2) // width + 2))
    return np.linspace(x[0], x[-1], round(span / width) + 1)
