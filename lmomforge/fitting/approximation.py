"""Fitting a family to another distribution, as Headrick (2011) fits polynomials to a beta."""

import functools
from typing import Any

import numpy as np

from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.fitting.estimators import Estimator, likelihood_keys
from lmomforge.fitting.fitted import Fit
from lmomforge.fitting.model import Model
from lmomforge.fitting.observations import Treatment
from lmomforge.solving.nearest import Moves, moves
from lmomforge.solving.request import as_distributions

_LEVELS = (np.arange(200) + 0.5) / 200


class Approximation(Fit):
    """A fit to a distribution's own moments. It has no data, and so no sampling error."""

    def __init__(self, estimator: Estimator, original: Distribution) -> None:
        if estimator.method in ("ml", "cohen"):
            raise Error(f"A distribution is fitted by its moments, not by {estimator.method}.")
        self._estimator, self._treatment = estimator, Treatment()
        self._targets, reasons = _statistics(estimator, original)
        matches = estimator.matcher.match(self._targets)
        matches.reasons |= {row: why for row, why in enumerate(np.ravel(reasons)) if why}
        # Its quantiles stand for a sample, so that roots are in the order of their divergence.
        quantiles = original.ppf(_LEVELS.reshape(-1, *[1] * len(original.shape)))
        ranking = functools.partial(likelihood_keys, quantiles.reshape(_LEVELS.size, -1).T)
        members = as_distributions(estimator.family.source, matches, original.shape, ranking)
        self._found = self._roots = list(map(Model, members))

    @property
    def moved(self) -> Moves:
        """With `nearest`, each statistic that was moved: as it was, and as the fit has it."""
        if not self._estimator.nearest:
            return {}
        if self.distribution.shape:
            raise Error("This needs the fit of a single distribution.")
        targets = {order: values[0] for order, values in self._targets.items()}
        return moves(self.distribution, self._estimator.matcher.system, targets)

    @property
    def _batch(self) -> Any:  # type: ignore[override]
        raise Error("This needs data, and the fit was to a distribution.")


def as_distribution(x: Any) -> Distribution | None:
    """Our own, or one of SciPy's that is ours under the same names. None if it is neither."""
    if isinstance(x, Distribution):
        return x
    if not hasattr(x, "ppf"):
        return None
    advice = "Give the distribution as lf.distribution(...), or declare it with lf.family."
    if not hasattr(x, "dist"):
        raise Error(f"A {type(x).__name__} cannot be fitted. {advice}")
    names = [*(x.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    try:
        ours = Distribution(x.dist.name, **dict(zip(names, x.args, strict=False)), **x.kwds)
    except Error as error:
        raise Error(f"{error} {advice}") from None
    levels = _LEVELS[::25].reshape(-1, *[1] * len(ours.shape))
    if not np.allclose(ours.ppf(levels), x.ppf(levels), 1e-7, 0, equal_nan=True):
        raise Error(f"This {x.dist.name} is not the same distribution as ours. {advice}")
    return ours


def _statistics(estimator: Estimator, original: Distribution) -> tuple[dict[int, Array], Any]:
    """The targets by order, and for each entry why it has none."""
    system, orders = estimator.matcher.system, estimator.orders
    highest = max(*orders, 2)
    if system.trim is None:
        moments = original.moments(max(highest, 4))
        values, reasons = [getattr(moments, system.name(r)) for r in orders], moments.reasons
    else:
        found = original.lmoments(highest, system.trim)
        values = [found.tau(r) if r > 2 else found.lambdas[r - 1] for r in orders]
        folds = (found.reasons == "") & np.logical_not(original.monotone)
        why = f"This {original.family} is not monotone, so the L-moments of its values are unknown."
        values, reasons = list(np.where(folds, np.nan, values)), np.where(folds, why, found.reasons)
    table = np.reshape(values, (len(orders), -1))
    lacking = np.isnan(table).any(axis=0)
    return dict(zip(orders, table, strict=True)), np.where(lacking, np.ravel(reasons), "").tolist()
