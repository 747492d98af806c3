"""The L-moment ratio diagram: tau4 against tau3, or for symmetric members tau6 against tau4."""

import contextlib
import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from lmomforge import catalogue
from lmomforge.core.arguments import MAX_NUMERIC_TRIM, Trim, TrimLike, as_trim, show_trim
from lmomforge.core.results import Array
from lmomforge.core.sources import FamilyLike, Source
from lmomforge.errors import Error
from lmomforge.fitting.goodness import ordered
from lmomforge.plots import canvas
from lmomforge.regional import RegionalAnalysis
from lmomforge.samples import sample_lmoments
from lmomforge.solving.regions import region

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Point = tuple[float, float]

_USUAL = ("burr12", "dagum", "gev", "glo", "gpd", "lognormal", "pe3")
_USUAL_POINTS = ("normal", "logistic", "gumbel", "exponential", "uniform", "cauchy")
_USUAL_SYMMETRIC = ("power_normal", "power_logistic", "gld", "student_t", "tukey_hh", "kappa")
_SYMMETRIC_POINTS = ("normal", "logistic", "laplace", "uniform", "cauchy")
_MOST_NAMES = 20
_LEGEND_ROWS = 26


def diagram(
    samples: Any = None,
    families: FamilyLike | Sequence[FamilyLike] | None = None,
    trim: TrimLike = (0, 0),
    ax: "Axes | None" = None,
    *,
    average: bool = True,
    symmetric: bool = False,
    title: str = "",
) -> "Axes":
    """Draw the L-moment ratio diagram: families, the bound on all distributions, and samples.

    `samples` is one series, a dict from names to series, or a regional analysis. Several series are
    drawn with their `average`, weighted by length. By default the families are the usual ones that
    have L-moments at this trim, or those of the analysis. Only monotone members count.

    `symmetric` draws tau6 against tau4, for the families' symmetric members.
    """
    trim = as_trim(trim, MAX_NUMERIC_TRIM)
    usual: list[Any] = [*_USUAL, *_USUAL_POINTS]
    if symmetric:
        usual = [*_USUAL_SYMMETRIC, *_SYMMETRIC_POINTS]
    if isinstance(samples, RegionalAnalysis):
        if any(trim) or symmetric:
            raise Error("A regional analysis has only the untrimmed t3 and t4 to draw.")
        points, fits = Points.of_region(samples, "t4"), samples.distributions
        usual = [fits[name].family for name in dict.fromkeys([samples.best, *fits])]
    else:
        if samples is not None and not hasattr(samples, "keys"):
            samples = {"sample": samples}
        points = Points.of_series({} if samples is None else samples, trim, symmetric)
    if not average:
        points.average = None
    if isinstance(families, str | os.PathLike | Source):
        families = [families]
    if families is None:
        styles = drawable(usual, trim, symmetric)
    else:
        styles = {family: families.index(family) for family in families}
    return draw(canvas.axes_of(ax), points, styles, trim, symmetric, title)


@dataclass
class Points:
    """Samples' places on a diagram, by name."""

    places: dict[str, Point]
    average: Point | None = None
    discordant: list[str] = field(default_factory=list)
    are_sites: bool = False

    @classmethod
    def of_series(cls, series: Mapping[Any, Any], trim: Trim, symmetric: bool) -> "Points":
        """From observations."""
        named = {str(name): ordered(x) for name, x in series.items()}
        found = cls({name: ratios_of(x, trim, symmetric) for name, x in named.items()})
        if len(named) > 1:
            lengths = [x.size for x in named.values()]
            found.average = tuple(np.average(list(found.places.values()), 0, lengths).tolist())
        return found

    @classmethod
    def of_region(cls, analysis: RegionalAnalysis, ratio: str) -> "Points":
        """A ratio against t3, at each site."""
        average: Any = (analysis.average["t3"], analysis.average[ratio])
        places = {site["name"]: (site["t3"], site[ratio]) for site in analysis.sites}
        return cls(places, average, [s["name"] for s in analysis.sites if s["discordant"]], True)

    def draw(self, ax: "Axes") -> None:
        """Add them to a diagram."""
        x, y = np.array(list(self.places.values())).T
        dots: dict[str, Any] = {"color": "black", "mec": "white", "zorder": 4}
        if len(self.places) == 1:
            ax.plot(x, y, "o", ms=7, label=canvas.literal(next(iter(self.places))), **dots)
        elif self.are_sites or len(self.places) > _MOST_NAMES:
            label = "sites" if self.are_sites else "samples"
            ax.plot(x, y, "o", ms=7 if x.size < 200 else 4, label=label, **dots)
        else:
            # Names would run into each other, so the points are numbered.
            ax.plot(x, y, "o", ms=13, label="_numbered", **dots)
            for number, (name, point) in enumerate(self.places.items(), 1):
                ax.text(*point, str(number), c="white", size=7, ha="center", va="center", zorder=5)
                ax.plot([], [], " ", label=f"{number}: {canvas.literal(name)}")
        if self.discordant:
            x, y = np.array([self.places[name] for name in self.discordant]).T
            ax.plot(x, y, "o", ms=12, mfc="none", mec="crimson", zorder=4, label="discordant")
        for name in self.discordant if len(self.discordant) <= 6 else ():
            look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 8}
            ax.annotate(canvas.literal(name, 24), self.places[name], (0, 9), **look)
        if self.average:
            label = "average, weighted by n"
            ax.plot(*self.average, "*", ms=15, mfc="gold", mec="black", zorder=6, label=label)


