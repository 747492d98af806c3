"""Pictures of fits, and the L-moment ratio diagram. They need the extra `plots` (matplotlib).

Each function draws on `ax`, or on a new figure, and returns the Axes: `ax.figure.savefig(...)`
saves it. `fitted` is a distribution, a list of them, or a dict from labels to them.
"""

import itertools
import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import poch

from lmomforge import catalogue
from lmomforge.core import files
from lmomforge.core.arguments import MAX_NUMERIC_TRIM, Trim, TrimLike, as_trim, show_trim
from lmomforge.core.results import Array
from lmomforge.core.sources import FamilyLike, Source
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.fitting.goodness import ordered
from lmomforge.samples import sample_lmoments
from lmomforge.solving.regions import region

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["density", "diagram", "qq", "return_levels"]

Fitted = Distribution | Sequence[Distribution] | Mapping[str, Distribution]
Bands = Mapping[float, tuple[float, float]]

_FORMATS = (".png", ".svg", ".pdf")
_USUAL = ("burr12", "dagum", "gev", "glo", "gpd", "lognormal", "pe3")
_USUAL_POINTS = ("normal", "logistic", "gumbel", "exponential", "uniform", "cauchy")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "s^DvP<>X"
_MOST_POINTS = 2000
_MOST_NAMES = 20
_LONGEST_NAME = 40


def density(x: Any, fitted: Fitted, ax: "Axes | None" = None) -> "Axes":
    """Draw fitted densities over the sample's histogram."""
    x, members, ax = ordered(x), _labelled(fitted), _axes(ax)
    heights, edges = np.histogram(x, _edges(x), density=True)
    ax.stairs(heights, edges, fill=True, color="0.82", label="sample")
    margin = (edges[-1] - edges[0]) / 20
    grid = np.linspace(edges[0] - margin, edges[-1] + margin, 600)
    top = heights.max()
    for index, (label, member) in enumerate(members):
        curve = member.pdf(grid)
        ax.plot(grid, curve, label=label, **_style(index))
        top = max(top, np.max(curve, where=np.isfinite(curve), initial=0))
    # A density with a pole must not flatten the histogram.
    ax.set(xlim=grid[[0, -1]], ylim=(0, 1.05 * min(top, 2 * heights.max())))
    return _finished(ax, "value", "density")


def qq(x: Any, fitted: Fitted, ax: "Axes | None" = None) -> "Axes":
    """Draw the ordered sample against fitted quantiles, at Cunnane's plotting positions."""
    (x, below), members, ax = _positions(ordered(x)), _labelled(fitted), _axes(ax)
    ax.plot(x[[0, -1]], x[[0, -1]], color="0.5", linewidth=0.8)
    for index, (label, member) in enumerate(members):
        marker, colour = ("o" + _MARKERS)[index % 9], _style(index)["color"]
        quantiles, layer = member.ppf(below), 2 + 1 / (index + 1)  # The first lies on top.
        ax.plot(quantiles, x, marker, color=colour, mfc="none", ms=4, zorder=layer, label=label)
    ax.set_xlim(_reined(ax.get_xlim(), x, *(line.get_xdata() for line in ax.lines[1:2])))
    return _finished(ax, "fitted quantile", "observed")


def return_levels(
    x: Any, fitted: Fitted, ax: "Axes | None" = None, intervals: Bands | None = None
) -> "Axes":
    """Draw the level exceeded once in T observations against T, with the sample.

    `intervals` maps periods to (low, high), as a bootstrap's `return_levels` does. They are drawn
    in the colour of the first distribution.
    """
    (x, below), members, ax = _positions(ordered(x)), _labelled(fitted), _axes(ax)
    seen = 1 / (1 - below)
    longest = max(100, 2 * seen[-1], *(intervals or ()))
    periods = 1 + np.geomspace(seen[0] - 1, longest, 300)
    for index, (label, member) in enumerate(members):
        ax.plot(periods, member.isf(1 / periods), label=label, **_style(index))
    if intervals:
        lows, highs = zip(*intervals.values(), strict=True)
        ax.vlines(list(intervals), lows, highs, "C0", linewidth=4, alpha=0.35, label="interval")
    ax.plot(seen, x, "o", color="black", markersize=3, label="sample")
    ax.set_xscale("log")
    ax.set_ylim(_reined(ax.get_ylim(), x, ax.lines[0].get_ydata(), *(intervals or {}).values()))
    ax.xaxis.set_major_formatter("{x:g}")
    return _finished(ax, "return period, in observations", "return level")


