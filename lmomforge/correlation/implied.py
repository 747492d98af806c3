"""The correlation that two transformed normal variables have, given that of the normals, r."""

import functools
from collections.abc import Sequence
from types import ModuleType
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lmomforge.catalogue.levels import level_at, level_of_normal
from lmomforge.core.results import Array
from lmomforge.distributions import integration
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, UndecidedError

KINDS = ("lcorrelation", "pearson", "spearman")
Indices = NDArray[np.intp]
_TERMS = 400
_EDGES = np.arange(-100, 101) / 2
_NEGLIGIBLE_FOLD = 1e-11


class Relation(Protocol):
    """One kind of correlation between any pairs of some margins."""

    def __call__(self, r: Array, first: Indices, second: Indices) -> Array:
        """The correlations, for arrays of one length."""

    def error(self, r: Array, first: Indices, second: Indices) -> Array:
        """A bound on their errors."""


def relation(kind: str, margins: Sequence[Distribution]) -> Relation:
    """Prepare the margins. Raises if one lacks the moment that this kind of correlation needs."""
    prepare: Any = {"lcorrelation": _Weights, "pearson": _Hermite, "spearman": _Ranks}[kind]
    prepared = []
    for number, margin in enumerate(margins, 1):
        try:
            prepared.append(prepare.of(margin))
        except Error as error:
            needs = {"lcorrelation": "an L-correlation", "pearson": "a Pearson correlation"}
            what = needs.get(kind, "a Spearman correlation")
            raise type(error)(f"Margin {number} cannot have {what}. {error}") from None
    found: Relation = prepare(prepared)
    return found


def implied(kind: str, first: Distribution, second: Distribution, r: float) -> float:
    """One correlation. An L-correlation is of `first` toward `second`, and ignores the second."""
    return checked(relation(kind, [first, first if kind == "lcorrelation" else second]), 0, 1, r)


def checked(found: Relation, first: int, second: int, r: float) -> float:
    """The correlation of two prepared margins, if it is good to 1e-10."""
    value = where_good(found, first, np.array([second]), np.array([float(r)]))[0]
    if np.isnan(value):
        raise UndecidedError(f"The correlation at r = {r} cannot be computed to 1e-10.")
    return float(value)


def where_good(found: Relation, first: int, others: Indices, r: Array) -> Array:
    """The correlations of one prepared margin with others, or NaN where not good to 1e-10."""
    pairs = np.clip(r, -1, 1), np.full(r.size, first), others
    return np.where((abs(r) <= 1) & ~(found.error(*pairs) > 1e-10), found(*pairs), np.nan)


def _generated() -> ModuleType:
    from lmomforge.generated import _correlation

    return _correlation


def _standard(margin: Distribution) -> Distribution:
    return Distribution(margin._source, **margin.parameters | {"loc": 0, "scale": 1})


def _weighted(margin: Distribution, z: Array, log_weight: Array, unit: float) -> Array:
    """Q less its median at the level Phi(z), over `unit`, times exp(log_weight)."""
    if not 1e-300 < unit < 1e300:
        raise Error(f"Its spread at scale 1 is {unit:.3g}, and must be a positive double.")
    members = margin._members
    with np.errstate(all="ignore"):
        factor, exponent = members.deviations(level_of_normal(members.variable, z))
        return np.ravel(factor * np.exp(exponent + log_weight - np.log(unit)))


class _Weights:
    """The L-correlation is a single integral, of the first margin alone against a weight."""

    _STEP = 1 / 32

    def __init__(self, rules: list[Array]) -> None:
        most = max(rule.shape[1] for rule in rules)
        padded = [np.pad(rule, ((0, 0), (0, most - rule.shape[1]))) for rule in rules]
        self._z, self._terms = np.stack(padded, axis=1)
        if (self._z == self._z[0]).all():
            self._z = self._z[:1]

    @classmethod
    def of(cls, margin: Distribution) -> Array:
        """Values of z, and under them the terms that the weight there multiplies."""
        spread = float(_standard(margin).lmoments(2).lambdas[1])
        if margin._formulas.code.density:
            # Its Q may have kinks and steps anywhere, which even steps would not resolve.
            z, weights = _gauss_rule(_edges(margin))
            log_weights = np.log(weights / np.sqrt(2 * np.pi)) - z * z / 2
            terms = _weighted(margin, z, log_weights, spread)
            return np.array([z, terms])[:, ~(abs(terms) < 1e-18)]
        grid = integration.rule("z", cls._STEP)
        terms = _weighted(margin, grid.at.base, grid.log_weight, spread)
        # The weight is odd in z, so the two halves of the rule fold into one.
        return np.array([grid.at.base.reshape(2, -1)[1], np.diff(terms.reshape(2, -1), axis=0)[0]])

    def _products(self, r: Array, first: Indices) -> Array:
        z = self._z if len(self._z) == 1 else self._z[first]
        return np.asarray(self._terms[first] * _generated().lcorrelation_weight(r[:, None], z))

    def __call__(self, r: Array, first: Indices, second: Indices) -> Array:
        return np.asarray(self._products(r, first).sum(axis=1))

    def error(self, r: Array, first: Indices, second: Indices) -> Array:
        return self._errors[first]

    @functools.cached_property
    def _errors(self) -> Array:
        """At r = 1 the integral is lambda2, which is known, and no other r is harder."""
        each = np.arange(len(self._terms))
        return np.asarray(abs(self(np.ones(each.size), each, each) - 1))


