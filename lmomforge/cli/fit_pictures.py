"""Ranked fits as a picture."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from lmomforge.cli import pictures
from lmomforge.errors import Error
from lmomforge.fitting.ranking import Ranking, Request

_MOST_SERIES = 40
_MOST_FITS = 4

options = pictures.picture_options("the best fits", ["density", "qq", "levels", "ratios"], True)


def check_count(count: int) -> None:
    """Refuse more series than a picture holds."""
    if count > _MOST_SERIES:
        raise Error(
            f"--plot draws at most {_MOST_SERIES} series, not {count:,}."
            " `lmomforge diagram` draws any number."
        )


def write(
    path: Path, rankings: Mapping[str, Ranking], request: Request, look: dict[str, Any], column: str
) -> None:
    """Draw each series' best few fits, each distribution once, with a band for the first."""
    from lmomforge.plots import sheets

    source = click.get_current_context().get_parameter_source("rate")
    rate = None if source is click.core.ParameterSource.DEFAULT else request.rate
    series = []
    for name, ranking in rankings.items():
        if not (best := [candidate for candidate in ranking.fits if not candidate.is_repeat]):
            continue
        fits = {c.label if c.valid else f"{c.label} (not valid)": c.fit for c in best[:_MOST_FITS]}
        band = None
        if best[0].intervals and request.replications:
            # The same seed, so the band passes through the ends that are printed.
            band = best[0].fit.bootstrap(
                request.replications,
                request.level,
                periods=sheets.band_periods(best[0].fit, request.periods, rate, request.minima),
                rng=request.seed,
                method=request.interval_method,
                rate=request.rate,
                minima=request.minima,
            )
        series.append(sheets.Series(name, fits, request.periods, band))
    chosen = replace(sheets.Look(**look), label=look["label"] or column)
    pictures.write(sheets.of_fits(series, chosen, rate, request.minima), path)