def ratios_of(x: Array, trim: Trim, symmetric: bool = False, weights: Any = None) -> Point:
    """A sample's place."""
    across, up = (4, 6) if symmetric else (3, 4)
    moments = sample_lmoments(x, order=up, trim=trim, weights=weights)
    return moments.tau(across), moments.tau(up)


def drawable(families: Iterable[Any], trim: Trim, symmetric: bool = False) -> dict[Any, int]:
    """Those of the families that have a place at this trim, each with its position in the list."""
    kept: dict[Any, int] = {}
    for index, family in enumerate(families):
        with contextlib.suppress(Error):
            _outline(family, trim, symmetric)
            kept.setdefault(family, index)
    return kept


def draw(
    ax: "Axes",
    points: Points,
    families: Mapping[Any, int],
    trim: Trim,
    symmetric: bool = False,
    title: str = "",
) -> "Axes":
    """The whole diagram. `families` has the number of each one's style."""
    markers = itertools.cycle(canvas.MARKERS)
    for family, index in families.items():
        style, label = canvas.style(index), canvas.literal(str(family))
        x, lower, upper = _outline(family, trim, symmetric)
        thin = np.array_equal(lower, upper, equal_nan=True)
        if x.size == 1 and thin:
            marker = next(markers)
            ax.plot(x, lower, marker, color=style["color"], mec="0.2", zorder=3, label=label)
        elif x.size == 1:
            ax.plot(x[[0, 0]], [lower[0], upper[0]], label=label, **style)
        elif thin:
            ax.plot(x, lower, label=label, **style)
        else:
            edge, cubics = style["color"], catalogue.formulas(family).code.monomials
            label = f"{label}, cubics" if cubics and not symmetric else label
            ax.fill_between(x, lower, upper, fc=(edge, 0.15), ec=edge, lw=0.7, label=label)
    x, y = _bound(trim, symmetric)
    label = f"all {'symmetric ' * symmetric}distributions"
    ax.fill(x, y, fill=False, edgecolor="0.35", linewidth=1, label=label)
    left, right, bottom, top = x.min(), x.max(), y.min(), y.max()
    if points.places:
        points.draw(ax)
        x, y = np.array(list(points.places.values())).T
        left, right = min(x.min(), 0) - 0.15, max(x.max(), 0) + 0.2
        bottom, top = min(y.min(), 0) - 0.05, max(y.max(), 0.2) + 0.15
        if points.are_sites:
            left, right, bottom, top = (
                x.min() - 0.07,
                x.max() + 0.07,
                y.min() - 0.05,
                y.max() + 0.05,
            )
    ax.set(xlim=(left - 0.02, right + 0.02), ylim=(bottom - 0.02, top + 0.02))
    kind, suffix = ("TL", f", trim {show_trim(trim, ',')}") if any(trim) else ("L", "")
    names = [f"{kind}-skew τ₃", f"{kind}-kurtosis τ₄", "τ₆"][symmetric:]
    columns = math.ceil(len(ax.get_legend_handles_labels()[1]) / _LEGEND_ROWS)
    outside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
    return canvas.finished(ax, names[0] + suffix, names[1], title, ncols=columns, **outside)


def _outline(family: FamilyLike, trim: Trim, symmetric: bool) -> tuple[Array, ...]:
    return astuple(region(family, trim, symmetric=True) if symmetric else region(family, trim))


def _bound(trim: Trim, symmetric: bool) -> tuple[Array, Array]:
    """The ratios of two-point distributions. Those of all others lie in the hull of this arc.

    L-moments are linear in the quantile function, which is a mixture of steps. For a step at p, the
    gap between order statistics i and i + 1 of m is on average C(m, i) p^i (1 - p)^(m - i). A
    symmetric quantile function is a mixture of pairs of steps, at p and 1 - p.
    """
    s, t = map(float, trim)

    def reduced(r: int, p: Array) -> Any:
        """lambda_r over C(s + t + 2, t + 1) p^(s + 1) (1 - p)^(t + 1)."""
        counts = (
            math.comb(r - 2, j)
            * special.poch(s + t + 3, r - 2)
            / (special.poch(t + 2, j) * special.poch(s + 2, r - 2 - j))
            for j in range(r - 1)
        )
        return sum(c / r * p ** (r - 2 - j) * (p - 1) ** j for j, c in enumerate(counts))

    if not symmetric:
        p = np.linspace(0, 1, 201)
        return reduced(3, p) / reduced(2, p), reduced(4, p) / reduced(2, p)
    p = np.linspace(1e-12, 0.5, 201)
    share = special.expit((s - t) * special.logit(p))
    l2, l4, l6 = (share * reduced(r, p) + (1 - share) * reduced(r, 1 - p) for r in (2, 4, 6))
    return l4 / l2, l6 / l2