def diagram(
    samples: Any = None,
    families: FamilyLike | Sequence[FamilyLike] | None = None,
    trim: TrimLike = (0, 0),
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the L-moment ratio diagram: families, the bound on all distributions, and samples.

    `samples` is one series, or a dict from names to series. By default the families are the usual
    ones that have L-moments at this trim. Only monotone members count.
    """
    trim, points = as_trim(trim, MAX_NUMERIC_TRIM), {}
    if samples is not None:
        for name, x in (samples if hasattr(samples, "keys") else {"sample": samples}).items():
            points[str(name)] = _ratios(x, trim)
    if isinstance(families, str | os.PathLike | Source):
        families = [families]
    if families is None:
        families = _having_lmoments((*_USUAL, *_USUAL_POINTS), trim)
    return _diagram(_axes(ax), points, {f: families.index(f) for f in families}, trim)


def _diagram(
    ax: "Axes", points: Mapping[str, tuple[float, float]], families: Mapping[Any, int], trim: Trim
) -> "Axes":
    """`families` has the number of each one's style."""
    markers = itertools.cycle(_MARKERS)
    for family, index in families.items():
        found, style, label = region(family, trim), _style(index), _literal(str(family))
        tau3, lower, upper = found.tau3, found.lower, found.upper
        thin = np.array_equal(lower, upper, equal_nan=True)
        if tau3.size == 1 and thin:
            marker = next(markers)
            ax.plot(tau3, lower, marker, color=style["color"], mec="0.2", zorder=3, label=label)
        elif tau3.size == 1:
            ax.plot(tau3[[0, 0]], [lower[0], upper[0]], label=label, **style)
        elif thin:
            ax.plot(tau3, lower, label=label, **style)
        else:
            edge, cubics = style["color"], catalogue.formulas(family).code.monomials
            label = f"{label}, cubics" if cubics else label
            ax.fill_between(tau3, lower, upper, fc=(edge, 0.15), ec=edge, lw=0.7, label=label)
    tau3, tau4 = _bound(trim)
    ax.fill(tau3, tau4, fill=False, edgecolor="0.35", linewidth=1, label="all distributions")
    left, right, bottom, top = tau3.min(), tau3.max(), tau4.min(), tau4.max()
    if points:
        t3, t4 = np.array(list(points.values())).T
        label = _literal(next(iter(points))) if len(points) == 1 else "samples"
        ax.plot(t3, t4, "o", color="black", mec="white", markersize=7, zorder=4, label=label)
        if 1 < len(points) <= _MOST_NAMES:
            # Names would run into each other, so the points are numbered.
            ax.lines[-1].set_label("_numbered")
            ax.lines[-1].set_markersize(13)
            for number, (name, point) in enumerate(points.items(), 1):
                ax.text(*point, str(number), c="white", size=7, ha="center", va="center", zorder=5)
                ax.plot([], [], " ", label=f"{number}: {_literal(name)}")
        left, right = min(t3.min(), 0) - 0.15, max(t3.max(), 0) + 0.2
        bottom, top = min(t4.min(), 0) - 0.05, max(t4.max(), 0.2) + 0.15
    ax.set(xlim=(left - 0.02, right + 0.02), ylim=(bottom - 0.02, top + 0.02))
    kind, suffix = ("TL", f", trim {show_trim(trim, ',')}") if any(trim) else ("L", "")
    names = f"{kind}-skew τ₃{suffix}", f"{kind}-kurtosis τ₄"
    return _finished(ax, *names, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def _bound(trim: Trim) -> tuple[Array, Array]:
    """The ratios of two-point distributions. Those of all others lie in the hull of this arc.

    L-moments are linear in the quantile function, which is a mixture of steps. For a step at p, the
    gap between order statistics i and i + 1 of m is on average C(m, i) p^i (1 - p)^(m - i).
    """
    (s, t), p = map(float, trim), np.linspace(0, 1, 201)

    def reduced(r: int) -> Any:
        """lambda_r over C(s + t + 2, t + 1) p^(s + 1) (1 - p)^(t + 1)."""
        counts = (
            math.comb(r - 2, j) * poch(s + t + 3, r - 2) / (poch(t + 2, j) * poch(s + 2, r - 2 - j))
            for j in range(r - 1)
        )
        return sum(c / r * p ** (r - 2 - j) * (p - 1) ** j for j, c in enumerate(counts))

    return reduced(3) / reduced(2), reduced(4) / reduced(2)


def _ratios(x: Any, trim: Trim) -> tuple[float, float]:
    moments = sample_lmoments(ordered(x), order=4, trim=trim)
    return moments.tau(3), moments.tau(4)


def _having_lmoments(families: Iterable[str], trim: Trim) -> list[str]:
    """Those of the families that can be drawn at this trim."""
    kept = []
    for family in families:
        if family in catalogue.family_names():
            try:
                region(family, trim)
            except Error:
                continue
            kept.append(family)
    return kept


def overview(
    series: Sequence[tuple[str, Array, Mapping[str, Distribution], Bands]], unit: str, trim: Trim
) -> "Figure":
    """The four plots for each of (name, sample, fits, intervals): a square, or a row for each."""
    alone = len(series) == 1
    figure = new_figure(*((11.5, 7.5) if alone else (17.5, 3.3 * len(series))))
    for part, (name, x, fitted, intervals) in zip(
        figure.subfigures(len(series), squeeze=False).flat, series, strict=True
    ):
        axes = part.subplots(*((2, 2) if alone else (1, 4))).ravel()
        part.suptitle(f"{_literal(name)}, n = {x.size:,}", fontweight="bold")
        density(x, fitted, axes[0]).set_xlabel(_literal(unit))
        qq(x, fitted, axes[1])
        return_levels(x, fitted, axes[2], intervals)
        for ax in axes[:3]:
            ax.locator_params(axis="y" if ax is axes[2] else "both", nbins=6)
        try:
            points = {"sample": _ratios(x, trim)}
        except Error:
            points = {}
            axes[3].set_title("The sample has no ratios to show.", fontsize="small")
        # Each family keeps the colour of its first root, even if another cannot be drawn here.
        families = [member.family for member in fitted.values()]
        styles = {f: families.index(f) for f in _having_lmoments(families, trim)}
        _diagram(axes[3], points, styles, trim)
    return figure


def check_target(path: Path) -> None:
    """Refuse, before any work is done, a picture that could not be made."""
    if path.suffix.lower() not in _FORMATS:
        raise Error(f"A picture's name must end in {', '.join(_FORMATS)}; {path.name!r} does not.")
    new_figure(1, 1)


def save(figure: "Figure", path: Path) -> list[str]:
    """Replace a file with the figure, and return what the user should know about it."""
    with files.replacing(path) as temporary, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=100)
    no_glyph = "The font lacks some characters of the names."
    notes = (str(warning.message) for warning in caught)
    return list(dict.fromkeys(no_glyph if "Glyph" in n else n for n in notes))


def new_figure(width: float, height: float) -> "Figure":
    """A figure that belongs to no window, with its size in inches."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise Error("Plots need matplotlib: pip install 'lmomforge[plots]'.") from None
    return Figure(figsize=(width, height), layout="constrained")


def _axes(ax: "Axes | None") -> "Axes":
    return new_figure(8, 5.5).add_subplot() if ax is None else ax


def _finished(ax: "Axes", xlabel: str, ylabel: str, **legend: Any) -> "Axes":
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize="small", **legend)
    return ax


def _reined(limits: tuple[float, float], *kept: Any) -> tuple[float, float]:
    """Limits that stay near the values kept, so that one wild fit does not flatten the rest."""
    values = np.concatenate(kept)
    values = values[np.isfinite(values)]
    room = np.ptp(values) / 4 or np.inf
    return max(limits[0], values.min() - room), min(limits[1], values.max() + room)


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index % 10}", "linestyle": _DASHES[index % len(_DASHES)]}


def _labelled(fitted: Fitted) -> list[tuple[str, Distribution]]:
    pairs: list[tuple[Any, Any]]
    if isinstance(fitted, Mapping):
        pairs = list(fitted.items())
    else:
        members = fitted if isinstance(fitted, Sequence) else [fitted]
        pairs = [(getattr(member, "family", ""), member) for member in members]
    if not all(isinstance(member, Distribution) and not member.shape for _, member in pairs):
        raise Error("A plot takes single distributions, such as a fit's `distribution`.")
    return [(_literal(str(label)), member) for label, member in pairs]


def _literal(name: str) -> str:
    """A name that matplotlib shows as it is: not as mathematics, and not hidden from a legend."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 1] + "…"
    return (" " if name.startswith("_") else "") + name.replace("$", r"\$")


def _positions(x: Array) -> tuple[Array, Array]:
    """The points to draw and their probabilities. A large sample is thinned, but not its ends."""
    rank = np.arange(x.size)
    if x.size > _MOST_POINTS:
        tail = np.geomspace(1, x.size, _MOST_POINTS // 2).astype(int) - 1
        rank = np.union1d(tail, x.size - 1 - tail)
    return x[rank], (rank + 0.6) / (x.size + 0.2)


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
