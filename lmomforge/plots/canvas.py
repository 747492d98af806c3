"""Figures, files, styles and text, as all pictures have them."""

import textwrap
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lmomforge.core import files
from lmomforge.errors import Error

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARKERS = "s^DvP<>X"
_FORMATS = (".png", ".svg", ".pdf")
_DASHES = ("-", "--", "-.", ":")
_LONGEST_NAME = 40
_TITLE_WIDTH = 70


def check_target(path: Path) -> None:
    """Refuse, before any work is done, a picture that could not be made."""
    if path.suffix.lower() not in _FORMATS:
        raise Error(f"A picture's name must end in {', '.join(_FORMATS)}; {path.name!r} does not.")
    new_figure(1, 1)


def save(figure: "Figure", path: Path) -> list[str]:
    """Replace a file with the figure, and return what the user should know about it."""
    dots = 200 if max(figure.get_size_inches()) <= 8 else 100  # One panel may go to print.
    with files.replacing(path) as temporary, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=dots)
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


def axes_of(ax: "Axes | None") -> "Axes":
    """The Axes given, or those of a new figure."""
    return new_figure(8, 5.5).add_subplot() if ax is None else ax


def finished(ax: "Axes", xlabel: str, ylabel: str, title: str = "", /, **legend: Any) -> "Axes":
    """Add the labels, which are literal already; the user's title; a grid; and the legend."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if title:
        ax.set_title(heading(title))
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize="small", **legend)
    return ax


def logarithmic(ax: "Axes", which: str, low: float, high: float) -> None:
    """Make the axis "x" or "y" logarithmic between two limits, with plain numbers on it."""
    from matplotlib import ticker

    ax.set(**{f"{which}scale": "log"})
    ax.set(**{f"{which}lim": (low, high)})
    axis, decades = getattr(ax, f"{which}axis"), np.log10(high) - np.log10(low)
    if decades < 1:
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    elif decades < (3.5 if which == "y" else 2.5):
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(lambda x, _: f"{x:,.8g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def span(log: bool, everything: Any, kept: Any) -> tuple[float, float]:
    """Limits for all values, but near those kept, so that a wild fit does not flatten the rest."""
    with np.errstate(all="ignore"):
        every, near = (np.log10(np.hstack(v)) if log else np.hstack(v) for v in (everything, kept))
    every, near = every[np.isfinite(every)], near[np.isfinite(near)]
    if not near.size:
        raise Error("There is nothing above 0 to draw on a logarithmic axis.")
    room = np.ptp(near) / 4 or np.inf
    low = max(every.min(initial=near.min()), near.min() - room)
    high = min(every.max(initial=near.max()), near.max() + room)
    margin = (high - low) / 25 or abs(high) / 25 or 1
    low, high = low - margin, high + margin
    return (10 ** max(low, -300), 10 ** min(high, 300)) if log else (low, high)


def style(index: int) -> dict[str, Any]:
    """A curve's colour and dashes, so that it can be told apart in grey too."""
    return {"color": f"C{index % 10}", "linestyle": _DASHES[index % len(_DASHES)]}


def literal(name: str, longest: int = _LONGEST_NAME) -> str:
    """A name that matplotlib shows as it is: not as mathematics, and not hidden from a legend."""
    name = _shortened(name, longest)
    return (" " if name.startswith("_") else "") + name.replace("$", r"\$")


def heading(title: str) -> str:
    """A user's title, as literal text on up to a few lines."""
    return textwrap.fill(_shortened(title, 3 * _TITLE_WIDTH), _TITLE_WIDTH).replace("$", r"\$")


def quantity(label: str, unit: str) -> str:
    """An axis label, as literal text."""
    return literal(label, 60) + (f" ({literal(unit)})" if unit else "")


def _shortened(text: object, longest: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return text if len(text) <= longest else text[: longest - 1] + "…"
