"""Ranked fits as records, for JSON and CSV."""

import dataclasses
import math
from typing import Any

import numpy as np

from lmomforge.cli.ranking_text import MEASURES
from lmomforge.fitting.ranking import Candidate, Ranking


def as_json(rankings: dict[str, Ranking]) -> Any:
    """A record for each series."""
    return _strict([_series_record(name, ranking) for name, ranking in rankings.items()])


def _series_record(name: str, ranking: Ranking) -> dict[str, Any]:
    fits = [_record(place, candidate) for place, candidate in enumerate(ranking.fits, 1)]
    failures = [{"family": family, "reason": why} for family, why in ranking.failures.items()]
    return {"name": name, "n": ranking.data.size, "fits": fits, "failures": failures}


def _record(place: int, candidate: Candidate) -> dict[str, Any]:
    member, found = candidate.distribution, candidate.intervals
    return {
        "rank": place,
        "family": member.family,
        "root": candidate.root,
        "valid": candidate.valid,
        "parameters": member.parameters,
        "fixed": list(candidate.fixed),
        "free": candidate.free,
        "monotone": member.monotone,
        "preferred": member.preferred,
        "fold_probability": member.fold_probability,
        "goodness": dataclasses.asdict(candidate.goodness),
        "return_levels": candidate.return_levels,
        "intervals": found
        and {name: getattr(found, name) for name in ("parameters", "return_levels", "failed")},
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
        series = {"series": name, "n": ranking.data.size}
        rows += (series | _cells(place, c) for place, c in enumerate(ranking.fits, 1))
        rows += (series | {"family": f, "note": why} for f, why in ranking.failures.items())
    columns = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    return sorted(columns, key=lambda column: column == "note"), rows


def _cells(place: int, candidate: Candidate) -> dict[str, Any]:
    record, found = _record(place, candidate), candidate.intervals
    cells = {name: record[name] for name in ("rank", "family", "root", "valid", "free")}
    renamed = {"p": "p_value", "s": "bilkova_s"}  # Parameters have names such as these.
    cells |= {renamed.get(n, n): record["goodness"][n] for n in (*MEASURES.values(), "outside")}
    cells |= {"fold_probability": record["fold_probability"], "note": "; ".join(candidate.notes)}
    cells |= {f"level_{t:.12g}": level for t, level in candidate.return_levels.items()}
    cells |= record["parameters"]
    if found:
        levels = {f"level_{t:.12g}": ends for t, ends in found.return_levels.items()}
        for name, (low, high) in (levels | found.parameters).items():
            cells |= {f"{name}_low": low, f"{name}_high": high}
    return cells
