"""A region's growth curve, and its sites' L-CVs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lmomforge.errors import Error, unknown
from lmomforge.fitting.observations import Observations
from lmomforge.plots import canvas
from lmomforge.plots.paper import Paper, draw_intervals
from lmomforge.plots.ratios import Points
from lmomforge.regional import RegionalAnalysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIRST_PERIOD = 1.005


def growth_curve(
    analysis: RegionalAnalysis,
    families: str | Sequence[str] | None = None,
    ax: "Axes | None" = None,
    *,
    paper: str = "gumbel",
    log: bool | None = None,
    title: str = "",
) -> "Axes":
    """Draw a region's growth curves, the first one's bounds, and each record over its own mean.

    By default all the families are drawn, the best first. `paper` is as in `return_levels`.
    """
    if not isinstance(analysis, RegionalAnalysis):
        raise Error("A growth curve is drawn from the result of regional_analysis.")
    if families is None:
        families = list(dict.fromkeys([analysis.best, *analysis.distributions]))
    names = [families] if isinstance(families, str) else list(families) or [analysis.best]
    for name in set(names) - analysis.distributions.keys():
        raise unknown("fitted family", str(name), analysis.distributions)
    ax, scale, asked = canvas.axes_of(ax), Paper(paper), list(analysis.growth[names[0]])
    first, last = min(_FIRST_PERIOD, *asked), max(100, *asked)
    seen = [Observations(x / x.mean()).positions() for x in analysis._records]
    x, below = np.hstack(seen) if seen else np.empty((2, 0))
    first, last = scale.period(below).min(initial=first), scale.period(below).max(initial=last)
    periods = scale.between(first, last, 300)
    curves = [analysis.distributions[name].isf(1 / periods) for name in names]
    for index, name in enumerate(names):
        z = analysis.z[name]
        label = canvas.literal(name) + ("" if z is None else f", Z = {z:.2f}")
        ax.plot(periods, curves[index], label=label, lw=1.1 if index else 2, **canvas.style(index))
    kept = [x, curves[0]]
    if band := analysis._bands.get(names[0]):
        label = f"{100 * analysis.settings['level']:.4g}% bounds of {canvas.literal(names[0])}"
        kept += list(draw_intervals(ax, band, label))
    if seen:
        look = {"color": "0.55", "ms": 3, "zorder": 1.5, "rasterized": x.size > 5000}
        ax.plot(scale.period(below), x, ".", label="records over their means", **look)
    if log:
        canvas.logarithmic(ax, "y", *canvas.span(True, curves, [v[v > 0.01] for v in kept]))
    else:
        ax.set_ylim(*canvas.span(False, curves, kept))
    xlabel = scale.rule(ax, first, last)
    return canvas.finished(ax, xlabel, "growth factor", title, loc="upper left")


def lcv_diagram(analysis: RegionalAnalysis, ax: "Axes") -> "Axes":
    """Draw the sites' L-CV against their L-skew, where heterogeneity shows."""
    Points.of_region(analysis, "t").draw(ax)
    ax.margins(0.15)
    return canvas.finished(ax, "L-skew τ₃", "L-CV τ")
