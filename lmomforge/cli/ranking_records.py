"""Ranked fits as records, for JSON and CSV."""

import dataclasses
import math
from typing import Any

import numpy as np

from lmomforge.cli.ranking_text import MEASURES
from lmomforge.fitting.observations import Treatment
from lmomforge.fitting.ranking import RULE, Candidate, Ranking, Request

_LAST = ("aic", "ratio_distance", "gini", "log", "zero_probability")
"""The columns that follow the parameters. A parameter with such a name takes its column."""


def of_request(request: Request, treatment: Treatment, weights: str | None) -> Any:
    """What was asked, for JSON."""
    is_censored = treatment.is_censored
    record = {
        "method": request.method,
        "trim": request.trim,
        "nearest": request.nearest,
        "ranking": RULE,
        "log": treatment.log,
        "weights": weights,
        "zeros": "mass" if treatment.zeros else None,
        "censored": (treatment.low, treatment.high) if is_censored else None,
        "pwm_type": treatment.pwm_type if is_censored else None,
        "rate": request.rate,
        "minima": request.minima,
    }
    return _strict(record)


def as_json(rankings: dict[str, Ranking]) -> Any:
    """A record for each series."""
    return _strict([_series_record(name, ranking) for name, ranking in rankings.items()])


def _series_record(name: str, ranking: Ranking) -> dict[str, Any]:
    fits = [_record(place, candidate) for place, candidate in enumerate(ranking.fits, 1)]
    failures = [{"family": family, "reason": why} for family, why in ranking.failures.items()]
    seen = ranking.observations
    return {
        "name": name,
        "n": seen.values.size,
        "effective_n": seen.effective_size,
        "zero_probability": seen.zero_probability,
        "censored_counts": seen.censored_counts,
        "fits": fits,
        "failures": failures,
    }


def _record(place: int, candidate: Candidate) -> dict[str, Any]:
    member, found, errors = candidate.distribution, candidate.intervals, candidate.standard_errors
    return {
        "rank": place,
        "family": member.family,
        "log": candidate.fit.model.log,
        "root": candidate.root,
        "valid": candidate.valid,
        "parameters": member.parameters,
        "fixed": list(candidate.fit.fixed),
        "free": candidate.fit.free,
        "trim": candidate.fit.trim,
        "moved": {name: had for name, (_, had) in candidate.fit.moved.items()},
        "monotone": member.monotone,
        "preferred": member.preferred,
        "fold_probability": member.fold_probability,
        "goodness": dataclasses.asdict(candidate.goodness),
        "return_levels": candidate.return_levels,
        "gini": candidate.gini,
        "intervals": found and dataclasses.asdict(found),
        "standard_errors": errors
        and {"parameters": errors.parameters, "return_levels": errors.return_levels},
        "why_no_standard_errors": candidate.why_no_standard_errors,
        "notes": candidate.notes,
    }


def _strict(value: Any) -> Any:
    """The same for JSON, which has no infinity: null stands for it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {k if isinstance(k, str) else f"{k:.12g}": _strict(v) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_rows(rankings: dict[str, Ranking]) -> tuple[list[str], list[dict[str, Any]]]:
    """The columns, and a row for each fit or failure."""
    rows: list[dict[str, Any]] = []
    for name, ranking in rankings.items():
        series = {"series": name, "n": ranking.observations.values.size}
        rows += (series | _cells(place, c) for place, c in enumerate(ranking.fits, 1))
        rows += (series | {"family": f, "note": why} for f, why in ranking.failures.items())
    columns = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    return sorted(columns, key=lambda column: (column in _LAST, column == "note")), rows


def _cells(place: int, candidate: Candidate) -> dict[str, Any]:
    record, found = _record(place, candidate), candidate.intervals
    cells = {name: record[name] for name in ("rank", "family", "root", "valid", "free")}
    renamed = {"p": "p_value", "s": "bilkova_s"}  # Parameters have names such as these.
    measures = [name for name in (*MEASURES.values(), "outside") if name not in _LAST]
    cells |= {renamed.get(n, n): record["goodness"][n] for n in measures}
    cells |= {"fold_probability": record["fold_probability"], "note": "; ".join(candidate.notes)}
    cells |= {f"level_{t:.12g}": level for t, level in candidate.return_levels.items()}
    cells |= record["parameters"]
    if found:
        levels = {f"level_{t:.12g}": ends for t, ends in found.return_levels.items()}
        for name, (low, high) in (levels | found.parameters).items():
            cells |= {f"{name}_low": low, f"{name}_high": high}
        cells |= {f"interval_{name}": getattr(found, name) for name in ("level", "method", "note")}
    for key, error in (candidate.standard_errors or {}).items():
        cells[f"{key}_se" if isinstance(key, str) else f"level_{key:.12g}_se"] = error
    if why := candidate.why_no_standard_errors:
        cells["note"] = "; ".join([*candidate.notes, f"no standard errors: {why}"])
    model = candidate.fit.model
    known = record | record["goodness"] | {"zero_probability": model.zero_probability}
    return cells | {name: known[name] for name in _LAST if name not in cells}
