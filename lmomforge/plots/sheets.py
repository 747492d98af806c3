"""The figures that commands write: several panels together, or one alone."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lmomforge.core.arguments import Trim
from lmomforge.errors import Error
from lmomforge.fitting.fitted import Fit
from lmomforge.fitting.intervals import Intervals
from lmomforge.plots import canvas, fits, ratios, regions
from lmomforge.plots.paper import Paper
from lmomforge.plots.subjects import Subject
from lmomforge.regional import RegionalAnalysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ALONE = (8, 5.5)


@dataclass(frozen=True)
class Look:
    """What a user may choose. What is empty is chosen to suit the data."""

    panels: tuple[str, ...] = ()
    paper: str | None = None
    log_axis: bool | None = None
    title: str = ""
    label: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Series:
    """One series' fits by label, and the first one's intervals."""

    name: str
    fits: Mapping[str, Fit]
    periods: Sequence[float] = ()
    """Those asked for, which the curves must reach."""
    intervals: Intervals | None = None


def of_fits(
    series: Sequence[Series], look: Look, rate: float | None = None, minima: bool = False
) -> "Figure":
    """Panels of one series, or a row of them for each of many."""
    panels = look.panels or ("density", "qq", "levels", "ratios")
    if len(series) == 1:
        columns = min(len(panels), 2)
        rows = math.ceil(len(panels) / columns)
        figure = canvas.new_figure(*(_ALONE if len(panels) == 1 else (11.5, 0.7 + 3.6 * rows)))
        parts: Any = [figure]
    else:
        across = max(1, min(len(series), 3 // len(panels)))
        down, (rows, columns) = math.ceil(len(series) / across), (1, len(panels))
        figure = canvas.new_figure(5 * columns * across, 3.6 * down)
        parts = figure.subfigures(down, across, squeeze=False).flat
        if look.title:
            figure.suptitle(canvas.heading(look.title), fontweight="bold", fontsize="x-large")
    for part, one in zip(parts, series, strict=False):
        title = f"{canvas.literal(one.name)}, n = {next(iter(one.fits.values())).data.size:,}"
        is_own = look.title and len(series) == 1
        part.suptitle(canvas.heading(look.title) if is_own else title, fontweight="bold")
        for place, panel in enumerate(panels, 1):
            _fit_panel(part.add_subplot(rows, columns, place), panel, one, look, rate, minima)
    return figure


def _fit_panel(
    ax: "Axes", panel: str, series: Series, look: Look, rate: float | None, minima: bool
) -> None:
    first = next(iter(series.fits.values()))
    axis: dict[str, Any] = {"log": look.log_axis, "label": look.label or "value", "unit": look.unit}
    if panel == "ratios":
        _fit_ratios(ax, list(series.fits.values()), first.trim)
    elif panel == "levels":
        paper = look.paper or (
            "log" if (rate or 1) != 1 else "normal" if first.model.log else "gumbel"
        )
        axis |= {"paper": paper, "rate": rate, "minima": minima, "periods": series.periods}
        fits.return_levels(series.fits, None, ax, series.intervals, **axis)
    else:
        (fits.qq if panel == "qq" else fits.density)(series.fits, None, ax, **axis)
        if ax.get_xscale() == "linear":
            ax.locator_params(nbins=6)


def band_periods(fit: Fit, asked: Sequence[float], rate: float | None, minima: bool) -> list[float]:
    """The periods at which a band needs intervals."""
    return fits.band_periods(Subject.of(fit, None), Paper("log", rate, minima), asked)


def _fit_ratios(ax: "Axes", found: list[Fit], trim: Trim) -> None:
    """Each sample is placed as its family saw it."""
    places = {}
    try:
        for is_log, sample in {fit.model.log: fit._observations for fit in found}.items():
            if sum(sample.censored_counts):
                raise Error("it is censored")
            name = "log10 of " * is_log + ("nonzero values" if sample.zeros else "sample")
            x, weights = sample.fitted()
            places[name] = ratios.ratios_of(x, trim, weights=weights)
    except Error:
        ax.set_title("The sample has no ratios to compare with these.", fontsize="small")
    # Each family keeps the colour of its first root, even if another cannot be drawn here.
    styles = ratios.drawable([fit.distribution.family for fit in found], trim)
    ratios.draw(ax, ratios.Points(places), styles, trim).locator_params(nbins=6)


def of_region(analysis: RegionalAnalysis, look: Look) -> "Figure":
    """Panels of a region. Of three, the first is as wide as the other two."""
    panels = list(look.panels or ("growth", "lcv", "ratios"))
    layout = [panels[:1] * 2, panels[1:]] if len(panels) == 3 else [panels]
    figure = canvas.new_figure(*(_ALONE if len(panels) == 1 else (11.5, 4.4 * len(layout))))
    mosaic: Any = layout
    for panel, ax in figure.subplot_mosaic(mosaic).items():
        if panel == "growth":
            regions.growth_curve(
                analysis, None, ax, paper=look.paper or "gumbel", log=look.log_axis
            )
        elif panel == "lcv":
            regions.lcv_diagram(analysis, ax)
        else:
            ratios.diagram(analysis, ax=ax)
    title = look.title or f"Regional analysis of {len(analysis.sites):,} sites"
    figure.suptitle(canvas.heading(title), fontweight="bold")
    return figure