def _edges(margin: Distribution) -> tuple[float, ...]:
    """Panels of z that resolve the Hermite functions, and whatever a user's Q does."""
    with np.errstate(all="ignore"):
        bases, resolved = margin._members.landmarks()
    if not resolved:
        raise UndecidedError("Its quantile function has more narrow features than can be resolved.")
    nearer = level_at(margin._members.variable, -abs(bases[::2])).log_u
    return tuple(np.union1d(_EDGES, np.copysign(special.ndtri_exp(nearer), bases[::2])))


def _gauss_rule(edges: tuple[float, ...]) -> tuple[Array, Array]:
    """The nodes and weights of Gauss's rule on each panel."""
    nodes, weights = special.roots_legendre(24)
    halves = np.diff(edges)[:, None] / 2
    return np.ravel(np.array(edges[:-1])[:, None] + halves * (1 + nodes)), np.ravel(
        halves * weights
    )


@functools.lru_cache(maxsize=2)
def _hermite_rule(edges: tuple[float, ...]) -> tuple[Array, Array]:
    """The nodes of that rule, and the Hermite functions times its weights."""
    z, weights = _gauss_rule(edges)
    table = np.empty((_TERMS + 1, z.size))
    table[0] = weights * np.exp(-z * z / 4) / np.sqrt(2 * np.pi)
    table[1] = z * table[0]
    for n in range(1, _TERMS):
        table[n + 1] = (z * table[n] - np.sqrt(n) * table[n - 1]) / np.sqrt(n + 1)
    return z, table[1:]


class _Hermite:
    """Pearson's is the sum of a_n b_n r^n over the margins' Hermite coefficients (Mehler)."""

    def __init__(self, coefficients: list[Array]) -> None:
        self._coefficients = np.array(coefficients).T
        # Parseval: the squares of all the coefficients sum to 1.
        self._left = abs(1 - np.sum(self._coefficients**2, axis=0))
        used = np.flatnonzero(abs(self._coefficients).max(axis=1) > 1e-9)
        self._coefficients = self._coefficients[: used.max(initial=0) + 1]

    @staticmethod
    def of(margin: Distribution) -> Array:
        z, table = _hermite_rule(_edges(margin))
        terms = _weighted(margin, z, -z * z / 4, _standard(margin).moments().sd)
        counts = ~(abs(terms) < 1e-18)
        used = slice(np.argmax(counts), counts.size - np.argmax(counts[::-1]))
        return table[:, used] @ terms[used]

    def __call__(self, r: Array, first: Indices, second: Indices) -> Array:
        products = self._coefficients[:, first] * self._coefficients[:, second]
        if r.size < 64:
            return np.asarray(
                np.sum(products * r ** np.arange(1, len(products) + 1)[:, None], axis=0)
            )
        return np.asarray(r * np.polynomial.polynomial.polyval(r, products, tensor=False))

    def error(self, r: Array, first: Indices, second: Indices) -> Array:
        return np.asarray(abs(r) ** _TERMS * np.sqrt(self._left[first] * self._left[second]))


class _Ranks:
    """An increasing transformation leaves Spearman's correlation as it is."""

    def __init__(self, _: list[Any]) -> None:
        pass

    @staticmethod
    def of(margin: Distribution) -> Any:
        if margin.fold_probability > _NEGLIGIBLE_FOLD or margin.ppf(0.25) == margin.ppf(0.75):
            raise Error("It is constant, or its transformation is not monotone.")

    def __call__(self, r: Array, first: Indices, second: Indices) -> Array:
        return np.asarray(_generated().spearman(r))

    def error(self, r: Array, first: Indices, second: Indices) -> Array:
        return np.zeros(r.size)
