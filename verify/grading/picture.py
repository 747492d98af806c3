"""A map of correct digits over the parameters."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from lmomforge import plots
from lmomforge.verify.grading.marks import INACCURATE, MISSING, NO_MOMENT, Mark
from lmomforge.verify.grading.report import Report, fewest, grouped, name_of
from lmomforge.verify.grading.truth import DOUBLE_DIGITS

_STYLES = {
    "passed": {"marker": "o", "edgecolors": "0.4", "linewidths": 0.4},
    "too few digits, or no number": {"marker": "s", "edgecolors": "red", "linewidths": 1},
}
_GHOST = "a number where no moment exists"
_MOST_TICKS = 5


def draw(report: Report, path: Path) -> list[str]:
    """Write the picture, and return what the user should know about it."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    panels = [
        (title, marks, names)
        for title, marks in grouped(report.marks, _title).items()
        for names in _views(marks)
    ]
    columns = min(len(panels), max(3, math.isqrt(len(panels))))
    rows = math.ceil(len(panels) / columns)
    figure = plots.new_figure(max(4.4 * columns + 1, 7.5), 3.6 * rows + 1)
    top = max(DOUBLE_DIGITS, *(mark.digits or 0 for mark in report.marks))
    colours = ScalarMappable(Normalize(0, top), "viridis")
    keys: dict[str, Any] = {}
    for index, (title, marks, names) in enumerate(panels, 1):
        ax = figure.add_subplot(rows, columns, index, title=title)
        _panel(ax, marks, names, colours)
        if len(names) < 2:
            ax.set(ylabel="correct digits", ylim=(-0.05 * top, 1.05 * top))
            ax.axhline(report.digits, color="0.5", linestyle="--", linewidth=0.8, zorder=0.9)
        keys |= {label: key for key, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    label = "fewest correct digits, over quantities and trims"
    figure.colorbar(colours, ax=figure.axes, label=label, shrink=min(1, 1.5 / rows))
    figure.legend([*keys.values()], [*keys], loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(f"{report.failed} of {report.rows} rows failed at {report.digits} digits")
    return plots.save(figure, path)


def _title(mark: Mark) -> str:
    return f"{mark.family}, fitted" if "lambda2" in mark.parameters else mark.family


def _views(marks: list[Mark]) -> list[tuple[str, ...]]:
    """The parameters on the axes of each panel: those that vary, two at a time."""
    names = dict.fromkeys(name for mark in marks for name in mark.parameters)
    varying = [name for name in names if len({_coordinate(mark, name) for mark in marks}) > 1]
    return [tuple(varying[i : i + 2]) for i in range(0, len(varying), 2)] or [()]


def _coordinate(mark: Mark, name: str) -> float:
    return mark.parameters.get(name, float(name == "scale"))


def _panel(ax: Any, marks: list[Mark], names: tuple[str, ...], colours: Any) -> None:
    def place(mark: Mark) -> tuple[Any, ...]:
        return tuple(_coordinate(mark, name) for name in names) or (name_of(mark),)

    if not names:
        ax.xaxis.update_units(list(map(name_of, marks)))  # in their order, not by digits
    passed, failed = _STYLES
    dots: dict[str, list[tuple[Any, ...]]] = {passed: [], failed: [], _GHOST: []}
    for where, group in grouped(marks, place).items():
        digits = fewest(mark for mark in group if mark.verdict != NO_MOMENT)
        verdicts = {mark.verdict for mark in group}
        if digits is not None:
            kind = failed if verdicts & {INACCURATE, MISSING} else passed
            dots[kind].append((*(*where, digits)[:2], digits))
        if NO_MOMENT in verdicts:
            dots[_GHOST].append((*(*where, 0)[:2], 0))
    for label, found in dots.items():
        if found:
            x, y, shades = zip(*sorted(found, key=lambda dot: -dot[2]), strict=True)
            if label == _GHOST:
                ax.scatter(x, y, 110, "red", marker="x", linewidths=1.2, label=label)
            else:
                ax.scatter(x, y, 45, colours.to_rgba(shades), label=label, **_STYLES[label])
    for letter, name in zip("xy", names, strict=False):
        _scale(ax, letter, name, np.array([_coordinate(mark, name) for mark in marks]))
    ax.grid(color="0.92")
    ax.set_axisbelow(True)


def _scale(ax: Any, letter: str, name: str, values: Any) -> None:
    """Hard points span many decades, often on both sides of 0."""
    sizes = np.abs(values[values != 0])
    ax.set(**{f"{letter}label": name})
    if sizes.max() < 100 * sizes.min():
        return
    set_scale = getattr(ax, f"set_{letter}scale")
    if values.min() > 0:
        set_scale("log")
    else:
        low, high = math.floor(math.log10(sizes.min())), math.floor(math.log10(sizes.max()))
        set_scale("symlog", linthresh=10.0**low, linscale=2)
        signs = [sign for sign in (-1, 1) if (sign * values > 0).any()]
        step = math.ceil((high - low + 1) * len(signs) / _MOST_TICKS)
        powers = [10.0**power for power in range(low + 1, high + 1) if power % step == 0]
        ticks = [sign * power for sign in signs for power in powers]
        ticks = [tick for tick in ticks if values.min() <= tick <= values.max()]
        if values.max() >= 0:
            ticks.append(0)
        getattr(ax, f"{letter}axis").set_ticks(ticks, minor=False)
    ax.minorticks_off()
    ax.tick_params(letter, labelsize="small")
    ax.autoscale()
