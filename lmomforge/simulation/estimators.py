"""The built-in statistics of a study, for many samples at once.

No sum here is a matrix product, whose rounding may depend on the number of threads.
"""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmomforge.core.arguments import MAX_ORDER, WholeTrim, whole_number
from lmomforge.core.cumulants import cumulant
from lmomforge.core.results import Array
from lmomforge.errors import unknown
from lmomforge.samples import ranks

CONVENTIONAL = ("mean", "sd", "skew", "kurtosis", "gamma5", "gamma6")
CORRELATIONS = ("lcorrelation", "pearson", "spearman")


@dataclass(frozen=True)
class Statistic:
    """An L-moment or ratio ("l"), a conventional moment ("c"), or a correlation ("r")."""

    name: str
    kind: str
    order: int

    @classmethod
    def named(cls, name: str) -> "Statistic":
        """Read a name such as `tau3`, `skew` or `pearson`."""
        if name in CONVENTIONAL:
            return cls(name, "c", CONVENTIONAL.index(name) + 1)
        if name in CORRELATIONS:
            return cls(name, "r", 2)
        if name in ("lambda1", "lambda2"):
            return cls(name, "l", int(name[-1]))
        if match := re.fullmatch(r"tau([1-9][0-9]{0,8})", name):
            return cls(name, "l", whole_number("The order of tau", int(match[1]), 3, MAX_ORDER))
        known = ("lambda1", "lambda2", "tau3", "tau4", "tau5", "tau6", *CONVENTIONAL, *CORRELATIONS)
        raise unknown("statistic", name, known)

    def subjects(self, width: int) -> list[tuple[int, ...]]:
        """The margins, or the pairs of them, that it is computed for."""
        if self.kind == "r":
            return [(j, k) for j in range(width) for k in range(j + 1, width)]
        return [(j,) for j in range(width)]

    def least_size(self, trim: WholeTrim) -> int:
        """The smallest sample that it can be computed from."""
        return self.order + sum(trim) if self.kind == "l" else self.order


class Samples:
    """An array of margins by replications by observations. Callers silence NumPy's warnings."""

    def __init__(
        self, x: Array, wanted: Iterable[Statistic], trim: WholeTrim, estimator: str
    ) -> None:
        self._x, self._wanted, self._trim, self._estimator = x, list(wanted), trim, estimator
        self._n = x.shape[-1]

    def estimates(self) -> list[Array]:
        """For each statistic and each of its subjects, a value for each replication."""
        return [row for statistic in self._wanted for row in self._rows(statistic)]

    def _rows(self, statistic: Statistic) -> Any:
        order = statistic.order
        if statistic.kind == "r":
            return self._correlations(statistic)
        if statistic.kind == "l":
            return self._lambdas[order - 1] / (self._lambdas[1] if order > 2 else 1)
        if order == 1:
            return self._mean
        sd = np.sqrt(self._cumulant(2))
        return sd * self._unit if order == 2 else self._cumulant(order) / sd**order

    def _highest(self, kind: str) -> int:
        return max(statistic.order for statistic in self._wanted if statistic.kind == kind)

    @functools.cached_property
    def _lambdas(self) -> Array:
        ordered = np.sort(self._x)[..., self._trim[0] : self._n - self._trim[1]]
        middle = ordered[..., ordered.shape[-1] // 2].copy()
        ordered -= middle[..., None]
        weights = _weights(ordered.shape[-1], self._highest("l"), self._trim)
        lambdas = np.array([_dot(ordered, row) for row in weights])
        lambdas[0] += middle
        return lambdas

    @functools.cached_property
    def _mean(self) -> Array:
        return np.asarray(np.einsum("...i->...", self._x) / self._n)

    @functools.cached_property
    def _unit(self) -> Array:
        """The size of each sample's deviations, so that their powers stay within the doubles."""
        total = np.einsum("...i->...", abs(self._x - self._mean[..., None]))
        return np.where(total > 0, total, 1)

    @functools.cached_property
    def _centred(self) -> Array:
        centred = self._x - self._mean[..., None]
        centred /= self._unit[..., None]
        return centred

    @functools.cached_property
    def _central(self) -> dict[int, Array]:
        powers, highest = {1: self._centred}, self._highest("c")
        for r in range(2, (highest + 1) // 2 + 1):
            powers[r] = powers[r - 1] * powers[1]
        return {
            r: _dot(powers[r // 2], powers[r - r // 2]) / self._n for r in range(2, highest + 1)
        }

    def _cumulant(self, r: int) -> Array:
        """Fisher's k-statistic, or the cumulant of the sample itself, which is its limit in n."""
        h = 1 / self._n if self._estimator == "k" else 0.0
        return np.asarray(cumulant(self._central, r, h))

    @functools.cached_property
    def _ranks(self) -> Array:
        """Ranks less their mean. The margins are continuous, so ties are not looked for."""
        order, centred = np.argsort(self._x), np.empty(self._x.shape)
        order += np.arange(0, order.size, self._n).reshape(*order.shape[:-1], 1)
        centred.reshape(-1)[order] = np.arange(self._n) - (self._n - 1) / 2
        return centred

    def _correlations(self, statistic: Statistic) -> list[Array]:
        left = self._ranks if statistic.name == "spearman" else self._centred
        right = self._centred if statistic.name == "pearson" else self._ranks
        own = _dot(left, right)
        rows: list[Array] = []
        for j in range(len(left) - 1):
            unit = own[j] if statistic.name == "lcorrelation" else np.sqrt(own[j] * own[j + 1 :])
            rows.extend(_dot(left[j], right[j + 1 :]) / unit)
        return rows


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", first, second))


@functools.lru_cache(maxsize=4)
def _weights(size: int, order: int, trim: WholeTrim) -> Array:
    if ranks.stable(size, order):
        return np.array(list(ranks.wide_weights(size, order, trim)), dtype=float)
    exact = ranks.exact_weights(size, order, trim)
    return np.array([integers / below for integers, below in exact], dtype=float)
