"""A fit as the columns of a table, with a row for each series."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lmomforge.errors import Error
from lmomforge.fitting.measures import MEASURES

if TYPE_CHECKING:
    from lmomforge.fitting.fitted import Fit

_RENAMED = {"p": "p_value", "s": "absolute_difference"}
"""Parameters have names such as these."""


def columns(
    fit: "Fit",
    periods: list[float],
    rate: float,
    minima: bool,
    goodness: bool,
    replications: int | None,
    level: float,
    rng: Any,
) -> dict[str, Any]:
    """The parameters, and then the rest, by name. A parameter keeps its name against the rest."""
    rest = {"zero_probability": fit.model.zero_probability} if fit._treatment.zeros else {}
    rest |= {f"level_{t:.12g}": fit.return_level(t, rate, minima) for t in periods}
    if replications is not None:
        found = fit.bootstrap(replications, level, periods, rng, rate=rate, minima=minima)
        levels = {f"level_{t:.12g}": ends for t, ends in found.return_levels.items()}
        for name, (low, high) in (levels | found.parameters).items():
            rest |= {f"{name}_low": low, f"{name}_high": high}
        rest["interval_note"] = found.note
    if goodness:
        measures = fit.goodness()
        rest |= {_RENAMED.get(name, name): getattr(measures, name) for name in MEASURES}
    rest["reason"] = fit.reasons
    parameters = fit.distribution.parameters
    return parameters | {name: value for name, value in rest.items() if name not in parameters}


def as_frame(named: dict[str, Any], shape: tuple[int, ...], labels: Any) -> Any:
    """The columns as a DataFrame."""
    try:
        import pandas as pd
    except ImportError:
        raise Error("to_frame needs pandas: pip install pandas.") from None
    if len(shape) > 1:
        labels = pd.MultiIndex.from_product([range(size) for size in shape])
    elif isinstance(labels, list):
        labels = pd.Index(labels)
    flat = {name: np.ravel(np.nan if value is None else value) for name, value in named.items()}
    return pd.DataFrame(flat, index=labels)
