"""From the replications of a statistic to a row of results."""

import functools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lmomforge import exact
from lmomforge.core.arguments import WholeTrim
from lmomforge.core.results import Array
from lmomforge.correlation import implied
from lmomforge.correlation.joint import Joint
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, UndecidedError
from lmomforge.simulation.bootstrap import Summary, bootstraps
from lmomforge.simulation.estimators import Statistic

_ROUNDING = 1e-12
_VALUES_AT_ONCE, _ROWS_AT_ONCE = 2**17, 128


class Parameters:
    """What the statistics estimate."""

    def __init__(self, joint: Joint, trim: WholeTrim) -> None:
        self._joint, self._trim = joint, trim
        self._relations: dict[str, implied.Relation | None] = {}
        self._moments = functools.cache(lambda j: joint.margins[j].moments())
        self._toward: dict[tuple[str, int], Array] = {}

    def of(self, statistic: Statistic, subject: tuple[int, ...]) -> float:
        """Raises if the population has no such thing."""
        margin, order = self._joint.margins[subject[0]], statistic.order
        if statistic.kind == "r":
            return self._correlation(statistic.name, *subject)
        if statistic.kind == "l":
            found = margin.lmoments(order, self._trim)
            return float(found.tau(order) if order > 2 else found.lambdas[-1])
        if order <= 4:
            return float(getattr(self._moments(subject[0]), statistic.name))
        return _higher_cumulant(margin, order)

    def _correlation(self, kind: str, j: int, k: int) -> float:
        margins, r = self._joint.margins, self._joint.intermediate[j, k]
        if kind not in self._relations:
            try:
                self._relations[kind] = self._joint._relation(kind)
            except Error:  # Some margin lacks the moment, but this pair may have it.
                self._relations[kind] = None
        if found := self._relations[kind]:
            if (kind, j) not in self._toward:
                others = np.arange(j + 1, len(margins))
                row = self._joint.intermediate[j, others]
                self._toward[kind, j] = implied.where_good(found, j, others, row)
            value = float(self._toward[kind, j][k - j - 1])
            return implied.checked(found, j, k, r) if np.isnan(value) else value
        try:
            return implied.implied(kind, margins[j], margins[k], r)
        except Error as error:
            # Its numbers are those within the pair.
            raise Error(re.sub(r"^Margin [12] cannot have [^.]*\. ", "", str(error))) from None


def _higher_cumulant(margin: Distribution, order: int) -> float:
    names = [f"central{r}" for r in range(2, order + 1)]
    shapes = margin.parameters | {"scale": 1}
    found = exact.reference_values(margin._source, shapes, order, 0, 17, names)
    if "undecided" in found.values():
        raise UndecidedError("No digit of its central moments is certain.")
    m: dict[int, float] = {
        r: float(found[f"central{r}"]) / float(found["central2"]) ** (r / 2)
        for r in range(2, order + 1)
    }
    return m[5] - 10 * m[3] if order == 5 else m[6] - 15 * m[4] - 10 * m[3] ** 2 + 30


def averaged(values: Array, is_correlation: bool) -> tuple[Array, bool]:
    """The finite values on the scale in which they are averaged, and whether that is Fisher's z."""
    if not (largest := abs(values).max(initial=0)) < np.inf:
        return averaged(values[np.isfinite(values)], is_correlation)
    fisher = is_correlation and bool(largest < 1 - _ROUNDING)
    return np.arctanh(values) if fisher else values, fisher


def summarise(
    table: Array, are_correlations: Sequence[bool], truths: Sequence[float | None]
) -> Iterator[dict[str, Any]]:
    """The figures of each row. The standard error stays in Fisher's z, as in the papers."""
    step = int(np.clip(_VALUES_AT_ONCE // table.shape[1], 1, _ROWS_AT_ONCE))
    for start in range(0, len(table), step):
        rows = range(start, min(start + step, len(table)))
        kept = {i: averaged(table[i], are_correlations[i]) for i in rows}
        found: dict[int, Summary] = {}
        for size in {values.size for values, _ in kept.values()} - {0, 1}:
            alike = {i: values for i, (values, _) in kept.items() if values.size == size}
            found |= zip(alike, bootstraps(np.array(list(alike.values()))), strict=True)
        yield from (_figures(*kept[i], found.get(i), truths[i]) for i in rows)


def _figures(
    kept: Array, fisher: bool, found: Summary | None, truth: float | None
) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys((*Summary._fields, "relative_bias", "biased"))
    if found:
        if fisher:
            found = Summary._make([*np.tanh(found[:3]).tolist(), found.standard_error])
        row |= found._asdict()
        # A parameter that was solved to be 0 is left with a rounding error.
        if truth is not None and abs(truth) < 1e-9 and abs(truth) < 1e-9 * np.ptp(kept):
            truth = 0.0
        if truth is not None:
            slack = _ROUNDING * abs(truth)
            row["biased"] = not found.low - slack <= truth <= found.high + slack
            row["relative_bias"] = 100 * (found.estimate - truth) / truth if truth else None
    return {"parameter": truth} | row | {"fisher": fisher, "replications": kept.size}
